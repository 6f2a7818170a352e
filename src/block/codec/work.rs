//! A codec's two jobs, and all that it keeps to make them quick.
//!
//! Symbols come through iterators whose items can fail, so that a caller's tables are read only once.

use core::ops::Range;

use super::repair::{Picker, RepairSymbols};
use crate::block::MAX_KEPT_BYTES;
use crate::block::work_area::locate;
use crate::kernel::{Executor, Output, Payload, Placements};
use crate::solver::{Check, Drafter, PLANE_ROWS, Plan, Received, Solver};
use crate::storage::{Account, BitSet, SliceTable, prefix_mut};
use crate::{Error, Result};

/// The part of `MAX_KEPT_BYTES` that is left for the executor's table of addresses and for the
/// spare room of its strip.
const BESIDE_STRIP_BYTES: usize = 300_000;
/// A longer run is made in parts, so that its schedule stays small.
const MAX_BATCH: usize = 8192;

pub(super) struct Work {
    picker: Picker,
    solver: Solver,
    arrived: BitSet,
    source: SliceTable,
    repair: SliceTable,
    outputs: SliceTable,
    runner: Runner,
}

/// An executor whose strip takes whatever memory the rest of a codec leaves.
struct Runner {
    account: Account,
    executor: Executor,
}

impl Runner {
    #[inline]
    fn is_over_limit(&self) -> bool {
        self.account.used() > MAX_KEPT_BYTES
    }

    /// Plans a batch, and takes all the memory that running it needs for any block, whatever its
    /// symbols' lengths. Returns the most that the strip may take.
    #[inline]
    fn prepare(
        &mut self,
        solver: &mut Solver,
        plan: &Plan,
        esis: Range<u32>,
        t: usize,
    ) -> Result<usize> {
        solver.drafter.plan_batch(plan, &esis, Executor::execution(t), Drafter::STREAM_BLOCKS)?;
        let max_strip_bytes = self.fit_strip();
        solver.drafter.with_batch_schedule(plan, |schedule| {
            self.executor.reserve_for_any_lengths(schedule, plan.params().k, t, max_strip_bytes)
        })?;
        Ok(max_strip_bytes)
    }

    /// Gives up the strip if the rest has grown into its room, and returns the most that it may take.
    #[inline]
    fn fit_strip(&mut self) -> usize {
        if self.is_over_limit() {
            self.executor = Executor::new(&self.account);
        }
        let others = self.account.used() - self.executor.heap_bytes();
        MAX_KEPT_BYTES.saturating_sub(others + BESIDE_STRIP_BYTES)
    }
}

impl Work {
    pub fn new(account: &Account) -> Self {
        Self {
            picker: Picker::new(account),
            solver: Solver::new(account),
            arrived: BitSet::new(account),
            source: SliceTable::new(account),
            repair: SliceTable::new(account),
            outputs: SliceTable::new(account),
            runner: Runner { account: account.clone(), executor: Executor::new(account) },
        }
    }

    /// To follow each job.
    #[inline]
    pub fn drop_excess(&mut self) {
        if self.runner.is_over_limit() {
            *self = Self::new(&self.runner.account);
        }
    }

    /// `source` must have K items, and `out` one for each ESI.
    #[inline]
    pub fn encode<'a, E: From<Error>>(
        &mut self,
        plan: &Plan,
        t: usize,
        source: impl Iterator<Item = Result<&'a [u8], E>>,
        esis: Range<u32>,
        out: impl Iterator<Item = Result<&'a mut [u8], E>>,
    ) -> Result<(), E> {
        let k = plan.params().k;
        if esis.len() > MAX_BATCH {
            // The table of a long run's outputs needs the room.
            self.solver.drop_elimination();
        }
        let source = self.source.list(k, source.map(|symbol| at_most::<E>(symbol?, t)))?;
        let out = self.outputs.list(esis.len(), out.map(|buffer| output::<E>(buffer?, t)))?;

        let to_copy = source.get(esis.start as usize..).unwrap_or_default();
        let (for_source, for_repair) = out.split_at(out.len().min(to_copy.len()));
        let mut first = esis.start + for_source.len() as u32;
        for out in for_repair.chunks(MAX_BATCH) {
            let end = first + out.len() as u32;
            let mut max_strip_bytes = self.runner.prepare(&mut self.solver, plan, first..end, t)?;
            if self.runner.is_over_limit() {
                // What other jobs left must go now. Afterwards, this one's memory would go with it.
                let account = &self.runner.account;
                self.picker = Picker::new(account);
                self.solver = Solver::new(account);
                self.repair = SliceTable::new(account);
                self.runner.executor = Executor::new(account);
                max_strip_bytes = self.runner.prepare(&mut self.solver, plan, first..end, t)?;
            }
            let payload = Payload::scattered(t, source, Placements::First(k), out);
            self.solver.drafter.with_batch_schedule(plan, |schedule| {
                self.runner.executor.run(schedule, &payload, max_strip_bytes)
            })?;
            first = end;
        }
        for_source.iter().zip(to_copy).for_each(|(out, symbol)| out.write_padded(symbol));
        Ok(())
    }

    /// `source` must have K items. `buffer_for` is asked for each lost symbol's, by ascending ESI.
    #[inline]
    pub fn decode<'a, R: RepairSymbols<'a>>(
        &mut self,
        plan: &Plan,
        t: usize,
        source: impl Iterator<Item = Result<Option<&'a [u8]>, R::Error>>,
        repair: &R,
        mut buffer_for: impl FnMut(usize) -> Result<&'a mut [u8], R::Error>,
    ) -> Result<bool, R::Error> {
        let Self { picker, solver, arrived, runner, .. } = self;
        let k = plan.params().k;
        arrived.reset_to_all(k)?;
        let mut lost = 0;
        let source = source.enumerate().map(|(esi, symbol)| match symbol? {
            Some(symbol) => at_most::<R::Error>(symbol, t),
            None => {
                arrived.remove(esi);
                lost += 1;
                Ok(&[][..])
            }
        });
        let source = self.source.list(k, source)?;
        picker.start(repair, k, t)?;
        if lost == 0 {
            return Ok(true);
        }
        let buffers = arrived.absent(0..k).map(|esi| output::<R::Error>(buffer_for(esi)?, t));
        let outputs = self.outputs.list(lost, buffers)?;

        let received = Received { k, source: arrived, lost, repair: &[] };
        if !reaches_full_rank(solver, plan, t, received, picker, repair)? {
            return Ok(false);
        }
        let picked = picker.indices.iter().map(|&index| repair.symbol(index));
        let picked = self.repair.list(picker.indices.capacity(), picked)?;
        solver.recover(None, Some(plan), |schedule, inputs| {
            let (from_source, from_repair) = locate(inputs, k as u16, &picker.picked);
            let payload = Payload::scattered(t, source, Placements::Listed(from_source), outputs)
                .with_scattered(picked, from_repair);
            let max_strip_bytes = runner.fit_strip();
            runner.executor.run(schedule, &payload, max_strip_bytes)
        })??;
        Ok(true)
    }
}

#[inline]
fn at_most<E: From<Error>>(symbol: &[u8], t: usize) -> Result<&[u8], E> {
    if symbol.len() <= t { Ok(symbol) } else { Err(Error::SymbolLength(symbol.len()).into()) }
}

#[inline]
fn output<E: From<Error>>(buffer: &mut [u8], t: usize) -> Result<Output<'_>, E> {
    Ok(prefix_mut(buffer, t as u64)?.into())
}

/// Gives the solver repair symbols, beside the source symbols in `received`, until the rank is full
/// or there are no more.
#[inline]
fn reaches_full_rank<'a>(
    solver: &mut Solver,
    plan: &Plan,
    t: usize,
    received: Received,
    picker: &mut Picker,
    repair: &impl RepairSymbols<'a>,
) -> Result<bool> {
    // A few more than were lost nearly always do, and make for a cheaper schedule.
    let usual = received.lost + (received.k / 4).clamp(4, 32);
    picker.reserve(usual + PLANE_ROWS)?;
    let mut deficit = 0;
    // With more symbols than generator rows can take, an analysis that falls short is incremental.
    for count in [usual, usual + PLANE_ROWS] {
        picker.pick(repair, count, |_| true)?;
        if picker.picked.len() < received.lost {
            return Ok(false);
        }
        let received = Received { repair: &picker.picked, ..received };
        deficit = solver.analyse(&received, Executor::execution(t), Check::Off, Some(plan))?;
        if deficit == 0 || picker.picked.len() < count {
            return Ok(deficit == 0);
        }
        if solver.is_incremental() {
            break;
        }
    }
    picker.pick(repair, picker.picked.len() + deficit, |esi| {
        let before = deficit;
        deficit = solver.add(esi).expect("the analysis is incremental");
        deficit < before
    })?;
    Ok(deficit == 0)
}
