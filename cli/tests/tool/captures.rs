//! The kinds of capture that are read.

use crate::support::pcap::{Format, RAW, Record, ipv4, ipv6, timed, udp};
use crate::support::wire::session;
use crate::support::*;

fn sample() -> (Files, Vec<Record>) {
    let bytes = pattern(1, 1234);
    (files([("a", &bytes)]), timed(session(1, "a", &bytes)))
}

fn receive(place: &Place, capture: &[u8]) -> Run {
    place.write("a.cap", capture);
    place.run("receive out --capture a.cap")
}

#[test]
fn every_link_is_read_in_both_formats_and_time_units() {
    let (sent, records) = sample();
    let place = Place::new();
    for is_v6 in [false, true] {
        let (ether_type, family) = if is_v6 { ([0x86, 0xDD], 30) } else { ([8, 0], 2) };
        let vlan = |kind: [u8; 2]| [kind, [0, 5]].concat();
        let links = [
            (1, [&[2; 12][..], &ether_type].concat()),
            (1, [&[2; 12][..], &vlan([0x81, 0]), &ether_type].concat()),
            (1, [&[2; 12][..], &vlan([0x88, 0xA8]), &vlan([0x81, 0]), &ether_type].concat()),
            (113, [&[0, 0, 3, 4, 0, 6][..], &[0; 8], &ether_type].concat()),
            (276, [&ether_type[..], &[0; 18]].concat()),
            (RAW, vec![]),
            (228 + u32::from(is_v6), vec![]),
            (0, vec![family, 0, 0, 0]),
            (108, vec![0, 0, 0, family]),
        ];
        for (index, (link, header)) in links.into_iter().enumerate() {
            let frames = records.iter().map(|record| {
                let body = udp(&record.payload);
                let ip = if is_v6 { ipv6(17, &body) } else { ipv4(1, 0, 0, &body) };
                // With a frame check sequence.
                (record.micros, [&header[..], &ip, &[0xFF; 4]].concat())
            });
            // The FDT expires in an hour, so a wrong time unit would show.
            let format = Format {
                is_big_endian: index % 2 == 1,
                is_nanoseconds: index % 3 == 1,
                snapshot_length: None,
            };
            for capture in [format.pcap(link, frames.clone()), format.pcapng(link, frames)] {
                receive(&place, &capture).exits(0);
                place.take(&sent);
                place.run("inspect a.cap").exits(0).says("14 in 1.30 ms");
            }
        }
    }
}

fn frames(records: &[Record]) -> impl Iterator<Item = (u64, Vec<u8>)> {
    records.iter().map(|record| (record.micros, ipv4(1, 0, 0, &udp(&record.payload))))
}

#[test]
fn a_last_record_may_be_cut_short() {
    let (sent, mut records) = sample();
    records.push(records[1].clone());
    let place = Place::new();
    for capture in [
        Format::default().pcap(RAW, frames(&records)),
        Format::default().pcapng(RAW, frames(&records)),
    ] {
        for cut in [1, 50, 150] {
            receive(&place, &capture[..capture.len() - cut])
                .exits(0)
                .says("last record is cut short");
            place.take(&sent);
        }
    }
}

#[test]
fn a_short_snapshot_an_unknown_link_and_another_format_are_named() {
    let (_, records) = sample();
    let place = Place::new();
    let snapped = Format { snapshot_length: Some(96), ..Format::default() };
    for capture in [snapped.pcap(RAW, frames(&records)), snapped.pcapng(RAW, frames(&records))] {
        receive(&place, &capture)
            .exits(1)
            .says("snapshot length of 96 bytes cut 13 of its packets");
        place.run("inspect a.cap").exits(1).says("snapshot length");
    }
    receive(&place, &Format::default().pcap(105, frames(&records))).exits(1).says("link type 105");
    for junk in [&b""[..], b"\n\r\r\n", &[7; 100]] {
        receive(&place, junk).exits(1).says("neither pcap nor pcapng");
    }
}

#[test]
fn fragments_are_put_together_or_named() {
    let (sent, records) = sample();
    let place = Place::new();
    for is_v6 in [false, true] {
        let mut fragments = Vec::new();
        for (id, record) in (0u16..).zip(&records) {
            let body = udp(&record.payload);
            for (index, piece) in body.chunks(48).enumerate().rev() {
                let has_more = u16::from(48 * (index + 1) < body.len());
                let header = [0x1100, (48 * index as u16) | has_more, 0, id].map(u16::to_be_bytes);
                let v6 = ipv6(44, &[header.as_flattened(), piece].concat());
                let v4 = ipv4(1, id, (has_more << 13) | (6 * index as u16), piece);
                fragments.push((record.micros, if is_v6 { v6 } else { v4 }));
            }
        }
        let run = receive(&place, &Format::default().pcap(RAW, fragments.iter().cloned())).exits(0);
        assert!(!run.has("fragments"));
        place.take(&sent);
        fragments.pop();
        receive(&place, &Format::default().pcap(RAW, fragments.into_iter()))
            .exits(1)
            .says("IP fragments");
        std::fs::remove_dir_all(place.path("out")).unwrap();
    }
}

#[test]
fn datagrams_that_offload_joined_are_split() {
    let sent = files_of(&[7, 200_000]);
    let place = Place::with(&sent);
    let records = place.send("");
    let runs =
        records.chunk_by(|a, b| a.payload.len() == b.payload.len()).flat_map(|run| run.chunks(44));
    let joined = runs.map(|run| Record {
        payload: run.iter().flat_map(|r| r.payload.clone()).collect(),
        ..run[0].clone()
    });
    let with_unfinished_checksum = |(micros, mut frame): (u64, Vec<u8>)| {
        frame[27] = 1;
        (micros, frame)
    };
    let joined: Vec<Record> = joined.collect();
    receive(&place, &Format::default().pcap(RAW, frames(&joined).map(with_unfinished_checksum)))
        .exits(0)
        .says(&format!("; {} datagrams", records.len()));
    place.take(&sent);
}

#[test]
fn a_file_that_is_itself_a_capture_of_the_session_is_not_split() {
    let inner = Place::with(&files_of(&[3, 30, 100_000]));
    let capture = pcap::write(&inner.send("--tsi 1 --mtu 300"));
    let sent = files([("inner.pcap", &capture)]);
    let place = Place::with(&sent);
    place.receive(&place.send("--tsi 1 --loss 0"), "").exits(0);
    place.take(&sent);
}
