//! Where a sender's datagrams go: a socket or a capture, less those that `--drop` loses.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::path::Path;
use std::time::{Duration, Instant};

use crate::args::Send;
use crate::capture::Writer;
use crate::commands::{find_interface, unix_time};
use crate::flute::sender::{Link, Settings};
use crate::net::Transmitter;
use crate::report::Report;
use crate::{Error, Stop};

const PROGRESS_PERIOD: Duration = Duration::from_millis(100);

enum Sink<'a> {
    Socket(Transmitter<'a>),
    /// With the Unix time of its first packet, and room for one datagram.
    Capture {
        writer: Writer<BufWriter<Box<dyn Write>>>,
        start: Duration,
        datagram: Vec<u8>,
    },
}

pub struct Totals {
    pub dropped: u64,
    /// The time that all the packets and pauses take at the rate.
    pub time: Duration,
}

/// What a terminal shows.
struct Progress {
    what: String,
    /// The bytes that were sent before this lap, and about those of the lap.
    lap_start: u64,
    lap_bytes: u64,
    last_shown: Instant,
}

pub struct Output<'a> {
    sink: Sink<'a>,
    settings: Settings,
    drop: f64,
    random: fastrand::Rng,
    dropped: u64,
    bytes: u64,
    paused: Duration,
    progress: Option<Progress>,
    report: &'a Report,
    stop: &'a Stop,
}

impl<'a> Output<'a> {
    pub fn open(
        args: &Send,
        settings: Settings,
        report: &'a Report,
        stop: &'a Stop,
    ) -> Result<Self, Error> {
        let interface = find_interface(args.interface.as_deref(), args.to.ip())?;
        let sink = match &args.capture {
            Some(path) => {
                let source = interface.map_or(stand_in_source(args.to.ip()), |i| i.address);
                let ttl = args.ttl.unwrap_or(if args.to.ip().is_multicast() { 1 } else { 64 });
                let writer = create(path).and_then(|out| Writer::new(out, source, args.to, ttl));
                let writer = writer.map_err(|error| Error::of_file(path, &error))?;
                Sink::Capture { writer, start: unix_time(), datagram: Vec::new() }
            }
            None => Transmitter::open(
                args.to,
                interface.as_ref(),
                args.ttl,
                !args.no_offload,
                settings,
                report,
                stop,
            )
            .map(Sink::Socket)
            .map_err(|error| Error::Failed(format!("cannot send to {}: {error}", args.to)))?,
        };
        let progress = report.shows_progress().then(|| Progress {
            what: String::new(),
            lap_start: 0,
            lap_bytes: 0,
            last_shown: Instant::now(),
        });
        Ok(Self {
            sink,
            settings,
            drop: args.drop,
            random: fastrand::Rng::new(),
            dropped: 0,
            bytes: 0,
            paused: Duration::ZERO,
            progress,
            report,
            stop,
        })
    }

    /// The Unix time of the next packet.
    pub fn now(&self) -> Duration {
        match self.sink {
            Sink::Socket(_) => unix_time(),
            Sink::Capture { start, .. } => start + self.totals().time,
        }
    }

    pub fn totals(&self) -> Totals {
        Totals { dropped: self.dropped, time: self.settings.airtime(self.bytes) + self.paused }
    }

    pub fn start_lap(&mut self, lap_bytes: u64) {
        if let Some(progress) = &mut self.progress {
            (progress.lap_start, progress.lap_bytes) = (self.bytes, lap_bytes);
        }
    }

    /// Says what is being sent, if a terminal shows that.
    pub fn describe(&mut self, what: impl FnOnce() -> String) {
        if let Some(progress) = &mut self.progress {
            progress.what = what();
        }
    }

    fn show_progress(&mut self) {
        if let Some(progress) =
            self.progress.as_mut().filter(|p| p.last_shown.elapsed() > PROGRESS_PERIOD)
        {
            progress.last_shown = Instant::now();
            self.report.progress(
                &progress.what,
                self.bytes - progress.lap_start,
                progress.lap_bytes,
            );
        }
    }

    pub fn finish(&mut self) -> io::Result<()> {
        match &mut self.sink {
            Sink::Socket(transmitter) => transmitter.finish(),
            Sink::Capture { writer, .. } => writer.flush(),
        }
    }
}

impl Link for Output<'_> {
    fn send(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        self.stop.check()?;
        self.show_progress();
        let len: usize = parts.iter().map(|part| part.len()).sum();
        let bytes = (self.settings.ip_and_udp_len + len) as u64;
        let is_dropped = self.random.f64() < self.drop;
        match &mut self.sink {
            Sink::Socket(transmitter) if is_dropped => transmitter.pause(bytes)?,
            Sink::Socket(transmitter) => transmitter.send(parts)?,
            Sink::Capture { .. } if is_dropped => {}
            Sink::Capture { writer, start, datagram } => {
                datagram.clear();
                parts.iter().for_each(|part| datagram.extend_from_slice(part));
                writer.write(*start + self.settings.airtime(self.bytes) + self.paused, datagram)?;
            }
        }
        self.dropped += u64::from(is_dropped);
        self.bytes += bytes;
        Ok(())
    }

    fn pause(&mut self, time: Duration) -> io::Result<()> {
        self.paused += time;
        match &mut self.sink {
            Sink::Socket(transmitter) => transmitter.pause(self.settings.bytes_in(time)),
            Sink::Capture { .. } => Ok(()),
        }
    }
}

fn create(path: &Path) -> io::Result<BufWriter<Box<dyn Write>>> {
    let out: Box<dyn Write> =
        if path == Path::new("-") { Box::new(io::stdout()) } else { Box::new(File::create(path)?) };
    Ok(BufWriter::with_capacity(1 << 18, out))
}

/// The source of a capture's packets: loopback, or an address that RFC 5737 or RFC 3849 keeps for examples.
fn stand_in_source(destination: IpAddr) -> IpAddr {
    match destination {
        _ if destination.is_loopback() => destination,
        IpAddr::V4(_) => Ipv4Addr::new(192, 0, 2, 1).into(),
        IpAddr::V6(_) => Ipv6Addr::new(0x2001, 0xDB8, 0, 0, 0, 0, 0, 1).into(),
    }
}
