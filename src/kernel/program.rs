//! A list of sums over the slots of a strip.

use crate::Result;
use crate::storage::Budget;

/// `target` becomes the XOR of the program's next `len` terms.
#[derive(Clone, Copy)]
pub(super) struct Sum {
    pub target: u16,
    pub len: u16,
}

/// Sums that run in order. A sum may have its own target among its terms.
#[derive(Default)]
pub(crate) struct Program {
    pub(super) sums: Vec<Sum>,
    pub(super) terms: Vec<u16>,
}

impl Program {
    pub fn clear(&mut self) {
        self.sums.clear();
        self.terms.clear();
    }

    /// Makes room for more sums and terms. The `push` methods rely on it, and never allocate.
    pub fn reserve(&mut self, sums: usize, terms: usize, budget: &mut Budget) -> Result<()> {
        budget.make_room(&mut self.sums, sums)?;
        budget.make_room(&mut self.terms, terms)
    }

    /// Adds a sum, and returns its terms.
    #[inline]
    pub fn push(&mut self, target: u16, terms: impl IntoIterator<Item = u16>) -> &[u16] {
        self.push_with(target, |list| list.extend(terms))
    }

    #[inline]
    pub fn push_slice(&mut self, target: u16, terms: &[u16]) {
        self.push_with(target, |list| list.extend_from_slice(terms));
    }

    #[inline]
    fn push_with(&mut self, target: u16, append: impl FnOnce(&mut Vec<u16>)) -> &[u16] {
        let (start, capacity) = (self.terms.len(), self.terms.capacity());
        append(&mut self.terms);
        debug_assert!(self.terms.capacity() == capacity && self.sums.len() < self.sums.capacity());
        let len = (self.terms.len() - start) as u16;
        self.sums.push(Sum { target, len });
        &self.terms[start..]
    }

    /// The number of slots that a run reads.
    pub fn term_count(&self) -> usize {
        self.terms.len()
    }
}
