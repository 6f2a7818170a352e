//! The encoder of a whole object.

use alloc::borrow::Cow;
use core::primitive::usize as size_t;

use super::handle::{Opaque, create, destroy, with_exclusive, with_shared};
use super::oti::{raptor_oti, read_oti};
use super::pointers::{Out, OutArray, bytes};
use super::status::{RAPTOR_ERR_LAPS, RAPTOR_LAP_COMPLETE, RAPTOR_OK, Refusal, raptor_status};
use crate::storage::{Account, Buffer};
use crate::{Laps, ObjectEncoder};

/// Makes the packets of an object: lap after lap, or any of them in any order.
///
///   raptor_object_encoder_new_simple(object, len, 1400, 0.2, 1e-6, &oti, &encoder);
///   while (raptor_object_encoder_next_packet(encoder, packet, 1404, &packet_len) == RAPTOR_OK)
///       transmit(packet, packet_len);
///   raptor_object_encoder_free(encoder);
///
/// The first call that wants one of a block's repair symbols is slow, since it solves the block and
/// makes many of them. A later call is slow too if it wants one that was not made. Until the block
/// is released, at most three calls are slow, in whatever order you ask for its symbols. At most
/// two are, if you keep to ESIs below 1.15 * K. Meanwhile the block holds as much memory as a
/// `raptor_encoder`, or up to K repair symbols (64, if K is less). With only those ESIs, at
/// K = 8192 and T = 1280, it takes under half its size. Threads that work on different blocks do
/// not hold each other up.
pub struct raptor_object_encoder;

impl Opaque for raptor_object_encoder {
    type Value = ObjectEncoder<Cow<'static, [u8]>>;
}

/// What the laps after the first hold.
pub type raptor_laps = u32;
/// Repair symbols that were never sent. This is the default, except after `_new_simple`.
pub const RAPTOR_LAPS_FRESH: raptor_laps = 0;
/// The first lap's packets again. Also for a sender that sends only one lap.
pub const RAPTOR_LAPS_SAME: raptor_laps = 1;

/// Makes a sender that is ready for `_next_packet`, and writes to `oti` what its receivers must know.
/// It copies the object, and borrows nothing.
///
/// - `payload_size`: the most bytes of symbols in a packet. A packet has `RAPTOR_PAYLOAD_ID_LEN` more.
/// - `loss`: the chance that a packet is lost, at least 0 and below 1.
/// - `failure`: the highest chance that one lap may fail to deliver the object, above 0 and below 1.
///
/// It does what these four calls do: `raptor_oti_choose` with no limits, `_new_copying`, `_set_laps`
/// with `RAPTOR_LAPS_SAME`, and `_set_protection`. Make them yourself to set limits, or to save the copy.
///
/// Errors: `RAPTOR_ERR_TRANSFER_LENGTH`, `RAPTOR_ERR_PAYLOAD_SIZE`, `RAPTOR_ERR_LOSS`,
/// `RAPTOR_ERR_FAILURE_TARGET`, `RAPTOR_ERR_NO_OTI_FITS`, `RAPTOR_ERR_TARGET_UNREACHABLE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_new_simple(
    object: *const u8,
    len: size_t,
    payload_size: size_t,
    loss: f64,
    failure: f64,
    oti: *mut raptor_oti,
    out: *mut *mut raptor_object_encoder,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        create(out, || {
            let oti = Out::required(oti)?;
            let object = bytes(object, len)?;
            // A bad call is refused before anything is copied.
            let mut encoder =
                ObjectEncoder::new_simple(object.into(), payload_size, loss, failure)?;
            encoder.replace_object(copy_of(object)?);
            oti.set(raptor_oti::new(*encoder.oti()));
            Ok(encoder)
        })
    }
}

fn copy_of(object: &[u8]) -> crate::Result<Cow<'static, [u8]>> {
    let mut copy = Buffer::with_capacity(&Account::UNCOUNTED, object.len())?;
    copy.extend_from_slice(object);
    Ok(copy.into_vec().into())
}

/// For a whole object of F bytes. It is borrowed, not copied: leave it unchanged until the encoder
/// is freed, or else use `raptor_object_encoder_new_copying`.
///
/// Errors: `RAPTOR_ERR_OBJECT_LENGTH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_new(
    oti: *const raptor_oti,
    object: *const u8,
    len: size_t,
    out: *mut *mut raptor_object_encoder,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe { create(out, || Ok(ObjectEncoder::new(&read_oti(oti)?, bytes(object, len)?.into())?)) }
}

/// As `raptor_object_encoder_new`, but it copies the object, and borrows nothing. Use it from a
/// language that may move or free your buffer after the call.
///
/// Errors: `RAPTOR_ERR_OBJECT_LENGTH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_new_copying(
    oti: *const raptor_oti,
    object: *const u8,
    len: size_t,
    out: *mut *mut raptor_object_encoder,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        create(out, || {
            let oti = read_oti(oti)?;
            let object = bytes(object, len)?;
            // A bad call is refused before anything is copied.
            oti.validate_for(object)?;
            Ok(ObjectEncoder::new(&oti, copy_of(object)?)?)
        })
    }
}

/// For an object whose bytes come a block at a time, through `raptor_object_encoder_set_block`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_new_blockwise(
    oti: *const raptor_oti,
    out: *mut *mut raptor_object_encoder,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe { create(out, || Ok(ObjectEncoder::new_blockwise(&read_oti(oti)?)?)) }
}

/// Supplies the bytes of one block, those that `raptor_oti_get_block` names. They are borrowed
/// until the block is released or set again, or the encoder is freed.
///
/// Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_OBJECT_LENGTH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_set_block(
    encoder: *const raptor_object_encoder,
    sbn: u32,
    block: *const u8,
    len: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_shared(encoder, |encoder| {
            encoder.set_block(sbn, bytes(block, len)?.into())?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Has `_next_packet` send packets of `symbols_per_packet`, G, and enough repair that the whole
/// object fails with a chance of at most `failure` after any one lap, when each packet is lost
/// independently with a chance of `loss`. Blocks with K < 4 are repeated instead. Each of the Z
/// blocks gets `failure` / Z as its target, as in `raptor_repair_count`.
///
/// A receiver with `_set_check` waits for more symbols than this sends; docs/reliability.md has the
/// count for that.
///
/// Like the other settings, it applies at once between laps, and otherwise from the next lap.
///
/// Errors: `RAPTOR_ERR_NO_SYMBOLS`, `RAPTOR_ERR_LOSS`, `RAPTOR_ERR_FAILURE_TARGET`,
/// `RAPTOR_ERR_TARGET_UNREACHABLE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_set_protection(
    encoder: *mut raptor_object_encoder,
    symbols_per_packet: u32,
    loss: f64,
    failure: f64,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(encoder, |encoder| {
            encoder.set_protection(symbols_per_packet, loss, failure)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// As `_set_protection`, but with a plain `percent` of each block's K in repair symbols, such as
/// 20, rounded up to whole packets, or to whole copies of a block with K < 4. The default is G = 1
/// and no repair.
///
/// Errors: `RAPTOR_ERR_NO_SYMBOLS`, `RAPTOR_ERR_REPAIR_PERCENT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_set_repair_percent(
    encoder: *mut raptor_object_encoder,
    symbols_per_packet: u32,
    percent: f64,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(encoder, |encoder| {
            encoder.set_repair_percent(symbols_per_packet, percent)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Says what the laps after the first hold. Call it before or after `_set_protection`, with the same
/// result. It takes effect when the other settings do.
///
/// Under `RAPTOR_LAPS_SAME`, every lap is the first one's packets in the same order, and
/// `_set_protection` has a block send just what `raptor_repair_count` gives, in whole packets. Under
/// `RAPTOR_LAPS_FRESH` it sends more, since a lap of repair symbols alone must meet the target too.
///
/// Errors: `RAPTOR_ERR_LAPS`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_set_laps(
    encoder: *mut raptor_object_encoder,
    laps: raptor_laps,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(encoder, |encoder| {
            match laps {
                RAPTOR_LAPS_FRESH => encoder.set_laps(Laps::Fresh),
                RAPTOR_LAPS_SAME => encoder.set_laps(Laps::Same),
                _ => return Err(Refusal(RAPTOR_ERR_LAPS)),
            }
            Ok(RAPTOR_OK)
        })
    }
}

/// Has up to this many consecutive `blocks` take turns, a packet each, so that a burst of losses is
/// spread over them. They are all in memory at once, here and at the receiver. The default is 1.
///
/// The Z blocks are split into the fewest groups of at most `blocks`, as equal as can be: five
/// blocks with 4 make groups of three and two. In a group of D, a burst of B packets costs a block
/// at most B / D + 2, plus any packets that it has in a lap beyond another block's. The order of
/// the turns varies, the same on every run, so that periodic loss falls on all blocks.
///
/// Errors: `RAPTOR_ERR_INTERLEAVING`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_set_interleaving(
    encoder: *mut raptor_object_encoder,
    blocks: u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_exclusive(encoder, |encoder| {
            encoder.set_interleaving(blocks)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Writes the lap's next packet to `out`. `*written` is set to its length, at most 4 + G * T, or to 0
/// if there is none.
///
/// The first lap is each block's source packets and then its repair packets. Later laps have as
/// many packets. Under `RAPTOR_LAPS_FRESH` those are repair symbols that were never sent, until the
/// ESIs run out and start over; with `_set_protection`, as soon as too few are left for a whole lap.
/// A block is released after its last packet of a lap.
///
/// News: `RAPTOR_LAP_COMPLETE`, once at the end of each lap.
/// Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`. `RAPTOR_ERR_BLOCK_UNAVAILABLE` from a blockwise encoder:
/// supply the block that `_get_progress` names, and call again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_next_packet(
    encoder: *mut raptor_object_encoder,
    out: *mut u8,
    out_cap: size_t,
    written: *mut size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        Out::optional(written).set(0);
        with_exclusive(encoder, |encoder| {
            let mut out = OutArray::new(out, out_cap)?;
            let written = Out::required(written)?;
            let len = encoder.next_packet(out.bytes_for(encoder.next_packet_len(), None)?)?;
            written.set(len.unwrap_or(0));
            Ok(len.map_or(RAPTOR_LAP_COMPLETE, |_| RAPTOR_OK))
        })
    }
}

/// Counts the packets of this lap that have been `sent`, and all its `packets`, which are known before
/// the first. `*next_sbn` is set to the block of the next packet, or to Z if none is left. Each
/// output may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_get_progress(
    encoder: *const raptor_object_encoder,
    sent: *mut u64,
    packets: *mut u64,
    next_sbn: *mut u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_shared(encoder, |encoder| {
            let progress = encoder.progress();
            Out::optional(sent).set(progress.sent);
            Out::optional(packets).set(progress.packets);
            Out::optional(next_sbn)
                .set(progress.next_sbn.unwrap_or(encoder.oti().source_blocks.into()));
            Ok(RAPTOR_OK)
        })
    }
}

/// Writes any packet to `out`: the FEC Payload ID, then `count` whole symbols from `esi`, which must
/// be all below the block's K or all from K on. `*written` is set to its length, 4 + count * T, or
/// to 0 on failure.
///
/// Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_ESI`, `RAPTOR_ERR_NO_SYMBOLS`, `RAPTOR_ERR_MIXED_PACKET`,
/// `RAPTOR_ERR_NO_REPAIR_SYMBOLS`, `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_BLOCK_UNAVAILABLE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_get_packet(
    encoder: *const raptor_object_encoder,
    sbn: u32,
    esi: u32,
    count: u32,
    out: *mut u8,
    out_cap: size_t,
    written: *mut size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        Out::optional(written).set(0);
        with_shared(encoder, |encoder| {
            let mut out = OutArray::new(out, out_cap)?;
            let written = Out::required(written)?;
            let out = out.bytes_for(encoder.packet_len(count), None)?;
            written.set(encoder.get_packet(sbn, esi, count, out)?);
            Ok(RAPTOR_OK)
        })
    }
}

/// As `raptor_object_encoder_get_packet`, for stacks that write the FEC Payload ID themselves: just
/// the symbols, count * T bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_get_symbols(
    encoder: *const raptor_object_encoder,
    sbn: u32,
    esi: u32,
    count: u32,
    out: *mut u8,
    out_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_shared(encoder, |encoder| {
            let mut out = OutArray::new(out, out_cap)?;
            let len = u64::from(count) * u64::from(encoder.oti().symbol_size);
            encoder.get_symbols(sbn, esi, count, out.bytes_for(len, None)?)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Gives up a block's memory, and lets go of any bytes from `raptor_object_encoder_set_block`. One
/// block's worth is kept for the next to be solved. A block of a whole object is solved again if it
/// is wanted again.
///
/// Errors: `RAPTOR_ERR_SBN`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_release_block(
    encoder: *const raptor_object_encoder,
    sbn: u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        with_shared(encoder, |encoder| {
            encoder.release_block(sbn)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Frees an encoder. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_object_encoder_free(encoder: *mut raptor_object_encoder) {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        destroy(encoder);
    }
}
