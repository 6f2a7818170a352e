//! Real sockets, on loopback.

use std::net::UdpSocket;
use std::process::Stdio;
use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::support::wire::*;
use crate::support::*;

/// `Expires` for an hour from now.
fn soon() -> u64 {
    std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() + 2_208_988_800 + 3600
}

fn socket() -> UdpSocket {
    UdpSocket::bind("127.0.0.1:0").unwrap()
}

fn send_all(packets: &[Vec<u8>], address: &str) {
    let socket = socket();
    packets.iter().for_each(|packet| _ = socket.send_to(packet, address).unwrap());
}

#[test]
fn a_folder_arrives_with_a_fifth_dropped_with_and_without_offload() {
    let sent = files_of(&[0, 2, 5000, 1_000_000]);
    let place = Place::with(&sent);
    for (host, flags) in
        [("127.0.0.1", ""), ("127.0.0.1", "--no-offload"), ("[::1]", "--interface ::1 --ttl 3")]
    {
        let receiver = place.start(&format!(
            "exec fec receive out --listen {host}:0 --json --count 4 --timeout 60"
        ));
        place
            .run(&format!(
                "send in --to {} --loss 25 --drop 20 --rate 20M {flags}",
                receiver.address
            ))
            .exits(0);
        receiver.end().exits(0);
        place.take(&sent);
    }
}

#[test]
fn the_sender_needs_no_listener_and_is_never_ahead_of_its_rate() {
    let place = Place::with(&files_of(&[300_000]));
    let address = socket().local_addr().unwrap();
    for flags in ["--rate 5M", "--rate 5M --drop 90", "--burst 400ms"] {
        let start = Instant::now();
        let summary =
            place.run(&format!("send in --to {address} --json {flags}")).exits(0).event("summary");
        let planned = summary["seconds"].as_f64().unwrap();
        assert!(planned > 0.4 && start.elapsed().as_secs_f64() > planned * 0.99);
    }
}

#[test]
fn a_carousel_runs_until_a_signal_and_a_late_receiver_gets_each_file_once() {
    let sent = files_of(&[10, 200_000]);
    let place = Place::with(&sent);
    let address = socket().local_addr().unwrap();
    let start = |laps: &str| {
        let line = format!("exec fec send in --to {address} --rate 20M --laps {laps}");
        place.shell(&line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    };
    for (laps, status) in [("forever", 0), ("100000", 1)] {
        let sender = start(laps);
        sleep(Duration::from_millis(300));
        // Laps of files that have arrived are nothing useful.
        let run = place.run(&format!("receive out --listen {address} --timeout 2 --json"));
        signal(&sender, "INT");
        Run::from(sender.wait_with_output().unwrap()).exits(status).says("sent 2 files");
        assert_eq!(run.exits(0).events("arrived").len(), 2);
        place.take(&sent);
    }
}

#[test]
fn strays_and_duplicates_do_not_hold_off_the_timeout() {
    let place = Place::new();
    let mut receiver = place.listen("--timeout 1");
    let bytes = pattern(1, 900);
    let repeated =
        [fdt(1, 0, soon(), &entry(1, "a", &bytes)), data(1, 1, &bytes)[..3].to_vec()].concat();
    let has_ended = (0..1000).any(|n| {
        send_all(
            &[&repeated[..], &[b"junk".to_vec(), packet(2, 1, 0, &[], (0, n), b"no FDT")]].concat(),
            &receiver.address,
        );
        sleep(Duration::from_millis(20));
        receiver.child.try_wait().unwrap().is_some()
    });
    assert!(has_ended);
    assert_eq!(receiver.end().exits(1).event("incomplete")["received"], 300);
}

#[test]
fn a_files_spare_packets_hold_off_the_timeout_until_the_next_file() {
    let sent = files([("a", b"1"), ("b", &pattern(1, 5000)), ("c", b"3")]);
    let place = Place::with(&sent);
    // The second file is complete after a fifth of its 3 seconds.
    let receiver = place.listen("--timeout 1.5 --count 3");
    place.run(&format!("send in --to {} --rate 64k", receiver.address)).exits(0);
    receiver.end().exits(0);
    place.take(&sent);
}

#[test]
fn a_receiver_outlives_its_sessions_and_ends_well_at_a_signal() {
    let place = Place::new();
    let mut receiver = place.listen("");
    let close_session = vec![0x10, 0x82, 3, 0, 0, 0, 0, 0, 0, 0, 0, 1];
    for run in 0..5 {
        place.write("in/a", &pattern(run, 3000));
        place.run(&format!("send in --tsi 1 --to {}", receiver.address)).exits(0);
        send_all(std::slice::from_ref(&close_session), &receiver.address);
        receiver.wait_for("arrived");
        assert!(place.received() == files([("a", &pattern(run, 3000))]));
    }
    signal(&receiver.child, "TERM");
    assert_eq!(receiver.end().exits(0).event("summary")["strays"], 0);
}

#[test]
fn after_a_kill_it_goes_on_from_its_finished_blocks() {
    let bytes = pattern(2, 5000);
    let (listing, packets) = (fdt(1, 0, soon(), &entry(1, "a", &bytes)), data(1, 1, &bytes));
    let marker = [fdt(2, 0, soon(), &entry(1, "marker", b"1")), data(2, 1, b"1")].concat();
    let place = Place::new();
    let mut receiver = place.listen("");
    send_all(&[&listing, &packets[..35], &marker].concat(), &receiver.address);
    receiver.wait_for("arrived");
    drop(receiver);
    assert!(!place.path("out/a").exists());

    let receiver = place.listen("--count 1 --timeout 60");
    send_all(&[&listing, &packets[30..]].concat(), &receiver.address);
    receiver.end().exits(0);
    place.take(&files([("a", &bytes), ("marker", b"1")]));
}

#[test]
#[cfg(target_os = "linux")]
fn it_warns_when_the_system_drops_packets() {
    let place = Place::new();
    let receiver = place.listen("--timeout 1");
    signal(&receiver.child, "STOP");
    send_all(&vec![vec![0; 60_000]; 2000], &receiver.address);
    signal(&receiver.child, "CONT");
    receiver.end().exits(1).says("dropped packets").says("sysctl -w net.core.rmem_max=");
}

#[test]
fn packets_that_came_before_their_fdt_are_used_while_that_goes_on_repeating() {
    let place = Place::new();
    let mut receiver = place.listen("--count 1");
    send_all(&data(1, 1, b"bytes"), &receiver.address);
    let listing = fdt(1, 0, soon(), &entry(1, "a", b"bytes"));
    let has_ended = (0..500).any(|_| {
        send_all(&listing, &receiver.address);
        sleep(Duration::from_millis(50));
        receiver.child.try_wait().unwrap().is_some()
    });
    assert!(has_ended);
    receiver.end().exits(0);
}
