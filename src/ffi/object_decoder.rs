//! The decoder of a whole object.

use core::primitive::usize as size_t;

use super::handle::{Opaque, create, destroy, with_exclusive, with_shared};
use super::oti::{raptor_oti, read_oti};
use super::pointers::{Out, OutArray, bytes, check_apart, ranges};
use super::reports::{parse_wanted, raptor_wanted, report_progress, report_symbols};
use super::status::{RAPTOR_OK, news, raptor_status, readiness};
use crate::{Error, ObjectDecoder};

/// Recovers an object from its packets, in any order.
///
///   raptor_oti_decode(oti_bytes, RAPTOR_OTI_LEN, &oti);
///   raptor_object_decoder_new(&oti, &decoder);
///   do raptor_object_decoder_add_packet(decoder, packet, len);    (for each that arrives)
///   while (raptor_object_decoder_try_decode(decoder, object, object_len) == RAPTOR_NEED_MORE);
///   raptor_object_decoder_free(decoder);
///
/// Each block is decoded by the packet that completes it. To save memory, decode in place with
/// `_set_buffer`, or take each block as it completes with `_read_block` and `_release_block`.
pub struct raptor_object_decoder;

impl Opaque for raptor_object_decoder {
    type Value = ObjectDecoder<'static>;
}

/// For the object that `oti` describes. Memory is taken as packets arrive.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_new(
    oti: *const raptor_oti,
    out: *mut *mut raptor_object_decoder,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe { create(out, || Ok(ObjectDecoder::new(&read_oti(oti)?)?)) }
}

/// Decodes in place, in the first F bytes of `buffer`, typically a mapped file, which the decoder
/// borrows until it is freed. Source symbols go straight to their final place, and repair symbols
/// wait in the gaps until their block is complete. Between calls you may read the buffer, but not
/// write to a block that is still open.
///
/// Only the blocks that it gets packets for are written, so decoders on several threads may share
/// one buffer if each block goes to just one of them.
///
/// Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_ALREADY_STARTED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_set_buffer(
    decoder: *mut raptor_object_decoder,
    buffer: *mut u8,
    buffer_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            let len = decoder.oti().transfer_length;
            decoder.lend(OutArray::new(buffer, buffer_cap)?.lend(len)?)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// As `raptor_decoder_set_memory_limit`, for all blocks together. The decoder keeps room free for
/// the block that is furthest on, and refuses other blocks' packets if they would take it. With a
/// limit from `_get_memory_needed`, each lap of a carousel that brings that block enough symbols
/// therefore finishes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_set_memory_limit(
    decoder: *mut raptor_object_decoder,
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

/// As `raptor_decoder_set_check`, for each block that is not complete and has K >= 4. After
/// lowering it, `_try_decode` or `_get_progress` completes the blocks that were waiting.
///
/// The sender's `_set_protection` does not allow for the surplus; docs/reliability.md has the count.
///
/// Errors: `RAPTOR_ERR_SURPLUS`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_set_check(
    decoder: *mut raptor_object_decoder,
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

/// Copies in a packet: the FEC Payload ID, then one or more symbols, all source or all repair. A
/// last source symbol may omit its padding. A malformed packet is refused whole, and the decoder
/// carries on. Another object's packet may well look right, and then spoils a block: keep those away.
/// `len` must be the length that was sent, since any bytes after that read as further symbols.
///
/// News: `RAPTOR_BLOCK_COMPLETE`, `RAPTOR_OBJECT_COMPLETE` (in its place, for the last block),
/// `RAPTOR_DUPLICATE`, `RAPTOR_UNNEEDED`, `RAPTOR_DEFERRED`.
/// Errors: `RAPTOR_ERR_PACKET_TOO_SHORT`, `RAPTOR_ERR_SBN`, `RAPTOR_ERR_ESI`,
/// `RAPTOR_ERR_NO_SYMBOLS`, `RAPTOR_ERR_SYMBOL_LENGTH`, `RAPTOR_ERR_MIXED_PACKET`,
/// `RAPTOR_ERR_NO_REPAIR_SYMBOLS`, `RAPTOR_ERR_CORRUPT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_add_packet(
    decoder: *mut raptor_object_decoder,
    packet: *const u8,
    len: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            let data = bytes(packet, len)?;
            check_apart(packet, len, decoder.lent())?;
            Ok(news(decoder.add_packet(data)?))
        })
    }
}

/// As `raptor_object_decoder_add_packet`, for stacks that parse the FEC Payload ID themselves.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_add_symbols(
    decoder: *mut raptor_object_decoder,
    sbn: u32,
    esi: u32,
    data: *const u8,
    len: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            let symbols = bytes(data, len)?;
            check_apart(data, len, decoder.lent())?;
            Ok(news(decoder.add_symbols(sbn, esi, symbols)?))
        })
    }
}

/// Copies in bytes of the object, such as those that `raptor_object_decoder_list_ranges` named. The
/// `count` ranges ascend within block `sbn`, and `data` is their bytes end to end. Each source
/// symbol that they cover whole is added, and there must be one. With N > 1 a symbol spans N
/// ranges, so pass all of a block's ranges in one call.
///
/// News: those of `raptor_object_decoder_add_packet`.
/// Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_RANGES`, `RAPTOR_ERR_CORRUPT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_add_ranges(
    decoder: *mut raptor_object_decoder,
    sbn: u32,
    offsets: *const u64,
    lengths: *const u64,
    count: size_t,
    data: *const u8,
    len: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            let ranges = ranges(offsets, lengths, count)?;
            let fetched = bytes(data, len)?;
            check_apart(data, len, decoder.lent())?;
            Ok(news(decoder.add_ranges(sbn, ranges, fetched)?))
        })
    }
}

/// Writes the object, F bytes, to `out`, if every block is complete. When decoding in place, pass
/// that same buffer and nothing is copied. Call it as often as you like: it costs next to nothing
/// until the object is complete. It gives `RAPTOR_ERR_MEMORY_LIMIT` while a block waits for memory,
/// after finishing all others.
///
/// News: `RAPTOR_NEED_MORE`, with `out` untouched.
/// Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_BLOCK_UNAVAILABLE`, `RAPTOR_ERR_CORRUPT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_try_decode(
    decoder: *mut raptor_object_decoder,
    out: *mut u8,
    out_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            let mut out = OutArray::new(out, out_cap)?;
            let len = decoder.oti().transfer_length;
            if out.is_place_in(decoder.lent(), 0, len) {
                return Ok(readiness(decoder.decode()?));
            }
            Ok(readiness(decoder.try_decode(out.bytes_for(len, decoder.lent())?)?))
        })
    }
}

/// Writes one block, as long as `raptor_oti_get_block` says, to `out`. If `out` is the block's own
/// place in the decoder's buffer, nothing is written.
///
/// News: `RAPTOR_NEED_MORE` if the block is not complete. It is written all the same, with every
/// source byte that arrived, and zeros for the rest.
/// Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_BLOCK_UNAVAILABLE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_read_block(
    decoder: *const raptor_object_decoder,
    sbn: u32,
    out: *mut u8,
    out_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_shared(decoder, |decoder| {
            let mut out = OutArray::new(out, out_cap)?;
            let block = decoder.oti().block(sbn)?;
            if out.is_place_in(decoder.lent(), block.offset, block.len as u64) {
                return Ok(readiness(decoder.is_block_complete(sbn)?));
            }
            let out = out.bytes_for(block.len as u64, decoder.lent())?;
            Ok(readiness(decoder.read_block(sbn, out)?))
        })
    }
}

/// Frees a block's memory, complete or not. Its later packets are `RAPTOR_UNNEEDED`.
///
/// Errors: `RAPTOR_ERR_SBN`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_release_block(
    decoder: *mut raptor_object_decoder,
    sbn: u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            decoder.release_block(sbn)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Forgets a block's symbols, whether it is open, complete or released, and receives it afresh: for
/// a block that failed a hash, or was released to make room. It no longer counts as complete.
///
/// Errors: `RAPTOR_ERR_SBN`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_restart_block(
    decoder: *mut raptor_object_decoder,
    sbn: u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            decoder.restart_block(sbn)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Counts the blocks that are complete, out of Z, whether or not they were released since. Like
/// `_try_decode`, it first decodes any block that was waiting for memory. It answers even if there
/// is still none.
///
/// Errors: `RAPTOR_ERR_CORRUPT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_get_progress(
    decoder: *mut raptor_object_decoder,
    complete_blocks: *mut u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            let complete_blocks = Out::required(complete_blocks)?;
            Error::unless_limit(decoder.decode())?;
            complete_blocks.set(decoder.complete_blocks());
            Ok(RAPTOR_OK)
        })
    }
}

/// As `raptor_decoder_get_progress`, for one block.
///
/// Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_BLOCK_UNAVAILABLE`, `RAPTOR_ERR_CORRUPT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_get_block_progress(
    decoder: *mut raptor_object_decoder,
    sbn: u32,
    source: *mut u32,
    repair: *mut u32,
    needed: *mut u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            report_progress(decoder.progress(sbn)?, source, repair, needed)
        })
    }
}

/// As `raptor_decoder_get_memory_used`, for all blocks together.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_get_memory_used(
    decoder: *const raptor_object_decoder,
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

/// Sets `*bytes` to a memory limit under which up to `blocks` blocks can be open at once, and all
/// finish, at any loss. For one lap, pass the sender's interleaving, which is 1 if blocks are sent
/// one after another. For a carousel, pass Z if you can, since a block may have to wait for the
/// next lap. Without a buffer a complete block counts until it is released, so pass Z to keep them
/// all.
///
/// Call it after `_set_buffer` and `_set_check`, since it depends on both. `blocks` is taken to be at
/// least 1 and at most Z, and an answer that does not fit is `SIZE_MAX`. It follows the OTI, so
/// hold it against what you can spare.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_get_memory_needed(
    decoder: *const raptor_object_decoder,
    blocks: u32,
    bytes: *mut size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_shared(decoder, |decoder| {
            Out::required(bytes)?.set(decoder.memory_needed(blocks));
            Ok(RAPTOR_OK)
        })
    }
}

/// As `raptor_decoder_list_symbols`, for one block.
///
/// Errors: also `RAPTOR_ERR_SBN`, `RAPTOR_ERR_BLOCK_UNAVAILABLE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_list_symbols(
    decoder: *const raptor_object_decoder,
    sbn: u32,
    wanted: raptor_wanted,
    esis: *mut u32,
    esis_cap: size_t,
    count: *mut size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_shared(decoder, |decoder| {
            let list = |wanted| decoder.list_symbols(sbn, wanted);
            report_symbols(list, wanted, esis, esis_cap, count)
        })
    }
}

/// Lists the bytes of the object that those symbols carry, as ascending, merged ranges. `*count` is
/// set to their number, even if it exceeds `ranges_cap`, the entries in each of the two arrays; K *
/// N are always enough.
///
/// Errors: those of `raptor_object_decoder_list_symbols`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_list_ranges(
    decoder: *const raptor_object_decoder,
    sbn: u32,
    wanted: raptor_wanted,
    offsets: *mut u64,
    lengths: *mut u64,
    ranges_cap: size_t,
    count: *mut size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_shared(decoder, |decoder| {
            let offsets = OutArray::new(offsets, ranges_cap)?;
            let lengths = OutArray::new(lengths, ranges_cap)?;
            let count = Out::required(count)?;
            let ranges = decoder.list_ranges(sbn, parse_wanted(wanted)?)?;
            count.set(ranges.len());
            offsets.set(ranges.iter().map(|range| range.start))?;
            lengths.set(ranges.iter().map(|range| range.end - range.start))?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Writes one of the repair symbols that an open block holds to `out`, as a packet of 4 + T bytes, to
/// be saved for a later decoder. They are numbered from 0 by ascending ESI, and
/// `_get_block_progress` counts them.
///
/// Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_INDEX`, `RAPTOR_ERR_BUFFER_TOO_SMALL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_get_repair_packet(
    decoder: *const raptor_object_decoder,
    sbn: u32,
    index: u32,
    out: *mut u8,
    out_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_shared(decoder, |decoder| {
            let mut out = OutArray::new(out, out_cap)?;
            decoder.get_repair_packet(
                sbn,
                index as usize,
                out.bytes_for(decoder.repair_packet_len(), decoder.lent())?,
            )?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Takes a block's bytes to be in the buffer already, from an earlier decoder, except for the `count`
/// ranges that it listed as `RAPTOR_WANTED_MISSING`: none, for a block that was complete. Nothing is
/// copied. Call it after `_set_buffer` and before the block's first symbol, and add the block's saved
/// repair packets straight after it. A save then fits the memory limit that it was made under,
/// in any order of blocks. Do not resume under a lower limit, which may leave no room to solve.
///
/// The bytes are taken on trust, but a restarted block, `RAPTOR_ERR_CORRUPT` or a power cut may have
/// changed them since. So save a checksum of the block's bytes outside the ranges, and do not
/// resume a block that no longer matches it. A save is good only under the OTI that it was made with.
/// A block that answers `RAPTOR_ERR_BLOCK_UNAVAILABLE` was released before it was complete, and has
/// nothing to save. examples/save.h keeps to all these rules.
///
/// If you use the corruption check, resume in three steps. First resume the blocks that were
/// complete when you saved, since they have passed the check already. Then call `_set_check`. Then
/// resume the other blocks, which have yet to pass it.
///
/// News: `RAPTOR_BLOCK_COMPLETE`, `RAPTOR_OBJECT_COMPLETE`, `RAPTOR_UNNEEDED`.
/// Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_NO_BUFFER`, `RAPTOR_ERR_ALREADY_STARTED`,
/// `RAPTOR_ERR_RANGES`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_resume_block(
    decoder: *mut raptor_object_decoder,
    sbn: u32,
    missing_offsets: *const u64,
    missing_lengths: *const u64,
    count: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(decoder, |decoder| {
            Ok(news(decoder.resume_block(sbn, ranges(missing_offsets, missing_lengths, count)?)?))
        })
    }
}

/// Frees a decoder. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_decoder_free(decoder: *mut raptor_object_decoder) {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        destroy(decoder);
    }
}
