//! Sums that each take about half of the inputs, as a matrix of bits.

use crate::Result;
use crate::storage::{Account, Buffer};

/// The most outputs that dense sums can have.
pub(crate) const MAX_DENSE_OUTPUTS: usize = 256;
/// The outputs in a *plane*, which has a word for each input: bit i says whether the plane's output
/// i sums that input.
pub(crate) const PLANE_OUTPUTS: usize = u64::BITS as usize;

pub(crate) struct DenseSums {
    inputs: usize,
    outputs: usize,
    /// The planes, end to end. The bits past the last output mean nothing.
    words: Buffer<u64>,
}

impl DenseSums {
    pub fn new(account: &Account) -> Self {
        Self { inputs: 0, outputs: 0, words: Buffer::new(account) }
    }

    /// Becomes sums of no terms.
    #[inline]
    pub fn reset(&mut self, inputs: usize, outputs: usize) -> Result<()> {
        assert!(outputs <= MAX_DENSE_OUTPUTS);
        self.outputs = 0;
        self.words.refill(inputs * outputs.div_ceil(PLANE_OUTPUTS), 0)?;
        self.inputs = inputs;
        self.outputs = outputs;
        Ok(())
    }

    #[inline]
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    #[inline]
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    #[inline]
    pub fn planes(&self) -> usize {
        self.outputs.div_ceil(PLANE_OUTPUTS)
    }

    #[inline]
    pub fn plane(&self, index: usize) -> &[u64] {
        &self.words[index * self.inputs..][..self.inputs]
    }

    #[inline]
    pub fn plane_mut(&mut self, index: usize) -> &mut [u64] {
        &mut self.words[index * self.inputs..][..self.inputs]
    }
}
