//! Inactivation decoding on indices: ESIs in, a schedule of XORs or a rank deficit out.
//! Nothing here touches payload bytes. `docs/solver.md` explains the method.

mod analysis;
mod bit_matrix;
mod cache;
mod components;
mod dense;
mod direct;
mod half;
mod peel;
mod plan;
mod rank;
mod rows;
mod schedule;
mod substitution;
mod tables;
#[cfg(test)]
mod tests;

pub(crate) use analysis::{Received, Solver, Strategy};
#[cfg(feature = "standalone")]
pub(crate) use cache::drop_kept_plans;
pub(crate) use cache::kept_plan;
pub(crate) use direct::Direct;
pub(crate) use plan::Plan;
pub(crate) use rank::Rank;
pub(crate) use schedule::Schedule;
