//! Running a schedule on the symbols that a block holds.

use std::ops::Range;

use super::held::{Held, Place};
use super::strips;
use crate::kernel::{Band, Kernel, LINE_BYTES, Line, MAX_WIDTH, Move, Placement, Strip};
use crate::solver::{Direct, Schedule, Solver};
use crate::storage::{Budget, Layout};
use crate::{Error, Result};

/// A strip up to this size is never narrowed to save memory.
const SMALL_STRIP_BYTES: usize = 512 << 10;

/// The working memory for decoding, which blocks take turns with.
#[derive(Default)]
pub(crate) struct Workspace {
    pub(super) solver: Solver,
    pub(super) scratch: Vec<Line>,
    schedule: Schedule,
    from_home: Placement,
    from_spill: Vec<Move>,
    direct: Direct,
    home_routes: Vec<u16>,
    spill_routes: Vec<u16>,
}

impl Workspace {
    /// Writes the lost source symbols into the home. The solver must have analysed `held` and
    /// reached full rank.
    ///
    /// The outputs overwrite the repair symbols in the gaps, but each strip only the bytes that
    /// it has just used. Nothing is written before the last allocation: the first strip is the
    /// widest, so it is the only one that can grow the scratch.
    pub(super) fn recover(
        &mut self,
        held: &mut Held,
        lent: Option<&mut [u8]>,
        budget: &mut Budget,
    ) -> Result<()> {
        #[cfg(test)]
        crate::testing::count(|work| work.recoveries += 1);
        self.schedule.plan(&mut self.solver, budget)?;
        if held.layout.is_contiguous()
            && self.direct.plan(&self.solver, &self.schedule, held.layout.symbol_size, budget)?
        {
            self.recover_directly(held, lent, budget)
        } else {
            self.recover_by_schedule(held, lent, budget)
        }
    }

    fn recover_by_schedule(
        &mut self,
        held: &mut Held,
        lent: Option<&mut [u8]>,
        budget: &mut Budget,
    ) -> Result<()> {
        let Self { solver, scratch, schedule, from_home, from_spill, .. } = self;
        let layout = held.layout;
        budget.renew(from_spill, held.repair_count())?;
        // An input with no place was dropped after the analysis, because nothing depends on it.
        let at_home = solver.inputs.iter().filter_map(|input| match held.place_of(input.esi)? {
            Place::Home(position) => Some(Move { position, slot: input.slot }),
            Place::Spill(position) => {
                from_spill.push(Move { position, slot: input.slot });
                None
            }
        });
        from_home.set(schedule.input_slots as u16, at_home, layout.symbols, budget)?;

        let (kernel, (home, spill)) = (Kernel::current(), held.buffers(lent));
        for (bytes, width) in strips(layout.symbol_size, strip_width(&layout, schedule.slots)) {
            let mut strip = Strip::in_scratch(scratch, schedule.slots, width, budget)?;
            let place = |strip: &mut Strip| {
                kernel.place(home, layout.bands(bytes.clone()), from_home, strip);
                kernel.load(spill, plain_band(&layout, &bytes), from_spill, strip);
            };
            if !schedule.run(solver, kernel, &mut strip, bytes.len(), place) {
                return Err(Error::Corrupt);
            }
            layout
                .bands(bytes)
                .for_each(|band| kernel.store(&strip, &schedule.outputs, band, home));
        }
        Ok(())
    }

    fn recover_directly(
        &mut self,
        held: &mut Held,
        lent: Option<&mut [u8]>,
        budget: &mut Budget,
    ) -> Result<()> {
        let Self { solver, scratch, direct, home_routes, spill_routes, .. } = self;
        let layout = held.layout;
        budget.renew(home_routes, layout.symbols * (1 + direct.groups))?;
        budget.renew(spill_routes, held.repair_count() * (1 + direct.groups))?;
        for input in &solver.inputs {
            let Some(buckets) = direct.buckets(input.slot) else { continue };
            let (routes, position) = match held.place_of(input.esi) {
                Some(Place::Home(position)) => (&mut *home_routes, position),
                Some(Place::Spill(position)) => (&mut *spill_routes, position),
                None => continue,
            };
            routes.push(position);
            routes.extend(buckets);
        }

        let (kernel, (home, spill)) = (Kernel::current(), held.buffers(lent));
        for (bytes, width) in strips(layout.symbol_size, MAX_WIDTH) {
            let mut strip = Strip::in_scratch(scratch, direct.slots, width, budget)?;
            let band = plain_band(&layout, &bytes);
            strip.clear(direct.slots);
            kernel.spread(home, band, home_routes, direct.groups, &mut strip);
            kernel.spread(spill, band, spill_routes, direct.groups, &mut strip);
            kernel.execute(&direct.fold, &mut strip);
            kernel.store(&strip, &direct.outputs, band, home);
        }
        Ok(())
    }
}

/// Some bytes of each of the symbols that simply follow each other in a buffer.
fn plain_band(layout: &Layout, bytes: &Range<usize>) -> Band {
    Band { start: bytes.start, stride: layout.symbol_size, len: bytes.len(), slot_offset: 0 }
}

/// No wider than a symbol's pieces. A sender cuts symbols up for receivers that are short of
/// memory, and this keeps theirs near the size of a sub-block (section 4.2).
fn strip_width(layout: &Layout, slots: usize) -> usize {
    let piece = layout.pieces().next().map_or(0, |piece| piece.len());
    piece.div_ceil(LINE_BYTES).max(SMALL_STRIP_BYTES / (slots * LINE_BYTES)).min(MAX_WIDTH)
}
