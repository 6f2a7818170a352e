//! The known answers on every kernel and every route, and the work that decoding takes.

use proptest::prelude::*;
use testkit::allocator::{measure, measure_failing, so_far};
use testkit::random::{Random, pattern, seeded};
use testkit::vectors;

use super::*;
use crate::solver::Form;
use crate::solver::forced::{Forced, Route};
use crate::solver::method::Method;
use crate::testing::{every_route, high_degree_esis, on_every_kernel, symbol, useless_esis};
use crate::{Error, Result};

fn with_every_route<T: Clone>(case: T) -> impl Iterator<Item = (T, Forced)> {
    std::iter::repeat(case).zip(every_route())
}

fn codec(k: usize, t: usize) -> (Vec<u8>, Encoder, Decoder<'static>) {
    let block = pattern(k as u64, k * t);
    let encoder = Encoder::new(&block, t).unwrap();
    (block, encoder, Decoder::new(k * t, t).unwrap())
}

/// Starts a block after one that was asked for its first `count` repair symbols.
fn start_after(encoder: &mut Encoder, count: usize, block: &[u8]) {
    let k = encoder.source_symbols() as u32;
    let t = encoder.symbol_size();
    encoder.get_symbols(k, count as u32, &mut vec![0; count * t]).unwrap();
    encoder.reset(block, t, None).unwrap();
}

fn form_and_repair_held(encoder: &Encoder) -> (Form, usize) {
    let state = encoder.state.read();
    (state.form, state.repair_symbols)
}

/// The digest of the known answers' 36 symbols, read in whichever form the encoder is in. The last
/// four take a form other than the source symbols.
fn digest_in_form(encoder: &Encoder, first_32: Form, last_4: Form) -> String {
    let k = encoder.source_symbols() as u32;
    let mut symbols = vec![0; 32 * 4];
    encoder.get_symbols(k, 32, &mut symbols).unwrap();
    assert_eq!(form_and_repair_held(encoder).0, first_32, "K = {k}");
    symbols.extend([32768, 65520, 65521, 65535].iter().flat_map(|&esi| symbol(encoder, esi)));
    assert_eq!(form_and_repair_held(encoder).0, last_4, "K = {k}");
    vectors::digest(&symbols)
}

fn feed(decoder: &mut Decoder, encoder: &Encoder, esis: impl IntoIterator<Item = u32>) {
    for esi in esis {
        decoder.add_symbol(esi, &symbol(encoder, esi)).unwrap();
    }
}

#[test]
fn repair_symbols_match_the_digest_for_every_k_on_every_kernel_in_every_form() {
    for line in vectors::lines(vectors::BLOCK_DIGESTS, 8189) {
        let [k] = vectors::numbers(&line);
        let block = pattern(k as u64, 4 * k);
        on_every_kernel(|| {
            let mut encoder = Encoder::new(&block, 4).unwrap();
            start_after(&mut encoder, 1, &block);
            // A smaller block makes fewer than 32 symbols from its source symbols.
            let early = if k >= 31 { Form::Source } else { Form::Substituted };
            assert_eq!(digest_in_form(&encoder, early, Form::Substituted), line[1], "K = {k}");
            for form in [Form::Substituted, Form::Intermediate] {
                encoder.prepare(form, 0).unwrap();
                assert_eq!(digest_in_form(&encoder, form, form), line[1], "K = {k}, {form:?}");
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
fn encoders_that_start_with_a_batch_or_solved_match_the_digests_on_every_kernel() {
    for line in vectors::lines(vectors::BLOCK_DIGESTS, 8189).iter().skip(124).step_by(67) {
        let [k] = vectors::numbers(line);
        let block = pattern(k as u64, 4 * k);
        on_every_kernel(|| {
            for count in [62, 70, k / 4, k, k + 1] {
                let mut encoder = Encoder::new(&block, 4).unwrap();
                start_after(&mut encoder, count, &block);
                let digest = if count <= k {
                    assert_eq!(form_and_repair_held(&encoder), (Form::Source, count));
                    digest_in_form(&encoder, Form::Source, Form::Substituted)
                } else {
                    assert_eq!(form_and_repair_held(&encoder), (Form::Intermediate, 0));
                    digest_in_form(&encoder, Form::Intermediate, Form::Intermediate)
                };
                assert_eq!(digest, line[1], "K = {k}, {count} expected");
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
fn streams_in_turns_each_keep_their_own_batch() {
    let (block, first, _) = codec(1000, 64);
    let mut streams = [(first, 100), (Encoder::new(&block, 64).unwrap(), 200)];
    let mut out = [0; 200 * 64];
    let mut take_turns = || {
        for (encoder, count) in &mut streams {
            encoder.get_symbols(1000, *count as u32, &mut out).unwrap();
            encoder.reset(&block, 64, None).unwrap();
            assert_eq!(form_and_repair_held(encoder), (Form::Source, *count));
        }
    };
    take_turns();
    assert_eq!(measure(take_turns).allocations, 0);
    let newcomer = Encoder::new(&block, 64).unwrap();
    assert_eq!(form_and_repair_held(&newcomer), (Form::Substituted, 0));
}

#[test]
fn the_guess_follows_a_demand_that_varies() {
    let (block, mut encoder, _) = codec(1000, 4);
    let held = [100, 90, 112, 115, 50].map(|count| {
        start_after(&mut encoder, count, &block);
        form_and_repair_held(&encoder).1
    });
    assert_eq!(held, [100, 100, 119, 119, 50]);
    // No request says nothing, and scattered ones say that no batch is wanted.
    encoder.reset(&block, 4, None).unwrap();
    assert_eq!(form_and_repair_held(&encoder), (Form::Source, 50));
    symbol(&encoder, 60_000);
    encoder.reset(&block, 4, None).unwrap();
    assert_eq!(form_and_repair_held(&encoder), (Form::Substituted, 0));
}

#[test]
fn making_a_symbol_never_allocates() {
    for (k, t) in [(4, 1), (10, 1280), (100, 63), (500, 300), (3000, 1316)] {
        let (block, mut encoder, _) = codec(k, t);
        for count in [1, k / 2, 2 * k] {
            let mut out = vec![0; t];
            let ask =
                || (0..9 * k as u32).for_each(|esi| encoder.get_symbol(esi, &mut out).unwrap());
            assert_eq!(measure(ask).allocations, 0);
            encoder = Encoder::new(&block, t).unwrap();
            start_after(&mut encoder, count, &block);
        }
    }
}

#[test]
fn verdicts_match_on_every_kernel_and_route() {
    on_every_kernel(|| {
        for ((k, deficit, esis), _route) in vectors::rank_cases().flat_map(with_every_route) {
            let (block, encoder, mut decoder) = codec(k, 300);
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
    let decode = |surplus: u32| {
        let mut decoder =
            Decoder::new(block.len(), 320).or_else(|_| Decoder::new(block.len(), 320)).unwrap();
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
        for (surplus, _route) in [0, 3].into_iter().flat_map(with_every_route) {
            let allocations = measure(|| decode(surplus)).allocations;
            for nth in 0..allocations {
                measure_failing(nth, || decode(surplus));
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
        for _route in every_route() {
            let random = &mut Random(seed);
            let first_repair = (k + [0, 1000][random.below(2)]) as u32;
            let spare = [0, 2 * k][random.below(2)];
            let mut esis: Vec<u32> = (0..k as u32).chain(first_repair..first_repair + (50 + random.below(spare + 1)) as u32).collect();
            random.shuffle(&mut esis);
            let mut buffer = vec![0xAA; block.len()];
            let mut decoder = Decoder::new(block.len(), t).unwrap();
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
fn polling_analyses_once_by_substitution() {
    let mut failed_attempts = 0;
    for first in 10..40 {
        // A CPU that can multiply would make a few quick attempts by generator rows instead.
        let method = [Method::Kept, Method::Fresh][first as usize % 2];
        let _route = Route { method, has_second_pass: false }.force();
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
    let used = decoder.memory_used();
    let mut limit = 8 << 20;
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
    let k = 1000;
    let t = 4096;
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
