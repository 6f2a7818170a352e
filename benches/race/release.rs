//! Today's library against the first release, which shows what a change has gained or lost.

use crate::deliveries::Deliveries;
use crate::library::{CURRENT, RELEASED};
use crate::objects::ObjectWorkload;
use crate::timing::{Contender, race};
use crate::workload::{Style, Workload};
use crate::{BLOCK_SIZES, TEN_MB_K, header};

/// `contenders` encode and decode with today's library, and then with the release.
fn row(name: &str, speed: impl Fn(f64) -> f64, contenders: [Contender; 4]) {
    let [encode, decode, old_encode, old_decode] = race(contenders).map(speed);
    let ratios = format!("{:.2} / {:.2}", encode / old_encode, decode / old_decode);
    println!(
        "| {name} | {encode:.0} / {decode:.0} | {old_encode:.0} / {old_decode:.0} | {ratios} |"
    );
}

fn block_row(k: usize, t: usize, loss: usize, style: Style) {
    let name = format!("K = {k}, T = {t}, {loss}%, {style:?}");
    if is_wanted(&name) {
        let w = Workload::new(k, t, loss);
        let [today, old] = [&*CURRENT, &*RELEASED];
        let contenders = [
            w.encode_with(today, style),
            w.decode_with(today, style),
            w.encode_with(old, style),
            w.decode_with(old, style),
        ];
        row(&name, |seconds| w.speed(seconds), contenders);
    }
}

fn first_encoder_row(k: usize) {
    let name = format!("the first encoder for K = {k}");
    if is_wanted(&name) {
        let w = Workload::new(k, 1280, 10);
        let seconds = race([w.encode_first(&CURRENT), w.encode_first(&RELEASED)]);
        let [today, old] = seconds.map(|seconds| w.speed(seconds));
        println!("| {name} | {today:.0} | {old:.0} | {:.2} |", today / old);
    }
}

/// `ROWS` picks the rows whose names hold any of its `|`-separated parts.
fn is_wanted(name: &str) -> bool {
    std::env::var("ROWS").map_or(true, |rows| rows.split('|').any(|part| name.contains(part)))
}

pub fn table() {
    header("workload | today | released | ratio");
    for loss in [1, 10, 50, 100] {
        BLOCK_SIZES.into_iter().for_each(|k| block_row(k, 1280, loss, Style::Once));
    }
    BLOCK_SIZES[2..].iter().for_each(|&k| block_row(k, 1280, 0, Style::Once));
    for (name, make) in Deliveries::ALL.into_iter().filter(|(name, _)| is_wanted(name)) {
        let w = make();
        row(
            name,
            |seconds| w.speed(seconds),
            [w.send(&CURRENT), w.receive(&CURRENT), w.send(&RELEASED), w.receive(&RELEASED)],
        );
    }
    for t in [64, 84, 1316] {
        BLOCK_SIZES[1..].iter().for_each(|&k| block_row(k, t, 10, Style::Once));
    }
    for style in [Style::Polling, Style::InPlace, Style::Reset] {
        BLOCK_SIZES.into_iter().for_each(|k| block_row(k, 1280, 10, style));
    }
    for k in BLOCK_SIZES {
        first_encoder_row(k);
    }
    for (k, blocks, n, threads) in
        [(TEN_MB_K, 10, 1, 1), (TEN_MB_K, 10, 12, 1), (TEN_MB_K, 20, 1, 2), (1000, 156, 1, 2)]
    {
        let name = format!("{blocks} blocks of K = {k}, N = {n}, threads = {threads}");
        if is_wanted(&name) {
            let w = ObjectWorkload::new(k, blocks, n);
            let contenders = [
                w.encode(&CURRENT, threads),
                w.decode(&CURRENT, threads),
                w.encode(&RELEASED, threads),
                w.decode(&RELEASED, threads),
            ];
            row(&name, |seconds| w.speed(seconds), contenders);
        }
    }
}

/// For finding steps where one route hands over to another.
pub fn sweep() {
    header("workload | today | released | ratio");
    for k in [20, 50, 200, 400, 700, 1500, 2500, 4000, 6000] {
        [1, 3, 6, 10, 20, 35].into_iter().for_each(|loss| block_row(k, 1280, loss, Style::Once));
    }
    for t in [16, 200, 512, 4096, 9000] {
        [30, 300, 3000].into_iter().for_each(|k| block_row(k, t, 10, Style::Once));
    }
}
