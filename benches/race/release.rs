//! Today's library against a release, which shows what a change has gained or lost.

use crate::codec::COLD_BYTES;
use crate::deliveries::Deliveries;
use crate::library::{BASELINE, CURRENT, Library};
use crate::objects::ObjectWorkload;
use crate::timing::{Contender, race_all};
use crate::workload::{Style, Workload};
use crate::{BLOCK_SIZES, TEN_MB_K, header, is_wanted};

/// `contenders` gives a library's ways through the workload: to encode, and then to decode.
fn row<'a, const N: usize>(
    name: &str,
    speed: impl Fn(f64) -> f64,
    contenders: impl Fn(&'static Library) -> [Contender<'a>; N],
) {
    let mut all: Vec<_> = [&*CURRENT, &*BASELINE].into_iter().flat_map(contenders).collect();
    let seconds = race_all(&mut all);
    let cell = |text: &dyn Fn(usize) -> String| (0..N).map(text).collect::<Vec<_>>().join(" / ");
    let today = cell(&|way| format!("{:.0}", speed(seconds[way])));
    let ratios = cell(&|way| format!("{:.2}", seconds[N + way] / seconds[way]));
    println!("| {name} | {today} | {ratios} |");
}

#[derive(Clone, Copy, Debug)]
enum Way {
    Codec,
    ColdCodec,
    Handles(Style),
}

/// K, T and the symbols made or lost, for jobs that a bit-matrix product serves.
const DENSE_JOBS: [[usize; 3]; 6] = [
    [32, 1280, 32],
    [100, 1280, 50],
    [80, 176, 80],
    [640, 1280, 64],
    [1000, 1280, 100],
    [8192, 1280, 82],
];

fn block_row(k: usize, t: usize, loss: usize, way: Way) {
    let name = format!("K = {k}, T = {t}, {loss}%, {way:?}");
    if !is_wanted(&name) {
        return;
    }
    let w = Workload::new(k, t, loss);
    let contenders = |c| match way {
        Way::Codec => [w.codec_encode(c, 0), w.codec_decode(c, 0)],
        Way::ColdCodec => [w.codec_encode(c, COLD_BYTES), w.codec_decode(c, COLD_BYTES)],
        Way::Handles(style) => [w.encode(c, style), w.decode(c, style)],
    };
    row(&name, |seconds| w.speed(seconds), contenders);
}

/// Every published workload of blocks and objects, and the other ways to drive the handles.
pub fn table() {
    header("workload | today | over the release");
    for [k, t, lost] in DENSE_JOBS {
        let name = format!("K = {k}, T = {t}, {lost} symbols, Codec");
        if is_wanted(&name) {
            let w = Workload::losing(k, t, lost);
            row(
                &name,
                |seconds| w.speed(seconds),
                |c| [w.codec_encode(c, 0), w.codec_decode(c, 0)],
            );
        }
    }
    for way in [Way::Codec, Way::ColdCodec, Way::Handles(Style::Once)] {
        for (loss, first) in [(1, 1), (10, 0), (50, 0)] {
            BLOCK_SIZES[first..].iter().for_each(|&k| block_row(k, 1280, loss, way));
        }
    }
    for style in [Style::Reset, Style::Polling, Style::InPlace] {
        BLOCK_SIZES.into_iter().for_each(|k| block_row(k, 1280, 10, Way::Handles(style)));
    }
    for (name, make) in Deliveries::ALL.into_iter().filter(|(name, _)| is_wanted(name)) {
        let w = make();
        row(name, |seconds| w.speed(seconds), |c| [w.send(c), w.send_by_schedule(c), w.receive(c)]);
    }
    for (k, blocks, n, threads) in
        [(TEN_MB_K, 10, 1, 1), (TEN_MB_K, 10, 12, 1), (TEN_MB_K, 20, 1, 2), (1000, 156, 1, 2)]
    {
        let name = format!("{blocks} blocks of K = {k}, N = {n}, threads = {threads}");
        if is_wanted(&name) {
            let w = ObjectWorkload::new(k, blocks, n);
            let contenders = |c| [w.encode(c, threads), w.decode(c, threads)];
            row(&name, |seconds| w.speed(seconds), contenders);
        }
    }
}
