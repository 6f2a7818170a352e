//! Whether a further symbol raises the rank.
//!
//! Takes a substitution. Running it on bits instead of bytes gives each slot a *mask*: the unknowns
//! that it lacks. The XOR of the masks of a symbol's columns is then that symbol's equation on the
//! unknowns alone, and the symbol raises the rank of A exactly if that raises the dense system's.

use super::bit_matrix::BitMatrix;
use super::dense::Dense;
use super::forward::Substitution;
use crate::Result;
use crate::code::Params;
use crate::storage::{Account, Buffer};

/// Every slot in terms of a few unknowns, and the equations on those so far. Once started, it
/// needs no more memory.
pub(crate) struct Rank {
    params: Params,
    slot_of_column: Buffer<u16>,
    /// For each slot, the unknowns that its true value adds to its computed one.
    pub(in crate::solver) masks: BitMatrix,
    pub(in crate::solver) dense: Dense,
    projected: Buffer<u64>,
}

impl Rank {
    pub(in crate::solver) fn new(account: &Account) -> Self {
        Self {
            params: Params::default(),
            slot_of_column: Buffer::new(account),
            masks: BitMatrix::new(account),
            dense: Dense::new(account),
            projected: Buffer::new(account),
        }
    }

    /// Starts with no equations, and with an unknown for each of `unknown_slots`.
    pub(in crate::solver) fn start(
        &mut self,
        substitution: &Substitution,
        unknown_slots: &[u16],
    ) -> Result<()> {
        self.reset(substitution, unknown_slots.len())?;
        for (unknown, &slot) in unknown_slots.iter().enumerate() {
            self.masks.row_mut(slot.into())[unknown / 64] = 1 << (unknown % 64);
        }
        self.masks.run(&substitution.guesses);
        substitution.programs().into_iter().for_each(|program| self.masks.run(program));
        Ok(())
    }

    /// The rank's knowledge over the free unknowns alone: usually one word for each slot.
    pub(super) fn condense(
        &self,
        substitution: &Substitution,
        unknown_slots: &[u16],
    ) -> Result<Self> {
        let mut condensed = Self::new(self.projected.account());
        condensed.reset(substitution, self.deficit())?;
        for (unknown, &slot) in unknown_slots.iter().enumerate() {
            let seed = condensed.masks.row_mut(slot.into());
            let solution = self.dense.solution(unknown);
            for (bit, free) in self.dense.free_unknowns().enumerate() {
                let depends = solution
                    .map_or(u64::from(unknown == free), |row| row[free / 64] >> (free % 64) & 1);
                seed[bit / 64] |= depends << (bit % 64);
            }
        }
        condensed.masks.run(&substitution.guesses);
        condensed.masks.run(&substitution.pivots);
        Ok(condensed)
    }

    fn reset(&mut self, substitution: &Substitution, unknowns: usize) -> Result<()> {
        self.params = substitution.params;
        self.slot_of_column.collect(self.params.l, substitution.slot_of_column.iter().copied())?;
        self.masks.reset(substitution.slots(), 0, unknowns)?;
        self.dense.reset(unknowns)?;
        self.projected.refill(self.masks.words(), 0)
    }

    pub fn heap_bytes(&self) -> usize {
        let lists = self.slot_of_column.heap_bytes() + self.projected.heap_bytes();
        self.masks.heap_bytes() + self.dense.heap_bytes() + lists
    }

    /// L minus the rank of A.
    pub fn deficit(&self) -> usize {
        self.dense.deficit()
    }

    pub fn is_raised_by(&mut self, esi: u16) -> bool {
        self.project(esi);
        self.dense.would_pin(&self.projected).is_some()
    }

    /// Takes a symbol's equation. Returns the unknown that it pins, if it raises the rank.
    pub fn add(&mut self, esi: u16) -> Option<usize> {
        self.project(esi);
        self.dense.insert(&self.projected)
    }

    /// Takes the equation of a row whose residual is in `slot`, likewise.
    pub(in crate::solver) fn add_row(&mut self, slot: u16) -> Option<usize> {
        self.dense.insert(self.masks.row(slot.into()))
    }

    /// The slots whose true values add up to an encoding symbol.
    #[inline]
    pub(in crate::solver) fn slots_of(&self, esi: u16) -> impl ExactSizeIterator<Item = u16> {
        self.params.lt_row(esi).map(|column| self.slot_of_column[usize::from(column)])
    }

    #[inline]
    fn project(&mut self, esi: u16) {
        self.projected.fill(0);
        let slots = self.params.lt_row(esi).map(|column| self.slot_of_column[usize::from(column)]);
        self.masks.add_rows(slots.map(usize::from), &mut self.projected);
    }
}
