//! A bound on the chance of losing a weak set, which takes no search.
//!
//! Most values of K keep to a rule, for every G up to 10. The search follows at most K pairs, and
//! each set that it follows changes a packet for every G + `gap` repair symbols, or more often.
//! `weak_ks.rs` lists the values that do not, and `scripts/weak-ks` finds them.

use super::packets::ROWS;
use super::subsets::MAX_RUN;
use super::weak_ks::WEAK_KS;
use crate::protection::power;

/// The number of repair symbols that the rule is checked for. Further ones can only lower the
/// chance.
const CHECKED_ROWS: u32 = 8 * ROWS;

/// The most that [`WeakSets::failure`](super::WeakSets::failure) can be, if the rule applies.
pub fn most_failure(k: u32, g: u32, loss: f64, repair_symbols: u32) -> Option<f64> {
    let is_weak = WEAK_KS.binary_search(&(k as u16)).is_ok();
    if is_weak || repair_symbols <= ROWS || g as usize > MAX_RUN {
        return None;
    }
    let of_one_packet = f64::from(k.div_ceil(g)) * loss;
    let of_two_packets = f64::from(k) * loss * loss;
    Some((of_one_packet + of_two_packets) * power(loss, fewest_changes(k, g, repair_symbols)))
}

/// The repair packets that the rule has each set change.
fn fewest_changes(k: u32, g: u32, repair_symbols: u32) -> u32 {
    // The more sets there are, the weaker the weakest. This leaves about one K in a hundred out.
    let gap = (1 + k.ilog2() / 2).max(4);
    repair_symbols.min(CHECKED_ROWS) / (g + gap)
}

#[cfg(test)]
mod tests {
    use std::{env, fs, thread};

    use super::super::{Followed, Packets, WeakSets};
    use super::*;
    use crate::solver::kept_plan;
    use crate::{MAX_SOURCE_SYMBOLS, MIN_SOURCE_SYMBOLS};

    fn keeps_to_the_rule(k: u32, g: u32) -> bool {
        let plan = kept_plan(k as usize).unwrap();
        let mut sets = WeakSets::new(&plan, g, 0.0, 1.0);
        sets.most_packets = u32::MAX;
        while sets.end_row() < CHECKED_ROWS {
            sets.take_next_rows().unwrap();
            if sets.followed.len() as u32 > k.div_ceil(g) + k {
                return false;
            }
            // A set that has enough changes for the last row needs no further look.
            sets.followed.retain(|set| set.packets < 2 + fewest_changes(k, g, CHECKED_ROWS));
            let mut checked = 0;
            for count in sets.first_row + 1..=sets.end_row() {
                let fewest = fewest_changes(k, g, count);
                let packets = Packets::new(sets.first_row, count, g);
                let falls_short = |followed: &Followed| {
                    followed.packets_with(&packets) < followed.set.source_packets(g) + fewest
                };
                if fewest > checked && sets.followed.iter().any(falls_short) {
                    return false;
                }
                checked = fewest;
            }
        }
        true
    }

    fn weak_among(ks: impl Iterator<Item = usize>) -> Vec<u16> {
        let is_weak = |&k: &u32| !(1..=MAX_RUN as u32).all(|g| keeps_to_the_rule(k, g));
        ks.map(|k| k as u32).filter(is_weak).map(|k| k as u16).collect()
    }

    #[test]
    fn some_values_of_k_are_listed_exactly_if_they_break_the_rule() {
        let is_picked = |&k: &usize| k < 400 || k % 500 == 0 || [1446, 7234].contains(&k);
        let listed = WEAK_KS.iter().copied().filter(|&k| is_picked(&k.into()));
        let found = weak_among((MIN_SOURCE_SYMBOLS..=MAX_SOURCE_SYMBOLS).filter(is_picked));
        assert_eq!(found, listed.collect::<Vec<_>>());
        assert!(found.contains(&7234));
    }

    #[test]
    #[ignore = "it takes minutes: run scripts/weak-ks"]
    fn every_k_is_listed_exactly_if_it_breaks_the_rule() {
        let half = |first: usize| weak_among((first..=MAX_SOURCE_SYMBOLS).step_by(2));
        let mut found = thread::scope(|scope| {
            let odd = scope.spawn(|| half(MIN_SOURCE_SYMBOLS + 1));
            [half(MIN_SOURCE_SYMBOLS), odd.join().unwrap()].concat()
        });
        found.sort_unstable();
        if let Some(path) = env::var_os("RAPTOR_WRITE_WEAK_KS") {
            let source = format!(
                "//! Made by `scripts/weak-ks`.\n\n\
                 /// The values of K that break the rule in `bound.rs`, ascending.\n\
                 pub(super) static WEAK_KS: &[u16] = &{found:?};\n"
            );
            return fs::write(path, source).unwrap();
        }
        assert_eq!(found, WEAK_KS);
    }

    #[test]
    fn the_bound_is_never_below_what_the_search_finds() {
        for (k, g) in [(4, 1), (72, 10), (300, 10), (1100, 7), (2000, 1)] {
            for loss in [1e-4, 0.02, 0.5] {
                let plan = kept_plan(k as usize).unwrap();
                let mut sets = WeakSets::new(&plan, g, loss, 1e-100);
                for count in (ROWS + 1..CHECKED_ROWS + 2 * ROWS).step_by(7) {
                    if count > sets.end_row() {
                        sets.take_next_rows().unwrap();
                    }
                    let bound = most_failure(k, g, loss, count).unwrap();
                    assert!(sets.failure(count).unwrap() <= bound, "K = {k}, {loss}, {count}");
                }
            }
        }
    }
}
