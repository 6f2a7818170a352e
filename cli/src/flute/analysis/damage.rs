//! Finding the one packet that contradicts the others of its block.
//!
//! Each symbol beyond those that decode a block is a *check*: it must equal the sum of some of them.
//! Damage to a packet makes the checks that its symbols take part in fail, so the pattern of the
//! failures points to it. The code is linear, so a CRC can stand in for each symbol.

use std::collections::BTreeMap;

use raptor::{Decoder, Outcome};

use super::log::Seen;
use crate::flute::coding::{Block, Coding};

/// The most checks of each kind, failed and passed, that are used. A set of checks is a `u128`.
const MAX_CHECKS_OF_A_KIND: usize = 64;
const DIGEST_LEN: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Symbol {
    /// The number of its packet in the capture.
    packet: u64,
    esi: u32,
    /// Its CRC, less that of as many zeros, which makes it linear.
    digest: u32,
}

/// A packet's symbols. One that is short counts as padded with zeros.
pub(super) fn digest(coding: &Coding, packet: &Seen, bytes: &[u8]) -> Vec<Symbol> {
    let zeros = vec![0; coding.symbol_size().into()];
    let of_zeros = crc32fast::hash(&zeros);
    let symbols = (u32::from(packet.id.esi)..=raptor::MAX_ESI).zip(bytes.chunks(zeros.len()));
    let digest = |(esi, symbol): (u32, &[u8])| {
        let mut crc = crc32fast::Hasher::new();
        crc.update(symbol);
        crc.update(&zeros[symbol.len()..]);
        Symbol { packet: packet.number, esi, digest: crc.finalize() ^ of_zeros }
    };
    symbols.map(digest).collect()
}

/// `None` if the symbols agree, or are too few to tell. Otherwise the packets, any one of which
/// would explain the contradiction.
pub(super) fn suspects(coding: &Coding, block: &Block, symbols: &[Symbol]) -> Option<Vec<u64>> {
    let k = block.k as usize;
    if matches!(coding, Coding::NoCode { .. }) || k < raptor::MIN_SOURCE_SYMBOLS {
        return odd_copies(symbols);
    }
    let digests = symbols.iter().map(|symbol| symbol.digest.to_be_bytes().to_vec());
    let (used, residues) = residues(k, symbols, digests.collect())?;
    let has_failed = |&index: &usize| residues[index] != [0; DIGEST_LEN];
    let (mut failed, mut passed): (Vec<usize>, Vec<usize>) =
        (0..symbols.len()).filter(|index| used.binary_search(index).is_err()).partition(has_failed);
    if !(0..symbols.len()).any(|index| has_failed(&index)) {
        return None;
    }
    // The symbols that decoding took may hold some checks too.
    let room = MAX_CHECKS_OF_A_KIND.saturating_sub((used.len() - k) / 2).max(1);
    failed.truncate(room);
    passed.truncate(room);
    let chosen: Vec<Symbol> = [used, failed, passed].concat().iter().map(|&i| symbols[i]).collect();
    Some(locate(k, &chosen).unwrap_or_default())
}

/// Decodes a block from `values` in place of the symbols' own bytes. Gives the indexes of the symbols
/// that this took, and what each value differs by from the one that the block gives for its ESI.
fn residues(
    k: usize,
    symbols: &[Symbol],
    mut values: Vec<Vec<u8>>,
) -> Option<(Vec<usize>, Vec<Vec<u8>>)> {
    let t = values.first()?.len();
    let mut decoder = Decoder::new(k * t, t).ok()?;
    let mut used = Vec::new();
    for (index, (symbol, value)) in symbols.iter().zip(&values).enumerate() {
        if decoder.add_symbol(symbol.esi, value).ok()? == Outcome::Stored {
            used.push(index);
        }
        if decoder.decode().ok()? {
            break;
        }
    }
    let mut expected = vec![0; t];
    for (symbol, value) in symbols.iter().zip(&mut values) {
        decoder.block()?;
        decoder.get_symbol(symbol.esi, &mut expected).ok()?;
        value.iter_mut().zip(&expected).for_each(|(byte, expected)| *byte ^= expected);
    }
    Some((used, values))
}

fn locate(k: usize, symbols: &[Symbol]) -> Option<Vec<u64>> {
    // Each symbol gets a bit of its own after its digest. Then a check's residue has the bits of the
    // symbols that take part in it.
    let labelled = symbols.iter().enumerate().map(|(index, symbol)| {
        let mut value = symbol.digest.to_be_bytes().to_vec();
        value.resize(DIGEST_LEN + symbols.len().div_ceil(8), 0);
        value[DIGEST_LEN + index / 8] = 1 << (index % 8);
        value
    });
    let (_, mut checks) = residues(k, symbols, labelled.collect())?;
    checks.retain(|residue| residue.iter().any(|&byte| byte != 0));
    checks.truncate(u128::BITS as usize);
    let checks_with_bit = |bit: usize| {
        let has_bit = checks.iter().map(|residue| u128::from(residue[bit / 8] >> (bit % 8) & 1));
        has_bit.fold(0, |set, has_bit| set << 1 | has_bit)
    };

    let failures: Vec<u128> = (0..8 * DIGEST_LEN).map(checks_with_bit).collect();
    let mut by_packet = BTreeMap::<u64, Vec<u128>>::new();
    for (index, symbol) in symbols.iter().enumerate() {
        by_packet.entry(symbol.packet).or_default().push(checks_with_bit(8 * DIGEST_LEN + index));
    }
    by_packet.retain(|_, parts| are_sums_of(&failures, parts));
    Some(by_packet.into_keys().collect())
}

/// Whether each of `sets` is the XOR of some of `parts`.
fn are_sums_of(sets: &[u128], parts: &[u128]) -> bool {
    // No member of the basis has the highest bit of an earlier one.
    let reduce =
        |basis: &[u128], set: u128| basis.iter().fold(set, |set, part| set.min(set ^ part));
    let mut basis = Vec::new();
    for &part in parts {
        basis.extend(Some(reduce(&basis, part)).filter(|&rest| rest != 0));
    }
    sets.iter().all(|&set| reduce(&basis, set) == 0)
}

/// Without a code, only copies check each other. The suspects are the copies of the first symbol that
/// has different ones, which no other copy agrees with.
fn odd_copies(symbols: &[Symbol]) -> Option<Vec<u64>> {
    let mut copies = BTreeMap::<u32, BTreeMap<u32, Vec<u64>>>::new();
    for symbol in symbols {
        copies.entry(symbol.esi).or_default().entry(symbol.digest).or_default().push(symbol.packet);
    }
    let versions = copies.into_values().find(|versions| versions.len() > 1)?;
    Some(versions.into_values().filter(|packets| packets.len() == 1).flatten().collect())
}
