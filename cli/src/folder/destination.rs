//! What is under a file's name already, and whether it may be replaced.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader, ErrorKind, Read};
use std::path::{Path, PathBuf};

use cap_std::fs::Dir;

use crate::flute::Name;

/// At least this many of the names that were written are remembered, and at most twice as many.
const REMEMBERED_NAMES: usize = 400_000;

pub enum Occupant {
    Nothing,
    File { len: u64 },
}

/// The name as a path of this system.
#[cfg(unix)]
pub fn path_of(name: &Name) -> Result<PathBuf, String> {
    use std::os::unix::ffi::OsStrExt;
    Ok(std::ffi::OsStr::from_bytes(name.as_bytes()).into())
}

/// The name as a path of this system. Windows would take some names for other files than they say.
#[cfg(not(unix))]
pub fn path_of(name: &Name) -> Result<PathBuf, String> {
    let is_plain = |text: &&str| {
        !text.contains(['\\', ':']) && text.split('/').all(|part| !part.ends_with(['.', ' ']))
    };
    let text = std::str::from_utf8(name.as_bytes()).ok().filter(is_plain);
    text.map(PathBuf::from).ok_or_else(|| "this system cannot have a file of that name".into())
}

/// What is at a path. Anything but a regular file is an error, which gives the cause.
pub fn occupant(dir: &Dir, path: &Path) -> Result<Occupant, String> {
    match dir.symlink_metadata(path) {
        Ok(metadata) if metadata.is_file() => Ok(Occupant::File { len: metadata.len() }),
        Ok(_) => Err("something that is not a regular file has its name".into()),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Occupant::Nothing),
        Err(error) => Err(format!("its name cannot be used in this folder: {error}")),
    }
}

pub fn have_same_bytes(a: impl Read, b: impl Read) -> io::Result<bool> {
    let (mut a, mut b) =
        (BufReader::with_capacity(1 << 17, a), BufReader::with_capacity(1 << 17, b));
    loop {
        let (from_a, from_b) = (a.fill_buf()?, b.fill_buf()?);
        let len = from_a.len().min(from_b.len());
        if len == 0 || from_a[..len] != from_b[..len] {
            return Ok(from_a.is_empty() && from_b.is_empty());
        }
        a.consume(len);
        b.consume(len);
    }
}

/// The names that this run has written, as hashes under a secret key. Those files may be replaced.
#[derive(Default)]
pub struct OwnNames {
    hasher: RandomState,
    recent: HashSet<u64>,
    earlier: HashSet<u64>,
}

impl OwnNames {
    pub fn insert(&mut self, name: &Name) {
        if self.recent.len() == REMEMBERED_NAMES {
            self.earlier = std::mem::take(&mut self.recent);
        }
        self.recent.insert(self.hasher.hash_one(name));
    }

    pub fn contains(&self, name: &Name) -> bool {
        let hash = self.hasher.hash_one(name);
        self.recent.contains(&hash) || self.earlier.contains(&hash)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_400_000_names_are_remembered_and_the_oldest_forgotten() {
        let name = |number: usize| Name::new(number.to_string().as_bytes()).unwrap();
        let mut names = OwnNames::default();
        (0..=800_000).for_each(|number| names.insert(&name(number)));
        assert!((400_001..=800_000).all(|number| names.contains(&name(number))));
        assert!(!names.contains(&name(0)));
    }
}
