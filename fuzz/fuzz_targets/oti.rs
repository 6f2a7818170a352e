//! Any bytes as an OTI, and any inputs to the derivation.

#![no_main]

use libfuzzer_sys::fuzz_target;
use raptor::{Derivation, ObjectDecoder, Oti};

/// F, W, P, Al, Kmin and Gmax.
type DerivationInputs = (u64, u64, usize, u8, u32, u32);

fn check_valid(oti: Oti, sbn: u16) {
    assert_eq!(Oti::from_bytes(&oti.to_bytes().unwrap()), Ok(oti));
    assert!(ObjectDecoder::new(&oti).unwrap().memory_used() < 20_000);
    if let Ok(block) = oti.block(sbn.into()) {
        let next = oti.block(u32::from(sbn) + 1).map_or(oti.transfer_length, |next| next.offset);
        assert_eq!(block.offset + block.len as u64, next);
        assert_eq!(block.len.div_ceil(oti.symbol_size.into()), block.source_symbols);
        assert!(block.source_symbols <= raptor::MAX_SOURCE_SYMBOLS);
    }
}

fuzz_target!(|input: (u16, DerivationInputs, &[u8])| {
    let (sbn, (f, w, p, al, k_min, g_max), bytes) = input;
    if let Ok(oti) = Oti::from_bytes(bytes) {
        check_valid(oti, sbn);
    }
    let mut derivation = Derivation::new(w, p);
    derivation.alignment = al;
    derivation.min_source_symbols = k_min;
    derivation.max_symbols_per_packet = g_max;
    if let Ok(derived) = derivation.derive(f) {
        check_valid(derived.oti, sbn);
        let payload = u64::from(derived.symbols_per_packet) * u64::from(derived.oti.symbol_size);
        assert!((1..=p as u64).contains(&payload));
    }
});
