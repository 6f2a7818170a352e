//! A caller's output buffer.

use core::marker::PhantomData;
use core::ops::Range;
use core::ptr::NonNull;
use core::slice;

/// A buffer that a decoder holds between calls.
///
/// A C caller reads it between calls, and may give it to several decoders that work on
/// different blocks. Holding a `&mut [u8]` would forbid both, so this holds a pointer and makes
/// a slice only of the range at hand.
pub(crate) struct LentBuffer<'a> {
    start: NonNull<u8>,
    len: usize,
    loan: PhantomData<&'a mut [u8]>,
}

// SAFETY: it stands for a `&mut [u8]`, which may go to another thread.
unsafe impl Send for LentBuffer<'_> {}
// SAFETY: through `&self` it only reads.
unsafe impl Sync for LentBuffer<'_> {}

impl<'a> From<&'a mut [u8]> for LentBuffer<'a> {
    fn from(buffer: &'a mut [u8]) -> Self {
        let len = buffer.len();
        // SAFETY: the borrow is exclusive for `'a`.
        unsafe { Self::from_raw(NonNull::from(buffer).cast(), len) }
    }
}

impl<'a> LentBuffer<'a> {
    /// # Safety
    /// Whenever a method makes a slice, that range must be valid, and left alone by everyone
    /// else for as long as the slice lives.
    pub unsafe fn from_raw(start: NonNull<u8>, len: usize) -> Self {
        Self { start, len, loan: PhantomData }
    }

    #[inline]
    pub fn addresses(&self) -> Range<usize> {
        let start = self.start.addr().get();
        start..start + self.len
    }

    /// Lends a range on, to the block that is received there. The part has no lifetime, or the
    /// destructor of whatever holds it would keep the caller's buffer borrowed to the end of its scope.
    ///
    /// # Safety
    /// The part must be dropped before `self` is, and its range left alone until then.
    pub unsafe fn part(&self, range: Range<usize>) -> LentBuffer<'static> {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: the range is within the buffer, and the caller keeps it for the part.
        unsafe { LentBuffer::from_raw(self.start.add(range.start), range.len()) }
    }

    pub fn get(&self, range: Range<usize>) -> &[u8] {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: the range is within the buffer, for which `from_raw`'s caller vouches.
        unsafe { slice::from_raw_parts(self.start.as_ptr().add(range.start), range.len()) }
    }

    #[inline]
    pub fn whole(&self) -> &[u8] {
        self.get(0..self.len)
    }

    #[inline]
    pub fn whole_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `get`, and `&mut self` rules out any other slice.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }

    pub fn into_slice(self) -> &'a mut [u8] {
        // SAFETY: `from_raw`'s caller vouches for the buffer, and `self` is given up.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}
