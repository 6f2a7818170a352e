//! A list of sums over slots.

use core::slice;

use crate::Result;
use crate::storage::{Account, Buffer};

/// What a sum does with its terms.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// The target becomes their XOR. It may be one of them.
    Assign,
    /// The terms are added to the target. Running such sums in reverse undoes them.
    Add,
    /// The terms are added to a running sum, which starts each program as zero, and that is added
    /// to the target. Two such sums with one target add to it all the terms in between, so a few
    /// dense rows can share one pass over their terms.
    Accumulate,
    /// The terms are added to the running sum, and the target becomes that.
    Scan,
}

/// Neighbouring sums of one kind and length, which a loop can run without a branch to mispredict.
#[derive(Clone, Copy)]
struct Run {
    kind: Kind,
    terms: u16,
    /// The entries in its records.
    len: u32,
}

/// Each run's kind, the terms in each of its sums, and their records.
pub(crate) struct Runs<'a> {
    runs: slice::Iter<'a, Run>,
    records: &'a [u16],
}

impl<'a> Iterator for Runs<'a> {
    type Item = (Kind, usize, &'a [u16]);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let run = self.runs.next()?;
        let (records, rest) = self.records.split_at(run.len as usize);
        self.records = rest;
        Some((run.kind, run.terms.into(), records))
    }
}

impl DoubleEndedIterator for Runs<'_> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        let run = self.runs.next_back()?;
        let (rest, records) = self.records.split_at(self.records.len() - run.len as usize);
        self.records = rest;
        Some((run.kind, run.terms.into(), records))
    }
}

/// Sums that run in order.
pub(crate) struct Program {
    runs: Buffer<Run>,
    /// For each sum, its target and then its terms. Only the first `len` count: the rest were
    /// zeroed together, which is faster than a sum at a time.
    records: Buffer<u16>,
    len: usize,
    /// Above every slot in `records`. The executor's safety rests on this.
    slots: usize,
}

impl Program {
    pub fn new(account: &Account) -> Self {
        Self { runs: Buffer::new(account), records: Buffer::new(account), len: 0, slots: 0 }
    }

    pub fn clear(&mut self) {
        self.runs.clear();
        self.len = 0;
        self.slots = 0;
    }

    /// Empties it, and makes room for about this many sums and terms.
    pub fn renew(&mut self, sums: usize, terms: usize) -> Result<()> {
        self.clear();
        self.records.refill(sums + terms, 0)
    }

    /// Empties it, and makes room for this many sums of different lengths, and their terms.
    #[inline]
    pub fn reserve(&mut self, sums: usize, terms: usize) -> Result<()> {
        self.clear();
        self.runs.renew(sums)?;
        if self.records.len() < sums + terms { self.lengthen(sums + terms) } else { Ok(()) }
    }

    /// Adds a sum. The program cannot run until it is sealed again.
    #[inline(always)]
    pub fn push(
        &mut self,
        kind: Kind,
        target: u16,
        terms: impl IntoIterator<Item = u16, IntoIter: ExactSizeIterator>,
    ) -> Result<()> {
        let terms = terms.into_iter();
        let record = self.push_blank(kind, terms.len(), 1)?;
        record[0] = target;
        record[1..].iter_mut().zip(terms).for_each(|(entry, term)| *entry = term);
        Ok(())
    }

    /// Adds `sums` sums of `terms` terms each, and returns their records to be filled in.
    #[inline(always)]
    pub fn push_blank(&mut self, kind: Kind, terms: usize, sums: usize) -> Result<&mut [u16]> {
        let len = (1 + terms) * sums;
        let start = self.len;
        let end = start + len;
        if end > self.records.len() {
            self.lengthen(end)?;
        }
        match self.runs.last_mut() {
            Some(run) if run.kind == kind && usize::from(run.terms) == terms => {
                run.len += len as u32
            }
            _ => self.runs.try_push(Run { kind, terms: terms as u16, len: len as u32 })?,
        }
        self.len = end;
        self.slots = usize::MAX;
        Ok(&mut self.records[start..end])
    }

    #[cold]
    fn lengthen(&mut self, len: usize) -> Result<()> {
        self.records.make_room(len - self.records.len())?;
        self.records.resize(self.records.capacity(), 0);
        Ok(())
    }

    /// Adds sums that make these slots zero.
    pub fn push_zeros(&mut self, slots: impl ExactSizeIterator<Item = u16>) -> Result<()> {
        let records = self.push_blank(Kind::Assign, 0, slots.len())?;
        records.iter_mut().zip(slots).for_each(|(record, slot)| *record = slot);
        Ok(())
    }

    /// Adds the sums of `other`, last first.
    pub fn push_reversed(&mut self, other: &Program) -> Result<()> {
        for (kind, terms, records) in other.runs().rev() {
            let copies = self.push_blank(kind, terms, records.len() / (1 + terms))?;
            let pairs = copies.chunks_exact_mut(1 + terms).zip(records.rchunks_exact(1 + terms));
            pairs.for_each(|(copy, record)| copy.copy_from_slice(record));
        }
        Ok(())
    }

    /// Becomes those sums of `other` whose targets are wanted.
    pub fn copy_some(&mut self, other: &Program, is_wanted: impl Fn(u16) -> bool) -> Result<()> {
        self.renew(0, other.len())?;
        for (kind, terms, records) in other.runs() {
            for record in records.chunks_exact(1 + terms).filter(|record| is_wanted(record[0])) {
                self.push_blank(kind, terms, 1)?.copy_from_slice(record);
            }
        }
        Ok(())
    }

    /// Makes it ready to run.
    pub fn seal(&mut self) {
        self.slots = usize::from(self.entries().iter().fold(0, |most, &slot| slot.max(most))) + 1;
    }

    /// The slots that it needs: more than any strip has, unless it is sealed.
    #[inline]
    pub fn slots(&self) -> usize {
        self.slots
    }

    #[inline(always)]
    pub fn runs(&self) -> Runs<'_> {
        Runs { runs: self.runs.iter(), records: self.entries() }
    }

    pub fn sums(&self) -> usize {
        self.runs().map(|(_, terms, records)| records.len() / (1 + terms)).sum()
    }

    /// All the records, end to end.
    #[inline(always)]
    pub fn entries(&self) -> &[u16] {
        &self.records[..self.len]
    }

    /// The records from entry `start` on, to be filled in. It cannot run until it is sealed again.
    #[inline]
    pub fn entries_from(&mut self, start: usize) -> &mut [u16] {
        self.slots = usize::MAX;
        &mut self.records[start..self.len]
    }

    /// The slots that a run of it reads or writes, repeats included.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Runs backwards on sets of outputs. Given which outputs sum each slot's final value, it
    /// leaves which sum each slot's first value.
    pub fn trace_back(&self, outputs: &mut [u64]) {
        let mut running = 0;
        for (kind, terms, records) in self.runs().rev() {
            for record in records.rchunks_exact(1 + terms) {
                let target = &mut outputs[usize::from(record[0])];
                let set = match kind {
                    Kind::Assign => core::mem::take(target),
                    Kind::Add => *target,
                    Kind::Scan => {
                        running ^= core::mem::take(target);
                        running
                    }
                    Kind::Accumulate => {
                        running ^= *target;
                        running
                    }
                };
                record[1..].iter().for_each(|&term| outputs[usize::from(term)] ^= set);
            }
        }
    }
}
