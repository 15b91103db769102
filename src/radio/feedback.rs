//! Carries plans from the receiver to the transmitter: within the process, or as signed UDP packets.

use std::net::UdpSocket;
use std::time::SystemTime;

use crossbeam_channel::{Receiver, Sender, bounded};
use hmac::{Hmac, Mac};
use sha2::Sha256;

use super::datagrams::socket_towards;
use super::lockstep::{Lockstep, STEP};
use super::settings::Socket;
use pairwave_core::error::{Error, Result};
use pairwave_core::frame::format::Format;
use pairwave_core::frame::plan::Plan;

const MAGIC: &[u8; 4] = b"PWF1";
const TAG_BYTES: usize = 32;
/// The longest plan that fits a packet.
pub const PLAN_BYTES: usize = 65_000;
/// Packets that are looked at before each frame, so that a flood cannot hold the frames up.
const PACKETS: usize = 64;

fn signer(key: &str, format: &Format, body: &[u8]) -> Option<Hmac<Sha256>> {
    Some(Hmac::new_from_slice(key.as_bytes()).ok()?.chain_update(format.fingerprint.to_be_bytes()).chain_update(body))
}

fn seal(key: &str, format: &Format, serial: u64, plan: &[u8]) -> Option<Vec<u8>> {
    let body = [MAGIC, &serial.to_be_bytes()[..], plan].concat();
    Some([&body[..], &signer(key, format, &body)?.finalize().into_bytes()].concat())
}

/// The serial number and the plan's bytes of an authentic packet.
fn unseal<'a>(key: &str, format: &Format, packet: &'a [u8]) -> Option<(u64, &'a [u8])> {
    let (body, tag) = packet.split_last_chunk::<TAG_BYTES>()?;
    signer(key, format, body)?.verify_slice(tag).ok()?;
    let (serial, plan) = body.strip_prefix(MAGIC)?.split_first_chunk()?;
    Some((u64::from_be_bytes(*serial), plan))
}

/// The receiver's end.
pub enum FeedbackSender {
    Local(Sender<Plan>),
    /// With the newest plan of the step at hand.
    Lockstep(async_channel::Sender<Option<Plan>>, Option<Plan>),
    Remote {
        socket: UdpSocket,
        to: Socket,
        serial: u64,
    },
}

/// The transmitter's end.
pub enum FeedbackReceiver {
    Local(Receiver<Plan>),
    Lockstep(Lockstep),
    Remote { socket: UdpSocket, key: String, serial: u64, packet: Vec<u8> },
}

/// Both ends, in one process.
pub fn local() -> (FeedbackSender, FeedbackReceiver) {
    let (sender, receiver) = bounded(PACKETS);
    (FeedbackSender::Local(sender), FeedbackReceiver::Local(receiver))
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
        matches!(self, Self::Lockstep(..)).then_some(STEP)
    }

    pub fn end_step(&mut self) {
        if let Self::Lockstep(sender, newest) = self {
            sender.try_send(newest.take()).ok();
        }
    }

    /// A plan that cannot be sent is lost feedback, which the link bears.
    pub fn send(&mut self, format: &Format, plan: Plan) {
        match self {
            Self::Local(sender) => drop(sender.try_send(plan)),
            Self::Lockstep(_, newest) => *newest = Some(plan),
            Self::Remote { socket, to, serial } => {
                // The clock keeps the numbers rising when a receiver is started again.
                let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_micros() as u64);
                *serial = now.max(*serial + 1);
                if let Some(packet) = seal(&to.key, format, *serial, &plan.to_bytes()) {
                    socket.send_to(&packet, to.address).ok();
                }
            }
        }
    }
}

impl FeedbackReceiver {
    pub fn remote(at: &Socket) -> Result<Self> {
        Ok(Self::Remote {
            socket: usable(at.address, UdpSocket::bind(at.address))?,
            key: at.key.clone(),
            serial: 0,
            packet: vec![0; 1 << 16],
        })
    }

    /// The newest plan since the last call, once `sent` samples are out. Late, repeated and unauthentic packets are dropped.
    pub async fn newest(&mut self, format: &Format, sent: u64) -> Option<Plan> {
        let (socket, key, serial, packet) = match self {
            Self::Local(receiver) => return receiver.try_iter().last(),
            Self::Lockstep(lockstep) => return lockstep.newest(sent).await,
            Self::Remote { socket, key, serial, packet } => (socket, key, serial, packet),
        };
        let mut newest = None;
        for _ in 0..PACKETS {
            let Ok(length) = socket.recv(packet) else { break };
            if let Some((number, bytes)) = unseal(key, format, &packet[..length]).filter(|fresh| fresh.0 > *serial)
                && let Some(plan) = Plan::from_bytes(format, bytes)
            {
                *serial = number;
                newest = Some(plan);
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
    fn late_repeated_and_unsigned_packets_are_dropped() {
        let format = format();
        let key = "shared".to_owned();
        let mut feedback = FeedbackReceiver::remote(&Socket { address: "127.0.0.1:0".parse().unwrap(), key }).unwrap();
        let FeedbackReceiver::Remote { socket, .. } = &feedback else { unreachable!() };
        let address = socket.local_addr().unwrap();
        let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
        let layout = pairwave_core::closed_loop::plan::layout::Layout::new(&format.link.shape);
        let mut values = vec![0.0; layout.format.width];
        (0..52).for_each(|subchannel| values[layout.map.start * 16 + subchannel] = f32::from_bits(subchannel as u32));
        let plan = Plan::new(&format, &values).unwrap().to_bytes();
        for (key, serial, taken) in
            [("shared", 5, true), ("shared", 5, false), ("shared", 4, false), ("", 9, false), ("shared", 6, true)]
        {
            sender.send_to(&seal(key, &format, serial, &plan).unwrap(), address).unwrap();
            std::thread::sleep(std::time::Duration::from_millis(20));
            assert_eq!(futuresdr::prelude::block_on(feedback.newest(&format, 0)).is_some(), taken, "{key} {serial}");
        }
    }
}
