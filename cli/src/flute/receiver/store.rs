//! What a receiver asks of the place where files go, and what it tells its user.

use crate::flute::coding::{Block, Coding};
use crate::flute::fdt::Entry;
use crate::flute::{Digest, Fault, Name, Session};

/// Names a file for as long as the receiver runs.
pub type FileId = u64;

/// Keeps finished blocks, and turns them into files. An error is the cause, in words.
///
/// What takes long is answered later, through [`Receiver::on_verdict`](super::Receiver::on_verdict).
pub trait Store {
    /// A file is on its way. This gets a verdict if it is there already, or could not be put there.
    fn announce(&mut self, file: FileId, name: &Name, entry: &Entry);
    /// Gets ready for a file's blocks, and gives the SBNs of those that an earlier run finished.
    fn open(
        &mut self,
        file: FileId,
        name: &Name,
        entry: &Entry,
        coding: &Coding,
    ) -> Result<Vec<u16>, String>;
    fn write(&mut self, file: FileId, block: &Block, bytes: &[u8]) -> Result<(), String>;
    /// All of a file's blocks are written. This closes it, and always gets a verdict.
    fn finish(&mut self, file: FileId, name: &Name, entry: &Entry);
    /// Closes a file that is not finished, and keeps its blocks for a later run.
    fn suspend(&mut self, file: FileId);
    /// Closes a file that is not finished, and forgets its blocks.
    fn discard(&mut self, file: FileId);
}

#[derive(Debug)]
pub enum Verdict {
    /// The file is under its name. It is not new if the same bytes were there before.
    Arrived { len: u64, is_new: bool },
    /// Receiving the file again could not help.
    Refused(String),
    /// Another lap may do better.
    Failed(String),
}

#[derive(Debug)]
pub enum Event {
    /// `name` is the file's location if that gives no name.
    File { session: Session, toi: u128, name: String, news: News },
    /// A session's FDT cannot be used.
    BadFdt { session: Session, fault: Fault },
    /// The packets of an object came, but no FDT entry for it.
    NoFdt { session: Session, toi: u128, packets: u64 },
    /// Blocks or packets were dropped to stay within the memory limit. It is said once.
    MemoryFull,
}

#[derive(Debug)]
pub enum News {
    Arrived {
        name: Name,
        len: u64,
        md5: Option<Digest>,
        is_new: bool,
    },
    Refused(String),
    /// The receiver goes on trying.
    Failed(String),
    /// No packet has come for a while. The receiver goes on waiting.
    Stalled(Extent),
    /// The receiver has stopped waiting.
    Incomplete(Extent),
    /// Another version has taken the place of this one, which was not finished.
    Superseded,
}

/// How many of an object's bytes came, and how many it has, if that is known.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    pub received: u64,
    pub total: Option<u64>,
}
