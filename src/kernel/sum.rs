//! The XOR loops. Each gathers: it sums in registers and stores once.

use super::strip::{as_bytes, as_slots_mut};
use super::vector::{Accumulator, Job, Vector, prefetch};
use super::width::wants_prefetch;
use super::{Kernel, LINE_BYTES, Line, MAX_WIDTH, Strip};
use crate::schedule::{Kind, Program};

const PREFETCH_DISTANCE: usize = 16;

impl Kernel {
    #[inline]
    pub(super) fn run_program(self, program: &Program, strip: &mut Strip) {
        match program.len() {
            0 => {}
            _ if matches!(strip.width, 2 | MAX_WIDTH)
                && wants_prefetch(size_of_val(strip.lines)) =>
            {
                self.run(RunProgram::<true> { program, strip })
            }
            _ => self.run(RunProgram::<false> { program, strip }),
        }
    }
}

/// Writes the sum of some symbols to `out`. They are as long as it is, follow each other in
/// `symbols`, and are followed there by at least a line of other bytes.
#[inline]
pub(crate) fn sum_symbols(symbols: &[u8], terms: &[u16], out: &mut [u8]) {
    let kernel = Kernel::current();
    let stride = out.len();
    let wide_len = stride - stride % (MAX_WIDTH * LINE_BYTES);
    if wide_len > 0 {
        kernel.run(SumSymbols { symbols, stride, terms, out: &mut out[..wide_len] });
    }
    if wide_len < stride {
        // A whole line is quicker to write, even if some of it is written twice.
        let start = wide_len.min(stride.saturating_sub(LINE_BYTES));
        kernel.run(SumSymbols {
            symbols: &symbols[start..],
            stride,
            terms,
            out: &mut out[start..],
        });
    }
}

struct RunProgram<'a, 'b, const PREFETCHES: bool> {
    program: &'a Program,
    strip: &'a mut Strip<'b>,
}

/// The slots of a strip, and the running sum.
struct Sums<'a, V, const W: usize, const PREFETCHES: bool> {
    slots: &'a mut [[Line; W]],
    zero: Accumulator<V, W>,
    running: Accumulator<V, W>,
    /// The program's entries from a little after the one at hand.
    upcoming: &'a [u16],
}

impl<V: Vector, const W: usize, const PREFETCHES: bool> Sums<'_, V, W, PREFETCHES> {
    /// # Safety
    /// `slot` must be below the number of slots.
    #[inline(always)]
    unsafe fn slot(&mut self, slot: u16) -> &mut [Line; W] {
        if let (true, [upcoming, rest @ ..]) = (PREFETCHES, self.upcoming) {
            prefetch(self.slots.as_ptr().wrapping_add((*upcoming).into()).cast(), W * LINE_BYTES);
            self.upcoming = rest;
        }
        // SAFETY: the caller vouches for it.
        unsafe { self.slots.get_unchecked_mut(usize::from(slot)) }
    }

    /// Runs sums of `terms` terms each. It is inlined, so a constant `terms` unrolls the inner loop.
    ///
    /// # Safety
    /// Every entry of `records` must be below the number of slots.
    #[inline(always)]
    unsafe fn run(&mut self, kind: Kind, terms: usize, mut records: &[u16]) {
        while let Some((record, rest)) = records.split_at_checked(1 + terms) {
            let is_running = matches!(kind, Kind::Accumulate | Kind::Scan);
            let mut total = if is_running { self.running } else { self.zero };
            for &term in &record[1..] {
                // SAFETY: the caller vouches for the entry.
                total.add(unsafe { self.slot(term) });
            }
            // SAFETY: the caller vouches for the target's entry too.
            let target = unsafe { self.slot(record[0]) };
            match kind {
                Kind::Assign | Kind::Scan => total.store_slot(target),
                Kind::Add | Kind::Accumulate => total.add_to(target),
            }
            if is_running {
                self.running = total;
            }
            records = rest;
        }
    }
}

impl<const PREFETCHES: bool> Job for RunProgram<'_, '_, PREFETCHES> {
    fn width(&self) -> usize {
        // Spelt out, so that the other widths are compiled only once.
        if PREFETCHES && self.strip.width != 2 { MAX_WIDTH } else { self.strip.width }
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        // SAFETY: the caller vouches for the instruction set.
        let zero = unsafe { Accumulator::<V, W>::zero() };
        let slots = as_slots_mut::<W>(self.strip.lines);
        assert!(self.program.slots() <= slots.len());
        let upcoming = self.program.entries().get(PREFETCH_DISTANCE..).unwrap_or_default();
        let mut sums = Sums::<V, W, PREFETCHES> { slots, zero, running: zero, upcoming };
        for (kind, terms, records) in self.program.runs() {
            // SAFETY: `Program::slots` is above every entry.
            unsafe {
                match (kind, terms) {
                    (Kind::Assign, _) => sums.run(Kind::Assign, terms, records),
                    (Kind::Add, 1) => sums.run(Kind::Add, 1, records),
                    (Kind::Add, 2) => sums.run(Kind::Add, 2, records),
                    (Kind::Add, _) => sums.run(Kind::Add, terms, records),
                    (Kind::Accumulate, 1) => sums.run(Kind::Accumulate, 1, records),
                    (Kind::Accumulate, _) => sums.run(Kind::Accumulate, terms, records),
                    (Kind::Scan, _) => sums.run(Kind::Scan, terms, records),
                }
            }
        }
    }
}

/// Sums the bytes that start `stride` apart in `symbols`.
struct SumSymbols<'a> {
    symbols: &'a [u8],
    stride: usize,
    terms: &'a [u16],
    out: &'a mut [u8],
}

impl Job for SumSymbols<'_> {
    fn width(&self) -> usize {
        self.out.len().div_ceil(LINE_BYTES)
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        let Self { symbols, stride, terms, out } = self;
        // SAFETY: the caller vouches for the instruction set.
        let zero = unsafe { Accumulator::<V, W>::zero() };
        let last = usize::from(terms.iter().fold(0, |most, &term| term.max(most)));
        assert!(last * stride + out.len().max(LINE_BYTES) <= symbols.len());
        assert!(out.len() % (W * LINE_BYTES) == 0 || out.len().div_ceil(LINE_BYTES) == W);
        for (index, out) in out.chunks_mut(W * LINE_BYTES).enumerate() {
            let last_line = out.len().saturating_sub(LINE_BYTES);
            let mut total = zero;
            for &term in terms {
                let start = usize::from(term) * stride + index * W * LINE_BYTES;
                let bytes = symbols.as_ptr().wrapping_add(start);
                // SAFETY: no term is above `last`, whose bytes were found to be in `symbols`.
                unsafe { total.add_from(bytes, bytes.wrapping_add(last_line)) };
            }
            if out.len() >= LINE_BYTES {
                // SAFETY: `out` takes `W` lines, and the last ends where it does.
                unsafe { total.write(out.as_mut_ptr(), last_line) };
            } else {
                out.copy_from_slice(&as_bytes(&total.to_bytes(0))[..out.len()]);
            }
        }
    }
}
