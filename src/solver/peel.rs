//! Peeling with inactivation (section 5.5.2.2): an order in which rows each settle one column.

use super::components::Components;
use super::rows::Rows;
use crate::Result;
use crate::storage::Budget;

/// A row, and the column that it settles.
#[derive(Clone, Copy)]
pub(super) struct Pivot {
    pub row: u16,
    pub column: u16,
}

/// A row's columns that are still open: neither settled nor inactive.
#[derive(Clone, Copy)]
struct Open {
    count: u16,
    /// Their XOR, which is the column itself once only one is left.
    xor: u16,
}

/// Rows waiting for attention. Each row enters at most once, so it never wraps.
#[derive(Default)]
struct Queue {
    rows: Vec<u16>,
    head: usize,
    tail: usize,
}

impl Queue {
    fn reset(&mut self, rows: usize, budget: &mut Budget) -> Result<()> {
        (self.head, self.tail) = (0, 0);
        budget.fill(&mut self.rows, rows + 1, 0)
    }

    #[inline]
    fn pop(&mut self) -> Option<u16> {
        let row = *self.rows[..self.tail].get(self.head)?;
        self.head += 1;
        Some(row)
    }
}

#[derive(Default)]
pub(super) struct Peeler {
    pub pivots: Vec<Pivot>,
    pub inactive: Vec<u16>,
    rows_of_column: Rows,
    open: Vec<Open>,
    is_open: Vec<bool>,
    /// Rows that came down to one open column, and to two.
    singles: Queue,
    pairs: Queue,
    components: Components,
}

impl Peeler {
    /// Makes every column either a pivot's or inactive.
    pub fn peel(&mut self, rows: &Rows, columns: usize, budget: &mut Budget) -> Result<()> {
        self.start(rows, columns, budget)?;
        loop {
            while let Some(row) = self.singles.pop() {
                let Open { count, xor: column } = self.open[usize::from(row)];
                if count == 1 {
                    self.pivots.push(Pivot { row, column });
                    self.close(column);
                }
            }
            if self.pivots.len() + self.inactive.len() == columns {
                return Ok(());
            }
            self.unblock(rows, budget)?;
        }
    }

    fn start(&mut self, rows: &Rows, columns: usize, budget: &mut Budget) -> Result<()> {
        self.rows_of_column.transpose(rows, columns, budget)?;
        self.components.reset(columns, budget)?;
        self.singles.reset(rows.len(), budget)?;
        self.pairs.reset(rows.len(), budget)?;
        budget.renew(&mut self.pivots, columns)?;
        budget.renew(&mut self.inactive, 3 * columns.isqrt())?;
        budget.fill(&mut self.is_open, columns, true)?;
        budget.renew(&mut self.open, rows.len())?;
        for (index, row) in rows.iter().enumerate() {
            let count = row.len() as u16;
            let xor = row.iter().fold(0, |xor, column| xor ^ column);
            self.open.push(Open { count, xor });
            for (queue, wanted) in [(&mut self.singles, 1), (&mut self.pairs, 2)] {
                queue.rows[queue.tail] = index as u16;
                queue.tail += usize::from(count == wanted);
            }
        }
        Ok(())
    }

    #[inline]
    fn close(&mut self, column: u16) {
        self.is_open[usize::from(column)] = false;
        let (singles, pairs) = (self.singles.rows.as_mut_slice(), self.pairs.rows.as_mut_slice());
        let (mut singles_tail, mut pairs_tail) = (self.singles.tail, self.pairs.tail);
        let open = self.open.as_mut_slice();
        for &row in self.rows_of_column.row(column) {
            let open = &mut open[usize::from(row)];
            open.count -= 1;
            open.xor ^= column;
            // Always written, seldom kept: a branch here would be mispredicted half the time.
            singles[singles_tail] = row;
            singles_tail += usize::from(open.count == 1);
            pairs[pairs_tail] = row;
            pairs_tail += usize::from(open.count == 2);
        }
        (self.singles.tail, self.pairs.tail) = (singles_tail, pairs_tail);
    }

    /// With no row down to one column, inactivates what lets peeling go furthest.
    fn unblock(&mut self, rows: &Rows, budget: &mut Budget) -> Result<()> {
        while let Some(row) = self.pairs.pop() {
            let open = self.open[usize::from(row)];
            if open.count == 2 {
                let mut columns = rows.row(row).iter();
                if let Some(&first) = columns.find(|&&column| self.is_open[usize::from(column)]) {
                    self.components.join(first, open.xor ^ first);
                }
            }
        }
        if let Some(column) = self.components.take_largest(&self.is_open) {
            return self.inactivate(column, budget);
        }

        // Subtracting one sends the rows that have no open column to the back.
        let counts = self.open.iter().map(|open| open.count.wrapping_sub(1));
        let shortest = counts.clone().min().filter(|&count| count != u16::MAX);
        match shortest.and_then(|shortest| counts.clone().position(|count| count == shortest)) {
            Some(row) => {
                for &column in rows.row(row as u16) {
                    if self.open[row].count > 1 {
                        self.inactivate(column, budget)?;
                    }
                }
                Ok(())
            }
            // No row holds any of the columns that are left.
            None => (0..self.is_open.len() as u16).try_for_each(|c| self.inactivate(c, budget)),
        }
    }

    fn inactivate(&mut self, column: u16, budget: &mut Budget) -> Result<()> {
        if self.is_open[usize::from(column)] {
            budget.push(&mut self.inactive, column)?;
            self.close(column);
        }
        Ok(())
    }
}
