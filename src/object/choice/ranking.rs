//! Finds the T and Z that give the shortest lap for one G.
//!
//! Laps are estimated, which is quick and never too high, except those that were counted in full.
//! For one Z, smaller symbols take no fewer packets by the estimate. So only the largest T that fits
//! is a candidate, until its full count is known; then the next one is too.

use super::limits::{Limits, MAX_BLOCKS, Shape};
use crate::object::ring::block_target;
use crate::protection::{Estimator, block_packets, least};
use crate::storage::{Account, Buffer};
use crate::{Error, MIN_SOURCE_SYMBOLS, Result};

/// The lap of a shape whose blocks cannot meet the target.
pub(super) const UNREACHABLE: u64 = u64::MAX;

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub shape: Shape,
    pub g: u32,
    /// The packets in its lap.
    pub lap: u64,
    /// Whether `lap` is the full count, and not an estimate.
    pub is_counted: bool,
}

pub(super) struct Ranking {
    limits: Limits,
    loss: f64,
    failure: f64,
    estimator: Estimator,
    counted: Buffer<Candidate>,
}

impl Ranking {
    pub fn new(limits: Limits, loss: f64, failure: f64) -> Self {
        let counted = Buffer::new(&Account::UNCOUNTED);
        Self { limits, loss, failure, estimator: Estimator::new(loss), counted }
    }

    /// Counts a candidate's lap as `set_protection` will, and ranks it by that from now on.
    pub fn count(&mut self, candidate: Candidate) -> Result<Candidate> {
        let Candidate { shape, g, .. } = candidate;
        let target = block_target(self.failure, shape.z as u32);
        let lap = match shape.lap(|k| block_packets(k, g, self.loss, target)) {
            Err(Error::TargetUnreachable) => UNREACHABLE,
            lap => lap?,
        };
        let counted = Candidate { shape, g, lap, is_counted: true };
        self.counted.try_push(counted)?;
        Ok(counted)
    }

    pub fn counted(&self) -> &[Candidate] {
        &self.counted
    }

    fn estimate(&mut self, shape: &Shape, g: u32) -> u64 {
        let target = block_target(self.failure, shape.z as u32);
        shape.lap(|k| self.estimator.packets(k, g, target).ok_or(())).unwrap_or(UNREACHABLE)
    }

    /// The candidate with the shortest lap, if one is shorter than `to_beat`. Of equals, it takes
    /// the one with the fewest blocks, and then the largest symbols.
    pub fn best_for(&mut self, g: u32, mut to_beat: u64) -> Option<Candidate> {
        // This has the largest T for every Z. Whether or not it fits, its lap bounds the others'.
        let mut shape = self.limits.first_shape(g)?;
        let last_z = shape.kt.min(MAX_BLOCKS);
        let last_coded_z = shape.kt / MIN_SOURCE_SYMBOLS as u64;
        let mut best = None;
        while shape.z <= last_z && self.ideal_lap(&shape, g) < to_beat {
            let lap = self.estimate(&shape, g);
            if lap == UNREACHABLE && shape.z <= last_coded_z {
                shape.z = self.next_reachable_z(shape, g, last_coded_z.min(last_z));
                continue;
            }
            if lap < to_beat || !shape.is_coded() {
                best = self.best_for_z(&shape, g, to_beat).or(best);
                to_beat = best.map_or(to_beat, |best| best.lap);
            }
            if shape.is_coded() && self.least_lap_of_more_blocks(&shape, g, lap) >= to_beat as f64 {
                shape.z = last_coded_z;
            }
            shape.z += 1;
        }
        best
    }

    /// Tries `largest`, and shapes that have as many blocks and smaller symbols.
    fn best_for_z(&mut self, largest: &Shape, g: u32, mut to_beat: u64) -> Option<Candidate> {
        let al = self.limits.al;
        let mut max_t = largest.t;
        let mut best = None;
        while let Some(shape) = self.limits.fit(max_t, largest.z) {
            let counted = self.counted.iter().find(|other| (other.shape, other.g) == (shape, g));
            let candidate = counted.copied().unwrap_or_else(|| Candidate {
                shape,
                g,
                lap: self.estimate(&shape, g),
                is_counted: false,
            });
            if candidate.lap < to_beat {
                to_beat = candidate.lap;
                best = Some(candidate);
            }
            max_t = shape.t - al;
            if !shape.is_coded() {
                // Of the shapes with blocks that must be repeated, only the last can be better.
                max_t = max_t.min(self.limits.max_coded_t(shape.z) + al);
            } else if !candidate.is_counted {
                break;
            }
        }
        best
    }

    /// A lap that no code could beat with these blocks or more. Each block needs as many packets
    /// beyond its first as a block of one packet does.
    fn ideal_lap(&mut self, shape: &Shape, g: u32) -> u64 {
        let target = block_target(self.failure, shape.z as u32);
        let Some(copies) = self.estimator.packets(1, 1, target) else { return UNREACHABLE };
        shape.kt.div_ceil(g.into()) + shape.z * u64::from(copies - 1)
    }

    /// At heavy loss, large blocks run out of ESIs. Returns the first Z after the shape's whose blocks
    /// do not, or else the one after `last_z`.
    fn next_reachable_z(&mut self, shape: Shape, g: u32, last_z: u64) -> u64 {
        let is_reachable =
            |z: u32| Ok(self.estimate(&Shape { z: z.into(), ..shape }, g) != UNREACHABLE);
        least(shape.z as u32, 1, last_z as u32, is_reachable).map_or(last_z + 1, u64::from)
    }

    /// A bound on the lap of any shape with more blocks that have repair symbols, given this one's.
    ///
    /// More blocks gain only by rounding to whole packets. They lose by the margin that each needs for
    /// the spread of its losses, whose total grows as the square root of Z.
    fn least_lap_of_more_blocks(&self, shape: &Shape, g: u32, lap: u64) -> f64 {
        let z = shape.z as f64;
        let packets_per_arrival = 1.0 / (1.0 - self.loss);
        let rounding = z * (1.0 + packets_per_arrival);
        let unrounded_lap = lap as f64 - rounding;
        let margins = lap as f64 - shape.kt.div_ceil(g.into()) as f64 * packets_per_arrival;
        // The square root of (Z + 1) / Z is at least 1 + 0.4 / Z.
        unrounded_lap + margins.max(0.0) * 0.4 / z
    }
}
