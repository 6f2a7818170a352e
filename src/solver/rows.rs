//! The sparse rows of the matrix A.

use crate::Result;
use crate::code::{MAX_DEGREE, Params};
use crate::storage::Budget;

/// Lists of indices, end to end in one vector.
#[derive(Default)]
pub(super) struct Rows {
    /// Row `i` is `entries[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<u32>,
    entries: Vec<u16>,
}

impl Rows {
    /// Becomes the S LDPC rows, then the LT row of each ESI.
    pub fn generate(&mut self, params: &Params, esis: &[u16], budget: &mut Budget) -> Result<()> {
        budget.renew(&mut self.bounds, 1 + params.s + esis.len())?;
        // LT rows average 4.63 columns.
        let expected = 3 * params.k + params.s + esis.len() * 19 / 4 + 2 * MAX_DEGREE;
        budget.renew(&mut self.entries, expected)?;
        self.bounds.push(0);
        for row in 0..params.s {
            params.ldpc_row(row, |column| self.entries.push(column));
            self.bounds.push(self.entries.len() as u32);
        }
        for &esi in esis {
            budget.make_room(&mut self.entries, MAX_DEGREE)?;
            self.entries.extend(params.lt_row(esi));
            self.bounds.push(self.entries.len() as u32);
        }
        Ok(())
    }

    /// Becomes, for each of `columns` columns, the rows of `rows` that contain it.
    pub fn transpose(&mut self, rows: &Rows, columns: usize, budget: &mut Budget) -> Result<()> {
        budget.fill(&mut self.bounds, columns + 1, 0)?;
        budget.fill(&mut self.entries, rows.entry_count(), 0)?;
        let (bounds, entries) = (self.bounds.as_mut_slice(), self.entries.as_mut_slice());
        for &column in &rows.entries {
            bounds[usize::from(column)] += 1;
        }
        let mut end = 0;
        for bound in bounds.iter_mut() {
            end += *bound;
            *bound = end;
        }
        // Each bound counts down from its list's end to its start.
        for (index, row) in rows.iter().enumerate() {
            for &column in row {
                let bound = &mut bounds[usize::from(column)];
                *bound -= 1;
                entries[*bound as usize] = index as u16;
            }
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn entry_count(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn row(&self, index: u16) -> &[u16] {
        let index = usize::from(index);
        &self.entries[self.bounds[index] as usize..self.bounds[index + 1] as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u16]> {
        let bounds = self.bounds.windows(2);
        bounds.map(|pair| &self.entries[pair[0] as usize..pair[1] as usize])
    }
}
