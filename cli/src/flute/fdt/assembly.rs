//! Putting together the FDT instance of one ID from its packets.
//!
//! An ID should name one document, but a sender that restarts uses it for another. So every copy is
//! put together anew, and a packet that differs from its earlier copy shows that the document has
//! changed.

use std::collections::BTreeMap;
use std::io::Read;
use std::time::Duration;

use super::{Edition, Instance, MAX_RATIO, ntp_seconds, read, seconds_between};
use crate::flute::Fault;
use crate::flute::block::BlockDecoder;
use crate::flute::coding::Coding;
use crate::flute::content::Encoding;
use crate::flute::lct::{CENC_GZIP, Packet, PayloadId};

/// The packets whose checksums are kept, and what each takes in the map.
const MAX_CHECKSUMS: usize = 4096;
const CHECKSUM_BYTES: u64 = 24;
/// What decoding a small FDT may take, whatever the limit on its size.
const WORK_BYTES: u64 = 200_000;

#[derive(Default)]
pub struct Assembly {
    coding: Option<Coding>,
    checksums: BTreeMap<PayloadId, u32>,
    last_id: Option<PayloadId>,
    /// Whether the document that the checksums belong to has been put together before.
    is_known: bool,
    has_changed: bool,
    blocks: BTreeMap<u16, BlockDecoder>,
    complete_blocks: u32,
    block_memory: u64,
}

impl Assembly {
    pub fn memory_used(&self) -> u64 {
        self.checksums.len() as u64 * CHECKSUM_BYTES + self.block_memory
    }

    /// Takes a packet that has a payload ID, and gives the instance if that completes a copy.
    pub fn add(
        &mut self,
        packet: &Packet,
        id: PayloadId,
        now: Duration,
        max_size: u64,
    ) -> Result<Option<Instance>, Fault> {
        let instance_id = packet.instance_id.ok_or(Fault::NoInstanceId)?;
        let coding = match packet.fti {
            Some(fti) => Coding::from_fti(packet.codepoint, fti)?,
            None => self.coding.ok_or(Fault::NoFdtOti)?,
        };
        if coding.len() > max_size {
            return Err(Fault::FdtSize(max_size));
        }
        let block = coding.block(id.sbn).ok_or(Fault::Sbn)?;
        self.keep_to_one_document(coding, id, crc32fast::hash(packet.symbols));

        let known = self.blocks.remove(&id.sbn);
        self.block_memory -= known.as_ref().map_or(0, BlockDecoder::memory_used);
        let mut decoder = known.map_or_else(|| BlockDecoder::new(&coding, block), Ok)?;
        let added = decoder.add(id.esi, packet.symbols);
        self.complete_blocks += u32::from(added == Ok(true) && decoder.bytes().is_some());
        self.block_memory += decoder.memory_used();
        self.blocks.insert(id.sbn, decoder);
        added?;
        // Tiny symbols and tiny blocks take far more memory than their bytes.
        if self.block_memory > 2 * max_size + WORK_BYTES {
            self.drop_blocks();
            return Err(Fault::FdtSize(max_size));
        }
        if self.complete_blocks < coding.block_count() {
            return Ok(None);
        }

        let sent =
            self.blocks.values().filter_map(BlockDecoder::bytes).collect::<Vec<_>>().concat();
        self.drop_blocks();
        self.is_known = true;
        let (expires, entries) = read::parse(&unpack(sent, packet.fdt_encoding, max_size)?)?;
        let clock_offset =
            packet.sender_time.map_or(0, |time| seconds_between(ntp_seconds(now), time));
        let edition = Edition { id: instance_id, expires };
        Ok(Some(Instance { edition, clock_offset, is_id_reused: self.has_changed, entries }))
    }

    /// Drops the symbols that may belong to another document than this packet does.
    fn keep_to_one_document(&mut self, coding: Coding, id: PayloadId, checksum: u32) {
        let is_resized = self.coding.replace(coding).is_some_and(|earlier| earlier != coding);
        let differs = self.checksums.get(&id).is_some_and(|&earlier| earlier != checksum);
        let starts_a_copy = self.last_id.replace(id).is_some_and(|last| id <= last);
        // A known document has no need of an earlier copy's symbols, so those that are left when one
        // differs are of the new copy.
        if is_resized || if self.is_known { starts_a_copy } else { differs } {
            self.drop_blocks();
        }
        if is_resized || differs {
            self.has_changed |= self.is_known;
            self.is_known = false;
            self.checksums.clear();
        }
        if self.checksums.len() < MAX_CHECKSUMS {
            self.checksums.insert(id, checksum);
        }
    }

    fn drop_blocks(&mut self) {
        self.blocks.clear();
        self.complete_blocks = 0;
        self.block_memory = 0;
    }
}

/// `encoding` is EXT_CENC's value.
fn unpack(sent: Vec<u8>, encoding: u8, max_size: u64) -> Result<Vec<u8>, Fault> {
    let encoding = match encoding {
        0 => return Ok(sent),
        1 | 2 => Encoding::Deflate,
        CENC_GZIP => Encoding::Gzip,
        _ => return Err(Fault::FdtEncoding(encoding)),
    };
    let limit = max_size.min(MAX_RATIO * sent.len() as u64);
    let mut xml = Vec::new();
    encoding
        .unpack(&sent[..])
        .and_then(|unpacked| unpacked.take(limit + 1).read_to_end(&mut xml))
        .map_err(|_| Fault::Compression)?;
    match xml.len() as u64 {
        len if len > max_size => Err(Fault::FdtSize(max_size)),
        len if len > limit => Err(Fault::FdtRatio),
        _ => Ok(xml),
    }
}
