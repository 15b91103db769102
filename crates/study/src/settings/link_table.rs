//! The tables that describe a link, and the checked link that they give.

use pairwave_core::internal::channel::ChannelModelExt;
use pairwave_core::internal::errors::{refuse, within};
use pairwave_core::internal::framed::phy::default_active;
use pairwave_core::internal::link::{
    BLOCK_BITS, DEFAULT_BLOCK_BITS, DEFAULT_ITERATIONS, FECS, HERTZ, ITERATIONS, LinkBuilderExt, LinkExt, MAX_ANTENNAS,
    MAX_SUBCARRIERS, MDS_SYMBOLS, Measure, SNR_DB, SPREAD_SIZE, STANDARD_BLOCK_BITS, Scheme,
};
use pairwave_core::internal::names;
use pairwave_core::{Detection, Fec, Link, LinkBuilder, LlrRule, Pairing, Power, Qam, Result};
use toml::Value;

use super::channel_table::{ChannelTable, Coherence, SuppliedChannel};
use super::forms::*;

const DEFAULT_SAMPLE_RATE: f64 = 20e6;

tables! {
    /// All keys that decide a [`Link`].
    pub struct LinkTables {
        link: LinkTable = table_or_empty(),
        channel: ChannelTable = table_or_empty(),
        ofdm: Option<OfdmTable> = table().optional("a flat link"),
        spread: Option<SpreadTable> = table().optional("its keys' defaults"),
        mds: Option<MdsTable> = table().optional("none"),
        radio: Option<SampleRateKey> = table().optional("an ideal link"),
        run: SeedKey = table_or_empty(),
    }

    struct LinkTable {
        /// The precoder or the code. `pairwave list` has the names.
        scheme: Needed<Scheme> = text().then(|_, typed| Scheme::named(&typed)).needed("\"x-precoder\""),
        /// Transmit antennas. An open-loop scheme allows fewer.
        tx: Option<usize> = size().range(span(&(1..=MAX_ANTENNAS))).optional("the channel's, or else `rx`, or else 1"),
        /// Receive antennas.
        rx: Option<usize> = size().within(1..=MAX_ANTENNAS).optional("the channel's, or else `tx`, or else 1"),
        /// `fixed`, or `adaptive` for a framed link that chooses its own modulation and code rate. It then ignores the keys for those.
        rate: Rate = choice([("fixed", Rate::Fixed), ("adaptive", Rate::Adaptive)]).or("fixed"),
        /// Bits in a channel use, over all streams. A fixed rate needs this or `modulation`.
        bits_per_use: Option<usize> = size().optional("by `modulation`"),
        /// The constellation of each stream.
        modulation: Option<Qam> = modulation().range(span(&(Qam::QAM4..=Qam::QAM256))).optional("by `bits_per_use`"),
        /// The eigenmodes that carry data, the strongest first.
        streams: Option<usize> = size().range("1 to min(`tx`, `rx`)").optional("all"),
        /// Which subchannels are coded together: `x`, `conjectured`, `hungarian`, `random` or `best`.
        pairing: Pairing = name().or("x"),
        /// The power allocation among the pairs: `equal`, `waterfilling` or `optimal`.
        power: Option<Power> = name().optional("`equal`; `optimal` for `x-capacity`"),
        /// The detector of an open-loop scheme. `ml` is exact maximum likelihood.
        detector: Detection = name().or("ml"),
        /// The real dimensions that the detector `zf-dfe` searches.
        sphere_levels: Option<usize> = size().range("0 to twice the symbols of a codeword").optional("half of them"),
        /// The error-correcting code. With `none`, the other `fec_` keys are allowed and ignored, so that a sweep can vary the code.
        fec: Option<Fec> = fec().or("none"),
        /// Information bits in a code block. It is rounded so that data and parity are whole bytes.
        fec_bits: Option<usize> = size().unit(Count).range(format!("{}; from {} for `ldpc-K/N`", span(&BLOCK_BITS), STANDARD_BLOCK_BITS.start()))
            .optional(&format!("{DEFAULT_BLOCK_BITS}; the most at an adaptive rate")),
        /// The most iterations of the decoder on a code block.
        fec_iterations: Option<usize> = size().range(span(&ITERATIONS)).optional(&DEFAULT_ITERATIONS.to_string()),
        /// How the soft detectors work out LLRs: `exact`, `fast` or `max-log`.
        llr: Option<LlrRule> = name().optional("`exact`; `fast` in frames, and for a coded space-time or spread link"),
        /// Which mutual information `capacity` shows: that of `bits` or of `symbols`.
        measure: Option<Measure> = name().optional("`bits` with a code, else `symbols`"),
    }

    struct OfdmTable {
        /// The FFT size.
        subcarriers: Needed<usize> = size().within(1..=MAX_SUBCARRIERS).needed("64"),
        /// The length of the cyclic prefix, in samples.
        cyclic_prefix: Needed<usize> = size().range("0 to `subcarriers`").needed("16"),
        /// The subcarriers that are used, centred on DC. An even count leaves DC empty.
        active: Option<usize> = size().range("1 to `subcarriers`").optional("all; those of a measured file; 13/16 of them on a framed link"),
        /// Samples a second. The channel model `tdl` needs it.
        sample_rate: Option<f64> = quantity(Hertz).within(HERTZ).optional("`radio.sample_rate`"),
    }

    struct SpreadTable {
        /// The size of the transform of `hadamard` and `fourier`.
        size: usize = size().range(span(&SPREAD_SIZE)).or(4),
        /// Whether the transform is the rotated one.
        rotated: bool = flag().or(false),
    }

    struct MdsTable {
        /// Symbols in a codeword.
        m: Needed<usize> = size().range(span(&MDS_SYMBOLS)).needed("4"),
        /// Bits in a codeword: those of m − d + 1 symbols of square QAM.
        n: Needed<usize> = size().needed("8"),
        /// The diversity order.
        d: Needed<usize> = size().range("2 to `m`").needed("3"),
        /// The rows of the generator's parity part, as strings of 0 and 1.
        matrix: Option<Vec<Vec<bool>>> =
            Form::new("a row", parity_row).list("a list of rows, each like \"0110\" or [0, 1, 1, 0]").optional("searched for"),
    }

    /// The key of `[radio]` that the link itself needs.
    pub struct SampleRateKey {
        /// Samples a second. A radio or a recording at another rate is refused.
        pub sample_rate: Option<f64> =
            quantity(Hertz).within(HERTZ).optional(&format!("`ofdm.sample_rate`, or else {DEFAULT_SAMPLE_RATE}")),
    }

    struct SeedKey {
        /// The seed of the data, the channel draws and the noise.
        seed: u64 = count().or(1),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Rate {
    Fixed,
    Adaptive,
}

/// A name, or the number of points.
fn modulation() -> Form<Qam> {
    let name = |value: &Value| value.as_integer().map(|points| points.to_string()).or(value.as_str().map(Into::into));
    Form::new("a name such as \"16qam\"", name).then(|_, name| name.parse())
}

fn fec() -> Form<Option<Fec>> {
    let listed: Vec<&str> = FECS.iter().map(|named| named.0).chain(["ldpc-K/N", "none"]).collect();
    text().range(names::either(&listed)).then(|_, typed| match names::fold(&typed).as_str() {
        "none" => Ok(None),
        _ => typed.parse().map(Some),
    })
}

fn parity_row(row: &Value) -> Option<Vec<bool>> {
    let bit = |digit: i64| (0..=1).contains(&digit).then_some(digit == 1);
    match row.as_str() {
        Some(digits) => digits.chars().filter(|c| !c.is_whitespace()).map(|c| bit(c.to_digit(2)?.into())).collect(),
        None => as_list(row, |digit| bit(digit.as_integer()?)),
    }
}

/// What a caller has that tables cannot hold.
#[derive(Default)]
pub struct Supplied {
    /// In place of `link.scheme`.
    pub scheme: Option<LinkBuilder>,
    /// In place of `channel.model` and `channel.file`.
    pub channel: Option<SuppliedChannel>,
}

/// Calls a builder's `setter` if there is a `value`.
fn set<T>(builder: LinkBuilder, setter: fn(LinkBuilder, T) -> LinkBuilder, value: Option<T>) -> LinkBuilder {
    value.into_iter().fold(builder, setter)
}

impl LinkTables {
    /// The link. It may be one that is only a bound on the mutual information.
    pub fn build(&self, supplied: Supplied) -> Result<Link> {
        let Self { link, channel, .. } = self;
        let (mut builder, scheme) = match supplied.scheme {
            Some(builder) => (builder, None),
            None => link.scheme.clone().map(|scheme| (Link::builder(scheme.name()), Some(scheme)))?,
        };
        if let Some(spread) = &self.spread {
            builder = builder.spread(spread.size, spread.rotated);
        }
        if let Some(MdsTable { m, n, d, matrix }) = &self.mds {
            builder = set(builder.mds(m.clone()?, n.clone()?, d.clone()?), LinkBuilder::mds_matrix, matrix.clone());
        }
        if link.rate == Rate::Adaptive {
            builder = builder.adaptive_rate();
        } else if link.bits_per_use.is_none() && link.modulation.is_none() && !scheme.is_some_and(Scheme::has_own_rate)
        {
            refuse!("link.bits_per_use is missing; add it, or a line like `modulation = \"16qam\"`");
        }
        builder = set(builder, LinkBuilder::bits_per_use, link.bits_per_use);
        builder = set(builder, LinkBuilder::modulation, link.modulation);
        builder = set(builder, LinkBuilder::streams, link.streams);
        builder = set(builder, LinkBuilder::power, link.power);
        builder = set(builder, LinkBuilder::sphere_levels, link.sphere_levels);
        builder = set(builder, LinkBuilder::fec, link.fec);
        builder = set(builder, LinkBuilder::fec_bits, link.fec_bits);
        builder = set(builder, LinkBuilder::fec_iterations, link.fec_iterations);
        builder = set(builder, LinkBuilder::llr, link.llr);
        builder = set(builder, LinkBuilder::measure, link.measure);
        builder = builder.pairing(link.pairing).detector(link.detector).seed(self.run.seed);

        let model = channel.build(supplied.channel)?;
        let radio_rate = self.radio_sample_rate()?;
        builder = set(builder, LinkBuilder::sample_rate, radio_rate);
        if let Some(ofdm) = &self.ofdm {
            let subcarriers = ofdm.subcarriers.clone()?;
            builder = builder.ofdm(subcarriers, ofdm.cyclic_prefix.clone()?);
            let has_guard_bands = radio_rate.is_some() && model.subcarriers().is_none();
            let active = ofdm.active.or(has_guard_bands.then(|| default_active(subcarriers).max(1)));
            builder = set(builder, LinkBuilder::active_subcarriers, active);
            builder = set(builder, LinkBuilder::sample_rate, ofdm.sample_rate);
        }
        if let Some(given) = link.tx.or(link.rx) {
            let own_tx = scheme.filter(|_| link.tx.is_none()).and_then(Scheme::transmit_antennas);
            let implied = model.antennas().unwrap_or((own_tx.unwrap_or(given), given));
            builder = builder.antennas(link.tx.unwrap_or(implied.0), link.rx.unwrap_or(implied.1));
        }
        builder = match channel.coherence {
            Coherence::Words(words) => builder.coherence(words),
            Coherence::Block => builder.block_fading(),
        };
        let link = build_at_snr(builder.channel(model), channel)?;
        if self.radio.is_none() {
            link.check_known_noise()?;
        }
        Ok(link)
    }

    /// The sample rate, if there is a `[radio]` table.
    pub fn radio_sample_rate(&self) -> Result<Option<f64>> {
        let Some(radio) = &self.radio else { return Ok(None) };
        match (radio.sample_rate, self.ofdm.as_ref().and_then(|ofdm| ofdm.sample_rate)) {
            (Some(own), Some(ofdm)) if own != ofdm => {
                refuse!("radio.sample_rate = {own} differs from ofdm.sample_rate = {ofdm}; keep one of the two keys")
            }
            (own, ofdm) => Ok(Some(own.or(ofdm).unwrap_or(DEFAULT_SAMPLE_RATE))),
        }
    }

    /// `channel.file`, if it is given.
    pub fn channel_file(&self) -> Option<&str> {
        self.channel.measured.file.as_deref().ok()
    }
}

/// Eb/N0 gives the SNR only once the link's rate is known.
fn build_at_snr(builder: LinkBuilder, channel: &ChannelTable) -> Result<Link> {
    let Some(ebn0_db) = channel.ebn0_db else { return builder.snr_db(channel.snr_db.clone()?).build_for_capacity() };
    if channel.snr_db.is_ok() {
        refuse!("channel.snr_db and channel.ebn0_db both give the noise; keep one of the two keys");
    }
    let link = builder.snr_db(0.0).build_for_capacity()?;
    if link.is_adaptive() {
        refuse!("channel.ebn0_db needs a fixed rate, and link.rate is adaptive; give channel.snr_db");
    }
    let rate_db = -link.ebn0_db();
    let allowed = (SNR_DB.start() - rate_db).ceil()..=(SNR_DB.end() - rate_db).floor();
    link.with_snr_db(within("channel.ebn0_db", ebn0_db, allowed)? + rate_db)
}
