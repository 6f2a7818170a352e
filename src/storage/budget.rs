//! Fallible, counted growth for vectors.
//!
//! `Vec` aborts the process when it cannot grow, so every vector in the crate gets its capacity
//! here and is then filled within it.

use crate::{Error, Result};

/// Vectors double up to this size, and grow by an eighth beyond it.
const DOUBLING_BYTES: usize = 4096;

/// The bytes that one owner holds, and the most that it may.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub used: usize,
    pub limit: usize,
}

impl Default for Budget {
    fn default() -> Self {
        Self { used: 0, limit: usize::MAX }
    }
}

impl Budget {
    /// Counts `bytes` as held if they are within the limit and `allocate` succeeds.
    pub fn spend<T>(&mut self, bytes: usize, allocate: impl FnOnce() -> Result<T>) -> Result<T> {
        let used = self.used.saturating_add(bytes);
        if used > self.limit {
            return Err(Error::MemoryLimit);
        }
        let value = allocate()?;
        self.used = used;
        Ok(value)
    }

    /// Grows `vec` to exactly `capacity`, unless it has that already.
    #[inline]
    pub fn reserve<T>(&mut self, vec: &mut Vec<T>, capacity: usize) -> Result<()> {
        if capacity <= vec.capacity() {
            return Ok(());
        }
        self.grow(vec, capacity)
    }

    /// Makes room for `more` elements, and some to spare: the sizes that a decoder needs vary
    /// a little with the loss pattern, and the next block should not have to allocate.
    #[inline]
    pub fn make_room<T>(&mut self, vec: &mut Vec<T>, more: usize) -> Result<()> {
        if more <= vec.capacity() - vec.len() {
            return Ok(());
        }
        let needed = vec.len() + more;
        let doubled = (2 * vec.len()).min(DOUBLING_BYTES / size_of::<T>());
        self.grow(vec, doubled.max(needed + needed / 8) + 16)
    }

    #[inline]
    pub fn push<T>(&mut self, vec: &mut Vec<T>, value: T) -> Result<()> {
        self.make_room(vec, 1)?;
        vec.push(value);
        Ok(())
    }

    /// Empties `vec`, and makes room for `len` elements.
    pub fn renew<T>(&mut self, vec: &mut Vec<T>, len: usize) -> Result<()> {
        vec.clear();
        if len > vec.capacity() {
            // Growing would copy the old contents, and hold both sizes at once.
            self.free(vec);
        }
        self.make_room(vec, len)
    }

    /// Makes `vec` hold `len` copies of `value`.
    pub fn fill<T: Clone>(&mut self, vec: &mut Vec<T>, len: usize, value: T) -> Result<()> {
        self.renew(vec, len)?;
        vec.resize(len, value);
        Ok(())
    }

    pub fn free<T>(&mut self, vec: &mut Vec<T>) {
        self.used -= vec.capacity() * size_of::<T>();
        *vec = Vec::new();
    }

    #[inline(never)]
    fn grow<T>(&mut self, vec: &mut Vec<T>, capacity: usize) -> Result<()> {
        let bytes = (capacity - vec.capacity()).saturating_mul(size_of::<T>());
        self.spend(bytes, || {
            vec.try_reserve_exact(capacity - vec.len()).map_err(|_| Error::OutOfMemory)
        })
    }
}
