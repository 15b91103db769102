//! For tests: both ends of a framed link across the air, with feedback that is 5 ms late.

use std::collections::VecDeque;
use std::sync::Arc;

use super::*;
use crate::link::live::Live;
use crate::mac::delivery::Delivery;
use crate::mac::originator::TxOptions;
use crate::mac::report::Report;
use crate::mac::station::{Event, StationOptions};
use crate::transceiver::Transceiver;
use crate::{ChannelModel, LinkBuilder};

const DELAY: u64 = 100_000;
/// The samples that the receiver takes at a time.
const READ: usize = 1 << 14;
const TAPS: [(f32, f32); 5] = [(-0.454, 0.145), (-0.258, 0.198), (0.0783, 0.069), (-0.408, -0.396), (-0.532, -0.224)];

pub fn five_taps() -> ChannelModel {
    ChannelModel::taps(&TAPS.map(|(re, im)| Complex32::new(re, im)))
}

pub fn on_five_taps(scheme: &str, snr_db: f64) -> LinkBuilder {
    Link::builder(scheme).ofdm(64, 16).active_subcarriers(52).sample_rate(20e6).channel(five_taps()).snr_db(snr_db)
}

pub struct Bench {
    pub link: Link,
    pub live: Arc<Live>,
    air: Air,
    transmitter: Transceiver,
    pub receiver: Transceiver,
    samples: u64,
    feedback: VecDeque<(u64, Report)>,
}

impl Bench {
    pub fn new(link: LinkBuilder) -> Self {
        let live = Arc::default();
        let link = link.build().unwrap().shared_with(&live);
        let impairments = Impairments { cfo_hz: 50e3, clock_ppm: 20.0, adc_bits: Some(12), ..Impairments::default() };
        let air = Air::new(&link, impairments, 20e6, 0).unwrap();
        let [transmitter, receiver] = [0; 2].map(|_| Transceiver::new(&link, StationOptions::default()).unwrap());
        Self { link, live, air, transmitter, receiver, samples: 0, feedback: VecDeque::new() }
    }

    pub fn retransmit(&mut self) {
        let tx = TxOptions { session: 5, retransmits: true, keeps_alive: true, ..TxOptions::default() };
        self.transmitter = Transceiver::new(&self.link, StationOptions { tx, ..StationOptions::default() }).unwrap();
    }

    /// Sends full frames for so many samples, and gives those that arrive meanwhile.
    pub fn run(&mut self, samples: u64) -> Vec<Delivery> {
        let end = self.samples + samples;
        let mut sent = vec![Vec::new(); self.link.tx()];
        let mut frames = Vec::new();
        while self.samples < end {
            while let Some((_, feedback)) = self.feedback.pop_front_if(|(due, _)| *due <= self.samples) {
                self.transmitter.station.on_report(feedback);
            }
            let mut data = vec![0; self.transmitter.station.capacity()];
            self.link.pattern().fill(self.samples, &mut data);
            if !data.is_empty() {
                self.transmitter.station.send(data).unwrap();
            }
            if self.transmitter.transmit(&mut sent).is_none() {
                sent.fill(vec![Complex32::ZERO; 2080]);
                self.transmitter.idle(2080);
            }
            sent.iter_mut().flatten().for_each(|sample| *sample *= BACK_OFF);
            // A report leaves as soon as the receiver has made it, which may be long before the frame ends.
            for first in (0..sent[0].len()).step_by(READ) {
                let part: Vec<_> =
                    sent.iter().map(|samples| &samples[first..samples.len().min(first + READ)]).collect();
                self.samples += part[0].len() as u64;
                self.receive(&part, &mut frames);
            }
        }
        frames
    }

    fn receive(&mut self, sent: &[&[Complex32]], frames: &mut Vec<Delivery>) {
        let mut converted = Vec::new();
        self.air.carry(sent, &mut converted);
        self.receiver.receive(&converted.iter().map(Vec::as_slice).collect::<Vec<_>>());
        while let Some(event) = self.receiver.poll() {
            match event {
                Event::Report(feedback) => self.feedback.push_back((self.samples + DELAY, feedback)),
                Event::Delivery(frame) => frames.push(*frame),
                _ => {}
            }
        }
    }
}

/// In bits for each sample, from the first frame's start to the last one's end.
pub fn goodput(frames: &[Delivery]) -> f64 {
    let parts = frames.iter().flat_map(Delivery::each_part).filter(|(_, intact)| *intact);
    8.0 * parts.map(|(bytes, _)| bytes.len()).sum::<usize>() as f64
        / (frames[frames.len() - 1].signal.samples.end - frames[0].signal.samples.start) as f64
}
