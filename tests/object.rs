//! Object delivery: the OTI, its derivation, partitioning and packets.

mod support;

use proptest::prelude::*;
use raptor::{Derivation, Error, ObjectDecoder, ObjectEncoder, Oti, Outcome, PayloadId};
use support::{any_oti, blocks, carriers, oti, packet};
use testkit::random::{Random, pattern, seeded};
use testkit::vectors;

/// Sends shuffled packets of `g` symbols, without their padding, until the object is complete.
fn round_trip(oti: &Oti, g: u32, loss_percent: usize, random: &mut Random) {
    let object = pattern(oti.transfer_length, oti.transfer_length as usize);
    let (encoder, carriers) = (ObjectEncoder::new(oti, &object).unwrap(), carriers(oti));
    let mut packets = Vec::new();
    for (sbn, k) in blocks(oti) {
        // With any loss at all, the first packet is among it.
        let mut arrives =
            |esi| k < 4 || loss_percent == 0 || (esi > 0 && !random.chance(loss_percent));
        for esi in (0..k).step_by(g as usize).filter(|&esi| arrives(esi)) {
            let last = (esi + g).min(k) - 1;
            let mut packet = packet(&encoder, sbn, esi, last + 1 - esi);
            let carried = carriers.iter().filter(|&&carrier| carrier == (sbn, last)).count();
            packet.truncate(packet.len() - usize::from(oti.symbol_size) + carried);
            packets.push(packet);
        }
        let repair = (k..2 * k + 40 + g).step_by(g as usize).filter(|_| k >= 4);
        packets.extend(repair.map(|esi| packet(&encoder, sbn, esi, g)));
    }
    random.shuffle(&mut packets);

    let (mut buffer, mut copy) = (vec![0xAA; object.len()], vec![0xAA; object.len()]);
    let mut decoder = ObjectDecoder::new(oti).unwrap();
    let is_in_place = random.chance(50);
    if is_in_place {
        decoder.set_buffer(&mut buffer).unwrap();
    }
    let mut complete = blocks(oti).filter(|&(_, k)| k == 0).count() as u32;
    for packet in &packets {
        let outcome = decoder.add_packet(packet).unwrap();
        let is_news = matches!(outcome, Outcome::BlockComplete | Outcome::ObjectComplete);
        complete += u32::from(is_news);
        let is_done = complete == oti.source_blocks.into();
        assert_eq!(outcome == Outcome::ObjectComplete, is_news && is_done);
        assert_eq!((decoder.complete_blocks(), decoder.decode()), (complete, Ok(is_done)));
    }
    assert!(decoder.try_decode(&mut copy).unwrap() && copy == object, "{oti:?}");
    assert!(!is_in_place || buffer == object);
}

#[test]
fn otis_and_symbols_match_the_known_answers() {
    for line in vectors::lines(vectors::OBJECTS, 18) {
        let [f, t, z, n, al] = vectors::numbers(&line);
        let [sbn, k] = vectors::numbers(&line[6..]).map(|number| number as u32);
        let oti = oti(f, t, z, n, al);
        assert_eq!(vectors::hex(&oti.to_bytes().unwrap()), line[5]);
        assert_eq!(Oti::from_bytes(&oti.to_bytes().unwrap()), Ok(oti));
        assert_eq!(oti.block(sbn).unwrap().source_symbols, k as usize);
        let encoder = ObjectEncoder::new(&oti, pattern(f as u64, f)).unwrap();
        assert_eq!(vectors::digest(&packet(&encoder, sbn, 0, k)[4..]), line[8]);
        assert_eq!(vectors::digest(&packet(&encoder, sbn, k, 8)[4..]), line[9]);
    }
}

#[test]
fn derivations_match_the_known_answers() {
    for line in vectors::lines(vectors::DERIVATION, 8) {
        let [f, w, p, expected @ ..]: [u64; 8] = std::array::from_fn(|i| line[i].parse().unwrap());
        let derived = Derivation::new(w, p as usize).derive(f).unwrap();
        let (g, t) = (derived.symbols_per_packet.into(), derived.oti.symbol_size.into());
        let (z, n) = (derived.oti.source_blocks.into(), derived.oti.sub_blocks.into());
        assert_eq!([g, t, f.div_ceil(t), z, n], expected);
    }
}

#[test]
fn every_small_object_derives_and_round_trips() {
    let random = &mut Random(1);
    for f in 0..=5000 {
        let derived = Derivation::new(1 << 18, 1436).derive(f).unwrap();
        assert!(f < 4 || blocks(&derived.oti).all(|(_, k)| k >= 4));
        round_trip(&derived.oti, derived.symbols_per_packet, 20, random);
    }
}

#[test]
fn the_derivation_departs_from_the_formula_only_as_documented() {
    let derive = |f, w, p| {
        Derivation::new(w, p).derive(f).map(|derived| {
            let Oti { symbol_size, source_blocks, sub_blocks, alignment, .. } = derived.oti;
            (derived.symbols_per_packet, symbol_size, source_blocks, sub_blocks, alignment)
        })
    };
    assert_eq!(derive(1000, 4096, 0), Err(Error::PayloadSize(0)));
    assert_eq!(derive(1000, 4096, 3), Err(Error::PayloadSize(3)));
    assert_eq!(derive(1000, 4096, 4), Ok((1, 4, 1, 1, 4)));
    assert_eq!(derive(1000, 4096, 32), Ok((8, 4, 1, 1, 4)));
    assert_eq!(derive(0, 4096, 1436), Ok((1, 1436, 0, 1, 4)));
    assert_eq!(derive(12, 4096, 1436), Ok((10, 3, 1, 1, 1)));
    assert_eq!(derive(13, 4096, 1436), Ok((10, 4, 1, 1, 4)));
    assert_eq!(derive(10 << 20, 1, 1436), Ok((1, 1436, 1, 255, 4)));
    assert_eq!(derive(1 << 32, u64::MAX, 1 << 20), Ok((1, 65532, 9, 1, 4)));
    assert_eq!(derive(4 * 8192 * 65535, u64::MAX, 4), Ok((1, 4, 65535, 1, 4)));
    assert_eq!(derive(4 * 8192 * 65535 + 1, u64::MAX, 4), Err(Error::NoOtiFits));
    assert_eq!(derive(1 << 45, 4096, 1436), Err(Error::TransferLength(1 << 45)));
    assert_eq!(derive(1000, 0, 1436), Err(Error::DerivationTarget));
}

fn any_magnitude() -> impl Strategy<Value = u64> {
    (any::<u64>(), 0..64u32).prop_map(|(bits, shift)| bits >> shift)
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn random_objects_round_trip(oti in any_oti(), g in 1..12u32, loss in 0..60usize, seed: u64) {
        round_trip(&oti, g, loss, &mut Random(seed));
    }

    #[test]
    fn whatever_is_derived_is_valid_and_fits_the_packet(
        f in any_magnitude(), w in any_magnitude(), p in any_magnitude(),
        al: u8, k_min in any_magnitude(), g_max in any_magnitude(),
    ) {
        let mut derivation = Derivation::new(w, p as usize);
        derivation.alignment = al;
        derivation.min_source_symbols = k_min as u32;
        derivation.max_symbols_per_packet = g_max as u32;
        if let Ok(derived) = derivation.derive(f) {
            prop_assert_eq!(derived.oti.validate(), Ok(()));
            let payload = u64::from(derived.symbols_per_packet) * u64::from(derived.oti.symbol_size);
            prop_assert!((1..=p).contains(&payload));
            prop_assert!(f < 4 || blocks(&derived.oti).all(|(_, k)| k >= 4));
        }
    }
}

#[test]
fn each_fault_of_an_oti_has_its_own_error() {
    for (oti, error) in [
        (Oti { transfer_length: 1 << 45, ..oti(0, 4, 1, 1, 4) }, Error::TransferLength(1 << 45)),
        (oti(100, 0, 1, 1, 4), Error::SymbolSize(0)),
        (oti(100, 8, 1, 1, 0), Error::Alignment),
        (oti(100, 10, 1, 1, 4), Error::UnalignedSymbolSize),
        (oti(100, 8, 1, 0, 4), Error::SubBlocks(0)),
        (oti(100, 8, 1, 3, 4), Error::SubBlocks(3)),
        (oti(100, 8, 0, 1, 4), Error::SourceBlocks),
        (oti(2 * 8192 * 8 + 1, 8, 2, 1, 4), Error::BlockTooLarge(8193)),
    ] {
        assert_eq!(oti.to_bytes(), Err(error));
        assert_eq!(ObjectDecoder::new(&oti).unwrap_err(), error);
        assert_eq!(ObjectEncoder::new(&oti, []).unwrap_err(), error);
    }
}

#[test]
fn wire_formats_are_the_rfc_s() {
    let oti = oti(0x0102_0304, 0x0504, 0x0607, 8, 4);
    assert_eq!(Oti::from_bytes(&[0, 0, 1, 2, 3, 4, 0xFF, 0xFF, 5, 4, 6, 7, 8, 4]), Ok(oti));
    assert_eq!(oti.to_scheme_specific(), Ok([6, 7, 8, 4]));
    assert_eq!(Oti::from_scheme_specific(0x0102_0304, 0x0504, &[6, 7, 8, 4]), Ok(oti));
    assert_eq!(Oti::from_bytes(&[0; 15]), Err(Error::OtiLength(15)));
    let id = PayloadId { sbn: 0x0102, esi: 0x0304 };
    assert_eq!(PayloadId::split(&[1, 2, 3, 4, 5]), Ok((id, &[5][..])));
    assert_eq!(id.to_bytes(), [1, 2, 3, 4]);
}

#[test]
fn tiny_objects_travel_as_source_symbols() {
    for z in [0, 1] {
        assert_eq!(ObjectDecoder::new(&oti(0, 4, z, 1, 4)).unwrap().try_decode(&mut []), Ok(true));
    }
    let oti = oti(10, 4, 1, 1, 4);
    let encoder = ObjectEncoder::new(&oti, b"ten bytes!").unwrap();
    assert_eq!(encoder.get_packet(0, 3, 1, &mut [0; 8]), Err(Error::NoRepairSymbols));
    let mut decoder = ObjectDecoder::new(&oti).unwrap();
    assert_eq!(decoder.add_symbols(0, 3, &[0; 4]), Err(Error::NoRepairSymbols));
    assert_eq!(decoder.add_symbols(0, 1, b"bytes!"), Ok(Outcome::Stored));
    assert_eq!(decoder.add_symbols(0, 0, b"ten "), Ok(Outcome::ObjectComplete));
}

#[test]
fn a_bad_packet_is_refused_whole() {
    let (oti, object) = (oti(157, 8, 2, 1, 4), pattern(2, 157));
    let encoder = ObjectEncoder::new(&oti, &object).unwrap();
    let mut decoder = ObjectDecoder::new(&oti).unwrap();
    assert_eq!(decoder.add_packet(&[0; 3]), Err(Error::PacketTooShort(3)));
    for (sbn, esi, len, error) in [
        (2, 0, 8, Error::Sbn(2)),
        (65536, 0, 8, Error::Sbn(65536)),
        (0, 0, 0, Error::NoSymbols),
        (0, 10, 15, Error::SymbolLength(15)),
        (0, 8, 13, Error::SymbolLength(13)),
        (1, 8, 12, Error::SymbolLength(12)),
        (0, 9, 16, Error::MixedPacket),
        (0, 65535, 16, Error::Esi(65536)),
    ] {
        assert_eq!(decoder.add_symbols(sbn, esi, &vec![0xFF; len]), Err(error));
    }
    assert_eq!(encoder.get_packet(0, 9, 2, &mut [0; 20]), Err(Error::MixedPacket));
    assert_eq!(decoder.memory_used(), ObjectDecoder::new(&oti).unwrap().memory_used());

    let mut add = |sbn, esi, count| decoder.add_packet(&packet(&encoder, sbn, esi, count)).unwrap();
    assert_eq!(
        [add(0, 2, 3), add(0, 3, 2), add(0, 4, 2)],
        [Outcome::Stored, Outcome::Duplicate, Outcome::Stored]
    );
    assert_eq!([add(0, 10, 30), add(0, 0, 1)], [Outcome::BlockComplete, Outcome::Unneeded]);
    assert_eq!(add(1, 10, 30), Outcome::ObjectComplete);
    let mut copy = [0; 157];
    assert!(decoder.try_decode(&mut copy).unwrap() && copy[..] == object);
}

#[test]
fn threads_share_one_encoder() {
    fn can_cross_threads<T: Send + Sync>() {}
    can_cross_threads::<(raptor::Encoder, raptor::Decoder, ObjectDecoder)>();

    let (oti, object) = (oti(40_000, 40, 4, 3, 4), pattern(3, 40_000));
    let shared = ObjectEncoder::new(&oti, &object).unwrap();
    let work = |encoder: &ObjectEncoder<_>| -> Vec<_> {
        let fetch = |i: u32| {
            if i % 1999 == 0 {
                encoder.release_block(i % 4).unwrap();
            }
            packet(encoder, i % 4, i, 1)
        };
        (0..8000).map(fetch).collect()
    };
    let expected = work(&ObjectEncoder::new(&oti, &object).unwrap());
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert!(work(&shared) == expected));
        }
    });
}

#[test]
fn a_buffer_that_is_taken_back_leaves_the_decoder_ready_for_another() {
    let (oti, object) = (oti(3000, 10, 3, 2, 1), pattern(1, 3000));
    let encoder = ObjectEncoder::new(&oti, &object).unwrap();
    let receive = |decoder: &mut ObjectDecoder, sbns: &[u32]| {
        for &sbn in sbns {
            decoder.add_packet(&packet(&encoder, sbn, 100, 120)).unwrap();
        }
    };
    let (mut first, mut second) = (vec![0; 3001], vec![0; 3000]);
    let mut decoder = ObjectDecoder::new(&oti).unwrap();
    assert_eq!(decoder.take_buffer(), None);
    decoder.set_buffer(&mut first).unwrap();
    receive(&mut decoder, &[0]);
    decoder.add_packet(&packet(&encoder, 1, 100, 99)).unwrap();
    decoder.release_block(2).unwrap();

    let taken = decoder.take_buffer().unwrap();
    assert!(taken.len() == 3000 && taken[..1000] == object[..1000]);
    taken.fill(0);
    assert_eq!((decoder.complete_blocks(), decoder.progress(1).unwrap().needed), (0, 100));
    decoder.set_buffer(&mut second).unwrap();
    receive(&mut decoder, &[2, 1, 0]);
    assert!(decoder.take_buffer().unwrap() == object && taken == [0; 3000]);
    receive(&mut decoder, &[0, 1, 2]);
    assert!(decoder.try_decode(taken).unwrap() && taken == object);
}

#[test]
fn decoders_that_share_a_buffer_cannot_reach_each_other_s_blocks() {
    let (oti, object) = (oti(3000, 10, 3, 2, 1), pattern(1, 3000));
    let encoder = ObjectEncoder::new(&oti, &object).unwrap();
    let (mut buffer, mut other, two) = (vec![0; 3000], vec![0; 3000], 2.try_into().unwrap());
    assert!(ObjectDecoder::sharing_buffer(&oti, &mut buffer[1..], two).is_err());
    let mut odd = ObjectDecoder::sharing_buffer(&oti, &mut buffer, two).unwrap().remove(1);
    assert_eq!(odd.take_buffer(), None);
    assert_eq!(odd.set_buffer(&mut other), Err(Error::AlreadyStarted));
    for sbn in [0, 2] {
        odd.restart_block(sbn).unwrap();
        assert_eq!(odd.add_packet(&packet(&encoder, sbn, 0, 100)), Ok(Outcome::Unneeded));
        assert_eq!(odd.resume_block(sbn, []), Ok(Outcome::Unneeded));
        assert_eq!(odd.read_block(sbn, &mut [0; 1000]), Err(Error::BlockUnavailable(sbn)));
    }
    odd.restart_block(1).unwrap();
    assert_eq!(odd.add_packet(&packet(&encoder, 1, 100, 120)), Ok(Outcome::BlockComplete));
    drop(odd);
    assert!(buffer == [&[0; 1000], &object[1000..2000], &[0; 1000]].concat());
}

#[test]
fn a_block_is_lent_only_while_it_is_complete() {
    let oti = Oti {
        transfer_length: 1990,
        symbol_size: 40,
        source_blocks: 2,
        sub_blocks: 3,
        alignment: 4,
    };
    let object = pattern(9, 1990);
    let encoder = ObjectEncoder::new(&oti, &object).unwrap();
    let mut decoder = ObjectDecoder::new(&oti).unwrap();
    for esi in 5.. {
        assert_eq!(decoder.block(1), None);
        if decoder.add_packet(&packet(&encoder, 1, esi, 1)) == Ok(Outcome::BlockComplete) {
            break;
        }
    }
    assert_eq!(decoder.block(1), Some(&object[1000..]));
    assert_eq!((decoder.block(0), decoder.block(2)), (None, None));
    decoder.release_block(1).unwrap();
    assert_eq!(decoder.block(1), None);
}
