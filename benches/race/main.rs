//! Races libraptor.so against other erasure codecs and its own releases, and prints Markdown tables.
//! `docs/performance.md` has the method. Run it with `scripts/bench [TABLE]`.

#![allow(unsafe_code)]

mod codec;
mod deliveries;
mod files;
mod fountains;
mod hostile;
mod library;
mod methods;
mod objects;
mod reed_solomon;
mod release;
mod repair_count;
mod timing;
mod workload;

use std::process::Command;

use deliveries::Deliveries;
use library::CURRENT;
use objects::ObjectWorkload;
use timing::race;
use workload::Workload;

const BLOCK_SIZES: [usize; 4] = [10, 100, 1000, 8192];

/// Blocks of 10 MB, at T = 1280.
const TEN_MB_K: usize = 7813;

/// Those that `docs/performance.md` has. They run when no table is named.
const PUBLISHED: [(&str, fn()); 9] = [
    ("files", files::table),
    ("sub-blocks", files::sub_blocks),
    ("overview", reed_solomon::overview),
    ("equal-protection", reed_solomon::equal_protection),
    ("reed-solomon", reed_solomon::table),
    ("cold", reed_solomon::cold_table),
    ("deliveries", deliveries),
    ("threads", threads),
    ("hostile", hostile::table),
];

/// Those that judge a change.
const FOR_DECISIONS: [(&str, fn()); 6] = [
    ("release", release::table),
    ("release-files", files::against_release),
    ("methods", methods::table),
    ("steps", methods::steps),
    ("small-symbols", methods::small_symbols),
    ("repair-count", repair_count::table),
];

fn main() {
    let tables = [&PUBLISHED[..], &FOR_DECISIONS].concat();
    let mut wanted: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    if wanted.is_empty() {
        wanted.extend(PUBLISHED.map(|(name, _)| name.to_owned()));
    }
    let names: Vec<_> = tables.iter().map(|&(name, _)| name).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("no table {unknown}; there are {names:?}");
        std::process::exit(2);
    }
    if let [name] = &wanted[..] {
        println!("kernel: {}\n\n{name}:\n", library::kernel_name().to_string_lossy());
        tables.iter().filter(|table| table.0 == name).for_each(|(_, print)| print());
        println!();
    } else {
        wanted.iter().for_each(|name| run_in_own_process(name));
    }
}

/// The heap that one table leaves can make another's smallest blocks five times as slow.
fn run_in_own_process(table: &str) {
    let status = Command::new(std::env::current_exe().unwrap()).arg(table).status().unwrap();
    assert!(status.success());
}

/// `ROWS` picks the rows whose names hold any of its `|`-separated parts.
fn is_wanted(name: &str) -> bool {
    std::env::var("ROWS").map_or(true, |rows| rows.split('|').any(|part| name.contains(part)))
}

fn header(columns: &str) {
    println!("| {columns} |\n{}|", "| --- ".repeat(columns.split('|').count()));
}

fn speeds(w: &Workload, encode: f64, decode: f64) -> String {
    format!("{:.0} / {:.0}", w.speed(encode), w.speed(decode))
}

fn deliveries() {
    header("workload | send with get_packet | send with next_packet | receive in place");
    for (name, make) in Deliveries::ALL {
        let w = make();
        let [send, by_schedule, receive] =
            race([w.send(&CURRENT), w.send_by_schedule(&CURRENT), w.receive(&CURRENT)])
                .map(|seconds| w.speed(seconds));
        println!("| {name} | {send:.0} | {by_schedule:.0} | {receive:.0} |");
    }
}

fn threads() {
    header("K | one thread | two threads");
    for (k, blocks) in [(1000, 156), (TEN_MB_K, 20)] {
        let w = ObjectWorkload::new(k, blocks, 1);
        let seconds = race([
            w.encode(&CURRENT, 1),
            w.decode(&CURRENT, 1),
            w.encode(&CURRENT, 2),
            w.decode(&CURRENT, 2),
        ]);
        let [encode, decode, encode_2, decode_2] = seconds.map(|seconds| w.speed(seconds));
        println!("| {k} | {encode:.0} / {decode:.0} | {encode_2:.0} / {decode_2:.0} |");
    }
}
