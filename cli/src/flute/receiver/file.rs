//! One file that an FDT has announced, from then until it has arrived or is given up.

use std::time::Duration;

use super::download::{Added, Download};
use super::eviction::Usage;
use super::store::{Event, Extent, FileId, News, Store, Verdict};
use super::{Clock, Limits};
use crate::flute::block::BlockDecoder;
use crate::flute::coding::Coding;
use crate::flute::fdt::{Edition, Entry};
use crate::flute::lct::PayloadId;
use crate::flute::{Fault, Name, Session};

/// How long a file waits after the store has failed, as on a full disk.
const RETRY_AFTER: Duration = Duration::from_secs(10);
/// A file counts as making progress for this long after its last new symbol, and then as stalled.
const PROGRESS_LASTS: Duration = Duration::from_secs(30);
/// After this many wrong checksums, a file's packets no longer hold off a timeout.
const HOPEFUL_ATTEMPTS: u32 = 3;

/// The symbols of a file's packet, and the OTI if the packet has one.
#[derive(Clone, Copy)]
pub struct Symbols<'a> {
    pub id: PayloadId,
    pub codepoint: u8,
    pub coding: Option<Coding>,
    pub bytes: &'a [u8],
}

/// What a file needs of its receiver.
pub struct Context<S> {
    pub store: S,
    pub limits: Limits,
    pub clock: Clock,
    /// Grows with every packet and entry, and so says which was used last.
    pub count: u64,
    pub events: Vec<Event>,
    pub arrived_files: u64,
    /// The files that were refused or given up.
    pub missed_files: u64,
}

enum Stage {
    /// For an OTI, or until it is time to try the store again.
    Waiting {
        until: Duration,
    },
    Open(Box<Download>),
    /// For the store's verdict.
    Checking,
    /// It arrived, or was refused, superseded or given up.
    Done,
}

pub struct File {
    id: FileId,
    pub session: Session,
    pub entry: Entry,
    /// The latest instance that listed it.
    pub edition: Edition,
    /// `None` if its location gives no name, and then it is refused.
    pub name: Option<Name>,
    stage: Stage,
    /// The last failure that was reported.
    failure: Option<String>,
    failures: u32,
    pub usage: Usage,
    /// When it last got a new symbol.
    pub last_symbol: Option<Duration>,
    /// Whether a later file of its name has arrived since then. Unless its sender goes on, it is
    /// what an earlier run left.
    pub is_replaced: bool,
    is_stalled: bool,
}

impl File {
    /// Its ID is the context's count.
    pub fn new<S>(session: Session, entry: Entry, edition: Edition, context: &Context<S>) -> Self {
        Self {
            id: context.count,
            session,
            name: Name::from_location(&entry.location).ok(),
            entry,
            edition,
            stage: Stage::Waiting { until: Duration::ZERO },
            failure: None,
            failures: 0,
            usage: Usage::new(context.count),
            last_symbol: None,
            is_replaced: false,
            is_stalled: false,
        }
    }

    /// Refuses the file at once, or else tells the store of it.
    pub fn start(&mut self, context: &mut Context<impl Store>) {
        let len = self.entry.content_length.max(self.entry.transfer_length).unwrap_or(0);
        let name = self.entry.fault.clone().map_or(Name::from_location(&self.entry.location), Err);
        match name {
            Err(fault) => self.refuse(fault.to_string(), context),
            Ok(_) if len > context.limits.file_size => self.refuse_length(len, context),
            Ok(name) => {
                context.store.announce(self.id, &name, &self.entry);
                // Without an OTI here, the packets may bring one.
                if let Ok(coding) = self.entry.coding(None) {
                    self.open(coding, context);
                }
            }
        }
    }

    fn open(&mut self, coding: Coding, context: &mut Context<impl Store>) {
        let Some(name) = &self.name else { return };
        if coding.len() > context.limits.file_size {
            return self.refuse_length(coding.len(), context);
        }
        let needed = BlockDecoder::memory_needed(&coding);
        if needed > context.limits.blocks() {
            let enough = Limits::memory_for_block(needed).div_ceil(1_000_000);
            return self.refuse(format!("its blocks need --max-memory {enough}M"), context);
        }
        match context.store.open(self.id, name, &self.entry, &coding) {
            Ok(finished) => {
                self.stage = Stage::Open(Box::new(Download::new(coding, &finished)));
                self.finish_if_complete(context);
            }
            Err(cause) => self.fail(cause, RETRY_AFTER, context),
        }
    }

    /// Takes a packet, and returns whether it brought the file closer.
    pub fn add(
        &mut self,
        symbols: Symbols,
        context: &mut Context<impl Store>,
    ) -> Result<bool, Fault> {
        self.usage.last = context.count;
        if symbols.coding.zip(self.entry.sent_length()).is_some_and(|(oti, len)| oti.len() != len) {
            return Err(Fault::OtiConflict);
        }
        // An EXT_FTI is preferred to the FDT, but a few packets cannot undo what many have built.
        if let Stage::Open(download) = &mut self.stage {
            if symbols.coding.is_some_and(|coding| coding != download.coding) {
                download.support = download.support.saturating_sub(1);
                if download.support > 0 {
                    return Err(Fault::OtiConflict);
                }
                context.store.suspend(self.id);
                self.stage = Stage::Waiting { until: Duration::ZERO };
            }
        }
        if matches!(self.stage, Stage::Waiting { until } if until <= context.clock.elapsed) {
            match symbols.coding.map_or_else(|| self.entry.coding(Some(symbols.codepoint)), Ok) {
                Ok(coding) => self.open(coding, context),
                Err(fault) => self.fail(fault.to_string(), Duration::ZERO, context),
            }
        }
        let Stage::Open(download) = &mut self.stage else { return Ok(false) };
        match download.add(symbols.id, symbols.bytes, context.count)? {
            Added::Nothing => return Ok(false),
            Added::Symbols => {}
            Added::Block(decoder) => {
                match context.store.write(
                    self.id,
                    &decoder.block,
                    decoder.bytes().unwrap_or_default(),
                ) {
                    Ok(()) => self.finish_if_complete(context),
                    Err(cause) => {
                        context.store.suspend(self.id);
                        self.fail(cause, RETRY_AFTER, context);
                    }
                }
            }
        }
        self.last_symbol = Some(context.clock.elapsed);
        self.is_replaced = false;
        self.is_stalled = false;
        Ok(self.failures < HOPEFUL_ATTEMPTS)
    }

    fn finish_if_complete(&mut self, context: &mut Context<impl Store>) {
        if let (Stage::Open(download), Some(name)) = (&self.stage, &self.name) {
            if download.is_complete() {
                context.store.finish(self.id, name, &self.entry);
                self.stage = Stage::Checking;
            }
        }
    }

    /// The sender has started again, perhaps with other bytes. Only an MD5 shows that they are the same.
    pub fn on_restart(&mut self, context: &mut Context<impl Store>) {
        match &mut self.stage {
            Stage::Open(download) if self.entry.md5.is_some() => download.support = 0,
            Stage::Open(_) => {
                context.store.discard(self.id);
                self.stage = Stage::Waiting { until: Duration::ZERO };
            }
            _ => {}
        }
    }

    pub fn on_verdict(&mut self, verdict: Verdict, context: &mut Context<impl Store>) {
        let Some(name) = self.name.clone().filter(|_| !self.is_done()) else { return };
        match verdict {
            Verdict::Arrived { len, is_new } => {
                context.arrived_files += 1;
                self.end(News::Arrived { name, len, md5: self.entry.md5, is_new }, context);
            }
            Verdict::Refused(cause) => self.refuse(cause, context),
            Verdict::Failed(cause) => self.fail(cause, Duration::ZERO, context),
        }
    }

    fn fail<S>(&mut self, cause: String, delay: Duration, context: &mut Context<S>) {
        self.stage = Stage::Waiting { until: context.clock.elapsed + delay };
        self.failures = self.failures.saturating_add(1);
        if self.failure.replace(cause.clone()).is_none_or(|earlier| earlier != cause) {
            self.tell(News::Failed(cause), context);
        }
    }

    fn refuse_length(&mut self, len: u64, context: &mut Context<impl Store>) {
        let limit = context.limits.file_size;
        self.refuse(format!("it has {len} bytes, and --max-file-size is {limit}"), context);
    }

    pub fn refuse(&mut self, cause: String, context: &mut Context<impl Store>) {
        context.missed_files += u64::from(!self.is_done());
        self.end(News::Refused(cause), context);
    }

    pub fn supersede(&mut self, context: &mut Context<impl Store>) {
        self.end(News::Superseded, context);
    }

    fn end(&mut self, news: News, context: &mut Context<impl Store>) {
        match std::mem::replace(&mut self.stage, Stage::Done) {
            Stage::Done => return,
            Stage::Open(_) => context.store.discard(self.id),
            Stage::Waiting { .. } | Stage::Checking => {}
        }
        self.tell(news, context);
    }

    /// Stops waiting for the file, and leaves its finished blocks for a later run. It counts as missed
    /// if it is still wanted, or has failed.
    pub fn give_up(&mut self, is_wanted: bool, context: &mut Context<impl Store>) {
        if self.is_done() || self.is_replaced {
            return self.supersede(context);
        }
        context.missed_files += u64::from(is_wanted || self.failure.is_some());
        if is_wanted && self.failure.is_none() {
            self.tell(News::Incomplete(self.extent()), context);
        }
        if let Stage::Open(_) = std::mem::replace(&mut self.stage, Stage::Done) {
            context.store.suspend(self.id);
        }
    }

    /// Acts on a file whose packets have stopped.
    pub fn look_for_stall(&mut self, context: &mut Context<impl Store>) {
        let has_stopped = self.last_symbol.is_some() && self.seniority(context.clock).is_none();
        if has_stopped && self.is_replaced {
            self.supersede(context);
        } else if has_stopped
            && self.download().is_some()
            && self.failure.is_none()
            && !self.is_stalled
        {
            self.is_stalled = true;
            self.tell(News::Stalled(self.extent()), context);
        }
    }

    fn tell<S>(&self, news: News, context: &mut Context<S>) {
        let name = self.name.as_ref().map_or_else(|| self.entry.location.clone(), Name::to_string);
        context.events.push(Event::File { session: self.session, toi: self.entry.toi, name, news });
    }

    pub fn is_done(&self) -> bool {
        matches!(self.stage, Stage::Done)
    }

    /// Whether all that it will use of its packets has come.
    pub fn wants_no_packets(&self) -> bool {
        matches!(self.stage, Stage::Checking | Stage::Done)
    }

    /// When it was announced, if it is making progress.
    pub fn seniority(&self, clock: Clock) -> Option<u64> {
        let is_progressing = match self.stage {
            Stage::Checking => true,
            Stage::Done => false,
            _ => self.last_symbol.is_some_and(|time| clock.elapsed < time + PROGRESS_LASTS),
        };
        is_progressing.then_some(self.usage.first)
    }

    pub fn extent(&self) -> Extent {
        match self.download() {
            Some(download) => {
                Extent { received: download.bytes_received(), total: Some(download.coding.len()) }
            }
            None => Extent { received: 0, total: self.entry.sent_length() },
        }
    }

    pub fn download(&self) -> Option<&Download> {
        if let Stage::Open(download) = &self.stage { Some(download) } else { None }
    }

    pub fn drop_block(&mut self, sbn: u16) {
        if let Stage::Open(download) = &mut self.stage {
            download.close(sbn);
        }
    }

    pub fn block_memory(&self) -> u64 {
        self.download().map_or(0, Download::open_memory)
    }

    /// What it takes in the receiver's maps and in the store's, which are up to half empty.
    pub fn table_memory(&self) -> u64 {
        let text =
            2 * self.entry.location.len() + self.entry.content_type.as_ref().map_or(0, String::len);
        let download = self.download().map_or(0, |download| 600 + download.table_memory());
        (size_of::<Self>() + 150 + text) as u64 + download
    }
}
