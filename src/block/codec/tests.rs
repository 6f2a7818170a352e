//! The codec on every kernel and every route: against the known answers, and against the handles.

use proptest::prelude::*;
use testkit::allocator::{measure, measure_failing};
use testkit::random::{Random, pattern, seeded};
use testkit::vectors;

use super::*;
use crate::testing::{every_route, high_degree_esis, on_every_kernel, symbol, useless_esis};
use crate::{Decoder, Encoder};

const UNTOUCHED: u8 = 0xAA;

/// A block's symbols as a receiver has them.
struct Arrived {
    block: Vec<u8>,
    source: Vec<Option<Vec<u8>>>,
    repair: Vec<(u32, Vec<u8>)>,
}

impl Arrived {
    fn new(k: usize, t: usize, esis: impl IntoIterator<Item = u32>) -> Self {
        let block = pattern(k as u64, k * t);
        let encoder = Encoder::new(&block, t).unwrap();
        let mut arrived = Self { block, source: vec![None; k], repair: Vec::new() };
        for esi in esis {
            match arrived.source.get_mut(esi as usize) {
                Some(entry) => *entry = Some(symbol(&encoder, esi)),
                None => arrived.repair.push((esi, symbol(&encoder, esi))),
            }
        }
        arrived
    }

    fn lost(&self) -> impl Iterator<Item = &[u8]> {
        let symbols = self.block.chunks(self.block.len() / self.source.len()).zip(&self.source);
        symbols.filter(|(_, arrived)| arrived.is_none()).map(|(symbol, _)| symbol)
    }

    fn buffers(&self) -> Vec<Vec<u8>> {
        self.lost().map(|symbol| vec![UNTOUCHED; symbol.len()]).collect()
    }

    /// Returns the verdict, after checking that just the right bytes were written.
    fn decode(&self, codec: &mut Codec) -> bool {
        let mut recovered = self.buffers();
        let is_decoded = codec.decode(&self.source, &self.repair, &mut recovered).unwrap();
        assert!(if is_decoded { self.lost().eq(&recovered) } else { recovered == self.buffers() });
        is_decoded
    }
}

#[test]
fn symbols_match_the_digests_on_every_kernel_and_route() {
    for line in vectors::lines(vectors::BLOCK_DIGESTS, 8189).iter().step_by(67) {
        let [k] = vectors::numbers(line);
        let block = pattern(k as u64, 4 * k);
        let source: Vec<_> = block.chunks(4).collect();
        on_every_kernel(|| {
            for route in every_route() {
                let mut codec = Codec::new(k, 4).unwrap();
                let mut symbols = [[0; 4]; 36];
                for (esi, place) in [(k, 0..32), (32768, 32..33), (65520, 33..35), (65535, 35..36)]
                {
                    codec.encode(&source, esi as u32, &mut symbols[place]).unwrap();
                }
                assert_eq!(vectors::digest(symbols.as_flattened()), line[1], "K = {k}, {route:?}");
            }
        });
    }
}

#[test]
fn whole_symbols_match_on_every_kernel_and_route() {
    on_every_kernel(|| {
        for line in vectors::lines(vectors::SYMBOLS, 64) {
            let [len, t, esi] = vectors::numbers(&line);
            let block = pattern(len as u64, len);
            let source: Vec<_> = block.chunks(t).collect();
            for _route in every_route() {
                let mut out = [vec![UNTOUCHED; t]];
                Codec::new(source.len(), t).unwrap().encode(&source, esi as u32, &mut out).unwrap();
                assert_eq!(vectors::hex(&out[0]), line[3]);
            }
        }
    });
}

#[test]
fn verdicts_match_on_every_kernel_and_route() {
    for (k, deficit, esis) in vectors::rank_cases() {
        let arrived = Arrived::new(k, 300, esis.iter().map(|&esi| esi.into()));
        on_every_kernel(|| {
            for _route in every_route() {
                assert_eq!(arrived.decode(&mut Codec::new(k, 300).unwrap()), deficit == 0);
            }
        });
    }
}

#[test]
fn the_one_useful_symbol_is_found_behind_any_number_of_useless_ones() {
    for (k, lost) in [(10, 1), (1000, 1), (1000, 90)] {
        let useless = useless_esis(k);
        let useful = (k as u32..).find(|esi| !useless.contains(esi)).unwrap();
        for count in [3, 40, 100, 200, 20_000].map(|count| lost + count) {
            let esis = (lost as u32..k as u32).chain(useless[..count].iter().copied());
            let mut arrived = Arrived::new(k, 8, esis.chain([useful]));
            let verdict = arrived.decode(&mut Codec::new(k, 8).unwrap());
            assert!(verdict || count < lost + 40);
            for _route in every_route() {
                assert_eq!(arrived.decode(&mut Codec::new(k, 8).unwrap()), verdict);
            }
            arrived.repair.pop();
            assert!(every_route().all(|_route| !arrived.decode(&mut Codec::new(k, 8).unwrap())));
        }
    }
}

#[test]
fn hostile_esis_take_under_40_mb_and_give_it_back() {
    let mut codec = Codec::new(8192, 1280).unwrap();
    let high_degree = high_degree_esis(8192);
    let honest = Arrived::new(8192, 1280, 800..9020);
    for (count, verdict) in [(8400, true), (8191, false), (high_degree.len(), true)] {
        let arrived = Arrived::new(8192, 1280, high_degree[..count].iter().copied());
        let mut recovered = arrived.buffers();
        let usage = measure(|| {
            assert_eq!(codec.decode(&arrived.source, &arrived.repair, &mut recovered), Ok(verdict));
        });
        assert!(usage.peak < 40_000_000 && usage.live < 4_000_000, "{usage:?}");
        assert!(!verdict || (usage.peak > 8_000_000 && arrived.lost().eq(&recovered)));
        assert!(honest.decode(&mut codec));
    }
}

#[test]
fn every_allocation_can_fail_on_every_route_with_nothing_written() {
    let arrived = Arrived::new(90, 320, (20..140).rev());
    let mut source: Vec<_> = arrived.block.chunks(320).collect();
    source[7] = &source[7][..100];
    let mut expected = [[0; 320]; 30];
    Codec::new(90, 320).unwrap().encode(&source, 85, &mut expected).unwrap();
    for _route in every_route() {
        for nth in 0.. {
            let mut codec = Codec::new(90, 320).unwrap();
            let mut out = [[UNTOUCHED; 320]; 30];
            let mut recovered = arrived.buffers();
            let untouched = arrived.buffers();
            let mut failures = 0;
            let usage = measure_failing(nth, || {
                while let Err(error) = codec.encode(&source, 85, &mut out) {
                    assert!(error == Error::OutOfMemory && out == [[UNTOUCHED; 320]; 30]);
                    failures += 1;
                }
                while let Err(error) =
                    codec.decode(&arrived.source, &arrived.repair, &mut recovered)
                {
                    assert!(error == Error::OutOfMemory && recovered == untouched);
                    failures += 1;
                }
            });
            assert!(out == expected && arrived.lost().eq(&recovered));
            assert_eq!(failures, usize::from(nth < usage.allocations));
            if failures == 0 {
                assert!(nth > 10);
                break;
            }
        }
    }
}

/// Bytes that start anywhere in a cache line, and are followed by others.
#[derive(Clone)]
struct Unaligned(Vec<u8>, std::ops::Range<usize>);

impl Unaligned {
    fn new(bytes: &[u8], random: &mut Random) -> Self {
        let start = random.below(64);
        let memory = [&vec![UNTOUCHED; start], bytes, &[UNTOUCHED; 64]].concat();
        Self(memory, start..start + bytes.len())
    }

    fn holds_just(&self, bytes: &[u8]) -> bool {
        let mut others = self.0[..self.1.start].iter().chain(&self.0[self.1.end..]);
        self.as_ref() == bytes && others.all(|&byte| byte == UNTOUCHED)
    }
}

impl AsRef<[u8]> for Unaligned {
    fn as_ref(&self) -> &[u8] {
        &self.0[self.1.clone()]
    }
}

impl AsMut<[u8]> for Unaligned {
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.0[self.1.clone()]
    }
}

fn agrees_with_the_handles(codec: &mut Codec, random: &mut Random) {
    let k = codec.source_symbols();
    let t = codec.symbol_size();
    let mut block = pattern(random.0, k * t);
    let short_percent = [0, 5, 100][random.below(3)];
    let shorten = |symbol: &mut [u8]| {
        let len = if random.chance(short_percent) { random.below(t + 1) } else { t };
        symbol[len..].fill(0);
        Unaligned::new(&symbol[..len], random)
    };
    let source: Vec<_> = block.chunks_mut(t).map(shorten).collect();
    let encoder = Encoder::new(&block, t).unwrap();
    let buffers = |count: usize, random: &mut Random| -> Vec<_> {
        (0..count).map(|_| Unaligned::new(&vec![UNTOUCHED; t], random)).collect()
    };

    let lost = [random.below(4), random.below(k.min(70)), random.below(k + 1)][random.below(3)];
    let count = 1 + lost + [random.below(3), random.below(100)][random.below(2)];
    let first_esi = [k, random.below(2 * k), 65536 - count][random.below(3)] as u32;
    let mut symbols = buffers(count, random);
    codec.encode(&source, first_esi, &mut symbols).unwrap();
    assert!((first_esi..).zip(&symbols).all(|(esi, out)| out.holds_just(&symbol(&encoder, esi))));

    let mut repair: Vec<_> =
        (first_esi..).zip(symbols).filter(|(esi, _)| *esi >= k as u32).collect();
    if random.chance(50) {
        repair.extend_from_within(..random.below(repair.len() + 1));
        random.shuffle(&mut repair);
    }
    let mut is_lost: Vec<_> = (0..k).map(|esi| esi < lost).collect();
    random.shuffle(&mut is_lost);
    let source: Vec<_> =
        source.iter().zip(&is_lost).map(|(s, lost)| (!lost).then_some(s)).collect();
    let mut decoder = Decoder::new(k * t, t).unwrap();
    let source_esis = (0..k as u32).filter(|&esi| !is_lost[esi as usize]);
    for esi in source_esis.chain(repair.iter().map(|(esi, _)| *esi)) {
        decoder.add_symbol(esi, &symbol(&encoder, esi)).unwrap();
    }
    let mut recovered = buffers(lost, random);
    let verdict = codec.decode(&source, &repair, &mut recovered);
    assert_eq!(verdict, decoder.decode());
    let wanted = block.chunks(t).zip(is_lost).filter(|(_, is_lost)| *is_lost);
    for (out, (symbol, _)) in recovered.iter().zip(wanted) {
        assert!(out.holds_just(&if verdict == Ok(true) {
            symbol.to_vec()
        } else {
            vec![UNTOUCHED; t]
        }));
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// One codec goes through all the sizes, so that what each block leaves is tested too.
    #[test]
    fn scattered_unaligned_and_short_symbols_agree_with_the_handles(
        sizes in prop::collection::vec((prop_oneof![4..100usize, 4..600usize], 1..700usize), 3),
        seed: u64,
    ) {
        on_every_kernel(|| {
            for _route in every_route().map(Some).chain([None]) {
                let mut codec = Codec::new(4, 1).unwrap();
                let random = &mut Random(seed);
                for &(k, t) in &sizes {
                    codec.reset(k, t).unwrap();
                    agrees_with_the_handles(&mut codec, random);
                }
            }
        });
    }
}

/// Each symbol ends where a page that cannot be touched begins.
#[cfg(unix)]
#[test]
#[allow(unsafe_code)]
fn nothing_is_read_or_written_past_a_symbol() {
    // A product takes this K in two panels.
    const K: usize = 140;
    const REPAIR: usize = 30;
    // SAFETY: it only reads a setting.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    let len = 2 * page * (K + 2 * REPAIR);
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    let access = libc::PROT_READ | libc::PROT_WRITE;
    // SAFETY: the mapping is new and never unmapped, and each slice is a different, usable page of it.
    let mut pages: Vec<&mut [u8]> = unsafe {
        let start = libc::mmap(std::ptr::null_mut(), len, access, flags, -1, 0).cast::<u8>();
        let guarded = |offset: usize| {
            assert_eq!(libc::mprotect(start.add(offset + page).cast(), page, libc::PROT_NONE), 0);
            std::slice::from_raw_parts_mut(start.add(offset), page)
        };
        (0..len).step_by(2 * page).map(guarded).collect()
    };
    let (source_pages, out_pages) = pages.split_at_mut(K);
    source_pages
        .iter_mut()
        .zip(0..)
        .for_each(|(to, seed)| to.copy_from_slice(&pattern(seed, page)));
    on_every_kernel(|| {
        for t in (1..=330).chain([1316]) {
            let len_of = |esi: usize| if esi % 2 == 0 { t } else { esi * 37 % (t + 1) };
            let source: Vec<_> =
                (0..K).map(|esi| &source_pages[esi][page - len_of(esi)..]).collect();
            let mut out: Vec<_> =
                out_pages.iter_mut().map(|bytes| &mut bytes[page - t..]).collect();
            let (repair, recovered) = out.split_at_mut(REPAIR);
            for _route in every_route() {
                let mut codec = Codec::new(K, t).unwrap();
                codec.encode(&source, K as u32 - 2, recovered).unwrap();
                codec.encode(&source, K as u32, repair).unwrap();
                let arrived: Vec<_> = (0..K).map(|esi| (esi >= 9).then_some(source[esi])).collect();
                let repair: Vec<_> = (K as u32..).zip(repair.iter()).collect();
                assert_eq!(codec.decode(&arrived, &repair, recovered), Ok(true));
                assert!((0..9).all(|esi| recovered[esi].starts_with(source[esi])));
            }
        }
    });
}
