//! Coding whole blocks where their symbols already lie.

mod repair;
#[cfg(test)]
mod tests;
mod work;

use core::fmt;

pub(crate) use repair::RepairSymbols;
use work::Work;

use super::{block_layout, esi_run};
use crate::solver::{Plan, kept_plan};
use crate::storage::{Account, Shared};
use crate::{Error, Result};

/// Encodes and decodes whole blocks, where their symbols already lie. It keeps none of their bytes.
///
/// Each source symbol is a slice of its own, of up to T bytes. The rest of it counts as zeros. Each
/// call takes a pass over the whole block, so make all of a block's repair symbols in one.
///
/// ```
/// let source = [&b"Packets"[..], b"of any", b"length", b"up to T."];
/// let mut codec = raptor::Codec::new(4, 8)?;
/// let mut repair = [[0; 8]; 3];
/// codec.encode(&source, 4, &mut repair)?;
///
/// let arrived = [Some(source[0]), None, Some(source[2]), Some(source[3])];
/// let repair = [(4, repair[0]), (5, repair[1]), (6, repair[2])];
/// let mut recovered = [[0; 8]];
/// assert!(codec.decode(&arrived, &repair, &mut recovered)?);
/// assert_eq!(&recovered[0], b"of any\0\0");
/// # Ok::<(), raptor::Error>(())
/// ```
pub struct Codec {
    plan: Shared<Plan>,
    symbol_size: usize,
    work: Work,
}

impl Codec {
    /// For blocks of K = `source_symbols`, 4 to 8192, and T = `symbol_size`, 1 to 65535.
    pub fn new(source_symbols: usize, symbol_size: usize) -> Result<Self> {
        block_layout(0, symbol_size, Some(source_symbols))?;
        let plan = kept_plan(source_symbols)?;
        Ok(Self { plan, symbol_size, work: Work::new(&Account::new()?) })
    }

    /// Moves on to another K and T, in the memory already held.
    pub fn reset(&mut self, source_symbols: usize, symbol_size: usize) -> Result<()> {
        block_layout(0, symbol_size, Some(source_symbols))?;
        if source_symbols != self.source_symbols() {
            self.plan = kept_plan(source_symbols)?;
        }
        self.symbol_size = symbol_size;
        Ok(())
    }

    /// K.
    #[inline]
    pub fn source_symbols(&self) -> usize {
        self.plan.params().k
    }

    /// T, in bytes.
    #[inline]
    pub fn symbol_size(&self) -> usize {
        self.symbol_size
    }

    /// Writes the symbols with consecutive ESIs from `first_esi`, one to the first T bytes of each
    /// buffer in `out`. `source` is the block's K source symbols.
    pub fn encode(
        &mut self,
        source: &[impl AsRef<[u8]>],
        first_esi: u32,
        out: &mut [impl AsMut<[u8]>],
    ) -> Result<()> {
        self.check_source_count(source.len())?;
        let source = source.iter().map(|symbol| Ok(symbol.as_ref()));
        self.encode_from(source, first_esi, out.iter_mut().map(|buffer| Ok(buffer.as_mut())))
    }

    /// Recovers the lost source symbols, and returns true, exactly when the others determine them.
    ///
    /// `source` has K entries, with `None` for each that was lost. `repair` has ESIs and their
    /// symbols, in any order, and may have duplicates and surplus. The lost symbols go, by
    /// ascending ESI, to the first T bytes of the first buffers in `recovered`.
    pub fn decode(
        &mut self,
        source: &[Option<impl AsRef<[u8]>>],
        repair: &[(u32, impl AsRef<[u8]>)],
        recovered: &mut [impl AsMut<[u8]>],
    ) -> Result<bool> {
        self.check_source_count(source.len())?;
        let lost = || source.iter().filter(|symbol| symbol.is_none()).count();
        let source = source.iter().map(|symbol| Ok(symbol.as_ref().map(AsRef::as_ref)));
        let mut buffers = recovered.iter_mut();
        self.decode_from(source, &repair, |_| {
            buffers.next().map(AsMut::as_mut).ok_or_else(|| Error::SymbolCount { needed: lost() })
        })
    }

    fn check_source_count(&self, count: usize) -> Result<()> {
        let needed = self.source_symbols();
        if count == needed { Ok(()) } else { Err(Error::SymbolCount { needed }) }
    }

    /// `source` must have K items.
    #[inline]
    pub(crate) fn encode_from<'a, E: From<Error>>(
        &mut self,
        source: impl Iterator<Item = Result<&'a [u8], E>>,
        first_esi: u32,
        out: impl ExactSizeIterator<Item = Result<&'a mut [u8], E>>,
    ) -> Result<(), E> {
        let esis = esi_run(first_esi, out.len() as u64)?;
        let result = self.work.encode(&self.plan, self.symbol_size, source, esis, out);
        self.work.drop_excess();
        result
    }

    /// `source` must have K items. `buffer_for` is asked for each lost symbol's, by ascending ESI.
    #[inline]
    pub(crate) fn decode_from<'a, R: RepairSymbols<'a>>(
        &mut self,
        source: impl Iterator<Item = Result<Option<&'a [u8]>, R::Error>>,
        repair: &R,
        buffer_for: impl FnMut(usize) -> Result<&'a mut [u8], R::Error>,
    ) -> Result<bool, R::Error> {
        let result = self.work.decode(&self.plan, self.symbol_size, source, repair, buffer_for);
        self.work.drop_excess();
        result
    }
}

impl<'a, S: AsRef<[u8]>> RepairSymbols<'a> for &'a [(u32, S)] {
    type Error = Error;

    fn count(&self) -> usize {
        self.len()
    }

    fn esi(&self, index: usize) -> u32 {
        self[index].0
    }

    fn symbol(&self, index: usize) -> Result<&'a [u8]> {
        Ok(self[index].1.as_ref())
    }
}

impl fmt::Debug for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Codec")
            .field("source_symbols", &self.source_symbols())
            .field("symbol_size", &self.symbol_size)
            .finish_non_exhaustive()
    }
}
