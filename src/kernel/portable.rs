//! Any CPU: plain words, which the compiler puts in whatever vectors the target always has.

use std::array;

use super::LINE_BYTES;
use super::vector::{Job, Vector};

type Words = [usize; LINE_BYTES / size_of::<usize>()];

#[derive(Clone, Copy)]
struct Portable(Words);

impl Vector for Portable {
    #[inline(always)]
    unsafe fn load(bytes: &[u8; LINE_BYTES]) -> Self {
        // SAFETY: `Words` is as long as `bytes`, and any bits are valid words.
        Self(unsafe { bytes.as_ptr().cast::<Words>().read_unaligned() })
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; LINE_BYTES]) {
        // SAFETY: `Words` is as long as `bytes`.
        unsafe { bytes.as_mut_ptr().cast::<Words>().write_unaligned(self.0) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(array::from_fn(|i| self.0[i] ^ other.0[i]))
    }
}

// Out of line like the other kernels, so that callers do not carry its stack frame.
#[inline(never)]
pub(super) fn run(job: impl Job) {
    // SAFETY: `Portable` needs no instruction set.
    unsafe { job.run::<Portable>() }
}
