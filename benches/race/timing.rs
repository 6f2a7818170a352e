//! Timing several contenders so that the machine's moods reach them all alike.

use std::hint::black_box;
use std::time::{Duration, Instant};

const MIN_ROUNDS: usize = 7;
const TURN: Duration = Duration::from_millis(15);
const TIME_FOR_EACH: Duration = Duration::from_millis(360);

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
    let mut rounds = [const { Vec::new() }; N];
    let race_start = Instant::now();
    while rounds[0].len() < MIN_ROUNDS || race_start.elapsed() < TIME_FOR_EACH * N as u32 {
        for ((contender, calls), rounds) in contenders.iter_mut().zip(&mut calls).zip(&mut rounds) {
            let (start, first_call) = (Instant::now(), *calls);
            let mut total = Duration::ZERO;
            while start.elapsed() < TURN {
                total += contender(*calls);
                *calls += 1;
            }
            rounds.push(total.as_secs_f64() / (*calls - first_call) as f64);
        }
    }
    rounds.map(|mut seconds| {
        seconds.sort_by(f64::total_cmp);
        seconds[seconds.len() / 2]
    })
}
