//! Which of a block's repair symbols a recovery by generator rows looks at.

use core::iter;

use super::inverse::RowSet;
use super::rows::{MAX_GENERATOR_ROWS, PLANE_ROWS};
use crate::solver::received::{Displaced, Received};

/// The rows beyond the number of lost symbols with which the rank is almost sure to be full.
pub(crate) const SPARE_ROWS: usize = 10;

/// The first few of a block's repair symbols, and where their rows are to be found.
#[derive(Clone, Copy)]
pub(crate) struct Selection<'a> {
    pub repair: &'a [Displaced],
    /// The first of the plan's planes that has any of the rows, if those planes have them all.
    pub first_kept_plane: Option<usize>,
    /// The planes that the rows take.
    pub planes: usize,
    k: usize,
}

impl<'a> Selection<'a> {
    /// Enough symbols, and any others that cost no further plane. `None` if enough are too many.
    #[inline]
    pub fn new(received: &Received<'a>) -> Option<Self> {
        let Received { k, lost, repair, .. } = *received;
        let enough = repair.len().min(lost + SPARE_ROWS);
        if enough > MAX_GENERATOR_ROWS || enough < lost.max(1) {
            return None;
        }
        let plane_of = |symbol: &Displaced| (usize::from(symbol.esi) - k) / PLANE_ROWS;
        let first_plane = plane_of(&repair[0]);
        let last_plane = plane_of(&repair[enough - 1]);
        if last_plane * PLANE_ROWS >= MAX_GENERATOR_ROWS {
            let planes = enough.div_ceil(PLANE_ROWS);
            let repair = &repair[..repair.len().min(planes * PLANE_ROWS)];
            return Some(Self { repair, first_kept_plane: None, planes, k });
        }
        let others = repair[enough..].iter().take_while(|symbol| plane_of(symbol) == last_plane);
        Some(Self {
            repair: &repair[..enough + others.count()],
            first_kept_plane: Some(first_plane),
            planes: last_plane + 1 - first_plane,
            k,
        })
    }

    /// The symbols' rows.
    #[inline]
    pub(super) fn rows(&self) -> RowSet {
        let mut rows = RowSet::default();
        let mut numbers = (0..self.repair.len()).map(|index| self.row_of(index)).peekable();
        for (word, end) in rows[..self.planes].iter_mut().zip((PLANE_ROWS..).step_by(PLANE_ROWS)) {
            let in_plane = iter::from_fn(|| numbers.next_if(|&row| row < end));
            *word = in_plane.fold(0, |word, row| word | 1 << (row % PLANE_ROWS));
        }
        rows
    }

    /// The number of a symbol's row among those of the planes. A kept row's follows from its ESI,
    /// and a traced one's from its place in the list.
    #[inline]
    pub(super) fn row_of(&self, index: usize) -> usize {
        match self.first_kept_plane {
            Some(plane) => usize::from(self.repair[index].esi) - self.k - plane * PLANE_ROWS,
            None => index,
        }
    }
}
