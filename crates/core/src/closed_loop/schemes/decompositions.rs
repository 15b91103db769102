//! The geometric mean decomposition (GMD) and the uniform channel decomposition (UCD). Both give all streams of a matrix one SINR.
//!
//! ```text
//! gmd:   SINR = (Π sₖ)^(1/streams)                    equal powers, zero-forcing cancellation
//! ucd:   SINR = (Π (1 + pₖ·sₖ))^(1/streams) − 1        waterfilling, unbiased MMSE cancellation
//! ```
//! The receiver decides one stream after the other, and subtracts each decision from the rest. Those SINRs hold while the decisions are
//! right. The cancellation comes before any decoder, and the LLRs do not allow for a wrong decision. In OFDM each subcarrier is decomposed
//! on its own, with the same power.
//!
//! References: Jiang, Li and Hager, "Joint transceiver design for MIMO communications using geometric mean decomposition", and
//! "Uniform channel decomposition for MIMO communications".

use super::{Diversity, Scheme, svd};
use crate::stream::Beams;

pub const GMD: Scheme = Scheme {
    name: "gmd",
    summary: "geometric mean decomposition: equal gains, and the receiver cancels its own decisions",
    beams: Beams::GeometricMean,
    diversity: Diversity::Unknown,
    ..svd::SCHEME
};

pub const UCD: Scheme = Scheme {
    name: "ucd",
    summary: "uniform channel decomposition: gmd with waterfilling and MMSE cancellation",
    beams: Beams::Uniform,
    ..GMD
};

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;
    use proptest::prelude::*;

    use crate::Link;
    use crate::link::arrays::ArrayLink;
    use crate::math::precision::widen;
    use crate::math::waterfilling::waterfill;
    use crate::testing::{cases, gaussian};

    proptest! {
        #![proptest_config(cases(60))]
        #[test]
        fn every_stream_has_the_sinr_of_the_papers_at_the_whole_power(
            seed: u64, tx in 1usize..6, rx in 1usize..6, is_uniform: bool, snr_db in 0.0..30.0f64,
        ) {
            let link = Link::builder(if is_uniform { "ucd" } else { "gmd" }).antennas(tx, rx).snr_db(snr_db).build().unwrap();
            let (streams, noise) = (tx.min(rx), 10f64.powf(-snr_db / 10.0));
            let (arrays, entries) = (ArrayLink::new(&link).unwrap(), gaussian(seed, rx * tx));
            let mut records = vec![0.0; arrays.record_length(1)];
            arrays.planner().plan(&entries, &mut records).unwrap();
            let plan = arrays.describe(&records, 1).unwrap();
            let matrix = |rows, columns, entries: &[_]| DMatrix::from_row_iterator(rows, columns, entries.iter().map(widen));
            let (channel, precoder) = (matrix(rx, tx, &entries), matrix(tx, streams, &plan.precoders));

            let snrs: Vec<f64> = channel.singular_values().iter().map(|gain| gain * gain / noise / streams as f64).collect();
            let mut powers = snrs.clone();
            waterfill(&mut powers, streams as f64);
            let factors = snrs.iter().zip(powers).map(|(snr, power)| if is_uniform { 1.0 + power * snr } else { *snr });
            let expected = factors.product::<f64>().powf(1.0 / streams as f64) - f64::from(is_uniform);

            prop_assert!((precoder.norm_squared() - 1.0).abs() < 1e-3);
            let combiner = matrix(rx, streams, &plan.combiners);
            let arriving = combiner.adjoint() * channel * precoder;
            for k in 0..streams {
                let uncancelled: f64 = (0..k).map(|j| arriving[(k, j)].norm_sqr()).sum();
                let sinr = arriving[(k, k)].norm_sqr() / (uncancelled + noise * combiner.column(k).norm_squared());
                prop_assert!((sinr / expected - 1.0).abs() < 1e-2, "stream {k}: {sinr} for {expected}");
                prop_assert!((f64::from(plan.gains[k]).powi(2) / noise / expected - 1.0).abs() < 1e-2);
            }
        }
    }
}
