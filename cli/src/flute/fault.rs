//! What can be wrong with a sender's packets, FDTs and files.

use super::fdt::{MAX_DEPTH, MAX_ENTRIES, MAX_RATIO};

/// A rule that a sender breaks, or a limit that it passes.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("FEC Encoding ID {0} is not supported; only No-Code (0) and Raptor (1) are")]
    UnknownCode(u8),
    #[error("neither the FDT nor an EXT_FTI gives the whole OTI")]
    NoOti,
    #[error("the file is compressed, and neither Transfer-Length nor an EXT_FTI gives its length")]
    NoTransferLength,
    #[error("an EXT_FTI must be 16 bytes long (RFC 5445 and RFC 5053, section 3.2)")]
    FtiLength,
    #[error("the Raptor OTI is invalid: {0} (RFC 5053, section 3.2)")]
    RaptorOti(raptor::Error),
    #[error(
        "the No-Code OTI is invalid: T and M must be above 0, and K and Z at most 65536 (RFC 5445)"
    )]
    NoCodeOti,
    #[error("Raptor is not defined for a block of under 4 symbols (RFC 5053, section 5.7)")]
    TinyRaptorBlock,
    #[error("the codepoint must be the FEC Encoding ID that the FDT states (RFC 6726, section 5)")]
    Codepoint,
    #[error("an EXT_FTI contradicts the OTI that the FDT or an earlier packet gave")]
    OtiConflict,

    #[error("an SBN is not below Z, the number of source blocks")]
    Sbn,
    #[error("an ESI is beyond its block's symbols")]
    Esi,
    #[error("a packet does not hold whole symbols; only the file's last may be short")]
    SymbolLength,
    #[error("a packet holds both source and repair symbols (RFC 5053, section 5.3.2)")]
    MixedPacket,
    #[error("a block cannot be decoded: {0}")]
    Decoder(raptor::Error),

    #[error("a packet of an FDT has no EXT_FDT (RFC 6726, section 3.4.1)")]
    NoInstanceId,
    #[error("a packet of an FDT has no EXT_FTI (RFC 6726, section 3.3)")]
    NoFdtOti,
    #[error("the FDT's EXT_CENC is {0}, and must be 0 to 3")]
    FdtEncoding(u8),
    #[error("the FDT is over the limit of {0} bytes")]
    FdtSize(u64),
    #[error("the FDT unpacks to more than the limit of {MAX_RATIO} times its size")]
    FdtRatio,
    #[error("the FDT nests its elements more than the limit of {MAX_DEPTH} deep")]
    FdtDepth,
    #[error("the FDT lists more than the limit of {MAX_ENTRIES} files")]
    FdtEntries,
    #[error("the FDT is not well-formed XML with an FDT-Instance as its root")]
    FdtSyntax,
    #[error("the FDT's attribute {0} is missing or malformed (RFC 6726, section 3.4.2)")]
    Attribute(&'static str),
    #[error("the FDT had expired; check the sender's clock and this one")]
    Expired,
    #[error("one FDT instance ID names two documents, as when a sender restarts")]
    ReusedInstanceId,
    #[error("one TOI names two files, as when a sender restarts (RFC 6726, section 3.2)")]
    ReusedToi,

    #[error("the name {0}")]
    Name(&'static str),
    #[error("its Content-Encoding is neither gzip nor deflate")]
    UnknownEncoding,
    #[error("the compressed data is damaged")]
    Compression,
    #[error("it unpacks to more than the limit of {0} bytes")]
    UnpackedSize(u64),
    #[error("its length is not the Content-Length that the FDT states")]
    ContentLength,
    #[error("its MD5 is not the one that the FDT states")]
    Checksum,
}
