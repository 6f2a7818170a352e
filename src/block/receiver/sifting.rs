//! Decides which symbols a block keeps, and when it is solved.

use alloc::vec::Vec;

use super::state::{Backlog, OpenBlocks, Receiver};
use super::turns::Task;
use crate::block::reception::{Reception, State};
use crate::block::symbols::Symbols;
use crate::block::{Outcome, Progress, Wanted};
use crate::code::canonical_esi;
use crate::solver::complete_with_source;
use crate::storage::{Account, Buffer};
use crate::{Error, Result};

impl Receiver {
    /// Takes a symbol whose ESI and length were checked. A failure leaves it out.
    #[inline(always)]
    pub fn add<'a>(
        &mut self,
        blocks: &mut impl OpenBlocks<'a>,
        sbn: u32,
        esi: u32,
        data: &[u8],
    ) -> Result<Outcome> {
        let Reception { symbols, state, .. } = blocks.block(sbn);
        let is_unwatched = matches!(state, State::Collecting)
            && (self.surplus == 0 || symbols.count() < symbols.layout().symbols);
        if is_unwatched && symbols.insert_if_simple(esi, data) {
            return Ok(Outcome::Stored);
        }
        let esi = canonical_esi(esi);
        if matches!(state, State::Collecting)
            && !self.is_due(symbols)
            && symbols.insert_repair_if_simple(esi, data)
        {
            return Ok(Outcome::Stored);
        }
        self.sift(blocks, sbn, esi, data)
    }

    /// Whether the rank must be known before another repair symbol is let in.
    #[inline]
    fn is_due(&self, symbols: &Symbols) -> bool {
        // The check must know which symbol gave full rank. Without it a few more than K are let in
        // unsifted, because they make the analysis and its schedule cheaper.
        let k = symbols.layout().symbols;
        let unsifted =
            if self.surplus_for(symbols.layout()) > 0 { 0 } else { (k / 4).clamp(2, 32) };
        symbols.count() >= k + unsifted || symbols.lost() == 0
    }

    #[inline(never)]
    fn sift<'a>(
        &mut self,
        blocks: &mut dyn OpenBlocks<'a>,
        sbn: u32,
        esi: u16,
        data: &[u8],
    ) -> Result<Outcome> {
        let used = self.account.used();
        let block = blocks.block(sbn);
        self.debug_check(block, sbn);
        if block.is_complete() {
            return Ok(Outcome::Unneeded);
        }
        if block.symbols.contains(esi) {
            return Ok(Outcome::Duplicate);
        }
        let is_source = block.symbols.is_source(esi);
        let surplus = self.surplus_for(block.symbols.layout());
        let is_due = self.is_due(&block.symbols);
        if is_due && matches!(block.state, State::Collecting) && (surplus > 0 || !is_source) {
            let assessed = self.assess(blocks, sbn);
            if is_source { Error::unless_limit(assessed)? } else { assessed? }
        }
        // A source symbol is part of the result, whatever it does for the rank.
        if !is_source && !self.wants_repair(blocks.block(sbn), sbn, esi, surplus) {
            return Ok(Outcome::Unneeded);
        }

        match self.allocate(blocks, sbn, &mut |blocks| blocks.block(sbn).symbols.insert(esi, data))
        {
            Ok(()) => self.follow(blocks.block(sbn), sbn, esi),
            Err(Error::MemoryLimit)
                if is_source && blocks.block(sbn).symbols.insert_over_repair(esi, data) =>
            {
                blocks.block(sbn).state = State::Collecting;
                self.disown(sbn);
            }
            Err(error) => {
                if self.undo_growth(used) {
                    if let State::RankDeficient { rank, .. } = &mut blocks.block(sbn).state {
                        *rank = None;
                    }
                }
                return Err(error);
            }
        }
        Ok(Outcome::Stored)
    }

    fn wants_repair(&mut self, block: &mut Reception, sbn: u32, esi: u16, surplus: usize) -> bool {
        let count = block.symbols.count();
        let k = block.symbols.layout().symbols;
        let State::RankDeficient { deficit, rank } = &mut block.state else {
            return matches!(block.state, State::Collecting) || block.needed(surplus) > 0;
        };
        // Symbols that say nothing new still serve the check, but cannot be let in without end.
        let serves_check = count + *deficit < k + surplus;
        let rank = rank.as_deref_mut().or_else(|| self.work_of(sbn)?.solver.rank());
        serves_check || rank.is_none_or(|rank| rank.is_raised_by(esi))
    }

    /// Brings the state up to date with a symbol that has just been stored.
    fn follow(&mut self, block: &mut Reception, sbn: u32, esi: u16) {
        let State::RankDeficient { deficit, rank } = &mut block.state else { return };
        let now = match (rank, self.work_of(sbn)) {
            (Some(rank), _) => Some(*deficit - usize::from(rank.add(esi).is_some())),
            (None, Some(work)) => work.solver.add(esi),
            (None, None) => None,
        };
        match now {
            Some(0) => block.state = State::Determined { count: block.symbols.count() },
            Some(now) => *deficit = now,
            None => {
                block.state = State::Collecting;
                self.disown(sbn);
            }
        }
    }

    /// Finds the rank, if K symbols are held and it is not known.
    fn assess<'a>(&mut self, blocks: &mut dyn OpenBlocks<'a>, sbn: u32) -> Result<()> {
        let block = blocks.block(sbn);
        let count = block.symbols.count();
        if !matches!(block.state, State::Collecting) || count < block.symbols.layout().symbols {
            return Ok(());
        }
        let deficit =
            if block.symbols.lost() == 0 { 0 } else { self.solve(blocks, sbn, Task::Analyse)? };
        blocks.block(sbn).state = match deficit {
            0 => State::Determined { count },
            _ => State::RankDeficient { deficit, rank: None },
        };
        Ok(())
    }

    /// Completes a block if its symbols allow, and returns whether it is complete. After
    /// [`Error::Corrupt`] it holds none.
    #[inline]
    pub fn finish<'a>(&mut self, blocks: &mut impl OpenBlocks<'a>, sbn: u32) -> Result<bool> {
        let Reception { symbols, state, .. } = blocks.block(sbn);
        match state {
            State::Complete => Ok(true),
            _ if symbols.count() < symbols.layout().symbols => Ok(false),
            _ => {
                let finished = self.try_to_finish(blocks, sbn);
                let lacks_memory = matches!(finished, Err(Error::MemoryLimit | Error::OutOfMemory));
                debug_assert!(
                    !(lacks_memory && matches!(self.backlog, Backlog::Empty)),
                    "`catch_up` would pass over the block"
                );
                finished
            }
        }
    }

    fn try_to_finish<'a>(&mut self, blocks: &mut dyn OpenBlocks<'a>, sbn: u32) -> Result<bool> {
        let used = self.account.used();
        let block = blocks.block(sbn);
        self.debug_check(block, sbn);
        let surplus = self.surplus_for(block.symbols.layout());
        let mut solved = Ok(0);
        if block.symbols.lost() > 0 || surplus > 0 {
            self.assess(blocks, sbn)?;
            if blocks.block(sbn).needed(surplus) > 0 {
                return Ok(false);
            }
            solved = self.solve(blocks, sbn, Task::Recover);
        }
        let block = blocks.block(sbn);
        match solved {
            Ok(_) => {
                block.symbols.mark_complete();
                block.state = State::Complete;
                block.memory_wait = None;
            }
            Err(Error::Corrupt) => {
                block.symbols.clear();
                block.forget_rank();
            }
            Err(error) => return Err(error),
        }
        self.forget(sbn);
        blocks.on_solved(sbn);
        solved.map(|_| true).inspect_err(|_| _ = self.undo_growth(used))
    }

    /// How far a block has come. The limit never keeps it from answering.
    pub fn progress<'a>(&mut self, blocks: &mut impl OpenBlocks<'a>, sbn: u32) -> Result<Progress> {
        Error::unless_limit(self.assess(blocks, sbn))?;
        Ok(self.known_progress(blocks.block(sbn)))
    }

    pub fn known_progress(&self, block: &Reception) -> Progress {
        block.progress(self.surplus_for(block.symbols.layout()))
    }

    /// The ESIs of some of a block's source symbols, ascending. The list is the caller's.
    pub fn list(&self, block: &Reception, wanted: Wanted) -> Result<Vec<u32>> {
        let received = block.symbols.received();
        let mut esis = Buffer::with_capacity(&Account::UNCOUNTED, received.lost)?;
        if wanted == Wanted::Missing || received.repair.is_empty() || received.lost == 0 {
            esis.extend(received.source.absent(0..received.k).map(|esi| esi as u32));
        } else if !matches!(block.state, State::Determined { .. }) {
            let mut work = self.work.write();
            let mut solve =
                || complete_with_source(&received, &self.account, |esi| esis.push(esi.into()));
            match solve() {
                Err(Error::MemoryLimit) if work.take().map(drop).is_some() => solve()?,
                solved => solved?,
            }
        }
        Ok(esis.into_vec())
    }

    /// A block is about to be closed, or to lose its symbols.
    pub fn forget(&mut self, sbn: u32) {
        self.disown(sbn);
        self.backlog.reconsider();
    }
}
