//! The known answers on every kernel and every route, and the work that decoding takes.

use proptest::prelude::*;
use testkit::allocator::{measure, measure_failing, so_far};
use testkit::random::{Random, pattern, seeded};
use testkit::vectors;

use super::*;
use crate::solver::{Demand, Router, Stage, kept_plan};
use crate::testing::{every_route, high_degree_esis, on_every_kernel, symbol, useless_esis};
use crate::{ObjectEncoder, Oti};

fn codec(k: usize, t: usize) -> (Vec<u8>, Encoder, Decoder<'static>) {
    let block = pattern(k as u64, k * t);
    let encoder = Encoder::new(&block, t).unwrap();
    (block, encoder, Decoder::new(k * t, t).unwrap())
}

/// Tells the next encoder for K what the last was asked for.
fn expect(k: usize, repair_symbols: usize, were_first: bool) {
    kept_plan(k).unwrap().encoder().unwrap().expect(Demand { repair_symbols, were_first });
}

fn feed(decoder: &mut Decoder, encoder: &Encoder, esis: impl IntoIterator<Item = u32>) {
    for esi in esis {
        decoder.add_symbol(esi, &symbol(encoder, esi)).unwrap();
    }
}

#[test]
fn repair_symbols_match_the_digest_for_every_k_on_every_kernel_in_every_stage() {
    for line in vectors::lines(vectors::BLOCK_DIGESTS, 8189) {
        let [k] = vectors::numbers(&line);
        let block = pattern(k as u64, 4 * k);
        on_every_kernel(|| {
            expect(k, 1, false);
            let encoder = Encoder::new(&block, 4).unwrap();
            for stage in [Stage::Early(0), Stage::Solved, Stage::Finished] {
                encoder.advance(stage).unwrap();
                let mut symbols = vec![0; 32 * 4];
                encoder.get_symbols(k as u32, 32, &mut symbols).unwrap();
                symbols
                    .extend([32768, 65520, 65521, 65535].iter().flat_map(|&x| symbol(&encoder, x)));
                assert_eq!(vectors::digest(&symbols), line[1], "K = {k}, {stage:?}");
            }
        });
    }
}

#[test]
fn whole_symbols_match_on_every_kernel() {
    on_every_kernel(|| {
        for line in vectors::lines(vectors::SYMBOLS, 64) {
            let [len, t, esi] = vectors::numbers(&line);
            let encoder = Encoder::new(&pattern(len as u64, len), t).unwrap();
            assert_eq!(vectors::hex(&symbol(&encoder, esi as u32)), line[3]);
        }
    });
}

#[test]
fn encoders_that_start_with_a_batch_match_the_digests_on_every_kernel() {
    for line in vectors::lines(vectors::BLOCK_DIGESTS, 8189).iter().step_by(67) {
        let [k] = vectors::numbers(line);
        let block = pattern(k as u64, 4 * k);
        on_every_kernel(|| {
            for count in [62, 70, k / 4, k] {
                expect(k, count, true);
                let encoder = Encoder::new(&block, 4).unwrap();
                let esis = (k as u32..k as u32 + 32).chain([32768, 65520, 65521, 65535]);
                let symbols: Vec<_> = esis.flat_map(|esi| symbol(&encoder, esi)).collect();
                assert_eq!(vectors::digest(&symbols), line[1], "K = {k}, {count} expected");
            }
        });
    }
}

#[test]
fn symbols_do_not_depend_on_what_the_last_block_was_asked_for() {
    // The largest block has narrowed strips.
    for (k, t) in [(128, 1280), (300, 130), (777, 700), (2777, 321)] {
        let (block, mut encoder, _) = codec(k, t);
        let other = pattern(1, k * t);
        let esis = || (0..k as u32).step_by(3).chain(k as u32..3 * k as u32);
        let expected: Vec<_> = esis().map(|esi| symbol(&encoder, esi)).collect();
        on_every_kernel(|| {
            for count in [1, 30, 63, 100, k / 4, k * 9 / 10, 2 * k] {
                for first_esi in [k as u32, 9000] {
                    encoder.reset(&other, t, None).unwrap();
                    encoder.get_symbols(first_esi, count as u32, &mut vec![0; count * t]).unwrap();
                    encoder.reset(&block, t, None).unwrap();
                    assert!(
                        esis().zip(&expected).all(|(esi, bytes)| symbol(&encoder, esi) == *bytes)
                    );
                }
            }
        });
    }
}

#[test]
fn a_batch_is_planned_once_and_no_encoder_waits_while_it_is_in_use() {
    let (block, mut encoder, _) = codec(1234, 100);
    let expected: Vec<_> = (1234..1400).map(|esi| symbol(&encoder, esi)).collect();
    let plan = kept_plan(1234).unwrap();
    let batch = || plan.batch(&(2000..2100), Router::default()).unwrap().unwrap();
    let _in_use = batch();
    assert_eq!(measure(|| drop(batch())).allocations, 0);

    encoder.reset(&block, 100, None).unwrap();
    let oti = Oti {
        transfer_length: 123_400,
        symbol_size: 100,
        source_blocks: 1,
        sub_blocks: 1,
        alignment: 4,
    };
    let (sender, mut packet) = (ObjectEncoder::new(&oti, &block).unwrap(), [0; 104]);
    for (esi, expected) in (1234..).zip(expected) {
        sender.get_packet(0, esi, 1, &mut packet).unwrap();
        assert!(symbol(&encoder, esi) == expected && packet[4..] == expected);
    }
}

#[test]
fn a_decoder_spends_nothing_on_a_guess_at_the_repair_symbols_wanted() {
    let used_after = |count| {
        let (_, encoder, mut decoder) = codec(1555, 512);
        feed(&mut decoder, &encoder, 0..1555);
        expect(1555, count, true);
        assert_eq!(decoder.get_symbol(1555, &mut [0; 512]), Ok(true));
        decoder.memory_used()
    };
    assert_eq!(used_after(1), used_after(1555));
}

#[test]
fn verdicts_match_on_every_kernel_and_route() {
    on_every_kernel(|| {
        for (router, (k, deficit, esis)) in
            every_route().flat_map(|router| vectors::rank_cases().map(move |case| (router, case)))
        {
            let (block, encoder, mut decoder) = codec(k, 300);
            decoder.receiver.router = router;
            feed(&mut decoder, &encoder, esis.iter().map(|&esi| esi.into()));
            assert_eq!(decoder.progress().unwrap().needed, deficit);
            assert_eq!(decoder.decode(), Ok(deficit == 0));
            assert!(decoder.block() == (deficit == 0).then_some(&block));
        }
    });
}

#[test]
fn every_allocation_can_fail_on_every_kernel_and_route() {
    let (block, encoder, _) = codec(90, 320);
    let symbols: Vec<_> = (20..140).map(|esi| (esi, symbol(&encoder, esi))).collect();
    let decode = |router: Router, surplus: u32| {
        let mut decoder =
            Decoder::new(block.len(), 320).or_else(|_| Decoder::new(block.len(), 320)).unwrap();
        decoder.receiver.router = router;
        decoder.set_check(surplus).unwrap();
        let mut retry = |call: &dyn Fn(&mut Decoder) -> Result<()>| {
            let used = decoder.memory_used();
            if let Err(error) = call(&mut decoder) {
                assert!(error == Error::OutOfMemory && decoder.memory_used() <= used);
                call(&mut decoder).unwrap();
            }
        };
        for (esi, symbol) in &symbols {
            retry(&|decoder| decoder.add_symbol(*esi, symbol).map(drop));
            retry(&|decoder| decoder.decode().map(drop));
        }
        assert!(decoder.block() == Some(&block));
    };
    on_every_kernel(|| {
        for (router, surplus) in every_route().flat_map(|router| [(router, 0), (router, 3)]) {
            let allocations = measure(|| decode(router, surplus)).allocations;
            for nth in 0..allocations {
                measure_failing(nth, || decode(router, surplus));
            }
        }
    });
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_route_recovers_the_block(k in prop_oneof![4..100usize, 4..700usize], t in 1..600usize, seed: u64, surplus in 0..2u32) {
        let block = pattern(seed, k * t - seed as usize % t);
        let encoder = Encoder::new(&block, t).unwrap();
        for router in every_route() {
            let random = &mut Random(seed);
            let (first_repair, spare) = ((k + [0, 1000][random.below(2)]) as u32, [0, 2 * k][random.below(2)]);
            let mut esis: Vec<u32> = (0..k as u32).chain(first_repair..first_repair + (50 + random.below(spare + 1)) as u32).collect();
            random.shuffle(&mut esis);
            let mut buffer = vec![0xAA; block.len()];
            let mut decoder = Decoder::new(block.len(), t).unwrap();
            decoder.receiver.router = router;
            decoder.set_check(surplus * 6).unwrap();
            if random.chance(50) {
                decoder.set_buffer(&mut buffer).unwrap();
            }
            for esis in esis.chunks(1 + random.below(40)) {
                feed(&mut decoder, &encoder, esis.iter().copied());
                if random.chance(50) {
                    decoder.progress().unwrap();
                } else {
                    decoder.decode().unwrap();
                }
            }
            assert!(decoder.decode().unwrap() && decoder.block() == Some(&block));
        }
    }
}

#[test]
fn nothing_is_solved_when_no_source_symbol_is_lost() {
    let (block, encoder, mut decoder) = codec(1000, 8);
    feed(&mut decoder, &encoder, (0..1020).rev());
    assert!(decoder.decode().unwrap() && decoder.block() == Some(&block));
    assert_eq!(decoder.receiver.analyses, 0);
}

#[test]
fn polling_analyses_once() {
    let mut failed_attempts = 0;
    for first in 10..40 {
        let (_, encoder, mut decoder) = codec(500, 8);
        for (count, esi) in (1..).zip(first * 7..) {
            feed(&mut decoder, &encoder, [esi]);
            let is_complete = decoder.decode().unwrap();
            assert_eq!(decoder.receiver.analyses, usize::from(count >= 500));
            if is_complete {
                break;
            }
            failed_attempts += usize::from(count >= 500);
        }
    }
    assert!(failed_attempts > 20);
}

#[test]
fn useless_symbols_cause_at_most_65_analyses_and_then_no_allocation() {
    let (block, encoder, mut decoder) = codec(8192, 256);
    let useless: Vec<_> =
        useless_esis(8192).into_iter().map(|esi| (esi, symbol(&encoder, esi))).collect();
    assert!(useless.len() > 20_000);
    feed(&mut decoder, &encoder, 1..8192);
    measure(|| {
        for (index, (esi, data)) in useless.iter().enumerate() {
            let allocations = so_far().allocations;
            let outcome = decoder.add_symbol(*esi, data).unwrap();
            assert_eq!(decoder.decode(), Ok(false));
            assert!(
                index < 65 || (outcome == Outcome::Unneeded && so_far().allocations == allocations)
            );
        }
    });
    assert!(decoder.receiver.analyses <= 65);
    feed(&mut decoder, &encoder, [0]);
    assert!(decoder.decode().unwrap() && decoder.block() == Some(&block));
}

#[test]
fn symbols_of_high_degree_alone_decode_in_one_analysis_and_under_40_mb() {
    let (block, encoder, mut decoder) = codec(8192, 64);
    let mut esis = high_degree_esis(8192).into_iter();
    let usage = measure(|| {
        while !decoder.decode().unwrap() {
            feed(&mut decoder, &encoder, esis.next());
        }
    });
    assert!(decoder.block() == Some(&block) && decoder.receiver.analyses == 1);
    assert!(
        usage.peak < 40_000_000 && decoder.memory_used() < block.len() + (64 << 10),
        "{usage:?}"
    );
}

#[test]
fn a_solve_that_lacked_memory_leaves_none_and_waits_until_it_could_succeed() {
    let (block, encoder, mut decoder) = codec(8192, 4);
    let esis = high_degree_esis(8192);
    feed(&mut decoder, &encoder, esis[..8200].iter().copied());
    let (used, mut limit) = (decoder.memory_used(), 8 << 20);
    decoder.set_memory_limit(limit);
    assert_eq!(decoder.decode(), Err(Error::MemoryLimit));
    assert!(decoder.memory_used() <= used);

    let analyses = decoder.receiver.analyses;
    for &esi in esis[8100..8300].iter() {
        // Nor is a little more room enough.
        limit += 100;
        decoder.set_memory_limit(limit);
        let _ = decoder.add_symbol(esi, &symbol(&encoder, esi));
        assert_eq!(
            (decoder.decode(), decoder.progress().unwrap().needed),
            (Err(Error::MemoryLimit), 1)
        );
    }
    assert!(
        decoder.receiver.analyses == analyses && decoder.progress().unwrap().repair == 8192 + 32
    );
    decoder.set_memory_limit(usize::MAX);
    feed(&mut decoder, &encoder, esis[8200..8400].iter().copied());
    assert!(decoder.decode().unwrap() && decoder.block() == Some(&block));
}

#[test]
fn a_solve_that_lacked_memory_is_tried_again_when_far_fewer_symbols_are_lost() {
    let (block, encoder, mut decoder) = codec(2000, 4);
    feed(&mut decoder, &encoder, 1000..3030);
    decoder.set_memory_limit(250_000);
    let is_last = |&esi: &u32| {
        feed(&mut decoder, &encoder, [esi]);
        decoder.decode() == Ok(true)
    };
    assert!((0..1000).find(is_last).unwrap() < 999 && decoder.block() == Some(&block));
    assert!(decoder.receiver.analyses <= 2 * 10);
}

#[test]
fn the_worst_order_of_symbols_keeps_a_block_within_three_times_its_size() {
    let (k, t) = (1000, 4096);
    let params = crate::code::Params::new(k);
    // The first K have a low rank, the next raise it, and source symbols are always kept.
    let mut useless = useless_esis(k);
    useless.sort_by_key(|&esi| params.lt_row(esi as u16).max());
    let mut decoder = Decoder::new(k * t, t).unwrap();
    for esi in useless.into_iter().chain(1..k as u32) {
        decoder.add_symbol(esi, &vec![0; t]).unwrap();
    }
    let held = decoder.memory_used();
    assert!(held > k * t * 5 / 2 && held < k * t * 31 / 10, "{held}");
    decoder.add_symbol(0, &vec![0; t]).unwrap();
    assert!(decoder.decode().unwrap() && decoder.block() == Some(&vec![0; k * t]));
}
