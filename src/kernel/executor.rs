//! Running a schedule on symbols, one strip at a time.

use super::gather::Addresses;
use super::product::{self, Access, Shape};
use super::width::{Cut, best_width};
use super::{Kernel, LINE_BYTES, Line, MAX_WIDTH, Payload};
use crate::schedule::{
    DenseSums, Execution, HAS_PRODUCT, MIN_PASSES_TO_LOAD, Program, Schedule, Step,
};
use crate::storage::{Account, Buffer, Layout};
use crate::{Error, Result};

/// Runs schedules in the memory of one strip, which serves each strip in turn. Methods take
/// `max_strip_bytes`, past which a strip is narrowed if it can be.
pub(crate) struct Executor {
    /// Aligned by hand, since the system's aligned allocation is several times slower.
    strip: Buffer<u8>,
    addresses: Addresses,
}

impl Executor {
    #[inline]
    pub fn new(account: &Account) -> Self {
        Self { strip: Buffer::new(account), addresses: Addresses::new(account) }
    }

    /// How schedules for symbols of this size would be run now.
    #[inline]
    pub fn execution(symbol_size: usize) -> Execution {
        Execution { symbol_size, can_multiply: Kernel::current().can_multiply() }
    }

    #[inline]
    pub fn heap_bytes(&self) -> usize {
        self.strip.heap_bytes() + self.addresses.heap_bytes()
    }

    /// Gives up a strip that an earlier schedule made larger than a later one may have.
    pub fn shrink_to(&mut self, max_strip_bytes: usize) {
        if self.strip.len() > max_strip_bytes + LINE_BYTES {
            self.strip = Buffer::new(self.strip.account());
        }
    }

    /// Takes the memory to run a schedule in place, on `inputs` whole symbols that are followed by
    /// a line of other bytes. A failure takes none away.
    pub fn reserve(
        &mut self,
        schedule: &Schedule,
        inputs: usize,
        symbol_size: usize,
        max_strip_bytes: usize,
    ) -> Result<()> {
        if let Some(sums) = schedule.product() {
            let access = Access { symbol_size, is_in_place: true, is_contiguous: true };
            let shape = self.shape(sums, access, max_strip_bytes);
            return self.strip.reserve_for_stream(bytes_for(shape.lines()));
        }
        let lines_for = |slots| slots * self.width(slots, symbol_size, max_strip_bytes);
        let mut lines = lines_for(schedule.slots);
        if let Some(program) = schedule.gather() {
            if program.len() >= MIN_PASSES_TO_LOAD * inputs {
                lines = lines.max(lines_for(schedule.slots + inputs));
            }
            self.addresses.reserve(inputs, 0)?;
        }
        self.strip.reserve_for_stream(bytes_for(lines))
    }

    /// Takes the memory to run a schedule on scattered inputs, however many of them are short.
    #[inline]
    pub fn reserve_for_any_lengths(
        &mut self,
        schedule: &Schedule,
        inputs: usize,
        symbol_size: usize,
        max_strip_bytes: usize,
    ) -> Result<()> {
        if let Some(sums) = schedule.product() {
            let access = Access { symbol_size, is_in_place: false, is_contiguous: true };
            let shape = self.shape(sums, access, max_strip_bytes);
            return lines(&mut self.strip, shape.lines()).map(drop);
        }
        if schedule.gather().is_none() {
            let width = self.width(schedule.slots, symbol_size, max_strip_bytes);
            return lines(&mut self.strip, schedule.slots * width).map(drop);
        }
        self.addresses.reserve(inputs, inputs)?;
        // Fewer stand-ins can mean a wider strip, up to the most that is allowed.
        let slots = schedule.slots + inputs;
        let widest = MAX_WIDTH.min(symbol_size.div_ceil(LINE_BYTES));
        let lines = (max_strip_bytes / LINE_BYTES).clamp(slots, slots * widest);
        self.strip.reserve(bytes_for(lines))
    }

    /// Runs a schedule on a block's source symbols, and appends the results to `out`, which must
    /// have the room.
    pub fn append(
        &mut self,
        schedule: &Schedule,
        block: &[u8],
        layout: &Layout,
        out: &mut Buffer<u8>,
        max_strip_bytes: usize,
    ) -> Result<()> {
        let len = schedule.outputs.sums() * layout.symbol_size;
        let payload = Payload::encoding(block, layout, &mut out.spare_capacity_mut()[..len]);
        self.run(schedule, &payload, max_strip_bytes)?;
        // SAFETY: every strip of every result has been written, and they fill those bytes.
        unsafe { out.set_len(out.len() + len) };
        Ok(())
    }

    /// Runs a schedule. It writes nothing unless it has the memory. It fails with
    /// [`Error::Corrupt`] if a [`Step::Verify`] does, and may have written some results by then.
    #[inline]
    pub fn run(
        &mut self,
        schedule: &Schedule,
        payload: &Payload,
        max_strip_bytes: usize,
    ) -> Result<()> {
        match *schedule.steps {
            [Step::Gather(program)] => self.gather(schedule, program, payload, max_strip_bytes),
            [Step::Multiply(sums)] if HAS_PRODUCT => {
                self.multiply(schedule, sums, payload, max_strip_bytes)
            }
            _ => self.run_on_slots(schedule, payload, max_strip_bytes),
        }
    }

    #[inline(never)]
    fn run_on_slots(
        &mut self,
        schedule: &Schedule,
        payload: &Payload,
        max_strip_bytes: usize,
    ) -> Result<()> {
        let kernel = Kernel::current();
        let t = payload.symbol_size;
        let widest = self.width(schedule.slots, t, max_strip_bytes);
        let lines = lines(&mut self.strip, schedule.slots * widest)?;
        for (bytes, width) in Cut::new(t, widest, payload.strips_may_overlap()) {
            let strip = &mut payload.strip(&mut lines[..schedule.slots * width], width, &bytes);
            for step in schedule.steps {
                match *step {
                    Step::Load => {
                        payload
                            .all_inputs()
                            .for_each(|from| kernel.load(from, bytes.clone(), strip));
                    }
                    Step::Run(program) => kernel.run_program(program, strip),
                    Step::Verify(slots) => {
                        if !slots.iter().all(|&slot| strip.is_zero(slot, bytes.len())) {
                            return Err(Error::Corrupt);
                        }
                    }
                    Step::Gather(_) | Step::Multiply(_) => unreachable!("it must be the only step"),
                }
            }
            kernel.store(strip, schedule.outputs, bytes, &payload.outputs, t);
        }
        Ok(())
    }

    #[inline(never)]
    fn gather(
        &mut self,
        schedule: &Schedule,
        program: &Program,
        payload: &Payload,
        max_strip_bytes: usize,
    ) -> Result<()> {
        let kernel = Kernel::current();
        let Schedule { slots, outputs, .. } = *schedule;
        let t = payload.symbol_size;
        let may_overlap = payload.strips_may_overlap();
        let mut stand_ins = self.addresses.find(payload, Cut::reach(t, may_overlap))?;
        let inputs = self.addresses.len();
        let reads = program.len();
        let has_room = || (slots + inputs) * MAX_WIDTH * LINE_BYTES <= self.room();
        let are_read_often = reads >= MIN_PASSES_TO_LOAD * inputs;
        if are_read_often && self.addresses.are_slow(reads, t) && has_room() {
            stand_ins = self.addresses.load_all();
        }
        let widest = self.width(slots + stand_ins, t, max_strip_bytes);
        let lines = lines(&mut self.strip, (slots + stand_ins) * widest)?;
        let (slot_lines, stand_in_lines) = lines.split_at_mut(slots * widest);

        for (bytes, width) in Cut::new(t, widest, may_overlap) {
            let strip = &mut payload.strip(&mut slot_lines[..slots * width], width, &bytes);
            let stand_ins = &mut stand_in_lines[..stand_ins * width];
            // SAFETY: the addresses were found above, for the reach of this cut.
            unsafe {
                self.addresses.gather(kernel, program, payload, bytes.clone(), strip, stand_ins)
            };
            kernel.store(strip, outputs, bytes, &payload.outputs, t);
        }
        Ok(())
    }

    #[inline(never)]
    fn multiply(
        &mut self,
        schedule: &Schedule,
        sums: &DenseSums,
        payload: &Payload,
        max_strip_bytes: usize,
    ) -> Result<()> {
        let access = Access {
            symbol_size: payload.symbol_size,
            is_in_place: payload.is_in_place(),
            is_contiguous: payload.inputs.are_contiguous(),
        };
        let shape = self.shape(sums, access, max_strip_bytes);
        let lines = lines(&mut self.strip, shape.lines())?;
        product::run(sums, schedule.outputs, payload, shape, lines);
        Ok(())
    }

    /// The lines in a slot. A memory limit narrows a strip too.
    #[inline]
    fn width(&self, slots: usize, symbol_size: usize, max_strip_bytes: usize) -> usize {
        best_width(slots, symbol_size, max_strip_bytes.min(self.room()))
    }

    #[inline]
    fn shape(&self, sums: &DenseSums, access: Access, max_bytes: usize) -> Shape {
        Shape::new(sums, access, max_bytes.min(self.room()))
    }

    /// The most that a strip can take under the memory limit.
    #[inline]
    fn room(&self) -> usize {
        let room = self.strip.account().room().saturating_add(self.strip.heap_bytes());
        // `lines` takes up to an eighth more than it is asked for.
        (room - room / 8).saturating_sub(2 * LINE_BYTES)
    }
}

/// The bytes that hold `count` lines, wherever they start.
fn bytes_for(count: usize) -> usize {
    (count + 1) * LINE_BYTES
}

/// Lines that hold whatever they held before.
#[inline]
fn lines(memory: &mut Buffer<u8>, count: usize) -> Result<&mut [Line]> {
    let len = bytes_for(count);
    if memory.len() < len {
        if memory.capacity() < len {
            // With some to spare, since the slots vary a little with the loss pattern.
            *memory = Buffer::new(memory.account());
            memory.reserve(len + (len / 8).min(64 << 10))?;
        }
        memory.resize(len, 0);
    }
    // SAFETY: any bytes make a valid `Line`.
    Ok(&mut unsafe { memory.align_to_mut::<Line>() }.1[..count])
}
