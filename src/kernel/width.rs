//! How wide strips are.
//!
//! A wide strip is copied from memory faster and takes fewer instructions, and a narrow one stays in
//! the L2 cache. The limits here were timed on x86-64 CPUs with 512 KB and with 1 MB of it.

use core::ops::Range;

use super::l2_cache::cache_bytes;
use super::{LINE_BYTES, MAX_WIDTH};

/// What the cache is taken to hold where the CPU does not say, and any host can spare.
pub(crate) const USUAL_STRIP_BYTES: usize = 600 << 10;
const LARGE_CACHE_BYTES: usize = 1 << 20;

/// The best number of lines for each of `slots`, in a strip that is to take no more than `most`
/// bytes if it can.
#[inline]
pub(super) fn best_width(slots: usize, symbol_size: usize, most: usize) -> usize {
    width_for_cache(slots, symbol_size, most, cache_bytes())
}

#[inline]
fn width_for_cache(slots: usize, symbol_size: usize, most: usize, cache: Option<usize>) -> usize {
    let mut width = MAX_WIDTH.min(symbol_size.div_ceil(LINE_BYTES));
    let is_too_wide = |width: usize| {
        let bytes = slots * width * LINE_BYTES;
        bytes > most || is_faster_narrowed(bytes, width, cache)
    };
    while width > 1 && is_too_wide(width) {
        width = width.div_ceil(2);
    }
    width
}

#[inline]
fn is_faster_narrowed(bytes: usize, width: usize, cache: Option<usize>) -> bool {
    match cache {
        None => bytes > USUAL_STRIP_BYTES,
        // Such a CPU feeds wide slots from its L3 cache faster than narrow ones from its L2.
        Some(LARGE_CACHE_BYTES..) => false,
        Some(cache) => {
            // The symbols that pass through want the rest of the cache.
            let is_too_large = bytes > cache / 5 * 3;
            is_too_large && width > 2 && bytes / 2 <= cache
        }
    }
}

/// Whether a strip of `symbols` symbols stays in the cache where they lie, if the lowest
/// `like_bits` bits of their addresses are alike. Each such bit halves the part of the cache that
/// they can use.
pub(super) fn stays_in_cache(symbols: usize, like_bits: u32) -> bool {
    // Pages are spread over the cache, whatever their addresses.
    const PAGE_BITS: u32 = 12;
    let bytes_for_each = (1 << like_bits.min(PAGE_BITS)).max(MAX_WIDTH * LINE_BYTES);
    symbols * bytes_for_each <= cache_bytes().unwrap_or(LARGE_CACHE_BYTES)
}

/// Prefetching pays once a strip's `bytes` have well outgrown the cache, and costs a little before.
#[inline]
pub(super) fn wants_prefetch(bytes: usize) -> bool {
    bytes > USUAL_STRIP_BYTES && bytes > cache_bytes().unwrap_or(LARGE_CACHE_BYTES) / 2 * 3
}

/// Cuts a symbol into strips: the bytes of each, and its width.
pub(super) struct Cut {
    symbol_size: usize,
    widest: usize,
    may_overlap: bool,
    start: usize,
}

impl Cut {
    /// With `may_overlap`, a last strip that would be under a line starts earlier instead, since a
    /// whole line is quicker and reads nothing past the symbol.
    #[inline]
    pub fn new(symbol_size: usize, widest: usize, may_overlap: bool) -> Self {
        Self { symbol_size, widest, may_overlap, start: 0 }
    }

    /// No strip's lines end after this, if each strip of a line or more ends its last with its bytes.
    #[inline]
    pub fn reach(symbol_size: usize, may_overlap: bool) -> usize {
        if may_overlap {
            symbol_size.max(LINE_BYTES)
        } else {
            symbol_size.next_multiple_of(LINE_BYTES)
        }
    }
}

impl Iterator for Cut {
    type Item = (Range<usize>, usize);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let end = self.symbol_size.min(self.start + self.widest * LINE_BYTES);
        let width = (end - self.start).div_ceil(LINE_BYTES);
        let latest_start = if self.may_overlap { end.saturating_sub(LINE_BYTES) } else { end };
        let start = self.start.min(latest_start);
        self.start = end;
        (width > 0).then_some((start..end, width))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_strip_is_as_wide_as_its_cache_and_its_limit_allow() {
        const KIB: usize = 1 << 10;
        const NO_LIMIT: usize = usize::MAX;
        for (slots, symbol_size, most, cache, width) in [
            (120, 1280, NO_LIMIT, Some(512 * KIB), 4),
            (120, 130, NO_LIMIT, Some(512 * KIB), 3),
            (120, 64, NO_LIMIT, Some(512 * KIB), 1),
            (1200, 1280, NO_LIMIT, Some(512 * KIB), 4),
            (3000, 1280, NO_LIMIT, Some(512 * KIB), 2),
            (9000, 1280, NO_LIMIT, Some(512 * KIB), 4),
            (3000, 1280, NO_LIMIT, Some(1024 * KIB), 4),
            (9000, 1280, NO_LIMIT, Some(1024 * KIB), 4),
            (9000, 1280, 1400 * KIB, Some(1024 * KIB), 2),
            (9000, 1280, 0, Some(1024 * KIB), 1),
            (2000, 1280, NO_LIMIT, None, 4),
            (4000, 1280, NO_LIMIT, None, 2),
            (9000, 1280, NO_LIMIT, None, 1),
        ] {
            let chosen = width_for_cache(slots, symbol_size, most, cache);
            assert_eq!(chosen, width, "{slots} slots, T = {symbol_size}, {most}, {cache:?}");
        }
    }
}
