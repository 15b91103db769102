//! A two-way link between two stations, with an adaptive rate and retransmission, and with a block of your own between each radio
//! source and its receiver.
//!
//! The virtual medium stands in for the air. For a real radio, give `radio.transmit`, `radio.receive`, the two frequencies and
//! `radio.tx_gain`, and call `open_radio` for the one station at your end.

use std::error::Error;

use futuresdr::blocks::{Apply, MessageBurst, MessagePipe};
use futuresdr::prelude::*;
use futuresdr::runtime::channel::mpsc;
use pairwave::blocks::{RadioBlocks, Station};
use pairwave::flowgraph::Description;

const PACKETS: usize = 300;

fn main() -> Result<(), Box<dyn Error>> {
    // Each receiver loses some samples now and then, so that there is something to send again.
    let settings = ["channel.dc_offset=0.1", "radio.overrun_every=300k"];
    let description = Description::load("adaptive", &settings)?;

    let mut fg = Flowgraph::new();
    let mut ends = Vec::new();
    for (name, radio) in ["east", "west"].into_iter().zip(description.open_virtual_medium()?) {
        let RadioBlocks { source: Some(source), sink: Some(sink), sample_rate, .. } = radio else {
            return Err("a station needs a radio that sends and receives".into());
        };
        let station = Station::new(description.link(), sample_rate)?;
        let counts = (station.dispatch(), station.reception());

        // Your own block. This one is a DC blocker.
        let mut mean = Complex32::ZERO;
        let mine = Apply::new(move |sample: &Complex32| {
            mean += 1e-4 * (sample - mean);
            sample - mean
        });

        let packets = MessageBurst::new(Pmt::Blob(format!("from {name} ").repeat(140).into_bytes()), PACKETS as u64);
        let (to_pipe, arrived) = mpsc::channel(PACKETS + 1);
        let pipe = MessagePipe::new(to_pipe);
        connect!(fg,
            source.outputs[0] > mine > inputs[0].station.outputs[0] > inputs[0].sink;
            packets | tx.station; station.rx | pipe
        );
        ends.push((name, arrived, counts));
    }

    let runtime = Runtime::new();
    let running = runtime.start(fg)?;
    for (name, arrived, _) in &ends {
        for _ in 0..PACKETS {
            let Some(Pmt::Blob(packet)) = block_on(arrived.recv()) else { return Err("the link has ended".into()) };
            assert!(packet.len() == 1400 && !packet.starts_with(format!("from {name}").as_bytes()));
        }
    }
    for (name, _, (dispatch, reception)) in &ends {
        let (sent, received) = (dispatch.get(), reception.get());
        println!(
            "{name} has received {} packets at {:.1} dB, in {} frames that followed its plans, and has sent {} blocks again",
            received.packets, received.snr_db, received.planned, sent.resent
        );
    }
    block_on(running.stop_and_wait())?;
    Ok(())
}
