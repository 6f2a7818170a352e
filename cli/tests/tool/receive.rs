//! The kinds of session that a receiver takes.

use raptor::{ObjectEncoder, Oti};

use crate::support::pcap::{Record, START, timed};
use crate::support::wire::*;
use crate::support::*;

/// Requires these packets to give one file, named `a`.
#[track_caller]
fn assert_gives(packets: Vec<Vec<u8>>, bytes: &[u8]) -> Run {
    let place = Place::new();
    let run = place.receive(&timed(packets), "").exits(0);
    place.take(&files([("a", bytes)]));
    run
}

#[test]
fn any_header_that_lct_allows_is_read() {
    let bytes = pattern(1, 2345);
    // Each is the first two bytes, and what goes between the CCI's first word and the extensions.
    let with_fields = |start: [u8; 2], fields: &dyn Fn(u8) -> Vec<u8>| {
        let rewrite = |packet: Vec<u8>| {
            let fields = fields(packet[11]);
            let words = packet[2] - 1 + fields.len() as u8 / 4;
            [&start[..], &[words], &packet[3..8], &fields, &packet[12..]].concat()
        };
        session(1, "a", &bytes).into_iter().map(rewrite).collect::<Vec<_>>()
    };
    assert_gives(with_fields([0x10, 0xA0], &|toi| vec![0, 0, 0, 9, 0, 0, 0, toi]), &bytes);
    let widest = |toi| [vec![0; 12], vec![9; 6], vec![0; 13], vec![toi]].concat();
    assert_gives(with_fields([0x1C, 0xF0], &widest), &bytes);
    // SCT and ERT, then EXT_NOP and an unknown extension, with the PSI bits and both closing flags set.
    let times =
        |toi| [&[0, 9, 0, toi][..], &[0xEE; 8], &[0, 2, 1, 1, 1, 1, 1, 1, 200, 1, 1, 1]].concat();
    assert_gives(with_fields([0x13, 0x1F], &times), &bytes);
}

#[test]
fn raptor_is_received_with_any_g_and_n() {
    let bytes = pattern(2, 30_001);
    for (g, n, z) in [(1, 1, 1), (7, 1, 3), (3, 5, 2), (64, 2, 1)] {
        let oti = Oti {
            transfer_length: 30_001,
            symbol_size: 20,
            source_blocks: z,
            sub_blocks: n,
            alignment: 4,
        };
        let mut encoder = ObjectEncoder::new(&oti, &bytes).unwrap();
        encoder.set_protection(g, 0.2, 1e-6).unwrap();
        encoder.set_interleaving(3).unwrap();
        // The FDT's own OTI is the root's No-Code, so this also shows that EXT_FTI is preferred.
        let fti = [&[64, 4][..], &oti.to_bytes().unwrap()].concat();
        let header = packet(1, 1, 1, &fti, (0, 0), &[]);
        let mut buffer = [0; 1400];
        let packets = std::iter::from_fn(|| {
            let len = encoder.next_packet(&mut buffer).unwrap()?;
            Some([&header[..header.len() - 4], &buffer[..len]].concat())
        });
        let heard = lose(&packets.collect::<Vec<_>>(), 20, 1);
        assert_gives([fdt(1, 0, EXPIRES, &entry(1, "a", &bytes)), heard].concat(), &bytes);
    }
}

#[test]
fn packets_may_come_before_their_fdt_and_in_any_order() {
    let bytes = pattern(3, 5001);
    let mut packets = session(1, "a", &bytes);
    packets.rotate_left(1);
    assert_gives(packets.clone(), &bytes);
    for seed in 0..20 {
        Random(seed).shuffle(&mut packets);
        assert_gives(packets.clone(), &bytes);
    }
}

#[test]
fn a_no_code_files_last_symbol_may_be_padded() {
    let bytes = pattern(4, 250);
    let mut packets = session(1, "a", &bytes);
    packets.last_mut().unwrap().extend([0; 50]);
    assert_gives(packets, &bytes);
}

#[test]
fn an_md5_of_the_file_or_of_its_compressed_bytes_is_accepted() {
    let bytes = pattern(5, 300).repeat(20);
    let packed = gzip(&bytes);
    let lengths = format!(
        r#"Content-Encoding="gzip" Content-Length="6000" Transfer-Length="{}""#,
        packed.len()
    );
    let with = |attributes: &str, fti: &[u8]| {
        [fdt(1, 0, EXPIRES, &entry_with(1, "a", attributes)), data_with(1, 1, fti, &packed)]
            .concat()
    };
    for hashed in [&bytes, &packed] {
        assert_gives(with(&format!("{lengths} {}", md5_attribute(hashed)), &[]), &bytes)
            .says("MD5 checked");
    }
    let no_length = r#"Content-Encoding="gzip""#;
    assert_gives(with(no_length, &no_code_fti(packed.len(), T, M)), &bytes)
        .says("its sender gave no MD5");
    let place = Place::new();
    place.receive(&timed(with(no_length, &[])), "").exits(1).says("neither Transfer-Length nor");
    place
        .receive(&timed(with(&format!("{lengths} {}", md5_attribute(b"x")), &[])), "")
        .exits(1)
        .says("its MD5 is not");
    place.take(&files([]));
}

#[test]
fn a_damaged_file_never_appears_and_the_next_lap_mends_it() {
    let bytes = pattern(6, 3000);
    let good = session(1, "a", &bytes);
    let mut bad = good.clone();
    *bad[25].last_mut().unwrap() ^= 1;
    let place = Place::new();
    place.receive(&timed(bad.clone()), "").exits(1).says("failed: a: its MD5 is not");
    place.take(&files([]));
    assert_eq!(place.receive(&timed(bad.clone()), "").stdout.lines().count(), 1);
    place.write("heard.pcap", &pcap::write(&timed(bad.clone())));
    assert_eq!(place.run("receive - --capture heard.pcap").exits(1).stdout, "");
    assert_gives([bad, good].concat(), &bytes);
}

#[test]
fn sessions_are_kept_apart_by_source_and_tsi_and_can_be_picked() {
    let sent =
        files([("a", &pattern(1, 2000)), ("b", &pattern(2, 2000)), ("c", &pattern(3, 2000))]);
    let mut records = Vec::new();
    for (host, tsi, name) in [(1, 1, "a"), (1, 2, "b"), (2, 1, "c")] {
        records.extend(
            timed(session(tsi, name, &sent[name])).into_iter().map(|r| Record { host, ..r }),
        );
    }
    records.sort_by_key(|record| record.micros);
    let place = Place::new();
    for (flags, names) in
        [("", "abc"), ("--tsi 1", "ac"), ("--source 127.0.0.2", "c"), ("--listen 5053", "abc")]
    {
        place.receive(&records, flags).exits(0);
        place.take(&sent.clone().into_iter().filter(|(name, _)| names.contains(name)).collect());
    }
    place.receive(&records, "--listen 5054").exits(1).says("no file arrived");
    place.receive(&records, "--count 1").exits(0).says("1 file arrived");
    place.receive(&records, "--count 4").exits(1).says("of the 4 that --count asks for");
}

#[test]
fn instances_are_merged_and_may_add_to_an_entry() {
    let bytes = pattern(7, 2000);
    let packets = data(1, 1, &bytes);
    let with_md5_of = |hashed: &[u8]| {
        let first = fdt(1, 0, EXPIRES, &entry_without_md5(1, "a", &bytes));
        let second = fdt(1, 5, EXPIRES, &entry_with(1, "a", &md5_attribute(hashed)));
        [&first, &packets[..10], &second, &packets[10..]].concat()
    };
    assert_gives(with_md5_of(&bytes), &bytes).says("MD5 checked");
    Place::new().receive(&timed(with_md5_of(b"other")), "").exits(1);
}

#[test]
fn of_two_versions_the_higher_instance_id_wins() {
    let (old, new) = (pattern(8, 900), pattern(9, 800));
    for (old_id, new_id) in [(0, 1), ((1 << 20) - 1, 0)] {
        let old_fdt = fdt(1, old_id, EXPIRES, &entry(1, "a", &old));
        let new_fdt = fdt(1, new_id, EXPIRES, &entry(2, "a", &new));
        let (old_data, new_data) = (data(1, 1, &old), data(1, 2, &new));
        assert_gives(
            [&old_fdt[..], &old_data, &new_fdt, &new_data, &old_fdt, &old_data].concat(),
            &new,
        );
        assert_gives([&old_fdt[..], &new_fdt, &new_data, &old_data].concat(), &new);
        assert_gives([&new_fdt[..], &new_data, &old_fdt, &old_data].concat(), &new);
    }
}

#[test]
fn expiry_follows_the_captures_clock_or_the_senders() {
    let bytes = pattern(10, 500);
    let place = Place::new();
    let delayed = |from: usize, seconds: u64, packets: Vec<Vec<u8>>| {
        let mut records = timed(packets);
        records[from..].iter_mut().for_each(|record| record.micros += seconds * 1_000_000);
        place.receive(&records, "")
    };
    delayed(0, 3700, session(1, "a", &bytes)).exits(1).says("the FDT had expired");
    delayed(3, 3700, session(1, "a", &bytes)).exits(1).says("incomplete: a: 40% came");
    place.take(&files([]));
    delayed(3, 3500, session(1, "a", &bytes)).exits(0);

    let xml = document(EXPIRES, &entry(1, "a", &bytes));
    let ext_time =
        [&[2, 2, 0x80, 0][..], &(EXPIRES as u32 - 10).to_be_bytes(), &ext_fdt(2, 0)].concat();
    delayed(0, 1_000_000, [fdt_packets(1, &ext_time, xml.as_bytes()), data(1, 1, &bytes)].concat())
        .exits(0);
    // NTP's seconds wrap in 2036.
    let until_wrap = (1 << 32) - 2_208_988_800 - START / 1_000_000;
    delayed(
        0,
        until_wrap - 5,
        [fdt(1, 0, 60, &entry(1, "a", &bytes)), data(1, 1, &bytes)].concat(),
    )
    .exits(0);
}

#[test]
fn it_says_how_much_of_each_incomplete_file_came() {
    let (a, b) = (pattern(11, 4000), pattern(12, 100));
    let listing = fdt(1, 0, EXPIRES, &(entry(1, "a", &a) + &entry(2, "b", &b)));
    let records = timed([&listing, &data(1, 1, &a)[..25], &data(1, 3, &a)[..4]].concat());
    let place = Place::new();
    let run = place.receive(&records, "").exits(1);
    run.says("a: 62% came (2.50 kB of 4.00 kB)")
        .says("b: 0% came")
        .says("4 packets came, but no FDT");
    let first = &place.receive(&records, "--json").events("incomplete")[0];
    assert_eq!((&first["received"], &first["size"]), (&2500.into(), &4000.into()));
}

#[test]
fn a_lap_that_stops_between_two_instances_is_incomplete() {
    let place = Place::with(&files_of(&[10, 11, 12, 13, 14, 15, 16, 17, 18]));
    let records = place.send("");
    let second =
        records.iter().position(|r| r.is_fdt() && r.payload != records[0].payload).unwrap();
    place.receive(&records[..second], "").exits(1).says("0% came");
}

#[test]
fn strays_are_counted_and_change_nothing() {
    let bytes = pattern(13, 900);
    let mut packets = session(1, "a", &bytes);
    let strays = [
        vec![],
        b"GET / HTTP/1.1".to_vec(),
        packet(9, 9, 0, &[], (0, 0), b"another session"),
        packet(1, 9, 0, &[], (0, 0), b"another object"),
        packet(1, 1, 0, &[], (99, 0), &[0; T]),
        packet(1, 1, 0, &[0, 0, 0, 0], (0, 0), &[0; T]),
        packet(1, 0, 0, &[], (0, 0), b"no extensions"),
    ];
    packets.splice(3..3, strays);
    Place::new().inspect(&timed(packets.clone()), "").exits(0).says("1 of 1 file");
    assert_gives(packets, &bytes).says("of which 7 were strays");
}

#[test]
fn a_file_that_stalls_is_reported_and_after_a_day_given_up() {
    let bytes = pattern(14, 900);
    let mut records = timed(session(1, "a", &bytes)[..4].to_vec());
    let minutes = (1..1500).map(|minute| Record {
        micros: START + minute * 60_000_000,
        host: 1,
        payload: vec![0],
    });
    records.extend(minutes);
    let later = [fdt(2, 0, EXPIRES + 100_000, &entry(1, "b", &bytes)), data(2, 1, &bytes)].concat();
    records.extend(
        timed(later).into_iter().map(|r| Record { micros: r.micros + 90_000_000_000, ..r }),
    );
    let run = Place::new().receive(&records, "--json").exits(1);
    let places =
        ["stalled", "incomplete", "\"event\":\"arrived"].map(|word| run.stdout.find(word).unwrap());
    assert!(places.is_sorted() && run.events("stalled").len() == 1);
}
