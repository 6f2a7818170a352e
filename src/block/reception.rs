//! One block from its first symbol until it is complete: what to keep, and when to solve.

use super::held::Held;
use super::recovery::Workspace;
use crate::code::canonical_esi;
use crate::solver::{Rank, Received, Solver, Strategy};
use crate::storage::{Budget, Layout};
use crate::{Error, MIN_SOURCE_SYMBOLS, Result};

/// The most surplus symbols that the corruption check can wait for.
pub const MAX_SURPLUS: u32 = 256;

pub(crate) fn check_surplus(surplus: u32) -> Result<usize> {
    if surplus > MAX_SURPLUS { Err(Error::Surplus(surplus)) } else { Ok(surplus as usize) }
}

/// What became of a symbol or a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It is held.
    Stored,
    /// It was held already.
    Duplicate,
    /// It was dropped: it says nothing new, or its block is complete or released.
    Unneeded,
    /// It completed its block. Only from an [`ObjectDecoder`](crate::ObjectDecoder).
    BlockComplete,
    /// It completed its block, and so the object.
    ObjectComplete,
    /// Memory ran short after some or all of the packet was stored. Adding it again is harmless,
    /// and [`ObjectDecoder::decode`](crate::ObjectDecoder::decode) resumes or gives the cause.
    Deferred,
}

/// How far a block has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Source symbols held, counting those that are all padding. K once the block is complete.
    pub source: usize,
    /// Repair symbols held. None once the block is complete.
    pub repair: usize,
    /// At least this many more are needed. Once K have arrived it is the exact rank deficit,
    /// plus any surplus that the corruption check still waits for.
    pub needed: usize,
}

impl Progress {
    pub(crate) fn complete(source: usize) -> Self {
        Self { source, repair: 0, needed: 0 }
    }
}

/// Which source symbols of a block to list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wanted {
    /// All that are not held.
    Missing,
    /// A smallest set that would finish the block, given the repair symbols held.
    Needed,
}

/// What is known about the rank.
#[allow(clippy::large_enum_variant, reason = "a box would be one more allocation that can fail")]
enum Stage {
    /// Nothing.
    Collecting,
    /// The workspace's solver follows this block.
    Analysed,
    /// The solver moved on, and left this.
    Condensed(Rank),
    Complete,
}

/// Methods take the caller's buffer for this block, if there is one, as `lent`.
pub(crate) struct Reception {
    held: Held,
    stage: Stage,
    /// The symbols beyond K that the corruption check waits for.
    surplus: usize,
}

impl Reception {
    pub fn new(layout: Layout, budget: &mut Budget) -> Result<Self> {
        let held = Held::new(layout, budget)?;
        Ok(Self { held, stage: Stage::Collecting, surplus: 0 })
    }

    pub fn reset(&mut self, layout: Layout, budget: &mut Budget) -> Result<()> {
        self.held.reset(layout, budget)?;
        self.enter(Stage::Collecting, budget);
        Ok(())
    }

    /// Forgets every symbol.
    pub fn restart(&mut self, budget: &mut Budget) {
        self.held.clear();
        self.enter(Stage::Collecting, budget);
    }

    pub fn shrink(&mut self, budget: &mut Budget) {
        self.held.shrink(budget);
    }

    pub fn free(mut self, budget: &mut Budget) {
        self.enter(Stage::Collecting, budget);
        self.held.free(budget);
    }

    fn enter(&mut self, stage: Stage, budget: &mut Budget) {
        if let Stage::Condensed(mut rank) = std::mem::replace(&mut self.stage, stage) {
            rank.free(budget);
        }
    }

    pub fn set_surplus(&mut self, surplus: usize, budget: &mut Budget) {
        let Layout { len, symbols, .. } = self.held.layout;
        let surplus = if symbols < MIN_SOURCE_SYMBOLS || len == 0 { 0 } else { surplus };
        if surplus != self.surplus && !self.is_complete() {
            // The analysis chose which equations to keep as checks.
            self.enter(Stage::Collecting, budget);
        }
        self.surplus = surplus;
    }

    pub fn held(&self) -> &Held {
        &self.held
    }

    pub fn layout(&self) -> &Layout {
        &self.held.layout
    }

    pub fn is_complete(&self) -> bool {
        matches!(self.stage, Stage::Complete)
    }

    pub fn has_started(&self) -> bool {
        let Layout { len, symbols, symbol_size, .. } = self.held.layout;
        self.count() > symbols - len.div_ceil(symbol_size)
    }

    #[inline]
    fn count(&self) -> usize {
        self.held.source_count() + self.held.repair_count()
    }

    #[inline]
    fn needs_no_solver(&self) -> bool {
        self.held.source_count() == self.layout().symbols && self.surplus == 0
    }

    /// Whether the symbols beyond K should be sifted before more are taken. A few are let in
    /// unsifted, because they make the analysis and its schedule cheaper.
    #[inline]
    pub fn is_overdue(&self) -> bool {
        let k = self.layout().symbols;
        self.count() >= k + self.surplus + (k / 4).clamp(2, 32)
            && matches!(self.stage, Stage::Collecting)
    }

    /// Whether `advance` has anything to do.
    #[inline]
    pub fn can_advance(&self, workspace: &Workspace) -> bool {
        match self.stage {
            Stage::Complete => false,
            Stage::Collecting => self.count() >= self.layout().symbols,
            _ => self.needed(workspace) == 0,
        }
    }

    /// Whether `advance` would take the workspace's solver from another block.
    pub fn wants_solver(&self) -> bool {
        !self.needs_no_solver() && !matches!(self.stage, Stage::Analysed)
    }

    pub fn has_solver(&self) -> bool {
        matches!(self.stage, Stage::Analysed)
    }

    #[inline]
    fn needed(&self, workspace: &Workspace) -> usize {
        let deficit = match &self.stage {
            Stage::Complete => return 0,
            Stage::Collecting => 0,
            Stage::Analysed => workspace.solver.deficit(),
            Stage::Condensed(rank) => rank.deficit(),
        };
        deficit.max((self.layout().symbols + self.surplus).saturating_sub(self.count()))
    }

    pub fn progress(&self, workspace: &Workspace) -> Progress {
        Progress {
            source: self.held.source_count(),
            repair: self.held.repair_count(),
            needed: self.needed(workspace),
        }
    }

    /// Takes a symbol whose ESI and length were checked. A failure changes nothing.
    #[inline(always)]
    pub fn add(
        &mut self,
        esi: u32,
        data: &[u8],
        mut lent: Option<&mut [u8]>,
        workspace: &mut Workspace,
        budget: &mut Budget,
    ) -> Result<Outcome> {
        let is_collecting = matches!(self.stage, Stage::Collecting);
        if is_collecting && self.held.insert_if_simple(esi, data, lent.as_deref_mut()) {
            return Ok(Outcome::Stored);
        }
        self.sift(esi, data, lent, workspace, budget)
    }

    #[inline(never)]
    fn sift(
        &mut self,
        esi: u32,
        data: &[u8],
        lent: Option<&mut [u8]>,
        workspace: &mut Workspace,
        budget: &mut Budget,
    ) -> Result<Outcome> {
        let (esi, k) = (canonical_esi(esi), self.layout().symbols);
        if self.is_complete() {
            return Ok(Outcome::Unneeded);
        }
        if self.held.contains(esi) {
            return Ok(Outcome::Duplicate);
        }
        if self.needs_no_solver() {
            return Ok(Outcome::Unneeded);
        }
        self.held.make_room(esi, lent.is_some(), budget)?;
        let count = self.count();
        let is_useful = match &mut self.stage {
            Stage::Analysed => workspace.solver.add(esi, budget)?,
            Stage::Condensed(rank) => {
                let lacks_surplus = count + rank.deficit() < k + self.surplus;
                rank.add(esi).is_some() || lacks_surplus
            }
            _ => true,
        };
        // A source symbol is part of the result, whatever it does for the rank.
        if usize::from(esi) < k {
            self.held.insert(esi, &data[..self.layout().data_len(esi.into())], lent);
        } else if is_useful {
            self.held.insert(esi, data, lent);
        } else {
            return Ok(Outcome::Unneeded);
        }
        Ok(Outcome::Stored)
    }

    /// Finds the rank, if K symbols are held and it is not known.
    pub fn assess(&mut self, workspace: &mut Workspace, budget: &mut Budget) -> Result<()> {
        let is_unknown = matches!(self.stage, Stage::Collecting);
        if is_unknown && self.count() >= self.layout().symbols && !self.needs_no_solver() {
            self.analyse(workspace, budget)?;
        }
        Ok(())
    }

    fn received(&self, checks: usize) -> Received<'_, impl Iterator<Item = u16> + Clone> {
        let (source, repair) = (self.held.source(), self.held.repair_esis());
        Received { k: self.layout().symbols, source, repair, checks }
    }

    fn strategy(&self) -> Strategy {
        let Layout { symbols, symbol_size, .. } = self.held.layout;
        Strategy::choose(symbols, symbols - self.held.source_count(), symbol_size)
    }

    fn analyse(&mut self, workspace: &mut Workspace, budget: &mut Budget) -> Result<()> {
        let Workspace { solver, scratch, .. } = workspace;
        solver.analyse(self.received(self.surplus), self.strategy(), scratch, budget)?;
        self.held.drop_repair(solver.unused_repair(), budget)?;
        self.enter(Stage::Analysed, budget);
        Ok(())
    }

    /// Completes the block if its symbols allow. After [`Error::Corrupt`] it holds none.
    pub fn advance(
        &mut self,
        lent: Option<&mut [u8]>,
        workspace: &mut Workspace,
        budget: &mut Budget,
    ) -> Result<()> {
        if !self.can_advance(workspace) {
            return Ok(());
        }
        if self.wants_solver() {
            self.analyse(workspace, budget)?;
        }
        if self.needed(workspace) > 0 {
            return Ok(());
        }
        if !self.needs_no_solver() {
            let recovered = workspace.recover(&mut self.held, lent, budget);
            if recovered == Err(Error::Corrupt) {
                self.restart(budget);
            }
            recovered?;
        }
        self.held.mark_complete();
        self.enter(Stage::Complete, budget);
        Ok(())
    }

    /// Keeps just enough to sift further symbols, so that another block can have the solver.
    pub fn release_solver(&mut self, workspace: &mut Workspace, budget: &mut Budget) -> Result<()> {
        if self.has_solver() {
            let rank = workspace.solver.condense(&mut workspace.scratch, budget)?;
            self.enter(Stage::Condensed(rank), budget);
        }
        Ok(())
    }

    /// The ESIs of some source symbols, ascending. Work memory counts against `budget` only
    /// while it is in use, and the list is the caller's.
    pub fn list(&self, wanted: Wanted, mut budget: Budget) -> Result<Vec<u32>> {
        let (k, repair) = (self.layout().symbols, self.held.repair_count());
        let missing = k - self.held.source_count();
        let mut esis = Vec::new();
        Budget::default().reserve(&mut esis, missing)?;
        if wanted == Wanted::Missing || repair == 0 || missing == 0 {
            esis.extend(self.held.source().absent(0..k).map(|esi| esi as u32));
            return Ok(esis);
        }
        // The kept plan's work grows with the repair symbols, and peeling's with the deficit.
        let strategy = if 2 * repair < missing { Strategy::Kept } else { self.strategy() };
        let mut solver = Solver::default();
        solver.analyse(self.received(0), strategy, &mut Vec::new(), &mut budget)?;
        solver.complete_with_source(|esi| esis.push(esi.into()));
        Ok(esis)
    }
}
