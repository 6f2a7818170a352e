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

use crate::{Error, Result};

/// The first `needed` bytes of a caller's buffer.
pub(crate) fn prefix_mut(buffer: &mut [u8], needed: u64) -> Result<&mut [u8]> {
    let prefix = usize::try_from(needed).ok().and_then(|len| buffer.get_mut(..len));
    prefix.ok_or(Error::BufferTooSmall { needed })
}
