//! What both kinds of decoder tell their callers.

use alloc::vec::Vec;

use super::pointers::{Out, OutArray};
use super::status::{RAPTOR_ERR_WANTED, RAPTOR_OK, Refusal, Reply};
use crate::{Progress, Result, Wanted};

/// Which source symbols of a block to list.
pub type raptor_wanted = u32;
/// All the source symbols that are not held.
pub const RAPTOR_WANTED_MISSING: raptor_wanted = 0;
/// A smallest set of source symbols that would finish the block, given the repair symbols held.
pub const RAPTOR_WANTED_NEEDED: raptor_wanted = 1;

pub(super) fn parse_wanted(wanted: raptor_wanted) -> Reply<Wanted> {
    match wanted {
        RAPTOR_WANTED_MISSING => Ok(Wanted::Missing),
        RAPTOR_WANTED_NEEDED => Ok(Wanted::Needed),
        _ => Err(Refusal(RAPTOR_ERR_WANTED)),
    }
}

/// # Safety
/// Each pointer must be NULL or writable.
pub(super) unsafe fn report_progress(
    progress: Progress,
    source: *mut u32,
    repair: *mut u32,
    needed: *mut u32,
) -> Reply {
    let counts = [progress.source, progress.repair, progress.needed];
    for (out, count) in [source, repair, needed].into_iter().zip(counts) {
        // SAFETY: the caller vouches for the pointer.
        unsafe { Out::optional(out) }.set(count as u32);
    }
    Ok(RAPTOR_OK)
}

/// # Safety
/// `count` must be NULL or writable, and `esis` NULL or writable for `esis_cap` elements.
pub(super) unsafe fn report_symbols(
    list: impl FnOnce(Wanted) -> Result<Vec<u32>>,
    wanted: raptor_wanted,
    esis: *mut u32,
    esis_cap: usize,
    count: *mut usize,
) -> Reply {
    // SAFETY: the caller vouches for both pointers.
    let (esis, count) = unsafe { (OutArray::new(esis, esis_cap)?, Out::required(count)?) };
    let list = list(parse_wanted(wanted)?)?;
    count.set(list.len());
    esis.set(list.into_iter())?;
    Ok(RAPTOR_OK)
}
