//! Cutting an object into source blocks and sub-blocks (section 5.3.1.2).

use core::ops::Range;

use super::Oti;
use crate::storage::Layout;
use crate::{Error, Result};

/// One source block of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceBlock {
    /// K. It is below 4 in a tiny object, and 0 where Z exceeds the object's symbols.
    pub source_symbols: usize,
    /// Where the block starts in the object, in bytes.
    pub offset: u64,
    /// The block's length in bytes, without padding.
    pub len: usize,
}

impl SourceBlock {
    /// The block's place in an object that is in memory, whose offsets therefore fit.
    pub(super) fn bytes(&self) -> Range<usize> {
        self.offset as usize..self.offset as usize + self.len
    }
}

impl Oti {
    /// The size and place of source block `sbn`.
    pub fn block(&self, sbn: u32) -> Result<SourceBlock> {
        Partition::new(self)?.block(sbn)
    }
}

/// Partition[I, J]: I cut into `long_count` parts of `short + 1`, and then parts of `short`.
#[derive(Clone, Copy)]
pub(super) struct Parts {
    pub short: usize,
    pub long_count: usize,
}

impl Parts {
    pub fn new(total: usize, parts: usize) -> Self {
        Self { short: total / parts, long_count: total % parts }
    }
}

/// A valid OTI, worked out.
#[derive(Clone, Copy)]
pub(super) struct Partition {
    pub oti: Oti,
    /// In symbols.
    pub blocks: Parts,
    /// In units of Al.
    sub_symbols: Parts,
}

impl Partition {
    pub fn new(oti: &Oti) -> Result<Self> {
        oti.validate()?;
        // Kt is at most 65535 · 8192, and fits any `usize`.
        let symbols = oti.transfer_length.div_ceil(oti.symbol_size.into()) as usize;
        let units = oti.symbol_size / u16::from(oti.alignment);
        Ok(Self {
            oti: *oti,
            blocks: Parts::new(symbols, oti.source_blocks.max(1).into()),
            sub_symbols: Parts::new(units.into(), oti.sub_blocks.into()),
        })
    }

    /// Z.
    pub fn block_count(&self) -> usize {
        self.oti.source_blocks.into()
    }

    /// The blocks that have any symbols. They come first.
    pub fn filled_block_count(&self) -> usize {
        if self.blocks.short == 0 { self.blocks.long_count } else { self.block_count() }
    }

    #[inline]
    pub fn block(&self, sbn: u32) -> Result<SourceBlock> {
        if sbn >= self.oti.source_blocks.into() {
            return Err(Error::Sbn(sbn));
        }
        let index = sbn as usize;
        let Parts { short, long_count } = self.blocks;
        let source_symbols = short + usize::from(index < long_count);
        let first_symbol = index * short + index.min(long_count);
        let byte = |symbol: usize| {
            (symbol as u64 * u64::from(self.oti.symbol_size)).min(self.oti.transfer_length)
        };
        let offset = byte(first_symbol);
        let len = (byte(first_symbol + source_symbols) - offset) as usize;
        Ok(SourceBlock { source_symbols, offset, len })
    }

    /// The layout of the first block, or of no symbols if there is none.
    pub fn largest_layout(&self) -> Layout {
        self.layout(&self.block(0).unwrap_or(SourceBlock { source_symbols: 0, offset: 0, len: 0 }))
    }

    /// The SBN of the block that ends in the object's padding, and its symbols that have any.
    pub fn padded_block(&self) -> (u32, usize) {
        let sbn = self.filled_block_count().saturating_sub(1) as u32;
        (sbn, self.block(sbn).map_or(0, |block| self.layout(&block).padded_symbols()))
    }

    /// Where a block's symbols lie in its bytes.
    #[inline]
    pub fn layout(&self, block: &SourceBlock) -> Layout {
        let al = usize::from(self.oti.alignment);
        let Parts { short, long_count } = self.sub_symbols;
        Layout::contiguous(block.len, block.source_symbols, self.oti.symbol_size.into())
            .interleaved(long_count, (short + 1) * al, short * al)
    }
}
