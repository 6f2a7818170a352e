//! What a decoder does when memory runs short. Each rule is there for a promise in
//! `docs/guarantees.md`.
//!
//! 1. *Nothing is refused while memory is only kept for reuse.* A step that the limit refuses gives
//!    up the work area and the blocks' spare memory, and is tried once more
//!    ([`Receiver::allocate`], [`Receiver::solve`]).
//! 2. *One block can always finish.* What the other blocks keep must leave it room
//!    ([`OpenBlocks::room_to_leave`]; `object/admission.rs` picks the block).
//! 3. *Input cannot multiply the solver's work.* A solve that lacked memory leaves a [`MemoryWait`] with
//!    its block, and is refused at once until there is that room or the job has halved
//!    ([`awaited_room`]). A block that cannot keep its rank when it loses the work area waits likewise
//!    (`turns.rs`). `backlog.rs` takes up such blocks when the caller asks.
//! 4. *A call that fails holds no more than before.* The work area is all that such a call can have
//!    grown, so it is dropped if it did ([`Receiver::undo_growth`]).
//! 5. *Source symbols alone finish a block that has its home.* One that the limit refuses takes the
//!    place of a repair symbol (`sift` in `sifting.rs`).

use super::state::{Backlog, OpenBlocks, Receiver};
use super::turns::Task;
use crate::block::reception::{MemoryNeed, MemoryWait};
use crate::{Error, Result};

impl Receiver {
    /// Runs a step that takes memory for a block to keep, and that changes nothing if it fails.
    pub fn allocate<'a, B: OpenBlocks<'a> + ?Sized>(
        &mut self,
        blocks: &mut B,
        sbn: u32,
        step: &mut dyn FnMut(&mut B) -> Result<()>,
    ) -> Result<()> {
        if self.account.limit() == usize::MAX {
            return step(blocks);
        }
        let result = self.account.leaving(blocks.room_to_leave(sbn), || step(blocks));
        if result != Err(Error::MemoryLimit) {
            return result;
        }
        self.vacate_work_area(blocks)?;
        self.drop_work_area();
        blocks.shrink();
        self.account.leaving(blocks.room_to_leave(sbn), || step(blocks))
    }

    /// Gives a block the work area for a task, and returns its deficit.
    pub(super) fn solve<'a>(
        &mut self,
        blocks: &mut dyn OpenBlocks<'a>,
        sbn: u32,
        task: Task,
    ) -> Result<usize> {
        if let Some(need) = awaited_room(blocks, sbn) {
            self.probe(need).inspect_err(|_| self.backlog.add(need))?;
        }
        if blocks.block(sbn).memory_wait.take().is_some() {
            self.backlog.reconsider();
        }
        if self.work_of(sbn).is_none() {
            self.vacate_work_area(blocks).inspect_err(|_| self.backlog = Backlog::Unknown)?;
        }

        let had_work_area = self.work.get_mut().is_some();
        let mut result = self.run_solver(blocks.block(sbn), sbn, task);
        if result == Err(Error::MemoryLimit) {
            self.drop_work_area();
            let used = self.account.used();
            blocks.shrink();
            if had_work_area || self.account.used() < used {
                result = self.run_solver(blocks.block(sbn), sbn, task);
            }
        }
        if let Err(cause @ (Error::MemoryLimit | Error::OutOfMemory)) = result {
            self.drop_work_area();
            self.wait_for_room(blocks, sbn, cause);
        }
        result
    }

    fn wait_for_room(&mut self, blocks: &mut dyn OpenBlocks, sbn: u32, cause: Error) {
        // What the allocator refused was within the limit, and must not come to wait for that.
        let most = if cause == Error::OutOfMemory { self.account.room() } else { usize::MAX };
        let need = MemoryNeed { bytes: self.account.shortfall().min(most), cause };
        let block = blocks.block(sbn);
        block.memory_wait = Some(MemoryWait { need, is_kept: false, lost: block.symbols.lost() });
        self.backlog = Backlog::Unknown;
    }

    /// Whether the solver could now have what it once lacked.
    pub(super) fn probe(&mut self, MemoryNeed { bytes, cause }: MemoryNeed) -> Result<()> {
        let reusable = self.work.get_mut().as_ref().map_or(0, |work| work.heap_bytes);
        self.account.probe(bytes.saturating_sub(reusable), cause == Error::OutOfMemory)
    }

    /// For a call that fails, which must not hold more than the `used` bytes that it began with.
    /// Returns whether it did.
    pub fn undo_growth(&mut self, used: usize) -> bool {
        let has_grown = self.account.used() > used;
        if has_grown {
            self.drop_work_area();
        }
        has_grown
    }
}

/// The room that the solver is waiting for before it is run for a block again.
pub(super) fn awaited_room(blocks: &mut dyn OpenBlocks, sbn: u32) -> Option<MemoryNeed> {
    let block = blocks.block(sbn);
    let MemoryWait { need, is_kept, lost } = block.memory_wait?;
    if 2 * block.symbols.lost() < lost {
        return None;
    }
    let to_leave = if is_kept { blocks.room_to_leave(sbn) } else { 0 };
    Some(MemoryNeed { bytes: need.bytes + to_leave, ..need })
}
