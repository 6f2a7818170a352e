//! The graph of section 5.5.2.2: columns, joined by the rows that have just those two left.
//!
//! Settling one column of a component lets peeling settle all of it. So components only ever
//! merge or vanish whole, which is what union-find can follow.

use crate::Result;
use crate::storage::{Account, Buffer};

/// Components at least this large are all equally good to inactivate in.
const SIZE_CAP: usize = 63;
const NONE: u16 = u16::MAX;

/// A note that `root` once had a component of the size under which the note is filed.
#[derive(Clone, Copy)]
struct Candidate {
    root: u16,
    next: u16,
}

pub(super) struct Components {
    parent: Buffer<u16>,
    size: Buffer<u16>,
    candidates: Buffer<Candidate>,
    /// The latest candidate of each size.
    by_size: [u16; SIZE_CAP + 1],
    largest: usize,
}

impl Components {
    pub fn new(account: &Account) -> Self {
        Self {
            parent: Buffer::new(account),
            size: Buffer::new(account),
            candidates: Buffer::new(account),
            by_size: [NONE; SIZE_CAP + 1],
            largest: 0,
        }
    }

    pub fn reset(&mut self, columns: usize) -> Result<()> {
        self.by_size = [NONE; SIZE_CAP + 1];
        self.largest = 0;
        self.parent.collect(columns, 0..columns as u16)?;
        self.size.refill(columns, 1)?;
        // One for each merge, and there are fewer merges than columns.
        self.candidates.renew(columns)
    }

    #[inline]
    pub fn join(&mut self, a: u16, b: u16) {
        let a = self.root(a);
        let b = self.root(b);
        if a == b {
            return;
        }
        let (root, child) = if self.size[a] >= self.size[b] { (a, b) } else { (b, a) };
        self.parent[child] = root as u16;
        self.size[root] += self.size[child];
        let size = SIZE_CAP.min(self.size[root].into());
        let next = core::mem::replace(&mut self.by_size[size], self.candidates.len() as u16);
        self.candidates.push(Candidate { root: root as u16, next });
        self.largest = self.largest.max(size);
    }

    /// A column of the largest component that is still open. A note that is out of date does
    /// no harm: its component has a newer one, which is found first and closes it.
    pub fn take_largest(&mut self, is_open: impl Fn(u16) -> bool) -> Option<u16> {
        while self.largest > 0 {
            let latest = &mut self.by_size[self.largest];
            let Some(candidate) = self.candidates.get(usize::from(*latest)) else {
                self.largest -= 1;
                continue;
            };
            *latest = candidate.next;
            if is_open(candidate.root) {
                return Some(candidate.root);
            }
        }
        None
    }

    #[inline]
    fn root(&self, column: u16) -> usize {
        let mut column = usize::from(column);
        while usize::from(self.parent[column]) != column {
            column = self.parent[column].into();
        }
        column
    }
}
