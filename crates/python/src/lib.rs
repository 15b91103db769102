//! `pairwave._native`: the core and the study crate on contiguous arrays and JSON text.
//!
//! The Python package beside it checks shapes, converts types and cuts the work into fragments. Every call that computes releases
//! the GIL.

mod channel;
mod code;
mod errors;
mod frames;
mod link;
mod sounding;
mod studies;
mod waiting;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::code::Code;
    #[pymodule_export]
    use crate::frames::{FrameReceiver, FrameSender};
    #[pymodule_export]
    use crate::link::{Ends, Link, Rule, link_keys, rule_grid};
    #[pymodule_export]
    use crate::sounding::{Sounder, read_capture};
    #[pymodule_export]
    use crate::studies::{Sweep, capacity, crossings, load_sweep, parse_snrs, save, save_sweep, sweep_figure};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
