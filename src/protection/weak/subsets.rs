//! The weakest set among one source packet's symbols.
//!
//! All the sets of one packet are lost with it, so adding up their chances would count one loss
//! many times. Only the likeliest counts.

use super::packets::Packets;

/// The most symbols whose subsets are searched together: the RFC's recommended Gmax.
pub(super) const MAX_RUN: usize = 10;
/// The most symbols for which trying every subset is quicker than solving for the weak ones.
const MAX_RUN_TO_TRY_ALL: usize = 6;

/// Some of a run of source symbols.
#[derive(Clone, Copy, Default)]
pub(super) struct Subset {
    /// A bit for each symbol of the run.
    pub members: u16,
    /// The rows that change with it.
    pub rows: u64,
}

impl Subset {
    /// Adds `other` if `is_added`. A branch would be a coin toss.
    #[inline]
    fn add(&mut self, other: Self, is_added: bool) {
        let ones_if_added = u64::from(is_added).wrapping_neg();
        self.members ^= other.members & ones_if_added as u16;
        self.rows ^= other.rows & ones_if_added;
    }

    /// Less is weaker. Of two that change as many packets, the one with fewer rows has worse to come.
    #[inline]
    pub fn strength(self, packets: &Packets) -> (u32, u32) {
        (packets.having(self.rows).count_ones(), self.rows.count_ones())
    }
}

/// `columns` has, for each symbol of a run, the rows that sum it.
#[inline]
pub(super) fn weakest(columns: &[u64], packets: &Packets) -> Subset {
    let mut symbols = [Subset::default(); MAX_RUN];
    for ((symbol, &rows), index) in symbols.iter_mut().zip(columns).zip(0..) {
        *symbol = Subset { members: 1 << index, rows };
    }
    let mut weakest = symbols[0];
    if columns.len() <= MAX_RUN_TO_TRY_ALL {
        try_every_sum(&symbols[..columns.len()], packets, &mut weakest);
        return weakest;
    }
    // A subset is weak only if it leaves some repair packet unchanged.
    for packet_rows in packets.rows_of_each() {
        let mut subsets = symbols;
        let mut count = keep_unchanging(&mut subsets[..columns.len()], packet_rows);
        // A short packet has many. One stands for all those that no other packet brings up.
        if packet_rows.count_ones() < packets.symbols_per_packet {
            count = count.min(1);
        }
        try_every_sum(&subsets[..count], packets, &mut weakest);
    }
    weakest
}

#[inline]
fn try_every_sum(subsets: &[Subset], packets: &Packets, weakest: &mut Subset) {
    // In the order of a Gray code, each sum is the one before with one subset in or out.
    let mut sum = Subset::default();
    for step in 1..1u16 << subsets.len() {
        sum.add(subsets[step.trailing_zeros() as usize], true);
        if sum.strength(packets) < weakest.strength(packets) {
            *weakest = sum;
        }
    }
}

/// Gaussian elimination. It leaves at the front a basis of the sums of `subsets` that change none
/// of `rows`, and returns its size.
fn keep_unchanging(subsets: &mut [Subset], rows: u64) -> usize {
    let mut count = 0;
    for index in 0..subsets.len() {
        let subset = subsets[index];
        let changed = subset.rows & rows;
        let pivot = changed & changed.wrapping_neg();
        for later in &mut subsets[index + 1..] {
            later.add(subset, later.rows & pivot != 0);
        }
        subsets[count] = subset;
        count += usize::from(changed == 0);
    }
    count
}

#[cfg(test)]
mod tests {
    use testkit::random::Random;

    use super::*;

    #[test]
    fn solving_finds_as_weak_a_subset_as_trying_them_all() {
        let random = &mut Random(1);
        for _ in 0..3000 {
            let g = 7 + random.below(8);
            let packets = Packets::new(0, 1 + random.below(64) as u32, g as u32);
            let percent = [10, 30, 50][random.below(3)];
            let mut column =
                |_| (0..64).fold(0, |rows, _| rows << 1 | u64::from(random.chance(percent)));
            let columns: Vec<u64> = (0..g.min(MAX_RUN)).map(&mut column).collect();
            let rows_of = |members: u16| {
                let picked = (0..).zip(&columns).filter(|(index, _)| members >> index & 1 == 1);
                picked.fold(0, |rows, (_, column)| rows ^ column)
            };
            let changes = |members| packets.having(rows_of(members)).count_ones();

            let found = weakest(&columns, &packets);
            assert!(found.members != 0 && found.rows == rows_of(found.members));
            assert_eq!(Some(changes(found.members)), (1..1 << columns.len()).map(changes).min());
        }
    }
}
