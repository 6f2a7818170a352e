//! From C's pointers and lengths to checked Rust values. No pointer needs to be aligned.
//!
//! C may pass output and lent buffers that it never initialised, and we make byte slices of them.
//! Rust's rules do not promise that this is sound. We *assume* that it is, because the memory comes
//! from foreign code that this compiler never sees, so that each byte has some fixed value to Rust.
//! The assumption needs the libraries to carry no bitcode for a linker to optimise across, and
//! `cmake/HideSymbols.cmake` removes any. No such value reaches a branch, an address or a result,
//! which valgrind confirms on the C harness: outputs are only written, and a gap's bytes only ride
//! along in the unused part of a slot.

use core::ops::Range;
use core::ptr::NonNull;
use core::slice;

use super::status::{
    RAPTOR_ERR_BUFFER_TOO_SMALL, RAPTOR_ERR_NULL_POINTER, RAPTOR_ERR_OVERLAP,
    RAPTOR_ERR_SIZE_OVERFLOW, Refusal, Reply,
};
use crate::storage::LentBuffer;

/// Checks that `len` elements at `start` could exist. NULL will do for none.
#[inline]
fn array<T>(start: *const T, len: usize) -> Reply<NonNull<T>> {
    let bytes = len.checked_mul(size_of::<T>()).filter(|&bytes| bytes <= isize::MAX as usize);
    match NonNull::new(start.cast_mut()) {
        None if len == 0 => Ok(NonNull::dangling()),
        None => Err(Refusal(RAPTOR_ERR_NULL_POINTER)),
        Some(start) => match bytes.and_then(|bytes| start.addr().checked_add(bytes)) {
            Some(_) => Ok(start),
            None => Err(Refusal(RAPTOR_ERR_SIZE_OVERFLOW)),
        },
    }
}

/// # Safety
/// `data` must be NULL, or readable and unchanged for `len` bytes and for `'a`.
#[inline]
pub(super) unsafe fn bytes<'a>(data: *const u8, len: usize) -> Reply<&'a [u8]> {
    let start = array(data, len)?;
    // SAFETY: the caller vouches for the memory, and `array` for the pointer and the length.
    Ok(unsafe { slice::from_raw_parts(start.as_ptr(), len) })
}

/// # Safety
/// `data` must be NULL, or writable for `len` bytes and left alone by everyone else for `'a`.
#[inline]
pub(super) unsafe fn bytes_mut<'a>(data: *mut u8, len: usize) -> Reply<&'a mut [u8]> {
    let start = array(data, len)?;
    // SAFETY: the caller vouches for the memory, and `array` for the pointer and the length.
    Ok(unsafe { slice::from_raw_parts_mut(start.as_ptr(), len) })
}

/// An input array, which is not a slice since it need not be aligned.
pub(super) struct InArray<T> {
    start: NonNull<T>,
    len: usize,
}

impl<T: Copy> InArray<T> {
    /// # Safety
    /// `values` must be NULL, or readable for `len` elements while the result is used.
    #[inline]
    pub unsafe fn new(values: *const T, len: usize) -> Reply<Self> {
        Ok(Self { start: array(values, len)?, len })
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn get(&self, index: usize) -> T {
        assert!(index < self.len);
        // SAFETY: whoever made `self` vouched for `len` elements.
        unsafe { self.start.add(index).read_unaligned() }
    }
}

/// # Safety
/// Each array must be NULL, or readable for `count` elements while the iterator is used.
pub(super) unsafe fn ranges(
    offsets: *const u64,
    lengths: *const u64,
    count: usize,
) -> Reply<impl Iterator<Item = Range<u64>>> {
    // SAFETY: the caller's promise is passed on.
    let [offsets, lengths] =
        unsafe { [InArray::new(offsets, count)?, InArray::new(lengths, count)?] };
    Ok((0..count).map(move |index| {
        let offset = offsets.get(index);
        offset..offset.saturating_add(lengths.get(index))
    }))
}

/// # Safety
/// `value` must be NULL or readable.
pub(super) unsafe fn read<T>(value: *const T) -> Reply<T> {
    // SAFETY: the caller vouches for the memory, and `array` has refused NULL.
    Ok(unsafe { array(value, 1)?.read_unaligned() })
}

/// An output parameter.
pub(super) struct Out<T>(Option<NonNull<T>>);

impl<T> Out<T> {
    /// # Safety
    /// `out` must be NULL, or writable while the result is used.
    pub unsafe fn required(out: *mut T) -> Reply<Self> {
        Ok(Self(Some(array(out, 1)?)))
    }

    /// # Safety
    /// As for `required`.
    pub unsafe fn optional(out: *mut T) -> Self {
        Self(NonNull::new(out))
    }

    pub fn set(&self, value: T) {
        if let Some(out) = self.0 {
            // SAFETY: whoever made `self` vouched for the pointer.
            unsafe { out.write_unaligned(value) };
        }
    }
}

/// An output array. Only the part that a result needs is ever looked at, so a capacity may be as
/// large as a caller likes.
pub(super) struct OutArray<T> {
    start: *mut T,
    capacity: usize,
}

impl<T> OutArray<T> {
    /// # Safety
    /// `start` must be NULL, or writable for `capacity` elements and left alone by everyone else
    /// while it is written through the result.
    #[inline]
    pub unsafe fn new(start: *mut T, capacity: usize) -> Reply<Self> {
        array(start, capacity.min(1))?;
        Ok(Self { start, capacity })
    }

    #[inline]
    fn prefix(&self, needed: u64) -> Reply<(NonNull<T>, usize)> {
        if needed > self.capacity as u64 {
            return Err(Refusal(RAPTOR_ERR_BUFFER_TOO_SMALL));
        }
        Ok((array(self.start, needed as usize)?, needed as usize))
    }

    /// Writes all of `values`, or nothing.
    pub fn set(&self, values: impl ExactSizeIterator<Item = T>) -> Reply<()> {
        let (start, len) = self.prefix(values.len() as u64)?;
        for (index, value) in (0..len).zip(values) {
            // SAFETY: `index` is below the capacity, for which `new`'s caller vouches.
            unsafe { start.add(index).write_unaligned(value) };
        }
        Ok(())
    }
}

impl OutArray<u8> {
    /// The first `needed` bytes, or none if there are fewer: the callee then reports that, after
    /// whatever else is wrong with the call. They must lie outside a decoder's own buffer.
    #[inline]
    pub fn bytes_for(&mut self, needed: u64, lent: Option<&LentBuffer>) -> Reply<&mut [u8]> {
        let (start, len) = self.prefix(if needed <= self.capacity as u64 { needed } else { 0 })?;
        check_apart(start.as_ptr(), len, lent)?;
        // SAFETY: `len` is within the capacity, for which `new`'s caller vouches.
        Ok(unsafe { slice::from_raw_parts_mut(start.as_ptr(), len) })
    }

    /// Whether this is a decoder's own buffer, from `offset` on and for `len` bytes.
    pub fn is_place_in(&self, lent: Option<&LentBuffer>, offset: u64, len: u64) -> bool {
        let place = lent.map(|lent| lent.addresses().start as u64 + offset);
        place == Some(self.start.addr() as u64) && len <= self.capacity as u64
    }

    /// # Safety
    /// The first `needed` bytes must meet the terms of [`LentBuffer::from_raw`].
    pub unsafe fn lend(self, needed: u64) -> Reply<LentBuffer<'static>> {
        let (start, len) = self.prefix(needed)?;
        // SAFETY: the caller's promise is passed on.
        Ok(unsafe { LentBuffer::from_raw(start, len) })
    }
}

/// Refuses memory that overlaps a decoder's own buffer, which the decoder may be writing.
#[inline]
pub(super) fn check_apart(start: *const u8, len: usize, lent: Option<&LentBuffer>) -> Reply<()> {
    match lent.map(LentBuffer::addresses) {
        Some(lent) if lent.start.max(start.addr()) < lent.end.min(start.addr() + len) => {
            Err(Refusal(RAPTOR_ERR_OVERLAP))
        }
        _ => Ok(()),
    }
}
