//! FLUTE (RFC 3926 and RFC 6726), with no socket, clock or file.
//!
//! Datagrams and the time go in, and datagrams, blocks and events come out. So the network,
//! captures and tests share one sender and one receiver. Nothing here uses the rest of the crate.

pub mod analysis;
mod block;
pub mod coding;
pub mod content;
mod fault;
pub mod fdt;
pub mod lct;
mod name;
pub mod receiver;
pub mod sender;

use std::fmt;
use std::net::IpAddr;

pub use fault::Fault;
pub use name::Name;

/// An object with no FDT entry counts as a file from this many packets. Fewer are strays.
const PACKETS_OF_A_FILE: u64 = 3;

/// An MD5 digest.
pub type Digest = [u8; 16];

/// What the IP and UDP headers add to a datagram.
pub fn ip_and_udp_len(address: IpAddr) -> usize {
    if address.is_ipv4() { 20 + 8 } else { 40 + 8 }
}

/// What names a session (RFC 5651, section 5.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Session {
    pub source: IpAddr,
    pub tsi: u64,
}

impl fmt::Display for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TSI {} from {}", self.tsi, self.source)
    }
}
