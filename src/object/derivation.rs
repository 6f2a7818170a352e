//! The RFC's example formula for an OTI (section 4.2).

use super::Oti;
use super::oti::TRANSFER_LENGTH_BOUND;
use crate::{Error, MAX_SOURCE_SYMBOLS, MAX_SYMBOL_SIZE, MIN_SOURCE_SYMBOLS, Result};

/// The inputs of section 4.2, apart from the object's length.
///
/// Where the formula's result is unusable, [`derive`](Self::derive) departs from it:
/// - T is held to 65535, and N to 255.
/// - If an object of 4 bytes or more would have K < 4, and so no repair symbols, T shrinks to
///   the largest multiple of Al that gives K ≥ 4. If there is none, Al becomes 1.
/// - If a large Kmin would make Z exceed 65535, G is lowered until it does not.
/// - An empty object gets Z = 0 and G = 1.
///
/// ```
/// let derived = raptor::Derivation::new(256 << 10, 512).derive(1_024_000)?;
/// assert_eq!((derived.oti.symbol_size, derived.oti.sub_blocks), (512, 4));
/// # Ok::<(), raptor::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Derivation {
    /// W, the target for a sub-block's size in bytes.
    pub sub_block_size: u64,
    /// P, the most bytes of symbols in a packet, not counting its FEC Payload ID.
    pub payload_size: usize,
    /// Al, in bytes. 4 by default.
    pub alignment: u8,
    /// Kmin, the target for the fewest symbols in a block. 1024 by default.
    pub min_source_symbols: u32,
    /// Gmax, the most symbols in a packet. 10 by default.
    pub max_symbols_per_packet: u32,
}

/// What a [`Derivation`] or a [`Chooser`](crate::Chooser) gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Derived {
    /// A valid OTI.
    pub oti: Oti,
    /// G, the symbols to put in each packet.
    pub symbols_per_packet: u32,
}

impl Derivation {
    /// W and P, with the RFC's recommendations for the rest.
    pub fn new(sub_block_size: u64, payload_size: usize) -> Self {
        Self {
            sub_block_size,
            payload_size,
            alignment: 4,
            min_source_symbols: 1024,
            max_symbols_per_packet: 10,
        }
    }

    /// The OTI and G for an object of `transfer_length` bytes.
    pub fn derive(&self, transfer_length: u64) -> Result<Derived> {
        self.validate(transfer_length)?;
        let f = transfer_length;
        let w = self.sub_block_size;
        let p = self.payload_size as u64;
        let k_min = self.min_source_symbols.into();
        let g_max = self.max_symbols_per_packet.into();
        let k_max = MAX_SOURCE_SYMBOLS as u64;
        let mut al = u64::from(self.alignment);

        // The smallest T that keeps Z within 16 bits, and the largest that there can be.
        let t_min = f.div_ceil(k_max * u64::from(u16::MAX)).max(1).next_multiple_of(al);
        let t_max = p.min(MAX_SYMBOL_SIZE as u64) / al * al;
        if t_min > t_max {
            return Err(Error::NoOtiFits);
        }
        let g =
            if f == 0 { 1 } else { p.saturating_mul(k_min).div_ceil(f).min(p / t_min).min(g_max) };
        let mut t = (p / (al * g) * al).min(t_max);

        let fewest = MIN_SOURCE_SYMBOLS as u64;
        if f >= fewest && f.div_ceil(t) < fewest {
            let largest = (f - 1) / (fewest - 1);
            al = if largest < al { 1 } else { al };
            t = largest / al * al;
        }
        let symbols = f.div_ceil(t);
        let z = symbols.div_ceil(k_max);
        let n = (symbols.div_ceil(z.max(1)) * t).div_ceil(w).clamp(1, (t / al).min(255));
        let oti = Oti {
            transfer_length,
            symbol_size: t as u16,
            source_blocks: z as u16,
            sub_blocks: n as u8,
            alignment: al as u8,
        };
        Ok(Derived { oti, symbols_per_packet: g as u32 })
    }

    fn validate(&self, transfer_length: u64) -> Result<()> {
        if transfer_length >= TRANSFER_LENGTH_BOUND {
            Err(Error::TransferLength(transfer_length))
        } else if self.alignment == 0 {
            Err(Error::Alignment)
        } else if self.payload_size < self.alignment.into() {
            Err(Error::PayloadSize(self.payload_size))
        } else if self.sub_block_size == 0
            || self.min_source_symbols == 0
            || self.max_symbols_per_packet == 0
        {
            Err(Error::DerivationTarget)
        } else {
            Ok(())
        }
    }
}
