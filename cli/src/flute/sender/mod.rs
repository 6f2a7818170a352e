//! From a plan and its symbols to datagrams: each group's packets, with the FDT among them.

mod plan;
mod profile;
mod stream;
mod symbols;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::io::{self, Write};
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;

pub use plan::{CATCH_UP, Description, Group, Plan, QUANTUM};
pub use profile::{Profile, Settings};
pub use symbols::{Encoder, Symbols};

use super::fdt;
use super::lct::{INSTANCE_IDS, PayloadId};

/// How long an FDT instance outlives its group. It is generous, since one-way links seldom have
/// clocks that agree.
const VALIDITY: Duration = Duration::from_secs(24 * 60 * 60);
/// For receivers that join late, the FDT is sent again after this many full packets for each of its
/// own. On a slow link that is sooner, every half second, but never before ten times its own bytes.
const USUAL_FDT_SPACING: u64 = 500;
const LEAST_FDT_SPACING: u64 = 10;
const FDT_PERIOD: Duration = Duration::from_millis(500);

/// Where datagrams go. It keeps the time.
pub trait Link {
    /// Sends one datagram, which is these parts end to end.
    fn send(&mut self, parts: &[&[u8]]) -> io::Result<()>;
    /// Sends nothing for this long.
    fn pause(&mut self, time: Duration) -> io::Result<()>;
}

/// Packets, and their bytes with all headers.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub packets: u64,
    pub bytes: u64,
}

impl Tally {
    fn add(&mut self, bytes: u64) {
        self.packets += 1;
        self.bytes += bytes;
    }
}

pub struct Sender<'a> {
    plan: &'a Plan,
    /// The ID and the expiry of each instance that has been sent.
    editions: Vec<Option<(u32, Duration)>>,
    next_instance_id: u32,
    bytes_since_fdt: u64,
    /// What has been sent of each file, and of the FDT.
    pub file_tallies: Vec<Tally>,
    pub fdt_tally: Tally,
}

impl<'a> Sender<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            editions: vec![None; plan.instances.len()],
            next_instance_id: 0,
            bytes_since_fdt: 0,
            file_tallies: vec![Tally::default(); plan.files.len()],
            fdt_tally: Tally::default(),
        }
    }

    /// Sends a group, starting at the Unix time `now`.
    ///
    /// `symbols` takes a stream's index in the group, an ESI and a length. Where it gives `None`,
    /// that packet's time passes unused, so that the other streams keep their cover.
    pub fn send<'s>(
        &mut self,
        group: &Group,
        lap: u64,
        now: Duration,
        symbols: impl Fn(usize, u32, usize) -> Option<&'s [u8]>,
        link: &mut dyn Link,
    ) -> io::Result<()> {
        let Plan { settings, files, .. } = self.plan;
        let fdt = self.fdt_for(group, now)?;
        let copies = settings.fdt_copies(fdt.len() as u32);
        let fdt_bytes: u64 = fdt.iter().map(|datagram| self.wire_len(datagram.len())).sum();
        let usual_spacing = USUAL_FDT_SPACING * (fdt.len() * settings.mtu) as u64;
        let spacing =
            settings.bytes_in(FDT_PERIOD).clamp(LEAST_FDT_SPACING * fdt_bytes, usual_spacing);

        if group.follows_pause {
            link.pause(self.plan.outage())?;
        }
        // All the copies that the FDT needs go first, since some receivers drop packets until they
        // have it. An outage could take them all, so they go once more when one would have ended.
        let mut until_second_lead = None;
        if group.opens_instance {
            self.send_fdt(&fdt, copies, link)?;
            until_second_lead = group.is_interleaved.then(|| settings.bytes_in(self.plan.outage()));
        }

        let repair_esis: Vec<_> = group.streams.iter().map(|s| s.repair_esis(lap)).collect();
        for (stream_index, packet_index) in order(group) {
            if until_second_lead.take_if(|bytes| *bytes == 0).is_some() {
                self.send_fdt(&fdt, copies, link)?;
            } else if self.bytes_since_fdt >= spacing {
                self.send_fdt(&fdt, 1, link)?;
            }
            let stream = &group.streams[stream_index];
            let header = &files[stream.file].header;
            let (esi, len) = stream.packet(&repair_esis[stream_index], packet_index);
            let id = PayloadId { sbn: stream.block.sbn, esi: esi as u16 };
            let bytes = self.wire_len(header.len() + PayloadId::LEN + len);
            match symbols(stream_index, esi, len) {
                Some(symbols) => {
                    link.send(&[header, &id.to_bytes(), symbols])?;
                    self.file_tallies[stream.file].add(bytes);
                }
                None => link.pause(settings.airtime(bytes))?,
            }
            self.bytes_since_fdt += bytes;
            until_second_lead = until_second_lead.map(|left| left.saturating_sub(bytes));
        }
        // A receiver that joined late may be holding enough packets, and lack only this.
        if group.closes_instance && settings.profile != Profile::Lean {
            self.send_fdt(&fdt, 1, link)?;
        }
        Ok(())
    }

    fn wire_len(&self, datagram_len: usize) -> u64 {
        (self.plan.settings.ip_and_udp_len + datagram_len) as u64
    }

    fn send_fdt(&mut self, fdt: &[Vec<u8>], copies: u32, link: &mut dyn Link) -> io::Result<()> {
        for datagram in (0..copies).flat_map(|_| fdt) {
            link.send(&[datagram])?;
            self.fdt_tally.add(self.wire_len(datagram.len()));
        }
        self.bytes_since_fdt = 0;
        Ok(())
    }

    /// The datagrams of a group's instance. One that would soon expire gets a new ID and expiry.
    fn fdt_for(&mut self, group: &Group, now: Duration) -> io::Result<Vec<Vec<u8>>> {
        let Plan { settings, headers, files, instances, .. } = self.plan;
        let end = now + settings.airtime(self.plan.wire_bytes(&group.streams)) + self.plan.outage();
        let edition = &mut self.editions[group.instance];
        edition.take_if(|(_, expires)| *expires < end + VALIDITY / 2);
        let &mut (id, expires) = edition.get_or_insert_with(|| {
            let id = self.next_instance_id;
            self.next_instance_id = (id + 1) % INSTANCE_IDS;
            (id, end + VALIDITY)
        });

        let listed = &files[instances[group.instance].clone()];
        let elements: String = listed.iter().map(|file| file.element.as_str()).collect();
        let mut bytes =
            fdt::document(&elements, fdt::ntp_seconds(expires), settings.dialect()).into_bytes();
        let is_gzip = settings.profile == Profile::Lean
            && bytes.len() > self.plan.payload_after(headers.fdt_len(false));
        if is_gzip {
            let mut packer = GzEncoder::new(Vec::new(), Compression::best());
            packer.write_all(&bytes)?;
            bytes = packer.finish()?;
        }

        let payload = self.plan.payload_after(headers.fdt_len(is_gzip));
        let coding =
            profile::no_code(bytes.len() as u64, payload).map_err(io::Error::other)?.coding;
        let header = headers.for_fdt(id, &coding, is_gzip);
        let datagram =
            |(esi, symbol)| [&header[..], &PayloadId { sbn: 0, esi }.to_bytes(), symbol].concat();
        Ok((0..).zip(bytes.chunks(coding.symbol_size().into())).map(datagram).collect())
    }
}

/// Each packet of a group, as the index of its stream and its own index in that.
fn order(group: &Group) -> impl Iterator<Item = (usize, u32)> {
    // Packet j of n is due at (j + ½) / n of an interleaved group, as a fraction of 2^40.
    let due = |stream: usize, packet: u32| match group.is_interleaved {
        true => (u64::from(2 * packet + 1) << 39) / u64::from(group.streams[stream].packets),
        false => 0,
    };
    let mut next: BinaryHeap<_> =
        (0..group.streams.len()).map(|stream| Reverse((due(stream, 0), stream, 0))).collect();
    std::iter::from_fn(move || {
        let mut first = next.peek_mut()?;
        let Reverse((_, stream, packet)) = *first;
        if packet + 1 < group.streams[stream].packets {
            *first = Reverse((due(stream, packet + 1), stream, packet + 1));
        } else {
            PeekMut::pop(first);
        }
        Some((stream, packet))
    })
}
