//! Makes `listed_sets.rs`, by an exhaustive search. `scripts/weak-sets` runs it.
//!
//! A set is listed if its chance, added to a typical code's, misses a target of 1e-6 or more at a
//! count that would otherwise be given. The search takes every K, every G up to 10, and the first 128
//! repair symbols. It finds all sets that change two packets, and those that change more as far as
//! `MAX_SUMS_TIMES_K` allows.

use std::collections::BTreeSet;
use std::{env, fs, iter, thread};

use super::listed::{LISTED_ROWS, ListedSet, changed_packets, packets_having};
use super::listed_sets::LISTED_SETS;
use super::subsets::MAX_RUN;
use crate::protection::typical::Channel;
use crate::protection::{count_beside, spare};
use crate::solver::kept_plan;
use crate::{MAX_SOURCE_SYMBOLS, MIN_SOURCE_SYMBOLS};

const LOWEST_TARGET: f64 = 1e-6;
const HIGHEST_TARGET: f64 = 0.1;
/// A set that takes less of the target is within the model's own error.
const MIN_SHARE: f64 = 0.1;
/// Up to this K, every set of source symbols is tried.
const MAX_K_FOR_ALL_SETS: u32 = 18;
/// For one G and one number of packets, a larger block tries at most this many sums over K.
const MAX_SUMS_TIMES_K: f64 = 4e9;

/// From 50% down to where losing two packets no longer matters.
fn losses() -> impl Iterator<Item = f64> {
    iter::successors(Some(0.5), |loss| Some(loss * 0.97)).take_while(|&loss| loss > 5e-4)
}

/// One K and G.
struct Block {
    k: u32,
    g: u32,
    /// For each source symbol, the rows that sum it.
    columns: Vec<u128>,
}

/// A count that is given at some loss, and the chances of failure around it.
struct Case {
    loss: f64,
    count: u32,
    typical: f64,
    /// No lower target gives this count.
    lowest_target: f64,
}

impl Case {
    /// Whether a set that changes `packets` packets can take the block past its target.
    fn is_at_risk(&self, packets: u32) -> bool {
        let chance = self.loss.powi(packets as i32);
        chance > self.lowest_target * MIN_SHARE && self.typical + chance > self.lowest_target
    }
}

impl Block {
    fn cases(&self) -> Vec<Case> {
        let &Self { k, g, .. } = self;
        let mut cases = Vec::new();
        for loss in losses() {
            let channel = Channel::new(g, loss, LOWEST_TARGET);
            let failure = |count| channel.first_lap_failure(k, count);
            if failure(LISTED_ROWS - spare(k, g)) > HIGHEST_TARGET {
                continue;
            }
            for count in spare(k, g) + 1..=LISTED_ROWS {
                let lowest_target = failure(count - spare(k, g)).max(LOWEST_TARGET);
                if lowest_target <= HIGHEST_TARGET {
                    cases.push(Case { loss, count, typical: failure(count), lowest_target });
                }
                if lowest_target == LOWEST_TARGET {
                    break;
                }
            }
        }
        cases
    }

    fn sets_to_list(&self) -> BTreeSet<ListedSet> {
        let cases = self.cases();
        let mut found = BTreeSet::new();
        for packets in 2.. {
            // A set changes no fewer packets as more are sent, so the lowest count shows them all.
            let has_surplus = |case: &&Case| case.count > packets * self.g;
            let at_risk = cases.iter().filter(has_surplus).filter(|case| case.is_at_risk(packets));
            let Some(count) = at_risk.map(|case| case.count).min() else { break };
            if self.k <= MAX_K_FOR_ALL_SETS {
                found.extend(self.all_sets().filter(|set| changed_packets(set, count) <= packets));
            } else if self.is_affordable(count, packets) {
                self.search(count, packets as usize, &mut found);
            } else {
                break;
            }
        }
        found.retain(|set| cases.iter().any(|case| self.misses_target(case, set)));
        found
    }

    fn misses_target(&self, case: &Case, set: &ListedSet) -> bool {
        let packets = changed_packets(set, case.count);
        let target = (case.typical + case.loss.powi(packets as i32)) * (1.0 - 1e-9);
        let count = || count_beside(&[], self.k, self.g, case.loss, target).unwrap();
        case.count > packets * self.g && case.is_at_risk(packets) && count() <= case.count
    }

    /// Every set that lies in several source packets.
    fn all_sets(&self) -> impl Iterator<Item = ListedSet> {
        let mut rows = 0;
        (1..1u32 << self.k).filter_map(move |step| {
            // In the order of a Gray code, each set is the one before with one symbol in or out.
            rows ^= self.columns[step.trailing_zeros() as usize];
            self.set_in_several_packets((step ^ step >> 1).into(), rows)
        })
    }

    /// `members` has G bits for each packet.
    fn set_in_several_packets(&self, members: u128, rows: u128) -> Option<ListedSet> {
        let packets = packets_having(members, self.g, u128::BITS);
        (packets > 1).then_some((self.k as u16, self.g as u8, packets as u8, rows))
    }

    fn is_affordable(&self, count: u32, packets: u32) -> bool {
        let all_packets = self.k.div_ceil(self.g) + count.div_ceil(self.g);
        let factors = (0..packets - 1).map(|i| f64::from(all_packets - i) / f64::from(i + 1));
        let sums = factors.product::<f64>() * f64::from(1 << self.g);
        packets == 2 || sums * f64::from(self.k) <= MAX_SUMS_TIMES_K
    }

    /// Adds the sets that change `packets` of the packets, if `count` repair symbols are sent.
    fn search(&self, count: u32, packets: usize, found: &mut BTreeSet<ListedSet>) {
        // The columns of the parity check matrix. Lost symbols are beyond repair exactly if some of
        // their columns sum to zero.
        let g = self.g as usize;
        let sent = u128::MAX >> (u128::BITS - count);
        let mut columns: Vec<u128> = self.columns.iter().map(|rows| rows & sent).collect();
        columns.resize(columns.len().next_multiple_of(g), 0);
        let source_packets = columns.len() / g;
        columns.extend((0..count).map(|row| 1 << row));

        let visit = &mut |lost: &[usize]| found.extend(self.sets_within(lost, sent));
        let lost = Vec::new();
        Search { g, source_packets, packets, lost, table: Vec::new(), visit }.run(&columns, 0);
    }

    /// The sets in several source packets that change only these packets.
    fn sets_within(&self, lost: &[usize], sent: u128) -> Vec<ListedSet> {
        let g = self.g as usize;
        let source_packets = self.columns.len().div_ceil(g);
        let mut arrived = sent;
        for packet in lost.iter().filter_map(|packet| packet.checked_sub(source_packets)) {
            arrived &= !(((1 << g) - 1) << (packet * g));
        }
        // Each sum has its changed rows, and a bit for each of its members.
        let mut sums: Vec<(u128, u128)> = Vec::new();
        for (packet, first_bit) in lost.iter().zip((0..).step_by(g)) {
            let columns = self.columns.iter().skip(packet * g).take(g);
            sums.extend(columns.zip(first_bit..).map(|(&rows, bit)| (rows, 1 << bit)));
        }
        let mut unseen = vec![(0, 0)];
        while let Some((rows, members)) = sums.pop() {
            let add = |other: &(u128, u128)| (other.0 ^ rows, other.1 ^ members);
            if rows & arrived == 0 {
                unseen.extend(unseen.clone().iter().map(add));
                continue;
            }
            let pivot = 1 << (rows & arrived).trailing_zeros();
            sums.iter_mut().filter(|sum| sum.0 & pivot != 0).for_each(|sum| *sum = add(sum));
        }
        let sets = unseen.into_iter();
        sets.filter_map(|(rows, members)| self.set_in_several_packets(members, rows)).collect()
    }
}

/// Finds the choices of `packets` packets in which some columns sum to zero.
struct Search<'a> {
    g: usize,
    source_packets: usize,
    packets: usize,
    /// The packets that are chosen so far, ascending.
    lost: Vec<usize>,
    /// A hash table of sums, each with its packet.
    table: Vec<(u128, usize)>,
    visit: &'a mut dyn FnMut(&[usize]),
}

impl Search<'_> {
    /// `columns` are those from packet `first` on, reduced by those of the chosen packets.
    fn run(&mut self, columns: &[u128], first: usize) {
        if self.lost.len() + 2 == self.packets {
            return self.match_last_two(columns, first);
        }
        let mut rest: Vec<u128> = Vec::new();
        for (start, packet) in (0..columns.len()).step_by(self.g).zip(first..) {
            let has_too_few_source_packets = self.lost.len() < 2 && packet >= self.source_packets;
            if has_too_few_source_packets || start + self.g >= columns.len() {
                return;
            }
            rest.clear();
            rest.extend(&columns[start..]);
            for index in 0..self.g {
                let column = rest[index];
                let pivot = column & column.wrapping_neg();
                for later in &mut rest[index + 1..] {
                    *later ^= if *later & pivot != 0 { column } else { 0 };
                }
            }
            self.lost.push(packet);
            self.run(&rest[self.g..], packet + 1);
            self.lost.pop();
        }
    }

    /// Two packets complete a choice if some sum of the one's columns equals some sum of the other's.
    fn match_last_two(&mut self, columns: &[u128], first: usize) {
        let slots = (columns.len().div_ceil(self.g) << (self.g + 1)).next_power_of_two();
        self.table.clear();
        self.table.resize(slots, (0, 0));
        let mut matches = BTreeSet::new();
        for (columns, packet) in columns.chunks(self.g).zip(first..) {
            let mut sum = 0;
            // In the order of a Gray code. Sums of zero belong to smaller choices.
            for step in 1..1usize << columns.len() {
                sum ^= columns[step.trailing_zeros() as usize];
                let hash = ((sum >> 64) as u64 ^ sum as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
                let mut slot = (hash >> (u64::BITS - slots.ilog2())) as usize;
                while self.table[slot].0 != 0 && self.table[slot] != (sum, packet) {
                    if self.table[slot].0 == sum {
                        matches.insert([self.table[slot].1, packet]);
                    }
                    slot = (slot + 1) % slots;
                }
                self.table[slot] = (sum, packet);
            }
        }
        for last_two in matches {
            (self.visit)(&[&self.lost[..], &last_two].concat());
        }
    }
}

fn sets_to_list(ks: impl Iterator<Item = usize>) -> Vec<ListedSet> {
    let mut sets = Vec::new();
    for k in ks {
        let plan = kept_plan(k).unwrap();
        let [low, high] = [0, 1].map(|plane| plan.generator_rows().kept_plane(plane).unwrap());
        let join = |(&low, &high)| u128::from(high) << 64 | u128::from(low);
        let mut block =
            Block { k: k as u32, g: 1, columns: iter::zip(low, high).map(join).collect() };
        for g in 1..=MAX_RUN as u32 {
            block.g = g;
            sets.extend(block.sets_to_list());
        }
    }
    sets
}

#[test]
fn the_sets_of_some_values_of_k_are_listed() {
    let ks = [11, 32, 1446];
    let listed = LISTED_SETS.iter().copied().filter(|set| ks.contains(&set.0.into()));
    let found = sets_to_list(ks.into_iter());
    assert!(!found.is_empty());
    assert_eq!(found, listed.collect::<Vec<_>>());
}

#[test]
#[ignore = "it takes minutes: run scripts/weak-ks"]
fn the_sets_of_every_k_are_listed() {
    let half = |first: usize| sets_to_list((first..=MAX_SOURCE_SYMBOLS).step_by(2));
    let mut found = thread::scope(|scope| {
        let odd = scope.spawn(|| half(MIN_SOURCE_SYMBOLS + 1));
        [half(MIN_SOURCE_SYMBOLS), odd.join().unwrap()].concat()
    });
    found.sort_unstable();
    let Some(path) = env::var_os("RAPTOR_WRITE_LISTED_SETS") else {
        return assert_eq!(found, LISTED_SETS);
    };
    let line = |(k, g, packets, rows): &ListedSet| format!("({k}, {g}, {packets}, {rows:#034x}),");
    let source = format!(
        "//! Made by `scripts/weak-ks`.\n\n\
         use super::listed::ListedSet;\n\n\
         /// The sets that `listing.rs` finds, ascending.\n\
         pub(super) static LISTED_SETS: &[ListedSet] = &[{}];\n",
        found.iter().map(line).collect::<String>()
    );
    fs::write(path, source).unwrap();
}
