//! AVX-512: a line is one register.

// build.rs leaves this module out on compilers that lack the intrinsics.
#![allow(clippy::incompatible_msrv)]

use core::arch::x86_64::{__m512i, _mm512_loadu_si512, _mm512_storeu_si512, _mm512_xor_si512};

use super::vector::{Job, Vector};
use super::{LINE_BYTES, Line};

#[derive(Clone, Copy)]
struct Avx512(__m512i);

impl Vector for Avx512 {
    #[inline(always)]
    unsafe fn load(bytes: &[u8; LINE_BYTES]) -> Self {
        // SAFETY: the caller vouches for AVX-512F, and the unaligned load covers just `bytes`.
        unsafe { Self(_mm512_loadu_si512(bytes.as_ptr().cast())) }
    }

    #[inline(always)]
    fn store(self, Line(bytes): &mut Line) {
        // SAFETY: `self` proves AVX-512F, and the unaligned store covers just `bytes`.
        unsafe { _mm512_storeu_si512(bytes.as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX-512F.
        unsafe { Self(_mm512_xor_si512(self.0, other.0)) }
    }
}

/// # Safety
/// The CPU must have AVX-512F.
#[target_feature(enable = "avx512f")]
pub(super) unsafe fn run(job: impl Job) {
    // SAFETY: the caller vouches for AVX-512F.
    unsafe { job.run::<Avx512>() }
}
