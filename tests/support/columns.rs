//! Which source symbols a block's first repair symbols sum, read from what an encoder gives.

use raptor::Encoder;

/// The repair symbols that a column follows.
pub const ROWS: usize = 128;

/// For each source symbol, which of the first repair symbols sum it.
pub fn columns(k: usize) -> Vec<u128> {
    // In a block whose symbol i has only bit i set, a repair symbol shows which it sums.
    let t = k.div_ceil(8);
    let (mut identity, mut rows) = (vec![0; k * t], vec![0; ROWS * t]);
    (0..k).for_each(|i| identity[i * t + i / 8] = 1 << (i % 8));
    Encoder::new(&identity, t).unwrap().get_symbols(k as u32, ROWS as u32, &mut rows).unwrap();
    let column = |i: usize| {
        rows.chunks(t).rfold(0, |bits, row| bits << 1 | u128::from(row[i / 8] >> (i % 8) & 1))
    };
    (0..k).map(column).collect()
}
