//! Packets through the blocks and through the command.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::UdpSocket;
use std::process::Stdio;
use std::time::Duration;

use futuresdr::blocks::MessagePipe;
use futuresdr::runtime::dev::prelude::*;
use pairwave::blocks::*;
use pairwave::{Fec, Link, LinkBuilder, Qam};
use proptest::prelude::*;

use crate::common::*;
use crate::fixtures::*;

fn siso() -> LinkBuilder {
    Link::builder("x-precoder").modulation(Qam::QAM16).ofdm(64, 16).active_subcarriers(52)
}

fn pipe() -> (MessagePipe, mpsc::Receiver<Pmt>) {
    let (sender, messages) = mpsc::channel(4096);
    (MessagePipe::new(sender), messages)
}

fn packet(number: usize, size: usize) -> Vec<u8> {
    (0..size).map(|k| (k * k / 3 + number) as u8).collect()
}

#[test]
fn a_lone_packet_arrives_while_the_stream_is_open_in_one_short_burst() -> Result<()> {
    let qpsk = || siso().modulation(Qam::QAM4);
    // The table of docs/library.md.
    let links = [
        (siso(), 1184),
        (siso().fec(Fec::LdpcThreeQuarters), 1424),
        (siso().fec(Fec::LdpcOneHalf), 1584),
        (qpsk(), 1424),
        (qpsk().fec(Fec::LdpcThreeQuarters), 2224),
        (qpsk().fec(Fec::LdpcOneHalf), 2544),
    ];
    for (link, most) in links {
        let link = link.build()?;
        let (sender, receiver) = (PacketSender::new(&link)?, PacketReceiver::new(&link)?.with_channel().with_symbols());
        let ((packet_pipe, packets), (frame_pipe, frames), (air, samples)) = (pipe(), pipe(), recorder::<Complex32>());
        let mut fg = Flowgraph::new();
        connect!(fg, sender.outputs[0] > inputs[0].receiver; sender.outputs[0] > air; receiver.rx | packet_pipe; receiver.frames | frame_pipe);
        let runtime = Runtime::new();
        let running = runtime.start(fg)?;
        for number in 0..2 {
            assert_eq!(block_on(running.call(sender, "tx", Pmt::Blob(packet(number, 60))))?, Pmt::Ok);
            assert_eq!(block_on(packets.recv()), Some(Pmt::Blob(packet(number, 60))));
        }
        eventually(|| matches!(&samples().tags[..], [_, (half, _)] if samples().items.len() == 2 * half));
        block_on(running.stop_and_wait())?;

        let Recorded { items, tags } = samples();
        let length = items.len() / 2;
        let burst = Tag::NamedUsize("burst_start".to_owned(), length);
        assert!(length <= most && tags == [(0, burst.clone()), (length, burst)], "{link}: {length} {tags:?}");
        for number in 0..2 {
            let Some(Pmt::MapStrPmt(frame)) = block_on(frames.recv()) else { panic!("no results") };
            let expected = [Pmt::U32(number), Pmt::U64(u64::from(number) * length as u64), Pmt::Bool(true)];
            assert_eq!(["number", "sample", "crc_ok"].map(|key| frame[key].clone()), expected);
            let (Pmt::VecCF32(channel), Pmt::VecCF32(symbols)) = (&frame["channel"], &frame["symbols"]) else {
                panic!()
            };
            assert!(
                channel.len() == 52
                    && channel.iter().all(|entry| (entry - channel[0]).norm() < 1e-3)
                    && symbols.len() >= 3 * 52
            );
            assert!(
                matches!((&frame["snr_db"], &frame["offset"]), (Pmt::F64(50.0..), Pmt::F64(-1e-6..1e-6))),
                "{frame:?}"
            );
        }
    }
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]
    #[test]
    fn packets_of_any_size_at_any_time_through_any_chunking_all_arrive_whole_and_in_order(
        sent in prop::collection::vec((prop_oneof![4 => 1usize..100, 4 => 1usize..4000, 1 => Just(65_536)], prop_oneof![Just(0), 0u64..3000]), 1..30),
        most in prop_oneof![20usize..100, 100usize..40_000],
        coded: bool,
    ) {
        let link = if coded { siso().fec(Fec::LdpcTwoThirds) } else { siso() }.build().unwrap();
        let (sender, receiver) = (PacketSender::new(&link).unwrap(), PacketReceiver::new(&link).unwrap());
        let (air, (packet_pipe, packets)) = (trickle::<Complex32>(most), pipe());
        let carry = || -> Result<Vec<Option<Pmt>>> {
            let mut fg = Flowgraph::new();
            connect!(fg, sender.outputs[0] > air > inputs[0].receiver; receiver.rx | packet_pipe; receiver.feedback | feedback.sender);
            let runtime = Runtime::new();
            let running = runtime.start(fg)?;
            for (number, (size, pause)) in sent.iter().enumerate() {
                block_on(running.post(sender, "tx", Pmt::Blob(packet(number, *size))))?;
                std::thread::sleep(Duration::from_micros(*pause));
            }
            let arrived = sent.iter().map(|_| block_on(packets.recv())).collect();
            block_on(running.stop_and_wait())?;
            Ok(arrived)
        };
        let expected = sent.iter().enumerate().map(|(number, (size, _))| Some(Pmt::Blob(packet(number, *size))));
        prop_assert!(carry().unwrap().into_iter().eq(expected));
    }
}

#[test]
fn a_full_queue_says_what_it_drops_and_waiting_packets_share_frames() -> Result<()> {
    let sender = PacketSender::new(&siso().build()?)?.queue_bytes(100 * (100 + 64));
    let (counts, (drop_pipe, dropped), blocked) = (sender.probe(), pipe(), trickle::<Complex32>(0));
    let (sink, _) = recorder::<Complex32>();
    let mut fg = Flowgraph::new();
    connect!(fg, sender.outputs[0] > blocked > sink; sender.dropped | drop_pipe);
    let runtime = Runtime::new();
    let running = runtime.start(fg)?;
    let send = |packet: Vec<u8>| block_on(running.call(sender, "tx", Pmt::Blob(packet))).unwrap();
    let refused = (0..).find(|number| send(packet(*number, 100)) == Pmt::InvalidValue).unwrap();
    assert!([0, 65_537].into_iter().all(|size| send(vec![0; size]) == Pmt::InvalidValue));
    for (bytes, reason) in [(packet(refused, 100), "queue full"), (Vec::new(), "size")] {
        let Some(Pmt::MapStrPmt(drop)) = block_on(dropped.recv()) else { panic!("no word of it") };
        assert_eq!((&drop["packet"], &drop["reason"]), (&Pmt::Blob(bytes), &Pmt::String(reason.to_owned())));
    }
    let counts = counts.get();
    assert!(counts.dropped == 3 && counts.sent + counts.queued == refused as u64 && counts.queued <= 100, "{counts:?}");
    block_on(running.stop_and_wait())?;

    let sender = PacketSender::new(&siso().build()?)?;
    let (counts, slow, (sink, _)) = (sender.probe(), trickle::<Complex32>(30), recorder::<Complex32>());
    let source = futuresdr::blocks::MessageBurst::new(Pmt::Blob(vec![1; 100]), 2000);
    let mut fg = Flowgraph::new();
    connect!(fg, source | tx.sender; sender.outputs[0] > slow > sink);
    runtime.run(fg)?;
    assert!(counts.get().sent == 2000 && counts.get().frames < 1000, "{:?}", counts.get());
    Ok(())
}

#[test]
fn a_full_frame_of_bytes_goes_at_once_and_a_flush_sends_the_rest() -> Result<()> {
    let link = siso().build()?;
    let capacity = FrameSender::new(&link)?.capacity();
    for more in [0, 60] {
        let (sender, receiver, (sink, arrived)) =
            (FrameSender::new(&link)?, FrameReceiver::new(&link)?, recorder::<u8>());
        let mut source = tagged(packet(0, capacity + more), Vec::new());
        source.open = true;
        let mut fg = Flowgraph::new();
        connect!(fg, source > input.sender.outputs[0] > inputs[0].receiver > sink);
        let runtime = Runtime::new();
        let running = runtime.start(fg)?;
        eventually(|| arrived().items.len() == capacity);
        block_on(running.call(sender, "flush", Pmt::Null))?;
        eventually(|| arrived().items == packet(0, capacity + more));
        block_on(running.stop_and_wait())?;
    }
    Ok(())
}

fn free_port() -> u16 {
    UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

#[test]
fn datagrams_cross_the_commands_link_one_by_one() {
    let (folder, listener, port) = (Folder::new(), UdpSocket::bind("127.0.0.1:0").unwrap(), free_port());
    listener.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    let sizes = [1, 60, 1472, 60, 9000, 60];
    let settings = format!("channel.snr_db=35 source.udp={port} sink.udp={}", listener.local_addr().unwrap());
    let line = format!("run radio --json --bits {}{}", 8 * sizes.iter().sum::<usize>(), sets(&settings));
    let mut child = folder.command(&line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(progress.any(|line| line.unwrap().starts_with("x-precoder")));
    let mut datagram = [0; 1 << 16];
    for (number, size) in sizes.into_iter().enumerate() {
        listener.send_to(&packet(number, size), ("127.0.0.1", port)).unwrap();
        let length = listener.recv(&mut datagram).unwrap();
        assert!(datagram[..length] == packet(number, size));
    }
    let radio = &Output::from(child.wait_with_output().unwrap()).json()["radio"];
    assert_eq!(
        ["packets_sent", "packets_dropped", "packets_received"].map(|key| radio[key].as_u64()),
        [6, 0, 6].map(Some)
    );
}

#[test]
fn a_lone_datagram_crosses_a_named_pipe_between_two_processes() {
    let (folder, listener, port) = (Folder::new(), UdpSocket::bind("127.0.0.1:0").unwrap(), free_port());
    listener.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    assert!(std::process::Command::new("mkfifo").arg(folder.path("air")).status().unwrap().success());
    let start = |settings: String| {
        let line = format!("run radio --bits 960{}", sets(&settings));
        folder.command(&line).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
    };
    let receiver =
        start(format!("radio.receive=file:air radio.transmit=none sink.udp={}", listener.local_addr().unwrap()));
    let mut transmitter = start(format!("radio.transmit=file:air radio.receive=none source.udp={port}"));
    let mut progress = BufReader::new(transmitter.stderr.take().unwrap()).lines();
    assert!(progress.any(|line| line.unwrap().starts_with("x-precoder")));
    for number in 0..2 {
        let mut datagram = [0; 60];
        listener.send_to(&packet(number, 60), ("127.0.0.1", port)).unwrap();
        listener.recv(&mut datagram).unwrap();
        assert!(datagram[..] == packet(number, 60));
    }
    assert!([transmitter, receiver].into_iter().all(|end| end.wait_with_output().unwrap().status.success()));
}

#[test]
fn standard_input_reaches_standard_output_without_waiting_for_its_end() {
    for (flowgraph, waits) in [("radio --set channel.snr_db=35", false), ("x-code --set channel.snr_db=200", true)] {
        let line = format!("run {flowgraph}{}", sets("source.file=- sink.file=-"));
        let folder = Folder::new();
        let mut child =
            folder.command(&line).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut input, mut arrived) = (child.stdin.take().unwrap(), Vec::new());
        for (number, size) in [60, 10_001, 5].into_iter().enumerate() {
            input.write_all(&packet(number, size)).unwrap();
            // An ideal link holds its last words back.
            child.stdout.as_mut().unwrap().take(if waits { 0 } else { size as u64 }).read_to_end(&mut arrived).unwrap();
        }
        drop(input);
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("80,528"), "{flowgraph}");
        assert!([arrived, output.stdout].concat() == [packet(0, 60), packet(1, 10_001), packet(2, 5)].concat());
    }
}

#[test]
fn bad_ends_are_refused() {
    for (line, word) in [
        ("x-code --set source.udp=5000", "framed link"),
        ("radio --set sink.udp=example.org:5000", "IP address"),
        ("radio --set source.udp=5000 --set sink.udp=localhost:5000", "round for ever"),
        ("radio --set source.udp=5000 --set source.file=in", "keep one"),
        ("radio --set sink.file=- --json", "standard output"),
    ] {
        Folder::new().pairwave(&format!("run {line}")).assert_refused(&[word]);
    }
}
