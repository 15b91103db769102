//! Pairing in an OFDM chain of your own: FutureSDR's FFT, and channel estimates that come at uneven times.
//!
//! `link_up` has the few lines that add pairing. The module `user` stands in for the rest of your chain.

mod user;

use futuresdr::blocks::{Fft, FftDirection};
use futuresdr::prelude::*;
use pairwave::blocks::{BerSink, PairReceiver, PairTransmitter, Source};
use pairwave::{Link, Qam};

use user::{Air, FeedbackTagger, SUBCARRIERS};

const BITS: u64 = 8_000_000;

/// Runs the chain, and gives its bit error rate. The transmitter's estimates have an error of the variance `csit_error`.
fn link_up(snr_db: f64, csit_error: f64) -> Result<f64, Box<dyn std::error::Error>> {
    let link = Link::builder("x-precoder")
        .antennas(2, 2)
        .modulation(Qam::QAM16)
        .ofdm(SUBCARRIERS, 16)
        .snr_db(snr_db)
        .build()?;
    let transmitter = PairTransmitter::new(&link)?;
    let receiver = PairReceiver::new(&link)?;

    let source = Source::new(&link).limit(BITS);
    let feedback = FeedbackTagger::new(csit_error);
    let air = Air::new(snr_db);
    let sink = BerSink::new(&link).limit(BITS);
    let counts = sink.probe();
    let fft = |direction| Fft::with_options(SUBCARRIERS, direction, true, Some((SUBCARRIERS as f32).sqrt().recip()));
    let [ifft0, ifft1] = [FftDirection::Inverse, FftDirection::Inverse].map(fft);
    let [fft0, fft1] = [FftDirection::Forward, FftDirection::Forward].map(fft);

    // The tag "plan" travels from the transmitter to the receiver with the samples. Each end gets its own "channel" tags.
    let mut fg = Flowgraph::new();
    connect!(fg,
        source > feedback > input.transmitter;
        transmitter.outputs[0] > ifft0 > inputs[0].air.outputs[0] > fft0 > inputs[0].receiver;
        transmitter.outputs[1] > ifft1 > inputs[1].air.outputs[1] > fft1 > inputs[1].receiver;
        receiver > sink
    );
    Runtime::new().run(fg)?;
    assert_eq!(counts.get().bits(), BITS);
    Ok(counts.get().ber())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let perfect = link_up(20.0, 0.0)?;
    let next = link_up(20.5, 0.0)?;
    let imperfect = link_up(20.5, 1e-3)?;
    let loss_db = 0.5 * (imperfect / next).ln() / (perfect / next).ln();
    println!("perfect CSI: BER {perfect:.2e} at 20 dB, {next:.2e} at 20.5 dB");
    println!("the transmitter's estimate 30 dB off: BER {imperfect:.2e} at 20.5 dB, a loss of {loss_db:.2} dB");
    assert!(imperfect <= perfect);
    Ok(())
}
