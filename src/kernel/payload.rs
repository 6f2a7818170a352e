//! Where the symbols that a schedule reads and writes lie.

use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::ops::Range;
use core::slice;

use super::{LINE_BYTES, Line, Strip};
use crate::schedule::Placement;
use crate::storage::Layout;

/// Which symbols go to which slots.
#[derive(Clone, Copy)]
pub(crate) enum Placements<'a> {
    /// The number of symbols, from the first on, that each go to the slot with their own number.
    First(usize),
    Listed(&'a [Placement]),
}

impl Placements<'_> {
    #[inline]
    pub(super) fn len(self) -> usize {
        match self {
            Self::First(count) => count,
            Self::Listed(placements) => placements.len(),
        }
    }

    /// A symbol's position, and its slot. `index` must be below their number.
    #[inline(always)]
    pub(super) fn get(self, index: usize) -> (usize, usize) {
        let listed = match self {
            Self::First(_) => &[],
            Self::Listed(placements) => placements,
        };
        let placement = listed.get(index);
        let position = placement.map_or(index, |placement| placement.position.into());
        let slot = placement.map_or(index, |placement| placement.slot.into());
        (position, slot)
    }

    /// Fills `slots` with those of the symbols at these `places` of the list.
    #[inline]
    pub(super) fn list_slots(self, places: Range<usize>, slots: &mut [u16]) {
        let slots = slots.iter_mut();
        match self {
            Self::First(_) => slots.zip(places).for_each(|(slot, place)| *slot = place as u16),
            Self::Listed(list) => slots.zip(&list[places]).for_each(|(slot, at)| *slot = at.slot),
        }
    }

    /// Calls `visit` with each position and its slot.
    #[inline(always)]
    pub(super) fn for_each(self, mut visit: impl FnMut(usize, usize)) {
        // One loop serves both kinds, so that `visit` is compiled once.
        for index in 0..self.len() {
            let (position, slot) = self.get(index);
            visit(position, slot);
        }
    }
}

/// Bytes that are borrowed for one run of a schedule. It is not a slice, because a block that is
/// decoded in place is both an input and the output.
#[derive(Clone, Copy)]
pub(super) struct Span<'a> {
    pub start: *mut u8,
    pub len: usize,
    loan: PhantomData<&'a [u8]>,
}

impl<'a> Span<'a> {
    #[inline]
    fn readable(bytes: &'a [u8]) -> Self {
        Self { start: bytes.as_ptr().cast_mut(), len: bytes.len(), loan: PhantomData }
    }

    #[inline]
    fn writable<T>(bytes: &'a mut [T]) -> Self {
        Self { len: size_of_val(bytes), start: bytes.as_mut_ptr().cast(), loan: PhantomData }
    }

    /// All that follows its first `count` bytes.
    #[inline(always)]
    pub fn after(self, count: usize) -> Self {
        let count = count.min(self.len);
        Self { start: self.start.wrapping_add(count), len: self.len - count, ..self }
    }

    /// # Safety
    /// The span must be an input's, and no output may be written while the slice lives.
    #[inline(always)]
    pub unsafe fn bytes(self) -> &'a [u8] {
        // SAFETY: inputs are made from slices that are borrowed for `'a`, and the caller rules out
        // a write.
        unsafe { slice::from_raw_parts(self.start, self.len) }
    }
}

/// Notes whether any of some spans is shorter than a length. A minimum would say as much, but is slow
/// in the vectors that every x86-64 CPU has.
pub(super) struct LengthCheck {
    needed: usize,
    /// A word whose top bit is set once a difference has been negative.
    differences: usize,
}

impl LengthCheck {
    #[inline(always)]
    pub fn new(needed: usize) -> Self {
        Self { needed, differences: 0 }
    }

    #[inline(always)]
    pub fn note(&mut self, span: Span) {
        self.differences |= span.len.wrapping_sub(self.needed);
    }

    #[inline(always)]
    pub fn is_any_short(&self) -> bool {
        self.differences > isize::MAX as usize
    }
}

/// Where some symbols lie.
#[derive(Clone, Copy)]
pub(super) enum Places<'a> {
    Block(Span<'a>, Layout),
    /// Each in a buffer of its own.
    Scattered(&'a [&'a [u8]]),
}

/// Symbols, and the slots that they are for. Past the end of its buffer a symbol reads as zeros.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub symbols: Places<'a>,
    pub placements: Placements<'a>,
}

impl<'a> Inputs<'a> {
    /// Whether each symbol is one run of bytes.
    #[inline]
    pub fn are_contiguous(&self) -> bool {
        match &self.symbols {
            Places::Block(_, layout) => layout.is_contiguous(),
            Places::Scattered(_) => true,
        }
    }

    /// For contiguous symbols: calls `visit` with the slot of each one at these `places` of the list,
    /// and its span up to the end of its buffer. Each case has a loop of its own, since this is much
    /// of the work in a small job.
    #[inline(always)]
    pub fn for_each_span(&self, places: Range<usize>, mut visit: impl FnMut(usize, Span<'a>)) {
        match (self.symbols, self.placements) {
            (Places::Scattered(symbols), Placements::First(_)) => {
                let spans = symbols[places.clone()].iter().map(|symbol| Span::readable(symbol));
                spans.enumerate().for_each(|(index, span)| visit(places.start + index, span));
            }
            (Places::Scattered(symbols), Placements::Listed(placements)) => {
                for step in &placements[places] {
                    visit(step.slot.into(), Span::readable(symbols[usize::from(step.position)]));
                }
            }
            (Places::Block(block, layout), placements) => {
                for (position, slot) in places.map(|place| placements.get(place)) {
                    visit(slot, block.after(position * layout.symbol_size));
                }
            }
        }
    }
}

/// Where the results go. Their spans are writable, and nothing else refers to their bytes, apart
/// from the inputs' spans.
pub(super) enum Outputs<'a> {
    /// Each to its position in the block, as far as the block goes.
    InPlace(Span<'a>, Layout),
    /// End to end, in the schedule's order.
    Run(Span<'a>),
    /// Each to a buffer of its own, in the schedule's order.
    Scattered(&'a [Output<'a>]),
}

/// The buffer for one result.
#[derive(Clone, Copy)]
pub(crate) struct Output<'a>(pub(super) Span<'a>);

impl Output<'_> {
    /// Fills it with some bytes, and then zeros.
    pub fn write_padded(&self, bytes: &[u8]) {
        // SAFETY: it was made from an exclusive borrow, and is not shared among threads.
        let buffer = unsafe { slice::from_raw_parts_mut(self.0.start, self.0.len) };
        let (data, padding) = buffer.split_at_mut(bytes.len());
        data.copy_from_slice(bytes);
        padding.fill(0);
    }
}

impl<'a> From<&'a mut [u8]> for Output<'a> {
    #[inline]
    fn from(buffer: &'a mut [u8]) -> Self {
        Self(Span::writable(buffer))
    }
}

/// The symbols that a schedule runs on.
pub(crate) struct Payload<'a> {
    pub(super) symbol_size: usize,
    pub(super) inputs: Inputs<'a>,
    /// The inputs that lie apart from the rest.
    pub(super) more_inputs: Option<Inputs<'a>>,
    pub(super) outputs: Outputs<'a>,
}

impl<'a> Payload<'a> {
    /// From a block's source symbols, each in the slot with its own number, to a run of results.
    #[inline]
    pub(super) fn encoding(
        block: &'a [u8],
        layout: &Layout,
        out: &'a mut [MaybeUninit<u8>],
    ) -> Self {
        let symbols = Places::Block(Span::readable(block), *layout);
        Self {
            symbol_size: layout.symbol_size,
            inputs: Inputs { symbols, placements: Placements::First(layout.symbols) },
            more_inputs: None,
            outputs: Outputs::Run(Span::writable(out)),
        }
    }

    /// The results go into the block. They may overwrite inputs, since each strip writes only the
    /// bytes that it has just used.
    #[inline]
    pub fn in_place(block: &'a mut [u8], layout: &Layout, placements: Placements<'a>) -> Self {
        let block = Span::writable(block);
        Self {
            symbol_size: layout.symbol_size,
            inputs: Inputs { symbols: Places::Block(block, *layout), placements },
            more_inputs: None,
            outputs: Outputs::InPlace(block, *layout),
        }
    }

    /// Adds inputs that follow each other in `spill`.
    #[inline]
    pub fn with_spill(mut self, spill: &'a [u8], placements: &'a [Placement]) -> Self {
        let layout = Layout::contiguous(spill.len(), 0, self.symbol_size);
        let symbols = Places::Block(Span::readable(spill), layout);
        let inputs = Inputs { symbols, placements: Placements::Listed(placements) };
        self.more_inputs = (!placements.is_empty()).then_some(inputs);
        self
    }

    /// Each symbol has a buffer of its own, of at most `symbol_size` bytes if it is an input.
    #[inline]
    pub fn scattered(
        symbol_size: usize,
        inputs: &'a [&'a [u8]],
        placements: Placements<'a>,
        outputs: &'a [Output<'a>],
    ) -> Self {
        Self {
            symbol_size,
            inputs: Inputs { symbols: Places::Scattered(inputs), placements },
            more_inputs: None,
            outputs: Outputs::Scattered(outputs),
        }
    }

    /// Adds more such inputs.
    #[inline]
    pub fn with_scattered(mut self, symbols: &'a [&'a [u8]], placements: &'a [Placement]) -> Self {
        let symbols = Places::Scattered(symbols);
        self.more_inputs = Some(Inputs { symbols, placements: Placements::Listed(placements) });
        self
    }

    #[inline]
    pub(super) fn all_inputs(&self) -> impl Iterator<Item = &Inputs<'a>> {
        core::iter::once(&self.inputs).chain(&self.more_inputs)
    }

    #[inline]
    pub(super) fn input_count(&self) -> usize {
        let more = self.more_inputs.as_ref().map_or(0, |inputs| inputs.placements.len());
        self.inputs.placements.len() + more
    }

    /// Whether a strip may repeat bytes of the one before. In place, those may have been overwritten.
    #[inline]
    pub(super) fn strips_may_overlap(&self) -> bool {
        !self.is_in_place()
    }

    /// The strip that holds `bytes` of each symbol in these lines.
    #[inline]
    pub(super) fn strip<'b>(
        &self,
        lines: &'b mut [Line],
        width: usize,
        bytes: &Range<usize>,
    ) -> Strip<'b> {
        let mut strip = Strip::new(lines, width);
        // A symbol that lies in pieces is loaded piece by piece, to lines that follow each other.
        if self.inputs.are_contiguous() {
            strip.last_line = bytes.len().saturating_sub(LINE_BYTES);
        }
        strip
    }

    #[inline]
    pub(super) fn is_in_place(&self) -> bool {
        matches!(self.outputs, Outputs::InPlace(..))
    }
}
