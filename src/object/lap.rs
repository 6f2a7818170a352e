//! The order in which an object's packets are sent, lap after lap.
//!
//! A block's ESIs form a ring: its source symbols, then all its distinct repair symbols. Each lap
//! takes the same number of packets from it, going on where the last lap stopped.

use std::ops::Range;

use super::partition::{Partition, Parts};
use crate::code::{Q, check_channel};
use crate::{Error, MIN_SOURCE_SYMBOLS, Result, repair_count};

/// How far a lap has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LapProgress {
    /// The packets of this lap that have been given.
    pub sent: u64,
    /// All its packets.
    pub packets: u64,
    /// The block of the next packet, if any is left.
    pub next_sbn: Option<u32>,
}

/// Arrays here have an entry for the long blocks, and one for the short.
#[derive(Clone, Copy)]
struct Settings {
    symbols_per_packet: u32,
    /// For each block in each lap.
    packets: [u32; 2],
    interleaving: u32,
}

pub(super) struct Packet {
    pub sbn: u32,
    pub esis: Range<u32>,
    /// Where the ESIs that follow it in this lap end, or wrap around.
    pub run_end: u32,
    pub is_last_of_block: bool,
}

pub(super) struct Lap {
    partition: Partition,
    k: [u32; 2],
    settings: Settings,
    /// Those for the next lap.
    wanted: Settings,
    sent: u64,
    /// Where the blocks start in this lap, and where those that are being sent go on.
    first_esi: [u32; 2],
    esi: [u32; 2],
    /// The blocks that are interleaved now. Each sends one packet in each round.
    group: Range<u32>,
    round: u32,
    sbn: u32,
}

impl Lap {
    pub fn new(partition: Partition) -> Self {
        let k = [partition.blocks.short + 1, partition.blocks.short].map(|k| k as u32);
        let settings = Settings { symbols_per_packet: 1, packets: k, interleaving: 1 };
        let (first_esi, esi) = ([0; 2], [0; 2]);
        let mut lap = Self {
            partition,
            k,
            settings,
            wanted: settings,
            sent: 0,
            first_esi,
            esi,
            group: 0..0,
            round: 0,
            sbn: 0,
        };
        lap.start();
        lap
    }

    /// The blocks of each size that have any symbols.
    fn block_counts(&self) -> [u32; 2] {
        let long = self.partition.blocks.long_count;
        [long, self.partition.filled_block_count() - long].map(|count| count as u32)
    }

    fn size_of(&self, sbn: u32) -> usize {
        usize::from(sbn as usize >= self.partition.blocks.long_count)
    }

    pub fn set_protection(
        &mut self,
        symbols_per_packet: u32,
        loss: f64,
        failure: f64,
    ) -> Result<()> {
        check_channel(symbols_per_packet, loss, failure)?;
        let failure =
            (failure / self.partition.filled_block_count().max(1) as f64).max(f64::MIN_POSITIVE);
        self.set_packets(symbols_per_packet, |k, source_packets| {
            if k as usize >= MIN_SOURCE_SYMBOLS {
                return Ok(source_packets
                    + repair_count(k as usize, symbols_per_packet, loss, failure)?
                        .div_ceil(symbols_per_packet));
            }
            let mut copies = 1..=Q / k;
            let copies = copies
                .find(|&copies| f64::from(source_packets) * loss.powi(copies as i32) <= failure);
            copies.map(|copies| copies * source_packets).ok_or(Error::TargetUnreachable)
        })
    }

    pub fn set_repair_percent(&mut self, symbols_per_packet: u32, percent: f64) -> Result<()> {
        if symbols_per_packet == 0 {
            return Err(Error::NoSymbols);
        }
        if !(0.0..f64::INFINITY).contains(&percent) {
            return Err(Error::RepairPercent);
        }
        self.set_packets(symbols_per_packet, |k, source_packets| {
            let exact = f64::from(k) * percent / 100.0;
            if exact > f64::from(Q - k) {
                return Err(Error::RepairPercent);
            }
            let count = exact as u32 + u32::from(f64::from(exact as u32) < exact);
            Ok(match k as usize {
                MIN_SOURCE_SYMBOLS.. => source_packets + count.div_ceil(symbols_per_packet),
                _ => source_packets * (1 + count.div_ceil(k)),
            })
        })
    }

    /// `packets_for` gives the packets of a block from its K and its source packets.
    fn set_packets(
        &mut self,
        symbols_per_packet: u32,
        packets_for: impl Fn(u32, u32) -> Result<u32>,
    ) -> Result<()> {
        let mut packets = [0; 2];
        for ((packets, k), blocks) in packets.iter_mut().zip(self.k).zip(self.block_counts()) {
            if blocks > 0 {
                *packets = packets_for(k, k.div_ceil(symbols_per_packet))?;
            }
        }
        self.want(Settings {
            symbols_per_packet: symbols_per_packet.min(Q),
            packets,
            ..self.wanted
        });
        Ok(())
    }

    pub fn set_interleaving(&mut self, blocks: u32) -> Result<()> {
        if blocks == 0 {
            return Err(Error::Interleaving);
        }
        self.want(Settings { interleaving: blocks, ..self.wanted });
        Ok(())
    }

    fn want(&mut self, settings: Settings) {
        self.wanted = settings;
        if self.sent == 0 {
            self.start();
        }
    }

    fn start(&mut self) {
        (self.settings, self.sent) = (self.wanted, 0);
        self.start_group(0);
    }

    /// The groups are as equal as can be, so that none is left without cover against bursts.
    fn start_group(&mut self, first: u32) {
        let left = self.partition.filled_block_count() - first as usize;
        let groups = Parts::new(left, left.div_ceil(self.settings.interleaving as usize).max(1));
        self.group = first..first + (groups.short + usize::from(groups.long_count > 0)) as u32;
        (self.esi, self.round, self.sbn) = (self.first_esi, 0, first);
    }

    pub fn progress(&self) -> LapProgress {
        let blocks = self.block_counts().into_iter().zip(self.settings.packets);
        let packets = blocks.map(|(blocks, packets)| u64::from(blocks) * u64::from(packets)).sum();
        LapProgress {
            sent: self.sent,
            packets,
            next_sbn: (!self.group.is_empty()).then_some(self.sbn),
        }
    }

    /// Where the source symbols, or the repair symbols, that start at `esi` end.
    #[inline]
    fn kind_end(&self, size: usize, esi: u32) -> u32 {
        if esi < self.k[size] { self.k[size] } else { Q }
    }

    /// The ESI of the packet after the one at `esi`.
    #[inline]
    fn esi_after(&self, size: usize, esi: u32) -> u32 {
        let end = self.kind_end(size, esi).min(esi + self.settings.symbols_per_packet);
        let ring = if (self.k[size] as usize) < MIN_SOURCE_SYMBOLS { self.k[size] } else { Q };
        if end == ring { 0 } else { end }
    }

    /// `None` at the end of the lap.
    #[inline]
    pub fn next(&self) -> Option<Packet> {
        let size = self.size_of(self.sbn);
        let (esi, g) = (self.esi[size], self.settings.symbols_per_packet);
        let (end, left) =
            (self.kind_end(size, esi), self.settings.packets[size].wrapping_sub(self.round));
        (!self.group.is_empty()).then(|| Packet {
            sbn: self.sbn,
            esis: esi..end.min(esi + g),
            run_end: end.min(esi.saturating_add(left.saturating_mul(g))),
            is_last_of_block: left == 1,
        })
    }

    /// Moves past the next packet, or past the end of the lap.
    #[inline]
    pub fn advance(&mut self) {
        if self.group.is_empty() {
            for size in 0..2 {
                let packets = 0..self.settings.packets[size];
                self.first_esi[size] =
                    packets.fold(self.first_esi[size], |esi, _| self.esi_after(size, esi));
            }
            return self.start();
        }
        self.sent += 1;
        let has_packet = |lap: &Self, sbn| lap.round < lap.settings.packets[lap.size_of(sbn)];
        let mut next = (self.sbn + 1..self.group.end).find(|&sbn| has_packet(self, sbn));
        if next.is_none() {
            self.round += 1;
            self.esi = [0, 1].map(|size| self.esi_after(size, self.esi[size]));
            next = self.group.clone().find(|&sbn| has_packet(self, sbn));
        }
        match next {
            Some(sbn) => self.sbn = sbn,
            None => self.start_group(self.group.end),
        }
    }
}
