//! Ctrl-C. The first switches any transmitter off, and asks the command to print what it has and end;
//! the second ends it whatever it is doing.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use crate::output::{Failure, Outcome, note};

pub const STATUS: u8 = 130;
/// The longest that a start goes without a word.
const SILENCE: Duration = Duration::from_secs(1);

static REQUESTED: AtomicBool = AtomicBool::new(false);
static STARTING: AtomicBool = AtomicBool::new(false);

pub fn listen() -> Outcome {
    let handler = || {
        let again = REQUESTED.swap(true, Ordering::Relaxed);
        pairwave::radio::switch_off();
        if again {
            // `timeout` and some shells signal twice in a row, which must not cost the result.
            std::thread::sleep(Duration::from_secs(2));
            std::process::exit(STATUS.into());
        } else if STARTING.load(Ordering::Relaxed) {
            std::thread::sleep(Duration::from_millis(500));
            if STARTING.load(Ordering::Relaxed) {
                std::process::exit(STATUS.into());
            }
        }
    };
    ctrlc::set_handler(handler).map_err(Failure::running)
}

/// Calls `start`, which may wait for a radio or for the other end of a pipe. There is no result to lose yet, so Ctrl-C ends
/// the command if that goes on. If it takes long, the user is told what the command is `doing`.
pub fn while_starting<T>(doing: &'static str, start: impl FnOnce() -> T) -> T {
    STARTING.store(true, Ordering::Relaxed);
    let (running, done) = std::sync::mpsc::channel::<()>();
    let say_so = move || {
        if done.recv_timeout(SILENCE) == Err(RecvTimeoutError::Timeout) {
            note(format_args!("{doing}; Ctrl-C gives up"));
        }
    };
    std::thread::Builder::new().spawn(say_so).ok();
    let started = start();
    drop(running);
    STARTING.store(false, Ordering::Relaxed);
    started
}

pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}
