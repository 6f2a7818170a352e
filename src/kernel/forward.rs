//! Copying one symbol of many that follow each other in memory.
//!
//! The C library's `memcpy` touches a symbol's end first, or copies it backwards, which hides the
//! stream from the CPU's prefetcher. Once a block has outgrown the cache that halves its speed.

use core::mem::MaybeUninit;
use core::ptr;

use super::vector::{Job, Vector, keep_loop};
use super::{Kernel, LINE_BYTES};
use crate::storage::Buffer;

/// Copies between slices of one length, from the first byte to the last.
#[inline]
pub(crate) fn copy_forward(to: &mut [u8], from: &[u8]) {
    // SAFETY: `fill` writes only initialised bytes.
    fill(unsafe { &mut *(ptr::from_mut(to) as *mut [MaybeUninit<u8>]) }, from);
}

/// As `copy_forward`, but to the end of a buffer that has the room.
#[inline]
pub(crate) fn append_forward(to: &mut Buffer<u8>, from: &[u8]) {
    fill(&mut to.spare_capacity_mut()[..from.len()], from);
    // SAFETY: the copy initialised `from.len()` bytes of the spare room.
    unsafe { to.set_len(to.len() + from.len()) };
}

#[inline]
fn fill(to: &mut [MaybeUninit<u8>], from: &[u8]) {
    assert!(to.len() == from.len());
    // Where words must be aligned, only the C library copies unaligned ones well.
    if from.len() < 2 * LINE_BYTES || cfg!(aligned_words_only) {
        // SAFETY: the slices have one length, and cannot overlap.
        unsafe { ptr::copy_nonoverlapping(from.as_ptr(), to.as_mut_ptr().cast(), from.len()) };
    } else {
        Kernel::current().run(Forward { to, from });
    }
}

/// The slices have one length, of at least a line.
struct Forward<'a> {
    to: &'a mut [MaybeUninit<u8>],
    from: &'a [u8],
}

impl Job for Forward<'_> {
    fn width(&self) -> usize {
        1
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        const { assert!(size_of::<V>() == LINE_BYTES) };
        let to = self.to.as_mut_ptr();
        let from = self.from.as_ptr();
        let last = self.from.len() - LINE_BYTES;
        let copy = |at: usize| {
            // SAFETY: `at` is at most `last`, so a line from there is in both slices. Any bytes
            // make a vector, and the caller vouches for the instruction set.
            unsafe {
                to.add(at).cast::<V>().write_unaligned(from.add(at).cast::<V>().read_unaligned())
            };
            keep_loop();
        };
        // The first and last lines overlap their neighbours, so that the stores between are aligned.
        copy(0);
        let mut at = LINE_BYTES - to.addr() % LINE_BYTES;
        while at < last {
            copy(at);
            at += LINE_BYTES;
        }
        copy(last);
    }
}
