//! A store in memory, which holds the receiver to the order of its calls.

use std::collections::BTreeMap;
use std::io;

use crate::flute::Name;
use crate::flute::coding::{Block, Coding};
use crate::flute::content::{self, Summary};
use crate::flute::fdt::Entry;
use crate::flute::receiver::{FileId, Store, Verdict};

#[derive(Default)]
pub struct Memory {
    pub open: BTreeMap<FileId, (Coding, BTreeMap<u16, Vec<u8>>)>,
    pub verdicts: Vec<(FileId, Verdict)>,
}

impl Store for Memory {
    fn announce(&mut self, _: FileId, name: &Name, _: &Entry) {
        let mut parts = name.as_bytes().split(|&byte| byte == b'/');
        assert!(parts.all(|part| !matches!(part, b"" | b"." | b"..") && !part.contains(&0)));
    }

    fn open(
        &mut self,
        file: FileId,
        _: &Name,
        _: &Entry,
        coding: &Coding,
    ) -> Result<Vec<u16>, String> {
        assert!(self.open.insert(file, (*coding, BTreeMap::new())).is_none());
        Ok(Vec::new())
    }

    fn write(&mut self, file: FileId, block: &Block, bytes: &[u8]) -> Result<(), String> {
        assert_eq!(block.len, bytes.len() as u64);
        assert!(self.open.get_mut(&file).unwrap().1.insert(block.sbn, bytes.into()).is_none());
        Ok(())
    }

    fn finish(&mut self, file: FileId, _: &Name, entry: &Entry) {
        let (coding, blocks) = self.open.remove(&file).unwrap();
        let bytes: Vec<u8> = blocks.into_values().flatten().collect();
        assert_eq!(coding.len(), bytes.len() as u64);
        let sent = Summary { len: coding.len(), md5: fast_md5::digest(&bytes) };
        let verdict = match content::check(entry, sent, &bytes[..], io::sink(), 1 << 20).unwrap() {
            Ok(len) => Verdict::Arrived { len, is_new: true },
            Err(fault) => Verdict::Failed(fault.to_string()),
        };
        self.verdicts.push((file, verdict));
    }

    fn suspend(&mut self, file: FileId) {
        self.discard(file);
    }

    fn discard(&mut self, file: FileId) {
        self.open.remove(&file).unwrap();
    }
}
