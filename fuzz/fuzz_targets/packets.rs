//! Any bytes as packets, for any OTI. Random bytes would hardly ever make K symbols of one block, so
//! an input can also name a block's sizes, and runs of its ESIs.

#![no_main]

mod size;

use libfuzzer_sys::arbitrary::{self, Arbitrary};
use libfuzzer_sys::fuzz_target;
use raptor::{Error, Kernel, ObjectDecoder, Oti, PayloadId, Wanted};
use size::{Count, symbol_size};

const MAX_BUFFER: u64 = 8 << 20;

#[derive(Arbitrary, Debug)]
struct Input<'a> {
    kernel: u8,
    object: Object,
    is_in_place: bool,
    surplus: Option<u8>,
    limit_in_64_kib: u8,
    steps: Vec<Step<'a>>,
}

#[derive(Arbitrary, Debug)]
enum Object {
    Any([u8; Oti::LEN]),
    Shaped { k: Count, t: u16, z: u8, n: u8, padding: u8 },
}

#[derive(Arbitrary, Debug)]
enum Step<'a> {
    Packet(&'a [u8]),
    /// All source symbols but one in so many.
    Source {
        sbn: u8,
        lost_one_in: Count,
        fill: u8,
    },
    Repair {
        sbn: u8,
        after_k: Count,
        count: Count,
        stride: u8,
        fill: u8,
    },
    List {
        sbn: u8,
    },
}

impl Object {
    fn oti(&self) -> Option<Oti> {
        match *self {
            Self::Any(bytes) => Oti::from_bytes(&bytes).ok(),
            Self::Shaped { k, t, z, n, padding } => {
                let t = symbol_size(t, k.get());
                let z = z % 3 + 1;
                let len = (k.get() as usize * t * usize::from(z)).saturating_sub(padding.into());
                Oti::from_scheme_specific(len as u64, t as u16, &[0, z, n % 4 + 1, 1]).ok()
            }
        }
    }
}

struct Receiver<'a> {
    oti: Oti,
    decoder: ObjectDecoder<'a>,
    limit: usize,
}

impl Receiver<'_> {
    fn add(&mut self, packet: &[u8]) {
        let decoder = &mut self.decoder;
        let before = (decoder.memory_used(), decoder.complete_blocks());
        match decoder.add_packet(packet) {
            Ok(_) | Err(Error::Corrupt | Error::MemoryLimit) => {}
            Err(_) => assert_eq!((decoder.memory_used(), decoder.complete_blocks()), before),
        }
        assert!(decoder.memory_used() <= self.limit);
    }

    /// Symbols of zeros agree with each other. With any other `fill`, they mostly do not.
    fn add_run(&mut self, sbn: u8, esis: impl Iterator<Item = u32>, fill: u8) {
        let mut packet = vec![fill; PayloadId::LEN + usize::from(self.oti.symbol_size)];
        for esi in esis.take(MAX_BUFFER as usize / packet.len()) {
            let id = PayloadId { sbn: sbn.into(), esi: esi as u16 };
            packet[..PayloadId::LEN].copy_from_slice(&id.to_bytes());
            self.add(&packet);
        }
    }

    fn step(&mut self, step: &Step) {
        let oti = self.oti;
        let k = |sbn: u8| oti.block(sbn.into()).map_or(0, |block| block.source_symbols as u32);
        match *step {
            Step::Packet(packet) => self.add(packet),
            Step::Source { sbn, lost_one_in, fill } => {
                let arrives = |esi: &u32| esi.checked_rem(lost_one_in.get()) != Some(0);
                self.add_run(sbn % 4, (0..k(sbn % 4)).filter(arrives), fill);
            }
            Step::Repair { sbn, after_k, count, stride, fill } => {
                let esis = (k(sbn % 4) + after_k.get()..).step_by(usize::from(stride % 8) + 1);
                self.add_run(sbn % 4, esis.take(count.get() as usize * 9 / 8), fill);
            }
            Step::List { sbn } => _ = self.decoder.list_ranges((sbn % 4).into(), Wanted::Needed),
        }
    }
}

fuzz_target!(|input: Input| {
    let kernel = usize::from(input.kernel) % Kernel::available().count();
    Kernel::available().nth(kernel).unwrap().select();
    let Some(oti) = input.object.oti() else { return };
    let is_small = oti.transfer_length <= MAX_BUFFER;
    let mut buffer = vec![0; if is_small { oti.transfer_length as usize } else { 0 }];
    let mut copy = buffer.clone();
    let mut decoder = ObjectDecoder::new(&oti).unwrap();
    decoder.set_check(input.surplus.map_or(0, u32::from)).unwrap();
    if is_small && input.is_in_place {
        decoder.set_buffer(&mut buffer).unwrap();
    }
    let limit = decoder.memory_used() + (usize::from(input.limit_in_64_kib) << 16);
    decoder.set_memory_limit(limit);
    let mut receiver = Receiver { oti, decoder, limit };
    input.steps.iter().take(24).for_each(|step| receiver.step(step));

    let mut decoder = receiver.decoder;
    if is_small && oti.source_blocks > 0 {
        let is_complete = decoder.read_block(0, &mut copy).unwrap();
        assert!(!is_complete || decoder.list_ranges(0, Wanted::Missing).unwrap().is_empty());
        let _ = decoder.try_decode(&mut copy);
    }
});
