//! The memory for solving, which a decoder's blocks take turns with.

use super::MAX_KEPT_BYTES;
use super::symbols::{Symbols, find};
use crate::Result;
use crate::kernel::{Executor, Payload, Placements, USUAL_STRIP_BYTES};
use crate::schedule::Placement;
use crate::solver::{Displaced, Solver};
use crate::storage::Account;

/// Keeps a new decoder's whole work area within 3 MB.
const MAX_STRIP_BYTES: usize = 1400 << 10;

pub(super) struct WorkArea {
    /// The block whose symbols the solver has analysed.
    pub owner: Option<u32>,
    /// All that dropping it would give back.
    pub heap_bytes: usize,
    pub solver: Solver,
    executor: Executor,
}

impl WorkArea {
    #[inline]
    pub fn new(account: &Account) -> Self {
        Self {
            owner: None,
            heap_bytes: 0,
            solver: Solver::new(account),
            executor: Executor::new(account),
        }
    }

    /// Whether it has grown past what honest blocks need, and so should go with its owner.
    pub fn is_oversized(&self) -> bool {
        self.heap_bytes > MAX_KEPT_BYTES || self.solver.is_unusually_large()
    }

    /// Gives up the memory that only a recovery needs.
    pub fn drop_executor(&mut self, account: &Account) {
        let used = account.used();
        self.executor = Executor::new(account);
        self.heap_bytes -= used - account.used();
    }

    /// Writes the lost source symbols into the block's home. The solver must have analysed
    /// `symbols` and reached full rank. Nothing is written unless there is the memory to finish.
    pub fn recover(&mut self, symbols: &mut Symbols, is_checked: bool) -> Result<()> {
        let layout = *symbols.layout();
        // A small block's work area is not to dwarf it.
        let max_strip_bytes = (layout.len / 32 * 9).clamp(USUAL_STRIP_BYTES, MAX_STRIP_BYTES);
        let (block, spill, received) = symbols.split();
        self.solver.recover(is_checked.then_some(&received), None, |schedule, inputs| {
            let (from_block, from_spill) = locate(inputs, received.k as u16, received.repair);
            let payload = Payload::in_place(block, &layout, Placements::Listed(from_block))
                .with_spill(spill, from_spill);
            self.executor.run(schedule, &payload, max_strip_bytes)
        })?
    }
}

/// Turns the inputs' ESIs into positions, and parts those in the block from those in the spill.
#[inline]
pub(super) fn locate<'a>(
    inputs: &'a mut [Placement],
    k: u16,
    repair: &[Displaced],
) -> (&'a [Placement], &'a [Placement]) {
    let mut in_block = inputs.len();
    let mut next = 0;
    for index in (0..inputs.len()).rev() {
        let Placement { position: esi, slot } = inputs[index];
        if esi >= k {
            // Inputs mostly follow the order of the ESIs.
            let is_next = repair.get(next).is_some_and(|symbol| symbol.esi == esi);
            let found = if is_next { next } else { find(repair, esi).expect("inputs are held") };
            next = found.wrapping_sub(1);
            let position = repair[found].position;
            if position < k {
                inputs[index] = Placement { position, slot };
            } else {
                in_block -= 1;
                inputs[index] = inputs[in_block];
                inputs[in_block] = Placement { position: position - k, slot };
            }
        }
    }
    inputs.split_at(in_block)
}
