//! A whole object, and the ways through it.

use std::thread;

use crate::library::{Decoder, Encoder, ObjectDecoder, ObjectEncoder, Oti};
use crate::random::{Random, pattern};
use crate::timing::{Contender, timed};
use crate::workload::arrivals;

/// Blocks of about 10 MB, so that ten make 100 MB.
const K: usize = 7813;
const T: usize = 1280;
const LOST: usize = K.div_ceil(10);
const BLOCK: usize = K * T;
const PACKET: usize = 4 + T;

pub struct ObjectWorkload {
    oti: Oti,
    object: Vec<u8>,
    /// For each block, the packets that arrive, end to end.
    packets: Vec<Vec<u8>>,
}

impl ObjectWorkload {
    pub fn new(blocks: usize, sub_blocks: u8) -> Self {
        let object = pattern(1, blocks * BLOCK);
        let oti = Oti {
            transfer_length: object.len() as u64,
            symbol_size: T as u16,
            source_blocks: blocks as u16,
            sub_blocks,
            alignment: 4,
        };
        let (encoder, random) = (ObjectEncoder::new(&oti, &object), &mut Random(5053));
        let receive = |sbn| {
            let esis = arrivals(K, LOST, random);
            let mut packets = vec![0; esis.len() * PACKET];
            for (&esi, packet) in esis.iter().zip(packets.chunks_mut(PACKET)) {
                encoder.get_packet(sbn, esi, packet);
            }
            encoder.release_block(sbn);
            packets
        };
        let packets = (0..blocks).map(receive).collect();
        drop(encoder);
        Self { oti, object, packets }
    }

    /// MB/s of source data.
    pub fn speed(&self, seconds: f64) -> f64 {
        self.object.len() as f64 / seconds / 1e6
    }

    /// The same bytes through the block API, which knows no sub-blocks.
    pub fn encode_blocks(&self) -> Contender<'_> {
        let encode = |block| {
            let (encoder, mut symbol) = (Encoder::new(block, T), [0; T]);
            (K..K + LOST).for_each(|esi| encoder.get_symbol(esi, &mut symbol));
        };
        Box::new(move |_| timed(|| self.object.chunks(BLOCK).for_each(encode)).0)
    }

    pub fn decode_blocks(&self) -> Contender<'_> {
        self.decoding(|out| {
            for (packets, block) in self.packets.iter().zip(out.chunks_mut(BLOCK)) {
                let mut decoder = Decoder::new(BLOCK, T);
                for packet in packets.chunks(PACKET) {
                    decoder.add_symbol(
                        u16::from_be_bytes([packet[2], packet[3]]).into(),
                        &packet[4..],
                    );
                }
                assert!(decoder.try_decode(block));
            }
        })
    }

    /// Each thread has every `threads`-th block.
    pub fn encode(&self, threads: usize) -> Contender<'_> {
        Box::new(move |_| {
            let encode = || {
                let encoder = &ObjectEncoder::new(&self.oti, &self.object);
                on_threads((0..threads).collect(), |first| {
                    let mut packet = [0; PACKET];
                    for sbn in (first..self.packets.len()).step_by(threads) {
                        (K..K + LOST).for_each(|esi| encoder.get_packet(sbn, esi, &mut packet));
                        encoder.release_block(sbn);
                    }
                });
            };
            timed(encode).0
        })
    }

    /// Block by block, with a decoder for each thread.
    pub fn decode(&self, threads: usize) -> Contender<'_> {
        self.decoding(move |out| {
            let mut shares: Vec<Vec<_>> = (0..threads).map(|_| Vec::new()).collect();
            out.chunks_mut(BLOCK)
                .enumerate()
                .for_each(|block| shares[block.0 % threads].push(block));
            on_threads(shares, |share| {
                let mut decoder = ObjectDecoder::new(&self.oti);
                for (sbn, block) in share {
                    self.packets[sbn].chunks(PACKET).for_each(|packet| decoder.add_packet(packet));
                    decoder.take_block(sbn, block);
                }
            });
        })
    }

    pub fn decode_in_place(&self) -> Contender<'_> {
        self.decoding(|out| {
            let mut decoder = ObjectDecoder::new(&self.oti);
            // SAFETY: the decoder is freed at the end of this closure, before `out`.
            unsafe { decoder.set_buffer(out) };
            let packets = self.packets.iter().flat_map(|packets| packets.chunks(PACKET));
            packets.for_each(|packet| decoder.add_packet(packet));
        })
    }

    fn decoding<'a>(&'a self, decode: impl Fn(&mut [u8]) + 'a) -> Contender<'a> {
        let mut out = vec![1; self.object.len()];
        Box::new(move |call| {
            let (time, ()) = timed(|| decode(&mut out));
            assert!(call > 0 || out == self.object);
            time
        })
    }
}

fn on_threads<T: Send>(mut shares: Vec<T>, work: impl Fn(T) + Sync) {
    let own = shares.pop();
    thread::scope(|scope| {
        shares.into_iter().for_each(|share| _ = scope.spawn(|| work(share)));
        own.map(&work);
    });
}
