//! The files that have been announced, in any session, and which of them take each other's place.

use std::collections::{BTreeMap, BTreeSet};

use super::eviction::{Item, victims};
use super::file::{Context, File};
use super::store::{FileId, Store, Verdict};
use crate::flute::fdt::{Entry, Instance};
use crate::flute::{Name, Session};

/// The most files of one name that are compared with another, which bounds the time that takes.
const MAX_NAMESAKES: usize = 16;

#[derive(Default)]
pub struct Files {
    by_id: BTreeMap<FileId, Box<File>>,
    by_name: BTreeSet<(Name, FileId)>,
    table_memory: u64,
    block_memory: u64,
}

impl Files {
    pub fn get(&self, id: FileId) -> Option<&File> {
        self.by_id.get(&id).map(Box::as_ref)
    }

    pub fn iter(&self) -> impl Iterator<Item = (FileId, &File)> {
        self.by_id.iter().map(|(&id, file)| (id, file.as_ref()))
    }

    /// Changes a file, and keeps count of its memory.
    pub fn update<T>(&mut self, id: FileId, change: impl FnOnce(&mut File) -> T) -> Option<T> {
        let file = self.by_id.get_mut(&id)?;
        self.table_memory -= file.table_memory();
        self.block_memory -= file.block_memory();
        let result = change(file);
        self.table_memory += file.table_memory();
        self.block_memory += file.block_memory();
        Some(result)
    }

    /// Gives a file up, if it is not done, and forgets it.
    pub fn remove(&mut self, id: FileId, context: &mut Context<impl Store>) {
        self.update(id, |file| file.give_up(true, context));
        if let Some(file) = self.by_id.remove(&id) {
            self.table_memory -= file.table_memory();
            file.name.map(|name| self.by_name.remove(&(name, id)));
        }
    }

    /// The latest files that have this name.
    fn namesakes(&self, name: &Option<Name>) -> Vec<FileId> {
        let Some(name) = name else { return Vec::new() };
        let all = self.by_name.range((name.clone(), 0)..=(name.clone(), FileId::MAX));
        all.rev().take(MAX_NAMESAKES).map(|&(_, id)| id).collect()
    }

    /// The file for an entry that is new to its TOI.
    pub fn announce(
        &mut self,
        session: Session,
        entry: Entry,
        instance: &Instance,
        context: &mut Context<impl Store>,
    ) -> FileId {
        let mut file = File::new(session, entry, instance.edition, context);
        let mut is_outdated = false;
        for id in self.namesakes(&file.name) {
            let other = &self.by_id[&id];
            // A sender that is run again goes on with the same download.
            let is_identified = file.entry.md5.is_some() && file.entry.symbol_size.is_some();
            if is_identified && !other.is_done() && other.entry.is_same_but_for_toi(&file.entry) {
                self.update(id, |other| other.usage.last = context.count);
                return id;
            }
            // Of two versions, the higher instance ID wins, unless the sender has restarted.
            if other.session == session && other.entry.toi != file.entry.toi {
                let has_restarted =
                    instance.is_id_reused || file.edition.expires_later(&other.edition);
                if other.edition.has_higher_id(&file.edition) && !has_restarted {
                    is_outdated = true;
                } else if !other.wants_no_packets() {
                    self.update(id, |other| other.supersede(context));
                }
            }
        }
        if is_outdated {
            file.supersede(context)
        } else {
            file.start(context)
        }
        self.insert(file)
    }

    /// A new file with the entry of one that wants no more packets, for a sender that has restarted.
    pub fn announce_again(&mut self, id: FileId, context: &mut Context<impl Store>) -> FileId {
        let File { session, entry, edition, .. } = &*self.by_id[&id];
        context.count += 1;
        let mut file = File::new(*session, entry.clone(), *edition, context);
        file.start(context);
        self.insert(file)
    }

    fn insert(&mut self, file: File) -> FileId {
        let id = file.usage.first;
        self.by_name.extend(file.name.clone().map(|name| (name, id)));
        self.table_memory += file.table_memory();
        self.by_id.insert(id, Box::new(file));
        id
    }

    pub fn on_verdict(&mut self, id: FileId, verdict: Verdict, context: &mut Context<impl Store>) {
        let has_arrived = matches!(verdict, Verdict::Arrived { .. });
        self.update(id, |file| file.on_verdict(verdict, context));
        let Some(file) = self.get(id).filter(|_| has_arrived) else { return };
        for other in self.namesakes(&file.name).into_iter().filter(|&other| other < id) {
            self.update(other, |other| other.is_replaced = true);
        }
    }

    /// Brings the files and their open blocks within their limits. Returns whether a block was dropped.
    pub fn make_room(&mut self, context: &mut Context<impl Store>) -> bool {
        let clock = context.clock;
        if self.table_memory > context.limits.files() {
            let items = self.iter().map(|(key, file)| Item {
                key,
                bytes: file.table_memory(),
                last_use: file.usage.last,
                seniority: file.seniority(clock),
            });
            for id in victims(items, context.limits.files()) {
                let cause = "more files are announced at once than --max-memory allows";
                self.update(id, |file| file.refuse(cause.into(), context));
                self.remove(id, context);
            }
        }
        if self.block_memory <= context.limits.blocks() {
            return false;
        }
        let items = self.iter().flat_map(|(id, file)| {
            let seniority = file.seniority(clock);
            let blocks = file.download().into_iter().flat_map(|download| download.open_blocks());
            blocks.map(move |(sbn, bytes, last_use)| Item {
                key: (id, sbn),
                bytes,
                last_use,
                seniority,
            })
        });
        let dropped = victims(items, context.limits.blocks());
        for &(id, sbn) in &dropped {
            self.update(id, |file| file.drop_block(sbn));
        }
        !dropped.is_empty()
    }
}
