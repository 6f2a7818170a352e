//! Checks a caller's sizes and ESIs against the RFC's limits.

use core::ops::Range;

use crate::storage::Layout;
use crate::{Error, MAX_ESI, MAX_SOURCE_SYMBOLS, MAX_SYMBOL_SIZE, MIN_SOURCE_SYMBOLS, Result};

/// Checks a block's dimensions. K is `source_symbols`, or else the least that holds the data.
pub(super) fn block_layout(
    len: usize,
    symbol_size: usize,
    source_symbols: Option<usize>,
) -> Result<Layout> {
    if !(1..=MAX_SYMBOL_SIZE).contains(&symbol_size) {
        return Err(Error::SymbolSize(symbol_size));
    }
    let data_symbols = len.div_ceil(symbol_size);
    match source_symbols.unwrap_or(data_symbols) {
        k if k < MIN_SOURCE_SYMBOLS => Err(Error::BlockTooSmall(k)),
        k if k > MAX_SOURCE_SYMBOLS => Err(Error::BlockTooLarge(k as u64)),
        k if k < data_symbols => Err(Error::DataExceedsBlock(k)),
        k => Ok(Layout::contiguous(len, k, symbol_size)),
    }
}

/// Checks that `count` ESIs from `first` exist.
#[inline]
pub(crate) fn esi_run(first: u32, count: u64) -> Result<Range<u32>> {
    match u64::from(first) + count.saturating_sub(1) {
        last if last > MAX_ESI.into() => Err(Error::Esi(last)),
        _ if count == 0 => Err(Error::NoSymbols),
        last => Ok(first..last as u32 + 1),
    }
}
