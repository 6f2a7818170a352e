//! The outcome of a packet, from those of its symbols.

use crate::{Error, Outcome, Result};

/// What became of one symbol.
pub(super) enum Added {
    Taken(Outcome),
    /// The symbol was taken, but its block then lacked the memory to be solved.
    Unsolved(Error),
    Refused(Error),
}

#[derive(Default)]
pub(super) struct Tally {
    outcome: Option<Outcome>,
    error: Option<Error>,
}

impl Tally {
    /// Counts one more symbol, and returns whether the rest should be offered too. They are at
    /// the limit, since a source symbol may need no memory.
    #[inline]
    pub fn goes_on(&mut self, added: Added) -> bool {
        use Outcome::{Deferred, Duplicate, Stored, Unneeded};
        let error = match added {
            Added::Taken(outcome) => {
                if !matches!(
                    (self.outcome, outcome),
                    (Some(Deferred), Stored)
                        | (Some(Deferred | Stored | Unneeded), Duplicate | Unneeded)
                ) {
                    self.outcome = Some(outcome);
                }
                return matches!(outcome, Stored | Duplicate | Unneeded);
            }
            Added::Unsolved(error) => {
                self.outcome = Some(Deferred);
                error
            }
            Added::Refused(error) => error,
        };
        self.error = Some(error);
        error == Error::MemoryLimit
    }

    /// `None` if there were no symbols.
    #[inline]
    pub fn outcome(self) -> Option<Result<Outcome>> {
        match (self.outcome, self.error) {
            (_, Some(Error::Corrupt)) => Some(Err(Error::Corrupt)),
            // An error would claim that nothing changed.
            (Some(Outcome::Stored), Some(_)) => Some(Ok(Outcome::Deferred)),
            (None | Some(Outcome::Duplicate | Outcome::Unneeded), Some(error)) => Some(Err(error)),
            (outcome, _) => outcome.map(Ok),
        }
    }
}
