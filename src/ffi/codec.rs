//! The codec of whole blocks.

use core::primitive::usize as size_t;

use super::handle::{Opaque, create, destroy, with_exclusive};
use super::pointers::{InArray, bytes, bytes_mut};
use super::status::{RAPTOR_OK, Refusal, Reply, raptor_status, readiness};
use crate::block::{RepairSymbols, esi_run};
use crate::{Codec, Error};

/// Encodes and decodes whole blocks where their symbols already lie, each in a buffer of its own.
///
///   raptor_codec *codec;
///   raptor_codec_new(k, symbol_size, &codec);
///
///   Sender, for each block:
///   raptor_codec_encode(codec, packets, packet_lens, k, repair_count, repair_buffers);
///
///   Receiver, for each block, with NULL in `packets` for each that was lost:
///   raptor_codec_decode(codec, packets, packet_lens, esis, repair, repair_count, buffers);
///
///   raptor_codec_free(codec);
///
/// Use it when you hold a block's packets yourself: it copies none of them, and keeps no pointer
/// after a call. Its symbols are the same as those of `raptor_encoder` and `raptor_decoder`.
///
/// Each call takes a pass over the whole block. So make all of a block's repair symbols in one call,
/// and do not decode before K symbols have arrived. Small blocks need several symbols to a packet;
/// docs/streaming.md says why.
///
/// Keep one for many blocks. Encoding the same ESIs of the next block allocates nothing, and decoding
/// allocates only when it needs more memory than the codec holds. Between calls it holds at most 4 MB,
/// besides a plan for K that all handles share. Repair ESIs that were chosen to hurt can make one
/// call take up to 40 MB, which is freed before it returns.
pub struct raptor_codec;

impl Opaque for raptor_codec {
    type Value = Codec;
}

/// For blocks of K = `source_symbols`, 4 to 8192, and T = `symbol_size`, 1 to 65535.
///
/// Errors: `RAPTOR_ERR_SYMBOL_SIZE`, `RAPTOR_ERR_BLOCK_TOO_SMALL`, `RAPTOR_ERR_BLOCK_TOO_LARGE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_codec_new(
    source_symbols: u32,
    symbol_size: size_t,
    out: *mut *mut raptor_codec,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe { create(out, || Ok(Codec::new(source_symbols as usize, symbol_size)?)) }
}

/// Moves on to another K and T, in the memory already held. Blocks of one K and T need no reset.
///
/// Errors: those of `raptor_codec_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_codec_reset(
    codec: *mut raptor_codec,
    source_symbols: u32,
    symbol_size: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(codec, |codec| {
            codec.reset(source_symbols as usize, symbol_size)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Writes the `count` symbols with consecutive ESIs from `first_esi`, T bytes each, to `out[0]`,
/// `out[1]` and so on. Repair symbols start at ESI K.
///
/// `source` has the K source symbols. `source_lens` has their lengths, 0 to T, or is NULL if all are
/// T. The rest of a shorter symbol counts as zeros, and is never read. One of length 0 may be NULL.
///
/// The buffers in `out` must not overlap each other or any source symbol. That is not checked.
///
/// Errors, with nothing written: `RAPTOR_ERR_ESI`, `RAPTOR_ERR_NO_SYMBOLS`,
/// `RAPTOR_ERR_SYMBOL_LENGTH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_codec_encode(
    codec: *mut raptor_codec,
    source: *const *const u8,
    source_lens: *const size_t,
    first_esi: u32,
    count: u32,
    out: *const *mut u8,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer, and keeps each output apart from all else.
    unsafe {
        with_exclusive(codec, |codec| {
            let source = Source::new(codec, source, source_lens)?;
            let count = esi_run(first_esi, count.into())?.len();
            let out = InArray::new(out, count)?;
            let symbols = (0..codec.source_symbols()).map(|esi| source.symbol(esi));
            let buffers = (0..count).map(|index| bytes_mut(out.get(index), source.symbol_size));
            codec.encode_from(symbols, first_esi, buffers)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Recovers the source symbols that were lost. It succeeds exactly when `raptor_decoder` would, and
/// does no work if none was lost. No input is changed.
///
/// - `source`, `source_lens`: as for `raptor_codec_encode`, except that NULL in `source` marks a
///   symbol that was lost, whose length is ignored. So an empty symbol, as in a block that was closed
///   early, needs a length of 0 and a pointer that is not NULL.
/// - `repair_esis`, `repair`: `repair_count` repair symbols of T bytes, and their ESIs, K to 65535.
///   They come in any order, and duplicates and surplus do no harm.
/// - `recovered`: K entries, of which only those of lost symbols are used. Each of those gets T
///   bytes, with zeros after a symbol that was shorter. It may be NULL if none was lost.
///
/// The buffers that are written must not overlap each other or any input. So never recover a symbol
/// into a repair symbol's own buffer: that is not checked, and can give wrong bytes with `RAPTOR_OK`.
///
/// A lost symbol's length is not recovered, so put it inside the symbol if you need it.
///
/// News: `RAPTOR_NEED_MORE`, with nothing written. Call again when more symbols have arrived.
/// Errors, with nothing written: `RAPTOR_ERR_SYMBOL_LENGTH`, `RAPTOR_ERR_ESI`,
/// `RAPTOR_ERR_REPAIR_ESI`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_codec_decode(
    codec: *mut raptor_codec,
    source: *const *const u8,
    source_lens: *const size_t,
    repair_esis: *const u32,
    repair: *const *const u8,
    repair_count: size_t,
    recovered: *const *mut u8,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer, and keeps each output apart from all else.
    unsafe {
        with_exclusive(codec, |codec| {
            let k = codec.source_symbols();
            let t = codec.symbol_size();
            let source = Source::new(codec, source, source_lens)?;
            let repair = Repair {
                esis: InArray::new(repair_esis, repair_count)?,
                symbols: InArray::new(repair, repair_count)?,
                symbol_size: t,
            };
            let symbols = (0..k).map(|esi| source.symbol_unless_lost(esi));
            let buffer_for = |esi| bytes_mut(InArray::new(recovered, k)?.get(esi), t);
            Ok(readiness(codec.decode_from(symbols, &repair, buffer_for)?))
        })
    }
}

/// Frees a codec. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_codec_free(codec: *mut raptor_codec) {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        destroy(codec);
    }
}

/// A caller's source symbols.
struct Source {
    symbols: InArray<*const u8>,
    lens: Option<InArray<usize>>,
    symbol_size: usize,
}

impl Source {
    /// # Safety
    /// The tables, and the symbols in them, must be as the API's contract says while this is used.
    #[inline]
    unsafe fn new(codec: &Codec, symbols: *const *const u8, lens: *const usize) -> Reply<Self> {
        let k = codec.source_symbols();
        // SAFETY: the caller vouches for both tables.
        unsafe {
            let lens = if lens.is_null() { None } else { Some(InArray::new(lens, k)?) };
            Ok(Self { symbols: InArray::new(symbols, k)?, lens, symbol_size: codec.symbol_size() })
        }
    }

    #[inline]
    fn symbol<'a>(&self, esi: usize) -> Reply<&'a [u8]> {
        let len = self.lens.as_ref().map_or(self.symbol_size, |lens| lens.get(esi));
        // Before there is a slice, since the caller need not have `len` bytes.
        if len > self.symbol_size {
            return Err(Error::SymbolLength(len).into());
        }
        // SAFETY: whoever made `self` vouched for the symbol.
        unsafe { bytes(self.symbols.get(esi), len) }
    }

    #[inline]
    fn symbol_unless_lost<'a>(&self, esi: usize) -> Reply<Option<&'a [u8]>> {
        if self.symbols.get(esi).is_null() { Ok(None) } else { self.symbol(esi).map(Some) }
    }
}

/// A caller's repair symbols, under the same contract.
struct Repair {
    esis: InArray<u32>,
    symbols: InArray<*const u8>,
    symbol_size: usize,
}

impl<'a> RepairSymbols<'a> for Repair {
    type Error = Refusal;

    #[inline]
    fn count(&self) -> usize {
        self.symbols.len()
    }

    #[inline]
    fn esi(&self, index: usize) -> u32 {
        self.esis.get(index)
    }

    #[inline]
    fn symbol(&self, index: usize) -> Reply<&'a [u8]> {
        // SAFETY: whoever made `self` vouched for the symbol.
        unsafe { bytes(self.symbols.get(index), self.symbol_size) }
    }
}
