//! The H Half rows (section 5.4.2.3), which are too dense to sum one at a time.
//!
//! With P[j] the sum of columns 0..=j, a row is the sum of P[j] over the j where its bit differs
//! between m[j] and m[j + 1]. Neighbouring masks differ in two bits, so one running sum, added to
//! one bucket for each pair of bits, serves all H rows. Each row then sums a few buckets.

use std::iter;

use crate::Result;
use crate::code::Params;
use crate::kernel::{Kernel, Program, Strip};
use crate::storage::Budget;

/// At most one bucket for each pair of 16 bits, and one for the last column.
const MAX_BUCKETS: usize = 16 * 15 / 2 + 1;

#[derive(Default)]
pub(super) struct HalfRows {
    bucket_of_column: Vec<u8>,
    first_bucket: usize,
    fold: Program,
}

impl HalfRows {
    /// Plans for the rows' sums to land in the H slots from `first_slot`, with the buckets after
    /// them. Returns the first slot left free.
    pub fn plan(
        &mut self,
        params: &Params,
        first_slot: usize,
        budget: &mut Budget,
    ) -> Result<usize> {
        let masks = params.half_masks();
        budget.renew(&mut self.bucket_of_column, masks.len())?;
        let mut rows_of_bucket = [0u16; MAX_BUCKETS];
        let mut bucket_of_pair = [0u8; 256];
        // Bucket 0 is the last column's, whose mask is followed by none.
        rows_of_bucket[0] = masks[masks.len() - 1];
        let mut buckets = 1;
        self.bucket_of_column.extend(masks.windows(2).map(|pair| {
            let changed = pair[0] ^ pair[1];
            let key = (changed.trailing_zeros() * 16 + changed.leading_zeros()) as u8;
            let bucket = &mut bucket_of_pair[usize::from(key)];
            if *bucket == 0 {
                *bucket = buckets as u8;
                rows_of_bucket[buckets] = changed;
                buckets += 1;
            }
            *bucket
        }));
        self.bucket_of_column.push(0);

        self.first_bucket = first_slot + params.h;
        self.fold.clear();
        self.fold.reserve(params.h, 2 * (buckets + params.h), budget)?;
        for row in 0..params.h {
            let own_column = params.k + params.s + row;
            let in_row = (0..buckets).filter(|&bucket| rows_of_bucket[bucket] >> row & 1 != 0);
            let terms =
                iter::once(own_column).chain(in_row.map(|bucket| self.first_bucket + bucket));
            self.fold.push((first_slot + row) as u16, terms.map(|slot| slot as u16));
        }
        Ok(self.first_bucket + buckets)
    }

    /// As [`Program::trace_back`].
    pub fn trace_back(&self, outputs: &mut [u64]) {
        self.fold.trace_back(outputs);
        let mut running = 0;
        for (column, &bucket) in self.bucket_of_column.iter().enumerate().rev() {
            running ^= outputs[self.first_bucket + usize::from(bucket)];
            outputs[column] ^= running;
        }
    }

    /// The buckets must be zero.
    pub fn run(&self, kernel: Kernel, strip: &mut Strip) {
        kernel.running_sum(&self.bucket_of_column, self.first_bucket, strip);
        kernel.execute(&self.fold, strip);
    }
}
