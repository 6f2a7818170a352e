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

    /// Adds the first `count` sums of `other`, last first. If each has its target among its
    /// terms, that undoes them.
    pub fn push_reversed(&mut self, other: &Program, count: usize) {
        let sums = &other.sums[..count];
        let mut rest = &other.terms[..sums.iter().map(|sum| usize::from(sum.len)).sum()];
        for sum in sums.iter().rev() {
            let terms;
            (rest, terms) = rest.split_at(rest.len() - usize::from(sum.len));
            self.push_slice(sum.target, terms);
        }
    }

    /// Runs backwards on sets of outputs. Given which outputs sum each slot's final value, it
    /// leaves which sum each slot's first value.
    pub fn trace_back(&self, outputs: &mut [u64]) {
        let mut rest = self.terms.as_slice();
        for sum in self.sums.iter().rev() {
            let terms;
            (rest, terms) = rest.split_at(rest.len() - usize::from(sum.len));
            let set = std::mem::take(&mut outputs[usize::from(sum.target)]);
            terms.iter().for_each(|&term| outputs[usize::from(term)] ^= set);
        }
    }

    /// The number of slots that a run reads.
    pub fn term_count(&self) -> usize {
        self.terms.len()
    }
}
