//! Takes the place of `cache.rs` where there is no operating system.
//!
//! A cache would need a lock that all tasks share, and a task that spun on it could keep its holder
//! from ever running. It would also hold memory after the last handle is freed. So each plan belongs
//! to the handle or the call that asked for it.

use super::encoder_plan::EncoderPlan;
use super::plan::Plan;
use crate::Result;
use crate::storage::Shared;

pub(crate) fn kept_plan(k: usize) -> Result<Shared<Plan>> {
    Shared::new(Plan::new(k, |_| {})?)
}

pub(crate) fn kept_encoder_plan(k: usize) -> Result<Shared<EncoderPlan>> {
    Shared::new(EncoderPlan::new(kept_plan(k)?)?)
}

/// Always `None`: a decoder's plan would never be used again, and so would not pay.
pub(crate) fn plan_if_repeated(_k: usize) -> Result<Option<Shared<Plan>>> {
    Ok(None)
}
