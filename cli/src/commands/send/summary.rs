//! What a sender prints: its plan in a dry run, and otherwise what it has sent.

use std::time::Duration;

use serde_json::{Value, json};

use super::output::Totals;
use crate::commands::{joined, oti_json, oti_text};
use crate::flute::sender::{Plan, Sender, Tally};
use crate::report::Report;
use crate::units::{count, show_size, show_time};

/// What is sent beyond the files' own bytes, with all headers, as a fraction of those.
fn overhead(sent: u64, own: u64) -> Option<f64> {
    (own > 0).then(|| sent as f64 / own as f64 - 1.0)
}

fn cost(tally: Tally, own: u64, time: Duration) -> (String, Value) {
    let overhead = overhead(tally.bytes, own);
    let share = overhead.map_or(String::new(), |share| format!(", {:.1}% overhead", share * 100.0));
    let text = format!("{}{share}, {}", count(tally.packets, "packet"), show_time(time));
    let json = json!({
        "packets": tally.packets,
        "bytes_sent": tally.bytes,
        "overhead": overhead,
        "seconds": time.as_secs_f64(),
    });
    (text, json)
}

fn total(sender: &Sender) -> Tally {
    sender.file_tallies.iter().fold(sender.fdt_tally, |sum, tally| Tally {
        packets: sum.packets + tally.packets,
        bytes: sum.bytes + tally.bytes,
    })
}

fn total_size(plan: &Plan) -> u64 {
    plan.files.iter().map(|file| file.len).sum()
}

/// `paused` is the time in which the lap sends nothing.
pub fn of_plan(plan: &Plan, sender: &Sender, paused: Duration, report: &Report) {
    for (toi, (file, &tally)) in (1..).zip(plan.files.iter().zip(&sender.file_tallies)) {
        let (cost, cost_json) = cost(tally, file.len, plan.settings.airtime(tally.bytes));
        let (coding, g) = (&file.shape.coding, file.shape.g);
        let name = file.name.to_string();
        let lines = [
            format!("{name} ({})", show_size(file.len)),
            format!("  {}", oti_text(coding, g)),
            format!("  {cost}"),
        ];
        let json = json!({"event": "file", "toi": toi, "name": name, "size": file.len, "oti": oti_json(coding, g)});
        report.results(&lines, joined(json, cost_json));
    }
    let (total, size) = (total(sender), total_size(plan));
    let (cost, cost_json) = cost(total, size, plan.settings.airtime(total.bytes) + paused);
    let files = count(plan.files.len() as u64, "file");
    let fdt = sender.fdt_tally.packets;
    let text = format!(
        "one lap of {files} ({}): {cost}; the FDT takes {fdt} of the packets",
        show_size(size)
    );
    let json = json!({"event": "lap", "files": plan.files.len(), "size": size, "fdt_packets": fdt});
    report.result(&text, joined(json, cost_json));
}

pub fn of_run(
    plan: &Plan,
    sender: &Sender,
    totals: &Totals,
    laps: u64,
    failed_files: usize,
    report: &Report,
) {
    let size = total_size(plan);
    let (cost, cost_json) = cost(total(sender), size.saturating_mul(laps), totals.time);
    let (tsi, files) = (plan.settings.tsi, plan.files.len() - failed_files);
    let mut text =
        format!("sent {} ({}) as TSI {tsi}", count(files as u64, "file"), show_size(size));
    if laps > 1 {
        text += &format!(" in {laps} laps");
    }
    text += &format!(": {cost}");
    if totals.dropped > 0 {
        text += &format!("; --drop lost {}", totals.dropped);
    }
    let json = json!({
        "event": "summary",
        "tsi": tsi,
        "files": files,
        "failed": failed_files,
        "size": size,
        "laps": laps,
        "fdt_packets": sender.fdt_tally.packets,
        "dropped": totals.dropped,
    });
    report.result(&text, joined(json, cost_json));
}
