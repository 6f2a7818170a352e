//! How well the solver does its job, in counts that are the same on every machine.
//!
//! Each limit is 2% above what the solver took when it was set. If a change passes one for a good
//! reason, `scripts/bench methods release` must show that, and then the limit may move.

use testkit::random::Random;

use super::{Check, Drafter, Solver};
use crate::code::Params;
use crate::schedule::{Execution, Schedule, Step};
use crate::solver::method::{Method, Summing};
use crate::solver::substitution::{Planner, Substitution};
use crate::solver::{Displaced, Received, kept_plan};
use crate::storage::{Account, BitSet};

const T: usize = 1280;
const PATTERNS: usize = 16;
const GATHER: Method = Method::Generator(Summing::Gather);
const PRODUCT: Method = Method::Generator(Summing::Product);

/// The source symbols that arrive, and enough repair symbols.
fn arrivals(k: usize, lost: usize, random: &mut Random) -> Vec<u16> {
    let mut esis: Vec<u16> = (0..k as u16).collect();
    random.shuffle(&mut esis);
    esis.truncate(k - lost);
    esis.sort_unstable();
    esis.extend((k as u16..).take(lost + 25));
    esis
}

fn inactive_columns(k: usize, esis: &[u16]) -> usize {
    let account = &Account::UNCOUNTED;
    let mut substitution = Substitution::new(account);
    substitution.plan(Params::new(k), esis, &mut Planner::new(account)).unwrap();
    substitution.inactive_slots.len()
}

/// The slots that a schedule's sums read or write, and its loads.
fn work(schedule: &Schedule, inputs: usize) -> usize {
    let of_step = |step: &Step| match step {
        Step::Load => inputs,
        Step::Run(program) | Step::Gather(program) => program.len(),
        Step::Multiply(sums) => sums.inputs() * sums.outputs().div_ceil(8),
        Step::Verify(slots) => slots.len(),
    };
    schedule.steps.iter().map(of_step).sum::<usize>() + schedule.outputs.len()
}

/// The method that the solver picks, and its schedule's work.
fn recover(k: usize, lost: usize, execution: Execution, random: &mut Random) -> (Method, usize) {
    let esis = arrivals(k, lost, random);
    let (source_esis, repair_esis) = esis.split_at(k - lost);
    let mut source = BitSet::new(&Account::UNCOUNTED);
    source.reset(k).unwrap();
    source_esis.iter().for_each(|&esi| source.insert(esi.into()));
    let repair: Vec<_> = repair_esis.iter().map(|&esi| Displaced { esi, position: 0 }).collect();
    let received = Received { k, source: &source, lost, repair: &repair };
    let plan = kept_plan(k).unwrap();
    let mut solver = Solver::new(&Account::UNCOUNTED);
    assert_eq!(solver.analyse(&received, execution, Check::Off, Some(&plan)), Ok(0));
    let work = solver.recover(None, Some(&plan), |schedule, inputs| work(schedule, inputs.len()));
    (solver.method, work.unwrap())
}

#[test]
fn peeling_leaves_few_columns_inactive_in_a_plan() {
    for (ks, most) in [(4..100, 1430), (1000..1100, 5730), (8160..8193, 5655)] {
        let count = |k: usize| inactive_columns(k, &Vec::from_iter(0..k as u16));
        let total: usize = ks.clone().map(count).sum();
        assert!(total <= most, "peeling got worse: {total} inactive columns for K in {ks:?}");
    }
}

#[test]
fn peeling_leaves_few_columns_inactive_at_heavy_loss() {
    for (k, most) in [(100, 69), (1000, 582), (8192, 2305)] {
        let random = &mut Random(1);
        let count = |_| inactive_columns(k, &arrivals(k, k / 2, random));
        let total: usize = (0..PATTERNS).map(count).sum();
        assert!(total <= most, "peeling got worse: {total} inactive columns at K = {k}");
    }
}

/// `scripts/bench methods` shows each of these methods to be well ahead for its job.
#[test]
fn a_recovery_takes_the_best_method_and_little_work() {
    for (k, lost, best, most) in [
        (10, 1, GATHER, 136),
        (100, 10, GATHER, 4528),
        (1000, 10, GATHER, 33_100),
        (1000, 100, Method::Kept, 251_000),
        (8192, 82, Method::Kept, 1_290_000),
        (1000, 500, Method::Fresh, 245_000),
        (8192, 820, Method::Fresh, 1_800_000),
        (8192, 8192, Method::Fresh, 3_120_000),
    ] {
        let random = &mut Random(2);
        let mut total = 0;
        for _ in 0..PATTERNS {
            let (method, work) =
                recover(k, lost, Execution { symbol_size: T, can_multiply: false }, random);
            assert_eq!(method, best, "route.rs picks a slower method at K = {k}, {lost} lost");
            total += work;
        }
        assert!(total <= most, "schedules got longer: {total} at K = {k}, {lost} lost");
    }
}

#[test]
fn a_batch_takes_the_best_method_and_little_work() {
    for (k, t, count, is_generator_best, most) in [
        (10, T, 1, true, 9),
        (100, T, 10, true, 283),
        (1000, T, 10, true, 2080),
        (1300, 1400, 64, false, 16_200),
        (1000, T, 100, false, 13_900),
        (8192, T, 820, false, 125_000),
        (8192, T, 8192, false, 215_000),
    ] {
        let plan = kept_plan(k).unwrap();
        let mut drafter = Drafter::new(&Account::UNCOUNTED);
        let esis = k as u32..k as u32 + count;
        let execution = Execution { symbol_size: t, can_multiply: false };
        drafter.plan_batch(&plan, &esis, execution, Drafter::STREAM_BLOCKS).unwrap();
        drafter.with_batch_schedule(&plan, |schedule| {
            let job = format!("K = {k}, {count} repair symbols");
            let is_by_generator = schedule.gather().is_some();
            assert_eq!(
                is_by_generator, is_generator_best,
                "route.rs picks a slower method at {job}"
            );
            let total = work(schedule, k);
            assert!(total <= most, "the schedule got longer: {total} at {job}");
        });
    }
}

/// The jobs at T = 1280 are those where `scripts/bench methods` shows one method well ahead.
#[test]
fn a_cpu_that_can_multiply_does_so_for_a_middling_number_of_symbols() {
    for (k, symbol_size, count, best) in [
        (10, T, 1, GATHER),
        (1000, T, 4, GATHER),
        (32, T, 32, PRODUCT),
        (100, T, 50, PRODUCT),
        (80, 176, 80, PRODUCT),
        (640, T, 64, PRODUCT),
        (1000, T, 100, PRODUCT),
        (8192, T, 82, PRODUCT),
        (1000, T, 500, Method::Fresh),
    ] {
        let job = format!("K = {k}, T = {symbol_size}, {count} symbols");
        let execution = Execution { symbol_size, can_multiply: true };
        assert_eq!(recover(k, count, execution, &mut Random(3)).0, best, "{job}");

        let plan = kept_plan(k).unwrap();
        let mut drafter = Drafter::new(&Account::UNCOUNTED);
        // A schedule that was kept for one kernel does not serve another.
        for can_multiply in [true, false, true] {
            let esis = k as u32..(k + count) as u32;
            let execution = Execution { symbol_size, can_multiply };
            drafter.plan_batch(&plan, &esis, execution, Drafter::STREAM_BLOCKS).unwrap();
            let multiplies = drafter.with_batch_schedule(&plan, |s| s.product().is_some());
            assert_eq!(multiplies, can_multiply && best == PRODUCT, "{job}");
        }
    }
}
