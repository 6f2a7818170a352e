//! Any bytes as packets, for any OTI.

#![no_main]

use libfuzzer_sys::fuzz_target;
use raptor::{Error, ObjectDecoder, Oti, Wanted};

const MEMORY_LIMIT: usize = 8 << 20;

fuzz_target!(|input: (u8, [u8; Oti::LEN], Vec<&[u8]>)| {
    let (options, oti, packets) = input;
    let Ok(oti) = Oti::from_bytes(&oti) else { return };
    let is_small = oti.transfer_length <= 1 << 16;
    let mut buffer = vec![0; if is_small { oti.transfer_length as usize } else { 0 }];
    let mut copy = buffer.clone();
    let mut decoder = ObjectDecoder::new(&oti).unwrap();
    decoder.set_memory_limit(MEMORY_LIMIT);
    decoder.set_check(u32::from(options >> 5)).unwrap();
    if is_small && options & 1 == 1 {
        decoder.set_buffer(&mut buffer).unwrap();
    }
    for packet in packets {
        let before = (decoder.memory_used(), decoder.complete_blocks());
        match decoder.add_packet(packet) {
            Ok(_) | Err(Error::Corrupt | Error::MemoryLimit) => {}
            Err(_) => assert_eq!((decoder.memory_used(), decoder.complete_blocks()), before),
        }
        assert!(decoder.memory_used() <= MEMORY_LIMIT);
    }
    if is_small && oti.source_blocks > 0 {
        let is_complete = decoder.read_block(0, &mut copy).unwrap();
        assert!(!is_complete || decoder.list_ranges(0, Wanted::Missing).unwrap().is_empty());
        let _ = decoder.try_decode(&mut copy);
    }
});
