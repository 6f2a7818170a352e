//! The committed header is what cbindgen makes, strict C accepts it, and the bindings cover it.

mod bindings;
mod sections;

use std::path::Path;
use std::{env, fs};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_committed_header_is_current() {
    let root = Path::new(ROOT);
    let mut config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    // The version is written in Cargo.toml alone.
    let version = [
        ("MAJOR", env!("CARGO_PKG_VERSION_MAJOR")),
        ("MINOR", env!("CARGO_PKG_VERSION_MINOR")),
        ("PATCH", env!("CARGO_PKG_VERSION_PATCH")),
    ];
    for (name, number) in version {
        config.after_includes =
            config.after_includes.map(|text| text.replace(&format!("@{name}@"), number));
    }
    let builder = cbindgen::Builder::new().with_config(config);
    let mut generated = Vec::new();
    builder.with_src(root.join("src/ffi/mod.rs")).generate().unwrap().write(&mut generated);

    let arranged = sections::arrange(&String::from_utf8(generated).unwrap());
    // Some foreign-function interfaces cannot read `struct` in a prototype.
    let without_struct = |line: &str| match line.starts_with("typedef") {
        true => line.to_owned(),
        false => line.replace("struct raptor_", "raptor_"),
    };
    let generated =
        arranged.split_inclusive('\n').map(without_struct).collect::<String>().into_bytes();

    let header = root.join("include/raptor.h");
    if env::var_os("RAPTOR_WRITE_HEADER").is_some() {
        fs::write(&header, &generated).unwrap();
    }
    assert!(fs::read(header).unwrap() == generated, "raptor.h is stale: run scripts/header");
}

/// Callers that use dlopen type the core's signatures by hand, so they can never change.
#[test]
fn the_header_declares_the_fixed_core_in_strict_c99() {
    cc::Build::new()
        .host(env!("RAPTOR_BUILD_HOST"))
        .target(env!("RAPTOR_BUILD_TARGET"))
        .opt_level(0)
        .out_dir(env!("CARGO_TARGET_TMPDIR"))
        .cargo_metadata(false)
        .include(Path::new(ROOT).join("include"))
        .file(Path::new(ROOT).join("tests/fixed_core.c"))
        .std("c99")
        .flag("-pedantic")
        .warnings_into_errors(true)
        .try_compile_intermediates()
        .expect("raptor.h must agree with tests/fixed_core.c");
}
