//! An encoder's copy of its block, in whichever form serves the symbols that are asked for.

use crate::Result;
use crate::kernel::{
    Executor, LINE_BYTES, Payload, Placements, append_forward, copy_forward, read_symbol,
    sum_symbols,
};
use crate::schedule::Schedule;
use crate::solver::{Drafter, EncoderPlan, Form};
use crate::storage::{Account, Buffer, Layout};

/// Enough for the widest strip of the largest block, unless its batch takes a slot for each symbol.
const STRIP_ROOM: usize = 2_700_000;

/// How a block starts out.
pub(super) enum Start<'a> {
    /// The source symbols, and then the given number of repair symbols, which the drafter has
    /// planned.
    Batch(&'a Drafter, usize),
    Form(Form),
}

/// Methods take the plan that the block was started with.
pub(super) struct EncoderState {
    pub form: Form,
    /// In the source form, the first repair symbols that follow the source symbols.
    pub repair_symbols: usize,
    k: usize,
    symbol_size: usize,
    /// The form's symbols from the first aligned byte on, and then at least a line of other bytes.
    memory: Buffer<u8>,
    executor: Executor,
}

impl EncoderState {
    #[inline]
    pub fn new(account: &Account) -> Self {
        Self {
            form: Form::Source,
            repair_symbols: 0,
            k: 0,
            symbol_size: 0,
            memory: Buffer::new(account),
            executor: Executor::new(account),
        }
    }

    /// Starts over with a block. It takes all the memory that the block will need, so that making
    /// a symbol cannot fail. A failure changes nothing.
    #[inline]
    pub fn start(
        &mut self,
        block: &[u8],
        layout: &Layout,
        plan: &EncoderPlan,
        start: Start,
    ) -> Result<()> {
        self.reserve(layout, plan, &start)?;
        self.k = layout.symbols;
        self.symbol_size = layout.symbol_size;
        self.form = Form::Source;
        self.repair_symbols = 0;
        match start {
            Start::Form(Form::Source) => self.copy_source(block, layout),
            Start::Batch(drafter, count) => {
                self.copy_source(block, layout);
                drafter
                    .with_batch_schedule(&plan.plan, |schedule| self.add_repair(schedule, count))?;
            }
            Start::Form(form) => {
                self.memory.resize(self.first_byte(), 0);
                plan.with_schedule(Form::Source, form, |schedule| {
                    self.executor.append(schedule, block, layout, &mut self.memory, STRIP_ROOM)
                })?;
                self.memory.resize(self.memory.len() + LINE_BYTES, 0);
                self.form = form;
            }
        }
        Ok(())
    }

    #[inline]
    fn reserve(&mut self, layout: &Layout, plan: &EncoderPlan, start: &Start) -> Result<()> {
        let Layout { symbols: k, symbol_size: t, .. } = *layout;
        let mut reserve = |schedule: &Schedule| self.executor.reserve(schedule, k, t, STRIP_ROOM);
        // The schedules between forms all have the same slots, as do the early groups.
        plan.with_schedule(Form::Source, Form::Substituted, &mut reserve)?;
        let mut symbols = plan.most_symbols();
        if !matches!(start, Start::Form(Form::Substituted | Form::Intermediate)) {
            plan.with_early_schedule(0, &mut reserve)?;
        }
        if let Start::Batch(drafter, count) = start {
            drafter.with_batch_schedule(&plan.plan, &mut reserve)?;
            symbols = symbols.max(k + count);
        }
        // Last, since a block that is moved is no longer where `first_byte` says.
        self.memory.reserve_for_stream(symbols * t + 2 * LINE_BYTES)
    }

    #[inline]
    fn first_byte(&self) -> usize {
        self.memory.start().addr().wrapping_neg() % LINE_BYTES
    }

    /// The memory of `symbols` symbols, and the line after them. It keeps what they held.
    #[inline]
    fn lengthen(&mut self, symbols: usize) -> core::ops::Range<usize> {
        let first = self.first_byte();
        let end = first + symbols * self.symbol_size + LINE_BYTES;
        if self.memory.len() < end {
            self.memory.resize(end, 0);
        }
        first..end
    }

    #[inline]
    fn copy_source(&mut self, block: &[u8], layout: &Layout) {
        let first = self.first_byte();
        let t = self.symbol_size;
        if !layout.is_contiguous() {
            self.lengthen(self.k);
            let symbols = self.memory[first..].chunks_exact_mut(t).take(self.k);
            return symbols
                .enumerate()
                .for_each(|(esi, symbol)| read_symbol(layout, block, esi, symbol));
        }
        match self.memory.get_mut(first..first + block.len()) {
            Some(old) => copy_forward(old, block),
            None => {
                self.memory.resize(first, 0);
                append_forward(&mut self.memory, block);
            }
        }
        self.lengthen(self.k);
        self.memory[first + block.len()..first + self.k * t].fill(0);
    }

    /// Runs a schedule in place, with room for `symbols` symbols.
    #[inline]
    fn run(&mut self, schedule: &Schedule, placements: Placements, symbols: usize) -> Result<()> {
        let bytes = self.lengthen(symbols);
        let layout = Layout::contiguous(bytes.len(), symbols, self.symbol_size);
        let payload = Payload::in_place(&mut self.memory[bytes], &layout, placements);
        self.executor.run(schedule, &payload, STRIP_ROOM)
    }

    /// Runs a schedule after which the first `count` repair symbols are held.
    #[inline]
    fn add_repair(&mut self, schedule: &Schedule, count: usize) -> Result<()> {
        self.run(schedule, Placements::First(self.k), self.k + count)?;
        self.repair_symbols = count;
        Ok(())
    }

    /// In the source form, makes early groups until the first `count` repair symbols are held.
    pub fn add_early_repair(&mut self, plan: &EncoderPlan, count: usize) -> Result<()> {
        while self.repair_symbols < count {
            let next = self.repair_symbols;
            let group_end = (next + 1).next_multiple_of(plan.costs.early_group);
            plan.with_early_schedule(next, |schedule| self.add_repair(schedule, group_end))?;
        }
        Ok(())
    }

    /// Moves on to a later form.
    pub fn advance(&mut self, plan: &EncoderPlan, to: Form) -> Result<()> {
        let placements = match self.form {
            Form::Source => Placements::First(self.k),
            _ => Placements::Listed(plan.substituted_placements()),
        };
        let symbols = plan.substituted_placements().len();
        plan.with_schedule(self.form, to, |schedule| self.run(schedule, placements, symbols))?;
        self.form = to;
        self.repair_symbols = 0;
        Ok(())
    }

    /// Writes a symbol to `out`, which is one symbol long. In the source form it must be held.
    #[inline]
    pub fn read(&self, plan: &EncoderPlan, esi: u16, out: &mut [u8]) {
        let symbols = &self.memory[self.first_byte()..];
        match self.form {
            Form::Source => {
                copy_forward(out, &symbols[usize::from(esi) * out.len()..][..out.len()])
            }
            form => plan.with_terms(form, esi, |terms| sum_symbols(symbols, terms, out)),
        }
    }
}
