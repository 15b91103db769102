//! Tags through the blocks, and estimates that come by tag or by message.

use futuresdr::blocks::VectorSource;
use futuresdr::runtime::dev::prelude::*;
use pairwave::blocks::*;
use pairwave::{ChannelModel, Coefficient, Fec, Link, LinkBuilder, Qam, dsp};

use crate::fixtures::*;

fn ofdm(scheme: &str) -> LinkBuilder {
    Link::builder(scheme).modulation(Qam::QAM16).ofdm(64, 16).active_subcarriers(52).snr_db(60.0)
}

fn bytes(count: usize) -> Vec<u8> {
    (0..count).map(|k| (k * k / 5 + k) as u8).collect()
}

fn numbered(places: impl IntoIterator<Item = usize>) -> Vec<(usize, Tag)> {
    places.into_iter().zip(0..).map(|(place, number)| (place, Tag::Id(number))).collect()
}

fn ids<T>(recorded: Recorded<T>) -> Vec<(usize, Tag)> {
    recorded.tags.into_iter().filter(|tag| matches!(tag.1, Tag::Id(_))).collect()
}

#[test]
fn tags_keep_their_time_through_a_whole_coded_link() -> Result<()> {
    let link = ofdm("x-precoder").fec(Fec::LdpcOneHalf).channel(ChannelModel::awgn()).build()?;
    // Thirteen bytes are one OFDM symbol.
    let places = [0, 13, 26, 130, 377, 390, 1300, 5200, 26_000, 39_000];
    let mut tags = numbered(places);
    tags.push((13, Tag::NamedUsize("burst_start".to_owned(), 26)));
    let (source, (sink, arrived), (tap, samples)) =
        (tagged(bytes(39_936), tags), recorder::<u8>(), recorder::<Complex32>());
    let (encoder, mapper, pair, precoder) =
        (LdpcEncoder::new(&link)?, Mapper::new(&link), PairEncoder::new(&link), Precoder::new(&link));
    let (modulator, channel, demodulator) = (OfdmMod::new(&link)?, Channel::new(&link), OfdmDemod::new(&link)?);
    let (combiner, detector, decoder) = (Combiner::new(&link), SoftDetector::new(&link), LdpcDecoder::new(&link)?);
    let (fading, planner, slow) = (Fading::new(&link), Planner::new(&link), trickle::<Complex32>(777));
    let mut fg = Flowgraph::new();
    connect!(fg,
        source > encoder > mapper > pair > input.precoder.outputs[0] > inputs[0].modulator.outputs[0] > slow;
        slow > inputs[0].channel.outputs[0] > inputs[0].demodulator.outputs[0] > inputs[0].combiner > detector > decoder > sink;
        channel.outputs[0] > tap; fading.draws > draws.planner; fading.draws > draws.channel;
        planner.plans > plans.pair; planner.plans > plans.precoder; planner.plans > plans.combiner; planner.plans > plans.detector
    );
    Runtime::new().run(fg)?;
    assert!(samples().tags.contains(&(80, Tag::NamedUsize("burst_start".to_owned(), 160))));
    assert_eq!(ids(samples()), numbered(places.map(|byte| byte / 13 * 80)));
    assert_eq!(ids(arrived()), numbered(places));
    Ok(())
}

#[test]
fn tags_go_to_every_antenna_and_come_back_once() -> Result<()> {
    let link = Link::builder("alamouti").antennas(2, 2).modulation(Qam::QAM16).build()?;
    let places = [0, 1, 2, 17, 4000, 9999];
    let (source, (sink, arrived), (tap, second)) =
        (tagged(bytes(10_000), numbered(places)), recorder::<u8>(), recorder::<Complex32>());
    let (mapper, encoder, channel) = (Mapper::new(&link), DiversityEncoder::new(&link)?, Channel::new(&link));
    let (fading, detector) = (Fading::new(&link), DiversityDetector::new(&link)?);
    let mut fg = Flowgraph::new();
    connect!(fg,
        source > mapper > input.encoder; detector > sink; channel.outputs[1] > tap;
        encoder.outputs[0] > inputs[0].channel.outputs[0] > inputs[0].detector;
        encoder.outputs[1] > inputs[1].channel.outputs[1] > inputs[1].detector;
        fading.draws > draws.channel; fading.draws > draws.detector
    );
    Runtime::new().run(fg)?;
    assert_eq!((ids(second()), ids(arrived())), (numbered(places.map(|byte| 2 * byte)), numbered(places)));
    Ok(())
}

#[test]
fn a_tag_crosses_a_framed_link_with_its_frame() -> Result<()> {
    let link = ofdm("svd").build()?;
    let (sender, receiver, (sink, arrived)) = (FrameSender::new(&link)?, FrameReceiver::new(&link)?, recorder::<u8>());
    let frame = sender.capacity();
    let source = tagged(bytes(3 * frame), numbered([0, 5, frame, 3 * frame - 1]));
    let mut fg = Flowgraph::new();
    connect!(fg, source > input.sender.outputs[0] > inputs[0].receiver > sink);
    Runtime::new().run(fg)?;
    assert_eq!(ids(arrived()), numbered([0, 0, frame, 2 * frame]));
    Ok(())
}

/// Two taps, whose gains are equal on either side of the carrier, so that the least error changes their order.
fn response(echo: f32, error: f32) -> Vec<Complex32> {
    let entry =
        |k: i16| 1.0 + echo * Complex32::cis(-0.1 * f32::from(k)) + error * Complex32::cis(f32::from(k * k + 7 * k));
    (-26..=26).filter(|k| *k != 0).map(entry).collect()
}

fn channel_tag(estimate: Vec<Complex32>) -> Tag {
    Tag::NamedAny("channel".to_owned(), Box::new(estimate))
}

/// The echo from each symbol on.
const ECHOES: [(usize, f32); 4] = [(0, 0.5), (3, -0.7), (4, 0.2), (47, 0.8)];

/// What the transmitter sends for estimates that are 30 dB off.
fn transmitted(link: &Link, data: &[u8]) -> Result<Recorded<Complex32>> {
    let tags = ECHOES.map(|(symbol, echo)| (26 * symbol, channel_tag(response(echo, 0.03))));
    let (source, slow, transmitter) =
        (tagged(data.to_vec(), tags.to_vec()), trickle::<u8>(17), PairTransmitter::new(link)?);
    let (sink, sent) = recorder::<Complex32>();
    let mut fg = Flowgraph::new();
    connect!(fg, source > slow > input.transmitter.outputs[0] > sink);
    Runtime::new().run(fg)?;
    Ok(sent())
}

fn received(receiver: PairReceiver, Recorded { items, tags }: Recorded<Complex32>) -> Result<Vec<u8>> {
    let (source, slow, (sink, arrived)) = (tagged(items, tags), trickle::<Complex32>(333), recorder::<u8>());
    let mut fg = Flowgraph::new();
    connect!(fg, source > slow > inputs[0].receiver > sink);
    Runtime::new().run(fg)?;
    Ok(arrived().items)
}

#[test]
fn estimates_hold_until_they_are_replaced_and_the_ends_share_each_plan() -> Result<()> {
    for scheme in ["x-precoder", "auto"] {
        let (link, data) = (ofdm(scheme).build()?, bytes(26 * 100));
        let mut sent = transmitted(&link, &data)?;
        assert_eq!(sent.tags.iter().map(|tag| tag.0).collect::<Vec<_>>(), ECHOES.map(|(symbol, _)| 52 * symbol));
        sent.tags.extend(ECHOES.map(|(symbol, echo)| (52 * symbol, channel_tag(response(echo, 0.0)))));
        assert_eq!(received(PairReceiver::new(&link)?.after_equaliser(), sent.clone())?, data);
        for (symbol, values) in sent.items.chunks_mut(52).enumerate() {
            let echo = ECHOES.iter().rfind(|change| change.0 <= symbol).unwrap().1;
            values.iter_mut().zip(response(echo, 0.0)).for_each(|(value, gain)| *value *= gain);
        }
        assert_eq!(received(PairReceiver::new(&link)?, sent)?, data);
    }
    Ok(())
}

#[test]
fn a_missing_plan_a_missing_channel_and_a_wrong_one_of_either_are_errors() -> Result<()> {
    let link = ofdm("x-precoder").build()?;
    let sent = transmitted(&link, &bytes(26))?;
    let other = transmitted(&ofdm("y-precoder").build()?, &bytes(26))?.tags;
    let channel = (0, channel_tag(response(0.5, 0.0)));
    for (tags, words) in [
        (vec![channel.clone()], "before any plan"),
        (sent.tags.clone(), "before any channel"),
        ([other, vec![channel]].concat(), "another link"),
        (vec![(0, channel_tag(vec![Complex32::ONE; 64]))], "give 52"),
    ] {
        let error = received(PairReceiver::new(&link)?, Recorded { tags, ..sent.clone() }).unwrap_err();
        assert!(format!("{error:#}").contains(words), "{error:#}");
    }
    Ok(())
}

#[test]
fn a_plan_and_a_channel_may_come_as_messages_and_llrs_may_go_out() -> Result<()> {
    let link = ofdm("x-capacity").fec(Fec::LdpcThreeQuarters).build()?;
    let plan = dsp::Planner::new(&link)?.plan(&response(0.5, 0.0))?.to_bytes();
    let (sender, source) = mpsc::channel::<Box<[u8]>>(1);
    let (source, (sink, arrived)) = (futuresdr::blocks::ChannelSource::<u8>::new(source), recorder::<u8>());
    let (encoder, transmitter) = (LdpcEncoder::new(&link)?, PairTransmitter::new(&link)?);
    let (receiver, decoder) = (PairReceiver::soft(&link)?.after_equaliser(), LdpcDecoder::new(&link)?);
    let mut fg = Flowgraph::new();
    connect!(fg, source > encoder > input.transmitter.outputs[0] > inputs[0].receiver > decoder > sink);
    let runtime = Runtime::new();
    let running = runtime.start(fg)?;
    assert_eq!(block_on(running.call(transmitter, "plan", Pmt::Blob(plan[1..].to_vec())))?, Pmt::InvalidValue);
    assert_eq!(block_on(running.call(transmitter, "plan", Pmt::Blob(plan)))?, Pmt::Ok);
    assert_eq!(block_on(running.call(receiver, "channel", Pmt::VecCF32(response(0.4, 0.0))))?, Pmt::Ok);
    block_on(sender.send(bytes(3 * 384).into()))?;
    drop(sender);
    running.wait()?;
    assert_eq!(arrived().items, bytes(3 * 384));
    Ok(())
}

/// The combiner's warnings, where each end has its own planner and its own estimates.
fn warnings_with(estimates: [Vec<Complex32>; 2], coherence: u64) -> Result<String> {
    let link = ofdm("x-precoder").channel(ChannelModel::estimated()).coherence(coherence).build()?;
    let [tx_estimates, rx_estimates] =
        estimates.map(|entries| VectorSource::<Coefficient>::new(entries.into_iter().map(Coefficient).collect()));
    let (tx_planner, rx_planner, precoder, combiner) =
        (Planner::new(&link), Planner::new(&link), Precoder::new(&link), Combiner::new(&link));
    let (source, (sink, _), warnings) =
        (tagged(vec![Complex32::ONE; 52 * 200], Vec::new()), recorder::<Complex32>(), combiner.warnings());
    let mut fg = Flowgraph::new();
    connect!(fg,
        tx_estimates > draws.tx_planner.plans > plans.precoder; rx_estimates > draws.rx_planner.plans > plans.combiner;
        source > input.precoder.outputs[0] > inputs[0].combiner > sink
    );
    Runtime::new().run(fg)?;
    Ok(warnings.get().concat())
}

#[test]
fn the_mistakes_with_a_stream_of_estimates_get_a_warning() -> Result<()> {
    let each_frame: Vec<Complex32> = ECHOES.iter().flat_map(|(_, echo)| response(*echo, 0.0)).collect();
    assert_eq!(warnings_with([each_frame.clone(), each_frame.clone()], 50)?, "");
    assert!(warnings_with([each_frame.clone(), each_frame], 1)?.contains("ran out"));
    assert!(
        warnings_with([response(0.5, 1e-3), response(0.5, 0.0)], 1)?.contains("sort their subchannels differently")
    );
    Ok(())
}
