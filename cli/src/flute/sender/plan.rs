//! What a lap holds, and in which order.
//!
//! A few files at a time share an FDT instance, and their blocks are sent in *groups*. There are two
//! ways to survive an outage:
//! - A group that lasts longer than the outage is *interleaved*, with more repair, so that each of its
//!   blocks loses only its share.
//! - A run of groups that do not is sent twice, with a pause as long as the outage between.

use std::collections::HashMap;
use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::ops::Range;
use std::time::Duration;

use super::profile::{Need, Profile, Settings, Shape};
use super::stream::Stream;
use crate::flute::coding::Block;
use crate::flute::content::Encoding;
use crate::flute::fdt::{self, Entry};
use crate::flute::lct::{Headers, PayloadId};
use crate::flute::{Digest, Name};

/// The files in an instance of the lean profile, whose FDT is compressed.
const LEAN_FILES: usize = 64;
/// A sender that has fallen behind runs this much faster than its rate, and this far ahead of it.
pub const CATCH_UP: f64 = 1.05;
pub const QUANTUM: Duration = Duration::from_millis(1);

/// A file to send.
pub struct Description {
    pub name: Name,
    pub content_type: String,
    pub len: u64,
    /// Its length as gzip, if it is sent so.
    pub packed_len: Option<u64>,
    pub md5: Digest,
}

#[derive(Debug, thiserror::Error)]
pub enum PlanError {
    #[error("the mbms profile has 16 bits for a TSI and a TOI, so at most 65535 of either")]
    TooWide,
    #[error("{0} is too large: 65535 blocks cannot hold it at this --mtu and --loss")]
    TooLarge(Name),
    #[error("{0} cannot meet --failure at this --loss; lower the loss, or allow more failure")]
    Unreachable(Name),
    #[error("{0}: {1}")]
    Library(Name, raptor::Error),
}

pub struct File {
    pub name: Name,
    pub len: u64,
    pub shape: Shape,
    /// Its `File` element.
    pub element: String,
    pub header: Vec<u8>,
}

#[derive(Clone)]
pub struct Group {
    /// The index of the FDT instance that lists its files.
    pub instance: usize,
    pub streams: Vec<Stream>,
    pub is_interleaved: bool,
    /// Whether a pause as long as the outage comes before it.
    pub follows_pause: bool,
    /// Whether it is the first, and the last, of the groups in a row that have its instance.
    pub opens_instance: bool,
    pub closes_instance: bool,
}

pub struct Plan {
    pub settings: Settings,
    pub headers: Headers,
    pub files: Vec<File>,
    /// The files that each FDT instance lists.
    pub instances: Vec<Range<usize>>,
    pub groups: Vec<Group>,
}

impl Plan {
    pub fn new(settings: Settings, descriptions: &[Description]) -> Result<Self, PlanError> {
        let is_wide = descriptions.len().max(settings.tsi as usize) > u16::MAX.into();
        if is_wide && settings.profile == Profile::Mbms {
            return Err(PlanError::TooWide);
        }
        let headers = Headers { tsi: settings.tsi, is_wide };
        let mut plan = Self {
            settings,
            headers,
            files: Vec::new(),
            instances: Vec::new(),
            groups: Vec::new(),
        };
        for description in descriptions {
            plan.add_file(description).map_err(|error| explain(&description.name, error))?;
        }
        let mut groups = Vec::new();
        let mut needs = HashMap::new();
        let mut first = 0;
        while first < plan.files.len() {
            let own_files = plan.add_instance(first);
            first = own_files.end;
            groups.extend(plan.groups_of(own_files, &mut needs)?);
        }
        plan.arrange(groups);
        Ok(plan)
    }

    /// The most bytes of symbols after a header of this length.
    pub fn payload_after(&self, header_len: usize) -> usize {
        self.settings.mtu - self.settings.ip_and_udp_len - header_len - PayloadId::LEN
    }

    /// The outage to allow for, with a margin for a sender that is catching up.
    pub fn outage(&self) -> Duration {
        self.settings.burst.mul_f64(CATCH_UP) + 2 * QUANTUM
    }

    fn add_file(&mut self, description: &Description) -> Result<(), raptor::Error> {
        let Description { name, content_type, len, packed_len, md5 } = description;
        let payload = self.payload_after(self.headers.file_len());
        let shape = self.settings.shape(packed_len.unwrap_or(*len), payload)?;
        let toi = self.files.len() as u32 + 1;
        let entry = Entry {
            toi: toi.into(),
            location: name.to_location(),
            content_length: Some(*len),
            transfer_length: *packed_len,
            md5: Some(*md5),
            content_type: Some(content_type.clone()),
            encoding: packed_len.map(|_| Encoding::Gzip),
            encoding_id: Some(shape.coding.encoding_id()),
            symbol_size: Some(shape.coding.symbol_size()),
            // Raptor has no use for M, but rt-libflute hangs without it.
            max_block: Some(shape.coding.max_block()),
            scheme_specific: shape.coding.scheme_specific(),
            fault: None,
        };
        let element = fdt::file_element(&entry, self.settings.dialect());
        let header = self.headers.for_file(toi, &shape.coding);
        self.files.push(File { name: name.clone(), len: *len, shape, element, header });
        Ok(())
    }

    /// Adds the instance that starts with this file, and returns the files that are sent under it.
    ///
    /// A plain instance is kept to one packet, since Wireshark parses each packet as XML on its own.
    /// It also lists the next instance's first file, so a receiver can tell that more is to come.
    fn add_instance(&mut self, first: usize) -> Range<usize> {
        let rest = &self.files[first..];
        let count = if self.settings.profile == Profile::Lean {
            rest.len().min(LEAN_FILES)
        } else {
            let payload = self.payload_after(self.headers.fdt_len(false));
            let mut len = fdt::document("", u32::MAX, self.settings.dialect()).len();
            let fits = |file: &&File| {
                len += file.element.len();
                len <= payload
            };
            rest.iter().take_while(fits).count().max(1)
        };
        let looks_ahead = count > 1 && count < rest.len();
        self.instances.push(first..first + count);
        first..first + count - usize::from(looks_ahead)
    }

    /// Cuts the blocks of the last instance's files into groups that both ends can hold open.
    fn groups_of(
        &self,
        files: Range<usize>,
        needs: &mut HashMap<(u64, u32), Need>,
    ) -> Result<Vec<Vec<(Stream, Need)>>, PlanError> {
        let max_open = self.settings.max_open_bytes();
        let mut groups: Vec<Vec<(Stream, Need)>> = Vec::new();
        for file in files {
            let File { name, shape, .. } = &self.files[file];
            let empty = (shape.coding.len() == 0).then(Block::default);
            for block in shape.coding.blocks().chain(empty) {
                let need = match needs.entry((shape.coding.len(), block.k)) {
                    Occupied(known) => *known.get(),
                    Vacant(place) => *place
                        .insert(self.settings.need(shape, &block).map_err(|e| explain(name, e))?),
                };
                let fresh = need.any.filter(|_| self.settings.has_later_laps);
                let packets = fresh.unwrap_or(need.systematic);
                let stream =
                    Stream { file, shape: *shape, block, packets, has_fresh_laps: fresh.is_some() };
                let fits = |group: &[(Stream, Need)]| {
                    let streams = group.iter().map(|(stream, _)| stream).chain([&stream]);
                    let all: u64 = streams.clone().map(|stream| stream.block.len).sum();
                    let own = streams.filter(|stream| stream.file == file);
                    // A small file may join a full group, and so share its cover against an outage.
                    own.map(|stream| stream.block.len).sum::<u64>() <= max_open
                        && all <= max_open + max_open / 4
                };
                match groups.last_mut().filter(|group| fits(group)) {
                    Some(group) => group.push((stream, need)),
                    None => groups.push(vec![(stream, need)]),
                }
            }
        }
        Ok(groups)
    }

    fn arrange(&mut self, groups: Vec<Vec<(Stream, Need)>>) {
        let has_outage = !self.settings.burst.is_zero();
        let mut run_start = 0;
        for group in groups {
            let interleaved = has_outage.then(|| self.interleave(&group)).flatten();
            let is_interleaved = interleaved.is_some();
            if is_interleaved {
                self.repeat_from(run_start);
                run_start = self.groups.len() + 1;
            }
            let file = group[0].0.file;
            self.groups.push(Group {
                instance: self.instances.partition_point(|files| files.start <= file) - 1,
                streams: interleaved.unwrap_or(group.iter().map(|(stream, _)| *stream).collect()),
                is_interleaved,
                follows_pause: false,
                opens_instance: true,
                closes_instance: true,
            });
        }
        if has_outage {
            self.repeat_from(run_start);
        }
        for index in 1..self.groups.len() {
            let Group { instance, follows_pause, .. } = self.groups[index];
            if instance == self.groups[index - 1].instance && !follows_pause {
                self.groups[index - 1].closes_instance = false;
                self.groups[index].opens_instance = false;
            }
        }
    }

    /// Sends the groups from `start` on a second time, after a pause.
    fn repeat_from(&mut self, start: usize) {
        let end = self.groups.len();
        if start < end {
            self.groups.extend_from_within(start..);
            self.groups[end].follows_pause = true;
        }
    }

    /// The group's streams with enough packets for the outage, if it is the shorter of the two.
    fn interleave(&self, group: &[(Stream, Need)]) -> Option<Vec<Stream>> {
        let streams =
            group.iter().map(|(stream, need)| Some(Stream { packets: need.any?, ..*stream }));
        let streams: Vec<Stream> = streams.collect::<Option<_>>()?;
        let bytes = self.wire_bytes(&streams);
        // A stream's packets are evenly spread only to within one, and two of them may be short.
        let slack: u64 = streams.iter().map(|stream| 3 * self.packet_len(stream)).sum();
        let outage = self.settings.bytes_in(self.outage());
        if outage > bytes {
            return None;
        }
        let share = (outage + slack) as f64 / (bytes + outage + slack) as f64;
        let stretch =
            |stream: &Stream| Some(Stream { packets: stream.packets_despite(share)?, ..*stream });
        streams.iter().map(stretch).collect()
    }

    /// The length of a stream's whole packets, with all their headers.
    fn packet_len(&self, stream: &Stream) -> u64 {
        let headers = self.settings.ip_and_udp_len + self.headers.file_len() + PayloadId::LEN;
        (headers + stream.shape.g as usize * stream.symbol_size()) as u64
    }

    /// The bytes that some streams send, if all their packets are whole.
    pub fn wire_bytes(&self, streams: &[Stream]) -> u64 {
        streams.iter().map(|stream| u64::from(stream.packets) * self.packet_len(stream)).sum()
    }
}

fn explain(name: &Name, error: raptor::Error) -> PlanError {
    use raptor::Error::{
        MaxBlockSize, MaxSubBlockSize, NoOtiFits, TargetUnreachable, TransferLength,
    };
    match error {
        TargetUnreachable => PlanError::Unreachable(name.clone()),
        NoOtiFits | MaxBlockSize | MaxSubBlockSize | TransferLength(_) => {
            PlanError::TooLarge(name.clone())
        }
        _ => PlanError::Library(name.clone(), error),
    }
}
