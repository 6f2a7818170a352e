//! Filling a whole strip from a buffer, writing each slot just once.

use std::mem::MaybeUninit;
use std::ptr;

use super::copy::PREFETCH_DISTANCE;
use super::strip::as_slots_mut;
use super::vector::{Job, Vector};
use super::{Band, Kernel, Line, MAX_WIDTH, Move, Strip};
use crate::Result;
use crate::storage::Budget;

/// What each of a strip's first slots starts as: a symbol of a buffer, or zero.
///
/// Every slot below `slots` is in `moves` or in `zeros`. `Kernel::append` relies on that.
#[derive(Default)]
pub(crate) struct Placement {
    slots: usize,
    moves: Vec<Move>,
    zeros: Vec<u16>,
}

impl Placement {
    /// Takes at most `most` moves into the first `slots` slots, and zeros for the others.
    pub fn set(
        &mut self,
        slots: u16,
        moves: impl Iterator<Item = Move>,
        most: usize,
        budget: &mut Budget,
    ) -> Result<()> {
        self.slots = 0;
        self.zeros.clear();
        budget.renew(&mut self.moves, most)?;
        budget.make_room(&mut self.zeros, slots.into())?;
        moves.for_each(|step| self.moves.push(step));
        self.zeros.extend(0..slots);
        self.moves.iter().for_each(|step| self.zeros[usize::from(step.slot)] = u16::MAX);
        self.zeros.retain(|&slot| slot != u16::MAX);
        self.slots = slots.into();
        Ok(())
    }
}

impl Kernel {
    /// Fills slots from the bands that make up a strip. Past the last band, a slot's bytes are
    /// unspecified: whole lines are cheaper to copy than a tail.
    pub(crate) fn place(
        self,
        buffer: &[u8],
        mut bands: impl Iterator<Item = Band>,
        placement: &Placement,
        strip: &mut Strip,
    ) {
        let Some(band) = bands.next() else { return };
        // SAFETY: `Place` only ever writes initialised lines.
        let lines = unsafe { &mut *(ptr::from_mut(strip.lines) as *mut [MaybeUninit<Line>]) };
        self.run(Place { buffer, band, placement, lines, width: strip.width });
        bands.for_each(|band| self.load(buffer, band, &placement.moves, strip));
    }

    /// [`place`](Self::place) into a new strip at the end of `lines`, which must have room.
    /// Zeroing it first would cost a tenth of an encoder's time.
    pub(crate) fn append<'a>(
        self,
        buffer: &[u8],
        mut bands: impl Iterator<Item = Band>,
        placement: &Placement,
        width: usize,
        lines: &'a mut Vec<Line>,
    ) -> Strip<'a> {
        assert!((1..=MAX_WIDTH).contains(&width));
        let (start, len) = (lines.len(), placement.slots * width);
        if let Some(band) = bands.next() {
            let spare = &mut lines.spare_capacity_mut()[..len];
            self.run(Place { buffer, band, placement, lines: spare, width });
            // SAFETY: `Place` wrote the whole of every slot of the placement, which is `spare`.
            unsafe { lines.set_len(start + len) };
        }
        let mut strip = Strip::new(&mut lines[start..], width);
        bands.for_each(|band| self.load(buffer, band, &placement.moves, &mut strip));
        strip
    }
}

struct Place<'a> {
    buffer: &'a [u8],
    band: Band,
    placement: &'a Placement,
    lines: &'a mut [MaybeUninit<Line>],
    width: usize,
}

impl Job for Place<'_> {
    fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        let Self { buffer, band, placement: Placement { moves, zeros, .. }, lines, .. } = self;
        let slots = as_slots_mut::<W, _>(lines);
        for &slot in zeros {
            slots[usize::from(slot)] = [MaybeUninit::new(Line::ZERO); W];
        }
        let mut spare = [Line::ZERO; W];
        for (i, step) in moves.iter().enumerate() {
            band.prefetch::<W>(buffer, moves.get(i + PREFETCH_DISTANCE).map(|step| step.position));
            let symbol = band.lines(buffer, step.position, &mut spare);
            for (line, bytes) in slots[usize::from(step.slot)].iter_mut().zip(symbol) {
                line.write(Line(*bytes));
            }
        }
    }
}
