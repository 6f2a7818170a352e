//! Running a schedule on symbols, one strip at a time.

use super::copy::Moves;
use super::width::{USUAL_STRIP_BYTES, best_width, cut};
use super::{Kernel, LINE_BYTES, Line, Strip};
use crate::schedule::{Move, Schedule, Step};
use crate::storage::{Account, Buffer, Layout};
use crate::{Error, Result};

/// Keeps a decoder's whole work area within 3 MB.
const MAX_STRIP_BYTES: usize = 1400 << 10;

/// The symbols that a schedule runs on. `layout` is that of `block`; in the other buffers,
/// symbols simply follow each other.
pub(crate) enum Payload<'a> {
    /// Every source symbol goes to the slot with its own number, and the results to `out`.
    Encoding { block: &'a [u8], out: &'a mut [u8] },
    /// The results go into `block`. They may overwrite inputs, since each strip writes only the
    /// bytes that it has just used.
    Decoding {
        block: &'a mut [u8],
        from_block: &'a [Move],
        spill: &'a [u8],
        from_spill: &'a [Move],
    },
}

/// The memory of one strip, which serves each in turn.
pub(crate) struct Scratch {
    /// Aligned by hand, since the system's aligned allocation is several times slower.
    bytes: Buffer<u8>,
}

impl Scratch {
    pub fn new(account: &Account) -> Self {
        Self { bytes: Buffer::new(account) }
    }

    /// Lines that hold whatever they held before.
    fn lines(&mut self, count: usize) -> Result<&mut [Line]> {
        let len = (count + 1) * LINE_BYTES;
        if self.bytes.capacity() < len {
            // With some to spare, since the slots vary a little with the loss pattern.
            self.bytes = Buffer::new(self.bytes.account());
            self.bytes.reserve(len + (len / 8).min(64 << 10))?;
        }
        self.bytes.resize(len.max(self.bytes.len()), 0);
        // SAFETY: any bytes make a valid `Line`.
        Ok(&mut unsafe { self.bytes.align_to_mut::<Line>() }.1[..count])
    }

    /// Runs a schedule. It writes nothing unless it has the memory. It fails with
    /// [`Error::Corrupt`] if a [`Step::Verify`] does, and may have written some results by then.
    pub fn execute(
        &mut self,
        schedule: &Schedule,
        layout: &Layout,
        mut payload: Payload,
    ) -> Result<()> {
        let (kernel, t) = (Kernel::current(), layout.symbol_size);
        let room = self.bytes.account().room().saturating_add(self.bytes.heap_bytes());
        // A sender keeps the results too, and both together are to stay within half of the block.
        let share = (layout.len / 32 * 9).clamp(USUAL_STRIP_BYTES, MAX_STRIP_BYTES);
        let most = share.min((room - room / 8).saturating_sub(2 * LINE_BYTES));
        let widest = best_width(schedule.slots, t, most);
        let lines = self.lines(schedule.slots * widest)?;
        let plain = |bytes: &[u8]| Layout::contiguous(bytes.len(), 0, t);
        for (bytes, width) in cut(t, widest) {
            let strip = &mut Strip { lines: &mut lines[..schedule.slots * width], width };
            for step in schedule.steps {
                match (*step, &payload) {
                    (Step::Load, Payload::Encoding { block, .. }) => {
                        kernel.load(
                            (block, layout),
                            bytes.clone(),
                            Moves::First(layout.symbols),
                            strip,
                        );
                    }
                    (Step::Load, Payload::Decoding { block, from_block, spill, from_spill }) => {
                        kernel.load(
                            (block, layout),
                            bytes.clone(),
                            Moves::Listed(from_block),
                            strip,
                        );
                        if !from_spill.is_empty() {
                            let moves = Moves::Listed(from_spill);
                            kernel.load((spill, &plain(spill)), bytes.clone(), moves, strip);
                        }
                    }
                    (Step::Run(program), _) => kernel.run_program(program, strip),
                    (Step::Verify(slots), _) => {
                        if !slots.iter().all(|&slot| strip.is_zero(slot, bytes.len())) {
                            return Err(Error::Corrupt);
                        }
                    }
                }
            }
            match &mut payload {
                Payload::Encoding { out, .. } => {
                    let layout = plain(out);
                    kernel.store(strip, schedule.outputs, bytes, (out, &layout));
                }
                Payload::Decoding { block, .. } => {
                    kernel.store(strip, schedule.outputs, bytes, (block, layout));
                }
            }
        }
        Ok(())
    }
}
