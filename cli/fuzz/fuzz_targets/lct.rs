//! Real packets in any order, changed ones, and any bytes at all.

#![no_main]

use std::time::Duration;

use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use raptor_fec_cli_fuzz::{Harness, PACKETS};

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Real {
        first: u8,
        count: u8,
    },
    /// Sent `copies` times, with the first changed byte counting up.
    Changed {
        packet: u8,
        changes: Vec<(u16, u8)>,
        cut: u16,
        copies: u8,
    },
    Any(&'a [u8]),
    Source(u8),
    Wait {
        log_millis: u8,
    },
    Verdicts,
}

fuzz_target!(|steps: Vec<Step>| {
    let mut harness = Harness::default();
    let mut source = [127, 0, 0, 1];
    let packet = |index: usize| &PACKETS[index % PACKETS.len()];
    for step in steps {
        match step {
            Step::Real { first, count } => (0..usize::from(count % 32))
                .for_each(|n| harness.add(source.into(), packet(usize::from(first) + n))),
            Step::Changed { packet: index, changes, cut, copies } => {
                let mut bytes = packet(index.into()).clone();
                let len = bytes.len();
                changes.iter().for_each(|&(at, byte)| bytes[usize::from(at) % len] = byte);
                let counter = changes.first().map_or(0, |&(at, _)| usize::from(at) % len);
                for _ in 0..=copies % 64 {
                    harness.add(source.into(), &bytes[..len - usize::from(cut) % len]);
                    bytes[counter] = bytes[counter].wrapping_add(1);
                }
            }
            Step::Any(bytes) => harness.add(source.into(), bytes),
            Step::Source(host) => source[3] = host,
            Step::Wait { log_millis } => {
                let step = Duration::from_millis(1 << (log_millis % 28));
                harness.wait(harness.now() + step, step);
            }
            Step::Verdicts => harness.give_verdicts(),
        }
    }
    harness.finish();
});
