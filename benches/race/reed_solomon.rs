//! The Reed-Solomon codecs' ways through a block, on the codec's job. They keep their memory and
//! tables, get only the K symbols that they need, and write only the symbols that are wanted.

use std::ffi::c_int;
use std::sync::LazyLock;

use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use crate::codec::{Blocks, COLD_BYTES};
use crate::library::CURRENT;
use crate::timing::{Contender, race, timed};
use crate::workload::{PATTERNS, Placed, Style, Workload};
use crate::{BLOCK_SIZES, header, speeds};

/// ISA-L's field has no more elements.
const MAX_ISAL_SYMBOLS: usize = 255;

fn workloads() -> impl Iterator<Item = (usize, Workload)> {
    let sizes = |(loss, first): (usize, usize)| {
        BLOCK_SIZES[first..].iter().map(move |&k| (loss, Workload::new(k, 1280, loss)))
    };
    [(1, 1), (10, 0), (50, 0)].into_iter().flat_map(sizes)
}

/// Prints a pair of speeds for each two times, and a dash for each further column.
fn print_row(loss: usize, w: &Workload, seconds: &[f64], columns: usize) {
    let mut cells: Vec<_> = seconds.chunks(2).map(|pair| speeds(w, pair[0], pair[1])).collect();
    cells.resize(columns, "-".into());
    println!("| {loss}% | {} | {} |", w.k, cells.join(" | "));
}

/// Every contender in one race, at 10% loss.
pub fn overview() {
    header(
        "loss | K | codec | encoder, decoder | raptor-code | raptorq | reed-solomon-simd | ISA-L",
    );
    for (loss, w) in workloads().filter(|&(loss, _)| loss == 10) {
        let mut contenders = vec![w.codec_encode(&CURRENT, 0), w.codec_decode(&CURRENT, 0)];
        contenders.extend([w.encode(&CURRENT, Style::Once), w.decode(&CURRENT, Style::Once)]);
        contenders.extend([w.raptor_code_encode(), w.raptor_code_decode()]);
        contenders.extend([w.raptorq_encode(), w.raptorq_decode()]);
        contenders.extend(w.simd());
        if w.k + w.lost <= MAX_ISAL_SYMBOLS {
            contenders.extend(w.isal(0));
        }
        print_row(loss, &w, &crate::timing::race_all(&mut contenders), 6);
    }
}

/// At the losses that the overview leaves out.
pub fn table() {
    header("loss | K | codec | encoder, decoder | reed-solomon-simd | ISA-L");
    for (loss, w) in workloads().filter(|&(loss, _)| loss != 10) {
        let ours = [
            w.codec_encode(&CURRENT, 0),
            w.codec_decode(&CURRENT, 0),
            w.encode(&CURRENT, Style::Once),
            w.decode(&CURRENT, Style::Once),
        ];
        let mut contenders: Vec<_> = ours.into_iter().chain(w.simd()).collect();
        if w.k + w.lost <= MAX_ISAL_SYMBOLS {
            contenders.extend(w.isal(0));
        }
        print_row(loss, &w, &crate::timing::race_all(&mut contenders), 4);
    }
}

/// The same over so many blocks in turn that each has left the cache.
pub fn cold_table() {
    header("loss | K | codec | ISA-L");
    for (loss, w) in workloads() {
        let [encode, decode] =
            [w.codec_encode(&CURRENT, COLD_BYTES), w.codec_decode(&CURRENT, COLD_BYTES)];
        if w.k + w.lost <= MAX_ISAL_SYMBOLS {
            let [isal_encode, isal_decode] = w.isal(COLD_BYTES);
            print_row(loss, &w, &race([encode, decode, isal_encode, isal_decode]), 2);
        } else {
            print_row(loss, &w, &race([encode, decode]), 2);
        }
    }
}

/// Each codec makes the repair that a block of packets needs for one failure in 10,000 at 10% loss,
/// and recovers a lost tenth.
pub fn equal_protection() {
    const PACKET_SIZE: usize = 1408;
    const G: usize = 8;
    const T: usize = PACKET_SIZE / G;
    const LOSS: f64 = 0.1;
    const FAILURE: f64 = 1e-4;
    header("packets | repair packets, ours / theirs | codec | reed-solomon-simd | ISA-L");
    for packets in [10, 50, 200] {
        let ours = CURRENT.repair_count(packets * G, G, LOSS, FAILURE).unwrap().div_ceil(G);
        let is_enough =
            |&repair: &usize| chance_of_more_lost(packets + repair, repair, LOSS) <= FAILURE;
        let theirs = (0..).find(is_enough).unwrap();
        let sent = Workload::losing(packets * G, T, ours * G);
        let received = Workload::losing_packets(packets, G, T, packets / 10);
        let [peer_sent, peer_received] =
            [theirs, packets / 10].map(|count| Workload::losing(packets, PACKET_SIZE, count));
        let [[simd_encode, _], [_, simd_decode]] = [peer_sent.simd(), peer_received.simd()];
        let [[isal_encode, _], [_, isal_decode]] = [peer_sent.isal(0), peer_received.isal(0)];
        let seconds = race([
            sent.codec_encode(&CURRENT, 0),
            received.codec_decode(&CURRENT, 0),
            simd_encode,
            simd_decode,
            isal_encode,
            isal_decode,
        ]);
        let cells: Vec<_> = seconds.chunks(2).map(|pair| speeds(&sent, pair[0], pair[1])).collect();
        println!("| {packets} | {ours} / {theirs} | {} |", cells.join(" | "));
    }
}

/// The chance that more than `most` of so many packets are lost.
fn chance_of_more_lost(packets: usize, most: usize, loss: f64) -> f64 {
    let mut chance = (1.0 - loss).powi(packets as i32);
    let mut chance_of_no_more = chance;
    for lost in 1..=most {
        chance *= (packets + 1 - lost) as f64 / lost as f64 * loss / (1.0 - loss);
        chance_of_no_more += chance;
    }
    1.0 - chance_of_no_more
}

struct Isal {
    cauchy: unsafe extern "C" fn(*mut u8, c_int, c_int),
    invert: unsafe extern "C" fn(*mut u8, *mut u8, c_int) -> c_int,
    multiply:
        unsafe extern "C" fn(c_int, c_int, c_int, *const u8, *const *const u8, *const *mut u8),
    /// The table of each coefficient, end to end, and the length of one: 8 with GFNI, or else 32.
    tables: Vec<u8>,
    table_len: usize,
}

// SAFETY: the signatures are those of isa-l/erasure_code.h, the buffers have the sizes that it
// asks for, and the library is never unloaded.
static ISAL: LazyLock<Isal> = LazyLock::new(|| unsafe {
    let path = crate::library::path_in("ISAL_LIBRARY");
    let library = Box::leak(Box::new(libloading::Library::new(path).unwrap()));
    let init: libloading::Symbol<unsafe extern "C" fn(c_int, c_int, *const u8, *mut u8)> =
        library.get(b"ec_init_tables").unwrap();
    let coefficients: Vec<u8> = (0..=255).collect();
    let mut tables = vec![0; 256 * 32];
    init(256, 1, coefficients.as_ptr(), tables.as_mut_ptr());
    Isal {
        cauchy: *library.get(b"gf_gen_cauchy1_matrix").unwrap(),
        invert: *library.get(b"gf_invert_matrix").unwrap(),
        multiply: *library.get(b"ec_encode_data").unwrap(),
        table_len: if tables[256 * 8..].iter().all(|&byte| byte == 0) { 8 } else { 32 },
        tables,
    }
});

/// A matrix as ISA-L wants it, and its symbols. It is kept, so that using it allocates nothing.
#[derive(Default)]
struct Product {
    tables: Vec<u8>,
    inputs: Vec<*const u8>,
    outputs: Vec<*mut u8>,
}

impl Product {
    /// Takes a row for each output.
    fn set_matrix(&mut self, coefficients: impl Iterator<Item = u8>) {
        fn append<const LEN: usize>(tables: &mut Vec<u8>, coefficients: impl Iterator<Item = u8>) {
            let known = &ISAL.tables;
            coefficients
                .for_each(|c| tables.extend_from_slice(&known[usize::from(c) * LEN..][..LEN]));
        }
        self.tables.clear();
        match ISAL.table_len {
            8 => append::<8>(&mut self.tables, coefficients),
            _ => append::<32>(&mut self.tables, coefficients),
        }
    }

    /// # Safety
    /// Each input must have `t` bytes.
    unsafe fn multiply(
        &mut self,
        t: usize,
        inputs: impl Iterator<Item = *const u8>,
        out: &mut [u8],
    ) {
        self.inputs.clear();
        self.inputs.extend(inputs);
        self.outputs.clear();
        self.outputs.extend(out.chunks_exact_mut(t).map(<[u8]>::as_mut_ptr));
        let Self { tables, inputs, outputs } = self;
        assert_eq!(tables.len(), inputs.len() * outputs.len() * ISAL.table_len);
        let [t, columns, rows] = [t, inputs.len(), outputs.len()].map(|n| n as c_int);
        // SAFETY: every symbol has `t` bytes, and the matrix its size.
        unsafe {
            (ISAL.multiply)(t, columns, rows, tables.as_ptr(), inputs.as_ptr(), outputs.as_ptr())
        };
    }
}

impl Workload {
    /// The source symbols that arrive in one call's pattern.
    fn survivors(&self, call: usize) -> &[usize] {
        &self.patterns[call % PATTERNS][..self.k - self.lost]
    }

    fn simd(&self) -> [Contender<'_>; 2] {
        let Self { k, t, lost, .. } = *self;
        let repair = reed_solomon_simd::encode(k, lost, self.block().chunks(t)).unwrap();
        let mut encoder = ReedSolomonEncoder::new(k, lost, t).unwrap();
        let mut out = vec![0; t];
        let encode = Box::new(move |_| {
            let (time, ()) = timed(|| {
                for symbol in self.block().chunks(t) {
                    encoder.add_original_shard(symbol).unwrap();
                }
                let result = encoder.encode().unwrap();
                result.recovery_iter().for_each(|symbol| out.copy_from_slice(symbol));
            });
            time
        });
        let mut decoder = ReedSolomonDecoder::new(k, lost, t).unwrap();
        let decode = self.recovering(move |call, _, out| {
            for &esi in self.survivors(call) {
                decoder.add_original_shard(esi, self.symbol(esi)).unwrap();
            }
            (0..lost).for_each(|index| decoder.add_recovery_shard(index, &repair[index]).unwrap());
            let result = decoder.decode().unwrap();
            for ((_, symbol), out) in result.restored_original_iter().zip(out.chunks_mut(t)) {
                out.copy_from_slice(symbol);
            }
        });
        [encode, decode]
    }

    /// In place, over copies of the block that make `bytes`. Decoding forms the syndromes, and
    /// inverts only the lost symbols' square.
    fn isal(&self, bytes: usize) -> [Contender<'_>; 2] {
        let Self { k, t, lost, .. } = *self;
        let mut matrix = vec![0; (k + lost) * k];
        // SAFETY: the matrix has these dimensions.
        unsafe { (ISAL.cauchy)(matrix.as_mut_ptr(), (k + lost) as c_int, k as c_int) };
        let rows = matrix.split_off(k * k);
        let mut encoding = Product::default();
        encoding.set_matrix(rows.iter().copied());
        let mut repair = Placed::new(&vec![0; lost * t]);
        // SAFETY: the inputs are whole symbols of live blocks.
        unsafe { encoding.multiply(t, self.block().chunks(t).map(<[u8]>::as_ptr), &mut repair) };

        let received = Blocks::new(self, &[self.block(), &repair].concat(), bytes);
        let mut syndromes = Placed::new(&repair);
        let blocks = Blocks::new(self, self.block(), bytes);
        let encode = Box::new(move |call| {
            // SAFETY: as above.
            timed(|| unsafe {
                encoding.multiply(t, (0..k).map(blocks.addresses(call)), &mut repair)
            })
            .0
        });

        let mut product = Product::default();
        let mut square = Vec::new();
        let mut inverse = vec![0; lost * lost];
        let decode = self.recovering(move |call, missing, out| {
            let survivors = self.survivors(call);
            product.set_matrix(rows.chunks(k).enumerate().flat_map(|(index, row)| {
                let unit = (0..lost).map(move |other| u8::from(other == index));
                survivors.iter().map(|&esi| row[esi]).chain(unit)
            }));
            let esis = survivors.iter().copied().chain(k..k + lost);
            // SAFETY: as above.
            unsafe { product.multiply(t, esis.map(received.addresses(call)), &mut syndromes) };

            square.clear();
            square.extend(rows.chunks(k).flat_map(|row| missing.iter().map(|&esi| row[esi])));
            // SAFETY: both are squares of this size.
            let status =
                unsafe { (ISAL.invert)(square.as_mut_ptr(), inverse.as_mut_ptr(), lost as c_int) };
            assert_eq!(status, 0);
            product.set_matrix(inverse.iter().copied());
            // SAFETY: as above.
            unsafe { product.multiply(t, syndromes.chunks(t).map(<[u8]>::as_ptr), out) };
        });
        [encode, decode]
    }
}
