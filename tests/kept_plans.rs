//! The plans that outlive every handle. The tests take turns, since they share that cache.

mod support;

use std::sync::Mutex;

use raptor::{Decoder, Encoder, Error, ObjectDecoder, ObjectEncoder, Outcome, Result, Wanted};
use support::oti;
use testkit::allocator::{Counting, measure, measure_failing, so_far, uncounted};
use testkit::random::pattern;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

static TURN: Mutex<()> = Mutex::new(());

#[test]
fn walking_through_every_k_leaves_at_most_16_mib() {
    let _turn = TURN.lock();
    let block = [0; 8192];
    let usage = measure(|| (4..=8192).for_each(|k| drop(Encoder::new(&block[..k], 1).unwrap())));
    assert!(usage.live <= 16 << 20 && usage.peak <= 20 << 20, "{usage:?}");
    // A kept plan is used again, also from another thread.
    let again = std::thread::spawn(move || measure(|| drop(Encoder::new(&block, 1).unwrap())));
    assert_eq!(again.join().unwrap().allocations, 1);
}

#[test]
fn the_batches_of_streams_count_towards_the_16_mib() {
    let _turn = TURN.lock();
    let (block, mut out) = ([0; 8192], [0; 3000]);
    let mut stream = |k: usize| {
        for count in [1, 1, 3000, 3000] {
            Encoder::new(&block[..k], 1).unwrap().get_symbols(k as u32, count, &mut out).unwrap();
        }
    };
    flush_plans();
    let largest = measure(|| stream(8192)).live;
    let others = measure(|| (8150..8192).for_each(stream)).live;
    assert!(largest <= 1_600_000 && largest + others <= 16 << 20, "{largest}, {others}");
}

#[test]
fn decoders_keep_no_plan_alive() {
    let _turn = TURN.lock();
    // Every other one is left short, with its analysis in its work area.
    let decode = |k: usize| {
        drop(Encoder::new(&[0; 8192][..k], 1).unwrap());
        let mut decoder = Decoder::new(k, 1).unwrap();
        decoder.set_check(k as u32 % 2 * 200).unwrap();
        (1..k as u32 + 40).for_each(|esi| _ = decoder.add_symbol(esi, &[0]).unwrap());
        assert_eq!(decoder.decode(), Ok(k % 2 == 0));
        assert!(k % 2 == 1 || decoder.memory_used() < k + (64 << 10));
        decoder
    };
    let mut decoders = Vec::with_capacity(150);
    let usage = measure(|| decoders.extend((8000..8150).map(decode)));
    let reported: usize = decoders.iter().map(Decoder::memory_used).sum();
    assert!(usage.live as usize <= reported + (16 << 20), "{usage:?}, {reported}");
}

/// Fills the cache with other plans, so that it weighs the same each time.
fn flush_plans() {
    (4..70).for_each(|k| drop(Encoder::new(&[0; 70][..k], 1).unwrap()));
}

/// Counts the failures, each of which must leave the call free to be made again.
struct Retry(usize);

impl Retry {
    fn call<T>(&mut self, mut call: impl FnMut() -> Result<T>) -> T {
        call().unwrap_or_else(|error| {
            assert_eq!(error, Error::OutOfMemory);
            self.0 += 1;
            call().unwrap()
        })
    }
}

fn use_blocks(block: &[u8], retry: &mut Retry) {
    let mut encoder = retry.call(|| Encoder::new(&block[..80 * 320], 320));
    let mut decoder = retry.call(|| Decoder::new(80 * 320, 320));
    for (k, first_esi, surplus) in [(80, 2, 0), (90, 20, 3), (200, 200, 0)] {
        let (block, mut symbol) = (&block[..k * 320], [0; 320]);
        retry.call(|| encoder.reset(block, 320, None));
        retry.call(|| decoder.reset(block.len(), 320, None));
        decoder.set_check(surplus).unwrap();
        for esi in first_esi..first_esi + k as u32 + 60 {
            encoder.get_symbol(esi, &mut symbol).unwrap();
            retry.call(|| decoder.add_symbol(esi, &symbol));
        }
        assert!(retry.call(|| decoder.get_symbol(5000, &mut symbol)));
        assert!(decoder.block() == Some(block));
    }
}

/// Each block is asked for another number of symbols, and so starts with another batch.
fn use_batches(data: &[u8], retry: &mut Retry) {
    let (old, new, mut symbols) = (&data[..300 * 64], &data[..300 * 200], [0; 280 * 200]);
    let mut encoder = retry.call(|| Encoder::new(old, 64));
    for (count, block) in [(100, old), (280, new), (100, new)] {
        let t = encoder.symbol_size();
        encoder.get_symbols(300, count, &mut symbols).unwrap();
        retry.call(|| {
            encoder.reset(block, block.len() / 300, None).inspect_err(|_| {
                let mut symbol = [0; 200];
                encoder.get_symbol(399, &mut symbol).unwrap();
                assert!(symbol[..t] == symbols[99 * t..][..t]);
            })
        });
    }
}

fn use_objects(object: &[u8], retry: &mut Retry) {
    let oti = oti(object.len(), 200, 3, 2, 4);
    let encoder = retry.call(|| ObjectEncoder::new(&oti, object));
    let mut decoder = retry.call(|| ObjectDecoder::new(&oti));
    let mut packet = [0; 204];
    for (esi, sbn) in (30..160).flat_map(|esi| (0..3).map(move |sbn| (esi, sbn))) {
        retry.call(|| encoder.get_packet(sbn, esi, 1, &mut packet));
        if (sbn < 2 || esi < 120) && retry.call(|| decoder.add_packet(&packet)) == Outcome::Deferred
        {
            retry.0 += 1;
        }
    }
    let ranges = retry.call(|| decoder.list_ranges(2, Wanted::Needed));
    let bytes = ranges.iter().flat_map(|range| &object[range.start as usize..range.end as usize]);
    let (fetched, mut copy): (Vec<u8>, _) =
        uncounted(|| (bytes.copied().collect(), vec![0; object.len()]));
    while retry.call(|| decoder.add_ranges(2, ranges.iter().cloned(), &fetched))
        == Outcome::Deferred
    {
        retry.0 += 1;
    }
    assert!(retry.call(|| decoder.try_decode(&mut copy)) && copy == object);
    uncounted(|| drop((fetched, copy)));
}

#[test]
fn every_allocation_can_fail_with_no_loss_and_no_leak() {
    let _turn = TURN.lock();
    let data = pattern(1, 64_000);
    flush_plans();
    for nth in 0.. {
        let (mut retry, mut allocations) = (Retry(0), 0);
        let usage = measure_failing(nth, || {
            use_blocks(&data, &mut retry);
            use_batches(&data, &mut retry);
            use_objects(&data, &mut retry);
            allocations = so_far().allocations;
        });
        let leaked = usage.live + measure(flush_plans).live;
        assert_eq!((retry.0, leaked), (usize::from(nth < allocations), 0), "allocation {nth}");
        if nth >= allocations {
            assert!(nth > 300);
            break;
        }
    }
}
