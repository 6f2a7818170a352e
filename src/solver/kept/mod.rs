//! What follows from K alone, and is kept from block to block and shared by all handles.

#[cfg_attr(system = "none", path = "no_cache.rs")]
mod cache;
mod encoder_plan;
mod form_costs;
mod plan;

#[cfg(all(feature = "standalone", not(system = "none")))]
pub(crate) use cache::drop_kept_plans;
pub(super) use cache::plan_if_repeated;
pub(crate) use cache::{kept_encoder_plan, kept_plan};
pub(crate) use encoder_plan::{EncoderPlan, Form};
pub(crate) use plan::Plan;
