//! The Reed-Solomon codecs' ways through a block. They keep their memory and tables, get only the
//! K symbols that they need, and write the whole block to the output like the others.

use std::ffi::c_int;
use std::sync::LazyLock;

use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};

use crate::timing::{Contender, race, timed};
use crate::workload::{PATTERNS, Style, Workload};
use crate::{BLOCK_SIZES, header, speeds};

pub fn table() {
    header("loss | K | libraptor | reed-solomon-simd | ISA-L");
    for (loss, first) in [(1, 1), (10, 0), (50, 0)] {
        for &k in &BLOCK_SIZES[first..] {
            let w = Workload::new(k, 1280, loss);
            let [simd_encode, simd_decode] = w.simd();
            let cells = if k + w.lost <= 255 {
                let [isal_encode, isal_decode] = w.isal();
                race([
                    w.encode(Style::Once),
                    w.decode(Style::Once),
                    simd_encode,
                    simd_decode,
                    isal_encode,
                    isal_decode,
                ])
                .to_vec()
            } else {
                race([w.encode(Style::Once), w.decode(Style::Once), simd_encode, simd_decode])
                    .to_vec()
            };
            let mut pairs = cells.chunks(2).map(|pair| speeds(&w, pair[0], pair[1]));
            let row = [(); 3].map(|()| pairs.next().unwrap_or("-".into())).join(" | ");
            println!("| {loss}% | {k} | {row} |");
        }
    }
}

/// ISA-L's table for one coefficient.
type Table = [u8; 32];

struct Isal {
    cauchy: unsafe extern "C" fn(*mut u8, c_int, c_int),
    invert: unsafe extern "C" fn(*mut u8, *mut u8, c_int) -> c_int,
    multiply:
        unsafe extern "C" fn(c_int, c_int, c_int, *const Table, *const *const u8, *const *mut u8),
    tables: [Table; 256],
}

// SAFETY: the signatures are those of isa-l/erasure_code.h, the buffers have the sizes that it
// asks for, and the library is never unloaded.
static ISAL: LazyLock<Isal> = LazyLock::new(|| unsafe {
    let library = Box::leak(Box::new(libloading::Library::new("libisal.so.2").unwrap()));
    let init = library.get::<unsafe extern "C" fn(u8, *mut Table)>(b"gf_vect_mul_init").unwrap();
    let mut tables = [[0; 32]; 256];
    (0..=255).zip(&mut tables).for_each(|(coefficient, table)| init(coefficient, table));
    Isal {
        cauchy: *library.get(b"gf_gen_cauchy1_matrix").unwrap(),
        invert: *library.get(b"gf_invert_matrix").unwrap(),
        multiply: *library.get(b"ec_encode_data").unwrap(),
        tables,
    }
});

fn tables_of(coefficients: impl Iterator<Item = u8>) -> Vec<Table> {
    coefficients.map(|coefficient| ISAL.tables[usize::from(coefficient)]).collect()
}

/// Multiplies the inputs by a matrix with a row for each output.
fn multiply<'a>(
    t: usize,
    matrix: &[Table],
    inputs: impl Iterator<Item = &'a [u8]>,
    outputs: impl Iterator<Item = &'a mut [u8]>,
) {
    let inputs: Vec<_> = inputs.map(|symbol| symbol[..t].as_ptr()).collect();
    let outputs: Vec<_> = outputs.map(|symbol| symbol[..t].as_mut_ptr()).collect();
    assert_eq!(matrix.len(), inputs.len() * outputs.len());
    let [t, columns, rows] = [t, inputs.len(), outputs.len()].map(|n| n as c_int);
    // SAFETY: every symbol has `t` bytes, and the matrix its size.
    unsafe {
        (ISAL.multiply)(t, columns, rows, matrix.as_ptr(), inputs.as_ptr(), outputs.as_ptr())
    };
}

impl Workload {
    /// The source symbols that arrive in one call's pattern.
    fn survivors(&self, call: usize) -> &[usize] {
        &self.patterns[call % PATTERNS][..self.k - self.lost]
    }

    /// `recover` writes the lost symbols to the output.
    fn decoding<'a>(&'a self, mut recover: impl FnMut(&[usize], &mut [u8]) + 'a) -> Contender<'a> {
        let mut out = vec![0; self.block().len()];
        Box::new(move |call| {
            if call < PATTERNS {
                out.fill(0);
            }
            let (time, ()) = timed(|| {
                for &esi in self.survivors(call) {
                    out[esi * self.t..][..self.t].copy_from_slice(self.symbol(esi));
                }
                recover(self.survivors(call), &mut out);
            });
            assert!(call >= PATTERNS || out == self.block());
            time
        })
    }

    fn simd(&self) -> [Contender<'_>; 2] {
        let Self { k, t, lost, .. } = *self;
        let repair = reed_solomon_simd::encode(k, lost, self.block().chunks(t)).unwrap();
        let mut encoder = ReedSolomonEncoder::new(k, lost, t).unwrap();
        let mut out = vec![0; t];
        let encode = Box::new(move |_| {
            let (time, ()) = timed(|| {
                self.block()
                    .chunks(t)
                    .for_each(|symbol| encoder.add_original_shard(symbol).unwrap());
                encoder
                    .encode()
                    .unwrap()
                    .recovery_iter()
                    .for_each(|symbol| out.copy_from_slice(symbol));
            });
            time
        });
        let mut decoder = ReedSolomonDecoder::new(k, lost, t).unwrap();
        let decode = self.decoding(move |survivors, out| {
            survivors
                .iter()
                .for_each(|&esi| decoder.add_original_shard(esi, self.symbol(esi)).unwrap());
            (0..lost).for_each(|index| decoder.add_recovery_shard(index, &repair[index]).unwrap());
            for (esi, symbol) in decoder.decode().unwrap().restored_original_iter() {
                out[esi * t..][..t].copy_from_slice(symbol);
            }
        });
        [encode, decode]
    }

    /// Decoding forms the syndromes, and inverts only the lost symbols' square.
    fn isal(&self) -> [Contender<'_>; 2] {
        let Self { k, t, lost, .. } = *self;
        let mut matrix = vec![0; (k + lost) * k];
        // SAFETY: the matrix has these dimensions.
        unsafe { (ISAL.cauchy)(matrix.as_mut_ptr(), (k + lost) as c_int, k as c_int) };
        let rows = matrix.split_off(k * k);
        let (tables, mut repair) = (tables_of(rows.iter().copied()), vec![0; lost * t]);
        multiply(t, &tables, self.block().chunks(t), repair.chunks_mut(t));

        let (mut out, mut syndromes) = (repair.clone(), repair.clone());
        let encode = Box::new(move |_| {
            timed(|| multiply(t, &tables, self.block().chunks(t), out.chunks_mut(t))).0
        });
        let decode = self.decoding(move |survivors, out| {
            let row = |(index, row): (usize, &[u8])| {
                let unit = (0..lost).map(move |other| u8::from(other == index));
                survivors.iter().map(|&esi| row[esi]).chain(unit).collect::<Vec<_>>()
            };
            let inputs = survivors.iter().map(|&esi| self.symbol(esi)).chain(repair.chunks(t));
            multiply(
                t,
                &tables_of(rows.chunks(k).enumerate().flat_map(row)),
                inputs,
                syndromes.chunks_mut(t),
            );

            let missing: Vec<_> =
                (0..k).filter(|esi| survivors.binary_search(esi).is_err()).collect();
            let mut square: Vec<_> =
                rows.chunks(k).flat_map(|row| missing.iter().map(|&esi| row[esi])).collect();
            let mut inverse = square.clone();
            // SAFETY: both are squares of this size.
            let status =
                unsafe { (ISAL.invert)(square.as_mut_ptr(), inverse.as_mut_ptr(), lost as c_int) };
            assert_eq!(status, 0);
            let gaps = out.chunks_mut(t).enumerate().filter(|(esi, _)| missing.contains(esi));
            multiply(
                t,
                &tables_of(inverse.into_iter()),
                syndromes.chunks(t),
                gaps.map(|(_, gap)| gap),
            );
        });
        [encode, decode]
    }
}
