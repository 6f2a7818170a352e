//! The schedule for a whole set of source symbols, which depends on K alone.

use super::bit_matrix::BitMatrix;
use super::rank::Rank;
use super::substitution::{Planner, Substitution};
use super::tables::{Tables, best_bits, table_slots};
use crate::Result;
use crate::code::{MAX_DEGREE, Params};
use crate::kernel::{Kernel, Move, Program, Strip};
use crate::storage::Budget;

/// Bounds on the dense system of any K, which a test holds every plan to.
pub(super) const MAX_WORDS: usize = 4;
pub(super) const MAX_GROUPS: usize = 64;

/// How to get from K source symbols to any encoding symbol.
///
/// The intermediate symbols are never finished. Each is its slot's value plus a known
/// combination of the residuals, and those are tabled, which is cheaper than substituting a
/// second time. For most source symbols the combination is empty.
pub(crate) struct Plan {
    pub params: Params,
    pub(super) substitution: Substitution,
    /// Where each source symbol is loaded.
    pub loads: Vec<Move>,
    /// The slots of a strip: the substitution's, then the tables'.
    pub slots: usize,
    /// For each slot, the residuals that it lacks.
    pub(super) corrections: BitMatrix,
    pub(super) tables: Tables,
    build_tables: Program,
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
        let mut loads = Vec::new();
        kept.reserve(&mut loads, k)?;
        let slots = esis.iter().zip(substitution.symbol_slots());
        loads.extend(slots.map(|(&position, &slot)| Move { position, slot }));

        let (mut rank, mut scratch) = (Rank::default(), Vec::new());
        let inactive = &substitution.inactive;
        rank.start(&params, &substitution, inactive, &mut scratch, passing)?;
        let mut residual_slots = Vec::new();
        passing.fill(&mut residual_slots, inactive.len(), 0)?;
        for slot in substitution.leftover_slots.start..substitution.half_slots.end {
            let unknown = rank.dense.insert(rank.masks.row(slot.into()));
            residual_slots[unknown.expect("J(K) makes A invertible (section 5.4.2.4.2)")] = slot;
        }
        let mut corrections = BitMatrix::default();
        corrections.reset(substitution.slots, 0, inactive.len(), kept)?;
        let solution = |unknown, word| rank.dense.solution(unknown).map_or(0, |row| row[word]);
        substitution.propagate(inactive, solution, &mut corrections, &mut scratch, passing)?;

        // Sized for a sender that adds an eighth in repair symbols.
        let bits = best_bits(inactive.len(), k.div_ceil(8)).min(5);
        let (mut tables, mut build_tables) = (Tables::default(), Program::default());
        let (all, first_slot) = (0..inactive.len(), substitution.slots);
        tables.build(&residual_slots, all, bits, first_slot, &mut build_tables, kept)?;
        Ok(Self {
            params,
            loads,
            slots: first_slot + table_slots(inactive.len(), bits),
            substitution,
            corrections,
            tables,
            build_tables,
            heap_bytes: size_of::<Self>() + kept.used,
        })
    }

    /// Prepares a strip that is zero but for the source symbols.
    pub fn run(&self, kernel: Kernel, strip: &mut Strip) {
        self.substitution.run_sparse(kernel, strip);
        self.substitution.run_half(kernel, strip);
        kernel.execute(&self.build_tables, strip);
    }

    /// Calls `use_terms` with the slots of a prepared strip that add up to an encoding symbol.
    #[inline]
    pub fn with_terms(&self, esi: u16, use_terms: impl FnOnce(&[u16])) {
        let mut terms = [0; MAX_DEGREE + MAX_GROUPS];
        let row = self.params.lt_row(esi);
        let degree = row.len();
        terms.iter_mut().zip(row).for_each(|(term, column)| *term = column);
        let (columns, rest) = terms.split_at_mut(degree);
        let mut correction = [0; MAX_WORDS];
        self.corrections.add_rows(columns.iter().map(|&column| column.into()), &mut correction);
        let lookups = self.tables.look_up(&correction, rest);
        use_terms(&terms[..degree + lookups]);
    }
}
