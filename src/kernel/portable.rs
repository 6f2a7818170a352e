//! Any CPU: plain words, which the compiler puts in whatever vectors the target always has.

use super::LINE_BYTES;
use super::vector::{Job, Vector};

/// Bytes rather than words: compilers vectorise the loop over them more reliably.
#[derive(Clone, Copy)]
#[repr(align(16))]
struct Portable([u8; LINE_BYTES]);

impl Vector for Portable {
    #[inline(always)]
    unsafe fn load(bytes: &[u8; LINE_BYTES]) -> Self {
        Self(*bytes)
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; LINE_BYTES]) {
        *bytes = self.0;
    }

    #[inline(always)]
    fn xor(mut self, other: Self) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(byte, other)| *byte ^= other);
        self
    }

    #[inline(always)]
    fn and(mut self, other: Self) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(byte, other)| *byte &= other);
        self
    }
}

// Out of line like the other kernels, so that callers do not carry its stack frame.
#[inline(never)]
pub(super) fn run(job: impl Job) {
    // SAFETY: `Portable` needs no instruction set.
    unsafe { job.run::<Portable>() }
}
