//! Sets of small numbers.

use core::iter;
use core::ops::Range;

use super::{Account, Buffer};
use crate::Result;

/// A set of the numbers below some bound.
pub(crate) struct BitSet {
    words: Buffer<u64>,
}

impl BitSet {
    pub fn new(account: &Account) -> Self {
        Self { words: Buffer::new(account) }
    }

    /// Empties the set, and sizes it for the numbers below `bound`. A failure changes nothing.
    pub fn reset(&mut self, bound: usize) -> Result<()> {
        let words = bound.div_ceil(64);
        self.words.reserve(words)?;
        self.words.clear();
        self.words.resize(words, 0);
        Ok(())
    }

    /// As `reset`, but with every number below `bound` in the set.
    #[inline]
    pub fn reset_to_all(&mut self, bound: usize) -> Result<()> {
        self.reset(bound)?;
        self.fill(bound);
        Ok(())
    }

    pub fn clear(&mut self) {
        self.words.fill(0);
    }

    /// Inserts every number below `bound`.
    pub fn fill(&mut self, bound: usize) {
        self.words[..bound / 64].fill(u64::MAX);
        if let Some(last) = self.words.get_mut(bound / 64) {
            *last |= (1 << (bound % 64)) - 1;
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.words.heap_bytes()
    }

    #[inline]
    pub fn contains(&self, n: usize) -> bool {
        self.words[n / 64] >> (n % 64) & 1 != 0
    }

    #[inline]
    pub fn insert(&mut self, n: usize) {
        self.words[n / 64] |= 1 << (n % 64);
    }

    pub fn remove(&mut self, n: usize) {
        self.words[n / 64] &= !(1 << (n % 64));
    }

    pub fn members(&self) -> impl Iterator<Item = usize> + Clone {
        ones(self.words.iter().copied())
    }

    /// The lowest number from `first` on that is not in the set, which may be past the bound.
    #[inline]
    pub fn first_absent(&self, first: usize) -> usize {
        let mut skipped = (1 << (first % 64)) - 1;
        for (index, word) in self.words.iter().enumerate().skip(first / 64) {
            if word | skipped != u64::MAX {
                return index * 64 + (word | skipped).trailing_ones() as usize;
            }
            skipped = 0;
        }
        self.words.len() * 64
    }

    /// The numbers in `range` that are not in the set, ascending.
    #[inline]
    pub fn absent(&self, range: Range<usize>) -> impl Iterator<Item = usize> + Clone {
        let words = self.words[range.start / 64..].iter().enumerate();
        let skipped = (1 << (range.start % 64)) - 1;
        let words = words.map(move |(index, word)| !(word | if index == 0 { skipped } else { 0 }));
        let numbers = ones(words).map(move |n| n + range.start / 64 * 64);
        numbers.take_while(move |&n| n < range.end)
    }

    /// Fills `list` with the lowest numbers that are not in the set.
    #[inline]
    pub fn list_absent(&self, list: &mut [u16]) {
        let absent = ones(self.words.iter().map(|word| !word));
        list.iter_mut().zip(absent).for_each(|(entry, n)| *entry = n as u16);
    }

    pub fn words(&self) -> &[u64] {
        &self.words
    }
}

/// The positions of the set bits in a sequence of words, ascending.
#[inline]
pub(crate) fn ones(
    words: impl Iterator<Item = u64> + Clone,
) -> impl Iterator<Item = usize> + Clone {
    words.enumerate().flat_map(|(index, mut word)| {
        iter::from_fn(move || {
            let bit = (word != 0).then(|| index * 64 + word.trailing_zeros() as usize);
            word &= word.wrapping_sub(1);
            bit
        })
    })
}
