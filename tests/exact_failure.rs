//! `repair_count` against the exact chance of failure, for blocks that have few packets.
//!
//! It counts the patterns of lost packets that leave a block undetermined. Where a block has too many
//! patterns, it takes those with the fewest losses.

#[path = "support/columns.rs"]
mod columns;

use columns::{ROWS, columns};
use raptor::repair_count;

const MOST_LOST: usize = 24;
/// The lowest target that is assured.
const LOWEST_TARGET: f64 = 1e-6;
/// The count leaves out a weak set that is far less likely than the target. At K = 146 and G = 7, one
/// such adds up to 1% to a chance that is already at the target.
const MOST_OVER_TARGET: f64 = 1.02;

struct FatalPatterns {
    k: usize,
    g: usize,
    most_lost: usize,
    /// By the repair symbols that are sent, and then by the packets that are lost.
    counts: Vec<[u64; MOST_LOST + 1]>,
    /// A stack of lists. Each spans the changes to the lost source symbols that no repair symbol so
    /// far would show.
    unseen: Vec<u128>,
}

impl FatalPatterns {
    /// It tries about `budget` patterns.
    fn new(k: usize, g: usize, budget: f64) -> Self {
        let source_packets = k.div_ceil(g);
        let patterns = |lost| (1..=lost).map(|i| (source_packets + i) as f64 / i as f64).product();
        let is_affordable = |&lost: &usize| budget >= patterns(lost);
        let most_lost = (1..=MOST_LOST).take_while(is_affordable).last().unwrap();
        let counts = vec![[0; MOST_LOST + 1]; ROWS + 1];
        let mut patterns = Self { k, g, most_lost, counts, unseen: Vec::new() };
        patterns.lose_source_packets(&columns(k), 0);
        patterns
    }

    /// After `lost` packets, loses each packet of the source symbols that are left.
    fn lose_source_packets(&mut self, left: &[u128], lost: usize) {
        for (packet, start) in left.chunks(self.g).zip((0..).step_by(self.g)) {
            let len = self.unseen.len();
            self.unseen.extend(packet);
            self.send_repair_packet(0, 0, lost + 1);
            if lost + 1 < self.most_lost {
                self.lose_source_packets(&left[start + packet.len()..], lost + 1);
            }
            self.unseen.truncate(len);
        }
    }

    /// The packet that starts at `first_row` is lost, and then it arrives. The top list of the stack
    /// starts at `list`.
    fn send_repair_packet(&mut self, list: usize, first_row: usize, lost: usize) {
        let rows = first_row..ROWS.min(first_row + self.g);
        if rows.is_empty() {
            return;
        }
        if lost < self.most_lost {
            rows.clone().for_each(|row| self.counts[row + 1][lost + 1] += 1);
            self.send_repair_packet(list, rows.end, lost + 1);
        }
        let copy = self.unseen.len();
        self.unseen.extend_from_within(list..);
        for row in rows.clone() {
            let is_shown = |change: &u128| change >> row & 1 == 1;
            if let Some(index) = self.unseen[copy..].iter().position(is_shown) {
                let pivot = self.unseen.swap_remove(copy + index);
                let shown = self.unseen[copy..].iter_mut().filter(|change| is_shown(change));
                shown.for_each(|change| *change ^= pivot);
            }
            if self.unseen.len() == copy {
                return;
            }
            self.counts[row + 1][lost] += 1;
        }
        self.send_repair_packet(copy, rows.end, lost);
        self.unseen.truncate(copy);
    }

    fn chance(&self, loss: f64, repair_symbols: usize) -> f64 {
        let packets = (self.k.div_ceil(self.g) + repair_symbols.div_ceil(self.g)) as i32;
        let of_pattern = |lost: i32| loss.powi(lost) * (1.0 - loss).powi(packets - lost);
        let counts = (0..).zip(self.counts[repair_symbols]);
        counts.map(|(lost, count)| count as f64 * of_pattern(lost)).sum()
    }

    /// Each count is tried with the highest target that it misses, which stands for all lower ones.
    fn check_every_count(&self) {
        let Self { k, g, .. } = *self;
        for loss in (0..80).map(|step| 0.5 * 0.9f64.powi(step)) {
            for count in 1..=ROWS {
                let target = self.chance(loss, count) / MOST_OVER_TARGET;
                if (LOWEST_TARGET..0.1).contains(&target) {
                    let given = repair_count(k, g as u32, loss, target).unwrap() as usize;
                    assert!(
                        given > count,
                        "K = {k}, G = {g}: {count} fail with {target} at {loss}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_weak_set_across_two_packets_is_allowed_for() {
    let patterns = FatalPatterns::new(34, 6, 1e6);
    assert_eq!(patterns.counts[63][..6], [0, 0, 0, 0, 0, 1]);
    assert!(patterns.chance(0.1, 63) > 1e-5);
    for loss in [0.035, 0.1] {
        let count = repair_count(34, 6, loss, 1e-6).unwrap() as usize;
        assert!(patterns.most_lost >= 6 + count.div_ceil(6), "every pattern is counted");
        assert!(patterns.chance(loss, count) <= 1e-6, "{count} at {loss}");
    }
}

#[test]
fn small_blocks_meet_every_target() {
    for k in (4..=12).chain([23, 26, 32, 34, 58, 62, 92, 146]) {
        (1..=10).for_each(|g| FatalPatterns::new(k, g, 2e4).check_every_count());
    }
}

#[test]
#[ignore = "it takes minutes: run scripts/test-large"]
fn every_block_up_to_200_symbols_meets_every_target() {
    for k in 4..=200 {
        (1..=10).for_each(|g| FatalPatterns::new(k, g, 1e5).check_every_count());
    }
}
