//! How wide strips are.
//!
//! A wide strip is copied from memory faster and takes fewer instructions. That wins as long as
//! the caches can feed its random reads. With 1 MB of L2 and an L3 behind it they can at any K;
//! with less, strips are narrowed to stay near the L2.

use std::ops::Range;
use std::sync::OnceLock;

use super::{LINE_BYTES, MAX_WIDTH};

/// No strip is narrowed to less than this, except for a memory limit.
const SMALL_STRIP_BYTES: usize = 600 << 10;

fn has_large_cache() -> bool {
    static ANSWER: OnceLock<bool> = OnceLock::new();
    *ANSWER.get_or_init(|| l2_cache_kib().is_some_and(|kib| kib >= 1024))
}

#[cfg(target_arch = "x86_64")]
fn l2_cache_kib() -> Option<u32> {
    // SAFETY: every x86-64 CPU has CPUID, and this leaf of it.
    #[allow(unused_unsafe, reason = "older compilers want it")]
    Some(unsafe { std::arch::x86_64::__cpuid(0x8000_0006) }.ecx >> 16)
}

#[cfg(not(target_arch = "x86_64"))]
fn l2_cache_kib() -> Option<u32> {
    None
}

/// The lines in each slot of a strip that is to take no more than `bytes`, if it can.
#[inline]
pub(super) fn widest_within(bytes: usize, slots: usize, symbol_size: usize) -> usize {
    let mut width = MAX_WIDTH.min(symbol_size.div_ceil(LINE_BYTES));
    while width > 1 && slots * width * LINE_BYTES > bytes {
        width = width.div_ceil(2);
    }
    width
}

/// The most bytes that are best for a strip that serves in turn, where `ample` can be spared.
#[inline]
pub(super) fn best_strip_bytes(ample: usize) -> usize {
    if ample > SMALL_STRIP_BYTES && has_large_cache() { ample } else { SMALL_STRIP_BYTES }
}

/// Cuts a symbol into strips of at most `width` lines: the bytes of each, and its own width.
#[inline]
pub(super) fn cut(symbol_size: usize, width: usize) -> impl Iterator<Item = (Range<usize>, usize)> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let bytes = start..symbol_size.min(start + width * LINE_BYTES);
        start = bytes.end;
        (!bytes.is_empty()).then(|| (bytes.clone(), bytes.len().div_ceil(LINE_BYTES)))
    })
}
