//! Forward substitution through the sparse rows, as a program over slots.
//!
//! Slots 0..L are the columns, and each row that settles none has a slot after them. Before a
//! run, each row's slot holds its symbol and each inactive column a guess. Afterwards the
//! columns hold what follows from the guesses, and each other row the amount by which it is
//! then wrong: its residual. Run on payload with zero guesses, that is the bulk of decoding.
//! Run on bit vectors, it tells how every slot depends on the guesses.

use std::ops::Range;

use super::bit_matrix::BitMatrix;
use super::half::HalfRows;
use super::peel::Peeler;
use super::rows::Rows;
use crate::Result;
use crate::code::Params;
use crate::kernel::{Kernel, LINE_BYTES, Line, MAX_WIDTH, Program, Strip};
use crate::storage::Budget;

const UNASSIGNED: u16 = u16::MAX;
const WORDS_PER_LINE: usize = LINE_BYTES / 8;

/// Working memory that is only needed while a substitution is planned.
#[derive(Default)]
pub(super) struct Planner {
    rows: Rows,
    peeler: Peeler,
}

impl Planner {
    /// Orders the rows of the pre-code and of the symbols with these ESIs.
    pub fn peel(&mut self, params: &Params, esis: &[u16], budget: &mut Budget) -> Result<()> {
        self.rows.generate(params, esis, budget)?;
        self.peeler.peel(&self.rows, params.l, budget)
    }
}

#[derive(Default)]
pub(crate) struct Substitution {
    sparse: Program,
    half: HalfRows,
    /// The slots of the LDPC rows, then those of the LT rows.
    slot_of_row: Vec<u16>,
    ldpc_rows: usize,
    pub(super) inactive: Vec<u16>,
    /// The slots of the sparse rows that settle no column, and of the Half rows.
    pub(super) leftover_slots: Range<u16>,
    pub(super) half_slots: Range<u16>,
    pub(crate) slots: usize,
}

impl Substitution {
    /// Turns what `planner` last peeled into a program.
    pub(super) fn plan(
        &mut self,
        params: &Params,
        planner: &Planner,
        budget: &mut Budget,
    ) -> Result<()> {
        let Planner { rows, peeler } = planner;
        budget.renew(&mut self.inactive, peeler.inactive.len())?;
        self.inactive.extend(&peeler.inactive);

        let leftover_rows = rows.len() - peeler.pivots.len();
        budget.fill(&mut self.slot_of_row, rows.len(), UNASSIGNED)?;
        self.ldpc_rows = params.s;
        self.sparse.clear();
        self.sparse.reserve(rows.len(), rows.entry_count() + leftover_rows, budget)?;
        // A pivot row's symbol starts out in its column's slot, so the row is its own term list.
        for pivot in &peeler.pivots {
            self.slot_of_row[usize::from(pivot.row)] = pivot.column;
            self.sparse.push_slice(pivot.column, rows.row(pivot.row));
        }
        let mut next_slot = params.l as u16;
        for (row, slot) in self.slot_of_row.iter_mut().enumerate() {
            if *slot == UNASSIGNED {
                *slot = next_slot;
                next_slot += 1;
                self.sparse.push(*slot, rows.row(row as u16).iter().copied().chain([*slot]));
            }
        }
        self.leftover_slots = params.l as u16..next_slot;
        self.half_slots = next_slot..next_slot + params.h as u16;
        self.slots = self.half.plan(params, next_slot.into(), budget)?;
        Ok(())
    }

    /// The slot for each ESI that was planned for.
    pub(crate) fn symbol_slots(&self) -> &[u16] {
        &self.slot_of_row[self.ldpc_rows..]
    }

    pub(super) fn term_count(&self) -> usize {
        self.sparse.term_count()
    }

    /// Gives every column its value, and every sparse row its residual. The Half rows get theirs
    /// only if asked.
    pub(super) fn run(&self, with_half_rows: bool, kernel: Kernel, strip: &mut Strip) {
        kernel.execute(&self.sparse, strip);
        if with_half_rows {
            self.half.run(kernel, strip);
        }
    }

    /// Adds to `program` the sums that take the columns back to where a run found them.
    pub(super) fn push_undo(&self, program: &mut Program) {
        let pivots = usize::from(self.leftover_slots.start) - self.inactive.len();
        program.push_reversed(&self.sparse, pivots);
    }

    /// As [`Program::trace_back`].
    pub(super) fn trace_back(&self, outputs: &mut [u64]) {
        self.half.trace_back(outputs);
        self.sparse.trace_back(outputs);
    }

    /// Runs on bit vectors, to fill `masks`, which has a row for the first slots. Slot `seeded[i]`
    /// starts with the words `seed(i, ..)`, and all others with zero.
    pub(super) fn propagate(
        &self,
        seeded: &[u16],
        seed: impl Fn(usize, usize) -> u64,
        masks: &mut BitMatrix,
        scratch: &mut Vec<Line>,
        budget: &mut Budget,
    ) -> Result<()> {
        let kernel = Kernel::current();
        for first in (0..masks.words()).step_by(MAX_WIDTH * WORDS_PER_LINE) {
            let words = first..masks.words().min(first + MAX_WIDTH * WORDS_PER_LINE);
            let width = words.len().div_ceil(WORDS_PER_LINE);
            let mut strip = Strip::in_scratch(scratch, self.slots, width, budget)?;
            strip.clear(self.slots);
            for (index, &slot) in seeded.iter().enumerate() {
                for (word, at) in strip.words_mut(slot.into()).iter_mut().zip(words.clone()) {
                    *word = seed(index, at);
                }
            }
            self.run(true, kernel, &mut strip);
            masks.copy_from_strip(&mut strip, words);
        }
        Ok(())
    }
}
