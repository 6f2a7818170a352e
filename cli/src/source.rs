//! The files that a sender reads: finding them, hashing them, and noticing if they change.
//!
//! They are read and never mapped, since a mapped file that shrinks would raise a signal.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use fast_md5::Md5;
use flate2::Compression;
use flate2::write::GzEncoder;
use twox_hash::XxHash3_64;
use walkdir::WalkDir;

use crate::Error;
use crate::flute::sender::Description;
use crate::flute::{Name, content};
use crate::report::Report;

/// Each piece of this length has a checksum, which must be the same whenever it is read again.
const PIECE: u64 = 1 << 17;

/// A file that is to be sent. Standard input has no path.
pub struct Found {
    name: Name,
    path: Option<PathBuf>,
    len: u64,
}

/// What the paths name, in order, and whether all of it could be found and named.
pub fn find(
    paths: &[PathBuf],
    name: Option<&Path>,
    report: &Report,
) -> Result<(Vec<Found>, bool), Error> {
    let mut found = Vec::new();
    let mut is_whole = true;
    if name.is_some() && (paths.len() > 1 || paths[0].is_dir()) {
        return Err(Error::Usage("--name is for standard input or a single file".into()));
    }
    for path in paths {
        if path == Path::new("-") {
            let name = name
                .ok_or(Error::Usage("standard input needs a --name, and no other PATH".into()))?;
            found.push(Found { name: name_of(name).map_err(Error::Usage)?, path: None, len: 0 });
            continue;
        }
        let metadata = fs::metadata(path).map_err(|error| Error::of_file(path, &error))?;
        if metadata.is_dir() {
            is_whole &= find_in_folder(path, &mut found, report);
        } else if metadata.is_file() {
            let name = name_of(name.or(path.file_name().map(Path::new)).unwrap_or(path));
            found.push(Found {
                name: name.map_err(Error::Usage)?,
                path: Some(path.clone()),
                len: metadata.len(),
            });
        } else {
            let advice = "it is not a regular file; pipe it to `raptor-fec send - --name NAME`";
            return Err(Error::Failed(format!("{}: {advice}", path.display())));
        }
    }
    let mut names = HashSet::new();
    match found.iter().find(|file| !names.insert(&file.name)) {
        Some(twin) => Err(Error::Usage(format!("two files would both be named {}", twin.name))),
        None => Ok((found, is_whole)),
    }
}

/// Returns whether all of the folder could be read.
fn find_in_folder(folder: &Path, found: &mut Vec<Found>, report: &Report) -> bool {
    let mut is_whole = true;
    for entry in WalkDir::new(folder).sort_by_file_name() {
        let added = entry.map_err(|error| error.to_string()).and_then(|entry| {
            let path = entry.path();
            if entry.file_type().is_file()
                && !Name::is_reserved(entry.file_name().as_encoded_bytes())
            {
                let name = name_of(path.strip_prefix(folder).unwrap_or(path))?;
                let len = entry.metadata().map_err(|error| error.to_string())?.len();
                found.push(Found { name, path: Some(path.into()), len });
            // A link could lead to what was never meant to be sent.
            } else if !entry.file_type().is_dir() && entry.depth() > 0 {
                let why = "it is a link, a special file or a receiver's unfinished one";
                report.warning(&format!("{} is left out: {why}", path.display()));
            }
            Ok(())
        });
        is_whole &= added.inspect_err(|message| report.error(message)).is_ok();
    }
    is_whole
}

fn name_of(path: &Path) -> Result<Name, String> {
    let parts: Vec<&[u8]> = path.iter().map(|part| part.as_encoded_bytes()).collect();
    Name::new(&parts.join(&b'/')).map_err(|fault| format!("{}: {fault}", path.display()))
}

/// Where the bytes that are sent of a file are.
enum Place {
    File { path: PathBuf, len: u64, modified: Option<SystemTime>, checksums: Vec<u64> },
    Spool { offset: u64 },
}

/// The files of a run. Standard input, and compressed files, are kept in one temporary file.
#[derive(Default)]
pub struct Sources {
    pub descriptions: Vec<Description>,
    places: Vec<Place>,
    spool: Option<File>,
}

pub struct Preparation<'a> {
    pub gzip: bool,
    /// A dry run needs only lengths.
    pub hashes: bool,
    pub report: &'a Report,
}

impl Sources {
    /// Reads every file once. One that cannot be read is reported and left out.
    pub fn prepare(found: Vec<Found>, how: &Preparation) -> Self {
        let mut sources = Self::default();
        let total: u64 = found.iter().map(|file| file.len).sum();
        let mut done = 0;
        for file in found {
            let what = format!("reading {}", file.name);
            let on_read = |len: usize| {
                done += len as u64;
                how.report.progress(&what, done, total.max(done));
            };
            if let Err(error) = sources.add(&file, how, on_read) {
                let path = file.path.as_deref().unwrap_or(Path::new("standard input"));
                how.report.error(&format!("{}: {error}", path.display()));
            }
        }
        how.report.end_progress();
        sources
    }

    fn add(
        &mut self,
        found: &Found,
        how: &Preparation,
        on_read: impl FnMut(usize),
    ) -> io::Result<()> {
        let content_type = mime_guess::from_path(found.name.to_string()).first_or_octet_stream();
        let mut description = Description {
            name: found.name.clone(),
            content_type: content_type.to_string(),
            len: 0,
            packed_len: None,
            // In a dry run this stands in for the MD5, and compresses no better.
            md5: fast_md5::digest(found.name.as_bytes()),
        };
        let place = match &found.path {
            None => self.add_to_spool(io::stdin().lock(), how.gzip, &mut description, on_read)?,
            Some(path) => {
                let file = File::open(path)?;
                let (len, modified) = state_of(&file.metadata()?);
                description.len = len;
                let place = if how.gzip && len > 0 {
                    self.add_to_spool(&file, true, &mut description, on_read)?
                } else {
                    let checksums = if how.hashes {
                        hash(&file, &mut description, on_read)?
                    } else {
                        Vec::new()
                    };
                    Place::File { path: path.clone(), len, modified, checksums }
                };
                if state_of(&file.metadata()?) != (description.len, modified) {
                    return Err(changed());
                }
                place
            }
        };
        self.descriptions.push(description);
        self.places.push(place);
        Ok(())
    }

    fn add_to_spool(
        &mut self,
        from: impl Read,
        gzip: bool,
        description: &mut Description,
        mut on_read: impl FnMut(usize),
    ) -> io::Result<Place> {
        let spool = match &mut self.spool {
            Some(spool) => spool,
            none => none.insert(tempfile::tempfile()?),
        };
        let offset = spool.seek(SeekFrom::End(0))?;
        let mut md5 = Md5::new();
        let copy = |to: &mut dyn Write| {
            content::for_each_chunk(from, |chunk| {
                md5.update(chunk);
                on_read(chunk.len());
                to.write_all(chunk)
            })
        };
        if gzip {
            let mut packer = GzEncoder::new(&mut *spool, Compression::default());
            description.len = copy(&mut packer)?;
            description.packed_len = Some(packer.finish()?.stream_position()? - offset);
        } else {
            description.len = copy(spool)?;
        }
        // RFC 2616 would hash the compressed bytes, but the open receivers check the file's own.
        description.md5 = md5.finalize();
        Ok(Place::Spool { offset })
    }

    /// Fills `out` with the bytes that are sent of a file, from `offset` on.
    pub fn read(&self, file: usize, offset: u64, out: &mut [u8]) -> io::Result<()> {
        let (path, len, checksums) = match &self.places[file] {
            Place::File { path, len, checksums, .. } => (path, *len, checksums),
            Place::Spool { offset: start } => {
                let mut spool = self.spool.as_ref().ok_or(ErrorKind::NotFound)?;
                spool.seek(SeekFrom::Start(start + offset))?;
                return spool.read_exact(out);
            }
        };
        self.check(file)?;
        let mut file = File::open(path)?;
        let wanted = offset..offset + out.len() as u64;
        let mut edge = Vec::new();
        file.seek(SeekFrom::Start(offset / PIECE * PIECE))?;
        for index in offset / PIECE..wanted.end.div_ceil(PIECE) {
            let piece = index * PIECE..len.min((index + 1) * PIECE);
            let common = piece.start.max(wanted.start)..piece.end.min(wanted.end);
            let out = &mut out[(common.start - offset) as usize..(common.end - offset) as usize];
            if common == piece {
                read_piece(&mut file, out, checksums[index as usize])?;
            } else {
                edge.resize((piece.end - piece.start) as usize, 0);
                read_piece(&mut file, &mut edge, checksums[index as usize])?;
                out.copy_from_slice(&edge[(common.start - piece.start) as usize..][..out.len()]);
            }
        }
        Ok(())
    }

    /// Fails if a file's length or time is not what it was when it was hashed.
    pub fn check(&self, file: usize) -> io::Result<()> {
        match &self.places[file] {
            Place::File { path, len, modified, .. }
                if state_of(&fs::metadata(path)?) != (*len, *modified) =>
            {
                Err(changed())
            }
            _ => Ok(()),
        }
    }
}

fn state_of(metadata: &fs::Metadata) -> (u64, Option<SystemTime>) {
    (metadata.len(), metadata.modified().ok())
}

fn changed() -> io::Error {
    io::Error::other("it changed while it was being sent")
}

/// Sets a file's MD5, and gives the checksum of each piece.
fn hash(
    mut file: &File,
    description: &mut Description,
    mut on_read: impl FnMut(usize),
) -> io::Result<Vec<u64>> {
    let mut md5 = Md5::new();
    let mut checksums = Vec::new();
    let mut buffer = vec![0; description.len.min(PIECE) as usize];
    for start in (0..description.len).step_by(PIECE as usize) {
        let piece = &mut buffer[..(description.len - start).min(PIECE) as usize];
        read_all(&mut file, piece)?;
        md5.update(piece);
        checksums.push(XxHash3_64::oneshot(piece));
        on_read(piece.len());
    }
    // Files such as those of /proc have more bytes than their length says.
    if file.read(&mut [0])? > 0 {
        return Err(changed());
    }
    description.md5 = md5.finalize();
    Ok(checksums)
}

fn read_piece(file: &mut File, piece: &mut [u8], checksum: u64) -> io::Result<()> {
    read_all(file, piece)?;
    if XxHash3_64::oneshot(piece) == checksum { Ok(()) } else { Err(changed()) }
}

fn read_all(file: &mut impl Read, out: &mut [u8]) -> io::Result<()> {
    file.read_exact(out)
        .map_err(|error| if error.kind() == ErrorKind::UnexpectedEof { changed() } else { error })
}
