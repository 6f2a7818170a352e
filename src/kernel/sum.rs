//! The XOR loops. Each gathers: it sums in registers and stores once.

use super::strip::{as_bytes, as_slots, as_slots_mut};
use super::vector::{Accumulator, Job, Vector, prefetch};
use super::{Kernel, LINE_BYTES, Line, Program, Strip};

/// Prefetching pays once a strip has outgrown the L2 cache, and costs a little before.
const PREFETCH_ABOVE_BYTES: usize = 512 << 10;
const PREFETCH_TERMS_AHEAD: usize = 12;

impl Kernel {
    pub(crate) fn execute(self, program: &Program, strip: &mut Strip) {
        if strip.width > 1 && size_of_val(strip.lines) > PREFETCH_ABOVE_BYTES {
            self.run(Execute::<true> { program, strip });
        } else {
            self.run(Execute::<false> { program, strip });
        }
    }

    /// For each `j`, adds the sum of slots `0..=j` to slot `first_bucket + buckets[j]`.
    pub(crate) fn running_sum(self, buckets: &[u8], first_bucket: usize, strip: &mut Strip) {
        self.run(RunningSum { buckets, first_bucket, strip });
    }

    /// Writes the sum of some slots to `out`, whose length, rounded up to lines, is their width.
    pub(crate) fn sum_into(self, terms: &[u16], lines: &[Line], out: &mut [u8]) {
        self.run(SumInto { terms, lines, out });
    }
}

struct Execute<'a, 'b, const PREFETCH: bool> {
    program: &'a Program,
    strip: &'a mut Strip<'b>,
}

impl<const PREFETCH: bool> Job for Execute<'_, '_, PREFETCH> {
    fn width(&self) -> usize {
        self.strip.width
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        // SAFETY: the caller vouches for the instruction set.
        let zero = unsafe { Accumulator::<V, W>::zero() };
        let slots = as_slots_mut::<W, _>(self.strip.lines);
        let mut rest = self.program.terms.as_slice();
        let mut upcoming = rest.get(PREFETCH_TERMS_AHEAD..).unwrap_or_default().iter();
        for sum in &self.program.sums {
            let terms;
            (terms, rest) = rest.split_at(sum.len.into());
            let mut total = zero;
            for &term in terms {
                if let Some(&ahead) = upcoming.next().filter(|_| PREFETCH) {
                    prefetch(slots.as_ptr().wrapping_add(ahead.into()).cast(), W * LINE_BYTES);
                }
                total.add(&slots[usize::from(term)]);
            }
            total.store_slot(&mut slots[usize::from(sum.target)]);
        }
    }
}

struct RunningSum<'a, 'b> {
    buckets: &'a [u8],
    first_bucket: usize,
    strip: &'a mut Strip<'b>,
}

impl Job for RunningSum<'_, '_> {
    fn width(&self) -> usize {
        self.strip.width
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        // SAFETY: the caller vouches for the instruction set.
        let mut running = unsafe { Accumulator::<V, W>::zero() };
        let (slots, buckets) =
            as_slots_mut::<W, _>(self.strip.lines).split_at_mut(self.first_bucket);
        for (slot, &bucket) in slots.iter().zip(self.buckets) {
            running.add(slot);
            let bucket = &mut buckets[usize::from(bucket)];
            running.add_to(bucket);
        }
    }
}

struct SumInto<'a> {
    terms: &'a [u16],
    lines: &'a [Line],
    out: &'a mut [u8],
}

impl Job for SumInto<'_> {
    fn width(&self) -> usize {
        self.out.len().div_ceil(LINE_BYTES)
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        // SAFETY: the caller vouches for the instruction set.
        let mut total = unsafe { Accumulator::<V, W>::zero() };
        let slots = as_slots::<W>(self.lines);
        for &term in self.terms {
            total.add(&slots[usize::from(term)]);
        }
        if self.out.len() == W * LINE_BYTES {
            let lines = self.out.chunks_exact_mut(LINE_BYTES);
            total.store(lines.filter_map(|line| line.first_chunk_mut()));
        } else {
            self.out.copy_from_slice(&as_bytes(&total.to_lines())[..self.out.len()]);
        }
    }
}
