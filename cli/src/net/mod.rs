//! UDP sockets, for unicast and multicast on IPv4 and IPv6.

mod listener;
mod multicast;
mod pacer;
mod transmitter;

use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr};

pub use listener::Listener;
use quinn_udp::UdpSocketState;
use socket2::{Domain, Protocol, Socket, Type};
pub use transmitter::Transmitter;

/// A network interface, and its address in the family that is used.
pub struct Interface {
    name: String,
    index: u32,
    pub address: IpAddr,
}

impl Interface {
    /// By its name, or by one of its addresses. It must have an address of `peer`'s family.
    pub fn find(wanted: &str, peer: IpAddr) -> io::Result<Self> {
        let mut all = if_addrs::get_if_addrs()?;
        all.retain(|interface| interface.ip().is_ipv4() == peer.is_ipv4());
        all.sort_by_key(|interface| interface.is_link_local());
        let is_wanted = |i: &&if_addrs::Interface| i.name == wanted || wanted.parse() == Ok(i.ip());
        if let Some(found) = all.iter().find(is_wanted) {
            let index = found.index.unwrap_or(0);
            return Ok(Self { name: found.name.clone(), index, address: found.ip() });
        }
        let family = if peer.is_ipv4() { "IPv4" } else { "IPv6" };
        let known: Vec<String> = all.iter().map(|i| format!("{} ({})", i.name, i.ip())).collect();
        let message =
            format!("--interface {wanted} is none of those with {family}: {}", known.join(", "));
        Err(io::Error::new(ErrorKind::NotFound, message))
    }

    /// Keeps a unicast socket to this interface, where the system can.
    fn bind(&self, socket: &Socket) -> io::Result<()> {
        #[cfg(any(target_os = "linux", target_os = "android"))]
        return socket.bind_device(Some(self.name.as_bytes()));
        #[cfg(not(any(target_os = "linux", target_os = "android")))]
        {
            _ = (socket, &self.name);
            Ok(())
        }
    }

    /// Gives a link-local IPv6 address its scope, if it has none.
    fn scope(&self, address: &mut SocketAddr) {
        if let SocketAddr::V6(address) = address {
            if address.scope_id() == 0
                && (address.ip().is_unicast_link_local() || address.ip().is_multicast())
            {
                address.set_scope_id(self.index);
            }
        }
    }
}

fn udp_socket(peer: SocketAddr) -> io::Result<Socket> {
    Socket::new(Domain::for_address(peer), Type::DGRAM, Some(Protocol::UDP))
}

/// Sets a bound socket up for segmentation offload. `None` where the system refuses the options that
/// go with that, and then plain calls serve.
fn offload(socket: &Socket) -> io::Result<Option<UdpSocketState>> {
    let state = UdpSocketState::new(socket.into()).ok();
    socket.set_nonblocking(false)?;
    Ok(state)
}
