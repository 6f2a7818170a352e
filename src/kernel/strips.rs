//! All the strips of a block, kept, so that sums can be taken from them later.

use std::mem::MaybeUninit;
use std::slice;

use super::copy::Moves;
use super::width::cut;
use super::{Kernel, LINE_BYTES, Line, MAX_WIDTH, Strip};
use crate::Result;
use crate::schedule::{Program, Step};
use crate::storage::{Account, Buffer, Layout};

/// Slots are initialised only as programs come to need them: in a small block, zeroing them all
/// would take longer than the rest of the work.
pub(crate) struct Strips {
    /// Its spare room holds the strips, one after another. It is aligned by hand, since the
    /// system's aligned allocation is several times slower.
    memory: Buffer<u8>,
    symbol_size: usize,
    /// The slots that each strip has room for.
    slots: usize,
    /// The first slots of each strip, which are initialised.
    ready: usize,
}

impl Strips {
    pub fn new(account: &Account) -> Self {
        Self { memory: Buffer::new(account), symbol_size: 0, slots: 0, ready: 0 }
    }

    /// Starts over with a block, in strips of `slots` slots. Each source symbol is copied to the
    /// slot with its own number, and the steps and `last` then run while the strip is in the cache. A failure changes nothing.
    #[inline]
    pub fn load(
        &mut self,
        block: &[u8],
        layout: &Layout,
        slots: usize,
        steps: &[Step],
        last: &Program,
    ) -> Result<()> {
        let t = layout.symbol_size;
        let (slot_bytes, has_grown) = (t.next_multiple_of(LINE_BYTES), self.memory.capacity() > 0);
        if self.memory.capacity() < slots * slot_bytes + LINE_BYTES {
            // In a stream, the slots vary a little from block to block.
            let spare_slots = if has_grown { 16 + slots / 32 } else { 0 };
            self.memory.reserve((slots + spare_slots) * slot_bytes + LINE_BYTES)?;
        }
        (self.symbol_size, self.slots, self.ready) = (t, slots, 0);
        self.advance(Some((block, layout)), steps.iter().copied().chain([Step::Run(last)]));
        Ok(())
    }

    /// Runs steps on each strip. Slots that nothing has written yet are zero.
    pub fn run(&mut self, steps: &[Step]) {
        self.advance(None, steps.iter().copied());
    }

    fn advance<'a>(
        &mut self,
        source: Option<(&[u8], &Layout)>,
        steps: impl Iterator<Item = Step<'a>> + Clone,
    ) {
        let Self { symbol_size, slots, .. } = *self;
        let written = source.map_or(self.ready, |(_, layout)| layout.symbols);
        let ready = steps.clone().fold(written, |ready, step| match step {
            Step::Run(program) => ready.max(program.slots()),
            _ => ready,
        });
        let kernel = Kernel::current();
        // SAFETY: any bytes, initialised or not, make a valid `MaybeUninit`.
        let mut rest =
            unsafe { self.memory.spare_capacity_mut().align_to_mut::<MaybeUninit<Line>>() }.1;
        for (bytes, width) in cut(symbol_size, MAX_WIDTH) {
            let lines;
            (lines, rest) = rest.split_at_mut(slots * width);
            if let Some(source) = source {
                kernel.load_into(source, bytes.clone(), Moves::First(written), lines, width);
            }
            lines[written * width..ready * width].fill(MaybeUninit::new(Line::ZERO));
            // SAFETY: the first `written` slots were ready or have just been loaded, and the
            // others have just been zeroed.
            let lines =
                unsafe { slice::from_raw_parts_mut(lines.as_mut_ptr().cast(), ready * width) };
            let strip = &mut Strip { lines, width };
            for step in steps.clone() {
                match (step, source) {
                    (Step::Run(program), _) => kernel.run_program(program, strip),
                    (Step::Load, Some(source)) => {
                        kernel.load(source, bytes.clone(), Moves::First(written), strip)
                    }
                    (Step::Verify([]), _) => {}
                    _ => unreachable!("an encoder verifies nothing, and loads only at the start"),
                }
            }
        }
        self.ready = ready;
    }

    /// Writes the sum of some slots to `out`, which is one symbol long.
    #[inline]
    pub fn sum_into(&self, terms: &[u16], out: &mut [u8]) {
        let Self { slots, ready, .. } = *self;
        assert!(out.len() == self.symbol_size && ready > 0);
        let start = self.memory.start();
        let first = start.wrapping_add(start.addr().wrapping_neg() % LINE_BYTES).cast::<Line>();
        let strip = |index: usize, width: usize| {
            // SAFETY: each index below is that of a strip, for which `advance` has initialised
            // this many lines in this place.
            unsafe { slice::from_raw_parts(first.add(index * slots * MAX_WIDTH), ready * width) }
        };
        let (kernel, lines) = (Kernel::current(), out.len().div_ceil(LINE_BYTES));
        let wide = lines / MAX_WIDTH;
        let (out, last) = out.split_at_mut(out.len().min(wide * MAX_WIDTH * LINE_BYTES));
        for (strips, width, out) in
            [(0..wide, MAX_WIDTH, out), (wide..wide + 1, lines % MAX_WIDTH, last)]
        {
            if !out.is_empty() {
                kernel.sum_into(terms, strips.map(|index| strip(index, width)), width, out);
            }
        }
    }
}
