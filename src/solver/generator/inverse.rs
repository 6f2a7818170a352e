//! The inverse of the lost symbols' part of some generator rows.
//!
//! A row says that a repair symbol, plus the source symbols of that row which arrived, is the sum
//! of those that were lost. Call that sum the row's *syndrome*. This takes the lost symbols' columns,
//! each with a bit for each row, and returns for each row which lost symbols sum its syndrome.
//!
//! It is Gauss-Jordan elimination on the columns. Each row that raises the rank picks a column, its
//! *pivot*, which is added to the others until it alone has a one there. A large matrix has four
//! rows cleared at a time, through a table of the sums of their pivots: the Four Russians' method.

use core::array;
use core::ops::BitXor;

use super::rows::{MAX_GENERATOR_ROWS, MAX_PLANES, PLANE_ROWS};
use crate::Result;
use crate::schedule::DenseSums;
use crate::storage::{Account, Buffer};

/// With fewer lost symbols, making the tables takes longer than they save.
const MIN_SUMS_FOR_TABLES: usize = 20;
const ROWS_AT_ONCE: usize = 4;
/// A *pattern* is what a sum has in the rows that are being cleared.
const PATTERNS: usize = 1 << ROWS_AT_ONCE;
/// The fewest inputs for which `multiply` looks up eight rows at a time rather than four.
const MIN_INPUTS_FOR_BYTES: usize = 256;

/// A bit for each row.
pub(super) type RowSet = [u64; MAX_PLANES];

/// 64 of a sum's rows, and which of 64 columns are in it. They share a vector register.
#[derive(Clone, Copy, Default)]
struct Part {
    rows: u64,
    columns: u64,
}

impl Part {
    /// Adds a row's pivot, if it has a one in that row. A branch would be a coin toss.
    #[inline]
    fn clear_row(&mut self, row: u8, pivot: &Self) {
        let ones_if_set = (self.rows >> row & 1).wrapping_neg();
        self.rows ^= pivot.rows & ones_if_set;
        self.columns ^= pivot.columns & ones_if_set;
    }
}

impl BitXor for Part {
    type Output = Self;

    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        Self { rows: self.rows ^ other.rows, columns: self.columns ^ other.columns }
    }
}

/// The elimination has a *sum* of columns for each lost symbol, which starts as that symbol's own
/// column. At full rank, the columns in a row's pivot are the lost symbols that sum the row's
/// syndrome.
pub(super) struct Inverse {
    /// Planes with a part of each sum.
    parts: Buffer<Part>,
    sums: usize,
    /// The rows that have a pivot, and the sum that is each one's.
    used_rows: RowSet,
    pivots: [u8; MAX_GENERATOR_ROWS],
}

impl Inverse {
    pub fn new(account: &Account) -> Self {
        Self {
            parts: Buffer::new(account),
            sums: 0,
            used_rows: [0; MAX_PLANES],
            pivots: [0; MAX_GENERATOR_ROWS],
        }
    }

    /// Takes the `held` rows of some planes, and returns their rank in the columns of the `lost` ESIs,
    /// which must be no more than those rows.
    #[inline]
    pub fn invert(&mut self, planes: &[&[u64]], held: &RowSet, lost: &[u16]) -> Result<usize> {
        let sums = lost.len();
        self.sums = sums;
        self.used_rows = [0; MAX_PLANES];
        self.parts.renew(sums * planes.len())?;
        if let ([plane], ..MIN_SUMS_FOR_TABLES) = (planes, sums) {
            let columns = lost.iter().map(|&esi| plane[usize::from(esi)] & held[0]);
            return Ok(self.eliminate_singly(columns));
        }
        for (index, (plane, held)) in planes.iter().zip(held).enumerate() {
            self.parts.extend(lost.iter().enumerate().map(|(sum, &esi)| Part {
                rows: plane[usize::from(esi)] & held,
                columns: u64::from(sum / 64 == index) << (sum % 64),
            }));
        }
        Ok(self.eliminate_by_tables(held))
    }

    /// Takes the columns of one plane, and returns their rank. It keeps only the pivots.
    #[inline]
    fn eliminate_singly(&mut self, columns: impl Iterator<Item = u64>) -> usize {
        let mut pivot_rows = [0; MIN_SUMS_FOR_TABLES];
        let mut used_rows = 0;
        for (index, rows) in columns.enumerate() {
            let mut new = Part { rows, columns: 1 << index };
            self.parts.iter().zip(&pivot_rows).for_each(|(pivot, &row)| new.clear_row(row, pivot));
            if new.rows == 0 {
                continue;
            }
            let row = new.rows.trailing_zeros() as u8;
            self.parts.iter_mut().for_each(|pivot| pivot.clear_row(row, &new));
            used_rows |= 1 << row;
            pivot_rows[self.parts.len()] = row;
            self.pivots[usize::from(row)] = self.parts.len() as u8;
            self.parts.push(new);
        }
        self.used_rows[0] = used_rows;
        self.parts.len()
    }

    /// Returns the rank.
    #[inline(never)]
    fn eliminate_by_tables(&mut self, held: &RowSet) -> usize {
        let sums = self.sums;
        // The sums that are not yet pivots.
        let mut free: [_; MAX_GENERATOR_ROWS] = array::from_fn(|sum| sum as u8);
        let mut free = &mut free[..sums];
        let mut patterns = [0; MAX_GENERATOR_ROWS];
        for (plane, mut rows_left) in held.iter().copied().enumerate() {
            while rows_left != 0 && !free.is_empty() {
                let first = rows_left.trailing_zeros() as usize;
                let pivots = self.clear_rows(plane, first, free, &mut patterns[..sums]);
                free = &mut free[pivots..];
                rows_left &= u64::MAX << ROWS_AT_ONCE << first;
            }
        }
        sums - free.len()
    }

    /// Clears four rows of a plane, from row `first` on. It moves their pivots to the front of
    /// `free`, and returns how many there are. `patterns` is memory, with an entry for each sum.
    fn clear_rows(
        &mut self,
        plane: usize,
        first: usize,
        free: &mut [u8],
        patterns: &mut [u8],
    ) -> usize {
        for (pattern, part) in patterns.iter_mut().zip(&self.parts[plane * self.sums..]) {
            *pattern = (part.rows >> first) as u8 % PATTERNS as u8;
        }
        let mut basis = Basis::EMPTY;
        let mut pivot_rows = [0; ROWS_AT_ONCE];
        for place in 0..free.len() {
            let count = basis.len;
            let Some(row) = basis.add(patterns[usize::from(free[place])].into()) else { continue };
            free.swap(count, place);
            pivot_rows[count] = row;
            self.used_rows[plane] |= 1 << (first + row);
            self.pivots[plane * PLANE_ROWS + first + row] = free[count];
            if basis.len == ROWS_AT_ONCE {
                break;
            }
        }
        let pivots = &free[..basis.len];

        let mut rest = &mut *self.parts;
        while let Some((parts, later)) = rest.split_at_mut_checked(patterns.len()) {
            let mut old_pivots = [Part::default(); ROWS_AT_ONCE];
            for (old, &sum) in old_pivots.iter_mut().zip(pivots) {
                *old = parts[usize::from(sum)];
            }
            let mut table = [Part::default(); PATTERNS];
            fill_with_sums(&mut table, old_pivots.into_iter());
            // For each row, the sum of pivots that has a one there and in no other pivot's row.
            let new_pivots: [_; ROWS_AT_ONCE] = array::from_fn(|row| table[basis.subset_for(row)]);
            fill_with_sums(&mut table, new_pivots.into_iter());
            for (part, &pattern) in parts.iter_mut().zip(&*patterns) {
                *part = *part ^ table[usize::from(pattern) % PATTERNS];
            }
            for (&sum, row) in pivots.iter().zip(pivot_rows) {
                parts[usize::from(sum)] = new_pivots[row];
            }
            rest = later;
        }
        basis.len
    }

    /// The lost symbols, of one plane, that sum a row's syndrome, if the row is used.
    #[inline]
    pub fn of_row(&self, row: usize, plane: usize) -> Option<u64> {
        let is_used = self.used_rows[row / PLANE_ROWS] >> (row % PLANE_ROWS) & 1 == 1;
        is_used.then(|| self.parts[plane * self.sums + usize::from(self.pivots[row])].columns)
    }

    /// Takes the planes that were inverted, and has each lost symbol sum the source symbols that are
    /// in its syndromes.
    #[inline]
    pub fn multiply(&self, planes: &[&[u64]], sums: &mut DenseSums) {
        for output_plane in 0..sums.planes() {
            let sets = sums.plane_mut(output_plane);
            for (index, plane) in planes.iter().enumerate() {
                let add = match self.sums {
                    17.. if sets.len() >= MIN_INPUTS_FOR_BYTES => Self::add_lookups::<256, 4>,
                    9.. => Self::add_lookups::<16, 4>,
                    _ => Self::add_lookups::<16, 1>,
                };
                add(self, index, plane, output_plane, sets);
            }
        }
    }

    /// Adds to each input's set those of the rows of one plane that sum the input. Each pass takes
    /// `TABLES` runs of rows, with a table of `ENTRIES` for the subsets of each.
    #[inline(never)]
    fn add_lookups<const ENTRIES: usize, const TABLES: usize>(
        &self,
        plane_index: usize,
        plane: &[u64],
        output_plane: usize,
        sets: &mut [u64],
    ) {
        let bits = ENTRIES.ilog2() as usize;
        let pivots = &self.pivots[plane_index * PLANE_ROWS..][..PLANE_ROWS];
        let parts = &self.parts[output_plane * self.sums..];
        let mut tables = [[0; ENTRIES]; TABLES];
        let mut rows_left = self.used_rows[plane_index];
        while rows_left != 0 {
            let first = rows_left.trailing_zeros() as usize;
            let rows = rows_left >> first;
            let set_of = |offset: usize| match rows >> offset & 1 {
                1 => parts[usize::from(pivots[(first + offset) % PLANE_ROWS])].columns,
                _ => 0,
            };
            for (index, table) in tables.iter_mut().enumerate() {
                fill_with_sums(table, (index * bits..(index + 1) * bits).map(set_of));
            }
            for (set, column) in sets.iter_mut().zip(plane) {
                let rows = column >> first;
                for (index, table) in tables.iter().enumerate() {
                    *set ^= table[(rows >> (index * bits)) as usize % ENTRIES];
                }
            }
            rows_left &= u64::MAX << (TABLES * bits) << first;
        }
    }
}

/// The pivots of four rows. Both words are tables, with four bits for each pattern.
struct Basis {
    len: usize,
    /// The subset of the pivots that clears the pattern's ones in their rows.
    subsets: u64,
    /// The pattern that is left when that subset has been added.
    remainders: u64,
}

impl Basis {
    const EMPTY: Self = Self { len: 0, subsets: 0, remainders: 0xFEDC_BA98_7654_3210 };
    const LOWEST_BIT_OF_EACH: u64 = 0x1111_1111_1111_1111;

    /// Makes a sum the next pivot and returns its row, unless the others give its pattern.
    #[inline]
    fn add(&mut self, pattern: usize) -> Option<usize> {
        let remainder = Self::entry(self.remainders, pattern);
        if remainder == 0 {
            return None;
        }
        let row = remainder.trailing_zeros();
        let subset = Self::entry(self.subsets, pattern) | 1 << self.len;
        let patterns_with_row = self.remainders >> row & Self::LOWEST_BIT_OF_EACH;
        self.remainders ^= patterns_with_row * remainder;
        self.subsets ^= patterns_with_row * subset;
        self.len += 1;
        Some(row as usize)
    }

    /// The subset of the pivots that clears a row alone. It is empty if the row has no pivot.
    #[inline]
    fn subset_for(&self, row: usize) -> usize {
        Self::entry(self.subsets, 1 << row) as usize
    }

    #[inline]
    fn entry(table: u64, pattern: usize) -> u64 {
        table >> (ROWS_AT_ONCE * pattern) & 0xF
    }
}

/// Makes entry i the sum of the terms whose bits are set in i. Entry 0 must be zero.
#[inline(always)]
fn fill_with_sums<T: Copy + BitXor<Output = T>>(table: &mut [T], terms: impl Iterator<Item = T>) {
    for (index, term) in terms.enumerate() {
        let (without, with) = table.split_at_mut(1 << index);
        with.iter_mut().zip(without).for_each(|(with, without)| *with = *without ^ term);
    }
}
