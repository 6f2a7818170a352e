//! Inactivation decoding on indices: ESIs in, a schedule or a rank deficit out.
//! Nothing here touches payload bytes. `docs/solver.md` explains the method and its words.
//!
//! Each folder uses only those before it:
//! - `substitution`: the general way to solve, which is the RFC's inactivation decoding.
//! - `generator`: the way for a few symbols, each a plain sum of others.
//! - `kept`: what follows from K alone, and is kept from block to block.
//! - `choice`: picks a way for each job, and is what the handles call.

mod choice;
mod costs;
mod draft;
pub(crate) mod forced;
mod generator;
mod kept;
pub(crate) mod method;
mod received;
mod substitution;
#[cfg(test)]
mod tests;

pub(crate) use choice::{Check, Drafter, Solver, complete_with_source};
pub(crate) use generator::PLANE_ROWS;
#[cfg(all(feature = "standalone", not(system = "none")))]
pub(crate) use kept::drop_kept_plans;
pub(crate) use kept::{EncoderPlan, Form, Plan, kept_encoder_plan, kept_plan};
pub(crate) use received::{Displaced, Received};
pub(crate) use substitution::Rank;
