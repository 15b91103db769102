//! What the blocks, the command, the Python module and the papers' figures need of the study layer, beyond its released API.
//!
//! This module serves pairwave's own crates, all of which depend on the exact same version. The promise that released items keep
//! working does not cover it: anything here may change in any release.
//!
//! A trait named `…Ext` lends the private methods of a released type. Import it to call them.

pub mod settings;

/// Studies whose curves come from flowgraph files, and the files of their results.
pub mod sweeps {
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;

    use pairwave_core::internal::extension_trait;

    pub use crate::comparison::{Curve, MAX_THREADS};
    pub use crate::draws::{few_draws_warning, loop_note, unequal_scales_warning};
    pub use crate::sweep::ParallelRun;
    pub use crate::tabulated::TabulatedRule;
    use crate::{Comparison, Destination, Link, Result, SweepResults};

    extension_trait! {
        /// The curves of a [`Comparison`].
        pub trait ComparisonExt for Comparison {
            /// A comparison of these curves, to be run on so many threads.
            fn of_curves(curves: Vec<Curve>, threads: usize) -> Self;
            /// A flag that, once it is set, makes a [`Capacity`](crate::Capacity) of it give up.
            fn stop_flag(&self) -> Arc<AtomicBool>;
            /// Its curves.
            fn curves(&self) -> &[Curve];
            /// Each curve's index with its link at each of `snrs`, or at its own SNR if there are none.
            fn points(&self, snrs: &[f64]) -> Result<Vec<(usize, Link)>>;
        }
    }

    extension_trait! {
        /// Keeps a file of [`SweepResults`] from being overwritten.
        pub trait SweepResultsExt for SweepResults {
            /// Refuses a destination that holds anything but an earlier sum of this study.
            fn check_may_replace(&self, out: &Destination) -> Result<()>;
            /// Refuses a destination that holds a sweep's result, even a damaged or a newer one.
            fn check_none_in(destination: &Destination) -> Result<()>;
        }
    }
}

/// Making the report of a run.
pub mod reports {
    use pairwave_core::Tally;
    use pairwave_core::internal::channel::Traffic;
    use pairwave_core::internal::extension_trait;

    pub use crate::report::gaps::Gaps;
    use crate::{Change, Link, Report};

    extension_trait! {
        /// Makes a [`Report`].
        pub trait ReportExt for Report {
            /// The report of a link that has counted and sent this much in so many seconds.
            fn new(link: &Link, tally: &Tally, traffic: Traffic, seconds: f64) -> Self;
        }
    }

    extension_trait! {
        /// Makes a [`Change`].
        pub trait ChangeExt for Change {
            /// A change of `setting` at the moment of `report`.
            fn at(report: &Report, setting: String) -> Self;
        }
    }
}

/// The results of a sweep of framed links: goodput beside capacity.
pub mod goodput {
    pub use crate::goodput::{GoodputPoint, GoodputResults, Setup, capacity_bits_per_sample, files_digest};
}

/// What `pairwave inspect` shows of a channel file.
pub mod inspection {
    pub use crate::inspection::{ByAxis, Channel, Gains, Inspection, Listed, PairingGain, Spread, pairing_gains};
}

/// Captures that were saved as arrays.
pub mod captures {
    pub use crate::channel_file::capture::{is_array_file, read_capture};
}

/// Theory beyond the released [`theory`](crate::theory).
pub mod theory {
    pub use crate::asymptote::x_code_asymptote_at;
}
