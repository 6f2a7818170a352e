//! The blocks of a file that is being received: which are finished, and the decoders of the open ones.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry::{Occupied, Vacant};

use crate::flute::Fault;
use crate::flute::block::BlockDecoder;
use crate::flute::coding::{Block, Coding};
use crate::flute::lct::PayloadId;

pub enum Added {
    Nothing,
    Symbols,
    Block(BlockDecoder),
}

struct OpenBlock {
    decoder: BlockDecoder,
    last_use: u64,
}

pub struct Download {
    pub coding: Coding,
    block_count: u32,
    /// A bit for each SBN.
    finished: Vec<u64>,
    unfinished_blocks: u32,
    finished_bytes: u64,
    open: BTreeMap<u16, OpenBlock>,
    open_memory: u64,
    /// The packets that were stored under this OTI, less those that named another.
    pub support: u64,
}

impl Download {
    /// `finished` are the blocks that an earlier receiver left.
    pub fn new(coding: Coding, finished: &[u16]) -> Self {
        let mut download = Self {
            coding,
            block_count: coding.block_count(),
            finished: vec![0; coding.block_count().div_ceil(64) as usize],
            unfinished_blocks: coding.block_count(),
            finished_bytes: 0,
            open: BTreeMap::new(),
            open_memory: 0,
            support: 0,
        };
        for block in finished.iter().filter_map(|&sbn| coding.block(sbn)) {
            download.mark_finished(&block);
        }
        download
    }

    fn is_finished(&self, sbn: u16) -> bool {
        self.finished[usize::from(sbn / 64)] >> (sbn % 64) & 1 == 1
    }

    fn mark_finished(&mut self, block: &Block) {
        if !self.is_finished(block.sbn) {
            self.finished[usize::from(block.sbn / 64)] |= 1 << (block.sbn % 64);
            self.unfinished_blocks -= 1;
            self.finished_bytes += block.len;
        }
    }

    pub fn is_complete(&self) -> bool {
        self.unfinished_blocks == 0
    }

    /// `count` says how recently the packet's block was used.
    pub fn add(&mut self, id: PayloadId, symbols: &[u8], count: u64) -> Result<Added, Fault> {
        if u32::from(id.sbn) >= self.block_count {
            return Err(Fault::Sbn);
        }
        if self.is_finished(id.sbn) {
            return Ok(Added::Nothing);
        }
        let open = match self.open.entry(id.sbn) {
            Occupied(open) => open.into_mut(),
            Vacant(place) => {
                let block = self.coding.block(id.sbn).ok_or(Fault::Sbn)?;
                let decoder = BlockDecoder::new(&self.coding, block)?;
                self.open_memory += decoder.memory_used();
                place.insert(OpenBlock { decoder, last_use: count })
            }
        };
        self.open_memory -= open.decoder.memory_used();
        let is_new = open.decoder.add(id.esi, symbols);
        self.open_memory += open.decoder.memory_used();
        if !is_new? {
            return Ok(Added::Nothing);
        }
        open.last_use = count;
        self.support += 1;
        if open.decoder.bytes().is_none() {
            return Ok(Added::Symbols);
        }
        let block = open.decoder.block;
        self.mark_finished(&block);
        Ok(self.close(id.sbn).map_or(Added::Symbols, Added::Block))
    }

    /// Takes an open block's decoder away.
    pub fn close(&mut self, sbn: u16) -> Option<BlockDecoder> {
        let decoder = self.open.remove(&sbn)?.decoder;
        self.open_memory -= decoder.memory_used();
        Some(decoder)
    }

    /// Each open block's SBN, memory and last use.
    pub fn open_blocks(&self) -> impl Iterator<Item = (u16, u64, u64)> {
        self.open.iter().map(|(&sbn, open)| (sbn, open.decoder.memory_used(), open.last_use))
    }

    pub fn open_memory(&self) -> u64 {
        self.open_memory
    }

    pub fn table_memory(&self) -> u64 {
        size_of_val(&self.finished[..]) as u64
    }

    /// The bytes of the finished blocks, and those that the open ones' symbols stand for.
    pub fn bytes_received(&self) -> u64 {
        self.finished_bytes
            + self.open.values().map(|open| open.decoder.bytes_received()).sum::<u64>()
    }
}
