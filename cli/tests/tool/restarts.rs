//! Senders that start again, with the same TSI and TOIs.

use crate::support::pcap::{Record, timed};
use crate::support::wire::*;
use crate::support::*;

const LEN: usize = 3000;

fn run_of(seed: u64, expires: u64, has_md5: bool) -> Vec<Vec<u8>> {
    let bytes = pattern(seed, LEN);
    let entry = if has_md5 { entry(1, "a", &bytes) } else { entry_without_md5(1, "a", &bytes) };
    [fdt(1, 0, expires, &entry), data(1, 1, &bytes)].concat()
}

#[track_caller]
fn assert_second_run_arrives(packets: Vec<Vec<u8>>) -> Run {
    let place = Place::new();
    let run = place.receive(&timed(packets), "--json").exits(0);
    place.take(&files([("a", &pattern(2, LEN))]));
    run
}

#[test]
fn a_new_runs_file_arrives_unmixed_wherever_the_old_one_stopped() {
    for (has_md5, later) in [(true, 0), (true, 5), (false, 0), (false, 5)] {
        let (old, new) = (run_of(1, EXPIRES, has_md5), run_of(2, EXPIRES + later, has_md5));
        for stop in [1, 2, 11, 16, 30, 31] {
            let run = assert_second_run_arrives([&old[..stop], &new].concat());
            assert_eq!(run.events("arrived").len(), 1 + stop / 31);
        }
    }
}

#[test]
fn the_end_of_an_old_run_and_the_start_of_a_new_one_make_no_file() {
    for has_md5 in [true, false] {
        let (old, new) = (run_of(1, EXPIRES, has_md5), run_of(2, EXPIRES + 5, has_md5));
        for old_fdt in [&old[..1], &[]] {
            assert_second_run_arrives([old_fdt, &old[16..], &new].concat());
            let place = Place::new();
            place.receive(&timed([old_fdt, &old[16..], &new[..16]].concat()), "").exits(1);
            assert!(!place.received().contains_key("a"));
        }
    }
}

#[test]
fn a_new_run_arrives_if_its_fdt_comes_only_after_its_packets() {
    let (old, mut new) = (run_of(1, EXPIRES, true), run_of(2, EXPIRES, true));
    new.rotate_left(1);
    assert_second_run_arrives([&old[..], &new].concat());
    assert_second_run_arrives([&old[..8], &new].concat());
    assert_second_run_arrives([&old[1..20], &new].concat());
}

/// rt-libflute does this every few seconds.
#[test]
fn a_new_expiry_under_the_same_id_is_no_restart() {
    for has_md5 in [true, false] {
        let (first, renewed) = (run_of(2, EXPIRES, has_md5), run_of(2, EXPIRES + 5, has_md5));
        let run = assert_second_run_arrives(
            [&first[..15], &renewed[..1], &first[15..], &renewed].concat(),
        );
        assert_eq!(run.events("arrived").len(), 1);
    }
}

#[test]
fn an_fdt_of_several_packets_is_not_mixed_with_the_last_runs() {
    let with_long_fdt = |seed: u64| {
        let bytes = pattern(seed, LEN);
        let files = format!("<!--{}-->{}", " ".repeat(2500), entry(1, "a", &bytes));
        [fdt(1, 0, EXPIRES, &files), data(1, 1, &bytes)].concat()
    };
    let (old, new) = (with_long_fdt(1), with_long_fdt(2));
    assert_second_run_arrives([&old[..], &new].concat());
    assert_second_run_arrives([&old[..], &old[1..3], &new].concat());
}

#[test]
fn each_of_many_runs_in_a_row_arrives() {
    let place = Place::new();
    let mut records: Vec<Record> = Vec::new();
    let mut sent = Files::new();
    for run in 0..30 {
        // Two versions take turns, under TOIs that shift.
        sent.insert("z".into(), pattern(run % 2, 20_000));
        sent.insert(format!("{run:02}"), pattern(run, 100));
        records.extend(lose(&Place::with(&sent).send("--tsi 1"), 10, run));
    }
    let run = place.receive(&records, "--json").exits(0);
    let arrivals = run.events("arrived");
    assert_eq!(
        arrivals.iter().filter(|event| event["name"] == "z" && event["new"] == true).count(),
        30
    );
    place.take(&sent);
}

#[test]
fn the_same_bytes_in_a_later_run_arrive_again() {
    let runs =
        [run_of(2, EXPIRES, true), run_of(2, EXPIRES + 5, true), session(2, "a", &pattern(2, LEN))];
    assert_eq!(assert_second_run_arrives(runs.concat()).events("arrived").len(), 3);
}

#[test]
fn two_runs_of_the_same_file_add_up() {
    let bytes = pattern(2, LEN);
    let (first, second) = (session(1, "a", &bytes), session(2, "a", &bytes));
    assert_second_run_arrives([&first[..16], &second[..1], &second[16..]].concat());
}
