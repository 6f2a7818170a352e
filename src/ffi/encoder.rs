//! The encoder of one source block.

use core::primitive::usize as size_t;

use super::handle::{Opaque, create, destroy, guard, with_exclusive, with_shared};
use super::pointers::{Out, OutArray, bytes};
use super::status::{RAPTOR_OK, raptor_status};
use crate::{Encoder, repair_count};

/// Makes any encoding symbol of one source block.
///
///   raptor_encoder *encoder;
///   raptor_encoder_new(block, block_len, symbol_size, &encoder);
///   raptor_encoder_get_symbol(encoder, esi, symbol, symbol_size);    (for any ESIs)
///   raptor_encoder_free(encoder);
///
/// ESIs below K are the block itself, cut into source symbols. Those from K on are repair symbols.
pub struct raptor_encoder;

impl Opaque for raptor_encoder {
    type Value = Encoder;
}

/// Encodes a block as K = ceil(block_len / symbol_size) source symbols, the last padded with zeros.
/// K must be 4 to 8192, and `symbol_size` 1 to 65535. The block is not needed afterwards.
///
/// Errors: `RAPTOR_ERR_SYMBOL_SIZE`, `RAPTOR_ERR_BLOCK_TOO_SMALL`, `RAPTOR_ERR_BLOCK_TOO_LARGE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_encoder_new(
    block: *const u8,
    block_len: size_t,
    symbol_size: size_t,
    out: *mut *mut raptor_encoder,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe { create(out, || Ok(Encoder::new(bytes(block, block_len)?, symbol_size)?)) }
}

/// For streams that keep K fixed: encodes the data, followed by zeros, as K = `source_symbols`
/// symbols. The symbols past the data need not be sent to a `raptor_decoder_new_padded`.
///
/// Errors: those of `raptor_encoder_new`, and `RAPTOR_ERR_DATA_EXCEEDS_BLOCK`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_encoder_new_padded(
    block: *const u8,
    block_len: size_t,
    symbol_size: size_t,
    source_symbols: u32,
    out: *mut *mut raptor_encoder,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        create(out, || {
            let block = bytes(block, block_len)?;
            Ok(Encoder::new_padded(block, symbol_size, source_symbols as usize)?)
        })
    }
}

/// Moves on to another block, of any size, in the memory already held. `source_symbols` is K, or 0
/// for no more than the data needs.
///
/// Errors: those of `raptor_encoder_new_padded`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_encoder_reset(
    encoder: *mut raptor_encoder,
    block: *const u8,
    block_len: size_t,
    symbol_size: size_t,
    source_symbols: u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(encoder, |encoder| {
            encoder.reset(bytes(block, block_len)?, symbol_size, chosen_k(source_symbols))?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Writes the symbol with this ESI, 0 to 65535, to `out`: always `symbol_size` bytes.
///
/// Errors: `RAPTOR_ERR_ESI`, `RAPTOR_ERR_BUFFER_TOO_SMALL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_encoder_get_symbol(
    encoder: *const raptor_encoder,
    esi: u32,
    out: *mut u8,
    out_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe { raptor_encoder_get_symbols(encoder, esi, 1, out, out_cap) }
}

/// Writes `count` symbols with consecutive ESIs from `esi`, end to end, to `out`.
///
/// Errors: `RAPTOR_ERR_ESI`, `RAPTOR_ERR_NO_SYMBOLS`, `RAPTOR_ERR_BUFFER_TOO_SMALL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_encoder_get_symbols(
    encoder: *const raptor_encoder,
    esi: u32,
    count: u32,
    out: *mut u8,
    out_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_shared(encoder, |encoder| {
            let needed = u64::from(count) * encoder.symbol_size() as u64;
            encoder.get_symbols(
                esi,
                count,
                OutArray::new(out, out_cap)?.bytes_for(needed, None)?,
            )?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Frees an encoder. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_encoder_free(encoder: *mut raptor_encoder) {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        destroy(encoder);
    }
}

/// Sets `*count` to the repair symbols to send so that a block of K = `source_symbols` fails with a
/// chance of at most `failure`, when each packet of G = `symbols_per_packet` is lost independently
/// with a chance of `loss`. Both chances are fractions of 1.
///
/// It looks at which source symbols this K's repair symbols cover, and the few values of K that cover
/// some symbol badly get a much higher count. That can take as long as encoding the block several
/// times, so keep the answer if K stays the same.
///
/// The count errs on the safe side: a little for a large block, but for K = 4 to 8 and G = 1 it is
/// about twice the least that would do. A `failure` below 1e-6 is not assured. docs/reliability.md
/// says what you may rely on.
///
/// Errors: `RAPTOR_ERR_BLOCK_TOO_SMALL`, `RAPTOR_ERR_BLOCK_TOO_LARGE`, `RAPTOR_ERR_NO_SYMBOLS`,
/// `RAPTOR_ERR_LOSS`, `RAPTOR_ERR_FAILURE_TARGET`, `RAPTOR_ERR_TARGET_UNREACHABLE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_repair_count(
    source_symbols: u32,
    symbols_per_packet: u32,
    loss: f64,
    failure: f64,
    count: *mut u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        guard(|| {
            Out::required(count)?.set(repair_count(
                source_symbols as usize,
                symbols_per_packet,
                loss,
                failure,
            )?);
            Ok(RAPTOR_OK)
        })
    }
}

pub(super) fn chosen_k(source_symbols: u32) -> Option<usize> {
    (source_symbols != 0).then_some(source_symbols as usize)
}
