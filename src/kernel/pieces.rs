//! Copying symbols that lie in pieces, one in each sub-block.
//!
//! A piece is often a few dozen bytes, for which a call of `memcpy` takes longer than the copy. The
//! sub-blocks are also more streams than the CPU's prefetcher follows.

use core::ops::Range;
use core::ptr;

use super::payload::Placements;
use super::strip::as_bytes_mut;
use super::vector::{keep_loop, prefetch};
use super::{LINE_BYTES, Strip};
use crate::storage::Layout;

/// How far ahead of a piece its sub-block is prefetched, in bytes.
const PREFETCH_DISTANCE: usize = 3 * LINE_BYTES;
/// The symbols that are loaded together, few enough for their slots to stay in the L1 cache.
const SYMBOLS_AT_ONCE: usize = 64;

/// One piece to copy, and the bytes to prefetch meanwhile.
pub(super) struct Move {
    pub from: *const u8,
    pub to: *mut u8,
    pub upcoming: *const u8,
}

/// Copies pieces of `len` bytes each.
///
/// # Safety
/// Each piece must be readable at `from` and writable at `to`, and the two must not overlap.
#[inline(always)]
pub(super) unsafe fn copy_pieces(len: usize, moves: impl Iterator<Item = Move>) {
    // SAFETY: the caller's promise is passed on, and no chunk is longer than `len`.
    unsafe {
        match len {
            // Where words must be aligned, only the C library copies unaligned ones well.
            8.. if cfg!(aligned_words_only) => copy_whole(len, moves),
            LINE_BYTES.. => copy_in_chunks::<LINE_BYTES>(len, moves),
            32.. => copy_in_chunks::<32>(len, moves),
            16.. => copy_in_chunks::<16>(len, moves),
            8.. => copy_in_chunks::<8>(len, moves),
            _ => copy_whole(len, moves),
        }
    }
}

/// # Safety
/// As for `copy_pieces`.
#[inline(always)]
unsafe fn copy_whole(len: usize, moves: impl Iterator<Item = Move>) {
    // SAFETY: the caller vouches for each piece.
    moves.for_each(|Move { from, to, .. }| unsafe { ptr::copy_nonoverlapping(from, to, len) });
}

/// The last chunk of a piece overlaps the one before it.
///
/// # Safety
/// As for `copy_pieces`. `len` must be at least `CHUNK`, and at most twice that unless `CHUNK` is a
/// line.
#[inline(always)]
unsafe fn copy_in_chunks<const CHUNK: usize>(len: usize, moves: impl Iterator<Item = Move>) {
    let last = len - CHUNK;
    for Move { from, to, upcoming } in moves {
        // SAFETY: `at` is at most `last`, so the chunk lies within the piece.
        let copy = |at: usize| unsafe { ptr::copy_nonoverlapping(from.add(at), to.add(at), CHUNK) };
        prefetch(upcoming, 1);
        copy(0);
        if CHUNK == LINE_BYTES {
            for at in (CHUNK..len).step_by(CHUNK) {
                prefetch(upcoming.wrapping_add(at), 1);
                copy(at.min(last));
                keep_loop();
            }
        } else {
            copy(last);
        }
    }
}

/// Gathers a symbol into `out`, as [`Layout::read`] does. It is quickest for symbols in order.
#[inline(never)]
pub(crate) fn read_symbol(layout: &Layout, block: &[u8], symbol: usize, out: &mut [u8]) {
    if !layout.is_whole(symbol) {
        return layout.read(block, symbol, out);
    }
    let block = block[..layout.len].as_ptr();
    let out = out[..layout.symbol_size].as_mut_ptr();
    for (len, places) in layout.pieces_by_length(symbol) {
        let moves = places.map(|(in_block, in_symbol)| Move {
            from: block.wrapping_add(in_block),
            to: out.wrapping_add(in_symbol),
            upcoming: block.wrapping_add(in_block + len.max(PREFETCH_DISTANCE)),
        });
        // SAFETY: a whole symbol's pieces lie within the block, and together they fill `out`.
        unsafe { copy_pieces(len, moves) };
    }
}

/// Scatters a symbol, as [`Layout::write`] does. It is quickest for symbols in order.
#[inline(never)]
pub(crate) fn write_symbol(layout: &Layout, block: &mut [u8], symbol: usize, data: &[u8]) {
    if !layout.is_whole(symbol) {
        return layout.write(block, symbol, data);
    }
    let block = block[..layout.len].as_mut_ptr();
    let data = data[..layout.symbol_size].as_ptr();
    for (len, places) in layout.pieces_by_length(symbol) {
        let moves = places.map(|(in_block, in_symbol)| Move {
            from: data.wrapping_add(in_symbol),
            to: block.wrapping_add(in_block),
            upcoming: block.wrapping_add(in_block + len.max(PREFETCH_DISTANCE)),
        });
        // SAFETY: a whole symbol's pieces lie within the block, and together they are `data`.
        unsafe { copy_pieces(len, moves) };
    }
}

/// Copies `bytes` of some symbols to the start of their slots, with zeros for their padding.
#[inline(never)]
pub(super) fn load_pieces(
    layout: &Layout,
    block: &[u8],
    bytes: Range<usize>,
    placements: Placements,
    strip: &mut Strip,
) {
    let slot_bytes = strip.width * LINE_BYTES;
    let slots = as_bytes_mut(strip.lines);
    let bands = layout.bands(bytes.clone());
    assert!(layout.len <= block.len());
    for first in (0..placements.len()).step_by(SYMBOLS_AT_ONCE) {
        // The position of each symbol that has no padding, and where its slot starts.
        let mut whole = [(0, 0); SYMBOLS_AT_ONCE];
        let mut count = 0;
        for index in first..placements.len().min(first + SYMBOLS_AT_ONCE) {
            let (position, slot) = placements.get(index);
            let to = &mut slots[slot * slot_bytes..][..bytes.len()];
            if layout.is_whole(position) {
                whole[count] = (position, slot * slot_bytes);
                count += 1;
            } else {
                layout.read_part(block, position, bytes.clone(), to);
            }
        }
        for band in bands.clone() {
            let from = block.as_ptr().wrapping_add(band.start);
            let to = slots.as_mut_ptr().wrapping_add(band.offset);
            let moves = whole[..count].iter().map(|&(position, slot_start)| Move {
                from: from.wrapping_add(position * band.stride),
                to: to.wrapping_add(slot_start),
                upcoming: from.wrapping_add((position + SYMBOLS_AT_ONCE) * band.stride),
            });
            // SAFETY: a whole symbol's bands lie within the block, and each slot was found to have
            // room for them all.
            unsafe { copy_pieces(band.len, moves) };
        }
    }
}
