//! What a set of ESIs determines, kept up to date as more arrive, and the draft of its recovery.
//!
//! It works on one of two substitutions. K's *kept* one is through the source symbols, so each lost
//! one is a further unknown, and each repair symbol a further equation. A *fresh* one is through the
//! symbols that arrived, and its unknowns are its inactive columns alone. Methods come in pairs, one
//! for each: analyse, add symbols while the rank is short, and draft.

use super::correction::{Correction, Corrector, Counts};
use super::equations::Equations;
use super::forward::{Planner, Substitution};
use super::rank::Rank;
use crate::Result;
use crate::code::Params;
use crate::solver::draft::Draft;
use crate::solver::received::Received;
use crate::storage::{Account, Buffer};

/// More than a recovery usually needs, with the narrowest strips.
const RECOVERY_BYTES_PER_SYMBOL: usize = 300;
const RECOVERY_BYTES: usize = 64 << 10;

/// Reusable for any number of blocks, one at a time. After a failure, it must analyse again.
pub(crate) struct Elimination {
    pub fresh: Substitution,
    planner: Planner,
    /// The symbols in the fresh substitution, ascending. There are none on the kept one.
    fresh_esis: Buffer<u16>,
    /// The source symbols that were missing at the analysis, ascending.
    lost: Buffer<u16>,
    /// The inactive columns, then on the kept substitution the lost symbols.
    unknown_slots: Buffer<u16>,
    pub rank: Rank,
    equations: Equations,
}

impl Elimination {
    pub fn new(account: &Account) -> Self {
        Self {
            fresh: Substitution::new(account),
            planner: Planner::new(account),
            fresh_esis: Buffer::new(account),
            lost: Buffer::new(account),
            unknown_slots: Buffer::new(account),
            rank: Rank::new(account),
            equations: Equations::new(account),
        }
    }

    /// Starts over with a block's symbols, and returns their deficit.
    pub fn analyse_on_kept(&mut self, received: &Received, kept: &Substitution) -> Result<usize> {
        self.list_lost(received)?;
        self.fresh_esis.renew(0)?;
        let unknowns = kept.inactive_slots.len() + self.lost.len();
        let lost_slots = self.lost.iter().copied();
        self.unknown_slots.collect(unknowns, kept.inactive_slots.clone().chain(lost_slots))?;
        self.equations.reset(unknowns, kept.leftover_slots.len() + kept.params.h)?;
        self.rank.start(kept, &self.unknown_slots)?;

        self.equations.add_rows(&mut self.rank, kept.leftover_slots.iter().copied());
        received.repair_esis().for_each(|esi| self.add(esi));
        // Last, so that they are used only if the symbols leave them something to do.
        self.equations.add_rows(&mut self.rank, kept.half_slots());
        Ok(self.rank.deficit())
    }

    /// Analyses the symbols on a substitution of their own, and returns the rank deficit.
    pub fn analyse_fresh(&mut self, received: &Received) -> Result<usize> {
        self.list_lost(received)?;
        self.fresh_esis.renew(received.count())?;
        received.source.members().for_each(|esi| self.fresh_esis.push(esi as u16));
        self.fresh_esis.extend(received.repair_esis());
        self.fresh.plan(Params::new(received.k), &self.fresh_esis, &mut self.planner)?;

        let fresh = &self.fresh;
        let unknowns = fresh.inactive_slots.len();
        self.unknown_slots.collect(unknowns, fresh.inactive_slots.clone())?;
        self.equations.reset(unknowns, fresh.leftover_slots.len() + fresh.params.h)?;
        self.rank.start(fresh, &self.unknown_slots)?;
        self.equations.add_rows(&mut self.rank, fresh.leftover_slots.iter().copied());
        self.equations.add_rows(&mut self.rank, fresh.half_slots());
        Ok(self.rank.deficit())
    }

    fn list_lost(&mut self, received: &Received) -> Result<()> {
        let esis = received.source.absent(0..received.k).map(|esi| esi as u16);
        self.lost.collect(received.lost, esis)
    }

    /// Takes one more symbol.
    pub fn add(&mut self, esi: u16) {
        self.equations.add_symbol(&mut self.rank, esi);
    }

    /// Just enough to go on following the rank while this serves another block.
    pub fn condense(&self, analysed_on: &Substitution) -> Result<Rank> {
        self.rank.condense(analysed_on, &self.unknown_slots)
    }

    /// On the kept substitution, a smallest set of source symbols that gives full rank.
    pub fn free_source_symbols(&self) -> impl Iterator<Item = u16> {
        // Equations pin the lowest unknown that they can, and K source symbols determine the
        // inactive columns, so only lost symbols are ever free.
        self.rank.dense.free_unknowns().map(|free| self.unknown_slots[free])
    }

    /// On a fresh substitution, a smallest set of source symbols that gives full rank, found by
    /// trying each. It leaves the analysis unfit for a draft.
    pub fn add_source_symbols_that_help(&mut self) -> impl Iterator<Item = u16> {
        self.lost.iter().copied().filter(|&esi| self.rank.add(esi).is_some())
    }

    /// Drafts the recovery of the lost symbols. The rank must be full. The schedule also verifies
    /// every equation that the symbols `to_check` bring.
    pub fn draft_on_kept(
        &mut self,
        kept: &Substitution,
        to_check: Option<&Received>,
        corrector: &mut Corrector,
        draft: &mut Draft,
    ) -> Result<()> {
        self.spare_the_planner(kept.params.k);
        let counts = self.counts(kept.params.k - self.lost.len(), to_check);
        let mut correction = corrector.start(kept, &self.rank, counts, draft)?;
        correction.load_source_symbols(&self.lost)?;
        self.equations.load_further_symbols(&mut correction)?;
        if let Some(received) = to_check {
            self.check_surplus(received, &mut correction)?;
        }
        correction.output_unknowns(&self.lost, &self.equations.residual_slots)
    }

    /// As `draft_on_kept`, after an analysis on a fresh substitution.
    pub fn draft_fresh(
        &mut self,
        to_check: Option<&Received>,
        corrector: &mut Corrector,
        draft: &mut Draft,
    ) -> Result<()> {
        self.spare_the_planner(self.fresh.params.k);
        let counts = self.counts(self.fresh_esis.len(), to_check);
        let mut correction = corrector.start(&self.fresh, &self.rank, counts, draft)?;
        correction.load_symbols(&self.fresh_esis);
        self.equations.load_further_symbols(&mut correction)?;
        if let Some(received) = to_check {
            self.check_surplus(received, &mut correction)?;
        }
        correction.output_symbols(self.lost.iter().copied(), &self.equations.residual_slots)
    }

    /// Near the limit, the memory that served for planning must serve for the strip.
    fn spare_the_planner(&mut self, k: usize) {
        let account = self.lost.account();
        if account.room() < RECOVERY_BYTES_PER_SYMBOL * k + RECOVERY_BYTES {
            self.planner = Planner::new(account);
        }
    }

    /// For a substitution that loads `own_symbols`.
    fn counts(&self, own_symbols: usize, to_check: Option<&Received>) -> Counts {
        let needed = own_symbols + self.equations.further_symbol_count();
        let outputs = self.lost.len();
        let Some(received) = to_check else {
            return Counts { inputs: needed, outputs, checks: 0, planning: 0 };
        };
        let surplus = received.count() - needed;
        let checks = surplus + self.equations.redundant_slots.len();
        Counts { inputs: received.count(), outputs, checks, planning: 0 }
    }

    /// Verifies each row and each symbol that the solution did without.
    fn check_surplus(&self, received: &Received, correction: &mut Correction) -> Result<()> {
        self.equations.redundant_slots.iter().for_each(|&slot| correction.check_row(slot));
        let has_come_since = |esi: &u16| received.source.contains(usize::from(*esi));
        let late_source = self.lost.iter().copied().filter(has_come_since);
        let repair =
            received.repair_esis().filter(|esi| self.fresh_esis.binary_search(esi).is_err());
        let mut surplus =
            late_source.chain(repair).filter(|&esi| !self.equations.has_further_symbol(esi));
        surplus.try_for_each(|esi| correction.check_symbol(esi))
    }
}
