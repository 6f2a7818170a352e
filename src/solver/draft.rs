//! What every route makes.

use super::method::Summing;
use crate::schedule::{DenseSums, Placement, Program, Schedule};
use crate::storage::{Account, Buffer};

/// The parts of a schedule that are made for the job at hand, rather than kept for K.
pub(super) struct Draft {
    pub slots: usize,
    /// For decoding, the symbols to load. Their positions are ESIs.
    pub inputs: Buffer<Placement>,
    pub program: Program,
    /// Only a draft from generator rows has these.
    pub dense: DenseSums,
    pub outputs: Program,
}

impl Draft {
    pub fn new(account: &Account) -> Self {
        let inputs = Buffer::new(account);
        let outputs = Program::new(account);
        let dense = DenseSums::new(account);
        Self { slots: 0, inputs, program: Program::new(account), dense, outputs }
    }

    /// Passes `run` the schedule of a draft from generator rows.
    #[inline]
    pub fn with_dense_schedule<T>(&self, summing: Summing, run: impl FnOnce(&Schedule) -> T) -> T {
        let steps = &[summing.step(&self.program, &self.dense)];
        run(&Schedule { slots: self.slots, steps, outputs: &self.outputs })
    }

    /// Returns the first of `count` new slots.
    pub fn take_slots(&mut self, count: usize) -> u16 {
        self.slots += count;
        (self.slots - count) as u16
    }
}
