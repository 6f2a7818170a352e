//! Each allocation of a job fails in turn, those of planning included.
//!
//! Plans are kept for the life of a process, so each failure has a process of its own. This file has
//! one test, since another could make plans, or hold a lock at the fork.

#![cfg(unix)]
#![allow(unsafe_code)]

mod support;

use raptor::{
    Chooser, Codec, Decoder, Encoder, Error, ObjectDecoder, ObjectEncoder, Outcome, Result, Wanted,
};
use support::oti;
use testkit::allocator::{Counting, measure, measure_failing, uncounted};
use testkit::random::pattern;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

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

fn use_codec(data: &[u8], retry: &mut Retry) {
    let source: [_; 50] = std::array::from_fn(|esi| &data[esi * 64..][..esi]);
    let mut codec = retry.call(|| Codec::new(40, 1));
    retry.call(|| codec.reset(50, 64));
    let mut repair = [[0; 64]; 20];
    retry.call(|| codec.encode(&source, 50, &mut repair));
    let repair: [_; 20] = std::array::from_fn(|index| (50 + index as u32, repair[index]));
    let arrived = source.map(|symbol| (symbol.len() != 33).then_some(symbol));
    let mut recovered = [[0; 64]];
    assert!(retry.call(|| codec.decode(&arrived, &repair, &mut recovered)));
    assert!(recovered[0].starts_with(source[33]));
}

fn job(data: &[u8], retry: &mut Retry) {
    use_blocks(data, retry);
    use_batches(data, retry);
    use_objects(data, retry);
    use_codec(data, retry);
    retry.call(|| Chooser::new(1400, 0.01, 1e-6).choose(20_000));
}

/// Runs `task` in a new process, and returns its result.
fn in_new_process(task: impl FnOnce() -> [isize; 3]) -> [isize; 3] {
    let mut result = [0; 3];
    let len = size_of_val(&result);
    // SAFETY: the other thread only waits for this test, and each buffer has the length that is given.
    unsafe {
        let mut pipe = [0; 2];
        assert_eq!(libc::pipe(pipe.as_mut_ptr()), 0);
        let child = libc::fork();
        if child == 0 {
            if let Ok(result) = std::panic::catch_unwind(std::panic::AssertUnwindSafe(task)) {
                libc::write(pipe[1], result.as_ptr().cast(), len);
            }
            libc::_exit(0);
        }
        libc::close(pipe[1]);
        assert_eq!(libc::read(pipe[0], result.as_mut_ptr().cast(), len), len as isize, "it failed");
        libc::close(pipe[0]);
        libc::waitpid(child, std::ptr::null_mut(), 0);
    }
    result
}

#[test]
fn every_allocation_can_fail_with_no_loss_and_no_leak() {
    let data = pattern(1, 64_000);
    // The failures that were reported, the allocations, and the bytes left once all plans are made.
    let run = |nth: usize| {
        in_new_process(|| {
            let mut retry = Retry(0);
            let usage = measure_failing(nth, || job(&data, &mut retry));
            let later = measure(|| job(&data, &mut Retry(0)));
            [retry.0 as isize, usage.allocations as isize, usage.live + later.live]
        })
    };
    let [failures, allocations, plan_bytes] = run(usize::MAX);
    assert!(failures == 0 && allocations > 300);
    for nth in 0..allocations as usize {
        let [failures, _, left] = run(nth);
        assert_eq!([failures, left], [1, plan_bytes], "allocation {nth}");
    }
}
