//! What the manual warns senders and receivers of, and that its remedies work.

mod support;

use raptor::{Decoder, Error, ObjectDecoder, ObjectEncoder, Outcome, PayloadId};
use support::oti;
use testkit::random::{Random, pattern};

const Z: usize = 18;

/// The laps that a receiver without a buffer hears, if it joins after `missed` packets of a carousel
/// that is protected against 10% loss. It releases each block that is complete.
fn laps_heard(blocks_in_limit: usize, missed: usize, loss_percent: usize) -> f64 {
    let oti = oti(Z * 500 * 1000, 1000, Z, 1, 4);
    let mut encoder = ObjectEncoder::new(&oti, vec![0; Z * 500 * 1000]).unwrap();
    encoder.set_protection(1, 0.1, 1e-6).unwrap();
    let lap = encoder.progress().packets;
    let mut decoder = ObjectDecoder::new(&oti).unwrap();
    decoder.set_memory_limit(decoder.memory_needed(blocks_in_limit as u32));

    let (random, mut packet) = (&mut Random(1), [0; 1004]);
    let mut sent = 0;
    loop {
        let Some(len) = encoder.next_packet(&mut packet).unwrap() else { continue };
        sent += 1;
        if sent <= missed || random.chance(loss_percent) {
            continue;
        }
        let sbn = PayloadId::split(&packet).unwrap().0.sbn;
        match decoder.add_packet(&packet[..len]) {
            Ok(Outcome::BlockComplete) => decoder.release_block(sbn.into()).unwrap(),
            Ok(Outcome::ObjectComplete) => return (sent - missed) as f64 / lap as f64,
            _ => {}
        }
    }
}

#[test]
fn a_carousel_takes_more_laps_under_the_limit_for_one_block() {
    let [tight, ample] = [1, 2].map(|blocks| laps_heard(blocks, 300, 10));
    assert!(tight > 1.9 && ample < 1.1, "{tight}, {ample}");
    let [tight, ample] = [1, Z].map(|blocks| laps_heard(blocks, 0, 30));
    assert!(tight > 17.0 && ample < 2.0, "{tight}, {ample}");
}

#[test]
fn zeros_after_a_packet_read_as_symbols() {
    let object = pattern(1, 100);
    let oti = oti(100, 4, 1, 1, 4);
    let mut encoder = ObjectEncoder::new(&oti, &object).unwrap();
    encoder.set_repair_percent(10, 0.0).unwrap();
    let mut decoder = ObjectDecoder::new(&oti).unwrap();
    for _ in 0..2 {
        // A link that pads each frame to 64 bytes.
        let mut frame = [0; 64];
        assert_eq!(encoder.next_packet(&mut frame), Ok(Some(44)));
        decoder.add_packet(&frame).unwrap();
    }
    let mut copy = [1; 100];
    assert!(decoder.try_decode(&mut copy).unwrap());
    assert!(copy[..40] == object[..40] && copy[40..60] == [0; 20] && copy[80..] == [0; 20]);
}

#[test]
fn the_symbols_needed_can_rise_at_the_kth() {
    let has_risen = |first_esi: u32| {
        let mut decoder = Decoder::new(100, 1).unwrap();
        let needed = (first_esi..first_esi + 100).map(|esi| {
            decoder.add_symbol(esi, &[0]).unwrap();
            decoder.progress().unwrap().needed
        });
        let needed: Vec<_> = needed.collect();
        assert_eq!(needed[98], 1);
        needed[99] > 1
    };
    assert!((100..130).any(has_risen));
}

#[test]
fn the_largest_block_is_out_of_reach_from_87_percent_loss() {
    assert!(raptor::repair_count(8192, 1, 0.86, 1e-6).is_ok());
    assert_eq!(raptor::repair_count(8192, 1, 0.87, 1e-6), Err(Error::TargetUnreachable));
}
