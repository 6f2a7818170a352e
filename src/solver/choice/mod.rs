//! The choice among the ways to solve, and the types through which the handles get schedules.

mod decoding;
mod dense_cost;
mod drafter;
mod route;
#[cfg(test)]
mod tests;

pub(crate) use decoding::{Check, Solver, complete_with_source};
pub(crate) use drafter::Drafter;
