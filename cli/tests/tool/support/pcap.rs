//! Captures, written and read by hand.

/// 2026-01-01, when the hand-made packets are sent, in microseconds.
pub const START: u64 = 1_767_225_600_000_000;
pub const RAW: u32 = 101;

#[derive(Clone, PartialEq)]
pub struct Record {
    pub micros: u64,
    /// The last byte of an address of 127.0.0.0/24.
    pub host: u8,
    pub payload: Vec<u8>,
}

/// A hundred microseconds apart.
pub fn timed(payloads: impl IntoIterator<Item = Vec<u8>>) -> Vec<Record> {
    (0..)
        .zip(payloads)
        .map(|(n, payload)| Record { micros: START + 100 * n, host: 1, payload })
        .collect()
}

/// The tool's own kind of capture: Ethernet and IPv4, in microseconds.
pub fn read(file: &[u8]) -> Vec<Record> {
    let is_big_endian = file[0] == 0xA1;
    let number = |bytes: &[u8]| {
        let bytes = bytes[..4].try_into().unwrap();
        u64::from(if is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    };
    assert_eq!((number(file), number(&file[20..])), (0xA1B2_C3D4, 1));
    let mut records = Vec::new();
    let mut rest = &file[24..];
    while !rest.is_empty() {
        let (record, later) = rest.split_at(16 + number(&rest[8..]) as usize);
        let micros = number(record) * 1_000_000 + number(&record[4..]);
        records.push(Record { micros, host: 1, payload: record[16 + 14 + 28..].to_vec() });
        rest = later;
    }
    records
}

pub fn write(records: &[Record]) -> Vec<u8> {
    let frames = records.iter().map(|r| (r.micros, ipv4(r.host, 0, 0, &udp(&r.payload))));
    Format::default().pcap(RAW, frames)
}

pub fn udp(payload: &[u8]) -> Vec<u8> {
    let header = [5053, 5053, 8 + payload.len() as u16, 0].map(u16::to_be_bytes);
    [header.as_flattened(), payload].concat()
}

/// `fragment` is the header's flags and offset.
pub fn ipv4(host: u8, id: u16, fragment: u16, body: &[u8]) -> Vec<u8> {
    let header = [0x4500, 20 + body.len() as u16, id, fragment, 0x4011, 0].map(u16::to_be_bytes);
    [header.as_flattened(), &[127, 0, 0, host, 127, 0, 0, 1], body].concat()
}

pub fn ipv6(next_header: u8, body: &[u8]) -> Vec<u8> {
    let [high, low] = (body.len() as u16).to_be_bytes();
    let loopback = 1u128.to_be_bytes();
    [&[0x60, 0, 0, 0, high, low, next_header, 64][..], &loopback, &loopback, body].concat()
}

#[derive(Clone, Copy, Default)]
pub struct Format {
    pub is_big_endian: bool,
    pub is_nanoseconds: bool,
    pub snapshot_length: Option<usize>,
}

impl Format {
    fn words(self, words: &[u32]) -> Vec<u8> {
        let bytes =
            |word: &u32| if self.is_big_endian { word.to_be_bytes() } else { word.to_le_bytes() };
        words.iter().flat_map(bytes).collect()
    }

    /// Two 16-bit numbers as one word.
    fn pair(self, first: u32, second: u32) -> u32 {
        if self.is_big_endian { first << 16 | second } else { second << 16 | first }
    }

    fn ticks(self, micros: u64) -> u64 {
        micros * if self.is_nanoseconds { 1000 } else { 1 }
    }

    fn saved(self, frame: &[u8]) -> &[u8] {
        &frame[..frame.len().min(self.snapshot_length.unwrap_or(usize::MAX))]
    }

    pub fn pcap(self, link: u32, frames: impl Iterator<Item = (u64, Vec<u8>)>) -> Vec<u8> {
        let magic = if self.is_nanoseconds { 0xA1B2_3C4D } else { 0xA1B2_C3D4 };
        let mut file = self.words(&[magic, self.pair(2, 4), 0, 0, 1 << 18, link]);
        for (micros, frame) in frames {
            let (seconds, ticks) = (micros / 1_000_000, self.ticks(micros % 1_000_000));
            let saved = self.saved(&frame);
            file.extend(self.words(&[
                seconds as u32,
                ticks as u32,
                saved.len() as u32,
                frame.len() as u32,
            ]));
            file.extend(saved);
        }
        file
    }

    pub fn pcapng(self, link: u32, frames: impl Iterator<Item = (u64, Vec<u8>)>) -> Vec<u8> {
        let block = |kind: u32, words: &[u32], data: &[u8]| {
            let padding = vec![0; data.len().next_multiple_of(4) - data.len()];
            let len = (12 + 4 * words.len() + data.len() + padding.len()) as u32;
            [&self.words(&[kind, len]), &self.words(words), data, &padding, &self.words(&[len])]
                .concat()
        };
        let mut file = block(0x0A0D_0D0A, &[0x1A2B_3C4D, self.pair(1, 0), !0, !0], &[]);
        let resolution = [if self.is_nanoseconds { 9 } else { 6 }, 0, 0, 0, 0, 0, 0, 0];
        file.extend(block(1, &[self.pair(link, 0), 0, self.pair(9, 1)], &resolution));
        for (micros, frame) in frames {
            let (ticks, saved) = (self.ticks(micros), self.saved(&frame));
            let words =
                [0, (ticks >> 32) as u32, ticks as u32, saved.len() as u32, frame.len() as u32];
            file.extend(block(6, &words, saved));
        }
        file
    }
}
