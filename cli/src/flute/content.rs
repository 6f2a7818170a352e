//! From the bytes that were sent to the file: its content encoding, its length and its MD5.

use std::io::{self, BufRead, ErrorKind, Read, Write};

use fast_md5::Md5;
use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

use super::fdt::Entry;
use super::{Digest, Fault};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Gzip,
    /// HTTP means zlib by this, and the flute crate raw deflate, so the first bytes decide.
    Deflate,
}

impl Encoding {
    pub fn unpack<'a>(self, mut packed: impl BufRead + 'a) -> io::Result<Box<dyn Read + 'a>> {
        // RFC 1950, section 2.2.
        let is_zlib = |a: u8, b: u8| a & 0x8F == 8 && u16::from_be_bytes([a, b]) % 31 == 0;
        Ok(match (self, packed.fill_buf()?) {
            // rt-libflute's `deflate` is really gzip.
            (Self::Gzip, _) | (_, [0x1F, 0x8B, ..]) => Box::new(MultiGzDecoder::new(packed)),
            (_, &[a, b, ..]) if is_zlib(a, b) => Box::new(ZlibDecoder::new(packed)),
            _ => Box::new(DeflateDecoder::new(packed)),
        })
    }
}

/// An object's bytes as they were sent, or a file's after unpacking.
#[derive(Clone, Copy)]
pub struct Summary {
    pub len: u64,
    pub md5: Digest,
}

/// Checks a whole object against its entry, and gives the file's length.
///
/// If it is compressed, this reads it from `packed` and writes the file to `unpacked`, up to
/// `max_len` bytes. The outer error is from those two.
pub fn check(
    entry: &Entry,
    sent: Summary,
    packed: impl BufRead,
    unpacked: impl Write,
    max_len: u64,
) -> io::Result<Result<u64, Fault>> {
    let mut file = sent;
    if let Some(encoding) = entry.encoding {
        let limit = entry.content_length.unwrap_or(max_len).min(max_len);
        file = match copy_and_hash(encoding.unpack(packed)?.take(limit.saturating_add(1)), unpacked)
        {
            Ok(file) => file,
            Err(error) if is_damaged_data(&error) => return Ok(Err(Fault::Compression)),
            Err(error) => return Err(error),
        };
        if file.len > max_len {
            return Ok(Err(Fault::UnpackedSize(max_len)));
        }
    }
    Ok(if entry.content_length.is_some_and(|len| len != file.len) {
        Err(Fault::ContentLength)
    // RFC 2616 hashes the bytes as sent, and both open stacks hash the file.
    } else if entry.md5.is_some_and(|md5| md5 != sent.md5 && md5 != file.md5) {
        Err(Fault::Checksum)
    } else {
        Ok(file.len)
    })
}

fn is_damaged_data(error: &io::Error) -> bool {
    use ErrorKind::{InvalidData, InvalidInput, UnexpectedEof};
    error.raw_os_error().is_none()
        && matches!(error.kind(), InvalidData | InvalidInput | UnexpectedEof)
}

pub fn copy_and_hash(from: impl Read, mut to: impl Write) -> io::Result<Summary> {
    let mut md5 = Md5::new();
    let len = for_each_chunk(from, |chunk| {
        md5.update(chunk);
        to.write_all(chunk)
    })?;
    Ok(Summary { len, md5: md5.finalize() })
}

/// Reads to the end, in pieces that stay in the cache. Returns the length.
pub fn for_each_chunk(
    mut from: impl Read,
    mut visit: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<u64> {
    let mut buffer = vec![0; 1 << 17];
    let mut total = 0;
    loop {
        match from.read(&mut buffer) {
            Ok(0) => return Ok(total),
            Ok(len) => {
                visit(&buffer[..len])?;
                total += len as u64;
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
