//! A folder to run the tool in, and what it printed.

pub mod pcap;
pub mod wire;

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Output, Stdio};

use pcap::Record;
use serde_json::Value;
pub use testkit::random::{Random, pattern};

pub const TOOL: &str = env!("CARGO_BIN_EXE_raptor-fec");

pub type Files = BTreeMap<String, Vec<u8>>;

pub fn files<const N: usize>(files: [(&str, &[u8]); N]) -> Files {
    files.map(|(name, bytes)| (name.to_owned(), bytes.to_vec())).into()
}

/// A file of each size, named for it.
pub fn files_of(sizes: &[usize]) -> Files {
    sizes.iter().map(|&len| (format!("{len:09}.bin"), pattern(len as u64, len))).collect()
}

/// Without a seeded `percent` of them.
pub fn lose<T: Clone>(items: &[T], percent: usize, seed: u64) -> Vec<T> {
    let mut random = Random(seed);
    items.iter().filter(|_| !random.chance(percent)).cloned().collect()
}

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let status = output.status.code().expect("no signal ended it");
        Self { status, stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}{}", tail(&self.stdout), tail(&self.stderr));
        self
    }

    pub fn has(&self, text: &str) -> bool {
        self.stdout.contains(text) || self.stderr.contains(text)
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.has(text), "no {text:?} in:\n{}{}", tail(&self.stdout), tail(&self.stderr));
        self
    }

    /// The objects of one kind that `--json` printed.
    pub fn events(&self, kind: &str) -> Vec<Value> {
        let all = self.stdout.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        all.filter(|event| event["event"] == kind).collect()
    }

    #[track_caller]
    pub fn event(&self, kind: &str) -> Value {
        let [event] = self.events(kind).try_into().expect(&self.stdout);
        event
    }
}

fn tail(text: &str) -> String {
    let lines: Vec<&str> = text.lines().collect();
    lines[lines.len().saturating_sub(30)..].join("\n") + "\n"
}

/// A temporary folder. Files are sent from its `in`, and received into its `out`.
pub struct Place(tempfile::TempDir);

impl Place {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(files: &Files) -> Self {
        let place = Self::new();
        files.iter().for_each(|(name, bytes)| place.write(&format!("in/{name}"), bytes));
        place
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    /// A shell's command line, in which `fec` starts with the tool.
    pub fn shell(&self, line: &str) -> Command {
        let mut command = Command::new("sh");
        command
            .args(["-c", &line.replace("fec ", &format!("'{TOOL}' "))])
            .current_dir(self.0.path());
        command
    }

    pub fn run_line(&self, line: &str) -> Run {
        self.shell(line).output().unwrap().into()
    }

    pub fn run(&self, args: &str) -> Run {
        self.run_line(&format!("exec fec {args}"))
    }

    /// The packets that sending `in` gives.
    #[track_caller]
    pub fn send(&self, flags: &str) -> Vec<Record> {
        self.run(&format!("send in --capture sent.pcap {flags}")).exits(0);
        pcap::read(&fs::read(self.path("sent.pcap")).unwrap())
    }

    pub fn receive(&self, records: &[Record], flags: &str) -> Run {
        self.write("heard.pcap", &pcap::write(records));
        self.run(&format!("receive out --capture heard.pcap {flags}"))
    }

    pub fn inspect(&self, records: &[Record], flags: &str) -> Run {
        self.write("heard.pcap", &pcap::write(records));
        self.run(&format!("inspect heard.pcap {flags}"))
    }

    /// All that is in `out`, hidden files too.
    pub fn received(&self) -> Files {
        read_folder(&self.path("out"))
    }

    /// Requires `out` to hold these files and nothing else, and then empties it.
    #[track_caller]
    pub fn take(&self, expected: &Files) {
        let received = self.received();
        assert!(
            received.keys().eq(expected.keys()),
            "{:?}",
            received.keys().take(20).collect::<Vec<_>>()
        );
        assert!(received == *expected, "the bytes differ");
        _ = fs::remove_dir_all(self.path("out"));
    }

    /// Starts a command line that ends in a receiver with `--json`, and waits until that listens.
    pub fn start(&self, line: &str) -> Listening {
        let mut child = self.shell(line).stdout(Stdio::piped()).spawn().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        let mut listening =
            Listening { child, stdout, said: String::new(), address: String::new() };
        listening.address = listening.wait_for("listening")["address"].as_str().unwrap().into();
        listening
    }

    /// Starts a receiver on a free port of loopback.
    pub fn listen(&self, flags: &str) -> Listening {
        self.start(&format!("exec fec receive out --listen 127.0.0.1:0 --json {flags}"))
    }
}

fn read_folder(folder: &Path) -> Files {
    let entries = walkdir::WalkDir::new(folder).into_iter().flatten();
    let read = |entry: walkdir::DirEntry| {
        let name = entry.path().strip_prefix(folder).unwrap().to_string_lossy().into_owned();
        (name, fs::read(entry.path()).unwrap())
    };
    entries.filter(|entry| entry.file_type().is_file()).map(read).collect()
}

pub fn signal(child: &Child, name: &str) {
    let line = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
}

/// A receiver that is running.
pub struct Listening {
    pub child: Child,
    stdout: BufReader<ChildStdout>,
    said: String,
    pub address: String,
}

impl Listening {
    #[track_caller]
    pub fn wait_for(&mut self, kind: &str) -> Value {
        loop {
            let start = self.said.len();
            assert!(
                self.stdout.read_line(&mut self.said).unwrap() > 0,
                "no {kind} in {}",
                self.said
            );
            let event: Value = serde_json::from_str(&self.said[start..]).unwrap();
            if event["event"] == kind {
                return event;
            }
        }
    }

    pub fn end(mut self) -> Run {
        self.stdout.read_to_string(&mut self.said).unwrap();
        let status = self.child.wait().unwrap().code().expect("no signal ended it");
        Run { status, stdout: self.said.clone(), stderr: String::new() }
    }
}

impl Drop for Listening {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
