//! All that needs an operating system: waiting for another thread, and catching a panic.
//!
//! The rest of the crate uses only `core` and `alloc`. `build.rs` sets one of three systems:
//!
//! | `system` | when | locks | a panic |
//! | --- | --- | --- | --- |
//! | `std` | by default | a futex, or else polling | is caught |
//! | `libc` | in CMake's small build | polling | aborts |
//! | `none` | on a target with no operating system | spinning, and no two handles share one | aborts |

#[cfg(all(has_futex, not(test)))]
mod futex_lock;
// The unit tests use it everywhere, so that both locks are tested.
#[cfg(any(not(has_futex), test))]
#[allow(unsafe_code)]
mod polling_lock;
#[cfg(all(feature = "standalone", not(system = "std")))]
#[allow(unsafe_code)]
mod runtime;

#[cfg(all(has_futex, not(test)))]
pub(crate) use futex_lock::Lock;
#[cfg(any(not(has_futex), test))]
pub(crate) use polling_lock::Lock;

/// Runs `body`, and returns `None` if it panics.
#[cfg(system = "std")]
#[inline]
pub(crate) fn catch_panic<T>(body: impl FnOnce() -> T) -> Option<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(body)).ok()
}

/// Runs `body`. Nothing unwinds without `std`, so a panic does not come back here.
#[cfg(not(system = "std"))]
#[inline]
pub(crate) fn catch_panic<T>(body: impl FnOnce() -> T) -> Option<T> {
    Some(body())
}

/// Keeps a panic from printing. It is for a Rust run-time that is the library's own.
#[cfg(all(feature = "standalone", not(system = "none")))]
pub(crate) fn silence_panics() {
    #[cfg(system = "std")]
    std::panic::set_hook(alloc::boxed::Box::new(|_| {}));
}
