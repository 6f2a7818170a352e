//! The plans that outlive every handle. The tests take turns, since they share that cache.

use std::sync::Mutex;

use raptor::{Codec, Decoder, Encoder};
use testkit::allocator::{Counting, measure};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

static TURN: Mutex<()> = Mutex::new(());

#[test]
fn walking_through_every_k_leaves_at_most_16_mib() {
    let _turn = TURN.lock();
    let block = [0; 8192];
    let usage = measure(|| (4..=8192).for_each(|k| drop(Encoder::new(&block[..k], 1).unwrap())));
    assert!(usage.live <= 16 << 20 && usage.peak <= 20 << 20, "{usage:?}");
    // A kept plan is used again, also from another thread: only the block and a strip are new.
    let again = std::thread::spawn(move || measure(|| drop(Encoder::new(&block, 1).unwrap())));
    assert!(again.join().unwrap().allocations <= 2);
}

#[test]
fn the_generator_rows_that_plans_gain_later_count_towards_the_16_mib() {
    let _turn = TURN.lock();
    // With the cache full of other plans, these must take no more than those give up.
    (5000..5100).for_each(|k| drop(Codec::new(k, 1)));
    let usage = measure(|| {
        let mut codecs: Vec<_> = (4000..4100).map(|k| Codec::new(k, 1).unwrap()).collect();
        for codec in &mut codecs {
            let k = codec.source_symbols();
            for esi in (k as u32..).step_by(64).take(4) {
                codec.encode(&vec![[0]; k], esi, &mut [[0]]).unwrap();
            }
        }
    });
    assert!(usage.live <= 1 << 20, "{usage:?}");
}

#[test]
fn the_largest_plan_is_within_1_6_mb_and_streams_add_nothing_to_it() {
    let _turn = TURN.lock();
    let block = [0; 8192];
    let mut out = [0; 3000];
    let mut stream = || {
        let mut encoder = Encoder::new(&block, 1).unwrap();
        for count in [1, 1, 3000, 3000] {
            encoder.get_symbols(8192, count, &mut out).unwrap();
            encoder.reset(&block, 1, None).unwrap();
        }
    };
    let kept = Encoder::new(&block, 1).unwrap();
    // A codec has the plan make each of the planes of generator rows that it keeps.
    for esi in (8192..9000).step_by(64) {
        Codec::new(8192, 1).unwrap().encode(&[[0]; 8192], esi, &mut [[0]]).unwrap();
    }
    assert_eq!(measure(&mut stream).live, 0);
    // After these, only the encoder keeps its plan alive.
    (8100..8130).for_each(|k| drop(Encoder::new(&block[..k], 1)));
    let own = measure(|| drop(Encoder::new(&block[..8129], 1))).peak;
    let freed = -measure(|| drop(kept)).live;
    assert!((1_000_000..=1_600_000).contains(&(freed - own)), "{freed}, {own}");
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

#[test]
fn many_small_plans_are_all_kept() {
    let _turn = TURN.lock();
    let block = [0; 300];
    let mut encoder = Encoder::new(&block, 1).unwrap();
    let mut walk = || (4..300).for_each(|k| encoder.reset(&block[..k], 1, None).unwrap());
    walk();
    assert_eq!(measure(walk).allocations, 0);
}
