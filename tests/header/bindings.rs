//! Each C function has a counterpart in C++ and in Rust, or is listed here. Python's tests do the
//! same for it.

use std::collections::BTreeSet;
use std::fs;

use crate::ROOT;

fn read(paths: &[&str]) -> String {
    paths.iter().map(|path| fs::read_to_string(format!("{ROOT}/{path}")).unwrap()).collect()
}

/// The functions of raptor.h, without `raptor_`.
fn functions() -> BTreeSet<String> {
    let header = read(&["include/raptor.h"]);
    let declarations = header.lines().filter(|line| line.starts_with(char::is_lowercase));
    let names = declarations.filter_map(|line| line.split_once('(')?.0.rsplit_once("raptor_"));
    names.map(|(_, name)| name.to_owned()).collect()
}

#[test]
fn cpp_wraps_every_function_that_has_a_handle() {
    // They own nothing and borrow nothing, so C++ calls them as they are.
    let without_handle =
        ["fec_version", "kernel_", "oti_", "payload_id_", "repair_count", "status_message"];
    let source = read(&["include/raptor.hpp"]);
    let words: BTreeSet<_> = source.split(|c: char| c != '_' && !c.is_alphanumeric()).collect();
    assert!(functions().len() > 60);
    for name in functions() {
        let is_listed = without_handle.iter().any(|start| name.starts_with(start));
        assert!(is_listed || words.contains(&*format!("raptor_{name}")), "{name}");
    }
}

#[test]
fn rust_has_a_method_for_every_function() {
    let types: [(&str, &[&str]); 9] = [
        ("codec_", &["src/block/codec/mod.rs"]),
        ("encoder_", &["src/block/encoder.rs"]),
        ("decoder_", &["src/block/decoder.rs"]),
        ("object_encoder_", &["src/object/encoder.rs"]),
        ("object_decoder_", &["src/object/decoder.rs", "src/object/in_place.rs"]),
        (
            "oti_",
            &[
                "src/object/oti.rs",
                "src/object/partition.rs",
                "src/object/derivation.rs",
                "src/object/choice/mod.rs",
            ],
        ),
        ("payload_id_", &["src/object/packet.rs"]),
        ("kernel_", &["src/kernel/dispatch.rs"]),
        ("", &["src/protection/mod.rs"]),
    ];
    let renamed = [
        // It takes a `Vec` as well as a slice.
        ("object_encoder_new_copying", "new"),
        ("object_decoder_get_progress", "complete_blocks"),
        ("object_decoder_get_block_progress", "progress"),
        ("oti_encode", "to_bytes"),
        ("oti_decode", "from_bytes"),
        ("oti_encode_scheme_specific", "to_scheme_specific"),
        ("oti_decode_scheme_specific", "from_scheme_specific"),
        ("payload_id_encode", "to_bytes"),
        ("payload_id_decode", "split"),
    ];
    // Cargo, Display and Drop do these.
    let left_out = ["fec_version", "status_message", "_free"];
    for name in functions().iter().filter(|name| !left_out.iter().any(|end| name.ends_with(end))) {
        let (prefix, files) = types.iter().find(|(prefix, _)| name.starts_with(prefix)).unwrap();
        let renaming = renamed.iter().find(|(c_name, _)| c_name == name);
        let method = renaming.map_or(&name[prefix.len()..], |(_, method)| method);
        let has = |method: &str| read(files).contains(&format!("pub fn {method}("));
        assert!(has(method) || has(method.trim_start_matches("get_")), "{name}");
    }
}
