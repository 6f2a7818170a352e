//! The encoder of a whole object.

use libc::size_t;

use super::handle::{Opaque, create, destroy, with_shared};
use super::oti::{raptor_oti, read_oti};
use super::pointers::{Out, OutArray, bytes};
use super::status::{RAPTOR_OK, raptor_status};
use crate::ObjectEncoder;

/// Makes any packet of an object, in any order.
///
///   raptor_oti_derive(len, UINT64_MAX, 1400, 0, 0, 0, &oti, &g);
///   raptor_object_encoder_new(&oti, object, len, &encoder);
///   raptor_object_encoder_get_packet(encoder, sbn, esi, g, packet, sizeof packet, &packet_len);
///   raptor_object_encoder_release_block(encoder, sbn);    (once a block is sent)
///   raptor_object_encoder_free(encoder);
///
/// A block is solved when its first repair symbol is wanted, and holds memory until it is released:
/// a sixth of its size if it is large and just its first repair symbols, up to 15% of K, are wanted,
/// and otherwise as much as a `raptor_encoder`. Threads that work on different blocks do not hold
/// each other up.
pub struct raptor_object_encoder;

impl Opaque for raptor_object_encoder {
    type Value = ObjectEncoder<&'static [u8]>;
}

/// For a whole object of F bytes. It is borrowed, not copied: leave it unchanged until the encoder
/// is freed.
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
    unsafe { create(out, || Ok(ObjectEncoder::new(&read_oti(oti)?, bytes(object, len)?)?)) }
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
            encoder.set_block(sbn, bytes(block, len)?)?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Writes a packet to `out`: the FEC Payload ID, then `count` whole symbols from `esi`, which must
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
            let (mut out, written) = (OutArray::new(out, out_cap)?, Out::required(written)?);
            let out = out.bytes_for(encoder.packet_len(count), None)?;
            written.set(encoder.get_packet(sbn, esi, count, out)?);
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
