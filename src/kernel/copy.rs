//! Copies between unaligned buffers and the slots of a strip.

use std::ops::Range;

use super::strip::{as_bytes, as_bytes_mut, as_slots, as_slots_mut};
use super::vector::{Job, Vector, prefetch};
use super::{Kernel, LINE_BYTES, Line, Strip};

/// How many moves ahead the buffer is prefetched: its bytes are strided, and often not in cache.
pub(super) const PREFETCH_DISTANCE: usize = 8;

/// Pairs the symbol at `position` in a buffer with a slot.
#[derive(Clone, Copy)]
pub(crate) struct Move {
    pub position: u16,
    pub slot: u16,
}

/// The same run of bytes in each symbol of a buffer, and its place in a slot.
#[derive(Clone, Copy)]
pub(crate) struct Band {
    /// Where the run of position 0 starts in the buffer.
    pub start: usize,
    /// The distance between the runs of neighbouring positions.
    pub stride: usize,
    pub len: usize,
    /// Where the run starts in a slot.
    pub slot_offset: usize,
}

impl Band {
    #[inline(always)]
    fn offset(&self, position: u16) -> usize {
        self.start + usize::from(position) * self.stride
    }

    #[inline(always)]
    pub(super) fn prefetch<const W: usize>(&self, buffer: &[u8], position: Option<u16>) {
        if let Some(position) = position {
            // One more, for the line that an unaligned run spills into.
            prefetch(buffer.as_ptr().wrapping_add(self.offset(position)), W * LINE_BYTES + 1);
        }
    }

    /// A whole slot's worth of bytes from the start of a run. Where the buffer ends too soon,
    /// they are copied to `spare` and padded with zeros.
    #[inline(always)]
    pub(super) fn lines<'a, const W: usize>(
        &self,
        buffer: &'a [u8],
        position: u16,
        spare: &'a mut [Line; W],
    ) -> impl Iterator<Item = &'a [u8; LINE_BYTES]> + Clone {
        let rest = buffer.get(self.offset(position)..).unwrap_or_default();
        let bytes = rest.get(..W * LINE_BYTES).unwrap_or_else(|| padded(rest, spare));
        bytes[..W * LINE_BYTES].chunks_exact(LINE_BYTES).filter_map(|line| line.first_chunk())
    }

    /// The run's place in the buffer and in the slot, cut off where the buffer ends.
    #[inline(always)]
    fn ranges(&self, position: u16, buffer_len: usize) -> (Range<usize>, Range<usize>) {
        let start = self.offset(position).min(buffer_len);
        let len = self.len.min(buffer_len - start);
        (start..start + len, self.slot_offset..self.slot_offset + len)
    }
}

#[cold]
fn padded<'a>(bytes: &[u8], spare: &'a mut [Line]) -> &'a [u8] {
    spare.fill(Line::ZERO);
    as_bytes_mut(spare)[..bytes.len()].copy_from_slice(bytes);
    as_bytes(spare)
}

impl Kernel {
    /// Copies a band into slots, with zeros for what lies past the buffer's end.
    pub(crate) fn load(self, buffer: &[u8], band: Band, moves: &[Move], strip: &mut Strip) {
        self.run(Load { buffer, band, moves, strip });
    }

    /// Copies slots into a band, as far as the buffer goes.
    pub(crate) fn store(self, strip: &Strip, moves: &[Move], band: Band, buffer: &mut [u8]) {
        self.run(Store { buffer, band, moves, strip });
    }
}

/// Copies at most `W` lines without calling `memcpy`, unless there is less than one.
///
/// # Safety
/// The CPU must have `V`'s instruction set.
#[inline(always)]
unsafe fn copy<V: Vector, const W: usize>(from: &[u8], to: &mut [u8]) {
    let Some(last) = from.len().checked_sub(LINE_BYTES) else {
        return to.copy_from_slice(from);
    };
    for line in 0..W {
        // Lines that would pass the end overlap the one before.
        let at = last.min(line * LINE_BYTES);
        if let (Some(from), Some(to)) = (from[at..].first_chunk(), to[at..].first_chunk_mut()) {
            // SAFETY: the caller vouches for the instruction set.
            unsafe { V::load(from) }.store(to);
        }
    }
}

struct Load<'a, 'b> {
    buffer: &'a [u8],
    band: Band,
    moves: &'a [Move],
    strip: &'a mut Strip<'b>,
}

impl Job for Load<'_, '_> {
    fn width(&self) -> usize {
        self.strip.width
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        let Self { buffer, band, moves, strip } = self;
        let slots = as_slots_mut::<W, _>(strip.lines);
        for (i, step) in moves.iter().enumerate() {
            band.prefetch::<W>(buffer, moves.get(i + PREFETCH_DISTANCE).map(|step| step.position));
            let (in_buffer, in_slot) = band.ranges(step.position, buffer.len());
            let slot = as_bytes_mut(&mut slots[usize::from(step.slot)]);
            if in_slot.len() < band.len {
                slot[in_slot.end..band.slot_offset + band.len].fill(0);
            }
            // SAFETY: the caller vouches for the instruction set.
            unsafe { copy::<V, W>(&buffer[in_buffer], &mut slot[in_slot]) };
        }
    }
}

struct Store<'a, 'b> {
    buffer: &'a mut [u8],
    band: Band,
    moves: &'a [Move],
    strip: &'a Strip<'b>,
}

impl Job for Store<'_, '_> {
    fn width(&self) -> usize {
        self.strip.width
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        let slots = as_slots::<W>(self.strip.lines);
        for step in self.moves {
            let (in_buffer, in_slot) = self.band.ranges(step.position, self.buffer.len());
            let slot = as_bytes(&slots[usize::from(step.slot)]);
            // SAFETY: the caller vouches for the instruction set.
            unsafe { copy::<V, W>(&slot[in_slot], &mut self.buffer[in_buffer]) };
        }
    }
}
