//! Holds `repair_count` against simulated transmissions, with G = 1, 4 and 10 at 1% to 50% loss.
//!
//! No failure rate may be more than three standard errors above its target, so a ratio a little above
//! 1 is sampling noise. For targets of 1e-3 and up, no count may pass the least that would do by more
//! than its *allowance*, 10% + 2G + 4 symbols.

#[path = "../../tests/support/columns.rs"]
mod columns;

use std::thread;

use columns::{ROWS, columns};
use raptor::{Decoder, repair_count};
use testkit::random::Random;

use crate::{print_header, print_row};

/// For each source symbol, which of the first repair symbols sum it. With few losses, plain
/// elimination on these is far quicker than a decoder, and can afford to try every K.
struct Columns(Vec<u128>);

impl Columns {
    /// The repair symbols that had to be sent, or more than `ROWS`.
    fn trial(&self, g: usize, loss: f64, random: &mut Random) -> usize {
        let mut lost_packets = |packets: usize| {
            let mut gap = || (random.fraction().ln() / (1.0 - loss).ln()) as usize;
            let first = gap();
            std::iter::successors(Some(first), |packet| Some(packet + 1 + gap()))
                .take_while(|&packet| packet < packets)
                .collect::<Vec<_>>()
        };
        let arrived = lost_packets(ROWS.div_ceil(g))
            .iter()
            .fold(u128::MAX, |bits, packet| bits & !(((1 << g) - 1) << (packet * g)));
        let (mut basis, mut sent) = ([0u128; ROWS], 0);
        for &column in lost_packets(self.0.len().div_ceil(g))
            .iter()
            .flat_map(|packet| self.0[packet * g..].iter().take(g))
        {
            let mut column = column & arrived;
            while let Some(&pivot @ 1..) = basis.get(column.trailing_zeros() as usize) {
                column ^= pivot;
            }
            let Some(free) = basis.get_mut(column.trailing_zeros() as usize) else {
                return ROWS + 1;
            };
            (*free, sent) = (column, sent.max(column.trailing_zeros() as usize + 1));
        }
        sent
    }
}

/// The repair symbols that had to be sent to a decoder.
fn trial(decoder: &mut Decoder, k: usize, g: usize, loss: f64, random: &mut Random) -> usize {
    decoder.reset(k, 1, None).unwrap();
    let packets = (0..k)
        .step_by(g)
        .map(|esi| esi..k.min(esi + g))
        .chain((k..).step_by(g).map(|esi| esi..esi + g));
    let last = packets.filter(|_| random.fraction() > loss).flatten().find(|&esi| {
        decoder.add_symbol(esi as u32, &[0]).unwrap();
        decoder.progress().unwrap().needed == 0
    });
    last.unwrap() + 1 - k
}

#[derive(Default)]
struct Summary {
    cases: usize,
    /// The highest failure rate over its target, and the most standard errors above it.
    worst_rate: f64,
    worst_errors: f64,
    /// The highest share of 10% + 2G + 4 by which a count exceeded the least that would do.
    worst_excess: f64,
}

impl Summary {
    /// `sent` is what each trial needed.
    fn add(&mut self, (k, g, loss): (usize, usize, f64), targets: &[f64], sent: &mut [usize]) {
        sent.sort_unstable();
        for &target in targets {
            let count = repair_count(k, g as u32, loss, target).unwrap() as usize;
            let (failures, allowed) = (
                (sent.len() - sent.partition_point(|&sent| sent <= count)) as f64,
                target * sent.len() as f64,
            );
            let least = sent[sent.len() - 1 - allowed as usize] as f64;
            let (errors, excess) = (
                (failures - allowed) / allowed.sqrt(),
                (count as f64 - least) / (0.1 * least + 2.0 * g as f64 + 4.0),
            );
            // The allowance is for targets of 1e-3 and up.
            let excess = if target < 1e-3 { 0.0 } else { excess };
            if errors > 3.0 || excess > 1.0 {
                eprintln!(
                    "K = {k}, G = {g}, {loss}, {target}: {count} against {least}, {failures} failures against {allowed}"
                );
            }
            self.cases += 1;
            self.worst_rate = self.worst_rate.max(failures / allowed);
            self.worst_errors = self.worst_errors.max(errors);
            self.worst_excess = self.worst_excess.max(excess);
        }
    }
}

fn cases(losses: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    [1, 4, 10].into_iter().flat_map(move |g| losses.iter().map(move |&loss| (g, loss)))
}

/// Cases that need more than `ROWS` repair symbols are left to `by_decoder`.
fn by_columns(ks: impl Iterator<Item = usize>, targets: &[f64], trials: usize) -> Summary {
    let mut summary = Summary::default();
    for k in ks {
        let (columns, random) = (Columns(columns(k)), &mut Random(k as u64));
        for (g, loss) in cases(&[0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5]) {
            if repair_count(k, g as u32, loss, targets[targets.len() - 1]).unwrap() as usize <= ROWS
            {
                let mut sent: Vec<_> =
                    (0..trials).map(|_| columns.trial(g, loss, random)).collect();
                summary.add((k, g, loss), targets, &mut sent);
            }
        }
    }
    summary
}

fn by_decoder(ks: &[usize], trials: usize) -> Summary {
    let mut summary = Summary::default();
    for (&k, (g, loss)) in
        ks.iter().flat_map(|k| cases(&[0.01, 0.1, 0.5]).map(move |case| (k, case)))
    {
        let (decoder, random) = (&mut Decoder::new(k, 1).unwrap(), &mut Random(k as u64));
        let mut sent: Vec<_> = (0..trials).map(|_| trial(decoder, k, g, loss, random)).collect();
        summary.add((k, g, loss), &[1e-2, 1e-3], &mut sent);
    }
    summary
}

pub fn table() {
    type Run = fn() -> Summary;
    let runs: [(&str, Run); 4] = [
        ("each from 4 to 400 | 1e-2, 1e-3 | 20,000", || by_columns(4..=400, &[1e-2, 1e-3], 20_000)),
        ("4, 10, 30, 100 | 1e-5 | 1,000,000", || {
            by_columns([4, 10, 30, 100].into_iter(), &[1e-5], 1_000_000)
        }),
        ("10, 40, 100, 300, 1024 | 1e-2, 1e-3 | 10,000", || {
            by_decoder(&[10, 40, 100, 300, 1024], 10_000)
        }),
        ("3000, 8192 | 1e-2, 1e-3 | 4000", || by_decoder(&[3000, 8192], 4000)),
    ];
    let columns = "K | targets | trials | cases | highest failure rate over its target | most of the allowance used";
    print_header(columns.split(" | ").map(String::from));
    let mut is_met = true;
    thread::scope(|scope| {
        for (name, run) in runs.map(|(name, run)| (name, scope.spawn(run))) {
            let Summary { cases, worst_rate, worst_errors, worst_excess } = run.join().unwrap();
            print_row([format!("{name} | {cases} | {worst_rate:.2} | {worst_excess:.2}")]);
            is_met &= worst_errors <= 3.0 && worst_excess <= 1.0;
        }
    });
    assert!(is_met);
}
