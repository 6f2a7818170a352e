//! Both directions against the flute crate.

use std::rc::Rc;
use std::time::{Duration, SystemTime};

use flute::core::lct::Cenc;
use flute::core::{Oti, UDPEndpoint};
use flute::receiver::MultiReceiver;
use flute::receiver::writer::ObjectWriterBufferBuilder;
use flute::sender::{Config, ObjectDesc, Profile, Sender, TransferConfig};

use crate::send::outages;
use crate::support::pcap::{Record, START, timed};
use crate::support::*;

fn endpoint() -> UDPEndpoint {
    UDPEndpoint::new(None, "127.0.0.1".to_owned(), 5053)
}

fn time(micros: u64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_micros(micros)
}

/// The files that its receiver completes, with their MD5 checked.
fn it_receives(records: &[Record]) -> Files {
    let writer = Rc::new(ObjectWriterBufferBuilder::new(true));
    let mut receiver = MultiReceiver::new(writer.clone(), None, false);
    for record in records {
        receiver.push(&endpoint(), &record.payload, time(record.micros)).unwrap();
    }
    let objects = writer.objects.borrow();
    let complete = objects.iter().map(|object| object.borrow()).filter(|object| object.complete);
    complete
        .map(|object| (object.meta.content_location.replace("file:///", ""), object.data.clone()))
        .collect()
}

#[test]
fn it_receives_the_default_profile_under_loss_from_0_bytes_to_50_mb() {
    let sent = files_of(&[
        0, 1, 3, 4, 7, 16, 233, 1456, 4369, 100_000, 10_485_760, 10_485_761, 50_000_000,
    ]);
    let records = Place::with(&sent).send("");
    assert!(it_receives(&lose(&records, 10, 1)) == sent);
}

#[test]
fn it_receives_many_files_gzip_a_later_lap_and_two_runs() {
    let sent: Files = (0..200).map(|n| (format!("d/{n}"), b"ab".repeat(n * 37))).collect();
    let place = Place::with(&sent);
    assert!(it_receives(&lose(&place.send("--gzip --loss 20"), 20, 2)) == sent);
    let laps = place.send("--laps 2");
    assert!(it_receives(&lose(&laps[laps.len() / 2..], 10, 3)) == sent);

    let other = files([("other", b"a second run")]);
    let both = [place.send(""), Place::with(&other).send("")].concat();
    assert_eq!(it_receives(&both).len(), 201);
}

#[test]
fn it_receives_through_an_outage() {
    for (sizes, count) in [(&[0, 2, 500, 800_000][..], 12), (&[0, 50], 12), (&[12_000_000], 4)] {
        let sent = files_of(sizes);
        let records = Place::with(&sent).send("--burst 20ms --loss 5");
        for (seed, heard) in (0..).zip(outages(&records, 20_000, count)) {
            assert!(it_receives(&lose(&heard, 5, seed)) == sent, "{sizes:?}, outage {seed}");
        }
    }
}

fn it_sends(files: &Files, oti: &Oti, config: &Config, cenc: Cenc) -> Vec<Record> {
    let mut sender = Sender::new(endpoint(), 7, oti, config);
    for (name, bytes) in files {
        let location = format!("file:///{name}").parse().unwrap();
        let transfer = TransferConfig { cenc, ..TransferConfig::default() };
        let object =
            ObjectDesc::create_from_buffer(bytes.clone(), "text/plain", &location, true, transfer);
        sender.add_object(0, object.unwrap()).unwrap();
    }
    sender.publish(time(START)).unwrap();
    let mut packets: Vec<_> = std::iter::from_fn(|| sender.read(time(START))).collect();
    packets.push(sender.read_close_session(time(START)));
    timed(packets)
}

#[test]
fn we_receive_its_raptor_no_code_gzip_and_sub_block_sessions() {
    let mut sent = files_of(&[0, 30_001, 400_003]);
    sent.insert("a b/c.txt".into(), pattern(1, 20_000).repeat(3));
    let place = Place::new();
    let raptor = Oti::new_raptor(1000, 100, 60, 1, 4).unwrap();
    let oti_in_fdt = Oti { inband_fti: false, ..raptor.clone() };
    let version_1 = Config { profile: Profile::RFC3926, ..Config::default() };
    let packed_fdt = |fdt_cenc| Config { fdt_cenc, ..Config::default() };
    for (oti, config, cenc, loss) in [
        (&raptor, &Config::default(), Cenc::Null, 15),
        (&oti_in_fdt, &version_1, Cenc::Null, 15),
        (&Oti::new_raptor(1000, 100, 60, 5, 4).unwrap(), &Config::default(), Cenc::Null, 15),
        (&Oti::new_no_code(1000, 64), &Config::default(), Cenc::Null, 0),
        (&raptor, &packed_fdt(Cenc::Gzip), Cenc::Gzip, 15),
        (&raptor, &packed_fdt(Cenc::Zlib), Cenc::Zlib, 15),
        (&Oti::new_no_code(1000, 64), &packed_fdt(Cenc::Deflate), Cenc::Deflate, 0),
    ] {
        let mut sent = sent.clone();
        // It cannot give an empty file's few compressed bytes to Raptor.
        sent.retain(|_, bytes| cenc == Cenc::Null || !bytes.is_empty());
        let heard = lose(&it_sends(&sent, oti, config, cenc), loss, 4);
        place.receive(&heard, "").exits(0);
        place.take(&sent);
        let inspected = place.inspect(&heard, "").exits(0);
        assert!(!inspected.has("fault"), "{}", inspected.stdout);
    }
}
