//! Writes datagrams as a pcap file of Ethernet frames.

use std::borrow::Cow;
use std::io::{self, Write};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use etherparse::PacketBuilder;
use pcap_file::pcap::{PcapHeader, PcapTsResolution, PcapWriteError, PcapWriter, RawPcapPacket};

use super::frames::ETHERNET;

/// Locally administered addresses.
const SOURCE_MAC: [u8; 6] = [2, 0, 0, 0, 0, 1];
const DESTINATION_MAC: [u8; 6] = [2, 0, 0, 0, 0, 2];

pub struct Writer<W: Write> {
    pcap: PcapWriter<W>,
    source: IpAddr,
    destination: SocketAddr,
    ttl: u8,
    frame: Vec<u8>,
}

impl<W: Write> Writer<W> {
    /// The two addresses must be of one family.
    pub fn new(out: W, source: IpAddr, destination: SocketAddr, ttl: u8) -> io::Result<Self> {
        let header = PcapHeader {
            snaplen: 1 << 18,
            datalink: ETHERNET.into(),
            ts_resolution: PcapTsResolution::MicroSecond,
            ..PcapHeader::default()
        };
        let pcap = PcapWriter::with_header(out, header).map_err(to_io)?;
        Ok(Self { pcap, source, destination, ttl, frame: Vec::new() })
    }

    /// `time` is a Unix time.
    pub fn write(&mut self, time: Duration, payload: &[u8]) -> io::Result<()> {
        let link = PacketBuilder::ethernet2(SOURCE_MAC, mac_of(self.destination.ip()));
        let ip = match (self.source, self.destination.ip()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => link.ipv4(from.octets(), to.octets(), self.ttl),
            (IpAddr::V6(from), IpAddr::V6(to)) => link.ipv6(from.octets(), to.octets(), self.ttl),
            _ => return Err(io::Error::other("the addresses are of different families")),
        };
        let port = self.destination.port();
        self.frame.clear();
        ip.udp(port, port).write(&mut self.frame, payload).map_err(io::Error::other)?;
        let len = self.frame.len() as u32;
        let record = RawPcapPacket {
            ts_sec: time.as_secs() as u32,
            ts_frac: time.subsec_micros(),
            incl_len: len,
            orig_len: len,
            data: Cow::Borrowed(&self.frame),
        };
        self.pcap.write_raw_packet(&record).map(drop).map_err(to_io)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.pcap.flush().map_err(to_io)
    }
}

/// A group has the address that RFC 1112 or RFC 2464 gives it, so that the capture can be replayed.
fn mac_of(address: IpAddr) -> [u8; 6] {
    match address {
        IpAddr::V4(group) if group.is_multicast() => {
            let [_, b, c, d] = group.octets();
            [1, 0, 0x5E, b & 0x7F, c, d]
        }
        IpAddr::V6(group) if group.is_multicast() => {
            let [.., a, b, c, d] = group.octets();
            [0x33, 0x33, a, b, c, d]
        }
        _ => DESTINATION_MAC,
    }
}

fn to_io(error: PcapWriteError) -> io::Error {
    match error {
        PcapWriteError::Io(error) => error,
        other => io::Error::other(other),
    }
}
