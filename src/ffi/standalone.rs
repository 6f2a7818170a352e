//! What the C libraries do when they are loaded and unloaded.

#[cfg(not(panic = "unwind"))]
compile_error!("the C libraries catch panics, which needs panic = \"unwind\"");

/// The default hook prints. This Rust run-time is the library's own, so no one else's is changed.
extern "C" fn on_load() {
    std::panic::set_hook(Box::new(|_| {}));
}

/// Without this, each `dlclose` would leak the kept plans.
extern "C" fn on_unload() {
    crate::solver::drop_kept_plans();
}

// SAFETY (both): these sections hold pointers to functions that take and return nothing.
#[used]
#[unsafe(link_section = ".init_array")]
static ON_LOAD: extern "C" fn() = on_load;

#[used]
#[unsafe(link_section = ".fini_array")]
static ON_UNLOAD: extern "C" fn() = on_unload;
