//! Receiving one source block, under either code.

use std::collections::BTreeMap;

use raptor::{Error, ObjectDecoder, Outcome};

use super::Fault;
use super::coding::{Block, Coding};

/// What the map of a No-Code block takes for a symbol, beyond its bytes.
const SYMBOL_OVERHEAD: u64 = 64;

pub struct BlockDecoder {
    pub block: Block,
    symbol_size: usize,
    /// The symbols that were stored.
    symbols: u32,
    code: Code,
}

enum Code {
    /// The symbols are kept apart until all are in, so that memory grows only with what arrives.
    NoCode {
        early: BTreeMap<u32, Box<[u8]>>,
        whole: Vec<u8>,
    },
    Raptor(Box<ObjectDecoder<'static>>),
}

impl BlockDecoder {
    pub fn new(coding: &Coding, block: Block) -> Result<Self, Fault> {
        let code = match coding {
            Coding::NoCode { .. } => Code::NoCode { early: BTreeMap::new(), whole: Vec::new() },
            Coding::Raptor(oti) => {
                let mut decoder = ObjectDecoder::new(&block.alone(oti)).map_err(Fault::Decoder)?;
                // Only hostile symbols need more. A tighter limit would make decoding slower.
                decoder.set_memory_limit(decoder.memory_needed(1).saturating_mul(2));
                Code::Raptor(Box::new(decoder))
            }
        };
        Ok(Self { block, symbol_size: coding.symbol_size().into(), symbols: 0, code })
    }

    /// The memory that the object's largest block takes before it is complete.
    pub fn memory_needed(coding: &Coding) -> u64 {
        let Some(block) = coding.block(0) else { return 0 };
        match coding {
            Coding::NoCode { .. } => 2 * block.len + SYMBOL_OVERHEAD * u64::from(block.k),
            Coding::Raptor(oti) => ObjectDecoder::new(&block.alone(oti))
                .map_or(u64::MAX, |decoder| decoder.memory_needed(1) as u64),
        }
    }

    pub fn memory_used(&self) -> u64 {
        let symbols = match &self.code {
            Code::NoCode { .. } => {
                u64::from(self.symbols) * (self.symbol_size as u64 + SYMBOL_OVERHEAD)
            }
            Code::Raptor(decoder) => (size_of::<ObjectDecoder>() + decoder.memory_used()) as u64,
        };
        size_of::<Self>() as u64 + symbols
    }

    /// Takes a packet's symbols, and returns whether any was new.
    pub fn add(&mut self, esi: u16, symbols: &[u8]) -> Result<bool, Fault> {
        if symbols.is_empty() {
            return Err(Fault::SymbolLength);
        }
        let count = symbols.len().div_ceil(self.symbol_size) as u32;
        let stored = match &mut self.code {
            Code::Raptor(decoder) => match decoder.add_symbols(0, esi.into(), symbols) {
                Ok(Outcome::Duplicate | Outcome::Unneeded) => 0,
                Ok(_) => count,
                Err(Error::SymbolLength(_)) => return Err(Fault::SymbolLength),
                Err(Error::MixedPacket) => return Err(Fault::MixedPacket),
                Err(Error::Esi(_)) => return Err(Fault::Esi),
                Err(Error::NoRepairSymbols) => return Err(Fault::TinyRaptorBlock),
                Err(error) => return Err(Fault::Decoder(error)),
            },
            Code::NoCode { early, whole } if whole.is_empty() => {
                let esis = u32::from(esi)..u32::from(esi) + count;
                if esis.end > self.block.k {
                    return Err(Fault::Esi);
                }
                let start = u64::from(esi) * self.symbol_size as u64;
                let is_whole = symbols.len() % self.symbol_size == 0;
                if !is_whole && start + (symbols.len() as u64) < self.block.len {
                    return Err(Fault::SymbolLength);
                }
                for (esi, symbol) in esis.zip(symbols.chunks(self.symbol_size)) {
                    early.entry(esi).or_insert_with(|| symbol.into());
                }
                let stored = early.len() as u32 - self.symbols;
                if early.len() as u32 == self.block.k {
                    *whole = std::mem::take(early).into_values().collect::<Vec<_>>().concat();
                    whole.truncate(self.block.len as usize);
                }
                stored
            }
            Code::NoCode { .. } => 0,
        };
        self.symbols += stored;
        Ok(stored > 0)
    }

    /// The block, once it is complete.
    pub fn bytes(&self) -> Option<&[u8]> {
        match &self.code {
            Code::NoCode { whole, .. } => (!whole.is_empty()).then_some(whole),
            Code::Raptor(decoder) => decoder.block(0),
        }
    }

    /// The bytes that the stored symbols stand for. It is under the block's length until that is complete.
    pub fn bytes_received(&self) -> u64 {
        u64::from(self.symbols.min(self.block.k - 1)) * self.symbol_size as u64
    }

    /// The least number of symbols that the block still needs.
    pub fn symbols_short(&mut self) -> u32 {
        let by_count = self.block.k.saturating_sub(self.symbols);
        match &mut self.code {
            Code::NoCode { .. } => by_count,
            Code::Raptor(decoder) => {
                decoder.progress(0).map_or(by_count.max(1), |progress| progress.needed as u32)
            }
        }
    }
}
