//! `Chooser`: its OTI against an exhaustive search, and at the edges of its limits.

mod support;

use raptor::{Chooser, Derivation, Derived, Error, Laps, ObjectEncoder, Oti};
use testkit::random::Random;

/// The packets in a lap, if the target can be met.
fn lap(chooser: &Chooser, oti: &Oti, g: u32) -> Option<u64> {
    let mut encoder = ObjectEncoder::<&[u8]>::new_blockwise(oti).unwrap();
    encoder.set_laps(Laps::Same);
    match encoder.set_protection(g, chooser.loss, chooser.failure) {
        Err(Error::TargetUnreachable) => return None,
        result => result.unwrap(),
    }
    Some(encoder.progress().packets)
}

fn lap_of(chooser: &Chooser, derived: &Derived) -> Option<u64> {
    lap(chooser, &derived.oti, derived.symbols_per_packet)
}

fn alignment(chooser: &Chooser) -> u64 {
    if chooser.payload_size % 4 == 0 { 4 } else { 1 }
}

fn is_within_limits(chooser: &Chooser, oti: &Oti, g: u32) -> bool {
    let Ok(block) = oti.block(0) else { return false };
    let (k, t, al) =
        (block.source_symbols as u64, u64::from(oti.symbol_size), u64::from(oti.alignment));
    let sub_block = k * (t / al).div_ceil(oti.sub_blocks.into()) * al;
    u64::from(g) * t <= chooser.payload_size as u64
        && g <= chooser.max_symbols_per_packet
        && chooser.max_block_size.is_none_or(|most| k * t <= most)
        && chooser.max_sub_block_size.map_or(oti.sub_blocks == 1, |most| sub_block <= most)
}

/// For each G from 1, the shortest lap of any OTI within the limits, if it is at most `most`.
fn shortest_laps(chooser: &Chooser, f: u64, most: u64) -> Vec<Option<u64>> {
    let al = alignment(chooser);
    // Whatever the code, a block fails if it loses one packet more than it can spare.
    let to_spare = |z: u64| {
        let packets = (chooser.failure / z as f64).ln() / chooser.loss.ln();
        z * (packets - 1.001).ceil().max(0.0) as u64
    };
    let shortest_for = |g: u32| {
        let mut sizes: Vec<u64> =
            (al..=chooser.payload_size as u64 / u64::from(g)).step_by(al as usize).collect();
        sizes.dedup_by_key(|t| f.div_ceil(*t));
        let mut shortest = None;
        for t in sizes.into_iter().rev() {
            let symbols = f.div_ceil(t);
            let source_packets = symbols.div_ceil(g.into());
            for z in 1..=symbols.min(65535) {
                let most = shortest.unwrap_or(most);
                let arriving = (most as f64 * (1.0 - chooser.loss)) as u64;
                if source_packets + to_spare(z) > most || source_packets > arriving + z {
                    break;
                }
                let n = if chooser.max_sub_block_size.is_some() { (t / al).min(255) } else { 1 };
                let oti = support::oti(f as usize, t as usize, z as usize, n as usize, al as usize);
                if is_within_limits(chooser, &oti, g) {
                    shortest = lap(chooser, &oti, g).filter(|&lap| lap <= most).or(shortest);
                }
            }
        }
        shortest
    };
    (1..=chooser.max_symbols_per_packet).map(shortest_for).collect()
}

fn check_against_every_oti(chooser: &Chooser, f: u64) {
    let chosen = chooser.choose(f).unwrap();
    let Derived { oti, symbols_per_packet: g, .. } = chosen;
    let case = format!("{chooser:?} gives {oti:?}, G = {g}");
    assert!(is_within_limits(chooser, &oti, g), "{case}");
    assert_eq!((oti.transfer_length, oti.alignment.into()), (f, alignment(chooser)), "{case}");
    let packets = lap_of(chooser, &chosen).unwrap();

    let laps = shortest_laps(chooser, f, packets);
    let shortest = laps.iter().flatten().min().unwrap();
    assert!(packets * 1000 <= shortest * 1003, "{case}: {packets} packets, against {laps:?}");
    assert!(laps[..g as usize - 1].iter().all(Option::is_none), "{case}: {packets}, {laps:?}");

    let smaller_t = u64::from(oti.symbol_size - u16::from(oti.alignment));
    assert!(smaller_t * f.div_ceil(oti.symbol_size.into()) < f, "{case} has padding to spare");
    let fewer_sub_blocks = Oti { sub_blocks: oti.sub_blocks - 1, ..oti };
    assert!(!is_within_limits(chooser, &fewer_sub_blocks, g), "{case}");

    let mut derivation =
        Derivation::new(chooser.max_sub_block_size.unwrap_or(u64::MAX), chooser.payload_size);
    derivation.max_symbols_per_packet = chooser.max_symbols_per_packet;
    for al in [4, oti.alignment] {
        derivation.alignment = al;
        let Ok(derived) = derivation.derive(f) else { continue };
        // For an object of a few bytes, the derivation lowers Al.
        let keeps_al = derived.oti.alignment == al;
        if keeps_al && is_within_limits(chooser, &derived.oti, derived.symbols_per_packet) {
            assert!(lap_of(chooser, &derived).is_none_or(|lap| packets <= lap), "{case}");
        }
    }
}

/// A number from `low` to `high`, with as many in each decade.
fn spread(random: &mut Random, low: f64, high: f64) -> f64 {
    low * (high / low).powf(random.fraction())
}

fn check_seeded_cases(seeds: std::ops::Range<u64>, most_packets: f64) {
    for seed in seeds {
        let random = &mut Random(seed);
        let payload_size = [12, 28, 51, 200, 222, 512, 1400, 1436][random.below(8)];
        let f = (payload_size as f64 * spread(random, 0.05, most_packets)) as u64 + 1;
        let loss = [spread(random, 1e-7, 0.01), spread(random, 0.01, 0.5)][random.below(3).min(1)];
        let mut chooser = Chooser::new(payload_size, loss, spread(random, 1e-9, 0.01));
        chooser.max_symbols_per_packet = [1, 1, 3, 10, 10, 16][random.below(6)];
        let mut limit = |percent| {
            let bytes = (f as f64 * spread(random, 0.01, 1.2)) as u64 + 4;
            random.chance(percent).then_some(bytes)
        };
        (chooser.max_block_size, chooser.max_sub_block_size) = (limit(40), limit(30));
        check_against_every_oti(&chooser, f);
    }
}

#[test]
fn no_oti_within_the_limits_takes_fewer_packets() {
    check_seeded_cases(0..1500, 100.0);
}

#[test]
#[ignore = "it takes minutes: run scripts/test-large"]
fn no_oti_takes_fewer_packets_in_many_more_cases() {
    check_seeded_cases(10_000..50_000, 100.0);
    check_seeded_cases(50_000..51_500, 5000.0);
}

fn chosen_lap(chooser: &Chooser, f: u64) -> u64 {
    lap_of(chooser, &chooser.choose(f).unwrap()).unwrap()
}

fn derived_lap(chooser: &Chooser, f: u64) -> u64 {
    let mut derivation = Derivation::new(u64::MAX, chooser.payload_size);
    derivation.max_symbols_per_packet = chooser.max_symbols_per_packet;
    lap_of(chooser, &derivation.derive(f).unwrap()).unwrap()
}

#[test]
fn it_takes_fewer_packets_where_the_formula_is_poor() {
    // F, P, the loss, the most symbols in a packet, the derived lap, and the shortest.
    for (f, payload_size, loss, max_g, derived, shortest) in [
        (7980, 28, 0.1, 10, 599, 351),
        (233, 1400, 0.1, 1, 27, 7),
        (10_127_600, 1400, 0.01, 10, 10_108, 7380),
        (1_500_000, 1400, 0.001, 10, 1096, 1083),
    ] {
        let mut chooser = Chooser::new(payload_size, loss, 1e-6);
        chooser.max_symbols_per_packet = max_g;
        assert_eq!(derived_lap(&chooser, f), derived);
        assert!(chosen_lap(&chooser, f) * 1000 <= shortest * 1003, "{f} bytes");
    }
}

#[test]
fn every_sub_block_is_under_3gpp_s_limit() {
    let random = &mut Random(1);
    let mut chooser = Chooser::new(1400, 0.05, 1e-6);
    chooser.max_sub_block_size = Some(255_999);
    for f in (0..300).map(|_| spread(random, 1e5, 1e10) as u64) {
        let Derived { oti, symbols_per_packet, .. } = chooser.choose(f).unwrap();
        assert!(is_within_limits(&chooser, &oti, symbols_per_packet), "{oti:?}");
    }
}

#[test]
fn a_few_more_packets_buy_larger_symbols() {
    let chooser = Chooser::new(1400, 0.01, 1e-6);
    let chosen = chooser.choose(4_000_000).unwrap();
    let halves = lap(&chooser, &support::oti(4_000_000, 700, 1, 1, 4), 2).unwrap();
    assert!(chosen.symbols_per_packet == 1 && lap_of(&chooser, &chosen).unwrap() > halves);
}

#[test]
fn it_adds_blocks_for_heavy_loss_and_for_small_sub_blocks() {
    for (f, loss) in [(32_768, 0.9), (4000, 0.99), (280, 0.999)] {
        let chooser = Chooser::new(4, loss, 1e-3);
        assert_eq!(lap(&chooser, &support::oti(f, 4, 1, 1, 4), 1), None);
        let chosen = chooser.choose(f as u64).unwrap();
        let fewest_blocks = (2..).map(|z| support::oti(f, 4, z, 1, 4));
        let first_reachable = fewest_blocks.filter_map(|oti| lap(&chooser, &oti, 1)).next();
        assert!(lap_of(&chooser, &chosen).unwrap() <= first_reachable.unwrap(), "{loss}");
    }
    let mut chooser = Chooser::new(1400, 0.1, 1e-6);
    chooser.max_sub_block_size = Some(1000);
    check_against_every_oti(&chooser, 500_000);
    assert!(chooser.choose(500_000).unwrap().oti.source_blocks > 1);
}

#[test]
fn a_very_low_target_is_met_although_few_laps_are_counted() {
    for (f, loss, failure) in [(2_000_000, 0.3, 1e-30), (100_000, 0.01, f64::MIN_POSITIVE)] {
        let chooser = Chooser::new(1399, loss, failure);
        assert!(lap_of(&chooser, &chooser.choose(f).unwrap()).is_some());
    }
}

#[test]
fn a_loss_and_a_target_next_to_1_are_answered() {
    let chooser = Chooser::new(1400, 1.0 - 1e-10, 1.0 - 1e-9);
    assert!(lap_of(&chooser, &chooser.choose(1000).unwrap()).is_some());
}

#[test]
fn a_packet_has_at_most_64_symbols() {
    let mut chooser = Chooser::new(usize::MAX, 0.1, 1e-6);
    chooser.max_symbols_per_packet = u32::MAX;
    assert_eq!(chooser.choose(64 * 65535 * 10).unwrap().symbols_per_packet, 64);
}

#[test]
fn each_limit_is_met_up_to_its_edge_and_then_named() {
    let choose = |f: u64, payload_size, block: Option<u64>, sub_block: Option<u64>| {
        let mut chooser = Chooser::new(payload_size, 0.01, 1e-3);
        (chooser.max_block_size, chooser.max_sub_block_size) = (block, sub_block);
        chooser.choose(f).map(|chosen| chosen.oti.source_blocks)
    };
    for (f, payload_size, block, sub_block, error) in [
        (65535 * 8192 * 4, 4, None, None, Error::NoOtiFits),
        (65535 * 5000, 1400, Some(5000), Some(5000), Error::MaxBlockSize),
        (65535 * 255 * 8, 1400, Some(5000), Some(8), Error::MaxSubBlockSize),
    ] {
        assert_eq!(choose(f, payload_size, block, sub_block), Ok(65535));
        assert_eq!(choose(f + 1, payload_size, block, sub_block), Err(error));
    }
    assert_eq!(choose(1, 1400, Some(4), Some(4)), Ok(1));
    assert_eq!(choose(1, 1400, Some(3), None), Err(Error::MaxBlockSize));
    assert_eq!(choose(1, 1400, None, Some(3)), Err(Error::MaxSubBlockSize));
    assert_eq!(choose(0, 1400, Some(0), Some(0)), Ok(1));
    assert_eq!(choose(1, 0, None, None), Err(Error::PayloadSize(0)));
    assert_eq!(choose(1 << 45, 65535, None, None), Err(Error::TransferLength(1 << 45)));
    assert_eq!(Chooser::new(1400, 1.0, 0.1).choose(0), Err(Error::Loss));
    assert_eq!(Chooser::new(1400, 0.1, 0.0).choose(9), Err(Error::FailureTarget));
    assert_eq!(Chooser::new(1400, 0.999_999, 0.1).choose(9), Err(Error::TargetUnreachable));
}
