//! Drafts schedules in which each output is a plain sum of inputs.
//!
//! Takes generator rows, and for a decoder the ESIs that arrived. Returns a draft that reads the
//! symbols where they lie.

use core::ops::Range;

use super::gather::{draft_gather, reserve_gather};
use super::inverse::Inverse;
use super::rows::{GeneratorRows, MAX_GENERATOR_ROWS, MAX_PLANES, PLANE_ROWS};
use super::selection::Selection;
use crate::Result;
use crate::schedule::{Kind, Placement};
use crate::solver::draft::Draft;
use crate::solver::method::Summing;
use crate::solver::received::Received;
use crate::storage::{Account, Buffer};

/// Reusable for any number of blocks, one at a time.
pub(crate) struct Generator {
    /// Planes of generator rows that are not kept with the plan. Most blocks need none, and even an
    /// empty buffer takes a small decoder's time.
    traced: [Option<Buffer<u64>>; MAX_PLANES],
    inverse: Inverse,
}

impl Generator {
    pub fn new(account: &Account) -> Self {
        Self { traced: Default::default(), inverse: Inverse::new(account) }
    }

    /// Drafts no more repair symbols than `summing` can take. The inputs are the source symbols.
    pub fn encode(
        &mut self,
        rows: GeneratorRows,
        esis: Range<u32>,
        summing: Summing,
        draft: &mut Draft,
    ) -> Result<()> {
        let k = rows.k();
        draft.dense.reset(k, esis.len())?;
        for (index, first) in esis.clone().step_by(PLANE_ROWS).enumerate() {
            let end = esis.end.min(first + PLANE_ROWS as u32);
            let plane = draft.dense.plane_mut(index);
            if end as usize <= k + MAX_GENERATOR_ROWS {
                copy_kept_rows(rows, first as usize - k..end as usize - k, plane)?;
            } else {
                let traced =
                    self.traced[0].get_or_insert_with(|| Buffer::new(draft.inputs.account()));
                rows.trace((first..end).map(|esi| esi as u16), traced)?;
                plane.copy_from_slice(traced);
            }
        }
        finish(esis.map(|esi| esi as u16), summing, draft)
    }

    /// Returns the rank deficit of the selected symbols, and if that is zero drafts the recovery.
    /// No more symbols may be lost than `summing` can take.
    #[inline]
    pub fn decode(
        &mut self,
        rows: GeneratorRows,
        received: &Received,
        selection: &Selection,
        summing: Summing,
        draft: &mut Draft,
    ) -> Result<usize> {
        let Received { k, source, lost, .. } = *received;
        let Self { traced, inverse } = self;
        let mut planes = [&[][..]; MAX_PLANES];
        let planes = &mut planes[..selection.planes];
        for (index, (plane, traced)) in planes.iter_mut().zip(traced).enumerate() {
            *plane = match selection.first_kept_plane {
                Some(first) => rows.kept_plane(first + index)?,
                None => {
                    let symbols = selection.repair.iter().skip(index * PLANE_ROWS).take(PLANE_ROWS);
                    let traced = traced.get_or_insert_with(|| Buffer::new(draft.inputs.account()));
                    rows.trace(symbols.map(|symbol| symbol.esi), traced)?;
                    traced
                }
            };
        }
        let mut lost_esis = [0; MAX_GENERATOR_ROWS];
        let lost_esis = &mut lost_esis[..lost];
        source.list_absent(lost_esis);
        let rank = inverse.invert(planes, &selection.rows(), lost_esis)?;
        if rank < lost {
            return Ok(lost - rank);
        }

        // The inputs are the source symbols, with a repair symbol in the place of each lost one.
        draft.dense.reset(k, lost)?;
        if lost < k {
            inverse.multiply(planes, &mut draft.dense);
        }
        draft.inputs.collect(k, (0..k as u16).map(|esi| Placement { position: esi, slot: esi }))?;
        for plane in 0..draft.dense.planes() {
            let sets = draft.dense.plane_mut(plane);
            let used = selection.repair.iter().enumerate().filter_map(|(index, symbol)| {
                Some((symbol, inverse.of_row(selection.row_of(index), plane)?))
            });
            for (&place, (symbol, set)) in lost_esis.iter().zip(used) {
                draft.inputs[usize::from(place)].position = symbol.esi;
                sets[usize::from(place)] = set;
            }
        }
        finish(lost_esis.iter().copied(), summing, draft)?;
        Ok(0)
    }
}

/// Fills `plane` with at most 64 of the kept rows, which may lie in two of the kept planes.
fn copy_kept_rows(rows: GeneratorRows, wanted: Range<usize>, plane: &mut [u64]) -> Result<()> {
    let index = wanted.start / PLANE_ROWS;
    let skipped = wanted.start % PLANE_ROWS;
    plane.iter_mut().zip(rows.kept_plane(index)?).for_each(|(word, kept)| *word = kept >> skipped);
    if skipped + wanted.len() > PLANE_ROWS {
        for (word, kept) in plane.iter_mut().zip(rows.kept_plane(index + 1)?) {
            *word |= kept << (PLANE_ROWS - skipped);
        }
    }
    Ok(())
}

/// Empties a draft, and makes room for gathering `outputs` sums.
pub(crate) fn reserve_sums(inputs: usize, outputs: usize, draft: &mut Draft) -> Result<()> {
    reserve_gather(inputs, outputs, &mut draft.program)?;
    draft.outputs.reserve(outputs, outputs)
}

/// Completes a draft that has its dense sums, whose outputs go to `positions`.
#[inline]
fn finish(positions: impl Iterator<Item = u16>, summing: Summing, draft: &mut Draft) -> Result<()> {
    let count = draft.dense.outputs();
    draft.slots = count;
    draft.outputs.reserve(count, count)?;
    let records = draft.outputs.push_blank(Kind::Assign, 1, count)?.chunks_exact_mut(2);
    for ((record, position), slot) in records.zip(positions).zip(0..) {
        record.copy_from_slice(&[position, slot]);
    }
    match summing {
        Summing::Gather => draft_gather(&draft.dense, &mut draft.program),
        Summing::Product => Ok(()),
    }
}
