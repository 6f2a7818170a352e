//! The order in which an object's packets are sent, lap after lap.
//!
//! Blocks are sent a *group* at a time. In each *round*, every block of the group sends one packet.

use core::ops::Range;

use super::partition::{Partition, Parts};
use super::ring::{Laps, Protection, Quota, Ring, block_target};
use crate::code::Q;
use crate::protection::check_channel;
use crate::{Error, Result};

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

pub(super) struct Packet {
    pub sbn: u32,
    pub esis: Range<u32>,
    /// Where the ESIs that follow it in this lap end, or wrap around.
    pub run_end: u32,
    pub is_last_of_block: bool,
}

/// The blocks of one size. They all send the same ESIs.
struct Blocks {
    count: u32,
    ring: Ring,
    protection: Protection,
    next_lap_quota: Quota,
    /// The ESI of this round's packets.
    esi: u32,
}

impl Blocks {
    fn new(count: usize, k: usize) -> Self {
        let k = k as u32;
        let protection = Protection::none(k);
        let quota = protection.quota(k, Laps::default());
        let ring = Ring::new(k, quota);
        Self { count: count as u32, ring, protection, next_lap_quota: quota, esi: 0 }
    }

    /// `protection_for` is not asked about a size that no block has.
    fn ask(&self, protection_for: impl Fn(u32) -> Result<Protection>) -> Result<Protection> {
        if self.count > 0 { protection_for(self.ring.k) } else { Ok(self.protection) }
    }

    fn packets(&self) -> u64 {
        u64::from(self.count) * u64::from(self.ring.quota.packets)
    }
}

pub(super) struct Lap {
    /// The long blocks come first (section 5.3.1.2). Blocks with no symbols are in neither.
    long: Blocks,
    short: Blocks,
    interleaving: u32,
    next_lap_interleaving: u32,
    next_laps: Laps,
    number: u32,
    /// The number that decides the order of the turns in this lap.
    seed: u32,
    sent: u64,
    /// Empty at the end of the lap.
    group: Range<u32>,
    round: u32,
    /// The round starts `rotation` blocks into the group, and has come `turn` blocks from there.
    rotation: u32,
    turn: u32,
}

impl Lap {
    pub fn new(partition: &Partition) -> Self {
        let Parts { short, long_count } = partition.blocks;
        let mut lap = Self {
            long: Blocks::new(long_count, short + 1),
            short: Blocks::new(partition.filled_block_count() - long_count, short),
            interleaving: 1,
            next_lap_interleaving: 1,
            next_laps: Laps::default(),
            number: 0,
            seed: 0,
            sent: 0,
            group: 0..0,
            round: 0,
            rotation: 0,
            turn: 0,
        };
        lap.start();
        lap
    }

    fn block_count(&self) -> u32 {
        self.long.count + self.short.count
    }

    pub fn set_protection(&mut self, g: u32, loss: f64, failure: f64) -> Result<()> {
        check_channel(g, loss, failure)?;
        let share = block_target(failure, self.block_count());
        self.protect(|k| Protection::with_target(k, g.min(Q), loss, share))
    }

    pub fn set_repair_percent(&mut self, g: u32, percent: f64) -> Result<()> {
        if g == 0 {
            return Err(Error::NoSymbols);
        }
        if !(0.0..f64::INFINITY).contains(&percent) {
            return Err(Error::RepairPercent);
        }
        self.protect(|k| Protection::with_percent(k, g.min(Q), percent))
    }

    fn protect(&mut self, protection_for: impl Fn(u32) -> Result<Protection>) -> Result<()> {
        let long = self.long.ask(&protection_for)?;
        let short = self.short.ask(&protection_for)?;
        self.long.protection = long;
        self.short.protection = short;
        self.update_quotas();
        Ok(())
    }

    pub fn set_laps(&mut self, laps: Laps) {
        self.next_laps = laps;
        self.update_quotas();
    }

    fn update_quotas(&mut self) {
        for blocks in [&mut self.long, &mut self.short] {
            blocks.next_lap_quota = blocks.protection.quota(blocks.ring.k, self.next_laps);
        }
        self.restart_if_unused();
    }

    pub fn set_interleaving(&mut self, blocks: u32) -> Result<()> {
        if blocks == 0 {
            return Err(Error::Interleaving);
        }
        self.next_lap_interleaving = blocks;
        self.restart_if_unused();
        Ok(())
    }

    /// Settings apply at once to a lap that has sent nothing.
    fn restart_if_unused(&mut self) {
        if self.sent == 0 {
            self.start();
        }
    }

    fn start(&mut self) {
        for blocks in [&mut self.long, &mut self.short] {
            blocks.ring.quota = blocks.next_lap_quota;
        }
        self.interleaving = self.next_lap_interleaving;
        self.seed = if self.next_laps == Laps::Same { 0 } else { self.number };
        self.sent = 0;
        self.start_group(0);
    }

    /// The groups are as equal as can be, so that none is left without cover against bursts.
    fn start_group(&mut self, first: u32) {
        let left = self.block_count() - first;
        let groups = left.div_ceil(self.interleaving).max(1);
        self.group = first..first + left.div_ceil(groups);
        for blocks in [&mut self.long, &mut self.short] {
            blocks.esi = blocks.ring.first_esi();
        }
        self.round = 0;
        // The first round is not rotated, so that a sender which is given its blocks one by one is
        // asked for them in order.
        self.rotation = 0;
        self.turn = 0;
    }

    fn start_next_round(&mut self) {
        for blocks in [&mut self.long, &mut self.short] {
            blocks.esi = blocks.ring.packet_at(blocks.esi).next_esi;
        }
        self.round += 1;
        self.turn = 0;
        // In a fixed order, a loss whose period fits the group's size would always hit one block.
        if self.group.len() > 1 {
            let place = u64::from(self.group.start) << 16 | u64::from(self.round) & 0xFFFF;
            let random = scramble(u64::from(self.seed) << 32 | place);
            self.rotation = random % self.group.len() as u32;
        }
    }

    /// The block whose turn it is.
    #[inline]
    fn sbn(&self) -> u32 {
        let sbn = self.group.start + self.rotation + self.turn;
        if sbn < self.group.end { sbn } else { sbn - self.group.len() as u32 }
    }

    #[inline]
    fn blocks_of(&self, sbn: u32) -> &Blocks {
        if sbn < self.long.count { &self.long } else { &self.short }
    }

    /// The packets that a block has yet to send, this round's included.
    #[inline]
    fn packets_left(&self, sbn: u32) -> u32 {
        self.blocks_of(sbn).ring.quota.packets.saturating_sub(self.round)
    }

    pub fn progress(&self) -> LapProgress {
        LapProgress {
            sent: self.sent,
            packets: self.long.packets() + self.short.packets(),
            next_sbn: (!self.group.is_empty()).then(|| self.sbn()),
        }
    }

    /// `None` at the end of the lap.
    #[inline]
    pub fn next(&self) -> Option<Packet> {
        let sbn = (!self.group.is_empty()).then(|| self.sbn())?;
        let Blocks { ring, esi, .. } = self.blocks_of(sbn);
        let left = self.packets_left(sbn);
        Some(Packet {
            sbn,
            esis: ring.packet_at(*esi).esis,
            run_end: ring.run_end(*esi, left),
            is_last_of_block: left == 1,
        })
    }

    /// Moves past the next packet, or past the end of the lap.
    #[inline]
    pub fn advance(&mut self) {
        if self.group.is_empty() {
            self.long.ring.end_lap();
            self.short.ring.end_lap();
            self.number = self.number.wrapping_add(1);
            return self.start();
        }
        self.sent += 1;
        // Blocks of one size may be done before those of the other.
        loop {
            self.turn += 1;
            if self.turn as usize == self.group.len() {
                self.start_next_round();
                if self.packets_left(self.group.start) + self.packets_left(self.group.end - 1) == 0
                {
                    return self.start_group(self.group.end);
                }
            }
            if self.packets_left(self.sbn()) > 0 {
                return;
            }
        }
    }
}

/// A number that looks unrelated to those of its neighbours. Each multiplication by an odd number
/// spreads bits upwards, and each shift brings them down again.
fn scramble(mut number: u64) -> u32 {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    for _ in 0..3 {
        number = number.wrapping_mul(GOLDEN_RATIO);
        number ^= number >> 32;
    }
    number as u32
}
