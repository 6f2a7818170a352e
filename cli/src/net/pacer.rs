//! When each batch of datagrams may leave.

use std::time::Duration;

use crate::flute::sender::{CATCH_UP, QUANTUM};

/// A sender that was held up makes up at most this much time.
const MAX_DELAY: Duration = Duration::from_millis(250);

/// Holds a rate on average, and never lets more than a quantum's worth leave at once. Its times count
/// from the sender's start.
#[derive(Default)]
pub struct Pacer {
    /// When the next batch is due at the rate, and when at the faster one for catching up.
    due: Duration,
    earliest: Duration,
    last_airtime: Duration,
}

impl Pacer {
    /// The longest that a batch may take at the rate.
    pub const BATCH: Duration = QUANTUM.checked_div(2).unwrap();

    /// How long to sleep, if the next batch may not leave at `now`. Waking costs more than a short
    /// batch does, so it is long enough for several of those.
    pub fn wait(&self, now: Duration) -> Option<Duration> {
        let wait = self.due.max(self.earliest).checked_sub(now).filter(|wait| !wait.is_zero())?;
        Some(wait + Self::BATCH.saturating_sub(self.last_airtime))
    }

    /// A batch that takes `airtime` has left at `now`.
    pub fn on_sent(&mut self, now: Duration, airtime: Duration) {
        self.last_airtime = airtime;
        self.due = self.due.max(now.saturating_sub(MAX_DELAY)) + airtime;
        // A late batch may be followed at once by the rest of a quantum, since sleeps overshoot.
        let credit = QUANTUM.saturating_sub(airtime.min(Self::BATCH));
        self.earliest = self.earliest.max(now.saturating_sub(credit)) + airtime.div_f64(CATCH_UP);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The times at which batches leave, if each sleep overshoots and one lasts 20 ms too long.
    fn departures(airtime: Duration, count: u32) -> Vec<Duration> {
        let (mut pacer, mut now) = (Pacer::default(), Duration::ZERO);
        let depart = |batch: u32| {
            if let Some(wait) = pacer.wait(now) {
                now += wait + Duration::from_micros(150);
            }
            if batch == count / 10 {
                now += Duration::from_millis(20);
            }
            pacer.on_sent(now, airtime);
            now
        };
        (0..count).map(depart).collect()
    }

    #[test]
    fn the_rate_is_held_and_a_delay_is_made_up_without_a_burst() {
        for micros in [20, 170, 500] {
            let airtime = Duration::from_micros(micros);
            let count = 1_000_000 / micros as u32;
            let times = departures(airtime, count);
            let expected = airtime * (count - 1);
            assert!(times.last().unwrap().abs_diff(expected) < QUANTUM, "{micros} µs");
            let at_once = times.chunk_by(|a, b| a == b).map(<[_]>::len).max().unwrap();
            assert!(airtime * at_once as u32 <= QUANTUM.mul_f64(1.1), "{at_once} of {micros} µs");
        }
    }
}
