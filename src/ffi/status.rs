//! The statuses of the C API. Their values never change. A release's own test harness takes all
//! others in some range to be unknown, so new ones lie beyond ±1001.

use core::ffi::c_char;

use crate::{Error, Outcome};

/// The result of a call: `RAPTOR_OK`, a success with more to tell above 0, or an error below 0.
/// Later versions may add values of both kinds, so test for failure with `status < 0`.
pub type raptor_status = i32;

/// Success.
pub const RAPTOR_OK: raptor_status = 0;
/// More symbols are needed.
pub const RAPTOR_NEED_MORE: raptor_status = 1;
/// The symbols are held already.
pub const RAPTOR_DUPLICATE: raptor_status = 2;
/// The symbols were dropped: they add nothing, or their block is complete or released.
pub const RAPTOR_UNNEEDED: raptor_status = 3;
/// The packet completed its block.
pub const RAPTOR_BLOCK_COMPLETE: raptor_status = 4;
/// The packet completed its block, and so the object.
pub const RAPTOR_OBJECT_COMPLETE: raptor_status = 5;
/// Memory ran short after some or all of the packet was stored; add it again, or call try_decode.
pub const RAPTOR_DEFERRED: raptor_status = 6;
/// The lap is over, and there is no packet; the next call starts another.
pub const RAPTOR_LAP_COMPLETE: raptor_status = 101;
/// A pointer is NULL; only a buffer of length 0 may be.
pub const RAPTOR_ERR_NULL_POINTER: raptor_status = -1;
/// A length is larger than any buffer can be.
pub const RAPTOR_ERR_SIZE_OVERFLOW: raptor_status = -2;
/// The output buffer must have room for the whole result.
pub const RAPTOR_ERR_BUFFER_TOO_SMALL: raptor_status = -3;
/// A buffer overlaps the one given to set_buffer.
pub const RAPTOR_ERR_OVERLAP: raptor_status = -4;
/// Out of memory.
pub const RAPTOR_ERR_OUT_OF_MEMORY: raptor_status = -5;
/// The decoder's memory limit is reached; raise it or release a block.
pub const RAPTOR_ERR_MEMORY_LIMIT: raptor_status = -6;
/// A bug in libraptor was caught; the handle can only be freed. The small builds call `abort` instead.
pub const RAPTOR_ERR_INTERNAL: raptor_status = -7;
/// This CPU or build has no such kernel; portable is always there.
pub const RAPTOR_ERR_KERNEL: raptor_status = -8;
/// The symbol size must be 1 to 65535.
pub const RAPTOR_ERR_SYMBOL_SIZE: raptor_status = -9;
/// A block must have at least 4 source symbols.
pub const RAPTOR_ERR_BLOCK_TOO_SMALL: raptor_status = -10;
/// A block must have at most 8192 source symbols.
pub const RAPTOR_ERR_BLOCK_TOO_LARGE: raptor_status = -11;
/// The data must fit in the chosen number of source symbols.
pub const RAPTOR_ERR_DATA_EXCEEDS_BLOCK: raptor_status = -12;
/// Every ESI must be 0 to 65535.
pub const RAPTOR_ERR_ESI: raptor_status = -13;
/// Each symbol must be T bytes long; only a source symbol may be shorter, by its padding.
pub const RAPTOR_ERR_SYMBOL_LENGTH: raptor_status = -14;
/// A run or packet must have at least one symbol.
pub const RAPTOR_ERR_NO_SYMBOLS: raptor_status = -15;
/// The transfer length must be below 2^45.
pub const RAPTOR_ERR_TRANSFER_LENGTH: raptor_status = -16;
/// The alignment must be 1 to 255.
pub const RAPTOR_ERR_ALIGNMENT: raptor_status = -17;
/// The symbol size must be a multiple of the alignment.
pub const RAPTOR_ERR_UNALIGNED_SYMBOL_SIZE: raptor_status = -18;
/// The number of sub-blocks must be 1 to symbol size / alignment.
pub const RAPTOR_ERR_SUB_BLOCKS: raptor_status = -19;
/// An object that is not empty must have at least one source block.
pub const RAPTOR_ERR_SOURCE_BLOCKS: raptor_status = -20;
/// An OTI must have 14 bytes, and its scheme-specific part 4.
pub const RAPTOR_ERR_OTI_LENGTH: raptor_status = -21;
/// The payload size must be at least the alignment.
pub const RAPTOR_ERR_PAYLOAD_SIZE: raptor_status = -22;
/// The target sub-block size must be at least 1.
pub const RAPTOR_ERR_DERIVATION_TARGET: raptor_status = -23;
/// The object needs more than 65535 source blocks at this payload size.
pub const RAPTOR_ERR_NO_OTI_FITS: raptor_status = -24;
/// The object or block must be as long as the OTI says.
pub const RAPTOR_ERR_OBJECT_LENGTH: raptor_status = -25;
/// A packet must start with a 4-byte FEC Payload ID.
pub const RAPTOR_ERR_PACKET_TOO_SHORT: raptor_status = -26;
/// The SBN must be below the number of source blocks.
pub const RAPTOR_ERR_SBN: raptor_status = -27;
/// A packet must hold source symbols or repair symbols, not both.
pub const RAPTOR_ERR_MIXED_PACKET: raptor_status = -28;
/// A block of fewer than 4 source symbols has no repair symbols.
pub const RAPTOR_ERR_NO_REPAIR_SYMBOLS: raptor_status = -29;
/// The block's bytes were not supplied, or were released.
pub const RAPTOR_ERR_BLOCK_UNAVAILABLE: raptor_status = -30;
/// A buffer must be set, and a block resumed, before the first symbol.
pub const RAPTOR_ERR_ALREADY_STARTED: raptor_status = -31;
/// The list must be RAPTOR_WANTED_MISSING or RAPTOR_WANTED_NEEDED.
pub const RAPTOR_ERR_WANTED: raptor_status = -32;
/// Ranges must ascend within the block, match their data, and cover a whole symbol.
pub const RAPTOR_ERR_RANGES: raptor_status = -33;
/// The check takes 0 to 256 surplus symbols.
pub const RAPTOR_ERR_SURPLUS: raptor_status = -34;
/// The block's symbols contradict each other; all were discarded, and the block starts afresh.
pub const RAPTOR_ERR_CORRUPT: raptor_status = -35;
/// The chance of loss must be at least 0 and below 1.
pub const RAPTOR_ERR_LOSS: raptor_status = -101;
/// The chance of failure must be above 0 and below 1.
pub const RAPTOR_ERR_FAILURE_TARGET: raptor_status = -102;
/// A block's ESIs cannot meet that target; get the OTI from raptor_oti_choose, or if that fails too,
/// raise the target or send smaller objects.
pub const RAPTOR_ERR_TARGET_UNREACHABLE: raptor_status = -103;
/// The repair percentage must be at least 0, and keep a block within its ESIs.
pub const RAPTOR_ERR_REPAIR_PERCENT: raptor_status = -104;
/// The blocks to interleave must be at least 1.
pub const RAPTOR_ERR_INTERLEAVING: raptor_status = -105;
/// The index must be below the number of repair symbols held.
pub const RAPTOR_ERR_INDEX: raptor_status = -106;
/// The decoder must be given its buffer first.
pub const RAPTOR_ERR_NO_BUFFER: raptor_status = -107;
/// A repair symbol's ESI must be at least K.
pub const RAPTOR_ERR_REPAIR_ESI: raptor_status = -201;
/// The laps must be RAPTOR_LAPS_FRESH or RAPTOR_LAPS_SAME.
pub const RAPTOR_ERR_LAPS: raptor_status = -1001;
/// The maximum block size must hold a symbol, and 65535 such blocks the object.
pub const RAPTOR_ERR_MAX_BLOCK_SIZE: raptor_status = -1002;
/// The maximum sub-block size must be at least the alignment, and 65535 blocks of 255 such sub-blocks
/// must hold the object.
pub const RAPTOR_ERR_MAX_SUB_BLOCK_SIZE: raptor_status = -1003;

/// Static text that explains a status, also one that this version does not know. Never NULL.
#[unsafe(no_mangle)]
pub extern "C" fn raptor_status_message(status: raptor_status) -> *const c_char {
    let message = match status {
        RAPTOR_OK => c"success",
        RAPTOR_NEED_MORE => c"more symbols are needed",
        RAPTOR_DUPLICATE => c"the symbols are held already",
        RAPTOR_UNNEEDED => {
            c"the symbols were dropped: they add nothing, or their block is complete or released"
        }
        RAPTOR_BLOCK_COMPLETE => c"the packet completed its block",
        RAPTOR_OBJECT_COMPLETE => c"the packet completed its block, and so the object",
        RAPTOR_DEFERRED => {
            c"memory ran short after some or all of the packet was stored; \
              add it again, or call try_decode"
        }
        RAPTOR_LAP_COMPLETE => {
            c"the lap is over, and there is no packet; the next call starts another"
        }
        RAPTOR_ERR_NULL_POINTER => c"a pointer is NULL; only a buffer of length 0 may be",
        RAPTOR_ERR_SIZE_OVERFLOW => c"a length is larger than any buffer can be",
        RAPTOR_ERR_BUFFER_TOO_SMALL => c"the output buffer must have room for the whole result",
        RAPTOR_ERR_OVERLAP => c"a buffer overlaps the one given to set_buffer",
        RAPTOR_ERR_OUT_OF_MEMORY => c"out of memory",
        RAPTOR_ERR_MEMORY_LIMIT => {
            c"the decoder's memory limit is reached; raise it or release a block"
        }
        RAPTOR_ERR_INTERNAL => c"a bug in libraptor was caught; the handle can only be freed",
        RAPTOR_ERR_KERNEL => c"this CPU or build has no such kernel; portable is always there",
        RAPTOR_ERR_SYMBOL_SIZE => c"the symbol size must be 1 to 65535",
        RAPTOR_ERR_BLOCK_TOO_SMALL => c"a block must have at least 4 source symbols",
        RAPTOR_ERR_BLOCK_TOO_LARGE => c"a block must have at most 8192 source symbols",
        RAPTOR_ERR_DATA_EXCEEDS_BLOCK => {
            c"the data must fit in the chosen number of source symbols"
        }
        RAPTOR_ERR_ESI => c"every ESI must be 0 to 65535",
        RAPTOR_ERR_SYMBOL_LENGTH => {
            c"each symbol must be T bytes long; only a source symbol may be shorter, by its padding"
        }
        RAPTOR_ERR_NO_SYMBOLS => c"a run or packet must have at least one symbol",
        RAPTOR_ERR_TRANSFER_LENGTH => c"the transfer length must be below 2^45",
        RAPTOR_ERR_ALIGNMENT => c"the alignment must be 1 to 255",
        RAPTOR_ERR_UNALIGNED_SYMBOL_SIZE => c"the symbol size must be a multiple of the alignment",
        RAPTOR_ERR_SUB_BLOCKS => c"the number of sub-blocks must be 1 to symbol size / alignment",
        RAPTOR_ERR_SOURCE_BLOCKS => {
            c"an object that is not empty must have at least one source block"
        }
        RAPTOR_ERR_OTI_LENGTH => c"an OTI must have 14 bytes, and its scheme-specific part 4",
        RAPTOR_ERR_PAYLOAD_SIZE => c"the payload size must be at least the alignment",
        RAPTOR_ERR_DERIVATION_TARGET => c"the target sub-block size must be at least 1",
        RAPTOR_ERR_NO_OTI_FITS => {
            c"the object needs more than 65535 source blocks at this payload size"
        }
        RAPTOR_ERR_OBJECT_LENGTH => c"the object or block must be as long as the OTI says",
        RAPTOR_ERR_PACKET_TOO_SHORT => c"a packet must start with a 4-byte FEC Payload ID",
        RAPTOR_ERR_SBN => c"the SBN must be below the number of source blocks",
        RAPTOR_ERR_MIXED_PACKET => c"a packet must hold source symbols or repair symbols, not both",
        RAPTOR_ERR_NO_REPAIR_SYMBOLS => {
            c"a block of fewer than 4 source symbols has no repair symbols"
        }
        RAPTOR_ERR_BLOCK_UNAVAILABLE => c"the block's bytes were not supplied, or were released",
        RAPTOR_ERR_ALREADY_STARTED => {
            c"a buffer must be set, and a block resumed, before the first symbol"
        }
        RAPTOR_ERR_WANTED => c"the list must be RAPTOR_WANTED_MISSING or RAPTOR_WANTED_NEEDED",
        RAPTOR_ERR_RANGES => {
            c"ranges must ascend within the block, match their data, and cover a whole symbol"
        }
        RAPTOR_ERR_SURPLUS => c"the check takes 0 to 256 surplus symbols",
        RAPTOR_ERR_CORRUPT => {
            c"the block's symbols contradict each other; \
              all were discarded, and the block starts afresh"
        }
        RAPTOR_ERR_LOSS => c"the chance of loss must be at least 0 and below 1",
        RAPTOR_ERR_FAILURE_TARGET => c"the chance of failure must be above 0 and below 1",
        RAPTOR_ERR_TARGET_UNREACHABLE => {
            c"a block's ESIs cannot meet that target; get the OTI from raptor_oti_choose, or if that fails too, raise the target or send smaller objects"
        }
        RAPTOR_ERR_REPAIR_PERCENT => {
            c"the repair percentage must be at least 0, and keep a block within its ESIs"
        }
        RAPTOR_ERR_INTERLEAVING => c"the blocks to interleave must be at least 1",
        RAPTOR_ERR_INDEX => c"the index must be below the number of repair symbols held",
        RAPTOR_ERR_NO_BUFFER => c"the decoder must be given its buffer first",
        RAPTOR_ERR_REPAIR_ESI => c"a repair symbol's ESI must be at least K",
        RAPTOR_ERR_MAX_BLOCK_SIZE => {
            c"the maximum block size must hold a symbol, and 65535 such blocks the object"
        }
        RAPTOR_ERR_MAX_SUB_BLOCK_SIZE => {
            c"the maximum sub-block size must be at least the alignment, \
              and 65535 blocks of 255 such sub-blocks must hold the object"
        }
        RAPTOR_ERR_LAPS => c"the laps must be RAPTOR_LAPS_FRESH or RAPTOR_LAPS_SAME",
        _ => c"unknown status",
    };
    message.as_ptr()
}

/// An error status, on its way out through `?`.
pub(super) struct Refusal(pub raptor_status);

pub(super) type Reply<T = raptor_status> = Result<T, Refusal>;

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self(match error {
            Error::BufferTooSmall { .. } => RAPTOR_ERR_BUFFER_TOO_SMALL,
            Error::OutOfMemory => RAPTOR_ERR_OUT_OF_MEMORY,
            Error::MemoryLimit => RAPTOR_ERR_MEMORY_LIMIT,
            Error::KernelUnavailable => RAPTOR_ERR_KERNEL,
            Error::SymbolSize(_) => RAPTOR_ERR_SYMBOL_SIZE,
            Error::BlockTooSmall(_) => RAPTOR_ERR_BLOCK_TOO_SMALL,
            Error::BlockTooLarge(_) => RAPTOR_ERR_BLOCK_TOO_LARGE,
            Error::DataExceedsBlock(_) => RAPTOR_ERR_DATA_EXCEEDS_BLOCK,
            Error::Esi(_) => RAPTOR_ERR_ESI,
            Error::SymbolLength(_) => RAPTOR_ERR_SYMBOL_LENGTH,
            Error::NoSymbols => RAPTOR_ERR_NO_SYMBOLS,
            Error::TransferLength(_) => RAPTOR_ERR_TRANSFER_LENGTH,
            Error::Alignment => RAPTOR_ERR_ALIGNMENT,
            Error::UnalignedSymbolSize => RAPTOR_ERR_UNALIGNED_SYMBOL_SIZE,
            Error::SubBlocks(_) => RAPTOR_ERR_SUB_BLOCKS,
            Error::SourceBlocks => RAPTOR_ERR_SOURCE_BLOCKS,
            Error::OtiLength(_) => RAPTOR_ERR_OTI_LENGTH,
            Error::PayloadSize(_) => RAPTOR_ERR_PAYLOAD_SIZE,
            Error::DerivationTarget => RAPTOR_ERR_DERIVATION_TARGET,
            Error::NoOtiFits => RAPTOR_ERR_NO_OTI_FITS,
            Error::ObjectLength { .. } => RAPTOR_ERR_OBJECT_LENGTH,
            Error::PacketTooShort(_) => RAPTOR_ERR_PACKET_TOO_SHORT,
            Error::Sbn(_) => RAPTOR_ERR_SBN,
            Error::MixedPacket => RAPTOR_ERR_MIXED_PACKET,
            Error::NoRepairSymbols => RAPTOR_ERR_NO_REPAIR_SYMBOLS,
            Error::BlockUnavailable(_) => RAPTOR_ERR_BLOCK_UNAVAILABLE,
            Error::AlreadyStarted => RAPTOR_ERR_ALREADY_STARTED,
            Error::Ranges => RAPTOR_ERR_RANGES,
            Error::Surplus(_) => RAPTOR_ERR_SURPLUS,
            Error::Corrupt => RAPTOR_ERR_CORRUPT,
            Error::Loss => RAPTOR_ERR_LOSS,
            Error::FailureTarget => RAPTOR_ERR_FAILURE_TARGET,
            Error::TargetUnreachable => RAPTOR_ERR_TARGET_UNREACHABLE,
            Error::RepairPercent => RAPTOR_ERR_REPAIR_PERCENT,
            Error::Interleaving => RAPTOR_ERR_INTERLEAVING,
            Error::Index(_) => RAPTOR_ERR_INDEX,
            Error::NoBuffer => RAPTOR_ERR_NO_BUFFER,
            Error::RepairEsi(_) => RAPTOR_ERR_REPAIR_ESI,
            Error::MaxBlockSize => RAPTOR_ERR_MAX_BLOCK_SIZE,
            Error::MaxSubBlockSize => RAPTOR_ERR_MAX_SUB_BLOCK_SIZE,
            // C passes no count that could be wrong.
            Error::SymbolCount { .. } => RAPTOR_ERR_INTERNAL,
        })
    }
}

pub(super) fn news(outcome: Outcome) -> raptor_status {
    match outcome {
        Outcome::Stored => RAPTOR_OK,
        Outcome::Duplicate => RAPTOR_DUPLICATE,
        Outcome::Unneeded => RAPTOR_UNNEEDED,
        Outcome::BlockComplete => RAPTOR_BLOCK_COMPLETE,
        Outcome::ObjectComplete => RAPTOR_OBJECT_COMPLETE,
        Outcome::Deferred => RAPTOR_DEFERRED,
    }
}

pub(super) fn readiness(is_ready: bool) -> raptor_status {
    if is_ready { RAPTOR_OK } else { RAPTOR_NEED_MORE }
}
