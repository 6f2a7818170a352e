//! Schedules for a few symbols, which never form the intermediate symbols.
//!
//! A repair symbol is the sum of about half of the source symbols, and which ones depends on K
//! and its ESI alone: its generator row. So is a lost source symbol of the symbols that arrived,
//! once the small square of the rows' lost columns is inverted.

use super::Received;
use super::draft::Draft;
use super::plan::Plan;
use super::route::{MAX_GENERATOR_ROWS, cheapest_group};
use crate::Result;
use crate::schedule::{Kind, Move, Program};
use crate::storage::{Account, Buffer};

/// Adds to `program` sums that make `outputs` dense sums in the slots from `first_slot`. `sets`
/// says, for each of the first slots, which of them sum it.
///
/// The inputs are sorted by their sets, in the order of a Gray code. Neighbouring sets then differ
/// in one output, so one running sum serves them all, and is added to that output in between.
pub(super) fn push_dense_sums(
    program: &mut Program,
    sets: impl Iterator<Item = u8> + Clone,
    outputs: usize,
    first_slot: u16,
    sorted: &mut Buffer<u16>,
) -> Result<()> {
    let mut ends = [0u16; 256];
    let mask = ((1 << outputs) - 1) as u8;
    sets.clone().for_each(|set| ends[usize::from(set & mask)] += 1);
    let mut total = 0;
    for end in &mut ends[..1 << outputs] {
        total += std::mem::replace(end, total);
    }
    sorted.refill(total.into(), 0)?;
    for (set, slot) in sets.zip(0..) {
        let end = &mut ends[usize::from(set & mask)];
        sorted[usize::from(*end)] = slot;
        *end += 1;
    }

    program.push_zeros(first_slot..first_slot + outputs as u16)?;
    for step in 0..1usize << outputs {
        let set = step ^ (step >> 1);
        let start = set.checked_sub(1).map_or(ends[0], |before| ends[before]);
        // The last step leads back to the empty set.
        let changed = ((step + 1).trailing_zeros() as u16).min(outputs as u16 - 1);
        let terms = &sorted[start.into()..ends[set].into()];
        program.push(Kind::Accumulate, first_slot + changed, terms.iter().copied())?;
    }
    Ok(())
}

/// Reusable for any number of blocks, one at a time.
pub(super) struct Generator {
    /// Generator rows that are not kept with the plan.
    traced: Buffer<u64>,
    /// For each input, the outputs that sum it.
    sets: Buffer<u64>,
    sorted: Buffer<u16>,
}

impl Generator {
    pub fn new(account: &Account) -> Self {
        Self {
            traced: Buffer::new(account),
            sets: Buffer::new(account),
            sorted: Buffer::new(account),
        }
    }

    /// Drafts `count` repair symbols from `first_esi`, from source symbols in their own slots.
    pub fn encode(
        &mut self,
        plan: &Plan,
        first_esi: u16,
        count: usize,
        draft: &mut Draft,
    ) -> Result<()> {
        let k = plan.params().k;
        plan.trace((0..count as u16).map(|index| first_esi + index), &mut self.traced)?;
        draft.slots = k;
        finish(&self.traced[..k], 0..count as u16, count, draft, &mut self.sorted)
    }

    /// Returns the rank deficit, and if that is zero drafts the recovery. There must be at most
    /// 64 lost symbols and 64 repair symbols.
    pub fn decode(&mut self, plan: &Plan, received: &Received, draft: &mut Draft) -> Result<usize> {
        let Received { k, source, lost, .. } = *received;
        let are_rows_kept = received.are_rows_kept();
        let rows = if are_rows_kept {
            plan.first_generator_rows()?
        } else {
            plan.trace(received.repair_esis(), &mut self.traced)?;
            &self.traced
        };
        let bits = received
            .repair_esis()
            .enumerate()
            .map(|(index, esi)| (esi, if are_rows_kept { usize::from(esi) - k } else { index }));
        let held = bits.clone().fold(0, |held, (_, bit)| held | 1 << bit);
        let lost_esis = source.absent(0..k);
        let inverse = Inverse::new(lost_esis.clone().map(|esi| rows[esi] & held));
        if inverse.rank < lost {
            return Ok(lost - inverse.rank);
        }

        draft.inputs.renew(k)?;
        self.sets.renew(k)?;
        let mut add_input = |position: u16, set: u64| {
            if set != 0 {
                draft.inputs.push(Move { position, slot: self.sets.len() as u16 });
                self.sets.push(set);
            }
        };
        let tables = inverse.tables();
        source.members().for_each(|esi| add_input(esi as u16, tables.outputs_of(rows[esi])));
        bits.for_each(|(esi, bit)| add_input(esi, tables.outputs_of(1 << bit)));
        draft.slots = self.sets.len();
        finish(&self.sets, lost_esis.map(|esi| esi as u16), lost, draft, &mut self.sorted)?;
        Ok(0)
    }
}

/// Drafts the sums of `count` outputs, which go to `positions`.
fn finish(
    sets: &[u64],
    positions: impl Iterator<Item = u16>,
    count: usize,
    draft: &mut Draft,
    sorted: &mut Buffer<u16>,
) -> Result<()> {
    let first_slot = draft.take_slots(count);
    draft.outputs.renew(count, count)?;
    let records = draft.outputs.push_blank(Kind::Assign, 1, count)?.chunks_exact_mut(2);
    for ((record, position), slot) in records.zip(positions).zip(first_slot..) {
        record.copy_from_slice(&[position, slot]);
    }
    let (group, _) = cheapest_group(sets.len(), count);
    let groups = count.div_ceil(group);
    draft.program.renew(count + (groups << group), groups * sets.len())?;
    for first in (0..count).step_by(group) {
        let (sets, outputs) =
            (sets.iter().map(|set| (set >> first) as u8), group.min(count - first));
        push_dense_sums(&mut draft.program, sets, outputs, first_slot + first as u16, sorted)?;
    }
    draft.program.seal();
    Ok(())
}

/// Gauss-Jordan elimination on the lost symbols' columns, each a word with a bit for each row.
struct Inverse {
    rank: usize,
    /// The rows that are used.
    pivots: u64,
    /// For each of them, the sum of columns that is one there and zero in the others, and which
    /// columns those are. That is also which lost symbols sum the row's syndrome.
    sums: [(u64, u64); MAX_GENERATOR_ROWS],
}

impl Inverse {
    #[inline]
    fn new(columns: impl Iterator<Item = u64>) -> Self {
        let mut inverse = Self { rank: 0, pivots: 0, sums: [(0, 0); MAX_GENERATOR_ROWS] };
        for (index, column) in columns.enumerate() {
            let known = bits_of(column & inverse.pivots).map(|row| inverse.sums[row]);
            let (sum, parts) = known.fold((column, 1 << index), |(a, b), (c, d)| (a ^ c, b ^ d));
            let Some(row) = bits_of(sum).next() else { continue };
            for other in bits_of(inverse.pivots) {
                let (other_sum, other_parts) = &mut inverse.sums[other];
                let if_set = (*other_sum >> row & 1).wrapping_neg();
                (*other_sum, *other_parts) =
                    (*other_sum ^ sum & if_set, *other_parts ^ parts & if_set);
            }
            inverse.sums[row] = (sum, parts);
            inverse.pivots |= 1 << row;
            inverse.rank += 1;
        }
        inverse
    }

    #[inline]
    fn tables(&self) -> NibbleTables {
        let used = (u64::BITS - self.pivots.leading_zeros()).div_ceil(4) as usize;
        let mut tables = NibbleTables { used, outputs: [[0; 16]; 16] };
        for (table, sums) in tables.outputs[..used].iter_mut().zip(self.sums.chunks_exact(4)) {
            for nibble in 1..16usize {
                table[nibble] =
                    table[nibble & (nibble - 1)] ^ sums[nibble.trailing_zeros() as usize].1;
            }
        }
        tables
    }
}

/// For each four rows, the lost symbols that sum what each subset of them sums.
struct NibbleTables {
    used: usize,
    outputs: [[u64; 16]; 16],
}

impl NibbleTables {
    #[inline]
    fn outputs_of(&self, rows: u64) -> u64 {
        let tables = self.outputs[..self.used].iter().zip((0..).step_by(4));
        tables.fold(0, |outputs, (table, shift)| outputs ^ table[(rows >> shift & 15) as usize])
    }
}

#[inline]
fn bits_of(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        bit
    })
}
