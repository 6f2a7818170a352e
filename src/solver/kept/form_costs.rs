//! When a block encoder should move on from one form to the next.

use crate::code::Params;
use crate::solver::costs::{PASS, cheapest_group, cheapest_table};
use crate::solver::generator::PLANE_ROWS;

/// Larger tables would save XORs, but not stay in the cache from one symbol to the next.
const MAX_TABLE_BITS: usize = 4;
/// The shapes suit a caller who wants about an eighth of K from tables, or a quarter from generator
/// rows, up to this number.
const USUAL_EARLY_SYMBOLS: usize = 24;
/// Moving on undoes one pass and makes another, and copying the block in and out costs a third.
const PASSES_TO_MOVE_ON: usize = 3;

/// Where one form of an encoder's block hands over to the next, for one K.
#[derive(Clone, Copy)]
pub(crate) struct FormCosts {
    /// The first repair symbols that the source form can make, and how many it makes at a time.
    pub early_symbols: usize,
    pub early_group: usize,
    /// The most symbols that the substituted form should make. Their table look-ups cost as much as
    /// moving on from it.
    pub substituted_symbols: usize,
    pub(super) table_bits: usize,
}

impl FormCosts {
    pub(super) fn new(params: &Params, unknowns: usize) -> Self {
        let k = params.k;
        let table_bits = cheapest_table(unknowns, k.div_ceil(8)).size.min(MAX_TABLE_BITS);
        let lookups = unknowns.div_ceil(table_bits).max(1);
        let early_group = cheapest_group(k, USUAL_EARLY_SYMBOLS.min(k / 4 + 1)).size;
        // Generator rows stay the cheaper for as long as there are any, give or take a few.
        let early_groups = PLANE_ROWS.min(k + early_group - 1) / early_group;
        Self {
            early_symbols: early_groups * early_group,
            early_group,
            substituted_symbols: PASSES_TO_MOVE_ON * PASS * params.l / lookups,
            table_bits,
        }
    }
}
