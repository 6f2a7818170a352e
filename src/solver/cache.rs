//! The plans of the most recently used values of K, shared by all threads.

use std::sync::Mutex;

use super::Plan;
use crate::Result;
use crate::storage::{Shared, lock};

/// The largest plans take about 1.5 MB, so ten fit.
const MAX_BYTES: usize = 16 << 20;
const MAX_PLANS: usize = 64;

struct Cache {
    /// Most recently used first.
    plans: [Option<Shared<Plan>>; MAX_PLANS],
    /// The latest values of K that a decoder did without a plan.
    unplanned: [u16; 16],
}

static CACHE: Mutex<Cache> =
    Mutex::new(Cache { plans: [const { None }; MAX_PLANS], unplanned: [0; 16] });

impl Cache {
    #[inline]
    fn find(&mut self, k: usize) -> Option<Shared<Plan>> {
        let index = self.plans.iter().flatten().position(|plan| plan.params().k == k)?;
        if index > 0 {
            self.plans[..=index].rotate_right(1);
        }
        self.plans[0].clone()
    }

    fn trim(&mut self) {
        let mut bytes = 0;
        for entry in &mut self.plans {
            bytes += entry.as_ref().map_or(0, |plan| plan.heap_bytes());
            if bytes > MAX_BYTES {
                *entry = None;
            }
        }
    }
}

#[inline]
pub(crate) fn kept_plan(k: usize) -> Result<Shared<Plan>> {
    let found = lock(&CACHE).find(k);
    found.map_or_else(|| make_plan(k), Ok)
}

/// K's plan, unless there is none and this K has not come up lately: making a plan only pays if it
/// is used again.
#[inline]
pub(super) fn plan_if_repeated(k: usize) -> Result<Option<Shared<Plan>>> {
    let mut cache = lock(&CACHE);
    if let Some(plan) = cache.find(k) {
        return Ok(Some(plan));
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
    // Made outside the lock, so that no thread waits for a plan that it does not need.
    let plan = Shared::new(Plan::new(k)?)?;
    let mut cache = lock(&CACHE);
    if let Some(raced) = cache.find(k) {
        return Ok(raced);
    }
    cache.plans.rotate_right(1);
    cache.plans[0] = Some(plan.clone());
    cache.trim();
    Ok(plan)
}

/// For when a plan has grown.
pub(super) fn trim_kept_plans() {
    lock(&CACHE).trim();
}

/// Empties the cache, unless another thread is in it. Encoders keep the plans that they use.
#[cfg(feature = "standalone")]
pub(crate) fn drop_kept_plans() {
    if let Ok(mut cache) = CACHE.try_lock() {
        cache.plans.fill(None);
    }
}
