//! What decoders tell their callers.

/// What became of a symbol or a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The symbol or packet is now held.
    Stored,
    /// The symbol or packet was held already.
    Duplicate,
    /// The symbol or packet was dropped: it says nothing new, or its block is complete or released.
    Unneeded,
    /// The packet completed its block. Only from an [`ObjectDecoder`](crate::ObjectDecoder).
    BlockComplete,
    /// The packet completed its block, and so the object.
    ObjectComplete,
    /// Memory ran short after some or all of the packet was stored. Adding it again is harmless,
    /// and [`ObjectDecoder::decode`](crate::ObjectDecoder::decode) resumes or gives the cause.
    Deferred,
}

/// How far a block has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Source symbols held, counting those that are all padding. K once the block is complete.
    pub source: usize,
    /// Repair symbols held. None once the block is complete.
    pub repair: usize,
    /// At least this many more are needed. Once K have arrived it is the exact rank deficit,
    /// plus any surplus that the corruption check still waits for, so it can rise with the Kth.
    /// It is at least 1 while the block waits for memory.
    pub needed: usize,
}

impl Progress {
    pub(crate) fn complete(source: usize) -> Self {
        Self { source, repair: 0, needed: 0 }
    }
}

/// Which source symbols of a block to list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wanted {
    /// All that are not held.
    Missing,
    /// A smallest set that would finish the block, given the repair symbols held.
    Needed,
}
