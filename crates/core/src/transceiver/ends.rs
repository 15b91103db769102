//! The two ends of a framed link, on slices.

use num_complex::Complex32;

use super::{Transceiver, seeded_session};
use crate::error::{Result, refuse};
use crate::link::Link;
use crate::link::sizes::check_slice_count;
use crate::mac::originator::TxOptions;
use crate::mac::report::Report;
use crate::mac::station::{Event, StationOptions};
use crate::phy::Antennas;

/// Turns bytes into OFDM frames, each with a preamble, a header, pilots and a CRC.
///
/// Until [feedback](Self::follow) arrives, and 256 frames after the last, it uses an open-loop scheme. All antennas together
/// have a mean power of 1 on each active subcarrier, so scale the samples down for a radio.
///
/// ```
/// use pairwave_core::{Complex32, FrameEvent, FrameReceiver, FrameTransmitter, Link};
///
/// let link = Link::builder("x-precoder").ofdm(64, 16).active_subcarriers(52).build()?;
/// let mut transmitter = FrameTransmitter::new(&link)?;
/// let mut receiver = FrameReceiver::new(&link)?;
/// let silence = [[Complex32::ZERO; 2048]];
/// receiver.push(&silence)?;
/// receiver.push(transmitter.send(b"hello")?)?;
/// receiver.push(&silence)?;
///
/// let mut data = Vec::new();
/// while let Some(event) = receiver.poll() {
///     match event {
///         FrameEvent::Frame(frame) if frame.intact => data.extend(frame.data),
///         FrameEvent::Feedback(bytes) => transmitter.follow(&bytes)?,
///         _ => {}
///     }
/// }
/// assert_eq!(data, b"hello");
/// # Ok::<(), pairwave_core::Error>(())
/// ```
pub struct FrameTransmitter {
    transceiver: Transceiver,
    samples: Antennas,
}

impl FrameTransmitter {
    /// For `link`. It must be an OFDM link with an even number of active subcarriers, such as 52 of 64.
    pub fn new(link: &Link) -> Result<Self> {
        let tx = TxOptions { session: seeded_session(link), ..TxOptions::default() };
        Ok(Self {
            transceiver: Transceiver::new(link, StationOptions { tx, ..StationOptions::default() })?,
            samples: Antennas::new(),
        })
    }

    /// The most bytes in the next frame. Under an [adaptive rate](crate::LinkBuilder::adaptive_rate), feedback changes that.
    pub fn capacity(&self) -> usize {
        self.transceiver.station.capacity()
    }

    /// Each antenna's samples of the next frame, which is no longer than it needs. Frames are numbered from 0. One that is not full is marked as the last of
    /// its file, though more may follow.
    pub fn send(&mut self, data: &[u8]) -> Result<&[Vec<Complex32>]> {
        if data.len() > self.capacity() {
            refuse!("{} bytes do not fit a frame; send up to {} at a time", data.len(), self.capacity());
        }
        self.transceiver.station.mark_end(data.len() < self.capacity());
        // The bytes of a stream are always taken, and they fit one frame.
        self.transceiver.station.send(data.to_vec()).ok();
        self.transceiver.transmit(&mut self.samples);
        Ok(&self.samples)
    }

    /// Follows the plan in a [`FrameEvent::Feedback`] from the next frame on. Feedback may be lost, late or repeated.
    pub fn follow(&mut self, feedback: &[u8]) -> Result<()> {
        let Some(report) = Report::from_bytes(self.transceiver.format(), feedback) else {
            refuse!("the feedback is damaged, or for another link; make both ends from the same settings")
        };
        self.transceiver.station.on_report(report);
        Ok(())
    }
}

/// A frame that has arrived.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReceivedFrame {
    /// Its number. A gap shows that frames were lost.
    pub number: u32,
    /// The index of its first sample among all that the receiver has been given.
    pub sample: u64,
    /// Its bytes, which have errors unless it is intact.
    pub data: Vec<u8>,
    /// Whether it passed its CRC.
    pub intact: bool,
    /// Whether it followed a plan, rather than the open-loop scheme.
    pub planned: bool,
    /// The carrier frequency offset, in cycles for each sample.
    pub offset: f64,
    /// The SNR in dB at one receive antenna, without the gain of precoding.
    pub snr_db: f64,
}

/// What a [`FrameReceiver`] has found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum FrameEvent {
    /// A frame.
    Frame(ReceivedFrame),
    /// A CSI report, to be carried to [`FrameTransmitter::follow`].
    Feedback(Vec<u8>),
    /// A preamble whose header cannot be read, or which follows a plan that this receiver has neither made nor been told.
    Unreadable,
}

/// Finds and decodes the frames of a [`FrameTransmitter`]. It needs to be told neither their timing, their level, the carrier
/// offset nor the channel.
///
/// The samples must come at the transmitter's rate, within 15% of that rate from its carrier. Beside a strong narrow interferer,
/// a frame comes up to 2,048 samples after its end. So push that many zeros after the end of a recording.
pub struct FrameReceiver {
    transceiver: Transceiver,
}

impl FrameReceiver {
    /// For the transmitter's `link`.
    pub fn new(link: &Link) -> Result<Self> {
        Ok(Self { transceiver: Transceiver::new(link, StationOptions::default())? })
    }

    /// Takes the next samples, as many of each antenna. It keeps them until they are [polled](Self::poll).
    pub fn push(&mut self, antennas: &[impl AsRef<[Complex32]>]) -> Result<()> {
        check_slice_count("link.rx", self.transceiver.format.link.rx(), antennas.len())?;
        let antennas: Vec<_> = antennas.iter().map(AsRef::as_ref).collect();
        if let Some(other) = antennas.iter().find(|samples| samples.len() != antennas[0].len()) {
            refuse!("one antenna has {} samples and another {}; give as many of each", antennas[0].len(), other.len());
        }
        self.transceiver.receive(&antennas);
        Ok(())
    }

    /// The next event in the samples so far. Call it until it gives `None`.
    pub fn poll(&mut self) -> Option<FrameEvent> {
        loop {
            return Some(match self.transceiver.poll()? {
                Event::Delivery(frame) => FrameEvent::Frame(ReceivedFrame {
                    number: frame.number as u32,
                    sample: frame.signal.samples.start,
                    intact: frame.is_intact(),
                    planned: frame.rate.is_planned,
                    offset: frame.signal.cfo / std::f64::consts::TAU,
                    snr_db: 10.0 * frame.signal.snr.log10(),
                    data: frame.data,
                }),
                Event::Report(report) => FrameEvent::Feedback(report.to_bytes(self.transceiver.format())),
                Event::Unreadable => FrameEvent::Unreadable,
                Event::Reached(_)
                | Event::UnknownVersion(_)
                | Event::OtherSettings(_)
                | Event::CarriedReport(_)
                | Event::PlanRequest(_) => continue,
            });
        }
    }
}
