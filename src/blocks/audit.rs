//! Warns of the two mistakes that are easy to make with a stream of the user's own estimates.

use futuresdr::runtime::dev::prelude::*;
use pairwave_core::internal::math::digest;
use pairwave_core::internal::stages;
use pairwave_core::internal::stages::Records;

use super::Probe;
use crate::Link;

/// The precoder's tag with a digest of the order in which its plan has the subchannels.
const ORDER: &str = "subchannel_order";

const OTHER_ORDER: &str = "the two ends follow plans that sort their subchannels differently, so the bits are wrong. Two \
    Planners agree only on the very same estimate; feed both ends from one, or use PairTransmitter and PairReceiver";
const FEW_ESTIMATES: &str = "the estimates ran out long before the data, as each holds for only `coherence` words. Set the \
    link's coherence to the words between two estimates, or use PairTransmitter and PairReceiver, whose estimates hold until \
    they are replaced";

pub struct Audit {
    /// The reals of an OFDM plan that give the order.
    order: std::ops::Range<usize>,
    is_transmitter: bool,
    latest_order: Option<usize>,
    pub warnings: Probe<Vec<String>>,
}

impl Audit {
    /// `None` unless the link runs on the user's estimates.
    pub fn new(link: &Link, is_transmitter: bool) -> Option<Self> {
        let order = stages::subchannel_order(link)?;
        Some(Self { order, is_transmitter, latest_order: None, warnings: Probe::default() })
    }

    fn warn(&self, warning: &str) {
        self.warnings.update(|warnings| {
            if !warnings.iter().any(|earlier| earlier == warning) {
                warn!("pairwave: {warning}");
                warnings.push(warning.to_owned());
            }
        });
    }

    fn order_of(&self, plans: Records<'_>, word: usize) -> usize {
        digest(plans.of_word(word)[self.order.clone()].iter().map(|place| u64::from(place.to_bits()))) as usize
    }

    /// Compares the order that came in `tags` with this end's, or gives the tags that tell it. A word has `items` on the input.
    pub fn follow(&mut self, plans: Records<'_>, words: usize, items: usize, tags: &[ItemTag]) -> Vec<ItemTag> {
        if self.order.is_empty() {
            return Vec::new();
        }
        for ItemTag { index, tag } in tags {
            if matches!(tag, Tag::NamedUsize(name, order) if name == ORDER && *order != self.order_of(plans, index / items))
            {
                self.warn(OTHER_ORDER);
            }
        }
        let told = if self.is_transmitter { words } else { 0 };
        // In the middle of its word, a tag stays within it through the delay of a filter.
        let tell = |word: usize| {
            let order = self.order_of(plans, word);
            let tag = || ItemTag { index: word * items + items / 2, tag: Tag::NamedUsize(ORDER.to_owned(), order) };
            (self.latest_order.replace(order) != Some(order)).then(tag)
        };
        (0..told).filter_map(tell).collect()
    }

    /// The stream of estimates has ended after `count`, and the last has held for as long as `held` of them should.
    pub fn check_cover(&self, count: u64, held: u64) {
        if !self.is_transmitter && count > 1 && held > 2 * count {
            self.warn(FEW_ESTIMATES);
        }
    }
}
