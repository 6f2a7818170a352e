//! The programs of an encoder that keeps its block, and may be asked for any symbol at any time.
//!
//! It cannot know how many it will be asked for, but a stream of blocks keeps to one code rate. So
//! each encoder starts in the [`Stage`] that would have suited the last one with the same K.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::bit_matrix::BitMatrix;
use super::finish::Solved;
use super::generator::push_dense_sums;
use super::plan::{MAX_WORDS, Plan};
use super::route::{MAX_EARLY_GROUPS, Stage, Stages};
use super::tables::Tables;
use crate::Result;
use crate::code::MAX_DEGREE;
use crate::schedule::{Kind, Program, Step};
use crate::storage::{Account, Buffer};

/// Bounds the tables of any K. The known answers take every K through it.
const MAX_GROUPS: usize = 64;
/// In a smaller block a batch is no clear gain, even when it is planned only once.
const MIN_STREAM_BATCH_K: usize = 128;

/// What an encoder was asked for.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    pub repair_symbols: usize,
    /// Whether they were the first ones, from ESI K on.
    pub were_first: bool,
}

pub(crate) struct EncoderPlan {
    stages: Stages,
    /// Each leaves its repair symbols in the slots with their ESIs. They take longer to make than
    /// they save in one block, so they wait for K's second.
    early: OnceLock<Buffer<Program>>,
    has_served: AtomicBool,
    tables: Tables,
    build_tables: Program,
    /// For each slot, the residuals that it lacks.
    corrections: BitMatrix,
    /// Gives the inactive columns their values.
    set_inactive: Program,
    undo_pivots: Program,
    /// The last encoder's demand, with `were_first` in the lowest bit, or 0 if there was none.
    expected: AtomicUsize,
}

impl EncoderPlan {
    pub(super) fn new(plan: &Plan, account: &Account) -> Result<Self> {
        let Solved { substitution, rank, residual_slots } = plan.solved();
        let unknowns = residual_slots.len();
        let stages = Stages::new(plan.params(), unknowns);

        let tables = Tables {
            residuals: 0..unknowns,
            bits: stages.table_bits,
            first_slot: substitution.slots(),
        };
        let [mut build_tables, mut set_inactive, mut undo_pivots] =
            [(); 3].map(|()| Program::new(account));
        build_tables.renew(0, 2 * (tables.groups() << tables.bits))?;
        tables.build(residual_slots, &mut build_tables)?;
        build_tables.seal();

        let mut corrections = BitMatrix::new(account);
        corrections.reset(substitution.slots(), 0, unknowns)?;
        set_inactive.renew(unknowns, unknowns * tables.groups())?;
        let solutions = (0..unknowns).filter_map(|unknown| rank.dense.solution(unknown));
        for (slot, solution) in substitution.inactive_slots.clone().zip(solutions) {
            corrections.row_mut(slot.into()).copy_from_slice(solution);
            let record = set_inactive.push_blank(Kind::Assign, tables.groups(), 1)?;
            record[0] = slot;
            tables.look_up(solution, &mut record[1..]);
        }
        set_inactive.seal();
        undo_pivots.renew(0, substitution.pivots.len())?;
        undo_pivots.push_reversed(&substitution.pivots)?;
        undo_pivots.seal();
        corrections.run(&substitution.guesses);
        corrections.run(&substitution.pivots);
        Ok(Self {
            stages,
            early: OnceLock::new(),
            has_served: false.into(),
            tables,
            build_tables,
            corrections,
            set_inactive,
            undo_pivots,
            expected: 0.into(),
        })
    }

    fn make_early(&self, plan: &Plan, account: &Account) -> Result<Buffer<Program>> {
        let Stages { early_symbols, early_group: group, .. } = self.stages;
        let k = plan.params().k;
        let mut programs = Buffer::with_capacity(account, early_symbols / group)?;
        let mut sorted = Buffer::new(account);
        for first in (0..early_symbols).step_by(group) {
            let sets = plan.first_generator_rows()?[..k].iter().map(|set| (set >> first) as u8);
            let mut program = Program::new(account);
            program.renew(group + (1 << group), k)?;
            push_dense_sums(&mut program, sets, group, (k + first) as u16, &mut sorted)?;
            program.seal();
            programs.push(program);
        }
        Ok(programs)
    }

    /// The slots of a strip.
    #[inline]
    pub fn slots(&self, plan: &Plan) -> usize {
        self.tables.end_slot().max(plan.params().k + self.stages.early_symbols)
    }

    /// The stage for a new block to start in, and the repair symbols that would better be made in
    /// one batch instead, if that can be had.
    #[inline]
    pub fn start(&self, plan: &Plan) -> (Stage, Option<Range<u32>>) {
        let (k, expected) = (plan.params().k, self.expected.load(Ordering::Relaxed));
        let (count, were_first) = (expected >> 1, expected & 1 == 1);
        let mut stage = self.stages.to_start(if count > 0 { count } else { k.div_ceil(8) });
        if count == 0 && !self.has_served.swap(true, Ordering::Relaxed) {
            stage = stage.max(Stage::Solved);
        }
        let is_batch = were_first && stage >= Stage::Solved && k >= MIN_STREAM_BATCH_K;
        (stage, is_batch.then(|| k as u32..(k + count.min(k)) as u32))
    }

    /// Notes what a block was asked for, which must be something.
    #[inline]
    pub fn expect(&self, demand: Demand) {
        let expected = demand.repair_symbols << 1 | usize::from(demand.were_first);
        // Threads that only read it can share its cache line.
        if self.expected.load(Ordering::Relaxed) != expected {
            self.expected.store(expected, Ordering::Relaxed);
        }
    }

    /// The least stage that serves the first `reach` repair symbols, after `made` in all.
    #[inline]
    pub fn stage_for(&self, reach: usize, made: usize) -> Stage {
        if reach <= self.stages.early_symbols {
            Stage::Early(reach)
        } else {
            self.stages.after(made)
        }
    }

    /// Calls `run` with the steps from one stage to a later one, or from a fresh load if `from` is
    /// `None`, and returns the stage that they reach.
    #[inline]
    pub fn advance(
        &self,
        plan: &Plan,
        from: Option<Stage>,
        goal: Stage,
        run: impl FnOnce(&[Step]) -> Result<()>,
    ) -> Result<Stage> {
        let substitution = &plan.substitution;
        let [pivots, leftover, half] = substitution.programs().map(Step::Run);
        let [clear, tables] = [&substitution.clear, &self.build_tables].map(Step::Run);
        let undo = match from {
            None => [Step::Load, clear],
            Some(_) => [Step::Run(&self.undo_pivots), Step::NOTHING],
        };
        let steps = [
            clear,
            pivots,
            leftover,
            half,
            tables,
            undo[0],
            undo[1],
            Step::Run(&self.set_inactive),
            Step::Run(&substitution.guesses),
            pivots,
        ];
        let (solve, group) = (5, self.stages.early_group);
        match (from.unwrap_or(Stage::Early(0)), goal) {
            (Stage::Early(made), Stage::Early(wanted)) => {
                // Only a fresh load can be the first to want these, and so fail.
                let early = plan.part(&self.early, |account| self.make_early(plan, account))?;
                let (groups, mut steps) = (
                    &early[made / group..wanted.div_ceil(group)],
                    [Step::NOTHING; MAX_EARLY_GROUPS],
                );
                steps.iter_mut().zip(groups).for_each(|(step, program)| *step = Step::Run(program));
                return run(&steps[..groups.len()])
                    .map(|()| Stage::Early(made + groups.len() * group));
            }
            // A fresh load leaves every other slot zero.
            (Stage::Early(_), Stage::Solved) => run(&steps[usize::from(from.is_none())..solve]),
            (Stage::Early(_), _) => run(&steps[usize::from(from.is_none())..]),
            (Stage::Substituted, Stage::Solved) => run(&[tables]),
            (Stage::Substituted, _) => run(&steps[solve - 1..]),
            _ => run(&steps[solve..]),
        }
        .map(|()| goal)
    }

    /// Calls `use_terms` with the slots that add up to an encoding symbol of a solved block.
    #[inline]
    pub fn with_terms<T>(
        &self,
        plan: &Plan,
        esi: u16,
        is_finished: bool,
        use_terms: impl FnOnce(&[u16]) -> T,
    ) -> T {
        let (mut terms, slots) = ([0; MAX_DEGREE + MAX_GROUPS], plan.solved().rank.slots_of(esi));
        let mut count = slots.len();
        terms.iter_mut().zip(slots).for_each(|(term, slot)| *term = slot);
        if !is_finished && usize::from(esi) < plan.params().k {
            // A row that settles a column is right as it is. Any other is off by its residual.
            terms[count] = esi;
            count += usize::from(plan.substitution.leftover_slots.binary_search(&esi).is_ok());
        } else if !is_finished {
            let (slots, rest) = terms.split_at_mut(count);
            let mut correction = [0; MAX_WORDS];
            self.corrections.add_rows(slots.iter().map(|&slot| slot.into()), &mut correction);
            self.tables.look_up(&correction, &mut rest[..self.tables.groups()]);
            count += self.tables.groups();
        }
        use_terms(&terms[..count])
    }
}
