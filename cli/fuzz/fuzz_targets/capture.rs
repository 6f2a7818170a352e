//! Any bytes as a capture.

#![no_main]

use std::ops::ControlFlow;
use std::time::Duration;

use libfuzzer_sys::fuzz_target;
use raptor_fec_cli_fuzz::{Harness, capture};

fuzz_target!(|file: &[u8]| {
    let mut harness = Harness::default();
    let mut last_number = 1;
    let flaws = capture::read(file, |datagram| {
        assert!(datagram.number >= last_number && datagram.payload.len() < file.len());
        last_number = datagram.number;
        harness.wait(datagram.time, Duration::from_secs(1));
        harness.add(datagram.source, datagram.payload);
        ControlFlow::Continue(())
    });
    if flaws.is_ok() {
        harness.finish();
    }
});
