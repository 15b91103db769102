//! From an array as a user's tool saved it to channel matrices.
//!
//! An [`Array`] is the numbers as they lie in a file. A [`Reading`] says what its axes mean and which indices to keep.
//! [`arrange`] applies the one to the other, and says what it did and what looks wrong.

mod arrangement;
mod array;
mod axes;
pub mod capture;
mod indices;
pub mod npy;
mod phases;
mod reading;
#[cfg(test)]
mod tests;
mod warnings;

pub use arrangement::{Arrangement, arrange};
pub use array::{Array, MAX_BYTES, MAX_VALUES, Number, NumberKind, PART_NAMES, Part, check_size, read_bytes};
pub use axes::Axis;
pub use indices::Indices;
pub(super) use phases::has_own_phases;
pub use reading::{Reading, SubcarrierOrder};
