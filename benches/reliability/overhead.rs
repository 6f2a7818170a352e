//! The packets that a sender sends, beside those that an ideal code would need.

use raptor::{Chooser, Derivation, Derived, Laps, ObjectEncoder, repair_count};

use crate::{print_header, print_row};

/// The least repair packets if any `source` packets would do.
fn ideal_repair_packets(source: usize, loss: f64, failure: f64) -> usize {
    // The chance that just so many are lost by the time that `source` have arrived, as a logarithm.
    let mut log_chance = source as f64 * (1.0 - loss).ln();
    let mut success = log_chance.exp();
    let mut lost = 0;
    while 1.0 - success > failure {
        lost += 1;
        log_chance += (loss * (source + lost - 1) as f64 / lost as f64).ln();
        success += log_chance.exp();
    }
    lost
}

const FAILURE: f64 = 1e-6;

fn lap(Derived { oti, symbols_per_packet, .. }: Derived, laps: Laps, loss: f64) -> usize {
    let mut encoder = ObjectEncoder::<&[u8]>::new_blockwise(&oti).unwrap();
    encoder.set_laps(laps);
    encoder.set_protection(symbols_per_packet, loss, FAILURE).unwrap();
    encoder.progress().packets as usize
}

/// The packets of a lap: with an ideal code, the chosen OTI, the derived one, and fresh laps.
fn laps(len: usize, payload_size: usize, loss: f64) -> [usize; 4] {
    let source = len.div_ceil(payload_size);
    let chosen = Chooser::new(payload_size, loss, FAILURE).choose(len as u64).unwrap();
    let derived = Derivation::new(u64::MAX, payload_size).derive(len as u64).unwrap();
    [
        source + ideal_repair_packets(source, loss, FAILURE),
        lap(chosen, Laps::Same, loss),
        lap(derived, Laps::Same, loss),
        lap(chosen, Laps::Fresh, loss),
    ]
}

pub fn tables() {
    let columns = "file | payload | loss | an ideal code | chosen OTI | derived OTI | chosen, with fresh laps";
    print_header(columns.split(" | ").map(String::from));
    for (name, len, payload_size) in [
        ("8 KB", 7980, 28),
        ("10 KB", 10_000, 1400),
        ("100 KB", 100_000, 1400),
        ("1.5 MB", 1_500_000, 1400),
        ("100 MB", 100_000_000, 1400),
    ] {
        for loss_percent in [0.1, 10.0] {
            let laps = laps(len, payload_size, loss_percent / 100.0).map(|lap| lap.to_string());
            print_row(
                [format!("{name} | {payload_size} | {loss_percent}%")].into_iter().chain(laps),
            );
        }
    }

    let (loss, failure) = (0.1, 1e-4);
    print_header(
        ["packets in a block", "one symbol each", "eight symbols each", "an ideal code"]
            .map(String::from),
    );
    for packets in [1, 4, 10, 50, 200] {
        let repair_packets = |g: u32| match repair_count(packets * g as usize, g, loss, failure) {
            Ok(count) => count.div_ceil(g).to_string(),
            Err(_) => "-".to_owned(),
        };
        let ideal = ideal_repair_packets(packets, loss, failure);
        print_row([packets.to_string(), repair_packets(1), repair_packets(8), ideal.to_string()]);
    }
}
