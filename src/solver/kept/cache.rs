//! The plans of the most recently used values of K, shared by all threads.
//!
//! Plans are made outside the lock, so no thread waits while another plans. Two that race for one K
//! both make its plan, and the first to be done has its own kept.

use super::encoder_plan::EncoderPlan;
use super::plan::Plan;
use crate::storage::Shared;
use crate::system::Lock;
use crate::{MAX_SOURCE_SYMBOLS, Result};

/// The largest plans take about 1.5 MB, so ten fit.
const MAX_BYTES: usize = 16 << 20;

/// What is kept for one K.
struct Entry {
    plan: Option<Shared<Plan>>,
    /// Only senders want this. It is built on `plan`.
    encoder: Option<Shared<EncoderPlan>>,
    last_use: u64,
    /// The entry's part of the cache's `heap_bytes`.
    counted_bytes: u32,
}

impl Entry {
    const EMPTY: Self = Self { plan: None, encoder: None, last_use: 0, counted_bytes: 0 };

    fn heap_bytes(&self) -> usize {
        let plan = self.plan.as_ref().map_or(0, |plan| plan.heap_bytes());
        let encoder = self.encoder.as_ref().map_or(0, |encoder| encoder.own_heap_bytes());
        plan + encoder
    }
}

struct Cache {
    /// By K.
    entries: [Entry; MAX_SOURCE_SYMBOLS + 1],
    heap_bytes: usize,
    uses: u64,
    /// The latest values of K that a decoder did without a plan.
    unplanned: [u16; 16],
}

static CACHE: Lock<Cache> = Lock::new(Cache {
    entries: [Entry::EMPTY; MAX_SOURCE_SYMBOLS + 1],
    heap_bytes: 0,
    uses: 0,
    unplanned: [0; 16],
});

impl Cache {
    #[inline]
    fn use_entry(&mut self, k: usize) -> &mut Entry {
        self.uses += 1;
        self.entries[k].last_use = self.uses;
        &mut self.entries[k]
    }

    /// Adds to K's entry, and drops the least recently used others until all fit.
    fn add<T>(&mut self, k: usize, add: impl FnOnce(&mut Entry) -> T) -> T {
        let entry = self.use_entry(k);
        let added = add(entry);
        let bytes = entry.heap_bytes();
        let before = core::mem::replace(&mut entry.counted_bytes, bytes as u32);
        self.heap_bytes = self.heap_bytes - before as usize + bytes;
        while self.heap_bytes > MAX_BYTES {
            self.drop_oldest();
        }
        added
    }

    fn drop_oldest(&mut self) {
        let kept = self.entries.iter_mut().filter(|entry| entry.plan.is_some());
        let oldest = kept.min_by_key(|entry| entry.last_use).expect("some entry has the bytes");
        self.heap_bytes -= oldest.counted_bytes as usize;
        *oldest = Entry::EMPTY;
    }
}

#[inline]
pub(crate) fn kept_plan(k: usize) -> Result<Shared<Plan>> {
    let found = CACHE.write().use_entry(k).plan.clone();
    found.map_or_else(|| make_plan(k), Ok)
}

#[inline]
pub(crate) fn kept_encoder_plan(k: usize) -> Result<Shared<EncoderPlan>> {
    let found = CACHE.write().use_entry(k).encoder.clone();
    found.map_or_else(|| make_encoder_plan(k), Ok)
}

/// K's plan, unless there is none and this K has not come up lately: making a plan only pays if it
/// is used again.
#[inline]
pub(crate) fn plan_if_repeated(k: usize) -> Result<Option<Shared<Plan>>> {
    let mut cache = CACHE.write();
    if let Some(plan) = &cache.use_entry(k).plan {
        return Ok(Some(plan.clone()));
    }
    if !cache.unplanned.contains(&(k as u16)) {
        cache.unplanned.rotate_right(1);
        cache.unplanned[0] = k as u16;
        return Ok(None);
    }
    drop(cache);
    make_plan(k).map(Some)
}

fn make_plan(k: usize) -> Result<Shared<Plan>> {
    let plan = Shared::new(Plan::new(k, count_again)?)?;
    Ok(CACHE.write().add(k, |entry| entry.plan.get_or_insert(plan).clone()))
}

/// For a plan that has grown.
fn count_again(k: usize) {
    CACHE.write().add(k, |_| {});
}

fn make_encoder_plan(k: usize) -> Result<Shared<EncoderPlan>> {
    let plan = kept_plan(k)?;
    let encoder = Shared::new(EncoderPlan::new(plan.clone())?)?;
    Ok(CACHE.write().add(k, |entry| {
        if entry.encoder.is_none() {
            // The entry may have been dropped and made again since, with an equal plan.
            entry.plan = Some(plan);
        }
        entry.encoder.get_or_insert(encoder).clone()
    }))
}

/// Empties the cache, unless another thread is in it. Handles keep the plans that they use.
#[cfg(feature = "standalone")]
pub(crate) fn drop_kept_plans() {
    if let Some(mut cache) = CACHE.try_write() {
        // Writing to the empty entries would take pages that were never touched.
        let kept = cache.entries.iter_mut().filter(|entry| entry.plan.is_some());
        kept.for_each(|entry| *entry = Entry::EMPTY);
        cache.heap_bytes = 0;
    }
}
