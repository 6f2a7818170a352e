//! The C API: pointers, statuses and panics, and no coding logic.
//!
//! cbindgen makes `include/raptor.h` from these modules, so their doc comments are written for C
//! programmers. Every function has the same safety contract, which the header's opening states:
//! each pointer is NULL or valid for its stated length, and each handle is live and, unless it is
//! `const`, used by one thread at a time.

#![allow(unsafe_code, non_camel_case_types, clippy::missing_safety_doc)]

// The blank lines keep rustfmt from sorting these.
mod status;

#[allow(dead_code, reason = "some constants are only there for the header")]
mod library;

mod encoder;

mod reports;

mod decoder;

mod codec;

#[allow(dead_code, reason = "some constants are only there for the header")]
mod oti;

mod object_encoder;

mod object_decoder;

mod handle;
mod pointers;
#[cfg(all(feature = "standalone", not(system = "none")))]
mod standalone;
