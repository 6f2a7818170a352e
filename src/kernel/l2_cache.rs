//! The size of the CPU's L2 cache, where the CPU says.

use core::sync::atomic::{AtomicUsize, Ordering};

#[inline]
pub(super) fn cache_bytes() -> Option<usize> {
    const NOT_ASKED: usize = usize::MAX;
    // Threads that race here all find the same.
    static BYTES: AtomicUsize = AtomicUsize::new(NOT_ASKED);
    if BYTES.load(Ordering::Relaxed) == NOT_ASKED {
        BYTES.store(ask_the_cpu().unwrap_or(0), Ordering::Relaxed);
    }
    Some(BYTES.load(Ordering::Relaxed)).filter(|&bytes| bytes > 0)
}

/// Miri cannot run CPUID.
#[cfg(any(not(target_arch = "x86_64"), miri))]
fn ask_the_cpu() -> Option<usize> {
    None
}

#[cfg(all(target_arch = "x86_64", not(miri)))]
use x86::ask_the_cpu;

#[cfg(all(target_arch = "x86_64", not(miri)))]
mod x86 {
    use core::arch::x86_64::{__cpuid_count, CpuidResult};

    /// Intel's list of caches. AMD leaves it empty.
    const CACHE_LIST: u32 = 4;
    const MAX_CACHES: u32 = 8;
    /// The first of the extended leaves. Like leaf 0, it gives the highest of its range.
    const EXTENDED: u32 = 0x8000_0000;
    /// AMD's word on the L2 cache. Some Intel servers put 256 KB here whatever they have.
    const L2_SUMMARY: u32 = 0x8000_0006;
    /// A larger cache is shared by several cores, or is the 4 MB that QEMU's Intel models report
    /// whatever the host has. A core is then taken to have what the servers since 2017 have at least.
    const MAX_PRIVATE_BYTES: usize = 3 << 20;
    const ASSUMED_BYTES: usize = 1 << 20;

    pub fn ask_the_cpu() -> Option<usize> {
        // SAFETY: every x86-64 CPU has CPUID.
        #[allow(unused_unsafe, reason = "older compilers want it")]
        l2_bytes(|leaf, index| unsafe { __cpuid_count(leaf, index) })
    }

    fn l2_bytes(cpuid: impl Fn(u32, u32) -> CpuidResult) -> Option<usize> {
        // A leaf past the highest gives another's values.
        let has = |leaf: u32| cpuid(leaf & EXTENDED, 0).eax >= leaf;
        let field =
            |register: u32, first: u32, bits: u32| (register >> first) as usize % (1 << bits);
        for index in (0..MAX_CACHES).take_while(|_| has(CACHE_LIST)) {
            let CpuidResult { eax, ebx, ecx, .. } = cpuid(CACHE_LIST, index);
            let is_end_of_list = field(eax, 0, 5) == 0;
            if is_end_of_list {
                break;
            }
            let level = field(eax, 5, 3);
            if level == 2 {
                // Each is stored less one.
                let ways = field(ebx, 22, 10) + 1;
                let partitions = field(ebx, 12, 10) + 1;
                let line_bytes = field(ebx, 0, 12) + 1;
                let sets = ecx as usize + 1;
                let bytes = (ways * partitions * line_bytes).checked_mul(sets)?;
                return Some(if bytes > MAX_PRIVATE_BYTES { ASSUMED_BYTES } else { bytes });
            }
        }
        has(L2_SUMMARY).then(|| field(cpuid(L2_SUMMARY, 0).ecx, 16, 16) * 1024)
    }

    #[test]
    fn the_list_of_caches_comes_first_and_no_leaf_past_the_highest_is_read() {
        // A CPU with 16 ways of 1024 sets of 64 bytes in its list, and 256 KB in its summary.
        let l2_of = |highest: u32, highest_extended: u32, has_list: bool| {
            l2_bytes(|leaf, index| {
                let [eax, ebx, ecx] = match (leaf, index) {
                    (0, _) => [highest, 0, 0],
                    (EXTENDED, _) => [highest_extended, 0, 0],
                    (CACHE_LIST, 0) if has_list => [0x121, 0x01C0_003F, 63],
                    (CACHE_LIST, 1) if has_list => [0x143, 0x03C0_003F, 1023],
                    (L2_SUMMARY, _) => [0, 0, 0x0100_6040],
                    _ => [0; 3],
                };
                CpuidResult { eax, ebx, ecx, edx: 0 }
            })
        };
        assert_eq!(l2_of(0x16, 0x8000_0008, true), Some(1 << 20));
        assert_eq!(l2_of(0x10, 0x8000_0008, false), Some(256 << 10));
        assert_eq!(l2_of(2, 0x8000_0004, true), None);
    }

    #[test]
    fn the_4_mb_that_qemu_reports_are_not_believed() {
        let l2_with = |sets: u32| {
            l2_bytes(|leaf, _| match leaf {
                CACHE_LIST => CpuidResult { eax: 0x143, ebx: 0x03C0_003F, ecx: sets - 1, edx: 0 },
                _ => CpuidResult { eax: 0x16, ebx: 0, ecx: 0, edx: 0 },
            })
        };
        assert_eq!([l2_with(2048), l2_with(4096)], [Some(2 << 20), Some(1 << 20)]);
    }
}
