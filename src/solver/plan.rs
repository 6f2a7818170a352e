//! The schedule for a whole set of source symbols, which depends on K alone.

use super::bit_matrix::BitMatrix;
use super::rank::Rank;
use super::substitution::{Planner, Substitution};
use super::tables::{Tables, best_bits, table_slots};
use crate::Result;
use crate::code::{MAX_DEGREE, Params};
use crate::kernel::{Kernel, Move, Placement, Program, Strip};
use crate::storage::Budget;

/// Bounds on the dense system of any K. The known answers take every K through them.
const MAX_WORDS: usize = 4;
const MAX_GROUPS: usize = 64;

/// How to get from K source symbols to any encoding symbol.
///
/// At first the intermediate symbols are left unfinished. Each is its slot's value plus a known
/// combination of the residuals, and those are tabled. For most source symbols the combination
/// is empty, and for a modest number of repair symbols the tables are cheaper than finishing.
pub(crate) struct Plan {
    pub params: Params,
    pub(super) substitution: Substitution,
    /// Where each source symbol is loaded.
    pub placement: Placement,
    /// The slots of a strip: the substitution's, then the tables'.
    pub slots: usize,
    /// For each slot, the residuals that it lacks.
    corrections: BitMatrix,
    tables: Tables,
    build_tables: Program,
    /// Undoes the substitution, and gives the inactive columns their values.
    rewind: Program,
    /// The repair symbols whose table look-ups cost as much as finishing does.
    pub finish_after: usize,
    pub(super) heap_bytes: usize,
}

impl Plan {
    pub(super) fn new(k: usize) -> Result<Self> {
        let params = Params::new(k);
        // What the plan keeps is counted apart from what only serves to make it.
        let (kept, passing) = (&mut Budget::default(), &mut Budget::default());
        let mut esis = Vec::new();
        passing.reserve(&mut esis, k)?;
        esis.extend(0..k as u16);
        let mut planner = Planner::default();
        planner.peel(&params, &esis, passing)?;
        let mut substitution = Substitution::default();
        substitution.plan(&params, &planner, kept)?;

        let inactive = &substitution.inactive;
        let (residual_slots, corrections) = solve_inactive(&params, &substitution, kept)?;

        // Sized for a sender that adds an eighth in repair symbols.
        let bits = best_bits(inactive.len(), k.div_ceil(8)).min(5);
        let (mut tables, mut build_tables) = (Tables::default(), Program::default());
        let (all, first_slot) = (0..inactive.len(), substitution.slots);
        tables.build(&residual_slots, all, bits, first_slot, &mut build_tables, kept)?;

        let mut rewind = Program::default();
        let groups = inactive.len().div_ceil(bits).max(1);
        rewind.reserve(params.l, substitution.term_count() + inactive.len() * groups, kept)?;
        substitution.push_undo(&mut rewind);
        for &column in inactive {
            let mut terms = [0; MAX_GROUPS];
            let count = tables.look_up(corrections.row(column.into()), &mut terms);
            rewind.push_slice(column, &terms[..count]);
        }

        let slots = first_slot + table_slots(inactive.len(), bits);
        let moves = esis.iter().zip(substitution.symbol_slots());
        let moves = moves.map(|(&position, &slot)| Move { position, slot });
        let mut placement = Placement::default();
        placement.set(slots as u16, moves, k, kept)?;
        Ok(Self {
            params,
            placement,
            slots,
            rewind,
            finish_after: substitution.term_count() * 3 / (2 * groups),
            substitution,
            corrections,
            tables,
            build_tables,
            heap_bytes: size_of::<Self>() + kept.used,
        })
    }

    /// Prepares a strip that is zero but for the source symbols.
    pub fn run(&self, kernel: Kernel, strip: &mut Strip) {
        self.substitution.run(true, kernel, strip);
        kernel.execute(&self.build_tables, strip);
    }

    /// Turns the columns of a prepared strip into the intermediate symbols.
    pub fn finish(&self, kernel: Kernel, strip: &mut Strip) {
        kernel.execute(&self.rewind, strip);
        self.substitution.run(false, kernel, strip);
    }

    /// Calls `use_terms` with the slots that add up to an encoding symbol.
    #[inline]
    pub fn with_terms(&self, esi: u16, is_finished: bool, use_terms: impl FnOnce(&[u16])) {
        let mut terms = [0; MAX_DEGREE + MAX_GROUPS];
        let row = self.params.lt_row(esi);
        let mut count = row.len();
        terms.iter_mut().zip(row).for_each(|(term, column)| *term = column);
        if !is_finished {
            let (columns, rest) = terms.split_at_mut(count);
            let mut correction = [0; MAX_WORDS];
            self.corrections.add_rows(columns.iter().map(|&column| column.into()), &mut correction);
            count += self.tables.look_up(&correction, rest);
        }
        use_terms(&terms[..count]);
    }
}

/// The slots of the residuals, and for every slot the residuals that it lacks. Only the second
/// is charged to `kept`.
fn solve_inactive(
    params: &Params,
    substitution: &Substitution,
    kept: &mut Budget,
) -> Result<(Vec<u16>, BitMatrix)> {
    let (inactive, passing) = (&substitution.inactive, &mut Budget::default());
    let (mut rank, mut scratch, mut residual_slots) = (Rank::default(), Vec::new(), Vec::new());
    rank.start(params, substitution, inactive, &mut scratch, passing)?;
    passing.fill(&mut residual_slots, inactive.len(), 0)?;
    for slot in substitution.leftover_slots.start..substitution.half_slots.end {
        let unknown = rank.dense.insert(rank.masks.row(slot.into()));
        residual_slots[unknown.expect("J(K) makes A invertible (section 5.4.2.4.2)")] = slot;
    }
    let mut corrections = BitMatrix::default();
    corrections.reset(substitution.slots, 0, inactive.len(), kept)?;
    let solution = |unknown, word| rank.dense.solution(unknown).map_or(0, |row| row[word]);
    substitution.propagate(inactive, solution, &mut corrections, &mut scratch, passing)?;
    Ok((residual_slots, corrections))
}
