//! The memory in which schedules are made, and the schedule for a *batch*: a run of repair symbols.

use alloc::boxed::Box;
use core::ops::Range;

use super::route::Batch;
use crate::Result;
use crate::schedule::{Execution, Schedule};
use crate::solver::draft::Draft;
use crate::solver::generator::{Generator, PLANE_ROWS, reserve_sums};
use crate::solver::kept::Plan;
use crate::solver::method::Summing;
use crate::solver::substitution::{Corrector, Counts, Solved};
use crate::storage::{Account, try_box};

/// Makes schedules, and holds one at a time, which is a batch's or a recovery's.
pub(crate) struct Drafter {
    /// The batch that the schedule is for, if it is for one.
    pub(super) planned: Option<Planned>,
    pub(super) draft: Draft,
    pub(super) generator: Generator,
    pub(super) corrector: Corrector,
}

pub(super) struct Planned {
    k: usize,
    esis: Range<u32>,
    can_multiply: bool,
    /// `None` if the batch is made by substitution.
    summing: Option<Summing>,
}

impl Drafter {
    /// The number of blocks that a stream is taken to have: enough that planning their schedule
    /// does not count.
    pub const STREAM_BLOCKS: usize = 10_000;

    #[inline]
    pub fn new(account: &Account) -> Self {
        Self {
            planned: None,
            draft: Draft::new(account),
            generator: Generator::new(account),
            corrector: Corrector::new(account),
        }
    }

    /// With room for any short batch, so that a demand that varies does not make it allocate.
    pub fn for_stream(k: usize) -> Result<Box<Self>> {
        let mut drafter = try_box(Self::new(&Account::UNCOUNTED))?;
        reserve_sums(k, PLANE_ROWS.min(k), &mut drafter.draft)?;
        Ok(drafter)
    }

    /// Plans a batch of repair symbols, which costs nothing if the latest schedule was for the same
    /// batch. `blocks` is how many the schedule is likely to serve.
    #[inline]
    pub fn plan_batch(
        &mut self,
        plan: &Plan,
        esis: &Range<u32>,
        execution: Execution,
        blocks: usize,
    ) -> Result<()> {
        let is_planned = self.planned.as_ref().is_some_and(|planned| {
            planned.k == plan.params().k
                && planned.esis == *esis
                && planned.can_multiply == execution.can_multiply
        });
        if is_planned { Ok(()) } else { self.plan_afresh(plan, esis, execution, blocks) }
    }

    fn plan_afresh(
        &mut self,
        plan: &Plan,
        esis: &Range<u32>,
        execution: Execution,
        blocks: usize,
    ) -> Result<()> {
        let Self { planned, draft, generator, corrector } = self;
        let k = plan.params().k;
        let Solved { substitution, rank, residual_slots } = plan.solved();
        *planned = None;
        let rows = esis.start as usize - k..esis.end as usize - k;
        let batch = Batch { k, unknowns: residual_slots.len(), rows, execution, blocks };
        let summing = batch.summing();
        if let Some(summing) = summing {
            generator.encode(plan.generator_rows(), esis.clone(), summing, draft)?;
        } else {
            let counts = Counts {
                inputs: 0,
                outputs: esis.len(),
                checks: 0,
                planning: batch.planning_per_line(),
            };
            let correction = corrector.start(substitution, rank, counts, draft)?;
            correction.output_symbols(esis.clone().map(|esi| esi as u16), residual_slots)?;
        }
        let can_multiply = execution.can_multiply;
        *planned = Some(Planned { k, esis: esis.clone(), can_multiply, summing });
        Ok(())
    }

    /// Passes `run` the batch's schedule, which was planned with the same `plan`. Its inputs are the
    /// source symbols, and its results' positions are their ESIs.
    #[inline]
    pub fn with_batch_schedule<T>(&self, plan: &Plan, run: impl FnOnce(&Schedule) -> T) -> T {
        if let Some(summing) = self.planned.as_ref().expect("it was planned").summing {
            return self.draft.with_dense_schedule(summing, run);
        }
        let Draft { slots, program, outputs, .. } = &self.draft;
        let steps = &self.corrector.steps(&plan.substitution, program);
        run(&Schedule { slots: *slots, steps, outputs })
    }
}
