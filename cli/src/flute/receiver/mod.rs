//! From datagrams to files, for any number of sessions, within a limit on memory.
//!
//! An FDT's packets go to its `Assembly`. Its entries bind each TOI, an `Object`, to a `File`, whose
//! `Download` decodes blocks for the [`Store`]. A session has no state of its own, so only those
//! tables need limits; `eviction.rs` has the one rule for them.

mod download;
mod eviction;
mod file;
mod files;
mod object;
mod objects;
mod store;

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::time::Duration;

use eviction::{Item, victims};
use file::{Context, Symbols};
use files::Files;
use objects::Objects;
pub use store::{Event, Extent, FileId, News, Store, Verdict};

use super::coding::Coding;
use super::fdt::{self, Assembly, Instance};
use super::lct::{FDT_TOI, Packet, PayloadId};
use super::{Fault, Name, Session};

/// How often waiting packets are looked at, and how often everything else is.
const RELEASE_PERIOD: Duration = Duration::from_millis(250);
const SWEEP_PERIOD: Duration = Duration::from_secs(10);
/// What has been silent for this long is forgotten.
const MEMORY_SPAN: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Clone, Copy, Default)]
pub struct Clock {
    /// The Unix time, by which FDTs expire.
    pub wall: Duration,
    /// The time since the receiver started. It never jumps or goes back.
    pub elapsed: Duration,
}

impl Clock {
    /// A longer step of a capture's clock counts as this long, since one odd record must not make the
    /// receiver forget everything.
    pub const LONGEST_STEP: Duration = Duration::from_secs(60);
}

#[derive(Clone, Copy)]
pub struct Limits {
    pub file_size: u64,
    /// In bytes, for the receiver and its queue of datagrams. The methods give each part's share.
    pub memory: u64,
}

impl Limits {
    pub fn queue(&self) -> u64 {
        self.memory / 8
    }

    fn blocks(&self) -> u64 {
        self.memory / 2
    }

    fn memory_for_block(bytes: u64) -> u64 {
        bytes.saturating_mul(2)
    }

    fn held(&self) -> u64 {
        self.memory / 8
    }

    fn files(&self) -> u64 {
        self.memory / 8
    }

    fn objects(&self) -> u64 {
        self.memory / 16
    }

    fn fdts(&self) -> u64 {
        self.memory / 16
    }
}

/// The sessions to receive. `None` stands for any.
#[derive(Clone, Copy, Default)]
pub struct Filter {
    pub source: Option<IpAddr>,
    pub tsi: Option<u64>,
}

impl Filter {
    pub fn passes(&self, source: IpAddr, packet: &Packet) -> bool {
        self.source.is_none_or(|wanted| wanted == source)
            && self.tsi.is_none_or(|wanted| wanted == packet.tsi)
    }
}

/// What became of the files and the datagrams so far.
#[derive(Clone, Copy, Debug)]
pub struct Totals {
    pub arrived_files: u64,
    pub missed_files: u64,
    pub datagrams: u64,
    pub strays: u64,
}

/// The state of one FDT instance ID.
#[derive(Default)]
struct FdtState {
    assembly: Assembly,
    last_use: u64,
    last_heard: Duration,
    /// The last fault that was reported.
    fault: Option<Fault>,
}

pub struct Receiver<S> {
    context: Context<S>,
    filter: Filter,
    fdts: BTreeMap<(Session, Option<u32>), FdtState>,
    fdt_memory: u64,
    objects: Objects,
    files: Files,
    datagrams: u64,
    strays: u64,
    has_dropped_blocks: bool,
    last_useful: Duration,
    next_release: Duration,
    next_sweep: Duration,
}

impl<S: Store> Receiver<S> {
    pub fn new(store: S, limits: Limits, filter: Filter) -> Self {
        let context = Context {
            store,
            limits,
            clock: Clock::default(),
            count: 0,
            events: Vec::new(),
            arrived_files: 0,
            missed_files: 0,
        };
        Self {
            context,
            filter,
            fdts: BTreeMap::new(),
            fdt_memory: 0,
            objects: Objects::default(),
            files: Files::default(),
            datagrams: 0,
            strays: 0,
            has_dropped_blocks: false,
            last_useful: Duration::ZERO,
            next_release: Duration::ZERO,
            next_sweep: SWEEP_PERIOD,
        }
    }

    pub fn store(&mut self) -> &mut S {
        &mut self.context.store
    }

    /// Sets the time for the datagrams that follow, and does what is due by then.
    pub fn on_time(&mut self, clock: Clock) {
        self.context.clock.elapsed = clock.elapsed;
        // Packets that wait came before this time, so it must not expire their FDT.
        if clock.elapsed >= self.next_release {
            self.next_release = clock.elapsed + RELEASE_PERIOD;
            if self.objects.release_held(false, &mut self.files, &mut self.context) {
                self.last_useful = clock.elapsed;
            }
        }
        self.context.clock.wall = clock.wall;
        if clock.elapsed >= self.next_sweep {
            self.sweep();
            // A sweep goes through every table, so large tables make it rarer.
            let items = self.fdts.len() + self.objects.len();
            self.next_sweep = clock.elapsed + SWEEP_PERIOD * (1 + items as u32 / 1000);
        }
    }

    pub fn on_datagram(&mut self, source: IpAddr, datagram: &[u8]) {
        self.datagrams += 1;
        self.context.count += 1;
        let is_useful = Packet::parse(datagram)
            .filter(|packet| self.filter.passes(source, packet))
            .and_then(|packet| self.on_packet(Session { source, tsi: packet.tsi }, &packet).ok());
        match is_useful {
            Some(true) => self.last_useful = self.context.clock.elapsed,
            Some(false) => {}
            None => self.strays += 1,
        }
        self.make_room();
    }

    /// Returns whether the packet shows that a transfer is going on.
    fn on_packet(&mut self, session: Session, packet: &Packet) -> Result<bool, Fault> {
        let Some(id) = packet.id else { return Ok(false) };
        if packet.toi == FDT_TOI {
            return self.on_fdt_packet(session, packet, id);
        }
        let coding = packet.fti.map(|fti| Coding::from_fti(packet.codepoint, fti));
        let symbols = Symbols {
            id,
            codepoint: packet.codepoint,
            // The FDT may have a better one, or else will name the cause.
            coding: coding.and_then(Result::ok),
            bytes: packet.symbols,
        };
        self.objects.on_packet((session, packet.toi), symbols, &mut self.files, &mut self.context)
    }

    fn on_fdt_packet(
        &mut self,
        session: Session,
        packet: &Packet,
        id: PayloadId,
    ) -> Result<bool, Fault> {
        let Context { clock, count, limits, .. } = self.context;
        let state = self.fdts.entry((session, packet.instance_id)).or_insert_with(|| {
            let state = FdtState::default();
            self.fdt_memory += state.memory();
            state
        });
        (state.last_use, state.last_heard) = (count, clock.elapsed);
        self.fdt_memory -= state.memory();
        let added = state.assembly.add(packet, id, clock.wall, limits.fdts().min(fdt::MAX_SIZE));
        self.fdt_memory += state.memory();
        let added = added.and_then(|instance| match instance {
            Some(instance) if fdt::has_passed(instance.deadline(), clock.wall) => {
                Err(Fault::Expired)
            }
            instance => Ok(instance),
        });
        match added {
            Ok(instance) => {
                Ok(instance.is_some_and(|instance| self.on_instance(session, instance)))
            }
            Err(fault) => {
                // With both extensions, it is hardly a stray that only looks like an FDT's packet.
                let is_fdt = packet.instance_id.is_some() && packet.fti.is_some();
                if is_fdt && state.fault.replace(fault.clone()).is_none_or(|told| told != fault) {
                    self.context.events.push(Event::BadFdt { session, fault: fault.clone() });
                }
                Err(fault)
            }
        }
    }

    /// Returns whether the instance has a new file.
    fn on_instance(&mut self, session: Session, mut instance: Instance) -> bool {
        let mut has_news = false;
        for entry in std::mem::take(&mut instance.entries) {
            self.context.count += 1;
            has_news |= self.objects.on_entry(
                session,
                entry,
                &instance,
                &mut self.files,
                &mut self.context,
            );
            self.make_room();
        }
        has_news
    }

    pub fn on_verdict(&mut self, file: FileId, verdict: Verdict) {
        self.files.on_verdict(file, verdict, &mut self.context);
    }

    fn make_room(&mut self) {
        if self.files.make_room(&mut self.context) && !self.has_dropped_blocks {
            self.has_dropped_blocks = true;
            self.context.events.push(Event::MemoryFull);
        }
        self.objects.make_room(&self.files, &mut self.context);
        if self.fdt_memory > self.context.limits.fdts() {
            let items = self.fdts.iter().map(|(&key, state)| Item {
                key,
                bytes: state.memory(),
                last_use: state.last_use,
                seniority: None,
            });
            for key in victims(items, self.context.limits.fdts()) {
                self.fdt_memory -= self.fdts.remove(&key).map_or(0, |state| state.memory());
            }
        }
    }

    /// Reports the files that have stalled, and forgets what has long been silent.
    fn sweep(&mut self) {
        let now = self.context.clock.elapsed;
        self.fdts.retain(|_, state| now < state.last_heard + MEMORY_SPAN);
        self.fdt_memory = self.fdts.values().map(FdtState::memory).sum();
        self.objects.drop_old_packets(&mut self.context);
        let is_over = |object: &object::Object| now >= object.last_heard + MEMORY_SPAN;
        let bound = self.objects.forget(is_over, &self.files, &mut self.context);
        for id in self.file_ids() {
            self.files.update(id, |file| file.look_for_stall(&mut self.context));
            let is_idle =
                self.files.get(id).is_some_and(|file| file.seniority(self.context.clock).is_none());
            if is_idle && !bound.contains(&id) {
                self.files.remove(id, &mut self.context);
            }
        }
    }

    fn file_ids(&self) -> Vec<FileId> {
        self.files.iter().map(|(id, _)| id).collect()
    }

    /// No more datagrams will come, so the packets that wait are used now. Verdicts may follow.
    pub fn on_end_of_input(&mut self) {
        self.objects.release_held(true, &mut self.files, &mut self.context);
    }

    /// Gives up every file that has not arrived. If they are still wanted, it reports how far each came.
    pub fn give_up(&mut self, are_wanted: bool) {
        self.objects.forget(|_| are_wanted, &self.files, &mut self.context);
        for id in self.file_ids() {
            self.files.update(id, |file| file.give_up(are_wanted, &mut self.context));
        }
    }

    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.context.events)
    }

    /// How long it has been since a datagram showed that a transfer is going on.
    pub fn idle_time(&self) -> Duration {
        self.context.clock.elapsed.saturating_sub(self.last_useful)
    }

    pub fn totals(&self) -> Totals {
        let Context { arrived_files, missed_files, .. } = self.context;
        let strays = self.strays + self.objects.strays;
        Totals { arrived_files, missed_files, datagrams: self.datagrams, strays }
    }

    /// The unfinished file that got a new symbol last, and how far it has come.
    pub fn latest_progress(&self) -> Option<(&Name, Extent)> {
        let open = self.files.iter().filter(|(_, file)| file.download().is_some());
        let (_, file) = open.max_by_key(|(_, file)| file.last_symbol)?;
        Some((file.name.as_ref()?, file.extent()))
    }
}

impl FdtState {
    fn memory(&self) -> u64 {
        3 * size_of::<Self>() as u64 + self.assembly.memory_used()
    }
}
