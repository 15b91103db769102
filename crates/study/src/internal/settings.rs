//! The tables of flowgraph files and result files, and how a table's keys are declared.

pub use crate::settings::forms::Declaration;
pub use crate::settings::{
    FileKeys, Key, LinkTables, MODELS, SampleRateKey, Section, Supplied, SuppliedChannel, Table, Unit, foreign_keys,
    forms, parse_count,
};
