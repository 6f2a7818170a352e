//! Copies from unaligned buffers to the slots of a strip.

use core::ops::Range;

use super::payload::{Inputs, Placements, Places};
use super::pieces::load_pieces;
use super::strip::{as_bytes_mut, as_slots_mut, line_start};
use super::vector::{Job, Vector, prefetch};
use super::{Kernel, LINE_BYTES, Line, Strip};
use crate::storage::Band;

/// How many symbols ahead the buffer is prefetched: its bytes are strided, and often not in cache.
const PREFETCH_DISTANCE: usize = 12;

impl Kernel {
    /// Copies `bytes` of some symbols to slots, with zeros for their padding. The rest of such a
    /// slot is unspecified, since whole lines are cheaper to copy than a tail.
    #[inline(never)]
    pub(super) fn load(self, inputs: &Inputs, bytes: Range<usize>, strip: &mut Strip) {
        let placements = inputs.placements;
        match &inputs.symbols {
            Places::Scattered(symbols) => {
                let source = Source::Scattered { symbols, start: bytes.start };
                self.run(Load { source, placements, strip });
            }
            Places::Block(block, layout) => {
                // SAFETY: it is an input, and loading writes no output.
                let buffer = unsafe { block.bytes() };
                let band = layout.bands(bytes.clone()).next().expect("a strip has bytes");
                if band.len == bytes.len() {
                    self.run(Load { source: Source::Band(buffer, band), placements, strip });
                } else {
                    load_pieces(layout, buffer, bytes, placements, strip);
                }
            }
        }
    }
}

/// Fills a slot with fewer bytes than it holds, and then zeros.
#[inline(never)]
pub(super) fn load_short(bytes: &[u8], slot: &mut [Line]) {
    slot[bytes.len() / LINE_BYTES..].fill(Line::ZERO);
    as_bytes_mut(slot)[..bytes.len()].copy_from_slice(bytes);
}

/// As `load_short`, for a slot whose last line may start early.
#[inline(never)]
fn load_short_slot(bytes: &[u8], slot: &mut [Line], last_line: usize) {
    load_short(bytes, slot);
    let usual_start = (slot.len() - 1) * LINE_BYTES;
    if last_line < usual_start {
        as_bytes_mut(slot).copy_within(last_line..last_line + LINE_BYTES, usual_start);
    }
}

/// Hints at the lines that the first `W` lines' worth of `bytes` ends in: the strip before has
/// fetched the one that it starts in. Past the buffer a hint could cost a walk of the page tables.
#[inline(always)]
fn prefetch_run<const W: usize>(bytes: &[u8]) {
    if let Some(byte) = bytes.get(LINE_BYTES - 1) {
        prefetch(byte, W * LINE_BYTES);
    }
}

/// Where a strip's bytes start in each symbol.
#[derive(Clone, Copy)]
enum Source<'a> {
    Band(&'a [u8], Band),
    Scattered { symbols: &'a [&'a [u8]], start: usize },
}

impl<'a> Source<'a> {
    /// From there to the end of the symbol's buffer. Empty if there is no such symbol.
    #[inline(always)]
    fn bytes(self, position: usize) -> &'a [u8] {
        let bytes = match self {
            Self::Band(buffer, band) => buffer.get(band.start + position * band.stride..),
            Self::Scattered { symbols, start } => {
                symbols.get(position).and_then(|symbol| symbol.get(start..))
            }
        };
        bytes.unwrap_or_default()
    }
}

/// Fills slots from the bytes that start them.
struct Load<'a, 'b> {
    source: Source<'a>,
    placements: Placements<'a>,
    strip: &'a mut Strip<'b>,
}

impl Job for Load<'_, '_> {
    fn width(&self) -> usize {
        self.strip.width
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        let Self { source, placements, strip } = self;
        let last_line = strip.last_line;
        assert!(last_line + 2 * LINE_BYTES > W * LINE_BYTES);
        let slots = as_slots_mut::<W>(strip.lines);
        placements.for_each(
            #[inline(always)]
            |position, slot| {
                prefetch_run::<W>(source.bytes(position + PREFETCH_DISTANCE));
                let bytes = source.bytes(position);
                if bytes.len() < last_line + LINE_BYTES {
                    return load_short_slot(bytes, &mut slots[slot], last_line);
                }
                for (index, line) in slots[slot].iter_mut().enumerate() {
                    let start = line_start::<W>(index, last_line);
                    // SAFETY: no line starts after the last, which was found to end within `bytes`.
                    // The caller vouches for the instruction set.
                    unsafe { V::load(&*bytes.as_ptr().add(start).cast()) }.store(line);
                }
            },
        );
    }
}
