//! The schedule for a known run of repair symbols.

use std::ops::Range;

use super::draft::Draft;
use super::finish::Finish;
use super::generator::Generator;
use super::plan::Plan;
use super::route::{Router, Stage};
use crate::Result;
use crate::schedule::{Schedule, Step};
use crate::storage::Account;

/// It can be planned again in the memory that it has.
pub(crate) struct Batch {
    /// What it is planned for, if anything.
    job: Option<(Range<u32>, Router)>,
    stage: Stage,
    draft: Draft,
    generator: Generator,
    finish: Finish,
}

impl Batch {
    pub fn new(account: &Account) -> Self {
        Self {
            job: None,
            stage: Stage::Early(0),
            draft: Draft::new(account),
            generator: Generator::new(account),
            finish: Finish::new(account),
        }
    }

    pub(super) fn is_for(&self, esis: &Range<u32>, router: Router) -> bool {
        self.job == Some((esis.clone(), router))
    }

    pub fn plan(&mut self, plan: &Plan, esis: &Range<u32>, router: Router) -> Result<()> {
        let Self { job, stage, draft, generator, finish } = self;
        let (solved, first_esi, count) = (plan.solved(), esis.start as u16, esis.len());
        *job = None;
        *stage = if router.encodes_by_generator(plan.params().k, solved.residual_slots.len(), count)
        {
            generator.encode(plan, first_esi, count, draft)?;
            Stage::Early(0)
        } else {
            finish.start(solved, count, 0, router, draft)?;
            let symbols = (0..count as u16).map(|index| (first_esi + index, index));
            finish.want_symbols(solved, symbols, draft)?;
            finish.seal(solved, draft)?;
            if finish.has_second_pass() { Stage::Finished } else { Stage::Substituted }
        };
        *job = Some((esis.clone(), router));
        Ok(())
    }

    /// The stage in which the schedule leaves a strip, and how many of its first slots that takes.
    pub fn result(&self, plan: &Plan) -> (Stage, usize) {
        match self.stage {
            Stage::Early(_) => (self.stage, plan.params().k),
            _ => (self.stage, plan.substitution.half_slots().end.into()),
        }
    }

    /// Passes `run` the schedule. It expects each source symbol in the slot with its ESI, and makes
    /// the symbols in positions from 0.
    pub fn with_schedule<T>(&self, plan: &Plan, run: impl FnOnce(&Schedule) -> T) -> T {
        let Draft { slots, program, outputs, .. } = &self.draft;
        let steps = match self.stage {
            Stage::Early(_) => &[Step::Load, Step::Run(program)][..],
            _ => &self.finish.steps(plan.solved(), program),
        };
        run(&Schedule { slots: *slots, steps, outputs })
    }
}
