//! Precoding from your own channel estimate. One planner serves both ends, so that they cannot sort their
//! subchannels differently. For estimates at uneven times, see `own_ofdm_chain`.

use futuresdr::blocks::VectorSource;
use futuresdr::prelude::*;
use pairwave::blocks::*;
use pairwave::{ChannelModel, Coefficient, Link, Qam};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Rows are receive antennas. The two rows are nearly alike, so the second subchannel is very weak.
    let truth = [(0.9, 0.1), (0.5, -0.4), (0.8, 0.2), (0.55, -0.3)].map(|(re, im)| Complex32::new(re, im));
    let estimate: Vec<Coefficient> =
        truth.iter().map(|entry| Coefficient(entry + Complex32::new(0.002, -0.003))).collect();

    // The last estimate holds for good. Send one for each `coherence` channel uses to follow a channel that moves.
    let settings = Link::builder("y-precoder").antennas(2, 2).modulation(Qam::QAM16).snr_db(26.0);
    let link = settings.clone().channel(ChannelModel::estimated()).coherence(1024).build()?;
    let estimates = VectorSource::<Coefficient>::new(estimate);
    let planner = Planner::new(&link);
    let source = Source::new(&link).limit(4_000_000);
    let mapper = Mapper::new(&link);
    let encoder = PairEncoder::new(&link);
    let precoder = Precoder::new(&link);
    let combiner = Combiner::new(&link);
    let detector = Detector::new(&link);
    let sink = BerSink::new(&link);
    let counts = sink.probe();

    // These two stand in for the air.
    let air = settings.channel(ChannelModel::matrix_taps(2, 2, &truth)).build()?;
    let fading = Fading::new(&air);
    let channel = Channel::new(&air);

    let mut fg = Flowgraph::new();
    connect!(fg,
        estimates > draws.planner; planner.plans > plans.encoder; planner.plans > plans.precoder;
        source > mapper > encoder > precoder;
        fading.draws > draws.channel;
        precoder.outputs[0] > inputs[0].channel.outputs[0] > inputs[0].combiner;
        precoder.outputs[1] > inputs[1].channel.outputs[1] > inputs[1].combiner;
        planner.plans > plans.combiner; planner.plans > plans.detector;
        combiner > detector > sink
    );
    Runtime::new().run(fg)?;

    let pair = &air.plan()?.pairs[0];
    let counts = counts.get();
    println!(
        "gains {:.2} and {:.2}: BER {:.2e} over {} bits",
        pair.strong.gain,
        pair.weak.gain,
        counts.ber(),
        counts.bits()
    );
    assert!(counts.bits() == 4_000_000 && counts.ber() < 2e-3);
    Ok(())
}
