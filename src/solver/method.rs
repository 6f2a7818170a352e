//! The three ways to get from the symbols at hand to those that are wanted.

use crate::schedule::{DenseSums, Program, Step};

/// What the equations on the wanted symbols are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Each repair symbol as a plain sum of source symbols. No intermediate symbol is formed.
    Generator(Summing),
    /// The substitution that is kept for K, with each lost symbol as one more unknown.
    Kept,
    /// A substitution through the rows that arrived.
    Fresh,
}

/// How the executor is to make the sums that generator rows give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Summing {
    /// By XORs, for up to 64 outputs.
    Gather,
    /// As a product of bit matrices, which only some CPUs can do.
    Product,
}

impl Summing {
    /// The one step of a draft that was made for it.
    #[inline]
    pub(super) fn step<'a>(self, program: &'a Program, dense: &'a DenseSums) -> Step<'a> {
        match self {
            Self::Gather => Step::Gather(program),
            Self::Product => Step::Multiply(dense),
        }
    }
}
