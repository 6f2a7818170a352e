//! The product's operations in plain code, so that tests and fuzzers run it on any CPU.

use core::array;

use super::multiply::{Multiplication, TileVector};
use crate::kernel::LINE_BYTES;

#[derive(Clone, Copy)]
struct Plain([u8; LINE_BYTES]);

impl TileVector for Plain {
    unsafe fn splat(word: u64) -> Self {
        // The words that are passed are constants, or were read from a line's bytes.
        Self(array::from_fn(|index| word.to_ne_bytes()[index % 8]))
    }

    fn add_both(self, first: Self, second: Self) -> Self {
        Self(array::from_fn(|index| self.0[index] ^ first.0[index] ^ second.0[index]))
    }

    fn interleave(self, other: Self) -> [Self; 2] {
        let half = |first: usize| {
            let byte = |index: usize| {
                let source = if index % 2 == 0 { &self } else { &other };
                source.0[index / 16 * 16 + first + index % 16 / 2]
            };
            Self(array::from_fn(byte))
        };
        [half(0), half(8)]
    }

    fn affine(self, matrices: Self) -> Self {
        let mut product = [0; LINE_BYTES];
        for bit in 0..8 {
            let rows: [u8; LINE_BYTES] =
                array::from_fn(|index| matrices.0[index / 8 * 8 + 7 - bit]);
            for ((result, byte), row) in product.iter_mut().zip(self.0).zip(rows) {
                *result |= ((byte & row).count_ones() as u8 & 1) << bit;
            }
        }
        Self(product)
    }
}

// Out of line, so that scripts/fuzz finds it among the functions that were reached.
#[inline(never)]
pub(super) fn run(multiplication: Multiplication) {
    // SAFETY: `Plain` needs no instruction set.
    unsafe { multiplication.run::<Plain>() }
}

#[cfg(test)]
mod tests {
    use std::mem::transmute_copy;

    use testkit::random::pattern;
    use testkit::vectors;

    use super::*;

    /// # Safety
    /// The CPU must have `V`'s instruction set.
    unsafe fn check_known_answers<V: TileVector>() {
        for line in vectors::lines(vectors::GFNI, 4) {
            let [a, b] = vectors::numbers(&line).map(|seed: usize| {
                let bytes = <[u8; LINE_BYTES]>::try_from(pattern(seed as u64, LINE_BYTES)).unwrap();
                // SAFETY: any 64 bytes make a vector, and the caller vouches for the CPU.
                unsafe { transmute_copy::<_, V>(&bytes) }
            });
            let [lower, upper] = a.interleave(b);
            // SAFETY: a vector is 64 bytes.
            let bytes = |vector| unsafe { transmute_copy::<V, [u8; LINE_BYTES]>(&vector) };
            let results = [a.affine(b), lower, upper].map(|vector| vectors::hex(&bytes(vector)));
            assert_eq!(results, line[2..]);
        }
    }

    #[test]
    fn the_operations_match_the_known_answers() {
        // SAFETY: `Plain` needs no instruction set.
        unsafe { check_known_answers::<Plain>() };
        #[cfg(avx512_kernel)]
        if super::super::gfni::is_supported() {
            // SAFETY: the CPU has it.
            unsafe { check_known_answers::<super::super::gfni::Gfni>() };
        }
    }
}
