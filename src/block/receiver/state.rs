//! What a receiver holds, and what it needs of its blocks.

use crate::block::reception::{MemoryNeed, Reception, State};
use crate::block::work_area::WorkArea;
use crate::storage::{Account, Boxed, Layout};
use crate::system::Lock;
use crate::{Error, MIN_SOURCE_SYMBOLS, Result};

/// The most surplus symbols that the corruption check can wait for.
pub const MAX_SURPLUS: u32 = 256;

/// The blocks that a [`Receiver`] serves. Methods take the SBN of one that is open.
pub(crate) trait OpenBlocks<'a> {
    fn block(&mut self, sbn: u32) -> &mut Reception<'a>;

    /// The lowest SBN from `sbn` on that is open.
    fn next_open(&self, sbn: u32) -> Option<u32>;

    /// The block is now complete, or has lost all its symbols to a contradiction.
    fn on_solved(&mut self, sbn: u32);

    /// The bytes below the limit that the block may not keep, since another needs them to finish.
    fn room_to_leave(&mut self, sbn: u32) -> usize;

    /// Gives up any memory that is only kept for reuse.
    fn shrink(&mut self);
}

pub(crate) struct Receiver {
    pub(super) account: Account,
    /// Locked only by `list`, which may run on several threads and may need its memory.
    pub(super) work: Lock<Option<Boxed<WorkArea>>>,
    pub(super) surplus: usize,
    pub(super) backlog: Backlog,
    /// How often the solver has started over on a block: the cost that input must not multiply.
    pub analyses: usize,
}

impl Receiver {
    #[inline]
    pub fn new() -> Result<Self> {
        let work = Lock::new(None);
        let backlog = Backlog::Empty;
        Ok(Self { account: Account::new()?, work, surplus: 0, backlog, analyses: 0 })
    }

    #[inline]
    pub fn account(&self) -> &Account {
        &self.account
    }

    pub fn set_check(&mut self, surplus: u32) -> Result<()> {
        if surplus > MAX_SURPLUS {
            return Err(Error::Surplus(surplus));
        }
        self.surplus = surplus as usize;
        self.backlog = Backlog::Unknown;
        Ok(())
    }

    /// States what holds for an open block between calls.
    #[inline]
    pub(super) fn debug_check(&mut self, block: &Reception, sbn: u32) {
        if !cfg!(debug_assertions) {
            return;
        }
        let k = block.symbols.layout().symbols;
        let held = block.symbols.count();
        let is_owner = self.work_of(sbn).is_some();
        match &block.state {
            State::Collecting => debug_assert!(!is_owner, "an analysis gives the rank"),
            State::RankDeficient { deficit, rank } => {
                debug_assert!(held >= k && *deficit > 0);
                debug_assert!(rank.is_none() || !is_owner, "one thing follows the rank");
                debug_assert!(rank.as_ref().is_none_or(|rank| rank.deficit() == *deficit));
            }
            State::Determined { count } => debug_assert!((k..=held).contains(count)),
            State::Complete => {
                debug_assert!(
                    block.symbols.lost() == 0 && block.memory_wait.is_none() && !is_owner
                );
            }
        }
        debug_assert!(
            block.memory_wait.is_none() || !is_owner,
            "a block that waits has no analysis"
        );
    }

    pub fn surplus(&self) -> usize {
        self.surplus
    }

    /// A block that has no repair symbols, or no bytes, is not checked.
    #[inline]
    pub fn surplus_for(&self, layout: &Layout) -> usize {
        if layout.symbols < MIN_SOURCE_SYMBOLS || layout.len == 0 { 0 } else { self.surplus }
    }
}

/// The blocks that could be finished without a further symbol.
#[derive(Clone, Copy)]
pub(super) enum Backlog {
    Empty,
    /// Each open block must be looked at.
    Unknown,
    /// Some lack memory, and none could do with less than this.
    Waiting(MemoryNeed),
}

impl Backlog {
    /// A block waits for this memory.
    pub fn add(&mut self, need: MemoryNeed) {
        match self {
            Self::Unknown => {}
            Self::Waiting(least) if least.bytes <= need.bytes => {}
            _ => *self = Self::Waiting(need),
        }
    }

    /// A block that may have been waiting, or holding others up, no longer is.
    pub fn reconsider(&mut self) {
        if matches!(self, Self::Waiting(_)) {
            *self = Self::Unknown;
        }
    }
}
