//! Packets that come from anyone.

use crate::support::pcap::timed;
use crate::support::wire::*;
use crate::support::*;

/// Requires the hostile packets to be refused for this cause, and a file after them to arrive.
#[track_caller]
fn assert_refused(hostile: Vec<Vec<u8>>, flags: &str, cause: &str) -> Run {
    let place = Place::new();
    let run =
        place.receive(&timed([hostile, session(9, "good", b"bytes")].concat()), flags).says(cause);
    place.take(&files([("good", b"bytes")]));
    run
}

fn listing(attributes: &str) -> Vec<Vec<u8>> {
    fdt(1, 0, EXPIRES, &entry_with(1, "a", attributes))
}

#[test]
fn a_file_past_a_limit_is_refused_at_its_fdt() {
    assert_refused(
        listing(r#"Content-Length="1001""#),
        "--max-file-size 1k",
        "--max-file-size is 1000",
    )
    .exits(1);
    assert_refused(listing(r#"Content-Length="1000000000001""#), "", "--max-file-size").exits(1);
    let oti = |len: u64, m: u32| {
        listing(&format!(
            r#"Content-Length="{len}" FEC-OTI-Encoding-Symbol-Length="65535" FEC-OTI-Maximum-Source-Block-Length="{m}""#
        ))
    };
    assert_refused(oti(4_000_000_000, 65_535), "", "its blocks need --max-memory").exits(1);
    assert_refused(
        oti(200_000_000_000_000, 65_535),
        "--max-file-size 1000T --max-memory 1T",
        "the disk is too full",
    )
    .exits(1);
    assert_refused(listing(r#"Content-Length="5" Content-Encoding="br""#), "", "Content-Encoding")
        .exits(1);
    let unsized_file = [listing(""), data_with(1, 1, &no_code_fti(2000, T, M), &[0; 100])].concat();
    assert_refused(unsized_file, "--max-file-size 1k", "it has 2000 bytes").exits(1);
}

#[test]
fn the_memory_that_a_refusal_asks_for_is_enough() {
    let sent = files_of(&[5_000_000]);
    let place = Place::with(&sent);
    let heard = lose(&place.send(""), 10, 1);
    let refusal = place.receive(&heard, "--max-memory 2M").exits(1).stderr;
    place.receive(&heard, refusal.split_once("its blocks need ").unwrap().1).exits(0);
    place.take(&sent);
}

#[test]
fn a_file_is_not_unpacked_past_its_limit_or_its_length() {
    let bomb = gzip(&vec![0; 20_000_000]);
    let with = |more: &str| {
        let attributes =
            format!(r#"Content-Encoding="gzip" Transfer-Length="{}" {more}"#, bomb.len());
        [listing(&attributes), data(1, 1, &bomb)].concat()
    };
    assert_refused(with(""), "--max-file-size 1M", "unpacks to more than the limit of 1000000")
        .exits(1);
    // More than 50 KB would be an error of another kind.
    let place = Place::new();
    place.write("a.pcap", &pcap::write(&timed(with(r#"Content-Length="10""#))));
    place
        .run_line("ulimit -f 100; exec fec receive out --capture a.pcap")
        .exits(1)
        .says("not the Content-Length");
}

#[test]
fn an_fdt_past_a_limit_is_refused() {
    let huge = packet(
        1,
        0,
        0,
        &[ext_fdt(1, 0), no_code_fti(32_000_001, 1000, 65_535)].concat(),
        (0, 0),
        &[0; 1000],
    );
    assert_refused(vec![huge], "", "over the limit of 32000000 bytes");
    let nested = |depth: usize| fdt(1, 0, EXPIRES, &("<a>".repeat(depth) + &"</a>".repeat(depth)));
    assert_refused(nested(32), "", "more than the limit of 32 deep");
    assert!(!assert_refused(nested(31), "", "").has("warning"));
    assert_refused(fdt(1, 0, EXPIRES, &"<File/>".repeat(100_001)), "", "limit of 100000 files");
    let bomb = gzip(document(EXPIRES, &" ".repeat(5_000_000)).as_bytes());
    assert_refused(
        fdt_packets(1, &[ext_fdt(1, 0), vec![193, 3, 0, 0]].concat(), &bomb),
        "",
        "limit of 200 times",
    );
    let entities =
        r#"<!DOCTYPE a [<!ENTITY x SYSTEM "file:///etc/passwd">]><FDT-Instance Expires="&x;"/>"#;
    assert_refused(fdt_packets(1, &ext_fdt(1, 0), entities.as_bytes()), "", "not well-formed");
}

#[test]
fn an_fdt_of_100_000_files_is_within_the_default_limits() {
    let entries: String = (1..=100_000)
        .map(|toi| {
            format!(r#"<File TOI="{toi}" Content-Location="folder/{toi}.txt" Content-Length="5"/>"#)
        })
        .collect();
    let place = Place::new();
    let run = place
        .receive(&timed([fdt(1, 0, EXPIRES, &entries), data(1, 1, b"bytes")].concat()), "--count 1")
        .exits(0);
    assert!(!run.has("refused"));
}

/// Each kind of junk, in amounts that fill its share of 8 MB several times.
fn floods() -> [Vec<Vec<u8>>; 6] {
    let large = r#"Content-Length="60000000" FEC-OTI-Encoding-Symbol-Length="1000" FEC-OTI-Maximum-Source-Block-Length="100""#;
    let open_blocks = |tsi: u16| {
        let symbols = (0..500).map(move |n| packet(tsi, 1, 0, &[], (n / 50, n % 50), &[1; 1000]));
        fdt(tsi, 0, EXPIRES, &entry_with(1, &format!("junk{tsi}"), large))
            .into_iter()
            .chain(symbols)
    };
    let one_byte_symbols = [ext_fdt(1, 0), no_code_fti(500_000, 1, 50_000)].concat();
    let part_of_fdt = |id: u32| [ext_fdt(1, id), no_code_fti(100_000, 1000, 100)].concat();
    [
        (10..30_000).map(|tsi| packet(tsi, 1, 0, &[], (0, 0), &[1; 1000])).collect(),
        (0..30_000).map(|esi| packet(10, 1, 0, &[], (0, esi), &[1; 1000])).collect(),
        (0..30_000).map(|id| packet(10, 0, 0, &part_of_fdt(id), (0, 0), &[1; 1000])).collect(),
        (10..30_000)
            .flat_map(|tsi| fdt(tsi, 0, EXPIRES, &entry(1, &format!("junk{tsi}"), b"12")))
            .collect(),
        (10..70).flat_map(open_blocks).collect(),
        (0..3000)
            .map(|n| packet(10, 0, 0, &one_byte_symbols, (n / 300, n % 300 * 160), &[1; 160]))
            .collect(),
    ]
}

#[test]
fn junk_neither_pushes_a_transfer_out_nor_keeps_it_out_and_memory_stays_bounded() {
    let bytes = pattern(1, 5000);
    let good = session(1, "good", &bytes);
    let place = Place::new();
    for flood in floods() {
        let (first, second) = flood.split_at(flood.len() / 2);
        let among = good
            .iter()
            .zip(second.chunks(20))
            .flat_map(|(own, junk)| [std::slice::from_ref(own), junk].concat());
        for packets in
            [[&good[..6], &flood, &good[6..]].concat(), [first.to_vec(), among.collect()].concat()]
        {
            place.write("a.pcap", &pcap::write(&timed(packets)));
            // An allocation past this limit on the heap would abort it.
            let run = place
                .run_line("ulimit -d 12000; exec fec receive out --capture a.pcap --max-memory 8M");
            assert!(run.status <= 1);
            place.take(&files([("good", &bytes)]));
        }
    }
}

#[test]
fn a_file_whose_open_blocks_do_not_fit_arrives_over_more_laps() {
    let bytes = pattern(2, 2_000_000);
    let packets = session(1, "a", &bytes);
    // No block is complete after the first lap, and each later lap is enough only with an earlier one.
    let lap = |lost: usize| {
        packets
            .iter()
            .enumerate()
            .filter(move |(n, _)| *n == 0 || n % M != lost)
            .map(|(_, p)| p.clone())
    };
    let place = Place::new();
    let laps = timed((0..30).flat_map(|number| lap(1 + number % 9)));
    place.receive(&laps, "--max-memory 2M").exits(0).says("dropped to stay within --max-memory");
    place.take(&files([("a", &bytes)]));
}

#[test]
fn names_stay_text_on_a_terminal_and_in_json() {
    let name = "a\u{1B}[2J\n\"\u{9B}\u{202E}\u{7F}";
    let arrives = session(1, "a%1B[2J%0A%22%C2%9B%E2%80%AE%7F", b"bytes");
    let refused = session(2, "../\u{1B}[2J&#10;\u{9B}", b"bytes");
    let records = timed([arrives, refused].concat());
    let place = Place::new();
    let json = place.receive(&records, "--json");
    assert_eq!(json.event("arrived")["name"], name);
    for run in [
        json,
        place.receive(&records, ""),
        place.inspect(&records, ""),
        place.inspect(&records, "--json"),
    ] {
        let all = run.stdout + &run.stderr;
        assert!(
            all.contains("[2J\\n") && all.chars().all(|c| c == '\n' || (' '..='~').contains(&c)),
            "{all}"
        );
    }
}

#[test]
fn another_sessions_file_of_the_same_name_does_not_end_a_transfer() {
    let bytes = pattern(3, 5000);
    let good = session(1, "a", &bytes);
    let place = Place::new();
    place
        .receive(&timed([&good[..20], &session(2, "a", b"junk"), &good[20..]].concat()), "")
        .exits(0);
    place.take(&files([("a", &bytes)]));
}

#[test]
fn packets_wait_ten_minutes_for_their_fdt() {
    let mut packets = session(1, "a", b"bytes");
    packets.reverse();
    for (minutes, status) in [(9, 0), (11, 1)] {
        let strays = vec![vec![0]; minutes];
        let mut records = timed([&packets[..1], &strays, &packets[1..]].concat());
        (0..).zip(&mut records).for_each(|(n, record)| record.micros += n * 59_000_000);
        Place::new().receive(&records, "").exits(status);
    }
}
