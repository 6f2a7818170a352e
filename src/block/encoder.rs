//! The systematic encoder (section 5.4).

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{PoisonError, RwLock};

use super::{block_layout, esi_run};
use crate::kernel::{Strips, copy_forward};
use crate::schedule::Step;
use crate::solver::{Batch, Demand, Plan, Router, Stage, kept_plan};
use crate::storage::{Account, Buffer, Layout, Shared, prefix_mut, read, write};
use crate::{MAX_ESI, Result};

/// Makes any encoding symbol of one source block. Threads may share it.
///
/// ```
/// let block = b"Any bytes, cut into at least four symbols.";
/// let encoder = raptor::Encoder::new(block, 8)?;
/// let mut symbol = [0; 8];
/// encoder.get_symbol(1, &mut symbol)?; // ESIs below K are the block itself
/// assert_eq!(symbol, block[8..16]);
/// encoder.get_symbol(1000, &mut symbol)?; // the rest are repair symbols
/// # Ok::<(), raptor::Error>(())
/// ```
pub struct Encoder {
    plan: Shared<Plan>,
    symbol_size: usize,
    state: RwLock<State>,
    /// Roughly how many repair symbols were made, and how far past K the latest request ended.
    /// Threads may lose each other's counts, which only costs a little speed.
    repair_symbols: AtomicUsize,
    reach: AtomicUsize,
}

struct State {
    strips: Strips,
    stage: Stage,
    /// The first so many repair symbols, end to end, if the block was started with a batch.
    batched: usize,
    batch: Buffer<u8>,
}

impl Encoder {
    /// Encodes `block` as K = ceil(`block.len()` / `symbol_size`) source symbols, the last one
    /// padded with zeros. K must be 4 to 8192, and `symbol_size` 1 to 65535.
    pub fn new(block: &[u8], symbol_size: usize) -> Result<Self> {
        let layout = block_layout(block.len(), symbol_size, None)?;
        Self::with_layout(block, &layout, &Account::UNCOUNTED)
    }

    /// Like [`new`](Self::new), with zeros after the data up to K = `source_symbols`. A decoder
    /// from [`Decoder::new_padded`](crate::Decoder::new_padded) needs none of the zero symbols.
    pub fn new_padded(block: &[u8], symbol_size: usize, source_symbols: usize) -> Result<Self> {
        let layout = block_layout(block.len(), symbol_size, Some(source_symbols))?;
        Self::with_layout(block, &layout, &Account::UNCOUNTED)
    }

    #[inline]
    pub(crate) fn with_layout(block: &[u8], layout: &Layout, account: &Account) -> Result<Self> {
        let (plan, strips) = (kept_plan(layout.symbols)?, Strips::new(account));
        let mut state =
            State { strips, stage: Stage::Solved, batched: 0, batch: Buffer::new(account) };
        state.load(block, layout, &plan)?;
        let (state, [repair_symbols, reach]) = (RwLock::new(state), [0, 0].map(AtomicUsize::new));
        Ok(Self { plan, symbol_size: layout.symbol_size, state, repair_symbols, reach })
    }

    /// Moves on to another block, of any size, in the memory already held. `source_symbols` is
    /// as for [`new_padded`](Self::new_padded), or `None` for no more than the data needs.
    pub fn reset(
        &mut self,
        block: &[u8],
        symbol_size: usize,
        source_symbols: Option<usize>,
    ) -> Result<()> {
        self.reset_with_layout(block, &block_layout(block.len(), symbol_size, source_symbols)?)
    }

    pub(crate) fn reset_with_layout(&mut self, block: &[u8], layout: &Layout) -> Result<()> {
        let is_same_k = layout.symbols == self.source_symbols();
        let plan = if is_same_k { self.plan.clone() } else { kept_plan(layout.symbols)? };
        self.note_symbols_made();
        self.state.get_mut().unwrap_or_else(PoisonError::into_inner).load(block, layout, &plan)?;
        (self.plan, self.symbol_size, *self.repair_symbols.get_mut()) =
            (plan, layout.symbol_size, 0);
        Ok(())
    }

    /// The memory of K's plan, which this keeps alive.
    pub(super) fn plan_bytes(&self) -> usize {
        self.plan.heap_bytes()
    }

    /// K: ESIs below it are source symbols, and the rest repair symbols.
    pub fn source_symbols(&self) -> usize {
        self.plan.params().k
    }

    /// T, in bytes.
    pub fn symbol_size(&self) -> usize {
        self.symbol_size
    }

    /// Writes the symbol with this ESI, 0 to 65535, to the first T bytes of `out`.
    pub fn get_symbol(&self, esi: u32, out: &mut [u8]) -> Result<()> {
        self.get_symbols(esi, 1, out)
    }

    /// Writes `count` symbols with consecutive ESIs, end to end, to the start of `out`.
    pub fn get_symbols(&self, first_esi: u32, count: u32, out: &mut [u8]) -> Result<()> {
        let esis = esi_run(first_esi, count.into())?;
        let out = prefix_mut(out, u64::from(count) * self.symbol_size as u64)?;
        let (plan, mut state) = (self.plan.encoder()?, read(&self.state));
        let (k, end) = (self.source_symbols(), esis.end as usize);
        if end > k {
            let made = self.repair_symbols.load(Ordering::Relaxed);
            let made = made.saturating_add(end - k.max(esis.start as usize));
            self.repair_symbols.store(made, Ordering::Relaxed);
            self.reach.store(end - k, Ordering::Relaxed);
            let goal = plan.stage_for(end - k, made);
            if state.stage < goal && end - k > state.batched {
                drop(state);
                self.advance(goal)?;
                state = read(&self.state);
            }
        }
        let mut rest = out;
        for esi in esis {
            let symbol;
            (symbol, rest) = rest.split_at_mut(self.symbol_size);
            if let Some(index) =
                (esi as usize).checked_sub(k).filter(|&index| index < state.batched)
            {
                copy_forward(symbol, &state.batch[index * symbol.len()..][..symbol.len()]);
                continue;
            }
            let sum = &mut |terms: &[u16]| state.strips.sum_into(terms, symbol);
            match state.stage {
                Stage::Early(_) => sum(&[esi as u16]),
                stage => plan.with_terms(&self.plan, esi as u16, stage == Stage::Finished, sum),
            }
        }
        Ok(())
    }

    #[cold]
    pub(super) fn advance(&self, goal: Stage) -> Result<()> {
        let State { strips, stage, .. } = &mut *write(&self.state);
        if *stage < goal {
            *stage = self.plan.encoder()?.advance(&self.plan, Some(*stage), goal, |steps| {
                strips.run(steps);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// A block that was asked for none says nothing about the next.
    fn note_symbols_made(&mut self) {
        if let (Ok(plan), made @ 1..) = (self.plan.encoder(), *self.repair_symbols.get_mut()) {
            let were_first = *self.reach.get_mut() <= made;
            plan.expect(Demand { repair_symbols: made.min(MAX_ESI as usize), were_first });
        }
    }
}

impl Drop for Encoder {
    fn drop(&mut self) {
        self.note_symbols_made();
    }
}

impl State {
    /// Takes all the memory that the block will need, so that making a symbol cannot fail. A
    /// failure changes nothing.
    #[inline]
    fn load(&mut self, block: &[u8], layout: &Layout, plan: &Plan) -> Result<()> {
        let encoder = plan.encoder()?;
        let ((stage, esis), room) = (encoder.start(plan), encoder.slots(plan));
        // A decoder's limit is not spent on a guess.
        if let Some(esis) = esis.filter(|_| !self.batch.account().is_counted()) {
            if let Some(batch) = plan.batch(&esis, Router::default())? {
                return self.load_batch((block, layout), (plan, room), &batch, esis.len());
            }
        }
        let load = |steps: &[Step]| self.strips.load(block, layout, room, steps);
        (self.stage, self.batched) = (encoder.advance(plan, None, stage, load)?, 0);
        Ok(())
    }

    fn load_batch(
        &mut self,
        source: (&[u8], &Layout),
        (plan, room): (&Plan, usize),
        batch: &Batch,
        count: usize,
    ) -> Result<()> {
        let ((stage, kept), len) = (batch.result(plan), count * source.1.symbol_size);
        self.batch.reserve_for_stream(len)?;
        self.batch.resize(len.max(self.batch.len()), 0);
        batch.with_schedule(plan, |schedule| {
            self.strips.load_batch(source, (room, kept), schedule, &mut self.batch[..len])
        })?;
        (self.stage, self.batched) = (stage, count);
        Ok(())
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder")
            .field("source_symbols", &self.source_symbols())
            .field("symbol_size", &self.symbol_size)
            .finish_non_exhaustive()
    }
}
