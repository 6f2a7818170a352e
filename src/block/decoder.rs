//! The decoder of one source block (section 5.5).

use std::fmt;

use super::reception::{Reception, check_surplus};
use super::{Encoder, Outcome, Progress, Wanted, Workspace, block_layout, esi_run};
use crate::storage::{Budget, Layout, LentBuffer, prefix_mut};
use crate::{Error, Result};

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
    reception: Reception,
    workspace: Workspace,
    buffer: Option<LentBuffer<'a>>,
    surplus: usize,
    /// Made when the first repair symbol is asked for.
    relay: Option<Encoder>,
    budget: Budget,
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

    fn with_layout(layout: Layout) -> Result<Self> {
        let mut budget = Budget::default();
        let reception = Reception::new(layout, &mut budget)?;
        let workspace = Workspace::default();
        Ok(Self { reception, workspace, buffer: None, surplus: 0, relay: None, budget })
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
        self.reception.reset(layout, &mut self.budget)?;
        self.reception.set_surplus(self.surplus, &mut self.budget);
        self.buffer = None;
        self.drop_relay();
        Ok(())
    }

    fn drop_relay(&mut self) {
        if let Some(encoder) = self.relay.take() {
            encoder.free(&mut self.budget);
        }
    }

    /// The length of the block, in bytes.
    pub fn block_len(&self) -> usize {
        self.reception.layout().len
    }

    /// K.
    pub fn source_symbols(&self) -> usize {
        self.reception.layout().symbols
    }

    /// T, in bytes.
    pub fn symbol_size(&self) -> usize {
        self.reception.layout().symbol_size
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
        if self.reception.has_started() {
            return Err(Error::AlreadyStarted);
        }
        // A refused symbol may have prepared a home of our own.
        self.reception.restart(&mut self.budget);
        self.buffer = Some(buffer);
        Ok(())
    }

    pub(crate) fn lent(&self) -> Option<&LentBuffer<'a>> {
        self.buffer.as_ref()
    }

    /// Gives back the buffer, if there is one. The decoder's symbols were in it, so it then
    /// starts the block afresh.
    pub fn take_buffer(&mut self) -> Option<&'a mut [u8]> {
        let buffer = self.buffer.take()?;
        self.reception.restart(&mut self.budget);
        self.drop_relay();
        Some(buffer.into_slice())
    }

    /// Refuses work that would take [`memory_used`](Self::memory_used) past `bytes`.
    pub fn set_memory_limit(&mut self, bytes: usize) {
        self.budget.limit = bytes;
    }

    /// The bytes of heap that this decoder holds.
    pub fn memory_used(&self) -> usize {
        self.budget.used
    }

    /// Waits for `surplus` symbols more than decoding needs, and tests the block against them:
    /// a contradiction gives [`Error::Corrupt`]. Zero, the default, turns the check off, which
    /// also accepts a block that is only waiting for it.
    ///
    /// This catches most accidents. It is no substitute for a hash or a signature.
    pub fn set_check(&mut self, surplus: u32) -> Result<()> {
        self.surplus = check_surplus(surplus)?;
        self.reception.set_surplus(self.surplus, &mut self.budget);
        Ok(())
    }

    /// Takes the symbol with this ESI: T bytes, though a source symbol may omit its padding.
    #[inline]
    pub fn add_symbol(&mut self, esi: u32, data: &[u8]) -> Result<Outcome> {
        esi_run(esi, 1)?;
        if !self.reception.layout().accepts(esi as usize, data.len()) {
            return Err(Error::SymbolLength(data.len()));
        }
        if self.reception.is_overdue() {
            self.reception.assess(&mut self.workspace, &mut self.budget)?;
        }
        let lent = self.buffer.as_mut().map(LentBuffer::whole_mut);
        self.reception.add(esi, data, lent, &mut self.workspace, &mut self.budget)
    }

    /// Recovers the block if the symbols so far allow, and returns whether it is complete.
    ///
    /// Cheap enough to call after every symbol: it does nothing below K symbols, and keeps the
    /// work of an attempt that falls short.
    pub fn decode(&mut self) -> Result<bool> {
        if self.reception.can_advance(&self.workspace) {
            let lent = self.buffer.as_mut().map(LentBuffer::whole_mut);
            self.reception.advance(lent, &mut self.workspace, &mut self.budget)?;
        }
        Ok(self.reception.is_complete())
    }

    /// [`decode`](Self::decode), and on success a copy of the block to the start of `out`.
    pub fn try_decode(&mut self, out: &mut [u8]) -> Result<bool> {
        let out = prefix_mut(out, self.block_len() as u64)?;
        self.decode()?;
        Ok(self.block().map(|block| out.copy_from_slice(block)).is_some())
    }

    /// The block, once [`decode`](Self::decode) has succeeded.
    pub fn block(&self) -> Option<&[u8]> {
        let lent = || self.buffer.as_ref().map(LentBuffer::whole);
        self.reception.is_complete().then(|| self.reception.held().block(lent()))
    }

    /// How far the block has come.
    pub fn progress(&mut self) -> Result<Progress> {
        self.reception.assess(&mut self.workspace, &mut self.budget)?;
        Ok(self.reception.progress(&self.workspace))
    }

    /// The ESIs of the missing or the needed source symbols, ascending. Each call for the needed
    /// ones runs the solver.
    pub fn list_symbols(&self, wanted: Wanted) -> Result<Vec<u32>> {
        self.reception.list(wanted, self.budget)
    }

    /// Writes the symbol with this ESI to the first T bytes of `out`, and returns true, if it is
    /// a source symbol that arrived or the block can be decoded. A repair symbol makes the
    /// decoder an encoder as well, at the cost of a second copy of the block.
    pub fn get_symbol(&mut self, esi: u32, out: &mut [u8]) -> Result<bool> {
        esi_run(esi, 1)?;
        let layout = *self.reception.layout();
        let out = prefix_mut(out, layout.symbol_size as u64)?;
        let is_source = (esi as usize) < layout.symbols;
        let has_arrived = is_source && self.reception.held().contains(esi as u16);
        if !has_arrived && !self.decode()? {
            return Ok(false);
        }
        let (held, lent) = (self.reception.held(), self.buffer.as_ref().map(LentBuffer::whole));
        if is_source {
            held.read_source(esi as u16, lent, out);
            return Ok(true);
        }
        let relay = match self.relay.take() {
            Some(relay) => relay,
            None => Encoder::with_layout(held.block(lent), &layout, &mut self.budget)?,
        };
        self.relay.insert(relay).get_symbol(esi, out)?;
        Ok(true)
    }
}

impl fmt::Debug for Decoder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder")
            .field("block_len", &self.block_len())
            .field("symbol_size", &self.symbol_size())
            .field("progress", &self.reception.progress(&self.workspace))
            .finish_non_exhaustive()
    }
}
