//! What the README's program does, on files whose sizes vary so that K seldom repeats.

use std::hint::black_box;

use raptorq::{EncodingPacket, ObjectTransmissionInformation};
use testkit::random::{Random, pattern};

use crate::library::{self, CURRENT, Library, ObjectDecoder, ObjectEncoder, Oti};
use crate::timing::{Contender, race, timed};
use crate::{header, is_wanted};

const PAYLOAD_SIZE: usize = 1400;
const FAILURE: f64 = 1e-6;
/// Each call of a contender takes about this many bytes of files, and at least `MIN_FILES`.
const BYTES_IN_A_CALL: usize = 2_000_000;
const MIN_FILES: usize = 4;
/// Receivers take a fixed set of files in turn: as many as make these bytes, up to `MAX_FILES`.
const RECEIVED_BYTES: usize = 240_000_000;
const MAX_FILES: usize = 200;

#[derive(Clone, Copy)]
enum OtiSource {
    /// `raptor_oti_choose`, which releases before 0.5 lack.
    Chosen,
    /// `raptor_oti_derive`, with this W.
    Derived(u64),
}

const DERIVED: OtiSource = OtiSource::Derived(u64::MAX);

/// Files of about one size, at one loss.
struct Files {
    usual_len: usize,
    loss: f64,
    oti_source: OtiSource,
    /// Each file is a start of these.
    bytes: Vec<u8>,
}

/// A file, and those of its packets that arrive.
struct Arrived<Config> {
    len: usize,
    config: Config,
    packets: Vec<Vec<u8>>,
}

impl Files {
    fn new(kilobytes: usize, loss_percent: u8, oti_source: OtiSource) -> Self {
        let usual_len = 1000 * kilobytes;
        let loss = f64::from(loss_percent) / 100.0;
        Self { usual_len, loss, oti_source, bytes: pattern(1, usual_len * 3 / 2) }
    }

    /// MB/s.
    fn speed(&self, seconds: f64) -> f64 {
        self.usual_len as f64 / seconds / 1e6
    }

    /// Up to a half more or less than usual.
    fn lengths(&self, seed: usize, count: usize) -> Vec<usize> {
        let mut random = Random(seed as u64);
        // The first number follows the seed too closely.
        random.below(1);
        (0..count).map(|_| self.usual_len / 2 + random.below(self.usual_len)).collect()
    }

    fn files_in_a_call(&self) -> usize {
        (BYTES_IN_A_CALL / self.usual_len).clamp(MIN_FILES, MAX_FILES)
    }

    /// Times `work` on each of some files, and scales that to one file of the usual length.
    fn per_file<T>(
        &self,
        files: &[T],
        len_of: impl Fn(&T) -> usize,
        work: impl FnMut(&T),
    ) -> std::time::Duration {
        let (time, ()) = timed(|| files.iter().for_each(work));
        let bytes: usize = files.iter().map(len_of).sum();
        time.mul_f64(self.usual_len as f64 / bytes as f64)
    }

    fn send(&self, library: &'static Library, len: usize, transmit: impl FnMut(&[u8])) -> Oti {
        let (oti, g) = match self.oti_source {
            OtiSource::Chosen => library.choose(len, PAYLOAD_SIZE, self.loss, FAILURE),
            OtiSource::Derived(w) => library.derive(len, w, PAYLOAD_SIZE),
        };
        let mut encoder = ObjectEncoder::new(library, &oti, &self.bytes[..len]);
        encoder.expect_one_lap();
        encoder.set_protection(g, self.loss, FAILURE);
        encoder.send_lap(&mut [0; 4 + PAYLOAD_SIZE], transmit);
        oti
    }

    /// With as many repair packets as an ideal code needs on average, and a few more.
    fn send_with_raptorq(
        &self,
        len: usize,
        mut transmit: impl FnMut(&[u8]),
    ) -> ObjectTransmissionInformation {
        let encoder = raptorq::Encoder::with_defaults(&self.bytes[..len], PAYLOAD_SIZE as u16);
        let mean_lost = (len / PAYLOAD_SIZE) as f64 * self.loss / (1.0 - self.loss);
        let repair = mean_lost + 5.0 * mean_lost.sqrt() + 5.0;
        let packets = encoder.get_encoded_packets(repair as u32);
        packets.iter().for_each(|packet| transmit(&packet.serialize()));
        encoder.get_config()
    }

    fn sender<'a>(&'a self, send: impl Fn(usize) + 'a) -> Contender<'a> {
        Box::new(move |call| {
            let lengths = self.lengths(call, self.files_in_a_call());
            self.per_file(&lengths, |&len| len, |&len| send(len))
        })
    }

    fn arrived<C>(&self, send: impl Fn(usize, &mut dyn FnMut(&[u8])) -> C) -> Vec<Arrived<C>> {
        let mut random = Random(5053);
        let arrive = |len| {
            let mut packets = Vec::new();
            let config = send(len, &mut |packet| {
                if random.fraction() > self.loss {
                    packets.push(packet.to_vec());
                }
            });
            Arrived { len, config, packets }
        };
        let count = (RECEIVED_BYTES / self.usual_len).clamp(MIN_FILES, MAX_FILES);
        self.lengths(0, count).into_iter().map(arrive).collect()
    }

    /// `receive` writes the file to a buffer of its length.
    fn receiver<'a, C>(
        &'a self,
        files: &'a [Arrived<C>],
        receive: impl Fn(&Arrived<C>, &mut [u8]) + 'a,
    ) -> Contender<'a> {
        let mut out = vec![1; self.bytes.len()];
        let mut turns = files.chunks_exact(self.files_in_a_call()).cycle();
        Box::new(move |_| {
            let files = turns.next().unwrap();
            let last_len = files[files.len() - 1].len;
            let time =
                self.per_file(files, |file| file.len, |file| receive(file, &mut out[..file.len]));
            assert!(out[..last_len] == self.bytes[..last_len]);
            time
        })
    }
}

fn receive(library: &'static Library, file: &Arrived<Oti>, is_in_place: bool, out: &mut [u8]) {
    let mut decoder = ObjectDecoder::new(library, &file.config);
    if is_in_place {
        // SAFETY: the decoder is freed at the end of this function, before `out`.
        unsafe { decoder.set_buffer(out) };
    }
    assert!(file.packets.iter().any(|packet| decoder.add_packet(packet)));
    if !is_in_place {
        decoder.copy_out(out);
    }
}

fn receive_with_raptorq(file: &Arrived<ObjectTransmissionInformation>, out: &mut [u8]) {
    let mut decoder = raptorq::Decoder::new(file.config);
    let mut packets = file.packets.iter().map(|packet| EncodingPacket::deserialize(packet));
    out.copy_from_slice(&packets.find_map(|packet| decoder.decode(packet)).unwrap());
}

impl Files {
    fn our_packets(&self) -> Vec<Arrived<Oti>> {
        self.arrived(|len, transmit| self.send(&CURRENT, len, transmit))
    }

    fn our_sender(&self, library: &'static Library) -> Contender<'_> {
        self.sender(move |len| _ = self.send(library, len, discard))
    }

    /// It has a library of its own, in which no sender has left its plans. `variable` has the path.
    fn our_receiver<'a>(
        &'a self,
        files: &'a [Arrived<Oti>],
        variable: &str,
        is_in_place: bool,
    ) -> Contender<'a> {
        let library = library::load_copy(variable);
        self.receiver(files, move |file, out| receive(library, file, is_in_place, out))
    }
}

fn discard(packet: &[u8]) {
    black_box(packet);
}

/// The first two columns of a row.
fn row_name(kilobytes: usize, loss_percent: u8) -> String {
    match kilobytes {
        ..1000 => format!("{kilobytes} KB | {loss_percent}%"),
        _ => format!("{} MB | {loss_percent}%", kilobytes / 1000),
    }
}

/// Each row's name, and its files under each source of OTIs. `KILOBYTES` has other sizes to try, with
/// spaces between them.
fn usual_rows<const N: usize>(
    sources: [OtiSource; N],
) -> impl Iterator<Item = (String, [Files; N])> {
    let other_sizes = std::env::var("KILOBYTES").ok();
    let sizes = other_sizes.as_deref().unwrap_or("10 100 300 1000 10000").split(' ');
    let rows_at = |loss| sizes.clone().map(move |size| (size.parse().unwrap(), loss));
    let large_file = other_sizes.is_none().then_some((100_000, 1));
    let mut rows: Vec<_> = [2, 10].into_iter().flat_map(rows_at).chain(large_file).collect();
    rows.retain(|&(kilobytes, loss_percent)| is_wanted(&row_name(kilobytes, loss_percent)));
    rows.into_iter().map(move |(kilobytes, loss_percent)| {
        let files = sources.map(|source| Files::new(kilobytes, loss_percent, source));
        (row_name(kilobytes, loss_percent), files)
    })
}

/// The README's program, beside the same with the derived OTI, and raptorq.
pub fn table() {
    header(
        "file | loss | send | receive | receive in place | over the derived OTI | µs to choose | raptorq",
    );
    for (name, [chosen, derived]) in usual_rows([OtiSource::Chosen, DERIVED]) {
        let [chosen_packets, derived_packets] = [&chosen, &derived].map(Files::our_packets);
        let theirs = chosen.arrived(|len, transmit| chosen.send_with_raptorq(len, transmit));
        let chooser = library::load_copy("RAPTOR_LIBRARY");
        let seconds = race([
            chosen.our_sender(library::load_copy("RAPTOR_LIBRARY")),
            chosen.our_receiver(&chosen_packets, "RAPTOR_LIBRARY", false),
            chosen.our_receiver(&chosen_packets, "RAPTOR_LIBRARY", true),
            derived.our_sender(library::load_copy("RAPTOR_LIBRARY")),
            derived.our_receiver(&derived_packets, "RAPTOR_LIBRARY", false),
            chosen.sender(|len| _ = chooser.choose(len, PAYLOAD_SIZE, chosen.loss, FAILURE)),
            chosen.sender(|len| _ = chosen.send_with_raptorq(len, discard)),
            chosen.receiver(&theirs, receive_with_raptorq),
        ]);
        let speeds = seconds.map(|seconds| chosen.speed(seconds));
        let [send, copied, in_place, derived_send, derived_copied, _, peer_send, peer_receive] =
            speeds;
        let ours = format!("{send:.0} | {copied:.0} | {in_place:.0}");
        let ratios = format!("{:.2} / {:.2}", send / derived_send, copied / derived_copied);
        let choosing = seconds[5] * 1e6;
        println!(
            "| {name} | {ours} | {ratios} | {choosing:.0} | {peer_send:.0} / {peer_receive:.0} |"
        );
    }
}

/// The same job with the derived OTI, over the release's speed.
pub fn against_release() {
    header("file | loss | send | receive | receive in place");
    for (name, [files]) in usual_rows([DERIVED]) {
        let packets = files.our_packets();
        let seconds = race([
            files.our_sender(library::load_copy("RAPTOR_LIBRARY")),
            files.our_receiver(&packets, "RAPTOR_LIBRARY", false),
            files.our_receiver(&packets, "RAPTOR_LIBRARY", true),
            files.our_sender(library::load_copy("RAPTOR_BASELINE")),
            files.our_receiver(&packets, "RAPTOR_BASELINE", false),
            files.our_receiver(&packets, "RAPTOR_BASELINE", true),
        ]);
        let ratios = [0, 1, 2].map(|way| format!("{:.2}", seconds[3 + way] / seconds[way]));
        println!("| {name} | {} |", ratios.join(" | "));
    }
}

/// Sending and receiving in place with sub-blocks, beside the same with N = 1.
pub fn sub_blocks() {
    header("file | loss | W | send / receive in place | over N = 1 | over the release");
    let sizes = [1000, 3000, 10_000, 30_000];
    let rows = [2, 10].into_iter().flat_map(|loss| sizes.map(|kilobytes| (kilobytes, loss, 224)));
    // The largest blocks have pieces of 8 bytes with W = 64 KiB.
    for (kilobytes, loss_percent, w_kib) in rows.chain([(10_000, 2, 64), (10_000, 10, 64)]) {
        let name = format!("{} | {w_kib} KiB", row_name(kilobytes, loss_percent));
        if !is_wanted(&name) {
            continue;
        }
        let [cut, whole] = [OtiSource::Derived(w_kib << 10), DERIVED]
            .map(|source| Files::new(kilobytes, loss_percent, source));
        let [cut_packets, whole_packets] = [&cut, &whole].map(Files::our_packets);
        let seconds = race([
            cut.our_sender(library::load_copy("RAPTOR_LIBRARY")),
            cut.our_receiver(&cut_packets, "RAPTOR_LIBRARY", true),
            whole.our_sender(library::load_copy("RAPTOR_LIBRARY")),
            whole.our_receiver(&whole_packets, "RAPTOR_LIBRARY", true),
            cut.our_sender(library::load_copy("RAPTOR_BASELINE")),
            cut.our_receiver(&cut_packets, "RAPTOR_BASELINE", true),
        ]);
        let [send, receive] = [0, 1].map(|way| cut.speed(seconds[way]));
        let over = |first: usize| {
            format!("{:.2} / {:.2}", seconds[first] / seconds[0], seconds[first + 1] / seconds[1])
        };
        println!("| {name} | {send:.0} / {receive:.0} | {} | {} |", over(2), over(4));
    }
}
