//! pairwave's one error type.

use std::fmt::Display;

/// A result whose error is pairwave's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in words for the user: the key, its value and the way out.
#[derive(Clone, Debug)]
pub struct Error {
    bad_input: bool,
    message: String,
}

impl Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl Error {
    /// True if a setting or a file was at fault, false if something failed while running.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }

    #[doc(hidden)]
    pub fn input(message: impl Display) -> Self {
        Self { bad_input: true, message: message.to_string() }
    }

    #[doc(hidden)]
    pub fn failure(message: impl Display) -> Self {
        Self { bad_input: false, message: message.to_string() }
    }

    /// Puts the file or key that the error belongs to before its message.
    #[doc(hidden)]
    pub fn within(self, place: impl Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    /// Gives a subject to a message that lacks one, such as "is truncated".
    #[doc(hidden)]
    pub fn about(self, subject: impl Display) -> Self {
        Self { message: format!("{subject} {}", self.message), ..self }
    }
}

/// Returns a bad-input error, formatted like `format!`.
#[doc(hidden)]
#[macro_export]
macro_rules! refuse {
    ($($message:tt)*) => { return Err($crate::Error::input(format!($($message)*))) };
}
pub use crate::refuse;

/// `value`, if it lies in `range`.
pub fn within<T: PartialOrd + Display>(key: &str, value: T, range: std::ops::RangeInclusive<T>) -> Result<T> {
    if !range.contains(&value) {
        refuse!("{key} = {value} is out of range; use {} to {}", range.start(), range.end());
    }
    Ok(value)
}
