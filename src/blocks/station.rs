//! The `Station` block.

use std::ops::Range;
use std::time::Duration;

use futuresdr::runtime::dev::prelude::*;
use pairwave_core::internal::errors::within;
use pairwave_core::internal::framed::mac::{self, Delivery, Duplex, Event, StationOptions, TxOptions};
use pairwave_core::internal::framed::phy::Content;
use pairwave_core::internal::framed::{Sent, Transceiver};

use super::Probe;
use super::pump::{reader, writer};
use super::receiving::{Listener, Reception};
use super::sending::{Dispatch, ROOM, count_sent, enqueue};
use super::streams::StreamClocks;
use super::yielding::give_way;
use crate::Link;
use crate::driver::host::{Host, Turn};
use crate::driver::receiving::Receiving;
use crate::driver::sending::Sending;
use crate::driver::{Driver, random_session};
use crate::radio::open::Pacing;

/// The host of a station whose data come and go as messages.
#[derive(Default)]
struct Mailbox {
    dispatch: Probe<Dispatch>,
    listener: Listener,
    /// The frames that have not been posted yet.
    arrived: Vec<Delivery>,
    /// The packets that waited before the latest frame was made.
    queued: usize,
}

impl Host for Mailbox {
    fn supply(&mut self, station: &mut mac::Station, _: u64, _: Duration) -> bool {
        self.queued = station.queued().0;
        true
    }

    fn on_sent(&mut self, sent: &Sent, _: Range<u64>, _: f64) {
        count_sent(&self.dispatch, sent, self.queued - sent.counts.packets as usize);
    }

    fn on_event(&mut self, event: Event, _: &mut mac::Station) -> bool {
        if let Event::Delivery(frame) = event {
            self.arrived.push(*frame);
        }
        true
    }
}

/// One end of a two-way link: packets in and out, with retransmission, and with an [adaptive rate] if the link has one.
///
/// Its plans and acknowledgements ride in its own frames, so nothing but the air joins it to the station at the other end. Each
/// packet arrives once and in order, as long as neither station is started anew. The two stations need the same link. They
/// need a frequency for each direction too, unless they [take turns](Self::taking_turns). Any blocks may stand between a station and its radio.
///
/// It sends without a pause: zeros while it has nothing to say, and a keep-alive frame now and then. So its radio sets its pace. It
/// runs until the flowgraph is stopped or its input ends, since the other station may need its acknowledgements.
///
/// # Stream Inputs
/// `inputs[k]`: the samples of receive antenna `k`.
///
/// # Stream Outputs
/// `outputs[k]`: the samples of transmit antenna `k`, for a [`RadioSink`](super::RadioSink).
///
/// # Message Inputs
/// `tx`: a `Pmt::Blob` of 1 to 65,536 bytes, which is one packet. The answer is `Pmt::Ok`, or `Pmt::InvalidValue` if it is dropped.
///
/// # Message Outputs
/// None needs to be connected. `rx` and `frames` are those of the [`PacketReceiver`](super::PacketReceiver), and `dropped` is that
/// of the [`PacketSender`](super::PacketSender).
///
/// # Usage
/// ```no_run
/// # use futuresdr::{blocks::Apply, prelude::*};
/// # use pairwave::{blocks::*, flowgraph::Description};
/// let radio = ["radio.transmit=driver=uhd", "radio.receive=driver=uhd", "radio.tx_gain=30"];
/// let frequencies = ["radio.tx_frequency=2.41G", "radio.rx_frequency=2.46G"];
/// let modem = Description::load("modem", &[&radio[..], &frequencies].concat())?;
/// let RadioBlocks { source: Some(source), sink: Some(sink), sample_rate, .. } = modem.open_radio()? else { unreachable!() };
/// let station = Station::new(modem.link(), sample_rate)?;
/// let mine = Apply::new(|sample: &Complex32| sample * 2.0);
/// let mut fg = Flowgraph::new();
/// connect!(fg, source.outputs[0] > mine > inputs[0].station.outputs[0] > inputs[0].sink);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
/// The example `two_stations` runs both ends on the virtual medium.
///
/// [adaptive rate]: crate::LinkBuilder::adaptive_rate
#[derive(Block)]
#[message_inputs(tx)]
#[message_outputs(rx, frames, dropped)]
pub struct Station {
    #[input]
    inputs: Vec<DefaultCpuReader<Complex32>>,
    #[output]
    outputs: Vec<DefaultCpuWriter<Complex32>>,
    clocks: StreamClocks,
    driver: Driver,
    mailbox: Mailbox,
    /// A flowgraph file's host, which takes the place of the messages.
    host: Option<Box<dyn Host + Send>>,
}

impl Station {
    /// For `link`, on a radio with this sample rate. It must be an OFDM link with an even number of active subcarriers.
    pub fn new(link: &Link, sample_rate: f64) -> crate::Result<Self> {
        Self::with_duplex(link, sample_rate, Duplex::Frequency)
    }

    /// The same for a radio with `radio.duplex = "time"`. The station takes turns with its peer, and sends nothing between its turns.
    /// Any blocks between it and its radio must keep the sample rate and pass tags on.
    pub fn taking_turns(link: &Link, sample_rate: f64) -> crate::Result<Self> {
        Self::with_duplex(link, sample_rate, Duplex::Time { sample_rate })
    }

    fn with_duplex(link: &Link, sample_rate: f64, duplex: Duplex) -> crate::Result<Self> {
        within("the sample rate", sample_rate, 1.0..=1e10)?;
        let tx = TxOptions {
            session: random_session(),
            content: Content::Packets,
            retransmits: true,
            keeps_alive: true,
            ..TxOptions::default()
        };
        let mut transceiver = Transceiver::new(link, StationOptions { tx, reports_by_air: true, duplex })?;
        let receiving = Receiving::new(&mut transceiver.station, Pacing::RealTime, None)?;
        let sending = Sending::new(link.tx(), Pacing::RealTime, None, true);
        Ok(Self::driving(
            Driver::new(transceiver, Some(sending), Some(receiving), sample_rate),
            [link.tx(), link.rx()],
            None,
        ))
    }

    /// With so many output and input ports. A one-way station has only one kind.
    pub(crate) fn driving(driver: Driver, [outputs, inputs]: [usize; 2], host: Option<Box<dyn Host + Send>>) -> Self {
        Self {
            inputs: (0..inputs).map(|_| reader(1, ROOM)).collect(),
            outputs: (0..outputs).map(|_| writer(1, ROOM)).collect(),
            clocks: StreamClocks::default(),
            driver,
            mailbox: Mailbox::default(),
            host,
        }
    }

    /// Bounds the packets that wait, as [`PacketSender::queue_bytes`](super::PacketSender::queue_bytes) does.
    #[must_use]
    pub fn queue_bytes(mut self, bytes: usize) -> Self {
        self.driver.transceiver.station.limit_queue(bytes);
        self
    }

    /// A view of what it has sent.
    pub fn dispatch(&self) -> Probe<Dispatch> {
        self.mailbox.dispatch.clone()
    }

    /// A view of what it has received.
    pub fn reception(&self) -> Probe<Reception> {
        self.mailbox.listener.probe.clone()
    }

    async fn tx(&mut self, _: &mut WorkIo, messages: &mut MessageOutputs, _: &BlockMeta, message: Pmt) -> Result<Pmt> {
        Ok(enqueue(&mut self.driver.transceiver.station, &self.mailbox.dispatch, message, messages).await)
    }
}

#[doc(hidden)]
impl Kernel for Station {
    async fn work(&mut self, io: &mut WorkIo, messages: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        let turn = {
            let (mut rx, mut tx) = self.clocks.streamers(&mut self.inputs, &mut self.outputs);
            let host: &mut dyn Host = self.host.as_deref_mut().map_or(&mut self.mailbox, |host| host);
            self.driver.turn(&mut rx, &mut tx, host)?
        };
        for frame in std::mem::take(&mut self.mailbox.arrived) {
            self.mailbox.listener.post(frame, messages).await;
        }
        io.finished = turn == Turn::Ended || self.host.is_none() && !self.driver.is_receiving();
        io.call_again = turn >= Turn::Idle;
        if io.call_again {
            // A radio's block may share this thread, and must have its turn before the next one here waits.
            give_way(turn == Turn::Idle).await;
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        // A sender may be waiting for reports, and a pipe's reader for the end.
        self.driver.end();
        self.host = None;
        Ok(())
    }
}
