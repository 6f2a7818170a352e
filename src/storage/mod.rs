//! Memory: allocating it fallibly, counting it, and finding a symbol's bytes in it.

mod account;
#[allow(unsafe_code)]
mod allocation;
mod bit_set;
mod buffer;
mod layout;
#[allow(unsafe_code)]
mod lent;
#[allow(unsafe_code)]
mod slice_table;

pub(crate) use account::{Account, Boxed, Charge};
pub(crate) use allocation::{OnceBox, Shared, try_box};
pub(crate) use bit_set::{BitSet, ones};
pub(crate) use buffer::Buffer;
pub(crate) use layout::{Band, Layout};
pub(crate) use lent::LentBuffer;
pub(crate) use slice_table::SliceTable;

use crate::{Error, Result};

/// The first `needed` bytes of a caller's buffer.
pub(crate) fn prefix_mut(buffer: &mut [u8], needed: u64) -> Result<&mut [u8]> {
    let prefix = usize::try_from(needed).ok().and_then(|len| buffer.get_mut(..len));
    prefix.ok_or(Error::BufferTooSmall { needed })
}
