//! The time for one whole `x-capacity` plan, beside one `nalgebra` SVD in the same run: `cargo bench -p pairwave-core --bench planning`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use nalgebra::DMatrix;
use num_complex::{Complex32, Complex64};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, Records};
use pairwave_core::internal::tools;
use pairwave_core::{ChannelModel, Coefficient, Link, Pairing};

const TAPS: [(f32, f32); 5] = [(-0.454, 0.145), (-0.258, 0.198), (0.0783, 0.069), (-0.408, -0.396), (-0.532, -0.224)];

/// Seconds for one call, over at least a tenth of a second.
fn time(work: &mut dyn FnMut()) -> f64 {
    let (start, mut calls) = (Instant::now(), 0);
    while start.elapsed() < Duration::from_millis(100) {
        (0..1 + calls / 8).for_each(|_| work());
        calls += 1 + calls / 8;
    }
    start.elapsed().as_secs_f64() / f64::from(calls)
}

/// Makes the whole plan for one more draw of the link's channel on each call, with nothing remembered.
fn planner(link: &Link) -> Box<dyn FnMut()> {
    let mut planning = tools::uncached_planner(link);
    let (mut source, mut draw) = (stages::fading(link), vec![Coefficient::default(); link.sizes().draw_items]);
    let mut plan = vec![Default::default(); planning.output_items(1)];
    Box::new(move || {
        source.fill(bytemuck::cast_slice_mut(&mut draw));
        planning.process(1, Records::NONE, &[&draw], &mut [&mut plan]);
    })
}

fn main() -> pairwave_core::Result<()> {
    let entry = |k: usize| Complex64::new(((k * k) as f64).sin(), ((k * k * k) as f64).cos());
    let matrices: Vec<_> = (0..64).map(|m| DMatrix::from_fn(4, 4, |r, t| entry(16 * m + 4 * r + t))).collect();
    let mut next = matrices.iter().cycle();
    let mut svd = || drop(black_box(next.next().map(|matrix| matrix.clone().svd(true, true))));
    println!("| subchannels | pairing | channel | one plan, µs | in 4×4 SVDs |\n| --- | --- | --- | --- | --- |");
    let channels = [
        ("five taps", ChannelModel::taps(&TAPS.map(|(re, im)| Complex32::new(re, im)))),
        ("Rayleigh", ChannelModel::estimated()),
    ];
    for (size, pairing) in [64, 256, 1024, 4096]
        .into_iter()
        .flat_map(|size| [Pairing::Conjectured, Pairing::Hungarian, Pairing::Best].map(|pairing| (size, pairing)))
    {
        for (name, channel) in channels.iter().filter(|_| size < 4096 || pairing != Pairing::Best) {
            let link = Link::builder("x-capacity")
                .ofdm(size, 16)
                .pairing(pairing)
                .channel(channel.clone())
                .snr_db(12.0)
                .build()?;
            let mut plan = planner(&link);
            let mut rounds: Vec<(f64, f64)> = (0..3).map(|_| (time(&mut plan), time(&mut svd))).collect();
            rounds.sort_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
            println!("| {size} | `{pairing}` | {name} | {:.1} | {:.1} |", 1e6 * rounds[1].0, rounds[1].0 / rounds[1].1);
        }
    }
    Ok(())
}
