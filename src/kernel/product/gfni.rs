//! The product's operations on AVX-512BW and GFNI.

// build.rs leaves this module out on compilers that lack the intrinsics.
#![allow(clippy::incompatible_msrv)]

use core::arch::x86_64::{
    __m512i, _mm512_gf2p8affine_epi64_epi8, _mm512_set1_epi64, _mm512_ternarylogic_epi64,
    _mm512_unpackhi_epi8, _mm512_unpacklo_epi8,
};

use super::multiply::{Multiplication, TileVector};
use crate::kernel::cpu::Feature;

#[derive(Clone, Copy)]
pub(super) struct Gfni(__m512i);

impl TileVector for Gfni {
    #[inline(always)]
    unsafe fn splat(word: u64) -> Self {
        // SAFETY: the caller vouches for AVX-512.
        unsafe { Self(_mm512_set1_epi64(word as i64)) }
    }

    #[inline(always)]
    fn add_both(self, first: Self, second: Self) -> Self {
        const XOR_OF_THREE: i32 = 0x96;
        // SAFETY: `self` proves AVX-512.
        unsafe { Self(_mm512_ternarylogic_epi64::<XOR_OF_THREE>(self.0, first.0, second.0)) }
    }

    #[inline(always)]
    fn interleave(self, Self(other): Self) -> [Self; 2] {
        // SAFETY: `self` proves AVX-512BW.
        unsafe {
            [Self(_mm512_unpacklo_epi8(self.0, other)), Self(_mm512_unpackhi_epi8(self.0, other))]
        }
    }

    #[inline(always)]
    fn affine(self, matrices: Self) -> Self {
        // SAFETY: `self` proves AVX-512 and GFNI.
        unsafe { Self(_mm512_gf2p8affine_epi64_epi8::<0>(self.0, matrices.0)) }
    }
}

#[inline]
pub(super) fn is_supported() -> bool {
    Feature::Avx512Gfni.is_present()
}

pub(super) fn run(multiplication: Multiplication) {
    /// # Safety
    /// The CPU must have these features.
    #[target_feature(enable = "avx512f,avx512bw,gfni")]
    unsafe fn with_features(multiplication: Multiplication) {
        // SAFETY: the caller vouches for the features.
        unsafe { multiplication.run::<Gfni>() }
    }
    assert!(is_supported());
    // SAFETY: the CPU was just found to have the features.
    unsafe { with_features(multiplication) }
}
