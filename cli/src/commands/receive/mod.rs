//! `raptor-fec receive`.

mod messages;

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::SocketAddr;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};

use serde_json::json;

use super::{filter, find_interface, open_capture, read_capture, unix_time};
use crate::args::{DEFAULT_ADDRESS, Receive};
use crate::flute::Name;
use crate::flute::receiver::{Clock, Event, Limits, News, Receiver};
use crate::folder::{self, Folder};
use crate::net::Listener;
use crate::report::Report;
use crate::{Error, Stop, units};

/// How long the socket is waited for, and how often the terminal and the socket's drops are looked at.
const PATIENCE: Duration = Duration::from_millis(20);
const PROGRESS_PERIOD: Duration = Duration::from_millis(200);
const DROPS_PERIOD: Duration = Duration::from_secs(10);

enum Input<'a> {
    Socket(Listener),
    Capture(&'a Path, Box<dyn Read>),
}

pub fn run(args: &Receive, report: &Report) -> Result<bool, Error> {
    let is_to_stdout = args.folder == Path::new("-");
    if is_to_stdout && args.count.is_some_and(|count| count > 1) {
        return Err(Error::Usage("standard output takes only one file; give a folder".into()));
    }
    let limits = Limits { file_size: args.max_file_size, memory: args.max_memory };
    let input = match &args.capture {
        Some(path) => Input::Capture(path, open_capture(path)?),
        None => Input::Socket(listen(args, limits)?),
    };
    // Nothing reaches standard output until it is whole and checked, so it waits in a folder too.
    let temporary = is_to_stdout.then(tempfile::tempdir).transpose();
    let temporary = temporary.map_err(|error| Error::of_file(&std::env::temp_dir(), &error))?;
    let path = temporary.as_ref().map_or(args.folder.as_path(), |temporary| temporary.path());
    let options = folder::Options {
        overwrite: args.overwrite,
        max_file_size: args.max_file_size,
        has_thread: args.capture.is_none(),
    };
    let folder = Folder::open(path, options).map_err(|error| Error::of_file(path, &error))?;

    let mut run = Run {
        receiver: Receiver::new(folder, limits, filter(&args.sessions)),
        count: if is_to_stdout { Some(1) } else { args.count },
        first_arrival: None,
        last_progress: Instant::now(),
        stop: Stop::default(),
        report,
    };
    run.stop.catch_signals();
    let result = match input {
        Input::Socket(listener) => run.read_socket(listener, args.timeout),
        Input::Capture(path, input) => run.read_capture(path, input, args.listen),
    };
    let is_well = run.end();
    result?;
    if let Some(name) = run.first_arrival.filter(|_| is_to_stdout) {
        copy_to_stdout(path, &name)
            .map_err(|error| Error::of_file(Path::new("standard output"), &error))?;
    }
    Ok(is_well)
}

fn listen(args: &Receive, limits: Limits) -> Result<Listener, Error> {
    let address =
        args.listen.map_or_else(|| units::address(DEFAULT_ADDRESS), Ok).map_err(Error::Usage)?;
    let source = args.sessions.source;
    if address.ip().is_multicast()
        && source.is_some_and(|source| source.is_ipv4() != address.is_ipv4())
    {
        return Err(Error::Usage("--source and the group must both be IPv4, or both IPv6".into()));
    }
    let interface = find_interface(args.interface.as_deref(), address.ip())?;
    Listener::open(address, interface.as_ref(), source, limits.queue())
        .map_err(|error| Error::Failed(format!("cannot listen on {address}: {error}")))
}

fn copy_to_stdout(folder: &Path, name: &Name) -> io::Result<()> {
    let mut file = File::open(folder.join(folder::path_of(name).map_err(io::Error::other)?))?;
    let mut stdout = io::stdout().lock();
    io::copy(&mut file, &mut stdout)?;
    stdout.flush()
}

struct Run<'a> {
    receiver: Receiver<Folder>,
    count: Option<u64>,
    first_arrival: Option<Name>,
    last_progress: Instant,
    stop: Stop,
    report: &'a Report,
}

impl Run<'_> {
    fn read_socket(
        &mut self,
        mut listener: Listener,
        timeout: Option<Duration>,
    ) -> Result<(), Error> {
        let failed = |error: io::Error| Error::Failed(format!("cannot receive: {error}"));
        let address = listener.address().map_err(failed)?.to_string();
        listener.small_buffer().inspect(|warning| self.report.warning(warning));
        self.report.remark(
            &format!("listening on {address}"),
            json!({"event": "listening", "address": address}),
        );

        let start = Instant::now();
        let (mut drops, mut next_look_at_drops) = (0, DROPS_PERIOD);
        loop {
            let batch = listener.next(PATIENCE).map_err(failed)?;
            let clock = Clock { wall: unix_time(), elapsed: start.elapsed() };
            self.receiver.on_time(clock);
            if let Some(batch) = batch {
                batch
                    .datagrams()
                    .for_each(|datagram| self.receiver.on_datagram(batch.source, datagram));
            }
            let is_idle = timeout.is_some_and(|timeout| self.receiver.idle_time() >= timeout);
            let is_over = self.take_news().is_break() || is_idle;
            if is_over || clock.elapsed >= next_look_at_drops {
                next_look_at_drops = clock.elapsed + DROPS_PERIOD;
                if let Some(more) = listener.drops().filter(|&now| now > drops) {
                    drops = more;
                    self.report.warning(&Listener::drop_warning(drops));
                }
            }
            if is_over {
                return Ok(());
            }
        }
    }

    /// With a `destination`, only what was sent there counts.
    fn read_capture(
        &mut self,
        path: &Path,
        input: impl Read,
        destination: Option<SocketAddr>,
    ) -> Result<(), Error> {
        let mut clock: Option<Clock> = None;
        read_capture(path, input, self.report, |datagram| {
            let is_wanted = |wanted: SocketAddr| {
                wanted.port() == datagram.destination.port()
                    && (wanted.ip().is_unspecified() || wanted.ip() == datagram.destination.ip())
            };
            if destination.is_none_or(is_wanted) {
                let elapsed = clock.map_or(Duration::ZERO, |last| {
                    last.elapsed + datagram.time.saturating_sub(last.wall).min(Clock::LONGEST_STEP)
                });
                self.receiver.on_time(*clock.insert(Clock { wall: datagram.time, elapsed }));
                self.receiver.on_datagram(datagram.source, datagram.payload);
            }
            self.take_news()
        })
    }

    /// Passes the folder's verdicts on, and prints what has happened. Breaks when it is time to end.
    fn take_news(&mut self) -> ControlFlow<()> {
        self.take_verdicts(false);
        if self.report.shows_progress() && self.last_progress.elapsed() > PROGRESS_PERIOD {
            self.last_progress = Instant::now();
            match self.receiver.latest_progress() {
                Some((name, extent)) => {
                    self.report.progress(
                        &name.to_string(),
                        extent.received,
                        extent.total.unwrap_or(0),
                    );
                }
                None => self.report.end_progress(),
            }
        }
        if self.has_enough() || self.stop.is_asked() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn take_verdicts(&mut self, waits: bool) {
        while let Some((file, verdict)) = self.receiver.store().next_verdict(waits) {
            self.receiver.on_verdict(file, verdict);
        }
        self.print_events();
    }

    fn print_events(&mut self) {
        for event in self.receiver.take_events() {
            if let Event::File { news: News::Arrived { name, .. }, .. } = &event {
                self.first_arrival.get_or_insert_with(|| name.clone());
            }
            messages::event(&event, self.report);
        }
    }

    fn has_enough(&self) -> bool {
        self.count.is_some_and(|count| self.receiver.totals().arrived_files >= count)
    }

    /// Finishes what can be finished, and returns whether all went well.
    fn end(&mut self) -> bool {
        if !self.has_enough() {
            self.receiver.on_end_of_input();
        }
        self.take_verdicts(true);
        self.report.end_progress();
        // Files beyond the count were not asked for, so they are not missed.
        self.receiver.give_up(!self.has_enough());
        self.print_events();
        let totals = self.receiver.totals();
        messages::summary(&totals, self.count, self.report);
        totals.missed_files == 0 && totals.arrived_files >= self.count.unwrap_or(1)
    }
}
