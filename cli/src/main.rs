//! raptor-fec: sends and receives files as FLUTE. `docs/tool.md` is its manual.
//!
//! `flute` has the protocol, and knows no socket, clock or file. `net`, `capture`, `source` and
//! `folder` have those, and `commands` joins them.

mod args;
mod capture;
mod commands;
mod flute;
mod folder;
mod net;
mod report;
mod source;
mod units;

use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use args::{Cli, Command};
use clap::Parser;
use report::Report;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// What ends a command early.
#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("{0}")]
    Usage(String),
    #[error("{0}")]
    Failed(String),
}

impl Error {
    fn of_file(path: &Path, error: &io::Error) -> Self {
        Self::Failed(format!("{}: {error}", path.display()))
    }
}

/// Whether a signal has asked the command to end.
#[derive(Default)]
struct Stop(Arc<AtomicBool>);

impl Stop {
    /// From now on the first signal is only noted, and the second ends the process.
    fn catch_signals(&self) {
        for signal in [SIGINT, SIGTERM] {
            _ = flag::register_conditional_shutdown(signal, 1, self.0.clone());
            _ = flag::register(signal, self.0.clone());
        }
    }

    fn is_asked(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    fn check(&self) -> io::Result<()> {
        if self.is_asked() { Err(ErrorKind::Interrupted.into()) } else { Ok(()) }
    }
}

fn main() -> ExitCode {
    let Cli { command } = Cli::parse();
    // A write past `ulimit -f` is then an error like a full disk, and does not end the process.
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());

    let is_dash = |path: &Path| path == Path::new("-");
    let report = match &command {
        Command::Send(args) => Report::new(args.json, args.capture.as_deref().is_some_and(is_dash)),
        Command::Receive(args) => Report::new(args.json, is_dash(&args.folder)),
        Command::Inspect(args) => Report::new(args.json, false),
        Command::Generate { .. } => Report::new(false, true),
    };
    // `Ok` says whether all went well.
    let result = match &command {
        Command::Send(args) => commands::send::run(args, &report),
        Command::Receive(args) => commands::receive::run(args, &report),
        Command::Inspect(args) => commands::inspect::run(args, &report),
        Command::Generate { what } => commands::generate::run(*what),
    };
    report.end_progress();
    match result.inspect_err(|error| report.error(&error.to_string())) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) | Err(Error::Failed(_)) => ExitCode::from(1),
        Err(Error::Usage(_)) => ExitCode::from(2),
    }
}
