//! The decoder of one source block (section 5.5).

use alloc::vec::Vec;
use core::fmt;

use super::{
    Encoder, Home, OpenBlocks, Outcome, Progress, Receiver, Reception, Wanted, block_layout,
    esi_run,
};
use crate::storage::{Boxed, Charge, Layout, LentBuffer, prefix_mut};
use crate::{Error, Result};

/// The SBN of the only block.
const ONLY: u32 = 0;

/// Recovers one source block from its encoding symbols, in any order.
///
/// It succeeds exactly when the symbols determine the block, which takes K of them or a few
/// more. The lifetime is that of the buffer given to [`set_buffer`](Self::set_buffer), if any.
///
/// ```
/// let block = b"Any bytes, cut into at least four symbols.";
/// let encoder = raptor::Encoder::new(block, 8)?;
/// let mut decoder = raptor::Decoder::new(block.len(), 8)?;
/// let (mut symbol, mut copy) = ([0; 8], [0; 42]);
/// for esi in (0..).step_by(2) {
///     encoder.get_symbol(esi, &mut symbol)?;
///     decoder.add_symbol(esi, &symbol)?;
///     if decoder.try_decode(&mut copy)? {
///         break;
///     }
/// }
/// assert_eq!(&copy, block);
/// # Ok::<(), raptor::Error>(())
/// ```
pub struct Decoder<'a> {
    pub(super) receiver: Receiver,
    block: OneBlock<'a>,
    /// Whether it has moved on from a block before, and so is likely to want its memory again.
    is_streaming: bool,
}

struct OneBlock<'a> {
    reception: Reception<'a>,
    /// Made when the first repair symbol is asked for. The charge is for the plan that it holds.
    relay: Option<Boxed<(Encoder, Charge)>>,
}

impl<'a> OpenBlocks<'a> for OneBlock<'a> {
    #[inline]
    fn block(&mut self, _: u32) -> &mut Reception<'a> {
        &mut self.reception
    }

    fn next_open(&self, sbn: u32) -> Option<u32> {
        (sbn == ONLY && !self.reception.is_complete()).then_some(ONLY)
    }

    fn on_solved(&mut self, _: u32) {}

    fn room_to_leave(&mut self, _: u32) -> usize {
        0
    }

    fn shrink(&mut self) {
        self.reception.symbols.shrink();
    }
}

impl<'a> Decoder<'a> {
    /// For the symbols of [`Encoder::new`] with a block of this length and this symbol size.
    pub fn new(block_len: usize, symbol_size: usize) -> Result<Self> {
        Self::with_layout(block_layout(block_len, symbol_size, None)?)
    }

    /// For the symbols of [`Encoder::new_padded`]. The zero symbols count as received.
    pub fn new_padded(block_len: usize, symbol_size: usize, source_symbols: usize) -> Result<Self> {
        Self::with_layout(block_layout(block_len, symbol_size, Some(source_symbols))?)
    }

    #[inline]
    fn with_layout(layout: Layout) -> Result<Self> {
        let receiver = Receiver::new()?;
        let reception = Reception::new(receiver.account(), layout, Home::own(receiver.account()))?;
        Ok(Self { receiver, block: OneBlock { reception, relay: None }, is_streaming: false })
    }

    /// Moves on to another block, of any size; the arguments match [`Encoder::reset`]. It keeps
    /// its memory, its limit and its check, and lets go of its buffer.
    pub fn reset(
        &mut self,
        block_len: usize,
        symbol_size: usize,
        source_symbols: Option<usize>,
    ) -> Result<()> {
        let layout = block_layout(block_len, symbol_size, source_symbols)?;
        self.receiver
            .allocate(&mut self.block, ONLY, &mut |block| block.reception.symbols.reset(layout))?;
        self.start_afresh();
        self.is_streaming = true;
        Ok(())
    }

    /// For when the symbols are gone.
    fn start_afresh(&mut self) {
        self.receiver.forget(ONLY);
        self.block.reception.forget_rank();
        self.block.relay = None;
    }

    #[inline]
    fn layout(&self) -> &Layout {
        self.block.reception.symbols.layout()
    }

    /// The length of the block, in bytes.
    pub fn block_len(&self) -> usize {
        self.layout().len
    }

    /// K.
    pub fn source_symbols(&self) -> usize {
        self.layout().symbols
    }

    /// T, in bytes.
    pub fn symbol_size(&self) -> usize {
        self.layout().symbol_size
    }

    /// Decodes in place, in the start of `buffer`. Call it before the first symbol.
    ///
    /// Source symbols go straight to their final place. Repair symbols wait in the gaps until
    /// [`decode`](Self::decode) succeeds.
    pub fn set_buffer(&mut self, buffer: &'a mut [u8]) -> Result<()> {
        self.lend(prefix_mut(buffer, self.block_len() as u64)?.into())
    }

    /// `buffer` must be one block long.
    pub(crate) fn lend(&mut self, buffer: LentBuffer<'a>) -> Result<()> {
        let Layout { len, symbols, symbol_size, .. } = *self.layout();
        if self.block.reception.symbols.count() > symbols - len.div_ceil(symbol_size) {
            return Err(Error::AlreadyStarted);
        }
        self.block.reception.symbols.replace_home(Home::Lent(buffer));
        self.start_afresh();
        Ok(())
    }

    #[inline]
    pub(crate) fn lent(&self) -> Option<&LentBuffer<'a>> {
        match self.block.reception.symbols.home() {
            Home::Lent(buffer) => Some(buffer),
            Home::Own(_) => None,
        }
    }

    /// Gives back the buffer, if there is one. The decoder's symbols were in it, so it then
    /// starts the block afresh.
    pub fn take_buffer(&mut self) -> Option<&'a mut [u8]> {
        self.lent()?;
        self.start_afresh();
        self.is_streaming = true;
        match self.block.reception.symbols.replace_home(Home::own(self.receiver.account())) {
            Home::Lent(buffer) => Some(buffer.into_slice()),
            Home::Own(_) => None,
        }
    }

    /// Refuses work that would take [`memory_used`](Self::memory_used) past `bytes`. Memory that
    /// is only kept for reuse is given up first, and source symbols alone finish a block whose
    /// bytes have a place.
    pub fn set_memory_limit(&mut self, bytes: usize) {
        self.receiver.account().set_limit(bytes);
    }

    /// The bytes of heap that this decoder holds.
    pub fn memory_used(&self) -> usize {
        self.receiver.account().used()
    }

    /// Waits for `surplus` symbols more than decoding needs, and tests the block against them:
    /// a contradiction gives [`Error::Corrupt`]. Zero, the default, turns the check off, which
    /// also accepts a block that is only waiting for it. Symbols that came while the check was
    /// off, or while the block waited for memory, may not count as surplus.
    /// The sender must add them to its count, as `docs/reliability.md` shows.
    ///
    /// This catches most accidents. It is no substitute for a hash or a signature.
    pub fn set_check(&mut self, surplus: u32) -> Result<()> {
        self.receiver.set_check(surplus)
    }

    /// Takes the symbol with this ESI: T bytes, though a source symbol may omit its padding.
    #[inline]
    pub fn add_symbol(&mut self, esi: u32, data: &[u8]) -> Result<Outcome> {
        esi_run(esi, 1)?;
        if !self.layout().accepts(esi as usize, data.len()) {
            return Err(Error::SymbolLength(data.len()));
        }
        self.receiver.add(&mut self.block, ONLY, esi, data)
    }

    /// Recovers the block if the symbols so far allow, and returns whether it is complete.
    ///
    /// Cheap enough to call after every symbol: it does nothing below K symbols, and keeps the
    /// work of an attempt that falls short.
    pub fn decode(&mut self) -> Result<bool> {
        let is_complete = self.receiver.finish(&mut self.block, ONLY)?;
        if is_complete && !self.is_streaming {
            self.receiver.drop_work_area();
            self.block.shrink();
        }
        Ok(is_complete)
    }

    /// [`decode`](Self::decode), and on success a copy of the block to the start of `out`.
    pub fn try_decode(&mut self, out: &mut [u8]) -> Result<bool> {
        let out = prefix_mut(out, self.block_len() as u64)?;
        self.decode()?;
        Ok(self.block().map(|block| out.copy_from_slice(block)).is_some())
    }

    /// The block, once [`decode`](Self::decode) has succeeded.
    pub fn block(&self) -> Option<&[u8]> {
        let reception = &self.block.reception;
        reception.is_complete().then(|| reception.symbols.home().written(self.block_len()))
    }

    /// How far the block has come.
    pub fn progress(&mut self) -> Result<Progress> {
        self.receiver.progress(&mut self.block, ONLY)
    }

    /// The ESIs of the missing or the needed source symbols, ascending. Each call for the needed
    /// ones runs the solver.
    pub fn list_symbols(&self, wanted: Wanted) -> Result<Vec<u32>> {
        self.receiver.list(&self.block.reception, wanted)
    }

    /// Writes the symbol with this ESI to the first T bytes of `out`, and returns true, if it is
    /// a source symbol that arrived or the block can be decoded. A repair symbol makes the
    /// decoder an encoder as well, at the cost of a second copy of the block.
    pub fn get_symbol(&mut self, esi: u32, out: &mut [u8]) -> Result<bool> {
        esi_run(esi, 1)?;
        let layout = *self.layout();
        let out = prefix_mut(out, layout.symbol_size as u64)?;
        let is_source = (esi as usize) < layout.symbols;
        let used = self.memory_used();
        let has_arrived = is_source && self.block.reception.symbols.contains(esi as u16);
        if !has_arrived && !self.decode()? {
            return Ok(false);
        }
        if is_source {
            self.block.reception.symbols.read(esi as u16, out);
            return Ok(true);
        }
        if self.block.relay.is_none() {
            self.make_relay().inspect_err(|_| _ = self.receiver.undo_growth(used))?;
        }
        self.block
            .relay
            .as_ref()
            .map_or(Ok(false), |relay| relay.0.get_symbol(esi, out).map(|()| true))
    }

    fn make_relay(&mut self) -> Result<()> {
        let account = self.receiver.account().clone();
        self.receiver.allocate(&mut self.block, ONLY, &mut |block| {
            let symbols = &block.reception.symbols;
            let bytes = symbols.home().written(symbols.layout().len);
            let layout = symbols.layout();
            let encoder = Encoder::with_layout(bytes, layout, &account)?;
            let plan = Charge::new(&account, encoder.plan_bytes())?;
            block.relay = Some(Boxed::new(&account, (encoder, plan))?);
            Ok(())
        })
    }
}

impl fmt::Debug for Decoder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder")
            .field("block_len", &self.block_len())
            .field("symbol_size", &self.symbol_size())
            .field("progress", &self.receiver.known_progress(&self.block.reception))
            .finish_non_exhaustive()
    }
}
