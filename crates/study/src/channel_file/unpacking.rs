//! Checks a compressed array without holding it, so that a corrupt file costs little memory.

use std::io::Read;

use pairwave_core::Result;

use super::variable::corrupt;

/// An array of more bytes is unpacked twice: once to check it, and once to keep it.
pub const UNCHECKED_BYTES: u64 = 128 << 20;
/// Deflate packs at most so many bytes into one.
pub const MAX_RATIO: u64 = 1032;
/// What may follow the values: padding, at most.
const SLACK: u64 = 4096;

/// Unpacks the `bytes` that a stream must still have, and then reads to its end, where its checksum is tested.
pub fn check_rest(stream: &mut dyn Read, bytes: u64) -> Result<()> {
    match std::io::copy(&mut stream.take(bytes + SLACK), &mut std::io::sink()).map_err(corrupt)? {
        count if count < bytes => Err(corrupt("it unpacks to too few values")),
        count if count == bytes + SLACK => Err(corrupt("it unpacks to more than its values")),
        _ => Ok(()),
    }
}
