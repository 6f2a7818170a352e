//! Memory: allocating it fallibly, counting it, and finding a symbol's bytes in it.

mod bit_set;
mod budget;
mod layout;
#[allow(unsafe_code)]
mod lent;
#[allow(unsafe_code)]
mod shared;

pub(crate) use bit_set::{BitSet, ones};
pub(crate) use budget::Budget;
pub(crate) use layout::Layout;
pub(crate) use lent::LentBuffer;
pub(crate) use shared::{Shared, try_box};

use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use crate::{Error, Result};

/// The first `needed` bytes of a caller's buffer.
pub(crate) fn prefix_mut(buffer: &mut [u8], needed: u64) -> Result<&mut [u8]> {
    let prefix = usize::try_from(needed).ok().and_then(|len| buffer.get_mut(..len));
    prefix.ok_or(Error::BufferTooSmall { needed })
}

// Only a bug could poison a lock, and the C API already retires a handle that has panicked.
pub(crate) fn read<T>(lock: &RwLock<T>) -> RwLockReadGuard<'_, T> {
    lock.read().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn write<T>(lock: &RwLock<T>) -> RwLockWriteGuard<'_, T> {
    lock.write().unwrap_or_else(PoisonError::into_inner)
}
