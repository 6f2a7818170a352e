//! What a capture shows of each session and file, and why a file does not decode.
//!
//! `log.rs` notes every packet as the capture is read. Then `decoding.rs` decodes each file,
//! `damage.rs` looks for a packet that contradicts the others, and `link.rs` works out the losses.

mod damage;
mod decoding;
mod link;
mod log;

use std::io::{self, Read, Seek, Write};
use std::net::SocketAddr;
use std::time::Duration;

pub use decoding::{Damage, Outcome};
pub use link::{Advice, Losses};
pub use log::{Breach, Log};
use log::{Object, SessionLog, Spool};

use super::coding::Coding;
use super::fdt::Entry;
use super::{Fault, PACKETS_OF_A_FILE, Session};

pub struct Findings {
    pub sessions: Vec<SessionFindings>,
    /// The datagrams that are not FLUTE, and those that were past a limit.
    pub strays: u64,
    pub ignored: u64,
}

pub struct SessionFindings {
    pub session: Session,
    pub destination: SocketAddr,
    pub packets: u64,
    pub duration: Duration,
    /// In bits a second, with the IP and UDP headers.
    pub rate: Option<f64>,
    pub fdt_packets: u64,
    pub fdt_instances: usize,
    pub breaches: Vec<Breach>,
    pub files: Vec<FileFindings>,
    /// `None` if the packets cannot show any loss.
    pub advice: Option<Advice>,
}

pub struct FileFindings {
    pub toi: u128,
    pub entry: Option<Entry>,
    pub coding: Option<Coding>,
    /// The most symbols in one of its packets.
    pub g: u32,
    pub packets: u64,
    pub losses: Losses,
    pub outcome: Outcome,
    pub damage: Option<Damage>,
    pub breaches: Vec<Breach>,
}

impl<S: Read + Write + Seek> Log<S> {
    pub fn analyse(self) -> io::Result<Findings> {
        let Self { sessions, mut spool, mut strays, ignored, .. } = self;
        let mut all = Vec::new();
        for (session, mut log) in sessions {
            let is_stray = |object: &Object| {
                object.entry.is_none() && (object.packets.len() as u64) < PACKETS_OF_A_FILE
            };
            let stray_packets: usize = log
                .objects
                .iter()
                .filter(|object| is_stray(object))
                .map(|object| object.packets.len())
                .sum();
            log.objects.retain(|object| !is_stray(object));
            if log.has_fdt_packets || !log.objects.is_empty() {
                strays += stray_packets as u64;
                all.push(analyse_session(session, log, &mut spool)?);
            } else {
                strays += log.times.len() as u64;
            }
        }
        Ok(Findings { sessions: all, strays, ignored })
    }
}

fn analyse_session(
    session: Session,
    mut log: SessionLog,
    spool: &mut Spool<impl Read + Write + Seek>,
) -> io::Result<SessionFindings> {
    log.objects.sort_by_key(|object| object.toi);
    let codings: Vec<_> = log.objects.iter_mut().map(Object::settle_coding).collect();
    let sent =
        log.objects.iter().zip(&codings).map(|(object, coding)| (object, coding.as_ref().ok()));
    let (losses, advice) = link::study(&log.times, sent);

    let mut files = Vec::new();
    for ((mut object, coding), losses) in log.objects.into_iter().zip(codings).zip(losses) {
        let (outcome, damage) = decoding::decode(&mut object, &coding, spool)?;
        let coding = coding.ok();

        files.push(FileFindings {
            toi: object.toi,
            coding,
            g: coding.map_or(1, |coding| object.symbols_per_packet(&coding)),
            packets: object.packets.len() as u64,
            losses,
            outcome,
            damage,
            entry: object.entry,
            breaches: object.breaches.0,
        });
    }
    let first = log.times.first().copied().unwrap_or_default();
    let duration = log.times.last().map_or(Duration::ZERO, |&last| last - first);
    Ok(SessionFindings {
        session,
        destination: log.destination,
        packets: log.times.len() as u64,
        duration,
        rate: (!duration.is_zero()).then(|| log.bytes as f64 * 8.0 / duration.as_secs_f64()),
        fdt_packets: log.fdt_packets,
        fdt_instances: log.instance_ids.len(),
        breaches: log.breaches.0,
        files,
        advice,
    })
}

impl Object {
    /// The OTI that a receiver would use. It notes where the packets and the FDT disagree.
    fn settle_coding(&mut self) -> Result<Coding, Fault> {
        let first = self.packets.first().map_or(0, |packet| packet.number);
        let from_fdt = self.entry.as_ref().map(|entry| entry.coding(self.codepoint));
        let stated_id = self.entry.as_ref().and_then(|entry| entry.encoding_id);
        if stated_id.zip(self.codepoint).is_some_and(|(stated, codepoint)| stated != codepoint) {
            self.breaches.note(Fault::Codepoint, first);
        }
        let coding = match (self.fti, from_fdt) {
            (Some(fti), Some(Ok(stated))) if fti != stated && fti.len() + stated.len() > 0 => {
                self.breaches.note(Fault::OtiConflict, first);
                fti
            }
            (Some(fti), _) => fti,
            (None, from_fdt) => from_fdt.unwrap_or(Err(Fault::NoOti))?,
        };
        let shortest =
            coding.symbols().checked_div(coding.block_count().into()).unwrap_or(u64::MAX);
        if matches!(coding, Coding::Raptor(_)) && shortest < raptor::MIN_SOURCE_SYMBOLS as u64 {
            self.breaches.note(Fault::TinyRaptorBlock, first);
        }
        Ok(coding)
    }
}
