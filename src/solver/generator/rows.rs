//! Which source symbols each repair symbol sums.
//!
//! Takes K's solved substitution and up to 64 ESIs, and returns their rows as a *plane*: a word for
//! each source symbol, with a bit for each ESI. A repair symbol is a known sum of slots as the
//! substitution leaves them. Following its sums backwards, from each target to its terms, turns that
//! into a sum of the slots as they were loaded, which are the source symbols.

use crate::Result;
use crate::schedule::{MAX_DENSE_OUTPUTS, PLANE_OUTPUTS};
use crate::solver::substitution::{MAX_WORDS, Solved};
use crate::storage::{Account, Buffer, OnceBox, ones};

/// The generator rows in a plane.
pub(crate) const PLANE_ROWS: usize = PLANE_OUTPUTS;
/// The most symbols that generator rows can make or use at once. A plan keeps the rows of as many
/// of the first repair symbols.
pub(crate) const MAX_GENERATOR_ROWS: usize = MAX_DENSE_OUTPUTS;
pub(super) const MAX_PLANES: usize = MAX_GENERATOR_ROWS / PLANE_ROWS;

/// Where a plan keeps each plane once it is made.
pub(crate) struct KeptPlanes {
    planes: [OnceBox<Buffer<u64>>; MAX_PLANES],
    /// A function that is called with K whenever a plane has been added.
    on_growth: fn(usize),
}

impl KeptPlanes {
    pub fn new(on_growth: fn(usize)) -> Self {
        Self { planes: core::array::from_fn(|_| OnceBox::new()), on_growth }
    }

    pub fn heap_bytes(&self) -> usize {
        let planes = self.planes.iter().filter_map(OnceBox::get);
        planes.map(|plane| size_of_val(plane) + plane.heap_bytes()).sum()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct GeneratorRows<'a> {
    pub(in crate::solver) solved: Solved<'a>,
    pub(in crate::solver) kept: &'a KeptPlanes,
}

impl<'a> GeneratorRows<'a> {
    #[inline]
    pub fn k(self) -> usize {
        self.solved.substitution.params.k
    }

    /// The rows of the 64 repair symbols from ESI K + 64 · `index`, for an index below `MAX_PLANES`.
    #[inline]
    pub fn kept_plane(self, index: usize) -> Result<&'a [u64]> {
        self.kept.planes[index].get().map_or_else(|| self.keep_plane(index), |plane| Ok(plane))
    }

    /// Threads that race here each trace the rows, so that none waits for another.
    #[cold]
    fn keep_plane(self, index: usize) -> Result<&'a [u64]> {
        let first_esi = self.k() + index * PLANE_ROWS;
        let slots = self.solved.substitution.slots();
        let mut plane = Buffer::with_capacity(&Account::UNCOUNTED, slots)?;
        self.trace(first_esi as u16..(first_esi + PLANE_ROWS) as u16, &mut plane)?;
        let plane = self.kept.planes[index].set(plane)?;
        (self.kept.on_growth)(self.k());
        Ok(plane)
    }

    /// Makes `plane` the rows of at most 64 `esis`.
    pub fn trace(&self, esis: impl Iterator<Item = u16>, plane: &mut Buffer<u64>) -> Result<()> {
        let Solved { substitution, rank, residual_slots } = self.solved;
        plane.refill(substitution.slots(), 0)?;
        let words = rank.masks.words();
        for (esi, bit) in esis.zip(0..) {
            let mut unknowns = [0; MAX_WORDS];
            let slots = rank.slots_of(esi).map(usize::from);
            rank.masks
                .add_rows(slots.inspect(|&slot| plane[slot] ^= 1 << bit), &mut unknowns[..words]);
            let mut residuals = [0; MAX_WORDS];
            rank.dense.reduce(&unknowns[..words], &mut residuals[..words]);
            for residual in ones(residuals.into_iter()) {
                plane[usize::from(residual_slots[residual])] ^= 1 << bit;
            }
        }
        substitution.programs().into_iter().rev().for_each(|program| program.trace_back(plane));
        plane.resize(self.k(), 0);
        Ok(())
    }
}
