//! One block from its first symbol until it is complete: its symbols, and what is known of them.

use super::symbols::Symbols;
use super::{Home, Progress};
use crate::solver::Rank;
use crate::storage::{Account, Boxed, Layout};
use crate::{Error, Result};

pub(super) enum State {
    /// The rank is not known.
    Collecting,
    /// The rank is not full. It is followed as symbols arrive by `rank`, or by the work area if
    /// that is this block's; with neither, the next symbol leads back to `Collecting`.
    RankDeficient {
        deficit: usize,
        rank: Option<Boxed<Rank>>,
    },
    /// The rank has been full since `count` symbols were held. Those after are the check's surplus.
    Determined {
        count: usize,
    },
    Complete,
}

/// Memory that the solver could not have.
#[derive(Clone, Copy)]
pub(super) struct MemoryNeed {
    /// The least room that it could succeed in.
    pub bytes: usize,
    /// The limit, or the allocator.
    pub cause: Error,
}

/// Why the solver is not to be run for a block until something has changed.
#[derive(Clone, Copy)]
pub(super) struct MemoryWait {
    pub need: MemoryNeed,
    /// True if the allocation outlives the solve, so that the leading block's reserve must fit too.
    pub is_kept: bool,
    /// The source symbols that were missing. Far fewer may make for a smaller job.
    pub lost: usize,
}

pub(crate) struct Reception<'a> {
    pub symbols: Symbols<'a>,
    pub(super) state: State,
    pub(super) memory_wait: Option<MemoryWait>,
}

impl<'a> Reception<'a> {
    #[inline]
    pub fn new(account: &Account, layout: Layout, home: Home<'a>) -> Result<Self> {
        Ok(Self {
            symbols: Symbols::new(account, layout, home)?,
            state: State::Collecting,
            memory_wait: None,
        })
    }

    /// Forgets what is known, for when the symbols are no longer the same.
    pub(super) fn forget_rank(&mut self) {
        self.state = State::Collecting;
        self.memory_wait = None;
    }

    #[inline]
    pub fn is_complete(&self) -> bool {
        matches!(self.state, State::Complete)
    }

    pub fn heap_bytes(&self) -> usize {
        let rank = match &self.state {
            State::RankDeficient { rank: Some(rank), .. } => rank.heap_bytes(),
            _ => 0,
        };
        self.symbols.heap_bytes() + rank
    }

    /// The fewest more symbols that could do, with a check of `surplus` and ample memory.
    #[inline]
    pub(super) fn needed(&self, surplus: usize) -> usize {
        let count = self.symbols.count();
        match self.state {
            State::Collecting => self.symbols.layout().symbols.saturating_sub(count) + surplus,
            State::RankDeficient { deficit, .. } => deficit + surplus,
            State::Determined { count: determined } => (determined + surplus).saturating_sub(count),
            State::Complete => 0,
        }
    }

    pub(super) fn progress(&self, surplus: usize) -> Progress {
        let received = self.symbols.received();
        let count = self.symbols.count();
        let is_waiting = self.memory_wait.is_some() && (received.lost > 0 || surplus > 0);
        Progress {
            source: count - received.repair.len(),
            repair: received.repair.len(),
            needed: self.needed(surplus).max(is_waiting.into()),
        }
    }
}
