//! The FEC Object Transmission Information (section 3.2).

use crate::{Error, MAX_SOURCE_SYMBOLS, Result};

/// F is below this (section 3.2.2).
pub(super) const TRANSFER_LENGTH_BOUND: u64 = 1 << 45;

/// What a receiver must know to decode an object. Whatever takes one validates it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Oti {
    /// F, the object's length in bytes: below 2^45.
    pub transfer_length: u64,
    /// T, in bytes: a positive multiple of Al.
    pub symbol_size: u16,
    /// Z: enough that no block has more than 8192 symbols.
    pub source_blocks: u16,
    /// N: 1 to T/Al.
    pub sub_blocks: u8,
    /// Al, in bytes: at least 1.
    pub alignment: u8,
}

impl Oti {
    /// The length of the encoded OTI.
    pub const LEN: usize = 14;
    /// The length of its scheme-specific part: Z, N and Al.
    pub const SCHEME_SPECIFIC_LEN: usize = 4;

    /// Names the first rule that the fields break, if any.
    pub fn validate(&self) -> Result<()> {
        let t = self.symbol_size;
        let al = u16::from(self.alignment);
        if self.transfer_length >= TRANSFER_LENGTH_BOUND {
            return Err(Error::TransferLength(self.transfer_length));
        }
        if t == 0 {
            return Err(Error::SymbolSize(0));
        }
        if al == 0 {
            return Err(Error::Alignment);
        }
        if t % al != 0 {
            return Err(Error::UnalignedSymbolSize);
        }
        if !(1..=t / al).contains(&self.sub_blocks.into()) {
            return Err(Error::SubBlocks(self.sub_blocks));
        }
        if self.source_blocks == 0 && self.transfer_length > 0 {
            return Err(Error::SourceBlocks);
        }
        // Section 5.3.1.2.
        let symbols = self.transfer_length.div_ceil(t.into());
        match symbols.div_ceil(self.source_blocks.max(1).into()) {
            k if k > MAX_SOURCE_SYMBOLS as u64 => Err(Error::BlockTooLarge(k)),
            _ => Ok(()),
        }
    }

    /// [`validate`](Self::validate), and then that `object` is F bytes long.
    pub(crate) fn validate_for(&self, object: &[u8]) -> Result<()> {
        self.validate()?;
        if object.len() as u64 != self.transfer_length {
            return Err(Error::ObjectLength { expected: self.transfer_length });
        }
        Ok(())
    }

    /// The encoded OTI, with its reserved bits zero.
    pub fn to_bytes(&self) -> Result<[u8; Self::LEN]> {
        let mut bytes = [0; Self::LEN];
        bytes[10..].copy_from_slice(&self.to_scheme_specific()?);
        bytes[..6].copy_from_slice(&self.transfer_length.to_be_bytes()[2..]);
        bytes[8..10].copy_from_slice(&self.symbol_size.to_be_bytes());
        Ok(bytes)
    }

    /// Reads exactly 14 bytes, and ignores the reserved ones.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let &[f0, f1, f2, f3, f4, f5, _, _, t0, t1, _, _, _, _] = bytes else {
            return Err(Error::OtiLength(bytes.len()));
        };
        let transfer_length = u64::from_be_bytes([0, 0, f0, f1, f2, f3, f4, f5]);
        Self::from_scheme_specific(transfer_length, u16::from_be_bytes([t0, t1]), &bytes[10..])
    }

    /// The scheme-specific part alone, as FLUTE's FDT carries it.
    pub fn to_scheme_specific(&self) -> Result<[u8; Self::SCHEME_SPECIFIC_LEN]> {
        self.validate()?;
        let [z0, z1] = self.source_blocks.to_be_bytes();
        Ok([z0, z1, self.sub_blocks, self.alignment])
    }

    /// Joins F and T to exactly 4 bytes of scheme-specific information.
    pub fn from_scheme_specific(
        transfer_length: u64,
        symbol_size: u16,
        bytes: &[u8],
    ) -> Result<Self> {
        let &[z0, z1, sub_blocks, alignment] = bytes else {
            return Err(Error::OtiLength(bytes.len()));
        };
        let source_blocks = u16::from_be_bytes([z0, z1]);
        let oti = Self { transfer_length, symbol_size, source_blocks, sub_blocks, alignment };
        oti.validate()?;
        Ok(oti)
    }
}
