//! `network.tun`: a network interface whose IP packets the link carries.

use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;

#[cfg(all(feature = "tun", target_os = "linux"))]
pub use self::linux::Tunnel;
#[cfg(not(all(feature = "tun", target_os = "linux")))]
pub use self::missing::Tunnel;

/// Refuses what Linux would not take as an interface's name.
pub fn check_name(name: &str) -> Result<()> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    if !(1..=15).contains(&name.len()) || !name.chars().all(is_allowed) || name.starts_with('.') {
        refuse!(
            "network.tun = {name:?} is no name for an interface; use up to 15 letters and digits, such as \"pairwave0\", or \"none\""
        );
    }
    Ok(())
}

#[cfg(all(feature = "tun", target_os = "linux"))]
mod linux {
    use std::io::{self, ErrorKind};
    use std::time::{Duration, Instant};

    use pairwave_core::{Error, Result};
    use tun_rs::{DeviceBuilder, InterruptEvent, SyncDevice};

    use crate::host::carrier;
    use crate::probe::Probe;
    use crate::radio::streamer::WAIT;

    /// The packets that may wait in the kernel. TCP answers a turn's acknowledgements with a whole window at once.
    const KERNEL_QUEUE: u32 = 4096;

    /// The interface goes when this is dropped, unless the user made it beforehand.
    pub struct Tunnel {
        device: SyncDevice,
        /// It is never raised, but a read can time out only with one.
        interrupt: InterruptEvent,
        name: String,
        /// When the carrier goes, while the interface has it only as long as the link is up.
        carrier_until: Probe<Option<Instant>>,
    }

    fn refusal(name: &str, error: &io::Error) -> Error {
        let way_out = match error.kind() {
            ErrorKind::PermissionDenied => format!(
                "that takes the right CAP_NET_ADMIN. Run pairwave with sudo, or make the interface once for your user: `sudo ip tuntap add dev {name} mode tun user $USER && sudo ip link set {name} up`"
            ),
            ErrorKind::NotFound => "load the driver with `sudo modprobe tun`, or give a container `--device /dev/net/tun --cap-add NET_ADMIN`".to_owned(),
            _ => "another program or another kind of interface may have that name, so choose another".to_owned(),
        };
        Error::input(format!("network.tun cannot open the interface {name} ({error}); {way_out}"))
    }

    impl Tunnel {
        pub fn open(name: &str) -> Result<Self> {
            let opened = DeviceBuilder::new().name(name).inherit_enable_state().build_sync();
            let device = opened.map_err(|error| refusal(name, &error))?;
            // The user of an interface that was made beforehand may lack the right to do this, and has done it then.
            device.enabled(true).ok();
            device.set_tx_queue_len(KERNEL_QUEUE).ok();
            let interrupt = InterruptEvent::new().map_err(Error::failure)?;
            Ok(Self { device, interrupt, name: name.to_owned(), carrier_until: Probe::default() })
        }

        /// Takes the carrier away until it is [renewed](Self::renew_carrier). It gives a warning if it may not.
        pub fn drop_carrier(&self) -> Option<String> {
            carrier::set(&self.name, false).err().map(|error| format!(
                "network.tun keeps its carrier while the link is down ({error}), so routes cannot fail over; that takes the right CAP_NET_ADMIN"
            ))
        }

        /// Lets the interface have its carrier for so much longer.
        pub fn renew_carrier(&self, lease: Duration) {
            self.carrier_until.update(|until| {
                if until.replace(Instant::now() + lease).is_none() {
                    carrier::set(&self.name, true).ok();
                }
            });
        }

        /// Takes the carrier away if it has not been renewed in time.
        pub fn expire_carrier(&self) {
            self.carrier_until.update(|until| {
                if until.take_if(|until| *until <= Instant::now()).is_some() {
                    self.drop_carrier();
                }
            });
        }

        /// The length of the host's next packet, if one comes soon.
        pub fn receive(&self, buffer: &mut [u8]) -> Option<usize> {
            let received = self.device.recv_intr_timeout(buffer, &self.interrupt, Some(WAIT));
            if received.as_ref().is_err_and(|error| error.kind() != ErrorKind::TimedOut) {
                std::thread::sleep(WAIT);
            }
            received.ok()
        }

        /// False once the interface has been deleted.
        pub fn exists(&self) -> bool {
            self.device.name().is_ok()
        }

        pub fn send(&self, packet: &[u8]) -> io::Result<()> {
            self.device.send(packet).map(drop)
        }
    }
}

#[cfg(not(all(feature = "tun", target_os = "linux")))]
mod missing {
    use pairwave_core::Result;
    use pairwave_core::internal::errors::refuse;

    /// None can be made.
    pub struct Tunnel(std::convert::Infallible);

    impl Tunnel {
        pub fn open(_name: &str) -> Result<Self> {
            refuse!("network.tun needs Linux, and a build with `--features tun`; use source.udp and sink.udp instead")
        }

        pub fn drop_carrier(&self) -> Option<String> {
            match self.0 {}
        }

        pub fn renew_carrier(&self, _lease: std::time::Duration) {
            match self.0 {}
        }

        pub fn expire_carrier(&self) {
            match self.0 {}
        }

        pub fn receive(&self, _buffer: &mut [u8]) -> Option<usize> {
            match self.0 {}
        }

        pub fn exists(&self) -> bool {
            match self.0 {}
        }

        pub fn send(&self, _packet: &[u8]) -> std::io::Result<()> {
            match self.0 {}
        }
    }
}
