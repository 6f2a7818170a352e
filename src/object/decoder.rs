//! From packets to an object.

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use super::blocks::{BlockState, Blocks};
use super::packet::packet_esis;
use super::partition::Partition;
use super::ranges::{Fetched, ranges_of};
use super::tally::{Added, Tally};
use super::{Oti, PayloadId};
use crate::block::Receiver;
use crate::storage::{Account, Buffer, prefix_mut};
use crate::{Error, Outcome, Progress, Result, Wanted};

/// Recovers an object from its packets, in any order.
///
/// Each block is decoded by the packet that completes it. The object can then be had whole from
/// [`try_decode`](Self::try_decode), in place through [`set_buffer`](Self::set_buffer), or block
/// by block with [`read_block`](Self::read_block) and [`release_block`](Self::release_block).
///
/// A packet does not say which object it belongs to. Another object's packets give wrong bytes and
/// no error, so keep them away.
///
/// ```
/// use raptor::{Derivation, ObjectDecoder, ObjectEncoder, Outcome};
///
/// let object = vec![7; 50_000];
/// let oti = Derivation::new(1 << 20, 1400).derive(50_000)?.oti;
/// let encoder = ObjectEncoder::new(&oti, &object)?;
/// let mut decoder = ObjectDecoder::new(&oti)?;
/// let mut packet = [0; 1404];
/// for esi in (0..).step_by(2) {
///     let len = encoder.get_packet(0, esi, 1, &mut packet)?;
///     if decoder.add_packet(&packet[..len])? == Outcome::ObjectComplete {
///         break;
///     }
/// }
/// let mut copy = vec![0; 50_000];
/// assert!(decoder.try_decode(&mut copy)? && copy == object);
/// # Ok::<(), raptor::Error>(())
/// ```
pub struct ObjectDecoder<'a> {
    pub(crate) receiver: Receiver,
    pub(super) blocks: Blocks<'a>,
}

impl<'a> ObjectDecoder<'a> {
    /// For the object that `oti` describes. Memory is taken as packets arrive.
    pub fn new(oti: &Oti) -> Result<Self> {
        let partition = Partition::new(oti)?;
        let receiver = Receiver::new()?;
        Ok(Self { blocks: Blocks::new(receiver.account(), partition)?, receiver })
    }

    /// The OTI that it was made with.
    pub fn oti(&self) -> &Oti {
        &self.blocks.partition.oti
    }

    /// Refuses work that would take [`memory_used`](Self::memory_used) past `bytes`. A block
    /// is refused what would leave the most advanced one no room to finish.
    pub fn set_memory_limit(&mut self, bytes: usize) {
        self.receiver.account().set_limit(bytes);
    }

    /// A memory limit under which up to `blocks` blocks can be open at once, and all finish, at any
    /// loss. It follows the buffer and the check, so set those first. Without a buffer, a complete
    /// block counts until it is released. `blocks` is taken to be at least 1 and at most Z.
    pub fn memory_needed(&self, blocks: u32) -> usize {
        let limit = self.blocks.admission.limit_for(blocks.into(), self.oti().source_blocks.into());
        limit.try_into().unwrap_or(usize::MAX)
    }

    /// The bytes of heap that this decoder holds.
    pub fn memory_used(&self) -> usize {
        self.receiver.account().used()
    }

    /// [`Decoder::set_check`](crate::Decoder::set_check) for each block that is not complete
    /// and has repair symbols. Call [`decode`](Self::decode) after lowering it.
    pub fn set_check(&mut self, surplus: u32) -> Result<()> {
        self.receiver.set_check(surplus)?;
        self.blocks.admission.set_surplus(self.receiver.surplus());
        Ok(())
    }

    /// Takes a packet: the FEC Payload ID, then its symbols. A bad one is refused whole.
    pub fn add_packet(&mut self, packet: &[u8]) -> Result<Outcome> {
        let (id, symbols) = PayloadId::split(packet)?;
        self.add_symbols(id.sbn.into(), id.esi.into(), symbols)
    }

    /// Takes the symbols of a packet whose header the caller parsed. They are all source or all
    /// repair symbols, from `esi` on, and a last source symbol may omit its padding.
    pub fn add_symbols(&mut self, sbn: u32, esi: u32, symbols: &[u8]) -> Result<Outcome> {
        let block = self.blocks.partition.block(sbn)?;
        let layout = self.blocks.partition.layout(&block);
        let count = symbols.len().div_ceil(layout.symbol_size);
        let esis = packet_esis(block.source_symbols, esi, count as u64)?;
        let last_len = symbols.len() - (count - 1) * layout.symbol_size;
        if !layout.accepts(esis.end as usize - 1, last_len) {
            return Err(Error::SymbolLength(symbols.len()));
        }
        let mut tally = Tally::default();
        for (esi, symbol) in esis.zip(symbols.chunks(layout.symbol_size)) {
            if !tally.goes_on(self.add(sbn, esi, symbol)) {
                break;
            }
        }
        tally.outcome().unwrap_or(Err(Error::NoSymbols))
    }

    /// Takes bytes of the object, such as those that [`list_ranges`](Self::list_ranges) named.
    ///
    /// The ranges ascend within block `sbn`, and `data` is their bytes end to end. Each source
    /// symbol that they cover whole is added, and there must be one. With sub-blocks a symbol
    /// spans N ranges, so pass all of a block's ranges in one call.
    pub fn add_ranges(
        &mut self,
        sbn: u32,
        ranges: impl IntoIterator<Item = Range<u64>>,
        data: &[u8],
    ) -> Result<Outcome> {
        let block = self.blocks.partition.block(sbn)?;
        let layout = self.blocks.partition.layout(&block);
        let fetched = Fetched::new(ranges.into_iter(), data, &block)?;
        let mut symbol = Buffer::with_capacity(&Account::UNCOUNTED, layout.symbol_size)?;
        let mut tally = Tally::default();
        for esi in fetched.candidates(&layout) {
            if fetched.assemble(&layout, esi, &mut symbol)
                && !tally.goes_on(self.add(sbn, esi as u32, &symbol))
            {
                break;
            }
        }
        tally.outcome().unwrap_or(Err(Error::Ranges))
    }

    /// Writes one of the repair symbols that a block holds to the start of `out`, as a packet, and
    /// returns its length. They are numbered from 0 by ascending ESI, and
    /// [`progress`](Self::progress) counts them.
    pub fn get_repair_packet(&self, sbn: u32, index: usize, out: &mut [u8]) -> Result<usize> {
        self.blocks.partition.block(sbn)?;
        let BlockState::Open(block) = self.blocks.state(sbn) else {
            return Err(Error::Index(index));
        };
        let esi = block.symbols.received().repair.get(index).ok_or(Error::Index(index))?.esi;
        let packet = prefix_mut(out, self.repair_packet_len())?;
        let (header, symbol) = packet.split_at_mut(PayloadId::LEN);
        header.copy_from_slice(&PayloadId { sbn: sbn as u16, esi }.to_bytes());
        block.symbols.read(esi, symbol);
        Ok(packet.len())
    }

    pub(crate) fn repair_packet_len(&self) -> u64 {
        PayloadId::LEN as u64 + u64::from(self.oti().symbol_size)
    }

    /// The news of a block that has just been completed.
    pub(super) fn completion(&mut self) -> Outcome {
        if self.tidy_up() { Outcome::ObjectComplete } else { Outcome::BlockComplete }
    }

    /// Takes a symbol whose SBN, ESI and length were checked, and completes its block if it can.
    #[inline(always)]
    fn add(&mut self, sbn: u32, esi: u32, data: &[u8]) -> Added {
        self.blocks.turn_to(sbn);
        let used = self.memory_used();
        let stored = match self.blocks.state(sbn) {
            BlockState::Open(_) => self.receiver.add(&mut self.blocks, sbn, esi, data),
            BlockState::Untouched => self.open_with(sbn, esi, data),
            _ => return Added::Taken(Outcome::Unneeded),
        };
        if stored == Err(Error::MemoryLimit) {
            self.blocks.admission.on_refusal();
        }
        let outcome = match stored {
            Ok(outcome) => outcome,
            Err(error) => return Added::Refused(error),
        };
        // Even after a duplicate, which is how a caller resumes work that was put off.
        match self.receiver.finish(&mut self.blocks, sbn) {
            Ok(false) => Added::Taken(outcome),
            Ok(true) => Added::Taken(self.completion()),
            Err(Error::MemoryLimit) if outcome != Outcome::Stored => Added::Taken(outcome),
            Err(Error::Corrupt) => {
                self.receiver.undo_growth(used);
                Added::Refused(Error::Corrupt)
            }
            Err(cause) => Added::Unsolved(cause),
        }
    }

    /// Opens a block with its first symbol, or not at all.
    fn open_with(&mut self, sbn: u32, esi: u32, data: &[u8]) -> Result<Outcome> {
        self.receiver.allocate(&mut self.blocks, sbn, &mut |blocks| blocks.open(sbn))?;
        self.receiver.add(&mut self.blocks, sbn, esi, data).inspect_err(|_| self.blocks.close(sbn))
    }

    /// Frees the work area if no block is left to use it. Returns whether the object is complete.
    fn tidy_up(&mut self) -> bool {
        if self.blocks.expects_no_more() {
            self.receiver.drop_work_area();
        }
        self.complete_blocks() == u32::from(self.oti().source_blocks)
    }

    /// Returns whether every block is complete, after resuming any work that was put off.
    pub fn decode(&mut self) -> Result<bool> {
        self.receiver.catch_up(&mut self.blocks)?;
        Ok(self.tidy_up())
    }

    /// [`decode`](Self::decode), and on success a copy of the object to the start of `out`.
    pub fn try_decode(&mut self, out: &mut [u8]) -> Result<bool> {
        let out = prefix_mut(out, self.oti().transfer_length)?;
        if !self.decode()? {
            return Ok(false);
        }
        let mut sbns = 0..self.complete_blocks();
        sbns.clone().try_for_each(|sbn| self.is_block_complete(sbn).map(drop))?;
        sbns.try_for_each(|sbn| {
            let bytes = self.blocks.partition.block(sbn)?.bytes();
            self.read_block(sbn, &mut out[bytes]).map(drop)
        })?;
        Ok(true)
    }

    /// How many blocks are complete, whether or not they were released since.
    pub fn complete_blocks(&self) -> u32 {
        self.blocks.complete_count() as u32
    }

    /// How far one block has come, after resuming its work. The limit never keeps it from answering.
    pub fn progress(&mut self, sbn: u32) -> Result<Progress> {
        let k = self.blocks.partition.block(sbn)?.source_symbols;
        if matches!(self.blocks.state(sbn), BlockState::Open(_)) {
            Error::unless_limit(self.receiver.finish(&mut self.blocks, sbn))?;
            self.tidy_up();
        }
        match self.blocks.state(sbn) {
            BlockState::Untouched => {
                let layout = self.blocks.partition.layout(&self.blocks.partition.block(sbn)?);
                Ok(Progress {
                    source: 0,
                    repair: 0,
                    needed: k + self.receiver.surplus_for(&layout),
                })
            }
            BlockState::Open(block) => Ok(self.receiver.known_progress(block)),
            BlockState::Complete(_) | BlockState::Released { was_complete: true } => {
                Ok(Progress::complete(k))
            }
            BlockState::Released { was_complete: false } => Err(Error::BlockUnavailable(sbn)),
        }
    }

    /// Whether a block is complete, unless it was released and its bytes are gone.
    pub(crate) fn is_block_complete(&self, sbn: u32) -> Result<bool> {
        self.blocks.partition.block(sbn)?;
        match self.blocks.state(sbn) {
            BlockState::Released { .. } => Err(Error::BlockUnavailable(sbn)),
            state => Ok(matches!(state, BlockState::Complete(_))),
        }
    }

    /// Copies a block to the start of `out`, and returns whether it is complete. If it is not,
    /// the copy has every source byte that arrived, and zeros for the rest.
    pub fn read_block(&self, sbn: u32, out: &mut [u8]) -> Result<bool> {
        let is_complete = self.is_block_complete(sbn)?;
        let out = prefix_mut(out, self.blocks.partition.block(sbn)?.len as u64)?;
        match self.blocks.state(sbn) {
            BlockState::Open(block) => block.symbols.read_block(out),
            BlockState::Complete(block) => out.copy_from_slice(block.bytes()),
            _ => out.fill(0),
        }
        Ok(is_complete)
    }

    /// A complete block's bytes, without a copy. `None` if it is not complete, or was released.
    pub fn block(&self, sbn: u32) -> Option<&[u8]> {
        self.blocks.partition.block(sbn).ok()?;
        match self.blocks.state(sbn) {
            BlockState::Complete(block) => Some(block.bytes()),
            _ => None,
        }
    }

    /// Frees a block's memory, complete or not, and ignores its packets from then on.
    pub fn release_block(&mut self, sbn: u32) -> Result<()> {
        self.blocks.partition.block(sbn)?;
        self.receiver.forget(sbn);
        self.blocks.release(sbn);
        self.tidy_up();
        Ok(())
    }

    /// Forgets a block's symbols, whether it is open, complete or released, and receives it afresh.
    pub fn restart_block(&mut self, sbn: u32) -> Result<()> {
        self.blocks.partition.block(sbn)?;
        self.receiver.forget(sbn);
        self.blocks.restart(sbn);
        Ok(())
    }

    /// The ESIs of a block's missing or needed source symbols, ascending.
    pub fn list_symbols(&self, sbn: u32, wanted: Wanted) -> Result<Vec<u32>> {
        let k = self.blocks.partition.block(sbn)?.source_symbols;
        match self.blocks.state(sbn) {
            BlockState::Untouched => {
                let mut esis = Buffer::with_capacity(&Account::UNCOUNTED, k)?;
                esis.extend(0..k as u32);
                Ok(esis.into_vec())
            }
            BlockState::Open(block) => self.receiver.list(block, wanted),
            BlockState::Complete(_) | BlockState::Released { was_complete: true } => Ok(Vec::new()),
            BlockState::Released { was_complete: false } => Err(Error::BlockUnavailable(sbn)),
        }
    }

    /// The bytes of the object that those symbols carry, ascending and merged.
    pub fn list_ranges(&self, sbn: u32, wanted: Wanted) -> Result<Vec<Range<u64>>> {
        let block = self.blocks.partition.block(sbn)?;
        ranges_of(&self.list_symbols(sbn, wanted)?, &block, &self.blocks.partition.layout(&block))
    }
}

impl fmt::Debug for ObjectDecoder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ObjectDecoder")
            .field("oti", self.oti())
            .field("complete_blocks", &self.complete_blocks())
            .finish_non_exhaustive()
    }
}
