//! The keys that say how two stations share the air, and the `[traffic]` table of two simulated ones.

use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::framed::mac::MAX_PACKET_BYTES;
use pairwave_core::internal::framed::phy::CallSign;
use pairwave_core::internal::names;
use pairwave_study::internal::settings::forms::*;
use toml::Value;

use crate::host::traffic::MIN_PACKET_BYTES;
use crate::radio::settings::{End, FeedbackPath, PairSettings, Settings};

const TURNAROUND_MS: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum DuplexName {
    Frequency,
    Time,
}

tables! {
    /// Keys of `[radio]`.
    pub struct DuplexKeys {
        /// How two stations share the air: `frequency` gives each direction its own, and `time` takes turns on `radio.frequency`.
        duplex: Option<DuplexName> =
            Form::new("\"frequency\" or \"time\"", duplex).optional("`time` if both ends are one HackRF, else `frequency`"),
        /// The station's call sign, which it sends in the clear: up to 16 letters, digits, `/` or `-`.
        call_sign: Option<CallSign> =
            Form::new("1 to 16 letters, digits, \"/\" or \"-\", in quotes", call_sign).optional("none"),
        /// The time that each of two simulated radios takes to change its direction.
        turnaround_ms: Option<f64> = quantity(Milliseconds).within(0.0..=300.0).optional(&TURNAROUND_MS.to_string()),
        /// The share of the frames that the virtual medium erases between two simulated stations.
        frame_loss: Option<f64> = real().within(0.0..=1.0).optional("0"),
    }

    /// What two simulated stations are offered.
    pub struct TrafficTable {
        /// The bits a second from the first station to the second, or `full` for as many as the link takes.
        forward: f64 = load().or("full"),
        /// The same from the second station to the first.
        reverse: f64 = load().or("full"),
        /// The size of each packet.
        packet_bytes: u64 = count().within(MIN_PACKET_BYTES as u64..=MAX_PACKET_BYTES as u64).or(1400),
        given: Vec<String> = given_keys(),
    }
}

fn duplex(value: &Value) -> Option<DuplexName> {
    match names::fold(value.as_str()?).as_str() {
        "frequency" => Some(DuplexName::Frequency),
        "time" => Some(DuplexName::Time),
        _ => None,
    }
}

fn call_sign(value: &Value) -> Option<CallSign> {
    CallSign::new(value.as_str()?.trim().as_bytes())
}

fn load() -> Form<f64> {
    Form::new("bits a second from 0 up, such as 100e3, or \"full\"", |value| {
        let is_full = value.as_str().is_some_and(|text| names::fold(text) == "full");
        if is_full { Some(f64::INFINITY) } else { as_quantity(value, Count).filter(|load| *load >= 0.0) }
    })
}

impl TrafficTable {
    /// One of its keys that has been given.
    pub fn given_key(&self) -> Option<String> {
        self.given.first().map(|key| format!("traffic.{key}"))
    }
}

impl DuplexKeys {
    /// Puts the keys into `settings`, whose ends have been checked. `feedback` is what `radio.feedback` was given as.
    pub fn apply(
        &self,
        traffic: &TrafficTable,
        feedback: Option<&FeedbackPath>,
        settings: &mut Settings,
    ) -> Result<()> {
        let by_default = settings.has_one_half_duplex_radio();
        let takes_turns = self.duplex.map_or(by_default, |duplex| duplex == DuplexName::Time);
        if takes_turns {
            check_turns(feedback, settings)?;
        }
        settings.tuning.takes_turns = takes_turns;
        settings.call_sign = self.call_sign;
        let is_two_way = takes_turns || self.duplex.is_some() && matches!(feedback, Some(FeedbackPath::Air));
        if !(settings.is_virtual() && is_two_way) {
            let own = [self.turnaround_ms.map(|_| "turnaround_ms"), self.frame_loss.map(|_| "frame_loss")];
            let simulated =
                own.into_iter().flatten().map(|key| format!("radio.{key}")).chain(traffic.given_key()).next();
            return simulated.map_or(Ok(()), |key| {
                refuse!(
                    "{key} is for two stations on the virtual radio, as in the flowgraph `two-way`; remove it. For real radios, begin with the flowgraph `modem` or `hackrf`"
                )
            });
        }
        let turnaround = 1e-3 * self.turnaround_ms.unwrap_or(TURNAROUND_MS) * settings.sample_rate;
        settings.pair = Some(PairSettings {
            turnaround: takes_turns.then_some(turnaround.round() as u64),
            frame_loss: self.frame_loss.unwrap_or(0.0),
            loads: [traffic.forward, traffic.reverse],
            packet_bytes: traffic.packet_bytes as usize,
        });
        check_pair(settings)
    }
}

/// Refuses what cannot go with taking turns.
fn check_turns(feedback: Option<&FeedbackPath>, settings: &Settings) -> Result<()> {
    let Settings { transmit, receive, tuning, .. } = settings;
    if transmit.is_none() || receive.is_none() {
        refuse!(
            "radio.duplex = \"time\" needs both directions; set radio.transmit and radio.receive to the same radio"
        );
    } else if transmit.iter().chain(receive).any(|end| matches!(end, End::File(_))) {
        refuse!(
            "radio.duplex = \"time\" needs a radio or \"virtual\", as a recording or a pipe of samples keeps no time; set radio.duplex = \"frequency\""
        );
    } else if tuning.tx.frequency != tuning.rx.frequency {
        refuse!(
            "radio.duplex = \"time\", which a HackRF needs, takes turns on one frequency; set radio.frequency, and remove radio.tx_frequency and radio.rx_frequency"
        );
    } else if !matches!(feedback, None | Some(FeedbackPath::Air)) {
        refuse!("radio.duplex = \"time\", which a HackRF needs, sends its feedback by air; remove radio.feedback");
    }
    Ok(())
}

/// Refuses what two simulated stations cannot do.
fn check_pair(settings: &Settings) -> Result<()> {
    let unusable = [
        settings.source_udp.map(|_| "source.udp"),
        settings.sink_udp.map(|_| "sink.udp"),
        settings.tun.as_ref().map(|_| "network.tun"),
        settings.faults.overrun_every.map(|_| "radio.overrun_every"),
        settings.faults.stall_after.map(|_| "radio.stall_after"),
        settings.feedback_delay.map(|_| "radio.feedback_delay_ms"),
        settings.feedback_loss.map(|_| "radio.feedback_loss"),
    ];
    if let Some(key) = unusable.into_iter().flatten().next() {
        refuse!(
            "{key} does not go with two stations on the virtual radio, which radio.duplex makes; remove it, and see [traffic], radio.turnaround_ms and radio.frame_loss"
        );
    } else if settings.sink.is_some() && settings.source.is_none() {
        refuse!("sink.file needs source.file here, as the two simulated stations otherwise carry [traffic]; give both");
    }
    Ok(())
}
