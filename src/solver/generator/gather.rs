//! Drafts dense sums as a program of XORs, for a CPU that cannot multiply.

use core::ops::Range;

use crate::Result;
use crate::schedule::{DenseSums, Kind, Program};
use crate::solver::costs::{MAX_GROUP, cheapest_group};

/// Empties a program, and makes room for `outputs` sums. Returns how many of them share a pass.
#[inline]
pub(super) fn reserve_gather(
    inputs: usize,
    outputs: usize,
    program: &mut Program,
) -> Result<usize> {
    let group = cheapest_group(inputs, outputs).size;
    let groups = outputs.div_ceil(group);
    program.reserve(groups << group, groups * inputs)?;
    Ok(group)
}

/// Drafts sums that take one plane. Each output goes to the slot with its own number.
#[inline]
pub(super) fn draft_gather(sums: &DenseSums, program: &mut Program) -> Result<()> {
    let count = sums.outputs();
    let group = reserve_gather(sums.inputs(), count, program)?;
    for first in (0..count).step_by(group) {
        push_dense_sums(program, sums.plane(0), first..count.min(first + group))?;
    }
    Ok(())
}

/// Adds to `program` the sums that make a few outputs, each in the slot with its own number.
///
/// An input's *set* is the outputs that sum it. The inputs are sorted by their sets, in the order of
/// a Gray code. Neighbouring sets then differ in one output, so one running sum serves them all, and
/// is added to that output in between.
fn push_dense_sums(program: &mut Program, sets: &[u64], outputs: Range<usize>) -> Result<()> {
    let mask = (1 << outputs.len()) - 1;
    let sets = sets.iter().map(|set| usize::from((set >> outputs.start) as u8) & mask);
    let mut counts = [0u16; 1 << MAX_GROUP];
    sets.clone().for_each(|set| counts[set] += 1);
    // Inputs that no output sums are left out.
    counts[0] = 0;

    // For each set, where its next input goes among this group's entries.
    let mut places = counts;
    let start = program.len();
    let mut written_outputs = 0u8;
    // A program's running sum starts as zero, and its first step would have nothing to add.
    for step in usize::from(start == 0)..=mask {
        let set = step ^ (step >> 1);
        // The last step leads back to the empty set.
        let changed = ((step + 1).trailing_zeros() as usize).min(outputs.len() - 1);
        let kind = if written_outputs >> changed & 1 == 0 { Kind::Scan } else { Kind::Accumulate };
        written_outputs |= 1 << changed;
        places[set] = (program.len() + 1 - start) as u16;
        program.push_blank(kind, counts[set].into(), 1)?[0] = (outputs.start + changed) as u16;
    }

    // The terms that are left out all go to the first entry, which is then put back. A branch would
    // be hard to predict.
    let entries = program.entries_from(start);
    let first_entry = entries[0];
    places[0] = 0;
    for (set, input) in sets.zip(0..) {
        entries[usize::from(places[set])] = input;
        places[set] += u16::from(set != 0);
    }
    entries[0] = first_entry;
    Ok(())
}
