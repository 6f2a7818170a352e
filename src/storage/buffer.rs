//! A vector that cannot abort, and that counts against an account.

use alloc::vec::Vec;
use core::mem::{self, MaybeUninit};
use core::ops::{Deref, DerefMut};

use super::Account;
use super::allocation::try_shrink;
use crate::{Error, Result};

/// Buffers double up to this size, and grow by an eighth beyond it.
const DOUBLING_BYTES: usize = 4096;

/// `Vec` aborts the process when it cannot grow. Here only the methods that return a `Result`
/// allocate, and the others must stay within the room that those made.
pub(crate) struct Buffer<T> {
    items: Vec<T>,
    account: Account,
}

impl<T> Buffer<T> {
    #[inline]
    pub fn new(account: &Account) -> Self {
        Self { items: Vec::new(), account: account.clone() }
    }

    #[inline]
    pub fn with_capacity(account: &Account, capacity: usize) -> Result<Self> {
        let mut buffer = Self::new(account);
        buffer.reserve(capacity)?;
        Ok(buffer)
    }

    pub fn account(&self) -> &Account {
        &self.account
    }

    #[inline]
    pub fn capacity(&self) -> usize {
        self.items.capacity()
    }

    #[inline]
    pub fn heap_bytes(&self) -> usize {
        self.capacity() * size_of::<T>()
    }

    /// Grows to exactly `capacity`, unless it has that already.
    #[inline]
    pub fn reserve(&mut self, capacity: usize) -> Result<()> {
        if capacity <= self.capacity() { Ok(()) } else { self.grow(capacity) }
    }

    /// Makes room for `more` items, and some to spare: the sizes that a decoder needs vary a
    /// little with the loss pattern, and the next block should not have to allocate.
    #[inline]
    pub fn make_room(&mut self, more: usize) -> Result<()> {
        if self.has_room(more) { Ok(()) } else { self.grow(self.capacity_for(more)) }
    }

    #[inline]
    pub fn has_room(&self, more: usize) -> bool {
        more <= self.capacity() - self.len()
    }

    /// What `make_room` would grow to.
    pub fn capacity_for(&self, more: usize) -> usize {
        let needed = self.len() + more;
        let doubled = (2 * self.len()).min(DOUBLING_BYTES / size_of::<T>());
        doubled.max(needed + needed / 8) + 16
    }

    /// Empties it, and makes room for `len` items, and some to spare for the next block.
    #[inline]
    pub fn renew(&mut self, len: usize) -> Result<()> {
        self.items.clear();
        if len <= self.capacity() { Ok(()) } else { self.replace_memory(len) }
    }

    /// Growing would copy the old contents, and hold both sizes at once.
    fn replace_memory(&mut self, len: usize) -> Result<()> {
        self.give_back();
        // The larger a size, the less of it varies with the loss pattern.
        let spare = (len / 8).min(DOUBLING_BYTES / size_of::<T>()).max(len / 32);
        self.grow(len + spare + 16)
    }

    /// Makes it `len` copies of `value`.
    #[inline]
    pub fn refill(&mut self, len: usize, value: T) -> Result<()>
    where
        T: Clone,
    {
        self.renew(len)?;
        self.resize(len, value);
        Ok(())
    }

    /// Makes it the items of an iterator that has at most `most`.
    #[inline]
    pub fn collect(&mut self, most: usize, items: impl IntoIterator<Item = T>) -> Result<()> {
        self.renew(most)?;
        self.extend(items);
        Ok(())
    }

    #[inline]
    pub fn try_push(&mut self, value: T) -> Result<()> {
        self.make_room(1)?;
        self.push(value);
        Ok(())
    }

    /// Gives up the room beyond `capacity` items, or beyond its own if they are more.
    pub fn shrink_to(&mut self, capacity: usize) {
        let before = self.heap_bytes();
        try_shrink(&mut self.items, capacity);
        self.account.refund(before - self.heap_bytes());
    }

    /// Hands the items to the library's caller.
    pub fn into_vec(mut self) -> Vec<T> {
        self.give_back()
    }

    #[inline]
    fn give_back(&mut self) -> Vec<T> {
        self.account.refund(self.heap_bytes());
        mem::take(&mut self.items)
    }

    #[inline(never)]
    fn grow(&mut self, capacity: usize) -> Result<()> {
        let bytes = (capacity - self.capacity()).saturating_mul(size_of::<T>());
        let more = capacity - self.len();
        let allocate = || self.items.try_reserve_exact(more).map_err(|_| Error::OutOfMemory);
        self.account.spend(bytes, allocate)
    }

    #[inline]
    pub fn clear(&mut self) {
        self.items.clear();
    }

    #[inline]
    pub fn push(&mut self, value: T) {
        assert!(self.items.len() != self.items.capacity());
        self.items.push(value);
    }

    #[inline]
    pub fn insert(&mut self, index: usize, value: T) {
        assert!(self.has_room(1));
        self.items.insert(index, value);
    }

    pub fn remove(&mut self, index: usize) -> T {
        self.items.remove(index)
    }

    pub fn retain(&mut self, is_kept: impl FnMut(&T) -> bool) {
        self.items.retain(is_kept);
    }

    #[inline]
    pub fn resize(&mut self, len: usize, value: T)
    where
        T: Clone,
    {
        assert!(len <= self.capacity());
        self.items.resize(len, value);
    }

    #[inline]
    pub fn extend(&mut self, items: impl IntoIterator<Item = T>) {
        let capacity = self.capacity();
        self.items.extend(items);
        debug_assert_eq!(self.capacity(), capacity);
    }

    #[inline]
    pub fn extend_from_slice(&mut self, items: &[T])
    where
        T: Copy,
    {
        assert!(self.has_room(items.len()));
        self.items.extend_from_slice(items);
    }

    /// As `reserve`, with some to spare if it has to grow: a stream's blocks vary a little.
    #[inline]
    pub fn reserve_for_stream(&mut self, capacity: usize) -> Result<()> {
        let is_regrowing = (1..capacity).contains(&self.capacity());
        self.reserve(capacity + if is_regrowing { capacity / 16 } else { 0 })
    }

    /// # Safety
    /// `len` must be within the capacity, and the first `len` items must be initialised.
    #[allow(unsafe_code)]
    #[inline]
    pub unsafe fn set_len(&mut self, len: usize) {
        // SAFETY: the caller's promise is passed on.
        unsafe { self.items.set_len(len) }
    }

    /// The room after the items.
    pub fn spare_capacity_mut(&mut self) -> &mut [MaybeUninit<T>] {
        self.items.spare_capacity_mut()
    }

    /// Where the items start. Unlike the slice's own pointer, it is valid for the whole capacity.
    pub fn start(&self) -> *const T {
        self.items.as_ptr()
    }
}

impl<T> Drop for Buffer<T> {
    #[inline]
    fn drop(&mut self) {
        self.account.refund(self.heap_bytes());
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.items
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items
    }
}
