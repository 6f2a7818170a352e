//! Measures how often decoding fails, and how often the check catches a flipped bit, and prints
//! Markdown tables. `docs/reliability.md` has the method. Run it with `scripts/reliability`.

mod bursts;
mod counts;
mod overhead;
mod weak;

use std::thread;

use raptor::{Decoder, Error};
use testkit::random::Random;

/// Each K, and its trials at each loss.
const BLOCKS: [(usize, usize); 4] =
    [(10, 1_000_000), (100, 1_000_000), (1024, 200_000), (8192, 30_000)];
const LOSS_PERCENTS: [usize; 5] = [1, 5, 10, 20, 50];
const LIGHT: usize = 1;
const HEAVY: usize = 4;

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

/// Which symbol has a flipped bit.
#[derive(Clone, Copy)]
enum Victim {
    /// Any that arrives before the verdict.
    Any,
    /// The one that completes the rank, which only the surplus can contradict.
    Last,
}

/// How often one flipped bit is caught, of the trials in which it is caught or spoils the block.
fn flip_one_bit(
    k: usize,
    loss_percent: usize,
    trials: usize,
    surplus: u32,
    victim: Victim,
) -> String {
    let random = &mut Random(k as u64 + u64::from(surplus));
    let mut decoder = Decoder::new(k, 1).unwrap();
    decoder.set_check(surplus).unwrap();
    let (mut caught, mut missed) = (0, 0);
    for _ in 0..trials {
        let esis: Vec<u32> = (0..).filter(|_| !random.chance(loss_percent)).take(k + 80).collect();
        let mut receive = |victim: usize| {
            decoder.reset(k, 1, None).unwrap();
            let verdicts = esis.iter().enumerate().map(|(index, &esi)| {
                decoder.add_symbol(esi, &[u8::from(index == victim)]).unwrap();
                decoder.decode()
            });
            let (count, verdict) =
                (1..).zip(verdicts).find(|&(_, verdict)| verdict != Ok(false)).unwrap();
            (count, verdict.map(|_| decoder.block().unwrap().contains(&1)))
        };
        let (count, _) = receive(usize::MAX);
        let index = match victim {
            Victim::Any => random.below(count),
            Victim::Last => count - 1 - surplus as usize,
        };
        match receive(index).1 {
            Err(error) => caught += usize::from(error == Error::Corrupt),
            Ok(is_spoilt) => missed += usize::from(is_spoilt),
        }
    }
    format!("{:.1}% ({missed})", 100.0 * caught as f64 / (caught + missed) as f64)
}

fn check_table() {
    let surpluses = [1, 5, 20];
    let columns = ["K", "loss", "corrupt symbol"].map(String::from);
    print_header(columns.into_iter().chain(surpluses.map(|surplus| format!("surplus {surplus}"))));
    for (k, loss, trials) in
        [(10, 10, 20_000), (100, 10, 20_000), (1024, 10, 10_000), (8192, 50, 2000)]
    {
        for (victim, name) in [(Victim::Any, "any"), (Victim::Last, "completes the rank")] {
            let rates = thread::scope(|scope| {
                let runs = surpluses.map(|surplus| {
                    scope.spawn(move || flip_one_bit(k, loss, trials, surplus, victim))
                });
                runs.map(|run| run.join().unwrap())
            });
            print_row(
                [k.to_string(), format!("{loss}%"), name.to_owned()].into_iter().chain(rates),
            );
        }
    }
}

fn failure_tables() {
    let results = BLOCKS.map(|(k, trials)| {
        thread::scope(|scope| {
            let runs = LOSS_PERCENTS.map(|loss| scope.spawn(move || transmit(k, loss, trials)));
            runs.map(|run| run.join().unwrap())
        })
    });
    print_failures(&results);
    print_repair_counts(&results);
}

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    for (name, table) in [
        ("failures", failure_tables as fn()),
        ("overhead", overhead::tables),
        ("bursts", bursts::table),
        ("check", check_table),
        ("counts", counts::table),
        ("weak", weak::table),
    ] {
        if wanted.is_empty() || wanted.iter().any(|arg| arg == name) {
            table();
        }
    }
}
