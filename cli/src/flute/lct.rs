//! A datagram's LCT header (RFC 5651, section 5), and the FEC Payload ID after it.

use super::coding::Coding;

const VERSION: u8 = 1;
const EXT_TIME: u8 = 2;
const EXT_FTI: u8 = 64;
const EXT_FDT: u8 = 192;
const EXT_CENC: u8 = 193;
/// Extensions of this type and above are one word long.
const FIRST_FIXED_EXTENSION: u8 = 128;
const WORD: usize = 4;

/// The TOI that carries the FDT.
pub const FDT_TOI: u128 = 0;
/// FDT instance IDs have 20 bits.
pub const INSTANCE_IDS: u32 = 1 << 20;
/// EXT_CENC's value for gzip.
pub const CENC_GZIP: u8 = 3;

/// The FEC Payload ID, which is the same for both codes. It sorts in the usual order of sending.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PayloadId {
    pub sbn: u16,
    pub esi: u16,
}

impl PayloadId {
    pub const LEN: usize = raptor::PayloadId::LEN;

    pub fn to_bytes(self) -> [u8; Self::LEN] {
        raptor::PayloadId { sbn: self.sbn, esi: self.esi }.to_bytes()
    }
}

/// A datagram that was received.
#[derive(Debug, Default)]
pub struct Packet<'a> {
    pub tsi: u64,
    /// 0 if the header has none.
    pub toi: u128,
    /// The FEC Encoding ID.
    pub codepoint: u8,
    /// From EXT_FDT.
    pub instance_id: Option<u32>,
    /// EXT_FTI, without its type and length.
    pub fti: Option<&'a [u8]>,
    /// From EXT_CENC.
    pub fdt_encoding: u8,
    /// The sender's clock from EXT_TIME, in NTP seconds.
    pub sender_time: Option<u32>,
    /// `None` for a header alone, such as one that closes a session.
    pub id: Option<PayloadId>,
    pub symbols: &'a [u8],
}

impl<'a> Packet<'a> {
    /// `None` if the datagram is not LCT.
    pub fn parse(datagram: &'a [u8]) -> Option<Self> {
        let &[first, flags, words, codepoint, ..] = datagram else { return None };
        if first >> 4 != VERSION {
            return None;
        }
        let (header, payload) = datagram.split_at_checked(usize::from(words) * WORD)?;
        let half_word = 2 * usize::from(flags >> 4 & 1);
        let cci_len = WORD * (usize::from(first >> 2 & 3) + 1);
        let tsi_len = WORD * usize::from(flags >> 7) + half_word;
        let toi_len = WORD * usize::from(flags >> 5 & 3) + half_word;
        // SCT and ERT, of RFC 3451.
        let times_len = WORD * (flags & 0x0C).count_ones() as usize;
        if tsi_len == 0 {
            return None;
        }
        let (tsi, rest) = header.get(WORD + cci_len..)?.split_at_checked(tsi_len)?;
        let (toi, rest) = rest.split_at_checked(toi_len)?;
        let mut packet = Self {
            tsi: big_endian(tsi) as u64,
            toi: big_endian(toi),
            codepoint,
            ..Self::default()
        };
        packet.read_extensions(rest.get(times_len..)?)?;
        if !payload.is_empty() {
            let (id, symbols) = raptor::PayloadId::split(payload).ok()?;
            packet.id = Some(PayloadId { sbn: id.sbn, esi: id.esi });
            packet.symbols = symbols;
        }
        Some(packet)
    }

    fn read_extensions(&mut self, mut rest: &'a [u8]) -> Option<()> {
        while let &[kind, words, ..] = rest {
            let words = if kind >= FIRST_FIXED_EXTENSION { 1 } else { usize::from(words) };
            let extension;
            (extension, rest) = rest.split_at_checked(words * WORD)?;
            match *extension {
                [] => return None,
                [EXT_FTI, _, ref fti @ ..] => self.fti = Some(fti),
                [EXT_CENC, encoding, ..] => self.fdt_encoding = encoding,
                [EXT_FDT, ref fields @ ..] => {
                    let fields = big_endian(fields) as u32;
                    if !matches!(fields / INSTANCE_IDS, 1 | 2) {
                        return None;
                    }
                    self.instance_id = Some(fields % INSTANCE_IDS);
                }
                [EXT_TIME, _, flags, _, a, b, c, d, ..] if flags & 0x80 != 0 => {
                    self.sender_time = Some(u32::from_be_bytes([a, b, c, d]));
                }
                _ => {}
            }
        }
        Some(())
    }
}

pub(super) fn big_endian(bytes: &[u8]) -> u128 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u128::from(byte))
}

/// Makes the headers of one session, as FLUTE version 1.
#[derive(Clone, Copy)]
pub struct Headers {
    pub tsi: u32,
    /// Whether the TSI and the TOI take 32 bits each, and not 3GPP's 16.
    pub is_wide: bool,
}

impl Headers {
    pub fn for_file(self, toi: u32, coding: &Coding) -> Vec<u8> {
        self.with_extensions(toi, coding, &[])
    }

    /// The length of a file's header.
    pub fn file_len(self) -> usize {
        if self.is_wide { 4 * WORD } else { 3 * WORD }
    }

    /// The length of a plain FDT's header, with EXT_FDT and EXT_FTI. EXT_CENC adds a word.
    pub fn fdt_len(self, is_gzip: bool) -> usize {
        self.file_len() + (5 + usize::from(is_gzip)) * WORD
    }

    pub fn for_fdt(self, instance_id: u32, coding: &Coding, is_gzip: bool) -> Vec<u8> {
        let flute_version = 1;
        let mut extensions = vec![EXT_FDT];
        extensions.extend(&(flute_version * INSTANCE_IDS + instance_id).to_be_bytes()[1..]);
        if is_gzip {
            extensions.extend([EXT_CENC, CENC_GZIP, 0, 0]);
        }
        extensions.extend([EXT_FTI, 4]);
        extensions.extend(coding.to_fti());
        self.with_extensions(FDT_TOI as u32, coding, &extensions)
    }

    /// Flags A and B stay clear: at either, the flute crate discards what it has not finished.
    fn with_extensions(self, toi: u32, coding: &Coding, extensions: &[u8]) -> Vec<u8> {
        let (flags, unused_bytes) = if self.is_wide { (0xA0, 0) } else { (0x10, 2) };
        let words = (self.file_len() + extensions.len()) / WORD;
        let mut header = vec![VERSION << 4, flags, words as u8, coding.encoding_id()];
        let cci = [0; WORD];
        header.extend(cci);
        header.extend(&self.tsi.to_be_bytes()[unused_bytes..]);
        header.extend(&toi.to_be_bytes()[unused_bytes..]);
        header.extend(extensions);
        header
    }
}
