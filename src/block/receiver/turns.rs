//! The blocks' turns with the one work area.
//!
//! It belongs to the block that it last analysed. If that block's rank is short when another needs
//! the work area, it keeps a *condensed* rank of its own, so that it need not be analysed again for
//! each symbol that says nothing new.

use super::state::{OpenBlocks, Receiver};
use crate::block::reception::{MemoryNeed, MemoryWait, Reception, State};
use crate::block::work_area::WorkArea;
use crate::kernel::Executor;
use crate::solver::{Check, Rank};
use crate::storage::Boxed;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Task {
    Analyse,
    /// For a block whose rank is full. It is analysed again if it has lost the work area since.
    Recover,
}

impl Receiver {
    #[inline]
    pub(super) fn work_of(&mut self, sbn: u32) -> Option<&mut WorkArea> {
        self.work.get_mut().as_deref_mut().filter(|work| work.owner == Some(sbn))
    }

    /// The analysis of this block, if the work area has it, no longer holds.
    pub(super) fn disown(&mut self, sbn: u32) {
        if let Some(work) = self.work_of(sbn) {
            work.owner = None;
            if work.is_oversized() {
                self.drop_work_area();
            }
        }
    }

    pub fn drop_work_area(&mut self) {
        *self.work.get_mut() = None;
    }

    pub(super) fn run_solver(
        &mut self,
        block: &mut Reception,
        sbn: u32,
        task: Task,
    ) -> Result<usize> {
        let account = &self.account;
        let layout = block.symbols.layout();
        let is_checked = self.surplus_for(layout) > 0;
        let used = account.used();
        let work = self.work.get_mut();
        let work = match work {
            Some(work) => work,
            None => work.insert(Boxed::new(account, WorkArea::new(account))?),
        };
        let mut deficit = 0;
        if work.owner != Some(sbn) || (is_checked && !work.solver.is_incremental()) {
            self.analyses += 1;
            deficit = work.solver.analyse(
                &block.symbols.received(),
                Executor::execution(layout.symbol_size),
                if is_checked { Check::On } else { Check::Off },
                None,
            )?;
            work.owner = Some(sbn);
        }
        let done = if task == Task::Recover {
            work.recover(&mut block.symbols, is_checked)
        } else {
            Ok(())
        };
        work.heap_bytes = work.heap_bytes + account.used() - used;
        done.map(|()| deficit)
    }

    /// Takes the work area from its owner.
    pub(super) fn vacate_work_area<'a>(
        &mut self,
        blocks: &mut (impl OpenBlocks<'a> + ?Sized),
    ) -> Result<()> {
        let handed_over = self.hand_rank_to_owner(blocks);
        self.work.get_mut().take_if(|work| work.is_oversized());
        handed_over
    }

    /// The work area's owner gives it up, and keeps just enough to go on sifting symbols if the
    /// limit leaves room for that.
    fn hand_rank_to_owner<'a>(
        &mut self,
        blocks: &mut (impl OpenBlocks<'a> + ?Sized),
    ) -> Result<()> {
        let account = &self.account;
        let Some(work) = self.work.get_mut() else { return Ok(()) };
        let Some(owner) = work.owner.take() else { return Ok(()) };
        if !matches!(blocks.block(owner).state, State::RankDeficient { .. })
            || !work.solver.is_incremental()
        {
            return Ok(());
        }
        let condense = |work: &WorkArea| Boxed::new(account, work.solver.condense()?);
        let mut condensed = condense(work);
        if matches!(condensed, Err(Error::MemoryLimit)) {
            work.drop_executor(account);
            condensed = condense(work);
        }
        let has_room = account.room() + work.heap_bytes >= blocks.room_to_leave(owner);
        let block = blocks.block(owner);
        // Without its rank the block must wait, or each useless symbol could force an analysis.
        let is_kept = condensed.is_ok();
        let bytes = match (condensed, &mut block.state) {
            (Ok(condensed), State::RankDeficient { rank, .. }) if has_room => {
                *rank = Some(condensed);
                return Ok(());
            }
            (Ok(condensed), _) => condensed.heap_bytes() + Boxed::<Rank>::HEAP_BYTES,
            (Err(Error::MemoryLimit), _) => account.shortfall() + work.heap_bytes,
            (Err(error), _) => return Err(error),
        };
        let need = MemoryNeed { bytes, cause: Error::MemoryLimit };
        block.memory_wait = Some(MemoryWait { need, is_kept, lost: block.symbols.lost() });
        Ok(())
    }
}
