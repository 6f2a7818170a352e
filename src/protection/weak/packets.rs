//! How generator rows fall into repair packets.

use crate::storage::ones;

/// Generator rows are looked at this many at a time: a bit of a word for each.
pub(super) const ROWS: u32 = u64::BITS;

/// The packets of up to 64 rows. In a word, a packet is the bit of the last row that it has there.
#[derive(Clone, Copy)]
pub(super) struct Packets {
    /// G.
    pub symbols_per_packet: u32,
    /// The rows that are sent.
    pub sent: u64,
    /// All the packets, sent or not.
    ends: u64,
    /// Whether the last packet goes on in the next rows.
    is_last_open: bool,
}

impl Packets {
    /// The packets of the rows from `first_row`, of which there must be some below
    /// `repair_symbols`.
    pub fn new(first_row: u32, repair_symbols: u32, g: u32) -> Self {
        let first_end = g - 1 - first_row % g;
        let ends = (first_end..ROWS).step_by(g as usize).fold(0, |ends, row| ends | 1 << row);
        let last_row = 1 << (ROWS - 1);
        Self {
            symbols_per_packet: g,
            sent: u64::MAX >> ROWS.saturating_sub(repair_symbols - first_row),
            ends: ends | last_row,
            is_last_open: ends & last_row == 0,
        }
    }

    /// The packets that have any of these rows among those that are sent.
    #[inline]
    pub fn having(&self, rows: u64) -> u64 {
        let rows = rows & self.sent;
        let others = !self.ends;
        // Adding ones to a packet's other rows carries into its end exactly if any of them is set.
        (((rows & others) + others) | rows) & self.ends
    }

    /// The other packets that are sent.
    #[inline]
    pub fn without(&self, rows: u64) -> u64 {
        self.having(u64::MAX) ^ self.having(rows)
    }

    /// The rows of each packet that is sent.
    pub fn rows_of_each(&self) -> impl Iterator<Item = u64> {
        let mut rows_left = self.sent;
        ones([self.having(u64::MAX)].into_iter()).map(move |end| {
            let rows = rows_left & u64::MAX >> (ROWS - 1 - end as u32);
            rows_left ^= rows;
            rows
        })
    }

    #[inline]
    pub fn first(&self) -> u64 {
        self.ends & self.ends.wrapping_neg()
    }

    /// Whether one of these packets goes on in the next rows.
    #[inline]
    pub fn goes_on(&self, packets: u64) -> bool {
        self.is_last_open && packets >> (ROWS - 1) == 1
    }
}
