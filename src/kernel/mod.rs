//! Runs schedules on payload, on the widest vectors that the CPU has. Nothing here knows Raptor.
//!
//! Each operation is a [`Job`], written once over the [`Vector`] trait. An instruction set
//! supplies a `Vector` and one entry point that compiles the jobs with its features on. The product
//! of bit matrices needs other operations, and has a trait of its own in `product`.

#![allow(unsafe_code)]

#[cfg(x86_kernels)]
mod avx2;
#[cfg(avx512_kernel)]
mod avx512;
#[cfg(x86_kernels)]
#[cfg_attr(not(avx512_kernel), allow(dead_code, reason = "only AVX2 is then asked about"))]
mod cpu;
mod dispatch;
mod executor;
mod forward;
mod gather;
mod l2_cache;
mod load;
#[cfg(target_arch = "aarch64")]
mod neon;
mod payload;
mod pieces;
mod portable;
mod product;
mod store;
mod strip;
mod sum;
#[cfg(test)]
mod tests;
mod vector;
mod width;

pub use dispatch::Kernel;
pub(crate) use executor::Executor;
pub(crate) use forward::{append_forward, copy_forward};
pub(crate) use payload::{Output, Payload, Placements};
pub(crate) use pieces::{read_symbol, write_symbol};
use strip::{Line, Strip};
pub(crate) use sum::sum_symbols;
pub(crate) use width::USUAL_STRIP_BYTES;

pub(crate) use crate::schedule::LINE_BYTES;
use crate::schedule::MAX_WIDTH;
