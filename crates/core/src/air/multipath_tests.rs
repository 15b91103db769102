//! The virtual radio's taps against the ideal link's draws.

use std::f32::consts::TAU;

use super::*;
use crate::ofdm::Grid;
use crate::phy::sync::preamble;
use crate::stream::{Response, Shape, Spectrum};
use crate::{ChannelModel, LinkBuilder};

const GRID: Grid = Grid { fft_size: 64, prefix: 16, active: 52 };
/// Each frame is a preamble, and then a unit impulse at this sample.
const IMPULSE: usize = 1000;
const FRAME: usize = 2000;

fn builder(channel: ChannelModel) -> LinkBuilder {
    Link::builder("svd").ofdm(64, 16).active_subcarriers(52).sample_rate(20e6).channel(channel)
}

fn pass(link: &Link, sent: &[Complex32], batch: usize) -> Antennas {
    let mut multipath = Multipath::new(link, &Format::new(link).unwrap(), &[Complex64::ONE]);
    let (mut arrived, mut all) = (vec![Vec::new(); link.rx()], vec![Vec::new(); link.rx()]);
    for samples in sent.chunks(batch).chain([&vec![Complex32::ZERO; multipath.latency()][..]]) {
        multipath.watch(samples);
        multipath.pass(&[samples], &mut arrived);
        all.iter_mut().zip(&arrived).for_each(|(all, arrived)| all.extend_from_slice(arrived));
    }
    all
}

fn frames(link: &Link, count: usize) -> Vec<Complex32> {
    let mut frame = preamble::samples(link.isa, 0).to_vec();
    frame.resize(FRAME, Complex32::ZERO);
    frame[IMPULSE] = Complex32::ONE;
    frame.repeat(count)
}

/// The impulse response that each frame meets on the way to the last antenna.
fn impulse_responses(link: &Link, count: usize) -> Vec<Vec<Complex32>> {
    let heard = pass(link, &frames(link, count), 777).pop().unwrap();
    heard.chunks_exact(FRAME).map(|frame| frame[IMPULSE..][..300].to_vec()).collect()
}

fn on_subcarriers(taps: &[Complex32]) -> Vec<Complex32> {
    let shape = Shape { grid: Some(GRID), response: Response::Taps(taps.len()), ..Shape::flat(1, 1) };
    Spectrum::new(&shape).of(taps).to_vec()
}

fn delayed(samples: f32) -> impl Iterator<Item = Complex32> {
    (0..52).map(move |subcarrier| Complex32::cis(-TAU * samples * GRID.frequency(subcarrier) as f32 / 64.0))
}

fn energy(values: impl IntoIterator<Item = Complex32>) -> f32 {
    values.into_iter().map(|value| value.norm_sqr()).sum()
}

#[test]
fn a_tdl_channel_has_the_ideal_links_draws_seven_samples_late() {
    let link = builder(ChannelModel::tdl("tdl-a", Some(60.0)).unwrap()).antennas(1, 2).build().unwrap();
    let mut draws = link.draws();
    let mut draw = [Complex32::ZERO; 2 * 52];
    for taps in impulse_responses(&link, 4) {
        draws.fill(&mut draw);
        let ideal = draw.chunks(2).zip(delayed(7.0)).map(|(matrix, delay)| matrix[1] * delay);
        let error = energy(on_subcarriers(&taps).into_iter().zip(ideal).map(|(found, ideal)| found - ideal));
        assert!(error < 52.0 * 1e-4, "{error}");
    }
}

#[test]
fn a_measured_channel_keeps_its_bins_and_its_delay_and_fits_the_prefix() {
    let delays = [-20.5, 0.0, 9.3, 28.0];
    let snapshot = |first: f32| delayed(first).zip(delayed(first + 3.4)).map(|(path, echo)| 0.8 * path + 0.6 * echo);
    let entries: Vec<_> = delays.into_iter().flat_map(snapshot).collect();
    let link = builder(ChannelModel::from_array([4, 52, 1, 1], &entries).unwrap()).build().unwrap();
    let mut draws = link.draws();
    let mut draw = [Complex32::ZERO; 52];
    for (taps, delay) in impulse_responses(&link, 4).into_iter().zip(delays) {
        draws.fill(&mut draw);
        let error = energy(on_subcarriers(&taps).into_iter().zip(draw).map(|(found, measured)| found - measured));
        assert!(error < 52.0 * 1e-4, "{delay}: {error}");
        let within_prefix = energy(taps[(64.0 + delay) as usize - 6..][..17].to_vec());
        assert!(within_prefix > 0.9995 * energy(taps), "{delay}: {within_prefix}");
    }
}

#[test]
fn a_measurements_noise_is_no_echo_but_a_path_past_the_prefix_is() {
    let noise = crate::testing::gaussian(3, 52);
    let entries: Vec<_> = delayed(0.0)
        .zip(delayed(25.0))
        .zip(noise)
        .map(|((path, echo), noise)| path + 0.1 * echo + 0.03 * noise)
        .collect();
    let link = builder(ChannelModel::from_array([1, 52, 1, 1], &entries).unwrap()).build().unwrap();
    let taps = impulse_responses(&link, 1).remove(0);
    assert!((taps[64 + 25].norm() - 0.1).abs() < 0.02, "{}", taps[64 + 25]);
    assert_eq!(energy([&taps[..57], &taps[72..84], &taps[95..]].concat()), 0.0);
}

#[test]
fn a_frame_arrives_whole_before_the_next_draw_comes_into_force() {
    let entries: Vec<_> = delayed(20.0).chain(delayed(-20.0).map(|entry| -entry)).collect();
    let link = builder(ChannelModel::from_array([2, 52, 1, 1], &entries).unwrap()).build().unwrap();
    let mut sent = frames(&link, 2);
    sent[FRAME - 10] = Complex32::I;
    let heard = pass(&link, &sent, 2048).remove(0);
    assert!((heard[FRAME - 10 + 84] - Complex32::I).norm() < 0.1 && (heard[FRAME + IMPULSE + 44] + 1.0).norm() < 0.1);
}

#[test]
fn a_moving_channel_is_the_plain_convolution_with_each_samples_draw() {
    for (coherence, batch) in [(1, 2048), (3, 100), (3, 2048)] {
        let channel = ChannelModel::tdl("tdl-c", Some(300.0)).unwrap().doppler_hz(5e3);
        let link = builder(channel).coherence(coherence).build().unwrap();
        let sent = crate::testing::gaussian(1, 3000);
        let heard = pass(&link, &sent, batch).remove(0);
        let mut draws = link.on_air().draws();
        let mut taps = vec![Complex32::ZERO; link.on_air().shape.coefficients()];
        for (time, found) in heard[..3000].iter().enumerate() {
            if time % (80 * coherence as usize) == 0 {
                draws.fill(&mut taps);
            }
            let echoes = taps.iter().zip(sent[..=time].iter().rev());
            let plain: Complex32 = echoes.map(|(tap, sample)| tap * sample).sum();
            assert!((found - plain).norm() < 1e-4, "{coherence} {batch} {time}");
        }
    }
}

#[test]
fn ffts_between_several_antennas_give_the_plain_convolution_with_each_samples_draw() {
    const LENGTH: usize = 4000;
    for (doppler_hz, coherence, batch) in [(700.0, 1, 2048), (100.0, 3, 100), (10.0, 1, 777), (0.0, 1 << 30, 2048)] {
        let channel = ChannelModel::tdl("tdl-a", Some(100.0)).unwrap().doppler_hz(doppler_hz);
        let link = builder(channel).antennas(2, 3).coherence(coherence).build().unwrap();
        // A channel without a Doppler shift gets its first draw at the first frame.
        let sent = [
            [frames(&link, 1), crate::testing::gaussian(1, LENGTH)].concat(),
            crate::testing::gaussian(2, FRAME + LENGTH),
        ];
        let mut multipath = Multipath::new(&link, &Format::new(&link).unwrap(), &[1.0.into(); 2]);
        let (mut heard, mut arrived) = (vec![Vec::new(); 3], vec![Vec::new(); 3]);
        for (first, second) in sent[0].chunks(batch).zip(sent[1].chunks(batch)) {
            multipath.watch(first);
            multipath.pass(&[first, second], &mut arrived);
            heard.iter_mut().zip(&arrived).for_each(|(heard, arrived)| heard.extend_from_slice(arrived));
        }
        let mut draws = link.on_air().draws();
        let mut taps = vec![Complex32::ZERO; link.on_air().shape.coefficients()];
        for time in 0..LENGTH {
            if time % (80 * coherence as usize) == 0 {
                draws.fill(&mut taps);
            }
            for (r, heard) in heard.iter().enumerate().filter(|_| time >= FRAME) {
                let echoes = taps.chunks(6).zip((0..=time).rev());
                let plain: Complex32 =
                    echoes.map(|(matrix, at)| matrix[2 * r] * sent[0][at] + matrix[2 * r + 1] * sent[1][at]).sum();
                assert!((heard[time] - plain).norm() < 1e-4, "{doppler_hz} {coherence} {batch} {time}");
            }
        }
    }
}
