//! The small dense system, solved one equation at a time.
//!
//! This is Gauss-Jordan elimination with the inverse built in place. Each equation that raises
//! the rank pins one unknown, and from then on that unknown's bit stands for the equation's
//! right-hand side. So a row always says which free unknowns and right-hand sides add up to its
//! own unknown; once none is free, the rows are the inverse.

use super::bit_matrix::BitMatrix;
use crate::Result;
use crate::storage::{BitSet, Budget, ones};

#[derive(Default)]
pub(super) struct Dense {
    unknowns: usize,
    rank: usize,
    pinned: BitSet,
    /// One for each pinned unknown, in the order of pinning.
    rows: BitMatrix,
    row_of_unknown: Vec<u16>,
    reduced: Vec<u64>,
}

impl Dense {
    pub fn reset(&mut self, unknowns: usize, budget: &mut Budget) -> Result<()> {
        (self.unknowns, self.rank) = (unknowns, 0);
        self.rows.reset(0, unknowns, unknowns, budget)?;
        self.pinned.reset(self.rows.words() * 64, budget)?;
        budget.fill(&mut self.row_of_unknown, unknowns, 0)?;
        budget.fill(&mut self.reduced, self.rows.words(), 0)
    }

    pub fn free(&mut self, budget: &mut Budget) {
        self.pinned.free(budget);
        self.rows.free(budget);
        budget.free(&mut self.row_of_unknown);
        budget.free(&mut self.reduced);
    }

    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    pub fn deficit(&self) -> usize {
        self.unknowns - self.rank
    }

    pub fn free_unknowns(&self) -> impl Iterator<Item = usize> + Clone {
        self.pinned.absent(0..self.unknowns)
    }

    /// What a pinned unknown is the sum of.
    pub fn solution(&self, unknown: usize) -> Option<&[u64]> {
        let row = || self.rows.row(self.row_of_unknown[unknown].into());
        self.pinned.contains(unknown).then(row)
    }

    /// Rewrites a sum of unknowns as a sum of free unknowns and right-hand sides.
    #[inline]
    pub fn reduce(&mut self, mask: &[u64]) -> &[u64] {
        let words = mask.iter().zip(self.pinned.words());
        for (reduced, (mask, pinned)) in self.reduced.iter_mut().zip(words.clone()) {
            *reduced = mask & !pinned;
        }
        let pinned = ones(words.map(|(mask, pinned)| mask & pinned));
        let rows = pinned.map(|unknown| self.row_of_unknown[unknown].into());
        self.rows.add_rows(rows, &mut self.reduced);
        &self.reduced
    }

    /// Takes the equation on the unknowns in `mask`. If that raises the rank, returns the
    /// unknown that it pins, which is the lowest that it can.
    pub fn insert(&mut self, mask: &[u64]) -> Option<usize> {
        if self.deficit() == 0 {
            return None;
        }
        self.reduce(mask);
        let words = self.reduced.iter().zip(self.pinned.words());
        let unknown = ones(words.map(|(reduced, pinned)| reduced & !pinned)).next()?;
        // Substitute into the other rows. They keep the unknown's bit, in its new meaning.
        let (word, bit) = (unknown / 64, 1 << (unknown % 64));
        self.reduced[word] ^= bit;
        self.rows.add_to_rows_with(unknown, &self.reduced);
        self.reduced[word] ^= bit;
        self.rows.push(&self.reduced);
        self.row_of_unknown[unknown] = self.rank as u16;
        self.pinned.insert(unknown);
        self.rank += 1;
        Some(unknown)
    }
}
