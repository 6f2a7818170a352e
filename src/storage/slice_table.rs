//! Memory for a list of a caller's slices, which is kept from call to call although they are not.

use core::mem::needs_drop;
use core::slice;

use super::{Account, Buffer};
use crate::Error;

/// What a slice is laid out as.
type Entry = [usize; 2];

pub(crate) struct SliceTable {
    /// Always empty: a list lives in its spare room.
    entries: Buffer<Entry>,
}

impl SliceTable {
    pub fn new(account: &Account) -> Self {
        Self { entries: Buffer::new(account) }
    }

    /// Lists the slices, or stops at the first error among them.
    #[inline]
    pub fn list<T, E: From<Error>>(
        &mut self,
        most: usize,
        slices: impl Iterator<Item = Result<T, E>>,
    ) -> Result<&[T], E> {
        const { assert!(size_of::<T>() == size_of::<Entry>() && !needs_drop::<T>()) };
        const { assert!(align_of::<T>() <= align_of::<Entry>()) };
        self.entries.renew(most)?;
        let room = &mut self.entries.spare_capacity_mut()[..most];
        let mut len = 0;
        for (entry, slice) in room.iter_mut().zip(slices) {
            // SAFETY: an entry has the size and the alignment for a `T`.
            unsafe { entry.as_mut_ptr().cast::<T>().write(slice?) };
            len += 1;
        }
        // SAFETY: `len` entries were just written, and they are borrowed together with `self`.
        Ok(unsafe { slice::from_raw_parts(room.as_ptr().cast(), len) })
    }
}
