//! What the C libraries do when they are loaded and unloaded.

#[cfg(all(system = "std", not(panic = "unwind")))]
compile_error!("the C libraries catch panics, which needs panic = \"unwind\"");

extern "C" fn on_load() {
    crate::system::silence_panics();
    // On these systems a library's `atexit` functions run when it is unloaded.
    #[cfg(any(windows, target_vendor = "apple"))]
    // SAFETY: it only notes the function.
    unsafe {
        libc::atexit(on_unload);
    }
}

/// Without this, each unloading would leak the kept plans.
extern "C" fn on_unload() {
    crate::solver::drop_kept_plans();
}

// SAFETY (all): these sections hold pointers to functions that take and return nothing.
#[used]
#[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func,mod_init_funcs"))]
#[cfg_attr(not(any(windows, target_vendor = "apple")), unsafe(link_section = ".init_array"))]
static ON_LOAD: extern "C" fn() = on_load;

#[cfg(not(any(windows, target_vendor = "apple")))]
#[used]
#[unsafe(link_section = ".fini_array")]
static ON_UNLOAD: extern "C" fn() = on_unload;
