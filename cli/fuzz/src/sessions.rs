//! Real packets from the tool's sender, for the fuzzers to change.

use std::io;
use std::sync::LazyLock;
use std::time::Duration;

use crate::flute::Name;
use crate::flute::sender::{Description, Encoder, Link, Plan, Profile, Sender, Settings, Symbols};

/// When the sessions are sent, as a Unix time.
pub const START: Duration = Duration::from_secs(1_767_225_600);
pub const HONEST_NAME: &str = "a name that no input is likely to have";

/// Three runs under one TSI, with the same names and other bytes.
pub static PACKETS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let run = |profile: Profile, seed: u8| {
        let bytes =
            |len: usize| (0..len).map(|n| (n as u8).wrapping_mul(seed)).collect::<Vec<u8>>();
        send(profile, &[("a", bytes(0)), ("b", bytes(3)), ("c", bytes(5000))], seed)
    };
    [run(Profile::Flute, 3), run(Profile::Flute, 5), run(Profile::Lean, 7)].concat()
});

pub static HONEST: LazyLock<Vec<Vec<u8>>> =
    LazyLock::new(|| send(Profile::Flute, &[(HONEST_NAME, b"Some bytes".into())], 0));

impl Link for Vec<Vec<u8>> {
    fn send(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        self.push(parts.concat());
        Ok(())
    }

    fn pause(&mut self, _: Duration) -> io::Result<()> {
        Ok(())
    }
}

/// `delay` is in seconds.
fn send(profile: Profile, files: &[(&str, Vec<u8>)], delay: u8) -> Vec<Vec<u8>> {
    let settings = Settings {
        profile,
        tsi: 1,
        mtu: 600,
        ip_and_udp_len: 28,
        rate: 1_000_000,
        loss: 0.1,
        failure: 0.01,
        burst: Duration::ZERO,
        has_later_laps: false,
    };
    let describe = |(name, bytes): &(&str, Vec<u8>)| Description {
        name: Name::new(name.as_bytes()).unwrap(),
        content_type: "a/b".into(),
        len: bytes.len() as u64,
        packed_len: None,
        md5: fast_md5::digest(bytes),
    };
    let plan = Plan::new(settings, &files.iter().map(describe).collect::<Vec<_>>()).unwrap();
    let (mut sender, mut packets) = (Sender::new(&plan), Vec::new());
    for group in &plan.groups {
        let encode = |stream| {
            let mut symbols = Symbols::default();
            symbols.block_mut(stream).copy_from_slice(&files[stream.file].1);
            Encoder::default().encode(stream, 0, &mut symbols).unwrap();
            symbols
        };
        let symbols: Vec<Symbols> = group.streams.iter().map(encode).collect();
        let now = START + Duration::from_secs(delay.into());
        sender
            .send(
                group,
                0,
                now,
                |stream, esi, len| Some(symbols[stream].get(esi, len)),
                &mut packets,
            )
            .unwrap();
    }
    packets
}
