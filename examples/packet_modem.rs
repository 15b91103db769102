//! A packet modem between FutureSDR's own blocks: blobs in, samples over a stand-in for the air, blobs out.
//!
//! On a radio, put Seify's sink after the sender and Seify's source before the receiver.

use std::error::Error;

use futuresdr::blocks::{Apply, MessageBurst, MessagePipe};
use futuresdr::prelude::*;
use futuresdr::runtime::channel::mpsc;
use pairwave::blocks::{PacketReceiver, PacketSender};
use pairwave::{Fec, Link, Qam};

const PACKETS: usize = 200;

fn main() -> Result<(), Box<dyn Error>> {
    let link = Link::builder("x-capacity").modulation(Qam::QAM16).fec(Fec::LdpcThreeQuarters);
    let link = link.ofdm(64, 16).active_subcarriers(52).build()?;
    let packet = Pmt::Blob("Coded in pairs. ".repeat(40).into_bytes());

    let source = MessageBurst::new(packet.clone(), PACKETS as u64);
    let sender = PacketSender::new(&link)?;
    // An echo, a loss of 20 dB, and a carrier offset of a thousandth of the sample rate.
    let (mut before, mut carrier) = (Complex32::ZERO, Complex32::ONE);
    let air = Apply::new(move |sample: &Complex32| {
        carrier *= Complex32::cis(0.001 * std::f32::consts::TAU);
        0.1 * carrier * (sample + 0.6 * std::mem::replace(&mut before, *sample))
    });
    let receiver = PacketReceiver::new(&link)?;
    let (to_packets, packets) = mpsc::channel(PACKETS + 1);
    let (to_frames, frames) = mpsc::channel(PACKETS + 1);
    let packet_pipe = MessagePipe::new(to_packets);
    let frame_pipe = MessagePipe::new(to_frames);

    let mut fg = Flowgraph::new();
    connect!(fg,
        source | tx.sender; sender.outputs[0] > air > inputs[0].receiver;
        receiver.rx | packet_pipe; receiver.frames | frame_pipe; receiver.feedback | feedback.sender
    );
    let runtime = Runtime::new();
    let running = runtime.start(fg)?;
    for _ in 0..PACKETS {
        assert_eq!(block_on(packets.recv()).as_ref(), Some(&packet));
    }
    println!("{PACKETS} packets arrived");
    if let Some(Pmt::MapStrPmt(first)) = block_on(frames.recv()) {
        for key in ["number", "sample", "samples", "snr_db", "offset", "crc_ok"] {
            println!("the first frame's {key}: {:?}", first[key]);
        }
    }
    block_on(running.stop_and_wait()).ok();
    Ok(())
}
