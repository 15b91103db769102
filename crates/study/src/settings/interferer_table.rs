//! A table of `[[channel.interferers]]`.

use pairwave_core::Result;
use pairwave_core::internal::channel::{Hops, Interferer, Waveform};
use pairwave_core::internal::errors::refuse;
use pairwave_core::internal::link::INTERFERER_DB;
use pairwave_core::internal::names;
use toml::Value;

use super::forms::*;

tables! {
    struct InterfererTable {
        /// What it sends: a `tone`; `noise`, which is Gaussian with a flat spectrum; `clicks`, which is impulsive noise; or a `file`.
        kind: Needed<Kind> = choice(KINDS).needed("\"tone\""),
        /// Its power while it is on, over the wanted signal's mean power at the strongest receive antenna.
        level_db: f64 = quantity(Decibel).within(INTERFERER_DB).or(0),
        /// Its centre frequency, from the wanted signal's carrier. `clicks` have none.
        offset_hz: f64 = quantity(Hertz).range("± half the sample rate").or(0),
        /// The width of the spectrum of `noise`.
        bandwidth_hz: Option<f64> = quantity(Hertz).range("0.0001 to 1 times the sample rate").optional("the sample rate"),
        /// How long it is on in each period.
        on_ms: Option<f64> = quantity(Milliseconds).range("a sample to `period_ms`").optional("always; 8 samples for `clicks`"),
        /// The time from one burst, click or hop to the next.
        period_ms: Option<f64> = quantity(Milliseconds).optional("none; 2,500 samples for `clicks`"),
        /// A new frequency in each period, added to `offset_hz`. A count spreads so many channels over the link's band, and picks
        /// one at random. A list of offsets in Hz is followed in order. `clicks` do not hop.
        hops: Option<Hops> = Form::new("a count such as 8, or a list of offsets such as [-4e6, 1e6]", hops).optional("none"),
        /// The recording that the kind `file` plays in a loop.
        file: Needed<String> = verbatim().needed("\"wifi.sigmf-meta\""),
        given: Vec<String> = given_keys(),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Tone,
    Noise,
    Clicks,
    File,
}

const KINDS: [(&str, Kind); 4] =
    [("tone", Kind::Tone), ("noise", Kind::Noise), ("clicks", Kind::Clicks), ("file", Kind::File)];

impl Kind {
    fn takes(self, key: &str) -> bool {
        match key {
            "bandwidth_hz" => self == Self::Noise,
            "file" => self == Self::File,
            "offset_hz" | "hops" => self != Self::Clicks,
            _ => true,
        }
    }
}

/// The form of `channel.interferers`.
pub fn interferers() -> Form<Vec<Interferer>> {
    table().then(build).list("a list of tables, each under a line [[channel.interferers]] or like [{kind = \"tone\", offset_hz = \"3M\"}], with words and units in quotes")
}

/// The link checks what depends on its sample rate.
fn build(name: &str, table: InterfererTable) -> Result<Interferer> {
    let InterfererTable { kind, level_db, offset_hz, bandwidth_hz, on_ms, period_ms, hops, file, given } = table;
    let kind = kind?;
    if let Some(key) = given.iter().find(|key| !kind.takes(key)) {
        refuse!("{name}.{key} has no effect on kind \"{}\"; remove it", names::name_of(&KINDS, &kind));
    }
    let waveform = match kind {
        Kind::Tone => Waveform::Tone,
        Kind::Noise => Waveform::Noise { bandwidth_hz },
        Kind::Clicks => Waveform::Clicks,
        Kind::File => Waveform::File { path: file?, samples: Default::default() },
    };
    Ok(Interferer { waveform, level_db, offset_hz, on_ms, period_ms, hops })
}

fn hops(value: &Value) -> Option<Hops> {
    match value {
        Value::Integer(count) => usize::try_from(*count).ok().map(Hops::Count),
        other => as_list(other, |offset| as_quantity(offset, Hertz)).map(Hops::List),
    }
}
