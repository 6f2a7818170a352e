//! Reads and encodes the groups that are next on a thread of its own, so that sending never pauses.

use std::collections::{BTreeSet, VecDeque};
use std::io;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use crate::flute::sender::{Encoder, Group, Plan, Symbols};
use crate::report::Report;
use crate::source::Sources;

/// Beyond the group that is being sent, enough is ready for this long, or else more than a large
/// block's worth. Then that block's own successor is ready in time.
const TIME_AHEAD: Duration = Duration::from_secs(1);
const MAX_BYTES_AHEAD: u64 = 16_000_000;
/// Smaller buffers are not worth keeping.
const KEPT_CAPACITY: usize = 1 << 20;
const KEPT_BUFFERS: usize = 4;

/// A group with the symbols of each of its streams, but for those whose file has failed.
pub struct Prepared<'a> {
    pub group: &'a Group,
    pub lap: u64,
    pub symbols: Vec<Option<Symbols>>,
}

/// Gives `send` every group of every lap, until that fails. Also returns the number of files that failed.
pub fn run(
    plan: &Plan,
    sources: &Sources,
    laps: u64,
    report: &Report,
    mut send: impl FnMut(&Prepared) -> io::Result<()>,
) -> (io::Result<()>, usize) {
    thread::scope(|scope| {
        let (ready, queue) = mpsc::channel();
        let (give_back, sent) = mpsc::channel();
        let (head_start, start) = mpsc::channel::<()>();
        let worker = Worker {
            plan,
            sources,
            report,
            encoder: Encoder::default(),
            kept: Vec::new(),
            failed_files: BTreeSet::new(),
        };
        let worker = scope.spawn(move || worker.run(laps, ready, sent, head_start));
        _ = start.recv();
        let result = queue.into_iter().try_for_each(|prepared| {
            send(&prepared)?;
            _ = give_back.send(prepared);
            Ok(())
        });
        drop(give_back);
        (result, worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

struct Worker<'a> {
    plan: &'a Plan,
    sources: &'a Sources,
    report: &'a Report,
    encoder: Encoder,
    kept: Vec<Symbols>,
    failed_files: BTreeSet<usize>,
}

impl<'a> Worker<'a> {
    /// It drops `head_start` when it is as far ahead as it goes.
    fn run(
        mut self,
        laps: u64,
        ready: mpsc::Sender<Prepared<'a>>,
        sent: mpsc::Receiver<Prepared<'a>>,
        head_start: mpsc::Sender<()>,
    ) -> usize {
        let plan = self.plan;
        let max_bytes = plan.settings.bytes_in(TIME_AHEAD).min(MAX_BYTES_AHEAD);
        let mut head_start = Some(head_start);
        // The bytes of each group that has not been given back.
        let mut out = VecDeque::new();
        let mut bytes_out = 0;
        'laps: for lap in 0..laps {
            for group in &plan.groups {
                // The first of them is being sent, and may be nearly over.
                while out.front().is_some_and(|first| bytes_out - first > max_bytes) {
                    head_start.take();
                    let Ok(prepared) = sent.recv() else { break 'laps };
                    bytes_out -= out.pop_front().unwrap_or(0);
                    self.retire(prepared);
                }
                let prepared = self.prepare(group, lap);
                if prepared.symbols.iter().any(Option::is_some) {
                    out.push_back(plan.wire_bytes(&group.streams));
                    bytes_out += plan.wire_bytes(&group.streams);
                    _ = ready.send(prepared);
                }
            }
            if self.failed_files.len() == plan.files.len() {
                break;
            }
        }
        drop((head_start, ready));
        sent.iter().for_each(|prepared| self.retire(prepared));
        self.failed_files.len()
    }

    fn prepare(&mut self, group: &'a Group, lap: u64) -> Prepared<'a> {
        let mut all = Vec::new();
        for stream in &group.streams {
            let is_large = stream.block.len >= KEPT_CAPACITY as u64;
            let mut symbols = is_large.then(|| self.kept.pop()).flatten().unwrap_or_default();
            let is_ready = self.attempt(stream.file, |worker| {
                worker.sources.read(stream.file, stream.block.offset, symbols.block_mut(stream))?;
                worker.encoder.encode(stream, lap, &mut symbols).map_err(io::Error::other)
            });
            all.push(is_ready.then_some(symbols));
        }
        Prepared { group, lap, symbols: all }
    }

    /// Takes a sent group's buffers back. A file that has changed since it was read fails now.
    fn retire(&mut self, prepared: Prepared) {
        for stream in &prepared.group.streams {
            self.attempt(stream.file, |worker| worker.sources.check(stream.file));
        }
        let large =
            prepared.symbols.into_iter().flatten().filter(|s| s.capacity() >= KEPT_CAPACITY);
        self.kept.extend(large);
        self.kept.truncate(KEPT_BUFFERS);
    }

    /// Works on a file that has not failed, and returns whether that went well.
    fn attempt(&mut self, file: usize, work: impl FnOnce(&mut Self) -> io::Result<()>) -> bool {
        if self.failed_files.contains(&file) {
            return false;
        }
        let Err(error) = work(self) else { return true };
        self.report
            .error(&format!("{}: {error}; the rest of it is left out", self.plan.files[file].name));
        self.failed_files.insert(file);
        false
    }
}

#[cfg(test)]
mod tests {
    use std::io::ErrorKind;

    use super::*;
    use crate::flute::sender::{Profile, Settings};
    use crate::source::{self, Preparation};

    /// The file is gone once the first group is being sent, so the groups that still come were ready.
    #[test]
    fn the_next_blocks_are_ready_before_they_are_due_and_no_more_than_those() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(60_000_000).unwrap();
        let report = Report::new(false, true);
        let (found, _) = source::find(&[file.path().into()], None, &report).unwrap();
        let sources =
            Sources::prepare(found, &Preparation { gzip: false, hashes: true, report: &report });
        let settings = Settings {
            profile: Profile::Flute,
            tsi: 1,
            mtu: 1500,
            ip_and_udp_len: 28,
            rate: 1_000_000_000,
            loss: 0.1,
            failure: 1e-6,
            burst: Duration::ZERO,
            has_later_laps: false,
        };
        let plan = Plan::new(settings, &sources.descriptions).unwrap();
        let mut file = Some(file);
        let mut sbns = Vec::new();
        let (result, failed_files) = run(&plan, &sources, 1, &report, |prepared| {
            drop(file.take());
            sbns.push(prepared.group.streams[0].block.sbn);
            prepared.symbols[0].as_ref().map(drop).ok_or(ErrorKind::NotFound.into())
        });
        assert!(result.is_ok());
        assert_eq!((sbns, failed_files), (vec![0, 1, 2], 1));
    }
}
