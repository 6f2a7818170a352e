//! The blocks of an object that is being received, and their turns with one workspace.

use super::SourceBlock;
use super::partition::Partition;
use crate::block::{Reception, Workspace};
use crate::storage::{BitSet, Budget, LentBuffer, try_box};
use crate::{Error, Outcome, Result};

/// Methods take SBNs that were checked, as `index`.
pub(super) struct Blocks<'a> {
    pub partition: Partition,
    pub buffer: Option<LentBuffer<'a>>,
    pub workspace: Workspace,
    pub budget: Budget,
    /// The blocks that hold symbols, up to the last that ever did.
    open: Vec<Option<Box<Reception>>>,
    complete: BitSet,
    complete_count: usize,
    released: BitSet,
    /// The block that last had the workspace's solver.
    tenant: usize,
    surplus: usize,
    /// Whether some block may be able to advance without a further symbol.
    has_backlog: bool,
}

impl Blocks<'_> {
    pub fn new(partition: Partition) -> Result<Self> {
        let mut budget = Budget::default();
        let (mut complete, mut released) = (BitSet::default(), BitSet::default());
        complete.reset(partition.block_count(), &mut budget)?;
        released.reset(partition.block_count(), &mut budget)?;
        let empty = partition.filled_block_count()..partition.block_count();
        empty.clone().for_each(|index| complete.insert(index));
        Ok(Self {
            partition,
            buffer: None,
            workspace: Workspace::default(),
            budget,
            open: Vec::new(),
            complete,
            complete_count: empty.len(),
            released,
            tenant: 0,
            surplus: 0,
            has_backlog: false,
        })
    }

    pub fn complete_count(&self) -> usize {
        self.complete_count
    }

    pub fn is_complete(&self, index: usize) -> bool {
        self.complete.contains(index)
    }

    pub fn is_released(&self, index: usize) -> bool {
        self.released.contains(index)
    }

    pub fn has_started(&self) -> bool {
        let mut filled = 0..self.partition.filled_block_count();
        filled.any(|index| self.is_complete(index) || self.get(index).is_some())
    }

    pub fn get(&self, index: usize) -> Option<&Reception> {
        self.open.get(index)?.as_deref()
    }

    pub fn set_surplus(&mut self, surplus: usize) {
        self.surplus = surplus;
        self.has_backlog = true;
        for reception in self.open.iter_mut().flatten() {
            reception.set_surplus(surplus, &mut self.budget);
        }
    }

    /// Takes a symbol whose ESI and length were checked, and completes its block if it can.
    /// A failure, other than [`Error::Corrupt`], leaves the symbol out.
    #[inline]
    pub fn add(
        &mut self,
        index: usize,
        block: &SourceBlock,
        esi: u32,
        data: &[u8],
    ) -> Result<Outcome> {
        if self.is_complete(index) || self.is_released(index) {
            return Ok(Outcome::Unneeded);
        }
        // Work that was put off comes first, or unsifted symbols could pile up without bound.
        if self.has_backlog && self.advance(index, block)? {
            return Ok(self.completion());
        }
        let is_new = self.get(index).is_none();
        if is_new {
            self.open_block(index, block)?;
        }
        let reception = self.open[index].as_mut().expect("the block is open");
        let lent = self.buffer.as_mut().map(|buffer| buffer.get_mut(block.bytes()));
        let added = reception.add(esi, data, lent, &mut self.workspace, &mut self.budget);
        if added.is_err() && is_new {
            self.close_block(index);
        }
        if added != Ok(Outcome::Stored) {
            return added;
        }
        match self.advance(index, block) {
            Ok(true) => Ok(self.completion()),
            Ok(false) => Ok(Outcome::Stored),
            Err(Error::Corrupt) => Err(Error::Corrupt),
            Err(_) => {
                self.has_backlog = true;
                Ok(Outcome::Deferred)
            }
        }
    }

    fn completion(&self) -> Outcome {
        let is_last = self.complete_count == self.partition.block_count();
        if is_last { Outcome::ObjectComplete } else { Outcome::BlockComplete }
    }

    fn open_block(&mut self, index: usize, block: &SourceBlock) -> Result<()> {
        if index >= self.open.len() {
            let len = (index + 1).next_power_of_two().min(self.partition.block_count());
            self.budget.reserve(&mut self.open, len)?;
            self.open.resize_with(len, || None);
        }
        // Charged only if all of it succeeds.
        let mut budget = self.budget;
        let mut reception = Reception::new(self.partition.layout(block), &mut budget)?;
        reception.set_surplus(self.surplus, &mut budget);
        self.open[index] = Some(budget.spend(size_of::<Reception>(), || try_box(reception))?);
        self.budget = budget;
        Ok(())
    }

    fn close_block(&mut self, index: usize) {
        if let Some(reception) = self.open.get_mut(index).and_then(Option::take) {
            reception.free(&mut self.budget);
            self.budget.used -= size_of::<Reception>();
        }
    }

    pub fn release(&mut self, index: usize) {
        self.released.insert(index);
        self.close_block(index);
    }

    /// Completes a block if its symbols allow, and returns whether that just happened.
    #[inline]
    pub fn advance(&mut self, index: usize, block: &SourceBlock) -> Result<bool> {
        match self.get(index) {
            Some(reception) if reception.can_advance(&self.workspace) => {
                if reception.wants_solver() {
                    self.hand_solver_to(index)?;
                }
                self.finish(index, block)
            }
            _ => Ok(false),
        }
    }

    fn hand_solver_to(&mut self, index: usize) -> Result<()> {
        if let Some(tenant) = &mut self.open[self.tenant] {
            tenant.release_solver(&mut self.workspace, &mut self.budget)?;
        }
        self.tenant = index;
        Ok(())
    }

    fn finish(&mut self, index: usize, block: &SourceBlock) -> Result<bool> {
        let reception = self.open[index].as_mut().expect("the block is open");
        let lent = self.buffer.as_mut().map(|buffer| buffer.get_mut(block.bytes()));
        reception.advance(lent, &mut self.workspace, &mut self.budget)?;
        if !reception.is_complete() {
            return Ok(false);
        }
        reception.shrink(&mut self.budget);
        if self.buffer.is_some() {
            self.close_block(index);
        }
        self.complete.insert(index);
        self.complete_count += 1;
        Ok(true)
    }

    /// Does the work that was put off.
    pub fn catch_up(&mut self) -> Result<()> {
        if self.has_backlog {
            for index in 0..self.open.len() {
                self.advance(index, &self.partition.block(index as u32)?)?;
            }
            self.has_backlog = false;
        }
        Ok(())
    }
}
