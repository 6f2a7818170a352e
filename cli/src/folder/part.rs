//! An unfinished file on disk: the stored state that every later release must read.
//!
//! Version 1 has two files at the top of the folder, named for the MD5 of a header:
//! - `.raptor-fec-KEY.part` has the finished blocks, each at its place in the object.
//! - `.raptor-fec-KEY.state` has the header, and then the SBN of each finished block, in two bytes,
//!   big-endian. An SBN is added only after its block is written.
//!
//! The header is four lines: `raptor-fec state 1`; `name` and the file's URI; `md5` and its
//! Content-MD5 in hex; and `oti`, the FEC Encoding ID, and the 14 bytes of its EXT_FTI in hex.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};

use cap_fs_ext::{FollowSymlinks, OpenOptionsFollowExt};
use cap_std::fs::{Dir, File, OpenOptions};

use crate::flute::coding::{Block, Coding};
use crate::flute::{Digest, Name};
use crate::units::hex;

/// The names of one unfinished file's files.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Key(String);

impl Key {
    pub fn of_header(header: &str) -> Self {
        Self(hex(&fast_md5::digest(header.as_bytes())))
    }

    /// For a file that no later run can go on with.
    pub fn random() -> Self {
        Self(hex(&fastrand::u128(..).to_be_bytes()))
    }

    pub fn part(&self) -> String {
        self.with_ending("part")
    }

    fn state(&self) -> String {
        self.with_ending("state")
    }

    /// Where a compressed file is unpacked.
    pub fn unpacked(&self) -> String {
        self.with_ending("unpacked")
    }

    fn with_ending(&self, ending: &str) -> String {
        format!("{}{}.{ending}", Name::RESERVED_PREFIX, self.0)
    }

    /// The state goes first, so that it never lists blocks that are gone.
    pub fn remove_all(&self, dir: &Dir) {
        for name in [self.state(), self.part(), self.unpacked()] {
            _ = dir.remove_file(name);
        }
    }
}

pub fn header(name: &Name, md5: &Digest, coding: &Coding) -> String {
    let (location, md5) = (name.to_location(), hex(md5));
    let (encoding_id, oti) = (coding.encoding_id(), hex(&coding.to_fti()));
    format!("raptor-fec state 1\nname {location}\nmd5 {md5}\noti {encoding_id} {oti}\n")
}

/// Opens a file of the folder, unless it is a link.
pub fn open(dir: &Dir, name: &str, options: &mut OpenOptions) -> io::Result<File> {
    dir.open_with(name, options.follow(FollowSymlinks::No))
}

/// The SBNs of the blocks that an earlier run finished.
pub fn finished_blocks(
    dir: &Dir,
    key: &Key,
    header: &str,
    coding: &Coding,
) -> io::Result<Vec<u16>> {
    let mut file = open(dir, &key.state(), OpenOptions::new().read(true).write(true))?;
    let mut state = Vec::new();
    file.read_to_end(&mut state)?;
    let records = state.strip_prefix(header.as_bytes()).ok_or(ErrorKind::InvalidData)?;
    // A kill or a full disk may have cut the last record short.
    file.set_len((state.len() - records.len() % 2) as u64)?;
    let sbns: Vec<u16> =
        records.chunks_exact(2).map(|b| u16::from_be_bytes([b[0], b[1]])).collect();
    let len = dir.symlink_metadata(key.part())?.len();
    let is_there =
        |&sbn: &u16| coding.block(sbn).is_some_and(|block| block.offset + block.len <= len);
    if sbns.iter().all(is_there) { Ok(sbns) } else { Err(ErrorKind::InvalidData.into()) }
}

/// Starts both files afresh. There is no state without a header.
pub fn create(dir: &Dir, key: &Key, header: Option<&str>) -> io::Result<()> {
    key.remove_all(dir);
    open(dir, &key.part(), OpenOptions::new().write(true).create_new(true))?;
    if let Some(header) = header {
        open(dir, &key.state(), OpenOptions::new().write(true).create_new(true))?
            .write_all(header.as_bytes())?;
    }
    Ok(())
}

pub fn write_block(dir: &Dir, key: &Key, block: &Block, bytes: &[u8]) -> io::Result<()> {
    let mut part = open(dir, &key.part(), OpenOptions::new().write(true))?;
    part.seek(SeekFrom::Start(block.offset))?;
    part.write_all(bytes)
}

pub fn record_block(dir: &Dir, key: &Key, sbn: u16) -> io::Result<()> {
    open(dir, &key.state(), OpenOptions::new().append(true))?.write_all(&sbn.to_be_bytes())
}
