//! `raptor-fec send`.

mod output;
mod read_ahead;
mod summary;

use std::io::{self, ErrorKind};
use std::time::Duration;

use output::Output;
use read_ahead::Prepared;

use super::unix_time;
use crate::args::Send;
use crate::flute::sender::{Link, Plan, Profile, Sender, Settings};
use crate::report::Report;
use crate::source::{self, Preparation, Sources};
use crate::{Error, Stop};

const FOREVER: u64 = u64::MAX;

pub fn run(args: &Send, report: &Report) -> Result<bool, Error> {
    let settings = settings(args)?;
    let (found, is_whole) = source::find(&args.paths, args.name.as_deref(), report)?;
    if found.is_empty() {
        return Err(Error::Failed("there are no files to send".into()));
    }
    let stop = Stop::default();
    // Before the files are read, so that a wrong address is known at once.
    let output =
        (!args.dry_run).then(|| Output::open(args, settings, report, &stop)).transpose()?;
    let file_count = found.len();
    let sources =
        Sources::prepare(found, &Preparation { gzip: args.gzip, hashes: !args.dry_run, report });
    let is_whole = is_whole && sources.descriptions.len() == file_count;
    let plan = Plan::new(settings, &sources.descriptions)
        .map_err(|error| Error::Usage(error.to_string()))?;
    let result = match output {
        None => dry_run(&plan, report).map(|()| true),
        Some(output) => {
            stop.catch_signals();
            send(args, &plan, &sources, output, report)
        }
    };
    let place =
        args.capture.as_ref().map_or(args.to.to_string(), |path| path.display().to_string());
    Ok(result.map_err(|error| Error::Failed(format!("{place}: {error}")))? && is_whole)
}

fn settings(args: &Send) -> Result<Settings, Error> {
    let problem = if args.gzip && args.profile == Profile::Mbms {
        "--gzip needs a Transfer-Length in the FDT, which the mbms profile does not allow"
    } else if args.laps == FOREVER && args.capture.is_some() && !args.dry_run {
        "--capture does not wait, so with --laps forever it would fill the disk; give a number"
    } else if args.to.port() == 0 {
        "--to needs a port above 0"
    } else {
        return Ok(Settings {
            profile: args.profile,
            // Some receivers ignore the FDT instances and TOIs that they had from an earlier run.
            tsi: args.tsi.unwrap_or_else(|| fastrand::u16(1..).into()),
            mtu: args.mtu.into(),
            ip_and_udp_len: crate::flute::ip_and_udp_len(args.to.ip()),
            rate: args.rate,
            loss: args.loss,
            failure: args.failure,
            burst: args.burst,
            has_later_laps: args.laps > 1,
        });
    };
    Err(Error::Usage(problem.into()))
}

/// Goes through the first lap with no symbols and no link, so that its figures are a real run's.
fn dry_run(plan: &Plan, report: &Report) -> io::Result<()> {
    struct Nowhere(Duration);

    impl Link for Nowhere {
        fn send(&mut self, _: &[&[u8]]) -> io::Result<()> {
            Ok(())
        }

        fn pause(&mut self, time: Duration) -> io::Result<()> {
            self.0 += time;
            Ok(())
        }
    }

    let mut sender = Sender::new(plan);
    let mut paused = Nowhere(Duration::ZERO);
    for group in &plan.groups {
        sender.send(group, 0, unix_time(), |_, _, _| Some(&[]), &mut paused)?;
    }
    summary::of_plan(plan, &sender, paused.0, report);
    Ok(())
}

/// Returns whether every file was sent in every lap.
fn send(
    args: &Send,
    plan: &Plan,
    sources: &Sources,
    mut output: Output,
    report: &Report,
) -> io::Result<bool> {
    let mut sender = Sender::new(plan);
    let lap_bytes = plan.groups.iter().map(|group| plan.wire_bytes(&group.streams)).sum();
    let mut laps = 0;
    let send_group = |prepared: &Prepared| {
        let Prepared { group, lap, symbols } = prepared;
        if *lap == laps {
            laps += 1;
            output.start_lap(lap_bytes);
        }
        let name = &plan.files[group.streams[0].file].name;
        output.describe(|| {
            if args.laps == 1 { name.to_string() } else { format!("lap {laps}: {name}") }
        });
        let symbols =
            |stream: usize, esi: u32, len: usize| Some(symbols[stream].as_ref()?.get(esi, len));
        sender.send(group, *lap, output.now(), symbols, &mut output)
    };
    let (result, failed_files) = read_ahead::run(plan, sources, args.laps, report, send_group);
    let is_stopped = match result.and_then(|()| output.finish()) {
        Ok(()) => false,
        Err(error) if error.kind() == ErrorKind::Interrupted => true,
        Err(error) => return Err(error),
    };
    report.end_progress();
    summary::of_run(plan, &sender, &output.totals(), laps, failed_files, report);
    let is_cut_short = is_stopped && args.laps != FOREVER;
    if is_cut_short {
        report.error("a signal stopped it before the end");
    }
    Ok(failed_files == 0 && !is_cut_short)
}
