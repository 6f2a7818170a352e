//! What a receiver prints.

use serde_json::json;

use crate::commands::{joined, object_json, session_json};
use crate::flute::receiver::{Event, Extent, News, Totals};
use crate::report::Report;
use crate::units::{count, hex, show_size};

pub fn event(event: &Event, report: &Report) {
    match event {
        Event::File { session, toi, name, news } => {
            let about = joined(object_json(*session, *toi), json!({"name": name}));
            let remark = |event: &str, text: &str, more| {
                let json = joined(joined(about.clone(), json!({"event": event})), more);
                report.remark(&format!("{event}: {name}: {text}"), json);
            };
            let extent_json =
                |extent: &Extent| json!({"received": extent.received, "size": extent.total});
            match news {
                News::Arrived { len, md5, is_new, .. } => {
                    let check = if md5.is_some() {
                        "MD5 checked"
                    } else {
                        "not checked: its sender gave no MD5"
                    };
                    let again = if *is_new { "" } else { ", there already" };
                    let json = json!({"event": "arrived", "size": len, "md5": md5.map(|md5| hex(&md5)), "new": is_new});
                    report.result(
                        &format!("arrived: {name} ({}, {check}{again})", show_size(*len)),
                        joined(about, json),
                    );
                }
                News::Refused(cause) => remark("refused", cause, json!({"cause": cause})),
                News::Failed(cause) => remark("failed", cause, json!({"cause": cause})),
                News::Stalled(extent) => {
                    remark("stalled", &extent_text(extent), extent_json(extent))
                }
                News::Incomplete(extent) => {
                    remark("incomplete", &extent_text(extent), extent_json(extent))
                }
                News::Superseded => {
                    remark("superseded", "another version takes its place", json!({}))
                }
            }
        }
        Event::BadFdt { session, fault } => {
            let message = format!("{session}: {fault}");
            let json =
                joined(session_json(*session), json!({"event": "warning", "message": message}));
            report.remark(&format!("warning: {message}"), json);
        }
        Event::NoFdt { session, toi, packets } => report.remark(
            &format!(
                "incomplete: TOI {toi} of {session}: {} came, but no FDT for them",
                count(*packets, "packet")
            ),
            joined(object_json(*session, *toi), json!({"event": "no-fdt", "packets": packets})),
        ),
        Event::MemoryFull => {
            report.warning("unfinished blocks were dropped to stay within --max-memory")
        }
    }
}

fn extent_text(extent: &Extent) -> String {
    let Extent { received, total: Some(total @ 1..) } = *extent else {
        return "none of it came".into();
    };
    let percent = u128::from(received) * 100 / u128::from(total);
    format!("{percent}% came ({} of {})", show_size(received), show_size(total))
}

pub fn summary(totals: &Totals, wanted: Option<u64>, report: &Report) {
    let Totals { arrived_files, missed_files, datagrams, strays } = *totals;
    let mut text = if arrived_files == 0 {
        "no file arrived".into()
    } else {
        count(arrived_files, "file") + " arrived"
    };
    if let Some(wanted) = wanted.filter(|&wanted| (1..wanted).contains(&arrived_files)) {
        text += &format!(" of the {wanted} that --count asks for");
    }
    if missed_files > 0 {
        text += &format!(", and {missed_files} did not");
    }
    text += &format!("; {}", count(datagrams, "datagram"));
    if strays > 0 {
        text += &format!(", of which {strays} were strays or had no FDT");
    }
    let json = json!({
        "event": "summary",
        "arrived": arrived_files,
        "missed": missed_files,
        "datagrams": datagrams,
        "strays": strays,
    });
    report.result(&text, json);
}
