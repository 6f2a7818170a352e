//! The LDPC and Half relations among the intermediate symbols (section 5.4.2.3).

use super::Params;

/// m[·, H'] for H' = 3..=8: the Gray codes with exactly H' bits set, as many as any K needs.
static HALF_MASKS: [&[u16]; 6] = [
    &gray_codes::<20>(3),
    &gray_codes::<70>(4),
    &gray_codes::<252>(5),
    &gray_codes::<924>(6),
    &gray_codes::<3432>(7),
    &gray_codes::<8403>(8),
];

const fn gray_codes<const N: usize>(weight: u32) -> [u16; N] {
    let mut codes = [0; N];
    let (mut found, mut i) = (0, 0u16);
    while found < N {
        let code = i ^ (i >> 1);
        if code.count_ones() == weight {
            codes[found] = code;
            found += 1;
        }
        i += 1;
    }
    codes
}

impl Params {
    /// The columns that sum to zero in LDPC relation `row`, its own symbol C[K + row] included.
    ///
    /// Section 5.4.2.3 adds column i = q·S + b to rows b, b + a and b + 2a, with
    /// a = 1 + q % (S - 1). Read backwards, each run of S columns gives this row three.
    pub fn ldpc_row(&self, row: usize, mut emit: impl FnMut(u16)) {
        let (k, s) = (self.k, self.s);
        let mut a = 1;
        for run_start in (0..k).step_by(s) {
            let mut b = row;
            for _ in 0..3 {
                if run_start + b < k {
                    emit((run_start + b) as u16);
                }
                b = b.wrapping_sub(a).min(b + s - a);
            }
            a = if a == s - 1 { 1 } else { a + 1 };
        }
        emit((k + row) as u16);
    }

    /// For each of the first K + S columns, a bit for each Half symbol that sums it.
    pub fn half_masks(&self) -> &'static [u16] {
        &HALF_MASKS[self.h.div_ceil(2) - 3][..self.k + self.s]
    }
}
