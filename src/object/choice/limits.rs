//! The values of T, Z and N that keep an object's blocks within the receivers' limits.

use crate::object::Oti;
use crate::protection::has_repair_symbols;
use crate::{MAX_SOURCE_SYMBOLS, MAX_SYMBOL_SIZE, MIN_SOURCE_SYMBOLS};

/// The most that Z can be.
pub(super) const MAX_BLOCKS: u64 = u16::MAX as u64;
/// The most that N can be.
const MAX_SUB_BLOCKS: u64 = u8::MAX as u64;

/// An object of Kt symbols of T bytes, in Z blocks (section 5.3.1.2).
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Shape {
    pub t: u64,
    pub kt: u64,
    pub z: u64,
}

impl Shape {
    /// KL, the symbols in the largest block.
    fn longest_block(&self) -> u64 {
        self.kt.div_ceil(self.z)
    }

    /// Whether every block has repair symbols.
    pub fn is_coded(&self) -> bool {
        has_repair_symbols((self.kt / self.z) as u32)
    }

    /// The sum of `packets_for` K over all the blocks.
    pub fn lap<E>(&self, mut packets_for: impl FnMut(u32) -> Result<u32, E>) -> Result<u64, E> {
        let k = (self.kt / self.z) as u32;
        let long_blocks = self.kt % self.z;
        let mut lap = (self.z - long_blocks) * u64::from(packets_for(k)?);
        if long_blocks > 0 {
            lap += long_blocks * u64::from(packets_for(k + 1)?);
        }
        Ok(lap)
    }
}

/// An object that is not empty, and the limits on its blocks. `u64::MAX` stands for no limit.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub f: u64,
    pub al: u64,
    pub payload_size: u64,
    pub block_size: u64,
    pub sub_block_size: u64,
}

impl Limits {
    /// The object in symbols of at most `max_t` bytes, with as little padding as their number allows.
    pub fn shape(&self, max_t: u64, z: u64) -> Option<Shape> {
        let max_t = max_t / self.al * self.al;
        let kt = (max_t > 0).then(|| self.f.div_ceil(max_t))?;
        Some(Shape { t: self.f.div_ceil(kt).next_multiple_of(self.al), kt, z })
    }

    /// The most bytes that a symbol can have in a block of K symbols.
    fn max_t_for(&self, k: u64) -> u64 {
        let longest_sub_symbol = self.sub_block_size / k / self.al * self.al;
        (self.block_size / k).min(longest_sub_symbol.saturating_mul(MAX_SUB_BLOCKS))
    }

    /// The shape with the largest symbols that a packet can hold G of, in the fewest blocks that
    /// those or any smaller symbols could do with. It may be over the limits.
    pub fn first_shape(&self, g: u32) -> Option<Shape> {
        let max_t = (self.payload_size / u64::from(g)).min(MAX_SYMBOL_SIZE as u64);
        let shape = self.shape(max_t.min(self.max_t_for(1)), 1)?;
        let max_k = (self.sub_block_size / self.al).min(MAX_SOURCE_SYMBOLS as u64);
        let z = shape.kt.div_ceil(max_k).max(self.f.div_ceil(self.max_t_for(1)));
        Some(Shape { z, ..shape })
    }

    /// The shape of Z blocks that is within the limits and has the largest T up to `max_t`.
    pub fn fit(&self, mut max_t: u64, z: u64) -> Option<Shape> {
        loop {
            let shape = self.shape(max_t, z)?;
            let k = shape.longest_block();
            if k > MAX_SOURCE_SYMBOLS as u64 {
                return None;
            }
            // Smaller symbols make K no smaller, so no T above this can fit.
            max_t = self.max_t_for(k);
            if shape.t <= max_t {
                return Some(shape);
            }
        }
    }

    /// Whether any OTI is within the limits.
    pub fn can_be_met(&self) -> bool {
        let first = self.first_shape(1);
        first.is_some_and(|shape| self.fit(shape.t, shape.kt.min(MAX_BLOCKS)).is_some())
    }

    /// The largest T that gives each of Z blocks repair symbols.
    pub fn max_coded_t(&self, z: u64) -> u64 {
        (self.f - 1) / (MIN_SOURCE_SYMBOLS as u64 * z - 1)
    }

    /// The OTI of a shape that fits, with the fewest sub-blocks.
    pub fn oti(&self, shape: &Shape) -> Oti {
        let units_in_sub_symbol = self.sub_block_size / shape.longest_block() / self.al;
        Oti {
            transfer_length: self.f,
            symbol_size: shape.t as u16,
            source_blocks: shape.z as u16,
            sub_blocks: (shape.t / self.al).div_ceil(units_in_sub_symbol) as u8,
            alignment: self.al as u8,
        }
    }
}
