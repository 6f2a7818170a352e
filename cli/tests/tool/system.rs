//! Tests that need root on Linux, and tshark, tcpdump, iproute2 and strace. `scripts/test-tool` runs them.

use std::process::Command;

use crate::send::PROFILES;
use crate::support::*;

/// Network namespaces on one bridge, with no link out. Host n has 192.0.2.n and fd00::n on `eth0`.
struct Network {
    prefix: String,
    hosts: u32,
}

impl Network {
    fn new(name: &str, hosts: u32) -> Self {
        let network = Self { prefix: format!("raptor-{}-{name}", std::process::id()), hosts };
        let hub = network.name(0);
        let mut script = format!(
            "ip netns add {hub}; ip -n {hub} link add hub up type bridge mcast_snooping 0\n"
        );
        for n in 1..=hosts {
            let host = network.name(n);
            script += &format!(
                "ip netns add {host}
                ip -n {hub} link add port{n} up master hub type veth peer eth0 netns {host}
                ip -n {host} address add 192.0.2.{n}/24 dev eth0
                ip -n {host} address add fd00::{n}/64 dev eth0 nodad
                ip -n {host} link set eth0 up
                ip -n {host} link set lo up\n"
            );
        }
        // Until then the bridge does not forward, and IPv6 has no route for multicast.
        for n in 1..=hosts {
            let host = network.name(n);
            script += &format!(
                "timeout 20 sh -c 'until ip -n {host} -6 route show table local | grep -q ff00; do sleep 0.1; done'\n"
            );
        }
        script += &format!(
            "timeout 20 sh -c 'while bridge -n {hub} link | grep -qv forwarding; do sleep 0.1; done'"
        );
        Run::from(Command::new("sh").args(["-ec", &script]).output().unwrap()).exits(0);
        network
    }

    fn name(&self, host: u32) -> String {
        format!("{}-{host}", self.prefix)
    }

    fn on(&self, host: u32, line: &str) -> String {
        format!("exec ip netns exec {} {line}", self.name(host))
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        for host in 0..=self.hosts {
            _ = Command::new("ip").args(["netns", "delete", &self.name(host)]).status();
        }
    }
}

#[test]
#[ignore = "needs root"]
fn multicast_works_on_ipv4_and_ipv6_with_and_without_a_source() {
    let network = Network::new("multicast", 3);
    let (wanted, other) = (files_of(&[300_000]), files([("other", b"from another source")]));
    let place = Place::with(&wanted);
    place.write("other", &other["other"]);
    for (group, source, table) in
        [("232.1.2.3:5053", "192.0.2.2", "mcfilter"), ("[ff35::1:2]:5053", "fd00::2", "mcfilter6")]
    {
        let receive = |folder: &str, flags: &str| {
            place.start(&network.on(1, &format!("fec receive {folder} --listen {group} --interface eth0 --json --timeout 30 {flags}")))
        };
        let picky = receive("out", &format!("--source {source} --count 1"));
        // The join names the source, so that a router can act on it.
        assert_eq!(
            place
                .run_line(&network.on(1, &format!("cat /proc/net/{table}")))
                .stdout
                .lines()
                .count(),
            2
        );
        let open = receive("all", "--count 2");
        for (host, path) in [(3, "other"), (2, "in")] {
            let line = format!(
                "fec send {path} --to {group} --interface eth0 --ttl 2 --rate 20M --drop 5"
            );
            place.run_line(&network.on(host, &line)).exits(0);
        }
        assert_eq!(picky.end().exits(0).event("arrived")["source"], source);
        assert_eq!(open.end().exits(0).events("arrived").len(), 2);
        place.take(&wanted);
        std::fs::remove_dir_all(place.path("all")).unwrap();
    }
}

#[test]
#[ignore = "needs root"]
fn real_captures_are_read_and_a_link_that_cannot_carry_the_packets_is_named() {
    let network = Network::new("capture", 2);
    let sent = files_of(&[5, 300_000]);
    let place = Place::with(&sent);
    for (capturer, flags, expected) in [
        ("tcpdump -Z root -U --immediate-mode -B 20000 -i eth0", "--to 192.0.2.2 --ttl 7", "ttl 7"),
        (
            "tcpdump -Z root -U --immediate-mode -B 20000 -i any --nano",
            "--to [fd00::2] --ttl 7",
            "hlim 7",
        ),
        ("dumpcap -i eth0", "--to 192.0.2.2 --no-offload --mtu 3000", "flags [+]"),
    ] {
        // An empty datagram to the discard port marks the start and the end.
        let script = format!(
            "mark() {{ for _ in $(seq 100); do fec send - --name m --to 192.0.2.2:$1 --loss 0 </dev/null >/dev/null; sleep 0.2
                 tcpdump -nr a.cap port $1 2>/dev/null | grep -q UDP && return; done; exit 1; }}
             rm -f a.cap; {capturer} -w - >a.cap & trap 'kill $!' EXIT
             mark 9; fec send in {flags}; mark 13"
        );
        place.write("script", script.replace("fec ", &format!("{TOOL} ")).as_bytes());
        place.run_line(&network.on(1, "sh -e script")).exits(0);
        place.run_line("tcpdump -vnr a.cap").says(expected);
        place.run("receive out --capture a.cap --listen 0.0.0.0:5053").exits(0);
        place.take(&sent);
    }
    place
        .run_line(&network.on(1, "fec send in --to 192.0.2.2 --mtu 3000"))
        .exits(1)
        .says("lower --mtu");
    place.run_line(&network.on(1, "fec send in --to 198.51.100.1")).exits(1).says("unreachable");
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_nothing_malformed_in_any_profile() {
    let mut sent = files_of(&[0, 1, 4, 100, 5000, 700_000]);
    sent.extend((0..100).map(|n| (format!("a folder/file {n}.txt"), pattern(n, 50))));
    let place = Place::with(&sent);
    let profiles = PROFILES.map(|profile| format!("--profile {profile}"));
    for flags in profiles
        .iter()
        .map(String::as_str)
        .chain(["--gzip --laps 2 --burst 5ms --tsi 70000 --to [ff05::1]"])
    {
        let packets = place
            .run(&format!("send in --capture a.pcap --json {flags}"))
            .event("summary")["packets"]
            .clone();
        let matching = |filter: &str| {
            let options =
                "-d udp.port==5053,alc -o udp.check_checksum:TRUE -o ip.check_checksum:TRUE";
            place
                .run_line(&format!("tshark -r a.pcap {options} -Y '{filter}'"))
                .exits(0)
                .stdout
                .lines()
                .count()
        };
        assert_eq!(packets, matching("rmt-lct.toi >= 0 && rmt-fec.esi >= 0"), "{flags}");
        assert_eq!(matching("_ws.malformed || _ws.expert.severity >= error"), 0, "{flags}");
    }
}

#[test]
#[ignore = "needs strace"]
fn a_full_queue_or_a_device_without_offload_loses_no_packet() {
    let sent = files_of(&[300_000]);
    let place = Place::with(&sent);
    for fault in ["ENOBUFS:when=2+2", "EIO:when=2+"] {
        let receiver = place.listen("--count 1 --timeout 30");
        let strace = format!("strace -f -o trace -e trace=sendmsg -e inject=sendmsg:error={fault}");
        place
            .run_line(&format!("{strace} fec send in --loss 0 --to {}", receiver.address))
            .exits(0);
        place.run_line("grep -q INJECTED trace").exits(0);
        receiver.end().exits(0);
        place.take(&sent);
    }
}

#[test]
#[ignore = "needs strace"]
fn offload_hands_over_many_packets_at_once_but_at_most_half_a_milliseconds_worth() {
    let place = Place::with(&files_of(&[1_000_000]));
    let receiver = place.listen("");
    let line = format!(
        "strace -o trace -e trace=sendmsg fec send in --rate 200M --to {}",
        receiver.address
    );
    place.run_line(&line).exits(0);
    let trace = std::fs::read_to_string(place.path("trace")).unwrap();
    let longest =
        trace.lines().filter_map(|call| call.rsplit_once("= ")?.1.parse::<u32>().ok()).max();
    assert!((10_000..=12_500).contains(&longest.unwrap()), "{longest:?}");
}

#[test]
#[ignore = "needs strace"]
fn it_warns_of_a_small_socket_buffer() {
    let strace = "strace -o trace -e inject=setsockopt:retval=0:when=1";
    let run =
        Place::new().run_line(&format!("{strace} fec receive out --listen 0 --timeout 100ms"));
    run.says("the socket's buffer is only").says("sysctl -w net.core.rmem_max=33554432");
}

#[test]
#[ignore = "needs root"]
fn a_full_disk_is_a_clear_error_that_loses_no_finished_file() {
    let sent = files([("a", &pattern(1, 600_000)), ("b", &pattern(2, 600_000)), ("c", b"small")]);
    let place = Place::with(&sent);
    place.send("");
    let script = "mkdir disk; mount -t tmpfs -o size=1m none disk
        fec receive disk --capture sent.pcap; echo status $?; cp -r disk out
        fec receive disk/again --capture sent.pcap";
    let run = place.run_line(&format!("unshare --mount sh -c \"{}\"", script.replace('$', "\\$")));
    run.says("failed: b: the disk is full")
        .says("status 1")
        .says("failed: a: the disk is too full for its 600000 bytes");
    place.take(&files([("a", &sent["a"]), ("c", b"small")]));
}

#[test]
#[ignore = "needs util-linux"]
fn a_terminal_shows_progress() {
    let place = Place::with(&files_of(&[1_000_000]));
    let address = std::net::UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let in_terminal =
        |args: &str| format!("TERM=xterm script -qec \"stty cols 100; fec {args}\" /dev/null");
    let receiver = in_terminal(&format!("receive out --listen {address} --count 1 --timeout 30"));
    let sender = in_terminal(&format!("send in --to {address} --rate 8M --laps 2"));
    let run = place.run_line(&format!("{receiver} >said & {sender}; wait")).exits(0);
    for shown in [run.stdout, std::fs::read_to_string(place.path("said")).unwrap()] {
        assert!(shown.contains("001000000.bin") && shown.contains("% of 1."), "{shown}");
    }
    assert!(!place.run(&format!("send in --to {address}")).has("% of"));
}
