//! What the parts of a schedule cost, and the shapes that make them cheapest.
//!
//! Costs are in *moves*: one 64-byte line read or written by the executor. Those here are for each
//! line of a symbol.

use super::forced;

/// The most dense rows that share a pass, and the most residuals in a table.
pub(super) const MAX_GROUP: usize = 8;
/// The slots of tables that take turns: few enough to stay in the cache.
const TABLE_SLOTS: usize = 512;

/// For each source symbol: to load it into its slot, which generator rows do without.
pub(super) const LOAD: usize = 4;
/// For each source symbol: one pass of substitution, which gives the columns their values.
pub(super) const PASS: usize = 9;
/// For each source symbol: the Half rows.
pub(super) const HALF: usize = 3;
/// For each subset of a group of dense rows: adding the running sum to one of them.
const SUBSET: usize = 3;
/// For each entry of a table: reading a residual, and writing the entry.
const TABLE_ENTRY: usize = 2;
/// For each sum, in each turn of the tables: reading it, and writing it back.
const TURN: usize = 2;

/// The size of the groups that some work is done in, and the cost of all that work.
#[derive(Clone, Copy)]
pub(super) struct Grouping {
    pub size: usize,
    pub cost: usize,
}

fn cheapest(largest_size: usize, cost_of: impl Fn(usize) -> usize) -> Grouping {
    let choices = (1..=largest_size).map(|size| Grouping { size, cost: cost_of(size) });
    choices.min_by_key(|choice| choice.cost).unwrap_or(Grouping { size: 1, cost: 0 })
}

/// How many of `outputs` dense rows to sum in each pass over the inputs.
pub(super) fn cheapest_group(inputs: usize, outputs: usize) -> Grouping {
    cheapest(MAX_GROUP.min(outputs), |size| {
        // A row sums half of the inputs, so one in 2^size is in none of the group's.
        let read = inputs - (inputs >> size);
        outputs.div_ceil(size) * (read + (SUBSET << size))
    })
}

/// The cost of building tables that are indexed by `bits` bits, and looking up `sums` combinations
/// of the residuals in them.
fn table_cost(residuals: usize, bits: usize, sums: usize) -> usize {
    residuals.div_ceil(bits) * ((TABLE_ENTRY << bits) + sums)
}

/// How many residuals to put in each table.
pub(super) fn cheapest_table(residuals: usize, sums: usize) -> Grouping {
    cheapest(MAX_GROUP, |bits| table_cost(residuals, bits, sums))
}

pub(super) struct TableShape {
    /// The residuals in each table.
    pub bits: usize,
    /// The residuals that have tables at the same time. If that is not all, they take turns.
    pub at_once: usize,
}

/// Tables that take turns need a slot for each sum. Those that do not may have that memory instead.
pub(super) fn table_shape(residuals: usize, sums: usize) -> TableShape {
    let fits = |bits: usize| residuals.div_ceil(bits) << bits <= TABLE_SLOTS + sums;
    let at_once = |bits: usize| if fits(bits) { residuals } else { bits * (TABLE_SLOTS >> bits) };
    let best = cheapest(MAX_GROUP, |bits| {
        // Starting each sum and storing it count as one more turn.
        let turns = if fits(bits) { 0 } else { residuals.div_ceil(at_once(bits)) + 1 };
        table_cost(residuals, bits, sums) + TURN * turns * sums
    });
    TableShape { bits: best.size, at_once: at_once(best.size) }
}

/// Whether to give every column its true value, by substituting again with the unknowns solved,
/// rather than to correct each output through tables. Each correction costs `planning` besides.
pub(super) fn has_second_pass(k: usize, unknowns: usize, outputs: usize, planning: usize) -> bool {
    if let Some(route) = forced::route() {
        return route.has_second_pass;
    }
    let correcting = |sums: usize| cheapest_table(unknowns, sums).cost + planning * sums;
    correcting(unknowns) + (LOAD + PASS) * k < correcting(outputs)
}
