//! The Transfer workload: two processes move a file over loopback, from and to a RAM disk.
//! `docs/performance.md` has the method. Run it with `scripts/bench transfer`; Linux only.

#![allow(unsafe_code)]

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::SystemTime;

use flute::core::{Oti, UDPEndpoint};
use flute::sender::{ObjectDesc, Sender};
use serde_json::Value;

const TOOL: &str = env!("CARGO_BIN_EXE_raptor-fec");
const RAM_DISK: &str = "/dev/shm";
const CHANNEL: [&str; 6] = ["--loss", "12%", "--drop", "8%", "--rate", "3G"];
/// Each figure is the median of this many rounds, in which the contenders take turns.
const ROUNDS: usize = 5;

fn main() {
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["flute-sender", file] => flute_sender(Path::new(file)),
        ["transfer-large"] => large_table(),
        _ => table(),
    }
}

fn table() {
    let folder = tempfile::tempdir_in(RAM_DISK).unwrap();
    let file = random_file(folder.path(), 300_000_000);
    println!("transfer:\n\n| | send | receive |\n| --- | --- | --- |");
    let [send, receive, plain_send, plain_receive, flute] = medians(|| {
        let md5sum = start(Command::new("md5sum").arg(&file)).wait().seconds;
        let [send, receive] = transfer(&file, &[]);
        let [plain_send, plain_receive] = transfer(&file, &["--no-offload", "--rate", "1G"]);
        let flute =
            start(Command::new(std::env::current_exe().unwrap()).arg("flute-sender").arg(&file));
        [send, receive, plain_send, plain_receive, flute.wait()].map(|usage| usage.seconds / md5sum)
    });
    println!("| raptor-fec | {send:.2} | {receive:.2} |");
    println!("| with `--no-offload`, at 1 Gbit/s | {plain_send:.2} | {plain_receive:.2} |");
    println!("| the flute crate's sender, with no socket | {flute:.2} | |");
}

fn large_table() {
    println!(
        "transfer-large:\n\n| file | CPU seconds for each GB | peak memory in MB |\n| --- | --- | --- |"
    );
    for (name, len) in [("500 MB", 500_000_000), ("5 GB", 5_000_000_000)] {
        let folder = tempfile::tempdir_in(RAM_DISK).unwrap();
        let [send, receive] = transfer(&random_file(folder.path(), len), &[]);
        let for_each_gb = |usage: Usage| usage.seconds * 1e9 / len as f64;
        let (send_time, receive_time) = (for_each_gb(send), for_each_gb(receive));
        println!(
            "| {name} | {send_time:.2} / {receive_time:.2} | {:.0} / {:.0} |",
            send.megabytes, receive.megabytes
        );
        assert!(send.megabytes.max(receive.megabytes) < 200.0);
    }
}

fn medians<const N: usize>(mut round: impl FnMut() -> [f64; N]) -> [f64; N] {
    let rounds: Vec<[f64; N]> = (0..ROUNDS).map(|_| round()).collect();
    std::array::from_fn(|index| {
        let mut figures: Vec<f64> = rounds.iter().map(|round| round[index]).collect();
        figures.sort_by(f64::total_cmp);
        figures[ROUNDS / 2]
    })
}

fn random_file(folder: &Path, len: u64) -> std::path::PathBuf {
    let path = folder.join("file");
    let mut file = File::create(&path).unwrap();
    let mut chunk = vec![0; 1_000_000];
    for _ in 0..len / chunk.len() as u64 {
        fastrand::fill(&mut chunk);
        file.write_all(&chunk).unwrap();
    }
    path
}

/// The sender's and the receiver's usage. Both must succeed, so the file has arrived in one lap.
fn transfer(file: &Path, flags: &[&str]) -> [Usage; 2] {
    let out = file.with_file_name("out");
    let listen = ["--listen", "127.0.0.1:0", "--count", "1", "--timeout", "120", "--json"];
    let mut receiver = start(Command::new(TOOL).arg("receive").arg(&out).args(listen));
    let mut lines = BufReader::new(receiver.0.stdout.as_mut().unwrap()).lines();
    let address = lines.find_map(|line| {
        let event: Value = serde_json::from_str(&line.unwrap()).unwrap();
        event["address"].as_str().map(str::to_owned)
    });
    let channel = CHANNEL.chunks(2).filter(|option| !flags.contains(&option[0])).flatten();
    let mut send = Command::new(TOOL);
    send.arg("send").arg(file).args(["--to", &address.unwrap()]).args(channel).args(flags);
    let usages = [start(&mut send).wait(), receiver.wait()];
    fs::remove_dir_all(out).unwrap();
    usages
}

/// Makes the same number of packets as the tool does, with an MD5, and throws them away.
fn flute_sender(file: &Path) {
    let oti = Oti::new_raptor(1456, 7105, 1167, 1, 4).unwrap();
    let mut sender =
        Sender::new(UDPEndpoint::new(None, "127.0.0.1".into(), 5053), 1, &oti, &Default::default());
    let object = ObjectDesc::create_from_file(
        file,
        None,
        "application/octet-stream",
        false,
        true,
        Default::default(),
    );
    sender.add_object(0, object.unwrap()).unwrap();
    let now = SystemTime::now();
    sender.publish(now).unwrap();
    let bytes: usize = std::iter::from_fn(|| sender.read(now)).map(|packet| packet.len()).sum();
    assert!(bytes as u64 > fs::metadata(file).unwrap().len() * 116 / 100);
}

/// A process's CPU time, user and system, and its peak of resident memory.
#[derive(Clone, Copy)]
struct Usage {
    seconds: f64,
    megabytes: f64,
}

struct Process(Child);

#[allow(clippy::zombie_processes, reason = "`wait` reaps it")]
fn start(command: &mut Command) -> Process {
    Process(command.stdout(Stdio::piped()).spawn().unwrap())
}

impl Process {
    fn wait(mut self) -> Usage {
        let mut said = String::new();
        self.0.stdout.take().unwrap().read_to_string(&mut said).unwrap();
        let mut status = 0;
        // SAFETY: zeros are a valid `rusage`, and both pointers are to locals that outlive the call.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            assert!(libc::wait4(self.0.id() as i32, &mut status, 0, &mut usage) > 0);
            usage
        };
        assert_eq!(status, 0, "{said}");
        let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
        let megabytes = usage.ru_maxrss as f64 * 1024.0 / 1e6;
        Usage { seconds: seconds(usage.ru_utime) + seconds(usage.ru_stime), megabytes }
    }
}
