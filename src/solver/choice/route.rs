//! Picks the cheapest method for a job, from its sizes alone.
//!
//! Running a schedule costs the moves in `costs.rs` and `dense_cost.rs` for each line of a symbol.
//! Planning it does not depend on T. Its weights here are in moves too, and are fitted to
//! `scripts/bench methods`, which times each method beside the one that is picked.

use core::ops::Range;

use super::dense_cost::{DenseCost, lines, substitution_misses};
use crate::Result;
use crate::schedule::Execution;
use crate::solver::costs::{HALF, LOAD, PASS, cheapest_table};
use crate::solver::forced;
use crate::solver::generator::{PLANE_ROWS, SPARE_ROWS, Selection};
use crate::solver::kept::{Plan, kept_plan, plan_if_repeated};
use crate::solver::method::{Method, Summing};
use crate::solver::received::Received;
use crate::storage::Shared;

/// For each lost symbol and line: adding up the columns of a repair symbol, and storing a result.
const LOST_SYMBOL: u64 = 6;

/// Planning one term of a sum: from generator rows, from their inverse, and from tables.
const PLAN_GENERATOR_TERM: u64 = 4;
const PLAN_INVERSE_TERM: u64 = 7;
const PLAN_TABLE_TERM: u64 = 2;
/// Inverting takes lost^2 steps for each plane of rows.
const INVERSE_STEPS_PER_MOVE: u64 = 2;
/// The mean number of inversions by a decoder that tries from its Kth symbol on.
const USUAL_TRIES: u64 = 3;
/// For each source symbol, eight rows and plane of outputs, in thirds of a move: applying the inverse.
const INVERSE_LOOKUP_THIRDS: u64 = 2;
/// For each repair symbol that is made by substitution: working out its correction.
const PLAN_CORRECTION: u64 = 200;
/// Working out generator rows: for each source symbol and plane, and for each row.
const TRACE_PLANE: u64 = 20;
const TRACE_ROW: u64 = 120;
/// For each source symbol: running the kept substitution on bits.
const RUN_ON_BITS: u64 = 25;
/// For each lost symbol: one more equation on the kept substitution.
const ADD_EQUATION: u64 = 120;
/// For each source symbol, and once: planning a fresh substitution.
const PEEL: u64 = 280;
const PEEL_SET_UP: u64 = 3000;
/// For each source symbol: less than planning any substitution takes.
const LEAST_PLANNING: u64 = 15;
/// The bits that the dense system adds in the time of a move. It adds unknowns^2 rows of 64 +
/// unknowns bits.
const DENSE_BITS_PER_MOVE: u64 = 96;

/// The cost of working out `rows` generator rows.
fn tracing(k: usize, rows: usize) -> u64 {
    TRACE_PLANE * (k * rows.div_ceil(PLANE_ROWS)) as u64 + TRACE_ROW * rows as u64
}

/// What a decoder has to do.
#[derive(Clone, Copy)]
pub(super) struct Recovery<'a> {
    pub k: usize,
    pub execution: Execution,
    pub lost: usize,
    /// `None` if generator rows cannot serve.
    pub rows: Option<Selection<'a>>,
}

impl Recovery<'_> {
    /// The method to use if K's plan is at hand.
    #[inline]
    pub fn method(self) -> Method {
        let generator = self.generator_cost();
        match (forced::route().map(|route| route.method), generator) {
            (Some(Method::Generator(_)), None) => return Method::Kept,
            (Some(method), _) => return method,
            (None, _) => {}
        }
        let k = self.k as u64;
        // The smallest jobs cannot spare the time to work out the other costs.
        let below_any_substitution = k * (PASS as u64 * self.lines() + LEAST_PLANNING);
        if let Some((summing, _)) = generator.filter(|&(_, cost)| cost <= below_any_substitution) {
            return Method::Generator(summing);
        }
        let usual_inactive = 2 * self.k.isqrt();
        let plan_kept = RUN_ON_BITS * k + ADD_EQUATION * self.lost as u64;
        let kept = self.substitution_cost(usual_inactive + self.lost) + plan_kept;
        let fresh = self.substitution_cost(usual_inactive) + PEEL * k + PEEL_SET_UP;
        let misses = |summing| {
            substitution_misses(summing, self.k, self.execution.symbol_size) * self.lines()
        };
        match generator {
            Some((summing, cost)) if cost <= kept.min(fresh) + misses(summing) => {
                Method::Generator(summing)
            }
            _ if kept <= fresh => Method::Kept,
            _ => Method::Fresh,
        }
    }

    fn lines(self) -> u64 {
        lines(self.execution.symbol_size)
    }

    fn generator_cost(self) -> Option<(Summing, u64)> {
        let rows = self.rows?;
        let [k, lost, planes] = [self.k, self.lost, rows.planes].map(|count| count as u64);
        let are_rows_kept = rows.first_kept_plane.is_some();
        let tracing = if are_rows_kept { 0 } else { tracing(self.k, rows.repair.len()) };
        let total = |cost: DenseCost| cost.running + cost.terms * PLAN_INVERSE_TERM;
        let (summing, cost) = DenseCost::cheapest(self.k, self.lost, self.execution, total)?;
        if summing == Summing::Gather {
            // A gather's weight for a term covers the inverse too, but only that of one plane's
            // worth of rows.
            let rows_needed = rows.repair.len().min(self.lost + SPARE_ROWS);
            return (rows_needed <= PLANE_ROWS).then_some((summing, cost + tracing));
        }
        let has_spare_rows = rows.repair.len() >= self.lost + USUAL_TRIES as usize;
        let tries = if has_spare_rows { 1 } else { USUAL_TRIES };
        let inverting = tries * lost * lost * planes / INVERSE_STEPS_PER_MOVE;
        let lookups = k * lost.div_ceil(8) * lost.div_ceil(PLANE_ROWS as u64);
        Some((summing, cost + tracing + inverting + lookups * INVERSE_LOOKUP_THIRDS / 3))
    }

    /// All but what it takes to get the substitution.
    fn substitution_cost(self, unknowns: usize) -> u64 {
        let substituting = ((LOAD + PASS + HALF) * self.k) as u64 * self.lines();
        let lookups = cheapest_table(unknowns, self.lost).cost as u64;
        let terms = lookups + LOST_SYMBOL * self.lost as u64;
        let unknowns = unknowns as u64;
        let dense = unknowns * unknowns * (64 + unknowns) / DENSE_BITS_PER_MOVE;
        substituting + terms * (self.lines() + PLAN_TABLE_TERM) + dense
    }
}

/// K's plan, unless this is the first block of its K: for one block, planning would not pay.
pub(super) fn plan_if_worthwhile(k: usize) -> Result<Option<Shared<Plan>>> {
    if forced::route().is_some() { kept_plan(k).map(Some) } else { plan_if_repeated(k) }
}

/// For finding which source symbols a block needs: whether to use the kept substitution.
pub(super) fn lists_on_kept(received: &Received) -> bool {
    let Received { k, lost, repair, .. } = *received;
    // The kept substitution's work grows with the repair symbols, and peeling's with the deficit.
    let is_far_short = 2 * repair.len() < lost && forced::route().is_none();
    let execution = Execution { symbol_size: 0, can_multiply: false };
    let recovery = Recovery { k, execution, lost, rows: None };
    is_far_short || recovery.method() == Method::Kept
}

/// A run of repair symbols that an encoder is to make at once.
pub(super) struct Batch {
    pub k: usize,
    /// The number of unknowns in K's plan.
    pub unknowns: usize,
    /// The symbols' ESIs, less K.
    pub rows: Range<usize>,
    pub execution: Execution,
    /// The number of blocks that the schedule is likely to serve.
    pub blocks: usize,
}

impl Batch {
    /// The total number of lines that the schedule will process.
    fn lines(&self) -> u64 {
        lines(self.execution.symbol_size) * self.blocks as u64
    }

    /// Each line's share of planning one correction.
    pub fn planning_per_line(&self) -> usize {
        (PLAN_CORRECTION / self.lines()) as usize
    }

    /// How to sum generator rows, if that is cheaper than the kept substitution.
    pub fn summing(&self) -> Option<Summing> {
        let Self { k, unknowns, execution, blocks, .. } = *self;
        let outputs = self.rows.len();
        let total =
            |cost: DenseCost| cost.running * blocks as u64 + cost.terms * PLAN_GENERATOR_TERM;
        let (summing, cost) = DenseCost::cheapest(k, outputs, execution, total)?;
        // Many a K is used only once, and working out its repair count has traced just one plane.
        let tracing = tracing(k, outputs.next_multiple_of(PLANE_ROWS) - PLANE_ROWS);
        let lookups = cheapest_table(unknowns, outputs).cost as u64;
        let misses = substitution_misses(summing, k, execution.symbol_size);
        let substituting = ((LOAD + PASS + HALF) * k) as u64 + lookups + misses;
        let planning = PLAN_TABLE_TERM * lookups + PLAN_CORRECTION * outputs as u64;
        let is_cheaper = cost + tracing < substituting * self.lines() + planning;
        (is_cheaper || forced::route().is_some()).then_some(summing)
    }
}
