//! Draws that a function of the user's makes, a batch at a time.
//!
//! A batch follows from its seed alone, so the counts depend neither on the threads nor on where a sweep has been resumed.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use num_complex::Complex32;

use super::limits::MAX_GAIN;
use super::matrices::Matrices;
use crate::error::{Error, Result, refuse};

/// The entries that the function is asked for at a time, and those of its first call, which only describes it.
const BATCH_ENTRIES: usize = 1 << 17;
const SAMPLE_ENTRIES: usize = 1 << 12;
/// The batches that are kept for other threads and for the next SNR.
const KEPT: usize = 16;

/// The stream of draws that a batch belongs to, and the batch's number in that stream.
pub type BatchSeed = [u64; 2];
/// Gives so many draws for a seed, as `[draw][subcarrier][rx][tx]`. It is called by one thread at a time.
pub type DrawFunction = Box<dyn FnMut(BatchSeed, usize) -> Result<Arc<[Complex32]>> + Send>;

pub struct Supplied {
    /// Its first draws, which give the sizes and tell one function from another.
    pub(super) sample: Matrices,
    function: Mutex<DrawFunction>,
    batches: Mutex<VecDeque<(BatchSeed, Arc<[Complex32]>)>>,
    failure: Mutex<Option<Error>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn call(function: &mut DrawFunction, seed: BatchSeed, draws: usize, length: usize) -> Result<Arc<[Complex32]>> {
    let values = function(seed, draws)?;
    let parts: &[f32] = bytemuck::cast_slice(&values);
    if values.len() != draws * length {
        refuse!(
            "the channel function gave {} entries for {draws} draws of {length}; give as many draws as `count`",
            values.len()
        );
    } else if !parts.iter().fold(true, |is_sound, part| is_sound & (part.abs() <= MAX_GAIN)) {
        refuse!("the channel function gave NaN, infinity or an amplitude over {MAX_GAIN:e}; mend it");
    }
    Ok(values)
}

impl Supplied {
    /// Each draw has the sizes `[subcarriers, rx, tx]`.
    pub(super) fn new(mut function: DrawFunction, [per_snapshot, rx, tx]: [usize; 3]) -> Result<Self> {
        let length = per_snapshot * rx * tx;
        if length == 0 {
            refuse!("the channel function gives empty matrices; give one or more antennas on each side");
        }
        let values = call(&mut function, [0, 0], SAMPLE_ENTRIES.div_ceil(length), length)?;
        let sample =
            Matrices { values, per_snapshot, rx, tx, given_power: 1.0, origin: "the channel function".to_owned() };
        Ok(Self { sample, function: Mutex::new(function), batches: Mutex::default(), failure: Mutex::default() })
    }

    fn draw_length(&self) -> usize {
        self.sample.per_snapshot * self.sample.rx * self.sample.tx
    }

    fn batch_draws(&self) -> usize {
        BATCH_ENTRIES.div_ceil(self.draw_length())
    }

    /// Once the function has failed, it gives zeros until the failure has been taken.
    fn batch(&self, seed: BatchSeed) -> Arc<[Complex32]> {
        let kept = || lock(&self.batches).iter().find(|batch| batch.0 == seed).map(|batch| batch.1.clone());
        let make = || {
            let mut function = lock(&self.function);
            // Another thread may have made it in the meantime.
            kept().or_else(|| {
                lock(&self.failure).is_none().then_some(())?;
                let made = call(&mut function, seed, self.batch_draws(), self.draw_length());
                let values = made.map_err(|error| *lock(&self.failure) = Some(error)).ok()?;
                let mut batches = lock(&self.batches);
                batches.truncate(KEPT - 1);
                batches.push_front((seed, values.clone()));
                Some(values)
            })
        };
        kept().or_else(make).unwrap_or_else(|| vec![Complex32::ZERO; self.batch_draws() * self.draw_length()].into())
    }

    /// Gives the function's failure, if it has failed since the last call. Whatever was counted since then is void.
    pub(super) fn take_failure(&self) -> Result<()> {
        lock(&self.failure).take().map_or(Ok(()), Err)
    }
}

impl std::fmt::Debug for Supplied {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "a function that begins with {:?}", self.sample)
    }
}

/// One stream of a function's draws.
pub struct SuppliedDraws {
    source: Arc<Supplied>,
    stream: u64,
    /// The number of the next draw.
    pub next: u64,
    /// The latest batch, with its number.
    held: Option<(u64, Arc<[Complex32]>)>,
}

impl SuppliedDraws {
    pub fn new(source: Arc<Supplied>, stream: u64) -> Self {
        Self { source, stream, next: 0, held: None }
    }

    /// Writes the next whole draws.
    pub fn fill(&mut self, mut draws: &mut [Complex32]) {
        let (length, batch_draws) = (self.source.draw_length(), self.source.batch_draws() as u64);
        while !draws.is_empty() {
            let number = self.next / batch_draws;
            self.held.take_if(|held| held.0 != number);
            let (_, batch) = self.held.get_or_insert_with(|| (number, self.source.batch([self.stream, number])));
            let rest = &batch[(self.next % batch_draws) as usize * length..];
            let (now, later) = draws.split_at_mut(draws.len().min(rest.len()));
            now.copy_from_slice(&rest[..now.len()]);
            self.next += (now.len() / length) as u64;
            draws = later;
        }
    }
}
