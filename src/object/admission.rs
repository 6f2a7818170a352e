//! How much room a block must leave: rule 2 of the policy in `block/receiver/scarcity.rs`.
//!
//! One block is the *leader*, and may take all the room there is. The others must leave what it
//! needs to finish. A block that is further on takes over only while nothing has been refused: from
//! then on, the leader is the one block that is sure to have missed nothing.
//!
//! A saved download fitted its limit because one of its blocks led, but nothing says which. So a
//! block leaves no room while it is being resumed, and the resumed block that holds most then leads.

use super::partition::Partition;
use crate::solver::Displaced;
use crate::storage::Layout;

/// What an open block takes before it has any symbols.
const BLOCK_BYTES: usize = 2000;
/// The symbols beyond K that a block may hold before it can be decoded.
const EXTRA_SYMBOLS: usize = 24;
/// The symbols with padding that the limit allows for in every block but the first.
const USUAL_PADDED_SYMBOLS: usize = 8;

/// Where blocks keep their bytes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Homes {
    Own,
    Lent,
}

/// The most that an honest sender's block needs, beyond its own bytes.
#[derive(Clone, Copy)]
struct Needs {
    /// While it is solved.
    work: usize,
    /// For as long as it is open: the index of its symbols, and those that find no gap.
    index: usize,
    /// The block's bytes, and those of its first symbols while they are moved there.
    home: usize,
}

impl Needs {
    /// Version 0.2 published the sum of these figures as its formula for a limit, and callers have
    /// that in their code. So they cannot grow: `tests/limits.rs` holds the solver to them, with the
    /// narrowest strips and at the worst loss.
    fn new(layout: &Layout, homes: Homes, surplus: usize) -> Self {
        let k = layout.symbols;
        let t = layout.symbol_size;
        let n = layout.pieces().count();
        Self {
            work: 282 * k + 56_000 + 400 * surplus,
            index: 6 * k + BLOCK_BYTES + (EXTRA_SYMBOLS + n + 2 * surplus) * t,
            home: if homes == Homes::Lent { 0 } else { k * t + k * t / 16 },
        }
    }
}

/// An open block, as far as admission cares.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    pub sbn: u32,
    pub symbols: usize,
    pub heap_bytes: usize,
    pub is_placed: bool,
}

pub(super) struct Admission {
    /// The largest block's layout.
    layout: Layout,
    /// The block that has the object's padding.
    padded_sbn: u32,
    /// The symbols of that block that have padding. A repair symbol does not fit in the place of
    /// one, so each that is lost takes T bytes more.
    padded_symbols: usize,
    homes: Homes,
    surplus: usize,
    needs: Needs,
    leader: Option<u32>,
    has_refused: bool,
    /// The block that was resumed last, until a packet comes for another.
    pub resuming: Option<u32>,
}

/// A decoder's memory when a block asks for more.
pub(super) struct Memory {
    pub room: usize,
    /// The limit, less the bytes of complete blocks.
    pub for_open_blocks: usize,
    pub open_blocks: usize,
}

impl Admission {
    pub fn new(partition: &Partition) -> Self {
        let layout = partition.largest_layout();
        let (padded_sbn, padded_symbols) = partition.padded_block();
        let needs = Needs::new(&layout, Homes::Own, 0);
        Self {
            layout,
            padded_sbn,
            padded_symbols,
            homes: Homes::Own,
            surplus: 0,
            needs,
            leader: None,
            has_refused: false,
            resuming: None,
        }
    }

    pub fn set_homes(&mut self, homes: Homes) {
        self.homes = homes;
        self.needs = Needs::new(&self.layout, homes, self.surplus);
    }

    pub fn set_surplus(&mut self, surplus: usize) {
        self.surplus = surplus;
        self.needs = Needs::new(&self.layout, self.homes, surplus);
    }

    pub fn leader(&self) -> Option<u32> {
        self.leader
    }

    pub fn set_leader(&mut self, sbn: u32) {
        self.leader = Some(sbn);
        self.has_refused = false;
    }

    /// A limit under which up to `blocks` of the object's `z` blocks can be open and all finish.
    pub fn limit_for(&self, blocks: u64, z: u64) -> u64 {
        let k = self.layout.symbols as u64;
        let t = self.layout.symbol_size as u64;
        let Needs { work, index, home } = self.needs;
        let decoder = 12_000 + z;
        // For the next block's first packets, and for a buffer that is being replaced by a larger.
        let slack = 18 * k + 4 * t;
        let first_block = work as u64 + index as u64 + home as u64;
        let for_check = self.surplus as u64 * (2 * t + 8);
        let spilled_symbols = (EXTRA_SYMBOLS + USUAL_PADDED_SYMBOLS) as u64;
        let further_block = 6 * k + spilled_symbols * t + 2500 + home as u64 + for_check;
        let further_blocks = blocks.min(z).saturating_sub(1);
        // The padded block need not be the leader.
        let allowed = if further_blocks > 0 { USUAL_PADDED_SYMBOLS } else { self.sub_blocks() };
        let for_padding = self.for_padding_beyond(allowed) as u64;
        decoder + slack + first_block + further_blocks * further_block + for_padding
    }

    /// N, which is also the number of symbols with padding that `Needs::index` allows for.
    fn sub_blocks(&self) -> usize {
        self.layout.pieces().count()
    }

    /// The bytes that the padded block can take, beyond those for `allowed` symbols with padding.
    fn for_padding_beyond(&self, allowed: usize) -> usize {
        self.padded_symbols.saturating_sub(allowed) * self.layout.symbol_size
    }

    pub fn on_refusal(&mut self) {
        self.has_refused = true;
    }

    pub fn on_closed(&mut self, sbn: u32) {
        if self.leader == Some(sbn) {
            self.leader = None;
        }
        if self.resuming == Some(sbn) {
            self.resuming = None;
        }
    }

    /// The bytes that `asking`, which may not be open yet, must leave. `leader` is the one named
    /// by [`leader`](Self::leader), or else the block to make it.
    pub fn room_to_leave(
        &mut self,
        mut leader: Standing,
        asking: Option<Standing>,
        memory: &Memory,
    ) -> usize {
        if self.leader.is_none() {
            self.has_refused = false;
        }
        if let Some(asking) = asking {
            let is_ahead = asking.symbols > leader.symbols;
            if is_ahead && !self.has_refused && self.to_finish(asking, memory) <= memory.room {
                leader = asking;
            }
        }
        self.leader = Some(leader.sbn);
        if asking.is_some_and(|block| block.sbn == leader.sbn) {
            return 0;
        }
        self.to_finish(leader, memory) + self.for_indexes(asking, memory)
    }

    fn can_solve(&self, memory: &Memory) -> bool {
        let Needs { work, index, home } = self.needs;
        work + index + home <= memory.for_open_blocks
    }

    /// What a block needs to finish, beyond what it holds.
    fn to_finish(&self, block: Standing, memory: &Memory) -> usize {
        let Needs { work, index, home } = self.needs;
        if self.can_solve(memory) {
            let is_padded = block.sbn == self.padded_sbn;
            let for_padding =
                if is_padded { self.for_padding_beyond(self.sub_blocks()) } else { 0 };
            return work + (index + for_padding + home).saturating_sub(block.heap_bytes);
        }
        // Under a limit that no solving fits, a block can still finish from its source symbols.
        let for_source_symbols = home + self.layout.symbols + BLOCK_BYTES;
        if block.is_placed || for_source_symbols > memory.for_open_blocks {
            return 0;
        }
        for_source_symbols.saturating_sub(block.heap_bytes)
    }

    /// A block that has its home still grows by its index of repair symbols. If a block that has none
    /// took that room, all but the leader would miss symbols, and so this lap.
    fn for_indexes(&self, asking: Option<Standing>, memory: &Memory) -> usize {
        let wants_home = self.homes == Homes::Own && asking.is_none_or(|block| !block.is_placed);
        if !wants_home || !self.can_solve(memory) {
            return 0;
        }
        // Neither the leader nor the block that asks.
        let others = memory.open_blocks.saturating_sub(2);
        others * self.layout.symbols * size_of::<Displaced>()
    }
}
