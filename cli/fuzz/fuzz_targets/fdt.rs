//! Any bytes as an FDT, plain or compressed, among real packets.

#![no_main]

use libfuzzer_sys::fuzz_target;
use raptor_fec_cli_fuzz::{Harness, PACKETS};

fuzz_target!(|document: &[u8]| {
    let mut harness = Harness::default();
    let source = [127, 0, 0, 1].into();
    let [high, low] = (document.len() as u16).to_be_bytes();
    let files = PACKETS.iter().filter(|packet| packet[11] != 0).take(30);
    for encoding in [0, 1, 3] {
        let header = [0x10, 0x10, 9, 0, 0, 0, 0, 0, 0, 1, 0, 0];
        let fdt_and_cenc = [192, 0x10, 0, encoding, 193, encoding, 0, 0];
        let fti = [64, 4, 0, 0, 0, 0, high, low, 0, 0, high, low, 0, 0, 0, 1];
        harness.add(source, &[&header[..], &fdt_and_cenc, &fti, &[0; 4], document].concat());
    }
    files.for_each(|packet| harness.add(source, packet));
    harness.finish();
});
