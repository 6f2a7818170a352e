//! Picks the kernel that the CPU has, and runs a job on it.

use core::ffi::CStr;
use core::sync::atomic::{AtomicUsize, Ordering};

#[cfg(x86_kernels)]
use super::cpu::Feature;
use super::vector::Job;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum InstructionSet {
    #[cfg(avx512_kernel)]
    Avx512,
    #[cfg(x86_kernels)]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    Portable,
}

/// Fastest first.
const INSTRUCTION_SETS: &[InstructionSet] = &[
    #[cfg(avx512_kernel)]
    InstructionSet::Avx512,
    #[cfg(x86_kernels)]
    InstructionSet::Avx2,
    #[cfg(target_arch = "aarch64")]
    InstructionSet::Neon,
    InstructionSet::Portable,
];

impl InstructionSet {
    fn is_supported(self) -> bool {
        match self {
            #[cfg(avx512_kernel)]
            Self::Avx512 => Feature::Avx512F.is_present(),
            #[cfg(x86_kernels)]
            Self::Avx2 => Feature::Avx2.is_present(),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => cfg!(target_feature = "neon"),
            Self::Portable => true,
        }
    }
}

/// The current kernel's place in `INSTRUCTION_SETS`; past its end until first needed.
static CURRENT: AtomicUsize = AtomicUsize::new(usize::MAX);

/// An implementation of XOR that this CPU can run. All give the same bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(InstructionSet);

impl Kernel {
    /// The kernels that this CPU can run, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let sets = INSTRUCTION_SETS.iter().copied();
        sets.filter(|set| set.is_supported()).map(Self)
    }

    /// The kernel in use: the fastest available, unless [`Kernel::select`] chose another.
    #[inline]
    pub fn current() -> Self {
        #[cfg(test)]
        if let Some(kernel) = crate::testing::THIS_THREADS_KERNEL.get() {
            return kernel;
        }
        if let Some(&set) = INSTRUCTION_SETS.get(CURRENT.load(Ordering::Relaxed)) {
            return Self(set);
        }
        let fastest = Self::available().next();
        let fastest = fastest.unwrap_or(Self(InstructionSet::Portable));
        // Losing this race to `select` is as it should be.
        let order = Ordering::Relaxed;
        let _ = CURRENT.compare_exchange(usize::MAX, fastest.index(), order, order);
        fastest
    }

    /// The available kernel of this name.
    pub fn from_name(name: &str) -> Result<Self> {
        let found = Self::available().find(|kernel| kernel.name() == name);
        found.ok_or(Error::KernelUnavailable)
    }

    /// Makes the whole process use this kernel: for tests and benchmarks, or to keep off AVX-512 on
    /// a CPU that slows its clock for it. Safe at any time.
    pub fn select(self) {
        CURRENT.store(self.index(), Ordering::Relaxed);
    }

    /// `avx512`, `avx2`, `neon` or `portable`.
    pub fn name(self) -> &'static str {
        self.c_name().to_str().unwrap_or_default()
    }

    pub(crate) fn c_name(self) -> &'static CStr {
        match self.0 {
            #[cfg(avx512_kernel)]
            InstructionSet::Avx512 => c"avx512",
            #[cfg(x86_kernels)]
            InstructionSet::Avx2 => c"avx2",
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon => c"neon",
            InstructionSet::Portable => c"portable",
        }
    }

    #[cfg(avx512_kernel)]
    #[inline]
    pub(super) fn is_avx512(self) -> bool {
        self.0 == InstructionSet::Avx512
    }

    /// The enum and `INSTRUCTION_SETS` list the same sets in the same order.
    fn index(self) -> usize {
        self.0 as usize
    }

    #[allow(unused_unsafe, reason = "some targets have only the portable kernel")]
    pub(super) fn run(self, job: impl Job) {
        // SAFETY: a `Kernel` only ever holds an instruction set that `is_supported`.
        unsafe {
            match self.0 {
                #[cfg(avx512_kernel)]
                InstructionSet::Avx512 => super::avx512::run(job),
                #[cfg(x86_kernels)]
                InstructionSet::Avx2 => super::avx2::run(job),
                #[cfg(target_arch = "aarch64")]
                InstructionSet::Neon => super::neon::run(job),
                InstructionSet::Portable => super::portable::run(job),
            }
        }
    }
}
