//! The blocks in someone else's flowgraph.

use futuresdr::blocks::{VectorSink, VectorSource};
use futuresdr::runtime::dev::prelude::*;
use pairwave::blocks::*;
use pairwave::{ChannelModel, Coefficient, Link, Qam};

use crate::fixtures::trickle;

/// Sends bytes over a one-antenna link whose streams arrive `most` items at a time. The draws are `draws`, or the model's.
fn send(link: &Link, bytes: &[u8], most: usize, draws: Option<Vec<Coefficient>>) -> Result<Vec<u8>> {
    let mut fg = Flowgraph::new();
    let (source, sink) = (VectorSource::<u8>::new(bytes.to_vec()), VectorSink::<u8>::new(0));
    let (mapper, encoder, precoder) = (Mapper::new(link), PairEncoder::new(link), Precoder::new(link));
    let (planner, channel, combiner, detector) =
        (Planner::new(link), Channel::new(link), Combiner::new(link), Detector::new(link));
    let (a, b, c, d) =
        (trickle::<u8>(most), trickle::<Complex32>(most), trickle::<Complex32>(most), trickle::<Complex32>(most));
    connect!(fg,
        source > a > mapper > b > encoder > precoder; combiner > d > detector > sink; c > inputs[0].channel;
        planner.plans > plans.encoder; planner.plans > plans.precoder; planner.plans > plans.combiner; planner.plans > plans.detector
    );
    if let (Ok(modulator), Ok(demodulator)) = (OfdmMod::new(link), OfdmDemod::new(link)) {
        connect!(fg, precoder.outputs[0] > inputs[0].modulator.outputs[0] > c; channel.outputs[0] > inputs[0].demodulator.outputs[0] > inputs[0].combiner);
    } else {
        connect!(fg, precoder.outputs[0] > c; channel.outputs[0] > inputs[0].combiner);
    }
    if let Some(draws) = draws {
        let estimates = VectorSource::<Coefficient>::new(draws);
        connect!(fg, estimates > draws.planner; estimates > draws.channel);
    } else {
        let fading = Fading::new(link);
        connect!(fg, fading.draws > draws.planner; fading.draws > draws.channel);
    }
    Ok(Runtime::new().run(fg)?.block(&sink)?.items().clone())
}

fn bytes(count: usize) -> Vec<u8> {
    (0..count).map(|k| (k * k / 3 + k) as u8).collect()
}

fn links(snr_db: f64) -> Vec<Link> {
    let flat = |qam, coherence| Link::builder("y-precoder").modulation(qam).coherence(coherence).snr_db(snr_db);
    let builders =
        [flat(Qam::QAM4, 1), flat(Qam::QAM64, 7), flat(Qam::QAM64, 1).ofdm(9, 2), flat(Qam::QAM16, 3).ofdm(64, 16)];
    builders.into_iter().map(|builder| builder.build().unwrap()).collect()
}

#[test]
fn the_last_partial_word_is_not_lost() {
    for link in links(150.0) {
        for count in [1, 2, 31, 1001] {
            let received = send(&link, &bytes(count), 1000, None).unwrap();
            assert_eq!(received[..count], bytes(count), "{link}");
            assert!(received.len() < count + 32);
        }
    }
}

#[test]
fn any_chunking_of_the_streams_gives_the_same_bytes() {
    for link in links(12.0) {
        let whole = send(&link, &bytes(700), 100_000, None).unwrap();
        assert_ne!(whole[..700], bytes(700));
        for most in [1, 7, 50] {
            assert_eq!(send(&link, &bytes(700), most, None).unwrap(), whole, "{link} by {most}");
        }
    }
}

#[test]
fn the_last_estimate_holds_when_no_other_follows() {
    for (coherence, count) in [(1, 1), (1, 21), (5, 2)] {
        let link =
            Link::builder("svd").channel(ChannelModel::estimated()).coherence(coherence).snr_db(60.0).build().unwrap();
        let draws = (1..=count).map(|k| Coefficient(Complex32::cis(k as f32))).collect();
        assert_eq!(send(&link, &bytes(5000), 999, Some(draws)).unwrap(), bytes(5000));
    }
}

#[test]
fn data_without_any_estimate_is_an_error() {
    let link = Link::builder("svd").channel(ChannelModel::estimated()).ofdm(8, 2).build().unwrap();
    let error = send(&link, &bytes(100), 100, Some(vec![Coefficient::default(); 7])).unwrap_err();
    assert!(error.to_string().contains("first whole draw"), "{error}");
}

#[test]
fn messages_set_the_snr_and_read_the_counts() -> Result<()> {
    let link = Link::builder("svd").build()?;
    let mut fg = Flowgraph::new();
    let (source, sink, fading, channel) =
        (Source::new(&link), BerSink::new(&link), Fading::new(&link), Channel::new(&link));
    let (loud, heard) = std::sync::mpsc::sync_channel(1);
    let silence = futuresdr::blocks::NullSource::<Complex32>::new();
    let listener = futuresdr::blocks::Sink::<_, Complex32>::new(move |x: &Complex32| {
        if x.norm() > 100.0 {
            loud.try_send(()).ok();
        }
    });
    connect!(fg, source > sink; fading.draws > draws.channel; silence > inputs[0].channel.outputs[0] > listener);
    let runtime = Runtime::with_scheduler(futuresdr::runtime::scheduler::SmolScheduler::with_config(6, false));
    let running = runtime.start(fg)?;
    assert_eq!(block_on(running.call(channel, "snr_db", Pmt::F64(f64::NAN)))?, Pmt::InvalidValue);
    assert!(heard.try_recv().is_err());
    assert_eq!(block_on(running.call(channel, "snr_db", Pmt::F64(-60.0)))?, Pmt::Ok);
    heard.recv_timeout(std::time::Duration::from_secs(60))?;
    let Pmt::MapStrPmt(stats) = block_on(running.call(sink, "stats", Pmt::Null))? else { panic!("no map") };
    assert_eq!(stats["bit_errors"], Pmt::U64(0));
    block_on(running.stop_and_wait())?;
    Ok(())
}

#[test]
fn frames_carry_bytes_in_any_pieces_and_a_gap_shows() -> Result<()> {
    let link = Link::builder("y-precoder").ofdm(64, 16).active_subcarriers(52).build()?;
    let cases = [(1, 9, false), (3324, 1000, false), (3325, 7, false), (200_000, 5000, false), (200_000, 5000, true)];
    for (count, most, damaged) in cases {
        let (sent, mut position) = (bytes(count), 0);
        let (source, sender, receiver) =
            (VectorSource::<u8>::new(sent.clone()), FrameSender::new(&link)?, FrameReceiver::new(&link)?);
        // It spoils the payload of frame 2, and all of frame 5.
        let air = futuresdr::blocks::Apply::new(move |sample: &Complex32| {
            position += 1;
            let hit = (32_000..33_000).contains(&position) || (63_680..76_000).contains(&position);
            if damaged && hit {
                Complex32::ZERO
            } else {
                sample * Complex32::from_polar(0.01, 0.01 * (position % 628_319) as f32)
            }
        });
        let (a, b, sink, heard) =
            (trickle::<u8>(most), trickle::<u8>(most), VectorSink::<u8>::new(0), receiver.probe());
        let mut fg = Flowgraph::new();
        connect!(fg, source > a > input.sender.outputs[0] > air > inputs[0].receiver > b > sink);
        // A frame that describes a plan is longer. The damaged run has no plans, so that its frames lie where they are spoiled.
        if !damaged {
            connect!(fg, receiver.feedback | feedback.sender);
        }
        let kept = sent.chunks(3324).enumerate().filter(|(frame, _)| !damaged || ![2, 5].contains(frame));
        assert!(
            *Runtime::new().run(fg)?.block(&sink)?.items()
                == kept.flat_map(|frame| frame.1.to_vec()).collect::<Vec<_>>(),
            "{count}"
        );
        let heard = heard.get();
        assert_eq!(
            (heard.failed, heard.lost, heard.planned > 30),
            (damaged.into(), damaged.into(), count == 200_000 && !damaged),
            "{heard:?}"
        );
    }
    Ok(())
}

#[test]
fn a_scheme_of_ones_own_counts_as_the_built_in_one_that_it_copies() {
    use pairwave::{CustomScheme, PairDesign, Pairing};
    static COPY: CustomScheme = CustomScheme::x("copy", |_, _| PairDesign::rotated(0.25f64.atan()));
    static WILD: CustomScheme =
        CustomScheme::y("wild", |_, gains| PairDesign::rotated(f64::NAN).with_weak_share(gains.ratio().ln().sqrt()));
    let [copy, built_in, wild] = [Link::custom(&COPY), Link::builder("x-code"), Link::custom(&WILD)].map(|link| {
        send(
            &link
                .ofdm(16, 2)
                .channel(ChannelModel::taps(&[0.8.into(), 0.6.into()]))
                .pairing(Pairing::Hungarian)
                .build()
                .unwrap(),
            &bytes(8000),
            999,
            None,
        )
        .unwrap()
    });
    let wrong = |arrived: &[u8]| arrived.iter().zip(bytes(8000)).filter(|(arrived, sent)| **arrived != *sent).count();
    assert!(
        copy == built_in && (1..400).contains(&wrong(&copy)) && wrong(&wild) < 4000,
        "{} {}",
        wrong(&copy),
        wrong(&wild)
    );
}

/// A station on `radio`. With a `limit`, its input ends after so many samples.
fn add_station(fg: &mut Flowgraph, link: &Link, radio: RadioBlocks, limit: Option<u64>) -> Result<Probe<RadioOutput>> {
    let RadioBlocks { source: Some(source), sink: Some(sink), sample_rate, .. } = radio else { panic!("no radio") };
    let (station, sent) = (Station::new(link, sample_rate)?, sink.probe());
    if let Some(head) = limit.map(futuresdr::blocks::Head::<Complex32>::new) {
        connect!(fg, source.outputs[0] > head > inputs[0].station.outputs[0] > inputs[0].sink);
    } else {
        connect!(fg, source.outputs[0] > inputs[0].station.outputs[0] > inputs[0].sink);
    }
    Ok(sent)
}

#[test]
fn a_station_that_ends_on_the_virtual_medium_ends_its_peer_without_an_error() -> Result<()> {
    let description = crate::common::load("adaptive", &[]);
    let [east, west] = description.open_virtual_medium()?;
    let mut fg = Flowgraph::new();
    let sent = add_station(&mut fg, description.link(), east, None)?;
    add_station(&mut fg, description.link(), west, Some(400_000))?;
    Runtime::new().run(fg)?;
    assert!(sent.get().samples >= 400_000);
    Ok(())
}

#[test]
fn a_station_whose_radio_takes_no_samples_can_be_stopped() -> Result<()> {
    let description = crate::common::load("adaptive", &[]);
    let [east, _never_run] = description.open_virtual_medium()?;
    let mut fg = Flowgraph::new();
    let sent = add_station(&mut fg, description.link(), east, None)?;
    let runtime = Runtime::new();
    let running = runtime.start(fg)?;
    // The medium holds four slots of 2¹⁴ samples for a receiver.
    while sent.get().samples < 4 << 14 {
        std::thread::yield_now();
    }
    block_on(running.stop_and_wait())?;
    assert_eq!(sent.get().samples, 4 << 14);
    Ok(())
}
