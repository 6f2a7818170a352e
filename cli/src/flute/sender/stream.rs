//! The packets that one source block sends in a lap.

use super::profile::{DISTINCT_ESIS, Shape};
use crate::flute::coding::{Block, Coding};

#[derive(Clone, Copy)]
pub struct Stream {
    /// The file's index in the plan.
    pub file: usize,
    pub shape: Shape,
    /// An empty file has a block of no symbols.
    pub block: Block,
    pub packets: u32,
    /// Whether so many packets are enough even if they are all repair.
    pub has_fresh_laps: bool,
}

impl Stream {
    pub fn symbol_size(&self) -> usize {
        self.shape.coding.symbol_size().into()
    }

    fn source_packets(&self) -> u32 {
        self.block.k.div_ceil(self.shape.g).max(1)
    }

    /// The repair symbols in a lap that starts with the source symbols.
    fn first_repair_count(&self) -> u32 {
        ((self.packets - self.source_packets()) * self.shape.g).min(DISTINCT_ESIS - self.block.k)
    }

    /// The ESIs of a lap's repair symbols. Each lap goes on where the last one stopped, and they
    /// start over with the source symbols when the ESIs run out.
    pub fn repair_esis(&self, lap: u64) -> std::ops::Range<u32> {
        let k = self.block.k;
        if matches!(self.shape.coding, Coding::NoCode { .. }) {
            return k..k;
        }
        let first_end = k + self.first_repair_count();
        let count = self.packets * self.shape.g;
        let fresh_laps = if self.has_fresh_laps { (DISTINCT_ESIS - first_end) / count } else { 0 };
        match (lap % u64::from(1 + fresh_laps)) as u32 {
            0 => k..first_end,
            lap => first_end + (lap - 1) * count..first_end + lap * count,
        }
    }

    /// The first ESI of one of a lap's packets, and the bytes of its symbols. `repair_esis` are
    /// that lap's.
    pub fn packet(&self, repair_esis: &std::ops::Range<u32>, index: u32) -> (u32, usize) {
        let Self { shape: Shape { coding, g }, block, .. } = *self;
        let index = match coding {
            Coding::NoCode { .. } => index % self.source_packets(),
            Coding::Raptor(_) => index,
        };
        let source_packets = if repair_esis.start == block.k { self.source_packets() } else { 0 };
        if let Some(repair_index) = index.checked_sub(source_packets) {
            let esi = repair_esis.start + repair_index * g;
            return (esi, g.min(repair_esis.end - esi) as usize * self.symbol_size());
        }
        let esi = index * g;
        let padded = g.min(block.k - esi) as usize * self.symbol_size();
        // rt-libflute copies nothing from a last symbol that is padded, or short but not alone.
        if g == 1 && coding.sub_blocks() == 1 {
            return (esi, padded.min(block.len as usize - esi as usize * self.symbol_size()));
        }
        (esi, padded)
    }

    /// The packets to send if a `share` of them in a row may be lost as well. `None` if the ESIs
    /// do not last.
    pub fn packets_despite(&self, share: f64) -> Option<u32> {
        // An outage may take one more than its share, and under No-Code part of a further copy.
        let slack = match self.shape.coding {
            Coding::NoCode { .. } => self.source_packets(),
            Coding::Raptor(_) => 1,
        };
        let packets = (f64::from(self.packets + slack) / (1.0 - share)).ceil() as u32;
        (packets.checked_mul(self.shape.g)? <= DISTINCT_ESIS).then_some(packets)
    }
}
