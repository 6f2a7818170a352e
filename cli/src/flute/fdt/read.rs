//! Parsing an FDT instance. It matches local names, and skips what it does not know.

use std::borrow::Cow;
use std::str::FromStr;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{Entry, MAX_DEPTH, MAX_ENTRIES};
use crate::flute::Fault;
use crate::flute::content::Encoding;
use crate::flute::lct::FDT_TOI;

/// Longer values are cut, so that one long attribute of the root is not copied for every file.
const MAX_TYPE_CHARS: usize = 128;
/// Enough for the longest name, with every byte escaped, and a host.
const MAX_LOCATION_CHARS: usize = 16_384;

/// Gives `Expires`, and the entries. One with a malformed attribute has its `fault` set.
pub fn parse(xml: &[u8]) -> Result<(u32, Vec<Entry>), Fault> {
    let mut reader = Reader::from_reader(xml);
    reader.config_mut().expand_empty_elements = true;
    let mut expires = 0;
    let mut inherited = Entry::default();
    let mut entries = Vec::new();
    let mut depth = 0;
    loop {
        match reader.read_event().map_err(|_| Fault::FdtSyntax)? {
            Event::Start(element) => {
                depth += 1;
                match (depth, element.local_name().as_ref()) {
                    (1, b"FDT-Instance") => expires = read_root(&element, &mut inherited)?,
                    (1, _) => return Err(Fault::FdtSyntax),
                    (2, b"File") if entries.len() == MAX_ENTRIES => return Err(Fault::FdtEntries),
                    (2, b"File") => entries.push(read_file(&element, &inherited)?),
                    _ if depth > MAX_DEPTH => return Err(Fault::FdtDepth),
                    _ => {}
                }
            }
            Event::End(_) if depth <= 1 => return Ok((expires, entries)),
            Event::End(_) => depth -= 1,
            Event::Eof => return Err(Fault::FdtSyntax),
            _ => {}
        }
    }
}

fn read_root(element: &BytesStart, inherited: &mut Entry) -> Result<u32, Fault> {
    let mut expires = None;
    for_each_attribute(element, |name, value| match name {
        // Some senders do not wrap the time in 2036.
        b"Expires" => expires = value.trim().parse::<u64>().ok().map(|seconds| seconds as u32),
        _ => read_inheritable(inherited, name, value),
    })?;
    expires.ok_or(Fault::Attribute("Expires"))
}

fn read_file(element: &BytesStart, inherited: &Entry) -> Result<Entry, Fault> {
    let mut entry = inherited.clone();
    for_each_attribute(element, |name, value| {
        let fault = &mut entry.fault;
        match name {
            b"TOI" => entry.toi = number(value).unwrap_or(FDT_TOI),
            b"Content-Location" => {
                entry.location = value.chars().take(MAX_LOCATION_CHARS).collect()
            }
            b"Content-Length" => {
                entry.content_length = valid(number(value), "Content-Length", fault)
            }
            b"Transfer-Length" => {
                entry.transfer_length = valid(number(value), "Transfer-Length", fault);
            }
            b"Content-MD5" => entry.md5 = valid(base64(value), "Content-MD5", fault),
            _ => read_inheritable(&mut entry, name, value),
        }
    })?;
    if entry.toi == FDT_TOI {
        entry.fault = Some(Fault::Attribute("TOI"));
    } else if entry.location.is_empty() {
        entry.fault = Some(Fault::Attribute("Content-Location"));
    }
    Ok(entry)
}

/// A malformed part of the OTI counts as missing, since an EXT_FTI may yet give it.
fn read_inheritable(entry: &mut Entry, name: &[u8], value: &str) {
    match name {
        b"Content-Type" => entry.content_type = Some(value.chars().take(MAX_TYPE_CHARS).collect()),
        b"Content-Encoding" => {
            entry.fault.take_if(|inherited| *inherited == Fault::UnknownEncoding);
            match value.trim().to_ascii_lowercase().as_str() {
                "" | "identity" | "null" => entry.encoding = None,
                "gzip" | "x-gzip" => entry.encoding = Some(Encoding::Gzip),
                "deflate" | "zlib" => entry.encoding = Some(Encoding::Deflate),
                _ => entry.fault = Some(Fault::UnknownEncoding),
            }
        }
        b"FEC-OTI-FEC-Encoding-ID" => entry.encoding_id = number(value),
        b"FEC-OTI-Encoding-Symbol-Length" => entry.symbol_size = number(value),
        b"FEC-OTI-Maximum-Source-Block-Length" => entry.max_block = number(value),
        b"FEC-OTI-Scheme-Specific-Info" => entry.scheme_specific = base64(value),
        _ => {}
    }
}

/// An attribute with a prefix belongs to some extension, and so matches no name here.
fn for_each_attribute(
    element: &BytesStart,
    mut visit: impl FnMut(&[u8], &str),
) -> Result<(), Fault> {
    // The check for repeated names could take time in the square of their number.
    for attribute in element.attributes().with_checks(false) {
        let attribute = attribute.map_err(|_| Fault::FdtSyntax)?;
        let value: Cow<str> =
            attribute.normalized_value(XmlVersion::Implicit1_0).map_err(|_| Fault::FdtSyntax)?;
        visit(attribute.key.as_ref(), &value);
    }
    Ok(())
}

/// Notes a fault if an attribute could not be read.
fn valid<T>(value: Option<T>, name: &'static str, fault: &mut Option<Fault>) -> Option<T> {
    if value.is_none() {
        fault.get_or_insert(Fault::Attribute(name));
    }
    value
}

fn number<T: FromStr>(value: &str) -> Option<T> {
    value.trim().parse().ok()
}

fn base64<const LEN: usize>(value: &str) -> Option<[u8; LEN]> {
    BASE64_STANDARD.decode(value.trim()).ok()?.try_into().ok()
}
