//! Packets from and to the host: by `source.udp` and `sink.udp`, where each datagram is one packet, or by `network.tun`.

use std::io::ErrorKind;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, TrySendError, bounded};
use pairwave_core::internal::framed::mac::MAX_PACKET_BYTES;
use pairwave_core::{Error, Result};

use super::tunnel::Tunnel;
use crate::driver::udp_reports::socket_towards;
use crate::radio::streamer::WAIT;

/// Datagrams that wait for the station, which takes them before each frame.
const HELD: usize = 1024;

/// The same for a network interface. Its own queue holds the rest, and drops what TCP must learn from.
const HELD_FOR_TUNNEL: usize = 64;

/// Listens on a thread of its own, since the system's buffer would overflow unseen while a frame waits for the radio.
pub struct DatagramSource {
    datagrams: Receiver<Vec<u8>>,
    /// Whether its packets can wait where they come from, so that none need be taken before there is room in a frame.
    pub can_wait: bool,
    /// The thread ends once it holds the only copy.
    dropped: Arc<AtomicU64>,
    thread: Option<std::thread::JoinHandle<()>>,
}

fn listen(socket: &UdpSocket, datagrams: &Sender<Vec<u8>>, dropped: &Arc<AtomicU64>) {
    let mut datagram = vec![0; MAX_PACKET_BYTES];
    while Arc::strong_count(dropped) > 1 {
        match socket.recv(&mut datagram).map(|length| datagrams.try_send(datagram[..length].to_vec())) {
            Ok(Err(TrySendError::Full(_))) => drop(dropped.fetch_add(1, Ordering::Relaxed)),
            Err(error) if !matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                std::thread::sleep(WAIT)
            }
            _ => {}
        }
    }
}

fn listen_to_tunnel(tunnel: &Tunnel, packets: &Sender<Vec<u8>>, dropped: &Arc<AtomicU64>) {
    let mut buffer = vec![0; MAX_PACKET_BYTES];
    let mut packet = None;
    while Arc::strong_count(dropped) > 1 {
        packet = match packet {
            Some(packet) => packets.send_timeout(packet, WAIT).err().map(|unsent| unsent.into_inner()),
            None => tunnel.receive(&mut buffer).map(|length| buffer[..length].to_vec()),
        };
    }
}

impl DatagramSource {
    pub fn bind(address: SocketAddr) -> Result<Self> {
        let socket = UdpSocket::bind(address).and_then(|socket| socket.set_read_timeout(Some(WAIT)).map(|()| socket));
        let socket = socket.map_err(|error| {
            Error::input(format!("source.udp cannot use {address} ({error}); choose another address or port"))
        })?;
        Self::start(false, move |sender, dropped| listen(&socket, sender, dropped))
    }

    pub fn of_tunnel(tunnel: Arc<Tunnel>) -> Result<Self> {
        Self::start(true, move |sender, dropped| listen_to_tunnel(&tunnel, sender, dropped))
    }

    fn start(can_wait: bool, listen: impl FnOnce(&Sender<Vec<u8>>, &Arc<AtomicU64>) + Send + 'static) -> Result<Self> {
        let (sender, datagrams) = bounded(if can_wait { HELD_FOR_TUNNEL } else { HELD });
        let dropped = Arc::<AtomicU64>::default();
        let counter = dropped.clone();
        let thread = std::thread::Builder::new().name("packets".to_owned()).spawn(move || listen(&sender, &counter));
        Ok(Self { datagrams, can_wait, dropped, thread: Some(thread.map_err(Error::failure)?) })
    }

    /// Those that have come, each taken only once it is asked for. It waits for the first for at most `patience`.
    pub fn take(&self, patience: Duration) -> impl Iterator<Item = Vec<u8>> {
        let first = std::iter::once_with(move || self.datagrams.recv_timeout(patience).ok()).flatten();
        first.chain(self.datagrams.try_iter().take(HELD))
    }

    /// The number that found no room since the last call.
    pub fn take_dropped(&self) -> u64 {
        self.dropped.swap(0, Ordering::Relaxed)
    }
}

impl Drop for DatagramSource {
    /// The port is free when this returns.
    fn drop(&mut self) {
        self.dropped = Arc::default();
        self.thread.take().map(|thread| thread.join());
    }
}

pub enum DatagramSink {
    Udp { socket: UdpSocket, to: SocketAddr },
    Tunnel(Arc<Tunnel>),
}

impl DatagramSink {
    pub fn open(to: SocketAddr) -> Result<Self> {
        let socket = socket_towards(to);
        let socket = socket
            .map_err(|error| Error::input(format!("sink.udp cannot reach {to} ({error}); choose another address")))?;
        Ok(Self::Udp { socket, to })
    }

    /// That nobody listens is no error, as the listener may start later.
    pub fn send(&self, packet: &[u8]) -> std::result::Result<(), String> {
        match self {
            Self::Udp { socket, to } => {
                let sent = socket.send_to(packet, to);
                sent.map(drop).map_err(|error| format!("sink.udp could not send a packet to {to} ({error})"))
            }
            Self::Tunnel(tunnel) => tunnel.send(packet).map_err(|error| {
                format!("network.tun did not take a packet ({error}); its interface must be up, and the other end must send IP")
            }),
        }
    }
}
