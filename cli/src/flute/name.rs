//! A file's name, and the URI that stands for it in an FDT. The RFCs define no mapping.

use std::fmt;
use std::sync::Arc;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

use super::Fault;

const MAX_LEN: usize = 4096;
const MAX_PART_LEN: usize = 255;
const MAX_PARTS: usize = 64;

/// All but RFC 3986's unreserved characters and the separator.
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'/');

/// A relative path that stays within its folder, with `/` between its parts. It need not be UTF-8.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(Arc<[u8]>);

impl Name {
    /// How the names of a receiver's own files start. No sender may use it.
    pub const RESERVED_PREFIX: &str = ".raptor-fec-";

    pub fn new(path: &[u8]) -> Result<Self, Fault> {
        let parts: Vec<&[u8]> =
            path.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b".")).collect();
        let problem = if parts.is_empty() || path.ends_with(b"/") {
            "has no file name at its end"
        } else if parts.iter().any(|part| part == b"..") {
            "has `..` in it"
        } else if path.contains(&0) {
            "has a NUL in it"
        } else if path.len() > MAX_LEN || parts.iter().any(|part| part.len() > MAX_PART_LEN) {
            "is over the limit of 4096 bytes, or of 255 between slashes"
        } else if parts.len() > MAX_PARTS {
            "is over the limit of 64 levels"
        } else if parts.iter().any(|part| Self::is_reserved(part)) {
            "starts like those that a receiver keeps for its unfinished files"
        } else {
            return Ok(Self(parts.join(&b'/').into()));
        };
        Err(Fault::Name(problem))
    }

    /// Some file systems ignore case.
    pub fn is_reserved(part: &[u8]) -> bool {
        let prefix = Self::RESERVED_PREFIX.as_bytes();
        part.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
    }

    /// The URI's path, without its scheme, host, query or fragment.
    pub fn from_location(location: &str) -> Result<Self, Fault> {
        let reference = location.split(['?', '#']).next().unwrap_or_default();
        let path = match reference.split_once(':') {
            Some((scheme, rest)) if !scheme.contains('/') && rest.starts_with("//") => {
                rest[2..].split_once('/').map_or(&rest[2..], |(_host, path)| path)
            }
            Some(("file", path)) => path,
            _ => reference,
        };
        Self::new(&percent_decode_str(path).collect::<Vec<u8>>())
    }

    pub fn to_location(&self) -> String {
        format!("file:///{}", percent_encode(&self.0, ESCAPED))
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        String::from_utf8_lossy(&self.0).fmt(f)
    }
}
