//! The folder that a receiver fills. Every path is opened through its handle, so that neither a name
//! nor a link leads out of it.

mod checker;
mod destination;
mod part;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use cap_std::ambient_authority;
use cap_std::fs::Dir;
use checker::{Checker, Job};
pub use destination::path_of;
use part::Key;

use crate::flute::Name;
use crate::flute::coding::{Block, Coding};
use crate::flute::fdt::Entry;
use crate::flute::receiver::{FileId, Store, Verdict};

/// Unfinished files that nothing has written to for this long are deleted.
const KEPT_FOR: Duration = Duration::from_secs(7 * 24 * 60 * 60);
const CLEANING_PERIOD: Duration = Duration::from_secs(60 * 60);
/// The jobs that may wait for the checker before the receiver has to.
const MAX_JOBS: usize = 1 << 13;

pub struct Options {
    pub overwrite: bool,
    pub max_file_size: u64,
    /// Whether files are checked on a thread of their own. A socket cannot wait for that work, while
    /// a capture gives the same result every time without one.
    pub has_thread: bool,
}

/// A file that is open for its blocks.
struct Part {
    key: Key,
    /// The state's header, if a later run can go on with it.
    header: Option<String>,
    coding: Coding,
    exists: bool,
    /// The first block that is not finished, and the finished ones after it.
    first_missing: u32,
    later_blocks: BTreeSet<u32>,
}

impl Part {
    /// Notes a finished block. Returns the length of the finished start of the file, if that grew.
    fn add_block(&mut self, sbn: u16) -> Option<u64> {
        self.later_blocks.insert(sbn.into());
        let mut last = None;
        while self.later_blocks.remove(&self.first_missing) {
            last = self.coding.block(self.first_missing as u16);
            self.first_missing += 1;
        }
        last.map(|block| block.offset + block.len)
    }
}

enum Runner {
    Inline(Box<Checker>),
    Thread(mpsc::SyncSender<Job>),
}

pub struct Folder {
    dir: Dir,
    path: PathBuf,
    parts: HashMap<FileId, Part>,
    /// The keys of the open files, and of those that are being checked.
    keys_in_use: HashSet<Key>,
    runner: Runner,
    answers: mpsc::Receiver<checker::Answer>,
    unanswered: usize,
    last_cleaning: Instant,
}

impl Folder {
    /// Makes the folder if it is missing.
    pub fn open(path: &Path, options: Options) -> io::Result<Self> {
        std::fs::create_dir_all(path)?;
        let dir = Dir::open_ambient_dir(path, ambient_authority())?;
        // A folder that cannot be written is better known now than at the end of the first block.
        let probe = Key::random();
        match part::create(&dir, &probe, None) {
            Err(error) if error.kind() != ErrorKind::StorageFull => return Err(error),
            _ => probe.remove_all(&dir),
        }
        let (answer, answers) = mpsc::channel();
        let mut checker = Checker::new(dir.try_clone()?, path.into(), &options, answer);
        let runner = if options.has_thread {
            let (jobs, queue) = mpsc::sync_channel(MAX_JOBS);
            thread::Builder::new().spawn(move || queue.iter().for_each(|job| checker.run(job)))?;
            Runner::Thread(jobs)
        } else {
            Runner::Inline(Box::new(checker))
        };
        let folder = Self {
            dir,
            path: path.into(),
            parts: HashMap::new(),
            keys_in_use: HashSet::new(),
            runner,
            answers,
            unanswered: 0,
            last_cleaning: Instant::now(),
        };
        folder.delete_old_parts();
        Ok(folder)
    }

    fn delete_old_parts(&self) {
        for entry in self.dir.entries().into_iter().flatten().flatten() {
            let age = || entry.metadata().ok()?.modified().ok()?.into_std().elapsed().ok();
            if Name::is_reserved(entry.file_name().as_encoded_bytes()) && age() > Some(KEPT_FOR) {
                _ = entry.remove_file();
            }
        }
    }

    fn run(&mut self, job: Job) {
        self.unanswered += usize::from(job.is_answered());
        match &mut self.runner {
            Runner::Inline(checker) => checker.run(job),
            Runner::Thread(jobs) => drop(jobs.send(job)),
        }
    }

    /// The next verdict. If `waits`, there is none only when all the checks are done.
    pub fn next_verdict(&mut self, waits: bool) -> Option<(FileId, Verdict)> {
        while self.unanswered > 0 {
            let answer =
                if waits { self.answers.recv().ok() } else { self.answers.try_recv().ok() }?;
            self.unanswered -= 1;
            answer.freed_key.map(|key| self.keys_in_use.remove(&key));
            if let Some(verdict) = answer.verdict {
                return Some((answer.file, verdict));
            }
        }
        None
    }

    fn close(&mut self, file: FileId) -> Option<Part> {
        let part = self.parts.remove(&file)?;
        self.keys_in_use.remove(&part.key);
        if part.exists {
            self.run(Job::Forget { file });
        }
        Some(part)
    }

    fn write_block(&mut self, file: FileId, block: &Block, bytes: &[u8]) -> io::Result<()> {
        let part = self.parts.get_mut(&file).ok_or(ErrorKind::NotFound)?;
        if !part.exists {
            part.exists = true;
            part::create(&self.dir, &part.key, part.header.as_deref())?;
        }
        part::write_block(&self.dir, &part.key, block, bytes)?;
        if part.header.is_some() {
            part::record_block(&self.dir, &part.key, block.sbn)?;
        }
        // The last block is left for the job that finishes the file.
        if let Some(len) = part.add_block(block.sbn).filter(|&len| len < part.coding.len()) {
            let key = part.key.clone();
            self.run(Job::Hash { file, key, len });
        }
        Ok(())
    }
}

impl Store for Folder {
    fn announce(&mut self, file: FileId, name: &Name, entry: &Entry) {
        if self.last_cleaning.elapsed() > CLEANING_PERIOD {
            self.last_cleaning = Instant::now();
            self.delete_old_parts();
        }
        self.run(Job::Announce { file, name: name.clone(), entry: Box::new(entry.clone()) });
    }

    fn open(
        &mut self,
        file: FileId,
        name: &Name,
        entry: &Entry,
        coding: &Coding,
    ) -> Result<Vec<u16>, String> {
        // Without an MD5, nothing shows that an earlier run's blocks are of the same bytes.
        let header = entry.md5.map(|md5| part::header(name, &md5, coding));
        let header = header.filter(|header| !self.keys_in_use.contains(&Key::of_header(header)));
        let key = header.as_deref().map_or_else(Key::random, Key::of_header);
        // A file of one block is finished as soon as it is written.
        let header = header.filter(|_| coding.block_count() > 1);
        let finished = (header.as_ref())
            .and_then(|header| part::finished_blocks(&self.dir, &key, header, coding).ok());

        let exists = finished.is_some();
        let finished = finished.unwrap_or_default();
        let blocks = finished.iter().filter_map(|&sbn| coding.block(sbn));
        let missing = coding.len().saturating_sub(blocks.map(|block| block.len).sum());
        let unpacked = entry.content_length.filter(|_| entry.encoding.is_some()).unwrap_or(0);
        let needed = missing.saturating_add(unpacked);
        if fs4::available_space(&self.path).is_ok_and(|free| free < needed) {
            return Err(format!("the disk is too full for its {needed} bytes"));
        }

        self.keys_in_use.insert(key.clone());
        let later_blocks = BTreeSet::new();
        let mut part =
            Part { key, header, coding: *coding, exists, first_missing: 0, later_blocks };
        finished.iter().for_each(|&sbn| _ = part.add_block(sbn));
        self.parts.insert(file, part);
        Ok(finished)
    }

    fn write(&mut self, file: FileId, block: &Block, bytes: &[u8]) -> Result<(), String> {
        self.write_block(file, block, bytes).map_err(|error| explain(&error))
    }

    fn finish(&mut self, file: FileId, name: &Name, entry: &Entry) {
        if let Some(Part { key, coding, .. }) = self.parts.remove(&file) {
            let entry = Box::new(entry.clone());
            self.run(Job::Finish { file, key, len: coding.len(), name: name.clone(), entry });
        }
    }

    fn suspend(&mut self, file: FileId) {
        let is_useless = |part: &Part| {
            part.header.is_none() || part.first_missing == 0 && part.later_blocks.is_empty()
        };
        if let Some(part) = self.close(file).filter(|part| part.exists && is_useless(part)) {
            part.key.remove_all(&self.dir);
        }
    }

    fn discard(&mut self, file: FileId) {
        if let Some(part) = self.close(file) {
            part.key.remove_all(&self.dir);
        }
    }
}

/// Why a file could not be written.
fn explain(error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => format!("the disk is full: {error}"),
        _ => format!("it cannot be written: {error}"),
    }
}
