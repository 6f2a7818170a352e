//! Copies between unaligned buffers and the slots of a strip.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr;

use super::strip::{as_bytes, as_bytes_mut, as_slots, as_slots_mut};
use super::vector::{Accumulator, Job, Vector, keep_loop, prefetch};
use super::{Kernel, LINE_BYTES, Line, Strip};
use crate::schedule::{Move, Program};
use crate::storage::{Band, Layout};

/// How many symbols ahead the buffer is prefetched: its bytes are strided, and often not in cache.
const PREFETCH_DISTANCE: usize = 12;

/// From `LINE_BYTES - n` on, a line of this is zeros for its first `n` bytes and then ones.
static MASKS: [[u8; LINE_BYTES]; 2] = [[0; LINE_BYTES], [0xFF; LINE_BYTES]];

/// Which symbols of a buffer go to which slots.
#[derive(Clone, Copy)]
pub(super) enum Moves<'a> {
    /// Each of the first so many to the slot with its own number.
    First(usize),
    Listed(&'a [Move]),
}

impl Moves<'_> {
    /// Calls `visit` with each position and its slot, and the position that comes a while later.
    #[inline(always)]
    fn for_each(self, mut visit: impl FnMut(usize, usize, usize)) {
        let (count, listed) = match self {
            Self::First(count) => (count, &[][..]),
            Self::Listed(moves) => (moves.len(), moves),
        };
        for index in 0..count {
            let step = listed.get(index);
            let (position, slot) =
                step.map_or((index, index), |step| (step.position.into(), step.slot.into()));
            visit(position, slot, position + PREFETCH_DISTANCE);
        }
    }
}

impl Kernel {
    /// Copies `bytes` of some symbols to slots, with zeros for their padding. The rest of such a
    /// slot is unspecified, since whole lines are cheaper to copy than a tail.
    #[inline]
    pub(super) fn load(
        self,
        (buffer, layout): (&[u8], &Layout),
        bytes: Range<usize>,
        moves: Moves,
        strip: &mut Strip,
    ) {
        // SAFETY: `load_into` only ever writes initialised lines.
        let lines = unsafe { &mut *(ptr::from_mut(strip.lines) as *mut [MaybeUninit<Line>]) };
        self.load_into((buffer, layout), bytes, moves, lines, strip.width);
    }

    /// As `load`. It initialises the whole of each slot that `moves` names, and no other.
    pub(super) fn load_into(
        self,
        (buffer, layout): (&[u8], &Layout),
        bytes: Range<usize>,
        moves: Moves,
        lines: &mut [MaybeUninit<Line>],
        width: usize,
    ) {
        let mut bands = layout.bands(bytes);
        let band = bands.next().expect("a strip has bytes");
        self.run(Load { buffer, band, moves, lines, width });
        bands.for_each(|band| self.run(Overlay { buffer, band, moves, lines, width }));
    }

    /// With whole vectors, which neither `fill` nor `memset` would use.
    #[inline]
    pub(super) fn zero(self, lines: &mut [MaybeUninit<Line>]) {
        self.run(Zero(lines));
    }

    /// Writes sums of slots to `bytes` of some symbols, as far as the buffer goes.
    #[inline]
    pub(super) fn store(
        self,
        strip: &Strip,
        sums: &Program,
        bytes: Range<usize>,
        (buffer, layout): (&mut [u8], &Layout),
    ) {
        self.run(Store { buffer, bands: layout.bands(bytes), sums, strip });
    }
}

/// `W` lines of a buffer from `start`. Where it ends too soon, they are a padded copy in `spare`.
#[inline(always)]
fn lines_at<'a, const W: usize>(
    buffer: &'a [u8],
    start: usize,
    spare: &'a mut [Line; W],
) -> impl Iterator<Item = &'a [u8; LINE_BYTES]> {
    let whole = buffer.get(start..start + W * LINE_BYTES);
    let bytes = whole.unwrap_or_else(|| padded(buffer.get(start..).unwrap_or_default(), spare));
    bytes[..W * LINE_BYTES].chunks_exact(LINE_BYTES).filter_map(|line| line.first_chunk())
}

/// Hints at the lines that `W` lines' worth from `start` ends in: the strip before has fetched the
/// one that it starts in. Past the buffer a hint could cost a walk of the page tables.
#[inline(always)]
fn prefetch_run<const W: usize>(buffer: &[u8], start: usize) {
    if let Some(byte) = buffer.get(start + LINE_BYTES - 1) {
        prefetch(byte, W * LINE_BYTES);
    }
}

#[cold]
fn padded<'a>(bytes: &[u8], spare: &'a mut [Line]) -> &'a [u8] {
    spare.fill(Line::ZERO);
    as_bytes_mut(spare)[..bytes.len()].copy_from_slice(bytes);
    as_bytes(spare)
}

/// Fills slots from the band that starts them.
struct Load<'a> {
    buffer: &'a [u8],
    band: Band,
    moves: Moves<'a>,
    lines: &'a mut [MaybeUninit<Line>],
    width: usize,
}

impl Job for Load<'_> {
    fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        let Self { buffer, band: Band { start, stride, .. }, moves, lines, .. } = self;
        let (slots, mut spare) = (as_slots_mut::<W, _>(lines), [Line::ZERO; W]);
        moves.for_each(
            #[inline(always)]
            |position, slot, later| {
                prefetch_run::<W>(buffer, start + later * stride);
                let symbol = lines_at(buffer, start + position * stride, &mut spare);
                for (line, bytes) in slots[slot].iter_mut().zip(symbol) {
                    line.write(Line(*bytes));
                }
            },
        );
    }
}

/// Writes a later band, from another sub-block, over the end of slots that `Load` has filled.
struct Overlay<'a> {
    buffer: &'a [u8],
    band: Band,
    moves: Moves<'a>,
    lines: &'a mut [MaybeUninit<Line>],
    width: usize,
}

impl Job for Overlay<'_> {
    /// The lines that the band touches, rather than the slot's.
    fn width(&self) -> usize {
        (self.band.offset % LINE_BYTES + self.band.len).div_ceil(LINE_BYTES)
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        let Self { buffer, band, moves, lines, width } = self;
        let (first_line, kept) = (band.offset / LINE_BYTES, band.offset % LINE_BYTES);
        let Some(mask) = MASKS.as_flattened()[LINE_BYTES - kept..].first_chunk() else { return };
        // Reading from `kept` bytes early lines the band up. Earlier sub-blocks lie there.
        let (start, mut spare) = (band.start - kept, [Line::ZERO; W]);
        moves.for_each(
            #[inline(always)]
            |position, slot, later| {
                prefetch_run::<W>(buffer, start + later * band.stride);
                let symbol = lines_at(buffer, start + position * band.stride, &mut spare);
                let touched = &mut lines[slot * width + first_line..][..W];
                for (index, (line, bytes)) in touched.iter_mut().zip(symbol).enumerate() {
                    // SAFETY: `Load` ran on the same moves, and the caller vouches for the
                    // instruction set.
                    unsafe {
                        let Line(line) = line.assume_init_mut();
                        let (old, new) = (V::load(line), V::load(bytes));
                        let merged = old.xor(old.xor(new).and(V::load(mask)));
                        if index == 0 { merged } else { new }.store(line);
                    }
                }
            },
        );
    }
}

struct Zero<'a>(&'a mut [MaybeUninit<Line>]);

impl Job for Zero<'_> {
    fn width(&self) -> usize {
        1
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        for line in self.0 {
            line.write(Line::ZERO);
            keep_loop();
        }
    }
}

struct Store<'a, 'b, B> {
    buffer: &'a mut [u8],
    bands: B,
    sums: &'a Program,
    strip: &'a Strip<'b>,
}

impl<B: Iterator<Item = Band> + Clone> Job for Store<'_, '_, B> {
    fn width(&self) -> usize {
        self.strip.width
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        let Self { buffer, bands, sums, strip } = self;
        // SAFETY: the caller vouches for the instruction set.
        let (slots, zero) = (as_slots::<W>(strip.lines), unsafe { Accumulator::<V, W>::zero() });
        let whole = bands.clone().next().filter(|band| band.len == W * LINE_BYTES);
        for (_, terms, mut records) in sums.runs() {
            while let Some((record, rest)) = records.split_at_checked(1 + terms) {
                let (position, mut total) = (usize::from(record[0]), zero);
                for &term in &record[1..] {
                    total.add(&slots[usize::from(term)]);
                }
                let start = whole.map(|band| band.start + position * band.stride);
                match start.and_then(|start| buffer.get_mut(start..start + W * LINE_BYTES)) {
                    Some(to) => total.store(
                        to.chunks_exact_mut(LINE_BYTES).filter_map(|line| line.first_chunk_mut()),
                    ),
                    None => scatter(as_bytes(&total.to_lines()), bands.clone(), position, buffer),
                }
                records = rest;
            }
        }
    }
}

/// Copies a slot's bytes to the bands of one symbol, as far as the buffer goes.
#[inline(never)]
fn scatter(slot: &[u8], bands: impl Iterator<Item = Band>, position: usize, buffer: &mut [u8]) {
    for band in bands {
        let to = buffer.get_mut(band.start + position * band.stride..).unwrap_or_default();
        let len = band.len.min(to.len());
        to[..len].copy_from_slice(&slot[band.offset..][..len]);
    }
}
