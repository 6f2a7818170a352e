//! What follows from K alone: the substitution through a whole set of source symbols, solved.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{OnceLock, RwLock, RwLockReadGuard};

use super::batch::Batch;
use super::cache::trim_kept_plans;
use super::encoder_plan::EncoderPlan;
use super::finish::Solved;
use super::rank::Rank;
use super::route::{MAX_GENERATOR_ROWS, Router};
use super::substitution::{Planner, Substitution};
use crate::Result;
use crate::code::Params;
use crate::storage::{Account, Boxed, Buffer, ones, read};

/// Bounds the dense system of any K. The known answers take every K through it.
pub(super) const MAX_WORDS: usize = 4;

/// Each source symbol's slot is its ESI.
pub(crate) struct Plan {
    pub(super) substitution: Substitution,
    rank: Rank,
    residual_slots: Buffer<u16>,
    /// These are made when they are first wanted, since many a K is used only once.
    first_generator_rows: OnceLock<Buffer<u64>>,
    encoder: OnceLock<EncoderPlan>,
    /// The latest, since the blocks of an object or a stream mostly want the same one.
    batch: OnceLock<Boxed<RwLock<Batch>>>,
    heap_bytes: AtomicUsize,
}

impl Plan {
    pub(super) fn new(k: usize) -> Result<Self> {
        let account = &Account::new()?;
        let mut esis = Buffer::new(&Account::UNCOUNTED);
        esis.collect(k, 0..k as u16)?;
        let mut substitution = Substitution::new(account);
        substitution.plan(Params::new(k), &esis, &mut Planner::new(&Account::UNCOUNTED))?;

        let (mut rank, mut residual_slots) = (Rank::new(account), Buffer::new(account));
        residual_slots
            .collect(substitution.inactive_slots.len(), substitution.inactive_slots.clone())?;
        rank.start(&substitution, &residual_slots)?;
        for slot in substitution.leftover_slots.iter().copied().chain(substitution.half_slots()) {
            residual_slots
                [rank.add_row(slot).expect("J(K) makes A invertible (section 5.4.2.4.2)")] = slot;
        }
        Ok(Self {
            substitution,
            rank,
            residual_slots,
            first_generator_rows: OnceLock::new(),
            encoder: OnceLock::new(),
            batch: OnceLock::new(),
            heap_bytes: (size_of::<Self>() + account.used()).into(),
        })
    }

    #[inline]
    pub fn params(&self) -> &Params {
        &self.substitution.params
    }

    pub fn heap_bytes(&self) -> usize {
        self.heap_bytes.load(Ordering::Relaxed)
    }

    pub(super) fn solved(&self) -> Solved<'_> {
        Solved {
            substitution: &self.substitution,
            rank: &self.rank,
            residual_slots: &self.residual_slots,
        }
    }

    /// A part of the plan, which `make` makes in the account that it is given, unless it is there.
    #[inline]
    pub(super) fn part<'a, T>(
        &self,
        part: &'a OnceLock<T>,
        make: impl FnOnce(&Account) -> Result<T>,
    ) -> Result<&'a T> {
        if let Some(part) = part.get() {
            return Ok(part);
        }
        let account = Account::new()?;
        let made = make(&account)?;
        let part = part.get_or_init(|| {
            self.heap_bytes.fetch_add(account.used(), Ordering::Relaxed);
            made
        });
        trim_kept_plans();
        Ok(part)
    }

    /// What an [`Encoder`](crate::Encoder) runs.
    #[inline]
    pub fn encoder(&self) -> Result<&EncoderPlan> {
        self.part(&self.encoder, |account| EncoderPlan::new(self, account))
    }

    /// The kept batch, planned for these repair symbols, unless another thread is running it for
    /// others.
    pub fn batch(
        &self,
        esis: &Range<u32>,
        router: Router,
    ) -> Result<Option<RwLockReadGuard<'_, Batch>>> {
        let kept = self
            .part(&self.batch, |account| Boxed::new(account, RwLock::new(Batch::new(account))))?;
        let if_planned = || Some(read(kept)).filter(|batch| batch.is_for(esis, router));
        if let Some(batch) = if_planned() {
            return Ok(Some(batch));
        }
        let Ok(mut batch) = kept.try_write() else { return Ok(None) };
        let before = kept.account().used();
        let planned = batch.plan(self, esis, router);
        self.heap_bytes.fetch_add(kept.account().used().wrapping_sub(before), Ordering::Relaxed);
        drop(batch);
        trim_kept_plans();
        planned.map(|()| if_planned())
    }

    /// [`trace`](Self::trace) of the first 64 repair symbols, which most blocks make do with.
    #[inline]
    pub(super) fn first_generator_rows(&self) -> Result<&[u64]> {
        let rows = self.part(&self.first_generator_rows, |account| {
            let (k, mut rows) = (self.params().k, Buffer::new(account));
            self.trace(k as u16..(k + MAX_GENERATOR_ROWS) as u16, &mut rows).map(|()| rows)
        })?;
        Ok(rows)
    }

    /// Makes `rows` start with a word for each source symbol, which has a bit for each of at most
    /// 64 `esis` whose symbol sums it.
    pub(super) fn trace(
        &self,
        esis: impl Iterator<Item = u16>,
        rows: &mut Buffer<u64>,
    ) -> Result<()> {
        rows.refill(self.substitution.slots(), 0)?;
        let words = self.rank.masks.words();
        for (esi, bit) in esis.zip(0..) {
            let (mut mask, mut residuals) = ([0; MAX_WORDS], [0; MAX_WORDS]);
            let slots = self.rank.slots_of(esi).map(usize::from);
            self.rank
                .masks
                .add_rows(slots.inspect(|&slot| rows[slot] ^= 1 << bit), &mut mask[..words]);
            self.rank.dense.reduce(&mask[..words], &mut residuals[..words]);
            ones(residuals.into_iter())
                .for_each(|residual| rows[usize::from(self.residual_slots[residual])] ^= 1 << bit);
        }
        self.substitution.programs().into_iter().rev().for_each(|program| program.trace_back(rows));
        Ok(())
    }
}
