//! The chance that a block fails, if its code is as good as is usual for its size.
//!
//! It is the mean, over the number of packets that arrive, of the chance that their symbols fall
//! short. That chance is fitted to the measurements in `docs/reliability.md`. Only the four
//! operations and whole powers are used, so that the library needs no libm.

use crate::code::Q;
use crate::protection::power;

pub(super) struct Channel {
    /// G, the symbols in a packet.
    pub g: u32,
    loss: f64,
    /// A chance that is too small to matter.
    negligible: f64,
}

impl Channel {
    pub fn new(symbols_per_packet: u32, loss: f64, target: f64) -> Self {
        Self { g: symbols_per_packet.min(Q), loss, negligible: target * 1e-6 }
    }

    /// The symbols beyond which each further one halves the chance of failure: K, and a few more if
    /// many were lost.
    fn needed(&self, k: u32) -> u32 {
        let lost = (f64::from(k) * self.loss) as u32;
        k + (lost / 20).min(2) + lost / 400
    }

    /// The chance of failure after a block's source symbols, and then `repair_symbols` repair
    /// symbols.
    pub fn first_lap_failure(&self, k: u32, repair_symbols: u32) -> f64 {
        let Self { g, loss, .. } = *self;
        let needed = self.needed(k);
        let fails = |symbols: u32| half_to_the(symbols.saturating_sub(needed));
        // The last packet of each kind may be short, and is counted apart.
        let (short_source, short_repair) = (k % g, repair_symbols % g);
        let after_repair = |symbols: u32| self.with_short(fails, symbols, short_repair);
        let any = self.average(k / g + repair_symbols / g, |arrived| {
            self.with_short(after_repair, arrived * g, short_source)
        });
        // A block that has all its source symbols needs none beyond them.
        let spared = power(1.0 - loss, k.div_ceil(g));
        if spared <= self.negligible {
            return any;
        }
        any - spared * self.average(repair_symbols / g, |arrived| after_repair(k + arrived * g))
    }

    /// The chance of failure after `packets` whole packets of repair symbols, and no source
    /// symbols.
    ///
    /// Some runs of ESIs need far more than others, and a lap is one fixed run. So this errs on the
    /// safe side of the measurements, by a factor of ten or more.
    pub fn repair_only_failure(&self, k: u32, packets: u32) -> f64 {
        let needed = k + 4 + k / 1000;
        // In thousandths of a symbol: 1.25 symbols in the smallest blocks, and 3.25 from K = 2000.
        let symbols_per_halving = 1250 + k.min(2000);
        self.average(packets, |arrived| {
            half_to_the((arrived * self.g).saturating_sub(needed) * 1000 / symbols_per_halving)
        })
    }

    /// The mean of `fails` over whether a packet of `short` symbols arrives after the others.
    #[inline]
    fn with_short(&self, fails: impl Fn(u32) -> f64, symbols: u32, short: u32) -> f64 {
        self.loss * fails(symbols) + (1.0 - self.loss) * fails(symbols + short)
    }

    /// The mean of `value`, which is at most 1, over the number of `packets` that arrive.
    fn average(&self, packets: u32, value: impl Fn(u32) -> f64) -> f64 {
        let odds = (1.0 - self.loss) / self.loss;
        let n = f64::from(packets);
        let likeliest = (((n + 1.0) * (1.0 - self.loss)) as u32).min(packets);
        // Binomial terms, relative to the largest, and from it outwards.
        let mut total = 1.0;
        let mut sum = value(likeliest);
        // Adds the next term, and returns whether any beyond it can matter.
        let mut add = |weight: &mut f64, arrived: u32, ratio_to_last: f64| {
            *weight *= ratio_to_last;
            total += *weight;
            sum += *weight * value(arrived);
            *weight > self.negligible
        };
        // The term for j + 1 over the term for j.
        let ratio = |j: u32| (n - f64::from(j)) / f64::from(j + 1) * odds;
        let mut weight = 1.0;
        (0..likeliest).rev().all(|j| add(&mut weight, j, 1.0 / ratio(j)));
        let mut weight = 1.0;
        (likeliest..packets).all(|j| add(&mut weight, j + 1, ratio(j)));
        sum / total
    }
}

fn half_to_the(power: u32) -> f64 {
    f64::from_bits(1023u64.saturating_sub(power.into()) << 52)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each case is K, the loss, the symbols beyond K that arrive, and the chance of failure that
    /// `docs/reliability.md` measured then.
    #[test]
    fn the_model_allows_for_the_surplus_that_large_blocks_need_at_heavy_loss() {
        for (k, loss, surplus, measured) in
            [(8192u32, 0.5, 8, 0.18), (8192, 0.5, 12, 0.032), (1024, 0.5, 3, 0.23)]
        {
            let channel = Channel::new(1, loss, 1e-6);
            assert!(
                half_to_the((k + surplus).saturating_sub(channel.needed(k))) >= measured,
                "K = {k}"
            );
        }
    }
}
