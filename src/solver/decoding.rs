//! The solver of a decoder: the rank of the symbols that a block holds, and their schedule.

use super::cache::plan_if_repeated;
use super::draft::Draft;
use super::elimination::Elimination;
use super::generator::Generator;
use super::route::{Job, MAX_GENERATOR_ROWS, Method, Router};
use super::{Rank, Received, kept_plan};
use crate::Result;
use crate::schedule::{Move, Schedule, Step};
use crate::storage::{Account, Boxed};

/// Honest senders leave far fewer unknowns than this, and the memory for more is not worth keeping.
const USUAL_UNKNOWNS: usize = 640;

/// Reusable for any number of blocks, one at a time.
pub(crate) struct Solver {
    router: Router,
    method: Method,
    draft: Draft,
    generator: Generator,
    /// Made when it is first wanted, since a small job takes less time than making it.
    elimination: Option<Boxed<Elimination>>,
}

impl Solver {
    #[inline]
    pub fn new(account: &Account, router: Router) -> Self {
        let (draft, generator) = (Draft::new(account), Generator::new(account));
        Self { router, method: Method::Generator, draft, generator, elimination: None }
    }

    /// Starts over with a block's symbols, and returns L minus their rank. After a failure, only
    /// this may be called.
    pub fn analyse(
        &mut self,
        received: &Received,
        symbol_size: usize,
        is_checked: bool,
    ) -> Result<usize> {
        let Received { k, lost, repair, .. } = *received;
        let first_rows =
            Received { repair: &repair[..repair.len().min(MAX_GENERATOR_ROWS)], ..*received };
        // If some are left out, the others must be almost sure to do.
        let has_rows =
            lost + if repair.len() > MAX_GENERATOR_ROWS { 10 } else { 0 } <= MAX_GENERATOR_ROWS;
        let job = Job {
            k,
            symbol_size,
            lost,
            has_generator_rows: has_rows && !is_checked,
            are_rows_kept: first_rows.are_rows_kept(),
        };
        self.method = self.router.method(job);
        let plan = match self.method {
            Method::Fresh => None,
            _ if self.router.method.is_some() => Some(kept_plan(k)?),
            _ => plan_if_repeated(k)?,
        };
        if let (Method::Generator, Some(plan)) = (self.method, &plan) {
            let deficit = self.generator.decode(plan, &first_rows, &mut self.draft)?;
            if deficit == 0 || repair.len() <= MAX_GENERATOR_ROWS {
                return Ok(deficit);
            }
        }
        self.method = if plan.is_some() { Method::Kept } else { Method::Fresh };
        let elimination = self.elimination()?;
        elimination.analyse(received, plan.as_deref())?;
        Ok(elimination.rank.deficit())
    }

    fn elimination(&mut self) -> Result<&mut Elimination> {
        let account = self.draft.inputs.account();
        let elimination = self
            .elimination
            .take()
            .map_or_else(|| Boxed::new(account, Elimination::new(account)), Ok)?;
        Ok(self.elimination.insert(elimination))
    }

    /// Whether the analysis can take further symbols, and verify them. One by generator rows
    /// cannot, but is cheap to make again, and is not chosen past 64 repair symbols.
    #[inline]
    pub fn is_incremental(&self) -> bool {
        self.method != Method::Generator
    }

    /// The rank, if the analysis is incremental. Symbols are to be given to [`add`](Self::add).
    #[inline]
    pub fn rank(&mut self) -> Option<&mut Rank> {
        let is_incremental = self.is_incremental();
        self.elimination
            .as_mut()
            .filter(|_| is_incremental)
            .map(|elimination| &mut elimination.rank)
    }

    /// Takes one more symbol and returns the deficit, if the analysis is incremental.
    pub fn add(&mut self, esi: u16) -> Option<usize> {
        let elimination = self.elimination.as_mut().filter(|_| self.method != Method::Generator)?;
        elimination.add(esi);
        Some(elimination.rank.deficit())
    }

    /// What a block needs to go on following its rank when it has to give up the solver. The
    /// analysis must be incremental.
    pub fn condense(&self) -> Result<Rank> {
        self.elimination.as_ref().expect("it made the analysis").condense()
    }

    pub fn is_unusually_large(&self) -> bool {
        self.elimination
            .as_ref()
            .is_some_and(|elimination| elimination.rank.dense.unknowns() > USUAL_UNKNOWNS)
    }

    /// Passes `run` the schedule that recovers the lost symbols, and its inputs, whose positions
    /// are ESIs. The rank must be full, and the analysis is used up. With `checked`, which takes an
    /// incremental analysis, the schedule also verifies those symbols against each other.
    pub fn recover(
        &mut self,
        checked: Option<&Received>,
        run: impl FnOnce(&Schedule, &mut [Move]) -> Result<()>,
    ) -> Result<()> {
        match &mut self.elimination {
            Some(elimination) if self.method != Method::Generator => {
                elimination.recover(checked, self.router, &mut self.draft, run)
            }
            _ => {
                let Draft { slots, inputs, program, outputs } = &mut self.draft;
                run(
                    &Schedule { slots: *slots, steps: &[Step::Load, Step::Run(program)], outputs },
                    inputs,
                )
            }
        }
    }
}

/// Calls `name` with a smallest set of source symbols that gives full rank, ascending.
pub(crate) fn complete_with_source(
    received: &Received,
    account: &Account,
    router: Router,
    name: impl FnMut(u16),
) -> Result<()> {
    let Received { k, lost, repair, .. } = *received;
    let job = Job { k, symbol_size: 0, lost, has_generator_rows: false, are_rows_kept: false };
    // The kept plan's work grows with the repair symbols, and peeling's with the deficit.
    let is_far_short = router.method.is_none() && 2 * repair.len() < lost;
    let plan =
        (is_far_short || router.method(job) == Method::Kept).then(|| kept_plan(k)).transpose()?;
    let mut elimination = Elimination::new(account);
    elimination.analyse(received, plan.as_deref())?;
    elimination.complete_with_source(name);
    Ok(())
}
