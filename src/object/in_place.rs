//! Decoding an object in the caller's buffer: lending it, sharing it, and resuming from it.

use alloc::vec::Vec;
use core::num::NonZeroUsize;
use core::ops::Range;
use core::ptr::NonNull;

use super::blocks::{BlockState, Share};
use super::ranges::symbols_touching;
use super::{ObjectDecoder, Oti};
use crate::block::OpenBlocks;
use crate::storage::{LentBuffer, prefix_mut};
use crate::{Error, Outcome, Result};

impl<'a> ObjectDecoder<'a> {
    /// Decodes in place, in the first F bytes of `buffer`. Call it before the first packet.
    ///
    /// Source symbols go straight to their final place. Repair symbols wait in the gaps until
    /// their block is complete.
    pub fn set_buffer(&mut self, buffer: &'a mut [u8]) -> Result<()> {
        self.lend(prefix_mut(buffer, self.oti().transfer_length)?.into())
    }

    /// Gives back the F bytes of [`set_buffer`](Self::set_buffer), if there are any. The decoder's
    /// symbols were in them, so it then starts the object afresh.
    pub fn take_buffer(&mut self) -> Option<&'a mut [u8]> {
        if !self.blocks.has_buffer_to_itself() {
            return None;
        }
        (0..self.oti().source_blocks).for_each(|sbn| self.receiver.forget(sbn.into()));
        self.blocks.take_buffer().map(LentBuffer::into_slice)
    }

    /// Makes decoders that work in place in one buffer, each on a thread of its own if need be.
    ///
    /// Block `sbn` belongs to decoder `sbn % decoders`, and is released in the others. None of them
    /// sees the whole object, so count the blocks that they complete. The buffer
    /// is the caller's again when all are dropped.
    ///
    /// ```
    /// use raptor::{ObjectDecoder, ObjectEncoder, Oti, Outcome};
    ///
    /// let oti = Oti {
    ///     transfer_length: 60_000, symbol_size: 100, source_blocks: 6, sub_blocks: 1, alignment: 4,
    /// };
    /// let (object, mut copy) = (vec![7; 60_000], vec![0; 60_000]);
    /// let encoder = &ObjectEncoder::new(&oti, &object)?;
    /// let decoders = ObjectDecoder::sharing_buffer(&oti, &mut copy, 2.try_into().unwrap())?;
    /// std::thread::scope(|scope| {
    ///     for (first, mut decoder) in (0..).zip(decoders) {
    ///         scope.spawn(move || {
    ///             for sbn in (first..6).step_by(2) {
    ///                 let mut packet = [0; 104];
    ///                 (20..).find(|&esi| {
    ///                     encoder.get_packet(sbn, esi, 1, &mut packet).unwrap();
    ///                     decoder.add_packet(&packet) == Ok(Outcome::BlockComplete)
    ///                 });
    ///             }
    ///         });
    ///     }
    /// });
    /// assert!(copy == object);
    /// # Ok::<(), raptor::Error>(())
    /// ```
    #[allow(unsafe_code)]
    pub fn sharing_buffer(
        oti: &Oti,
        buffer: &'a mut [u8],
        decoders: NonZeroUsize,
    ) -> Result<Vec<Self>> {
        oti.validate()?;
        let buffer = NonNull::from(prefix_mut(buffer, oti.transfer_length)?);
        let decoders = decoders.get();
        let mut all = Vec::new();
        all.try_reserve_exact(decoders).map_err(|_| Error::OutOfMemory)?;
        for index in 0..decoders {
            let mut decoder = Self::new(oti)?;
            // SAFETY: the buffer is borrowed exclusively for `'a`. A decoder makes slices only of
            // the blocks in its share, no two shares have a block in common, and `take_buffer`
            // refuses a decoder that has a share.
            decoder.lend(unsafe { LentBuffer::from_raw(buffer.cast(), buffer.len()) })?;
            decoder.blocks.keep_to(Share { index, decoders });
            all.push(decoder);
        }
        Ok(all)
    }

    /// `buffer` must be F bytes long.
    pub(crate) fn lend(&mut self, buffer: LentBuffer<'a>) -> Result<()> {
        self.blocks.lend(buffer)
    }

    pub(crate) fn lent(&self) -> Option<&LentBuffer<'a>> {
        self.blocks.lent()
    }

    /// Takes a block's bytes to be in the buffer already, from an earlier decoder, except for the
    /// `missing` ranges that it listed. Nothing is copied. Call it before the block's first symbol,
    /// and add the block's saved repair packets straight after it.
    ///
    /// The bytes are taken on trust: compare them with a checksum from the time of the save first.
    /// `raptor_object_decoder_resume_block` in `raptor.h` has the rules for a save.
    pub fn resume_block(
        &mut self,
        sbn: u32,
        missing: impl IntoIterator<Item = Range<u64>>,
    ) -> Result<Outcome> {
        let block = self.blocks.partition.block(sbn)?;
        let layout = self.blocks.partition.layout(&block);
        self.lent().ok_or(Error::NoBuffer)?;
        match self.blocks.state(sbn) {
            BlockState::Untouched => {}
            BlockState::Open(_) => return Err(Error::AlreadyStarted),
            _ => return Ok(Outcome::Unneeded),
        }
        self.blocks.turn_to(sbn);
        self.blocks.admission.resuming = Some(sbn);
        let opened = self.receiver.allocate(&mut self.blocks, sbn, &mut |blocks| blocks.open(sbn));
        opened.inspect_err(|_| self.blocks.admission.resuming = None)?;
        let symbols = &mut self.blocks.block(sbn).symbols;
        let assumed = symbols
            .assume_in_place(|name| symbols_touching(missing.into_iter(), &block, &layout, name));
        if assumed.is_err() || symbols.count() == 0 {
            self.blocks.close(sbn);
            return assumed.map(|()| Outcome::Stored);
        }
        // With source symbols alone, this needs no memory.
        Ok(if self.receiver.finish(&mut self.blocks, sbn)? {
            self.completion()
        } else {
            Outcome::Stored
        })
    }
}
