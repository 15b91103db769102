//! Packets from and to the host: by `source.udp` and `sink.udp`, where each datagram is one packet, or by `network.tun`.

use std::io::ErrorKind;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use pairwave_core::internal::framed::mac::MAX_PACKET_BYTES;
use pairwave_core::{Error, Result};

use super::socket_buffer;
use super::tunnel::Tunnel;
use crate::driver::udp_reports::socket_towards;
use crate::radio::streamer::WAIT;

/// Datagrams that wait for the station, which takes them before each frame.
const HELD: usize = 4096;

/// A packet, after the time of its arrival.
type Arrival = (Instant, Vec<u8>);

/// Listens on a thread of its own, since the system's buffer would overflow while a frame waits for the radio.
pub struct DatagramSource {
    /// Crossbeam's channel would yield the processor whenever it is found empty, which a busy host pays back late.
    datagrams: Receiver<Arrival>,
    /// The thread ends once it holds the only copy.
    dropped: Arc<AtomicU64>,
    thread: Option<std::thread::JoinHandle<()>>,
}

/// The listening thread's side of a [`DatagramSource`].
struct Listener {
    datagrams: SyncSender<Arrival>,
    dropped: Arc<AtomicU64>,
}

impl Listener {
    fn is_wanted(&self) -> bool {
        Arc::strong_count(&self.dropped) > 1
    }

    fn pass_on(&self, packet: &[u8]) {
        let is_dropped = self.datagrams.try_send((Instant::now(), packet.to_vec())).is_err();
        self.dropped.fetch_add(is_dropped.into(), Ordering::Relaxed);
    }

    fn listen_to_socket(&self, socket: &UdpSocket) {
        let mut datagram = vec![0; MAX_PACKET_BYTES];
        let mut counted = (Instant::now(), 0);
        while self.is_wanted() {
            match socket.recv(&mut datagram) {
                Ok(length) => self.pass_on(&datagram[..length]),
                Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {}
                Err(_) => std::thread::sleep(WAIT),
            }
            if counted.0.elapsed() >= WAIT {
                let drops = socket_buffer::drops(socket).unwrap_or(counted.1);
                self.dropped.fetch_add(drops.saturating_sub(counted.1), Ordering::Relaxed);
                counted = (Instant::now(), drops);
            }
        }
    }

    fn listen_to_tunnel(&self, tunnel: &Tunnel) {
        let mut buffer = vec![0; MAX_PACKET_BYTES];
        while self.is_wanted() {
            match tunnel.receive(&mut buffer) {
                Some(length) => self.pass_on(&buffer[..length]),
                None if !tunnel.exists() => return,
                None => {}
            }
            tunnel.expire_carrier();
        }
    }
}

impl DatagramSource {
    pub fn bind(address: SocketAddr) -> Result<Self> {
        let socket = UdpSocket::bind(address).and_then(|socket| socket.set_read_timeout(Some(WAIT)).map(|()| socket));
        let socket = socket.map_err(|error| {
            Error::input(format!("source.udp cannot use {address} ({error}); choose another address or port"))
        })?;
        socket_buffer::enlarge(&socket);
        Self::start(move |listener| listener.listen_to_socket(&socket))
    }

    pub fn of_tunnel(tunnel: Arc<Tunnel>) -> Result<Self> {
        Self::start(move |listener| listener.listen_to_tunnel(&tunnel))
    }

    fn start(listen: impl FnOnce(Listener) + Send + 'static) -> Result<Self> {
        let (sender, datagrams) = sync_channel(HELD);
        let dropped = Arc::<AtomicU64>::default();
        let listener = Listener { datagrams: sender, dropped: dropped.clone() };
        let thread = std::thread::Builder::new().name("packets".to_owned()).spawn(move || listen(listener));
        Ok(Self { datagrams, dropped, thread: Some(thread.map_err(Error::failure)?) })
    }

    /// Those that have come, each taken only once it is asked for. It waits for the first for at most `patience`.
    pub fn take(&self, patience: Duration) -> impl Iterator<Item = Arrival> {
        let first = std::iter::once_with(move || self.datagrams.recv_timeout(patience).ok()).flatten();
        first.chain(self.datagrams.try_iter().take(HELD))
    }

    /// Whether no more can come, as the interface has been deleted.
    pub fn has_ended(&self) -> bool {
        self.thread.as_ref().is_some_and(|thread| thread.is_finished())
    }

    /// The number that found no room since the last call, here or in the kernel's buffer.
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
