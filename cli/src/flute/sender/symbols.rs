//! The symbols of a block's lap. They are made ahead of time, so that sending never waits for them.

use std::ops::Range;

use raptor::{Codec, ObjectEncoder, Result};

use super::stream::Stream;
use crate::flute::coding::Coding;

/// One block's source symbols, and the repair symbols of one lap. It can be filled again.
#[derive(Default)]
pub struct Symbols {
    source: Vec<u8>,
    repair: Vec<u8>,
    repair_esis: Range<u32>,
    symbol_size: usize,
}

impl Symbols {
    /// The place for the block's bytes, which must be filled before [`Encoder::encode`].
    pub fn block_mut(&mut self, stream: &Stream) -> &mut [u8] {
        self.symbol_size = stream.symbol_size();
        self.source.resize(stream.block.k as usize * self.symbol_size, 0);
        let (block, padding) = self.source.split_at_mut(stream.block.len as usize);
        padding.fill(0);
        block
    }

    pub fn get(&self, esi: u32, len: usize) -> &[u8] {
        if self.repair_esis.contains(&esi) {
            &self.repair[(esi - self.repair_esis.start) as usize * self.symbol_size..][..len]
        } else {
            &self.source[esi as usize * self.symbol_size..][..len]
        }
    }

    pub fn capacity(&self) -> usize {
        self.source.capacity() + self.repair.capacity()
    }
}

/// Makes repair symbols. It keeps its memory and its schedule from one block for the next.
#[derive(Default)]
pub struct Encoder {
    codec: Option<Codec>,
    /// The other buffer, for when sub-blocks make the symbols differ from the block's bytes.
    spare: Vec<u8>,
}

impl Encoder {
    pub fn encode(&mut self, stream: &Stream, lap: u64, symbols: &mut Symbols) -> Result<()> {
        symbols.repair_esis = stream.repair_esis(lap);
        let Coding::Raptor(oti) = &stream.shape.coding else { return Ok(()) };
        let Stream { block, .. } = stream;
        let t = stream.symbol_size();
        if oti.sub_blocks > 1 {
            self.spare.resize(symbols.source.len(), 0);
            ObjectEncoder::new(&block.alone(oti), &symbols.source[..block.len as usize])?
                .get_symbols(0, 0, block.k, &mut self.spare)?;
            std::mem::swap(&mut self.spare, &mut symbols.source);
        }
        if symbols.repair_esis.is_empty() {
            return Ok(());
        }
        let codec = match &mut self.codec {
            Some(codec) => codec,
            none => none.insert(Codec::new(block.k as usize, t)?),
        };
        codec.reset(block.k as usize, t)?;
        symbols.repair.resize(symbols.repair_esis.len() * t, 0);
        // Every sub-block is summed alike, so whole symbols can be summed at once.
        let source: Vec<&[u8]> = symbols.source.chunks(t).collect();
        let mut repair: Vec<&mut [u8]> = symbols.repair.chunks_mut(t).collect();
        codec.encode(&source, symbols.repair_esis.start, &mut repair)
    }
}
