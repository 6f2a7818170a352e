//! The weak sets that `search.rs` cannot afford to look for: three or more symbols in several packets.
//!
//! They are rare, so `listed_sets.rs` lists them, and `listing.rs` says how they were found.

use super::listed_sets::LISTED_SETS;
use super::packets::ROWS;
use crate::protection::power;

/// The repair symbols that a listed set is followed through.
pub(super) const LISTED_ROWS: u32 = 2 * ROWS;

/// K, G, the source packets that a set lies in, and its changed rows: bit i is set if the repair
/// symbol with ESI K + i changes with the set.
pub type ListedSet = (u16, u8, u8, u128);

/// The listed sets of a block of K symbols in packets of G.
pub fn listed_sets(k: u32, g: u32) -> &'static [ListedSet] {
    let block_of = |&(k, g, ..): &ListedSet| (u32::from(k), u32::from(g));
    let start = LISTED_SETS.partition_point(|set| block_of(set) < (k, g));
    let len = LISTED_SETS[start..].iter().take_while(|set| block_of(set) == (k, g)).count();
    &LISTED_SETS[start..][..len]
}

/// The chance of losing one of these sets, if `repair_symbols` repair symbols are sent.
pub fn listed_failure(sets: &[ListedSet], loss: f64, repair_symbols: u32) -> f64 {
    sets.iter().map(|set| power(loss, changed_packets(set, repair_symbols))).sum()
}

/// The source and repair packets that change with a set. Every packet past the listed rows is taken
/// to change.
pub(super) fn changed_packets(set: &ListedSet, repair_symbols: u32) -> u32 {
    let &(_, g, source_packets, rows) = set;
    let listed_rows = repair_symbols.min(LISTED_ROWS);
    let later_packets = (repair_symbols - listed_rows) / u32::from(g);
    u32::from(source_packets) + packets_having(rows, g.into(), listed_rows) + later_packets
}

/// The number of packets that have any of `symbols`, among the first `sent` symbols.
pub(super) fn packets_having(mut symbols: u128, g: u32, sent: u32) -> u32 {
    let mut packets = 0;
    let mut passed = 0;
    while symbols != 0 && passed + symbols.trailing_zeros() < sent {
        let to_next_packet = (symbols.trailing_zeros() + 1).next_multiple_of(g);
        symbols = symbols.checked_shr(to_next_packet).unwrap_or(0);
        passed += to_next_packet;
        packets += 1;
    }
    packets
}
