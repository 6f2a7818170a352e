//! Counting memory by ownership: whatever holds bytes pays them back when it is dropped.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::hint::black_box;
use core::ops::{Deref, DerefMut};
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

use super::{Shared, try_box};
use crate::{Error, Result};

/// Atomic only so that other threads may read it: a decoder changes it from one thread at a time.
struct Ledger {
    used: AtomicUsize,
    limit: AtomicUsize,
    /// What `used` would have become, had the last request that failed been granted.
    last_refused: AtomicUsize,
}

/// The bytes that one decoder holds, and the most that it may. Clones share them.
#[derive(Clone)]
pub(crate) struct Account(Option<Shared<Ledger>>);

impl Account {
    /// For memory that is no decoder's.
    pub const UNCOUNTED: Self = Self(None);

    pub fn new() -> Result<Self> {
        let used = Shared::<Ledger>::HEAP_BYTES.into();
        let ledger = Ledger { used, limit: usize::MAX.into(), last_refused: 0.into() };
        Ok(Self(Some(Shared::new(ledger)?)))
    }

    #[inline]
    pub fn used(&self) -> usize {
        self.0.as_ref().map_or(0, |ledger| ledger.used.load(Relaxed))
    }

    #[inline]
    pub fn limit(&self) -> usize {
        self.0.as_ref().map_or(usize::MAX, |ledger| ledger.limit.load(Relaxed))
    }

    pub fn set_limit(&self, bytes: usize) {
        if let Some(ledger) = &self.0 {
            ledger.limit.store(bytes, Relaxed);
        }
    }

    /// The bytes that are left below the limit.
    pub fn room(&self) -> usize {
        self.limit().saturating_sub(self.used())
    }

    /// Runs `task` under a limit that is lower by `bytes`.
    pub fn leaving<T>(&self, bytes: usize, task: impl FnOnce() -> T) -> T {
        let limit = self.limit();
        self.set_limit(limit.saturating_sub(bytes));
        let result = task();
        self.set_limit(limit);
        result
    }

    /// The room that it would take to get back to the last request that failed, and grant it.
    pub fn shortfall(&self) -> usize {
        let refused = self.0.as_ref().map_or(0, |ledger| ledger.last_refused.load(Relaxed));
        refused.saturating_sub(self.used())
    }

    /// Whether the limit, and if `asks_allocator` the allocator, would now grant `bytes`.
    pub fn probe(&self, bytes: usize, asks_allocator: bool) -> Result<()> {
        if bytes > self.room() {
            return Err(Error::MemoryLimit);
        }
        let mut trial = Vec::<u8>::new();
        if asks_allocator {
            trial.try_reserve_exact(bytes).map_err(|_| Error::OutOfMemory)?;
            // Or the compiler would take an allocation that is never used to have succeeded.
            black_box(&mut trial);
        }
        Ok(())
    }

    /// Counts `bytes` as held, if they are within the limit and `allocate` succeeds.
    #[inline]
    pub(super) fn spend<T>(&self, bytes: usize, allocate: impl FnOnce() -> Result<T>) -> Result<T> {
        let Some(ledger) = &self.0 else { return allocate() };
        let used = ledger.used.load(Relaxed).saturating_add(bytes);
        let is_allowed = used <= ledger.limit.load(Relaxed);
        let result = if is_allowed { allocate() } else { Err(Error::MemoryLimit) };
        if result.is_ok() { &ledger.used } else { &ledger.last_refused }.store(used, Relaxed);
        result
    }

    #[inline]
    pub(super) fn refund(&self, bytes: usize) {
        if let Some(ledger) = &self.0 {
            ledger.used.store(ledger.used.load(Relaxed) - bytes, Relaxed);
        }
    }
}

/// Bytes that count against an account for as long as this lives.
pub(crate) struct Charge {
    account: Account,
    bytes: usize,
}

impl Charge {
    pub fn new(account: &Account, bytes: usize) -> Result<Self> {
        account.spend(bytes, || Ok(Self { account: account.clone(), bytes }))
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.account.refund(self.bytes);
    }
}

/// A `Box` that counts against an account.
pub(crate) struct Boxed<T>(Box<(T, Charge)>);

impl<T> Boxed<T> {
    pub const HEAP_BYTES: usize = size_of::<(T, Charge)>();

    #[inline]
    pub fn new(account: &Account, value: T) -> Result<Self> {
        let mut boxed = account.spend(Self::HEAP_BYTES, || {
            try_box((value, Charge { account: account.clone(), bytes: 0 }))
        })?;
        boxed.1.bytes = Self::HEAP_BYTES;
        Ok(Self(boxed))
    }

    pub fn into_inner(self) -> T {
        self.0.0
    }
}

impl<T> Deref for Boxed<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0.0
    }
}

impl<T> DerefMut for Boxed<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0.0
    }
}
