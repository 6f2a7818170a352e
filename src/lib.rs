//! The Raptor forward error correction code of RFC 5053 (FEC Encoding ID 1).
//!
//! - [`Encoder`] and [`Decoder`] work on one source block of 4 to 8192 symbols.
//! - [`Codec`] does the same for a whole block at once, where its symbols already lie.
//! - [`ObjectEncoder`] and [`ObjectDecoder`] turn a whole object into packets and back, as its
//!   [`Oti`] describes. [`Chooser`] chooses an OTI, and [`Derivation`] is the RFC's formula for one.
//!
//! No input makes a call panic, and a failed allocation is an [`Error`]. Section numbers
//! throughout are those of the RFC. The same API is exported to C through `raptor.h`, unless
//! the default feature `c-api` is off.
//!
//! On a target with no operating system, the crate needs only `core` and `alloc`.

#![cfg_attr(not(test), no_std)]
#![cfg_attr(
    not(feature = "c-api"),
    allow(dead_code, unused_imports, reason = "only C uses some parts")
)]

extern crate alloc;
// Only `system` uses it, and version 1 of thiserror.
#[cfg(all(system = "std", not(test)))]
extern crate std;

// The layers, from the bottom: system, code and storage, schedule, kernel and solver, block and
// protection, object, ffi.
mod block;
mod code;
mod error;
#[cfg(feature = "c-api")]
mod ffi;
mod kernel;
mod object;
mod protection;
mod schedule;
mod solver;
mod storage;
mod system;
#[cfg(test)]
mod testing;

pub use block::{Codec, Decoder, Encoder, MAX_SURPLUS, Outcome, Progress, Wanted};
pub use code::{MAX_ESI, MAX_SOURCE_SYMBOLS, MAX_SYMBOL_SIZE, MIN_SOURCE_SYMBOLS};
pub use error::{Error, Result};
pub use kernel::Kernel;
pub use object::{
    Chooser, Derivation, Derived, LapProgress, Laps, ObjectDecoder, ObjectEncoder, Oti, PayloadId,
    SourceBlock,
};
pub use protection::repair_count;
