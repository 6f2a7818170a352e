//! How many repair symbols a block needs. `docs/reliability.md` has the measurements behind it.

use super::{MAX_SOURCE_SYMBOLS, MIN_SOURCE_SYMBOLS, Q};
use crate::{Error, Result};

/// Values of K whose first repair symbols leave some source symbol out for unusually long, and how
/// many it takes until each is in one.
#[rustfmt::skip]
const WEAK_STARTS: [(u16, u8); 20] = [
    (74, 11), (76, 11), (83, 12), (112, 14), (146, 29), (165, 15), (179, 13), (182, 14),
    (272, 14), (278, 14), (292, 14), (295, 14), (320, 18), (352, 18), (364, 15), (367, 16),
    (379, 18), (382, 15), (451, 17), (563, 20),
];

/// The repair symbols to send so that a block of `source_symbols` fails with a chance of at most
/// `failure`, when each packet of `symbols_per_packet` is lost independently with a chance of
/// `loss`. Both chances are fractions of 1.
///
/// ```
/// let count = raptor::repair_count(1024, 1, 0.1, 1e-3)?;
/// assert!((153..175).contains(&count));
/// # Ok::<(), raptor::Error>(())
/// ```
pub fn repair_count(
    source_symbols: usize,
    symbols_per_packet: u32,
    loss: f64,
    failure: f64,
) -> Result<u32> {
    if source_symbols < MIN_SOURCE_SYMBOLS {
        return Err(Error::BlockTooSmall(source_symbols));
    }
    if source_symbols > MAX_SOURCE_SYMBOLS {
        return Err(Error::BlockTooLarge(source_symbols as u64));
    }
    check_channel(symbols_per_packet, loss, failure)?;
    let (k, g) = (source_symbols as u32, symbols_per_packet.min(Q));
    let block = Transmission { k, g, loss, negligible: failure * 1e-6 };
    // The chance that any source packet is lost is at most the mean number that are.
    if f64::from(k.div_ceil(g)) * loss <= failure {
        return Ok(0);
    }
    // The fewest symbols that will do are above `too_few`, and at most `enough`.
    let (most, mut step) = (Q - k, g * (4 + 2 * (k / g).isqrt()));
    let usual = (f64::from(k) * loss / (1.0 - loss)) as u32;
    let (mut too_few, mut enough) = (0, usual.saturating_add(step).min(most));
    while block.failure(enough) > failure {
        if enough == most {
            return Err(Error::TargetUnreachable);
        }
        (too_few, enough, step) = (enough, most.min(enough + step), 2 * step);
    }
    while enough - too_few > 1 {
        let middle = (too_few + enough) / 2;
        *if block.failure(middle) > failure { &mut too_few } else { &mut enough } = middle;
    }
    // The model is right on average over K. But a block's first repair symbols are the same few
    // every time, and for some K they are worse, the more so for a run of lost symbols.
    let spare = if g > 1 { (g + 1).min(8) } else { u32::from(k >= 8) + u32::from(k >= 32) };
    let weak_start =
        WEAK_STARTS.iter().find(|&&(weak, _)| u32::from(weak) == k && 2.0 * loss > failure);
    Ok((enough + spare).max(weak_start.map_or(0, |&(_, count)| u32::from(count) + 1)).min(most))
}

/// Checks the arguments that describe packets and their chances.
pub(crate) fn check_channel(symbols_per_packet: u32, loss: f64, failure: f64) -> Result<()> {
    if symbols_per_packet == 0 {
        Err(Error::NoSymbols)
    } else if !(0.0..1.0).contains(&loss) {
        Err(Error::Loss)
    } else if !(failure > 0.0 && failure < 1.0) {
        Err(Error::FailureTarget)
    } else {
        Ok(())
    }
}

/// Only the four operations and whole powers are used here, so that the library needs no libm.
struct Transmission {
    k: u32,
    g: u32,
    loss: f64,
    /// A chance that is too small to matter.
    negligible: f64,
}

impl Transmission {
    /// The chance that the block fails after so many repair symbols.
    fn failure(&self, repair_symbols: u32) -> f64 {
        let Self { k, g, loss, .. } = *self;
        // Each symbol beyond K halves the chance, but only after a few more if many were lost.
        let lost = (f64::from(k) * loss) as u32;
        let needed = k + (lost / 20).min(2) + lost / 400;
        let fails = |symbols: u32| half_to_the(symbols.saturating_sub(needed));
        // The last packet of each kind may be short, and is counted apart.
        let with_short = |fails: &dyn Fn(u32) -> f64, symbols: u32, short: u32| {
            loss * fails(symbols) + (1.0 - loss) * fails(symbols + short)
        };
        let after_repair = |symbols: u32| with_short(&fails, symbols, repair_symbols % g);
        let any = self.average(k / g + repair_symbols / g, |arrived| {
            with_short(&after_repair, arrived * g, k % g)
        });
        // A block that has all its source symbols needs none beyond them.
        let spared = (1.0 - loss).powi(k.div_ceil(g) as i32);
        if spared <= self.negligible {
            return any;
        }
        any - spared * self.average(repair_symbols / g, |arrived| after_repair(k + arrived * g))
    }

    /// The mean of `value`, which is at most 1, over the number of `packets` that arrive.
    fn average(&self, packets: u32, value: impl Fn(u32) -> f64) -> f64 {
        let (odds, n) = ((1.0 - self.loss) / self.loss, f64::from(packets));
        let likeliest = (((n + 1.0) * (1.0 - self.loss)) as u32).min(packets);
        // Binomial terms, relative to the largest, and from it outwards.
        let (mut total, mut sum) = (1.0, value(likeliest));
        for is_upwards in [false, true] {
            let (mut arrived, mut weight) = (likeliest, 1.0);
            while weight > self.negligible && arrived != if is_upwards { packets } else { 0 } {
                let j = f64::from(arrived);
                weight *= if is_upwards {
                    (n - j) / (j + 1.0) * odds
                } else {
                    j / ((n - j + 1.0) * odds)
                };
                arrived = if is_upwards { arrived + 1 } else { arrived - 1 };
                (total, sum) = (total + weight, sum + weight * value(arrived));
            }
        }
        sum / total
    }
}

fn half_to_the(power: u32) -> f64 {
    f64::from_bits(1023u64.saturating_sub(power.into()) << 52)
}
