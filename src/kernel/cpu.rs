//! The vector instructions that an x86-64 CPU has, and that its operating system allows.
//!
//! The standard library's detection is not there for every build. Intel's Software Developer's Manual
//! has the bits, at CPUID and in "Detection of AVX-512 Foundation Instructions".

use core::arch::x86_64::{__cpuid_count, _xgetbv};
use core::sync::atomic::{AtomicU8, Ordering};

#[derive(Clone, Copy)]
pub(super) enum Feature {
    Avx2 = 1,
    Avx512F = 2,
    /// GFNI and AVX-512BW together.
    Avx512Gfni = 4,
}

impl Feature {
    #[inline]
    pub fn is_present(self) -> bool {
        const NOT_ASKED: u8 = u8::MAX;
        // CPUID is slow in a virtual machine. Threads that race here all find the same.
        static FEATURES: AtomicU8 = AtomicU8::new(NOT_ASKED);
        if FEATURES.load(Ordering::Relaxed) == NOT_ASKED {
            FEATURES.store(ask_the_cpu(), Ordering::Relaxed);
        }
        FEATURES.load(Ordering::Relaxed) & self as u8 != 0
    }
}

#[cold]
fn ask_the_cpu() -> u8 {
    /// In leaf 1's ECX: XGETBV may be used, and the CPU has AVX.
    const OSXSAVE_AND_AVX: u32 = 1 << 27 | 1 << 28;
    const FEATURE_LEAF: u32 = 7;
    /// In XCR0: the registers that the operating system saves.
    const AVX_STATE: u64 = 0b110;
    const AVX512_STATE: u64 = 0b1110_0110;

    // SAFETY: every x86-64 CPU has CPUID.
    #[allow(unused_unsafe, reason = "older compilers want it")]
    let cpuid = |leaf| unsafe { __cpuid_count(leaf, 0) };
    // Miri cannot run CPUID.
    if cfg!(miri) || cpuid(0).eax < FEATURE_LEAF || !cpuid(1).ecx & OSXSAVE_AND_AVX != 0 {
        return 0;
    }
    // SAFETY: OSXSAVE is set.
    let saved_state = unsafe { _xgetbv(0) };
    let leaf = cpuid(FEATURE_LEAF);
    let has = |register: u32, bit: u32| register >> bit & 1 == 1;

    let has_avx2 = saved_state & AVX_STATE == AVX_STATE && has(leaf.ebx, 5);
    let has_avx512f = has_avx2 && saved_state & AVX512_STATE == AVX512_STATE && has(leaf.ebx, 16);
    let has_gfni = has_avx512f && has(leaf.ebx, 30) && has(leaf.ecx, 8);
    let bit = |feature: Feature, is_present: bool| if is_present { feature as u8 } else { 0 };
    bit(Feature::Avx2, has_avx2)
        | bit(Feature::Avx512F, has_avx512f)
        | bit(Feature::Avx512Gfni, has_gfni)
}

#[cfg(test)]
mod tests {
    use std::is_x86_feature_detected as detected;

    use super::*;

    #[test]
    fn the_features_are_those_that_the_standard_library_finds() {
        assert_eq!(Feature::Avx2.is_present(), detected!("avx2"));
        assert_eq!(Feature::Avx512F.is_present(), detected!("avx512f"));
        assert_eq!(Feature::Avx512Gfni.is_present(), detected!("avx512bw") && detected!("gfni"));
    }
}
