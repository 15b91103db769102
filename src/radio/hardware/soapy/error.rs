//! SoapySDR's error codes, and what they mean to us.

use std::ffi::c_int;
use std::fmt::Display;

use super::super::driver::{Cause, DriverError};

// The codes of `SoapySDR/Errors.h`.
pub const TIMEOUT: c_int = -1;
pub const CORRUPTION: c_int = -3;
pub const OVERFLOW: c_int = -4;
pub const NOT_SUPPORTED: c_int = -5;
pub const TIME_ERROR: c_int = -6;
pub const UNDERFLOW: c_int = -7;

/// The environment variable that names the library's file, where the system does not find it.
pub const LIBRARY_VARIABLE: &str = "PAIRWAVE_SOAPYSDR";

const HOW_TO_INSTALL: &str = if cfg!(target_os = "macos") {
    "run `brew install soapysdr`, and install your radio's module, such as `soapyuhd`"
} else if cfg!(windows) {
    "install radioconda or PothosSDR, and put its `bin` folder on PATH"
} else {
    "install your radio's module, which brings the library: on Debian or Ubuntu `sudo apt install soapysdr-module-uhd` for a USRP, or `soapysdr-module-all`"
};

#[derive(Clone, Debug)]
pub struct Error {
    /// One of the codes above, or another number for any other failure.
    pub code: c_int,
    /// Empty unless the driver has thrown an exception.
    pub message: String,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn other(message: impl Display) -> Self {
        Self { code: 0, message: message.to_string() }
    }

    pub fn not_installed() -> Self {
        Self::other(match std::env::var_os(LIBRARY_VARIABLE) {
            Some(path) => {
                format!("{LIBRARY_VARIABLE} = {path:?} is no SoapySDR 0.8 library; unset it, and {HOW_TO_INSTALL}")
            }
            None => format!("SoapySDR 0.8 is not installed; {HOW_TO_INSTALL}"),
        })
    }
}

impl From<Error> for DriverError {
    fn from(error: Error) -> Self {
        let (cause, meaning) = match error.code {
            TIMEOUT => (Cause::Timeout, "timeout"),
            OVERFLOW => (Cause::SamplesLost, "overflow"),
            CORRUPTION => (Cause::SamplesLost, "corrupt packet"),
            UNDERFLOW => (Cause::Underflow, "underflow"),
            TIME_ERROR => (Cause::Underflow, "a command came after its time"),
            NOT_SUPPORTED => (Cause::Unsupported, "not supported"),
            _ => (Cause::Other, "stream error"),
        };
        Self { cause, message: if error.message.is_empty() { meaning.to_owned() } else { error.message } }
    }
}
