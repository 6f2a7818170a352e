//! The aligned memory that the kernels work in.

use std::slice;

use crate::Result;
use crate::storage::Budget;

/// The bytes in a [`Line`].
pub(crate) const LINE_BYTES: usize = 64;
/// The most lines in a slot: as many as the registers of AVX2 and NEON can sum.
pub(crate) const MAX_WIDTH: usize = 4;

/// A cache line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(64))]
pub(crate) struct Line(pub [u8; LINE_BYTES]);

impl Line {
    pub const ZERO: Self = Self([0; LINE_BYTES]);
}

/// Numbered slots of equal width, each holding the same few bytes of a different symbol.
pub(crate) struct Strip<'a> {
    pub(super) lines: &'a mut [Line],
    pub(super) width: usize,
}

impl<'a> Strip<'a> {
    /// Cuts `lines` into slots of `width` lines.
    pub fn new(lines: &'a mut [Line], width: usize) -> Self {
        assert!((1..=MAX_WIDTH).contains(&width));
        Self { lines, width }
    }

    /// Slots in reusable memory, holding whatever it held before.
    pub fn in_scratch(
        scratch: &'a mut Vec<Line>,
        slots: usize,
        width: usize,
        budget: &mut Budget,
    ) -> Result<Self> {
        let lines = slots * width;
        if scratch.len() < lines {
            budget.fill(scratch, lines, Line::ZERO)?;
        }
        Ok(Self::new(&mut scratch[..lines], width))
    }

    /// Zeroes the first `slots` slots.
    pub fn clear(&mut self, slots: usize) {
        self.lines[..slots * self.width].fill(Line::ZERO);
    }

    /// A slot read as a bit vector.
    #[inline]
    pub fn words_mut(&mut self, slot: usize) -> &mut [u64] {
        let lines = &mut self.lines[slot * self.width..][..self.width];
        // SAFETY: lines are aligned beyond a `u64`, have no padding, and allow any bits.
        unsafe { slice::from_raw_parts_mut(lines.as_mut_ptr().cast(), size_of_val(lines) / 8) }
    }

    /// Whether the first `len` bytes of a slot are zero.
    pub fn is_zero(&self, slot: u16, len: usize) -> bool {
        as_bytes(&self.lines[usize::from(slot) * self.width..])[..len].iter().all(|&byte| byte == 0)
    }
}

#[inline(always)]
pub(super) fn as_slots<const W: usize>(lines: &[Line]) -> &[[Line; W]] {
    // SAFETY: an array is laid out as its elements, and the slots cover no more than `lines`.
    unsafe { slice::from_raw_parts(lines.as_ptr().cast(), lines.len() / W) }
}

#[inline(always)]
pub(super) fn as_slots_mut<const W: usize, T>(lines: &mut [T]) -> &mut [[T; W]] {
    // SAFETY: as in `as_slots`, and the borrow of `lines` is exclusive.
    unsafe { slice::from_raw_parts_mut(lines.as_mut_ptr().cast(), lines.len() / W) }
}

#[inline(always)]
pub(super) fn as_bytes(lines: &[Line]) -> &[u8] {
    // SAFETY: a `Line` is 64 initialised bytes without padding.
    unsafe { slice::from_raw_parts(lines.as_ptr().cast(), size_of_val(lines)) }
}

#[inline(always)]
pub(super) fn as_bytes_mut(lines: &mut [Line]) -> &mut [u8] {
    // SAFETY: as in `as_bytes`; any bytes make a valid `Line`, and the borrow is exclusive.
    unsafe { slice::from_raw_parts_mut(lines.as_mut_ptr().cast(), size_of_val(lines)) }
}
