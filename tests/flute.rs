//! Both directions against the flute crate, a complete FLUTE stack, under loss.

#![cfg(not(target_arch = "arm"))]

mod support;

use std::rc::Rc;
use std::time::SystemTime;

use flute::core::UDPEndpoint;
use flute::core::alc::parse_alc_pkt;
use flute::receiver::MultiReceiver;
use flute::receiver::writer::ObjectWriterBufferBuilder;
use flute::sender::{ObjectDesc, Sender};
use raptor::{Chooser, Derivation, Laps, ObjectDecoder, ObjectEncoder, Oti, PayloadId};
use testkit::random::{Random, pattern};

const LEN: usize = 100_003;

fn endpoint() -> UDPEndpoint {
    UDPEndpoint::new(None, "127.0.0.1".to_owned(), 3400)
}

/// The ALC packets of a session that carries `object`. They never touch a socket.
fn session(object: &[u8]) -> Vec<Vec<u8>> {
    session_with(object, &flute::core::Oti::new_raptor(100, 300, 80, 3, 4).unwrap())
}

fn session_with(object: &[u8], oti: &flute::core::Oti) -> Vec<Vec<u8>> {
    let mut sender = Sender::new(endpoint(), 1, oti, &Default::default());
    let location = "file:///object".parse().unwrap();
    let description = ObjectDesc::create_from_buffer(
        object.to_vec(),
        "application/octet-stream",
        &location,
        true,
        Default::default(),
    );
    sender.add_object(0, description.unwrap()).unwrap();
    sender.publish(SystemTime::now()).unwrap();
    std::iter::from_fn(|| sender.read(SystemTime::now())).collect()
}

/// For a packet of the object rather than of the FDT: its OTI, and where its Payload ID starts.
fn parse(packet: &[u8]) -> Option<(Oti, usize)> {
    const EXT_FTI: u8 = 64;
    let alc = parse_alc_pkt(packet).unwrap();
    if alc.lct.toi == 0 {
        return None;
    }
    let extension = flute::core::lct::get_ext(packet, &alc.lct, EXT_FTI).unwrap().unwrap();
    let oti = Oti::from_bytes(&extension[2..]).unwrap();
    assert!(oti.source_blocks > 1 && oti.sub_blocks > 1);
    Some((oti, alc.data_alc_header_offset))
}

fn is_lost(id: PayloadId) -> bool {
    (id.esi + id.sbn) % 7 == 0
}

#[test]
fn its_packets_decode_here() {
    let object = pattern(1, LEN);
    let mut decoder = None;
    for packet in session(&object) {
        let Some((oti, start)) = parse(&packet) else { continue };
        let decoder = decoder.get_or_insert_with(|| ObjectDecoder::new(&oti).unwrap());
        if !is_lost(PayloadId::split(&packet[start..]).unwrap().0) {
            decoder.add_packet(&packet[start..]).unwrap();
        }
    }
    let mut copy = vec![0; LEN];
    assert!(decoder.unwrap().try_decode(&mut copy).unwrap() && copy == object);
}

#[test]
fn our_symbols_decode_there() {
    let object = pattern(2, LEN);
    let writer = Rc::new(ObjectWriterBufferBuilder::new(true));
    let mut receiver = MultiReceiver::new(writer.clone(), None, false);
    let mut encoder = None;
    for mut packet in session(&object) {
        if let Some((oti, start)) = parse(&packet) {
            let (id, _) = PayloadId::split(&packet[start..]).unwrap();
            if is_lost(id) {
                continue;
            }
            // Only its headers are kept, and our repair symbols are ones that it never made.
            let encoder = encoder.get_or_insert_with(|| ObjectEncoder::new(&oti, &object).unwrap());
            let is_repair = usize::from(id.esi) >= oti.block(id.sbn.into()).unwrap().source_symbols;
            let esi = u32::from(id.esi) + if is_repair { 100 } else { 0 };
            packet.truncate(start);
            packet.extend(support::packet(encoder, id.sbn.into(), esi, 1));
        }
        receiver.push(&endpoint(), &packet, SystemTime::now()).unwrap();
    }
    let objects = writer.objects.borrow();
    let received = objects[0].borrow();
    assert!(received.complete && !received.error && received.data == object);
}

#[test]
fn it_receives_an_object_from_our_schedule() {
    let object = pattern(3, LEN);
    let writer = Rc::new(ObjectWriterBufferBuilder::new(true));
    let mut receiver = MultiReceiver::new(writer.clone(), None, false);
    let mut push = |packet: &[u8]| receiver.push(&endpoint(), packet, SystemTime::now()).unwrap();
    // Only its FDT is kept, and one ALC header to put before each of our packets.
    let (fdt, theirs): (Vec<_>, Vec<_>) =
        session(&object).into_iter().partition(|packet| parse(packet).is_none());
    fdt.iter().for_each(|packet| push(packet));
    let (oti, start) = parse(&theirs[0]).unwrap();

    let (mut encoder, mut packet) = (ObjectEncoder::new(&oti, &object).unwrap(), [0; 104]);
    encoder.set_protection(1, 0.15, 1e-6).unwrap();
    encoder.set_interleaving(2).unwrap();
    while let Some(len) = encoder.next_packet(&mut packet).unwrap() {
        if !is_lost(PayloadId::split(&packet).unwrap().0) {
            push(&[&theirs[0][..start], &packet[..len]].concat());
        }
    }
    let objects = writer.objects.borrow();
    let received = objects[0].borrow();
    assert!(received.complete && !received.error && received.data == object);
}

/// One of its ALC headers, with our OTI in the EXT_FTI.
fn header_with(oti: &Oti) -> Vec<u8> {
    let packet = session(&[0; LEN]).pop().unwrap();
    let (theirs, start) = parse(&packet).unwrap();
    let mut header = packet[..start].to_vec();
    let place = header.windows(Oti::LEN).position(|bytes| bytes == theirs.to_bytes().unwrap());
    header[place.unwrap()..][..Oti::LEN].copy_from_slice(&oti.to_bytes().unwrap());
    // The last packet closes the object and the session.
    header[1] &= !3;
    header
}

/// Whether its receiver gets an object from one lap of ours, with a tenth of the packets lost.
fn it_receives(oti: &Oti) -> bool {
    let object = pattern(4, oti.transfer_length as usize);
    let writer = Rc::new(ObjectWriterBufferBuilder::new(true));
    let mut receiver = MultiReceiver::new(writer.clone(), None, false);
    let mut push = |packet: &[u8]| _ = receiver.push(&endpoint(), packet, SystemTime::now());
    let mut fdt = session_with(&object, &flute::core::Oti::new_no_code(100, 1000));
    fdt.retain(|packet| parse_alc_pkt(packet).unwrap().lct.toi == 0);
    let header = header_with(oti);

    let (mut encoder, mut packet) = (ObjectEncoder::new(oti, &object).unwrap(), [0; 1404]);
    encoder.set_laps(Laps::Same);
    encoder.set_protection(1, 0.1, 1e-6).unwrap();
    let random = &mut Random(oti.transfer_length);
    while let Some(len) = encoder.next_packet(&mut packet).unwrap() {
        if !random.chance(10) {
            push(&[&header, &packet[..len]].concat());
            // The FDT has an OTI that fits none of our packets, and the receiver keeps the first that it hears.
            fdt.drain(..).for_each(|packet| push(&packet));
        }
    }
    let objects = writer.objects.borrow();
    objects.iter().any(|received| received.borrow().complete && received.borrow().data == object)
}

fn chooser(payload_size: usize) -> Chooser {
    let mut chooser = Chooser::new(payload_size, 0.1, 1e-6);
    chooser.max_symbols_per_packet = 1;
    chooser
}

#[test]
fn it_receives_objects_under_chosen_otis() {
    for (f, payload_size, max_block_size, max_sub_block_size) in [
        (7000, 1400, None, None),
        (7980, 28, None, None),
        (100_003, 1399, None, Some(9000)),
        (100_003, 1400, Some(12_000), None),
        (600_000, 1400, Some(400_000), Some(255_999)),
    ] {
        let mut chooser = chooser(payload_size);
        (chooser.max_block_size, chooser.max_sub_block_size) = (max_block_size, max_sub_block_size);
        assert!(it_receives(&chooser.choose(f).unwrap().oti), "{f} bytes, {chooser:?}");
    }
}

/// docs/sending.md warns of this, and has the remedy.
#[test]
fn it_refuses_a_block_of_under_4_symbols_which_the_derivation_avoids() {
    let chosen = chooser(1400).choose(233).unwrap().oti;
    assert!(chosen.block(0).unwrap().source_symbols == 1 && !it_receives(&chosen));
    let mut derivation = Derivation::new(u64::MAX, 1400);
    derivation.max_symbols_per_packet = 1;
    assert!(it_receives(&derivation.derive(233).unwrap().oti));
}

#[test]
fn it_accepts_the_chosen_oti_of_an_empty_object() {
    let accepts =
        |oti| parse_alc_pkt(&[header_with(&oti), vec![0; PayloadId::LEN]].concat()).is_ok();
    assert!(accepts(chooser(1400).choose(0).unwrap().oti));
    assert!(!accepts(Derivation::new(u64::MAX, 1400).derive(0).unwrap().oti));
}
