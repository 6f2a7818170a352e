//! Why a call was refused.

/// The result of a call that can be refused.
pub type Result<T, E = Error> = core::result::Result<T, E>;

/// Why a call was refused. Except after [`Error::Corrupt`], the encoder or decoder has lost
/// nothing, and goes on working.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The allocator refused a request.
    #[error("out of memory")]
    OutOfMemory,
    /// The decoder would pass the limit that its caller set.
    #[error("the decoder's memory limit is reached")]
    MemoryLimit,
    /// An output buffer is too short.
    #[error("the buffer is too small: {needed} bytes are needed")]
    BufferTooSmall {
        /// The length that would do.
        needed: u64,
    },
    /// T is out of range.
    #[error("the symbol size is {0}, and must be 1 to 65535")]
    SymbolSize(usize),
    /// K is below 4.
    #[error("the block has {0} source symbols, and must have at least 4")]
    BlockTooSmall(usize),
    /// K is above 8192.
    #[error("a block has {0} source symbols, and must have at most 8192")]
    BlockTooLarge(u64),
    /// The chosen K cannot hold the data.
    #[error("the data does not fit in {0} source symbols")]
    DataExceedsBlock(usize),
    /// An ESI, or the last of a run, does not fit in 16 bits.
    #[error("ESI {0} is above 65535")]
    Esi(u64),
    /// A symbol is cut short or too long.
    #[error("{0} bytes are not whole symbols; only a source symbol may omit its padding")]
    SymbolLength(usize),
    /// A run or packet has no symbols.
    #[error("there must be at least one symbol")]
    NoSymbols,
    /// This build or CPU has no kernel of that name.
    #[error("this CPU or build has no such kernel")]
    KernelUnavailable,
    /// F is too large.
    #[error("the transfer length is {0}, and must be below 2^45")]
    TransferLength(u64),
    /// Al is out of range.
    #[error("the alignment must be 1 to 255")]
    Alignment,
    /// T is not a multiple of Al.
    #[error("the symbol size must be a multiple of the alignment")]
    UnalignedSymbolSize,
    /// N is out of range.
    #[error("there are {0} sub-blocks, and there must be 1 to T/Al")]
    SubBlocks(u8),
    /// Z is zero although F is not.
    #[error("an object that is not empty needs at least one source block")]
    SourceBlocks,
    /// An encoded OTI, or its scheme-specific part, has the wrong length.
    #[error("an OTI has 14 bytes and its scheme-specific part 4, not {0}")]
    OtiLength(usize),
    /// P cannot hold one aligned symbol.
    #[error("the payload size is {0}, and must be at least the alignment")]
    PayloadSize(usize),
    /// W, Kmin or Gmax is zero.
    #[error("the sub-block size, Kmin and Gmax must be at least 1")]
    DerivationTarget,
    /// The object needs more than 65535 blocks.
    #[error("the object needs more than 65535 source blocks at this payload size")]
    NoOtiFits,
    /// The bytes supplied are not as long as the OTI says.
    #[error("the OTI calls for {expected} bytes")]
    ObjectLength {
        /// The length of the object, or of the block.
        expected: u64,
    },
    /// A packet is shorter than its FEC Payload ID.
    #[error("a packet of {0} bytes is shorter than its 4-byte FEC Payload ID")]
    PacketTooShort(usize),
    /// The SBN is not below Z.
    #[error("the object has no source block {0}")]
    Sbn(u32),
    /// A packet runs from source symbols into repair symbols.
    #[error("a packet holds source symbols or repair symbols, never both")]
    MixedPacket,
    /// RFC 5053 defines no code for K below 4.
    #[error("a block of fewer than 4 source symbols has no repair symbols")]
    NoRepairSymbols,
    /// The block's bytes were never supplied, or were released.
    #[error("the bytes of source block {0} were not supplied, or were released")]
    BlockUnavailable(u32),
    /// An output buffer, or word of the bytes that are in it, came too late.
    #[error("a buffer must be set, and a block resumed, before the first symbol")]
    AlreadyStarted,
    /// Byte ranges are malformed, or hold no whole symbol.
    #[error("ranges must ascend within the block, match their data, and cover a whole symbol")]
    Ranges,
    /// The number of surplus symbols is out of range.
    #[error("the check takes 0 to 256 surplus symbols, not {0}")]
    Surplus(u32),
    /// The symbols of a block contradict each other. They are all discarded, since any may be
    /// the bad one, and the block is received afresh.
    #[error("the block's symbols contradict each other, and were discarded")]
    Corrupt,
    /// The chance of loss is out of range, or NaN.
    #[error("the chance of loss must be at least 0 and below 1")]
    Loss,
    /// The chance of failure is out of range, or NaN.
    #[error("the chance of failure must be above 0 and below 1")]
    FailureTarget,
    /// A block's ESIs run out before its chance of failure is low enough.
    #[error(
        "a block's ESIs cannot meet that target; get the OTI from a Chooser, or if that fails too, raise the target or send smaller objects"
    )]
    TargetUnreachable,
    /// The percentage is negative or NaN, or a block has fewer repair symbols.
    #[error("the repair percentage must be at least 0, and keep a block within its ESIs")]
    RepairPercent,
    /// No blocks are to be interleaved.
    #[error("the blocks to interleave must be at least 1")]
    Interleaving,
    /// The index is not below the number of repair symbols that the block holds.
    #[error("the index is {0}, and must be below the number of repair symbols held")]
    Index(usize),
    /// Bytes can only be in place in a buffer.
    #[error("the decoder must be given its buffer first")]
    NoBuffer,
    /// A source symbol's ESI was given for a repair symbol.
    #[error("a repair symbol's ESI is {0}, and must be at least K")]
    RepairEsi(u32),
    /// A [`Codec`](crate::Codec) was not given K source entries, or a buffer for each lost symbol.
    #[error("the list must have an entry for each of {needed} symbols")]
    SymbolCount {
        /// The entries that would do.
        needed: usize,
    },
    /// No OTI keeps every block within [`Chooser::max_block_size`](crate::Chooser::max_block_size).
    #[error("the maximum block size must hold a symbol, and 65535 such blocks the object")]
    MaxBlockSize,
    /// No OTI keeps every sub-block within
    /// [`Chooser::max_sub_block_size`](crate::Chooser::max_sub_block_size).
    #[error(
        "the maximum sub-block size must be at least the alignment, and 65535 blocks of 255 such sub-blocks must hold the object"
    )]
    MaxSubBlockSize,
}

impl Error {
    /// For work that a call can do without if the memory limit refuses it.
    pub(crate) fn unless_limit<T>(result: Result<T>) -> Result<()> {
        result
            .map(drop)
            .or_else(|error| if error == Self::MemoryLimit { Ok(()) } else { Err(error) })
    }
}
