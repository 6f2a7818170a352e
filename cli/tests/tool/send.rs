//! What a lap holds, from the captures that `send` writes.

use std::collections::{BTreeMap, BTreeSet};
use std::os::unix::ffi::OsStrExt;

use crate::support::pcap::Record;
use crate::support::wire::{attributes, md5_attribute};
use crate::support::*;

pub const PROFILES: [&str; 3] = ["flute", "mbms", "lean"];

#[test]
fn one_lap_delivers_every_size_under_its_loss_in_every_profile() {
    let sent = files_of(&[0, 1, 3, 4, 5, 15, 16, 1456, 1457, 5824, 40_000, 1_000_001, 11_000_000]);
    let place = Place::with(&sent);
    for profile in PROFILES {
        let records = place.send(&format!("--profile {profile} --loss 30"));
        place.receive(&lose(&records, 30, 1), "").exits(0);
        place.take(&sent);
    }
}

#[test]
fn ten_thousand_files_arrive_in_one_lap() {
    let sent: Files = (0..10_000)
        .map(|n| (format!("{}/{n}.txt", n / 500), pattern(n, n as usize % 300)))
        .collect();
    let place = Place::with(&sent);
    let records = place.send("");
    place.receive(&lose(&records, 10, 2), "").exits(0).says("10000 files arrived");
    place.take(&sent);
}

/// With a target that can be measured, and a receiver that drops packets until it has their FDT.
#[test]
fn the_failure_target_covers_the_fdt_entry_too() {
    let sent: Files =
        (0..2000).map(|n| (format!("{n}"), pattern(n, 1 + n as usize % 40))).collect();
    let place = Place::with(&sent);
    let mut listed = BTreeSet::new();
    let mut heard = lose(&place.send("--loss 50 --failure 0.02"), 50, 3);
    heard.retain(|record| {
        if record.is_fdt() {
            listed.extend(
                attributes(record.xml(), "TOI").iter().map(|toi| toi.parse::<usize>().unwrap()),
            );
        }
        record.is_fdt() || listed.contains(&record.toi())
    });
    place.receive(&heard, "");
    let failed = sent.len() - place.received().len();
    assert!((1..=40).contains(&failed), "{failed}");
}

#[test]
fn the_fdt_has_each_files_name_size_type_and_md5() {
    let place = Place::with(&files([("a b/é&.html", b"<p>Hello"), ("x", b"abc")]));
    let records = place.send("");
    let xml = records[0].xml();
    assert_eq!(attributes(xml, "Content-Location"), ["file:///a%20b/%C3%A9%26.html", "file:///x"]);
    assert_eq!(attributes(xml, "Content-Length"), ["8", "3"]);
    assert_eq!(attributes(xml, "Content-Type"), ["text/html", "application/octet-stream"]);
    assert!(xml.contains(&md5_attribute(b"<p>Hello")) && xml.contains(&md5_attribute(b"abc")));
    // Raptor is not defined for under 4 bytes.
    assert_eq!(attributes(xml, "FEC-OTI-FEC-Encoding-ID"), ["1", "0"]);
}

#[test]
fn odd_names_come_through_and_links_are_left_out() {
    let deep = format!("{}x", "ö/".repeat(63));
    let long = format!("{0}/{0}/{0}", "é".repeat(127));
    let mut sent = files([
        ("100% #1?.txt", b"a"),
        ("a:b\\c\n", b"b"),
        (&deep, b"c"),
        (&long, b"d"),
        (".hidden", b"e"),
    ]);
    let place = Place::with(&sent);
    let latin1 = std::ffi::OsStr::from_bytes(b"caf\xE9");
    std::fs::write(place.path("in").join(latin1), b"f").unwrap();
    sent.insert("caf\u{FFFD}".into(), b"f".into());
    std::os::unix::fs::symlink("/etc/passwd", place.path("in/link")).unwrap();
    place.run("send in --capture a.pcap").exits(0).says("in/link is left out");
    place.run("receive out --capture a.pcap").exits(0);
    assert!(place.path("out").join(latin1).exists());
    place.take(&sent);
}

#[test]
fn standard_input_and_output_carry_a_file_with_or_without_gzip() {
    let text = b"All work and no play. ".repeat(50_000);
    let place = Place::with(&files([("text", &text), ("empty", b"")]));
    for (name, flags) in [("text", ""), ("text", "--gzip"), ("empty", ""), ("empty", "--gzip")] {
        let line = format!(
            "fec send - --name a/b {flags} --capture - <in/{name} | fec receive - --capture - >copy"
        );
        place.run_line(&format!("{line} && cmp copy in/{name}")).exits(0).says("arrived: a/b");
    }
    let (plain, packed) = (place.send(""), place.send("--gzip"));
    assert!(packed.len() * 10 < plain.len());
    place.receive(&lose(&packed, 10, 4), "").exits(0);
    place.take(&files([("text", &text), ("empty", b"")]));
}

/// The lap without the packets of an outage, for outages that start all through it.
pub fn outages(records: &[Record], micros: u64, count: usize) -> impl Iterator<Item = Vec<Record>> {
    let starts = (0..records.len())
        .step_by(records.len().div_ceil(count))
        .map(|index| records[index].micros);
    starts.map(move |start| {
        records
            .iter()
            .filter(|record| !(start..=start + micros).contains(&record.micros))
            .cloned()
            .collect()
    })
}

#[test]
fn an_outage_anywhere_in_the_lap_loses_nothing() {
    let mixed = [0, 2, 100, 9000, 300_000, 700_000, 20, 21, 22, 23, 24, 25, 600_000];
    for (sizes, flags, loss) in [
        (&[100][..], "", 10),
        (&[0, 2], "--loss 0", 0),
        (&[1_000_000], "--loss 0", 0),
        (&[1_000_000], "", 10),
        (&mixed, "", 10),
        (&mixed, "--profile lean --loss 0", 0),
        (&mixed, "--profile mbms", 10),
    ] {
        let sent = files_of(sizes);
        let place = Place::with(&sent);
        let records = place.send(&format!("--burst 20ms {flags}"));
        for (seed, heard) in (0..).zip(outages(&records, 20_000, 16)) {
            place.receive(&lose(&heard, loss, seed), "").exits(0);
            place.take(&sent);
        }
        let bare = place.send(flags);
        place.receive(&outages(&bare, 20_000, 1).next().unwrap(), "").exits(1);
    }
}

#[test]
fn an_outage_costs_a_large_file_little_more_than_its_length_for_each_block() {
    let place = Place::with(&files_of(&[20_000_000]));
    let seconds = |flags: &str| {
        place.run(&format!("send in --dry-run --json {flags}")).event("lap")["seconds"]
            .as_f64()
            .unwrap()
    };
    assert!((0.1..0.13).contains(&(seconds("--burst 50ms") - seconds(""))));
    assert!(
        (0.05..0.08)
            .contains(&(seconds("--burst 50ms --profile lean") - seconds("--profile lean")))
    );
    // An outage that is longer than a block costs the lap again.
    assert!((10.0..11.0).contains(&(seconds("--burst 10s") - 2.0 * seconds(""))));
}

#[test]
fn a_late_receiver_soon_hears_an_fdt() {
    let place = Place::with(&files_of(&[3_000_000]));
    for (rate, longest_micros) in [("1M", 520_000), ("100M", 70_000)] {
        let records = place.send(&format!("--rate {rate}"));
        let times: Vec<u64> = records.iter().filter(|r| r.is_fdt()).map(|r| r.micros).collect();
        assert!(times.windows(2).all(|pair| pair[1] - pair[0] < longest_micros));
        assert!(records.last().unwrap().is_fdt() && times.len() * 30 < records.len());
    }
}

#[test]
fn later_laps_are_fresh_repair_and_each_is_enough_alone() {
    let sent = files_of(&[3, 500_000]);
    let place = Place::with(&sent);
    for profile in PROFILES {
        let records = place.send(&format!("--laps 3 --profile {profile}"));
        let esis: Vec<usize> = records.iter().filter(|r| r.toi() == 2).map(Record::esi).collect();
        assert!(esis.is_sorted_by(|a, b| a < b));
        place.receive(&lose(&records[records.len() * 2 / 3..], 10, 5), "").exits(0);
        place.take(&sent);
        // Three laps add up where none is enough.
        place.receive(&lose(&records, 60, 6), "").exits(0);
        place.take(&sent);
    }
}

#[test]
fn laps_start_over_when_the_esis_run_out_and_the_fdt_is_renewed_before_it_expires() {
    let sent = files_of(&[100_000]);
    let place = Place::with(&sent);
    let records = place.send("--laps 70 --rate 1k --mtu 128 --loss 40");
    assert_eq!(records.iter().filter(|r| !r.is_fdt() && r.esi() == 0).count(), 3);
    let mut documents = BTreeMap::<_, BTreeSet<_>>::new();
    for record in records.iter().filter(|r| r.is_fdt()) {
        documents
            .entry((&record.extensions()[..4], record.esi()))
            .or_default()
            .insert(record.symbols());
    }
    assert!(documents.values().all(|versions| versions.len() == 1));
    assert!(records.last().unwrap().micros - records[0].micros > 2 * 86_400_000_000);
    place.receive(&records[records.len() * 68 / 70..], "").exits(0);
    place.take(&sent);
}

#[test]
fn a_captures_times_follow_the_rate_and_its_packets_fit_the_mtu() {
    let place = Place::with(&files_of(&[50, 2_000_000]));
    for (flags, rate, mtu) in [
        ("", 100e6, 1500),
        ("--rate 1.5G --mtu 9000 --profile lean", 1.5e9, 9000),
        ("--rate 64k --mtu 577", 64e3, 577),
    ] {
        let records = place.send(flags);
        let mut bits = 0.0;
        for record in &records {
            assert!(((record.micros - records[0].micros) as f64 - bits / rate * 1e6).abs() < 2.0);
            bits += 8.0 * (28 + record.payload.len()) as f64;
        }
        let longest = records.iter().map(|record| 28 + record.payload.len()).max().unwrap();
        assert!((mtu * 95 / 100..=mtu).contains(&longest), "{longest}");
    }
}

#[test]
fn a_dry_run_gives_the_figures_of_a_real_one_and_sends_nothing() {
    let place = Place::with(&files_of(&[0, 777, 3_000_000]));
    let flags = "--burst 5ms --rate 10M";
    let dry = place.run(&format!("send in --dry-run --json --capture none {flags}")).exits(0);
    assert!(!place.path("none").exists());
    let records = place.send(flags);
    assert_eq!(dry.event("lap")["packets"], records.len());
    for file in dry.events("file") {
        let own = records.iter().filter(|record| file["toi"] == record.toi());
        let bytes: usize = own.clone().map(|record| 28 + record.payload.len()).sum();
        assert_eq!((&file["packets"], &file["bytes_sent"]), (&own.count().into(), &bytes.into()));
        assert!((file["seconds"].as_f64().unwrap() - bytes as f64 * 8e-7).abs() < 1e-6);
    }
    place
        .run("send in --dry-run")
        .says("Raptor F=3000000 T=1456 Z=1 N=1 Al=4 K=2061 G=1")
        .says("% overhead, 2");
}

#[test]
fn the_lean_profile_has_the_fewest_packets_and_drop_loses_its_share() {
    let place = Place::with(&files_of(&[10, 11, 12, 13, 14, 15, 16, 2000, 9000, 100_000]));
    let [flute, mbms, lean] =
        PROFILES.map(|profile| place.send(&format!("--profile {profile}")).len());
    assert!(lean < mbms && lean < flute * 2 / 3, "{flute} {mbms} {lean}");
    let share =
        place.send("--laps 50 --drop 25%").len() as f64 / place.send("--laps 50").len() as f64;
    assert!((0.72..0.78).contains(&share));
}

#[test]
fn a_tsi_over_16_bits_widens_the_header() {
    let sent = files_of(&[5000]);
    let place = Place::with(&sent);
    let records = place.send("--tsi 70000");
    place.receive(&records, "--tsi 4464").exits(1);
    place.receive(&records, "--tsi 70000").exits(0);
    place.take(&sent);
}

/// The capture goes to a pipe, so the sender stands still until the file has been changed.
#[test]
fn a_file_that_changes_is_an_error_and_the_others_are_sent() {
    let others = files([("z", b"the other file")]);
    let place = Place::with(&others);
    let keeping_its_time = "touch -r in/big time; printf X | dd of=in/big bs=1 seek=59000000 conv=notrunc; touch -r time in/big";
    for change in [": >in/big", "echo more >>in/big", "rm in/big", keeping_its_time] {
        place.write("in/big", &vec![7; 60_000_000]);
        let sender = "{ fec send in --capture -; echo status $? >&2; }";
        let line = format!("{sender} | {{ dd bs=1 count=1; {change}; cat; }} >a.pcap");
        place
            .run_line(&line)
            .says("error: big: ")
            .says("the rest of it is left out")
            .says("status 1");
        place.run("receive out --capture a.pcap").exits(1).says("incomplete: big");
        let mut received = place.received();
        received.retain(|name, _| !name.starts_with(".raptor-fec-"));
        assert!(received == others);
        std::fs::remove_dir_all(place.path("out")).unwrap();
    }
}
