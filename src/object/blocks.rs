//! The blocks of an object that is being received, and the state of each.

use core::ops::Range;

use super::admission::{Admission, Homes, Memory, Standing};
use super::partition::Partition;
use super::table::Table;
use crate::block::{Home, OpenBlocks, Reception};
use crate::storage::{Account, BitSet, Boxed, Buffer, LentBuffer};
use crate::{Error, Result};

/// The most open blocks that are compared for a new leader, which bounds the cost of choosing one.
const LEADER_CANDIDATES: usize = 256;

pub(super) enum BlockState<'b, 'a> {
    /// The block holds no symbols.
    Untouched,
    Open(&'b Reception<'static>),
    Complete(CompleteBlock<'b, 'a>),
    /// The block's bytes are gone, and its packets ignored.
    Released {
        was_complete: bool,
    },
}

/// A way to a complete block's bytes that does not touch them yet: in a lent buffer, the caller
/// may be writing to them.
pub(super) struct CompleteBlock<'b, 'a>(&'b Blocks<'a>, u32);

impl<'b> CompleteBlock<'b, '_> {
    pub fn bytes(&self) -> &'b [u8] {
        let Self(blocks, sbn) = *self;
        match (blocks.held.get(sbn), &blocks.buffer) {
            (Some(Held::Complete(bytes)), _) => bytes,
            (_, Some(buffer)) => buffer.get(blocks.place_in_buffer(sbn)),
            _ => &[],
        }
    }
}

/// A block that holds memory.
enum Held {
    Open(Boxed<Reception<'static>>),
    Complete(Buffer<u8>),
}

/// The blocks whose SBN is `index` modulo `decoders`.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub index: usize,
    pub decoders: usize,
}

/// Methods take SBNs that were checked.
pub(super) struct Blocks<'a> {
    pub partition: Partition,
    pub admission: Admission,
    account: Account,
    /// Before `buffer`, so that the parts of that are dropped first.
    held: Table<Held>,
    buffer: Option<LentBuffer<'a>>,
    /// Other decoders have the buffer too, and the blocks that are not in this share.
    share: Option<Share>,
    complete: BitSet,
    released: BitSet,
    complete_count: usize,
    complete_or_released_count: usize,
    open_count: usize,
    /// The heap that complete blocks hold.
    complete_bytes: usize,
}

impl<'a> Blocks<'a> {
    pub fn new(account: &Account, partition: Partition) -> Result<Self> {
        let mut complete = BitSet::new(account);
        let mut released = BitSet::new(account);
        complete.reset(partition.block_count())?;
        released.reset(partition.block_count())?;
        let empty = partition.filled_block_count()..partition.block_count();
        empty.clone().for_each(|index| complete.insert(index));
        Ok(Self {
            partition,
            admission: Admission::new(&partition),
            account: account.clone(),
            held: Table::new(account, partition.block_count()),
            buffer: None,
            share: None,
            complete,
            released,
            complete_count: empty.len(),
            complete_or_released_count: empty.len(),
            open_count: 0,
            complete_bytes: 0,
        })
    }

    pub fn complete_count(&self) -> usize {
        self.complete_count
    }

    pub fn expects_no_more(&self) -> bool {
        self.complete_or_released_count == self.partition.block_count()
    }

    /// `buffer` must be F bytes long.
    pub fn lend(&mut self, buffer: LentBuffer<'a>) -> Result<()> {
        let empty = self.partition.block_count() - self.partition.filled_block_count();
        if self.open_count > 0 || self.complete_count > empty || self.share.is_some() {
            return Err(Error::AlreadyStarted);
        }
        self.buffer = Some(buffer);
        self.admission.set_homes(Homes::Lent);
        Ok(())
    }

    /// For new `Blocks` with a buffer. Releases the other blocks for good, so that their part of
    /// the buffer is never touched.
    pub fn keep_to(&mut self, share: Share) {
        self.share = Some(share);
        for sbn in 0..self.partition.block_count() as u32 {
            if !self.is_ours(sbn) {
                self.release(sbn);
            }
        }
    }

    fn is_ours(&self, sbn: u32) -> bool {
        self.share.is_none_or(|share| sbn as usize % share.decoders == share.index)
    }

    pub fn has_buffer_to_itself(&self) -> bool {
        self.buffer.is_some() && self.share.is_none()
    }

    /// Restarts every block, since its symbols were in the buffer.
    pub fn take_buffer(&mut self) -> Option<LentBuffer<'a>> {
        (0..self.partition.block_count() as u32).for_each(|sbn| self.restart(sbn));
        self.admission.set_homes(Homes::Own);
        self.buffer.take()
    }

    #[inline]
    pub fn lent(&self) -> Option<&LentBuffer<'a>> {
        self.buffer.as_ref()
    }

    fn place_in_buffer(&self, sbn: u32) -> Range<usize> {
        self.partition.block(sbn).map_or(0..0, |block| block.bytes())
    }

    #[inline]
    pub fn state(&self, sbn: u32) -> BlockState<'_, 'a> {
        if let Some(Held::Open(block)) = self.held.get(sbn) {
            return BlockState::Open(block);
        }
        let is_complete = self.complete.contains(sbn as usize);
        let is_released = self.released.contains(sbn as usize);
        // Releasing takes nothing from a lent buffer.
        if is_complete && (!is_released || self.buffer.is_some()) {
            BlockState::Complete(CompleteBlock(self, sbn))
        } else if is_released {
            BlockState::Released { was_complete: is_complete }
        } else {
            BlockState::Untouched
        }
    }

    /// For a block that is untouched. A failure changes nothing.
    #[allow(unsafe_code)]
    pub fn open(&mut self, sbn: u32) -> Result<()> {
        let home = match &self.buffer {
            // SAFETY: blocks do not overlap, the buffer is only read where a block is complete, and
            // it is not replaced or dropped while a block is open.
            Some(buffer) => Home::Lent(unsafe { buffer.part(self.place_in_buffer(sbn)) }),
            None => Home::own(&self.account),
        };
        let layout = self.partition.layout(&self.partition.block(sbn)?);
        let block = Boxed::new(&self.account, Reception::new(&self.account, layout, home)?)?;
        self.held.insert(sbn, Held::Open(block))?;
        self.open_count += 1;
        Ok(())
    }

    /// Frees whatever a block holds.
    pub fn close(&mut self, sbn: u32) {
        match self.held.remove(sbn) {
            Some(Held::Open(_)) => self.on_closed(sbn),
            Some(Held::Complete(bytes)) => self.complete_bytes -= bytes.heap_bytes(),
            None => {}
        }
    }

    fn on_closed(&mut self, sbn: u32) {
        self.open_count -= 1;
        self.admission.on_closed(sbn);
    }

    fn is_complete_or_released(&self, sbn: u32) -> bool {
        self.complete.contains(sbn as usize) || self.released.contains(sbn as usize)
    }

    pub fn release(&mut self, sbn: u32) {
        self.close(sbn);
        self.complete_or_released_count += usize::from(!self.is_complete_or_released(sbn));
        self.released.insert(sbn as usize);
    }

    pub fn restart(&mut self, sbn: u32) {
        if !self.is_ours(sbn) {
            return;
        }
        self.close(sbn);
        // A block with no symbols is always complete.
        if (sbn as usize) < self.partition.filled_block_count() {
            self.complete_or_released_count -= usize::from(self.is_complete_or_released(sbn));
            self.complete_count -= usize::from(self.complete.contains(sbn as usize));
            self.complete.remove(sbn as usize);
        }
        self.released.remove(sbn as usize);
    }

    /// A packet, or a save, has come for this block. Any other is no longer being resumed.
    #[inline]
    pub fn turn_to(&mut self, sbn: u32) {
        let Some(resumed) = self.admission.resuming.take_if(|resumed| *resumed != sbn) else {
            return;
        };
        let heap_of = |sbn: u32| Some(self.standing(sbn)?.heap_bytes);
        if heap_of(resumed) > self.admission.leader().and_then(heap_of) {
            self.admission.set_leader(resumed);
        }
    }

    /// The open blocks from `first` on.
    fn open_from(&self, first: u32) -> impl Iterator<Item = u32> {
        let open = self.held.iter_from(first).filter(|(_, held)| matches!(held, Held::Open(_)));
        open.map(|(sbn, _)| sbn).take(self.open_count)
    }

    fn standing(&self, sbn: u32) -> Option<Standing> {
        let BlockState::Open(block) = self.state(sbn) else { return None };
        let symbols = block.symbols.count();
        let is_placed = block.symbols.is_placed();
        let entry = Boxed::<Reception>::HEAP_BYTES + Table::<Held>::PAGE_BYTES;
        Some(Standing { sbn, symbols, heap_bytes: entry + block.heap_bytes(), is_placed })
    }
}

impl OpenBlocks<'static> for Blocks<'_> {
    #[inline]
    fn block(&mut self, sbn: u32) -> &mut Reception<'static> {
        match self.held.entry(sbn) {
            Some(Held::Open(block)) => block,
            _ => unreachable!("the block is open"),
        }
    }

    fn next_open(&self, sbn: u32) -> Option<u32> {
        self.open_from(sbn).next()
    }

    fn on_solved(&mut self, sbn: u32) {
        let is_complete = self.block(sbn).is_complete();
        if is_complete {
            self.complete.insert(sbn as usize);
            self.complete_count += 1;
            self.complete_or_released_count += 1;
        }
        if !is_complete || self.buffer.is_some() {
            return self.close(sbn);
        }
        let entry = self.held.entry(sbn);
        if let Some(Held::Open(block)) = entry.take() {
            if let Home::Own(bytes) = block.into_inner().symbols.into_home() {
                self.complete_bytes += bytes.heap_bytes();
                *entry = Some(Held::Complete(bytes));
            }
        }
        self.on_closed(sbn);
    }

    fn room_to_leave(&mut self, sbn: u32) -> usize {
        if self.admission.resuming == Some(sbn) {
            return 0;
        }
        let furthest = || {
            let candidates =
                self.open_from(0).take(LEADER_CANDIDATES).filter_map(|sbn| self.standing(sbn));
            candidates.max_by_key(|block| block.symbols)
        };
        let Some(leader) = self.admission.leader().map_or_else(furthest, |sbn| self.standing(sbn))
        else {
            return 0;
        };
        let memory = Memory {
            room: self.account.room(),
            for_open_blocks: self.account.limit().saturating_sub(self.complete_bytes),
            open_blocks: self.open_count,
        };
        self.admission.room_to_leave(leader, self.standing(sbn), &memory)
    }

    fn shrink(&mut self) {}
}
