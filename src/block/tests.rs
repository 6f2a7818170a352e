//! The known answers on every kernel and every strategy, and the work that decoding takes.

use proptest::prelude::*;

use super::*;
use crate::code::Params;
use crate::testing::{Work, on_every_kernel, on_every_strategy, work_in};
use crate::{ObjectDecoder, ObjectEncoder, Oti};
use testkit::random::{Random, pattern, seeded};
use testkit::vectors;

fn symbol(encoder: &Encoder, esi: u32) -> Vec<u8> {
    let mut symbol = vec![0; encoder.symbol_size()];
    encoder.get_symbol(esi, &mut symbol).unwrap();
    symbol
}

fn codec(k: usize, t: usize) -> (Vec<u8>, Encoder, Decoder<'static>) {
    let block = pattern(k as u64, k * t);
    let encoder = Encoder::new(&block, t).unwrap();
    (block, encoder, Decoder::new(k * t, t).unwrap())
}

fn feed(decoder: &mut Decoder, encoder: &Encoder, esis: impl IntoIterator<Item = u32>) {
    for esi in esis {
        decoder.add_symbol(esi, &symbol(encoder, esi)).unwrap();
    }
}

#[test]
fn repair_symbols_match_the_digest_for_every_k_on_every_kernel() {
    for line in vectors::lines(vectors::BLOCK_DIGESTS, 8189) {
        let [k] = vectors::numbers(&line);
        let block = pattern(k as u64, 4 * k);
        on_every_kernel(|| {
            let encoder = Encoder::new(&block, 4).unwrap();
            let digest = || {
                let mut symbols = vec![0; 32 * 4];
                encoder.get_symbols(k as u32, 32, &mut symbols).unwrap();
                symbols
                    .extend([32768, 65520, 65521, 65535].iter().flat_map(|&x| symbol(&encoder, x)));
                vectors::digest(&symbols)
            };
            assert_eq!(digest(), line[1], "K = {k}");
            encoder.finish(crate::Kernel::current());
            assert_eq!(digest(), line[1], "K = {k}, finished");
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
fn verdicts_match_on_every_kernel_and_strategy() {
    let check_all = || {
        for (k, deficit, esis) in vectors::rank_cases() {
            let (block, encoder, mut decoder) = codec(k, 300);
            feed(&mut decoder, &encoder, esis.iter().map(|&esi| esi.into()));
            assert_eq!(decoder.progress().unwrap().needed, deficit);
            assert_eq!(decoder.decode(), Ok(deficit == 0));
            assert!(decoder.block() == (deficit == 0).then_some(&block));
        }
    };
    on_every_kernel(|| on_every_strategy(check_all));
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_strategy_recovers_the_block(
        k in 4..700usize, t in 1..600usize, seed: u64, surplus in 0..3u32,
    ) {
        let block = pattern(seed, k * t - seed as usize % t);
        let encoder = Encoder::new(&block, t).unwrap();
        on_every_strategy(|| {
            let random = &mut Random(seed);
            let mut esis: Vec<u32> = (0..(k + 60 + random.below(2 * k)) as u32).collect();
            random.shuffle(&mut esis);
            let mut buffer = vec![0xAA; block.len()];
            let mut decoder = Decoder::new(block.len(), t).unwrap();
            decoder.set_check(surplus * 4).unwrap();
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
        });
    }
}

#[test]
fn nothing_is_solved_when_no_source_symbol_is_lost() {
    let (block, encoder, mut decoder) = codec(1000, 8);
    let work = work_in(|| {
        feed(&mut decoder, &encoder, (0..1020).rev());
        assert!(decoder.decode().unwrap() && decoder.block() == Some(&block));
    });
    assert_eq!((work.analyses, work.recoveries), (0, 0));
}

#[test]
fn polling_analyses_once_and_is_otherwise_free() {
    let mut failed_attempts = 0;
    for first in 1..30 {
        let (_, encoder, mut decoder) = codec(500, 8);
        let mut analyses = 0;
        for (count, esi) in (1..).zip(first * 7..) {
            feed(&mut decoder, &encoder, [esi]);
            let work = work_in(|| _ = decoder.decode());
            assert!(count >= 500 || work == Work::default());
            assert_eq!(work_in(|| _ = decoder.decode()), Work::default());
            analyses += work.analyses;
            if decoder.block().is_some() {
                break;
            }
            failed_attempts += usize::from(count >= 500);
        }
        assert_eq!(analyses, 1);
    }
    assert!(failed_attempts > 20);
}

/// The repair symbols that say nothing about source symbol 0.
fn useless_esis(k: usize) -> Vec<u32> {
    let mut impulse = vec![0; k];
    impulse[0] = 1;
    let encoder = Encoder::new(&impulse, 1).unwrap();
    (k as u32..65521).filter(|&esi| symbol(&encoder, esi) == [0]).collect()
}

#[test]
fn a_useless_symbol_costs_a_few_hundred_word_operations() {
    let (block, encoder, mut decoder) = codec(8192, 4);
    let useless = useless_esis(8192);
    assert!(useless.len() > 20_000);
    feed(&mut decoder, &encoder, (1..8192).chain([useless[0]]));
    assert_eq!(decoder.decode(), Ok(false));
    for &esi in &useless[1..] {
        let data = symbol(&encoder, esi);
        let work = work_in(|| {
            assert_eq!(decoder.add_symbol(esi, &data), Ok(Outcome::Unneeded));
            assert_eq!(decoder.decode(), Ok(false));
        });
        assert!(work.analyses == 0 && work.bit_words < 1000, "{work:?}");
    }
    feed(&mut decoder, &encoder, [0]);
    assert!(decoder.decode().unwrap() && decoder.block() == Some(&block));
}

#[test]
fn useless_symbols_for_alternating_blocks_never_restart_the_solver() {
    let (k, t, z) = (1000, 4, 3);
    let object = pattern(1, k * t * z);
    let oti = Oti {
        transfer_length: object.len() as u64,
        symbol_size: t as u16,
        source_blocks: z as u16,
        sub_blocks: 1,
        alignment: 4,
    };
    let encoder = ObjectEncoder::new(&oti, &object).unwrap();
    let mut decoder = ObjectDecoder::new(&oti).unwrap();
    let work = work_in(|| {
        for esi in (1..k as u32).chain(useless_esis(k)) {
            for sbn in 0..z as u32 {
                let mut packet = [0; 8];
                encoder.get_packet(sbn, esi, 1, &mut packet).unwrap();
                decoder.add_packet(&packet).unwrap();
            }
        }
    });
    // One more encoding is `useless_esis`'s own.
    assert_eq!((work.analyses, work.encodings, decoder.complete_blocks()), (z, z + 1, 0));
}

#[test]
fn an_object_s_source_packets_solve_nothing_and_its_sub_blocks_share_one_analysis() {
    let object = pattern(2, 64_000);
    let oti = crate::Derivation::new(8000, 640).derive(64_000).unwrap().oti;
    assert_eq!((oti.symbol_size, oti.sub_blocks), (64, 8));
    let encoder = ObjectEncoder::new(&oti, &object).unwrap();
    let mut decoder = ObjectDecoder::new(&oti).unwrap();
    let mut send = |esis: Range<u32>| {
        work_in(|| {
            for esi in esis {
                let mut packet = [0; 68];
                encoder.get_packet(0, esi, 1, &mut packet).unwrap();
                decoder.add_packet(&packet).unwrap();
            }
        })
    };
    assert_eq!(send(100..1000), Work::default());
    let work = send(1000..1130);
    assert_eq!((work.encodings, work.analyses, work.recoveries), (1, 1, 1));
}

#[test]
fn symbols_of_high_degree_alone_decode_with_bounded_work() {
    let (block, encoder, mut decoder) = codec(8192, 64);
    let params = Params::new(8192);
    let degree = |esi: &u32| params.lt_row(*esi as u16).len();
    let mut dense: Vec<u32> = (8192..65521).filter(|esi| degree(esi) >= 10).collect();
    dense.sort_by_key(degree);
    let work = work_in(|| {
        while !decoder.decode().unwrap() {
            feed(&mut decoder, &encoder, [dense.pop().unwrap()]);
        }
    });
    assert!(decoder.block() == Some(&block));
    assert!(work.analyses == 1 && work.bit_words < 3_000_000_000, "{work:?}");
    assert!(decoder.memory_used() < 2 * block.len() + (40 << 20), "{}", decoder.memory_used());
}
