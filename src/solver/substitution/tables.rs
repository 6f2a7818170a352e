//! The method of four Russians: with every sum of a few residuals in a table, a dense
//! combination of them costs one XOR for each few, instead of one for each two.

use core::ops::Range;

use crate::Result;
use crate::schedule::{Kind, Program};

/// Tables for a run of residuals, in groups of `bits`. A group's table is 2^`bits` slots in a
/// row, with the sum of each subset at the subset's own number.
#[derive(Clone)]
pub(crate) struct Tables {
    pub residuals: Range<usize>,
    pub bits: usize,
    pub first_slot: usize,
}

impl Tables {
    pub fn groups(&self) -> usize {
        self.residuals.len().div_ceil(self.bits)
    }

    pub fn end_slot(&self) -> usize {
        self.first_slot + (self.groups() << self.bits)
    }

    /// Adds the sums that fill the tables. In the order of a Gray code, each entry is the one
    /// before it plus one residual, and the last step leads back to zero.
    pub fn build(&self, residual_slots: &[u16], program: &mut Program) -> Result<()> {
        let tables = (self.first_slot..).step_by(1 << self.bits);
        for (table, group) in tables.zip(residual_slots[self.residuals.clone()].chunks(self.bits)) {
            let records = program.push_blank(Kind::Scan, 1, 1 << group.len())?;
            for (record, step) in records.chunks_exact_mut(2).zip(1usize..) {
                let changed = (step.trailing_zeros() as usize).min(group.len() - 1);
                let step = step & ((1 << group.len()) - 1);
                record.copy_from_slice(&[(table + (step ^ (step >> 1))) as u16, group[changed]]);
            }
        }
        Ok(())
    }

    /// Lists the slots, one from each group, that add up to these tables' share of `combination`.
    #[inline]
    pub fn look_up(&self, combination: &[u64], terms: &mut [u16]) {
        let Self { residuals: Range { start, .. }, bits, first_slot } = *self;
        let mut words = combination[start / 64..].iter().copied();
        // The bits of the current word that are still to be used, and how many they are.
        let mut word = words.next().unwrap_or(0) >> (start % 64);
        let mut left = 64 - start % 64;
        let mut table = first_slot as u16;
        let mask = (1 << bits) - 1;
        for term in terms {
            let mut subset = word;
            if left < bits {
                word = words.next().unwrap_or(0);
                subset |= word << left;
                word >>= bits - left;
                left = left + 64 - bits;
            } else {
                word >>= bits;
                left -= bits;
            }
            *term = table + (subset as u16 & mask);
            table += mask + 1;
        }
    }
}
