//! A lap meets its target: for weak values of K, for late joiners, and under bursts and periodic loss.

mod support;

use raptor::{
    Chooser, Derivation, Error, ObjectDecoder, ObjectEncoder, Oti, PayloadId, repair_count,
};
use support::oti;
use support::weak_sets::WeakSets;
use testkit::random::Random;

/// Success depends on the ESIs alone, so the objects here are all zeros.
fn encoder_for(oti: &Oti) -> ObjectEncoder<Vec<u8>> {
    ObjectEncoder::new(oti, vec![0; oti.transfer_length as usize]).unwrap()
}

fn lap(encoder: &mut ObjectEncoder<Vec<u8>>) -> Vec<Vec<u8>> {
    let mut out = [0; 100];
    std::iter::from_fn(|| encoder.next_packet(&mut out).unwrap().map(|len| out[..len].to_vec()))
        .collect()
}

fn id(packet: &[u8]) -> PayloadId {
    PayloadId::split(packet).unwrap().0
}

fn delivers<'p>(oti: &Oti, packets: impl IntoIterator<Item = &'p Vec<u8>>) -> bool {
    let mut decoder = ObjectDecoder::new(oti).unwrap();
    packets.into_iter().for_each(|packet| _ = decoder.add_packet(packet).unwrap());
    decoder.decode().unwrap()
}

#[test]
fn a_block_survives_the_loss_of_the_source_symbol_that_its_first_repair_symbols_miss() {
    let oti = oti(7234, 1, 1, 1, 1);
    let encoder = encoder_for(&oti);
    let survives = |repair: u32| {
        let esis = (0..7234 + repair).filter(|&esi| esi != 857);
        delivers(&oti, &esis.map(|esi| support::packet(&encoder, 0, esi, 1)).collect::<Vec<_>>())
    };
    assert!(!survives(33));
    assert!(survives(repair_count(7234, 1, 0.001, 1e-6).unwrap()));
}

/// `scripts/reliability weak` is the same for every K.
#[test]
fn weak_sets_are_within_the_target() {
    for k in (4..60).chain([146, 563, 1446, 7234]) {
        let sets = WeakSets::new(k, 4096);
        for g in [1, 3, 10] {
            let sets = sets.in_packets(g);
            for (loss, target) in [(1e-6, 1e-9), (1e-3, 1e-6), (1e-3, 1e-9), (0.05, 1e-5)] {
                let count = repair_count(k, g as u32, loss, target).unwrap();
                let chance = sets.chance(loss, count as usize);
                assert!(chance <= target, "K = {k}, G = {g}, {loss}: {count} leave {chance}");
            }
        }
    }
}

#[test]
fn an_object_of_many_weak_blocks_meets_its_target() {
    for (k, loss) in [(146, 0.05), (1446, 0.001)] {
        let mut encoder = encoder_for(&oti(100 * k, 1, 100, 1, 1));
        encoder.set_protection(1, loss, 1e-3).unwrap();
        let repair = encoder.progress().packets as usize / 100 - k;
        assert!(
            100.0 * WeakSets::new(k, repair).in_packets(1).chance(loss, repair) <= 1e-3,
            "K = {k}"
        );
    }
}

#[test]
fn every_lap_delivers_by_itself() {
    let random = &mut Random(1);
    // The first two run out of ESIs, and start over.
    for (k, g, loss, laps) in [(1000, 1, 0.0, 70), (8192, 1, 0.001, 20), (333, 7, 0.02, 40)] {
        let oti = oti(k, 1, 1, 1, 1);
        let mut encoder = encoder_for(&oti);
        encoder.set_protection(g, loss, 1e-3).unwrap();
        let length = encoder.progress().packets as usize;
        for number in 0..laps {
            let packets = lap(&mut encoder);
            assert_eq!(packets.len(), length);
            assert!(number != 1 || packets.iter().all(|packet| usize::from(id(packet).esi) >= k));
            let heard = packets.iter().filter(|_| random.fraction() > loss);
            assert!(delivers(&oti, heard), "K = {k}, lap {number}");
        }
    }
}

#[test]
fn periodic_loss_falls_evenly_on_a_group_s_blocks() {
    let oti = oti(4 * 500, 1, 4, 1, 1);
    for interleaving in [2, 4] {
        let mut encoder = encoder_for(&oti);
        encoder.set_protection(1, 0.55, 1e-3).unwrap();
        encoder.set_interleaving(interleaving).unwrap();
        let packets = lap(&mut encoder);
        for half_period in 1..=40 {
            for phase in 0..2 {
                let heard = (0..).zip(&packets).filter(|(at, _)| at / half_period % 2 == phase);
                assert!(delivers(&oti, heard.map(|(_, packet)| packet)), "{half_period}");
            }
        }
        for period in 2..=16 {
            let mut lost = [0; 4];
            packets.iter().step_by(period).for_each(|packet| lost[id(packet).sbn as usize] += 1);
            let even = (packets.len() / period / 4) as f64;
            let is_even = |&lost: &i32| (f64::from(lost) - even).abs() < 4.0 * even.sqrt();
            assert!(lost.iter().all(is_even), "{period}: {lost:?}");
        }
    }
}

#[test]
fn a_burst_costs_a_block_its_share_of_the_group_and_two_more() {
    for (z, interleaving, long_blocks) in
        (1..=9usize).flat_map(|z| (1..=6).flat_map(move |most| [(z, most, 0), (z, most, z / 2)]))
    {
        let mut encoder = encoder_for(&oti(20 * z + long_blocks, 1, z, 1, 1));
        encoder.set_repair_percent(1, 50.0).unwrap();
        encoder.set_interleaving(interleaving as u32).unwrap();
        let packets = [lap(&mut encoder), lap(&mut encoder)].concat();
        let smallest_group = z / z.div_ceil(interleaving);
        // A long block has one more source packet, and one more repair packet.
        let beyond_others = if long_blocks > 0 { 2 } else { 0 };
        for burst in [1, 5, 12, 30] {
            for lost in packets.windows(burst) {
                let mut costs = vec![0; z];
                lost.iter().for_each(|packet| costs[usize::from(id(packet).sbn)] += 1);
                let most = burst / smallest_group + 2 + beyond_others;
                assert!(costs.iter().all(|&cost| cost <= most), "{z}, {interleaving}: {costs:?}");
            }
        }
    }
}

#[test]
fn a_chosen_oti_reaches_a_target_that_was_out_of_reach() {
    let random = &mut Random(2);
    for (symbols, loss) in [(8192, 0.9), (1000, 0.99), (70, 0.999)] {
        let derived = Derivation::new(u64::MAX, 4).derive(4 * symbols).unwrap().oti;
        let refusal = encoder_for(&derived).set_protection(1, loss, 1e-3);
        assert_eq!(refusal, Err(Error::TargetUnreachable));
        let oti = Chooser::new(4, loss, 1e-3).choose(4 * symbols).unwrap().oti;
        let mut encoder = encoder_for(&oti);
        encoder.set_protection(1, loss, 1e-3).unwrap();
        assert!(delivers(&oti, lap(&mut encoder).iter().filter(|_| random.fraction() > loss)));
    }
    assert_eq!(repair_count(100, 1000, 0.9, 1e-3), Err(Error::TargetUnreachable));
    assert!(repair_count(100, 100, 0.9, 1e-3).is_ok());
}

/// docs/streaming.md warns of these.
#[test]
fn reed_solomon_s_settings_lose_a_block_to_one_lost_symbol() {
    let fatal = |k: u32, repair: u32| {
        let is_fatal = |&lost: &u32| {
            let mut decoder = raptor::Decoder::new(k as usize, 1).unwrap();
            let mut plain = testkit::rfc5053::Decoder::new(k as usize, 0);
            for esi in (0..k + repair).filter(|&esi| esi != lost) {
                decoder.add_symbol(esi, &[0]).unwrap();
                plain.add(esi, &[]);
            }
            let is_decoded = decoder.decode().unwrap();
            assert_eq!(is_decoded, plain.deficit() == 0);
            !is_decoded
        };
        Vec::from_iter((0..k).filter(is_fatal))
    };
    assert_eq!((fatal(4, 1), fatal(10, 3)), (vec![0, 3], vec![8, 9]));
}
