//! The ESIs that a block sends, lap after lap.
//!
//! They form a ring: its source symbols, then all its distinct repair symbols. Each lap takes the
//! same number of packets from it, going on where the last lap stopped.

use core::ops::Range;

use crate::code::Q;
use crate::protection::{block_packets, has_repair_symbols, repair_only_packets};
use crate::{Error, Result};

/// What the laps after the first hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Laps {
    /// Repair symbols that were never sent.
    #[default]
    Fresh,
    /// The first lap's packets again. Also for a sender that sends only one lap.
    Same,
}

/// How much repair a sender asked for, as it applies to blocks of one K.
#[derive(Clone, Copy)]
pub(super) struct Protection {
    /// G, which is at most Q.
    symbols_per_packet: u32,
    /// The packets that a lap needs if it starts with the source symbols.
    packets: u32,
    target: Option<Target>,
}

/// Each lap by itself is to fail with a chance of at most `failure`.
#[derive(Clone, Copy)]
struct Target {
    loss: f64,
    failure: f64,
}

/// What a block sends in each lap.
#[derive(Clone, Copy)]
pub(super) struct Quota {
    symbols_per_packet: u32,
    pub packets: u32,
    starts: Starts,
}

/// Where a lap may start. If the last one stopped elsewhere, it starts over from ESI 0.
#[derive(Clone, Copy, PartialEq)]
enum Starts {
    Anywhere,
    /// Where it is all repair symbols, in whole packets.
    AmongRepairSymbols,
    /// The laps are to be the same, or repair symbols alone could not meet the target.
    AtZero,
}

impl Protection {
    /// Packets of one symbol, and no repair.
    pub fn none(k: u32) -> Self {
        Self { symbols_per_packet: 1, packets: k, target: None }
    }

    pub fn with_target(k: u32, g: u32, loss: f64, failure: f64) -> Result<Self> {
        let packets = block_packets(k, g, loss, failure)?;
        Ok(Self { symbols_per_packet: g, packets, target: Some(Target { loss, failure }) })
    }

    /// With `percent` of K in repair symbols, which must be a finite number from 0 up.
    pub fn with_percent(k: u32, g: u32, percent: f64) -> Result<Self> {
        let exact = f64::from(k) * percent / 100.0;
        if exact > f64::from(Q - k) {
            return Err(Error::RepairPercent);
        }
        // `ceil` would need libm.
        let count = exact as u32 + u32::from(f64::from(exact as u32) < exact);
        let source_packets = k.div_ceil(g);
        let packets = if has_repair_symbols(k) {
            source_packets + count.div_ceil(g)
        } else {
            source_packets * (1 + count.div_ceil(k))
        };
        Ok(Self { symbols_per_packet: g, packets, target: None })
    }

    pub fn quota(&self, k: u32, laps: Laps) -> Quota {
        let (packets, starts) = match (laps, self.target) {
            (Laps::Same, _) => (self.packets, Starts::AtZero),
            (Laps::Fresh, None) => (self.packets, Starts::Anywhere),
            (Laps::Fresh, Some(target)) => match self.packets_for_any_lap(k, target) {
                Some(packets) => (packets, Starts::AmongRepairSymbols),
                None => (self.packets, Starts::AtZero),
            },
        };
        Quota { symbols_per_packet: self.symbols_per_packet, packets, starts }
    }

    /// The packets that also meet the target as repair symbols alone, if the ESIs last for two laps.
    fn packets_for_any_lap(&self, k: u32, Target { loss, failure }: Target) -> Option<u32> {
        if !has_repair_symbols(k) {
            return None;
        }
        let g = self.symbols_per_packet;
        let packets = repair_only_packets(k, g, loss, failure).ok()?.max(self.packets);
        let end_of_second_lap = k + (2 * packets - k.div_ceil(g)) * g;
        (end_of_second_lap <= Q).then_some(packets)
    }
}

/// A block's share of an object's failure target. The object fails if any of its blocks does.
pub(super) fn block_target(failure: f64, blocks: u32) -> f64 {
    (failure / f64::from(blocks.max(1))).max(f64::MIN_POSITIVE)
}

pub(super) struct RingPacket {
    pub esis: Range<u32>,
    pub next_esi: u32,
}

pub(super) struct Ring {
    pub k: u32,
    pub quota: Quota,
    /// Where the last lap stopped.
    stop: u32,
}

impl Ring {
    pub fn new(k: u32, quota: Quota) -> Self {
        Self { k, quota, stop: 0 }
    }

    /// Where this lap starts.
    pub fn first_esi(&self) -> u32 {
        let Quota { symbols_per_packet, packets, starts } = self.quota;
        let goes_on = match starts {
            Starts::Anywhere => true,
            Starts::AmongRepairSymbols => {
                self.stop >= self.k && self.stop + packets * symbols_per_packet <= Q
            }
            Starts::AtZero => false,
        };
        if goes_on { self.stop } else { 0 }
    }

    pub fn end_lap(&mut self) {
        let packets = 0..self.quota.packets;
        let stop = packets.fold(self.first_esi(), |esi, _| self.packet_at(esi).next_esi);
        // Fresh laps that follow a repeated one go on after all that was sent before it.
        self.stop = if self.quota.starts == Starts::AtZero { stop.max(self.stop) } else { stop };
    }

    #[inline]
    pub fn packet_at(&self, esi: u32) -> RingPacket {
        let end = self.run_end(esi, 1);
        let ring_end = if has_repair_symbols(self.k) { Q } else { self.k };
        RingPacket { esis: esi..end, next_esi: if end == ring_end { 0 } else { end } }
    }

    /// The ESI after `packets` packets from `esi`, or after the last symbol of its kind (source or
    /// repair) if that comes first.
    #[inline]
    pub fn run_end(&self, esi: u32, packets: u32) -> u32 {
        let kind_end = if esi < self.k { self.k } else { Q };
        kind_end.min(esi.saturating_add(packets.saturating_mul(self.quota.symbols_per_packet)))
    }
}
