//! Sets the carrier of a network interface, as `ip link set NAME carrier on` does: by one request over rtnetlink(7).

use std::io;

use rustix::net::{self, AddressFamily, RecvFlags, SendFlags, SocketType};

const RTM_SETLINK: u16 = 19;
/// `NLM_F_REQUEST` and `NLM_F_ACK`
const FLAGS: u16 = 1 | 4;
const IFLA_IFNAME: u16 = 3;
const IFLA_CARRIER: u16 = 33;
/// The sizes of `struct nlmsghdr` and `struct ifinfomsg`.
const HEADER_BYTES: usize = 16;
const LINK_BYTES: usize = 16;

/// It needs the capability `CAP_NET_ADMIN`.
pub fn set(interface: &str, is_on: bool) -> io::Result<()> {
    let mut request = vec![0; HEADER_BYTES + LINK_BYTES];
    for (kind, value) in [(IFLA_IFNAME, [interface.as_bytes(), &[0]].concat()), (IFLA_CARRIER, vec![is_on.into()])] {
        request.extend((4 + value.len() as u16).to_ne_bytes());
        request.extend(kind.to_ne_bytes());
        request.extend(value);
        request.resize(request.len().next_multiple_of(4), 0);
    }
    let header = [&(request.len() as u32).to_ne_bytes()[..], &RTM_SETLINK.to_ne_bytes(), &FLAGS.to_ne_bytes()].concat();
    request[..header.len()].copy_from_slice(&header);

    // The kernel has answered by the time that `send` returns. Its answer begins with a negated error number.
    let socket = net::socket(AddressFamily::NETLINK, SocketType::RAW, None)?;
    net::send(&socket, &request, SendFlags::empty())?;
    let mut answer = [0; HEADER_BYTES + 4];
    net::recv(&socket, &mut answer, RecvFlags::DONTWAIT)?;
    match i32::from_ne_bytes(std::array::from_fn(|index| answer[HEADER_BYTES + index])) {
        0 => Ok(()),
        error => Err(io::Error::from_raw_os_error(-error)),
    }
}
