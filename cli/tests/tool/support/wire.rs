//! FLUTE's packets, made and taken apart by hand.

use std::io::Write;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::Compression;
use flate2::write::GzEncoder;

use super::pcap::{Record, START};

/// `Expires` for an hour after the hand-made packets are sent.
pub const EXPIRES: u64 = START / 1_000_000 + 2_208_988_800 + 3600;
/// T and M of the hand-made files.
pub const T: usize = 100;
pub const M: usize = 10;

pub fn base64(bytes: &[u8]) -> String {
    BASE64_STANDARD.encode(bytes)
}

pub fn md5_attribute(bytes: &[u8]) -> String {
    format!(r#"Content-MD5="{}""#, base64(&md5::compute(bytes).0))
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::default());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

/// With 3GPP's header.
pub fn packet(
    tsi: u16,
    toi: u16,
    codepoint: u8,
    extensions: &[u8],
    id: (usize, usize),
    symbols: &[u8],
) -> Vec<u8> {
    let start = [0x10, 0x10, 3 + extensions.len() as u8 / 4, codepoint, 0, 0, 0, 0];
    let (names, id) =
        ([tsi, toi].map(u16::to_be_bytes), [id.0 as u16, id.1 as u16].map(u16::to_be_bytes));
    [&start, names.as_flattened(), extensions, id.as_flattened(), symbols].concat()
}

pub fn no_code_fti(len: usize, t: usize, m: usize) -> Vec<u8> {
    [
        &[64, 4],
        &(len as u64).to_be_bytes()[2..],
        &(t as u32).to_be_bytes(),
        &(m as u32).to_be_bytes(),
    ]
    .concat()
}

pub fn ext_fdt(version: u32, id: u32) -> Vec<u8> {
    (192 << 24 | version << 20 | id).to_be_bytes().to_vec()
}

/// An FDT's packets, from its bytes as they are sent.
pub fn fdt_packets(tsi: u16, extensions: &[u8], bytes: &[u8]) -> Vec<Vec<u8>> {
    let extensions = [extensions, &no_code_fti(bytes.len(), 1000, 65_535)].concat();
    bytes
        .chunks(1000)
        .enumerate()
        .map(|(esi, symbol)| packet(tsi, 0, 0, &extensions, (0, esi), symbol))
        .collect()
}

/// The root gives each file No-Code with `T` and `M`.
pub fn document(expires: u64, files: &str) -> String {
    format!(
        r#"<?xml version="1.0"?><FDT-Instance xmlns="urn:ietf:params:xml:ns:fdt" Expires="{expires}"
        FEC-OTI-FEC-Encoding-ID="0" FEC-OTI-Encoding-Symbol-Length="{T}"
        FEC-OTI-Maximum-Source-Block-Length="{M}">{files}</FDT-Instance>"#
    )
}

pub fn fdt(tsi: u16, id: u32, expires: u64, files: &str) -> Vec<Vec<u8>> {
    fdt_packets(tsi, &ext_fdt(2, id), document(expires, files).as_bytes())
}

pub fn entry_with(toi: u16, location: &str, attributes: &str) -> String {
    format!(r#"<File TOI="{toi}" Content-Location="{location}" {attributes}/>"#)
}

pub fn entry(toi: u16, location: &str, bytes: &[u8]) -> String {
    entry_with(
        toi,
        location,
        &format!(r#"Content-Length="{}" {}"#, bytes.len(), md5_attribute(bytes)),
    )
}

pub fn entry_without_md5(toi: u16, location: &str, bytes: &[u8]) -> String {
    entry_with(toi, location, &format!(r#"Content-Length="{}""#, bytes.len()))
}

/// A file's packets under No-Code with `T` and `M`.
pub fn data_with(tsi: u16, toi: u16, extensions: &[u8], bytes: &[u8]) -> Vec<Vec<u8>> {
    let total = bytes.len().div_ceil(T);
    let z = total.div_ceil(M);
    let ids = (0..z)
        .flat_map(|sbn| (0..total / z + usize::from(sbn < total % z)).map(move |esi| (sbn, esi)));
    ids.zip(bytes.chunks(T))
        .map(|(id, symbol)| packet(tsi, toi, 0, extensions, id, symbol))
        .collect()
}

pub fn data(tsi: u16, toi: u16, bytes: &[u8]) -> Vec<Vec<u8>> {
    data_with(tsi, toi, &[], bytes)
}

/// An FDT of one file, and then its packets.
pub fn session(tsi: u16, location: &str, bytes: &[u8]) -> Vec<Vec<u8>> {
    [fdt(tsi, 0, EXPIRES, &entry(1, location, bytes)), data(tsi, 1, bytes)].concat()
}

/// The fields of a packet that has 3GPP's header.
impl Record {
    fn number(&self, at: usize) -> usize {
        u16::from_be_bytes([self.payload[at], self.payload[at + 1]]).into()
    }

    fn header_len(&self) -> usize {
        4 * usize::from(self.payload[2])
    }

    pub fn toi(&self) -> usize {
        self.number(10)
    }

    pub fn is_fdt(&self) -> bool {
        self.toi() == 0
    }

    pub fn extensions(&self) -> &[u8] {
        &self.payload[12..self.header_len()]
    }

    pub fn sbn(&self) -> usize {
        self.number(self.header_len())
    }

    pub fn esi(&self) -> usize {
        self.number(self.header_len() + 2)
    }

    pub fn symbols(&self) -> &[u8] {
        &self.payload[self.header_len() + 4..]
    }

    /// The XML of an FDT that fits one packet.
    pub fn xml(&self) -> &str {
        std::str::from_utf8(self.symbols()).unwrap()
    }
}

/// Each value of an attribute in some XML.
pub fn attributes<'a>(xml: &'a str, name: &str) -> Vec<&'a str> {
    xml.split(&format!(" {name}=\"")).skip(1).map(|rest| rest.split('"').next().unwrap()).collect()
}
