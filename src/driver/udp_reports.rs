//! Reports as signed UDP packets. docs/frame.md has their bytes.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::SystemTime;

use hmac::{Hmac, Mac};
use pairwave_core::internal::framed::mac::Report;
use pairwave_core::internal::framed::phy::Format;
use pairwave_core::{Error, Result};
use sha2::Sha256;

use crate::radio::settings::Socket;

const MAGIC: &[u8; 4] = b"PWF3";
const TAG_BYTES: usize = 32;
/// The most packets that are looked at before each frame, so that a flood cannot hold the frames up.
const MAX_PACKETS: usize = 64;

fn signer(key: &str, format: &Format, body: &[u8]) -> Option<Hmac<Sha256>> {
    Some(
        Hmac::new_from_slice(key.as_bytes())
            .ok()?
            .chain_update(format.configuration_hash().to_be_bytes())
            .chain_update(body),
    )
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

/// A socket of any port from which `to` can be reached. It is on loopback if `to` is.
pub fn socket_towards(to: SocketAddr) -> std::io::Result<UdpSocket> {
    let own = match to.ip() {
        ip if ip.is_loopback() => ip,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    UdpSocket::bind((own, 0))
}

fn usable(address: SocketAddr, socket: std::io::Result<UdpSocket>) -> Result<UdpSocket> {
    socket.and_then(|socket| socket.set_nonblocking(true).map(|()| socket)).map_err(|error| {
        Error::failure(format!("radio.feedback cannot use {address} ({error}); choose another address or port"))
    })
}

/// The receiving station's end.
pub struct UdpReportSender {
    socket: UdpSocket,
    to: Socket,
    serial: u64,
}

impl UdpReportSender {
    pub fn open(to: &Socket) -> Result<Self> {
        Ok(Self { socket: usable(to.address, socket_towards(to.address))?, to: to.clone(), serial: 0 })
    }

    pub fn send(&mut self, format: &Format, report: &Report) {
        // The clock keeps the serial numbers rising when a receiver is started again.
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_micros() as u64);
        self.serial = now.max(self.serial + 1);
        if let Some(packet) = seal(&self.to.key, format, self.serial, &report.to_bytes(format)) {
            self.socket.send_to(&packet, self.to.address).ok();
        }
    }
}

/// The sending station's end.
pub struct UdpReportReceiver {
    socket: UdpSocket,
    key: String,
    serial: u64,
    packet: Vec<u8>,
}

impl UdpReportReceiver {
    pub fn bind(at: &Socket) -> Result<Self> {
        let socket = usable(at.address, UdpSocket::bind(at.address))?;
        Ok(Self { socket, key: at.key.clone(), serial: 0, packet: vec![0; 1 << 16] })
    }

    /// The reports that have come for this session. Packets that are late, repeated or not authentic are dropped.
    pub fn receive(&mut self, format: &Format, session: u32) -> Vec<Report> {
        let mut reports = Vec::new();
        for _ in 0..MAX_PACKETS {
            let Ok(length) = self.socket.recv(&mut self.packet) else { break };
            if let Some((serial, bytes)) =
                unseal(&self.key, format, &self.packet[..length]).filter(|fresh| fresh.0 > self.serial)
                && let Some(report) = Report::from_bytes(format, bytes).filter(|report| report.session == session)
            {
                self.serial = serial;
                reports.push(report);
            }
        }
        reports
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
    fn packets_that_are_late_repeated_unsigned_or_of_another_session_are_dropped() {
        let format = format();
        let at = Socket { address: "127.0.0.1:0".parse().unwrap(), key: "shared".to_owned() };
        let mut receiver = UdpReportReceiver::bind(&at).unwrap();
        let address = receiver.socket.local_addr().unwrap();
        let sender = UdpSocket::bind("127.0.0.1:0").unwrap();
        for (key, session, serial, is_taken) in [
            ("shared", 1, 99, false),
            ("shared", 2, 5, true),
            ("shared", 2, 5, false),
            ("shared", 2, 4, false),
            ("", 2, 9, false),
            ("shared", 2, 6, true),
        ] {
            let mut report = Report::default();
            report.session = session;
            sender.send_to(&seal(key, &format, serial, &report.to_bytes(&format)).unwrap(), address).unwrap();
            receiver.socket.set_nonblocking(false).unwrap();
            receiver.socket.peek(&mut receiver.packet).unwrap();
            receiver.socket.set_nonblocking(true).unwrap();
            assert_eq!(receiver.receive(&format, 2).len(), usize::from(is_taken), "{key} {serial}");
        }
    }
}
