//! Whether a file decodes from the packets in a capture, and if not, why.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};

use fast_md5::Md5;

use super::damage;
use super::log::{Breaches, Object, Seen, Spool};
use crate::flute::block::BlockDecoder;
use crate::flute::coding::{Block, Coding};
use crate::flute::content::{self, Summary};
use crate::flute::fdt::Entry;
use crate::flute::{Fault, Name};

/// Each suspect packet is tried by decoding the file without it, up to this many bytes in all.
const TRIAL_BYTES: u64 = 1 << 30;
const MAX_TRIALS: u64 = 256;
/// The most symbols of a block that are compared. It is twice as many as there are ESIs.
const MAX_COMPARED: usize = 1 << 17;

#[derive(Debug, PartialEq)]
pub enum Outcome {
    /// `spare` packets came after their block had enough, and `least_spare` of those in one block.
    Decodes {
        spare: u64,
        least_spare: u64,
    },
    NoFdt,
    /// At least this many more symbols are needed, in this many blocks, of which `first_sbn` is one.
    Short {
        symbols: u64,
        blocks: u32,
        first_sbn: u16,
    },
    Fails(Fault),
}

/// The packets of a block that contradict each other.
#[derive(Debug, PartialEq)]
pub struct Damage {
    pub sbn: u16,
    /// The numbers of the packets, any one of which would explain it. It is empty if no one would.
    pub suspects: Vec<u64>,
    /// Whether the file has its MD5 without the only suspect.
    pub is_confirmed: bool,
}

pub(super) fn decode(
    object: &mut Object,
    coding: &Result<Coding, Fault>,
    spool: &mut Spool<impl Read + Write + Seek>,
) -> io::Result<(Outcome, Option<Damage>)> {
    let Some(entry) = &object.entry else { return Ok((Outcome::NoFdt, None)) };
    let fault = entry.fault.clone().or(Name::from_location(&entry.location).err());
    let coding = match fault.map_or(coding.clone(), Err) {
        Ok(coding) => coding,
        Err(fault) => return Ok((Outcome::Fails(fault), None)),
    };
    let usable = &object.packets[..object.packets.len() - object.expired_packets];
    let mut blocks = Object::by_block(usable);
    blocks.retain(|&sbn, packets| {
        let exists = coding.block(sbn).is_some();
        if !exists && coding.len() > 0 {
            packets.iter().for_each(|packet| object.breaches.note(Fault::Sbn, packet.number));
        }
        exists
    });
    let file = File { entry, coding, blocks };

    let outcome = match file.decode(None, &mut object.breaches, spool)? {
        Outcome::Short { .. } if object.expired_packets > 0 => Outcome::Fails(Fault::Expired),
        outcome => outcome,
    };
    let mut damage = file.find_damage(spool)?;
    if let Some(damage) = damage.as_mut().filter(|_| matches!(outcome, Outcome::Fails(_))) {
        let bytes: u64 = usable.iter().map(|packet| u64::from(packet.len.max(1000))).sum();
        let trials = (TRIAL_BYTES / bytes).clamp(1, MAX_TRIALS) as usize;
        for suspect in damage.suspects.clone().into_iter().take(trials) {
            let without = file.decode(Some(suspect), &mut Breaches::default(), spool)?;
            if matches!(without, Outcome::Decodes { .. }) {
                (damage.suspects, damage.is_confirmed) = (vec![suspect], true);
                break;
            }
        }
    }
    Ok((outcome, damage))
}

struct File<'a> {
    entry: &'a Entry,
    coding: Coding,
    /// The packets of the blocks that exist and have any.
    blocks: BTreeMap<u16, Vec<Seen>>,
}

impl File<'_> {
    /// Decodes and checks the file, without the packet numbered `left_out`.
    fn decode(
        &self,
        left_out: Option<u64>,
        breaches: &mut Breaches,
        spool: &mut Spool<impl Read + Write + Seek>,
    ) -> io::Result<Outcome> {
        let mut md5 = Md5::new();
        let (mut spare, mut least_spare) = (0, None::<u64>);
        let mut symbols_short = self.coding.symbols();
        let mut complete = BTreeSet::new();
        for (block, packets) in self.blocks_with_packets() {
            let mut decoder = match BlockDecoder::new(&self.coding, block) {
                Ok(decoder) => decoder,
                Err(fault) => return Ok(Outcome::Fails(fault)),
            };
            let mut esis = BTreeSet::new();
            let mut block_spare = 0;
            for packet in packets.iter().filter(|packet| Some(packet.number) != left_out) {
                let was_complete = decoder.bytes().is_some();
                match decoder.add(packet.id.esi, &spool.symbols(packet)?) {
                    Ok(_) => block_spare += u64::from(esis.insert(packet.id.esi) && was_complete),
                    Err(fault) => breaches.note(fault, packet.number),
                }
            }
            symbols_short = symbols_short + u64::from(decoder.symbols_short()) - u64::from(block.k);
            let Some(bytes) = decoder.bytes() else { continue };
            complete.insert(block.sbn);
            spare += block_spare;
            least_spare = Some(least_spare.map_or(block_spare, |least| least.min(block_spare)));
            md5.update(bytes);
            // A compressed file is put together after the packets, to be unpacked from there.
            if self.entry.encoding.is_some() && complete.len() == usize::from(block.sbn) + 1 {
                spool.file.seek(SeekFrom::Start(spool.len + block.offset))?;
                spool.file.write_all(bytes)?;
            }
        }
        if let Some(first) = self.coding.blocks().find(|block| !complete.contains(&block.sbn)) {
            let blocks = self.coding.block_count() - complete.len() as u32;
            return Ok(Outcome::Short { symbols: symbols_short, blocks, first_sbn: first.sbn });
        }

        let sent = Summary { len: self.coding.len(), md5: md5.finalize() };
        spool.file.seek(SeekFrom::Start(spool.len))?;
        let packed = BufReader::new((&mut spool.file).take(sent.len));
        Ok(match content::check(self.entry, sent, packed, io::sink(), u64::MAX)? {
            Ok(_) => Outcome::Decodes { spare, least_spare: least_spare.unwrap_or(0) },
            Err(fault) => Outcome::Fails(fault),
        })
    }

    fn blocks_with_packets(&self) -> impl Iterator<Item = (Block, &Vec<Seen>)> {
        self.blocks.iter().filter_map(|(&sbn, packets)| Some((self.coding.block(sbn)?, packets)))
    }

    /// The first block whose packets contradict each other.
    fn find_damage(&self, spool: &mut Spool<impl Read + Seek>) -> io::Result<Option<Damage>> {
        for (block, packets) in self.blocks_with_packets() {
            let mut symbols = Vec::new();
            for packet in packets {
                if symbols.len() >= MAX_COMPARED {
                    break;
                }
                symbols.extend(damage::digest(&self.coding, packet, &spool.symbols(packet)?));
            }
            if let Some(suspects) = damage::suspects(&self.coding, &block, &symbols) {
                return Ok(Some(Damage { sbn: block.sbn, suspects, is_confirmed: false }));
            }
        }
        Ok(None)
    }
}
