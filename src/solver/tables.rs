//! The method of four Russians: with every sum of a few residuals in a table, a dense
//! combination of them costs one XOR for each few, instead of one for each two.

use std::ops::Range;

use crate::Result;
use crate::kernel::Program;
use crate::storage::Budget;

const MAX_BITS: usize = 8;

/// Tables for a run of residuals, in groups of `bits`.
#[derive(Default)]
pub(super) struct Tables {
    bits: usize,
    residuals: Range<usize>,
    /// For each group, the slot that holds the sum of each subset.
    slots: Vec<u16>,
}

/// The slots that tables of `bits` bits add for this many residuals.
pub(super) fn table_slots(residuals: usize, bits: usize) -> usize {
    residuals.div_ceil(bits) * ((1 << bits) - bits - 1)
}

/// The slots read and written to make `sums` combinations of `residuals` residuals.
pub(super) fn table_cost(residuals: usize, sums: usize, bits: usize) -> usize {
    let lookups = residuals.div_ceil(bits) * sums;
    4 * table_slots(residuals, bits) + lookups - (lookups >> bits)
}

/// The group size that makes `sums` combinations the cheapest.
pub(super) fn best_bits(residuals: usize, sums: usize) -> usize {
    let cheapest = (1..=MAX_BITS).min_by_key(|&bits| table_cost(residuals, sums, bits));
    cheapest.unwrap_or(1)
}

impl Tables {
    /// Adds the sums that build tables for `residual_slots[residuals]`, from `first_slot` on.
    pub fn build(
        &mut self,
        residual_slots: &[u16],
        residuals: Range<usize>,
        bits: usize,
        first_slot: usize,
        program: &mut Program,
        budget: &mut Budget,
    ) -> Result<()> {
        (self.bits, self.residuals) = (bits, residuals.clone());
        budget.fill(&mut self.slots, residuals.len().div_ceil(bits) << bits, 0)?;
        let sums = table_slots(residuals.len(), bits);
        program.reserve(sums, 2 * sums, budget)?;
        let mut next_slot = first_slot as u16;
        let tables = self.slots.chunks_exact_mut(1 << bits);
        for (table, group) in tables.zip(residual_slots[residuals].chunks(bits)) {
            for (bit, &residual) in group.iter().enumerate() {
                table[1 << bit] = residual;
                for lower in 1..1 << bit {
                    program.push(next_slot, [table[lower], residual]);
                    table[1 << bit | lower] = next_slot;
                    next_slot += 1;
                }
            }
        }
        Ok(())
    }

    /// Lists the slots that add up to these tables' share of `combination`, and returns how
    /// many there are. `terms` needs room for one from each group.
    #[inline]
    pub fn look_up(&self, combination: &[u64], terms: &mut [u16]) -> usize {
        let mut count = 0;
        let mut first = self.residuals.start;
        for table in self.slots.chunks_exact(1 << self.bits) {
            let next_word = combination.get(first / 64 + 1).copied().unwrap_or(0);
            let window = u128::from(next_word) << 64 | u128::from(combination[first / 64]);
            let subset = (window >> (first % 64)) as usize & (table.len() - 1);
            terms[count] = table[subset];
            count += usize::from(subset != 0);
            first += self.bits;
        }
        count
    }
}
