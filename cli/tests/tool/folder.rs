//! What a receiver does to its folder.

use std::fs;
use std::os::unix::fs::symlink;

use crate::support::pcap::timed;
use crate::support::wire::*;
use crate::support::*;

/// A session with a file at each location, and last a good one.
fn with_good_file(locations: &[&str]) -> Vec<pcap::Record> {
    let all = locations.iter().chain(&["good"]);
    timed((1..).zip(all).flat_map(|(tsi, location)| session(tsi, location, b"bytes")))
}

#[test]
fn a_locations_path_is_its_name() {
    let place = Place::new();
    let locations =
        ["http://host/a/b%20c?query#part", "/root/d", "file:///e/./f", "g:h", "file:i", "//j"];
    place.receive(&with_good_file(&locations), "").exits(0);
    place.take(
        &["a/b c", "root/d", "e/f", "g:h", "i", "j", "good"]
            .map(|name| (name.into(), b"bytes".into()))
            .into(),
    );
}

#[test]
fn nothing_is_written_outside_the_folder() {
    let place = Place::new();
    place.write("outside/victim", b"mine");
    fs::create_dir(place.path("out")).unwrap();
    symlink("../outside", place.path("out/up")).unwrap();
    symlink(place.path("outside"), place.path("out/absolute")).unwrap();
    symlink("../outside/victim", place.path("out/link")).unwrap();
    symlink("../outside/new", place.path("out/dangling")).unwrap();
    let (deep, long) = ("a/".repeat(64) + "a", "a".repeat(256));
    let locations = [
        "../outside/a",
        "file:///x/../../outside/b",
        "%2e%2e/outside/c",
        "..%2Foutside%2Fd",
        "up/e",
        "up/sub/f",
        "absolute/g",
        "up/victim",
        "link",
        "dangling",
        "nul%00",
        ".",
        "a/",
        ".raptor-fec-0.part",
        ".RAPTOR-FEC-1",
        &deep,
        &long,
    ];
    let run = place.receive(&with_good_file(&locations), "--overwrite --json").exits(1);
    assert_eq!(run.events("refused").len(), locations.len());
    assert_eq!(fs::read_dir(place.path("outside")).unwrap().count(), 1);
    assert_eq!(fs::read(place.path("outside/victim")).unwrap(), b"mine");
    assert!(place.path("out/link").is_symlink());
    place.take(&files([("good", b"bytes")]));
}

#[test]
fn only_a_regular_file_is_replaced_and_an_old_one_only_with_overwrite() {
    let place = Place::new();
    place.run_line("mkdir -p out/folder && mkfifo out/fifo && ln -s same out/link").exits(0);
    let before = files([("other", b"BYTES"), ("longer", b"more bytes"), ("same", b"bytes")]);
    before.iter().for_each(|(name, bytes)| place.write(&format!("out/{name}"), bytes));
    let records = with_good_file(&["folder", "fifo", "link", "same/x", "other", "longer", "same"]);

    let run = place
        .receive(&records, "--json")
        .exits(1)
        .says("--overwrite replaces it")
        .says("not a regular file");
    assert_eq!((run.events("refused").len(), run.events("arrived").len()), (6, 2));
    assert!(before.iter().all(|(name, bytes)| place.received()[name] == *bytes));
    let run = place.receive(&records, "--json --overwrite").exits(1);
    assert_eq!(run.events("refused").len(), 4);
    place.run_line("test -d out/folder -a -p out/fifo -a -L out/link").exits(0);
    place.take(
        &["other", "longer", "same", "good"].map(|name| (name.into(), b"bytes".into())).into(),
    );
}

#[test]
fn the_same_bytes_again_count_as_arrived_with_or_without_an_md5() {
    let place = Place::new();
    place.write("out/a", b"bytes");
    place
        .receive(&timed(session(1, "a", b"bytes")[..1].to_vec()), "--count 1")
        .exits(0)
        .says("there already");
    let without_md5 = |bytes: &[u8]| {
        timed([fdt(1, 0, EXPIRES, &entry_without_md5(1, "a", bytes)), data(1, 1, bytes)].concat())
    };
    place.receive(&without_md5(b"bytes"), "").exits(0).says("there already");
    place.receive(&without_md5(b"BYTES"), "").exits(1).says("--overwrite");
    place.take(&files([("a", b"bytes")]));
}

#[test]
fn a_later_run_goes_on_from_the_finished_blocks_of_the_same_bytes_only() {
    let (bytes, other) = (pattern(1, 5000), pattern(2, 5000));
    let place = Place::new();
    let part = |tsi: u16, bytes: &[u8], range: std::ops::Range<usize>| {
        let packets = session(tsi, "a", bytes);
        place.receive(&timed([&packets[..1], &packets[1..][range]].concat()), "")
    };
    part(1, &bytes, 20..45).exits(1);
    part(1, &other, 0..20).exits(1).says("40% came");
    part(2, &bytes, 0..20).exits(1).says("80% came");
    part(3, &bytes, 40..50).exits(0);
    assert!(place.received()["a"] == bytes);
    // What is left of the other file goes after a week.
    assert_eq!(place.received().len(), 3);
    place.run_line("touch -t 202001010000 out/a out/.raptor-fec-*").exits(0);
    place.receive(&[], "").exits(1);
    place.take(&files([("a", &bytes)]));
}

/// These names and bytes are version 1 of the stored state. They must never change.
#[test]
fn the_stored_state_of_version_1_is_read() {
    let bytes: Vec<u8> = (0..3000).map(|n| n as u8).collect();
    let header = "raptor-fec state 1\nname file:///d/a%20b\nmd5 241659bbc1d98d0b9b510038036fef68\noti 0 000000000bb8000000640000000a\n";
    let key = "out/.raptor-fec-3094fabca8ef011b9562a30d0781ac18";
    let packets = session(1, "d/a%20b", &bytes);
    let middle = timed([&packets[..1], &packets[11..21]].concat());
    let place = Place::new();
    let store = |part: &[u8]| {
        // Blocks 2 and 0, and a record that a kill cut short.
        place.write(&format!("{key}.state"), &[header.as_bytes(), &[0, 2, 0, 0, 0]].concat());
        place.write(&format!("{key}.part"), part);
    };
    let part = [&bytes[..1000], &[0; 1000], &bytes[2000..]].concat();
    store(&part);
    place.receive(&middle, "").exits(0);
    place.take(&files([("d/a b", &bytes)]));

    // Blocks that were lost or damaged on the disk give no file, and do not keep it from arriving.
    for part in [&part[..1500], &[0; 3000]] {
        store(part);
        place.receive(&middle, "").exits(1);
        assert!(!place.received().contains_key("d/a b"));
        place.receive(&timed(packets.clone()), "").exits(0);
        place.take(&files([("d/a b", &bytes)]));
    }
}

#[test]
fn a_write_that_fails_is_a_clear_error_and_the_other_files_arrive() {
    let mut sent = files([("a", b"before"), ("big", &pattern(1, 300_000)), ("z", b"after")]);
    let place = Place::with(&sent);
    place.send("");
    let run = place.run_line("ulimit -f 100; exec fec receive out --capture sent.pcap");
    run.exits(1).says("failed: big: it cannot be written");
    sent.remove("big");
    place.take(&sent);
}
