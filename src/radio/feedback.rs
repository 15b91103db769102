//! Carries feedback from the receiver to the transmitter: within the process, or as signed UDP packets.

use std::hash::{BuildHasher, RandomState};
use std::net::UdpSocket;
use std::time::SystemTime;

use crossbeam_channel::{Receiver, Sender, bounded};
use hmac::{Hmac, Mac};
use sha2::Sha256;

use super::datagrams::socket_towards;
use super::lockstep::{Lockstep, STEP};
use super::settings::Socket;
use pairwave_core::frame::feedback::{Feedback, RUN_BITS};
use pairwave_core::frame::format::Format;
use pairwave_core::internal::math::Key;
use pairwave_core::{Error, Result};

const MAGIC: &[u8; 4] = b"PWF2";
const TAG_BYTES: usize = 32;
/// The longest message that fits a packet, or a frame.
pub const MESSAGE_BYTES: usize = 65_000;
/// Packets that are looked at before each frame, so that a flood cannot hold the frames up.
const PACKETS: usize = 64;

fn signer(key: &str, format: &Format, body: &[u8]) -> Option<Hmac<Sha256>> {
    Some(Hmac::new_from_slice(key.as_bytes()).ok()?.chain_update(format.fingerprint.to_be_bytes()).chain_update(body))
}

fn seal(key: &str, format: &Format, serial: u64, message: &[u8]) -> Option<Vec<u8>> {
    let body = [MAGIC, &serial.to_be_bytes()[..], message].concat();
    Some([&body[..], &signer(key, format, &body)?.finalize().into_bytes()].concat())
}

/// The serial number and the message of an authentic packet.
fn unseal<'a>(key: &str, format: &Format, packet: &'a [u8]) -> Option<(u64, &'a [u8])> {
    let (body, tag) = packet.split_last_chunk::<TAG_BYTES>()?;
    signer(key, format, body)?.verify_slice(tag).ok()?;
    let (serial, message) = body.strip_prefix(MAGIC)?.split_first_chunk()?;
    Some((u64::from_be_bytes(*serial), message))
}

/// A number for one run of a transmitter, which no recorded feedback names. It is never 0.
pub fn new_run() -> u64 {
    // The standard library seeds these hashers from the system's random source.
    RandomState::new().hash_one(SystemTime::now()) >> (u64::BITS - RUN_BITS) | 1
}

/// Plays `radio.feedback_loss`.
pub struct Loss {
    pub share: f64,
    pub key: Key,
    pub messages: u64,
}

impl Loss {
    fn takes_next(&mut self) -> bool {
        self.messages += 1;
        (self.key.word(self.messages) as f64) < self.share * 2f64.powi(64)
    }
}

/// The receiver's end.
pub enum FeedbackSender {
    Local(Sender<Feedback>),
    /// With the feedback of the step at hand.
    Lockstep {
        steps: async_channel::Sender<Option<Feedback>>,
        pending: Option<Feedback>,
        loss: Loss,
    },
    Remote {
        socket: UdpSocket,
        to: Socket,
        serial: u64,
    },
}

/// The transmitter's end.
pub enum FeedbackReceiver {
    Local(Receiver<Feedback>),
    Lockstep(Lockstep),
    Remote { socket: UdpSocket, key: String, run: u64, serial: u64, packet: Vec<u8> },
}

/// A queue between the two threads of one process.
pub fn local() -> (Sender<Feedback>, Receiver<Feedback>) {
    bounded(PACKETS)
}

fn usable(address: std::net::SocketAddr, socket: std::io::Result<UdpSocket>) -> Result<UdpSocket> {
    socket.and_then(|socket| socket.set_nonblocking(true).map(|()| socket)).map_err(|error| {
        Error::failure(format!("radio.feedback cannot use {address} ({error}); choose another address or port"))
    })
}

impl FeedbackSender {
    pub fn remote(to: &Socket) -> Result<Self> {
        let socket = usable(to.address, socket_towards(to.address))?;
        Ok(Self::Remote { socket, to: to.clone(), serial: 0 })
    }

    /// The samples that the receiver must take at once, if that matters. It calls [`end_step`](Self::end_step) after each.
    pub fn step(&self) -> Option<usize> {
        matches!(self, Self::Lockstep { .. }).then_some(STEP)
    }

    pub fn end_step(&mut self) {
        if let Self::Lockstep { steps, pending, .. } = self {
            steps.try_send(pending.take()).ok();
        }
    }

    /// What cannot be sent is lost feedback, which the link bears.
    pub fn send(&mut self, format: &Format, feedback: Feedback) {
        match self {
            Self::Local(sender) => drop(sender.try_send(feedback)),
            Self::Lockstep { pending, loss, .. } => {
                let kept = (!loss.takes_next()).then_some(feedback);
                *pending = pending.take().into_iter().chain(kept).reduce(Feedback::updated);
            }
            Self::Remote { socket, to, serial } => {
                // The clock keeps the numbers rising when a receiver is started again.
                let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_micros() as u64);
                *serial = now.max(*serial + 1);
                if let Some(packet) = seal(&to.key, format, *serial, &feedback.to_bytes(format)) {
                    socket.send_to(&packet, to.address).ok();
                }
            }
        }
    }
}

impl FeedbackReceiver {
    /// For the transmitter's `run`.
    pub fn remote(at: &Socket, run: u64) -> Result<Self> {
        let socket = usable(at.address, UdpSocket::bind(at.address))?;
        Ok(Self::Remote { socket, key: at.key.clone(), run, serial: 0, packet: vec![0; 1 << 16] })
    }

    /// The feedback since the last call, once `sent` samples are out. Packets that are late, repeated, unauthentic or for another
    /// run are dropped.
    pub async fn newest(&mut self, format: &Format, sent: u64) -> Option<Feedback> {
        let (socket, key, run, serial, packet) = match self {
            Self::Local(receiver) => return receiver.try_iter().reduce(Feedback::updated),
            Self::Lockstep(lockstep) => return lockstep.newest(sent).await,
            Self::Remote { socket, key, run, serial, packet } => (socket, key, *run, serial, packet),
        };
        let mut newest = None;
        for _ in 0..PACKETS {
            let Ok(length) = socket.recv(packet) else { break };
            if let Some((number, bytes)) = unseal(key, format, &packet[..length]).filter(|fresh| fresh.0 > *serial)
                && let Some(feedback) = Feedback::from_bytes(format, bytes).filter(|feedback| feedback.run == run)
            {
                *serial = number;
                newest = newest.into_iter().chain([feedback]).reduce(Feedback::updated);
            }
        }
        newest
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::Link;
    use crate::testing::cases;

    fn format() -> Format {
        Format::new(&Link::builder("x-code").ofdm(64, 16).active_subcarriers(52).build().unwrap()).unwrap()
    }

    proptest! {
        #![proptest_config(cases(200))]
        #[test]
        fn only_an_unchanged_packet_with_the_key_opens(serial: u64, bytes: Vec<u8>, at: prop::sample::Index, change in 1u8..) {
            let format = format();
            let mut packet = seal("key", &format, serial, &bytes).unwrap();
            prop_assert_eq!(unseal("key", &format, &packet), Some((serial, &bytes[..])));
            prop_assert_eq!(unseal("", &format, &packet).or(unseal("key", &format, &bytes)), None);
            *at.get_mut(&mut packet) ^= change;
            prop_assert_eq!(unseal("key", &format, &packet), None);
        }
    }

    #[test]
    fn packets_that_are_late_repeated_unsigned_or_of_another_run_are_dropped() {
        let format = format();
        let at = Socket { address: "127.0.0.1:0".parse().unwrap(), key: "shared".to_owned() };
        let [earlier, run] = [new_run(), new_run()];
        let mut feedback = FeedbackReceiver::remote(&at, run).unwrap();
        let FeedbackReceiver::Remote { socket, .. } = &feedback else { unreachable!() };
        let address = socket.local_addr().unwrap();
        let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
        for (key, run, serial, taken) in [
            ("shared", earlier, 99, false),
            ("shared", run, 5, true),
            ("shared", run, 5, false),
            ("shared", run, 4, false),
            ("", run, 9, false),
            ("shared", run, 6, true),
        ] {
            let message = Feedback { run, ..Feedback::default() }.to_bytes(&format);
            sender.send_to(&seal(key, &format, serial, &message).unwrap(), address).unwrap();
            std::thread::sleep(std::time::Duration::from_millis(20));
            assert_eq!(futuresdr::prelude::block_on(feedback.newest(&format, 0)).is_some(), taken, "{key} {serial}");
        }
    }
}
