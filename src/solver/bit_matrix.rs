//! Dense matrices over GF(2).

use std::ops::Range;

use crate::Result;
use crate::kernel::Strip;
use crate::storage::Budget;

/// Evaluates `$narrow` with `$W` a constant for rows of up to four words, which covers nearly
/// every block and keeps a row in registers, and `$wide` for the rest.
macro_rules! by_width {
    ($words:expr, $W:ident => $narrow:expr, _ => $wide:expr $(,)?) => {
        by_width!(@arms $words, $W, $narrow, $wide, 1 2 3 4)
    };
    (@arms $words:expr, $W:ident, $narrow:expr, $wide:expr, $($n:literal)*) => {
        match $words {
            $($n => {
                const $W: usize = $n;
                $narrow
            })*
            _ => $wide,
        }
    };
}

#[inline]
fn xor_into(sum: &mut [u64], row: &[u64]) {
    for (sum, word) in sum.iter_mut().zip(row) {
        *sum ^= word;
    }
}

#[derive(Default)]
pub(super) struct BitMatrix {
    /// The words in a row: at least one.
    words: usize,
    bits: Vec<u64>,
}

impl BitMatrix {
    /// Becomes `rows` rows of zeros, with room for `spare_rows` more.
    pub fn reset(
        &mut self,
        rows: usize,
        spare_rows: usize,
        columns: usize,
        budget: &mut Budget,
    ) -> Result<()> {
        self.words = columns.div_ceil(64).max(1);
        budget.renew(&mut self.bits, (rows + spare_rows) * self.words)?;
        self.bits.resize(rows * self.words, 0);
        Ok(())
    }

    pub fn free(&mut self, budget: &mut Budget) {
        budget.free(&mut self.bits);
    }

    pub fn words(&self) -> usize {
        self.words
    }

    pub fn rows(&self) -> usize {
        self.bits.len() / self.words
    }

    #[inline]
    pub fn row(&self, index: usize) -> &[u64] {
        &self.bits[index * self.words..][..self.words]
    }

    pub fn make_room(&mut self, rows: usize, budget: &mut Budget) -> Result<()> {
        budget.make_room(&mut self.bits, rows * self.words)
    }

    /// Appends a row, for which there must be room.
    #[inline]
    pub fn push(&mut self, row: &[u64]) {
        debug_assert!(
            row.len() == self.words && self.bits.capacity() - self.bits.len() >= row.len()
        );
        self.bits.extend_from_slice(row);
    }

    /// Adds the rows with these indices to `sum`.
    #[inline]
    pub fn add_rows(&self, indices: impl Iterator<Item = usize>, sum: &mut [u64]) {
        #[cfg(test)]
        let indices =
            indices.inspect(|_| crate::testing::count(|work| work.bit_words += self.words));
        by_width!(
            self.words,
            W => {
                let mut total = [0; W];
                indices.for_each(|index| xor_into(&mut total, &self.bits[index * W..][..W]));
                xor_into(sum, &total);
            },
            _ => indices.for_each(|index| xor_into(sum, self.row(index))),
        )
    }

    /// Adds `addend` to every row that has a one in `column`.
    pub fn add_to_rows_with(&mut self, column: usize, addend: &[u64]) {
        #[cfg(test)]
        crate::testing::count(|work| work.bit_words += self.bits.len());
        let (word, bit) = (column / 64, column % 64);
        by_width!(
            self.words,
            W => {
                // Looked up, since a branch on this bit would be a coin toss.
                let mut choices = [[0; W]; 2];
                choices[1].copy_from_slice(addend);
                for row in self.bits.chunks_exact_mut(W) {
                    xor_into(row, &choices[(row[word] >> bit & 1) as usize]);
                }
            },
            _ => {
                let rows = self.bits.chunks_exact_mut(self.words);
                rows.filter(|row| row[word] >> bit & 1 != 0).for_each(|row| xor_into(row, addend));
            },
        )
    }

    /// Sets some words of each row from the start of the slot with the same index.
    pub fn copy_from_strip(&mut self, strip: &mut Strip, words: Range<usize>) {
        by_width!(
            self.words,
            W => {
                for (slot, row) in self.bits.chunks_exact_mut(W).enumerate() {
                    row.copy_from_slice(&strip.words_mut(slot)[..W]);
                }
            },
            _ => {
                for (slot, row) in self.bits.chunks_exact_mut(self.words).enumerate() {
                    row[words.clone()].copy_from_slice(&strip.words_mut(slot)[..words.len()]);
                }
            },
        )
    }
}
