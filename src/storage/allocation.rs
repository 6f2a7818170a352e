//! `Box::new`, `Arc::new` and `Vec::shrink_to` abort when memory runs out, and their fallible
//! forms are unstable.

use alloc::alloc::{Layout, alloc, realloc};
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ops::Deref;
use core::ptr::NonNull;
use core::sync::atomic::{AtomicPtr, AtomicUsize, Ordering};

use crate::{Error, Result};

#[inline]
pub(crate) fn try_box<T>(value: T) -> Result<Box<T>> {
    const { assert!(size_of::<T>() > 0) };
    // SAFETY: the layout is not empty.
    let memory = unsafe { alloc(Layout::new::<T>()) }.cast::<T>();
    if memory.is_null() {
        return Err(Error::OutOfMemory);
    }
    // SAFETY: `memory` is a fresh block from the global allocator with `T`'s layout, which is
    // what a `Box` owns once it is initialised.
    unsafe {
        memory.write(value);
        Ok(Box::from_raw(memory))
    }
}

/// Leaves the vector as it is if the allocator refuses.
pub(super) fn try_shrink<T>(items: &mut Vec<T>, capacity: usize) {
    const { assert!(size_of::<T>() > 0) };
    let len = items.len();
    let capacity = capacity.max(items.len());
    if capacity == 0 {
        *items = Vec::new();
    } else if capacity < items.capacity() {
        let Ok(old) = Layout::array::<T>(items.capacity()) else { return };
        // SAFETY: a vector's memory is from the global allocator, with the layout of its capacity,
        // and the new size is smaller and not zero.
        let memory = unsafe { realloc(items.as_mut_ptr().cast(), old, capacity * size_of::<T>()) };
        if !memory.is_null() {
            // SAFETY: `realloc` kept the items, and its block has the layout of the new capacity.
            let shrunk = unsafe { Vec::from_raw_parts(memory.cast(), len, capacity) };
            // The old vector's memory is gone.
            let _ = ManuallyDrop::new(core::mem::replace(items, shrunk));
        }
    }
}

struct Counted<T> {
    /// Cannot overflow: the crate never leaks a clone, so each one takes memory of its own.
    owners: AtomicUsize,
    value: T,
}

/// A value with several owners, on any threads.
pub(crate) struct Shared<T>(NonNull<Counted<T>>);

// SAFETY: owners only get `&T`, and whichever thread drops the last one drops the `T`.
unsafe impl<T: Send + Sync> Send for Shared<T> {}
// SAFETY: a `&Shared` gives `&T` or a clone, which the same bounds cover.
unsafe impl<T: Send + Sync> Sync for Shared<T> {}

impl<T> Shared<T> {
    pub const HEAP_BYTES: usize = size_of::<Counted<T>>();

    pub fn new(value: T) -> Result<Self> {
        let owners = AtomicUsize::new(1);
        Ok(Self(Box::leak(try_box(Counted { owners, value })?).into()))
    }

    fn counted(&self) -> &Counted<T> {
        // SAFETY: the allocation lives for as long as it has an owner, and `self` is one.
        unsafe { self.0.as_ref() }
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.counted().value
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        self.counted().owners.fetch_add(1, Ordering::Relaxed);
        Self(self.0)
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        if self.counted().owners.fetch_sub(1, Ordering::AcqRel) == 1 {
            // SAFETY: this was the last owner, `AcqRel` orders the others' reads before this
            // point, and the pointer came from a `Box`.
            drop(unsafe { Box::from_raw(self.0.as_ptr()) });
        }
    }
}

/// A value that is set at most once, by any thread, with no lock.
pub(crate) struct OnceBox<T> {
    /// NULL, or a `Box` that this owns.
    pointer: AtomicPtr<T>,
    /// Makes the box `Send` or `Sync` only if threads may share a `T`.
    owns: PhantomData<Shared<T>>,
}

impl<T> OnceBox<T> {
    pub fn new() -> Self {
        Self { pointer: AtomicPtr::default(), owns: PhantomData }
    }

    #[inline]
    pub fn get(&self) -> Option<&T> {
        // SAFETY: the box lives as long as `self`, and `Acquire` shows what was written to it.
        unsafe { self.pointer.load(Ordering::Acquire).as_ref() }
    }

    /// Returns the value that was set first.
    pub fn set(&self, value: T) -> Result<&T> {
        let new = Box::into_raw(try_box(value)?);
        let null = core::ptr::null_mut();
        let kept = self.pointer.compare_exchange(null, new, Ordering::AcqRel, Ordering::Acquire);
        if kept.is_err() {
            // SAFETY: `new` came from a `Box`, and no one else has seen it.
            drop(unsafe { Box::from_raw(new) });
        }
        Ok(self.get().expect("this call or another has set it"))
    }
}

impl<T> Drop for OnceBox<T> {
    fn drop(&mut self) {
        let pointer = *self.pointer.get_mut();
        if !pointer.is_null() {
            // SAFETY: it came from a `Box`, and no borrow of it outlives `self`.
            drop(unsafe { Box::from_raw(pointer) });
        }
    }
}
