//! Sums of symbols that are read where they lie, with no copy to a strip.
//!
//! The XOR loop reads whole lines through a table of addresses, and never looks at a length. An
//! input that cannot be read like that, because it ends too soon or lies in pieces, gets a
//! *stand-in*: a slot of its own, to which its address then points. So do all inputs if they are
//! read so often, and are so slow to read where they lie, that copying them pays.

use core::ops::Range;

use super::load::load_short;
use super::payload::{Inputs, LengthCheck, Payload};
use super::strip::as_slots_mut;
use super::vector::{Accumulator, Job, Vector};
use super::width::stays_in_cache;
use super::{Kernel, LINE_BYTES, Line, MAX_WIDTH, Strip};
use crate::Result;
use crate::schedule::{Kind, Program};
use crate::storage::{Account, Buffer};

/// The passes from which copying the inputs pays, if their copies do not stay in the cache either.
const MIN_PASSES_IF_COPIES_MISS: usize = 4;
/// The passes from which copying pays for inputs that stay in the cache, but straddle its lines.
const MIN_PASSES_TO_ALIGN: usize = 5;
/// The further reads that it takes for aligning to pay. They hold back a small block, which stays
/// in the L1 cache.
const EXTRA_READS_TO_ALIGN: usize = 200;

/// Where a strip that started at byte 0 would find an input.
#[derive(Clone, Copy)]
struct Address(*const u8);

// SAFETY: it is only followed during the call that made it.
unsafe impl Send for Address {}
// SAFETY: an address is only followed during the call that made it.
unsafe impl Sync for Address {}

/// An input that ends before the last strip does.
#[derive(Clone, Copy)]
struct ShortInput {
    start: Address,
    len: u32,
    input: u16,
}

/// The addresses of a payload's inputs.
pub(super) struct Addresses {
    by_input: Buffer<Address>,
    short: Buffer<ShortInput>,
    /// Whether every input has a stand-in.
    are_all_loaded: bool,
}

impl Addresses {
    pub fn new(account: &Account) -> Self {
        Self { by_input: Buffer::new(account), short: Buffer::new(account), are_all_loaded: false }
    }

    #[inline]
    pub fn heap_bytes(&self) -> usize {
        self.by_input.heap_bytes() + self.short.heap_bytes()
    }

    /// Takes the memory for `inputs` inputs, of which `short` are short.
    #[inline]
    pub fn reserve(&mut self, inputs: usize, short: usize) -> Result<()> {
        self.by_input.reserve(inputs)?;
        self.short.reserve(short)
    }

    /// Starts over with a payload whose strips read up to byte `reach` of each input, and returns
    /// the stand-ins that it needs.
    #[inline]
    pub fn find(&mut self, payload: &Payload, reach: usize) -> Result<usize> {
        let more = payload.more_inputs.as_ref();
        let count = payload.input_count();
        self.by_input.refill(count, Address(core::ptr::null()))?;
        self.short.clear();
        self.are_all_loaded = !payload.inputs.are_contiguous();
        if self.are_all_loaded {
            return Ok(count);
        }
        self.find_each(&payload.inputs, reach)?;
        more.map_or(Ok(()), |inputs| self.find_each(inputs, reach))?;
        assert!(self.by_input.iter().fold(true, |all, address| all & !address.0.is_null()));
        Ok(self.short.len())
    }

    /// The inputs.
    #[inline]
    pub fn len(&self) -> usize {
        self.by_input.len()
    }

    /// Whether `reads` reads of the inputs where they lie take longer than of copies of them.
    #[inline(never)]
    pub fn are_slow(&self, reads: usize, symbol_size: usize) -> bool {
        // Symbols that take one strip lie as close together as their copies would.
        if symbol_size <= MAX_WIDTH * LINE_BYTES {
            return false;
        }
        let first = self.by_input[0].0.addr();
        let varying_bits = self.by_input.iter().fold(0, |bits, at| bits | at.0.addr() ^ first);
        let inputs = self.len();
        if stays_in_cache(inputs, varying_bits.trailing_zeros()) {
            let are_aligned = (first | varying_bits) % LINE_BYTES == 0;
            return !are_aligned && reads >= MIN_PASSES_TO_ALIGN * inputs + EXTRA_READS_TO_ALIGN;
        }
        // The copies lie side by side, and their strip can be narrowed to half.
        let are_copies_cached = stays_in_cache(inputs / 2, 0);
        are_copies_cached || reads >= MIN_PASSES_IF_COPIES_MISS * inputs
    }

    /// Gives every input a stand-in, and returns their number.
    #[inline]
    pub fn load_all(&mut self) -> usize {
        self.are_all_loaded = true;
        self.len()
    }

    #[inline(never)]
    fn find_each(&mut self, inputs: &Inputs, reach: usize) -> Result<()> {
        let by_input = &mut *self.by_input;
        let mut lengths = LengthCheck::new(reach);
        inputs.for_each_span(0..inputs.placements.len(), |input, span| {
            by_input[input] = Address(span.start);
            lengths.note(span);
        });
        if lengths.is_any_short() { self.find_short(inputs, reach) } else { Ok(()) }
    }

    #[inline(never)]
    fn find_short(&mut self, inputs: &Inputs, reach: usize) -> Result<()> {
        let mut count = 0;
        inputs.for_each_span(0..inputs.placements.len(), |_, span| {
            count += usize::from(span.len < reach)
        });
        self.short.make_room(count)?;
        inputs.for_each_span(0..inputs.placements.len(), |input, span| {
            if span.len < reach {
                let start = Address(span.start);
                self.short.push(ShortInput { start, len: span.len as u32, input: input as u16 });
            }
        });
        Ok(())
    }

    /// Fills the stand-ins that a strip needs, and points their inputs' addresses at them.
    #[inline(never)]
    fn redirect(&mut self, kernel: Kernel, payload: &Payload, bytes: Range<usize>, to: &mut Strip) {
        let address_of =
            |slot: &[Line]| Address(slot.as_ptr().cast::<u8>().wrapping_sub(bytes.start));
        if self.are_all_loaded {
            payload.all_inputs().for_each(|inputs| kernel.load(inputs, bytes.clone(), to));
            for (address, slot) in self.by_input.iter_mut().zip(to.lines.chunks_exact(to.width)) {
                *address = address_of(slot);
            }
            return;
        }
        static ZEROS: [Line; MAX_WIDTH] = [Line::ZERO; MAX_WIDTH];
        let mut rest = &mut *to.lines;
        for short in self.short.iter() {
            let len = (short.len as usize).saturating_sub(bytes.start);
            self.by_input[usize::from(short.input)] = if len >= to.last_line + LINE_BYTES {
                short.start
            } else if len == 0 {
                address_of(&ZEROS)
            } else {
                let slot;
                (slot, rest) = rest.split_at_mut(to.width);
                // SAFETY: `find` took `short` from an input of this payload, which has these bytes.
                let end =
                    unsafe { core::slice::from_raw_parts(short.start.0.add(bytes.start), len) };
                load_short(end, slot);
                address_of(slot)
            };
        }
    }

    /// Runs a program whose terms are `bytes` of the inputs, and whose targets are slots of `strip`.
    ///
    /// # Safety
    /// `find` must have succeeded with this payload, and with a reach that the strip's lines, from
    /// `bytes.start` on, do not pass.
    #[inline]
    pub unsafe fn gather(
        &mut self,
        kernel: Kernel,
        program: &Program,
        payload: &Payload,
        bytes: Range<usize>,
        strip: &mut Strip,
        stand_ins: &mut [Line],
    ) {
        let start = bytes.start;
        if !stand_ins.is_empty() {
            self.redirect(kernel, payload, bytes, &mut Strip { lines: stand_ins, ..*strip });
        }
        // Loading has already moved the last line to its place in the slot.
        let usual_last_line = (strip.width - 1) * LINE_BYTES;
        let last_line = start + if self.are_all_loaded { usual_last_line } else { strip.last_line };
        kernel.run(Gather { program, addresses: &self.by_input, start, last_line, strip });
    }
}

/// From `start` on, each address has bytes that can be read, up to the end of the line at `last_line`.
struct Gather<'a, 'b> {
    program: &'a Program,
    addresses: &'a [Address],
    start: usize,
    last_line: usize,
    strip: &'a mut Strip<'b>,
}

impl Job for Gather<'_, '_> {
    fn width(&self) -> usize {
        self.strip.width
    }

    #[inline(always)]
    unsafe fn run_at<V: Vector, const W: usize>(self) {
        let Self { program, addresses, start, last_line, strip } = self;
        let slots = as_slots_mut::<W>(strip.lines);
        // SAFETY: the caller vouches for the instruction set.
        let mut running = unsafe { Accumulator::<V, W>::zero() };
        for (kind, terms, mut records) in program.runs() {
            debug_assert!(matches!(kind, Kind::Scan | Kind::Accumulate));
            while let Some((record, rest)) = records.split_at_checked(1 + terms) {
                for &term in &record[1..] {
                    let Address(address) = addresses[usize::from(term)];
                    // SAFETY: the job's maker vouches for the bytes there.
                    unsafe {
                        running
                            .add_from(address.wrapping_add(start), address.wrapping_add(last_line))
                    };
                }
                let target = &mut slots[usize::from(record[0])];
                match kind {
                    Kind::Scan => running.store_slot(target),
                    _ => running.add_to(target),
                }
                records = rest;
            }
        }
    }
}
