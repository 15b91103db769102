//! The real SoapySDR library, on the models of drivers in `tests/soapy`. It needs g++.
#![cfg(target_os = "linux")]

mod bench;
mod check;
#[allow(dead_code, reason = "the other tests use the rest")]
#[path = "../suite/common.rs"]
mod common;
mod faults;
mod files;
mod modem;
#[allow(dead_code, reason = "the other tests use the rest")]
#[path = "../suite/served.rs"]
mod served;
mod setup;
mod turns;
mod unattended;
