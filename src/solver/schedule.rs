//! From a finished analysis to the XORs that recover the lost symbols.

use std::ops::Range;

use super::analysis::{Solver, Strategy};
use super::bit_matrix::BitMatrix;
use super::tables::{Tables, best_bits, table_cost, table_slots};
use crate::Result;
use crate::code::MAX_DEGREE;
use crate::kernel::{Kernel, Move, Program, Strip};
use crate::storage::Budget;

/// Tables are built this many entries at a time, so that they stay in cache.
const TABLE_BATCH: usize = 512;

/// What follows a solver's substitution. Reusable, like the solver.
#[derive(Default)]
pub(crate) struct Schedule {
    /// The slots that a strip needs.
    pub slots: usize,
    /// The first slots, which must start out as the solver's inputs or else zero.
    pub input_slots: usize,
    /// The ESI of each lost symbol, and the slot where it ends up.
    pub outputs: Vec<Move>,
    /// Solves the dense system, straight into the outputs if there is no second pass.
    solve: Program,
    pub(super) has_second_pass: bool,
    /// Moves the solved inactive columns into place, and sums the outputs afterwards.
    before_second_pass: Program,
    after_second_pass: Program,
    /// Slots, each with the combination of residuals that is to be added to it.
    targets: Vec<u16>,
    combinations: BitMatrix,
    tables: Tables,
}

impl Schedule {
    /// Plans for a solver whose rank is full.
    pub fn plan(&mut self, solver: &mut Solver, budget: &mut Budget) -> Result<()> {
        let (lost, unknowns) = (solver.lost.len(), solver.rank.dense.unknowns());
        let sums = |count| table_cost(unknowns, count, best_bits(unknowns, count));
        self.has_second_pass = solver.strategy() == Strategy::Fresh
            && sums(unknowns) + solver.substitution().term_count() + 5 * solver.params.l
                < sums(lost);
        #[cfg(test)]
        if let Some(forced) = crate::testing::forced_second_pass() {
            self.has_second_pass = forced && solver.strategy() == Strategy::Fresh;
        }

        let targets = solver.check_slots.len() + if self.has_second_pass { unknowns } else { lost };
        budget.renew(&mut self.targets, targets)?;
        self.combinations.reset(0, targets, unknowns, budget)?;
        for program in [&mut self.solve, &mut self.before_second_pass, &mut self.after_second_pass]
        {
            program.clear();
        }
        self.slots = solver.rank.masks.rows();
        self.input_slots = self.slots;
        budget.renew(&mut self.outputs, lost)?;
        let outputs = solver.lost.iter().zip(self.take_slots(lost));
        self.outputs.extend(outputs.map(|(&position, slot)| Move { position, slot }));

        match solver.strategy() {
            Strategy::Kept => {
                self.target_unknowns(solver, unknowns - lost..unknowns, self.input_slots, budget)?
            }
            Strategy::Fresh if self.has_second_pass => self.plan_second_pass(solver, budget)?,
            Strategy::Fresh => self.target_lost_rows(solver, budget)?,
        }
        for &slot in &solver.check_slots {
            self.targets.push(slot);
            self.combinations.push(solver.rank.dense.reduce(solver.rank.masks.row(slot.into())));
        }
        self.add_combinations(&solver.residual_slots, budget)
    }

    fn take_slots(&mut self, count: usize) -> Range<u16> {
        self.slots += count;
        (self.slots - count) as u16..self.slots as u16
    }

    /// Has some of the unknowns solved into the slots from `first_slot`.
    fn target_unknowns(
        &mut self,
        solver: &Solver,
        unknowns: Range<usize>,
        first_slot: usize,
        budget: &mut Budget,
    ) -> Result<()> {
        self.solve.reserve(unknowns.len(), 0, budget)?;
        let solutions = unknowns.filter_map(|unknown| solver.rank.dense.solution(unknown));
        for (slot, solution) in (first_slot as u16..).zip(solutions) {
            self.solve.push(slot, []);
            self.targets.push(slot);
            self.combinations.push(solution);
        }
        Ok(())
    }

    /// Has each lost symbol summed from the unfinished columns, and then corrected.
    fn target_lost_rows(&mut self, solver: &mut Solver, budget: &mut Budget) -> Result<()> {
        self.solve.reserve(self.outputs.len(), 5 * self.outputs.len(), budget)?;
        for output in &self.outputs {
            self.solve.reserve(1, MAX_DEGREE, budget)?;
            let columns = self.solve.push(output.slot, solver.params.lt_row(output.position));
            solver.rank.project(columns.iter().copied());
            self.targets.push(output.slot);
            self.combinations.push(solver.rank.dense.reduce(&solver.rank.projected));
        }
        Ok(())
    }

    /// With many losses it is cheaper to finish every column, by substituting again with the
    /// inactive ones known, than to correct each output.
    fn plan_second_pass(&mut self, solver: &Solver, budget: &mut Budget) -> Result<()> {
        let inactive = &solver.substitution().inactive;
        let solved = self.take_slots(inactive.len());
        self.target_unknowns(solver, 0..inactive.len(), solved.start.into(), budget)?;
        self.before_second_pass.reserve(inactive.len(), inactive.len(), budget)?;
        for (&column, slot) in inactive.iter().zip(solved) {
            self.before_second_pass.push(column, [slot]);
        }
        self.after_second_pass.reserve(self.outputs.len(), 5 * self.outputs.len(), budget)?;
        for output in &self.outputs {
            self.after_second_pass.reserve(1, MAX_DEGREE, budget)?;
            self.after_second_pass.push(output.slot, solver.params.lt_row(output.position));
        }
        Ok(())
    }

    fn add_combinations(&mut self, residual_slots: &[u16], budget: &mut Budget) -> Result<()> {
        let (residuals, targets) = (residual_slots.len(), self.targets.len());
        let bits = best_bits(residuals, targets);
        let batch = bits * (TABLE_BATCH >> bits);
        let first_slot = self.take_slots(table_slots(residuals.min(batch), bits)).start.into();
        let (batches, table_sums) = (residuals.div_ceil(batch), table_slots(residuals, bits));
        let terms = 2 * table_sums + targets * (batches + residuals.div_ceil(bits));
        self.solve.reserve(table_sums + targets * batches, terms, budget)?;

        let mut terms = [0; 1 + TABLE_BATCH / 2];
        for first in (0..residuals).step_by(batch) {
            let run = first..residuals.min(first + batch);
            self.tables.build(residual_slots, run, bits, first_slot, &mut self.solve, budget)?;
            for (index, &target) in self.targets.iter().enumerate() {
                terms[0] = target;
                let count = self.tables.look_up(self.combinations.row(index), &mut terms[1..]);
                self.solve.push_slice(target, &terms[..=count]);
            }
        }
        Ok(())
    }

    /// The slots read and written by a run.
    pub(super) fn cost(&self, solver: &Solver) -> usize {
        solver.substitution().term_count() + self.solve.term_count() + 4 * self.input_slots
    }

    /// Given which outputs each slot ends up as, leaves which outputs sum each input slot.
    /// There must be no second pass.
    pub(super) fn trace_back(&self, solver: &Solver, outputs: &mut [u64]) {
        self.solve.trace_back(outputs);
        solver.added_rows.trace_back(outputs);
        solver.substitution().trace_back(outputs);
    }

    /// Runs on a strip of `len` bytes, whose input slots `place` fills. Returns whether the
    /// checks hold.
    pub fn run(
        &self,
        solver: &Solver,
        kernel: Kernel,
        strip: &mut Strip,
        len: usize,
        place: impl Fn(&mut Strip),
    ) -> bool {
        place(strip);
        solver.substitution().run(solver.uses_half_rows, kernel, strip);
        kernel.execute(&solver.added_rows, strip);
        kernel.execute(&self.solve, strip);
        let is_consistent = solver.check_slots.iter().all(|&slot| strip.is_zero(slot, len));
        if self.has_second_pass {
            place(strip);
            kernel.execute(&self.before_second_pass, strip);
            solver.substitution().run(false, kernel, strip);
            kernel.execute(&self.after_second_pass, strip);
        }
        is_consistent
    }
}
