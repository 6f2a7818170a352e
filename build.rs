//! Tells the crate what its compiler and its target can do, and its tests which target they are built for.

use std::env;
use std::process::Command;

/// The AVX-512 intrinsics are stable from Rust 1.89. Older compilers build the other kernels.
const FIRST_MINOR_WITH_AVX512: u32 = 89;
/// How the targets start on which an unaligned word is put together from several loads.
const ALIGNED_WORDS_ONLY: [&str; 7] = ["arm-", "armv4", "armv5", "armv6", "mips", "riscv", "sparc"];
/// And those besides x86-64 that have vectors whatever their flags say.
const ALWAYS_HAS_VECTORS: [&str; 3] = ["aarch64", "i686", "powerpc64"];

fn rustc_minor_version() -> Option<u32> {
    let rustc = env::var_os("RUSTC")?;
    let output = Command::new(rustc).arg("--version").output().ok()?;
    let version = String::from_utf8(output.stdout).ok()?;
    version.split('.').nth(1)?.parse().ok()
}

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(aligned_words_only, always_has_vectors)");
    println!("cargo::rustc-check-cfg=cfg(x86_kernels, avx512_kernel, forced_routes, fuzzing)");
    println!("cargo::rustc-check-cfg=cfg(has_futex)");
    println!(r#"cargo::rustc-check-cfg=cfg(system, values("std", "libc", "none"))"#);

    // `src/system/mod.rs` says what these stand for.
    let os = env::var("CARGO_CFG_TARGET_OS").expect("cargo sets it for build scripts");
    // CMake's RAPTOR_SMALL sets this. As a feature, it would break `--all-features`.
    println!("cargo::rerun-if-env-changed=RAPTOR_WITHOUT_STD");
    let is_set = |name: &str| env::var_os(name).is_some();
    let system = match os.as_str() {
        "none" => "none",
        _ if is_set("CARGO_FEATURE_STANDALONE") && is_set("RAPTOR_WITHOUT_STD") => "libc",
        _ => "std",
    };
    println!(r#"cargo::rustc-cfg=system="{system}""#);
    if system == "std" && ["linux", "android", "windows"].contains(&os.as_str()) {
        println!("cargo::rustc-cfg=has_futex");
    }

    let is_x86_64 = env::var("CARGO_CFG_TARGET_ARCH").is_ok_and(|arch| arch == "x86_64");
    // A target for kernels or firmware, such as x86_64-unknown-none, may not touch vector registers.
    let features = env::var("CARGO_CFG_TARGET_FEATURE").unwrap_or_default();
    let has_x86_kernels = is_x86_64 && features.split(',').any(|feature| feature == "sse2");
    if has_x86_kernels {
        println!("cargo::rustc-cfg=x86_kernels");
    }
    if has_x86_kernels
        && rustc_minor_version().is_some_and(|minor| minor >= FIRST_MINOR_WITH_AVX512)
    {
        println!("cargo::rustc-cfg=avx512_kernel");
    }

    let target = env::var("TARGET").expect("cargo sets it for build scripts");
    if ALIGNED_WORDS_ONLY.iter().any(|start| target.starts_with(start)) {
        println!("cargo::rustc-cfg=aligned_words_only");
    }
    if has_x86_kernels || ALWAYS_HAS_VECTORS.iter().any(|start| target.starts_with(start)) {
        println!("cargo::rustc-cfg=always_has_vectors");
    }

    // For cargo's own libraptor.so. `rustc-cdylib-link-arg` would reach dependents' libraries too.
    if os == "linux" {
        println!("cargo::rustc-link-arg=-Wl,-soname,libraptor.so.0");
    }

    // Android 15 and later may have 16 KB pages.
    if os == "android" {
        println!("cargo::rustc-link-arg=-Wl,-z,max-page-size=16384");
    }

    // The `cc` crate needs both to find a C compiler from a test.
    for name in ["HOST", "TARGET"] {
        let triple = env::var(name).expect("cargo sets it for build scripts");
        println!("cargo::rustc-env=RAPTOR_BUILD_{name}={triple}");
    }
}
