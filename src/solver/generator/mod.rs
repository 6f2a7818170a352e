//! The way for a few symbols, which never forms the intermediate symbols.
//!
//! The code is linear, so a repair symbol is the sum of about half of the source symbols. Which ones
//! depends on K and its ESI alone: its *generator row*. `rows.rs` finds those. A lost source symbol is
//! likewise a sum of symbols that arrived, which `inverse.rs` finds. `sums.rs` drafts both kinds,
//! for the executor to multiply, or to gather by the program that `gather.rs` makes.

mod gather;
mod inverse;
mod rows;
mod selection;
mod sums;

pub(crate) use rows::PLANE_ROWS;
pub(super) use rows::{GeneratorRows, KeptPlanes, MAX_GENERATOR_ROWS};
pub(super) use selection::{SPARE_ROWS, Selection};
pub(super) use sums::{Generator, reserve_sums};
