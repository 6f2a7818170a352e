//! The aligned memory that the kernels work in.

use core::slice;

use crate::schedule::LINE_BYTES;

/// A cache line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(64))]
pub(super) struct Line(pub [u8; LINE_BYTES]);

impl Line {
    pub const ZERO: Self = Self([0; LINE_BYTES]);
}

/// Numbered slots of equal width, each holding the same few bytes of a different symbol.
pub(super) struct Strip<'a> {
    pub lines: &'a mut [Line],
    pub width: usize,
    /// Where among those bytes a slot's last line starts. If they do not fill the slot, it may start
    /// early and repeat some of the line before, so that whole lines read nothing past a symbol.
    pub last_line: usize,
}

impl<'a> Strip<'a> {
    /// With the lines of a slot end to end.
    #[inline]
    pub fn new(lines: &'a mut [Line], width: usize) -> Self {
        Self { lines, width, last_line: (width - 1) * LINE_BYTES }
    }

    /// Whether the first `len` of a slot's bytes are zero.
    pub fn is_zero(&self, slot: u16, len: usize) -> bool {
        let repeated = (self.width - 1) * LINE_BYTES - self.last_line;
        let bytes = as_bytes(&self.lines[usize::from(slot) * self.width..]);
        bytes[..len + repeated].iter().all(|&byte| byte == 0)
    }
}

/// Where line `index` of a slot of `W` starts among the slot's bytes.
#[inline(always)]
pub(super) fn line_start<const W: usize>(index: usize, last_line: usize) -> usize {
    if index + 1 == W { last_line } else { index * LINE_BYTES }
}

#[inline(always)]
pub(super) fn as_slots<const W: usize>(lines: &[Line]) -> &[[Line; W]] {
    // SAFETY: an array is laid out as its elements, and the slots cover no more than `lines`.
    unsafe { slice::from_raw_parts(lines.as_ptr().cast(), lines.len() / W) }
}

#[inline(always)]
pub(super) fn as_slots_mut<const W: usize>(lines: &mut [Line]) -> &mut [[Line; W]] {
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
