//! The plans of the most recently used values of K, shared by all threads.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Plan;
use crate::Result;
use crate::storage::Shared;

/// A plan takes under 100 bytes for each source symbol, so even the largest fit 20 times.
const MAX_BYTES: usize = 16 << 20;
const MAX_PLANS: usize = 64;

type Plans = [Option<Shared<Plan>>; MAX_PLANS];

/// Most recently used first.
static PLANS: Mutex<Plans> = Mutex::new([const { None }; MAX_PLANS]);

fn lock() -> MutexGuard<'static, Plans> {
    // Any order of any plans is a valid cache, so a panic cannot have spoilt it.
    PLANS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn find(plans: &mut Plans, k: usize) -> Option<Shared<Plan>> {
    let index = plans.iter().flatten().position(|plan| plan.params.k == k)?;
    plans[..=index].rotate_right(1);
    plans[0].clone()
}

pub(crate) fn kept_plan(k: usize) -> Result<Shared<Plan>> {
    if let Some(plan) = find(&mut lock(), k) {
        return Ok(plan);
    }
    // Made outside the lock, so that no thread waits for a plan that it does not need.
    let plan = Shared::new(Plan::new(k)?)?;
    let mut plans = lock();
    if let Some(raced) = find(&mut plans, k) {
        return Ok(raced);
    }
    plans.rotate_right(1);
    plans[0] = Some(plan.clone());
    let mut bytes = 0;
    for entry in plans.iter_mut() {
        bytes += entry.as_ref().map_or(0, |plan| plan.heap_bytes);
        if bytes > MAX_BYTES {
            *entry = None;
        }
    }
    Ok(plan)
}

/// Empties the cache, unless another thread is in it. Handles keep the plans that they use.
#[cfg(feature = "standalone")]
pub(crate) fn drop_kept_plans() {
    if let Ok(mut plans) = PLANS.try_lock() {
        plans.fill(None);
    }
}
