//! Measures how often decoding fails, and how often the check catches a flipped bit, and prints
//! Markdown tables. `docs/reliability.md` has the method. Run it with `scripts/reliability`.

use std::thread;

use raptor::{Decoder, Error};
use testkit::random::Random;

/// Each K, and its trials at each loss.
const BLOCKS: [(usize, usize); 4] =
    [(10, 1_000_000), (100, 1_000_000), (1024, 200_000), (8192, 30_000)];
const LOSS_PERCENTS: [usize; 5] = [1, 5, 10, 20, 50];
const LIGHT: usize = 1;
const HEAVY: usize = 4;
const CHECK_TRIALS: usize = 20_000;

/// For each trial, sorted: the symbols received beyond K, and the repair symbols sent.
struct Trials {
    extra: Vec<usize>,
    sent: Vec<usize>,
}

/// Success depends on the ESIs alone, so the blocks are all zeros.
fn transmit(k: usize, loss_percent: usize, trials: usize) -> Trials {
    let random = &mut Random((k * 100 + loss_percent) as u64);
    let mut decoder = Decoder::new(k, 1).unwrap();
    let trial = |_| {
        decoder.reset(k, 1, None).unwrap();
        let mut arrivals = (0..).filter(|_| !random.chance(loss_percent)).zip(1..);
        let last = arrivals.find(|&(esi, _)| {
            decoder.add_symbol(esi, &[0]).unwrap();
            decoder.progress().unwrap().needed == 0
        });
        last.map(|(esi, received): (u32, usize)| (received - k, esi as usize + 1 - k)).unwrap()
    };
    let (mut extra, mut sent): (Vec<_>, Vec<_>) = (0..trials).map(trial).unzip();
    extra.sort_unstable();
    sent.sort_unstable();
    Trials { extra, sent }
}

fn print_row(cells: impl IntoIterator<Item = String>) {
    println!("| {} |", cells.into_iter().collect::<Vec<_>>().join(" | "));
}

fn print_header(cells: impl IntoIterator<Item = String>) {
    let cells: Vec<_> = cells.into_iter().collect();
    println!();
    print_row(cells.clone());
    print_row(cells.iter().map(|_| "---".to_owned()));
}

fn print_failures(results: &[[Trials; 5]]) {
    let names = BLOCKS
        .iter()
        .flat_map(|(k, _)| [LIGHT, HEAVY].map(|loss| format!("K = {k}, {}%", LOSS_PERCENTS[loss])));
    print_header(["m", "model"].map(String::from).into_iter().chain(names));
    for m in 0..=20 {
        let rates = results.iter().flat_map(|by_loss| [&by_loss[LIGHT], &by_loss[HEAVY]]).map(
            |Trials { extra, .. }| match extra.len() - extra.partition_point(|&extra| extra <= m) {
                0 => "0".to_owned(),
                failures => format!("{:.1e}", failures as f64 / extra.len() as f64),
            },
        );
        let model = 0.85 * 0.567_f64.powi(m as i32);
        print_row([m.to_string(), format!("{model:.1e}")].into_iter().chain(rates));
    }
}

fn print_repair_counts(results: &[[Trials; 5]]) {
    print_header(
        ["K".to_owned()].into_iter().chain(LOSS_PERCENTS.map(|loss| format!("{loss}% loss"))),
    );
    for ((k, _), by_loss) in BLOCKS.iter().zip(results) {
        let counts = by_loss.iter().map(|Trials { sent, .. }| {
            let enough = |one_in: usize| sent[sent.len() - 1 - sent.len() / one_in];
            format!("{} / {}", enough(100), enough(1000))
        });
        print_row([k.to_string()].into_iter().chain(counts));
    }
}

/// The shares of trials in which one flipped bit is caught, and in which it spoils the block.
fn flip_one_bit(k: usize, surplus: u32) -> String {
    let random = &mut Random(k as u64 + u64::from(surplus));
    let mut decoder = Decoder::new(k, 1).unwrap();
    decoder.set_check(surplus).unwrap();
    let (mut caught, mut missed) = (0, 0);
    for _ in 0..CHECK_TRIALS {
        decoder.reset(k, 1, None).unwrap();
        let (victim, bit) = (random.below(k), 1 << random.below(8));
        let arrivals = (0..).filter(|_| !random.chance(10)).enumerate();
        let mut verdicts = arrivals.map(|(index, esi)| {
            decoder.add_symbol(esi, &[if index == victim { bit } else { 0 }]).unwrap();
            decoder.decode()
        });
        if verdicts.find(|&verdict| verdict != Ok(false)) == Some(Err(Error::Corrupt)) {
            caught += 1;
        } else if decoder.block().unwrap().iter().any(|&byte| byte != 0) {
            missed += 1;
        }
    }
    format!("{:.2}% ({missed} missed)", 100.0 * f64::from(caught) / CHECK_TRIALS as f64)
}

fn main() {
    let results = BLOCKS.map(|(k, trials)| {
        thread::scope(|scope| {
            let runs = LOSS_PERCENTS.map(|loss| scope.spawn(move || transmit(k, loss, trials)));
            runs.map(|run| run.join().unwrap())
        })
    });
    print_failures(&results);
    print_repair_counts(&results);

    let surpluses = [1, 5, 20];
    print_header(
        ["K".to_owned()].into_iter().chain(surpluses.map(|surplus| format!("surplus {surplus}"))),
    );
    for k in [10, 100, 1024] {
        print_row(
            [k.to_string()].into_iter().chain(surpluses.map(|surplus| flip_one_bit(k, surplus))),
        );
    }
}
