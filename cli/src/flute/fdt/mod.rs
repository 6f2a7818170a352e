//! The File Delivery Table (RFC 6726, section 3): the XML that lists a session's files.

mod assembly;
mod read;
mod write;

use std::time::Duration;

pub use assembly::Assembly;
pub use write::{Dialect, document, file_element};

use super::coding::{Coding, NO_CODE, RAPTOR};
use super::content::Encoding;
use super::lct::INSTANCE_IDS;
use super::{Digest, Fault};

/// The limits on one instance: its bytes, packed or not; how many times larger it may be when it is
/// unpacked; how deep its elements nest; and its files.
pub const MAX_SIZE: u64 = 32_000_000;
pub const MAX_RATIO: u64 = 200;
pub const MAX_DEPTH: usize = 32;
pub const MAX_ENTRIES: usize = 100_000;

/// The seconds from 1900, when NTP's time starts, to 1970.
const NTP_OFFSET: u64 = 2_208_988_800;

/// A Unix time as `Expires` states it.
pub fn ntp_seconds(time: Duration) -> u32 {
    time.as_secs().wrapping_add(NTP_OFFSET) as u32
}

/// The seconds from one NTP time to another. They wrap in 2036, so this takes the nearest era.
pub fn seconds_between(from: u32, to: u32) -> i32 {
    to.wrapping_sub(from) as i32
}

/// One FDT instance that was received.
#[derive(Debug)]
pub struct Instance {
    pub edition: Edition,
    /// What the sender's clock is ahead of ours, in seconds, if it sent EXT_TIME.
    pub clock_offset: i32,
    /// Whether the instance's ID has named another document before.
    pub is_id_reused: bool,
    pub entries: Vec<Entry>,
}

impl Instance {
    /// The last time at which the instance applies, in NTP seconds by our clock.
    pub fn deadline(&self) -> u32 {
        self.edition.expires.wrapping_add_signed(self.clock_offset.wrapping_neg())
    }
}

pub fn has_passed(deadline: u32, now: Duration) -> bool {
    seconds_between(deadline, ntp_seconds(now)) > 0
}

/// What puts a session's instances in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edition {
    pub id: u32,
    /// In NTP seconds.
    pub expires: u32,
}

impl Edition {
    /// IDs wrap, so the nearer way round decides.
    pub fn has_higher_id(&self, other: &Self) -> bool {
        (1..INSTANCE_IDS / 2).contains(&(self.id.wrapping_sub(other.id) % INSTANCE_IDS))
    }

    pub fn expires_later(&self, other: &Self) -> bool {
        seconds_between(other.expires, self.expires) > 0
    }
}

/// A `File` element, with what it inherits from the root.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Entry {
    pub toi: u128,
    pub location: String,
    pub content_length: Option<u64>,
    pub transfer_length: Option<u64>,
    pub md5: Option<Digest>,
    pub content_type: Option<String>,
    pub encoding: Option<Encoding>,
    pub encoding_id: Option<u8>,
    pub symbol_size: Option<u16>,
    pub max_block: Option<u32>,
    pub scheme_specific: Option<[u8; 4]>,
    /// The first thing that is wrong with the element.
    pub fault: Option<Fault>,
}

impl Entry {
    /// F, if the entry gives it.
    pub fn sent_length(&self) -> Option<u64> {
        self.transfer_length.or(self.content_length.filter(|_| self.encoding.is_none()))
    }

    /// The OTI that the entry gives. A packet's codepoint stands in for a missing FEC Encoding ID.
    pub fn coding(&self, codepoint: Option<u8>) -> Result<Coding, Fault> {
        let no_length =
            if self.encoding.is_some() { Fault::NoTransferLength } else { Fault::NoOti };
        let len = self.sent_length().ok_or(no_length)?;
        if len == 0 {
            return Coding::no_code(0, 1, 1);
        }
        match (self.encoding_id.or(codepoint), self.symbol_size) {
            (Some(NO_CODE), Some(t)) => {
                Coding::no_code(len, t, self.max_block.ok_or(Fault::NoOti)?)
            }
            (Some(RAPTOR), Some(t)) => {
                Coding::raptor(len, t, &self.scheme_specific.ok_or(Fault::NoOti)?)
            }
            (None | Some(NO_CODE | RAPTOR), _) => Err(Fault::NoOti),
            (Some(id), _) => Err(Fault::UnknownCode(id)),
        }
    }

    /// Both entries' attributes together, unless they contradict each other. A later instance may add
    /// to a TOI's attributes, but not change them (RFC 6726, section 3.2).
    pub fn merge(&self, later: &Self) -> Option<Self> {
        fn either<T: Clone + PartialEq>(a: &Option<T>, b: &Option<T>) -> Option<Option<T>> {
            (a.is_none() || b.is_none() || a == b).then(|| a.clone().or(b.clone()))
        }
        Some(Self {
            toi: self.toi,
            location: (self.location == later.location).then(|| self.location.clone())?,
            content_length: either(&self.content_length, &later.content_length)?,
            transfer_length: either(&self.transfer_length, &later.transfer_length)?,
            md5: either(&self.md5, &later.md5)?,
            content_type: either(&self.content_type, &later.content_type)?,
            encoding: either(&self.encoding, &later.encoding)?,
            encoding_id: either(&self.encoding_id, &later.encoding_id)?,
            symbol_size: either(&self.symbol_size, &later.symbol_size)?,
            max_block: either(&self.max_block, &later.max_block)?,
            scheme_specific: either(&self.scheme_specific, &later.scheme_specific)?,
            fault: (self.fault == later.fault).then(|| self.fault.clone())?,
        })
    }

    /// Whether two entries describe the same file in the same symbols, under any TOI.
    pub fn is_same_but_for_toi(&self, other: &Self) -> bool {
        *self == Self { toi: self.toi, ..other.clone() }
    }
}
