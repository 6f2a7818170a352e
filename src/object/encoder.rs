//! From an object to its packets.

use std::fmt;
use std::sync::RwLock;

use super::packet::packet_esis;
use super::partition::Partition;
use super::repair::Repair;
use super::{Oti, PayloadId};
use crate::storage::{Account, Buffer, prefix_mut, read, write};
use crate::{Error, Result};

struct Block<B> {
    /// Supplied on its own, rather than as part of the whole object.
    bytes: Option<B>,
    repair: Option<Box<Repair>>,
}

/// Makes any packet of an object, in any order. Threads may share it.
///
/// A block is solved when its first repair symbol is wanted, and holds memory until
/// [`release_block`](Self::release_block): a sixth of its size if it is large and only its first
/// repair symbols are wanted, and otherwise a little more than its size. `B` holds bytes: a slice,
/// a `Vec<u8>` or a mapped file.
pub struct ObjectEncoder<B> {
    partition: Partition,
    object: Option<B>,
    blocks: Buffer<RwLock<Block<B>>>,
    /// The last block released. Fresh memory would cost the next as much again in page faults.
    spare: RwLock<Option<Box<Repair>>>,
}

impl<B: AsRef<[u8]>> ObjectEncoder<B> {
    /// For a whole object, which must be F bytes long.
    pub fn new(oti: &Oti, object: B) -> Result<Self> {
        oti.validate()?;
        if object.as_ref().len() as u64 != oti.transfer_length {
            return Err(Error::ObjectLength { expected: oti.transfer_length });
        }
        Ok(Self { object: Some(object), ..Self::new_blockwise(oti)? })
    }

    /// For an object whose bytes come a block at a time, through [`set_block`](Self::set_block).
    pub fn new_blockwise(oti: &Oti) -> Result<Self> {
        let partition = Partition::new(oti)?;
        let mut blocks = Buffer::with_capacity(&Account::UNCOUNTED, partition.block_count())?;
        blocks.extend(
            (0..partition.block_count()).map(|_| RwLock::new(Block { bytes: None, repair: None })),
        );
        Ok(Self { partition, object: None, blocks, spare: RwLock::new(None) })
    }

    /// The OTI that it was made with.
    pub fn oti(&self) -> &Oti {
        &self.partition.oti
    }

    /// Supplies the bytes of one block, in place of any before. [`Oti::block`] says which.
    pub fn set_block(&self, sbn: u32, bytes: B) -> Result<()> {
        let len = self.partition.block(sbn)?.len;
        if bytes.as_ref().len() != len {
            return Err(Error::ObjectLength { expected: len as u64 });
        }
        *write(&self.blocks[sbn as usize]) = Block { bytes: Some(bytes), repair: None };
        Ok(())
    }

    /// Gives up a block's memory, and gives back any bytes from [`set_block`](Self::set_block).
    /// One block's worth is kept for the next to be solved. A block of a whole object is solved
    /// again if it is wanted again.
    pub fn release_block(&self, sbn: u32) -> Result<Option<B>> {
        self.partition.block(sbn)?;
        let mut block = write(&self.blocks[sbn as usize]);
        if let Some(repair) = block.repair.take() {
            *write(&self.spare) = Some(repair);
        }
        Ok(block.bytes.take())
    }

    /// Writes a packet to the start of `out` and returns its length: the FEC Payload ID, then
    /// `count` whole symbols from `esi`, which must be all source or all repair symbols.
    pub fn get_packet(&self, sbn: u32, esi: u32, count: u32, out: &mut [u8]) -> Result<usize> {
        let place = self.partition.block(sbn)?;
        let esis = packet_esis(place.source_symbols, esi, count.into())?;
        let layout = self.partition.layout(&place);
        let packet = prefix_mut(out, self.packet_len(count))?;
        let (header, symbols) = packet.split_at_mut(PayloadId::LEN);

        let lock = &self.blocks[sbn as usize];
        let in_object = self.object.as_ref().map(|object| &object.as_ref()[place.bytes()]);
        if (esi as usize) < place.source_symbols {
            let block = read(lock);
            let bytes = block.bytes_or(in_object, sbn)?;
            for (esi, symbol) in esis.zip(symbols.chunks_exact_mut(layout.symbol_size)) {
                layout.read(bytes, esi as usize, symbol);
            }
        } else {
            let is_ready = read(lock)
                .repair
                .as_ref()
                .map_or(Ok(false), |repair| repair.read(&esis, symbols))?;
            if !is_ready {
                let mut block = write(lock);
                let Block { bytes, repair } = &mut *block;
                let bytes = bytes
                    .as_ref()
                    .map(B::as_ref)
                    .or(in_object)
                    .ok_or(Error::BlockUnavailable(sbn))?;
                let repair = match repair {
                    Some(repair) => repair,
                    None => repair.insert(Repair::reusing(write(&self.spare).take())?),
                };
                repair.prepare(bytes, &layout, &esis, None)?;
                repair.read(&esis, symbols)?;
            }
        }
        header.copy_from_slice(&PayloadId { sbn: sbn as u16, esi: esi as u16 }.to_bytes());
        Ok(packet.len())
    }

    /// The length of a packet of `count` symbols.
    pub(crate) fn packet_len(&self, count: u32) -> u64 {
        PayloadId::LEN as u64 + u64::from(count) * u64::from(self.oti().symbol_size)
    }
}

impl<B: AsRef<[u8]>> Block<B> {
    fn bytes_or<'a>(&'a self, in_object: Option<&'a [u8]>, sbn: u32) -> Result<&'a [u8]> {
        let own = self.bytes.as_ref().map(B::as_ref);
        own.or(in_object).ok_or(Error::BlockUnavailable(sbn))
    }
}

impl<B> fmt::Debug for ObjectEncoder<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ObjectEncoder").field("oti", &self.partition.oti).finish_non_exhaustive()
    }
}
