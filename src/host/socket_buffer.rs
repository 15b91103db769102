//! The kernel's buffer of a UDP socket: its size, and the datagrams that found it full. Only Linux is asked for either.

use std::net::UdpSocket;

/// Makes the buffer as large as the station's own queue, or as large as the system allows.
pub fn enlarge(_socket: &UdpSocket) {
    #[cfg(target_os = "linux")]
    {
        use rustix::net::sockopt::{set_socket_recv_buffer_size, set_socket_recv_buffer_size_force};
        const BYTES: usize = 4 << 20;
        // Only a process with CAP_NET_ADMIN may pass `net.core.rmem_max`. What a smaller buffer drops is counted.
        set_socket_recv_buffer_size_force(_socket, BYTES).or_else(|_| set_socket_recv_buffer_size(_socket, BYTES)).ok();
    }
}

/// The datagrams that the kernel has dropped at this socket so far, if it tells.
#[cfg(target_os = "linux")]
pub fn drops(socket: &UdpSocket) -> Option<u64> {
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::MetadataExt;
    const INODE_COLUMN: usize = 9;

    let inode = std::fs::metadata(format!("/proc/self/fd/{}", socket.as_raw_fd())).ok()?.ino().to_string();
    let table = if socket.local_addr().ok()?.is_ipv4() { "/proc/self/net/udp" } else { "/proc/self/net/udp6" };
    let table = std::fs::read_to_string(table).ok()?;
    let row = table.lines().find(|row| row.split_whitespace().nth(INODE_COLUMN) == Some(&inode))?;
    row.split_whitespace().last()?.parse().ok()
}

#[cfg(not(target_os = "linux"))]
pub fn drops(_socket: &UdpSocket) -> Option<u64> {
    None
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn what_a_full_buffer_drops_is_counted() {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        rustix::net::sockopt::set_socket_recv_buffer_size(&socket, 20_000).unwrap();
        (0..100).for_each(|_| _ = socket.send_to(&[1; 1400], socket.local_addr().unwrap()).unwrap());
        socket.set_nonblocking(true).unwrap();
        let received = std::iter::from_fn(|| socket.recv(&mut [0; 1400]).ok()).count() as u64;
        assert!(received < 100 && drops(&socket) == Some(100 - received), "{received} {:?}", drops(&socket));
    }
}
