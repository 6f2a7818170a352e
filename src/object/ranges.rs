//! Between source symbols and byte ranges of the object, for unicast repair.

use alloc::vec::Vec;
use core::ops::Range;

use super::SourceBlock;
use crate::storage::{Account, Buffer, Layout};
use crate::{Error, Result};

/// The object's bytes that some source symbols carry, ascending and merged. `esis` ascend.
pub(super) fn ranges_of(
    esis: &[u32],
    block: &SourceBlock,
    layout: &Layout,
) -> Result<Vec<Range<u64>>> {
    let mut ranges = Buffer::<Range<u64>>::new(&Account::UNCOUNTED);
    for piece in layout.pieces() {
        let places = esis.iter().map(|&esi| layout.place(esi as usize, &piece));
        for place in places.filter(|place| !place.is_empty()) {
            let range = block.offset + place.start as u64..block.offset + place.end as u64;
            match ranges.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => ranges.try_push(range)?,
            }
        }
    }
    Ok(ranges.into_vec())
}

/// Ranges of one block, with their bytes. Its index lasts for one call and is no larger than the
/// caller's own, so no limit counts it.
pub(super) struct Fetched<'a> {
    /// Where each run of bytes starts in the block, ascending. No run touches the next.
    runs: Buffer<(usize, &'a [u8])>,
}

impl<'a> Fetched<'a> {
    /// `data` is the bytes of `ranges`, end to end.
    pub fn new(
        ranges: impl Iterator<Item = Range<u64>>,
        data: &'a [u8],
        block: &SourceBlock,
    ) -> Result<Self> {
        let mut runs = Buffer::<(usize, &[u8])>::new(&Account::UNCOUNTED);
        let mut earliest = block.offset;
        let mut consumed = 0;
        for Range { start, end } in ranges {
            let bytes = within(block, earliest, &(start..end))?;
            let touching =
                (start == earliest && !runs.is_empty()).then(|| runs.remove(runs.len() - 1));
            let (run_start, run) = touching.unwrap_or((bytes.start, &[]));
            let first = consumed - run.len();
            earliest = end;
            consumed += bytes.len();
            runs.try_push((run_start, data.get(first..consumed).ok_or(Error::Ranges)?))?;
        }
        if consumed == data.len() { Ok(Self { runs }) } else { Err(Error::Ranges) }
    }

    fn get(&self, place: Range<usize>) -> Option<&'a [u8]> {
        let index = self.runs.partition_point(|&(start, _)| start <= place.start).checked_sub(1)?;
        let (start, run) = self.runs[index];
        run.get(place.start - start..place.end - start)
    }

    /// The source symbols whose first byte was fetched: the only ones that can be whole.
    pub fn candidates(&self, layout: &Layout) -> impl Iterator<Item = usize> {
        let stride = layout.pieces().next().map_or(1, |piece| piece.len());
        let k = layout.symbols;
        let symbol_from = move |byte: usize| byte.div_ceil(stride).min(k);
        self.runs
            .iter()
            .flat_map(move |(start, run)| symbol_from(*start)..symbol_from(start + run.len()))
    }

    /// Assembles a source symbol, without its padding, in `out`, which has room for it.
    /// Returns false if any of its bytes were not fetched.
    pub fn assemble(&self, layout: &Layout, esi: usize, out: &mut Buffer<u8>) -> bool {
        out.clear();
        let places = layout.pieces().map(|piece| layout.place(esi, &piece));
        let mut places = places.filter(|place| !place.is_empty());
        places.all(|place| self.get(place).map(|bytes| out.extend_from_slice(bytes)).is_some())
    }
}

/// Calls `name` with each source symbol that has bytes in some ranges, which must ascend within the
/// block. It may name one several times.
pub(super) fn symbols_touching(
    ranges: impl Iterator<Item = Range<u64>>,
    block: &SourceBlock,
    layout: &Layout,
    name: &mut dyn FnMut(usize),
) -> Result<()> {
    let mut pieces = layout.pieces().peekable();
    let mut earliest = block.offset;
    for range in ranges {
        let mut bytes = within(block, earliest, &range)?;
        earliest = range.end;
        while let Some(piece) = pieces.peek().filter(|_| !bytes.is_empty()) {
            let sub_block = layout.symbols * piece.start..layout.symbols * piece.end;
            let end = bytes.end.min(sub_block.end);
            if bytes.start < end {
                let first = (bytes.start - sub_block.start) / piece.len();
                let last = (end - 1 - sub_block.start) / piece.len();
                (first..=last).for_each(&mut *name);
                bytes.start = end;
            } else {
                pieces.next();
            }
        }
    }
    Ok(())
}

/// A range of the object as one of a block, if it lies there and starts at `earliest` or later.
fn within(block: &SourceBlock, earliest: u64, range: &Range<u64>) -> Result<Range<usize>> {
    if range.start < earliest
        || range.end < range.start
        || range.end > block.offset + block.len as u64
    {
        return Err(Error::Ranges);
    }
    Ok((range.start - block.offset) as usize..(range.end - block.offset) as usize)
}
