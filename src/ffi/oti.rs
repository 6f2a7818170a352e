//! The OTI and the FEC Payload ID.

use core::primitive::usize as size_t;

use super::handle::guard;
use super::pointers::{Out, OutArray, bytes, read};
use super::status::{RAPTOR_OK, Reply, raptor_status};
use crate::{Chooser, Derivation, Error, Oti, PayloadId};

/// The length in bytes of an encoded OTI.
pub const RAPTOR_OTI_LEN: u32 = 14;
/// The length in bytes of an OTI's scheme-specific part: Z, N and Al.
pub const RAPTOR_SCHEME_SPECIFIC_LEN: u32 = 4;
/// The length in bytes of the FEC Payload ID that starts each packet.
pub const RAPTOR_PAYLOAD_ID_LEN: u32 = 4;

/// The FEC Object Transmission Information: what a receiver must know to decode an object.
/// Every function that takes or reads one can give the errors of `raptor_oti_validate`.
#[repr(C)]
pub struct raptor_oti {
    /// F, the object's length in bytes: below 2^45.
    pub transfer_length: u64,
    /// T, in bytes: a positive multiple of Al.
    pub symbol_size: u16,
    /// Z: enough that no block has more than 8192 symbols.
    pub source_blocks: u16,
    /// N: 1 to T / Al.
    pub sub_blocks: u8,
    /// Al, in bytes: at least 1.
    pub alignment: u8,
}

impl raptor_oti {
    pub(super) fn new(oti: Oti) -> Self {
        let Oti { transfer_length, symbol_size, source_blocks, sub_blocks, alignment } = oti;
        Self { transfer_length, symbol_size, source_blocks, sub_blocks, alignment }
    }
}

/// # Safety
/// `oti` must be NULL or readable.
pub(super) unsafe fn read_oti(oti: *const raptor_oti) -> Reply<Oti> {
    // SAFETY: the caller vouches for the pointer.
    let raptor_oti { transfer_length, symbol_size, source_blocks, sub_blocks, alignment } =
        unsafe { read(oti) }?;
    Ok(Oti { transfer_length, symbol_size, source_blocks, sub_blocks, alignment })
}

/// Checks an OTI's fields.
///
/// Errors: `RAPTOR_ERR_TRANSFER_LENGTH`, `RAPTOR_ERR_SYMBOL_SIZE`, `RAPTOR_ERR_ALIGNMENT`,
/// `RAPTOR_ERR_UNALIGNED_SYMBOL_SIZE`, `RAPTOR_ERR_SUB_BLOCKS`, `RAPTOR_ERR_SOURCE_BLOCKS`,
/// `RAPTOR_ERR_BLOCK_TOO_LARGE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_oti_validate(oti: *const raptor_oti) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        guard(|| {
            read_oti(oti)?.validate()?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Chooses the OTI, and G, the symbols to put in each packet, that meet a target in the fewest packets.
/// Pass G, `loss` and `failure` on to `raptor_object_encoder_set_protection`.
///
/// - `transfer_length`: F, the object's length in bytes.
/// - `payload_size`: P, the most bytes of symbols in a packet, without its FEC Payload ID.
/// - `loss`: the chance that a packet is lost, at least 0 and below 1.
/// - `failure`: the highest chance that one lap may fail to deliver the object, above 0 and below 1.
/// - `max_block_size`: the most bytes in a block, K * T, or 0 for no limit.
/// - `max_sub_block_size`: the most bytes in a sub-block, with its padding, or 0 for N = 1.
/// - `max_symbols_per_packet`: the most that G may be, or 0 for 10. More than 64 counts as 64.
///
/// Packets are counted as one lap under `RAPTOR_LAPS_SAME`. The lap is within 0.3% of the shortest
/// that the limits allow, and no longer than `raptor_oti_derive` gives with the same Al. Of such laps
/// it takes the one with the smallest G, which is the quickest to code. With a `failure` below 1e-9, the
/// target is still met, but the lap may be longer than these bounds. Al is 4, or 1 if P is no
/// multiple of 4.
///
/// Blocks of a few packets may have K < 4, and are then repeated; some receivers refuse those. An
/// empty object gets Z = 1.
///
/// Errors: `RAPTOR_ERR_TRANSFER_LENGTH`, `RAPTOR_ERR_PAYLOAD_SIZE`, `RAPTOR_ERR_LOSS`,
/// `RAPTOR_ERR_FAILURE_TARGET`, `RAPTOR_ERR_NO_OTI_FITS`, `RAPTOR_ERR_MAX_BLOCK_SIZE`,
/// `RAPTOR_ERR_MAX_SUB_BLOCK_SIZE`, `RAPTOR_ERR_TARGET_UNREACHABLE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_oti_choose(
    transfer_length: u64,
    payload_size: size_t,
    loss: f64,
    failure: f64,
    max_block_size: u64,
    max_sub_block_size: u64,
    max_symbols_per_packet: u32,
    out: *mut raptor_oti,
    symbols_per_packet: *mut u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        guard(|| {
            let out = Out::required(out)?;
            let symbols_per_packet = Out::required(symbols_per_packet)?;
            let mut chooser = Chooser::new(payload_size, loss, failure);
            chooser.max_block_size = (max_block_size > 0).then_some(max_block_size);
            chooser.max_sub_block_size = (max_sub_block_size > 0).then_some(max_sub_block_size);
            if max_symbols_per_packet > 0 {
                chooser.max_symbols_per_packet = max_symbols_per_packet;
            }
            let chosen = chooser.choose(transfer_length)?;
            out.set(raptor_oti::new(chosen.oti));
            symbols_per_packet.set(chosen.symbols_per_packet);
            Ok(RAPTOR_OK)
        })
    }
}

/// Derives an OTI and G by the example formula in section 4.2 of the RFC. It knows nothing of the
/// loss, so `raptor_oti_choose` often takes fewer packets.
///
/// - `transfer_length`: F, the object's length in bytes.
/// - `sub_block_size`: W, the target for a sub-block's size in bytes. A sub-block may be larger.
///   `UINT64_MAX` gives N = 1.
/// - `payload_size`: P, the most bytes of symbols in a packet, without its FEC Payload ID.
/// - `alignment`, `min_source_symbols`, `max_symbols_per_packet`: Al, Kmin and Gmax, or 0 each for
///   the recommended 4, 1024 and 10.
///
/// Where the formula's result is unusable, this departs from it. T is held to 65535 and N to 255.
/// T shrinks, and if need be Al becomes 1, so that an object of 4 bytes or more has K >= 4. G is
/// lowered if that keeps Z within 65535. An empty object gets Z = 0.
///
/// Errors: `RAPTOR_ERR_TRANSFER_LENGTH`, `RAPTOR_ERR_DERIVATION_TARGET`, `RAPTOR_ERR_PAYLOAD_SIZE`,
/// `RAPTOR_ERR_ALIGNMENT`, `RAPTOR_ERR_NO_OTI_FITS`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_oti_derive(
    transfer_length: u64,
    sub_block_size: u64,
    payload_size: size_t,
    alignment: u32,
    min_source_symbols: u32,
    max_symbols_per_packet: u32,
    out: *mut raptor_oti,
    symbols_per_packet: *mut u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        guard(|| {
            let out = Out::required(out)?;
            let symbols_per_packet = Out::required(symbols_per_packet)?;
            let default = Derivation::new(sub_block_size, payload_size);
            let or = |chosen, default| if chosen == 0 { default } else { chosen };
            let alignment = or(alignment, default.alignment.into());
            let derivation = Derivation {
                alignment: alignment.try_into().map_err(|_| Error::Alignment)?,
                min_source_symbols: or(min_source_symbols, default.min_source_symbols),
                max_symbols_per_packet: or(max_symbols_per_packet, default.max_symbols_per_packet),
                ..default
            };
            let derived = derivation.derive(transfer_length)?;
            out.set(raptor_oti::new(derived.oti));
            symbols_per_packet.set(derived.symbols_per_packet);
            Ok(RAPTOR_OK)
        })
    }
}

/// Writes an OTI's 14 bytes to `out`, with the reserved ones zero.
///
/// Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_oti_encode(
    oti: *const raptor_oti,
    out: *mut u8,
    out_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        guard(|| {
            OutArray::new(out, out_cap)?.set(read_oti(oti)?.to_bytes()?.into_iter())?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Reads an OTI from exactly 14 bytes, and ignores the reserved ones.
///
/// Errors: `RAPTOR_ERR_OTI_LENGTH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_oti_decode(
    data: *const u8,
    len: size_t,
    out: *mut raptor_oti,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        guard(|| {
            Out::required(out)?.set(raptor_oti::new(Oti::from_bytes(bytes(data, len)?)?));
            Ok(RAPTOR_OK)
        })
    }
}

/// Writes the 4 bytes of an OTI's scheme-specific part to `out`, as FLUTE's FDT carries them.
///
/// Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_oti_encode_scheme_specific(
    oti: *const raptor_oti,
    out: *mut u8,
    out_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        guard(|| {
            let encoded = read_oti(oti)?.to_scheme_specific()?;
            OutArray::new(out, out_cap)?.set(encoded.into_iter())?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Makes an OTI of F, T and exactly 4 bytes of scheme-specific information.
///
/// Errors: `RAPTOR_ERR_OTI_LENGTH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_oti_decode_scheme_specific(
    transfer_length: u64,
    symbol_size: size_t,
    data: *const u8,
    len: size_t,
    out: *mut raptor_oti,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        guard(|| {
            let t = u16::try_from(symbol_size).map_err(|_| Error::SymbolSize(symbol_size))?;
            let oti = Oti::from_scheme_specific(transfer_length, t, bytes(data, len)?)?;
            Out::required(out)?.set(raptor_oti::new(oti));
            Ok(RAPTOR_OK)
        })
    }
}

/// Gives a block's K, and its offset and length in the object in bytes. Each output may be NULL.
/// K is below 4 in a tiny object, and 0 where Z exceeds the object's symbols.
///
/// Errors: `RAPTOR_ERR_SBN`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_oti_get_block(
    oti: *const raptor_oti,
    sbn: u32,
    source_symbols: *mut u32,
    offset: *mut u64,
    len: *mut size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        guard(|| {
            let block = read_oti(oti)?.block(sbn)?;
            Out::optional(source_symbols).set(block.source_symbols as u32);
            Out::optional(offset).set(block.offset);
            Out::optional(len).set(block.len);
            Ok(RAPTOR_OK)
        })
    }
}

/// Writes the 4 bytes of a FEC Payload ID to `out`. Both numbers must be 0 to 65535.
///
/// Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_ESI`, `RAPTOR_ERR_BUFFER_TOO_SMALL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_payload_id_encode(
    sbn: u32,
    esi: u32,
    out: *mut u8,
    out_cap: size_t,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        guard(|| {
            let sbn = sbn.try_into().map_err(|_| Error::Sbn(sbn))?;
            let esi = esi.try_into().map_err(|_| Error::Esi(esi.into()))?;
            OutArray::new(out, out_cap)?.set(PayloadId { sbn, esi }.to_bytes().into_iter())?;
            Ok(RAPTOR_OK)
        })
    }
}

/// Reads the FEC Payload ID at the start of a packet. Each output may be NULL.
///
/// Errors: `RAPTOR_ERR_PACKET_TOO_SHORT`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn raptor_payload_id_decode(
    packet: *const u8,
    len: size_t,
    sbn: *mut u32,
    esi: *mut u32,
) -> raptor_status {
    // SAFETY: the API's contract covers every pointer.
    unsafe {
        guard(|| {
            let (id, _) = PayloadId::split(bytes(packet, len)?)?;
            Out::optional(sbn).set(id.sbn.into());
            Out::optional(esi).set(id.esi.into());
            Ok(RAPTOR_OK)
        })
    }
}
