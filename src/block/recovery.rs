//! Running a schedule on the symbols that a block holds.

use super::held::{Held, Place};
use super::strips;
use crate::kernel::{Kernel, LINE_BYTES, Line, MAX_WIDTH, Move, Strip};
use crate::solver::{Schedule, Solver};
use crate::storage::{Budget, Layout};
use crate::{Error, Result};

/// A sender that signals sub-blocks says that its receivers are short of memory (section 4.2).
const SUB_BLOCK_STRIP_BYTES: usize = 1 << 20;

/// The working memory for decoding, which blocks take turns with.
#[derive(Default)]
pub(crate) struct Workspace {
    pub(super) solver: Solver,
    pub(super) scratch: Vec<Line>,
    schedule: Schedule,
    from_home: Vec<Move>,
    from_spill: Vec<Move>,
}

impl Workspace {
    /// Writes the lost source symbols into the home. The solver must have analysed `held` and
    /// reached full rank. Nothing is written before the last allocation.
    pub(super) fn recover(
        &mut self,
        held: &mut Held,
        lent: Option<&mut [u8]>,
        budget: &mut Budget,
    ) -> Result<()> {
        #[cfg(test)]
        crate::testing::count(|work| work.recoveries += 1);
        self.schedule.plan(&mut self.solver, budget)?;
        self.locate_inputs(held, budget)?;
        let Self { solver, scratch, schedule, from_home, from_spill } = self;

        let layout = held.layout;
        let (home, spill) = held.buffers(lent);
        let spill_layout = Layout::contiguous(spill.len(), 0, layout.symbol_size);
        let kernel = Kernel::current();
        // The first strip is the widest, so it is the only one that can grow the scratch.
        for (bytes, width) in strips(layout.symbol_size, strip_width(&layout, schedule.slots)) {
            let mut strip = Strip::in_scratch(scratch, schedule.slots, width, budget)?;
            let load = |strip: &mut Strip| {
                for band in layout.bands(bytes.clone()) {
                    kernel.load(home, band, from_home, strip);
                }
                for band in spill_layout.bands(bytes.clone()) {
                    kernel.load(spill, band, from_spill, strip);
                }
            };
            if !schedule.run(solver, kernel, &mut strip, load) {
                return Err(Error::Corrupt);
            }
            // This overwrites the repair symbols in the gaps, but only the bytes just used.
            for band in layout.bands(bytes) {
                kernel.store(&strip, &schedule.outputs, band, home);
            }
        }
        Ok(())
    }

    fn locate_inputs(&mut self, held: &Held, budget: &mut Budget) -> Result<()> {
        budget.renew(&mut self.from_home, held.layout.symbols)?;
        budget.renew(&mut self.from_spill, held.repair_count())?;
        for input in &self.solver.inputs {
            let slot = input.slot;
            match held.place_of(input.esi) {
                Some(Place::Home(position)) => self.from_home.push(Move { position, slot }),
                Some(Place::Spill(position)) => self.from_spill.push(Move { position, slot }),
                // Dropped after the analysis, because nothing depends on it.
                None => {}
            }
        }
        Ok(())
    }
}

fn strip_width(layout: &Layout, slots: usize) -> usize {
    if layout.is_contiguous() {
        return MAX_WIDTH;
    }
    (SUB_BLOCK_STRIP_BYTES / (slots * LINE_BYTES)).clamp(1, MAX_WIDTH)
}
