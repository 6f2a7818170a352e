//! The decoder of one source block.

use core::primitive::usize as size_t;

use super::encoder::chosen_k;
use super::handle::{Opaque, create, destroy, with_exclusive, with_shared};
use super::pointers::{Out, OutArray, bytes, check_apart};
use super::reports::{raptor_wanted, report_progress, report_symbols};
use super::status::{RAPTOR_OK, news, raptor_status, readiness};
use crate::Decoder;

/// Recovers one source block from its encoding symbols, in any order.
///
///   raptor_decoder *decoder;
///   raptor_decoder_new(block_len, symbol_size, &decoder);
///   do raptor_decoder_add_symbol(decoder, esi, symbol, len);    (for each that arrives)
///   while (raptor_decoder_try_decode(decoder, block, block_len) == RAPTOR_NEED_MORE);
///   raptor_decoder_free(decoder);
///
/// It succeeds exactly when the symbols determine the block: with K of them, or a few more.
pub struct raptor_decoder;

impl Opaque for raptor_decoder {
    type Value = Decoder<'static>;
}

/// For the symbols of a `raptor_encoder_new` with the same sizes. Memory is taken as they arrive.
///
/// Errors: those of `raptor_encoder_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_new(
    block_len: size_t,
    symbol_size: size_t,
    out: *mut *mut raptor_decoder,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe { create(out, || Ok(Decoder::new(block_len, symbol_size)?)) }
}

/// For the symbols of a `raptor_encoder_new_padded` with the same sizes. The symbols past the data
/// count as received.
///
/// Errors: those of `raptor_encoder_new_padded`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_new_padded(
    block_len: size_t,
    symbol_size: size_t,
    source_symbols: u32,
    out: *mut *mut raptor_decoder,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        create(out, || Ok(Decoder::new_padded(block_len, symbol_size, source_symbols as usize)?))
    }
}

/// Moves on to another block, of any size. `source_symbols` is K, or 0 for no more than the data
/// needs. The decoder keeps its memory, its limit and its check, and lets go of its buffer.
///
/// Errors: those of `raptor_encoder_new_padded`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_reset(
    decoder: *mut raptor_decoder,
    block_len: size_t,
    symbol_size: size_t,
    source_symbols: u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            decoder.reset(block_len, symbol_size, chosen_k(source_symbols))?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Decodes in place, in the first `block_len` bytes of `buffer`, which the decoder borrows until it
/// is reset or freed. Source symbols go straight to their final place, and repair symbols wait in
/// the gaps. Between calls you may read the buffer, but not write to it.
///
/// Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_ALREADY_STARTED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_set_buffer(
    decoder: *mut raptor_decoder,
    buffer: *mut u8,
    buffer_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            decoder.lend(OutArray::new(buffer, buffer_cap)?.lend(decoder.block_len() as u64)?)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Limits what `raptor_decoder_get_memory_used` can reach. The default, `SIZE_MAX`, is no limit.
/// To choose one, ask `raptor_object_decoder_get_memory_needed` about an object of one such block.
///
/// At the limit, the decoder first frees what it only kept to be quicker. A call that still needs
/// more fails with `RAPTOR_ERR_MEMORY_LIMIT`, holds no more than before, and loses nothing. You can
/// raise the limit and call again; until there is room, calling again costs nothing. Once the
/// decoder has memory for all the block's bytes, as it does in place, adding the missing source
/// symbols finishes it under any limit, unless the check is on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_set_memory_limit(
    decoder: *mut raptor_decoder,
    max_bytes: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            decoder.set_memory_limit(max_bytes);
            Ok(RAPTOR_OK)
        })
    }
}

/// Makes the decoder wait for `surplus` symbols more than decoding needs, and test the block
/// against them; a contradiction gives `RAPTOR_ERR_CORRUPT`. The default, 0, is no check. Going
/// back to 0 accepts a block that is only waiting for its check. Set it first: symbols that came
/// while it was 0, or while the block waited for memory, may not count as surplus.
///
/// `raptor_repair_count` and `raptor_object_encoder_set_protection` do not allow for the surplus, so
/// the sender must add to their count, as docs/reliability.md shows. Otherwise blocks stay unfinished.
///
/// This catches most accidents. It is no substitute for a hash or a signature.
///
/// Errors: `RAPTOR_ERR_SURPLUS`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_set_check(
    decoder: *mut raptor_decoder,
    surplus: u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            decoder.set_check(surplus)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Copies in the symbol with this ESI. `len` is `symbol_size`, though a source symbol may omit its
/// padding.
///
/// News: `RAPTOR_DUPLICATE`, `RAPTOR_UNNEEDED`.
/// Errors: `RAPTOR_ERR_ESI`, `RAPTOR_ERR_SYMBOL_LENGTH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_add_symbol(
    decoder: *mut raptor_decoder,
    esi: u32,
    data: *const u8,
    len: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            let symbol = bytes(data, len)?;
            check_apart(data, len, decoder.lent())?;
            Ok(news(decoder.add_symbol(esi, symbol)?))
        })
    }
}

/// Writes the block, `block_len` bytes, to `out`, if the symbols so far determine it. When decoding
/// in place, pass that same buffer and nothing is copied.
///
/// Call it at any time, also after every symbol and again after success. It takes constant time
/// below K symbols or with nothing new, and keeps the work of an attempt that falls short.
///
/// News: `RAPTOR_NEED_MORE`, with `out` untouched.
/// Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_CORRUPT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_try_decode(
    decoder: *mut raptor_decoder,
    out: *mut u8,
    out_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            let mut out = OutArray::new(out, out_cap)?;
            let len = decoder.block_len() as u64;
            if out.is_place_in(decoder.lent(), 0, len) {
                return Ok(readiness(decoder.decode()?));
            }
            Ok(readiness(decoder.try_decode(out.bytes_for(len, decoder.lent())?)?))
        })
    }
}

/// Writes one symbol, `symbol_size` bytes, to `out`: a source symbol that arrived, at any time, or
/// any symbol at all once the block can be decoded. So a decoder can relay; its first repair symbol
/// costs a second copy of the block.
///
/// News: `RAPTOR_NEED_MORE`, with `out` untouched.
/// Errors: `RAPTOR_ERR_ESI`, `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_CORRUPT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_get_symbol(
    decoder: *mut raptor_decoder,
    esi: u32,
    out: *mut u8,
    out_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            let mut out = OutArray::new(out, out_cap)?;
            let out = out.bytes_for(decoder.symbol_size() as u64, decoder.lent())?;
            Ok(readiness(decoder.get_symbol(esi, out)?))
        })
    }
}

/// Counts the source and repair symbols held, and the fewest more that can be `needed`. Once K have
/// arrived, that is exactly how many the block is short of, plus any surplus that the check still
/// waits for. So `needed` can rise when the Kth symbol arrives. A complete block has K, 0 and 0, and
/// one that waits for memory needs at least 1: the limit never keeps this from answering. Each output
/// may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_get_progress(
    decoder: *mut raptor_decoder,
    source: *mut u32,
    repair: *mut u32,
    needed: *mut u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            report_progress(decoder.progress()?, source, repair, needed)
        })
    }
}

/// Sets `*used_bytes` to the heap that the decoder holds, apart from the handle itself. Once its
/// block is complete that is little more than the block, unless the decoder has been reset before.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_get_memory_used(
    decoder: *const raptor_decoder,
    used_bytes: *mut size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_shared(decoder, |decoder| {
            Out::required(used_bytes)?.set(decoder.memory_used());
            Ok(RAPTOR_OK)
        })
    }
}

/// Lists the ESIs of the missing or the needed source symbols, ascending. `*count` is set to their
/// number, even if they do not fit; K entries are always enough. Working out the needed ones takes
/// about as long as decoding, so make it when a transmission ends, not after every symbol.
///
/// Errors: `RAPTOR_ERR_WANTED`, `RAPTOR_ERR_BUFFER_TOO_SMALL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_list_symbols(
    decoder: *const raptor_decoder,
    wanted: raptor_wanted,
    esis: *mut u32,
    esis_cap: size_t,
    count: *mut size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_shared(decoder, |decoder| {
            report_symbols(|wanted| decoder.list_symbols(wanted), wanted, esis, esis_cap, count)
        })
    }
}

/// Frees a decoder. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_decoder_free(decoder: *mut raptor_decoder) {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        destroy(decoder);
    }
}
