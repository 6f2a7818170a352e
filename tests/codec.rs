//! The codec's refusals and its memory. `src/block/codec/tests.rs` has its symbols and verdicts.

mod support;

use raptor::{Codec, Encoder, Error};
use support::symbol;
use testkit::allocator::{Counting, measure, so_far, uncounted};
use testkit::random::{Random, pattern};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn bad_input_names_its_cause_writes_nothing_and_leaves_the_codec_working() {
    let mut codec = Codec::new(4, 8).unwrap();
    for (k, t, error) in [
        (3, 8, Error::BlockTooSmall(3)),
        (8193, 8, Error::BlockTooLarge(8193)),
        (5, 0, Error::SymbolSize(0)),
        (5, 65536, Error::SymbolSize(65536)),
    ] {
        assert_eq!([Codec::new(k, t).err(), codec.reset(k, t).err()], [Some(error); 2]);
    }

    let block = pattern(1, 33);
    let source: Vec<_> = block[..32].chunks(8).collect();
    let too_long = [source[0], source[1], source[2], &block[24..]];
    let mut out = vec![vec![7; 8]; 6];
    assert_eq!(codec.encode(&source[1..], 4, &mut out), Err(Error::SymbolCount { needed: 4 }));
    assert_eq!(codec.encode(&too_long, 0, &mut out), Err(Error::SymbolLength(9)));
    assert_eq!(codec.encode(&source, 65531, &mut out), Err(Error::Esi(65536)));
    assert_eq!(codec.encode(&source, 4, &mut out[..0]), Err(Error::NoSymbols));
    out[5].pop();
    assert_eq!(codec.encode(&source, 0, &mut out), Err(Error::BufferTooSmall { needed: 8 }));
    assert!(out.concat() == [7; 47]);

    codec.encode(&source, 4, &mut out[..5]).unwrap();
    let repair: Vec<_> = (4..).zip(out[..5].iter().map(Vec::as_slice)).collect();
    let arrived = [None, None, Some(source[2]), Some(source[3])];
    let mut recovered = [[7; 9]; 2];
    for (last, error) in [
        ((3, source[3]), Error::RepairEsi(3)),
        ((65536, source[3]), Error::Esi(65536)),
        ((9, &block[..7]), Error::SymbolLength(7)),
    ] {
        let repair = [&repair[..], &[last]].concat();
        assert_eq!(codec.decode(&arrived, &repair, &mut recovered), Err(error));
        // Also when nothing was lost.
        assert_eq!(codec.decode(&[Some(source[0]); 4], &repair, &mut recovered), Err(error));
    }
    let with_long = [None, None, Some(source[2]), Some(too_long[3])];
    assert_eq!(codec.decode(&with_long, &repair, &mut recovered), Err(Error::SymbolLength(9)));
    let too_few = [&arrived[..3], &arrived].map(|s| codec.decode(s, &repair, &mut recovered[..1]));
    assert_eq!(too_few, [4, 2].map(|needed| Err(Error::SymbolCount { needed })));
    assert_eq!(recovered, [[7; 9]; 2]);

    assert_eq!(codec.decode(&arrived, &repair, &mut recovered), Ok(true));
    assert_eq!(recovered.concat(), [source[0], &[7], source[1], &[7]].concat());
}

#[test]
fn one_call_makes_every_esi() {
    let block = pattern(2, 299);
    let encoder = Encoder::new(&block, 3).unwrap();
    let mut symbols = vec![[0; 3]; 65536];
    let source: Vec<_> = block.chunks(3).collect();
    Codec::new(100, 3).unwrap().encode(&source, 0, &mut symbols).unwrap();
    assert!((0..).zip(symbols).all(|(esi, bytes)| symbol(&encoder, esi) == bytes));
}

/// A stream of blocks of zeros: memory depends on the ESIs and the lengths alone.
struct Stream {
    codec: Codec,
    zeros: Vec<u8>,
    out: Vec<Vec<u8>>,
    random: Random,
}

impl Stream {
    /// K's plan is made first, since it is not the codec's own.
    fn new(k: usize, t: usize, most_symbols: usize) -> Self {
        drop(Encoder::new(&vec![0; k], 1));
        let out = vec![vec![0; t]; most_symbols];
        Self { codec: Codec::new(k, t).unwrap(), zeros: vec![0; t], out, random: Random(3) }
    }

    fn encode(&mut self, count: usize, short_percent: usize) {
        let Self { codec, zeros, out, random } = self;
        let k = codec.source_symbols();
        let mut len =
            || if random.chance(short_percent) { random.below(zeros.len()) } else { zeros.len() };
        let source: Vec<_> = uncounted(|| (0..k).map(|_| &zeros[..len()]).collect());
        codec.encode(&source, k as u32, &mut out[..count]).unwrap();
        uncounted(|| drop(source));
    }

    fn decode(&mut self, lost: usize, surplus: usize) {
        let Self { codec, zeros, out, random } = self;
        let k = codec.source_symbols();
        let (source, repair) = uncounted(|| {
            let mut source: Vec<_> = (0..k).map(|esi| (esi >= lost).then_some(&*zeros)).collect();
            let mut repair: Vec<_> =
                (k as u32..).take(lost + surplus).map(|esi| (esi, &*zeros)).collect();
            random.shuffle(&mut source);
            random.shuffle(&mut repair);
            (source, repair)
        });
        assert_eq!(codec.decode(&source, &repair, out), Ok(true));
        uncounted(|| drop((source, repair)));
    }
}

#[test]
fn encoding_the_same_esis_again_allocates_nothing_whatever_the_lengths() {
    for (k, t, count) in
        [(10, 48, 1), (100, 1316, 10), (8192, 1280, 30), (8192, 1280, 9000), (1000, 100, 500)]
    {
        let mut stream = Stream::new(k, t, count);
        stream.encode(count, 0);
        let usage =
            measure(|| [0, 1, 30, 100].into_iter().for_each(|short| stream.encode(count, short)));
        assert_eq!(usage.allocations, 0, "K = {k}, {count} symbols");
    }
}

/// These bring a codec to the edge of its 4 MB: the first three with 512 KB of L2 cache, and the others
/// with 2 MB.
#[test]
fn and_whatever_the_codec_did_before() {
    let jobs = [
        (6000, 0, 6000, 64),
        (7800, 0, 390, 64),
        (5100, 20_000, 2550, 30),
        (7700, 57_000, 3850, 1),
        (7500, 57_000, 7500, 64),
    ];
    for (k, encoded, lost, count) in jobs {
        let mut stream = Stream::new(k, 256, encoded.max(k));
        if encoded > 0 {
            stream.encode(encoded, 0);
        }
        stream.decode(lost, 25);
        stream.encode(count, 0);
        let usage = measure(|| [0, 30].into_iter().for_each(|short| stream.encode(count, short)));
        assert_eq!(usage.allocations, 0, "K = {k}, {lost} lost, {count} symbols");
    }
}

#[test]
fn decoding_allocates_nothing_once_warm() {
    for (k, lost) in [(20, 2), (1000, 10), (1000, 100), (1000, 500), (8192, 820)] {
        let mut stream = Stream::new(k, 320, lost);
        let mut blocks = |count: usize| {
            for _ in 0..count {
                stream.encode(lost, 0);
                stream.decode(lost, 30);
                stream.decode(0, 30);
            }
        };
        blocks(20);
        assert_eq!(measure(|| blocks(30)).allocations, 0, "K = {k}, {lost} lost");
    }
}

#[test]
fn honest_symbols_keep_the_largest_codec_within_4_mb_and_it_keeps_what_it_took() {
    let mut stream = Stream::new(8192, 1280, 65536 - 8192);
    let every_job = |stream: &mut Stream| {
        stream.random = Random(4);
        for lost in [1, 40, 64, 82, 200, 330, 400, 500, 820, 2000, 4096, 6000, 8192] {
            stream.encode(lost, 50);
            assert!(so_far().live <= 4_000_000);
            for surplus in [25, 40_000] {
                stream.decode(lost, surplus);
                assert!(so_far().live <= 4_000_000);
            }
        }
    };
    // Another codec has the plan make its generator rows, which are no codec's own.
    every_job(&mut Stream::new(8192, 1280, 65536 - 8192));
    measure(|| {
        every_job(&mut stream);
        every_job(&mut stream);
        let allocations = so_far().allocations;
        every_job(&mut stream);
        assert!(
            so_far().live <= 4_000_000 && so_far().allocations == allocations,
            "{:?}",
            so_far()
        );

        stream.encode(65536 - 8192, 0);
        let allocations = so_far().allocations;
        stream.encode(65536 - 8192, 0);
        assert!(so_far().live <= 4_000_000 && so_far().allocations == allocations);
    });
}
