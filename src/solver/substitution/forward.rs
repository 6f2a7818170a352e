//! Forward substitution through the sparse rows, as programs over slots.
//!
//! The slots are those of the symbols, of the LDPC rows, of the inactive columns, and of the Half
//! rows. Before a run, each row's slot holds its symbol and each inactive column a guess.
//! Afterwards a row that settles a column holds what follows for it from the guesses, and each
//! other row the amount by which it is then wrong: its residual. Run on payload with zero guesses,
//! that is the bulk of decoding. Run on bits, it tells how every slot depends on the guesses.

use core::ops::Range;

use super::half::{half_and_bucket_count, plan_half_rows};
use super::peel::Peeler;
use super::rows::Rows;
use crate::Result;
use crate::code::Params;
use crate::schedule::{Kind, Program};
use crate::storage::{Account, BitSet, Buffer};

/// Working memory that is only needed while a substitution is planned.
pub(crate) struct Planner {
    rows: Rows,
    peeler: Peeler,
    is_pivot: BitSet,
}

impl Planner {
    pub fn new(account: &Account) -> Self {
        Self {
            rows: Rows::new(account),
            peeler: Peeler::new(account),
            is_pivot: BitSet::new(account),
        }
    }
}

pub(crate) struct Substitution {
    pub params: Params,
    /// Zeroes the slots that no symbol is loaded into.
    pub clear: Program,
    /// Adds each inactive column to its rows. Where the guesses are zero, it can be left out.
    pub guesses: Program,
    /// Gives each column its value. Run in reverse, it undoes that.
    pub pivots: Program,
    /// Gives their residuals to the other sparse rows, and to the Half rows.
    pub leftover: Program,
    pub half: Program,
    pub slot_of_column: Buffer<u16>,
    /// Ascending.
    pub leftover_slots: Buffer<u16>,
    pub inactive_slots: Range<u16>,
}

impl Substitution {
    pub fn new(account: &Account) -> Self {
        Self {
            params: Params::default(),
            clear: Program::new(account),
            guesses: Program::new(account),
            pivots: Program::new(account),
            leftover: Program::new(account),
            half: Program::new(account),
            slot_of_column: Buffer::new(account),
            leftover_slots: Buffer::new(account),
            inactive_slots: 0..0,
        }
    }

    /// Orders the rows of the pre-code and of the symbols with these ESIs, whose slots are their
    /// places in `esis`.
    pub fn plan(&mut self, params: Params, esis: &[u16], planner: &mut Planner) -> Result<()> {
        let Planner { rows, peeler, is_pivot } = planner;
        rows.generate(&params, esis)?;
        peeler.peel(rows, params.l)?;
        let order = &peeler.order;
        self.params = params;
        self.inactive_slots = rows.len() as u16..(rows.len() + order.inactive.len()) as u16;
        self.slot_of_column.collect(params.l, order.slot_of_column.iter().copied())?;
        let slot_of_column = &*order.slot_of_column;
        let first_inactive = self.inactive_slots.start;
        // A row's symbol starts out in its slot, and the settled columns but its own are added.
        let push_row = |program: &mut Program, row: u16, own_columns: usize| {
            let record = program.push_blank(
                Kind::Add,
                usize::from(order.lengths[usize::from(row)]) - own_columns,
                1,
            )?;
            let mut next = record.len() - 1;
            for slot in rows.row(row).iter().map(|&column| slot_of_column[usize::from(column)]) {
                record[next] = slot;
                next -= usize::from(slot < first_inactive && slot != row);
            }
            record[0] = row;
            Ok(())
        };

        is_pivot.reset(rows.len())?;
        self.pivots.renew(0, rows.entry_count())?;
        for &row in order.pivots.iter() {
            is_pivot.insert(row.into());
            push_row(&mut self.pivots, row, 1)?;
        }
        let leftover = rows.len() - order.pivots.len();
        self.leftover_slots
            .collect(leftover, is_pivot.absent(0..rows.len()).map(|row| row as u16))?;
        let terms: usize = self.leftover_slots.iter().map(|&row| rows.row(row).len()).sum();
        // The leftover rows vary widely with the loss pattern, and the next block should not have
        // to allocate.
        self.leftover.renew(leftover, terms.max(2 * params.k))?;
        self.leftover_slots.iter().try_for_each(|&row| push_row(&mut self.leftover, row, 0))?;

        let rows_of = |&column: &u16| rows.rows_of(column).into_iter().flatten();
        let terms = order.inactive.iter().map(|column| rows_of(column).count()).sum();
        self.guesses.renew(terms, terms.max(params.k))?;
        let mut records = self.guesses.push_blank(Kind::Add, 1, terms)?.chunks_exact_mut(2);
        for (column, slot) in order.inactive.iter().zip(first_inactive..) {
            rows_of(column)
                .zip(&mut records)
                .for_each(|(&row, record)| record.copy_from_slice(&[row, slot]));
        }

        plan_half_rows(&params, slot_of_column, self.inactive_slots.end, &mut self.half)?;
        self.clear.clear();
        self.clear.push_zeros(esis.len() as u16..self.slots() as u16)?;
        [&mut self.clear, &mut self.guesses, &mut self.pivots, &mut self.leftover]
            .into_iter()
            .for_each(Program::seal);
        Ok(())
    }

    /// The slots that hold the Half rows' residuals. Their buckets follow.
    pub fn half_slots(&self) -> Range<u16> {
        self.inactive_slots.end..self.inactive_slots.end + self.params.h as u16
    }

    pub fn slots(&self) -> usize {
        usize::from(self.inactive_slots.end) + half_and_bucket_count(self.params.h)
    }

    /// What follows `clear` and `guesses`, in order.
    pub fn programs(&self) -> [&Program; 3] {
        [&self.pivots, &self.leftover, &self.half]
    }
}
