//! What `inspect` finds.

use serde_json::json;

use crate::send::outages;
use crate::support::pcap::{Record, timed};
use crate::support::wire::*;
use crate::support::*;

fn without(records: &[Record], is_lost: impl Fn(&Record) -> bool) -> Vec<Record> {
    records.iter().filter(|record| record.is_fdt() || !is_lost(record)).cloned().collect()
}

#[test]
fn it_gives_the_oti_the_losses_the_duplicates_and_the_spare_packets() {
    let place = Place::with(&files_of(&[1_456_000]));
    let records = place.send("");
    let total = records.iter().filter(|record| !record.is_fdt()).count();
    let mut heard =
        without(&records, |r| r.esi() == 5 || (100..117).contains(&r.esi()) || r.esi() == 1050);
    heard.splice(50..50, [heard[49].clone(), heard[49].clone()]);
    let file = place.inspect(&heard, "--json").exits(0).event("file");
    let oti = json!({"code": "raptor", "transfer_length": 1_456_000, "symbol_size": 1456, "source_blocks": 1,
        "sub_blocks": 1, "alignment": 4, "symbols_per_packet": 1});
    assert_eq!(file["oti"], oti);
    let found = ["packets", "lost", "longest_burst", "duplicates"]
        .map(|field| file[field].as_u64().unwrap());
    assert_eq!(found, [total as u64 - 19 + 2, 19, 17, 2]);

    // Exactly the spare packets can go.
    let spare = file["spare"].as_u64().unwrap() as usize;
    let kept = heard.iter().filter(|record| !record.is_fdt()).count();
    for (less, status) in [(spare, 0), (spare + 1, 1)] {
        let last =
            heard.iter().filter(|record| !record.is_fdt()).nth(kept - less - 1).unwrap().esi();
        place.receive(&without(&heard, |record| record.esi() > last), "").exits(status);
        _ = std::fs::remove_dir_all(place.path("out"));
    }
    place
        .inspect(&heard, "")
        .says("19 lost (1.6%), longest burst 17, 2 duplicates")
        .says("to spare; the MD5 is right");
}

#[test]
fn it_says_why_a_file_does_not_decode() {
    let place = Place::with(&files_of(&[1_456_000]));
    let records = place.send("");
    let short = without(&records, |record| record.esi() >= 960);
    place.inspect(&short, "").exits(1).says("FAILS: it is at least 40 symbols short");
    let bare: Vec<Record> = records.iter().filter(|record| !record.is_fdt()).cloned().collect();
    place.inspect(&bare, "").exits(1).says("FAILS: no FDT in the capture lists it");

    let bytes = pattern(1, 3000);
    let wrong =
        [fdt(1, 0, EXPIRES, &entry(1, "a", &pattern(2, 3000))), data(1, 1, &bytes)].concat();
    let run = place.inspect(&timed(wrong), "").exits(1).says("FAILS: its MD5 is not the one");
    assert!(!run.has("damage"));
    let mut gap = session(1, "a", &bytes);
    gap.drain(11..23);
    place
        .inspect(&timed(gap), "")
        .exits(1)
        .says("12 symbols short, in 2 blocks from SBN 1 on")
        .says("12 lost");
    place.inspect(&timed([b"junk".to_vec()]), "").exits(1).says("no FLUTE session");
}

#[test]
fn it_names_the_rule_that_a_sender_breaks() {
    let bytes = pattern(1, 500);
    let listing = |attributes: &str| fdt(1, 0, EXPIRES, &entry_with(1, "a", attributes));
    let good = session(1, "a", &bytes);
    let and = |packet: Vec<u8>| [&good[..2], &[packet], &good[2..]].concat();
    let raptor = |t: usize, scheme: [u8; 4]| {
        let oti = format!(
            r#"FEC-OTI-Encoding-Symbol-Length="{t}" FEC-OTI-Scheme-Specific-Info="{}""#,
            base64(&scheme)
        );
        listing(&format!(r#"Content-Length="500" FEC-OTI-FEC-Encoding-ID="1" {oti}"#))
    };
    let raptor_packet =
        |esi: usize, len: usize| vec![packet(1, 1, 1, &[], (0, esi), &vec![0; len])];
    let xml = |text: &str| fdt_packets(1, &ext_fdt(1, 0), text.as_bytes());
    let place = Place::new();
    for (packets, rule) in [
        (and(packet(1, 1, 0, &[], (7, 0), &[0; T])), "packet 3: an SBN is not below Z"),
        (and(packet(1, 1, 0, &[], (0, 7), &[0; T])), "packet 3: an ESI is beyond"),
        (
            and(packet(1, 1, 0, &[], (0, 2), &[0; 9])),
            "packet 3: a packet does not hold whole symbols",
        ),
        (and(packet(1, 1, 1, &[], (0, 1), &bytes[T..2 * T])), "packet 3: the codepoint must be"),
        (
            and(packet(1, 1, 0, &no_code_fti(500, 50, M), (0, 1), &[0; 50])),
            "an EXT_FTI contradicts",
        ),
        (and(packet(1, 0, 0, &no_code_fti(5, 5, 1), (0, 0), b"<a/> ")), "has no EXT_FDT"),
        (and(packet(1, 0, 0, &ext_fdt(1, 3), (0, 0), b"<a/>")), "has no EXT_FTI"),
        ([good.clone(), session(1, "a", b"other")].concat(), "one TOI names two files"),
        (
            [good.clone(), fdt(1, 0, EXPIRES + 1, "")].concat(),
            "one FDT instance ID names two documents",
        ),
        ([raptor(100, [0, 1, 1, 4]), raptor_packet(4, 200)].concat(), "both source and repair"),
        ([raptor(200, [0, 1, 1, 4]), raptor_packet(0, 200)].concat(), "under 4 symbols"),
        (raptor(101, [0, 1, 1, 4]), "multiple of the alignment"),
        (listing(r#"Content-Length="5" FEC-OTI-FEC-Encoding-ID="6""#), "FEC Encoding ID 6"),
        (listing(r#"Content-Length="five""#), "attribute Content-Length"),
        (listing(r#"Content-Length="5" Content-Encoding="gzip""#), "neither Transfer-Length nor"),
        (xml("<FDT-Instance Expires='1'><File>"), "not well-formed XML"),
        (xml("<FDT-Instance/>"), "attribute Expires"),
        (
            [fdt(1, 0, EXPIRES - 4000, &entry(1, "a", &bytes)), data(1, 1, &bytes)].concat(),
            "FAILS: the FDT had expired",
        ),
    ] {
        place.inspect(&timed(packets), "").says(rule);
    }
    assert!(!place.inspect(&timed(good), "").exits(0).has("fault"));
}

#[test]
fn it_gives_the_number_of_the_one_damaged_packet() {
    for (len, flags) in [
        (3, ""),
        (500, ""),
        (300_000, ""),
        (300_000, "--profile mbms"),
        (40_000, "--profile lean --gzip"),
        (11_000_000, ""),
    ] {
        let place = Place::with(&files_of(&[len]));
        let heard = lose(&place.send(flags), 5, 1);
        let own: Vec<usize> = (0..heard.len()).filter(|&index| !heard[index].is_fdt()).collect();
        let step = if len > 1_000_000 { own.len() * 2 / 3 } else { own.len().div_ceil(7) };
        for &index in own.iter().step_by(step).chain(own.last()) {
            let mut damaged = heard.clone();
            // In its first symbol and in its last.
            damaged[index].payload[16] ^= 0x10;
            *damaged[index].payload.last_mut().unwrap() ^= 1;
            let file = place.inspect(&damaged, "--json").event("file");
            assert_eq!(file["suspect_packets"], json!([index + 1]), "{len} bytes {flags}");
        }
    }
}

#[test]
fn with_few_spare_packets_the_md5_picks_the_damaged_one() {
    let place = Place::with(&files_of(&[145_600]));
    let mut heard = without(&place.send(""), |record| record.esi() >= 104);
    heard[40].payload[100] ^= 1;
    place.inspect(&heard, "").exits(1).says("packet 41 is damaged; without it, the file decodes");
}

#[test]
fn its_advice_covers_the_link_and_is_not_much_more() {
    let sent = files_of(&[40, 3_000_000, 3_000_001]);
    let place = Place::with(&sent);
    let through_link = |records: &[Record], loss: usize, outage: u64| {
        lose(
            &if outage > 0 {
                outages(records, outage, 4).nth(1).unwrap()
            } else {
                records.to_vec()
            },
            loss,
            2,
        )
    };
    for (loss, outage, flags) in [
        (0, 0, ""),
        (3, 0, ""),
        (25, 0, ""),
        (25, 0, "--laps 2"),
        (0, 30_000, ""),
        (15, 80_000, ""),
        (5, 40_000, "--burst 20ms"),
    ] {
        let heard = through_link(&place.send(flags), loss, outage);
        let summary = place.inspect(&heard, "--json").event("summary");
        let needed_loss = summary["needed_loss"].as_f64().unwrap() * 100.0;
        let needed_burst = summary["needed_burst_seconds"].as_f64().unwrap() * 1e6;
        assert!((loss as f64..loss as f64 + 3.5).contains(&needed_loss), "{loss}: {summary}");
        assert!(
            (outage as f64..=outage as f64 * 1.4).contains(&needed_burst),
            "{outage}: {summary}"
        );

        let text = place.inspect(&heard, "").stdout;
        let advice = text.lines().last().unwrap().strip_prefix("This link needs: ").unwrap();
        place.receive(&through_link(&place.send(advice), loss, outage), "").exits(0);
        place.take(&sent);
    }
}

#[test]
fn an_outage_that_takes_whole_files_is_seen() {
    let place = Place::with(&files_of(&Vec::from_iter(5000..5100)));
    let heard = outages(&place.send(""), 50_000, 3).nth(1).unwrap();
    let burst =
        place.inspect(&heard, "--json").event("summary")["needed_burst_seconds"].as_f64().unwrap();
    assert!((0.05..0.07).contains(&burst), "{burst}");
    // A sender's own pause is none.
    place.inspect(&place.send("--burst 500ms"), "").says("--burst 0ms");
}
