//! The numbers that follow from K.

use super::systematic_indices::SYSTEMATIC_INDICES;
use super::{MIN_SOURCE_SYMBOLS, Q};

/// The code for one K.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Params {
    /// Source symbols.
    pub k: usize,
    /// LDPC symbols.
    pub s: usize,
    /// Half symbols.
    pub h: usize,
    /// Intermediate symbols: the columns of the matrix A.
    pub l: usize,
    /// L', the smallest prime that is at least L.
    pub(super) l_prime: u32,
    /// A of section 5.4.4.4.
    pub(super) seed_step: u32,
    /// B of section 5.4.4.4.
    pub(super) seed_start: u32,
}

impl Params {
    /// `k` must be in 4..=8192.
    pub fn new(k: usize) -> Self {
        // Section 5.4.2.3.
        let x = first_from((2 * k).isqrt(), |x| x * (x - 1) >= 2 * k);
        let s = first_from(k.div_ceil(100) + x, is_prime);
        let h = first_from(1, |h| choose(h, h.div_ceil(2)) >= k + s);
        let l = k + s + h;
        // Section 5.4.4.4.
        let j = u32::from(SYSTEMATIC_INDICES[k - MIN_SOURCE_SYMBOLS]);
        Self {
            k,
            s,
            h,
            l,
            l_prime: first_from(l, is_prime) as u32,
            seed_step: (53591 + j * 997) % Q,
            seed_start: 10267 * (j + 1) % Q,
        }
    }
}

fn first_from(mut n: usize, is_wanted: impl Fn(usize) -> bool) -> usize {
    while !is_wanted(n) {
        n += 1;
    }
    n
}

fn is_prime(n: usize) -> bool {
    (2..=n.isqrt()).all(|divisor| n % divisor != 0)
}

fn choose(n: usize, k: usize) -> usize {
    (0..k).fold(1, |product, i| product * (n - i) / (i + 1))
}
