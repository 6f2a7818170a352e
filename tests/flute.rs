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
use raptor::{ObjectDecoder, ObjectEncoder, Oti, PayloadId};
use testkit::random::pattern;

const LEN: usize = 100_003;

fn endpoint() -> UDPEndpoint {
    UDPEndpoint::new(None, "127.0.0.1".to_owned(), 3400)
}

/// The ALC packets of a session that carries `object`. They never touch a socket.
fn session(object: &[u8]) -> Vec<Vec<u8>> {
    let oti = flute::core::Oti::new_raptor(100, 300, 80, 3, 4).unwrap();
    let mut sender = Sender::new(endpoint(), 1, &oti, &Default::default());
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
