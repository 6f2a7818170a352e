//! From a substitution's residuals to the symbols that are wanted (sections 5.5.2.4 and 5.5.2.5).
//!
//! Takes a substitution whose rank is full, the symbols to load, and the symbols that are wanted,
//! and returns the rest of their schedule. The substitution takes the unknowns as zero, so a wanted
//! symbol is the sum of its columns' slots plus a *correction*: a known combination of the
//! residuals. Tables of the residuals make each correction a few XORs. If many symbols are wanted,
//! it is cheaper to correct the inactive columns alone, and substitute again: the *second pass*.
//!
//! [`Corrector::start`] gives a [`Correction`]. That takes the inputs and the checks, and ends with
//! one of its two `output` methods. [`Corrector::steps`] then has the schedule's steps.

use super::bit_matrix::BitMatrix;
use super::combination::Combiner;
use super::forward::Substitution;
use super::rank::Rank;
use super::tables::Tables;
use crate::Result;
use crate::code::MAX_DEGREE;
use crate::schedule::{Kind, Placement, Program, Step};
use crate::solver::costs::{TableShape, has_second_pass, table_shape};
use crate::solver::draft::Draft;
use crate::storage::{Account, BitSet, Buffer};

/// A little above the mean degree of an LT row, for making room.
const USUAL_DEGREE: usize = 5;

/// How much a schedule has to do.
#[derive(Clone, Copy)]
pub(crate) struct Counts {
    /// The symbols that it lists to be loaded. A batch lists none, and loads the source symbols.
    pub inputs: usize,
    pub outputs: usize,
    /// The equations that it verifies.
    pub checks: usize,
    /// What planning one correction costs for each line that the schedule will run on, if that counts.
    pub planning: usize,
}

/// The memory for corrections, which is reused from block to block.
pub(crate) struct Corrector {
    /// The tables of the first residuals. If there are more, they take turns in the same slots.
    tables: Tables,
    combiner: Combiner,
    /// Slots, each with the combination of residuals that is to be added to it.
    targets: Buffer<u16>,
    combinations: BitMatrix,
    /// The slots of equations that the others imply, which must come out as zero.
    check_slots: Buffer<u16>,
    /// Zeroes the slots of lost symbols that a kept substitution would have loaded.
    clear_lost: Program,
    /// The slots whose residuals are used, and the substitution's leftover rows among them.
    is_used: BitSet,
    leftover: Program,
    has_second_pass: bool,
    /// Moves the solved inactive columns into place.
    before_second_pass: Program,
}

impl Corrector {
    pub fn new(account: &Account) -> Self {
        Self {
            tables: Tables { residuals: 0..0, bits: 1, first_slot: 0 },
            combiner: Combiner::new(account),
            targets: Buffer::new(account),
            combinations: BitMatrix::new(account),
            check_slots: Buffer::new(account),
            clear_lost: Program::new(account),
            is_used: BitSet::new(account),
            leftover: Program::new(account),
            has_second_pass: false,
            before_second_pass: Program::new(account),
        }
    }

    /// Empties the draft, chooses the tables, and makes room.
    pub fn start<'a>(
        &'a mut self,
        substitution: &'a Substitution,
        rank: &'a Rank,
        Counts { inputs, outputs, checks, planning }: Counts,
        draft: &'a mut Draft,
    ) -> Result<Correction<'a>> {
        let unknowns = rank.dense.unknowns();
        // Where lost symbols are among the unknowns, the tables give them with no more ado.
        self.has_second_pass = unknowns == substitution.inactive_slots.len()
            && has_second_pass(substitution.params.k, unknowns, outputs, planning);
        let sums = checks + if self.has_second_pass { unknowns } else { outputs };
        let TableShape { bits, at_once } = table_shape(unknowns, sums);
        self.tables = Tables { residuals: 0..at_once, bits, first_slot: substitution.slots() };
        draft.slots = self.tables.end_slot();

        let are_outputs_from_tables = at_once == unknowns && !self.has_second_pass;
        let targets = if are_outputs_from_tables { checks } else { sums };
        self.targets.renew(targets)?;
        self.combinations.reset(0, targets, unknowns)?;
        self.combiner.reset(self.combinations.words())?;
        self.check_slots.renew(checks)?;
        self.clear_lost.clear();
        self.before_second_pass.clear();

        let lookups = unknowns.div_ceil(bits);
        let table_entries = lookups << bits;
        let turns = unknowns.div_ceil(at_once.max(1));
        let program_sums = table_entries + targets * (turns + 1);
        let program_terms = table_entries + targets * (lookups + USUAL_DEGREE + 1);
        draft.program.renew(program_sums, program_terms)?;
        let output_terms = USUAL_DEGREE + if are_outputs_from_tables { lookups } else { 0 };
        draft.outputs.renew(outputs, outputs * output_terms)?;
        draft.inputs.renew(inputs)?;
        Ok(Correction { memory: self, substitution, rank, draft })
    }

    /// The steps of the whole schedule, around the program of a draft that has been ended.
    pub fn steps<'a>(
        &'a self,
        substitution: &'a Substitution,
        program: &'a Program,
    ) -> [Step<'a>; 13] {
        let Substitution { clear, guesses, pivots, half, .. } = substitution;
        let uses_half_rows =
            substitution.half_slots().any(|slot| self.is_used.contains(slot.into()));
        let second = |step| if self.has_second_pass { step } else { Step::NOTHING };
        [
            Step::Load,
            Step::Run(clear),
            Step::Run(&self.clear_lost),
            Step::Run(pivots),
            Step::Run(&self.leftover),
            if uses_half_rows { Step::Run(half) } else { Step::NOTHING },
            Step::Run(program),
            Step::Verify(&self.check_slots),
            second(Step::Load),
            second(Step::Run(clear)),
            second(Step::Run(&self.before_second_pass)),
            second(Step::Run(guesses)),
            second(Step::Run(pivots)),
        ]
    }
}

/// A schedule that is being drafted.
pub(crate) struct Correction<'a> {
    memory: &'a mut Corrector,
    substitution: &'a Substitution,
    rank: &'a Rank,
    draft: &'a mut Draft,
}

impl Correction<'_> {
    /// Loads a kept substitution's symbols: the source symbols, with zeros for those that are `lost`.
    pub fn load_source_symbols(&mut self, lost: &[u16]) -> Result<()> {
        let k = self.substitution.params.k as u16;
        let mut first = 0;
        for &end in lost.iter().chain(&[k]) {
            self.draft
                .inputs
                .extend((first..end).map(|esi| Placement { position: esi, slot: esi }));
            first = end + 1;
        }
        self.memory.clear_lost.push_zeros(lost.iter().copied())
    }

    /// Loads a fresh substitution's symbols.
    pub fn load_symbols(&mut self, esis: &[u16]) {
        let into_its_slot = |(slot, &position)| Placement { position, slot: slot as u16 };
        self.draft.inputs.extend(esis.iter().enumerate().map(into_its_slot));
    }

    /// Loads a symbol that is not the substitution's, and returns the slot of its residual.
    pub fn load_further_symbol(&mut self, esi: u16) -> Result<u16> {
        let slot = self.draft.take_slots(1);
        self.draft.inputs.push(Placement { position: esi, slot });
        let terms = self.rank.slots_of(esi);
        let record = self.draft.program.push_blank(Kind::Add, terms.len(), 1)?;
        record[0] = slot;
        record[1..].iter_mut().zip(terms).for_each(|(entry, term)| *entry = term);
        Ok(slot)
    }

    /// Loads a surplus symbol, and verifies it.
    pub fn check_symbol(&mut self, esi: u16) -> Result<()> {
        let slot = self.load_further_symbol(esi)?;
        self.check(slot, slots_of(self.rank, esi, &mut [0; MAX_DEGREE]));
        Ok(())
    }

    /// Verifies one of the substitution's own rows.
    pub fn check_row(&mut self, slot: u16) {
        self.check(slot, &[slot]);
    }

    /// Ends the draft. Its outputs are the last unknowns, at these positions. `residual_slots` has,
    /// for each unknown, the slot of the equation that pinned it.
    pub fn output_unknowns(mut self, positions: &[u16], residual_slots: &[u16]) -> Result<()> {
        let first_unknown = self.rank.dense.unknowns() - positions.len();
        for (&position, unknown) in positions.iter().zip(first_unknown..) {
            self.memory.combiner.of_unknown(self.rank, unknown);
            self.output_corrected(position, &[])?;
        }
        self.end(residual_slots)
    }

    /// Ends the draft likewise. Its outputs are encoding symbols, with their ESIs as their positions.
    pub fn output_symbols(
        mut self,
        esis: impl ExactSizeIterator<Item = u16>,
        residual_slots: &[u16],
    ) -> Result<()> {
        if self.memory.has_second_pass {
            self.output_after_second_pass(esis)?;
        } else {
            self.output_each_corrected(esis)?;
        }
        self.end(residual_slots)
    }

    fn output_after_second_pass(&mut self, esis: impl Iterator<Item = u16>) -> Result<()> {
        for (unknown, column) in self.substitution.inactive_slots.clone().enumerate() {
            self.memory.combiner.of_unknown(self.rank, unknown);
            let slot = self.corrected_in_new_slot(&[])?;
            self.memory.before_second_pass.push(Kind::Assign, column, [slot])?;
        }
        let mut room = [0; MAX_DEGREE];
        for esi in esis {
            let terms = slots_of(self.rank, esi, &mut room);
            self.draft.outputs.push(Kind::Assign, esi, terms.iter().copied())?;
        }
        Ok(())
    }

    fn output_each_corrected(&mut self, esis: impl Iterator<Item = u16>) -> Result<()> {
        let mut room = [0; MAX_DEGREE];
        for esi in esis {
            let terms = slots_of(self.rank, esi, &mut room);
            self.memory.combiner.of_slots(self.rank, terms);
            self.output_corrected(esi, terms)?;
        }
        Ok(())
    }

    /// The residual in `slot` was summed from `terms`, and must be zero once those are corrected.
    fn check(&mut self, slot: u16, terms: &[u16]) {
        self.memory.check_slots.push(slot);
        self.memory.combiner.of_slots(self.rank, terms);
        self.correct(slot);
    }

    /// Has the latest combination added to a slot.
    fn correct(&mut self, slot: u16) {
        self.memory.targets.push(slot);
        self.memory.combinations.push(&self.memory.combiner.combination);
    }

    /// Has the sum of `terms` and the latest combination made in a new slot, which it returns.
    fn corrected_in_new_slot(&mut self, terms: &[u16]) -> Result<u16> {
        let slot = self.draft.take_slots(1);
        self.draft.program.push(Kind::Assign, slot, terms.iter().copied())?;
        self.correct(slot);
        Ok(slot)
    }

    /// Has that sum written to a position: straight from the tables, unless they take turns.
    #[inline]
    fn output_corrected(&mut self, position: u16, terms: &[u16]) -> Result<()> {
        let Corrector { tables, combiner, .. } = &*self.memory;
        if tables.residuals.end < self.rank.dense.unknowns() {
            let slot = self.corrected_in_new_slot(terms)?;
            return self.draft.outputs.push(Kind::Assign, position, [slot]);
        }
        let record =
            self.draft.outputs.push_blank(Kind::Assign, terms.len() + tables.groups(), 1)?;
        record[0] = position;
        record[1..].iter_mut().zip(terms).for_each(|(entry, &term)| *entry = term);
        tables.look_up(&combiner.combination, &mut record[1 + terms.len()..]);
        Ok(())
    }

    fn end(mut self, residual_slots: &[u16]) -> Result<()> {
        self.add_tables_and_corrections(residual_slots)?;
        let Corrector { is_used, check_slots, leftover, clear_lost, before_second_pass, .. } =
            self.memory;
        // A few surplus symbols spare the payload some long rows, and often the Half rows' pass.
        is_used.reset(self.draft.slots)?;
        for &slot in residual_slots.iter().chain(check_slots.iter()) {
            is_used.insert(slot.into());
        }
        leftover.copy_some(&self.substitution.leftover, |slot| is_used.contains(slot.into()))?;
        for program in [&mut self.draft.program, clear_lost, leftover, before_second_pass] {
            program.seal();
        }
        Ok(())
    }

    /// In each turn, builds the tables of some residuals, and adds their share to every target.
    fn add_tables_and_corrections(&mut self, residual_slots: &[u16]) -> Result<()> {
        let Corrector { tables, targets, combinations, .. } = &*self.memory;
        let program = &mut self.draft.program;
        let at_once = tables.residuals.len();
        for first in (0..residual_slots.len()).step_by(at_once.max(1)) {
            let residuals = first..residual_slots.len().min(first + at_once);
            let tables = Tables { residuals, ..*tables };
            tables.build(residual_slots, program)?;
            let records = program.push_blank(Kind::Add, tables.groups(), targets.len())?;
            for (index, record) in records.chunks_exact_mut(1 + tables.groups()).enumerate() {
                record[0] = targets[index];
                tables.look_up(combinations.row(index), &mut record[1..]);
            }
        }
        Ok(())
    }
}

/// The slots of a symbol's columns, written to `room`.
#[inline]
fn slots_of<'r>(rank: &Rank, esi: u16, room: &'r mut [u16; MAX_DEGREE]) -> &'r [u16] {
    let slots = rank.slots_of(esi);
    let terms = &mut room[..slots.len()];
    terms.iter_mut().zip(slots).for_each(|(term, slot)| *term = slot);
    terms
}
