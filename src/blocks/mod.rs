//! The FutureSDR blocks. Each is made from a [`Link`](crate::Link), and each works alone in any flowgraph.
//!
//! ```text
//! Fading ──► Planner ──── plans ─────┬────────────┬────────────────────────────────────┬───────────┐
//!    │                               ▼            ▼                                    ▼           ▼
//!    │   Source ► Mapper ► PairEncoder ► Precoder ► [OfdmMod] ► Channel ► [OfdmDemod] ► Combiner ► Detector ► BerSink
//!    └────────────────────── channel draws ────────────────────────▲
//! ```
//!
//! An [open-loop](crate::Link::is_open_loop) link has no plans: a `DiversityEncoder` follows the `Mapper`, and a
//! `DiversityDetector` takes the antennas and the draws. Made from such a link, the blocks that follow a plan act as `svd`.
//!
//! With a [code](crate::Link::fec), an `LdpcEncoder` goes before the `Mapper`, and a `SoftDetector` or a
//! `SoftDiversityDetector` with an `LdpcDecoder` takes the detector's place. The soft detectors also work without a code.
//!
//! All of those take the timing and the channel as known. These are made of the same kernels, for real signals:
//!
//! | blocks | for |
//! | --- | --- |
//! | [`Station`] | one end of a two-way link for packets, with retransmission |
//! | [`RadioSource`], [`RadioSink`] | the samples of a radio, a recording or the virtual medium |
//! | [`PacketSender`], [`PacketReceiver`] | packets one way over a radio: two whole ends, with synchronisation and estimation |
//! | [`FrameSender`], [`FrameReceiver`] | the same for a stream of bytes |
//! | [`PairTransmitter`], [`PairReceiver`] | pairing within an OFDM chain of your own, with your estimates by tag or message |
//!
//! A *word* is one channel use or codeword of a flat link, or the OFDM symbols of one codeword. Blocks work on whole words, and a flat link's on
//! sixteen at a time. When a stream ends, what is left is filled up with zeros to a whole word and sent on. A draw or a
//! plan holds for `coherence` words; when their stream ends, the last one holds for good.
//!
//! Tags are passed on. A tag on item `i` comes out on item `⌊i·r⌋`, where `r` is the ratio of the output's rate to the input's.
//! A block with as many outputs as inputs keeps each tag on its antenna. Any other puts all tags on every output. The length in
//! a `burst_start` tag changes with the rate.
//!
//! `new` uses FutureSDR's default buffers and `with_buffers`, where a block has it, any others.

mod audit;
mod ber_sink;
mod channel;
mod combiner;
mod detector;
mod diversity_detector;
mod diversity_encoder;
mod fading;
mod frame_receiver;
mod frame_sender;
mod ldpc_decoder;
mod ldpc_encoder;
mod mapper;
mod ofdm_demod;
mod ofdm_mod;
mod outbox;
mod packet_receiver;
mod packet_sender;
mod pair_encoder;
mod pair_receiver;
mod pair_transmitter;
mod planner;
mod precoder;
pub(crate) mod pump;
mod radio_blocks;
mod radio_sink;
mod radio_source;
mod receiving;
mod sending;
mod soft_detector;
mod soft_diversity_detector;
mod source;
mod station;
mod streams;
pub(crate) mod tags;
mod two_stations;
mod words;
pub(crate) mod yielding;

pub use ber_sink::BerSink;
pub use channel::Channel;
pub use combiner::Combiner;
pub use detector::Detector;
pub use diversity_detector::{DiversityDetector, Effort};
pub use diversity_encoder::DiversityEncoder;
pub use fading::Fading;
pub use frame_receiver::FrameReceiver;
pub use frame_sender::FrameSender;
pub use ldpc_decoder::LdpcDecoder;
pub use ldpc_encoder::LdpcEncoder;
pub use mapper::Mapper;
pub use ofdm_demod::OfdmDemod;
pub use ofdm_mod::OfdmMod;
pub use packet_receiver::PacketReceiver;
pub use packet_sender::PacketSender;
pub use pair_encoder::PairEncoder;
pub use pair_receiver::PairReceiver;
pub use pair_transmitter::PairTransmitter;
pub use pairwave_core::internal::channel::Traffic;
pub use planner::Planner;
pub use precoder::Precoder;
pub use radio_blocks::RadioBlocks;
pub use radio_sink::{RadioOutput, RadioSink};
pub use radio_source::{RadioInput, RadioSource};
pub use receiving::Reception;
pub use sending::Dispatch;
pub use soft_detector::SoftDetector;
pub use soft_diversity_detector::SoftDiversityDetector;
pub use source::Source;
pub use station::Station;
pub(crate) use two_stations::TwoStations;

pub use crate::probe::Probe;
