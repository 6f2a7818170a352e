//! The symbols that a block has received.
//!
//! Source symbols go straight to their place in the block's *home*: a buffer lent by the caller,
//! or one of our own. Repair symbols wait in the home's gaps, and in a small *spill* once those
//! run out. Our own home is not allocated until a sixteenth of the block has arrived, so that
//! memory follows the bytes received and not the size claimed; until then everything spills.
//!
//! Methods take the lent buffer, if there is one, as `lent`.

use crate::Result;
use crate::storage::{BitSet, Budget, Layout};

const HOME_AFTER_ONE_IN: usize = 16;
/// A home up to this size is not worth putting off.
const SMALL_HOME_BYTES: usize = 16 << 10;
/// No repair symbol has this ESI.
const NO_LODGER: u16 = 0;

/// A symbol that is not in a place of its own. Places below K are gaps; the spill's follow.
#[derive(Clone, Copy)]
struct Stray {
    esi: u16,
    place: u16,
}

/// Where a held symbol is.
pub(crate) enum Place {
    Home(u16),
    Spill(u16),
}

pub(crate) struct Held {
    pub layout: Layout,
    /// The source symbols that arrived, and those that are all padding.
    source: BitSet,
    source_count: usize,
    repair_count: usize,
    /// By ascending ESI.
    strays: Vec<Stray>,
    has_home: bool,
    /// Our own home. It is lengthened as symbols arrive, so that only gaps are ever zeroed.
    home: Vec<u8>,
    spill: Vec<u8>,
    /// For each place searched for gaps so far, the repair symbol that waits there.
    lodgers: Vec<u16>,
    /// Places that were free when they were listed; a gap may have been filled since.
    vacant: Vec<u16>,
}

impl Held {
    pub fn new(layout: Layout, budget: &mut Budget) -> Result<Self> {
        let mut held = Self {
            layout,
            source: BitSet::default(),
            source_count: 0,
            repair_count: 0,
            strays: Vec::new(),
            has_home: false,
            home: Vec::new(),
            spill: Vec::new(),
            lodgers: Vec::new(),
            vacant: Vec::new(),
        };
        held.reset(layout, budget)?;
        Ok(held)
    }

    /// Empties it for another block, and keeps its memory. A failure changes nothing.
    pub fn reset(&mut self, layout: Layout, budget: &mut Budget) -> Result<()> {
        self.source.reset(layout.symbols, budget)?;
        self.layout = layout;
        self.clear();
        Ok(())
    }

    pub fn clear(&mut self) {
        self.source.clear();
        let padding = self.layout.len.div_ceil(self.layout.symbol_size)..self.layout.symbols;
        self.source_count = padding.len();
        padding.for_each(|esi| self.source.insert(esi));
        self.has_home = false;
        self.forget_strays();
    }

    fn forget_strays(&mut self) {
        self.repair_count = 0;
        self.strays.clear();
        self.spill.clear();
        self.lodgers.clear();
        self.vacant.clear();
    }

    /// Notes that the home now holds the whole block.
    pub fn mark_complete(&mut self) {
        self.source.fill(self.layout.symbols);
        self.source_count = self.layout.symbols;
        self.forget_strays();
    }

    /// Frees what a complete block does not need.
    pub fn shrink(&mut self, budget: &mut Budget) {
        budget.free(&mut self.strays);
        budget.free(&mut self.spill);
        budget.free(&mut self.lodgers);
        budget.free(&mut self.vacant);
    }

    pub fn free(mut self, budget: &mut Budget) {
        self.shrink(budget);
        self.source.free(budget);
        budget.free(&mut self.home);
    }

    pub fn source(&self) -> &BitSet {
        &self.source
    }

    pub fn source_count(&self) -> usize {
        self.source_count
    }

    pub fn repair_count(&self) -> usize {
        self.repair_count
    }

    /// Ascending.
    pub fn repair_esis(&self) -> impl Iterator<Item = u16> + Clone {
        let repair = &self.strays[self.strays.len() - self.repair_count..];
        repair.iter().map(|stray| stray.esi)
    }

    #[inline]
    fn is_source(&self, esi: u16) -> bool {
        usize::from(esi) < self.layout.symbols
    }

    #[inline]
    fn find_stray(&self, esi: u16) -> std::result::Result<usize, usize> {
        match self.strays.last() {
            // Symbols mostly arrive in order.
            Some(last) if last.esi < esi => Err(self.strays.len()),
            _ => self.strays.binary_search_by_key(&esi, |stray| stray.esi),
        }
    }

    #[inline]
    pub fn contains(&self, esi: u16) -> bool {
        if self.is_source(esi) {
            self.source.contains(esi.into())
        } else {
            self.find_stray(esi).is_ok()
        }
    }

    /// Where a symbol lies. A source symbol must be held.
    #[inline]
    pub fn place_of(&self, esi: u16) -> Option<Place> {
        if self.is_source(esi) && self.has_home {
            return Some(Place::Home(esi));
        }
        let index = self.find_stray(esi).ok()?;
        Some(self.decode_place(self.strays[index].place))
    }

    #[inline]
    fn decode_place(&self, place: u16) -> Place {
        place.checked_sub(self.layout.symbols as u16).map_or(Place::Home(place), Place::Spill)
    }

    #[inline]
    fn lodger(&self, esi: u16) -> Option<u16> {
        self.lodgers.get(usize::from(esi)).copied().filter(|&lodger| lodger != NO_LODGER)
    }

    /// Stores a symbol if it is the usual kind: a new source symbol whose place is free.
    #[inline(always)]
    pub fn insert_if_simple(&mut self, esi: u32, data: &[u8], lent: Option<&mut [u8]>) -> bool {
        let index = esi as usize;
        let is_simple = self.has_home
            && index < self.layout.symbols
            && !self.source.contains(index)
            && self.lodger(esi as u16).is_none();
        if is_simple {
            self.source.insert(index);
            self.source_count += 1;
            self.write_home(esi as u16, data, lent);
        }
        is_simple
    }

    /// Allocates whatever `insert` will need for this symbol.
    #[inline]
    pub fn make_room(&mut self, esi: u16, is_lent: bool, budget: &mut Budget) -> Result<()> {
        if !self.has_home {
            self.consider_home(is_lent, budget)?;
        }
        if self.has_home && self.is_source(esi) && self.lodger(esi).is_none() {
            return Ok(());
        }
        budget.make_room(&mut self.strays, 1)?;
        self.find_vacancy(budget)
    }

    fn consider_home(&mut self, is_lent: bool, budget: &mut Budget) -> Result<()> {
        let Layout { len, symbol_size, .. } = self.layout;
        let is_due = len <= SMALL_HOME_BYTES.max(self.home.capacity())
            || self.spill.len() + symbol_size > len / HOME_AFTER_ONE_IN;
        if is_lent || !is_due {
            self.has_home = is_lent;
            return Ok(());
        }
        budget.reserve(&mut self.home, len)?;
        let source_strays = self.strays.len() - self.repair_count;
        budget.make_room(&mut self.vacant, source_strays)?;
        for stray in self.strays.drain(..source_strays) {
            let start = (usize::from(stray.place) - self.layout.symbols) * symbol_size;
            write_own(&mut self.home, &self.layout, stray.esi, &self.spill[start..][..symbol_size]);
            self.vacant.push(stray.place);
        }
        self.has_home = true;
        Ok(())
    }

    /// Leaves a place that is free at the end of `vacant`.
    fn find_vacancy(&mut self, budget: &mut Budget) -> Result<()> {
        while let Some(&place) = self.vacant.last() {
            if !(self.is_source(place) && self.source.contains(place.into())) {
                return Ok(());
            }
            self.vacant.pop();
        }
        budget.make_room(&mut self.vacant, 1)?;
        let Layout { symbols, symbol_size, .. } = self.layout;
        if self.has_home {
            let mut gaps = self.source.absent(self.lodgers.len()..symbols);
            // Symbols with padding come last, and are too short to lodge in.
            if let Some(gap) = gaps.next().filter(|&gap| self.layout.is_whole(gap)) {
                // In a few large steps, since each may copy.
                budget.reserve(&mut self.lodgers, (gap + 1).next_multiple_of(1024).min(symbols))?;
                self.lodgers.resize(gap + 1, NO_LODGER);
                self.vacant.push(gap as u16);
                return Ok(());
            }
        }
        let spilled = self.spill.len() / symbol_size;
        if self.spill.capacity() - self.spill.len() < symbol_size {
            // Doubling all the way could leave a whole block's worth unused.
            let more = spilled.clamp(1, (symbols / HOME_AFTER_ONE_IN).max(4));
            budget.reserve(&mut self.spill, (spilled + more) * symbol_size)?;
        }
        self.spill.resize((spilled + 1) * symbol_size, 0);
        self.vacant.push((symbols + spilled) as u16);
        Ok(())
    }

    /// Stores a new symbol, which may lack its padding, after `make_room` for it.
    #[inline]
    pub fn insert(&mut self, esi: u16, data: &[u8], mut lent: Option<&mut [u8]>) {
        if self.is_source(esi) {
            self.source.insert(esi.into());
            self.source_count += 1;
            if self.has_home {
                if let Some(lodger) = self.lodger(esi) {
                    self.evict(lodger, esi, lent.as_deref_mut());
                }
                return self.write(Place::Home(esi), data, lent);
            }
        } else {
            self.repair_count += 1;
        }
        let place = self.occupy_vacancy(esi);
        let (Ok(index) | Err(index)) = self.find_stray(esi);
        self.strays.insert(index, Stray { esi, place });
        self.write(self.decode_place(place), data, lent);
    }

    fn occupy_vacancy(&mut self, esi: u16) -> u16 {
        let place = self.vacant.pop().expect("make_room left a vacancy");
        if self.is_source(place) {
            self.lodgers[usize::from(place)] = esi;
        }
        place
    }

    #[inline]
    fn write(&mut self, place: Place, data: &[u8], lent: Option<&mut [u8]>) {
        match (place, lent) {
            (Place::Home(at), lent) => self.write_home(at, data, lent),
            (Place::Spill(at), _) => {
                let symbol = self.spilled_mut(at);
                symbol[..data.len()].copy_from_slice(data);
                symbol[data.len()..].fill(0);
            }
        }
    }

    #[inline(always)]
    fn write_home(&mut self, at: u16, data: &[u8], lent: Option<&mut [u8]>) {
        match lent {
            Some(home) => self.layout.write(home, at.into(), data),
            None => write_own(&mut self.home, &self.layout, at, data),
        }
    }

    fn spilled_mut(&mut self, at: u16) -> &mut [u8] {
        &mut self.spill[usize::from(at) * self.layout.symbol_size..][..self.layout.symbol_size]
    }

    /// Moves a repair symbol out of a gap whose source symbol has come after all.
    fn evict(&mut self, lodger: u16, gap: u16, lent: Option<&mut [u8]>) {
        self.lodgers[usize::from(gap)] = NO_LODGER;
        let place = self.occupy_vacancy(lodger);
        if let Ok(index) = self.find_stray(lodger) {
            self.strays[index].place = place;
        }
        let (layout, place) = (self.layout, self.decode_place(place));
        let (home, spill) = self.buffers(lent);
        match place {
            Place::Home(to) => layout.copy_within(home, gap.into(), to.into()),
            Place::Spill(to) => {
                let symbol = &mut spill[usize::from(to) * layout.symbol_size..];
                layout.read(home, gap.into(), &mut symbol[..layout.symbol_size]);
            }
        }
    }

    /// Frees the places of some repair symbols, whose ESIs ascend. A failure changes nothing.
    pub fn drop_repair(&mut self, esis: &[u16], budget: &mut Budget) -> Result<()> {
        budget.make_room(&mut self.vacant, esis.len())?;
        let mut doomed = esis.iter().peekable();
        self.strays.retain(|stray| {
            let is_doomed = doomed.next_if_eq(&&stray.esi).is_some();
            if is_doomed {
                self.vacant.push(stray.place);
                if let Some(lodger) = self.lodgers.get_mut(usize::from(stray.place)) {
                    *lodger = NO_LODGER;
                }
            }
            !is_doomed
        });
        self.repair_count -= esis.len();
        Ok(())
    }

    /// The whole home and the spill. There must be a home.
    pub fn buffers<'a>(&'a mut self, lent: Option<&'a mut [u8]>) -> (&'a mut [u8], &'a mut [u8]) {
        let len = self.layout.len;
        let home = lent.unwrap_or_else(|| {
            debug_assert!(self.home.capacity() >= len);
            self.home.resize(len, 0);
            &mut self.home
        });
        (home, &mut self.spill)
    }

    /// Writes a source symbol that is held to `out`, which is one symbol long.
    pub fn read_source(&self, esi: u16, lent: Option<&[u8]>, out: &mut [u8]) {
        match self.place_of(esi) {
            Some(Place::Spill(at)) => {
                out.copy_from_slice(&self.spill[usize::from(at) * out.len()..][..out.len()]);
            }
            _ if self.layout.data_len(esi.into()) == 0 => out.fill(0),
            _ => self.layout.read(lent.unwrap_or(&self.home), esi.into(), out),
        }
    }

    /// The block, once it is complete.
    pub fn block<'a>(&'a self, lent: Option<&'a [u8]>) -> &'a [u8] {
        &lent.unwrap_or(&self.home)[..self.layout.len]
    }

    /// Writes the source bytes that are held to `out`, which is one block long, and zeros for
    /// the others.
    pub fn read_block(&self, lent: Option<&[u8]>, out: &mut [u8]) {
        let Layout { symbols, symbol_size, .. } = self.layout;
        if self.has_home {
            let home = lent.unwrap_or(&self.home);
            let written = home.len().min(out.len());
            out[..written].copy_from_slice(&home[..written]);
            self.source.absent(0..symbols).for_each(|esi| self.layout.zero(out, esi));
        } else {
            out.fill(0);
            for stray in self.strays.iter().filter(|stray| self.is_source(stray.esi)) {
                let start = (usize::from(stray.place) - symbols) * symbol_size;
                self.layout.write(out, stray.esi.into(), &self.spill[start..][..symbol_size]);
            }
        }
    }
}

/// Writes to a home of our own, whose capacity is the block's length.
#[inline(always)]
fn write_own(home: &mut Vec<u8>, layout: &Layout, at: u16, data: &[u8]) {
    if home.len() < layout.len {
        let bytes = layout.place(at.into(), &(0..layout.symbol_size));
        if !layout.is_contiguous() {
            home.resize(layout.len, 0);
        } else if home.len() < bytes.end {
            home.resize(bytes.start, 0);
            return home.extend_from_slice(&data[..bytes.len()]);
        }
    }
    layout.write(home, at.into(), data);
}
