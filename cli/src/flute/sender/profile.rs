//! What a sender is asked for, and the OTI and the number of packets that follow for a file.

use std::time::Duration;

use raptor::{Chooser, Derivation, Error, Laps, MIN_SOURCE_SYMBOLS, ObjectEncoder, Oti};

use crate::flute::coding::{Block, Coding};
use crate::flute::fdt::Dialect;

/// The flute crate's receiver holds this much of a file's open blocks.
const OPEN_BYTES: u64 = 10 << 20;
/// 3GPP wants a sub-block under 256 KB. This meets either reading of that.
const MAX_MBMS_SUB_BLOCK: u64 = 255_999;
/// 3GPP's Gmax.
const MAX_G: u32 = 10;
/// 3GPP's limit on M.
const MAX_NO_CODE_BLOCK: u32 = 65_535;
/// The ESIs that give distinct Raptor symbols (RFC 5053, section 5.4.4.4).
pub const DISTINCT_ESIS: u32 = 65_521;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Profile {
    /// What the open receivers take: one symbol in a packet, and no sub-blocks
    Flute,
    /// 3GPP's profile, with sub-blocks under 256 KB
    Mbms,
    /// The fewest packets, for receivers that have all of FLUTE, as raptor-fec does
    Lean,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub profile: Profile,
    pub tsi: u32,
    /// The longest IP packet, and what its IP and UDP headers take.
    pub mtu: usize,
    pub ip_and_udp_len: usize,
    /// In bits a second.
    pub rate: u64,
    pub loss: f64,
    pub failure: f64,
    pub burst: Duration,
    pub has_later_laps: bool,
}

/// How a file is cut into packets.
#[derive(Clone, Copy)]
pub struct Shape {
    pub coding: Coding,
    /// G, the symbols in a packet.
    pub g: u32,
}

/// The packets that one block needs in a lap.
#[derive(Clone, Copy)]
pub struct Need {
    /// For a lap that has all the source symbols.
    pub systematic: u32,
    /// For a lap of any symbols, if the ESIs last for two such laps.
    pub any: Option<u32>,
}

impl Settings {
    pub fn dialect(&self) -> Dialect {
        if self.profile == Profile::Mbms { Dialect::Mbms } else { Dialect::Plain }
    }

    /// The time that this many bytes of IP packets take.
    pub fn airtime(&self, bytes: u64) -> Duration {
        Duration::from_secs_f64(bytes as f64 * 8.0 / self.rate as f64)
    }

    pub fn bytes_in(&self, time: Duration) -> u64 {
        (time.as_secs_f64() * self.rate as f64 / 8.0).ceil() as u64
    }

    /// The most bytes in a block. Heavy loss lowers it, so that a block's repair stays as small.
    pub fn max_block_bytes(&self) -> u64 {
        (OPEN_BYTES as f64 * (2.0 * (1.0 - self.loss)).min(1.0)) as u64
    }

    /// The most bytes of one file that are interleaved.
    pub fn max_open_bytes(&self) -> u64 {
        self.max_block_bytes() * if self.profile == Profile::Flute { 1 } else { 2 }
    }

    /// A file fails if its FDT entry or its symbols do, so each gets half of the target.
    fn half_target(&self) -> f64 {
        (self.failure / 2.0).max(f64::MIN_POSITIVE)
    }

    /// `payload` is the most bytes of symbols in a packet.
    pub fn shape(&self, len: u64, payload: usize) -> Result<Shape, Error> {
        if len < MIN_SOURCE_SYMBOLS as u64 {
            return no_code(len, payload);
        }
        let raptor = self.raptor(len, payload)?;
        if self.profile == Profile::Lean && len < (MIN_SOURCE_SYMBOLS * payload) as u64 {
            let repeated = no_code(len, payload)?;
            let packets = |shape: &Shape| {
                let block = shape.coding.block(0).unwrap_or_default();
                self.need(shape, &block).map(|need| need.systematic)
            };
            if packets(&repeated)? < packets(&raptor)? {
                return Ok(repeated);
            }
        }
        Ok(raptor)
    }

    fn raptor(&self, len: u64, payload: usize) -> Result<Shape, Error> {
        // With a multiple of 4, the chooser takes the Al that the RFC and 3GPP advise.
        let payload = payload / 4 * 4;
        let mut chooser = Chooser::new(payload, self.loss, self.half_target());
        chooser.max_block_size = Some(self.max_block_bytes());
        chooser.max_symbols_per_packet = if self.profile == Profile::Flute { 1 } else { MAX_G };
        chooser.max_sub_block_size = (self.profile == Profile::Mbms).then_some(MAX_MBMS_SUB_BLOCK);
        let mut chosen = chooser.choose(len)?;
        let last_block = chosen.oti.block(u32::from(chosen.oti.source_blocks) - 1)?;
        if last_block.source_symbols < MIN_SOURCE_SYMBOLS {
            let mut derivation = Derivation::new(u64::MAX, payload);
            derivation.max_symbols_per_packet = chooser.max_symbols_per_packet;
            chosen = derivation.derive(len)?;
        }
        // rt-libflute ignores Z, and takes it to be ceil(Kt / M).
        let coding = Coding::Raptor(chosen.oti);
        let source_blocks = coding.symbols().div_ceil(coding.max_block().into()) as u16;
        let coding = Coding::Raptor(Oti { source_blocks, ..chosen.oti });
        Ok(Shape { coding, g: chosen.symbols_per_packet })
    }

    pub fn need(&self, shape: &Shape, block: &Block) -> Result<Need, Error> {
        let target = self.half_target() / f64::from(shape.coding.block_count().max(1));
        let Coding::Raptor(oti) = &shape.coding else {
            // An empty file still has a packet, since the flute crate waits for one.
            let k = block.k.max(1);
            let packets = k * self.copies_for(k, target);
            return Ok(Need { systematic: packets, any: Some(packets) });
        };
        let packets = |laps: Laps| {
            let mut encoder = ObjectEncoder::<&[u8]>::new_blockwise(&block.alone(oti))?;
            encoder.set_laps(laps);
            encoder.set_protection(shape.g, self.loss, target.max(f64::MIN_POSITIVE))?;
            Ok(encoder.progress().packets as u32)
        };
        let systematic = packets(Laps::Same)?;
        let mut any = None;
        if self.has_later_laps || !self.burst.is_zero() {
            // Near the end of the ESIs, the library repeats the first lap and gives its count.
            any = Some(packets(Laps::Fresh)?).filter(|any| any * shape.g < DISTINCT_ESIS * 2 / 5);
        }
        Ok(Need { systematic, any })
    }

    /// How many times an FDT of this many packets is sent.
    pub fn fdt_copies(&self, packets: u32) -> u32 {
        self.copies_for(packets, self.half_target())
    }

    /// The least n for which `packets` · loss^n is within the target.
    fn copies_for(&self, packets: u32, target: f64) -> u32 {
        (((target / f64::from(packets)).ln() / self.loss.ln()).ceil() as u32).max(1)
    }
}

/// One block of the fewest symbols, all about as long.
pub fn no_code(len: u64, payload: usize) -> Result<Shape, Error> {
    let k = len.div_ceil(payload as u64).max(1);
    if k > MAX_NO_CODE_BLOCK.into() {
        return Err(Error::NoOtiFits);
    }
    let symbol_size = len.div_ceil(k).max(1) as u16;
    Ok(Shape { coding: Coding::NoCode { len, symbol_size, max_block: k as u32 }, g: 1 })
}
