//! A quick lower bound on [`block_packets`](super::block_packets), for ranking many block sizes.
//!
//! It leaves out the weak sets, which can only add packets, and so needs no plan for K. It works in
//! whole packets, and starts each search from what the last block needed.

use core::cell::Cell;

use super::typical::Channel;
use super::{copies, has_repair_symbols, least, power, spare};
use crate::code::Q;

/// The number of neighbouring values of K whose estimates are remembered.
const REMEMBERED: usize = 8;

/// The packets of one block, which serve for any target from `failure` up to `target`.
#[derive(Clone, Copy, Default)]
struct Estimate {
    k: u32,
    g: u32,
    packets: u32,
    failure: f64,
    target: f64,
}

pub(crate) struct Estimator {
    loss: f64,
    /// By K modulo their number.
    remembered: [Estimate; REMEMBERED],
    /// The repair packets of the last block that was searched, less those that `rough_repair` gave.
    correction: i32,
}

impl Estimator {
    pub fn new(loss: f64) -> Self {
        Self { loss, remembered: Default::default(), correction: 0 }
    }

    /// The fewest packets that a block can take, or `None` if its ESIs cannot meet the target.
    pub fn packets(&mut self, k: u32, g: u32, target: f64) -> Option<u32> {
        let place = k as usize % REMEMBERED;
        let known = self.remembered[place];
        if (known.k, known.g) == (k, g) && (known.failure..=known.target).contains(&target) {
            return Some(known.packets);
        }
        let source_packets = k.div_ceil(g);
        let any_loss = f64::from(source_packets) * self.loss;
        let (packets, failure) = if !has_repair_symbols(k) {
            let copies = copies(k, g, self.loss, target).ok()?;
            (copies * source_packets, f64::from(source_packets) * power(self.loss, copies))
        } else if any_loss <= target {
            (source_packets, any_loss)
        } else {
            let (repair_packets, failure) = self.repair_packets(k, g, target)?;
            (source_packets + repair_packets, failure)
        };
        self.remembered[place] = Estimate { k, g, packets, failure, target };
        Some(packets)
    }

    /// The chance that a typical block fails, if `repair_count` has added its spare symbols to make
    /// these packets.
    fn failure(&self, k: u32, g: u32, repair_packets: u32, target: f64) -> f64 {
        let symbols = match repair_packets * g {
            symbols if symbols >= Q - k => Q - k,
            symbols => symbols.saturating_sub(spare(k, g)),
        };
        if symbols == 0 {
            1.0
        } else {
            Channel::new(g, self.loss, target).first_lap_failure(k, symbols)
        }
    }

    /// The fewest repair packets, and the chance of failure that they leave.
    fn repair_packets(&mut self, k: u32, g: u32, target: f64) -> Option<(u32, f64)> {
        let most = (Q - k).div_ceil(g);
        // The searches below end on the last count that was enough.
        let last_enough = Cell::new(0.0);
        let is_enough = |packets: u32| {
            let failure = self.failure(k, g, packets, target);
            if failure <= target {
                last_enough.set(failure);
            }
            failure <= target
        };

        let rough = self.rough_repair(k.div_ceil(g)).min(most);
        let mut enough = rough.saturating_add_signed(self.correction).clamp(1, most);
        let mut too_few = enough - 1;
        let mut step = 1;
        while is_enough(too_few) {
            enough = too_few;
            too_few = too_few.saturating_sub(step);
            step *= 2;
        }
        let end = if step > 1 { enough } else { most };
        let packets = least(too_few, 1, end, |packets| Ok(is_enough(packets))).ok()?;
        self.correction = packets as i32 - rough as i32;
        Some((packets, last_enough.get()))
    }

    /// The packets that are lost on average, and five standard deviations.
    fn rough_repair(&self, source_packets: u32) -> u32 {
        let lost = f64::from(source_packets) * self.loss;
        let spread = ((25.0 * lost) as u32).isqrt();
        ((lost + f64::from(spread)) / (1.0 - self.loss) + 3.0) as u32
    }
}
