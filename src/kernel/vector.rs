//! The abstraction that the kernels are written over.

use core::sync::atomic::{Ordering, compiler_fence};

use super::strip::line_start;
use super::{LINE_BYTES, Line, MAX_WIDTH};

/// 64 bytes held in registers.
///
/// Only the constructors are unsafe: a value is proof that the CPU has its instruction set.
pub(super) trait Vector: Copy {
    /// # Safety
    /// The CPU must have this vector's instruction set.
    unsafe fn load(bytes: &[u8; LINE_BYTES]) -> Self;

    /// # Safety
    /// The CPU must have this vector's instruction set.
    #[inline(always)]
    unsafe fn load_line(line: &Line) -> Self {
        // SAFETY: the caller's promise is passed on.
        unsafe { Self::load(&line.0) }
    }

    fn store(self, line: &mut Line);
    fn xor(self, other: Self) -> Self;
}

/// An operation on slots that are `width()` lines wide.
pub(super) trait Job: Sized {
    fn width(&self) -> usize;

    /// Implementations are `#[inline(always)]`, to be compiled with their caller's features.
    ///
    /// # Safety
    /// The CPU must have `V`'s instruction set.
    unsafe fn run_at<V: Vector, const W: usize>(self);

    /// Turns the width into a constant, so that a slot's sum stays in registers.
    ///
    /// # Safety
    /// The CPU must have `V`'s instruction set.
    #[inline(always)]
    unsafe fn run<V: Vector>(self) {
        // SAFETY: the caller's promise is passed on.
        unsafe {
            match self.width() {
                _ if MAX_WIDTH == 1 => self.run_at::<V, 1>(),
                1 => self.run_at::<V, 1>(),
                2 => self.run_at::<V, 2>(),
                3 => self.run_at::<V, 3>(),
                _ => self.run_at::<V, MAX_WIDTH>(),
            }
        }
    }
}

/// One slot's worth of vectors.
#[derive(Clone, Copy)]
pub(super) struct Accumulator<V, const W: usize>([V; W]);

impl<V: Vector, const W: usize> Accumulator<V, W> {
    /// # Safety
    /// The CPU must have `V`'s instruction set.
    #[inline(always)]
    pub unsafe fn zero() -> Self {
        // SAFETY: the caller's promise is passed on.
        Self([unsafe { V::load_line(&Line::ZERO) }; W])
    }

    /// The accumulator's bytes end to end, with none repeated.
    #[inline(always)]
    pub fn to_bytes(self, last_line: usize) -> [Line; W] {
        let mut lines = [Line::ZERO; W];
        // SAFETY: the last line then ends within `lines`.
        unsafe { self.write(lines.as_mut_ptr().cast(), last_line.min((W - 1) * LINE_BYTES)) };
        lines
    }

    #[inline(always)]
    pub fn add(&mut self, slot: &[Line; W]) {
        for (vector, line) in self.0.iter_mut().zip(slot) {
            // SAFETY: `vector` exists, so the CPU has its instruction set.
            *vector = vector.xor(unsafe { V::load_line(line) });
        }
    }

    #[inline(always)]
    pub fn add_to(&self, slot: &mut [Line; W]) {
        for (vector, line) in self.0.iter().zip(slot) {
            // SAFETY: `vector` exists, so the CPU has its instruction set.
            vector.xor(unsafe { V::load_line(line) }).store(line);
        }
    }

    /// Adds a slot's worth of bytes that need not be aligned: the last line from `last_line`, and the
    /// others from `bytes` on.
    ///
    /// # Safety
    /// The bytes must be readable.
    #[inline(always)]
    pub unsafe fn add_from(&mut self, bytes: *const u8, last_line: *const u8) {
        for (index, vector) in self.0.iter_mut().enumerate() {
            let is_last = index + 1 == W;
            let line = if is_last { last_line } else { bytes.wrapping_add(index * LINE_BYTES) };
            // SAFETY: the caller vouches for the bytes, and `vector` for its instruction set.
            *vector = vector.xor(unsafe { V::load(&*line.cast()) });
        }
    }

    /// Writes a slot's worth of bytes that need not be aligned, or initialised before. The last line
    /// starts `last_line` bytes in.
    ///
    /// # Safety
    /// The bytes must be writable, up to the end of the last line.
    #[inline(always)]
    pub unsafe fn write(&self, bytes: *mut u8, last_line: usize) {
        const { assert!(size_of::<V>() == LINE_BYTES) };
        for (index, &vector) in self.0.iter().enumerate() {
            let start = line_start::<W>(index, last_line);
            // SAFETY: the caller vouches for the bytes, and a vector is its line's bytes in order.
            unsafe { bytes.add(start).cast::<V>().write_unaligned(vector) };
        }
    }

    #[inline(always)]
    pub fn store_slot(&self, slot: &mut [Line; W]) {
        for (vector, line) in self.0.iter().zip(slot) {
            vector.store(line);
        }
    }
}

/// Hints that the `len` bytes at `start` are wanted soon. The address need not be valid.
#[inline(always)]
pub(super) fn prefetch(start: *const u8, len: usize) {
    #[cfg(x86_kernels)]
    for offset in (0..len).step_by(LINE_BYTES) {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(start.wrapping_add(offset).cast()) };
    }
    // No ARM machine has timed these.
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    for offset in (0..len).step_by(LINE_BYTES) {
        let address = start.wrapping_add(offset);
        // SAFETY: a prefetch changes nothing, and never faults.
        unsafe {
            core::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags))
        };
    }
    let _ = (start, len);
}

/// Hints that the line at `address` is wanted in a while, and need only be in the L2 cache by then.
#[inline(always)]
pub(super) fn prefetch_to_l2(address: *const u8) {
    #[cfg(x86_kernels)]
    {
        use core::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: every x86-64 CPU has SSE, and a prefetch never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(address.cast()) };
    }
    let _ = address;
}

/// Keeps the compiler from turning the loop around it into a call of `memcpy` or `memset`.
#[inline(always)]
pub(super) fn keep_loop() {
    compiler_fence(Ordering::SeqCst);
}
