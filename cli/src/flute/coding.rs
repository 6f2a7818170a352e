//! An object's FEC code with its OTI, and the source blocks that follow from them.

use std::fmt;

use raptor::Oti;

use super::Fault;
use super::lct::big_endian;

/// The FEC Encoding IDs.
pub const NO_CODE: u8 = 0;
pub const RAPTOR: u8 = 1;

/// An SBN and an ESI have 16 bits.
const MAX_COUNT: u64 = 1 << 16;

/// A code and its OTI. The constructors give only valid ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    /// Compact No-Code (RFC 5445), with F, T and M.
    NoCode {
        len: u64,
        symbol_size: u16,
        max_block: u32,
    },
    Raptor(Oti),
}

/// One source block.
#[derive(Clone, Copy, Debug, Default)]
pub struct Block {
    pub sbn: u16,
    pub k: u32,
    /// Where it starts in the object.
    pub offset: u64,
    /// Its bytes, without padding.
    pub len: u64,
}

impl Coding {
    pub fn no_code(len: u64, symbol_size: u16, max_block: u32) -> Result<Self, Fault> {
        let coding = Self::NoCode { len, symbol_size, max_block };
        if symbol_size == 0 || max_block == 0 {
            return Err(Fault::NoCodeOti);
        }
        let z = coding.symbols().div_ceil(max_block.into());
        if z > MAX_COUNT || coding.symbols().div_ceil(z.max(1)) > MAX_COUNT {
            return Err(Fault::NoCodeOti);
        }
        Ok(coding)
    }

    pub fn raptor(len: u64, symbol_size: u16, scheme_specific: &[u8]) -> Result<Self, Fault> {
        let oti = Oti::from_scheme_specific(len, symbol_size, scheme_specific);
        oti.map(Self::Raptor).map_err(Fault::RaptorOti)
    }

    /// Reads an EXT_FTI's bytes after its type and length.
    pub fn from_fti(encoding_id: u8, fti: &[u8]) -> Result<Self, Fault> {
        if !matches!(encoding_id, NO_CODE | RAPTOR) {
            return Err(Fault::UnknownCode(encoding_id));
        }
        if fti.len() != Oti::LEN {
            return Err(Fault::FtiLength);
        }
        let len = big_endian(&fti[..6]) as u64;
        let symbol_size = big_endian(&fti[8..10]) as u16;
        match encoding_id {
            NO_CODE => Self::no_code(len, symbol_size, big_endian(&fti[10..]) as u32),
            _ => Self::raptor(len, symbol_size, &fti[10..]),
        }
    }

    pub fn to_fti(self) -> [u8; Oti::LEN] {
        let mut fti = [0; Oti::LEN];
        fti[..6].copy_from_slice(&self.len().to_be_bytes()[2..]);
        fti[8..10].copy_from_slice(&self.symbol_size().to_be_bytes());
        fti[10..]
            .copy_from_slice(&self.scheme_specific().unwrap_or(self.max_block().to_be_bytes()));
        fti
    }

    /// Raptor's Z, N and Al.
    pub fn scheme_specific(&self) -> Option<[u8; 4]> {
        match self {
            Self::NoCode { .. } => None,
            Self::Raptor(oti) => oti.to_scheme_specific().ok(),
        }
    }

    pub fn encoding_id(&self) -> u8 {
        match self {
            Self::NoCode { .. } => NO_CODE,
            Self::Raptor(_) => RAPTOR,
        }
    }

    /// F.
    pub fn len(&self) -> u64 {
        match self {
            Self::NoCode { len, .. } => *len,
            Self::Raptor(oti) => oti.transfer_length,
        }
    }

    /// T.
    pub fn symbol_size(&self) -> u16 {
        match self {
            Self::NoCode { symbol_size, .. } => *symbol_size,
            Self::Raptor(oti) => oti.symbol_size,
        }
    }

    /// N.
    pub fn sub_blocks(&self) -> u8 {
        match self {
            Self::NoCode { .. } => 1,
            Self::Raptor(oti) => oti.sub_blocks,
        }
    }

    /// M. Raptor has none, so there it is the largest K.
    pub fn max_block(&self) -> u32 {
        match self {
            Self::NoCode { max_block, .. } => *max_block,
            Self::Raptor(_) => self.block(0).map_or(0, |block| block.k),
        }
    }

    /// Kt, the source symbols of the whole object.
    pub fn symbols(&self) -> u64 {
        self.len().div_ceil(self.symbol_size().into())
    }

    /// Z, less any blocks that have no symbols.
    pub fn block_count(&self) -> u32 {
        let z = match self {
            Self::NoCode { max_block, .. } => self.symbols().div_ceil((*max_block).into()),
            Self::Raptor(oti) => self.symbols().min(oti.source_blocks.into()),
        };
        z as u32
    }

    /// Both codes put their longer blocks first (RFC 5052, section 9.1; RFC 5053, section 5.3.1.2).
    pub fn block(&self, sbn: u16) -> Option<Block> {
        let z = u64::from(self.block_count());
        let index = u64::from(sbn);
        if index >= z {
            return None;
        }
        let (short, long_count) = (self.symbols() / z, self.symbols() % z);
        let k = short + u64::from(index < long_count);
        let t = u64::from(self.symbol_size());
        let offset = (index * short + index.min(long_count)) * t;
        Some(Block { sbn, k: k as u32, offset, len: (k * t).min(self.len() - offset) })
    }

    pub fn blocks(self) -> impl Iterator<Item = Block> {
        (0..=u16::MAX).map_while(move |sbn| self.block(sbn))
    }
}

impl Block {
    /// The OTI of an object that is this block alone. It has the same symbols.
    pub fn alone(&self, oti: &Oti) -> Oti {
        Oti { transfer_length: self.len, source_blocks: 1, ..*oti }
    }
}

impl fmt::Display for Coding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (len, t) = (self.len(), self.symbol_size());
        match self {
            Self::NoCode { max_block, .. } => write!(f, "No-Code F={len} T={t} M={max_block}"),
            Self::Raptor(Oti { source_blocks: z, sub_blocks: n, alignment: al, .. }) => {
                write!(f, "Raptor F={len} T={t} Z={z} N={n} Al={al}")
            }
        }
    }
}
