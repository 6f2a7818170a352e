//! Any bytes as an OTI, and any inputs to the derivation and the choice.

#![no_main]

use libfuzzer_sys::fuzz_target;
use raptor::{Chooser, Derivation, ObjectDecoder, ObjectEncoder, Oti};

/// F, W, P, Al, Kmin and Gmax.
type DerivationInputs = (u64, u64, usize, u8, u32, u32);
/// The loss, the target, and the limit on a block.
type ChoiceInputs = (f64, f64, Option<u64>);

fn check_choice(chooser: Chooser, f: u64, sbn: u16) {
    let Ok(chosen) = chooser.choose(f) else { return };
    let (oti, g) = (chosen.oti, chosen.symbols_per_packet);
    check_valid(oti, sbn);
    let (k, t) = (oti.block(0).unwrap().source_symbols as u64, u64::from(oti.symbol_size));
    assert!(u64::from(g) * t <= chooser.payload_size as u64 && g <= chooser.max_symbols_per_packet);
    assert!(chooser.max_block_size.is_none_or(|most| k * t <= most));
    let sub_blocks = u64::from(oti.sub_blocks);
    assert!(chooser.max_sub_block_size.is_none_or(|most| (k * t).div_ceil(sub_blocks) <= most));
    let mut encoder = ObjectEncoder::<&[u8]>::new_blockwise(&oti).unwrap();
    encoder.set_protection(g, chooser.loss, chooser.failure).unwrap();
}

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

fuzz_target!(|input: (u16, DerivationInputs, ChoiceInputs, &[u8])| {
    let (sbn, (f, w, p, al, k_min, g_max), (loss, failure, max_block_size), bytes) = input;
    if let Ok(oti) = Oti::from_bytes(bytes) {
        check_valid(oti, sbn);
    }
    let mut chooser = Chooser::new(p, loss, failure);
    chooser.max_block_size = max_block_size;
    chooser.max_sub_block_size = (w > 0).then_some(w);
    chooser.max_symbols_per_packet = g_max;
    check_choice(chooser, f, sbn);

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
