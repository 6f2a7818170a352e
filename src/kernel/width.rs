//! How wide strips are.
//!
//! A wide strip is copied from memory faster and takes fewer instructions, and a narrow one stays in
//! the L2 cache. An x86-64 CPU has an L3 behind that, so there a slot is never narrowed to a single
//! line, except for a memory limit.

use std::ops::Range;
use std::sync::OnceLock;

use super::{LINE_BYTES, MAX_WIDTH};

/// What the cache is taken to hold where the CPU does not say, and any host can spare.
pub(super) const USUAL_STRIP_BYTES: usize = 600 << 10;

/// The bytes above which a strip is narrowed, and the width at which that stops.
fn cache_limits() -> (usize, usize) {
    static LIMITS: OnceLock<(usize, usize)> = OnceLock::new();
    *LIMITS.get_or_init(|| match l2_cache_kib() {
        // The symbols that pass through want the rest of the cache.
        Some(kib @ 1..) => (kib as usize * 600, 2),
        _ => (USUAL_STRIP_BYTES, 1),
    })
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

/// The best number of lines for each of `slots`, in a strip that is to take no more than `most`
/// bytes if it can.
#[inline]
pub(super) fn best_width(slots: usize, symbol_size: usize, most: usize) -> usize {
    let mut width = MAX_WIDTH.min(symbol_size.div_ceil(LINE_BYTES));
    let (cached, narrowest) = cache_limits();
    let is_too_wide = |width: usize| {
        let bytes = slots * width * LINE_BYTES;
        bytes > most || bytes > cached && width > narrowest
    };
    while width > 1 && is_too_wide(width) {
        width = width.div_ceil(2);
    }
    width
}

/// Prefetching pays once a strip of so many bytes has well outgrown the L2 cache, and costs a
/// little before.
#[inline]
pub(super) fn wants_prefetch(bytes: usize) -> bool {
    bytes > USUAL_STRIP_BYTES && bytes > cache_limits().0 / 2 * 5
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
