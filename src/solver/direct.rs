//! A schedule for a handful of losses, which never forms the intermediate symbols.
//!
//! Each lost symbol is the sum of about half of the inputs, and running the ordinary schedule
//! backwards on bits tells which. The outputs are taken a few at a time. An input is added once
//! for each such group, to the bucket for the set of its outputs that sum it, and the buckets
//! are then folded into the outputs.

use super::{Schedule, Solver};
use crate::Result;
use crate::kernel::{LINE_BYTES, Move, Program};
use crate::storage::Budget;

const MAX_OUTPUTS: usize = u64::BITS as usize;
/// More would push the buckets out of the L1 cache.
const MAX_GROUP: usize = 6;

#[derive(Default)]
pub(crate) struct Direct {
    /// The outputs in a group.
    group: usize,
    pub groups: usize,
    /// The buckets. They must start out zero.
    pub slots: usize,
    /// For each slot of the ordinary schedule, the outputs that sum what is loaded into it.
    outputs_of_slot: Vec<u64>,
    pub fold: Program,
    pub outputs: Vec<Move>,
}

impl Direct {
    /// Plans in place of `schedule` if that is the cheaper, and returns whether it is.
    pub fn plan(
        &mut self,
        solver: &Solver,
        schedule: &Schedule,
        symbol_size: usize,
        budget: &mut Budget,
    ) -> Result<bool> {
        let lost = schedule.outputs.len();
        if lost > MAX_OUTPUTS || schedule.has_second_pass || !solver.check_slots.is_empty() {
            return Ok(false);
        }
        let cost =
            |group: usize| lost.div_ceil(group) * (solver.inputs.len() * 3 / 2 + (5 << group));
        self.group = (1..=MAX_GROUP).min_by_key(|&group| cost(group)).unwrap_or(1);
        // Tracing back costs as much as running the ordinary schedule on a line or two.
        let lines = symbol_size.div_ceil(LINE_BYTES);
        let is_cheaper = cost(self.group) * lines < schedule.cost(solver) * lines.saturating_sub(2);
        #[cfg(test)]
        let is_cheaper = crate::testing::forced_direct().unwrap_or(is_cheaper);
        if !is_cheaper {
            return Ok(false);
        }

        budget.fill(&mut self.outputs_of_slot, schedule.slots, 0)?;
        for (index, output) in schedule.outputs.iter().enumerate() {
            self.outputs_of_slot[usize::from(output.slot)] = 1 << index;
        }
        schedule.trace_back(solver, &mut self.outputs_of_slot);

        self.groups = lost.div_ceil(self.group);
        self.slots = self.groups << self.group;
        self.fold.clear();
        self.fold.reserve(self.slots, 3 * self.slots, budget)?;
        budget.renew(&mut self.outputs, lost)?;
        // The buckets that hold a group's highest output are its upper half. Their sum is that
        // output, and adding them to the lower half leaves the same task for the next.
        for (index, output) in schedule.outputs.iter().enumerate().rev() {
            let first = ((index / self.group) << self.group) as u16;
            let half = 1 << (index % self.group);
            for bucket in first + 1..first + half {
                self.fold.push(bucket, [bucket, bucket + half]);
            }
            self.fold.push(first + half, first + half..first + 2 * half);
            self.outputs.push(Move { position: output.position, slot: first + half });
        }
        Ok(true)
    }

    /// One bucket from each group for an input of the ordinary schedule, unless no output sums it.
    #[inline]
    pub fn buckets(&self, slot: u16) -> Option<impl Iterator<Item = u16>> {
        let (outputs, group) = (self.outputs_of_slot[usize::from(slot)], self.group);
        let bucket = move |index| {
            (index << group | (outputs >> (index * group)) as usize & ((1 << group) - 1)) as u16
        };
        (outputs != 0).then(|| (0..self.groups).map(bucket))
    }
}
