//! The work on a folder that takes long: hashing, unpacking, comparing, and giving a file its name.

use std::collections::HashMap;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use cap_std::fs::{Dir, File, OpenOptions};
use fast_md5::Md5;

use super::destination::{Occupant, OwnNames, have_same_bytes, occupant, path_of};
use super::part::{self, Key};
use super::{Options, explain};
use crate::flute::content::{self, Summary};
use crate::flute::fdt::Entry;
use crate::flute::receiver::{FileId, Verdict};
use crate::flute::{Fault, Name};

const OTHER_FILE: &str = "another file was there under its name; --overwrite replaces it";

pub enum Job {
    /// Looks at what is under a file's name.
    Announce {
        file: FileId,
        name: Name,
        entry: Box<Entry>,
    },
    /// Hashes a file up to `len`, so that little is left to do when its last block comes.
    Hash {
        file: FileId,
        key: Key,
        len: u64,
    },
    Forget {
        file: FileId,
    },
    Finish {
        file: FileId,
        key: Key,
        len: u64,
        name: Name,
        entry: Box<Entry>,
    },
}

impl Job {
    pub fn is_answered(&self) -> bool {
        matches!(self, Self::Announce { .. } | Self::Finish { .. })
    }
}

pub struct Answer {
    pub file: FileId,
    pub verdict: Option<Verdict>,
    pub freed_key: Option<Key>,
}

/// The MD5 of the first `len` bytes of a file.
struct Hashed {
    len: u64,
    md5: Md5,
}

pub struct Checker {
    dir: Dir,
    path: PathBuf,
    overwrite: bool,
    max_file_size: u64,
    hashed: HashMap<FileId, Hashed>,
    own_names: OwnNames,
    answers: mpsc::Sender<Answer>,
}

impl Checker {
    pub fn new(dir: Dir, path: PathBuf, options: &Options, answers: mpsc::Sender<Answer>) -> Self {
        let Options { overwrite, max_file_size, .. } = *options;
        let (hashed, own_names) = Default::default();
        Self { dir, path, overwrite, max_file_size, hashed, own_names, answers }
    }

    pub fn run(&mut self, job: Job) {
        match job {
            Job::Announce { file, name, entry } => {
                let verdict = self
                    .look_ahead(&name, &entry)
                    .unwrap_or_else(|cause| Some(Verdict::Refused(cause)));
                _ = self.answers.send(Answer { file, verdict, freed_key: None });
            }
            // An error comes up again when the file is finished.
            Job::Hash { file, key, len } => {
                if let Ok(hashed) = self.hash(file, &key, len) {
                    self.hashed.insert(file, hashed);
                }
            }
            Job::Forget { file } => drop(self.hashed.remove(&file)),
            Job::Finish { file, key, len, name, entry } => {
                let verdict = self.finish(file, &key, len, &name, &entry);
                let verdict = verdict.unwrap_or_else(|error| match error.kind() {
                    ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::NotFound => {
                        Verdict::Failed(explain(&error))
                    }
                    _ => Verdict::Refused(explain(&error)),
                });
                key.remove_all(&self.dir);
                _ = self.answers.send(Answer {
                    file,
                    verdict: Some(verdict),
                    freed_key: Some(key),
                });
            }
        }
    }

    fn may_replace(&self, name: &Name) -> bool {
        self.overwrite || self.own_names.contains(name)
    }

    /// A verdict on a file before any of it has come, if one can be given. An error refuses it.
    fn look_ahead(&self, name: &Name, entry: &Entry) -> Result<Option<Verdict>, String> {
        let path = path_of(name)?;
        let Occupant::File { len } = occupant(&self.dir, &path)? else { return Ok(None) };
        let mut differs = entry.content_length.is_some_and(|wanted| wanted != len);
        if let Some(wanted) = entry.md5.filter(|_| !differs) {
            let found =
                self.dir.open(&path).and_then(|file| content::copy_and_hash(file, io::sink()));
            if found.is_ok_and(|found| found.md5 == wanted) {
                return Ok(Some(Verdict::Arrived { len, is_new: false }));
            }
            // A compressed file's MD5 may be that of the bytes as sent.
            differs = entry.encoding.is_none();
        }
        if differs && !self.may_replace(name) { Err(OTHER_FILE.into()) } else { Ok(None) }
    }

    fn read(&self, name: &str) -> io::Result<File> {
        part::open(&self.dir, name, OpenOptions::new().read(true).write(true))
    }

    /// Goes on hashing a part, from the disk, up to `len`.
    fn hash(&mut self, file: FileId, key: &Key, len: u64) -> io::Result<Hashed> {
        let mut hashed = self.hashed.remove(&file).unwrap_or(Hashed { len: 0, md5: Md5::new() });
        let mut part = self.read(&key.part())?;
        part.seek(SeekFrom::Start(hashed.len))?;
        hashed.len += content::for_each_chunk(part.take(len - hashed.len), |chunk| {
            hashed.md5.update(chunk);
            Ok(())
        })?;
        if hashed.len == len { Ok(hashed) } else { Err(ErrorKind::NotFound.into()) }
    }

    fn finish(
        &mut self,
        file: FileId,
        key: &Key,
        sent_len: u64,
        name: &Name,
        entry: &Entry,
    ) -> io::Result<Verdict> {
        if sent_len == 0 {
            part::create(&self.dir, key, None)?;
        }
        let sent = Summary { len: sent_len, md5: self.hash(file, key, sent_len)?.md5.finalize() };
        let packed = BufReader::new(self.read(&key.part())?);
        let (whole, checked) = if entry.encoding.is_some() {
            let free = fs4::available_space(&self.path).unwrap_or(u64::MAX);
            _ = self.dir.remove_file(key.unpacked());
            let unpacked = part::open(
                &self.dir,
                &key.unpacked(),
                OpenOptions::new().write(true).create_new(true),
            )?;
            (
                key.unpacked(),
                content::check(entry, sent, packed, unpacked, self.max_file_size.min(free))?,
            )
        } else {
            (key.part(), content::check(entry, sent, packed, io::sink(), self.max_file_size)?)
        };
        match checked {
            Ok(len) => self.put_in_place(&whole, len, name),
            Err(fault @ Fault::UnpackedSize(_)) => Ok(Verdict::Refused(fault.to_string())),
            Err(fault) => Ok(Verdict::Failed(fault.to_string())),
        }
    }

    /// Gives a whole, checked file its name.
    fn put_in_place(&mut self, whole: &str, len: u64, name: &Name) -> io::Result<Verdict> {
        let found = path_of(name).and_then(|path| Ok((occupant(&self.dir, &path)?, path)));
        let (occupant, path) = match found {
            Ok(found) => found,
            Err(cause) => return Ok(Verdict::Refused(cause)),
        };
        if let Occupant::File { len: found_len } = occupant {
            if found_len == len && self.is_same_file(whole, &path) {
                return Ok(Verdict::Arrived { len, is_new: false });
            }
            if !self.may_replace(name) {
                return Ok(Verdict::Refused(OTHER_FILE.into()));
            }
        }
        // Otherwise a power cut could leave the name with only a part of the bytes.
        self.read(whole)?.sync_data()?;
        if let Some(parent) = path.parent().filter(|parent| !parent.as_os_str().is_empty()) {
            self.dir.create_dir_all(parent)?;
        }
        self.dir.rename(whole, &self.dir, &path)?;
        self.own_names.insert(name);
        Ok(Verdict::Arrived { len, is_new: true })
    }

    fn is_same_file(&self, whole: &str, path: &Path) -> bool {
        let compare = || have_same_bytes(self.read(whole)?, self.dir.open(path)?);
        compare().unwrap_or(false)
    }
}
