//! A *plan*: the substitution through a whole set of source symbols, solved (section 5.4.2.4.2).
//!
//! Takes K, and returns all that it takes to get from source symbols to any other symbol, with no
//! further solving. It always exists, since J(K) was chosen to make that matrix invertible.

use crate::Result;
use crate::code::Params;
use crate::solver::generator::{GeneratorRows, KeptPlanes};
use crate::solver::substitution::{MAX_PLAN_UNKNOWNS, Planner, Rank, Solved, Substitution};
use crate::storage::{Account, Buffer, Shared};

/// Each source symbol's slot is its ESI.
pub(crate) struct Plan {
    pub(in crate::solver) substitution: Substitution,
    rank: Rank,
    residual_slots: Buffer<u16>,
    /// Made when they are first wanted, since many a K is used only once.
    generator_planes: KeptPlanes,
    /// The plan's memory, apart from `generator_planes`.
    fixed_bytes: usize,
}

impl Plan {
    /// `on_growth` is called with K whenever the plan has taken more memory.
    pub(super) fn new(k: usize, on_growth: fn(usize)) -> Result<Self> {
        let account = &Account::new()?;
        let mut esis = Buffer::new(&Account::UNCOUNTED);
        esis.collect(k, 0..k as u16)?;
        let mut substitution = Substitution::new(account);
        substitution.plan(Params::new(k), &esis, &mut Planner::new(&Account::UNCOUNTED))?;
        assert!(
            substitution.inactive_slots.len() <= MAX_PLAN_UNKNOWNS,
            "peeling left more inactive columns than MAX_PLAN_UNKNOWNS, at K = {k}"
        );

        let mut rank = Rank::new(account);
        let mut residual_slots = Buffer::new(account);
        residual_slots
            .collect(substitution.inactive_slots.len(), substitution.inactive_slots.clone())?;
        rank.start(&substitution, &residual_slots)?;
        for slot in substitution.leftover_slots.iter().copied().chain(substitution.half_slots()) {
            let unknown = rank.add_row(slot).expect("J(K) makes A invertible");
            residual_slots[unknown] = slot;
        }
        Ok(Self {
            substitution,
            rank,
            residual_slots,
            generator_planes: KeptPlanes::new(on_growth),
            fixed_bytes: Shared::<Self>::HEAP_BYTES + account.used(),
        })
    }

    #[inline]
    pub fn params(&self) -> &Params {
        &self.substitution.params
    }

    pub fn heap_bytes(&self) -> usize {
        self.fixed_bytes + self.generator_planes.heap_bytes()
    }

    #[inline]
    pub(in crate::solver) fn solved(&self) -> Solved<'_> {
        Solved {
            substitution: &self.substitution,
            rank: &self.rank,
            residual_slots: &self.residual_slots,
        }
    }

    #[inline]
    pub fn generator_rows(&self) -> GeneratorRows<'_> {
        GeneratorRows { solved: self.solved(), kept: &self.generator_planes }
    }
}
