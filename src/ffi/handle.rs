//! Opaque handles, and the guard that keeps panics away from C.

use alloc::boxed::Box;
use core::ptr;
use core::sync::atomic::{AtomicBool, Ordering};

use super::pointers::Out;
use super::status::{
    RAPTOR_ERR_INTERNAL, RAPTOR_ERR_NULL_POINTER, RAPTOR_OK, Refusal, Reply, raptor_status,
};
use crate::storage::try_box;
use crate::system::catch_panic;

/// A type that C sees only behind a pointer, which really points to a `Handle<Self::Value>`.
pub(super) trait Opaque {
    type Value;
}

struct Handle<T> {
    /// Set by a panic, which may have left `value` half changed.
    is_poisoned: AtomicBool,
    value: T,
}

#[inline]
fn guard_with(is_poisoned: &AtomicBool, body: impl FnOnce() -> Reply) -> raptor_status {
    if is_poisoned.load(Ordering::Relaxed) {
        return RAPTOR_ERR_INTERNAL;
    }
    // Unwind safety is what the flag provides.
    match catch_panic(body) {
        Some(Ok(status) | Err(Refusal(status))) => status,
        None => {
            is_poisoned.store(true, Ordering::Relaxed);
            RAPTOR_ERR_INTERNAL
        }
    }
}

/// Runs the body of a function that has no handle.
pub(super) fn guard(body: impl FnOnce() -> Reply) -> raptor_status {
    guard_with(&AtomicBool::new(false), body)
}

/// Sets `*out` to a new handle, or to NULL if that fails.
///
/// # Safety
/// `out` must be NULL or writable.
pub(super) unsafe fn create<H: Opaque>(
    out: *mut *mut H,
    make: impl FnOnce() -> Reply<H::Value>,
) -> raptor_status {
    guard(|| {
        // SAFETY: the caller vouches for `out`.
        let out = unsafe { Out::required(out) }?;
        out.set(ptr::null_mut());
        let handle = try_box(Handle { is_poisoned: AtomicBool::new(false), value: make()? })?;
        out.set(Box::into_raw(handle).cast());
        Ok(RAPTOR_OK)
    })
}

/// # Safety
/// `handle` must be NULL or live, and only shared calls may be running on it.
#[inline]
pub(super) unsafe fn with_shared<H: Opaque>(
    handle: *const H,
    body: impl FnOnce(&H::Value) -> Reply,
) -> raptor_status {
    // SAFETY: a live handle came from `create`, and the caller rules out an exclusive borrow.
    match unsafe { handle.cast::<Handle<H::Value>>().as_ref() } {
        Some(Handle { is_poisoned, value }) => guard_with(is_poisoned, || body(value)),
        None => RAPTOR_ERR_NULL_POINTER,
    }
}

/// # Safety
/// `handle` must be NULL or live, and no other call may be running on it.
#[inline]
pub(super) unsafe fn with_exclusive<H: Opaque>(
    handle: *mut H,
    body: impl FnOnce(&mut H::Value) -> Reply,
) -> raptor_status {
    // SAFETY: a live handle came from `create`, and the caller rules out any other borrow.
    match unsafe { handle.cast::<Handle<H::Value>>().as_mut() } {
        Some(Handle { is_poisoned, value }) => guard_with(is_poisoned, || body(value)),
        None => RAPTOR_ERR_NULL_POINTER,
    }
}

/// # Safety
/// `handle` must be NULL or live, and is never used again.
pub(super) unsafe fn destroy<H: Opaque>(handle: *mut H) {
    if !handle.is_null() {
        // SAFETY: a live handle is the `Box` that `create` gave up.
        let handle = unsafe { Box::from_raw(handle.cast::<Handle<H::Value>>()) };
        catch_panic(|| drop(handle));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Counter;

    impl Opaque for Counter {
        type Value = u32;
    }

    #[test]
    fn a_panic_becomes_a_status_and_the_handle_then_refuses_work() {
        let mut handle: *mut Counter = ptr::dangling_mut();
        // SAFETY: `handle` is writable, then NULL or live until it is destroyed.
        unsafe {
            assert_eq!(create(&mut handle, || panic!("a bug")), RAPTOR_ERR_INTERNAL);
            assert!(handle.is_null());

            for is_shared in [false, true] {
                assert_eq!(create(&mut handle, || Ok(7)), RAPTOR_OK);
                assert_eq!(with_shared(handle, |&value| Ok(value as i32)), 7);
                let caught = if is_shared {
                    with_shared(handle, |_| panic!("a bug"))
                } else {
                    with_exclusive(handle, |_| panic!("a bug"))
                };
                assert_eq!(caught, RAPTOR_ERR_INTERNAL);
                assert_eq!(with_shared(handle, |_| Ok(RAPTOR_OK)), RAPTOR_ERR_INTERNAL);
                assert_eq!(with_exclusive(handle, |_| Ok(RAPTOR_OK)), RAPTOR_ERR_INTERNAL);
                destroy(handle);
            }
        }
    }
}
