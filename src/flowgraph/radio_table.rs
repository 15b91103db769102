//! The `[radio]`, `[source]`, `[sink]` and `[network]` tables, and the virtual radio's keys of `[channel]`.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use pairwave_core::channel::front_end::Impairments;
use pairwave_study::settings::channel_table::IMPAIRMENT_KEYS;
use pairwave_study::settings::link_table::sample_rate;
use toml::Value;

use super::file_ends::Files;
use super::tuning_keys;
use crate::Link;
use crate::radio::datatype::Datatype;
use crate::radio::hardware::address::Address;
use crate::radio::lockstep::MOST_DELAY_SAMPLES;
use crate::radio::settings::{End, Faults, FeedbackPath, Settings, Socket};
use crate::radio::{feedback, tunnel};
use pairwave_core::error::{Result, refuse, within};
use pairwave_core::frame::feedback::MOST_OTHER_BYTES;
use pairwave_core::frame::format::Format;
use pairwave_core::frame::plan::Plan;
use pairwave_core::names;
use pairwave_study::settings::section::{Section, complex};

const FEEDBACK_PORT: u16 = 52_180;
const SHORTEST_KEY: usize = 16;

pub fn files(top: &Section<'_>) -> Result<Files> {
    let file = |table: &str| top.section(table)?.text("file").map(|file| file.map(PathBuf::from));
    Ok(Files { source: file("source")?, sink: file("sink")? })
}

/// `None` for an ideal link.
pub fn read(top: &Section<'_>, link: &Link, files: &Files) -> Result<Option<Settings>> {
    let radio = top.section("radio")?;
    let channel = top.section("channel")?;
    let Files { source, sink } = files.clone();
    let [source_udp, sink_udp] = [udp(&top.section("source")?)?, udp(&top.section("sink")?)?];
    if source_udp.is_some() && source_udp == sink_udp {
        refuse!("source.udp and sink.udp are the same, so each packet would go round for ever; give each its own port");
    }
    let tun = tun(top)?;
    let Some(sample_rate) = sample_rate(top)? else {
        let impairment = channel.keys().find(|key| IMPAIRMENT_KEYS.contains(key)).map(|key| channel.name(key));
        let packets = source_udp.map(|_| "source.udp").or(sink_udp.map(|_| "sink.udp")).or(tun.map(|_| "network.tun"));
        let adaptive = link.is_adaptive().then_some("link.rate = \"adaptive\"");
        let Some(key) = impairment.or(packets.or(adaptive).map(str::to_owned)) else { return Ok(None) };
        refuse!("{key} needs a framed link; add a [radio] table with transmit = \"virtual\" and receive = \"virtual\"");
    };
    let format = radio.text("format")?.map(|typed| Datatype::named("radio.format", typed).map(|_| typed.to_owned()));
    let mut settings = Settings {
        transmit: end(&radio, "transmit")?,
        receive: end(&radio, "receive")?,
        sample_rate,
        tuning: tuning_keys::read(&radio)?.for_antennas(link.tx(), link.rx())?,
        format: format.transpose()?,
        feedback: FeedbackPath::Local,
        retransmit: radio.get("retransmit", "true or false", Value::as_bool)?.unwrap_or(false),
        feedback_loss: radio
            .real("feedback_loss")?
            .map(|share| within("radio.feedback_loss", share, 0.0..=1.0))
            .transpose()?,
        feedback_delay: feedback_delay(&radio, sample_rate)?,
        most_samples: u64::MAX,
        impairments: impairments(&channel, sample_rate)?,
        faults: faults(&radio)?,
        source,
        sink,
        source_udp,
        sink_udp,
        tun,
    };
    let format = Format::new(link)?;
    check_ends(&settings)?;
    settings.feedback = feedback_path(&radio, &settings, &format)?;
    settings.tuning.is_prompt = settings.is_station();
    if settings.retransmit && settings.transmit.is_some() && !settings.has_feedback() {
        refuse!(
            "radio.retransmit needs feedback from the receiver; set radio.feedback to a port, or with both directions to \"air\""
        );
    }
    Ok(Some(settings))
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

/// The key `udp` of `[source]` or `[sink]`.
fn udp(table: &Section<'_>) -> Result<Option<SocketAddr>> {
    let address =
        table.get("udp", "a port on loopback, or an IP address and a port such as \"192.0.2.1:5000\"", address)?;
    if address.is_some() && table.text("file")?.is_some() {
        refuse!("{} and {} are both given; keep one of the two keys", table.name("udp"), table.name("file"));
    }
    Ok(address)
}

fn end(radio: &Section<'_>, key: &str) -> Result<Option<End>> {
    let Some(typed) = radio.text(key)?.map(str::trim) else { return Ok(None) };
    Ok(match (names::fold(typed).as_str(), typed.strip_prefix("file:")) {
        ("" | "none", _) => None,
        ("virtual", _) => Some(End::Virtual),
        (_, Some(path)) => Some(End::File(path.into())),
        _ => Some(End::Device(Address::parse(&radio.name(key), typed)?)),
    })
}

fn impairments(channel: &Section<'_>, sample_rate: f64) -> Result<Impairments> {
    let dc_offset = channel.get("dc_offset", "a number or [re, im]", complex)?.unwrap_or_default();
    within("the size of channel.dc_offset", dc_offset.norm(), 0.0..=1.0)?;
    Ok(Impairments {
        cfo_hz: within(
            "channel.cfo_hz",
            channel.real("cfo_hz")?.unwrap_or(0.0),
            -sample_rate / 2.0..=sample_rate / 2.0,
        )?,
        clock_ppm: within("channel.clock_ppm", channel.real("clock_ppm")?.unwrap_or(0.0), -1000.0..=1000.0)?,
        phase_noise_hz: within(
            "channel.phase_noise_hz",
            channel.real("phase_noise_hz")?.unwrap_or(0.0),
            0.0..=sample_rate,
        )?,
        iq_image_db: channel
            .real("iq_image_db")?
            .map(|db| within("channel.iq_image_db", db, -200.0..=0.0))
            .transpose()?,
        dc_offset,
        adc_bits: channel.count("adc_bits")?.map(|bits| within("channel.adc_bits", bits, 1..=22)).transpose()?,
    })
}

fn feedback_delay(radio: &Section<'_>, sample_rate: f64) -> Result<Option<u64>> {
    let samples_a_millisecond = 1e-3 * sample_rate;
    let allowed = 0.0..=(MOST_DELAY_SAMPLES as f64 / samples_a_millisecond).floor();
    let milliseconds = radio.real("feedback_delay_ms")?.map(|typed| within("radio.feedback_delay_ms", typed, allowed));
    Ok(milliseconds.transpose()?.map(|milliseconds| (milliseconds * samples_a_millisecond).round() as u64))
}

fn faults(radio: &Section<'_>) -> Result<Faults> {
    let every = radio.count("overrun_every")?.map(|samples| within("radio.overrun_every", samples, 1..=u64::MAX));
    Ok(Faults { overrun_every: every.transpose()?, stall_after: radio.count("stall_after")? })
}

fn check_ends(settings: &Settings) -> Result<()> {
    let Settings { transmit, receive, tuning, .. } = settings;
    let [sends, hears] = [transmit, receive].map(|end| matches!(end, Some(End::Device(_))));
    if transmit.is_none() && receive.is_none() {
        refuse!(
            "[radio] names no end; set radio.transmit, radio.receive or both, to \"virtual\", \"file:PATH\" or a radio"
        );
    } else if (transmit == &Some(End::Virtual)) != (receive == &Some(End::Virtual)) {
        refuse!(
            "a virtual radio hears only itself; set radio.transmit and radio.receive both to \"virtual\", or the unused end to \"none\""
        );
    } else if sends && tuning.tx.frequency.is_none() || hears && tuning.rx.frequency.is_none() {
        refuse!("radio.frequency is missing; a radio needs one, in Hz, and to transmit one that you may use");
    } else if sends && tuning.tx.gain.is_none() {
        refuse!("radio.tx_gain is missing, and nothing is sent without it; add it, in dB, and begin low");
    }
    Ok(())
}

/// One end alone on a real radio uses the default port. Two ends in one process, and files, need none.
fn feedback_path(radio: &Section<'_>, settings: &Settings, format: &Format) -> Result<FeedbackPath> {
    let key = radio.text("feedback_key")?.unwrap_or_default().to_owned();
    let udp = |address: SocketAddr| FeedbackPath::Udp(Socket { address, key: key.clone() });
    let wanted = "a port, an address such as \"192.0.2.1:52180\", \"air\" or \"none\"";
    let typed = radio.get("feedback", wanted, |value| match value.as_str().map(names::fold).as_deref() {
        Some("none") => Some(FeedbackPath::Local),
        Some("air") => Some(FeedbackPath::Air),
        _ => address(value).map(udp),
    })?;
    let alone =
        matches!((&settings.transmit, &settings.receive), (Some(End::Device(_)), None) | (None, Some(End::Device(_))));
    let path =
        typed.unwrap_or(if alone { udp((Ipv4Addr::LOCALHOST, FEEDBACK_PORT).into()) } else { FeedbackPath::Local });
    let has_both = settings.transmit.is_some() && settings.receive.is_some();
    match &path {
        FeedbackPath::Local => return Ok(path),
        FeedbackPath::Air if !has_both => refuse!(
            "radio.feedback = \"air\" needs both directions; set radio.transmit and radio.receive. For a half-duplex radio, give radio.feedback a UDP port"
        ),
        FeedbackPath::Air if settings.has_device() && !settings.has_two_frequencies() => refuse!(
            "radio.feedback = \"air\" needs two frequencies; set radio.tx_frequency and radio.rx_frequency well apart, and swap them at the other end"
        ),
        FeedbackPath::Udp(_) if has_both && !settings.hears_itself() => refuse!(
            "radio.feedback over UDP serves one direction, and radio.tx_frequency and radio.rx_frequency make two; set radio.feedback = \"air\""
        ),
        FeedbackPath::Udp(Socket { address, key }) if !address.ip().is_loopback() && key.len() < SHORTEST_KEY => {
            refuse!(
                "radio.feedback = \"{address}\" is not on loopback; give both ends one radio.feedback_key of {SHORTEST_KEY} characters or more"
            )
        }
        FeedbackPath::Udp(_) if !format.gives_advice() && !settings.retransmit => return Ok(FeedbackPath::Local),
        _ => {}
    }
    let plan_bytes = format.planned.as_ref().map_or(0, |mode| Plan::most_bytes(&mode.link));
    if plan_bytes + MOST_OTHER_BYTES > feedback::MESSAGE_BYTES {
        refuse!(
            "radio.feedback cannot carry this link's plan of {plan_bytes} bytes; use fewer subcarriers or antennas, or both ends in one process"
        );
    }
    Ok(path)
}

/// The name of the interface, if there is to be one.
fn tun(top: &Section<'_>) -> Result<Option<String>> {
    let Some(name) = top.section("network")?.text("tun")?.map(str::trim).filter(|name| names::fold(name) != "none")
    else {
        return Ok(None);
    };
    tunnel::check_name(name)?;
    for table in [top.section("source")?, top.section("sink")?] {
        if let Some(key) = table.keys().next() {
            refuse!("network.tun and {} both give the link's data; keep one of the two keys", table.name(key));
        }
    }
    Ok(Some(name.to_owned()))
}
