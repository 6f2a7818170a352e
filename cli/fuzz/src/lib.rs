//! Gives fuzzed datagrams to the tool's receiver and to its analysis, and checks that both still work.
//!
//! The tool has no library, so its two modules that need no system are compiled in here.

#![allow(dead_code, unused_imports, reason = "the rest of the tool is not here")]

#[path = "../../src/capture/mod.rs"]
pub mod capture;
#[path = "../../src/flute/mod.rs"]
mod flute;
mod sessions;
mod store;

use std::io::Cursor;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use flute::analysis::{Log, Outcome};
use flute::receiver::{Clock, Event, Filter, Limits, News, Receiver};
pub use sessions::{PACKETS, START};
use store::Memory;

/// Small, so that the tables fill.
const LIMITS: Limits = Limits { file_size: 1 << 30, memory: 1_000_000 };

pub struct Harness {
    receiver: Receiver<Memory>,
    log: Log<Cursor<Vec<u8>>>,
    clock: Clock,
    count: u64,
}

impl Default for Harness {
    fn default() -> Self {
        let mut receiver = Receiver::new(Memory::default(), LIMITS, Filter::default());
        let clock = Clock { wall: START, elapsed: Duration::ZERO };
        receiver.on_time(clock);
        Self { receiver, log: Log::new(Cursor::default(), Filter::default()), clock, count: 0 }
    }
}

impl Harness {
    /// Sets the Unix time, and lets `step` pass.
    pub fn wait(&mut self, wall: Duration, step: Duration) {
        self.clock = Clock { wall, elapsed: self.clock.elapsed + step };
        self.receiver.on_time(self.clock);
    }

    pub fn now(&self) -> Duration {
        self.clock.wall
    }

    pub fn add(&mut self, source: IpAddr, datagram: &[u8]) {
        self.count += 1;
        self.receiver.on_datagram(source, datagram);
        self.log
            .add(self.count, self.clock.wall, source, SocketAddr::new(source, 1), datagram)
            .unwrap();
    }

    pub fn give_verdicts(&mut self) {
        for (file, verdict) in std::mem::take(&mut self.receiver.store().verdicts) {
            self.receiver.on_verdict(file, verdict);
        }
    }

    /// Whatever came before, an honest session must still arrive, and be seen to.
    pub fn finish(mut self) {
        let source = IpAddr::from([0xFDu8; 16]);
        self.wait(START, Duration::ZERO);
        sessions::HONEST.iter().for_each(|datagram| self.add(source, datagram));
        self.receiver.on_end_of_input();
        self.give_verdicts();
        self.receiver.give_up(true);
        assert!(self.receiver.store().open.is_empty());
        let has_arrived = |event: &Event| matches!(event, Event::File { name, news: News::Arrived { .. }, .. } if name == sessions::HONEST_NAME);
        assert!(self.receiver.take_events().iter().any(has_arrived));

        let findings = self.log.analyse().unwrap();
        let honest = findings.sessions.iter().find(|found| found.session.source == source).unwrap();
        assert!(matches!(honest.files[0].outcome, Outcome::Decodes { .. }));
    }
}
