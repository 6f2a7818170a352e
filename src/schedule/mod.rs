//! Schedules: plain data that says which XORs to do. The solver makes them, and the executor in
//! `kernel` runs them. They speak of numbered *slots*, each of which holds one symbol's worth.

mod dense;
mod program;

pub(crate) use dense::{DenseSums, MAX_DENSE_OUTPUTS, PLANE_OUTPUTS};
pub(crate) use program::{Kind, Program};

/// The bytes in a *line*, which the executor reads or writes at once.
pub(crate) const LINE_BYTES: usize = 64;
/// The most lines in a slot: as many as the registers of AVX2 and NEON can sum. A microcontroller
/// has no cache that wider slots would suit, and cannot spare their memory or their code.
pub(crate) const MAX_WIDTH: usize = if cfg!(system = "none") { 1 } else { 4 };
/// Whether any kernel of this build can run a [`Step::Multiply`]. If not, its code is left out.
pub(crate) const HAS_PRODUCT: bool = cfg!(any(avx512_kernel, test, fuzzing));
/// The passes over its inputs from which a [`Step::Gather`] copies them first, if they do not stay
/// in the cache and their copies do.
pub(crate) const MIN_PASSES_TO_LOAD: usize = 3;

/// What the cost of running a schedule depends on, besides the schedule.
#[derive(Clone, Copy)]
pub(crate) struct Execution {
    pub symbol_size: usize,
    /// Whether the schedule may have a [`Step::Multiply`].
    pub can_multiply: bool,
}

/// Pairs the symbol at `position` in a buffer with a slot.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    pub position: u16,
    pub slot: u16,
}

#[derive(Clone, Copy)]
pub(crate) enum Step<'a> {
    /// Copies the input symbols to their slots.
    Load,
    Run(&'a Program),
    /// Runs a program of `Scan` and `Accumulate` sums whose terms are inputs, which are not copied.
    /// They are numbered from 0 by the slots that `Load` would give them. It must be the only step.
    Gather(&'a Program),
    /// Makes each of the first slots a dense sum of inputs, which are numbered as for `Gather`. It must
    /// be the only step, and the schedule's outputs must be copies of those slots, in order.
    Multiply(&'a DenseSums),
    /// Fails unless these slots are zero.
    Verify(&'a [u16]),
}

impl Step<'_> {
    pub const NOTHING: Self = Self::Verify(&[]);
}

/// How to get from some symbols to some others.
pub(crate) struct Schedule<'a> {
    pub slots: usize,
    pub steps: &'a [Step<'a>],
    /// The results, summed when the steps are done. Its targets are not slots, but the positions
    /// that they would have in a block, ascending.
    pub outputs: &'a Program,
}

impl Schedule<'_> {
    /// The program of a schedule that gathers.
    #[inline]
    pub fn gather(&self) -> Option<&Program> {
        match self.steps {
            [Step::Gather(program)] => Some(program),
            _ => None,
        }
    }

    /// The sums of a schedule that multiplies.
    #[inline]
    pub fn product(&self) -> Option<&DenseSums> {
        match self.steps {
            [Step::Multiply(sums)] if HAS_PRODUCT => Some(sums),
            _ => None,
        }
    }
}
