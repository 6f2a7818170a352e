//! UDP datagrams from and to packet captures. Nothing here uses the rest of the crate.

mod frames;
mod read;
mod write;

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

pub use read::read;
pub use write::Writer;

pub struct Datagram<'a> {
    /// The number of its record, from 1, as Wireshark shows it.
    pub number: u64,
    /// A Unix time.
    pub time: Duration,
    pub source: IpAddr,
    pub destination: SocketAddr,
    pub payload: &'a [u8],
}

/// What kept a capture's packets from being read.
#[derive(Debug, Default)]
pub struct Flaws {
    /// The packets that were saved only in part, and the most bytes that were saved of one.
    pub snapped: u64,
    pub snapshot_length: usize,
    /// Whether some IP fragments never made a whole datagram.
    pub has_lone_fragments: bool,
    /// A link type that is not supported.
    pub unknown_link: Option<u32>,
    pub is_cut_short: bool,
    /// The number of a record that is malformed, and after which nothing could be read.
    pub malformed_record: Option<u64>,
}

impl Flaws {
    /// A sentence for each.
    pub fn describe(&self) -> Vec<String> {
        let Self { snapped, snapshot_length: len, .. } = self;
        let sentences = [
            (*snapped > 0).then(|| {
                format!(
                    "the capture's snapshot length of {len} bytes cut {snapped} of its packets short; \
                     capture with tcpdump -s 0"
                )
            }),
            self.has_lone_fragments.then(|| {
                "some IP fragments never made a whole datagram; lower the sender's --mtu, \
                 or capture without a filter on the port, which drops all but the first fragment"
                    .into()
            }),
            self.unknown_link.map(|link| format!("the capture's link type {link} is not supported")),
            self.is_cut_short.then(|| "the capture's last record is cut short".into()),
            self.malformed_record
                .map(|number| format!("the capture is malformed from record {number} on")),
        ];
        sentences.into_iter().flatten().collect()
    }
}
