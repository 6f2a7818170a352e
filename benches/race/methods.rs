//! Whether the solver picks the fastest method. The weights in `src/solver` are fitted to these.

use std::time::Duration;

use testkit::random::pattern;

use crate::library::{BASELINE, CURRENT, FORCING, Library, ObjectEncoder, Oti};
use crate::timing::{Contender, quick_race, timed};
use crate::workload::{Style, Workload};
use crate::{header, is_wanted};

/// In the order of `Route::ALL` in `src/solver/forced.rs`.
const ROUTES: [&str; 5] = ["gather", "product", "kept", "fresh", "second pass"];
const NOT_FORCED: usize = ROUTES.len();

fn blocks() -> impl Iterator<Item = (String, usize, usize)> {
    let sizes = [32, 100, 200, 420, 1300, 2500, 4500, 8192];
    let blocks = sizes.into_iter().flat_map(|k| [64, 256, 1400, 9000].map(|t| (k, t)));
    blocks.map(|(k, t)| (format!("K = {k}, T = {t}"), k, t)).filter(|(name, ..)| is_wanted(name))
}

/// The symbols to make or recover: closely where generator rows hand over, and then up to K.
fn counts(k: usize) -> Vec<usize> {
    let few = [4, 8, 16, 24, 32, 40, 48, 56, 64, 72];
    let many = std::iter::successors(Some(96), |count| Some(count * 3 / 2));
    few.into_iter().chain(many).take_while(|&count| count <= k).collect()
}

fn forcing(route: usize, mut contender: Contender) -> Contender {
    Box::new(move |call| {
        FORCING.force_route(route);
        contender(call)
    })
}

/// The codec's microseconds on each route, beside those on the route that it picks.
pub fn table() {
    header(&format!("block | symbols | picked | {} | picked over fastest", ROUTES.join(" | ")));
    for (name, k, t) in blocks() {
        for count in counts(k) {
            let w = Workload::losing(k, t, count);
            let on_route = |route| {
                [w.codec_encode(&FORCING, 0), w.codec_decode(&FORCING, 0)]
                    .map(|contender| forcing(route, contender))
            };
            let routes = [NOT_FORCED].into_iter().chain(0..ROUTES.len());
            let seconds = quick_race(routes.flat_map(on_route).collect());
            let cell = |pair: &[f64]| format!("{:.1} / {:.1}", pair[0] * 1e6, pair[1] * 1e6);
            let cells: Vec<_> = seconds.chunks(2).map(cell).collect();
            let [encode, decode] = [0, 1].map(|way| {
                let fastest = seconds[way..].iter().step_by(2).copied().fold(f64::MAX, f64::min);
                seconds[way] / fastest
            });
            println!("| {name} | {count} | {} | {encode:.2} / {decode:.2} |", cells.join(" | "));
        }
    }
}

/// One lap of an object of one block.
fn object_encoder<'a>(w: &Workload, library: &'static Library, block: &'a [u8]) -> Contender<'a> {
    let oti = Oti {
        transfer_length: block.len() as u64,
        symbol_size: w.t as u16,
        source_blocks: 1,
        sub_blocks: 1,
        alignment: 1,
    };
    // A little less, since the count is rounded up.
    let percent = 100.0 * (w.lost as f64 - 0.5) / w.k as f64;
    let mut packet = vec![0; 4 + w.t];
    Box::new(move |_| -> Duration {
        let send = || {
            let mut encoder = ObjectEncoder::new(library, &oti, block);
            encoder.set_repair_percent(1, percent);
            encoder.send_lap(&mut packet, |_| {});
        };
        timed(send).0
    })
}

/// For each way through a block: the most that a job takes over a larger one, and over the same
/// job in the release, each with that job's number of symbols.
pub fn steps() {
    header("block | codec, encoding | codec, decoding | object encoder | decoder");
    for (name, k, t) in blocks() {
        let counts: Vec<_> = counts(k).into_iter().filter(|&count| count <= 500).collect();
        let workloads: Vec<_> = counts.iter().map(|&count| Workload::losing(k, t, count)).collect();
        let block = pattern(1, k * t);
        let cell = |way: usize| {
            let contender = |w, library| match way {
                0 => Workload::codec_encode(w, library, 0),
                1 => Workload::codec_decode(w, library, 0),
                2 => object_encoder(w, library, &block),
                _ => Workload::decode(w, library, Style::Once),
            };
            let both = |w| [contender(w, &*CURRENT), contender(w, &*BASELINE)];
            // Whichever follows the largest job is slowed by it, so that turn does not count.
            let spare_turn = contender(&workloads[0], &BASELINE);
            let jobs = workloads.iter().flat_map(both);
            let seconds = &quick_race([spare_turn].into_iter().chain(jobs).collect())[1..];
            let today = |job: usize| seconds[2 * job];
            let worst = |ratio: &dyn Fn(usize) -> f64| {
                let job = (0..counts.len()).max_by(|&a, &b| ratio(a).total_cmp(&ratio(b))).unwrap();
                format!("{:.2} ({})", ratio(job), counts[job])
            };
            let over_larger =
                |job| today(job) / (job..counts.len()).map(today).fold(f64::MAX, f64::min);
            let over_release = |job| today(job) / seconds[2 * job + 1];
            format!("{} / {}", worst(&over_larger), worst(&over_release))
        };
        println!("| {name} | {} |", [0, 1, 2, 3].map(cell).join(" | "));
    }
}

/// The time with a small T over that with the next multiple of 64, to encode and to decode.
pub fn small_symbols() {
    header("K | T | codec | encoder, decoder");
    for k in [20, 100, 700, 4000] {
        for t in [65, 100, 140, 188, 200, 255] {
            let workloads = [t, usize::next_multiple_of(t, 64)].map(|t| Workload::new(k, t, 10));
            let ways = workloads.iter().flat_map(|w| {
                let codec = [w.codec_encode(&CURRENT, 0), w.codec_decode(&CURRENT, 0)];
                let handles = [w.encode(&CURRENT, Style::Once), w.decode(&CURRENT, Style::Once)];
                codec.into_iter().chain(handles)
            });
            let seconds = quick_race(ways.collect());
            let [a, b, c, d] = [0, 1, 2, 3].map(|way| seconds[way] / seconds[4 + way]);
            println!("| {k} | {t} | {a:.2} / {b:.2} | {c:.2} / {d:.2} |");
        }
    }
}
