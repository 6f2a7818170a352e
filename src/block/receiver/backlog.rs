//! Blocks that could be finished without a further symbol.

use super::scarcity::awaited_room;
use super::state::{Backlog, OpenBlocks, Receiver};
use crate::block::reception::MemoryNeed;
use crate::{Error, Result};

impl Receiver {
    /// Finishes each block that was only waiting for memory or for its check. It fails if any
    /// still lacks memory, and takes constant time if nothing has changed.
    pub fn catch_up<'a>(&mut self, blocks: &mut impl OpenBlocks<'a>) -> Result<()> {
        let used = self.account.used();
        let result = loop {
            match self.backlog {
                Backlog::Empty => return Ok(()),
                Backlog::Waiting(need) => {
                    if let Err(error) = self.probe(need) {
                        break Err(error);
                    }
                }
                Backlog::Unknown => {}
            }
            // The memory of a block that is finished may be what an earlier one lacked.
            let has_completed_any = match self.finish_each(blocks) {
                Ok(has_completed_any) => has_completed_any,
                Err(error) => break Err(error),
            };
            match self.backlog {
                Backlog::Waiting(need) if !has_completed_any => break Err(need.cause),
                _ => {}
            }
        };
        self.undo_growth(used);
        result
    }

    /// Tries each open block once, and returns whether any was completed.
    fn finish_each<'a>(&mut self, blocks: &mut impl OpenBlocks<'a>) -> Result<bool> {
        let mut backlog = Backlog::Empty;
        let mut result = Ok(false);
        let mut next = 0;
        self.backlog = Backlog::Unknown;
        while let Some(sbn) = blocks.next_open(next) {
            next = sbn + 1;
            let had_work_area = self.work_of(sbn).is_some();
            match self.finish(blocks, sbn) {
                Ok(true) => result = result.and(Ok(true)),
                // Keeping each one's rank could leave a call that fails holding more memory.
                Ok(false) if !had_work_area => self.disown(sbn),
                Ok(false) => {}
                Err(Error::Corrupt) => return Err(Error::Corrupt),
                Err(error) => {
                    let need =
                        awaited_room(blocks, sbn).unwrap_or(MemoryNeed { bytes: 0, cause: error });
                    backlog.add(need);
                    if error == Error::OutOfMemory {
                        result = Err(error);
                    }
                }
            }
        }
        self.backlog = backlog;
        result
    }
}
