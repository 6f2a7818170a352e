//! What the standard library would supply, for the C libraries that are built without it.

use core::alloc::{GlobalAlloc, Layout};
use core::ffi::c_void;
use core::panic::PanicInfo;
use core::ptr;

// The libc crate declares nothing for a target with no operating system.
unsafe extern "C" {
    fn malloc(size: usize) -> *mut c_void;
    fn realloc(memory: *mut c_void, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
    safe fn abort() -> !;
}

/// What every `malloc` aligns to, for a block of at least that size. The crate asks for no more.
const MALLOC_ALIGNMENT: usize = 2 * size_of::<usize>();

struct Malloc;

// SAFETY: `malloc` and `realloc` give NULL or a block of the size. It is aligned as asked, since the
// crate's sizes are multiples of their alignment, and a larger alignment is refused.
unsafe impl GlobalAlloc for Malloc {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if layout.align() > MALLOC_ALIGNMENT {
            return ptr::null_mut();
        }
        // SAFETY: it takes any size.
        unsafe { malloc(layout.size()).cast() }
    }

    unsafe fn dealloc(&self, memory: *mut u8, _: Layout) {
        // SAFETY: the caller vouches that `memory` came from this allocator.
        unsafe { free(memory.cast()) }
    }

    unsafe fn realloc(&self, memory: *mut u8, _: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller vouches that `memory` came from this allocator, and that `size` is not 0.
        unsafe { realloc(memory.cast(), size).cast() }
    }
}

#[global_allocator]
static ALLOCATOR: Malloc = Malloc;

#[panic_handler]
fn on_panic(_: &PanicInfo) -> ! {
    abort()
}
