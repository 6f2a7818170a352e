//! Sums of a strip's slots, written to unaligned buffers.

use core::iter;
use core::ops::Range;

use super::payload::{Output, Outputs, Span};
use super::pieces::{Move, copy_pieces};
use super::strip::{as_bytes, as_slots};
use super::vector::{Accumulator, Job, Vector, prefetch};
use super::{Kernel, LINE_BYTES, Strip};
use crate::schedule::Program;
use crate::storage::Band;

/// How many results ahead their bytes are prefetched: they are strided, and often not in cache.
const PREFETCH_DISTANCE: usize = 6;

impl Kernel {
    /// Writes `bytes` of each result. No slice of an input may be alive.
    #[inline]
    pub(super) fn store(
        self,
        strip: &Strip,
        sums: &Program,
        bytes: Range<usize>,
        outputs: &Outputs,
        symbol_size: usize,
    ) {
        self.run(Store { strip, sums, destination: Destination::new(outputs, bytes, symbol_size) });
    }
}

/// A strip's part of the results.
pub(super) struct Destination<'a> {
    outputs: &'a Outputs<'a>,
    bytes: Range<usize>,
    symbol_size: usize,
}

impl<'a> Destination<'a> {
    #[inline]
    pub fn new(outputs: &'a Outputs<'a>, bytes: Range<usize>, symbol_size: usize) -> Self {
        Self { outputs, bytes, symbol_size }
    }

    /// Finds where the strip starts in each of the first results, which must not be written in place.
    /// Each has room for the strip.
    #[inline]
    pub fn find_starts(&self, starts: &mut [*mut u8]) {
        match *self.outputs {
            Outputs::InPlace(..) => unreachable!("such a result may be cut short"),
            Outputs::Run(run) => {
                assert!(starts.len() * self.symbol_size <= run.len);
                for (index, start) in starts.iter_mut().enumerate() {
                    *start = run.start.wrapping_add(index * self.symbol_size + self.bytes.start);
                }
            }
            Outputs::Scattered(outputs) => {
                assert!(starts.len() <= outputs.len());
                for (start, Output(span)) in starts.iter_mut().zip(outputs) {
                    assert!(self.bytes.end <= span.len);
                    *start = span.start.wrapping_add(self.bytes.start);
                }
            }
        }
    }

    /// From the strip's start in one result to the end of that result's buffer. `first_band` is
    /// that of a block.
    #[inline(always)]
    fn span(&self, index: usize, position: usize, first_band: Band) -> Span<'_> {
        match self.outputs {
            Outputs::InPlace(block, _) => {
                block.after(first_band.start + position * first_band.stride)
            }
            Outputs::Run(run) => run.after(index * self.symbol_size + self.bytes.start),
            Outputs::Scattered(outputs) => outputs[index].0.after(self.bytes.start),
        }
    }

    /// The span of a result that comes a while after this one, if that is known. A block that is
    /// written in place has mostly just been read.
    #[inline(always)]
    fn later_span(&self, index: usize) -> Option<Span<'_>> {
        let later = index + PREFETCH_DISTANCE;
        match self.outputs {
            Outputs::InPlace(..) => None,
            Outputs::Run(run) => Some(run.after(later * self.symbol_size + self.bytes.start)),
            Outputs::Scattered(outputs) => Some(outputs.get(later)?.0.after(self.bytes.start)),
        }
    }

    /// The bytes at the strip's start that are one run in every result.
    #[inline(always)]
    fn first_band(&self) -> Band {
        match self.outputs {
            Outputs::InPlace(_, layout) => {
                layout.bands(self.bytes.clone()).next().expect("a strip has bytes")
            }
            _ => Band { start: 0, stride: 0, len: self.bytes.len(), offset: 0 },
        }
    }

    /// Writes a result that is not a whole slot in one run.
    #[inline(never)]
    pub fn write_in_parts(&self, slot: &[u8], index: usize, position: usize) {
        let write = |band: Band| {
            let to = self.span(index, position, band);
            let from = &slot[band.offset..][..band.len.min(to.len)];
            let piece = Move { from: from.as_ptr(), to: to.start, upcoming: to.start };
            // SAFETY: an output's span is writable, and has room for `from`.
            unsafe { copy_pieces(from.len(), iter::once(piece)) };
        };
        match self.outputs {
            Outputs::InPlace(_, layout) => layout.bands(self.bytes.clone()).for_each(write),
            _ => write(self.first_band()),
        }
    }
}

struct Store<'a, 'b> {
    strip: &'a Strip<'b>,
    sums: &'a Program,
    destination: Destination<'a>,
}

impl Job for Store<'_, '_> {
    fn width(&self) -> usize {
        self.strip.width
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        let Self { strip, sums, destination } = self;
        // SAFETY: the caller vouches for the instruction set.
        let zero = unsafe { Accumulator::<V, W>::zero() };
        let slots = as_slots::<W>(strip.lines);
        let band = destination.first_band();
        let mut index = 0;
        for (_, terms, mut records) in sums.runs() {
            while let Some((record, rest)) = records.split_at_checked(1 + terms) {
                if let Some(later) = destination.later_span(index).filter(|later| later.len > 0) {
                    prefetch(later.start, W * LINE_BYTES);
                }
                let mut total = zero;
                for &term in &record[1..] {
                    total.add(&slots[usize::from(term)]);
                }
                let position = usize::from(record[0]);
                let to = destination.span(index, position, band);
                if band.len.min(to.len) >= strip.last_line + LINE_BYTES {
                    // SAFETY: an output's span is writable, and this one has room for a slot.
                    unsafe { total.write(to.start, strip.last_line) };
                } else {
                    let lines = total.to_bytes(strip.last_line);
                    destination.write_in_parts(as_bytes(&lines), index, position);
                }
                index += 1;
                records = rest;
            }
        }
    }
}
