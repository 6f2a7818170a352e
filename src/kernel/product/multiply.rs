//! Adds one panel of inputs to all the outputs of a product.
//!
//! Inputs and outputs are taken in *groups* of eight. A *tile* is the word that says which inputs of
//! one group each output of another sums. A line of each input of a group is first *transposed*: it
//! becomes eight lines in which each word stands for one byte's place, and each byte of that word has
//! one bit from every input. Multiplying such a word by a tile gives that place's byte in each of
//! eight outputs.

use core::{ptr, slice};

use super::GROUP;
use super::panel::{PANEL_INPUTS, Panel};
use crate::kernel::vector::prefetch_to_l2;
use crate::kernel::{LINE_BYTES, Line};
use crate::schedule::DenseSums;

const WORDS_IN_LINE: usize = LINE_BYTES / size_of::<u64>();
const PANEL_GROUPS: usize = PANEL_INPUTS / GROUP;
pub(super) const LINES_IN_PLANE: usize = size_of::<Tiles>() / LINE_BYTES;
/// Multiplying this by a matrix of bits gives that matrix's transpose, last row first.
const UNIT_VECTORS: u64 = 0x0102_0408_1020_4080;

/// The tiles of a panel's inputs and one plane's outputs. `make_tiles` says which is where.
type Tiles = [[u64; PANEL_GROUPS]; GROUP];

/// 64 bytes, with the operations that a product needs.
///
/// Only the constructor is unsafe: a value is proof that the CPU has its instruction set.
pub(super) trait TileVector: Copy {
    /// Eight copies of a word.
    ///
    /// # Safety
    /// The CPU must have this vector's instruction set.
    unsafe fn splat(word: u64) -> Self;

    /// The XOR of all three.
    fn add_both(self, first: Self, second: Self) -> Self;

    /// In each 16 bytes, those of `self` and of `other` by turns: the lower halves, and the upper.
    fn interleave(self, other: Self) -> [Self; 2];

    /// Multiplies each byte by the word of `matrices` that it lies in. Bit i of the result is the
    /// parity of the bits that the byte has in common with byte 7 - i of that word.
    fn affine(self, matrices: Self) -> Self;
}

/// The memory that a product works in.
pub(super) struct Memory<'a> {
    /// `LINES_IN_PLANE` for each plane.
    pub tiles: &'a mut [Line],
    /// A line for each of a panel's inputs, in whole groups.
    pub transposed: &'a mut [Line],
    pub padded: &'a mut [Line],
    /// For each line of the strip, the sums of the earlier panels for each output, in whole groups.
    pub totals: &'a mut [Line],
}

pub(super) struct Multiplication<'a> {
    pub sums: &'a DenseSums,
    pub panel: &'a Panel,
    /// The next panel, which is prefetched meanwhile. If it is empty, the results are written.
    pub next: &'a Panel,
    pub strip_len: usize,
    /// Where each output's strip goes. Each has room for the strip, and for at least a line.
    pub results: &'a [*mut u8],
    pub memory: Memory<'a>,
}

impl Multiplication<'_> {
    /// # Safety
    /// The CPU must have `V`'s instruction set.
    #[inline(always)]
    pub unsafe fn run<V: TileVector>(self) {
        const { assert!(size_of::<V>() == LINE_BYTES) };
        let Self { sums, panel, next, strip_len, results, memory } = self;
        // SAFETY: the caller vouches for the instruction set.
        let [zero, unit_vectors] = unsafe { [V::splat(0), V::splat(UNIT_VECTORS)] };
        let transposed = &mut memory.transposed[..panel.groups() * GROUP];
        let planes = make_tiles(sums, panel, unit_vectors, memory.tiles);
        let is_first = panel.places().start == 0;
        let is_last = next.groups() == 0;
        let mut kept_totals = memory.totals.chunks_exact_mut(GROUP);
        let mut prefetcher = Prefetcher::new(next, strip_len, results.len().div_ceil(GROUP));
        let mut spare_addresses = None;

        for line_start in (0..strip_len).step_by(LINE_BYTES) {
            let offset = line_start.min(strip_len.saturating_sub(LINE_BYTES));
            let addresses = panel.addresses_for(offset, memory.padded, &mut spare_addresses);
            let input_groups =
                addresses.chunks_exact(GROUP).zip(transposed.chunks_exact_mut(GROUP));
            for (addresses, to) in input_groups {
                let mut lines = [zero; GROUP];
                for (line, address) in lines.iter_mut().zip(addresses) {
                    // SAFETY: the panel vouches for a line there, and any bytes make a vector.
                    *line = unsafe { address.wrapping_add(offset).cast::<V>().read_unaligned() };
                }
                write_group(transpose(lines, unit_vectors), to);
            }

            for (group, results) in results.chunks(GROUP).enumerate() {
                prefetcher.advance();
                let kept = kept_totals.next().unwrap_or_default();
                let mut totals = if is_first { [zero; GROUP] } else { read_group(kept, zero) };
                add_products(&mut totals, transposed, &planes[group / GROUP], group % GROUP, zero);
                if is_last {
                    // SAFETY: a result has room for the strip, and for at least a line.
                    unsafe { write_results(totals, results, offset) };
                } else {
                    write_group(totals, kept);
                }
            }
        }
    }
}

/// A perfect shuffle of the bytes of eight lines, within each 16. It rotates by one the seven bits
/// that number a byte there: three for its line, and four for its place.
#[inline(always)]
fn shuffle<V: TileVector>(lines: [V; GROUP]) -> [V; GROUP] {
    let mut shuffled = lines;
    for index in 0..GROUP / 2 {
        [shuffled[2 * index], shuffled[2 * index + 1]] =
            lines[index].interleave(lines[index + GROUP / 2]);
    }
    shuffled
}

/// Three shuffles give each word one byte of each line, and the multiplication transposes its bits.
#[inline(always)]
fn transpose<V: TileVector>(lines: [V; GROUP], unit_vectors: V) -> [V; GROUP] {
    let mut lines = shuffle(shuffle(shuffle(lines)));
    for line in &mut lines {
        *line = unit_vectors.affine(*line);
    }
    lines
}

/// The bits of a product come out in place, and the last output first. Four shuffles undo the three
/// that moved the bytes.
///
/// # Safety
/// A line must be writable at `offset` bytes past each result.
#[inline(always)]
unsafe fn write_results<V: TileVector>(totals: [V; GROUP], results: &[*mut u8], offset: usize) {
    let lines = shuffle(shuffle(shuffle(shuffle(totals))));
    for index in 0..GROUP {
        if let Some(result) = results.get(index) {
            // SAFETY: the caller vouches for the line.
            unsafe { result.add(offset).cast::<V>().write_unaligned(lines[GROUP - 1 - index]) };
        }
    }
}

/// `_proof` shows that the CPU has the instruction set.
#[inline(always)]
fn read_group<V: TileVector>(lines: &[Line], _proof: V) -> [V; GROUP] {
    // SAFETY: a vector has a line's size and at most its alignment, and any bytes make one.
    unsafe { lines[..GROUP].as_ptr().cast::<[V; GROUP]>().read() }
}

#[inline(always)]
fn write_group<V: TileVector>(vectors: [V; GROUP], lines: &mut [Line]) {
    // SAFETY: a vector has a line's size and at most its alignment.
    unsafe { lines[..GROUP].as_mut_ptr().cast::<[V; GROUP]>().write(vectors) }
}

/// Makes a panel's tiles in `memory`. A tile is the transpose of one byte from the words of eight
/// inputs, so the words are transposed just as symbols are. That leaves the tile of input group g
/// and output group o in row 4 · (g mod 2) + o / 2, at place 2 · (g / 2) + o mod 2.
#[inline(always)]
fn make_tiles<'a, V: TileVector>(
    sums: &DenseSums,
    panel: &Panel,
    unit_vectors: V,
    memory: &'a mut [Line],
) -> &'a [Tiles] {
    let count = memory.len() / LINES_IN_PLANE;
    // SAFETY: `memory` has the lines of `count` `Tiles`, which are aligned for them, and any bytes
    // make either.
    let planes = unsafe { slice::from_raw_parts_mut(memory.as_mut_ptr().cast::<Tiles>(), count) };
    for (index, tiles) in planes.iter_mut().enumerate() {
        let words = sums.plane(index);
        for (group, inputs) in panel.slots().chunks_exact(GROUP).enumerate().take(panel.groups()) {
            for (row, &input) in tiles.iter_mut().zip(inputs) {
                row[group] = words[usize::from(input)];
            }
        }
        for first_group in (0..PANEL_GROUPS.min(panel.groups())).step_by(WORDS_IN_LINE) {
            let mut lines = [unit_vectors; GROUP];
            for (line, row) in lines.iter_mut().zip(&*tiles) {
                // SAFETY: a row has a whole number of lines, and any bytes make a vector.
                *line = unsafe {
                    ptr::from_ref(row).cast::<V>().add(first_group / WORDS_IN_LINE).read()
                };
            }
            for (line, row) in transpose(lines, unit_vectors).into_iter().zip(&mut *tiles) {
                // SAFETY: a row has a whole number of lines.
                unsafe {
                    ptr::from_mut(row).cast::<V>().add(first_group / WORDS_IN_LINE).write(line)
                };
            }
        }
    }
    planes
}

/// The inner loop: adds a transposed line of every input to one of a plane's groups of outputs. It
/// takes two groups of inputs at a time, since one instruction adds both products.
#[inline(always)]
fn add_products<V: TileVector>(
    totals: &mut [V; GROUP],
    transposed: &[Line],
    tiles: &Tiles,
    output_group: usize,
    zero: V,
) {
    // SAFETY: `zero` shows that the CPU has the instruction set.
    let splat = |pair: &[u64]| unsafe { V::splat(pair[output_group % 2]) };
    let even_tiles = tiles[output_group / 2].chunks_exact(2);
    let odd_tiles = tiles[GROUP / 2 + output_group / 2].chunks_exact(2);
    let pairs = transposed.chunks_exact(2 * GROUP);
    let last_group = pairs.remainder();
    let last_tile = even_tiles.clone().nth(pairs.len());
    for ((lines, even_tile), odd_tile) in pairs.zip(even_tiles).zip(odd_tiles) {
        let [even_tile, odd_tile] = [splat(even_tile), splat(odd_tile)];
        let [even, odd] = [read_group(lines, zero), read_group(&lines[GROUP..], zero)];
        for (index, total) in totals.iter_mut().enumerate() {
            *total = total.add_both(even_tile.affine(even[index]), odd_tile.affine(odd[index]));
        }
    }
    if let (false, Some(tile)) = (last_group.is_empty(), last_tile) {
        for (total, line) in totals.iter_mut().zip(read_group(last_group, zero)) {
            *total = total.add_both(splat(tile).affine(line), zero);
        }
    }
}

/// Fetches the next panel in the order of its bytes, a little with each group of outputs.
struct Prefetcher<'a> {
    starts: slice::Iter<'a, *const u8>,
    width: usize,
    lines_for_each_group: usize,
    lines_due: usize,
}

impl<'a> Prefetcher<'a> {
    #[inline(always)]
    fn new(next: &'a Panel, strip_len: usize, output_groups: usize) -> Self {
        let starts = next.starts_to_prefetch();
        Self {
            starts: starts.iter(),
            width: strip_len.div_ceil(LINE_BYTES),
            lines_for_each_group: starts.len().div_ceil(output_groups),
            lines_due: 0,
        }
    }

    #[inline(always)]
    fn advance(&mut self) {
        self.lines_due += self.lines_for_each_group;
        while self.lines_due >= self.width {
            let Some(start) = self.starts.next() else { return };
            (0..self.width).for_each(|line| prefetch_to_l2(start.wrapping_add(line * LINE_BYTES)));
            self.lines_due -= self.width;
        }
    }
}
