//! Joining a multicast group.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use socket2::Socket;

use super::Interface;

/// With a `source`, the join is source-specific. Without an interface, the routing table picks one.
pub fn join(
    socket: &Socket,
    group: IpAddr,
    source: Option<IpAddr>,
    interface: Option<&Interface>,
) -> io::Result<()> {
    let index = interface.map_or(0, |interface| interface.index);
    let local = match interface {
        Some(Interface { address: IpAddr::V4(address), .. }) => *address,
        _ => Ipv4Addr::UNSPECIFIED,
    };
    match (group, source) {
        (IpAddr::V4(group), Some(IpAddr::V4(source))) => {
            socket.join_ssm_v4(&source, &group, &local)
        }
        (IpAddr::V4(group), _) => socket.join_multicast_v4(&group, &local),
        (IpAddr::V6(group), Some(IpAddr::V6(source))) => {
            join_source_v6(socket, group, source, index)
        }
        (IpAddr::V6(group), _) => socket.join_multicast_v6(&group, index),
    }
}

/// RFC 3678, section 5.1.2. socket2 has this only for IPv4.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn join_source_v6(
    socket: &Socket,
    group: Ipv6Addr,
    source: Ipv6Addr,
    index: u32,
) -> io::Result<()> {
    use std::net::SocketAddr;
    use std::os::fd::AsRawFd;

    use socket2::{SockAddr, SockAddrStorage};

    /// `struct group_source_req`.
    #[repr(C)]
    struct Request {
        interface: u32,
        group: SockAddrStorage,
        source: SockAddrStorage,
    }

    let storage = |ip: Ipv6Addr| SockAddr::from(SocketAddr::new(ip.into(), 0)).as_storage();
    let request = Request { interface: index, group: storage(group), source: storage(source) };
    // SAFETY: the pointer and the length are those of `request`, which outlives the call. It has the
    // layout that the option takes, since `SockAddrStorage` is a transparent `sockaddr_storage`.
    let result = unsafe {
        libc::setsockopt(
            socket.as_raw_fd(),
            libc::IPPROTO_IPV6,
            libc::MCAST_JOIN_SOURCE_GROUP,
            (&raw const request).cast(),
            size_of::<Request>() as libc::socklen_t,
        )
    };
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Here the join is for any source, and the receiver drops the others' packets.
#[cfg(not(target_os = "linux"))]
fn join_source_v6(socket: &Socket, group: Ipv6Addr, _: Ipv6Addr, index: u32) -> io::Result<()> {
    socket.join_multicast_v6(&group, index)
}
