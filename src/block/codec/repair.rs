//! Which of a caller's repair symbols are given to the solver.
//!
//! A caller may have any number. Only a few more than were lost are picked at first, so that
//! surplus costs neither time nor memory unless it is needed.

use crate::solver::Displaced;
use crate::storage::{Account, BitSet, Buffer};
use crate::{Error, MAX_ESI, Result};

/// A caller's repair symbols. Asking twice gives the same answer.
pub(crate) trait RepairSymbols<'a> {
    type Error: From<Error>;

    fn count(&self) -> usize;

    fn esi(&self, index: usize) -> u32;

    fn symbol(&self, index: usize) -> Result<&'a [u8], Self::Error>;
}

pub(super) struct Picker {
    k: usize,
    /// By ascending ESI, once sorted. Their positions count from K, in the order of `indices`.
    pub picked: Buffer<Displaced>,
    /// The caller's index of each, in the order of picking.
    pub indices: Buffer<usize>,
    /// The caller's first symbol that has not been looked at.
    next_index: usize,
    /// ESIs that ascend have no duplicates, and need no `seen`.
    are_ascending: bool,
    seen: BitSet,
}

impl Picker {
    pub fn new(account: &Account) -> Self {
        Self {
            k: 0,
            picked: Buffer::new(account),
            indices: Buffer::new(account),
            next_index: 0,
            are_ascending: true,
            seen: BitSet::new(account),
        }
    }

    /// Checks every symbol, and starts over with none picked.
    #[inline]
    pub fn start<'a, R: RepairSymbols<'a>>(
        &mut self,
        repair: &R,
        k: usize,
        symbol_size: usize,
    ) -> Result<(), R::Error> {
        let mut are_ascending = true;
        let mut previous = 0;
        for index in 0..repair.count() {
            let esi = repair.esi(index);
            check(esi, repair.symbol(index)?, k, symbol_size)?;
            are_ascending &= esi > previous;
            previous = esi;
        }
        self.k = k;
        self.picked.clear();
        self.indices.clear();
        self.next_index = 0;
        self.are_ascending = are_ascending;
        Ok(())
    }

    #[inline]
    pub fn reserve(&mut self, count: usize) -> Result<()> {
        self.picked.make_room(count - self.picked.len())?;
        self.indices.make_room(count - self.indices.len())
    }

    /// Picks the caller's next symbols that are not duplicates, for as long as there are fewer than
    /// `count`. It asks `is_wanted` about each.
    #[inline]
    pub fn pick<'a>(
        &mut self,
        repair: &impl RepairSymbols<'a>,
        count: usize,
        mut is_wanted: impl FnMut(u16) -> bool,
    ) -> Result<()> {
        self.reserve(count)?;
        if !self.are_ascending && self.next_index == 0 {
            self.seen.reset(MAX_ESI as usize + 1)?;
        }
        let mut index = self.next_index;
        while self.picked.len() < count && index < repair.count() {
            let esi = repair.esi(index) as u16;
            if self.is_new(esi) && is_wanted(esi) {
                self.picked.push(Displaced { esi, position: (self.k + self.indices.len()) as u16 });
                self.indices.push(index);
            }
            index += 1;
        }
        self.next_index = index;
        if !self.are_ascending {
            self.picked.sort_unstable_by_key(|symbol| symbol.esi);
        }
        Ok(())
    }

    #[inline]
    fn is_new(&mut self, esi: u16) -> bool {
        if self.are_ascending {
            return true;
        }
        let is_new = !self.seen.contains(esi.into());
        self.seen.insert(esi.into());
        is_new
    }
}

#[inline]
fn check(esi: u32, symbol: &[u8], k: usize, symbol_size: usize) -> Result<()> {
    if esi > MAX_ESI {
        Err(Error::Esi(esi.into()))
    } else if (esi as usize) < k {
        Err(Error::RepairEsi(esi))
    } else if symbol.len() != symbol_size {
        Err(Error::SymbolLength(symbol.len()))
    } else {
        Ok(())
    }
}
