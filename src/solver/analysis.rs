//! The solver: what a set of ESIs determines, kept up to date as more arrive.

use super::rank::Rank;
use super::substitution::{Planner, Substitution};
use super::{Plan, kept_plan};
use crate::Result;
use crate::code::{MAX_DEGREE, Params};
use crate::kernel::{Line, Program};
use crate::storage::{BitSet, Budget, Shared};

/// Where the order of substitution comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    /// K's kept plan, with each lost source symbol as one more unknown. Nothing is peeled, but
    /// the dense system grows with the losses.
    Kept,
    /// Peeling the rows that arrived.
    Fresh,
}

impl Strategy {
    /// The faster one. Peeling costs the same for any T, while the kept plan's larger dense
    /// system costs `lost²` XORs of T bytes. The constants are fitted to measurements.
    pub fn choose(k: usize, lost: usize, symbol_size: usize) -> Self {
        #[cfg(test)]
        if let Some(forced) = crate::testing::forced_strategy() {
            return forced;
        }
        let [k, lost, symbol_size] = [k, lost, symbol_size].map(|n| n as u64);
        if lost * lost * (symbol_size + 1750) <= 42_000 * (k + 16) {
            Self::Kept
        } else {
            Self::Fresh
        }
    }
}

/// The symbols that a block holds.
pub(crate) struct Received<'a, R> {
    pub k: usize,
    pub source: &'a BitSet,
    /// The ESIs of the repair symbols, ascending.
    pub repair: R,
    /// How many equations that do not raise the rank are wanted, to check the result against.
    pub checks: usize,
}

/// A symbol that a schedule reads, and the slot that it goes to.
#[derive(Clone, Copy)]
pub(crate) struct Input {
    pub esi: u16,
    pub slot: u16,
}

/// Reusable for any number of blocks, one at a time.
#[derive(Default)]
pub(crate) struct Solver {
    pub(super) params: Params,
    kept: Option<Shared<Plan>>,
    fresh: Substitution,
    planner: Planner,
    esis: Vec<u16>,
    /// The source symbols that were missing at the analysis.
    pub(super) lost: Vec<u16>,
    /// The inactive columns, then with a kept plan the slots of the lost symbols.
    unknown_slots: Vec<u16>,
    pub(super) rank: Rank,
    pub inputs: Vec<Input>,
    /// Gives their residuals to the rows that are not the substitution's.
    pub(super) added_rows: Program,
    /// For each pinned unknown, the slot of the equation that pinned it.
    pub(super) residual_slots: Vec<u16>,
    wanted_checks: usize,
    /// The slots of equations that the others imply.
    pub(super) check_slots: Vec<u16>,
    pub(super) uses_half_rows: bool,
    unused: Vec<u16>,
}

impl Solver {
    /// Starts over with a block's symbols. After a failure, only this may be called.
    pub fn analyse(
        &mut self,
        received: Received<impl Iterator<Item = u16> + Clone>,
        strategy: Strategy,
        scratch: &mut Vec<Line>,
        budget: &mut Budget,
    ) -> Result<()> {
        #[cfg(test)]
        crate::testing::count(|work| work.analyses += 1);
        let Received { k, source, repair, checks } = received;
        let repair_count = repair.clone().count();
        budget.renew(&mut self.lost, source.absent(0..k).count())?;
        self.lost.extend(source.absent(0..k).map(|esi| esi as u16));
        budget.renew(&mut self.inputs, k - self.lost.len() + repair_count)?;
        budget.renew(&mut self.unused, repair_count.min(64))?;
        self.added_rows.clear();
        self.check_slots.clear();
        (self.wanted_checks, self.uses_half_rows) = (checks, false);

        match strategy {
            Strategy::Kept => self.adopt_kept_plan(k, source, budget)?,
            Strategy::Fresh => self.peel(k, source, repair.clone(), budget)?,
        }
        let substitution = self.kept.as_ref().map_or(&self.fresh, |plan| &plan.substitution);
        let (leftover, half) =
            (substitution.leftover_slots.clone(), substitution.half_slots.clone());
        self.rank.start(&self.params, substitution, &self.unknown_slots, scratch, budget)?;
        budget.fill(&mut self.residual_slots, self.unknown_slots.len(), 0)?;

        // Leftover slots are in row order, so the repair symbols' are the last. Redundancy then
        // falls on those where it can, and they are the ones that can be dropped.
        let first_repair = k - self.lost.len();
        let is_leftover = |input: &Input| leftover.contains(&input.slot);
        let leftover_repair = self.inputs[first_repair..].iter().filter(|i| is_leftover(i)).count();
        for slot in leftover.start..leftover.end - leftover_repair as u16 {
            self.use_row(slot, true, budget)?;
        }
        for index in first_repair..self.inputs.len() {
            let input = self.inputs[index];
            if is_leftover(&input) && !self.use_row(input.slot, false, budget)? {
                budget.push(&mut self.unused, input.esi)?;
            }
        }
        if strategy == Strategy::Kept {
            self.make_room(repair_count, budget)?;
            for esi in repair {
                if !self.add(esi, budget)? {
                    budget.push(&mut self.unused, esi)?;
                }
            }
        }
        // Last, since a few surplus symbols often spare the payload a pass for these.
        for slot in half {
            self.uses_half_rows |= self.use_row(slot, true, budget)?;
        }
        Ok(())
    }

    fn adopt_kept_plan(&mut self, k: usize, source: &BitSet, budget: &mut Budget) -> Result<()> {
        let plan = match self.kept.take() {
            Some(plan) if plan.params.k == k => plan,
            _ => kept_plan(k)?,
        };
        self.params = plan.params;
        let (inactive, slots) = (&plan.substitution.inactive, plan.substitution.symbol_slots());
        budget.renew(&mut self.unknown_slots, inactive.len() + self.lost.len())?;
        self.unknown_slots.extend(inactive);
        self.unknown_slots.extend(self.lost.iter().map(|&esi| slots[usize::from(esi)]));
        let inputs = source.members().map(|esi| Input { esi: esi as u16, slot: slots[esi] });
        inputs.for_each(|input| self.inputs.push(input));
        self.kept = Some(plan);
        Ok(())
    }

    fn peel(
        &mut self,
        k: usize,
        source: &BitSet,
        repair: impl Iterator<Item = u16> + Clone,
        budget: &mut Budget,
    ) -> Result<()> {
        self.kept = None;
        self.params = Params::new(k);
        budget.renew(&mut self.esis, k - self.lost.len() + repair.clone().count())?;
        source.members().for_each(|esi| self.esis.push(esi as u16));
        self.esis.extend(repair);
        self.planner.peel(&self.params, &self.esis, budget)?;
        self.fresh.plan(&self.params, &self.planner, budget)?;
        budget.renew(&mut self.unknown_slots, self.fresh.inactive.len())?;
        self.unknown_slots.extend(&self.fresh.inactive);
        let slots = self.esis.iter().zip(self.fresh.symbol_slots());
        self.inputs.extend(slots.map(|(&esi, &slot)| Input { esi, slot }));
        Ok(())
    }

    /// Offers the dense system one of the substitution's rows. Returns whether it is used.
    fn use_row(&mut self, slot: u16, is_always_held: bool, budget: &mut Budget) -> Result<bool> {
        budget.make_room(&mut self.check_slots, self.wanted_checks.min(1))?;
        let pinned = self.rank.dense.insert(self.rank.masks.row(slot.into()));
        Ok(self.assign_role(slot, pinned, is_always_held))
    }

    /// Makes an equation a residual or a check, or returns false if it serves as neither.
    fn assign_role(&mut self, slot: u16, pinned: Option<usize>, is_always_held: bool) -> bool {
        let is_wanted = self.check_slots.len() < self.wanted_checks;
        match pinned {
            Some(unknown) => self.residual_slots[unknown] = slot,
            None if is_wanted || (is_always_held && self.wanted_checks > 0) => {
                self.check_slots.push(slot);
            }
            None => return false,
        }
        true
    }

    fn make_room(&mut self, rows: usize, budget: &mut Budget) -> Result<()> {
        budget.make_room(&mut self.inputs, rows)?;
        budget.make_room(&mut self.check_slots, self.wanted_checks.min(rows))?;
        self.rank.masks.make_room(rows, budget)?;
        self.added_rows.reserve(rows, 6 * rows + MAX_DEGREE, budget)
    }

    /// Takes one more symbol, and returns whether the schedule will read it. A failure changes
    /// nothing.
    pub fn add(&mut self, esi: u16, budget: &mut Budget) -> Result<bool> {
        if self.deficit() == 0 && self.wanted_checks == 0 {
            return Ok(false);
        }
        self.make_room(1, budget)?;
        let slot = self.rank.masks.rows() as u16;
        let pinned = self.rank.add(esi);
        if !self.assign_role(slot, pinned, usize::from(esi) < self.params.k) {
            return Ok(false);
        }
        self.rank.masks.push(&self.rank.projected);
        self.added_rows.push(slot, self.params.lt_row(esi).chain([slot]));
        self.inputs.push(Input { esi, slot });
        Ok(true)
    }

    /// L minus the rank of A.
    pub fn deficit(&self) -> usize {
        self.rank.deficit()
    }

    /// The repair symbols that the analysis had no use for, ascending.
    pub fn unused_repair(&self) -> &[u16] {
        &self.unused
    }

    pub(super) fn substitution(&self) -> &Substitution {
        self.kept.as_ref().map_or(&self.fresh, |plan| &plan.substitution)
    }

    pub(super) fn strategy(&self) -> Strategy {
        if self.kept.is_some() { Strategy::Kept } else { Strategy::Fresh }
    }

    /// Just enough to go on tracking the rank while this solver serves another block.
    pub fn condense(&self, scratch: &mut Vec<Line>, budget: &mut Budget) -> Result<Rank> {
        self.rank.condense(self.substitution(), &self.unknown_slots, scratch, budget)
    }

    /// Calls `name` with a smallest set of source symbols that gives full rank, ascending.
    pub fn complete_with_source(mut self, mut name: impl FnMut(u16)) {
        match self.strategy() {
            // Equations pin the lowest unknown that they can, and K source symbols determine
            // the inactive columns, so only lost symbols are ever free.
            Strategy::Kept => {
                let inactive = self.unknown_slots.len() - self.lost.len();
                self.rank.dense.free_unknowns().for_each(|free| name(self.lost[free - inactive]));
            }
            Strategy::Fresh => {
                let lost = self.lost.iter().copied();
                lost.filter(|&esi| self.rank.add(esi).is_some()).for_each(name);
            }
        }
    }
}
