//! From a substitution's residuals to the symbols that are wanted.

use std::ops::Range;

use super::bit_matrix::BitMatrix;
use super::draft::Draft;
use super::rank::Rank;
use super::route::{Router, cheapest_table};
use super::substitution::Substitution;
use super::tables::Tables;
use crate::Result;
use crate::code::MAX_DEGREE;
use crate::schedule::{Kind, Move, Program, Schedule, Step};
use crate::storage::{Account, Buffer};

/// Tables are built this many slots at a time, so that they stay in the cache.
const TABLE_BATCH: usize = 512;

/// A substitution, and enough equations to solve for its unknowns.
#[derive(Clone, Copy)]
pub(super) struct Solved<'a> {
    pub substitution: &'a Substitution,
    pub rank: &'a Rank,
    /// For each unknown, the slot of the equation that pinned it.
    pub residual_slots: &'a [u16],
}

/// Drafts what follows a substitution. Reusable, like the solver.
pub(super) struct Finish {
    /// Slots, each with the combination of residuals that is to be added to it.
    targets: Buffer<u16>,
    combinations: BitMatrix,
    mask: Buffer<u64>,
    /// For each four unknowns, the residuals that each subset of them sums, or nothing.
    solutions: BitMatrix,
    /// The slots of equations that the others imply.
    check_slots: Buffer<u16>,
    /// Zeroes the slots of lost symbols that a kept substitution would have loaded.
    pub clear_lost: Program,
    has_second_pass: bool,
    /// Moves the solved inactive columns into place, and sums the outputs afterwards.
    before_second_pass: Program,
    after_second_pass: Program,
}

impl Finish {
    pub fn new(account: &Account) -> Self {
        Self {
            targets: Buffer::new(account),
            combinations: BitMatrix::new(account),
            mask: Buffer::new(account),
            solutions: BitMatrix::new(account),
            check_slots: Buffer::new(account),
            clear_lost: Program::new(account),
            has_second_pass: false,
            before_second_pass: Program::new(account),
            after_second_pass: Program::new(account),
        }
    }

    /// Starts a draft of `outputs` symbols and at most `checks` checks.
    pub fn start(
        &mut self,
        solved: Solved,
        outputs: usize,
        checks: usize,
        router: Router,
        draft: &mut Draft,
    ) -> Result<()> {
        let (k, unknowns) = (solved.substitution.params.k, solved.rank.dense.unknowns());
        // Where lost symbols are among the unknowns, the tables give them with no more ado.
        self.has_second_pass = unknowns == solved.substitution.inactive_slots.len()
            && router.has_second_pass(k, unknowns, outputs);
        let targets = checks + if self.has_second_pass { unknowns } else { outputs };
        self.targets.renew(targets)?;
        self.combinations.reset(0, targets, unknowns)?;
        self.mask.refill(2 * self.combinations.words(), 0)?;
        self.check_slots.renew(checks)?;
        self.solutions.clear();
        self.clear_lost.clear();
        self.before_second_pass.clear();
        self.after_second_pass.clear();
        draft.slots = solved.substitution.slots();
        draft.outputs.renew(outputs)?;

        let (bits, _) = cheapest_table(unknowns, targets);
        let (groups, batches) = (unknowns.div_ceil(bits), unknowns.div_ceil(batch_len(bits)));
        let table_sums = groups << bits;
        draft.program.renew(
            table_sums + targets * (batches + 1),
            2 * table_sums + targets * (batches + groups + 6),
        )?;
        if self.has_second_pass {
            self.after_second_pass.renew(outputs, 5 * outputs)?;
        }
        Ok(())
    }

    /// Notes that the sum of `slots` in `target` must still be corrected.
    fn correct(&mut self, rank: &Rank, target: u16, slots: impl Iterator<Item = u16>) {
        let (mask, reduced) = self.mask.split_at_mut(self.combinations.words());
        mask.fill(0);
        rank.masks.add_rows(slots.map(usize::from), mask);
        if self.solutions.is_empty() {
            rank.dense.reduce(mask, reduced);
        } else {
            reduced.fill(0);
            let nibble =
                |index: usize| 16 * index + (mask[index / 16] >> (index % 16 * 4) & 15) as usize;
            self.solutions.add_rows((0..rank.dense.unknowns().div_ceil(4)).map(nibble), reduced);
        }
        self.targets.push(target);
        self.combinations.push(reduced);
    }

    /// For correcting many targets, in half the time each.
    fn table_solutions(&mut self, rank: &Rank) -> Result<()> {
        let (unknowns, words) = (rank.dense.unknowns(), self.combinations.words());
        self.solutions.reset(0, 16 * unknowns.div_ceil(4), unknowns)?;
        for index in 0..16 * unknowns.div_ceil(4) {
            let (sum, subset) = (&mut self.mask[..words], index % 16);
            let lowest = index / 16 * 4 + subset.trailing_zeros() as usize % 4;
            match rank.dense.solution(lowest).filter(|_| subset != 0) {
                Some(solution) => {
                    sum.copy_from_slice(solution);
                    self.solutions.add_rows([index & (index - 1)].into_iter(), sum);
                }
                None => sum.fill(0),
            }
            self.solutions.push(sum);
        }
        Ok(())
    }

    /// Wants the residual of one of the substitution's rows to come out as zero.
    pub fn check_row(&mut self, rank: &Rank, slot: u16) {
        self.check_slots.push(slot);
        self.correct(rank, slot, [slot].into_iter());
    }

    /// Loads a symbol that the substitution does not, and returns the slot of its residual.
    pub fn add_symbol(
        &mut self,
        rank: &Rank,
        esi: u16,
        is_check: bool,
        draft: &mut Draft,
    ) -> Result<u16> {
        let (slot, terms) = (draft.take_slots(1), rank.slots_of(esi));
        draft.inputs.push(Move { position: esi, slot });
        let record = draft.program.push_blank(Kind::Add, terms.len(), 1)?;
        record[0] = slot;
        record[1..].iter_mut().zip(terms).for_each(|(entry, term)| *entry = term);
        if is_check {
            self.check_slots.push(slot);
            self.correct(rank, slot, record[1..].iter().copied());
        }
        Ok(slot)
    }

    /// Has some of the unknowns solved into new slots, and returns the first.
    pub fn want_unknowns(
        &mut self,
        rank: &Rank,
        unknowns: Range<usize>,
        draft: &mut Draft,
    ) -> Result<u16> {
        let first_slot = draft.take_slots(unknowns.len());
        draft.program.push_zeros(first_slot..draft.slots as u16)?;
        for (slot, solution) in
            (first_slot..).zip(unknowns.filter_map(|unknown| rank.dense.solution(unknown)))
        {
            self.targets.push(slot);
            self.combinations.push(solution);
        }
        Ok(first_slot)
    }

    /// Has encoding symbols made, each given as its ESI and the position that it goes to.
    pub fn want_symbols(
        &mut self,
        solved: Solved,
        symbols: impl ExactSizeIterator<Item = (u16, u16)>,
        draft: &mut Draft,
    ) -> Result<()> {
        let Solved { substitution, rank, .. } = solved;
        if self.has_second_pass {
            let inactive = substitution.inactive_slots.clone();
            let first_slot = self.want_unknowns(rank, 0..inactive.len(), draft)?;
            for (column, solved) in inactive.zip(first_slot..) {
                self.before_second_pass.push(Kind::Assign, column, [solved])?;
            }
        } else if symbols.len() > 2 * rank.dense.unknowns() {
            self.table_solutions(rank)?;
        }
        for (esi, position) in symbols {
            let (slot, mut terms, slots) =
                (draft.take_slots(1), [0; MAX_DEGREE], rank.slots_of(esi));
            let terms = &mut terms[..slots.len()];
            terms.iter_mut().zip(slots).for_each(|(term, slot)| *term = slot);
            draft.outputs.push(Move { position, slot });
            if self.has_second_pass {
                self.after_second_pass.push(Kind::Assign, slot, terms.iter().copied())?;
            } else {
                draft.program.push(Kind::Assign, slot, terms.iter().copied())?;
                self.correct(rank, slot, terms.iter().copied());
            }
        }
        Ok(())
    }

    /// Adds the corrections, and passes the whole schedule and its inputs to `run`.
    pub fn run(
        &mut self,
        solved: Solved,
        draft: &mut Draft,
        run: impl FnOnce(&Schedule, &mut [Move]) -> Result<()>,
    ) -> Result<()> {
        self.add_corrections(solved.residual_slots, draft)?;
        for program in [
            &mut draft.program,
            &mut self.clear_lost,
            &mut self.before_second_pass,
            &mut self.after_second_pass,
        ] {
            program.seal();
        }
        let Substitution { clear, guesses, pivots, leftover, half, .. } = solved.substitution;
        let half_slots = solved.substitution.half_slots();
        let mut equations = solved.residual_slots.iter().chain(self.check_slots.iter());
        // A few surplus symbols often spare the payload the Half rows' pass.
        let uses_half_rows = equations.any(|slot| half_slots.contains(slot));
        let steps = [
            Step::Load,
            Step::Run(clear),
            Step::Run(&self.clear_lost),
            Step::Run(pivots),
            Step::Run(leftover),
            if uses_half_rows { Step::Run(half) } else { Step::NOTHING },
            Step::Run(&draft.program),
            Step::Verify(&self.check_slots),
            // The second pass.
            Step::Load,
            Step::Run(clear),
            Step::Run(&self.before_second_pass),
            Step::Run(guesses),
            Step::Run(pivots),
            Step::Run(&self.after_second_pass),
        ];
        let steps = if self.has_second_pass { &steps[..] } else { &steps[..8] };
        run(&Schedule { slots: draft.slots, steps, outputs: &draft.outputs }, &mut draft.inputs)
    }

    fn add_corrections(&self, residual_slots: &[u16], draft: &mut Draft) -> Result<()> {
        let (bits, _) = cheapest_table(residual_slots.len(), self.targets.len());
        let first_slot = draft.slots;
        for first in (0..residual_slots.len()).step_by(batch_len(bits)) {
            let residuals = first..residual_slots.len().min(first + batch_len(bits));
            let tables = Tables { residuals, bits, first_slot };
            draft.slots = draft.slots.max(tables.end_slot());
            tables.build(residual_slots, &mut draft.program)?;
            let records =
                draft.program.push_blank(Kind::Add, tables.groups(), self.targets.len())?;
            for (index, record) in records.chunks_exact_mut(1 + tables.groups()).enumerate() {
                record[0] = self.targets[index];
                tables.look_up(self.combinations.row(index), &mut record[1..]);
            }
        }
        Ok(())
    }
}

/// The residuals in one batch of tables.
fn batch_len(bits: usize) -> usize {
    bits * (TABLE_BATCH >> bits)
}
