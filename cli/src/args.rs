//! The command line. The help, the manual page and the completions all come from here.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};

use crate::flute::sender::Profile;
use crate::units;

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:5053";

const AFTER_HELP: &str = "\
To try it, run `raptor-fec receive inbox --timeout 5`, and then `raptor-fec send FOLDER`.

The exit status is 0 if all went well; 1 if a file failed, was refused or is incomplete, or if \
none came; and 2 for wrong usage.

MD5 catches accidents, and FLUTE does not prove who sent a file. Sign what must be trusted.";

/// Send and receive files over a link that loses packets and cannot ask for them again
///
/// It speaks FLUTE, with the Raptor forward error correction code of RFC 5053.
#[derive(Parser)]
#[command(name = "raptor-fec", version, after_help = AFTER_HELP, max_term_width = 100)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Send files, folders or standard input
    Send(Send),
    /// Receive files into a folder
    Receive(Receive),
    /// Say what a capture holds, and why a file in it does not arrive
    Inspect(Inspect),
    /// Print the manual page, or the completions for a shell
    Generate {
        #[arg(value_enum)]
        what: Generated,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Generated {
    Man,
    Bash,
    Fish,
    Zsh,
    Powershell,
}

#[derive(Args)]
pub struct Send {
    /// Files; folders, whose files are named relative to them; or - for standard input
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// The name for standard input, or for a single file
    #[arg(long)]
    pub name: Option<PathBuf>,
    /// A host or a multicast group, on IPv4 or IPv6
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_ADDRESS, value_parser = units::address)]
    pub to: SocketAddr,
    /// The interface to send on, by its name or its address
    #[arg(long)]
    pub interface: Option<String>,
    /// The packets' TTL or hop limit; without it, multicast stays on the local network
    #[arg(long)]
    pub ttl: Option<u8>,
    /// Write a pcap file, or - for standard output, and use no socket; its times follow --rate
    #[arg(long, value_name = "FILE")]
    pub capture: Option<PathBuf>,
    /// Bits a second, counting the IP and UDP headers
    #[arg(long, default_value = "100M", value_parser = units::rate)]
    pub rate: u64,
    /// The longest IP packet, in bytes
    #[arg(long, default_value = "1500", value_parser = value_parser!(u16).range(128..))]
    pub mtu: u16,
    /// The loss under which one lap delivers each file, its FDT entry included
    #[arg(long, default_value = "10%", value_parser = units::loss)]
    pub loss: f64,
    /// The chance that a file fails all the same
    #[arg(long, default_value = "1e-6", value_parser = units::chance)]
    pub failure: f64,
    /// Also survive one outage of this length, wherever it falls
    #[arg(long, value_name = "TIME", default_value = "0ms", value_parser = units::burst)]
    pub burst: Duration,
    /// How many times to send everything, or forever
    #[arg(long, default_value = "1", value_parser = units::laps)]
    pub laps: u64,
    /// Which receivers the packets are to suit
    #[arg(long, value_enum, default_value = "flute", ignore_case = true)]
    pub profile: Profile,
    /// Lose this share of the packets on purpose, to try a setting
    #[arg(long, default_value = "0%", value_parser = units::share)]
    pub drop: f64,
    /// The session's number; without it, each run picks one at random
    #[arg(long, value_name = "N")]
    pub tsi: Option<u32>,
    /// Compress the files
    #[arg(long)]
    pub gzip: bool,
    /// Hand the system one packet at a time, so that Wireshark on this host can read them
    #[arg(long)]
    pub no_offload: bool,
    /// Print each file's OTI, packets, overhead and time, and send nothing
    #[arg(long)]
    pub dry_run: bool,
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Sessions {
    /// Only the sessions from this address; with a group, the join is source-specific
    #[arg(long, value_name = "ADDRESS")]
    pub source: Option<IpAddr>,
    /// Only the sessions with this number
    #[arg(long, value_name = "N")]
    pub tsi: Option<u64>,
}

#[derive(Args)]
pub struct Receive {
    /// Where the files go, made if it is missing; or - to write one checked file to standard output
    pub folder: PathBuf,
    /// An address of this host, or a multicast group; with --capture, only what was sent there
    /// [default: 127.0.0.1:5053]
    #[arg(long, value_name = "HOST:PORT", value_parser = units::address)]
    pub listen: Option<SocketAddr>,
    /// The interface to listen on, by its name or its address
    #[arg(long, conflicts_with = "capture")]
    pub interface: Option<String>,
    #[command(flatten)]
    pub sessions: Sessions,
    /// Read a pcap or pcapng file to its end, or - for standard input, and use no socket
    #[arg(long, value_name = "FILE")]
    pub capture: Option<PathBuf>,
    /// End after this long with nothing useful; without it or --count, run until a signal
    #[arg(long, value_name = "SECONDS", value_parser = units::timeout)]
    pub timeout: Option<Duration>,
    /// End after this many files have arrived
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub count: Option<u64>,
    /// Also replace files that were in the folder at the start
    #[arg(long)]
    pub overwrite: bool,
    /// Refuse a file that is larger, as sent or unpacked
    #[arg(long, value_name = "SIZE", default_value = "1T", value_parser = units::size)]
    pub max_file_size: u64,
    /// The most memory for unfinished blocks, waiting packets and lists of files
    #[arg(long, value_name = "SIZE", default_value = "1G", value_parser = units::memory)]
    pub max_memory: u64,
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Inspect {
    /// A pcap or pcapng file, or - for standard input
    pub capture: PathBuf,
    #[command(flatten)]
    pub sessions: Sessions,
    /// Print one JSON object a line
    #[arg(long)]
    pub json: bool,
}
