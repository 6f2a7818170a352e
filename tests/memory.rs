//! How much memory the library takes, on honest input and on hostile input.
//!
//! The tests marked `ignore` need gigabytes or minutes: `scripts/test-large` runs them.

mod support;

use raptor::{
    Codec, Decoder, Derivation, Encoder, Error, ObjectDecoder, ObjectEncoder, Oti, Outcome,
};
use support::{blocks, oti, packet, symbol};
use testkit::allocator::{Counting, measure, so_far, uncounted};
use testkit::random::{Random, pattern};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const MIB: isize = 1 << 20;

/// Decodes in place at 10% loss with all blocks interleaved, and returns the heap's peak.
fn in_place_peak(oti: &Oti) -> isize {
    let object = pattern(1, oti.transfer_length as usize);
    let encoder = ObjectEncoder::new(oti, &object).unwrap();
    let (mut buffer, random) = (vec![0; object.len()], &mut Random(1));
    let mut packet = vec![0; 4 + usize::from(oti.symbol_size)];
    let usage = measure(|| {
        let mut decoder = ObjectDecoder::new(oti).unwrap();
        decoder.set_buffer(&mut buffer).unwrap();
        for esi in 0..10_000 {
            for (sbn, _) in blocks(oti).filter(|_| !random.chance(10)) {
                uncounted(|| encoder.get_packet(sbn, esi, 1, &mut packet)).unwrap();
                decoder.add_packet(&packet).unwrap();
            }
        }
    });
    assert!(buffer == object);
    println!("{oti:?}: peak of {} bytes", usage.peak);
    usage.peak
}

#[test]
fn a_10000_kb_object_decodes_in_place_in_2_mib() {
    let oti = Derivation::new(262_144, 512).derive(10_240_000).unwrap().oti;
    assert!(in_place_peak(&oti) <= 2 * MIB);
}

#[test]
#[ignore = "needs 7 GB"]
fn a_2_gib_object_decodes_in_place_in_32_mib() {
    let oti = Derivation::new(u64::MAX, 1400).derive(2 << 30).unwrap().oti;
    assert!(in_place_peak(&oti) <= 32 * MIB);
}

#[test]
#[ignore = "takes a minute"]
fn a_5_gib_object_goes_block_by_block_in_64_mib() {
    let oti = Derivation::new(u64::MAX, 1400).derive(5 << 30).unwrap().oti;
    // The test's own two buffers count too.
    let usage = measure(|| {
        let encoder = ObjectEncoder::new_blockwise(&oti).unwrap();
        let (mut decoder, random) = (ObjectDecoder::new(&oti).unwrap(), &mut Random(2));
        for (sbn, _) in blocks(&oti) {
            encoder.set_block(sbn, pattern(sbn.into(), oti.block(sbn).unwrap().len)).unwrap();
            let mut esis = (0..).filter(|_| !random.chance(10));
            while decoder.complete_blocks() == sbn {
                decoder.add_packet(&packet(&encoder, sbn, esis.next().unwrap(), 1)).unwrap();
            }
            let sent = encoder.release_block(sbn).unwrap().unwrap();
            let mut received = vec![0; sent.len()];
            assert!(decoder.read_block(sbn, &mut received).unwrap() && received == sent);
            decoder.release_block(sbn).unwrap();
        }
        assert_eq!(decoder.decode(), Ok(true));
    });
    println!("{oti:?}: peak of {} bytes", usage.peak);
    assert!(usage.peak <= 64 * MIB);
}

#[test]
fn a_stream_of_equal_blocks_allocates_nothing_once_warm() {
    for (k, lost) in [(20, 2), (1000, 10), (1000, 100), (1000, 500)] {
        let (t, random) = (320, &mut Random(3));
        let (block, mut out) = (pattern(3, k * t), vec![0; k * t]);
        let mut encoder = Encoder::new(&block, t).unwrap();
        let mut decoder = Decoder::new(block.len(), t).unwrap();
        let mut source: Vec<u32> = (0..k as u32).collect();
        let mut stream = |blocks| {
            for _ in 0..blocks {
                encoder.reset(&block, t, None).unwrap();
                decoder.reset(block.len(), t, None).unwrap();
                random.shuffle(&mut source);
                let mut esis = source[lost..].iter().copied().chain(k as u32..);
                while !decoder.try_decode(&mut out).unwrap() {
                    let (esi, mut symbol) = (esis.next().unwrap(), [0; 320]);
                    encoder.get_symbol(esi, &mut symbol).unwrap();
                    decoder.add_symbol(esi, &symbol).unwrap();
                }
                assert!(out == block);
            }
        };
        stream(20);
        assert_eq!(measure(|| stream(100)).allocations, 0, "K = {k}, {lost} lost");
    }
}

#[test]
fn a_cold_decoder_grows_in_few_steps() {
    let (k, t) = (8192, 64);
    for first in [0, k] {
        let usage = measure(|| {
            let mut decoder = Decoder::new(k as usize * t, t).unwrap();
            for esi in first..first + k / 2 {
                decoder.add_symbol(esi, &[0; 64]).unwrap();
            }
        });
        assert!(usage.allocations < 60, "from ESI {first}: {}", usage.allocations);
    }
}

#[test]
fn a_flood_of_useless_symbols_takes_no_memory() {
    let (k, t) = (8192, 1024);
    let mut block = vec![0; k * t];
    block[0] = 1;
    let encoder = Encoder::new(&block, t).unwrap();
    let useless: Vec<u32> = (1..65521).filter(|&esi| symbol(&encoder, esi)[0] == 0).collect();
    assert!(useless.len() > 30_000);
    // Backwards, the repair symbols take every gap before the source symbols come to claim them.
    for (is_backwards, is_polled) in [(false, false), (false, true), (true, false), (true, true)] {
        let usage = measure(|| {
            let mut decoder = Decoder::new(block.len(), t).unwrap();
            for i in 0..useless.len() {
                let esi = useless[if is_backwards { useless.len() - 1 - i } else { i }];
                decoder.add_symbol(esi, &[0; 1024]).unwrap();
                assert!(!is_polled || !decoder.decode().unwrap());
            }
            decoder.add_symbol(0, &block[..t]).unwrap();
            assert!(decoder.decode().unwrap() && decoder.block() == Some(&block));
            let blocks = if is_backwards { 2 } else { 1 };
            assert!(decoder.memory_used() < blocks * block.len() + (3 << 20));
        });
        assert!(usage.live < MIB, "only a kept plan may remain");
    }
}

#[test]
fn memory_follows_the_bytes_received() {
    let largest = Oti { transfer_length: 65535 * 8192 * 65535, ..oti(0, 65535, 65535, 1, 1) };
    let symbol = vec![0; 65535];
    let usage = measure(|| {
        let mut decoder = ObjectDecoder::new(&largest).unwrap();
        assert!(so_far().live < 20_000);
        for i in 0..1000 {
            assert_eq!(decoder.add_symbols(i * 65, i * 16, &symbol), Ok(Outcome::Stored));
        }
        assert_eq!(decoder.memory_used(), so_far().live as usize);
    });
    assert!(usage.peak < 1000 * (65535 + 2500) && usage.live == 0, "{usage:?}");

    let usage = measure(|| {
        let mut decoder = Decoder::new(8192 * 65535, 65535).unwrap();
        decoder.add_symbol(8191, &symbol).unwrap();
    });
    assert!(usage.peak < 70_000);
}

#[test]
fn at_the_limit_packets_are_refused_and_nothing_is_lost() {
    let (oti, object) = (oti(120_000, 100, 3, 2, 4), pattern(4, 120_000));
    let encoder = ObjectEncoder::new(&oti, &object).unwrap();
    let ids = (0..240)
        .filter(|pair| pair % 8 != 0)
        .flat_map(|pair| (0..3).map(move |sbn| (sbn, 2 * pair)));
    let packets: Vec<_> = ids.map(|(sbn, esi)| packet(&encoder, sbn, esi, 2)).collect();
    let mut copy = vec![0; object.len()];
    // K's plan is no decoder's own, and nor are the generator rows that this has it make.
    for esi in (400..700).step_by(64) {
        Codec::new(400, 1).unwrap().encode(&[[0]; 400], esi, &mut [[0]]).unwrap();
    }
    let (mut refusals, mut deferrals) = (0, 0);
    for limit in (0..400_000).step_by(499) {
        measure(|| {
            let mut decoder = ObjectDecoder::new(&oti).unwrap();
            let limit = limit + decoder.memory_used();
            decoder.set_memory_limit(limit);
            let mut retries = uncounted(|| Vec::with_capacity(packets.len()));
            for packet in &packets {
                match decoder.add_packet(packet) {
                    Err(Error::MemoryLimit) => refusals += 1,
                    Ok(Outcome::Deferred) => deferrals += 1,
                    outcome => {
                        outcome.unwrap();
                        continue;
                    }
                }
                retries.push(packet);
                assert_eq!(decoder.memory_used(), so_far().live as usize);
                assert!(decoder.memory_used() <= limit);
            }
            decoder.set_memory_limit(usize::MAX);
            retries.iter().for_each(|packet| _ = decoder.add_packet(packet).unwrap());
            assert!(decoder.try_decode(&mut copy).unwrap() && copy == object);
            assert_eq!(decoder.memory_used(), so_far().live as usize);
        });
    }
    assert!(refusals > 0 && deferrals > 0);
}

#[test]
fn the_largest_block_s_work_area_is_within_3_mb() {
    for (t, loss) in [(1280, 1), (1280, 10), (1280, 50), (1280, 100), (9000, 10), (64, 50)] {
        let (mut buffer, symbol, random) = (vec![0; 8192 * t], vec![0; t], &mut Random(7));
        drop(Encoder::new(&buffer[..8192], 1));
        let mut decoder = Decoder::new(buffer.len(), t).unwrap();
        decoder.set_buffer(&mut buffer).unwrap();
        for esi in (0..).filter(|&esi| esi >= 8192 || !random.chance(loss)).take(8192 + 25) {
            decoder.add_symbol(esi, &symbol).unwrap();
        }
        let usage = measure(|| assert_eq!(decoder.decode(), Ok(true)));
        assert!(usage.peak <= 3_000_000, "T = {t}, {loss}%: {usage:?}");
    }
}

#[test]
fn an_object_encoder_holds_half_a_block_in_order_and_solves_once_more_in_any_other() {
    let (oti, object) = (oti(2 * 8192 * 1280, 1280, 2, 1, 4), vec![0; 2 * 8192 * 1280]);
    drop(Encoder::new(&object[..8192], 1));
    let (encoder, mut packet, random) =
        (ObjectEncoder::new(&oti, &object).unwrap(), [0; 1284], &mut Random(8));
    let usage = measure(|| {
        for sbn in 0..2 {
            (0..8192 + 1229)
                .for_each(|esi| _ = encoder.get_packet(sbn, esi, 1, &mut packet).unwrap());
            encoder.release_block(sbn).unwrap();
        }
    });
    assert!(usage.peak <= 8192 * 1280 / 2, "{usage:?}");
    let mut ask = |count| {
        measure(|| {
            (0..count).for_each(|_| {
                _ = encoder
                    .get_packet(0, 8192 + random.below(50_000) as u32, 1, &mut packet)
                    .unwrap()
            })
        })
    };
    ask(3);
    assert_eq!(ask(5000).allocations, 0);
}

#[test]
fn a_small_block_of_an_object_holds_an_encoder_or_64_symbols() {
    let t = 1280;
    for k in [4, 10, 20, 64, 100] {
        let block = vec![0; k * t];
        drop(Encoder::new(&block, t));
        let encoder_bytes = measure(|| drop(Encoder::new(&block, t))).peak;
        for count in [1, 64, 65, 1000] {
            let encoder = ObjectEncoder::new(&oti(k * t, t, 1, 1, 4), &block).unwrap();
            let mut symbols = vec![0; count * t];
            let usage =
                measure(|| encoder.get_symbols(0, k as u32, count as u32, &mut symbols).unwrap());
            // What makes runs belongs to the object, and is not the block's.
            let held = -measure(|| encoder.set_block(0, &block).unwrap()).live;
            let most = encoder_bytes.max((k.max(64) * t) as isize) + 1000;
            assert!(0 < held && held <= most, "K = {k}, {count}: {held}, {usage:?}");
        }
    }
}

#[test]
fn an_encoder_takes_the_documented_multiple_of_its_block() {
    let sizes = [(10, 6.5), (1001, 1.8), (8191, 1.4)].into_iter();
    for (k, t, most) in sizes.flat_map(|(k, most)| [(k, 1280, most), (k, 256, 2.0 * most)]) {
        let block = vec![0; k * t];
        // K's kept plan has its own bound.
        drop(Encoder::new(&block, t));
        for count in [1, k / 8, k / 3, k] {
            let mut repair = vec![0; count * t];
            measure(|| {
                let mut encoder = Encoder::new(&block, t).unwrap();
                for expected in [0, count, count] {
                    encoder.get_symbols(k as u32, count as u32, &mut repair).unwrap();
                    let held = (so_far().live as f64 / t as f64 - expected as f64) / k as f64;
                    assert!(held <= most, "K = {k}, {count}: {held}");
                    encoder.reset(&block, t, None).unwrap();
                }
            });
        }
    }
}

#[test]
fn a_hostile_block_s_work_area_goes_when_another_block_takes_over() {
    let code = testkit::rfc5053::Code::new(7000);
    let heavy = (7000..).filter(|&esi| code.trip(esi).d >= 10);
    let mut decoder = ObjectDecoder::new(&oti(3 * 7000 * 8, 8, 3, 1, 4)).unwrap();
    heavy.take(7000).for_each(|esi| _ = decoder.add_symbols(1, esi, &[0; 8]).unwrap());
    assert!(decoder.progress(1).unwrap().needed > 0 && decoder.memory_used() > 5_000_000);
    assert!((700..).any(|esi| decoder.add_symbols(0, esi, &[0; 8]) == Ok(Outcome::BlockComplete)));
    (0..2).for_each(|sbn| decoder.release_block(sbn).unwrap());
    assert!(decoder.memory_used() < 3_000_000, "{}", decoder.memory_used());
}

#[test]
fn the_largest_block_decodes_in_place_within_5_mb_after_resets_and_with_the_check() {
    let random = &mut Random(9);
    let shapes = [(1280, 1), (64, 100), (1280, 10), (128, 3), (1280, 50), (512, 100)];
    drop(Encoder::new(&[0; 8192], 1));
    for surplus in [0, 20, 256] {
        let mut buffers = shapes.map(|(t, _)| vec![0; 8192 * t]);
        let usage = measure(|| {
            let mut decoder = Decoder::new(4, 1).unwrap();
            decoder.set_check(surplus).unwrap();
            for ((t, loss), buffer) in shapes.into_iter().zip(&mut buffers) {
                decoder.reset(8192 * t, t, None).unwrap();
                decoder.set_buffer(buffer).unwrap();
                for esi in (0..).filter(|&esi| esi >= 8192 || !random.chance(loss)).take(8500) {
                    decoder.add_symbol(esi, &[0; 1280][..t]).unwrap();
                }
                assert_eq!(decoder.decode(), Ok(true));
            }
        });
        assert!(usage.peak <= 5_000_000, "{surplus}: {usage:?}");
    }
}

#[test]
fn an_open_block_holds_at_most_twice_the_bytes_received() {
    for (k, t) in [(8192, 1280), (8192, 1), (1000, 9000), (300, 64)] {
        let mut decoder = ObjectDecoder::new(&oti(k * t, t, 1, 1, 1)).unwrap();
        let empty = decoder.memory_used();
        for count in 1..k / 16 {
            decoder.add_symbols(0, 40 * count as u32, &vec![0; t]).unwrap();
            assert!(
                decoder.memory_used() - empty <= count * (2 * t + 8) + 2500,
                "{k}, {t}: {count}"
            );
        }
    }
}

#[test]
fn one_high_esi_does_not_make_an_object_encoder_s_next_block_larger() {
    let block_len = 8192 * 1280;
    let object = vec![0; 2 * block_len];
    drop(Encoder::new(&object[..8192], 1));
    let encoder = ObjectEncoder::new(&oti(object.len(), 1280, 2, 1, 4), &object).unwrap();
    let mut packet = [0; 1284];
    measure(|| {
        encoder.get_packet(0, 60_000, 1, &mut packet).unwrap();
        encoder.release_block(0).unwrap();
        for esi in 8192..8192 + 1229 {
            encoder.get_packet(1, esi, 1, &mut packet).unwrap();
            assert!(so_far().live <= block_len as isize / 2, "{esi}: {:?}", so_far());
        }
    });
}

#[test]
fn a_flooded_block_keeps_to_its_bound_with_tiny_symbols_and_with_the_check() {
    for (k, t) in [(8192, 1), (1000, 4), (100, 1280), (4, 1280)] {
        let mut block = vec![0; k];
        block[0] = 1;
        let encoder = Encoder::new(&block, 1).unwrap();
        let useless: Vec<_> =
            (1..65521).rev().filter(|&esi| symbol(&encoder, esi) == [0]).collect();
        for surplus in [0, 256] {
            let mut decoder = ObjectDecoder::new(&oti(2 * k * t, t, 2, 1, 1)).unwrap();
            decoder.set_check(surplus as u32).unwrap();
            useless.iter().for_each(|&esi| _ = decoder.add_symbols(0, esi, &vec![0; t]).unwrap());
            // A refusal gives up the work area.
            decoder.set_memory_limit(0);
            assert_eq!(decoder.add_symbols(1, 0, &vec![0; t]), Err(Error::MemoryLimit));
            let most = (k * 31 / 10 + 100 + 2 * surplus) * (t + 4) + 2500;
            assert!(decoder.memory_used() <= most, "K = {k}, T = {t}, {surplus}");
        }
    }
}
