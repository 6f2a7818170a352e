//! The records of a pcap or pcapng file.

use std::io::{self, ErrorKind, Read};
use std::ops::ControlFlow;
use std::time::Duration;

use pcap_file::pcap::{PcapReadError, PcapReader, PcapTsResolution};
use pcap_file::pcapng::{Block, PcapNgReadError, PcapNgReader};

use super::frames::{Frame, Frames};
use super::{Datagram, Flaws};

const PCAPNG_MAGIC: [u8; 4] = [0x0A, 0x0D, 0x0D, 0x0A];
/// The longest record. libpcap's are at most 256 KB.
const BUFFER_LEN: usize = 1 << 20;

/// Gives each UDP datagram to `visit`, until that breaks. A capture that ends badly is read as far
/// as it goes, and the flaws say so.
pub fn read(
    mut input: impl Read,
    mut visit: impl FnMut(Datagram) -> ControlFlow<()>,
) -> io::Result<Flaws> {
    let mut magic = [0; 4];
    input.read_exact(&mut magic).map_err(|error| match error.kind() {
        ErrorKind::UnexpectedEof => not_a_capture(),
        _ => error,
    })?;
    let input = magic.chain(input);
    let mut frames = Frames::default();
    let visit_frame = |frame: Frame| frames.add(frame, &mut visit);
    let ending = if magic == PCAPNG_MAGIC {
        read_pcapng(input, visit_frame)
    } else {
        read_pcap(input, visit_frame)
    }?;
    let next_number = frames.count() + 1;
    let mut flaws = frames.into_flaws();
    match ending {
        Ok(()) => {}
        Err(Some(error)) if error.kind() == ErrorKind::UnexpectedEof => flaws.is_cut_short = true,
        Err(Some(error)) => return Err(error),
        Err(None) => flaws.malformed_record = Some(next_number),
    }
    Ok(flaws)
}

/// How the records ended. An error that is not one of reading is a malformed record.
type Ending = Result<(), Option<io::Error>>;

fn not_a_capture() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, "it is neither pcap nor pcapng")
}

fn read_pcap(
    input: impl Read,
    mut visit: impl FnMut(Frame) -> ControlFlow<()>,
) -> io::Result<Ending> {
    let mut reader = PcapReader::with_capacity(input, BUFFER_LEN).map_err(|_| not_a_capture())?;
    let header = reader.header();
    // The upper bits describe a frame check sequence.
    let link = u32::from(header.datalink) & 0xFFFF;
    let tick = match header.ts_resolution {
        PcapTsResolution::MicroSecond => Duration::from_micros(1),
        PcapTsResolution::NanoSecond => Duration::from_nanos(1),
    };
    while let Some(record) = reader.next_raw_packet() {
        let record = match record {
            Ok(record) => record,
            Err(PcapReadError::Io(error)) => return Ok(Err(Some(error))),
            Err(_) => return Ok(Err(None)),
        };
        let time = Duration::from_secs(record.ts_sec.into()) + tick * record.ts_frac;
        if visit(Frame { link, time, bytes: &record.data, original_len: record.orig_len })
            .is_break()
        {
            break;
        }
    }
    Ok(Ok(()))
}

fn read_pcapng(
    input: impl Read,
    mut visit: impl FnMut(Frame) -> ControlFlow<()>,
) -> io::Result<Ending> {
    let mut reader = PcapNgReader::with_capacity(input, BUFFER_LEN).map_err(|_| not_a_capture())?;
    let mut time = Duration::ZERO;
    while let Some(record) = reader.next_block() {
        let (block, state) = match record {
            Ok(record) => record,
            Err(PcapNgReadError::Io(error)) => return Ok(Err(Some(error))),
            Err(_) => return Ok(Err(None)),
        };
        let (interface, bytes, original_len);
        (interface, time, bytes, original_len) = match &block {
            Block::EnhancedPacket(b) => (b.interface_id, b.timestamp, &b.data, b.original_len),
            Block::Packet(b) => (b.interface_id.into(), b.timestamp, &b.data, b.original_len),
            Block::SimplePacket(b) => (0, time, &b.data, b.original_len),
            _ => continue,
        };
        let Some(interface) = state.interfaces().get(interface as usize) else {
            return Ok(Err(None));
        };
        // No real time is later, and sums of such times cannot overflow.
        let time = time.min(Duration::from_secs(1 << 40));
        if visit(Frame { link: interface.linktype.into(), time, bytes, original_len }).is_break() {
            break;
        }
    }
    Ok(Ok(()))
}
