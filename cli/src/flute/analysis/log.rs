//! A note of every FLUTE packet in a capture, by session and object. The symbols go to a spool.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use crate::flute::coding::Coding;
use crate::flute::fdt::{self, Assembly, Entry, Instance};
use crate::flute::lct::{FDT_TOI, Packet, PayloadId};
use crate::flute::receiver::Filter;
use crate::flute::{Fault, Session, ip_and_udp_len};

/// Packets are ignored once the log takes about this much memory. That is some 30 million of them.
const MAX_MEMORY: u64 = 2_000_000_000;
const PACKET_MEMORY: u64 = 64;
const OBJECT_MEMORY: u64 = 1000;
/// The most different faults that are kept for a session or a file.
const MAX_BREACHES: usize = 16;

/// A fault, how often it came, and the number of the first packet that had it.
#[derive(Debug)]
pub struct Breach {
    pub fault: Fault,
    pub count: u64,
    pub first_packet: u64,
}

#[derive(Default)]
pub(super) struct Breaches(pub Vec<Breach>);

impl Breaches {
    pub fn note(&mut self, fault: Fault, packet: u64) {
        if let Some(known) = self.0.iter_mut().find(|known| known.fault == fault) {
            known.count += 1;
        } else if self.0.len() < MAX_BREACHES {
            self.0.push(Breach { fault, count: 1, first_packet: packet });
        }
    }
}

/// A file's packet.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    /// Its number in the capture, and its index among its session's packets.
    pub number: u64,
    pub index: usize,
    pub id: PayloadId,
    /// Where its symbols are in the spool.
    pub offset: u64,
    pub len: u32,
}

/// Holds the packets' symbols, which may be more than memory does.
pub(super) struct Spool<S> {
    pub file: S,
    pub len: u64,
}

impl<S: Read + Seek> Spool<S> {
    pub fn symbols(&mut self, packet: &Seen) -> io::Result<Vec<u8>> {
        let mut symbols = vec![0; packet.len as usize];
        self.file.seek(SeekFrom::Start(packet.offset))?;
        self.file.read_exact(&mut symbols)?;
        Ok(symbols)
    }
}

/// One file under one TOI.
#[derive(Default)]
pub(super) struct Object {
    pub toi: u128,
    pub entry: Option<Entry>,
    /// When the entry expires, in NTP seconds by the capture's clock.
    deadline: u32,
    /// The first packet's codepoint, and the first valid EXT_FTI.
    pub codepoint: Option<u8>,
    pub fti: Option<Coding>,
    pub packets: Vec<Seen>,
    /// The packets that came after the entry expired, unless a later one has renewed it.
    pub expired_packets: usize,
    pub breaches: Breaches,
}

pub(super) struct SessionLog {
    pub destination: SocketAddr,
    /// When each packet came. A time that goes back counts as the one before it.
    pub times: Vec<Duration>,
    pub bytes: u64,
    pub fdt_packets: u64,
    /// Whether any packet had both of an FDT's extensions.
    pub has_fdt_packets: bool,
    pub instance_ids: BTreeSet<u32>,
    assemblies: BTreeMap<Option<u32>, Assembly>,
    pub objects: Vec<Object>,
    /// The index of the object that each TOI stands for now.
    current: BTreeMap<u128, usize>,
    pub breaches: Breaches,
}

pub struct Log<S> {
    filter: Filter,
    pub(super) sessions: BTreeMap<Session, SessionLog>,
    pub(super) spool: Spool<S>,
    memory: u64,
    pub(super) strays: u64,
    pub(super) ignored: u64,
}

impl<S: Write> Log<S> {
    pub fn new(spool: S, filter: Filter) -> Self {
        let spool = Spool { file: spool, len: 0 };
        Self { filter, sessions: BTreeMap::new(), spool, memory: 0, strays: 0, ignored: 0 }
    }

    /// `number` is the datagram's in the capture, and `time` a Unix time.
    pub fn add(
        &mut self,
        number: u64,
        time: Duration,
        source: IpAddr,
        destination: SocketAddr,
        datagram: &[u8],
    ) -> io::Result<()> {
        let Some(packet) =
            Packet::parse(datagram).filter(|packet| self.filter.passes(source, packet))
        else {
            self.strays += 1;
            return Ok(());
        };
        if self.memory > MAX_MEMORY {
            self.ignored += 1;
            return Ok(());
        }
        let log = self.sessions.entry(Session { source, tsi: packet.tsi }).or_insert_with(|| {
            self.memory += 2 * OBJECT_MEMORY;
            SessionLog::new(destination)
        });
        let index = log.times.len();
        log.times.push(log.times.last().map_or(time, |&last| last.max(time)));
        log.bytes += (datagram.len() + ip_and_udp_len(source)) as u64;
        self.memory += PACKET_MEMORY;
        let Some(id) = packet.id else { return Ok(()) };
        if packet.toi == FDT_TOI {
            log.add_fdt_packet(&packet, id, number, time, &mut self.memory);
            return Ok(());
        }
        let seen =
            Seen { number, index, id, offset: self.spool.len, len: packet.symbols.len() as u32 };
        log.object(packet.toi, &mut self.memory).add(&packet, seen, time);
        self.spool.len += u64::from(seen.len);
        self.spool.file.write_all(packet.symbols)
    }
}

impl SessionLog {
    fn new(destination: SocketAddr) -> Self {
        Self {
            destination,
            times: Vec::new(),
            bytes: 0,
            fdt_packets: 0,
            has_fdt_packets: false,
            instance_ids: BTreeSet::new(),
            assemblies: BTreeMap::new(),
            objects: Vec::new(),
            current: BTreeMap::new(),
            breaches: Breaches::default(),
        }
    }

    fn object(&mut self, toi: u128, memory: &mut u64) -> &mut Object {
        let index = *self.current.entry(toi).or_insert_with(|| {
            *memory += OBJECT_MEMORY;
            self.objects.push(Object { toi, ..Object::default() });
            self.objects.len() - 1
        });
        &mut self.objects[index]
    }

    fn add_fdt_packet(
        &mut self,
        packet: &Packet,
        id: PayloadId,
        number: u64,
        time: Duration,
        memory: &mut u64,
    ) {
        self.fdt_packets += 1;
        self.has_fdt_packets |= packet.instance_id.is_some() && packet.fti.is_some();
        let assembly = self.assemblies.entry(packet.instance_id).or_insert_with(|| {
            *memory += OBJECT_MEMORY;
            Assembly::default()
        });
        *memory -= assembly.memory_used();
        let added = assembly.add(packet, id, time, fdt::MAX_SIZE);
        *memory += assembly.memory_used();
        match added {
            Ok(None) => {}
            Ok(Some(instance)) => self.add_instance(instance, number, time, memory),
            Err(fault) => self.breaches.note(fault, number),
        }
    }

    fn add_instance(&mut self, instance: Instance, number: u64, time: Duration, memory: &mut u64) {
        let deadline = instance.deadline();
        let has_expired = fdt::has_passed(deadline, time);
        self.instance_ids.insert(instance.edition.id);
        if has_expired {
            self.breaches.note(Fault::Expired, number);
        }
        if instance.is_id_reused {
            self.breaches.note(Fault::ReusedInstanceId, number);
        }
        for entry in instance.entries {
            let toi = entry.toi;
            let known = self.object(toi, memory).entry.as_ref().map(|known| known.merge(&entry));
            if known == Some(None) {
                self.breaches.note(Fault::ReusedToi, number);
                self.current.remove(&toi);
            }
            let merged = known.flatten();
            let is_new = merged.is_none();
            *memory += if is_new { entry.location.len() as u64 } else { 0 };
            let object = self.object(toi, memory);
            if is_new || fdt::seconds_between(object.deadline, deadline) > 0 {
                object.deadline = deadline;
            }
            if !has_expired {
                object.expired_packets = 0;
            } else if is_new {
                object.expired_packets = object.packets.len();
            }
            object.entry = Some(merged.unwrap_or(entry));
        }
    }
}

impl Object {
    fn add(&mut self, packet: &Packet, seen: Seen, time: Duration) {
        if *self.codepoint.get_or_insert(packet.codepoint) != packet.codepoint {
            self.breaches.note(Fault::Codepoint, seen.number);
        }
        match packet.fti.map(|fti| Coding::from_fti(packet.codepoint, fti)) {
            Some(Ok(coding)) if *self.fti.get_or_insert(coding) != coding => {
                return self.breaches.note(Fault::OtiConflict, seen.number);
            }
            Some(Err(fault)) => self.breaches.note(fault, seen.number),
            _ => {}
        }
        if self.entry.is_some() && fdt::has_passed(self.deadline, time) {
            self.expired_packets += 1;
        }
        self.packets.push(seen);
    }

    /// G: the most symbols in one of its packets.
    pub fn symbols_per_packet(&self, coding: &Coding) -> u32 {
        let longest = self.packets.iter().map(|packet| packet.len).max().unwrap_or(0);
        longest.div_ceil(coding.symbol_size().into()).max(1)
    }

    /// The packets of each block that has any, in the capture's order.
    pub fn by_block(packets: &[Seen]) -> BTreeMap<u16, Vec<Seen>> {
        let mut blocks = BTreeMap::<u16, Vec<Seen>>::new();
        for packet in packets {
            blocks.entry(packet.id.sbn).or_default().push(*packet);
        }
        blocks
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packets_past_the_limit_are_counted_and_left_out() {
        let mut log = Log::new(Vec::new(), Filter::default());
        let address = SocketAddr::from(([127, 0, 0, 1], 5053));
        let packet = [0x10, 0x10, 3, 0, 0, 0, 0, 0, 0, 1, 0, 1, 0, 0, 0, 0, 7];
        log.memory = MAX_MEMORY;
        for number in 1..=3 {
            log.add(number, Duration::ZERO, address.ip(), address, &packet).unwrap();
        }
        assert_eq!((log.spool.file, log.ignored), (vec![7], 2));
    }
}
