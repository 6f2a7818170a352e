//! The work that an object's blocks take, and its repair symbols on every route.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::{Duration, Instant};

use proptest::prelude::*;
use testkit::allocator::measure;
use testkit::random::{Random, pattern, seeded};
use testkit::{rfc5053, vectors};

use super::partition::Partition;
use super::repair::{Repair, RunMaker};
use super::*;
use crate::solver::forced::Route;
use crate::solver::method::{Method, Summing};
use crate::storage::Layout;
use crate::testing::{every_route, high_degree_esis, on_every_kernel, useless_esis};
use crate::{Error, Outcome};

fn oti(k: usize, t: u16, z: u16) -> Oti {
    let transfer_length = k as u64 * u64::from(t) * u64::from(z);
    Oti { transfer_length, symbol_size: t, source_blocks: z, sub_blocks: 1, alignment: 1 }
}

#[test]
fn batches_match_the_digests_on_every_kernel_and_route() {
    for line in vectors::lines(vectors::BLOCK_DIGESTS, 8189).iter().step_by(67) {
        let [k] = vectors::numbers(line);
        let block = pattern(k as u64, 4 * k);
        let layout = Layout::contiguous(4 * k, k, 4);
        on_every_kernel(|| {
            for route in every_route() {
                let mut maker = RunMaker::new(1).unwrap();
                let mut symbols = Vec::new();
                for esis in [k as u32..k as u32 + 32, 32768..32769, 65520..65522, 65535..65536] {
                    let mut repair = Repair::following(None).unwrap();
                    let mut out = vec![0; 4 * esis.len()];
                    repair.prepare(&block, &layout, &esis, Some(esis.end), &mut maker).unwrap();
                    assert_eq!(repair.read(&layout, &esis, &mut out), Ok(true));
                    symbols.extend(out);
                }
                assert_eq!(vectors::digest(&symbols), line[1], "K = {k}, {route:?}");
            }
        });
    }
}

/// Sends a block with repair from any ESI, and receives it in place with up to 240 symbols lost.
fn cross_on_every_kernel_and_route(oti: &Oti, random: &mut Random) {
    let object = pattern(random.0, oti.transfer_length as usize);
    let layout = Partition::new(oti).unwrap().largest_layout();
    let Layout { symbols: k, symbol_size: t, .. } = layout;
    let mut source = vec![vec![0; t]; k];
    source.iter_mut().enumerate().for_each(|(esi, symbol)| layout.read(&object, esi, symbol));
    let lost = 1 + random.below(k.min(240));
    let first_esi = (k + [0, random.below(200), random.below(60_000)][random.below(3)]) as u32;
    let repair_esis = first_esi..first_esi + lost as u32 + 16;
    let plain = rfc5053::Encoder::new(&source);
    let repair: Vec<_> = repair_esis.clone().map(|esi| plain.symbol(esi)).collect();
    let mut arriving: Vec<_> = (0..).zip(&source).collect();
    random.shuffle(&mut arriving);
    arriving.truncate(k - lost);
    arriving.extend(repair_esis.zip(&repair));

    on_every_kernel(|| {
        for route in every_route() {
            let encoder = ObjectEncoder::new(oti, &object).unwrap();
            let mut made = vec![0; repair.len() * t];
            encoder.get_symbols(0, first_esi, repair.len() as u32, &mut made).unwrap();
            assert!(made == repair.concat(), "{route:?}");

            let mut buffer = vec![0xAA; object.len()];
            let mut decoder = ObjectDecoder::new(oti).unwrap();
            decoder.set_buffer(&mut buffer).unwrap();
            for (esi, symbol) in &arriving {
                decoder.add_symbols(0, *esi, symbol).unwrap();
            }
            assert!(decoder.decode() == Ok(true) && buffer == object, "{route:?}");
        }
    });
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn every_route_serves_sub_blocks_padding_and_any_esis(
        k in prop_oneof![4..130usize, 120..400usize],
        t in prop_oneof![3 => 1..300u16, 1 => 1500..1700u16],
        sub_blocks in prop_oneof![Just(1u8), 2..40u8],
        seed: u64,
    ) {
        let mut oti = Oti { sub_blocks: t.min(sub_blocks.into()) as u8, ..oti(k, t, 1) };
        oti.transfer_length -= seed % u64::from(t);
        cross_on_every_kernel_and_route(&oti, &mut Random(seed));
    }
}

#[test]
fn a_block_that_a_product_leaves_short_soon_stops_restarting_the_solver() {
    let _route =
        Route { method: Method::Generator(Summing::Product), has_second_pass: false }.force();
    let mut decoder = ObjectDecoder::new(&oti(1000, 4, 1)).unwrap();
    for esi in (100..1000).chain(useless_esis(1000).into_iter().take(2000)).chain(1..100) {
        decoder.add_symbols(0, esi, &[0; 4]).unwrap();
    }
    assert!((2..=12).contains(&decoder.receiver.analyses), "{}", decoder.receiver.analyses);
    assert_eq!(decoder.add_symbols(0, 0, &[0; 4]), Ok(Outcome::ObjectComplete));
}

#[test]
fn useless_symbols_for_alternating_blocks_soon_stop_restarting_the_solver() {
    let mut decoder = ObjectDecoder::new(&oti(1000, 4, 3)).unwrap();
    for (esi, sbn) in
        (1..1000).chain(useless_esis(1000)).flat_map(|esi| (0..3).map(move |sbn| (esi, sbn)))
    {
        decoder.add_symbols(sbn, esi, &[0; 4]).unwrap();
    }
    assert!(decoder.receiver.analyses <= 3 * 65 && decoder.complete_blocks() == 0);
}

#[test]
fn interleaved_blocks_are_analysed_at_most_twice_each_and_sub_blocks_share_that() {
    let mut decoder = ObjectDecoder::new(&Oti { sub_blocks: 4, ..oti(1000, 4, 8) }).unwrap();
    for (esi, sbn) in (300..1340).flat_map(|esi| (0..8).map(move |sbn| (esi + 7 * sbn, sbn))) {
        decoder.add_symbols(sbn, esi, &[0; 4]).unwrap();
    }
    assert!((9..=16).contains(&decoder.receiver.analyses) && decoder.complete_blocks() == 8);
}

#[test]
fn at_a_full_limit_no_packet_or_query_runs_the_solver_again() {
    let mut decoder = ObjectDecoder::new(&oti(8192, 2, 65535)).unwrap();
    let esis = high_degree_esis(8192);
    decoder.set_memory_limit(8 << 20);
    // Two blocks are left just short of K while other blocks fill the limit.
    for (&esi, sbn) in esis[..8191].iter().flat_map(|esi| [(esi, 0), (esi, 1)]) {
        decoder.add_symbols(sbn, esi, &[0; 2]).unwrap();
    }
    let refused =
        (2..).find(|&sbn| decoder.add_symbols(sbn, 0, &[0; 2]) == Err(Error::MemoryLimit)).unwrap();
    for sbn in [0, 1] {
        assert_eq!(decoder.add_symbols(sbn, esis[8191], &[0; 2]), Ok(Outcome::Deferred));
    }
    let analyses = decoder.receiver.analyses;
    let usage = measure(|| {
        for sbn in (0..1000).map(|n| n % 2) {
            assert_eq!(decoder.add_symbols(sbn, esis[0], &[0; 2]), Ok(Outcome::Duplicate));
            assert_eq!(
                (decoder.decode(), decoder.progress(sbn).unwrap().needed),
                (Err(Error::MemoryLimit), 1)
            );
        }
    });
    assert_eq!((decoder.receiver.analyses, usage.allocations), (analyses, 0));

    (2..refused).for_each(|sbn| decoder.release_block(sbn).unwrap());
    decoder.set_memory_limit(64 << 20);
    for (&esi, sbn) in esis[8192..8400].iter().flat_map(|esi| [(esi, 0), (esi, 1)]) {
        decoder.add_symbols(sbn, esi, &[0; 2]).unwrap();
    }
    assert_eq!((decoder.decode(), decoder.complete_blocks()), (Ok(false), 2));
}

#[test]
fn blocks_that_have_no_room_for_their_rank_cannot_multiply_the_analyses() {
    // The quick attempts of a CPU that can multiply have a test of their own.
    let _route = Route { method: Method::Kept, has_second_pass: false }.force();
    let useless = useless_esis(2000);
    let mut buffer = vec![0; 2000 * 4 * 40];
    let mut decoder = ObjectDecoder::new(&oti(2000, 4, 40)).unwrap();
    decoder.set_buffer(&mut buffer).unwrap();
    decoder.set_memory_limit(900_000);
    let esis =
        useless[..100].iter().copied().chain(1..2000).chain(useless[100..2000].iter().copied());
    for (esi, sbn) in esis.flat_map(|esi| (0..40).map(move |sbn| (esi, sbn))) {
        let _ = decoder.add_symbols(sbn, esi, &[0; 4]);
    }
    assert!(decoder.receiver.analyses <= 40 * 15, "{}", decoder.receiver.analyses);
    (0..40).for_each(|sbn| _ = decoder.add_symbols(sbn, 0, &[0; 4]).unwrap());
    (0..40 * 2000).for_each(|n| _ = decoder.add_symbols(n / 2000, n % 2000, &[0; 4]).unwrap());
    assert_eq!(decoder.decode(), Ok(true));
}

/// Bytes whose reader stays until the next has come, or for long enough to show that none can.
struct Relay<'a> {
    readers: &'a AtomicUsize,
}

impl AsRef<[u8]> for Relay<'_> {
    fn as_ref(&self) -> &[u8] {
        let count = self.readers.fetch_add(1, SeqCst) + 1;
        let start = Instant::now();
        while self.readers.load(SeqCst) == count && start.elapsed() < Duration::from_millis(200) {
            thread::yield_now();
        }
        &[0; 40]
    }
}

/// The unit tests' locks have no futex.
#[test]
fn threads_that_fetch_source_symbols_do_not_keep_a_block_from_being_solved() {
    const MOST_READS: usize = 1_000_000;
    let readers = AtomicUsize::new(0);
    let encoder = ObjectEncoder::new_blockwise(&oti(10, 4, 1)).unwrap();
    encoder.set_block(0, Relay { readers: &readers }).unwrap();
    let fetch = |esi| encoder.get_symbols(0, esi, 1, &mut [0; 4]).unwrap();
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                while readers.load(SeqCst) < MOST_READS {
                    fetch(0);
                }
            });
        }
        while readers.load(SeqCst) < 10 {
            thread::yield_now();
        }
        fetch(10);
        assert!(readers.swap(MOST_READS, SeqCst) < MOST_READS, "it waited until they stopped");
    });
}
