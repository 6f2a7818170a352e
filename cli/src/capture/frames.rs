//! From a capture's frames to UDP datagrams: link layers, IP fragments and segmentation offload.

use std::net::{IpAddr, SocketAddr};
use std::ops::ControlFlow;
use std::time::Duration;

use etherparse::defrag::IpDefragPool;
use etherparse::err::packet::SliceError;
use etherparse::{EtherType, IpNumber, NetSlice, SlicedPacket, UdpSlice};

use super::{Datagram, Flaws};

/// The link types of tcpdump.org's registry.
const NULL: u32 = 0;
pub(super) const ETHERNET: u32 = 1;
const RAW: u32 = 101;
const LOOP: u32 = 108;
const LINUX_SLL: u32 = 113;
const IPV4: u32 = 228;
const IPV6: u32 = 229;
const LINUX_SLL2: u32 = 276;

/// An unfinished datagram is dropped after this many fragments of others, or twice as many.
const FRAGMENT_SPAN: u64 = 256;
/// The bytes at the start of a session's datagrams that are the same in each: an LCT header's up to the
/// TSI, but for its length and codepoint.
const SESSION_BYTES: [usize; 8] = [0, 1, 4, 5, 6, 7, 8, 9];
const SHORTEST_SEGMENT: usize = 16;
const ETHERNET_MTU: usize = 1500;

pub(super) struct Frame<'a> {
    pub link: u32,
    pub time: Duration,
    pub bytes: &'a [u8],
    pub original_len: u32,
}

#[derive(Default)]
pub(super) struct Frames {
    count: u64,
    /// Each unfinished datagram has the count of fragments at its last one.
    pool: IpDefragPool<u64>,
    fragments: u64,
    /// The bytes of the fragments that are in no whole datagram.
    lone_bytes: usize,
    flaws: Flaws,
}

impl Frames {
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn into_flaws(self) -> Flaws {
        Flaws { has_lone_fragments: self.lone_bytes > 0, ..self.flaws }
    }

    pub fn add(
        &mut self,
        frame: Frame,
        visit: &mut impl FnMut(Datagram) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        self.count += 1;
        let Some(packet) = self.slice(&frame) else { return ControlFlow::Continue(()) };
        let (source, destination, ip): (IpAddr, IpAddr, _) = match &packet.net {
            Some(NetSlice::Ipv4(ip)) => {
                (ip.header().source().into(), ip.header().destination().into(), ip.payload())
            }
            Some(NetSlice::Ipv6(ip)) => {
                (ip.header().source().into(), ip.header().destination().into(), ip.payload())
            }
            _ => return ControlFlow::Continue(()),
        };
        if ip.ip_number != IpNumber::UDP {
            return ControlFlow::Continue(());
        }
        let whole = if ip.fragmented { self.reassemble(&packet, ip.payload.len()) } else { None };
        let udp = if ip.fragmented { whole.as_deref() } else { Some(ip.payload) };
        let Some(udp) = udp.and_then(|udp| UdpSlice::from_slice(udp).ok()) else {
            return ControlFlow::Continue(());
        };
        let is_final = has_final_checksum(&udp, source, destination);
        let destination = SocketAddr::new(destination, udp.destination_port());
        let mut visit = |payload| {
            visit(Datagram { number: self.count, time: frame.time, source, destination, payload })
        };
        match (!is_final).then(|| segment_len(udp.payload())).flatten() {
            Some(len) => udp.payload().chunks(len).try_for_each(visit),
            None => visit(udp.payload()),
        }
    }

    fn slice<'a>(&mut self, frame: &Frame<'a>) -> Option<SlicedPacket<'a>> {
        let bytes = frame.bytes;
        let cooked = |type_at: usize, header_len: usize| {
            let ether_type = u16::from_be_bytes(*bytes.get(type_at..)?.first_chunk()?);
            Some(SlicedPacket::from_ether_type(EtherType(ether_type), bytes.get(header_len..)?))
        };
        let sliced = match frame.link {
            ETHERNET => Some(SlicedPacket::from_ethernet(bytes)),
            LINUX_SLL => cooked(14, 16),
            LINUX_SLL2 => cooked(0, 20),
            RAW | IPV4 | IPV6 => Some(SlicedPacket::from_ip(bytes)),
            NULL | LOOP => bytes.get(4..).map(SlicedPacket::from_ip),
            link => {
                self.flaws.unknown_link = Some(link);
                return None;
            }
        };
        let is_short = matches!(sliced, None | Some(Err(SliceError::Len(_))));
        if is_short && bytes.len() < frame.original_len as usize {
            self.flaws.snapped += 1;
            self.flaws.snapshot_length = self.flaws.snapshot_length.max(bytes.len());
        }
        sliced?.ok()
    }

    /// The whole of a datagram, if this fragment completes it.
    fn reassemble(&mut self, fragment: &SlicedPacket, len: usize) -> Option<Vec<u8>> {
        self.fragments += 1;
        self.lone_bytes = self.lone_bytes.saturating_add(len);
        if self.fragments % FRAGMENT_SPAN == 0 {
            self.pool.retain(|&last| last + FRAGMENT_SPAN > self.fragments);
        }
        let whole = self.pool.process_sliced_packet(fragment, self.fragments, ()).ok()??.payload;
        self.lone_bytes = self.lone_bytes.saturating_sub(whole.len());
        Some(whole)
    }
}

/// A capture on a host that uses segmentation offload has many datagrams in one record. They show
/// as one session's header at even steps. This gives that step, if there is one.
fn segment_len(payload: &[u8]) -> Option<usize> {
    let is_header = |at: usize| {
        payload.len() - at >= SHORTEST_SEGMENT
            && SESSION_BYTES.iter().all(|&byte| payload[at + byte] == payload[byte])
    };
    // A record of the usual size is split only evenly, since a file may itself have such a header in it.
    let is_step = |&step: &usize| {
        payload[step] == payload[0]
            && (payload.len() % step == 0 || payload.len() > ETHERNET_MTU)
            && (step..payload.len()).step_by(step).all(is_header)
    };
    let is_lct = payload.first()? >> 4 == 1;
    is_lct.then(|| (SHORTEST_SEGMENT..payload.len()).find(is_step))?
}

/// Whether a datagram was on a wire as it is. Offload leaves the checksum unfinished.
fn has_final_checksum(udp: &UdpSlice, source: IpAddr, destination: IpAddr) -> bool {
    let (header, payload) = (udp.to_header(), udp.payload());
    let expected = match (source, destination) {
        (IpAddr::V4(from), IpAddr::V4(to)) => {
            header.calc_checksum_ipv4_raw(from.octets(), to.octets(), payload).ok()
        }
        (IpAddr::V6(from), IpAddr::V6(to)) => {
            header.calc_checksum_ipv6_raw(from.octets(), to.octets(), payload).ok()
        }
        _ => None,
    };
    header.checksum == 0 || Some(header.checksum) == expected
}
