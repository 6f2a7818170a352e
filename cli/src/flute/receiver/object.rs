//! One TOI of a session: the file that it stands for, the packets that wait for an FDT, and the signs
//! that its sender has restarted.

use std::collections::VecDeque;
use std::time::Duration;

use super::eviction::Usage;
use super::file::Symbols;
use super::store::FileId;
use crate::flute::coding::Coding;
use crate::flute::fdt::Edition;
use crate::flute::lct::PayloadId;

/// The packets with the lowest IDs whose checksums are kept. A restarted sender sends those first.
const SAMPLES: usize = 16;

/// What an FDT says that a TOI stands for.
#[derive(Clone, Copy)]
pub struct Binding {
    pub file: FileId,
    /// The latest instance that listed it.
    pub edition: Edition,
    /// In NTP seconds by our clock.
    pub deadline: u32,
}

pub struct HeldPacket {
    id: PayloadId,
    codepoint: u8,
    coding: Option<Coding>,
    bytes: Box<[u8]>,
}

impl HeldPacket {
    pub fn symbols(&self) -> Symbols<'_> {
        Symbols { id: self.id, codepoint: self.codepoint, coding: self.coding, bytes: &self.bytes }
    }

    fn memory(&self) -> u64 {
        (2 * size_of::<Self>() + self.bytes.len()) as u64
    }
}

/// Why packets are held.
#[derive(Clone, Copy, PartialEq)]
pub enum Holding {
    /// They have no FDT entry, or it has only just come. The next packet shows whether they are of
    /// the same run as that entry.
    Early,
    /// They came before the entry, and then the sender started over. So they may be another run's.
    Doubtful,
    /// They differ from earlier packets, so an FDT may soon give their TOI to another file.
    Copies,
}

/// How a packet compares with those before it.
pub struct Order {
    pub follows_last: bool,
    pub follows_all: bool,
    /// An earlier packet had the same ID and other bytes.
    pub contradicts: bool,
}

pub struct Object {
    pub binding: Option<Binding>,
    /// An FDT that was not newer came with a later expiry. The next packet shows whether the sender
    /// has restarted, or only renewed it.
    pub may_have_restarted: bool,
    pub holding: Holding,
    held: VecDeque<HeldPacket>,
    held_memory: u64,
    /// By ascending ID.
    samples: Vec<(PayloadId, u32)>,
    last_id: Option<PayloadId>,
    highest_id: Option<PayloadId>,
    /// The packets that were heard in this run, and the bytes of their symbols.
    pub packets: u64,
    pub bytes: u64,
    pub usage: Usage,
    /// When its last packet or FDT entry came.
    pub last_heard: Duration,
    /// The same, but without the entries that only repeat an earlier one.
    pub quiet_since: Duration,
}

impl Object {
    /// What one takes in its map, without the packets that it holds.
    pub const MEMORY: u64 = (size_of::<Self>() + 128 + 8 * SAMPLES) as u64;

    pub fn new(count: u64, now: Duration) -> Self {
        Self {
            binding: None,
            may_have_restarted: false,
            holding: Holding::Early,
            held: VecDeque::new(),
            held_memory: 0,
            samples: Vec::new(),
            last_id: None,
            highest_id: None,
            packets: 0,
            bytes: 0,
            usage: Usage::new(count),
            last_heard: now,
            quiet_since: now,
        }
    }

    /// Compares a packet with those before it. One that contradicts them starts a new run.
    pub fn note(&mut self, symbols: &Symbols) -> Order {
        let id = Some(symbols.id);
        let order = Order {
            follows_last: id > self.last_id,
            follows_all: id > self.highest_id,
            contradicts: self.contradicts_sample(symbols),
        };
        if order.contradicts {
            self.forget_run();
            self.contradicts_sample(symbols);
        }
        self.last_id = id;
        self.highest_id = self.highest_id.max(id);
        self.packets += 1;
        self.bytes += symbols.bytes.len() as u64;
        order
    }

    /// Also keeps the packet as a sample, if it is among the lowest.
    fn contradicts_sample(&mut self, symbols: &Symbols) -> bool {
        if self.samples.get(SAMPLES - 1).is_some_and(|&(highest, _)| highest < symbols.id) {
            return false;
        }
        let checksum = || crc32fast::hash(symbols.bytes);
        match self.samples.binary_search_by_key(&symbols.id, |&(id, _)| id) {
            Ok(index) => return self.samples[index].1 != checksum(),

            Err(index) => {
                self.samples.truncate(SAMPLES - 1);
                self.samples.insert(index, (symbols.id, checksum()));
            }
        }
        false
    }

    /// Forgets and drops all the packets before this one.
    pub fn start_run(&mut self, first: &Symbols) {
        self.take_held();
        self.forget_run();
        self.note(first);
    }

    pub fn forget_run(&mut self) {
        self.samples.clear();
        self.last_id = None;
        self.highest_id = None;
        self.packets = 0;
        self.bytes = 0;
    }

    /// Keeps a packet. The oldest ones give way if it would hold more than `max_memory`.
    pub fn hold(&mut self, symbols: &Symbols, max_memory: u64) {
        let Symbols { id, codepoint, coding, bytes } = *symbols;
        let packet = HeldPacket { id, codepoint, coding, bytes: bytes.into() };
        self.held_memory += packet.memory();
        self.held.push_back(packet);
        while self.held_memory > max_memory {
            self.held_memory -= self.held.pop_front().map_or(0, |packet| packet.memory());
        }
    }

    pub fn take_held(&mut self) -> VecDeque<HeldPacket> {
        self.held_memory = 0;
        self.holding = Holding::Early;
        std::mem::take(&mut self.held)
    }

    pub fn held_memory(&self) -> u64 {
        self.held_memory
    }
}
