//! The solver against the plain version of the RFC.

use proptest::prelude::*;

use testkit::random::{Random, seeded};
use testkit::{rfc5053, vectors};

use super::forced::{Forced, Route};
use super::method::{Method, Summing};
use super::substitution::{Planner, Substitution};
use super::{Check, Displaced, Received, Solver, complete_with_source};
use crate::code::{Params, canonical_esi};
use crate::schedule::Execution;
use crate::storage::{Account, BitSet};

/// The plain version, following the rank of these symbols.
fn plain(k: usize, esis: &[u16]) -> rfc5053::Decoder {
    let mut plain = rfc5053::Decoder::new(k, 0);
    esis.iter().for_each(|&esi| _ = plain.add(esi.into(), &[]));
    plain
}

fn with_received<T>(k: usize, esis: &[u16], task: impl FnOnce(&Received) -> T) -> T {
    let mut esis: Vec<u16> = esis.iter().map(|&esi| canonical_esi(esi.into())).collect();
    esis.sort_unstable();
    esis.dedup();
    let (source_esis, repair) = esis.split_at(esis.partition_point(|&esi| usize::from(esi) < k));
    let mut source = BitSet::new(&Account::UNCOUNTED);
    source.reset(k).unwrap();
    source_esis.iter().for_each(|&esi| source.insert(esi.into()));
    let repair: Vec<_> = repair.iter().map(|&esi| Displaced { esi, position: 0 }).collect();
    task(&Received { k, source: &source, lost: k - source_esis.len(), repair: &repair })
}

fn force(method: Method) -> Forced {
    Route { method, has_second_pass: false }.force()
}

/// The solver, and the deficit that it found.
fn analyse(k: usize, esis: &[u16], method: Method) -> (Solver, usize) {
    let _route = force(method);
    let mut solver = Solver::new(&Account::UNCOUNTED);
    let execution = Execution { symbol_size: 1, can_multiply: false };
    let deficit =
        with_received(k, esis, |received| solver.analyse(received, execution, Check::Off, None))
            .unwrap();
    (solver, deficit)
}

fn random_esis(k: usize, count: usize, random: &mut Random) -> Vec<u16> {
    let bound = [k + k / 8 + 4, 2 * k, 65536][random.below(3)];
    let mut esis: Vec<u16> = (0..bound).map(|esi| esi as u16).collect();
    random.shuffle(&mut esis);
    esis.truncate(count);
    esis
}

fn incremental_methods() -> impl Strategy<Value = Method> {
    prop::sample::select(&[Method::Kept, Method::Fresh][..])
}

#[test]
fn deficits_match_the_known_answers() {
    for (k, deficit, esis) in vectors::rank_cases() {
        for Route { method, .. } in Route::ALL {
            assert_eq!(analyse(k, &esis, method).1, deficit);
        }
    }
}

#[test]
fn the_rank_of_the_largest_block_follows_plain_elimination() {
    let random = &mut Random(2);
    let esis: Vec<u16> = (0..17_000).filter(|_| random.chance(50)).collect();
    let (first, later) = esis.split_at(8192);
    let mut plain = plain(8192, first);
    let (mut solver, deficit) = analyse(8192, first, Method::Fresh);
    assert!(deficit > 0 && deficit == plain.deficit());
    for &esi in later {
        plain.add(esi.into(), &[]);
        assert_eq!(solver.add(esi), Some(plain.deficit()));
    }
    assert_eq!(plain.deficit(), 0);
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_rank_follows_plain_elimination(k in 4..400usize, seed: u64, method in incremental_methods()) {
        let random = &mut Random(seed);
        let esis = random_esis(k, k + 12, random);
        let (first, later) = esis.split_at([k, random.below(k)][random.below(2)]);
        let mut plain = plain(k, first);

        let (mut solver, deficit) = analyse(k, first, method);
        let mut condensed = solver.condense().unwrap();
        prop_assert_eq!([deficit, condensed.deficit()], [plain.deficit(); 2]);
        for &esi in later {
            let verdicts = [solver.rank().unwrap().is_raised_by(esi), condensed.add(esi).is_some()];
            prop_assert_eq!(verdicts, [plain.add(esi.into(), &[]); 2]);
            prop_assert_eq!(solver.add(esi), Some(plain.deficit()));
        }
    }

    /// The rows may be kept or traced, and take one plane or several.
    #[test]
    fn generator_rows_give_the_rank_of_plain_elimination(k in 4..=256usize, seed: u64) {
        let esis = random_esis(k, k, &mut Random(seed));
        let lost = esis.iter().filter(|&&esi| usize::from(esi) >= k).count();
        let plain = plain(k, &esis);
        for (summing, most) in [(Summing::Gather, 64), (Summing::Product, 256)] {
            let (solver, deficit) = analyse(k, &esis, Method::Generator(summing));
            prop_assert_eq!(deficit, plain.deficit());
            prop_assert_eq!(solver.is_incremental(), !(1..=most).contains(&lost));
        }
    }

    #[test]
    fn each_named_source_symbol_raises_the_rank_to_full(
        k in 4..400usize, seed: u64, method in incremental_methods(),
    ) {
        let random = &mut Random(seed);
        let esis = random_esis(k, random.below(k + 3), random);
        let mut plain = plain(k, &esis);
        let _route = force(method);
        let name = |esi: u16| assert!(usize::from(esi) < k && plain.add(esi.into(), &[]));
        with_received(k, &esis, |received| complete_with_source(received, &Account::UNCOUNTED, name)).unwrap();
        prop_assert_eq!(plain.deficit(), 0);
    }
}

/// The block that `docs/solver.md` follows through the solver.
#[test]
fn the_worked_example_is_what_happens() {
    let account = &Account::UNCOUNTED;
    let mut substitution = Substitution::new(account);
    substitution.plan(Params::new(4), &[0, 3, 4, 5], &mut Planner::new(account)).unwrap();
    // Slots 0 to 3 are the symbols', 4 to 8 the LDPC rows', and the rest the inactive columns'.
    assert_eq!(substitution.slot_of_column[..], [1, 11, 3, 10, 4, 5, 6, 7, 8, 2, 12, 13, 0, 9]);
    assert!(substitution.leftover_slots.is_empty());

    // With a bit for each symbol that arrived, a result shows which of them it sums.
    let mut decoder = rfc5053::Decoder::new(4, 1);
    for esi in [0, 3, 4, 5] {
        decoder.add(esi, &[1 << esi]);
    }
    assert_eq!(decoder.source_symbols().unwrap()[1..3], [[0b11_0001], [0b10_0001]]);
    let c = decoder.intermediate_symbols().unwrap().concat();
    assert_eq!([c[13], c[3], c[1]], [0b00_1000, 0b11_1000, 0b01_1001]);
}
