//! One source block: runs the solver's schedules on symbols. Knows no objects or packets.

mod codec;
mod decoder;
mod demand;
mod encoder;
mod encoder_state;
mod home;
mod receiver;
mod reception;
mod reports;
mod sizes;
mod symbols;
#[cfg(test)]
mod tests;
mod work_area;

pub use codec::Codec;
pub(crate) use codec::RepairSymbols;
pub use decoder::Decoder;
pub(crate) use demand::Demand;
pub use encoder::Encoder;
pub(crate) use home::Home;
pub use receiver::MAX_SURPLUS;
pub(crate) use receiver::{OpenBlocks, Receiver};
pub(crate) use reception::Reception;
pub use reports::{Outcome, Progress, Wanted};
use sizes::block_layout;
pub(crate) use sizes::esi_run;

/// The most memory for solving that a decoder or a codec keeps from one block for the next. Only
/// hostile ESIs need more.
const MAX_KEPT_BYTES: usize = 4_000_000;
