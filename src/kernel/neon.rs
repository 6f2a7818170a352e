//! NEON on 64-bit ARM: a line is four registers.

use core::arch::aarch64::{uint8x16_t, veorq_u8, vld1q_u8, vst1q_u8};

use super::vector::{Job, Vector};
use super::{LINE_BYTES, Line};

#[derive(Clone, Copy)]
struct Neon([uint8x16_t; 4]);

impl Vector for Neon {
    #[inline(always)]
    unsafe fn load(bytes: &[u8; LINE_BYTES]) -> Self {
        // SAFETY: the caller vouches for NEON, and each load covers a quarter of `bytes`.
        Self([0, 16, 32, 48].map(|at| unsafe { vld1q_u8(bytes.as_ptr().add(at)) }))
    }

    #[inline(always)]
    fn store(self, Line(bytes): &mut Line) {
        for (quarter, register) in bytes.chunks_exact_mut(16).zip(self.0) {
            // SAFETY: `self` proves NEON, and `quarter` has 16 bytes.
            unsafe { vst1q_u8(quarter.as_mut_ptr(), register) };
        }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: `self` proves NEON.
        Self([0, 1, 2, 3].map(|i| unsafe { veorq_u8(self.0[i], other.0[i]) }))
    }
}

/// # Safety
/// The CPU must have NEON.
#[target_feature(enable = "neon")]
pub(super) unsafe fn run(job: impl Job) {
    // SAFETY: the caller vouches for NEON.
    unsafe { job.run::<Neon>() }
}
