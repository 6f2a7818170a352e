//! From an object to its packets.

use alloc::boxed::Box;
use core::fmt;
use core::ops::Range;

use super::lap::{Lap, LapProgress};
use super::packet::packet_esis;
use super::partition::Partition;
use super::repair::{Repair, RunMaker};
use super::{Chooser, Laps, Oti, PayloadId};
use crate::kernel::{copy_forward, read_symbol};
use crate::storage::{Account, Buffer, Layout, prefix_mut};
use crate::system::Lock;
use crate::{Error, Result};

struct Block<B> {
    /// Supplied on its own, rather than as part of the whole object.
    bytes: Option<B>,
    repair: Option<Box<Repair>>,
}

/// Makes the packets of an object: lap after lap with [`next_packet`](Self::next_packet), or any
/// of them in any order with [`get_packet`](Self::get_packet), for which threads may share it.
///
/// ```
/// use raptor::{ObjectDecoder, ObjectEncoder};
///
/// let object = vec![7; 50_000];
/// let mut encoder = ObjectEncoder::new_simple(&object, 1400, 0.2, 1e-6)?;
/// let (mut decoder, mut packet) = (ObjectDecoder::new(encoder.oti())?, [0; 1404]);
/// while let Some(len) = encoder.next_packet(&mut packet)? {
///     if encoder.progress().sent % 5 != 0 {
///         decoder.add_packet(&packet[..len])?;
///     }
/// }
/// assert!(decoder.decode()?);
/// # Ok::<(), raptor::Error>(())
/// ```
///
/// A block is solved when its first repair symbol is wanted, and holds memory until
/// [`release_block`](Self::release_block): under half its size if it is large and only its first
/// repair symbols are wanted, and otherwise about as much as an [`Encoder`](crate::Encoder). `B` holds bytes: a slice,
/// a `Vec<u8>` or a mapped file.
pub struct ObjectEncoder<B> {
    partition: Partition,
    object: Option<B>,
    blocks: Buffer<Lock<Block<B>>>,
    /// The last block released. Fresh memory would cost the next as much again in page faults.
    spare: Lock<Option<Box<Repair>>>,
    /// A thread takes it while it makes a run. One that finds none makes its own, and never waits.
    run_maker: Lock<Option<Box<RunMaker>>>,
    lap: Lap,
}

impl<B: AsRef<[u8]>> ObjectEncoder<B> {
    /// A sender that is ready for [`next_packet`](Self::next_packet), with at most `payload_size`
    /// bytes of symbols in a packet. One lap fails with a chance of at most `failure`, when each
    /// packet is lost independently with a chance of `loss`.
    ///
    /// It takes the OTI from a [`Chooser`] with no limits, and sets [`Laps::Same`] and the
    /// protection. The receiver needs that [`oti`](Self::oti).
    pub fn new_simple(object: B, payload_size: usize, loss: f64, failure: f64) -> Result<Self> {
        let len = object.as_ref().len() as u64;
        let chosen = Chooser::new(payload_size, loss, failure).choose(len)?;
        let mut encoder = Self::new(&chosen.oti, object)?;
        encoder.set_laps(Laps::Same);
        encoder.set_protection(chosen.symbols_per_packet, loss, failure)?;
        Ok(encoder)
    }

    /// For a whole object, which must be F bytes long.
    pub fn new(oti: &Oti, object: B) -> Result<Self> {
        oti.validate_for(object.as_ref())?;
        Ok(Self { object: Some(object), ..Self::new_blockwise(oti)? })
    }

    /// For an object whose bytes come a block at a time, through [`set_block`](Self::set_block).
    pub fn new_blockwise(oti: &Oti) -> Result<Self> {
        let partition = Partition::new(oti)?;
        let mut blocks = Buffer::with_capacity(&Account::UNCOUNTED, partition.block_count())?;
        blocks.extend(
            (0..partition.block_count()).map(|_| Lock::new(Block { bytes: None, repair: None })),
        );
        Ok(Self {
            partition,
            object: None,
            blocks,
            spare: Lock::new(None),
            run_maker: Lock::new(None),
            lap: Lap::new(&partition),
        })
    }

    /// Swaps the whole object for another holder of the same bytes.
    pub(crate) fn replace_object(&mut self, object: B) {
        self.object = Some(object);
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
        *self.blocks[sbn as usize].write() = Block { bytes: Some(bytes), repair: None };
        Ok(())
    }

    /// Gives up a block's memory, and gives back any bytes from [`set_block`](Self::set_block).
    /// One block's worth is kept for the next to be solved. A block of a whole object is solved
    /// again if it is wanted again.
    pub fn release_block(&self, sbn: u32) -> Result<Option<B>> {
        self.partition.block(sbn)?;
        let mut block = self.blocks[sbn as usize].write();
        if let Some(repair) = block.repair.take() {
            *self.spare.write() = Some(repair);
        }
        Ok(block.bytes.take())
    }

    /// Writes a packet to the start of `out` and returns its length: the FEC Payload ID, then
    /// `count` whole symbols from `esi`, which must be all source or all repair symbols.
    pub fn get_packet(&self, sbn: u32, esi: u32, count: u32, out: &mut [u8]) -> Result<usize> {
        self.write_packet(sbn, self.checked_esis(sbn, esi, count)?, None, out)
    }

    /// Writes the symbols of such a packet to the start of `out`, with no FEC Payload ID.
    pub fn get_symbols(&self, sbn: u32, esi: u32, count: u32, out: &mut [u8]) -> Result<()> {
        let esis = self.checked_esis(sbn, esi, count)?;
        self.write_symbols(
            sbn,
            esis,
            None,
            prefix_mut(out, self.packet_len(count) - PayloadId::LEN as u64)?,
        )
    }

    #[inline]
    fn checked_esis(&self, sbn: u32, esi: u32, count: u32) -> Result<Range<u32>> {
        packet_esis(self.partition.block(sbn)?.source_symbols, esi, count.into())
    }

    #[inline]
    fn write_packet(
        &self,
        sbn: u32,
        esis: Range<u32>,
        run_end: Option<u32>,
        out: &mut [u8],
    ) -> Result<usize> {
        let id = PayloadId { sbn: sbn as u16, esi: esis.start as u16 };
        let packet = prefix_mut(out, self.packet_len(esis.len() as u32))?;
        let (header, symbols) = packet.split_at_mut(PayloadId::LEN);
        self.write_symbols(sbn, esis, run_end, symbols)?;
        header.copy_from_slice(&id.to_bytes());
        Ok(packet.len())
    }

    /// `run_end` is the ESI up to which symbols will be wanted in order, if that is known.
    fn write_symbols(
        &self,
        sbn: u32,
        esis: Range<u32>,
        run_end: Option<u32>,
        out: &mut [u8],
    ) -> Result<()> {
        let place = self.partition.block(sbn)?;
        let layout = self.partition.layout(&place);
        let block = &self.blocks[sbn as usize];
        let in_object = self.object.as_ref().map(|object| &object.as_ref()[place.bytes()]);
        if (esis.start as usize) < place.source_symbols {
            read_source(bytes_or(&block.read().bytes, in_object, sbn)?, &layout, esis, out);
            return Ok(());
        }
        if let Some(repair) = &block.read().repair {
            if repair.read(&layout, &esis, out)? {
                return Ok(());
            }
        }
        let Block { bytes, repair } = &mut *block.write();
        let bytes = bytes_or(bytes, in_object, sbn)?;
        let repair = match repair {
            Some(repair) => repair,
            None => repair.insert(Repair::following(self.spare.write().take())?),
        };
        let kept_maker = self.run_maker.write().take();
        let mut maker = kept_maker.map_or_else(|| RunMaker::new(self.blocks.len()), Ok)?;
        let prepared = repair.prepare(bytes, &layout, &esis, run_end, &mut maker);
        *self.run_maker.write() = Some(maker);
        prepared?;
        repair.read(&layout, &esis, out).map(drop)
    }

    /// Has [`next_packet`](Self::next_packet) send packets of `symbols_per_packet`, and enough
    /// repair that the object fails with a chance of at most `failure` after any one lap, when each
    /// packet is lost independently with a chance of `loss`. Blocks of under 4 symbols are
    /// repeated. It does not allow for a receiver's [`set_check`](crate::ObjectDecoder::set_check).
    ///
    /// Like the other settings, it applies at once between laps, and otherwise from the next.
    pub fn set_protection(
        &mut self,
        symbols_per_packet: u32,
        loss: f64,
        failure: f64,
    ) -> Result<()> {
        self.lap.set_protection(symbols_per_packet, loss, failure)
    }

    /// As [`set_protection`](Self::set_protection), but with `percent` of each block's K in repair
    /// symbols, rounded up to whole packets. The default is packets of one symbol, and no repair.
    pub fn set_repair_percent(&mut self, symbols_per_packet: u32, percent: f64) -> Result<()> {
        self.lap.set_repair_percent(symbols_per_packet, percent)
    }

    /// Says what the laps after the first hold. [`Laps::Same`] also makes the first one shorter
    /// under [`set_protection`](Self::set_protection), which may be called before or after.
    pub fn set_laps(&mut self, laps: Laps) {
        self.lap.set_laps(laps);
    }

    /// Has up to this many consecutive blocks take turns, a packet each, so that a burst of losses
    /// is spread over them. The default is 1.
    pub fn set_interleaving(&mut self, blocks: u32) -> Result<()> {
        self.lap.set_interleaving(blocks)
    }

    /// Writes the lap's next packet to the start of `out` and returns its length, or returns `None`
    /// once when the lap is over.
    ///
    /// The first lap is each block's source packets and then its repair packets. Later laps are as
    /// long. Under [`Laps::Fresh`] they are repair symbols that were never sent, until the ESIs run
    /// out and start over.
    /// A block is released after its last packet of a lap. If one that must be supplied is due, the
    /// error is [`Error::BlockUnavailable`], and the call can be made again after
    /// [`set_block`](Self::set_block).
    pub fn next_packet(&mut self, out: &mut [u8]) -> Result<Option<usize>> {
        let mut len = None;
        if let Some(packet) = self.lap.next() {
            len = Some(self.write_packet(packet.sbn, packet.esis, Some(packet.run_end), out)?);
            if packet.is_last_of_block {
                self.release_block(packet.sbn)?;
            }
        }
        self.lap.advance();
        Ok(len)
    }

    /// How far the lap has come, and how long it is.
    pub fn progress(&self) -> LapProgress {
        self.lap.progress()
    }

    /// The length of the lap's next packet, or 0 at its end.
    pub(crate) fn next_packet_len(&self) -> u64 {
        self.lap.next().map_or(0, |packet| self.packet_len(packet.esis.len() as u32))
    }

    /// The length of a packet of `count` symbols.
    pub(crate) fn packet_len(&self, count: u32) -> u64 {
        PayloadId::LEN as u64 + u64::from(count) * u64::from(self.oti().symbol_size)
    }
}

/// Fills `out` with some of a block's source symbols.
#[inline]
fn read_source(block: &[u8], layout: &Layout, esis: Range<u32>, out: &mut [u8]) {
    let start = esis.start as usize * layout.symbol_size;
    match block.get(start..start + out.len()) {
        Some(run) if layout.is_contiguous() => copy_forward(out, run),
        _ => {
            for (esi, symbol) in esis.zip(out.chunks_exact_mut(layout.symbol_size)) {
                read_symbol(layout, block, esi as usize, symbol);
            }
        }
    }
}

/// A block's own bytes, or else its part of the object.
fn bytes_or<'a>(
    own: &'a Option<impl AsRef<[u8]>>,
    in_object: Option<&'a [u8]>,
    sbn: u32,
) -> Result<&'a [u8]> {
    own.as_ref().map(AsRef::as_ref).or(in_object).ok_or(Error::BlockUnavailable(sbn))
}

impl<B> fmt::Debug for ObjectEncoder<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ObjectEncoder").field("oti", &self.partition.oti).finish_non_exhaustive()
    }
}
