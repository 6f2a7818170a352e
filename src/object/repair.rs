//! The repair symbols of one block of an object that is being sent.
//!
//! A run of them is made in one pass, straight from the caller's bytes. A block gets at most two
//! runs: as many symbols as it is expected to need, and then an ample number from ESI K. If those
//! do not serve, it gets an [`Encoder`], which makes any symbol.

use alloc::boxed::Box;
use core::ops::Range;

use crate::block::Demand;
use crate::kernel::{Executor, USUAL_STRIP_BYTES, copy_forward};
use crate::solver::{Drafter, kept_plan};
use crate::storage::{Account, Buffer, Layout, try_box};
use crate::{Encoder, MAX_ESI, Result};

/// A run may be this long in any block, and otherwise as long as the block: a longer one would take
/// more memory than an `Encoder`.
const SHORT_RUN: usize = 64;
/// The most that the schedule of a usual run takes, for each source symbol.
const SCHEDULE_BYTES_PER_SYMBOL: usize = 64;

/// What makes runs. It serves one block after another, which mostly want the same schedule.
pub(super) struct RunMaker {
    drafter: Drafter,
    executor: Executor,
    /// Z.
    blocks: usize,
    /// The limit on the strip during the last run.
    max_strip_bytes: usize,
}

impl RunMaker {
    pub fn new(blocks: usize) -> Result<Box<Self>> {
        let account = &Account::UNCOUNTED;
        let (drafter, executor) = (Drafter::new(account), Executor::new(account));
        try_box(Self { drafter, executor, blocks, max_strip_bytes: 0 })
    }

    /// Makes `out` these symbols, end to end.
    fn make(
        &mut self,
        block: &[u8],
        layout: &Layout,
        esis: &Range<u32>,
        out: &mut Buffer<u8>,
    ) -> Result<()> {
        let plan = kept_plan(layout.symbols)?;
        let execution = Executor::execution(layout.symbol_size);
        self.drafter.plan_batch(&plan, esis, execution, self.blocks)?;
        let len = esis.len() * layout.symbol_size;
        // The run, its schedule and the strip are to stay within half of the block.
        let schedule_bytes = SCHEDULE_BYTES_PER_SYMBOL * layout.symbols;
        let left = (layout.len / 2).saturating_sub(len + len / 8 + schedule_bytes);
        let max_strip_bytes = left.max(layout.len / 8).max(USUAL_STRIP_BYTES);
        // Even the narrowest strip may be over the limit. It is kept while the limit stays the same.
        if max_strip_bytes < self.max_strip_bytes {
            self.executor.shrink_to(max_strip_bytes);
        }
        self.max_strip_bytes = max_strip_bytes;
        out.clear();
        if !(len..=len + len / 8).contains(&out.capacity()) {
            // Resizing could hold both sizes at once.
            *out = Buffer::new(&Account::UNCOUNTED);
            out.reserve(len)?;
        }
        self.drafter.with_batch_schedule(&plan, |schedule| {
            self.executor.append(schedule, block, layout, out, max_strip_bytes)
        })
    }
}

pub(super) struct Repair {
    source: Source,
    /// The runs that were made for this block.
    runs: u8,
    /// The run's symbols, end to end.
    run: Buffer<u8>,
    /// An encoder, which may be an earlier block's that is kept for its memory.
    encoder: Option<Encoder>,
    demand: Demand,
}

enum Source {
    Nothing,
    Run(Range<u32>),
    Encoder,
}

impl Repair {
    /// With no symbols yet. It takes over the memory and the demand of a block that was released.
    pub fn following(released: Option<Box<Self>>) -> Result<Box<Self>> {
        let Some(mut repair) = released else {
            let run = Buffer::new(&Account::UNCOUNTED);
            let demand = Demand::default();
            return try_box(Self { source: Source::Nothing, runs: 0, run, encoder: None, demand });
        };
        repair.source = Source::Nothing;
        repair.runs = 0;
        repair.demand = repair.demand.carried_on();
        Ok(repair)
    }

    fn has(&self, esis: &Range<u32>) -> bool {
        match &self.source {
            Source::Nothing => false,
            Source::Run(run) => run.start <= esis.start && esis.end <= run.end,
            Source::Encoder => true,
        }
    }

    /// Fills `out` with these symbols and returns true, if they are prepared.
    #[inline]
    pub fn read(&self, layout: &Layout, esis: &Range<u32>, out: &mut [u8]) -> Result<bool> {
        match (&self.source, &self.encoder) {
            (Source::Encoder, Some(encoder)) => {
                encoder.get_symbols(esis.start, esis.len() as u32, out)?
            }
            (Source::Run(run), _) if self.has(esis) => {
                let start = (esis.start - run.start) as usize * layout.symbol_size;
                copy_forward(out, &self.run[start..][..out.len()]);
            }
            _ => return Ok(false),
        }
        self.demand.note(esis.start as usize - layout.symbols..esis.end as usize - layout.symbols);
        Ok(true)
    }

    /// Prepares some symbols. `known_end` is the ESI up to which they will be wanted in order, if
    /// the caller knows it.
    pub fn prepare(
        &mut self,
        block: &[u8],
        layout: &Layout,
        esis: &Range<u32>,
        known_end: Option<u32>,
        maker: &mut RunMaker,
    ) -> Result<()> {
        if self.has(esis) {
            return Ok(());
        }
        self.source = Source::Nothing;
        if let Some(run) = self.next_run(layout.symbols, esis, known_end) {
            self.encoder = None;
            maker.make(block, layout, &run, &mut self.run)?;
            self.source = Source::Run(run);
            self.runs += 1;
            return Ok(());
        }
        self.run = Buffer::new(&Account::UNCOUNTED);
        match &mut self.encoder {
            Some(encoder) => encoder.reset_with_layout(block, layout)?,
            None => self.encoder = Some(Encoder::with_layout(block, layout, &Account::UNCOUNTED)?),
        }
        self.source = Source::Encoder;
        Ok(())
    }

    /// The run to make for a request, unless it is time for an `Encoder`.
    fn next_run(&self, k: usize, esis: &Range<u32>, known_end: Option<u32>) -> Option<Range<u32>> {
        let usual = usual_count(k);
        // A run of this length, with what it takes to make it, stays within half of a large block.
        // No guess may pass that while only the usual symbols are wanted.
        let ample = 2 * usual;
        let expected = self.demand.expected().unwrap_or(usual);
        let reach = known_end.unwrap_or(esis.end) as usize - k;
        let from_k = |count: usize| k..k + count;
        let from_request = |count: usize| esis.start as usize..esis.start as usize + count;
        let run = match self.runs {
            0 if known_end.is_some() => esis.start as usize..k + reach,
            0 if reach > ample => from_request(expected.max(esis.len())),
            0 if reach <= expected && expected <= ample => from_k(expected),
            0 if reach <= usual => from_k(usual),
            1 if known_end.is_some() => from_k(reach.max(ample)),
            1 if reach <= usual => from_k(ample),
            0 | 1 if reach <= expected.max(ample) => from_k(expected.max(ample)),
            _ => return None,
        };
        let end = (run.end as u32).min(MAX_ESI + 1);
        (run.len() <= k.max(SHORT_RUN)).then_some(run.start as u32..end)
    }
}

/// The repair symbols that serve most senders: 15%, and a few for the spread of the losses.
fn usual_count(k: usize) -> usize {
    (k * 3).div_ceil(20) + (k / 8).min(32)
}
