//! AVX2: a line is two registers.

use core::arch::x86_64::{__m256i, _mm256_loadu_si256, _mm256_storeu_si256, _mm256_xor_si256};

use super::vector::{Job, Vector};
use super::{LINE_BYTES, Line};

#[derive(Clone, Copy)]
struct Avx2(__m256i, __m256i);

impl Vector for Avx2 {
    #[inline(always)]
    unsafe fn load(bytes: &[u8; LINE_BYTES]) -> Self {
        let at = bytes.as_ptr().cast::<__m256i>();
        // SAFETY: the caller vouches for AVX2, and both unaligned loads lie within `bytes`.
        unsafe { Self(_mm256_loadu_si256(at), _mm256_loadu_si256(at.add(1))) }
    }

    #[inline(always)]
    fn store(self, Line(bytes): &mut Line) {
        let at = bytes.as_mut_ptr().cast::<__m256i>();
        // SAFETY: `self` proves AVX2, and both unaligned stores lie within `bytes`.
        unsafe {
            _mm256_storeu_si256(at, self.0);
            _mm256_storeu_si256(at.add(1), self.1);
        }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        unsafe { Self(_mm256_xor_si256(self.0, other.0), _mm256_xor_si256(self.1, other.1)) }
    }
}

/// # Safety
/// The CPU must have AVX2.
#[target_feature(enable = "avx2")]
pub(super) unsafe fn run(job: impl Job) {
    // SAFETY: the caller vouches for AVX2.
    unsafe { job.run::<Avx2>() }
}
