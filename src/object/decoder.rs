//! From packets to an object.

use std::fmt;
use std::ops::Range;

use super::blocks::Blocks;
use super::packet::packet_esis;
use super::partition::Partition;
use super::ranges::{Fetched, ranges_of};
use super::{Oti, PayloadId, SourceBlock};
use crate::block::check_surplus;
use crate::storage::{Budget, LentBuffer, prefix_mut};
use crate::{Error, Outcome, Progress, Result, Wanted};

/// Recovers an object from its packets, in any order.
///
/// Each block is decoded by the packet that completes it. The object can then be had whole from
/// [`try_decode`](Self::try_decode), in place through [`set_buffer`](Self::set_buffer), or block
/// by block with [`read_block`](Self::read_block) and [`release_block`](Self::release_block).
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
    blocks: Blocks<'a>,
}

impl<'a> ObjectDecoder<'a> {
    /// For the object that `oti` describes. Memory is taken as packets arrive.
    pub fn new(oti: &Oti) -> Result<Self> {
        Ok(Self { blocks: Blocks::new(Partition::new(oti)?)? })
    }

    /// The OTI that it was made with.
    pub fn oti(&self) -> &Oti {
        &self.blocks.partition.oti
    }

    /// Decodes in place, in the first F bytes of `buffer`. Call it before the first packet.
    ///
    /// Source symbols go straight to their final place. Repair symbols wait in the gaps until
    /// their block is complete.
    pub fn set_buffer(&mut self, buffer: &'a mut [u8]) -> Result<()> {
        self.lend(prefix_mut(buffer, self.oti().transfer_length)?.into())
    }

    /// `buffer` must be F bytes long.
    pub(crate) fn lend(&mut self, buffer: LentBuffer<'a>) -> Result<()> {
        if self.blocks.has_started() {
            return Err(Error::AlreadyStarted);
        }
        self.blocks.buffer = Some(buffer);
        Ok(())
    }

    pub(crate) fn lent(&self) -> Option<&LentBuffer<'a>> {
        self.blocks.buffer.as_ref()
    }

    /// Refuses work that would take [`memory_used`](Self::memory_used) past `bytes`.
    pub fn set_memory_limit(&mut self, bytes: usize) {
        self.blocks.budget.limit = bytes;
    }

    /// The bytes of heap that this decoder holds.
    pub fn memory_used(&self) -> usize {
        self.blocks.budget.used
    }

    /// [`Decoder::set_check`](crate::Decoder::set_check) for each block that is not complete
    /// and has repair symbols. Call [`decode`](Self::decode) after lowering it.
    pub fn set_check(&mut self, surplus: u32) -> Result<()> {
        self.blocks.set_surplus(check_surplus(surplus)?);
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
            if !tally.goes_on(self.blocks.add(sbn as usize, &block, esi, symbol))? {
                break;
            }
        }
        tally.0.ok_or(Error::NoSymbols)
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
        let (mut passing, mut symbol) = (self.blocks.budget, Vec::new());
        let fetched = Fetched::new(ranges.into_iter(), data, &block, &mut passing)?;
        passing.reserve(&mut symbol, layout.symbol_size)?;
        let mut tally = Tally::default();
        for esi in fetched.candidates(&layout) {
            if fetched.assemble(&layout, esi, &mut symbol)
                && !tally.goes_on(self.blocks.add(sbn as usize, &block, esi as u32, &symbol))?
            {
                break;
            }
        }
        tally.0.ok_or(Error::Ranges)
    }

    /// Returns whether every block is complete, after resuming any work that was put off.
    pub fn decode(&mut self) -> Result<bool> {
        self.blocks.catch_up()?;
        Ok(self.complete_blocks() == self.oti().source_blocks.into())
    }

    /// [`decode`](Self::decode), and on success a copy of the object to the start of `out`.
    pub fn try_decode(&mut self, out: &mut [u8]) -> Result<bool> {
        let out = prefix_mut(out, self.oti().transfer_length)?;
        if !self.decode()? {
            return Ok(false);
        }
        let mut sbns = 0..self.complete_blocks();
        sbns.clone().try_for_each(|sbn| self.available_block(sbn).map(drop))?;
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

    /// How far one block has come.
    pub fn progress(&mut self, sbn: u32) -> Result<Progress> {
        let block = self.blocks.partition.block(sbn)?;
        let (index, k) = (sbn as usize, block.source_symbols);
        self.blocks.advance(index, &block)?;
        if self.blocks.is_complete(index) {
            return Ok(Progress::complete(k));
        }
        self.available_block(sbn)?;
        let untouched = Progress { source: 0, repair: 0, needed: k };
        Ok(self.blocks.get(index).map_or(untouched, |open| open.progress(&self.blocks.workspace)))
    }

    /// A block, unless it was released and its bytes are gone.
    fn available_block(&self, sbn: u32) -> Result<SourceBlock> {
        let block = self.blocks.partition.block(sbn)?;
        let is_in_buffer = self.blocks.buffer.is_some() && self.blocks.is_complete(sbn as usize);
        if self.blocks.is_released(sbn as usize) && !is_in_buffer {
            return Err(Error::BlockUnavailable(sbn));
        }
        Ok(block)
    }

    /// Whether a block that is still available is complete.
    pub(crate) fn is_block_complete(&self, sbn: u32) -> Result<bool> {
        self.available_block(sbn).map(|_| self.blocks.is_complete(sbn as usize))
    }

    /// Copies a block to the start of `out`, and returns whether it is complete. If it is not,
    /// the copy has every source byte that arrived, and zeros for the rest.
    pub fn read_block(&self, sbn: u32, out: &mut [u8]) -> Result<bool> {
        let block = self.available_block(sbn)?;
        let out = prefix_mut(out, block.len as u64)?;
        let is_complete = self.blocks.is_complete(sbn as usize);
        let lent = self.blocks.buffer.as_ref().map(|buffer| buffer.get(block.bytes()));
        match (self.blocks.get(sbn as usize), lent) {
            (Some(reception), _) => reception.held().read_block(lent, out),
            (None, Some(bytes)) if is_complete => out.copy_from_slice(bytes),
            (None, _) => out.fill(0),
        }
        Ok(is_complete)
    }

    /// Frees a block's memory, complete or not, and ignores its packets from then on.
    pub fn release_block(&mut self, sbn: u32) -> Result<()> {
        self.blocks.partition.block(sbn)?;
        self.blocks.release(sbn as usize);
        Ok(())
    }

    /// The ESIs of a block's missing or needed source symbols, ascending.
    pub fn list_symbols(&self, sbn: u32, wanted: Wanted) -> Result<Vec<u32>> {
        let mut esis = Vec::new();
        self.blocks.partition.block(sbn)?;
        if self.blocks.is_complete(sbn as usize) {
            return Ok(esis);
        }
        let k = self.available_block(sbn)?.source_symbols;
        if let Some(reception) = self.blocks.get(sbn as usize) {
            return reception.list(wanted, self.blocks.budget);
        }
        Budget::default().reserve(&mut esis, k)?;
        esis.extend(0..k as u32);
        Ok(esis)
    }

    /// The bytes of the object that those symbols carry, ascending and merged.
    pub fn list_ranges(&self, sbn: u32, wanted: Wanted) -> Result<Vec<Range<u64>>> {
        let block = self.blocks.partition.block(sbn)?;
        ranges_of(&self.list_symbols(sbn, wanted)?, &block, &self.blocks.partition.layout(&block))
    }
}

/// The outcome of a packet, from those of its symbols so far.
#[derive(Default)]
struct Tally(Option<Outcome>);

impl Tally {
    /// Counts one more symbol, and returns whether the rest should be offered too.
    #[inline]
    fn goes_on(&mut self, added: Result<Outcome>) -> Result<bool> {
        use Outcome::{Deferred, Duplicate, Stored, Unneeded};
        let outcome = match (self.0, added) {
            // An error would claim that nothing changed.
            (Some(Stored), Err(Error::OutOfMemory | Error::MemoryLimit)) => Deferred,
            (Some(so_far @ (Stored | Unneeded)), Ok(Duplicate | Unneeded)) => so_far,
            (_, added) => added?,
        };
        self.0 = Some(outcome);
        Ok(matches!(outcome, Stored | Duplicate | Unneeded))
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
