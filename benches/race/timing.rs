//! Timing several contenders so that the machine's moods reach them all alike.

use std::hint::black_box;
use std::time::{Duration, Instant};

const ROUNDS: usize = 11;
const TURN: Duration = Duration::from_millis(40);

/// Given the number of its call, does its work and returns the time that counts.
pub type Contender<'a> = Box<dyn FnMut(usize) -> Duration + 'a>;

pub fn timed<T>(work: impl FnOnce() -> T) -> (Duration, T) {
    let start = Instant::now();
    let result = black_box(work());
    (start.elapsed(), result)
}

/// The seconds that a call of each takes: the median of rounds in which they take turns.
pub fn race<const N: usize>(mut contenders: [Contender; N]) -> [f64; N] {
    let mut calls = [0; N];
    let mut rounds = [[0.0; ROUNDS]; N];
    for round in 0..ROUNDS {
        for ((contender, calls), rounds) in contenders.iter_mut().zip(&mut calls).zip(&mut rounds) {
            let (start, first_call) = (Instant::now(), *calls);
            let mut total = Duration::ZERO;
            while start.elapsed() < TURN {
                total += contender(*calls);
                *calls += 1;
            }
            rounds[round] = total.as_secs_f64() / (*calls - first_call) as f64;
        }
    }
    rounds.map(|mut seconds| {
        seconds.sort_by(f64::total_cmp);
        seconds[ROUNDS / 2]
    })
}
