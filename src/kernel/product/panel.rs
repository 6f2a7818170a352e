//! Where the inputs of a product lie, a panel at a time.

use core::ops::Range;
use core::{array, ptr, slice};

use super::{GROUP, MAX_PRODUCT_WIDTH};
use crate::kernel::load::load_short;
use crate::kernel::payload::{Inputs, LengthCheck, Placements, Places};
use crate::kernel::pieces::load_pieces;
use crate::kernel::{LINE_BYTES, Line, Payload, Strip};
use crate::schedule::Placement;

/// The most inputs in a panel. Its tiles and one line of each input then stay in the L1 cache.
pub(super) const PANEL_INPUTS: usize = 128;

pub(super) type Addresses = [*const u8; PANEL_INPUTS];

/// The strip of an input that has no bytes there.
static ZEROS: [Line; MAX_PRODUCT_WIDTH] = [Line::ZERO; MAX_PRODUCT_WIDTH];

/// Some of a payload's inputs, in the order in which it lists them, and one strip of their bytes.
/// Inputs of zeros fill its last group.
pub(super) struct Panel {
    /// The inputs' places in the payload's lists, taken end to end.
    places: Range<usize>,
    /// The slot that each input is placed in, which is its number in the sums.
    slots: [u16; PANEL_INPUTS],
    /// Where the strip starts in each input. It is null in one that lies in pieces, until that has
    /// been copied.
    starts: Addresses,
    /// The fewest bytes that can be read from any start. If those are less than the strip, `lens` has
    /// the number for each.
    shortest: u16,
    lens: [u16; PANEL_INPUTS],
}

impl Panel {
    #[inline]
    pub fn empty() -> Self {
        let starts = [ptr::null(); PANEL_INPUTS];
        let zeros = [0; PANEL_INPUTS];
        Self { places: 0..0, slots: zeros, starts, shortest: 0, lens: zeros }
    }

    #[inline]
    pub fn places(&self) -> Range<usize> {
        self.places.clone()
    }

    #[inline]
    pub fn groups(&self) -> usize {
        self.places.len().div_ceil(GROUP)
    }

    #[inline]
    pub fn slots(&self) -> &[u16; PANEL_INPUTS] {
        &self.slots
    }

    /// Where the strip starts in each input, unless they lie in pieces.
    #[inline]
    pub fn starts_to_prefetch(&self) -> &[*const u8] {
        if self.starts[0].is_null() { &[] } else { &self.starts[..self.places.len()] }
    }

    /// Becomes the inputs from place `first` on, of which there may be none.
    #[inline]
    pub fn find(&mut self, payload: &Payload, first: usize, bytes: Range<usize>) {
        self.places = first..payload.input_count().min(first + PANEL_INPUTS);
        if !self.places.is_empty() {
            self.find_starts(payload, bytes);
        }
    }

    #[inline(never)]
    fn find_starts(&mut self, payload: &Payload, bytes: Range<usize>) {
        let Self { places, slots, starts, shortest, lens } = self;
        let mut lengths = LengthCheck::new(bytes.end.max(bytes.start + LINE_BYTES));
        for (inputs, listed, entries) in parts(payload, places.clone()) {
            inputs.placements.list_slots(listed.clone(), &mut slots[entries.clone()]);
            let starts = &mut starts[entries];
            if !inputs.are_contiguous() {
                starts.fill(ptr::null());
                continue;
            }
            let mut starts = starts.iter_mut();
            inputs.for_each_span(listed, |_, span| {
                lengths.note(span);
                if let Some(start) = starts.next() {
                    *start = span.start.wrapping_add(bytes.start);
                }
            });
        }
        for index in places.len()..places.len().next_multiple_of(GROUP) {
            slots[index] = 0;
            starts[index] = ZEROS.as_ptr().cast();
        }
        *shortest = u16::MAX;
        if lengths.is_any_short() {
            find_lens(payload, places.clone(), bytes.start, lens);
            *shortest = lens.iter().fold(u16::MAX, |least, &len| least.min(len));
        }
    }

    /// Copies the inputs that lie in pieces to slots of `copies`. They are in the payload's first list.
    #[inline]
    pub fn copy_pieces(&mut self, payload: &Payload, bytes: Range<usize>, copies: &mut Strip) {
        let Places::Block(block, layout) = &payload.inputs.symbols else { return };
        if layout.is_contiguous() {
            return;
        }
        let placements = payload.inputs.placements;
        let count = placements.len().min(self.places.end).saturating_sub(self.places.start);
        let to_copy: [_; PANEL_INPUTS] = array::from_fn(|index| {
            let (position, _) = placements.get(self.places.start + index);
            Placement { position: position as u16, slot: index as u16 }
        });
        // SAFETY: it is an input, and loading writes no output.
        let block = unsafe { block.bytes() };
        load_pieces(layout, block, bytes, Placements::Listed(&to_copy[..count]), copies);
        let slots = copies.lines.chunks_exact(copies.width);
        for (start, slot) in self.starts[..count].iter_mut().zip(slots) {
            *start = slot.as_ptr().cast();
        }
    }

    /// For each input, an address that has the input's line `offset` bytes past it. A line that an
    /// input ends in is copied to `padded`, and the addresses are then made in `spare`.
    #[inline(always)]
    pub fn addresses_for<'a>(
        &'a self,
        offset: usize,
        padded: &mut [Line],
        spare: &'a mut Option<Addresses>,
    ) -> &'a Addresses {
        if offset + LINE_BYTES <= self.shortest.into() {
            return &self.starts;
        }
        let addresses = spare.insert(self.starts);
        self.pad_short_inputs(offset, padded, addresses);
        addresses
    }

    #[inline(never)]
    fn pad_short_inputs(&self, offset: usize, padded: &mut [Line], addresses: &mut Addresses) {
        let inputs = addresses.iter_mut().zip(&self.lens).take(self.places.len());
        for ((address, &len), line) in inputs.zip(padded) {
            match usize::from(len).saturating_sub(offset) {
                LINE_BYTES.. => {}
                0 => *address = ZEROS.as_ptr().cast(),
                left => {
                    // SAFETY: an input has `len` readable bytes from its start.
                    let end = unsafe { slice::from_raw_parts(address.add(offset), left) };
                    load_short(end, slice::from_mut(line));
                    *address = ptr::from_ref(line).cast::<u8>().wrapping_sub(offset);
                }
            }
        }
    }
}

/// Each of a payload's lists, the part of it that is at these `places`, and that part's entries in
/// the panel.
#[inline(always)]
fn parts<'a, 'b>(
    payload: &'b Payload<'a>,
    places: Range<usize>,
) -> impl Iterator<Item = (&'b Inputs<'a>, Range<usize>, Range<usize>)> {
    let mut list_start = 0;
    let mut first_entry = 0;
    payload.all_inputs().map(move |inputs| {
        let len = inputs.placements.len();
        let in_list = |place: usize| place.saturating_sub(list_start).min(len);
        let listed = in_list(places.start)..in_list(places.end);
        let entries = first_entry..first_entry + listed.len();
        list_start += len;
        first_entry = entries.end;
        (inputs, listed, entries)
    })
}

/// Notes how many bytes each input has from `strip_start` on. A copy of pieces has all that are read.
#[inline(never)]
fn find_lens(payload: &Payload, places: Range<usize>, strip_start: usize, lens: &mut [u16]) {
    lens.fill(u16::MAX);
    for (inputs, listed, entries) in parts(payload, places) {
        let mut index = entries.start;
        if inputs.are_contiguous() {
            inputs.for_each_span(listed, |_, span| {
                lens[index] = span.after(strip_start).len.try_into().unwrap_or(u16::MAX);
                index += 1;
            });
        }
    }
}
