//! The schedules of an encoder that keeps its block, and may be asked for any symbol at any time.
//!
//! Such an encoder holds its block in one of three [`Form`]s. Each later form takes longer to
//! reach, and then gives a symbol for less. Everything here follows from K alone, so that an
//! encoder can move on without planning, and so without asking for memory.

use super::form_costs::FormCosts;
use super::plan::Plan;
use crate::Result;
use crate::code::MAX_DEGREE;
use crate::schedule::{DenseSums, Kind, Placement, Program, Schedule, Step};
use crate::solver::draft::Draft;
use crate::solver::generator::Generator;
use crate::solver::method::Summing;
use crate::solver::substitution::{BitMatrix, MAX_WORDS, Solved, Tables};
use crate::storage::{Account, Buffer, Shared};

/// Bounds the tables of any K. The known answers take every K through it.
const MAX_TABLES: usize = 64;

/// The symbols that stand for a block, in the order of their positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Form {
    /// The source symbols.
    Source,
    /// The L intermediate symbols as one substitution leaves them, each short of a known
    /// combination of the residuals. Tables of the residuals follow.
    Substituted,
    /// The L intermediate symbols themselves (section 5.4.2.4).
    Intermediate,
}

pub(crate) struct EncoderPlan {
    pub plan: Shared<Plan>,
    pub costs: FormCosts,
    own_heap_bytes: usize,
    /// Each makes the next few of the first repair symbols, from their generator rows.
    early_groups: Buffer<Draft>,
    /// In the slots of a strip.
    tables: Tables,
    build_tables: Program,
    /// For each slot, the residuals that it lacks.
    corrections: BitMatrix,
    /// Gives the inactive columns their values.
    set_inactive: Program,
    undo_pivots: Program,
    /// The substituted form's positions and slots, and the outputs that write each form.
    substituted_placements: Buffer<Placement>,
    substituted_outputs: Program,
    intermediate_outputs: Program,
}

impl EncoderPlan {
    pub(super) fn new(plan: Shared<Plan>) -> Result<Self> {
        let account = &Account::new()?;
        let substitution = &plan.substitution;
        let unknowns = plan.solved().residual_slots.len();
        let costs = FormCosts::new(plan.params(), unknowns);
        let mut encoder = Self {
            own_heap_bytes: 0,
            early_groups: Buffer::new(account),
            tables: Tables {
                residuals: 0..unknowns,
                bits: costs.table_bits,
                first_slot: substitution.slots(),
            },
            build_tables: Program::new(account),
            corrections: BitMatrix::new(account),
            set_inactive: Program::new(account),
            undo_pivots: Program::new(account),
            substituted_placements: Buffer::new(account),
            substituted_outputs: Program::new(account),
            intermediate_outputs: Program::new(account),
            costs,
            plan,
        };
        encoder.plan_early_groups(account)?;
        encoder.plan_substituted_form()?;
        encoder.plan_intermediate_form()?;
        encoder.own_heap_bytes = Shared::<Self>::HEAP_BYTES + account.used();
        Ok(encoder)
    }

    fn plan_early_groups(&mut self, account: &Account) -> Result<()> {
        let FormCosts { early_symbols, early_group, .. } = self.costs;
        let k = self.plan.params().k;
        let mut generator = Generator::new(&Account::UNCOUNTED);
        self.early_groups.reserve(early_symbols / early_group)?;
        for first in (k..k + early_symbols).step_by(early_group) {
            let mut draft = Draft::new(account);
            let esis = first as u32..(first + early_group) as u32;
            generator.encode(self.plan.generator_rows(), esis, Summing::Gather, &mut draft)?;
            // The gather's program says the same.
            draft.dense = DenseSums::new(account);
            self.early_groups.push(draft);
        }
        Ok(())
    }

    fn plan_substituted_form(&mut self) -> Result<()> {
        let Solved { substitution, rank, residual_slots } = self.plan.solved();
        let table_slots = self.tables.first_slot..self.tables.end_slot();
        self.build_tables.renew(0, 2 * table_slots.len())?;
        self.tables.build(residual_slots, &mut self.build_tables)?;
        self.build_tables.seal();

        self.corrections.reset(substitution.slots(), 0, residual_slots.len())?;
        for (unknown, slot) in substitution.inactive_slots.clone().enumerate() {
            let solution = rank.dense.solution(unknown).expect("the rank is full");
            self.corrections.row_mut(slot.into()).copy_from_slice(solution);
        }
        self.corrections.run(&substitution.guesses);
        self.corrections.run(&substitution.pivots);

        let count = substitution.params.l + table_slots.len();
        let column_slots = substitution.slot_of_column.iter().copied();
        let slots = column_slots.chain(table_slots.map(|slot| slot as u16));
        let placements = slots.zip(0..).map(|(slot, position)| Placement { position, slot });
        self.substituted_placements.reserve(count)?;
        self.substituted_placements.extend(placements);
        plan_copies(&self.substituted_placements, &mut self.substituted_outputs)
    }

    fn plan_intermediate_form(&mut self) -> Result<()> {
        let Solved { substitution, rank, residual_slots } = self.plan.solved();
        let lookups = self.tables.groups();
        self.set_inactive.renew(residual_slots.len(), residual_slots.len() * lookups)?;
        for (unknown, slot) in substitution.inactive_slots.clone().enumerate() {
            let solution = rank.dense.solution(unknown).expect("the rank is full");
            let record = self.set_inactive.push_blank(Kind::Assign, lookups, 1)?;
            record[0] = slot;
            self.tables.look_up(solution, &mut record[1..]);
        }
        self.set_inactive.seal();

        self.undo_pivots.renew(0, substitution.pivots.len())?;
        self.undo_pivots.push_reversed(&substitution.pivots)?;
        self.undo_pivots.seal();
        let columns = &self.substituted_placements[..substitution.params.l];
        plan_copies(columns, &mut self.intermediate_outputs)
    }

    /// The encoder plan's memory, apart from that of `plan`.
    pub fn own_heap_bytes(&self) -> usize {
        self.own_heap_bytes
    }

    /// The symbols in the largest form.
    #[inline]
    pub fn most_symbols(&self) -> usize {
        self.substituted_placements.len().max(self.plan.params().k + self.costs.early_symbols)
    }

    /// Passes `run` the schedule for the early group that has the repair symbol with this index.
    /// Its inputs are the source symbols, and its results' positions are their ESIs.
    #[inline]
    pub fn with_early_schedule<T>(&self, index: usize, run: impl FnOnce(&Schedule) -> T) -> T {
        self.early_groups[index / self.costs.early_group].with_dense_schedule(Summing::Gather, run)
    }

    /// The inputs of a schedule that starts from the substituted form.
    pub fn substituted_placements(&self) -> &[Placement] {
        &self.substituted_placements
    }

    /// Passes `run` the schedule from one form to a later one.
    #[inline]
    pub fn with_schedule<T>(&self, from: Form, to: Form, run: impl FnOnce(&Schedule) -> T) -> T {
        use Step::{Load, Run};
        let substitution = &self.plan.substitution;
        let clear = Run(&substitution.clear);
        let [pivots, leftover, half] = substitution.programs().map(Run);
        let tables = Run(&self.build_tables);
        let set_inactive = Run(&self.set_inactive);
        let guesses = Run(&substitution.guesses);
        let steps: &[Step] = match (from, to) {
            (Form::Source, Form::Substituted) => &[Load, clear, pivots, leftover, half, tables],
            // Loading the source symbols again is quicker than undoing the substitution.
            (Form::Source, _) => &[
                Load,
                clear,
                pivots,
                leftover,
                half,
                tables, //
                Load,
                clear,
                set_inactive,
                guesses,
                pivots,
            ],
            _ => &[Load, Run(&self.undo_pivots), set_inactive, guesses, pivots],
        };
        let outputs = match to {
            Form::Substituted => &self.substituted_outputs,
            _ => &self.intermediate_outputs,
        };
        run(&Schedule { slots: self.tables.end_slot(), steps, outputs })
    }

    /// Passes `sum` the positions that add up to an encoding symbol (LTEnc, section 5.4.4.3), in a
    /// form other than the source symbols.
    #[inline]
    pub fn with_terms(&self, form: Form, esi: u16, sum: impl FnOnce(&[u16])) {
        let params = self.plan.params();
        let mut terms = [0; MAX_DEGREE + MAX_TABLES];
        let columns = params.lt_row(esi);
        let mut count = columns.len();
        terms.iter_mut().zip(columns).for_each(|(term, column)| *term = column);
        if form == Form::Substituted {
            let slot_of_column = &self.plan.substitution.slot_of_column;
            let slots = terms[..count].iter().map(|&column| slot_of_column[usize::from(column)]);
            let mut correction = [0; MAX_WORDS];
            self.corrections.add_rows(slots.map(usize::from), &mut correction);
            // Most source symbols need none.
            if correction != [0; MAX_WORDS] {
                let tables = Tables { first_slot: params.l, ..self.tables.clone() };
                tables.look_up(&correction, &mut terms[count..][..tables.groups()]);
                count += tables.groups();
            }
        }
        sum(&terms[..count]);
    }
}

/// Makes outputs that copy slots to positions.
fn plan_copies(placements: &[Placement], outputs: &mut Program) -> Result<()> {
    outputs.renew(placements.len(), placements.len())?;
    let records = outputs.push_blank(Kind::Assign, 1, placements.len())?;
    for (record, step) in records.chunks_exact_mut(2).zip(placements) {
        record.copy_from_slice(&[step.position, step.slot]);
    }
    Ok(())
}
