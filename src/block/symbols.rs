//! The symbols that a block holds, and where each one is.
//!
//! Positions below K are in the block's *home*, and the rest in a small *spill*. Source symbols
//! go straight to their own position. Repair symbols wait in the gaps, lowest first, and in the
//! spill once those run out. A home of our own is not allocated until a sixteenth of the block has
//! arrived, so that memory follows the bytes received and not the size claimed; until then every
//! symbol is in the spill.

use super::Home;
use crate::solver::{Displaced, Received};
use crate::storage::{Account, BitSet, Buffer, Layout};
use crate::{Error, Result};

const PLACED_AFTER_ONE_IN: usize = 16;
/// A home up to this size is not worth putting off.
const SMALL_BLOCK_BYTES: usize = 512;

/// The symbols beyond K that nearly any block is done with.
fn usual_spill(k: usize) -> usize {
    (k / 4 + 2).min(8)
}

pub(crate) struct Symbols<'a> {
    layout: Layout,
    home: Home<'a>,
    /// The source symbols that arrived, and those that are all padding.
    source: BitSet,
    source_count: usize,
    repair_count: usize,
    /// By ascending ESI.
    displaced: Buffer<Displaced>,
    spill: Buffer<u8>,
    /// Each position below this holds a symbol, and no repair symbol is at any other below K.
    first_gap: usize,
}

impl<'a> Symbols<'a> {
    #[inline]
    pub fn new(account: &Account, layout: Layout, home: Home<'a>) -> Result<Self> {
        let mut symbols = Self {
            layout,
            home,
            source: BitSet::new(account),
            source_count: 0,
            repair_count: 0,
            displaced: Buffer::new(account),
            spill: Buffer::new(account),
            first_gap: 0,
        };
        symbols.source.reset(layout.symbols)?;
        symbols.clear();
        Ok(symbols)
    }

    /// Empties it for another block, in a home of its own, and keeps what memory will serve.
    /// A failure changes nothing.
    pub fn reset(&mut self, layout: Layout) -> Result<()> {
        self.source.reset(layout.symbols)?;
        self.layout = layout;
        if matches!(self.home, Home::Lent(_)) || !self.is_placed() {
            self.home = Home::own(self.spill.account());
        }
        self.clear();
        Ok(())
    }

    /// Empties it, and returns its home in exchange for another.
    pub fn replace_home(&mut self, home: Home<'a>) -> Home<'a> {
        self.clear();
        core::mem::replace(&mut self.home, home)
    }

    pub fn clear(&mut self) {
        self.source.clear();
        let padding = self.layout.len.div_ceil(self.layout.symbol_size)..self.layout.symbols;
        self.source_count = padding.len();
        padding.for_each(|esi| self.source.insert(esi));
        self.forget_displaced();
    }

    fn forget_displaced(&mut self) {
        self.repair_count = 0;
        self.first_gap = 0;
        self.displaced.clear();
        self.spill.clear();
    }

    /// Notes that the home now holds the whole block.
    pub fn mark_complete(&mut self) {
        self.source.fill(self.layout.symbols);
        self.source_count = self.layout.symbols;
        self.forget_displaced();
    }

    /// Gives up the memory that its symbols do not fill.
    pub fn shrink(&mut self) {
        self.home.shrink_to(self.layout.len);
        self.displaced.shrink_to(0);
        self.spill.shrink_to(0);
    }

    pub fn heap_bytes(&self) -> usize {
        let index = self.source.heap_bytes() + self.displaced.heap_bytes();
        self.home.heap_bytes() + self.spill.heap_bytes() + index
    }

    #[inline]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    #[inline]
    pub fn home(&self) -> &Home<'a> {
        &self.home
    }

    pub fn into_home(self) -> Home<'a> {
        self.home
    }

    /// Whether the block's bytes have a place.
    #[inline]
    pub fn is_placed(&self) -> bool {
        self.home.has_place_for(self.layout.len)
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.source_count + self.repair_count
    }

    /// The source symbols that are not held.
    #[inline]
    pub fn lost(&self) -> usize {
        self.layout.symbols - self.source_count
    }

    #[inline]
    pub fn received(&self) -> Received<'_> {
        let repair = &self.displaced[self.displaced.len() - self.repair_count..];
        Received { k: self.layout.symbols, source: &self.source, lost: self.lost(), repair }
    }

    #[inline]
    pub fn is_source(&self, esi: u16) -> bool {
        usize::from(esi) < self.layout.symbols
    }

    #[inline]
    pub fn contains(&self, esi: u16) -> bool {
        if self.is_source(esi) {
            self.source.contains(esi.into())
        } else {
            find(&self.displaced, esi).is_ok()
        }
    }

    /// Stores a symbol if it is the usual kind: a new source symbol whose position is free.
    #[inline(always)]
    pub fn insert_if_simple(&mut self, esi: u32, data: &[u8]) -> bool {
        let esi = esi as usize;
        let is_simple = (self.first_gap..self.layout.symbols).contains(&esi)
            && !self.source.contains(esi)
            && self.is_placed();
        if is_simple {
            self.home.write(&self.layout, esi, data);
            self.add_source(esi);
        }
        is_simple
    }

    /// Stores a repair symbol if it is the usual kind: the latest yet, and with room to hand.
    #[inline]
    pub fn insert_repair_if_simple(&mut self, esi: u16, data: &[u8]) -> bool {
        let is_simple = !self.is_source(esi)
            && self.displaced.last().is_none_or(|last| last.esi < esi)
            && self.displaced.has_room(1)
            && self.is_placed()
            && (self.spill.has_room(data.len()) || self.next_gap().is_some());
        if is_simple {
            let position = self.write_displaced(data);
            self.displaced.push(Displaced { esi, position });
            self.repair_count += 1;
        }
        is_simple
    }

    /// Notes that a source symbol is held.
    #[inline]
    fn add_source(&mut self, esi: usize) {
        self.source.insert(esi);
        self.source_count += 1;
    }

    /// Stores a new symbol, which may lack its padding. A failure changes nothing, and takes no
    /// memory: whatever is allocated before the last step that can fail is held apart until then.
    pub fn insert(&mut self, esi: u16, data: &[u8]) -> Result<()> {
        let (Layout { len, symbol_size, .. }, is_source) = (self.layout, self.is_source(esi));
        let is_due = !self.is_placed()
            && (len <= SMALL_BLOCK_BYTES
                || self.spill.len() + symbol_size > len / PLACED_AFTER_ONE_IN);
        let is_displaced = !is_source || !(is_due || self.is_placed());
        let longer_list = (is_displaced && !self.displaced.has_room(1))
            .then(|| Buffer::with_capacity(self.spill.account(), self.displaced.capacity_for(1)))
            .transpose()?;
        if is_due {
            self.take_place(esi)?;
        } else if (is_displaced || usize::from(esi) < self.first_gap) && self.next_gap().is_none() {
            self.make_room_in_spill()?;
        }
        if let Some(mut list) = longer_list {
            list.extend_from_slice(&self.displaced);
            self.displaced = list;
        }

        let data = if is_source { &data[..self.layout.data_len(esi.into())] } else { data };
        if is_displaced {
            let position = self.write_displaced(data);
            let (Ok(index) | Err(index)) = find(&self.displaced, esi);
            self.displaced.insert(index, Displaced { esi, position });
        } else {
            if let Some(index) = self.index_of_repair_at(esi) {
                self.move_repair(index);
            }
            self.home.write(&self.layout, esi.into(), data);
        }
        if is_source {
            self.add_source(esi.into())
        } else {
            self.repair_count += 1
        }
        Ok(())
    }

    /// For a block that holds no symbols: takes its home to hold all source symbols but those
    /// that `missing` passes to its argument.
    pub fn assume_in_place(
        &mut self,
        missing: impl FnOnce(&mut dyn FnMut(usize)) -> Result<()>,
    ) -> Result<()> {
        self.mark_complete();
        missing(&mut |esi| {
            self.source_count -= usize::from(self.source.contains(esi));
            self.source.remove(esi);
        })
    }

    /// Stores a new source symbol over the repair symbol that waits in its position, if one does.
    pub fn insert_over_repair(&mut self, esi: u16, data: &[u8]) -> bool {
        let Some(index) = self.index_of_repair_at(esi) else { return false };
        self.displaced.remove(index);
        self.repair_count -= 1;
        self.home.write(&self.layout, esi.into(), data);
        self.add_source(esi.into());
        true
    }

    fn index_of_repair_at(&self, position: u16) -> Option<usize> {
        let is_taken = usize::from(position) < self.first_gap;
        is_taken
            .then(|| self.displaced.iter().position(|symbol| symbol.position == position))
            .flatten()
    }

    /// Whether a repair symbol fits at a position. Symbols with padding come last.
    #[inline]
    fn fits(&self, position: usize) -> bool {
        position < self.layout.symbols && self.layout.is_whole(position)
    }

    #[inline]
    fn next_gap(&self) -> Option<usize> {
        Some(self.source.first_absent(self.first_gap))
            .filter(|&gap| self.is_placed() && self.fits(gap))
    }

    fn make_room_in_spill(&mut self) -> Result<()> {
        let (Layout { symbols, symbol_size, .. }, len) = (self.layout, self.spill.len());
        if self.spill.has_room(symbol_size) {
            return Ok(());
        }
        // Doubling all the way could leave a whole block's worth unused.
        let step = (symbols / PLACED_AFTER_ONE_IN).max(1) * symbol_size;
        let ample = if self.is_placed() {
            len + len.min(step).max(usual_spill(symbols) * symbol_size)
        } else {
            (2 * len).min(step)
        };
        match self.spill.reserve(ample.max(len + symbol_size)) {
            Err(Error::MemoryLimit) => self.spill.reserve(len + symbol_size),
            reserved => reserved,
        }
    }

    /// Allocates a home of our own and moves the spill's symbols there, with room for `next`.
    fn take_place(&mut self, next: u16) -> Result<()> {
        let Layout { len, symbols, symbol_size, .. } = self.layout;
        let bytes = Buffer::with_capacity(self.spill.account(), len)?;
        let waiting = self.repair_count + usize::from(!self.is_source(next));
        let gaps = self
            .source
            .absent(0..symbols)
            .filter(|&gap| self.fits(gap) && gap != usize::from(next))
            .take(waiting)
            .count();
        let spill = Buffer::with_capacity(self.spill.account(), (waiting - gaps) * symbol_size)?;

        // Not sooner, since at a memory limit every symbol gets as far as the allocations.
        self.debug_check();
        self.home = Home::Own(bytes);
        let old_spill = core::mem::replace(&mut self.spill, spill);
        for index in 0..self.displaced.len() {
            let Displaced { esi, position } = self.displaced[index];
            let data = &old_spill[(usize::from(position) - symbols) * symbol_size..][..symbol_size];
            if self.is_source(esi) {
                self.home.write(&self.layout, esi.into(), data);
            } else {
                self.displaced[index].position = self.write_displaced(data);
            }
        }
        self.displaced.retain(|symbol| usize::from(symbol.esi) >= symbols);
        Ok(())
    }

    fn take_gap(&mut self) -> Option<usize> {
        self.next_gap().inspect(|gap| self.first_gap = gap + 1)
    }

    /// Lengthens the spill, which must have room, by a symbol that starts with `data`, and returns
    /// its position.
    fn append_to_spill(&mut self, data: &[u8]) -> usize {
        let (Layout { symbols, symbol_size, .. }, len) = (self.layout, self.spill.len());
        self.spill.extend_from_slice(data);
        self.spill.resize(len + symbol_size, 0);
        symbols + len / symbol_size
    }

    /// Puts a symbol in the next gap, or else in the spill.
    fn write_displaced(&mut self, data: &[u8]) -> u16 {
        let gap = self.take_gap().inspect(|&gap| self.home.write(&self.layout, gap, data));
        gap.unwrap_or_else(|| self.append_to_spill(data)) as u16
    }

    /// Moves a repair symbol out of a gap whose source symbol has come after all.
    fn move_repair(&mut self, index: usize) {
        let from = self.displaced[index].position.into();
        let to = self.take_gap().unwrap_or_else(|| self.append_to_spill(&[]));
        self.displaced[index].position = to as u16;
        let layout = &self.layout;
        let block = self.home.whole_mut(self.layout.len);
        match to.checked_sub(layout.symbols) {
            Some(index) => layout.read(
                block,
                from,
                &mut self.spill[index * layout.symbol_size..][..layout.symbol_size],
            ),
            None => layout.copy_within(block, from, to),
        }
    }

    /// States what holds between calls. It takes a pass over the symbols, so it is not run for each.
    fn debug_check(&self) {
        let Layout { symbols: k, symbol_size, .. } = self.layout;
        let positions = self.displaced.iter().map(|symbol| usize::from(symbol.position));
        let in_home = positions.clone().filter(|&position| position < k);
        let in_spill = positions.filter_map(|position| position.checked_sub(k));
        let displaced_source = self.displaced.iter().filter(|symbol| self.is_source(symbol.esi));

        debug_assert_eq!(self.source.absent(0..k).count(), self.lost());
        debug_assert!(self.displaced.is_sorted_by(|one, next| one.esi < next.esi));
        debug_assert_eq!(displaced_source.count() + self.repair_count, self.displaced.len());
        if self.is_placed() {
            debug_assert_eq!(self.displaced.len(), self.repair_count, "source symbols are at home");
        } else {
            debug_assert_eq!(self.first_gap, 0, "there are no gaps without a home");
        }
        // The repair symbols in the home fill exactly the gaps below `first_gap`.
        debug_assert!(in_home.clone().all(|position| position < self.first_gap));
        debug_assert!(in_home.clone().all(|position| self.fits(position)));
        debug_assert!(in_home.clone().all(|position| !self.source.contains(position)));
        debug_assert_eq!(in_home.count(), self.source.absent(0..self.first_gap).count());
        // The others fill the spill.
        debug_assert!(in_spill.clone().all(|index| index * symbol_size < self.spill.len()));
        debug_assert_eq!(in_spill.count() * symbol_size, self.spill.len());
    }

    /// The whole block, which must have a place, then the spill, and the symbols' index.
    #[inline]
    pub fn split(&mut self) -> (&mut [u8], &[u8], Received<'_>) {
        self.debug_check();
        let k = self.layout.symbols;
        let lost = self.lost();
        let received = Received { k, source: &self.source, lost, repair: &self.displaced };
        (self.home.whole_mut(self.layout.len), &self.spill, received)
    }

    /// Writes a symbol that is held to `out`, which is one symbol long.
    pub fn read(&self, esi: u16, out: &mut [u8]) {
        let position =
            find(&self.displaced, esi).map_or(esi, |index| self.displaced[index].position);
        match usize::from(position).checked_sub(self.layout.symbols) {
            Some(index) => out.copy_from_slice(&self.spill[index * out.len()..][..out.len()]),
            None if self.layout.data_len(position.into()) == 0 => out.fill(0),
            None => self.layout.read(self.home.written(self.layout.len), position.into(), out),
        }
    }

    /// Writes the source bytes that are held to `out`, which is one block long, and zeros for
    /// the others.
    pub fn read_block(&self, out: &mut [u8]) {
        self.debug_check();
        let Layout { len, symbols, symbol_size, .. } = self.layout;
        let written = self.home.written(len);
        out[..written.len()].copy_from_slice(written);
        self.source.absent(0..symbols).for_each(|esi| self.layout.zero(out, esi));
        for symbol in self.displaced.iter().take_while(|symbol| self.is_source(symbol.esi)) {
            let start = (usize::from(symbol.position) - symbols) * symbol_size;
            self.layout.write(out, symbol.esi.into(), &self.spill[start..][..symbol_size]);
        }
    }
}

#[inline]
pub(super) fn find(displaced: &[Displaced], esi: u16) -> core::result::Result<usize, usize> {
    match displaced.last() {
        // Symbols mostly arrive in order.
        Some(last) if last.esi < esi => Err(displaced.len()),
        _ => displaced.binary_search_by_key(&esi, |symbol| symbol.esi),
    }
}
