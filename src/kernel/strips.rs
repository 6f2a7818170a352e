//! All the strips of a block, kept, so that sums can be taken from them later.

use std::mem::MaybeUninit;
use std::ops::Range;
use std::slice;

use super::copy::Moves;
use super::width::{best_width, cut};
use super::{Kernel, LINE_BYTES, Line, MAX_WIDTH, Strip};
use crate::Result;
use crate::schedule::{Schedule, Step};
use crate::storage::{Account, Buffer, Layout};

/// Slots are initialised only as programs come to need them: in a small block, zeroing them all
/// would take longer than the rest of the work.
pub(crate) struct Strips {
    /// Its spare room holds the strips, one after another. It is aligned by hand, since the
    /// system's aligned allocation is several times slower.
    memory: Buffer<u8>,
    symbol_size: usize,
    /// The lines in a slot, in every strip but the last.
    width: usize,
    /// The slots that the memory has for each strip.
    room: usize,
    /// The slots from one strip to the next: `room`, or fewer after a batch.
    stride: usize,
    /// The first slots of each strip, which are initialised. No more than `stride`.
    ready: usize,
}

impl Strips {
    pub fn new(account: &Account) -> Self {
        let memory = Buffer::new(account);
        Self { memory, symbol_size: 0, width: MAX_WIDTH, room: 0, stride: 0, ready: 0 }
    }

    /// Starts over with a block, in strips of `room` slots. Each source symbol is copied to the
    /// slot with its own number, and the steps then run while the strip is in the cache. A failure
    /// changes nothing.
    #[inline]
    pub fn load(
        &mut self,
        block: &[u8],
        layout: &Layout,
        room: usize,
        steps: &[Step],
    ) -> Result<()> {
        self.start_over(layout.symbol_size, MAX_WIDTH, room, 0)?;
        self.advance(Some((block, layout)), steps, 0, &mut |_, _| {});
        Ok(())
    }

    /// As `load`, with a schedule whose outputs go to `out`, and of whose slots only the first
    /// `kept` are. The others lie where the next strip is then loaded, and never leave the cache.
    pub fn load_batch(
        &mut self,
        (block, layout): (&[u8], &Layout),
        (room, kept): (usize, usize),
        schedule: &Schedule,
        out: &mut [u8],
    ) -> Result<()> {
        let (&Schedule { slots, steps, outputs }, t) = (schedule, layout.symbol_size);
        let [Step::Load, steps @ ..] = steps else { unreachable!("a batch starts by loading") };
        let width = best_width(slots, t, usize::MAX);
        self.start_over(t, width, room, slots.saturating_sub(room) * width)?;
        self.stride = kept;
        let plain = Layout::contiguous(out.len(), 0, t);
        self.advance(Some((block, layout)), steps, slots, &mut |strip, bytes| {
            Kernel::current().store(strip, outputs, bytes, (out, &plain));
        });
        Ok(())
    }

    /// Makes room for the strips, and for `more_lines` after the last.
    #[inline]
    fn start_over(&mut self, t: usize, width: usize, room: usize, more_lines: usize) -> Result<()> {
        let len = room * t.next_multiple_of(LINE_BYTES) + (more_lines + 1) * LINE_BYTES;
        self.memory.reserve_for_stream(len)?;
        (self.symbol_size, self.width, self.room, self.stride, self.ready) =
            (t, width, room, room, 0);
        Ok(())
    }

    /// Runs steps on each strip. Slots that nothing has written yet are zero.
    pub fn run(&mut self, steps: &[Step]) {
        if self.stride < self.room {
            self.spread();
        }
        self.advance(None, steps, 0, &mut |_, _| {});
    }

    #[inline]
    fn lines(&mut self) -> &mut [MaybeUninit<Line>] {
        // SAFETY: any bytes, initialised or not, make a valid `MaybeUninit`.
        unsafe { self.memory.spare_capacity_mut().align_to_mut() }.1
    }

    /// Moves the strips apart, so that each has all its room.
    fn spread(&mut self) {
        let Self { width, room, stride, ready, .. } = *self;
        let lines = self.symbol_size.div_ceil(LINE_BYTES);
        for line in (width..lines).step_by(width).rev() {
            let (start, len) = (line * stride, ready * width.min(lines - line));
            self.lines().copy_within(start..start + len, line * room);
        }
        self.stride = room;
    }

    /// Calls `after` with each strip, which has at least `slots`, and its bytes.
    fn advance(
        &mut self,
        source: Option<(&[u8], &Layout)>,
        steps: &[Step],
        slots: usize,
        after: &mut dyn FnMut(&Strip, Range<usize>),
    ) {
        let Self { symbol_size, width, stride, .. } = *self;
        let written = source.map_or(self.ready, |(_, layout)| layout.symbols);
        let used = steps.iter().fold(written.max(slots), |used, step| match step {
            Step::Run(program) => used.max(program.slots()),
            _ => used,
        });
        let (kernel, memory) = (Kernel::current(), self.lines());
        for (bytes, width) in cut(symbol_size, width) {
            let lines = &mut memory[bytes.start / LINE_BYTES * stride..][..used * width];
            if let Some(source) = source {
                kernel.load_into(source, bytes.clone(), Moves::First(written), lines, width);
            }
            kernel.zero(&mut lines[written * width..]);
            // SAFETY: the first `written` slots were ready or have just been loaded, and the
            // others have just been zeroed.
            let lines =
                unsafe { slice::from_raw_parts_mut(lines.as_mut_ptr().cast(), lines.len()) };
            let strip = &mut Strip { lines, width };
            for &step in steps {
                match (step, source) {
                    (Step::Run(program), _) => kernel.run_program(program, strip),
                    (Step::Load, Some(source)) => {
                        kernel.load(source, bytes.clone(), Moves::First(written), strip)
                    }
                    (Step::Verify([]), _) => {}
                    _ => unreachable!("an encoder verifies nothing, and loads only at the start"),
                }
            }
            after(strip, bytes);
        }
        self.ready = used.min(stride);
    }

    /// Writes the sum of some slots to `out`, which is one symbol long.
    #[inline]
    pub fn sum_into(&self, terms: &[u16], out: &mut [u8]) {
        let Self { width: widest, stride, ready, .. } = *self;
        assert!(out.len() == self.symbol_size && ready > 0);
        let start = self.memory.start();
        let first = start.wrapping_add(start.addr().wrapping_neg() % LINE_BYTES).cast::<Line>();
        let strip = |index: usize, width: usize| {
            // SAFETY: each index below is that of a strip, for which `advance` has initialised
            // this many lines in this place, or `spread` has moved them here.
            unsafe { slice::from_raw_parts(first.add(index * stride * widest), ready * width) }
        };
        let (kernel, lines) = (Kernel::current(), out.len().div_ceil(LINE_BYTES));
        let wide = lines / widest;
        let (out, last) = out.split_at_mut(out.len().min(wide * widest * LINE_BYTES));
        for (strips, width, out) in [(0..wide, widest, out), (wide..wide + 1, lines % widest, last)]
        {
            if !out.is_empty() {
                kernel.sum_into(terms, strips.map(|index| strip(index, width)), width, out);
            }
        }
    }
}
