//! Dense sums as a product of bit matrices, for CPUs with AVX-512 and GFNI.
//!
//! One GFNI instruction multiplies each word of a line by an 8 × 8 matrix of bits. Once a word holds
//! one byte from each of eight inputs, that adds any of those to each of eight outputs.
//!
//! The inputs are taken a *panel* at a time (`panel.rs`), and `multiply.rs` adds each panel to all
//! the outputs. A strip is far wider here than in other steps, since only the outputs have slots.

#![cfg_attr(not(avx512_kernel), allow(dead_code, reason = "only tests have a product"))]

#[cfg(avx512_kernel)]
mod gfni;
mod multiply;
mod panel;
#[cfg(any(test, fuzzing))]
mod plain;

use core::ptr;

use multiply::{LINES_IN_PLANE, Memory, Multiplication};
use panel::{PANEL_INPUTS, Panel};

use super::store::Destination;
use super::strip::as_bytes_mut;
use super::width::Cut;
use super::{Kernel, LINE_BYTES, Line, Payload, Strip};
use crate::schedule::{DenseSums, MAX_DENSE_OUTPUTS, Program};

/// The inputs in a group, and the outputs.
const GROUP: usize = 8;
/// The most lines in a slot. A packet's payload then takes one strip, and is read in the order of
/// its bytes, while the slots and two panels still fit in 1 MB of L2 cache.
const MAX_PRODUCT_WIDTH: usize = 24;

impl Kernel {
    /// Whether schedules that are made for this kernel may multiply.
    #[inline]
    pub(super) fn can_multiply(self) -> bool {
        // The fuzzers reach the product on any CPU, through its plain version.
        self.has_gfni() || (cfg!(fuzzing) && self.name() == "portable")
    }

    #[inline]
    fn has_gfni(self) -> bool {
        #[cfg(avx512_kernel)]
        return self.is_avx512() && gfni::is_supported();
        #[cfg(not(avx512_kernel))]
        false
    }
}

/// Multiplies on GFNI if the CPU has it. The current kernel does not matter, since another may have
/// been selected after the schedule was made.
fn multiply(multiplication: Multiplication) {
    #[cfg(any(test, fuzzing))]
    if !Kernel::current().has_gfni() {
        return plain::run(multiplication);
    }
    #[cfg(avx512_kernel)]
    gfni::run(multiplication);
    #[cfg(not(avx512_kernel))]
    unreachable!("no kernel can multiply {} outputs", multiplication.sums.outputs());
}

/// The sizes of a product's memory.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    width: usize,
    planes: usize,
    /// The inputs in a panel, in whole groups.
    panel_inputs: usize,
    /// The slots for the outputs' sums from one panel to the next, if there are several.
    totals: usize,
    /// The slots for results that cannot be written straight to their places.
    results: usize,
    /// The slots for copies of a panel's inputs, if those lie in pieces.
    copies: usize,
}

/// How a product's symbols lie.
#[derive(Clone, Copy)]
pub(super) struct Access {
    pub symbol_size: usize,
    pub is_in_place: bool,
    pub is_contiguous: bool,
}

impl Shape {
    /// The widest that takes at most `max_bytes`, or else the narrowest.
    #[inline]
    pub fn new(sums: &DenseSums, access: Access, max_bytes: usize) -> Self {
        let Access { symbol_size, is_in_place, is_contiguous } = access;
        let panel_inputs = sums.inputs().next_multiple_of(GROUP).min(PANEL_INPUTS);
        let has_several_panels = sums.inputs() > PANEL_INPUTS;
        // In place, a result could overwrite an input whose last line is still to be read.
        let writes_directly = !is_in_place && symbol_size >= LINE_BYTES;
        let mut shape = Self {
            width: symbol_size.div_ceil(LINE_BYTES).min(MAX_PRODUCT_WIDTH),
            planes: sums.planes(),
            panel_inputs,
            totals: if has_several_panels { sums.outputs().next_multiple_of(GROUP) } else { 0 },
            results: if writes_directly { 0 } else { sums.outputs() },
            copies: if is_contiguous { 0 } else { panel_inputs },
        };
        while shape.width > 1 && shape.lines() * LINE_BYTES > max_bytes {
            shape.width = shape.width.div_ceil(2);
        }
        shape
    }

    #[inline]
    pub fn lines(&self) -> usize {
        let slots = self.totals + self.results + self.copies;
        slots * self.width + self.planes * LINES_IN_PLANE + 2 * self.panel_inputs
    }
}

/// Runs a schedule whose one step multiplies, in as many `lines` as its shape takes.
#[inline]
pub(super) fn run(
    sums: &DenseSums,
    outputs: &Program,
    payload: &Payload,
    shape: Shape,
    lines: &mut [Line],
) {
    let t = payload.symbol_size;
    let (tiles, lines) = lines.split_at_mut(shape.planes * LINES_IN_PLANE);
    let (transposed, lines) = lines.split_at_mut(shape.panel_inputs);
    let (padded, lines) = lines.split_at_mut(shape.panel_inputs);
    let (totals, lines) = lines.split_at_mut(shape.totals * shape.width);
    let (result_slots, copies) = lines.split_at_mut(shape.results * shape.width);
    let result_slots = as_bytes_mut(result_slots);
    let slot_bytes = shape.width * LINE_BYTES;
    let mut results = [ptr::null_mut(); MAX_DENSE_OUTPUTS];
    let results = &mut results[..sums.outputs()];
    let [mut panel, mut next] = [&mut Panel::empty(), &mut Panel::empty()];
    assert!(sums.inputs() == payload.input_count());

    for (bytes, width) in Cut::new(t, shape.width, payload.strips_may_overlap()) {
        let destination = Destination::new(&payload.outputs, bytes.clone(), t);
        if shape.results == 0 {
            destination.find_starts(results);
        }
        for (result, slot) in results.iter_mut().zip(result_slots.chunks_exact_mut(slot_bytes)) {
            *result = slot.as_mut_ptr();
        }

        next.find(payload, 0, bytes.clone());
        while next.groups() > 0 {
            core::mem::swap(&mut panel, &mut next);
            next.find(payload, panel.places().end, bytes.clone());
            panel.copy_pieces(payload, bytes.clone(), &mut Strip::new(copies, width));
            let strip_len = bytes.len();
            let memory = Memory { tiles, transposed, padded, totals };
            multiply(Multiplication { sums, panel, next, strip_len, results, memory });
        }

        // Each of the outputs' records is a position and a slot.
        let positions = outputs.entries().iter().step_by(2);
        for (index, (slot, &position)) in result_slots.chunks(slot_bytes).zip(positions).enumerate()
        {
            destination.write_in_parts(slot, index, position.into());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::storage::Account;

    #[cfg(avx512_kernel)]
    #[test]
    fn the_avx512_kernel_multiplies_if_the_cpu_has_gfni() {
        let has_gfni = is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("gfni");
        crate::testing::on_every_kernel(|| {
            let can_multiply = crate::kernel::Executor::execution(1280).can_multiply;
            assert_eq!(can_multiply, has_gfni && Kernel::current().name() == "avx512");
        });
    }

    #[test]
    fn a_payload_takes_one_strip_unless_memory_is_short() {
        let mut sums = DenseSums::new(&Account::UNCOUNTED);
        sums.reset(8192, 100).unwrap();
        for (symbol_size, is_contiguous, max_bytes, width) in [
            (1400, true, 600 << 10, 22),
            (9000, true, 600 << 10, 24),
            (1400, false, 600 << 10, 22),
            (1400, true, 200 << 10, 11),
            (1400, true, 0, 1),
        ] {
            let access = Access { symbol_size, is_in_place: true, is_contiguous };
            assert_eq!(Shape::new(&sums, access, max_bytes).width, width);
        }
    }
}
