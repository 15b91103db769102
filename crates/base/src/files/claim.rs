//! Keeps two commands from writing one file.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use super::uses::Identity;
use super::{beside, target};
use crate::error::{Result, refuse};

/// The sole right to write a file, until this is dropped.
///
/// The lock is on a hidden file beside it, since the file itself may be replaced or not exist yet. The system releases it
/// if the process dies.
#[derive(Debug)]
pub struct Claim(Option<(File, PathBuf)>);

impl Claim {
    /// Refuses a file that another has claimed. Pipes and devices need no claim, and some cluster file systems have no locks.
    /// The claim is then empty.
    pub fn take(path: &Path) -> Result<Self> {
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Ok(Self(None));
        }
        let lock_path = beside(&target(path), "lock");
        loop {
            let Ok(lock) = File::options().append(true).create(true).open(&lock_path) else { return Ok(Self(None)) };
            if let Err(TryLockError::WouldBlock) = lock.try_lock() {
                refuse!(
                    "{}: another sweep or command is writing it; wait for that one, or choose another file",
                    path.display()
                );
            }
            // The last holder may have removed the lock's file since it was opened here.
            let [held, named] =
                [lock.metadata(), lock_path.metadata()].map(|found| Identity::of_metadata(&found.ok()?));
            if held == named {
                return Ok(Self(Some((lock, lock_path))));
            }
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if let Some((_, lock_path)) = &self.0 {
            std::fs::remove_file(lock_path).ok();
        }
    }
}
