//! How often a block of `examples/stream.h` fails when its packets are lost in bursts.
//!
//! The link is good or bad for each packet, and a bad one loses it (Gilbert's model).

use raptor::{Decoder, repair_count};
use testkit::random::Random;

use crate::{print_header, print_row};

const G: usize = 8;
const TARGET: f64 = 1e-4;
const LOSS: f64 = 0.05;
const MEAN_BURST: f64 = 3.0;
const TRIALS: usize = 200_000;

/// The blocks that fail, out of `TRIALS`.
fn failures(source_packets: usize, repair_packets: usize) -> usize {
    let stays_bad = 1.0 - 1.0 / MEAN_BURST;
    let turns_bad = LOSS / (1.0 - LOSS) / MEAN_BURST;
    let k = source_packets * G;
    let (mut decoder, mut random) = (Decoder::new(k, 1).unwrap(), Random(k as u64));
    let mut is_bad = false;
    let mut fails = || {
        decoder.reset(k, 1, None).unwrap();
        for packet in 0..source_packets + repair_packets {
            is_bad = random.fraction() < if is_bad { stays_bad } else { turns_bad };
            let esis = (packet * G..(packet + 1) * G).filter(|_| !is_bad);
            esis.for_each(|esi| _ = decoder.add_symbol(esi as u32, &[0]).unwrap());
        }
        !decoder.decode().unwrap()
    };
    (0..TRIALS).filter(|_| fails()).count()
}

pub fn table() {
    let stated_losses = [5, 15, 25, 35, 50];
    let columns = stated_losses.map(|percent| format!("`loss` = {percent}%"));
    print_header(["packets in a block".to_owned()].into_iter().chain(columns));
    for packets in [10, 50, 200] {
        let cells = stated_losses.map(|percent| {
            let count = repair_count(packets * G, G as u32, f64::from(percent) / 100.0, TARGET);
            let repair_packets = (count.unwrap() as usize).div_ceil(G);
            let in_10_000 = failures(packets, repair_packets) as f64 / TRIALS as f64 / TARGET;
            format!("{repair_packets} / {in_10_000:.1}")
        });
        print_row([packets.to_string()].into_iter().chain(cells));
    }
}
