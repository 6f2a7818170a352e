//! The lock where there is no futex, or no standard library. A thread waits by trying again.
//!
//! On macOS, for one, the standard library's locks may allocate, and abort if they cannot.

use core::cell::UnsafeCell;
use core::ops::{Deref, DerefMut};
use core::panic::RefUnwindSafe;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// The value of `holders` while a writer has the lock. There are far fewer threads.
const WRITER: u32 = u32::MAX;
/// How often a thread yields before it starts to sleep. Most locks are held for less time than that
/// takes, but a block that is being solved holds its own for milliseconds.
const YIELDS: u32 = 100;
#[cfg(not(system = "none"))]
const SLEEP_MICROSECONDS: u32 = 50;

/// For many readers or one writer. A writer that waits holds back new readers.
pub(crate) struct Lock<T> {
    /// The number of readers, or `WRITER`.
    holders: AtomicU32,
    waiting_writers: AtomicU32,
    value: UnsafeCell<T>,
}

// SAFETY: threads get either `&T` together or `&mut T` alone, which these bounds cover.
unsafe impl<T: Send + Sync> Sync for Lock<T> {}
// The types that hold a lock are to have the same traits on every system.
impl<T> RefUnwindSafe for Lock<T> {}
impl<T> core::panic::UnwindSafe for Lock<T> {}

pub(crate) struct ReadGuard<'a, T>(&'a Lock<T>);
pub(crate) struct WriteGuard<'a, T>(&'a Lock<T>);

impl<T> Lock<T> {
    #[inline]
    pub const fn new(value: T) -> Self {
        let value = UnsafeCell::new(value);
        Self { holders: AtomicU32::new(0), waiting_writers: AtomicU32::new(0), value }
    }

    #[inline]
    pub fn read(&self) -> ReadGuard<'_, T> {
        self.try_read().unwrap_or_else(|| keep_trying(|| self.try_read()))
    }

    #[inline]
    fn try_read(&self) -> Option<ReadGuard<'_, T>> {
        if self.waiting_writers.load(Relaxed) > 0 {
            return None;
        }
        let one_more = |holders: u32| (holders != WRITER).then(|| holders + 1);
        self.holders.fetch_update(Acquire, Relaxed, one_more).ok().map(|_| ReadGuard(self))
    }

    #[inline]
    pub fn write(&self) -> WriteGuard<'_, T> {
        self.try_write().unwrap_or_else(|| {
            self.waiting_writers.fetch_add(1, Relaxed);
            let guard = keep_trying(|| self.try_write());
            self.waiting_writers.fetch_sub(1, Relaxed);
            guard
        })
    }

    /// `None` if another thread has the lock.
    #[inline]
    pub fn try_write(&self) -> Option<WriteGuard<'_, T>> {
        self.holders.compare_exchange(0, WRITER, Acquire, Relaxed).ok().map(|_| WriteGuard(self))
    }

    /// The value, when no other thread can have it.
    #[inline]
    pub fn get_mut(&mut self) -> &mut T {
        self.value.get_mut()
    }
}

impl<T> Deref for ReadGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: this guard counts among the readers, so there is no writer.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> Drop for ReadGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.0.holders.fetch_sub(1, Release);
    }
}

impl<T> Deref for WriteGuard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: this guard is the lock's only holder.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for WriteGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: this guard is the lock's only holder, and is itself borrowed exclusively.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<T> Drop for WriteGuard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.0.holders.store(0, Release);
    }
}

#[cold]
fn keep_trying<G>(try_lock: impl Fn() -> Option<G>) -> G {
    let mut tries = 0;
    loop {
        pause(tries == YIELDS);
        if let Some(guard) = try_lock() {
            return guard;
        }
        tries = (tries + 1).min(YIELDS);
    }
}

/// Lets other threads run. Only sleeping gives way to one of a lower priority.
#[cfg(system = "std")]
fn pause(sleeps: bool) {
    if sleeps {
        std::thread::sleep(core::time::Duration::from_micros(SLEEP_MICROSECONDS.into()));
    } else {
        std::thread::yield_now();
    }
}

#[cfg(system = "libc")]
fn pause(sleeps: bool) {
    // SAFETY: neither call takes a pointer.
    unsafe {
        if sleeps {
            libc::usleep(SLEEP_MICROSECONDS);
        } else {
            libc::sched_yield();
        }
    }
}

#[cfg(system = "none")]
fn pause(_sleeps: bool) {
    core::hint::spin_loop();
}

#[cfg(test)]
mod tests {
    use std::thread;

    use testkit::allocator::measure;

    use super::*;

    #[test]
    fn a_thread_that_keeps_trying_gets_the_lock_without_allocating() {
        let lock = Lock::new(0);
        let tries = AtomicU32::new(0);
        let mut guard = lock.write();
        thread::scope(|scope| {
            let try_write = || {
                tries.fetch_add(1, Relaxed);
                lock.try_write()
            };
            let waiter = scope.spawn(move || measure(|| assert_eq!(*keep_trying(try_write), 1)));
            while tries.load(Relaxed) < YIELDS + 3 {
                thread::yield_now();
            }
            *guard = 1;
            drop(guard);
            assert_eq!(waiter.join().unwrap().allocations, 0);
        });
    }

    #[test]
    fn readers_share_the_lock_until_a_writer_waits() {
        let lock = Lock::new(0);
        let readers = [lock.read(), lock.read()];
        assert!(lock.try_write().is_none());
        thread::scope(|scope| {
            scope.spawn(|| *lock.write() = 1);
            while lock.waiting_writers.load(Relaxed) == 0 {
                thread::yield_now();
            }
            assert!(lock.try_read().is_none() && *readers[0] == 0);
            drop(readers);
            assert_eq!(*lock.read(), 1);
        });
    }
}
