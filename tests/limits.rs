//! Decoders under a memory limit: they finish, answer, and give memory back.

mod support;

use raptor::{Decoder, Encoder, Error, ObjectDecoder, Oti, Outcome, Wanted};
use support::{blocks, limit_by_rule, oti, symbol};
use testkit::allocator::{Counting, measure, so_far};
use testkit::random::{Random, pattern};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Success depends on the ESIs alone, so the objects here are all zeros.
const ZEROS: &[u8] = &[0; 9000];

fn add(decoder: &mut ObjectDecoder, sbn: u32, esi: u32) -> raptor::Result<Outcome> {
    decoder.add_symbols(sbn, esi, &ZEROS[..decoder.oti().symbol_size.into()])
}

fn is_completion(outcome: raptor::Result<Outcome>) -> bool {
    matches!(outcome, Ok(Outcome::BlockComplete | Outcome::ObjectComplete))
}

fn with_decoder<T>(
    oti: &Oti,
    is_in_place: bool,
    limit: usize,
    task: impl FnOnce(&mut ObjectDecoder) -> T,
) -> T {
    let mut buffer = vec![0; oti.transfer_length as usize];
    let mut decoder = ObjectDecoder::new(oti).unwrap();
    decoder.set_memory_limit(limit);
    if is_in_place {
        decoder.set_buffer(&mut buffer).unwrap();
    }
    task(&mut decoder)
}

#[derive(Clone, Copy, Debug)]
enum Order {
    InTurn,
    Interleaved,
    Backwards,
    Shuffled,
}

/// The symbols that arrive in one lap: enough for each block, with `loss` percent of its source
/// symbols missing.
fn lap(oti: &Oti, loss: usize, order: Order, random: &mut Random) -> Vec<(u32, u32)> {
    let mut ids = Vec::new();
    for (sbn, k) in blocks(oti) {
        let esis = (0..).filter(|&esi| !random.chance(if esi < k { loss } else { 10 }));
        ids.extend(esis.take(k as usize + 50).map(|esi| (sbn, esi)));
    }
    match order {
        Order::InTurn => {}
        Order::Interleaved => ids.sort_by_key(|&(_, esi)| esi),
        Order::Backwards => ids.sort_by_key(|&(_, esi)| !esi),
        Order::Shuffled => random.shuffle(&mut ids),
    }
    ids
}

/// Returns how many blocks were completed. Each is released.
fn receive(decoder: &mut ObjectDecoder, ids: &[(u32, u32)]) -> u32 {
    let before = decoder.complete_blocks();
    for &(sbn, esi) in ids {
        if is_completion(add(decoder, sbn, esi)) {
            decoder.release_block(sbn).unwrap();
        }
    }
    decoder.complete_blocks() - before
}

#[test]
fn with_the_rule_s_limit_every_lap_of_a_carousel_finishes_a_block() {
    let random = &mut Random(1);
    for (k, t, z, n) in [
        (1000, 256, 16, 1),
        (10, 1400, 40, 1),
        (100, 9000, 6, 5),
        (300, 16, 30, 2),
        (8192, 64, 3, 1),
    ] {
        let oti = oti(k * t * z - 5, t, z, n, 4);
        for order in [Order::InTurn, Order::Interleaved, Order::Backwards, Order::Shuffled] {
            for (loss, surplus, is_in_place) in [10, 50, 100]
                .into_iter()
                .flat_map(|loss| [(loss, 0, true), (loss, 0, false), (loss, 8, loss == 50)])
            {
                // The same symbols in each lap, so that source symbols cannot fill the gaps.
                let ids = lap(&oti, loss, order, random);
                with_decoder(
                    &oti,
                    is_in_place,
                    limit_by_rule(&oti, is_in_place, surplus),
                    |decoder| {
                        decoder.set_check(surplus as u32).unwrap();
                        receive(decoder, &ids[ids.len() - random.below(ids.len())..]);
                        while decoder.decode() != Ok(true) {
                            assert!(
                                receive(decoder, &ids) > 0,
                                "{oti:?}, {order:?}, {loss}%, {surplus}, {is_in_place}"
                            );
                        }
                    },
                );
            }
        }
    }
}

#[test]
fn the_rule_is_within_half_as_much_again_as_blocks_need_in_turn() {
    // Too much is lost for generator rows, which take far less memory where the CPU can multiply.
    for (k, t, z, loss, is_in_place) in [
        (1000, 256, 4, 30, false),
        (500, 1400, 12, 90, true),
        (1000, 256, 4, 80, true),
        (8192, 64, 4, 50, true),
        (8192, 1400, 4, 10, false),
    ] {
        let oti = oti(k * t * z, t, z, 1, 4);
        let (ids, rule) =
            (lap(&oti, loss, Order::InTurn, &mut Random(2)), limit_by_rule(&oti, is_in_place, 0));
        let completed = [rule, rule * 2 / 3]
            .map(|limit| with_decoder(&oti, is_in_place, limit, |decoder| receive(decoder, &ids)));
        assert!(completed[0] == z as u32 && completed[1] < z as u32, "{oti:?}: {completed:?}");
    }
}

#[test]
fn a_larger_limit_finishes_about_as_many_interleaved_blocks_in_a_lap_as_it_holds() {
    for ((k, t, z), loss, mib, blocks) in [
        ((1000, 256, 16), 10, 1, 1),
        ((1000, 256, 16), 10, 2, 4),
        ((1000, 256, 16), 10, 4, 12),
        ((64, 1400, 60), 10, 3, 30),
        ((1000, 64, 200), 100, 12, 160),
    ] {
        let oti = oti(k * t * z, t, z, 1, 4);
        let ids = lap(&oti, loss, Order::Interleaved, &mut Random(3));
        let completed = with_decoder(&oti, false, mib << 20, |decoder| receive(decoder, &ids));
        assert!(completed >= blocks, "{oti:?}, {mib} MiB: {completed}");
    }
}

#[test]
fn a_stray_packet_does_not_hold_the_room_that_other_blocks_need() {
    let oti = oti(4 * 256_000, 256, 4, 1, 4);
    let mut ids = lap(&oti, 10, Order::InTurn, &mut Random(4));
    ids.retain(|&(sbn, _)| sbn < 3);
    ids.insert(0, (3, 999));
    assert_eq!(
        with_decoder(&oti, false, limit_by_rule(&oti, false, 0), |decoder| receive(decoder, &ids)),
        3
    );
}

#[test]
fn under_a_limit_that_no_solving_fits_blocks_finish_from_their_source_symbols() {
    let oti = oti(16 * 256_000, 256, 16, 1, 4);
    let ids = lap(&oti, 0, Order::Interleaved, &mut Random(5));
    assert_eq!(with_decoder(&oti, true, 30_000, |decoder| receive(decoder, &ids)), 16);
    assert_eq!(with_decoder(&oti, false, 290_000, |decoder| receive(decoder, &ids)), 1);
}

#[test]
#[allow(clippy::single_range_in_vec_init)]
fn a_starved_block_answers_takes_its_source_symbols_and_holds_up_no_other() {
    for is_by_range in [false, true] {
        with_decoder(&oti(3 * 8192 * 64, 64, 3, 1, 4), true, 512 << 10, |decoder| {
            (1000..9192).for_each(|esi| _ = add(decoder, 0, esi).unwrap());
            assert_eq!(decoder.decode(), Err(Error::MemoryLimit));
            assert_eq!((0..8192).filter(|&esi| is_completion(add(decoder, 1, esi))).count(), 1);

            decoder.set_memory_limit(0);
            (1..1000).for_each(|esi| assert_eq!(add(decoder, 0, esi), Ok(Outcome::Deferred)));
            let progress = decoder.progress(0).unwrap();
            assert_eq!((progress.source, progress.needed), (8191, 1));
            assert_eq!(decoder.list_symbols(0, Wanted::Missing).unwrap(), [0]);
            let last = if is_by_range {
                decoder.add_ranges(0, [0..64], &[0; 64])
            } else {
                add(decoder, 0, 0)
            };
            assert_eq!((last, decoder.decode()), (Ok(Outcome::BlockComplete), Ok(false)));
        });
    }
}

#[test]
fn a_block_decoder_gives_up_repair_symbols_for_source_symbols() {
    let mut buffer = vec![1; 8192 * 64];
    let mut decoder = Decoder::new(buffer.len(), 64).unwrap();
    decoder.set_buffer(&mut buffer).unwrap();
    (1..8193).for_each(|esi| _ = decoder.add_symbol(esi, &[0; 64]).unwrap());
    decoder.set_memory_limit(0);
    assert_eq!(
        (decoder.decode(), decoder.progress().unwrap().needed),
        (Err(Error::MemoryLimit), 1)
    );
    assert_eq!(decoder.add_symbol(0, &[0; 64]), Ok(Outcome::Stored));
    assert_eq!((decoder.progress().unwrap().needed, decoder.decode()), (0, Ok(true)));
    assert!(buffer.iter().all(|&byte| byte == 0));
}

#[test]
fn a_packet_s_source_symbols_are_all_taken_while_its_block_is_starved() {
    with_decoder(&oti(400, 4, 1, 1, 4), true, usize::MAX, |decoder| {
        decoder.add_symbols(0, 100, &[0; 4 * 99]).unwrap();
        decoder.set_memory_limit(0);
        assert_eq!(decoder.add_symbols(0, 0, &[0; 4 * 50]), Ok(Outcome::Deferred));
        assert_eq!(decoder.add_symbols(0, 50, &[0; 4 * 50]), Ok(Outcome::ObjectComplete));
    });
}

#[test]
fn raising_the_limit_or_releasing_a_block_resumes_one_that_waits() {
    for is_released in [false, true] {
        with_decoder(&oti(2_000_000, 1000, 2, 1, 4), false, usize::MAX, |decoder| {
            (0..1000).for_each(|esi| _ = add(decoder, 1, esi).unwrap());
            (500..1499).for_each(|esi| _ = add(decoder, 0, esi).unwrap());
            decoder.set_memory_limit(decoder.memory_used() + 60_000);
            (1499..1525).for_each(|esi| assert_eq!(add(decoder, 0, esi), Ok(Outcome::Deferred)));
            assert_eq!(decoder.decode(), Err(Error::MemoryLimit));
            if is_released {
                decoder.release_block(1).unwrap()
            } else {
                decoder.set_memory_limit(3 << 20)
            }
            assert_eq!(decoder.decode(), Ok(true));
            assert!(
                decoder.memory_used() < [2_000_000, 1_000_000][usize::from(is_released)] + 64_000
            );
        });
    }
}

#[test]
fn a_complete_object_holds_its_bytes_and_little_more() {
    for (k, t, z) in [(8192, 1400, 1), (8, 4, 1500), (4, 1, 65535)] {
        let oti = oti(k * t * z, t, z, 1, 1);
        for is_in_place in [false, true] {
            with_decoder(&oti, is_in_place, usize::MAX, |decoder| {
                lap(&oti, 10, Order::InTurn, &mut Random(6))
                    .into_iter()
                    .for_each(|(sbn, esi)| _ = add(decoder, sbn, esi));
                let most = if is_in_place { 64_000 } else { k * t * z + 64_000.max(35 * z) };
                assert!(
                    decoder.complete_blocks() == z as u32 && decoder.memory_used() < most,
                    "{}",
                    decoder.memory_used()
                );
            });
        }
    }
}

#[test]
fn what_reset_keeps_is_given_up_for_the_next_block() {
    let (mut decoder, random) = (Decoder::new(4, 1).unwrap(), &mut Random(7));
    decoder.set_memory_limit(3 << 20);
    for (len, t, loss) in [(2_800_000, 1400, 0), (800_000, 200, 10), (2_800_000, 1400, 0)] {
        let block = pattern(len as u64, len);
        let encoder = Encoder::new(&block, t).unwrap();
        decoder.reset(len, t, None).unwrap();
        let mut esis = (0..).filter(|_| !random.chance(loss));
        while !decoder.decode().unwrap() {
            let esi = esis.next().unwrap();
            decoder.add_symbol(esi, &symbol(&encoder, esi)).unwrap();
        }
        assert!(decoder.block() == Some(&block));
    }
}

#[test]
fn an_idle_work_area_is_given_up_for_a_packet_and_for_a_list() {
    with_decoder(&oti(3 * 64_000, 64, 3, 1, 4), true, usize::MAX, |decoder| {
        let solve = |decoder: &mut ObjectDecoder| {
            decoder.restart_block(0).unwrap();
            assert!((500..).any(|esi| is_completion(add(decoder, 0, esi))));
            decoder.set_memory_limit(decoder.memory_used());
        };
        (100..1090).for_each(|esi| _ = add(decoder, 1, esi).unwrap());
        solve(decoder);
        assert_eq!(decoder.list_symbols(1, Wanted::Needed).unwrap().len(), 10);
        decoder.set_memory_limit(usize::MAX);
        solve(decoder);
        assert_eq!(add(decoder, 2, 0), Ok(Outcome::Stored));
    });
}

#[test]
fn listing_the_needed_symbols_keeps_within_the_limit() {
    let mut decoder = Decoder::new(4000, 1).unwrap();
    (1000..4990).for_each(|esi| _ = decoder.add_symbol(esi, &[0]).unwrap());
    decoder.set_memory_limit(decoder.memory_used() + 50_000);
    let usage =
        measure(|| assert_eq!(decoder.list_symbols(Wanted::Needed), Err(Error::MemoryLimit)));
    assert!(
        usage.peak < 50_000 + 4 * 1000
            && decoder.list_symbols(Wanted::Missing).unwrap().len() == 1000
    );
    decoder.set_memory_limit(2 << 20);
    assert!(decoder.list_symbols(Wanted::Needed).unwrap().len() >= 10);
}

#[test]
fn a_refused_first_packet_leaves_its_block_untouched() {
    for room in (0..12_000).step_by(50) {
        let mut buffer = vec![0; 90_000];
        let mut decoder = ObjectDecoder::new(&oti(90_000, 900, 10, 1, 4)).unwrap();
        let used = decoder.memory_used();
        decoder.set_memory_limit(used + room);
        let outcome = add(&mut decoder, 3, 12);
        assert!(outcome == Err(Error::MemoryLimit) || room > 9000);
        assert_eq!(decoder.memory_used() == used, outcome.is_err());
        assert_eq!(decoder.set_buffer(&mut buffer).is_ok(), outcome.is_err());
    }
}

#[test]
fn one_packet_for_each_block_costs_its_bytes_and_under_2500_more() {
    for (k, t, n, stride) in [(8192, 2, 2, 1), (8192, 2, 2, 16), (256, 2, 1, 16), (4, 128, 1, 16)] {
        measure(|| {
            let mut decoder = ObjectDecoder::new(&oti(k * t * 65535, t, 65535, n, 1)).unwrap();
            for index in 0..4000 {
                add(&mut decoder, index * stride, 8192).unwrap();
                assert!(decoder.memory_used() < 50_000 + (1 + index as usize) * (t + 2500));
            }
            assert_eq!(decoder.memory_used(), so_far().live as usize);
        });
    }
}

#[test]
fn the_documented_room_for_each_further_block_finishes_them_all_in_one_lap() {
    for (k, t, z) in [(1000, 256, 16), (64, 1400, 200)] {
        let oti = oti(k * t * z, t, z, 1, 4);
        for (loss, is_in_place) in [(10, true), (10, false), (100, true)] {
            let each = 6 * k + 32 * t + 2500 + if is_in_place { 0 } else { k * t * 17 / 16 };
            let ids = lap(&oti, loss, Order::Interleaved, &mut Random(8));
            let limit = limit_by_rule(&oti, is_in_place, 0) + (z - 1) * each;
            assert_eq!(
                with_decoder(&oti, is_in_place, limit, |decoder| receive(decoder, &ids)),
                z as u32
            );
        }
    }
}

#[test]
fn the_rule_s_limit_for_a_whole_object_holds_it_in_any_order() {
    let oti = oti(8 * 256_000, 256, 8, 1, 4);
    let limit = limit_by_rule(&oti, true, 0) + 8 * 256_000 + 256_000 / 16 + 35 * 8;
    for order in [Order::InTurn, Order::Interleaved, Order::Shuffled] {
        let ids = lap(&oti, 50, order, &mut Random(9));
        with_decoder(&oti, false, limit, |decoder| {
            while decoder.decode() != Ok(true) {
                assert!(
                    ids.iter().filter(|&&(sbn, esi)| is_completion(add(decoder, sbn, esi))).count()
                        > 0,
                    "{order:?}"
                );
            }
        });
    }
}

#[test]
fn the_memory_needed_finishes_so_many_blocks_in_one_lap_and_is_near_the_rule() {
    let random = &mut Random(10);
    let shapes = [(1000, 256, 12, 1), (64, 1400, 100, 1), (4, 9000, 30, 50), (8192, 8, 3, 2)];
    for ((k, t, z, n), surplus) in shapes.into_iter().flat_map(|s| [(s, 0), (s, 30), (s, 256)]) {
        let oti = oti(k * t * z - 5, t, z, n, 4);
        for (loss, is_in_place) in [(0, true), (10, false), (50, true), (100, false)] {
            let mut ids = Vec::new();
            for sbn in 0..z as u32 {
                let esis = (0..).filter(|&esi| esi >= k as u32 || !random.chance(loss));
                ids.extend(esis.take(k + surplus + 40).enumerate().map(|(at, esi)| (at, sbn, esi)));
            }
            for blocks in [1, 3, z] {
                ids.sort_by_key(|&(at, sbn, _)| (sbn as usize / blocks, at));
                with_decoder(&oti, is_in_place, usize::MAX, |decoder| {
                    decoder.set_check(surplus as u32).unwrap();
                    let needed = decoder.memory_needed(blocks as u32);
                    let bytes = if is_in_place { 0 } else { k * t * 17 / 16 };
                    let each = 6 * k + 32 * t + 2500 + bytes + 2 * surplus * (t + 200);
                    assert!(
                        needed <= limit_by_rule(&oti, is_in_place, surplus) + (blocks - 1) * each
                    );

                    decoder.set_memory_limit(needed);
                    for &(_, sbn, esi) in &ids {
                        // With room for all Z, complete blocks may stay.
                        if is_completion(add(decoder, sbn, esi)) && blocks < z {
                            decoder.release_block(sbn).unwrap();
                        }
                    }
                    let case = format!("{oti:?}, {surplus}, {loss}%, {blocks} blocks");
                    assert_eq!(decoder.complete_blocks(), z as u32, "{case}");
                    assert_eq!(decoder.memory_needed(0), decoder.memory_needed(1));
                    assert_eq!(decoder.memory_needed(u32::MAX), decoder.memory_needed(z as u32));
                });
            }
        }
    }
}

/// With sub-blocks, the last block's padding lies in many symbols. A repair symbol cannot wait in
/// the place of one of those, and takes memory of its own.
#[test]
fn the_memory_needed_allows_for_padding_in_many_symbols() {
    for (k, t, n) in [(500, 1400, 128), (500, 1400, 176), (300, 2036, 255), (40, 9000, 50)] {
        for (z, open) in [(1, 1), (2, 2), (5, 5), (3, 1)] {
            let oti = oti((z * k - 1) * t + 1, t, z, n, 4);
            for (kept_one_in, leader) in [(2, 0), (2, z - 1), (k, 0), (k, z - 1)] {
                let esis = (0..k).step_by(kept_one_in).chain(k..).take(k + 20);
                let sbns = || (0..z).map(|turn| ((leader + turn) % z) as u32);
                let ids = esis.flat_map(|esi| sbns().map(move |sbn| (sbn, esi as u32)));
                with_decoder(&oti, true, usize::MAX, |decoder| {
                    decoder.set_memory_limit(decoder.memory_needed(open as u32));
                    let mut refused = 0;
                    for _lap in 0..z.div_ceil(open) {
                        refused += ids
                            .clone()
                            .filter(|&(sbn, esi)| add(decoder, sbn, esi).is_err())
                            .count();
                    }
                    let case = format!("{oti:?}, one in {kept_one_in}, block {leader} first");
                    assert_eq!(decoder.complete_blocks(), z as u32, "{case}");
                    assert!(open < z || refused == 0, "{case}");
                });
            }
        }
    }
}

/// The recipe for a link with no second lap, in `docs/receiving.md`.
#[test]
fn releasing_the_blocks_that_the_sender_has_left_saves_those_after_an_outage() {
    const WINDOW: usize = 64;
    let oti = oti(20 * 2000 * 1000, 1000, 20, 1, 4);
    let sent = 2000 + raptor::repair_count(2000, 1, 0.1, 1e-3 / 20.0).unwrap();
    let random = &mut Random(11);
    let mut ids: Vec<_> = (0..20).flat_map(|sbn| (0..sent).map(move |esi| (sbn, esi))).collect();
    ids.retain(|&(sbn, esi)| sbn != 2 || !(700..1200).contains(&esi));
    ids.retain(|_| !random.chance(5));
    for reordering in [1, 30] {
        ids.chunks_mut(reordering).for_each(|packets| random.shuffle(packets));
        let completed = [false, true].map(|is_releasing| {
            with_decoder(&oti, false, usize::MAX, |decoder| {
                decoder.set_memory_limit(decoder.memory_needed(1));
                for window in ids.chunks(WINDOW) {
                    receive(decoder, window);
                    let lowest = window.iter().map(|&(sbn, _)| sbn).min().unwrap();
                    let left_behind = if is_releasing { 0..lowest } else { 0..0 };
                    left_behind.for_each(|sbn| decoder.release_block(sbn).unwrap());
                }
                decoder.complete_blocks()
            })
        });
        assert_eq!(completed, [2, 19]);
    }
}

#[test]
fn a_refused_symbol_may_have_completed_the_block_and_comes_once_there_is_room() {
    let mut decoder = Decoder::new(1000 * 1000, 1000).unwrap();
    (1..1020).for_each(|esi| _ = decoder.add_symbol(esi, &ZEROS[..1000]).unwrap());
    decoder.set_memory_limit(decoder.memory_used() + 400_000);
    let mut symbol = [1; 1000];
    assert_eq!(decoder.get_symbol(5000, &mut symbol), Err(Error::MemoryLimit));
    assert_eq!(decoder.progress().unwrap().source, 1000);
    decoder.set_memory_limit(usize::MAX);
    assert_eq!((decoder.get_symbol(5000, &mut symbol), symbol), (Ok(true), [0; 1000]));
}

#[test]
fn the_memory_needed_is_known_for_the_emptiest_and_the_largest_object() {
    let empty = ObjectDecoder::new(&oti(0, 4, 0, 1, 4)).unwrap();
    assert!((empty.memory_used()..100_000).contains(&empty.memory_needed(5)));
    let largest = Oti { transfer_length: 65535 * 8192 * 65535, ..oti(0, 65535, 65535, 1, 1) };
    let needed = ObjectDecoder::new(&largest).unwrap().memory_needed(u32::MAX);
    assert!(needed == usize::MAX || needed as u64 > largest.transfer_length);
}

/// `progress` tries its block whatever the decoder remembers, so it must find nothing left to do.
#[test]
fn once_the_limit_is_raised_decode_finishes_every_block_that_was_put_off() {
    // Blocks that lose more than generator rows can take, so that they need a substitution's memory.
    let (z, k) = (6, 1000);
    let oti = oti(z * k * 16, 16, z, 1, 4);
    let mut deferrals = 0;
    for seed in 0..300 {
        let random = &mut Random(seed);
        let limit = limit_by_rule(&oti, true, 0) * (30 + random.below(70)) / 100;
        with_decoder(&oti, true, limit, |decoder| {
            let mut ids =
                (0..2 * k as u32).flat_map(|esi| (0..z as u32).map(move |sbn| (sbn, esi)));
            let is_deferred =
                |(sbn, esi)| !random.chance(30) && add(decoder, sbn, esi) == Ok(Outcome::Deferred);
            deferrals += usize::from(ids.any(is_deferred));
            decoder.set_memory_limit(usize::MAX);
            decoder.decode().unwrap();
            let complete = decoder.complete_blocks();
            (0..z as u32).for_each(|sbn| _ = decoder.progress(sbn).unwrap());
            assert_eq!(decoder.complete_blocks(), complete, "seed {seed}");
        });
    }
    assert!(deferrals > 30, "{deferrals}");
}

/// Generator rows are tried first where they are cheap, and their memory is still held when they fall
/// short and a substitution takes over.
#[test]
fn the_rule_s_limit_holds_when_the_first_symbols_to_spare_say_nothing_new() {
    for k in (20..400).step_by(7).chain([1000, 3000, 8192]) {
        let mut impulse = vec![0; k];
        impulse[0] = 1;
        let encoder = Encoder::new(&impulse, 1).unwrap();
        let is_useless = |&esi: &u32| symbol(&encoder, esi) == [0];
        for (lost, first_esi) in [60, 128, 245].into_iter().flat_map(|n| [(n, k), (n, 20_000)]) {
            let oti = oti(k * 1400, 1400, 1, 3, 4);
            let lost = k.min(lost);
            let useless = (first_esi as u32..).filter(is_useless).take(lost + 20);
            let ids: Vec<_> = (lost as u32..k as u32)
                .chain(useless)
                .chain(30_000..30_040)
                .map(|esi| (0, esi))
                .collect();
            let limit = limit_by_rule(&oti, true, 0);
            let completed = with_decoder(&oti, true, limit, |decoder| receive(decoder, &ids));
            assert_eq!(completed, 1, "K = {k}, {lost} lost, from {first_esi}");
        }
    }
}
