//! Peeling with inactivation (section 5.5.2.2).
//!
//! Takes the sparse rows of A, and returns an order in which rows each *settle* one column, and the
//! few columns that none settles. A column starts *open*. A row with one open column gives that
//! column in terms of the others, so it settles it, and that may bring other rows down to one. When
//! no row is down to one, a column is made *inactive*: it is left as an unknown for later, and is
//! no longer open.
//!
//! No row is ever added to another here. In this order the rows are already triangular in the
//! settled columns, so they stay as sparse as the code made them.

use super::components::Components;
use super::rows::Rows;
use crate::Result;
use crate::storage::{Account, Buffer};

/// In `slot_of_column`, a column that is neither settled nor inactive.
const OPEN: u16 = u16::MAX;
const NO_ROW: u16 = u16::MAX;
/// Rows wait apart by length, up to this. Longer ones are few, and wait together.
const LENGTHS: usize = 13;

/// A row's open columns: their number, above their sum. Once only one is left, the sum is that
/// column. No row has more than 127 columns, and no column's number is above 2^14.
#[derive(Clone, Copy)]
struct Open(u32);

impl Open {
    const SUM_BITS: u32 = 22;

    #[inline]
    fn new(count: u32, sum: u32) -> Self {
        Self(count << Self::SUM_BITS | sum)
    }

    /// Returns the number that are left.
    #[inline]
    fn close(&mut self, column: u16) -> u32 {
        self.0 -= 1 << Self::SUM_BITS | u32::from(column);
        self.count()
    }

    #[inline]
    fn count(self) -> u32 {
        self.0 >> Self::SUM_BITS
    }

    /// Right only while at most two columns are left.
    #[inline]
    fn sum(self) -> u16 {
        self.0 as u16
    }
}

/// Rows waiting for attention. Each row enters at most once, so it never wraps.
struct Queue {
    rows: Buffer<u16>,
    head: usize,
    tail: usize,
}

impl Queue {
    fn new(account: &Account) -> Self {
        Self { rows: Buffer::new(account), head: 0, tail: 0 }
    }

    fn reset(&mut self, rows: usize) -> Result<()> {
        self.head = 0;
        self.tail = 0;
        self.rows.refill(rows + 1, 0)
    }

    #[inline]
    fn pop(&mut self) -> Option<u16> {
        let row = *self.rows[..self.tail].get(self.head)?;
        self.head += 1;
        Some(row)
    }
}

/// Rows that are down to one open column, in a list for each length. `Peeler::next_waiting` links them.
struct Waiting {
    first_rows: [u16; LENGTHS],
    /// Bit n is set if the list for length n has a row.
    lengths: u32,
}

impl Waiting {
    /// Puts a row at the front of its list, and returns the row that follows it.
    #[inline]
    fn push(&mut self, length: usize, row: u16) -> u16 {
        self.lengths |= 1 << length;
        core::mem::replace(&mut self.first_rows[length], row)
    }

    /// The first length that has a row, counting up from `length` and wrapping around.
    #[inline]
    fn next_length(&self, length: usize) -> Option<usize> {
        let distance = self.lengths.rotate_right(length as u32).trailing_zeros();
        (self.lengths != 0).then_some((length + distance as usize) % u32::BITS as usize)
    }

    /// Empties a list, and returns its first row.
    #[inline]
    fn take(&mut self, length: usize) -> u16 {
        self.lengths &= !(1 << length);
        core::mem::replace(&mut self.first_rows[length], NO_ROW)
    }
}

/// What peeling comes to.
pub(super) struct Order {
    /// The rows that settle a column, in their turn.
    pub pivots: Buffer<u16>,
    /// A settled column's row, or else the number of rows plus its place among the inactive ones.
    pub slot_of_column: Buffer<u16>,
    pub inactive: Buffer<u16>,
    /// For each row, its columns that are not inactive.
    pub lengths: Buffer<u8>,
}

pub(super) struct Peeler {
    pub order: Order,
    open: Buffer<Open>,
    /// Rows that came down to one open column, and to two.
    singles: Queue,
    pairs: Queue,
    /// Links the rows of one length that wait for their turn.
    next_waiting: Buffer<u16>,
    components: Components,
}

impl Peeler {
    pub fn new(account: &Account) -> Self {
        Self {
            order: Order {
                pivots: Buffer::new(account),
                slot_of_column: Buffer::new(account),
                inactive: Buffer::new(account),
                lengths: Buffer::new(account),
            },
            open: Buffer::new(account),
            singles: Queue::new(account),
            pairs: Queue::new(account),
            next_waiting: Buffer::new(account),
            components: Components::new(account),
        }
    }

    /// Makes every column either a pivot's or inactive.
    pub fn peel(&mut self, rows: &Rows, columns: usize) -> Result<()> {
        self.start(rows, columns)?;
        loop {
            self.settle_all(rows);
            if self.order.pivots.len() + self.order.inactive.len() == columns {
                debug_assert!(self.is_triangular(rows));
                return Ok(());
            }
            self.unblock(rows)?;
        }
    }

    /// What substitution relies on: each pivot row settles one column, and its other columns are
    /// inactive or were settled by earlier rows. It uses up `next_waiting`.
    fn is_triangular(&mut self, rows: &Rows) -> bool {
        let Order { pivots, slot_of_column, lengths, .. } = &self.order;
        let turn_of_row = &mut *self.next_waiting;
        turn_of_row.fill(NO_ROW);
        pivots.iter().zip(0..).for_each(|(&row, turn)| turn_of_row[usize::from(row)] = turn);
        pivots.iter().zip(0..).all(|(&row, turn)| {
            let slots = rows.row(row).iter().map(|&column| slot_of_column[usize::from(column)]);
            // An inactive column's slot is past the rows.
            let turns = slots.filter_map(|slot| turn_of_row.get(usize::from(slot)).copied());
            let earlier = turns.clone().filter(|&other| other < turn).count();
            let own = turns.clone().filter(|&other| other == turn).count();
            own == 1
                && earlier + own == turns.count()
                && earlier + own == lengths[usize::from(row)].into()
        })
    }

    fn start(&mut self, rows: &Rows, columns: usize) -> Result<()> {
        let open = rows.lengths_and_sums().map(|(length, sum)| Open::new(length, sum));
        self.open.collect(rows.len(), open)?;
        self.components.reset(columns)?;
        self.singles.reset(rows.len())?;
        self.pairs.reset(rows.len())?;
        self.next_waiting.refill(rows.len(), NO_ROW)?;
        self.order.inactive.renew(3 * columns.isqrt())?;
        self.order.pivots.renew(columns)?;
        self.order.slot_of_column.refill(columns, OPEN)?;
        self.order.lengths.collect(rows.len(), self.open.iter().map(|open| open.count() as u8))?;
        for (index, &length) in self.order.lengths.iter().enumerate() {
            for (queue, wanted) in [(&mut self.singles, 1), (&mut self.pairs, 2)] {
                queue.rows[queue.tail] = index as u16;
                queue.tail += usize::from(length == wanted);
            }
        }
        Ok(())
    }

    /// Settles every column that can be. It keeps to rows of one length for as long as any is
    /// ready, which gives the executor long runs.
    fn settle_all(&mut self, rows: &Rows) {
        let mut waiting = Waiting { first_rows: [NO_ROW; LENGTHS], lengths: 0 };
        let mut length = 0;
        loop {
            while let Some(row) = self.singles.pop() {
                let length = usize::from(self.order.lengths[usize::from(row)]).min(LENGTHS - 1);
                self.next_waiting[usize::from(row)] = waiting.push(length, row);
            }
            let Some(next_length) = waiting.next_length(length) else { return };
            length = next_length;
            let mut row = waiting.take(length);
            while row != NO_ROW {
                let open = self.open[usize::from(row)];
                // Another row may have settled its column while it waited.
                if open.count() == 1 {
                    self.order.pivots.push(row);
                    self.close(rows, open.sum(), row);
                }
                row = self.next_waiting[usize::from(row)];
            }
        }
    }

    /// Gives a column its slot, and takes it from the open columns of all its rows.
    #[inline(always)]
    fn close(&mut self, rows: &Rows, column: u16, slot: u16) {
        self.order.slot_of_column[usize::from(column)] = slot;
        let singles = &mut *self.singles.rows;
        let pairs = &mut *self.pairs.rows;
        let mut singles_tail = self.singles.tail;
        let mut pairs_tail = self.pairs.tail;
        // Always written, seldom kept: a branch here would be mispredicted half the time.
        let mut enqueue = |row: u16, count: u32| {
            singles[singles_tail] = row;
            singles_tail += usize::from(count == 1);
            pairs[pairs_tail] = row;
            pairs_tail += usize::from(count == 2);
        };
        let open = &mut *self.open;
        let [lt_rows, ldpc_rows] = rows.rows_of(column);
        for &row in lt_rows {
            enqueue(row, open[usize::from(row)].close(column));
        }
        // The LDPC rows are long, so this branch is predictable.
        for &row in ldpc_rows {
            if let count @ ..=2 = open[usize::from(row)].close(column) {
                enqueue(row, count);
            }
        }
        self.singles.tail = singles_tail;
        self.pairs.tail = pairs_tail;
    }

    /// With no row down to one column, inactivates what lets peeling go furthest.
    fn unblock(&mut self, rows: &Rows) -> Result<()> {
        let is_open = |column: u16| self.order.slot_of_column[usize::from(column)] == OPEN;
        while let Some(row) = self.pairs.pop() {
            let open = self.open[usize::from(row)];
            if open.count() == 2 {
                if let Some(&first) = rows.row(row).iter().find(|&&column| is_open(column)) {
                    self.components.join(first, open.sum() - first);
                }
            }
        }
        if let Some(column) = self.components.take_largest(is_open) {
            return self.inactivate(rows, column);
        }

        // Subtracting one sends the rows that have no open column to the back.
        let counts = self.open.iter().map(|open| (open.count() as u16).wrapping_sub(1));
        let shortest = counts.clone().min().filter(|&count| count != u16::MAX);
        match shortest.and_then(|shortest| counts.clone().position(|count| count == shortest)) {
            Some(row) => {
                for &column in rows.row(row as u16) {
                    if self.open[row].count() > 1 {
                        self.inactivate(rows, column)?;
                    }
                }
                Ok(())
            }
            // No row holds any of the columns that are left.
            None => (0..self.order.slot_of_column.len() as u16)
                .try_for_each(|c| self.inactivate(rows, c)),
        }
    }

    fn inactivate(&mut self, rows: &Rows, column: u16) -> Result<()> {
        let Order { slot_of_column, inactive, lengths, .. } = &mut self.order;
        if slot_of_column[usize::from(column)] == OPEN {
            let slot = (lengths.len() + inactive.len()) as u16;
            inactive.try_push(column)?;
            rows.rows_of(column)
                .into_iter()
                .flatten()
                .for_each(|&row| lengths[usize::from(row)] -= 1);
            self.close(rows, column, slot);
        }
        Ok(())
    }
}
