//! Each kernel alone, on each vector path, in channel uses a second: `cargo bench -p pairwave-core --bench kernels [FILTER]`.

use std::time::Duration;

use criterion::{Criterion, Throughput};
use num_complex::Complex32;
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, Records, Stage};
use pairwave_core::internal::tools;
use pairwave_core::{Coefficient, Link, Qam};

const USES: usize = 2048;

/// A kernel with its input, ready to be called again and again.
type Kernel = Box<dyn FnMut()>;

/// Runs a stage once for its output, and keeps it for more.
fn prepare<K: Stage + ?Sized + 'static>(
    mut stage: Box<K>,
    records: &[f32],
    inputs: Vec<Vec<K::Input>>,
    ports: usize,
) -> (Kernel, Vec<Vec<K::Output>>) {
    let (pace, records) = (stage.pace(), records.to_vec());
    let words = inputs[0].len() / pace.input;
    let mut outputs = vec![vec![K::Output::default(); stage.output_items(words)]; ports];
    let mut call = move |outputs: &mut Vec<Vec<K::Output>>| {
        let records = pace.records.map_or(Records::NONE, |format| Records::new(format, &records, 0));
        let from: Vec<_> = inputs.iter().map(Vec::as_slice).collect();
        stage.process(words, records, &from, &mut outputs.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>());
    };
    call(&mut outputs);
    let first = outputs.clone();
    (Box::new(move || call(&mut outputs)), first)
}

/// Each kernel of a flat link, by name, on `uses` channel uses of real traffic.
fn kernels(link: &Link, uses: usize) -> Vec<(&'static str, Kernel)> {
    let mut source = stages::fading(link);
    let mut draws = vec![Complex32::ZERO; uses * link.sizes().draw_items];
    source.fill(&mut draws);
    let mut bytes = vec![0; uses * link.sizes().word_bits as usize / 8];
    link.pattern().fill(0, &mut bytes);

    let (planning, plans) =
        prepare(stages::planner(link), &[], vec![draws.iter().copied().map(Coefficient).collect()], 1);
    let plans: &[f32] = bytemuck::cast_slice(&plans[0]);
    let (mapping, symbols) = prepare(stages::mapper(link), &[], vec![bytes], 1);
    let (encoding, subchannels) = prepare(stages::pair_encoder(link), plans, symbols, 1);
    let (precoding, sent) = prepare(stages::precoder(link), plans, subchannels, link.tx());
    let (channel, arrived) = prepare(stages::channel(link), bytemuck::cast_slice(&draws), sent, link.rx());
    let (combining, subchannels) = prepare(stages::combiner(link), plans, arrived, 1);
    let (detection, received) = prepare(stages::detector(link), plans, subchannels, 1);
    let counter = link.error_counter();
    let counting = move || std::hint::black_box(&mut counter.clone()).count(&received[0]);

    vec![
        ("noise", Box::new(move || source.fill(&mut draws))),
        ("svd", tools::svd(link, uses)),
        ("planning", planning),
        ("mapping", mapping),
        ("encoding", encoding),
        ("precoding", precoding),
        ("channel", channel),
        ("combining", combining),
        ("detection", detection),
        ("counting", Box::new(counting)),
    ]
}

fn main() -> pairwave_core::Result<()> {
    let brief =
        Criterion::default().warm_up_time(Duration::from_millis(100)).measurement_time(Duration::from_millis(400));
    let mut criterion = brief.sample_size(20).nresamples(2000).configure_from_args();
    let mut measure = |title: String, link: &Link, only: Option<&str>| {
        let mut group = criterion.benchmark_group(format!("{title}/{}", link.simd()));
        group.throughput(Throughput::Elements(USES as u64));
        for (name, mut kernel) in kernels(link, USES) {
            if only.is_none_or(|only| only == name) {
                group.bench_function(name, |bencher| bencher.iter(&mut kernel));
            }
        }
    };
    for size in [2, 4] {
        for link in tools::on_every_path(&Link::builder("x-code").antennas(size, size).snr_db(24.0).build()?) {
            measure(format!("{size}x{size}"), &link, None);
        }
    }
    for scheme in ["x-precoder", "y-precoder"] {
        for qam in [Qam::QAM4, Qam::QAM16, Qam::QAM64, Qam::QAM256] {
            measure(
                format!("{scheme}-{qam}"),
                &Link::builder(scheme).antennas(2, 2).modulation(qam).build()?,
                Some("detection"),
            );
        }
    }
    criterion.final_summary();
    Ok(())
}
