//! Whether a further symbol raises the rank.

use super::bit_matrix::BitMatrix;
use super::dense::Dense;
use super::substitution::Substitution;
use crate::Result;
use crate::code::Params;
use crate::kernel::Line;
use crate::storage::Budget;

/// Every slot in terms of a few unknowns, and the equations on those so far.
#[derive(Default)]
pub(crate) struct Rank {
    params: Params,
    /// For each slot, the unknowns that its true value adds to its computed one.
    pub(super) masks: BitMatrix,
    pub(super) dense: Dense,
    /// The mask of the symbol that was last projected.
    pub(super) projected: Vec<u64>,
}

impl Rank {
    /// Starts with no equations, and with an unknown for each of `unknown_slots`.
    pub(super) fn start(
        &mut self,
        params: &Params,
        substitution: &Substitution,
        unknown_slots: &[u16],
        scratch: &mut Vec<Line>,
        budget: &mut Budget,
    ) -> Result<()> {
        self.reset(params, substitution.slots, unknown_slots.len(), budget)?;
        let unit = |unknown: usize, word| u64::from(unknown / 64 == word) << (unknown % 64);
        substitution.propagate(unknown_slots, unit, &mut self.masks, scratch, budget)
    }

    /// The same knowledge over the free unknowns alone: usually one word for each column.
    pub(super) fn condense(
        &self,
        substitution: &Substitution,
        unknown_slots: &[u16],
        scratch: &mut Vec<Line>,
        budget: &mut Budget,
    ) -> Result<Self> {
        let mut free = Vec::new();
        budget.reserve(&mut free, self.deficit())?;
        free.extend(self.dense.free_unknowns());
        let depends_on = |unknown: usize, other: usize| match self.dense.solution(unknown) {
            Some(row) => row[other / 64] >> (other % 64) & 1,
            None => u64::from(unknown == other),
        };
        let seed = |unknown: usize, word: usize| {
            let others = free.iter().skip(word * 64).take(64).enumerate();
            others.fold(0, |bits, (bit, &other)| bits | depends_on(unknown, other) << bit)
        };

        let mut condensed = Self::default();
        let made =
            condensed.reset(&self.params, self.params.l, free.len(), budget).and_then(|()| {
                substitution.propagate(unknown_slots, seed, &mut condensed.masks, scratch, budget)
            });
        budget.free(&mut free);
        if made.is_err() {
            condensed.free(budget);
        }
        made.map(|()| condensed)
    }

    pub fn free(&mut self, budget: &mut Budget) {
        self.masks.free(budget);
        self.dense.free(budget);
        budget.free(&mut self.projected);
    }

    fn reset(
        &mut self,
        params: &Params,
        slots: usize,
        unknowns: usize,
        budget: &mut Budget,
    ) -> Result<()> {
        self.params = *params;
        self.masks.reset(slots, 0, unknowns, budget)?;
        self.dense.reset(unknowns, budget)?;
        budget.fill(&mut self.projected, self.masks.words(), 0)
    }

    /// L minus the rank of A.
    pub fn deficit(&self) -> usize {
        self.dense.deficit()
    }

    /// Takes a symbol's equation. Returns the unknown that it pins, if it raises the rank.
    pub fn add(&mut self, esi: u16) -> Option<usize> {
        self.project(self.params.lt_row(esi));
        self.dense.insert(&self.projected)
    }

    #[inline]
    pub(super) fn project(&mut self, columns: impl Iterator<Item = u16>) {
        self.projected.fill(0);
        self.masks.add_rows(columns.map(usize::from), &mut self.projected);
    }
}
