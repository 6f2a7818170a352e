//! The solver of a decoder: the rank of the symbols that a block holds, and their schedule.
//!
//! Call `analyse`, then `add` for as long as the rank is short, and then `recover`.

use super::drafter::Drafter;
use super::route::{Recovery, lists_on_kept, plan_if_worthwhile};
use crate::Result;
use crate::schedule::{Execution, Placement, Schedule};
use crate::solver::draft::Draft;
use crate::solver::generator::{PLANE_ROWS, SPARE_ROWS, Selection};
use crate::solver::kept::{Plan, kept_plan};
use crate::solver::method::{Method, Summing};
use crate::solver::received::Received;
use crate::solver::substitution::{Elimination, Rank};
use crate::storage::{Account, Boxed};

/// Honest senders leave far fewer unknowns than this, and the memory for more is not worth keeping.
const USUAL_UNKNOWNS: usize = 640;

/// Whether a recovery is to verify the symbols against each other.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Check {
    Off,
    On,
}

/// Reusable for any number of blocks, one at a time. Methods take K's plan as `held` if the caller
/// holds it. Otherwise they fetch it each time, since holding on to it would keep memory alive that
/// nothing counts.
pub(crate) struct Solver {
    k: usize,
    /// The method of the latest analysis.
    pub(super) method: Method,
    pub drafter: Drafter,
    /// Made when it is first wanted, since a small job takes less time than making it.
    elimination: Option<Boxed<Elimination>>,
}

impl Solver {
    #[inline]
    pub fn new(account: &Account) -> Self {
        Self {
            k: 0,
            method: Method::Generator(Summing::Gather),
            drafter: Drafter::new(account),
            elimination: None,
        }
    }

    /// Starts over with a block's symbols, and returns L minus their rank. After a failure, only
    /// this may be called.
    pub fn analyse(
        &mut self,
        received: &Received,
        execution: Execution,
        check: Check,
        held: Option<&Plan>,
    ) -> Result<usize> {
        let Received { k, lost, repair, .. } = *received;
        let rows = if check == Check::On { None } else { Selection::new(received) };
        self.drafter.planned = None;
        self.k = k;
        let mut method = Recovery { k, execution, lost, rows }.method();
        let fetched = match (method, held) {
            (Method::Generator(_) | Method::Kept, None) => plan_if_worthwhile(k)?,
            _ => None,
        };
        let Some(plan) = held.or(fetched.as_deref()) else { return self.analyse_fresh(received) };
        if let (Method::Generator(summing), Some(rows)) = (method, rows) {
            self.method = method;
            let Drafter { generator, draft, .. } = &mut self.drafter;
            let deficit =
                generator.decode(plan.generator_rows(), received, &rows, summing, draft)?;
            // Each further symbol costs another such analysis, so their number must be bounded.
            let has_seen_all = rows.repair.len() == repair.len();
            if deficit == 0 || (has_seen_all && repair.len() <= PLANE_ROWS.max(lost + SPARE_ROWS)) {
                return Ok(deficit);
            }
            method = Recovery { k, execution, lost, rows: None }.method();
        }
        match method {
            Method::Fresh => self.analyse_fresh(received),
            _ => self.analyse_on_kept(received, plan),
        }
    }

    fn analyse_on_kept(&mut self, received: &Received, plan: &Plan) -> Result<usize> {
        self.method = Method::Kept;
        self.elimination()?.analyse_on_kept(received, &plan.substitution)
    }

    fn analyse_fresh(&mut self, received: &Received) -> Result<usize> {
        self.method = Method::Fresh;
        self.elimination()?.analyse_fresh(received)
    }

    fn elimination(&mut self) -> Result<&mut Elimination> {
        let account = self.drafter.draft.inputs.account();
        let elimination = self
            .elimination
            .take()
            .map_or_else(|| Boxed::new(account, Elimination::new(account)), Ok)?;
        Ok(self.elimination.insert(elimination))
    }

    /// Whether the analysis can take further symbols, and verify them. One by generator rows cannot.
    /// It is cheap to make again, and is only left short when it has seen every repair symbol.
    #[inline]
    pub fn is_incremental(&self) -> bool {
        match self.method {
            Method::Generator(_) => false,
            Method::Kept | Method::Fresh => true,
        }
    }

    /// The analysis, if it is incremental.
    #[inline]
    fn incremental(&mut self) -> Option<&mut Elimination> {
        let is_incremental = self.is_incremental();
        self.elimination.as_deref_mut().filter(|_| is_incremental)
    }

    /// The rank, if the analysis is incremental. Symbols are to be given to [`add`](Self::add).
    #[inline]
    pub fn rank(&mut self) -> Option<&mut Rank> {
        Some(&mut self.incremental()?.rank)
    }

    /// Takes one more symbol and returns the deficit, if the analysis is incremental.
    pub fn add(&mut self, esi: u16) -> Option<usize> {
        let elimination = self.incremental()?;
        elimination.add(esi);
        Some(elimination.rank.deficit())
    }

    /// What a block needs to go on following its rank when it has to give up the solver. The
    /// analysis must be incremental.
    pub fn condense(&self) -> Result<Rank> {
        let elimination = self.elimination.as_ref().expect("it made the analysis");
        match self.method {
            Method::Generator(_) => unreachable!("the analysis is not incremental"),
            Method::Kept => elimination.condense(&kept_plan(self.k)?.substitution),
            Method::Fresh => elimination.condense(&elimination.fresh),
        }
    }

    /// Gives up the memory that only decoding by substitution needs, and with it any analysis.
    pub fn drop_elimination(&mut self) {
        self.elimination = None;
    }

    pub fn is_unusually_large(&self) -> bool {
        self.elimination
            .as_ref()
            .is_some_and(|elimination| elimination.rank.dense.unknowns() > USUAL_UNKNOWNS)
    }

    /// Passes `run` the schedule that recovers the lost symbols, and its inputs, whose positions
    /// are ESIs. The rank must be full, and the analysis is used up. The schedule also verifies the
    /// symbols `to_check` against each other, which takes an analysis with [`Check::On`].
    #[inline]
    pub fn recover<T>(
        &mut self,
        to_check: Option<&Received>,
        held: Option<&Plan>,
        run: impl FnOnce(&Schedule, &mut [Placement]) -> T,
    ) -> Result<T> {
        let Drafter { corrector, draft, .. } = &mut self.drafter;
        let fetched;
        let substitution = match (self.method, self.elimination.as_deref_mut()) {
            (Method::Generator(summing), _) => {
                let Draft { slots, inputs, program, dense, outputs } = draft;
                let steps = &[summing.step(program, dense)];
                return Ok(run(&Schedule { slots: *slots, steps, outputs }, inputs));
            }
            (Method::Kept, Some(elimination)) => {
                let plan = match held {
                    Some(plan) => plan,
                    None => {
                        fetched = kept_plan(self.k)?;
                        &fetched
                    }
                };
                elimination.draft_on_kept(&plan.substitution, to_check, corrector, draft)?;
                &plan.substitution
            }
            (Method::Fresh, Some(elimination)) => {
                elimination.draft_fresh(to_check, corrector, draft)?;
                &elimination.fresh
            }
            (_, None) => unreachable!("there is no analysis"),
        };
        let Draft { slots, inputs, program, outputs, .. } = draft;
        let steps = &corrector.steps(substitution, program);
        Ok(run(&Schedule { slots: *slots, steps, outputs }, inputs))
    }
}

/// Calls `name` with a smallest set of source symbols that gives full rank, ascending.
pub(crate) fn complete_with_source(
    received: &Received,
    account: &Account,
    name: impl FnMut(u16),
) -> Result<()> {
    let mut elimination = Elimination::new(account);
    if lists_on_kept(received) {
        elimination.analyse_on_kept(received, &kept_plan(received.k)?.substitution)?;
        elimination.free_source_symbols().for_each(name);
    } else {
        elimination.analyse_fresh(received)?;
        elimination.add_source_symbols_that_help().for_each(name);
    }
    Ok(())
}
