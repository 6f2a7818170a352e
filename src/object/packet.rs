//! The FEC Payload ID (section 3.1), and what a packet may hold (section 5.3.2).

use core::ops::Range;

use crate::block::esi_run;
use crate::{Error, MIN_SOURCE_SYMBOLS, Result};

/// The header of a packet: its block, and the ESI of its first symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PayloadId {
    /// The source block number.
    pub sbn: u16,
    /// The encoding symbol ID.
    pub esi: u16,
}

impl PayloadId {
    /// The length of the encoded ID.
    pub const LEN: usize = 4;

    /// The encoded ID.
    pub fn to_bytes(self) -> [u8; Self::LEN] {
        (u32::from(self.sbn) << 16 | u32::from(self.esi)).to_be_bytes()
    }

    /// Splits a packet into its ID and its symbols.
    pub fn split(packet: &[u8]) -> Result<(Self, &[u8])> {
        let [s0, s1, e0, e1, ref symbols @ ..] = *packet else {
            return Err(Error::PacketTooShort(packet.len()));
        };
        let sbn = u16::from_be_bytes([s0, s1]);
        let esi = u16::from_be_bytes([e0, e1]);
        Ok((Self { sbn, esi }, symbols))
    }
}

/// Checks that `count` symbols from `first_esi` can be one packet of a block of `k`.
#[inline]
pub(super) fn packet_esis(k: usize, first_esi: u32, count: u64) -> Result<Range<u32>> {
    let esis = esi_run(first_esi, count)?;
    if esis.end as usize <= k {
        Ok(esis)
    } else if (esis.start as usize) < k {
        Err(Error::MixedPacket)
    } else if k < MIN_SOURCE_SYMBOLS {
        Err(Error::NoRepairSymbols)
    } else {
        Ok(esis)
    }
}
