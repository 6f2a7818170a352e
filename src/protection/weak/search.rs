//! Finds the sets that are weak in K's first generator rows.
//!
//! Takes those rows by column: for each source symbol, the rows that sum it. It finds:
//! - for each source packet, its weakest set (among ten symbols in a row, if it has more);
//! - the pairs of symbols in different packets that change unusually little. The other pairs are as
//!   they would be in any code, and `typical.rs` accounts for them.

use super::packets::{Packets, ROWS};
use super::subsets::{self, MAX_RUN};
use crate::Result;
use crate::storage::{Account, Buffer, ones};

/// Up to this K, trying every pair is affordable. Beyond it, a pair must agree in some group of rows.
const MAX_K_FOR_ALL_PAIRS: usize = 128;
/// Too many pairs agree in a smaller group, and the buckets of a larger one would take too long to
/// empty.
const MIN_GROUP_ROWS: u32 = 8;
const MAX_GROUP_ROWS: u32 = 12;
/// A pair that differs in more of the first rows is as good as most, once further rows follow.
const MAX_WEAK_DISTANCE: u32 = ROWS / 4;

/// Some source symbols.
#[derive(Clone, Copy)]
pub(super) struct Set {
    first: u16,
    /// Bit i stands for symbol `first + i`.
    run: u16,
    /// A further symbol, which may be far from the others.
    other: Option<u16>,
}

impl Set {
    /// The rows that change with it, given the rows that sum each source symbol.
    pub fn changed_rows(&self, columns: &[u64]) -> u64 {
        let run = ones([self.run.into()].into_iter()).map(|i| usize::from(self.first) + i);
        run.chain(self.other.map(usize::from)).fold(0, |rows, esi| rows ^ columns[esi])
    }

    pub fn source_packets(&self, g: u32) -> u32 {
        let is_apart = |other: u16| u32::from(other) / g != u32::from(self.first) / g;
        1 + u32::from(self.other.is_some_and(is_apart))
    }
}

/// Takes a set, and the rows that change with it.
type Visit<'a> = &'a mut dyn FnMut(Set, u64) -> Result<()>;

/// For a block that sends no further rows: passes `add` the number of packets that change with each
/// set. It need not look for those with more than `most_packets`.
pub(super) fn in_sent_rows(
    columns: &[u64],
    packets: &Packets,
    most_packets: u32,
    add: &mut dyn FnMut(u32),
) -> Result<()> {
    let g = packets.symbols_per_packet;
    let visit: Visit = &mut |set, rows| {
        add(set.source_packets(g) + packets.having(rows).count_ones());
        Ok(())
    };
    weakest_of_each_packet(columns, packets, visit)?;

    let source_packets = if g as usize <= MAX_RUN { 2 } else { 1 };
    let Some(most_changes) = most_packets.checked_sub(source_packets) else { return Ok(()) };
    // With more groups than changed packets, such a pair agrees in a whole group.
    let packets_in_group = packets.sent.count_ones() / g / (most_changes + 1);
    let group_rows = packets_in_group.max(1) * g;
    // Losing two source packets and all but one repair packet is too much for any code.
    let is_weak = |rows: u64| {
        let unchanged = packets.without(rows);
        let are_several_unchanged = unchanged & unchanged.wrapping_sub(1) != 0;
        are_several_unchanged && packets.having(rows).count_ones() <= most_changes
    };
    pairs(columns, packets, group_rows, is_weak, visit)
}

/// For a block that sends further rows: the sets that may still be weak in those. They depend on K
/// and G alone.
pub(super) fn to_follow(columns: &[u64], packets: &Packets, visit: Visit) -> Result<()> {
    weakest_of_each_packet(columns, packets, visit)?;
    let is_weak = |rows: u64| rows.count_ones() <= MAX_WEAK_DISTANCE;
    pairs(columns, packets, 1, is_weak, visit)
}

fn weakest_of_each_packet(columns: &[u64], packets: &Packets, visit: Visit) -> Result<()> {
    let g = packets.symbols_per_packet as usize;
    for (packet, first) in columns.chunks(g).zip((0..).step_by(g)) {
        let runs = packet.chunks(MAX_RUN).zip((first..).step_by(MAX_RUN));
        let weakest = runs.map(|(run, start)| (start, subsets::weakest(run, packets)));
        let (start, subset) =
            weakest.min_by_key(|(_, subset)| subset.strength(packets)).expect("it has a symbol");
        visit(Set { first: start as u16, run: subset.members, other: None }, subset.rows)?;
    }
    Ok(())
}

/// Visits the weak pairs that agree in some group of `group_rows` rows, each once. For a large K it
/// takes larger groups if it must, and so misses some.
#[inline]
fn pairs(
    columns: &[u64],
    packets: &Packets,
    group_rows: u32,
    is_weak: impl Fn(u64) -> bool,
    visit: Visit,
) -> Result<()> {
    let g = packets.symbols_per_packet;
    let mut visit_pair = |first: usize, other: usize, rows: u64| {
        let set = Set { first: first as u16, run: 1, other: Some(other as u16) };
        let is_one_packet_s = g as usize <= MAX_RUN && set.source_packets(g) == 1;
        if is_one_packet_s { Ok(()) } else { visit(set, rows) }
    };
    if columns.len() <= MAX_K_FOR_ALL_PAIRS && group_rows < MIN_GROUP_ROWS {
        for (esi, column) in columns.iter().enumerate() {
            for (other, rows) in columns[..esi].iter().map(|other| other ^ column).enumerate() {
                if is_weak(rows) {
                    visit_pair(esi, other, rows)?;
                }
            }
        }
        return Ok(());
    }

    const NONE: u16 = u16::MAX;
    let group_rows = group_rows.max(MIN_GROUP_ROWS);
    let buckets = 1 << group_rows.min(MAX_GROUP_ROWS);
    let bucket_of =
        |rows: u64, group: u32| ((rows & packets.sent) >> (group * group_rows)) as usize % buckets;
    // Each bucket's latest symbol, and for each symbol the one before it in its bucket.
    let mut latest = Buffer::new(&Account::UNCOUNTED);
    let mut earlier = Buffer::new(&Account::UNCOUNTED);
    earlier.refill(columns.len(), NONE)?;
    for group in 0..(packets.sent.count_ones() / group_rows).max(1) {
        latest.refill(buckets, NONE)?;
        for (esi, &column) in columns.iter().enumerate() {
            let mut other = core::mem::replace(&mut latest[bucket_of(column, group)], esi as u16);
            earlier[esi] = other;
            while other != NONE {
                let rows = column ^ columns[usize::from(other)];
                let was_visited = || (0..group).any(|earlier| bucket_of(rows, earlier) == 0);
                if is_weak(rows) && !was_visited() {
                    visit_pair(esi, other.into(), rows)?;
                }
                other = earlier[usize::from(other)];
            }
        }
    }
    Ok(())
}
