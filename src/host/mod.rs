//! The host of a flowgraph file's station: its source and its sink, when its run ends, and what is counted.

#[cfg(all(feature = "tun", target_os = "linux"))]
mod carrier;
pub mod counting;
pub mod datagrams;
mod fair_queue;
pub mod link_state;
pub mod packet_source;
pub mod sink;
mod socket_buffer;
pub mod source;
pub mod statistics;
mod stream_hash;
pub mod stream_sink;
pub mod stream_source;
#[cfg(test)]
mod tests;
pub mod traffic;
pub mod tunnel;

use std::ops::Range;
use std::time::Duration;

use pairwave_core::internal::framed::Sent;
use pairwave_core::internal::framed::mac::{Event, Station};

use self::datagrams::DatagramSink;
use self::sink::Sink;
use self::source::Source;
use crate::driver::host::Host;
use crate::driver::stop::Stop;

/// A station's source, its sink, or both.
pub struct Application {
    pub source: Option<Source>,
    pub sink: Option<Sink>,
    /// Present if the station is one of two that need each other's frames for their reports.
    pub two_way: Option<TwoWay>,
    pub stop: Stop,
}

/// What a two-way station waits for before it ends. With neither, it goes on for as long as it hears samples.
#[derive(Clone, Copy)]
pub struct TwoWay {
    /// Whether its own data have an end: a file, or a limit in bits.
    pub sends_an_end: bool,
    /// Whether it receives a file.
    pub receives_a_file: bool,
}

impl Application {
    /// Whether the station has done what it is for, so that its transmitter may end.
    fn is_done(&self, station: &Station) -> bool {
        let has_received_all = self.sink.as_ref().is_none_or(Sink::has_received_all);
        let hears_a_file = self.sink.as_ref().is_some_and(|sink| sink.stream.hears_a_file());
        match self.two_way {
            Some(TwoWay { sends_an_end: false, .. }) => has_received_all,
            Some(TwoWay { receives_a_file, .. }) if receives_a_file || hears_a_file => {
                station.has_finished() && has_received_all
            }
            _ => station.has_finished(),
        }
    }

    /// A frame has come. A modem's interface keeps its carrier for as long as the link works in both directions.
    fn renew_carrier(&self, station: &Station) {
        if let Some((source, sink)) = self.source.as_ref().zip(self.sink.as_ref()).filter(|_| self.two_way.is_some())
            && let Some(DatagramSink::Tunnel(tunnel)) = &sink.datagrams
            && let Some(seconds) = source.since_report(station)
            && let Ok(lease) = Duration::try_from_secs_f64(sink.link.down_after - seconds)
        {
            tunnel.renew_carrier(lease);
        }
    }
}

impl Host for Application {
    fn supply(&mut self, station: &mut Station, time: u64, patience: Duration) -> bool {
        let is_done = self.is_done(station);
        let Some(source) = &mut self.source else { return false };
        source.note_state(station, time);
        if self.stop.is_tx_closed() {
            // A two-way station may still have the end of the other direction to read.
            source.end(station.has_delivered_all() || self.two_way.is_some_and(|two_way| !two_way.sends_an_end));
            return false;
        }
        let is_over = is_done || self.stop.is_finishing() || self.stop.is_aborted() || time >= source.max_samples;
        if !is_over && source.supply(station, patience).map_err(|fault| self.stop.fail(fault)).is_ok() {
            return true;
        }
        source.end(true);
        if self.sink.is_some() {
            self.stop.finish();
        }
        false
    }

    fn on_sent(&mut self, sent: &Sent, samples: Range<u64>, power: f64) {
        self.source.iter_mut().for_each(|source| source.on_sent(sent, samples.clone(), power));
    }

    fn on_samples(&mut self, count: u64) -> bool {
        self.sink.as_mut().is_some_and(|sink| sink.on_samples(count))
    }

    fn on_event(&mut self, event: Event, station: &mut Station) -> bool {
        let has_arq = matches!(&event, Event::Delivery(frame) if frame.arq.is_some());
        if matches!(event, Event::Delivery(_)) {
            self.renew_carrier(station);
        }
        let Some(sink) = &mut self.sink else { return false };
        let is_taken = sink.on_event(event, self.stop.is_aborted()).map_err(|fault| self.stop.fail(fault)).is_ok();
        if has_arq {
            sink.inform(station);
        }
        is_taken && (self.two_way.is_some() || !sink.has_received_all())
    }

    fn keeps_receiving(&mut self, is_last: bool) -> bool {
        let Some(sink) = &mut self.sink else { return false };
        let is_served = self.two_way.is_none() && sink.has_received_all();
        let goes_on = sink.end_turn(is_last || is_served, &self.stop);
        // Nobody would hear this process's transmitter any more, or the receiver has failed.
        if !goes_on && (sink.is_loopback() || self.stop.fault().is_some()) {
            self.stop.abort();
        }
        goes_on
    }
}
