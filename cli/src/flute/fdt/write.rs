//! Writing an FDT instance.

use std::fmt::{Display, Write};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use quick_xml::escape::escape;

use super::Entry;

/// RFC 3926 has only a placeholder, so version 1 in practice uses 3GPP's.
const NAMESPACE: &str = "urn:IETF:metadata:2005:FLUTE:FDT";
const SCHEMA_VERSION_NAMESPACE: &str = "urn:3gpp:metadata:2009:MBMS:schemaVersion";
/// 3GPP's schema requires this where each of its releases added elements.
const DELIMITER: &str = "<sv:delimiter>0</sv:delimiter>";

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Plain,
    /// With the elements of 3GPP TS 26.346, section 7.2.10.
    Mbms,
}

pub fn file_element(entry: &Entry, dialect: Dialect) -> String {
    let mut xml = String::from("<File");
    let base64 = |bytes: &[u8]| BASE64_STANDARD.encode(bytes);
    attribute(&mut xml, "TOI", Some(entry.toi));
    attribute(&mut xml, "Content-Location", Some(escape(&entry.location)));
    attribute(&mut xml, "Content-Length", entry.content_length);
    attribute(&mut xml, "Transfer-Length", entry.transfer_length);
    attribute(&mut xml, "Content-Type", entry.content_type.as_ref().map(escape));
    attribute(&mut xml, "Content-Encoding", entry.encoding.map(|_| "gzip"));
    attribute(&mut xml, "Content-MD5", entry.md5.map(|md5| base64(&md5)));
    attribute(&mut xml, "FEC-OTI-FEC-Encoding-ID", entry.encoding_id);
    attribute(&mut xml, "FEC-OTI-Maximum-Source-Block-Length", entry.max_block);
    attribute(&mut xml, "FEC-OTI-Encoding-Symbol-Length", entry.symbol_size);
    let scheme_specific = entry.scheme_specific.map(|bytes| base64(&bytes));
    attribute(&mut xml, "FEC-OTI-Scheme-Specific-Info", scheme_specific);
    match dialect {
        Dialect::Plain => xml + "/>",
        Dialect::Mbms => format!("{xml}>{DELIMITER}{DELIMITER}</File>"),
    }
}

/// `files` is one or more of [`file_element`].
pub fn document(files: &str, expires: u32, dialect: Dialect) -> String {
    let mut xml = String::from(r#"<?xml version="1.0" encoding="UTF-8"?><FDT-Instance"#);
    attribute(&mut xml, "xmlns", Some(NAMESPACE));
    attribute(&mut xml, "xmlns:sv", (dialect == Dialect::Mbms).then_some(SCHEMA_VERSION_NAMESPACE));
    attribute(&mut xml, "Expires", Some(expires));
    let ending = match dialect {
        Dialect::Plain => String::new(),
        Dialect::Mbms => format!("<sv:schemaVersion>4</sv:schemaVersion>{DELIMITER}"),
    };
    format!("{xml}>{files}{ending}</FDT-Instance>")
}

fn attribute(xml: &mut String, name: &str, value: Option<impl Display>) {
    if let Some(value) = value {
        _ = write!(xml, r#" {name}="{value}""#);
    }
}
