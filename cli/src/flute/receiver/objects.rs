//! Takes each TOI's packets to the file that an FDT names for it, and keeps a restarted sender's
//! runs apart.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::eviction::{Item, victims};
use super::file::{Context, File, Symbols};
use super::files::Files;
use super::object::{Binding, Holding, Object, Order};
use super::store::{Event, FileId, Store};
use crate::flute::fdt::{Entry, Instance, has_passed};
use crate::flute::{Fault, PACKETS_OF_A_FILE, Session};

/// How long packets wait for an FDT, after the last of them.
const HOLDING_TIME: Duration = Duration::from_secs(10 * 60);
/// How long the packets that came before an FDT wait for one that shows which run they are of.
const QUIET_TIME: Duration = Duration::from_secs(1);

type Key = (Session, u128);

#[derive(Default)]
pub struct Objects {
    by_key: BTreeMap<Key, Box<Object>>,
    /// The objects that hold packets, and those that did when an FDT entry came for them.
    holders: BTreeSet<Key>,
    newly_bound: BTreeSet<Key>,
    held_memory: u64,
    /// The packets of the objects that were forgotten, and were never a file's.
    pub strays: u64,
}

impl Objects {
    pub fn len(&self) -> usize {
        self.by_key.len()
    }

    /// Changes an object, which is made if it is new, and keeps count of what it holds.
    fn update<S, T>(
        &mut self,
        key: Key,
        context: &mut Context<S>,
        change: impl FnOnce(&mut Object, &mut Context<S>) -> T,
    ) -> T {
        let new = || Box::new(Object::new(context.count, context.clock.elapsed));
        let object = self.by_key.entry(key).or_insert_with(new);
        let before = object.held_memory();
        let result = change(object, context);
        let after = object.held_memory();
        self.held_memory = self.held_memory - before + after;
        if before == 0 && after > 0 {
            self.holders.insert(key);
        } else if before > 0 && after == 0 {
            self.holders.remove(&key);
        }
        result
    }

    /// Takes an FDT's entry, and returns whether it names a file that is new to its TOI.
    pub fn on_entry(
        &mut self,
        session: Session,
        entry: Entry,
        instance: &Instance,
        files: &mut Files,
        context: &mut Context<impl Store>,
    ) -> bool {
        let key = (session, entry.toi);
        self.newly_bound.extend(self.holders.get(&key));
        self.update(key, context, |object, context| {
            object.usage.last = context.count;
            object.last_heard = context.clock.elapsed;
            if confirm(object, &entry, instance, files, context.count) {
                return false;
            }
            match object.holding {
                Holding::Doubtful => drop(object.take_held()),
                Holding::Copies => object.holding = Holding::Early,
                Holding::Early => {}
            }
            if object.held_memory() == 0 {
                object.forget_run();
            }
            object.quiet_since = context.clock.elapsed;
            let file = files.announce(session, entry, instance, context);
            object.binding =
                Some(Binding { file, edition: instance.edition, deadline: instance.deadline() });
            object.may_have_restarted = false;
            true
        })
    }

    /// Takes a file's packet, and returns whether it shows that a transfer is going on.
    pub fn on_packet(
        &mut self,
        key: Key,
        symbols: Symbols,
        files: &mut Files,
        context: &mut Context<impl Store>,
    ) -> Result<bool, Fault> {
        self.update(key, context, |object, context| {
            object.usage.last = context.count;
            object.last_heard = context.clock.elapsed;
            object.quiet_since = context.clock.elapsed;
            let order = object.note(&symbols);
            if order.contradicts {
                object.take_held();
            }
            let Some(id) = current_file(object, files, context) else {
                object.hold(&symbols, context.limits.held());
                return Ok(false);
            };
            let id = follow_restart(object, id, &symbols, &order, files, context);
            if object.holding == Holding::Copies {
                object.hold(&symbols, context.limits.held());
            }
            let is_progress = files.update(id, |file| file.add(symbols, context));
            // The rest of a lap is no use to a file or a block that is finished, but more may follow
            // it. Fresh laps would go on like that for hours, so only about two count.
            let len = files.get(id).and_then(|file| file.entry.sent_length()).unwrap_or(0);
            let is_early_lap = object.bytes / 2 <= len || object.packets <= 64;
            Ok(is_progress.unwrap_or(Ok(false))? || order.follows_all && is_early_lap)
        })
    }

    /// Uses the packets that came before their FDT and have waited long enough, or all of them at the
    /// end of the input. Returns whether any brought a file closer.
    pub fn release_held(
        &mut self,
        is_end: bool,
        files: &mut Files,
        context: &mut Context<impl Store>,
    ) -> bool {
        let mut is_progress = false;
        for key in std::mem::take(&mut self.newly_bound) {
            let Some(object) = self.by_key.get(&key) else { continue };
            let file = current_file(object, files, context);
            let is_waiting = object.held_memory() > 0 && object.holding != Holding::Copies;
            match file.filter(|_| is_waiting) {
                Some(id) if is_end || context.clock.elapsed >= object.quiet_since + QUIET_TIME => {
                    is_progress |= self
                        .update(key, context, |object, context| replay(object, id, files, context));
                }
                Some(_) => _ = self.newly_bound.insert(key),
                None => {}
            }
        }
        is_progress
    }

    /// Drops the packets that have waited too long for an FDT.
    pub fn drop_old_packets<S>(&mut self, context: &mut Context<S>) {
        for key in self.holders.clone() {
            if context.clock.elapsed >= self.by_key[&key].quiet_since + HOLDING_TIME {
                self.update(key, context, |object, _| object.take_held());
            }
        }
    }

    /// Forgets the objects that `is_over` picks, and reports those that never had an FDT entry.
    /// Returns the files that the rest stand for.
    pub fn forget<S>(
        &mut self,
        is_over: impl Fn(&Object) -> bool,
        files: &Files,
        context: &mut Context<S>,
    ) -> BTreeSet<FileId> {
        let over: Vec<Key> =
            self.by_key.iter().filter(|(_, object)| is_over(object)).map(|(&key, _)| key).collect();
        let sessions: BTreeSet<Session> = files.iter().map(|(_, file)| file.session).collect();
        for key @ (session, toi) in over {
            let Some(packets) = self.remove(key) else { continue };
            let is_file = packets >= PACKETS_OF_A_FILE;
            if is_file && sessions.contains(&session) {
                context.missed_files += 1;
                context.events.push(Event::NoFdt { session, toi, packets });
            } else {
                self.strays += packets;
            }
        }
        self.by_key.values().filter_map(|object| Some(object.binding?.file)).collect()
    }

    /// Gives the number of the object's packets, if it never had an FDT entry.
    fn remove(&mut self, key: Key) -> Option<u64> {
        let object = self.by_key.remove(&key)?;
        self.held_memory -= object.held_memory();
        self.holders.remove(&key);
        object.binding.is_none().then_some(object.packets)
    }

    /// Brings the objects and the packets that they hold within their limits.
    pub fn make_room<S>(&mut self, files: &Files, context: &mut Context<S>) {
        let clock = context.clock;
        let item = |key: Key, object: &Object, bytes: u64| Item {
            key,
            bytes,
            last_use: object.usage.last,
            seniority: object.binding.and_then(|binding| files.get(binding.file)?.seniority(clock)),
        };
        if self.by_key.len() as u64 * Object::MEMORY > context.limits.objects() {
            let items = self.by_key.iter().map(|(&key, object)| item(key, object, Object::MEMORY));
            for key in victims(items, context.limits.objects()) {
                self.strays += self.remove(key).unwrap_or(0);
            }
        }
        if self.held_memory > context.limits.held() {
            let holders = self.holders.iter().map(|key| (*key, &self.by_key[key]));
            let items = holders.map(|(key, object)| item(key, object, object.held_memory()));
            for key in victims(items, context.limits.held()) {
                self.update(key, context, |object, _| object.take_held());
            }
        }
    }
}

/// The file that an object's packets belong to, while its FDT entry has not expired.
fn current_file<S>(object: &Object, files: &Files, context: &Context<S>) -> Option<FileId> {
    let binding =
        object.binding.filter(|binding| !has_passed(binding.deadline, context.clock.wall))?;
    files.get(binding.file).map(|_| binding.file)
}

/// If an entry describes the file that its TOI stands for already, takes what it adds and returns true.
fn confirm(
    object: &mut Object,
    entry: &Entry,
    instance: &Instance,
    files: &mut Files,
    count: u64,
) -> bool {
    let Some(binding) = &mut object.binding else { return false };
    let is_newer = instance.edition.has_higher_id(&binding.edition);
    let expires_later = instance.edition.expires_later(&binding.edition);
    let is_same_file = files.update(binding.file, |file| {
        let Some(merged) = file.entry.merge(entry) else { return false };
        // An instance that is not newer cannot add to an entry, but a restarted sender's can differ so.
        if merged != file.entry && !is_newer && instance.is_id_reused {
            return false;
        }
        file.entry = merged;
        file.usage.last = count;
        if is_newer {
            file.edition = instance.edition;
        }
        true
    });
    if is_same_file != Some(true) {
        return false;
    }
    if is_newer || expires_later {
        binding.edition = instance.edition;
    }
    if expires_later || instance.edition == binding.edition {
        binding.deadline = instance.deadline();
    }
    object.may_have_restarted |= expires_later && !is_newer;
    if object.holding == Holding::Copies {
        object.take_held();
    }
    true
}

/// Acts on what a packet's order shows about its sender. Returns the file that the packet is for.
fn follow_restart(
    object: &mut Object,
    mut id: FileId,
    symbols: &Symbols,
    order: &Order,
    files: &mut Files,
    context: &mut Context<impl Store>,
) -> FileId {
    let file = files.get(id);
    let has_md5 = file.is_some_and(|file| file.entry.md5.is_some());
    let is_finished = file.is_some_and(File::wants_no_packets);
    // Blocks of an earlier lap are a danger only to a file that is not finished.
    let starts_over = if is_finished { !order.follows_last } else { !order.follows_all };
    let is_announced_restart = std::mem::take(&mut object.may_have_restarted) && starts_over;

    if is_announced_restart || order.contradicts && !has_md5 {
        object.start_run(symbols);
        if is_finished {
            id = files.announce_again(id, context);
            object.binding = object.binding.map(|binding| Binding { file: id, ..binding });
        }
        files.update(id, |file| file.on_restart(context));
    } else if order.contradicts {
        object.holding = Holding::Copies;
    } else if object.holding == Holding::Early && object.held_memory() > 0 {
        if order.follows_last {
            replay(object, id, files, context);
        } else if has_md5 {
            object.holding = Holding::Doubtful;
        } else {
            object.start_run(symbols);
        }
    }
    id
}

/// Gives a file the packets that its object held. Returns whether any brought it closer.
fn replay(
    object: &mut Object,
    id: FileId,
    files: &mut Files,
    context: &mut Context<impl Store>,
) -> bool {
    let mut is_progress = false;
    for packet in object.take_held() {
        context.count += 1;
        is_progress |=
            files.update(id, |file| file.add(packet.symbols(), context)) == Some(Ok(true));
        files.make_room(context);
    }
    is_progress
}
