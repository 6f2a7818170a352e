//! The small losses that one K's own repair symbols cannot repair.
//!
//! Flip the same bit in a set of source symbols. The repair symbols that sum an odd number of them
//! change too. If every packet that changed is lost, a receiver cannot tell the two blocks apart,
//! and so fails. That has a chance of loss^n, for n such packets. For most sets n is large, but
//! each K has its own few *weak sets*, and some have very weak ones.
//!
//! `search.rs` finds them in K's first 64 generator rows. This file follows them through the later
//! rows, and adds up their chances. `bound.rs` spares most values of K all of that. `listed.rs` has
//! the few sets that the search would miss.

mod bound;
mod listed;
mod listed_sets;
#[cfg(test)]
mod listing;
mod packets;
mod search;
mod subsets;
mod weak_ks;

use crate::protection::power;
pub(super) use bound::most_failure;
pub(super) use listed::{ListedSet, listed_failure, listed_sets};
use packets::{Packets, ROWS};
use search::Set;

use crate::Result;
use crate::code::Q;
use crate::solver::Plan;
use crate::storage::{Account, Buffer};

/// A set that is followed past the first rows.
#[derive(Clone, Copy)]
struct Followed {
    set: Set,
    /// The set's source packets, and the repair packets that change with it before the rows at
    /// hand.
    packets: u32,
    /// Whether the last of those packets goes on in the rows at hand.
    is_last_open: bool,
    /// The rows at hand that change with the set.
    rows: u64,
}

impl Followed {
    /// The packets that change with it, if only some of the rows at hand are sent.
    #[inline]
    fn packets_with(&self, packets: &Packets) -> u32 {
        let counted = if self.is_last_open { packets.first() } else { 0 };
        self.packets + (packets.having(self.rows) & !counted).count_ones()
    }
}

/// One K's weak sets, as its repair symbols go by. It has 64 of their rows at hand at a time.
pub(super) struct WeakSets<'a> {
    plan: &'a Plan,
    g: u32,
    loss: f64,
    /// Losing more packets than this is too unlikely to matter.
    most_packets: u32,
    first_row: u32,
    /// None while the first rows are at hand: which sets are weakest there depends on how many of
    /// them are sent.
    followed: Buffer<Followed>,
    /// For each source symbol, the rows at hand that sum it, once those are not the first.
    columns: Buffer<u64>,
}

impl<'a> WeakSets<'a> {
    /// For packets of `g`. It leaves out what cannot matter beside `target`.
    pub fn new(plan: &'a Plan, g: u32, loss: f64, target: f64) -> Self {
        // There are too few sets for all those below this to add up to much.
        let negligible = target * 1e-7;
        let chances = core::iter::successors(Some(loss), |chance| Some(chance * loss));
        let most_packets = chances.take(Q as usize).take_while(|&chance| chance > negligible);
        Self {
            plan,
            g,
            loss,
            most_packets: most_packets.count() as u32,
            first_row: 0,
            followed: Buffer::new(&Account::UNCOUNTED),
            columns: Buffer::new(&Account::UNCOUNTED),
        }
    }

    /// Where the rows at hand end.
    pub fn end_row(&self) -> u32 {
        self.first_row + ROWS
    }

    /// The chance that a weak set is lost, if the last repair symbol is among the rows at hand.
    pub fn failure(&self, repair_symbols: u32) -> Result<f64> {
        let packets = Packets::new(self.first_row, repair_symbols, self.g);
        let mut chance = 0.0;
        let mut add = |lost_packets: u32| {
            if lost_packets <= self.most_packets {
                chance += power(self.loss, lost_packets);
            }
        };
        if self.first_row == 0 {
            search::in_sent_rows(self.first_columns()?, &packets, self.most_packets, &mut add)?;
        }
        self.followed.iter().for_each(|followed| add(followed.packets_with(&packets)));
        Ok(chance)
    }

    /// Counts the rows at hand as sent, and takes the next.
    pub fn take_next_rows(&mut self) -> Result<()> {
        let packets = Packets::new(self.first_row, self.end_row(), self.g);
        if self.first_row == 0 {
            search::to_follow(self.first_columns()?, &packets, &mut |set, rows| {
                let packets = set.source_packets(self.g);
                self.followed.try_push(Followed { set, packets, is_last_open: false, rows })
            })?;
        }
        for followed in self.followed.iter_mut() {
            let counted = if followed.is_last_open { packets.first() } else { 0 };
            followed.packets = followed.packets_with(&packets);
            followed.is_last_open = packets.goes_on(packets.having(followed.rows) | counted);
        }
        self.followed.retain(|followed| followed.packets <= self.most_packets);
        self.first_row += ROWS;
        if self.followed.is_empty() {
            return Ok(());
        }

        let k = self.plan.params().k as u32;
        let esis = (self.first_row..self.end_row()).map(|row| (k + row) as u16);
        self.plan.generator_rows().trace(esis, &mut self.columns)?;
        for followed in self.followed.iter_mut() {
            followed.rows = followed.set.changed_rows(&self.columns);
        }
        Ok(())
    }

    fn first_columns(&self) -> Result<&'a [u64]> {
        self.plan.generator_rows().kept_plane(0)
    }
}
