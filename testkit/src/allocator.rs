//! A global allocator that counts, and can fail, the allocations of one thread.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// Bytes allocated less bytes freed.
    pub live: isize,
    pub peak: isize,
    pub allocations: usize,
}

thread_local! {
    static USAGE: Cell<Usage> = const { Cell::new(Usage { live: 0, peak: 0, allocations: 0 }) };
    static IS_COUNTING: Cell<bool> = const { Cell::new(false) };
    static FAILING: Cell<Option<usize>> = const { Cell::new(None) };
}

/// A test program that measures makes this its `#[global_allocator]`.
pub struct Counting;

// SAFETY: every block comes from, and goes back to, the system allocator. `realloc` is left to
// its default, so a block that moves counts twice for a moment, as it may in a real allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if IS_COUNTING.get() {
            let mut usage = USAGE.get();
            let fails = FAILING.get() == Some(usage.allocations);
            usage.allocations += 1;
            usage.live += if fails { 0 } else { layout.size() as isize };
            usage.peak = usage.peak.max(usage.live);
            USAGE.set(usage);
            if fails {
                return std::ptr::null_mut();
            }
        }
        // SAFETY: the caller's promise is passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if IS_COUNTING.get() {
            let usage = USAGE.get();
            USAGE.set(Usage { live: usage.live - layout.size() as isize, ..usage });
        }
        // SAFETY: the caller's promise is passed on.
        unsafe { System.dealloc(block, layout) }
    }
}

pub fn measure(task: impl FnOnce()) -> Usage {
    USAGE.take();
    IS_COUNTING.set(true);
    task();
    IS_COUNTING.set(false);
    USAGE.get()
}

/// The usage so far, within `measure`.
pub fn so_far() -> Usage {
    USAGE.get()
}

/// Leaves the test's own work out of a measurement.
pub fn uncounted<T>(task: impl FnOnce() -> T) -> T {
    let was_counting = IS_COUNTING.replace(false);
    let result = task();
    IS_COUNTING.set(was_counting);
    result
}

/// Measures a task whose allocation number `nth` fails.
pub fn measure_failing(nth: usize, task: impl FnOnce()) -> Usage {
    FAILING.set(Some(nth));
    let usage = measure(task);
    FAILING.set(None);
    usage
}
