//! Schedules for a known run of repair symbols.

use super::draft::Draft;
use super::finish::Finish;
use super::generator::Generator;
use super::kept_plan;
use super::route::Router;
use crate::Result;
use crate::schedule::{Schedule, Step};
use crate::storage::Account;

/// Passes `run` a schedule that makes `count` symbols from `first_esi`, in positions from 0. It
/// expects each source symbol in the slot with its ESI.
pub(crate) fn encode_run(
    k: usize,
    first_esi: u16,
    count: usize,
    router: Router,
    run: impl FnOnce(&Schedule) -> Result<()>,
) -> Result<()> {
    let (plan, account) = (kept_plan(k)?, &Account::UNCOUNTED);
    let (solved, mut draft) = (plan.solved(), Draft::new(account));
    if router.encodes_by_generator(k, solved.residual_slots.len(), count) {
        Generator::new(account).encode(&plan, first_esi, count, &mut draft)?;
        let steps = &[Step::Load, Step::Run(&draft.program)];
        return run(&Schedule { slots: draft.slots, steps, outputs: &draft.outputs });
    }
    let mut finish = Finish::new(account);
    finish.start(solved, count, 0, router, &mut draft)?;
    finish.want_symbols(
        solved,
        (0..count as u16).map(|index| (first_esi + index, index)),
        &mut draft,
    )?;
    finish.run(solved, &mut draft, |schedule, _| run(schedule))
}
