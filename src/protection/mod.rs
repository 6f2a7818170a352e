//! How many repair symbols a block needs. `docs/reliability.md` says what a user may rely on.
//!
//! The chance of failure is taken as the sum of two parts: what a typical code would suffer
//! (`typical.rs`), and what this K's own repair symbols leave open (`weak/`).

mod estimate;
mod typical;
mod weak;

pub(crate) use estimate::Estimator;
use typical::Channel;
use weak::{ListedSet, WeakSets};

use crate::code::Q;
use crate::solver::kept_plan;
use crate::{Error, MAX_SOURCE_SYMBOLS, MIN_SOURCE_SYMBOLS, Result};

/// The repair symbols to send so that a block of `source_symbols` fails with a chance of at most
/// `failure`, when each packet of `symbols_per_packet` is lost independently with a chance of
/// `loss`. Both chances are fractions of 1.
///
/// It looks at the block's own repair symbols, which can take as long as encoding the block several
/// times. A `failure` below 1e-6 is not assured: `docs/reliability.md` says why.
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
    let k = source_symbols as u32;
    count_beside(weak::listed_sets(k, symbols_per_packet), k, symbols_per_packet, loss, failure)
}

/// [`repair_count`] for valid arguments, allowing for these sets beside those that it searches for.
fn count_beside(listed: &[ListedSet], k: u32, g: u32, loss: f64, failure: f64) -> Result<u32> {
    let channel = Channel::new(g, loss, failure);
    let g = channel.g;
    // The chance that any source packet is lost is at most the mean number that are.
    if f64::from(k.div_ceil(g)) * loss <= failure {
        return Ok(0);
    }

    let most = Q - k;
    let mean_lost = (f64::from(k) * loss / (1.0 - loss)) as u32;
    let spread = g * (4 + 2 * (k / g).isqrt());
    let typical = least(0, mean_lost.saturating_add(spread), most, |count| {
        Ok(channel.first_lap_failure(k, count) <= failure)
    })?;
    let count = (typical + spare(k, g)).min(most);

    let is_enough = |count: u32, weak: f64| {
        // The sets that were left out as negligible count too, when one set uses up the whole target.
        let weak = (weak + weak::listed_failure(listed, loss, count)) * 1.001;
        if weak > failure {
            return false;
        }
        let typical = channel.first_lap_failure(k, count);
        // A block that has a weak set also does worse than is typical on larger losses, so the
        // smaller part counts twice. `tests/exact_failure.rs` needs that at K = 11.
        typical + weak + typical.min(weak) <= failure
    };
    if weak::most_failure(k, g, loss, count).is_some_and(|weak| is_enough(count, weak)) {
        return Ok(count);
    }
    let plan = kept_plan(k as usize)?;
    let mut sets = WeakSets::new(&plan, g, loss, failure);
    let mut too_few = count - 1;
    loop {
        let end = sets.end_row().min(most);
        match least(too_few, 1, end, |count| Ok(is_enough(count, sets.failure(count)?))) {
            Err(Error::TargetUnreachable) if end < most => sets.take_next_rows()?,
            found => return found,
        }
        too_few = too_few.max(end);
    }
}

/// The repair symbols that are sent beyond what a typical code needs. The model is right on average
/// over K. But a block's first repair symbols are the same few every time, and for some K they are
/// worse, the more so for a run of lost symbols.
fn spare(k: u32, g: u32) -> u32 {
    if g > 1 { (g + 1).min(8) } else { u32::from(k >= 8) + u32::from(k >= 32) }
}

/// The source and repair packets that a block of any K sends to meet a target.
pub(crate) fn block_packets(k: u32, g: u32, loss: f64, failure: f64) -> Result<u32> {
    let source_packets = k.div_ceil(g);
    if has_repair_symbols(k) {
        Ok(source_packets + repair_count(k as usize, g, loss, failure)?.div_ceil(g))
    } else {
        Ok(source_packets * copies(k, g, loss, failure)?)
    }
}

/// A block that has no repair symbols is repeated instead.
pub(crate) fn has_repair_symbols(k: u32) -> bool {
    k as usize >= MIN_SOURCE_SYMBOLS
}

/// How many times a block with no repair symbols is sent.
fn copies(k: u32, g: u32, loss: f64, failure: f64) -> Result<u32> {
    let source_packets = f64::from(k.div_ceil(g));
    least(0, 1, Q / k, |copies| Ok(source_packets * power(loss, copies) <= failure))
}

/// The packets of repair symbols that meet the same target by themselves, wherever their ESIs start.
pub(crate) fn repair_only_packets(k: u32, g: u32, loss: f64, failure: f64) -> Result<u32> {
    let channel = Channel::new(g, loss, failure);
    least(0, k.div_ceil(channel.g), (Q - k) / channel.g, |packets| {
        Ok(channel.repair_only_failure(k, packets) <= failure)
    })
}

/// `base` to a whole power, by squaring. `core` has no `powi`.
fn power(mut base: f64, mut exponent: u32) -> f64 {
    let mut product = 1.0;
    while exponent > 0 {
        if exponent % 2 == 1 {
            product *= base;
        }
        base *= base;
        exponent /= 2;
    }
    product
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

/// The least number above `too_few`, and at most `most`, that is enough. It looks `step` further at
/// first, and twice as far each time that falls short.
pub(crate) fn least(
    mut too_few: u32,
    mut step: u32,
    most: u32,
    mut is_enough: impl FnMut(u32) -> Result<bool>,
) -> Result<u32> {
    let mut enough = loop {
        if too_few >= most {
            return Err(Error::TargetUnreachable);
        }
        let next = too_few.saturating_add(step).min(most);
        if is_enough(next)? {
            break next;
        }
        too_few = next;
        step = step.saturating_mul(2);
    };
    while enough - too_few > 1 {
        let middle = (too_few + enough) / 2;
        if is_enough(middle)? {
            enough = middle;
        } else {
            too_few = middle;
        }
    }
    Ok(enough)
}
