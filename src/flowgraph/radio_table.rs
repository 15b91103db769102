//! The `[radio]`, `[source]`, `[sink]` and `[network]` tables, and the virtual radio's keys of `[channel]`.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use num_complex::Complex32;
use pairwave_core::Result;
use pairwave_core::internal::channel::Impairments;
use pairwave_core::internal::errors::{refuse, within};
use pairwave_core::internal::framed::mac::{Report, keep_alive_period};
use pairwave_core::internal::framed::phy::Format;
use pairwave_core::internal::names;
use pairwave_study::internal::settings::Table;
use pairwave_study::internal::settings::forms::*;
use toml::Value;

use super::duplex_keys::{DuplexKeys, TrafficTable};
use super::file_ends::Files;
use super::tuning_keys::TuningKeys;
use crate::Link;
use crate::driver::reports::{MAX_DELAY_SAMPLES, MAX_REPORT_BYTES};
use crate::host::tunnel;
use crate::radio::datatype::Datatype;
use crate::radio::hardware::agc::Pauses;
use crate::radio::hardware::tuning::Tuning;
use crate::radio::settings::{End, Faults, FeedbackPath, Settings, Socket};

const FEEDBACK_PORT: u16 = 52_180;
const MIN_KEY_LENGTH: usize = 16;

tables! {
    /// The keys that a framed link has besides those of its [`Link`].
    pub struct RadioTables {
        channel: ImpairmentKeys = table_or_empty(),
        radio: RadioTable = table_or_empty(),
        source: DataTable = table_or_empty(),
        sink: DataTable = table_or_empty(),
        network: NetworkTable = table_or_empty(),
        traffic: TrafficTable = table_or_empty(),
    }

    struct RadioTable {
        tuning: TuningKeys = group(),
        sharing: DuplexKeys = group(),
        /// Where samples go: `virtual`, `file:PATH`, or a line of `pairwave devices`.
        transmit: Option<End> = text().then(End::parse).or("none"),
        /// Where samples come from: `virtual`, `file:PATH`, or a line of `pairwave devices`.
        receive: Option<End> = text().then(End::parse).or("none"),
        /// The datatype of a recording.
        format: Option<String> =
            text().then(|key, typed| Datatype::named(key, &typed).map(|_| typed)).optional("by the extension, or `cf32`"),
        /// How the receiver's reports reach the transmitter: by its UDP port on loopback or its `ADDRESS:PORT`, by `air` in the
        /// frames of the other direction, or `none`. Both ends need the same value.
        feedback: Option<FeedbackPath> = feedback().optional(&format!("{FEEDBACK_PORT} for one end on a radio, `air` for stations that take turns, else `none`")),
        /// The shared secret that signs feedback over UDP. Off loopback it is needed, with 16 characters or more.
        feedback_key: String = verbatim().or(""),
        /// How late feedback is on the virtual radio.
        feedback_delay_ms: Option<f64> =
            quantity(Milliseconds).range(format!("0 to {MAX_DELAY_SAMPLES} samples")).optional("5 at 20 MS/s"),
        /// The share of the feedback that the virtual radio loses.
        feedback_loss: Option<f64> = real().within(0.0..=1.0).optional("0"),
        /// Whether code blocks that do not arrive are sent again (ARQ).
        retransmit: Option<bool> = flag().optional("`true` for stations that take turns, else `false`"),
        /// Samples between the virtual radio's overruns.
        overrun_every: Option<u64> = count().unit(Count).within(1..=u64::MAX).optional("never"),
        /// Samples after which the virtual radio stalls.
        stall_after: Option<u64> = count().unit(Count).optional("never"),
    }

    /// The keys of `[channel]` that only the virtual radio takes.
    struct ImpairmentKeys {
        /// The virtual radio's carrier frequency offset.
        cfo_hz: f64 = quantity(Hertz).range("±`radio.sample_rate` / 2").or(0),
        /// The offset of the virtual radio's sample clock.
        clock_ppm: f64 = quantity(PartsPerMillion).within(-1000.0..=1000.0).or(0),
        /// The virtual receiver's DC offset, as a part of full scale: a number or `[re, im]`.
        dc_offset: Complex32 = complex().range("a size of 0 to 1").or(0),
        /// The resolution of the virtual receiver's converter.
        adc_bits: Option<u64> = count().within(1..=22).optional("no quantisation"),
        /// The linewidth of the virtual radio's oscillator: the full width at half power of a Lorentzian line.
        phase_noise_hz: f64 = quantity(Hertz).range("0 to `radio.sample_rate`").or(0),
        /// The level of the virtual receiver's I/Q image against the signal.
        iq_image_db: Option<f64> = quantity(Decibel).within(-200.0..=0.0).optional("no image"),
        /// The input back-off of the virtual transmitter's amplifier: its saturation power over the signal's mean power.
        amplifier_backoff_db: Option<f64> = quantity(Decibel).within(-20.0..=60.0).optional("a linear amplifier"),
        /// The level of the virtual transmitter's I/Q image against the signal.
        tx_iq_image_db: Option<f64> = quantity(Decibel).within(-200.0..=0.0).optional("no image"),
        /// The level of the virtual transmitter's carrier leakage against the signal.
        carrier_leak_db: Option<f64> = quantity(Decibel).within(-200.0..=20.0).optional("no leakage"),
        given: Vec<String> = given_keys(),
    }

    /// `[source]` or `[sink]`.
    struct DataTable {
        /// The file of your bytes. `-` is standard input or output.
        file: Option<String> = verbatim().optional("the test pattern"),
        /// A UDP socket, of which each datagram is one packet: a port on loopback, or `ADDRESS:PORT`.
        udp: Option<SocketAddr> =
            Form::new("a port on loopback, or an IP address and a port such as \"192.0.2.1:5000\"", address).optional("none"),
    }

    struct NetworkTable {
        /// The network interface that takes the place of the source and the sink.
        tun: Option<String> = verbatim().then(interface).or("none"),
    }
}

impl RadioTables {
    pub fn files(&self) -> Files {
        let [source, sink] = [&self.source, &self.sink].map(|table| table.file.as_ref().map(PathBuf::from));
        Files { source, sink }
    }

    /// Checks the keys together. An ideal link has no `sample_rate`, and gives `None`.
    pub fn check(self, link: &Link, sample_rate: Option<f64>) -> Result<Option<Settings>> {
        self.check_data()?;
        let Some(sample_rate) = sample_rate else { return self.check_ideal(link).map(|()| None) };
        let Files { source, sink } = self.files();
        let radio = self.radio;
        let mut settings = Settings {
            transmit: radio.transmit,
            receive: radio.receive,
            sample_rate,
            tuning: Tuning::from(radio.tuning).for_antennas(link.tx(), link.rx())?,
            format: radio.format,
            feedback: FeedbackPath::Local,
            retransmit: false,
            call_sign: None,
            pair: None,
            feedback_loss: radio.feedback_loss,
            feedback_delay: radio.feedback_delay_ms.map(|ms| feedback_delay(ms, sample_rate)).transpose()?,
            max_samples: u64::MAX,
            impairments: self.channel.check(sample_rate)?,
            faults: Faults { overrun_every: radio.overrun_every, stall_after: radio.stall_after },
            source,
            sink,
            source_udp: self.source.udp,
            sink_udp: self.sink.udp,
            tun: self.network.tun,
        };
        let format = Format::new(link)?;
        settings.check_ends()?;
        radio.sharing.apply(&self.traffic, radio.feedback.as_ref(), &mut settings)?;
        settings.retransmit = radio.retransmit.unwrap_or(settings.tuning.takes_turns);
        settings.feedback = feedback_path(radio.feedback, radio.feedback_key, &settings, &format)?;
        settings.tuning.is_prompt = settings.is_two_way();
        settings.tuning.pauses = match settings.tuning.takes_turns {
            true => Pauses::BetweenTurns,
            false if settings.is_two_way() && settings.retransmit => Pauses::AtFirst,
            false => Pauses::Unknown,
        };
        settings.tuning.max_silence = keep_alive_period(&format, settings.duplex()) * 3 / 2;
        if settings.retransmit && settings.transmit.is_some() && !settings.has_feedback() {
            refuse!(
                "radio.retransmit needs feedback from the receiver; set radio.feedback to a port, or with both directions to \"air\""
            );
        }
        Ok(Some(settings))
    }

    /// Refuses two sources of data, two sinks, or a loop.
    fn check_data(&self) -> Result<()> {
        for (name, DataTable { file, udp }) in [("source", &self.source), ("sink", &self.sink)] {
            if file.is_some() && udp.is_some() {
                refuse!("{name}.udp and {name}.file are both given; keep one of the two keys");
            } else if let (Some(_), Some(key)) =
                (&self.network.tun, udp.and(Some("udp")).or(file.as_ref().and(Some("file"))))
            {
                refuse!("network.tun and {name}.{key} both give the link's data; keep one of the two keys");
            }
        }
        if self.source.udp.is_some() && self.source.udp == self.sink.udp {
            refuse!(
                "source.udp and sink.udp are the same, so each packet would go round for ever; give each its own port"
            );
        }
        Ok(())
    }

    /// Refuses what only a framed link can do.
    fn check_ideal(&self, link: &Link) -> Result<()> {
        let impairments = ImpairmentKeys::keys("channel");
        let impairment = self.channel.given.iter().find(|given| impairments.iter().any(|key| key.name == *given));
        let framed = [
            impairment.map(|key| format!("channel.{key}")),
            self.source.udp.map(|_| "source.udp".to_owned()),
            self.sink.udp.map(|_| "sink.udp".to_owned()),
            self.network.tun.as_ref().map(|_| "network.tun".to_owned()),
            self.traffic.given_key(),
            link.is_adaptive().then(|| "link.rate = \"adaptive\"".to_owned()),
        ];
        let Some(key) = framed.into_iter().flatten().next() else { return Ok(()) };
        refuse!("{key} needs a framed link; add a [radio] table with transmit = \"virtual\" and receive = \"virtual\"")
    }
}

impl ImpairmentKeys {
    fn check(&self, sample_rate: f64) -> Result<Impairments> {
        let Self { cfo_hz, clock_ppm, dc_offset, adc_bits, phase_noise_hz, iq_image_db, .. } = *self;
        let Self { amplifier_backoff_db, tx_iq_image_db, carrier_leak_db, .. } = *self;
        within("the size of channel.dc_offset", dc_offset.norm(), 0.0..=1.0)?;
        within("channel.cfo_hz", cfo_hz, -sample_rate / 2.0..=sample_rate / 2.0)?;
        within("channel.phase_noise_hz", phase_noise_hz, 0.0..=sample_rate)?;
        Ok(Impairments {
            cfo_hz,
            clock_ppm,
            dc_offset,
            adc_bits,
            phase_noise_hz,
            iq_image_db,
            amplifier_backoff_db,
            tx_iq_image_db,
            carrier_leak_db,
        })
    }
}

/// A port alone, or with `localhost` or no host, is on loopback. Any other address is written out.
fn address(value: &Value) -> Option<SocketAddr> {
    let on_loopback = |port: u16| SocketAddr::from((Ipv4Addr::LOCALHOST, port));
    let address = match value {
        Value::Integer(port) => on_loopback(u16::try_from(*port).ok()?),
        other => {
            let text = other.as_str()?.trim();
            let port = text.strip_prefix("localhost:").or(text.strip_prefix(':')).unwrap_or(text);
            port.parse().map(on_loopback).or_else(|_| text.parse()).ok()?
        }
    };
    (address.port() > 0).then_some(address)
}

fn interface(_key: &str, typed: String) -> Result<Option<String>> {
    let name = Some(typed.trim()).filter(|name| names::fold(name) != "none");
    name.map(|name| tunnel::check_name(name).map(|()| name.to_owned())).transpose()
}

/// A socket's key is left empty.
fn feedback() -> Form<FeedbackPath> {
    let wanted = "a port, an address such as \"192.0.2.1:52180\", \"air\" or \"none\"";
    Form::new(wanted, |value| match value.as_str().map(names::fold).as_deref() {
        Some("none") => Some(FeedbackPath::Local),
        Some("air") => Some(FeedbackPath::Air),
        _ => address(value).map(|address| FeedbackPath::Udp(Socket { address, key: String::new() })),
    })
}

/// In samples.
fn feedback_delay(milliseconds: f64, sample_rate: f64) -> Result<u64> {
    let samples_a_millisecond = 1e-3 * sample_rate;
    let allowed = 0.0..=(MAX_DELAY_SAMPLES as f64 / samples_a_millisecond).floor();
    Ok((within("radio.feedback_delay_ms", milliseconds, allowed)? * samples_a_millisecond).round() as u64)
}

/// One end alone on a real radio uses the default port. Two ends in one process, and files, need none.
fn feedback_path(
    typed: Option<FeedbackPath>,
    key: String,
    settings: &Settings,
    format: &Format,
) -> Result<FeedbackPath> {
    let has_both = settings.transmit.is_some() && settings.receive.is_some();
    let alone = settings.has_device() && !has_both;
    let path = match typed {
        Some(FeedbackPath::Udp(socket)) => FeedbackPath::Udp(Socket { key, ..socket }),
        None if settings.tuning.takes_turns => FeedbackPath::Air,
        None if alone => FeedbackPath::Udp(Socket { address: (Ipv4Addr::LOCALHOST, FEEDBACK_PORT).into(), key }),
        other => other.unwrap_or(FeedbackPath::Local),
    };
    match &path {
        FeedbackPath::Local => return Ok(path),
        FeedbackPath::Air if !has_both => refuse!(
            "radio.feedback = \"air\" needs both directions; set radio.transmit and radio.receive. One half-duplex radio can be both, with radio.duplex = \"time\""
        ),
        FeedbackPath::Air
            if settings.has_device() && !settings.has_two_frequencies() && !settings.tuning.takes_turns =>
        {
            refuse!(
                "radio.feedback = \"air\" needs two frequencies, or turns on one. To take turns, as a HackRF must, set radio.duplex = \"time\" and give radio.transmit and radio.receive the same radio. Else set radio.tx_frequency and radio.rx_frequency well apart, and swap them at the other end"
            )
        }
        FeedbackPath::Udp(_) if has_both && !settings.is_loopback() => refuse!(
            "radio.feedback over UDP serves one direction, and radio.tx_frequency and radio.rx_frequency make two; set radio.feedback = \"air\""
        ),
        FeedbackPath::Udp(Socket { address, key }) if !address.ip().is_loopback() && key.len() < MIN_KEY_LENGTH => {
            refuse!(
                "radio.feedback = \"{address}\" is not on loopback; give both ends one radio.feedback_key of {MIN_KEY_LENGTH} characters or more"
            )
        }
        FeedbackPath::Udp(_) if !format.has_csi_reports() && !settings.retransmit => return Ok(FeedbackPath::Local),
        _ => {}
    }
    let plan_bytes = Report::max_bytes(format);
    if plan_bytes > MAX_REPORT_BYTES {
        refuse!(
            "radio.feedback cannot carry this link's plan of {plan_bytes} bytes; use fewer subcarriers or antennas, or both ends in one process"
        );
    }
    Ok(path)
}
