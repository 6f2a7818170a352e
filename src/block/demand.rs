//! The guess at how many repair symbols a sender's next block will be asked for.
//!
//! A stream keeps to one code rate, and making a run of repair symbols at once is the cheapest way
//! to make them. The guess belongs to one handle, and only ever costs time when it is wrong.

use core::ops::Range;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

/// Threads that share a block may lose each other's counts, which only makes the guess worse.
#[derive(Default)]
pub(crate) struct Demand {
    /// The guess for this block, if an earlier one gave grounds for any.
    expected: Option<u32>,
    /// The repair symbols that this block was asked for, and how many of them were its first ones,
    /// with none left out.
    total: AtomicU32,
    run: AtomicU32,
}

impl Demand {
    /// How many of its first repair symbols this block is likely to be asked for.
    #[inline]
    pub fn expected(&self) -> Option<usize> {
        self.expected.map(|count| count as usize)
    }

    /// Notes a request for some repair symbols, counted from ESI K, and returns how many have been
    /// asked for in all.
    #[inline]
    pub fn note(&self, indices: Range<usize>) -> usize {
        let run = self.run.load(Relaxed) as usize;
        if indices.start <= run && run < indices.end {
            self.run.store(indices.end as u32, Relaxed);
        }
        let total = self.total.load(Relaxed).saturating_add(indices.len() as u32);
        self.total.store(total, Relaxed);
        total as usize
    }

    /// The demand that the next block starts with.
    #[inline]
    pub fn carried_on(&self) -> Self {
        let total = self.total.load(Relaxed);
        let run = self.run.load(Relaxed);
        let expected = match self.expected {
            // A block that was asked for none says nothing about the next.
            unchanged if total == 0 => unchanged,
            _ if run < total.div_ceil(2) => None,
            None => Some(run),
            // The demand varies, and a run that falls short costs far more than one that is long.
            Some(expected) if run > expected => Some(run + run / 16),
            // A guess that is nearly right is kept, since its schedule is too.
            Some(expected) if run >= expected - expected / 4 => Some(expected),
            Some(_) => Some(run),
        };
        Self { expected, ..Self::default() }
    }
}
