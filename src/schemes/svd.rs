//! Plain SVD precoding, the baseline: the weakest subchannel decides the error rate.

use super::rule::{PairDesign, Rule};
use super::{Codebook, Scheme};

pub const SCHEME: Scheme = Scheme {
    name: "svd",
    summary: "equal power and the same QAM on each subchannel; no pairing",
    codebook: Codebook::Plain,
    rule: |setting| Rule::Fixed(vec![PairDesign::PLAIN; setting.pairs]),
};
