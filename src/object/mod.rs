//! Whole objects (sections 3, 4 and 5.3): the OTI, partitioning, sub-blocks and packets.

mod admission;
mod blocks;
mod choice;
mod decoder;
mod derivation;
mod encoder;
mod in_place;
mod lap;
mod oti;
mod packet;
mod partition;
mod ranges;
mod repair;
mod ring;
mod table;
mod tally;
#[cfg(test)]
mod tests;

pub use choice::Chooser;
pub use decoder::ObjectDecoder;
pub use derivation::{Derivation, Derived};
pub use encoder::ObjectEncoder;
pub use lap::LapProgress;
pub use oti::Oti;
pub use packet::PayloadId;
pub use partition::SourceBlock;
pub use ring::Laps;
