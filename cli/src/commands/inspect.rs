//! `raptor-fec inspect`.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::ControlFlow;

use serde_json::{Value, json};

use super::{
    filter, joined, object_json, open_capture, oti_json, oti_text, read_capture, session_json,
};
use crate::Error;
use crate::args::Inspect;
use crate::flute::analysis::{Advice, Breach, Damage, FileFindings, Log, Outcome, SessionFindings};
use crate::flute::{Name, Session};
use crate::report::Report;
use crate::units::{count, show_rate, show_size, show_time};

/// The most suspect packets that a line names.
const NAMED_SUSPECTS: usize = 8;

pub fn run(args: &Inspect, report: &Report) -> Result<bool, Error> {
    let input = open_capture(&args.capture)?;
    let spool_failed = |error: io::Error| Error::of_file(&std::env::temp_dir(), &error);
    let spool =
        Spool(BufWriter::with_capacity(1 << 18, tempfile::tempfile().map_err(spool_failed)?));
    let mut log = Log::new(spool, filter(&args.sessions));
    let mut added = Ok(());
    read_capture(&args.capture, input, report, |datagram| {
        added = log.add(
            datagram.number,
            datagram.time,
            datagram.source,
            datagram.destination,
            datagram.payload,
        );
        if added.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    let findings = added.and_then(|()| log.analyse()).map_err(spool_failed)?;
    if findings.ignored > 0 {
        report.warning(&format!(
            "the capture is too large: its last {} are left out",
            count(findings.ignored, "packet")
        ));
    }

    findings.sessions.iter().for_each(|session| print_session(session, report));
    let files = findings.sessions.iter().flat_map(|session| &session.files);
    let total = files.clone().count() as u64;
    let decoded =
        files.filter(|file| matches!(file.outcome, Outcome::Decodes { .. })).count() as u64;
    let mut lines = vec![match (findings.sessions.len(), total) {
        (0, _) => "The capture has no FLUTE session.".to_owned(),
        (_, 0) => "No file is announced or sent.".into(),
        _ => format!("{decoded} of {} can be decoded.", count(total, "file")),
    }];
    if findings.strays > 0 {
        lines[0] +=
            &format!(" Left aside: {} of other traffic.", count(findings.strays, "datagram"));
    }
    let advice = findings.sessions.iter().filter_map(|session| session.advice);
    let loss = advice.clone().map(|advice| advice.loss_percent).max();
    let burst = advice.map(|advice| advice.burst).max().unwrap_or_default();
    lines.extend(
        loss.map(|loss| format!("This link needs: --loss {loss}% --burst {}ms", burst.as_millis())),
    );
    let json = json!({
        "event": "summary",
        "sessions": findings.sessions.len(),
        "files": total,
        "decoded": decoded,
        "strays": findings.strays,
        "needed_loss": loss.map(|percent| f64::from(percent) / 100.0),
        "needed_burst_seconds": loss.map(|_| burst.as_secs_f64()),
    });
    report.results(&lines, json);
    Ok(total > 0 && decoded == total)
}

fn print_session(findings: &SessionFindings, report: &Report) {
    let SessionFindings { session, destination, packets, duration, rate, advice, .. } = *findings;
    let at_rate = rate.map_or(String::new(), |rate| format!(", at {}", show_rate(rate)));
    let fdt = match (findings.fdt_instances, findings.fdt_packets) {
        (0, 0) => "none".into(),
        (0, packets) => format!("{}, but no whole instance", count(packets, "packet")),
        (instances, packets) => {
            format!("{} in {}", count(instances as u64, "instance"), count(packets, "packet"))
        }
    };
    let mut lines = vec![
        format!("Session {session} to {destination}"),
        field(1, "packets", &format!("{packets} in {}{at_rate}", show_time(duration))),
        field(1, "FDT", &fdt),
    ];
    lines.extend(advice.map(|Advice { loss, outage, .. }| {
        let outage = outage.map_or("no outage".into(), |time| {
            format!("the longest outage is {}", show_time(time))
        });
        field(1, "loss", &format!("{:.1}%; {outage}", loss * 100.0))
    }));
    lines.extend(findings.breaches.iter().map(|breach| breach_text(1, breach)));
    lines.push(String::new());
    let json = json!({
        "event": "session",
        "destination": destination.to_string(),
        "packets": packets,
        "seconds": duration.as_secs_f64(),
        "fdt_packets": findings.fdt_packets,
        "fdt_instances": findings.fdt_instances,
        "loss": advice.map(|advice| advice.loss),
        "longest_outage_seconds": advice.and_then(|advice| advice.outage).map(|time| time.as_secs_f64()),
        "faults": breaches_json(&findings.breaches),
    });
    report.results(&lines, joined(json, session_json(session)));
    findings.files.iter().for_each(|file| print_file(session, file, report));
}

fn print_file(session: Session, file: &FileFindings, report: &Report) {
    let FileFindings { toi, entry, coding, g, packets, losses, .. } = file;
    let name = entry.as_ref().map(|entry| {
        Name::from_location(&entry.location)
            .map_or_else(|_| entry.location.clone(), |name| name.to_string())
    });
    let size = entry.as_ref().and_then(|entry| entry.content_length);
    let has_md5 = entry.as_ref().is_some_and(|entry| entry.md5.is_some());
    let mut details: Vec<String> = size.map(show_size).into_iter().collect();
    details.extend(entry.iter().flat_map(|entry| entry.content_type.clone()));
    details
        .extend(entry.iter().filter(|entry| entry.encoding.is_some()).map(|_| "compressed".into()));
    let mut lines = vec![format!("  TOI {toi}: {}", name.as_deref().unwrap_or("(no name)"))];
    if !details.is_empty() {
        lines[0] += &format!(" ({})", details.join(", "));
    }
    lines.extend(coding.map(|coding| field(2, "OTI", &oti_text(&coding, *g))));

    let loss =
        (losses.received > 0).then(|| losses.lost as f64 / (losses.lost + losses.received) as f64);
    let mut counts = format!("{packets} came");
    if let Some(loss) = loss {
        counts += &format!(", {} lost ({:.1}%)", losses.lost, loss * 100.0);
        counts += &format!(
            ", longest burst {}, {}",
            losses.longest_burst,
            count(losses.duplicates, "duplicate")
        );
    }
    lines.push(field(2, "packets", &counts));
    let (result, result_json) = outcome(file, has_md5);
    lines.push(field(2, "result", &result));
    lines.extend(file.damage.as_ref().map(|damage| field(2, "damage", &damage_text(damage))));
    lines.extend(file.breaches.iter().map(|breach| breach_text(2, breach)));
    lines.push(String::new());

    let json = json!({
        "event": "file",
        "name": name,
        "size": size,
        "has_md5": has_md5,
        "oti": coding.map(|coding| oti_json(&coding, *g)),
        "packets": packets,
        "lost": losses.lost,
        "loss": loss,
        "longest_burst": losses.longest_burst,
        "duplicates": losses.duplicates,
        "suspect_packets": file.damage.as_ref().map(|damage| &damage.suspects),
        "faults": breaches_json(&file.breaches),
    });
    report.results(&lines, joined(joined(json, result_json), object_json(session, *toi)));
}

fn outcome(file: &FileFindings, has_md5: bool) -> (String, Value) {
    let has_blocks = file.coding.is_some_and(|coding| coding.block_count() > 1);
    let (cause, symbols_short) = match &file.outcome {
        Outcome::Decodes { spare, least_spare } => {
            let mut text = format!("decodes with {} to spare", count(*spare, "packet"));
            if has_blocks {
                text += &format!(" ({least_spare} in its weakest block)");
            }
            text += if has_md5 { "; the MD5 is right" } else { "; its sender gave no MD5" };
            return (text, json!({"decodes": true, "spare": spare, "least_spare": least_spare}));
        }
        Outcome::NoFdt => ("no FDT in the capture lists it".into(), None),
        Outcome::Short { symbols, blocks, first_sbn } => {
            let mut text = format!("it is at least {} short", count(*symbols, "symbol"));
            if has_blocks {
                text +=
                    &format!(", in {} from SBN {first_sbn} on", count((*blocks).into(), "block"));
            }
            (text, Some(symbols))
        }
        Outcome::Fails(fault) => (fault.to_string(), None),
    };
    (
        format!("FAILS: {cause}"),
        json!({"decodes": false, "cause": cause, "symbols_short": symbols_short}),
    )
}

fn damage_text(Damage { sbn, suspects, is_confirmed }: &Damage) -> String {
    match &suspects[..] {
        [] => format!(
            "the packets of block {sbn} contradict each other, and no one of them explains it"
        ),
        [packet] if *is_confirmed => {
            format!("packet {packet} is damaged; without it, the file decodes")
        }
        [packet] => format!("packet {packet} is damaged: it contradicts the others of block {sbn}"),
        several if several.len() <= NAMED_SUSPECTS => {
            let numbers: Vec<String> = several.iter().map(u64::to_string).collect();
            format!(
                "one of the packets {} is damaged; too few are spare to say which",
                numbers.join(", ")
            )
        }
        many => format!(
            "one of {} packets of block {sbn} is damaged; too few are spare to say which",
            many.len()
        ),
    }
}

fn breach_text(depth: usize, Breach { fault, count, first_packet }: &Breach) -> String {
    let more = if *count > 1 { format!(" and {} more", count - 1) } else { String::new() };
    field(depth, "fault", &format!("packet {first_packet}{more}: {fault}"))
}

fn breaches_json(breaches: &[Breach]) -> Value {
    let each = |breach: &Breach| json!({"cause": breach.fault.to_string(), "count": breach.count, "first_packet": breach.first_packet});
    breaches.iter().map(each).collect()
}

fn field(depth: usize, label: &str, text: &str) -> String {
    format!("{}{label:<9}{text}", "  ".repeat(depth))
}

/// A temporary file that is written in small pieces, and then read.
struct Spool(BufWriter<File>);

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Seek for Spool {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.0.seek(position)
    }
}

impl Read for Spool {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.flush()?;
        self.0.get_mut().read(out)
    }
}
