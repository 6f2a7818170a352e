//! For the unit tests: hooks into the solver.

#![allow(dead_code)]

use std::cell::Cell;
use std::sync::{Mutex, PoisonError};

use crate::Kernel;
use crate::solver::Strategy;

/// The expensive steps that this thread has taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Work {
    pub analyses: usize,
    pub recoveries: usize,
    pub encodings: usize,
    /// Words of bit rows that were added up or swept.
    pub bit_words: usize,
}

/// How a schedule gets from the residuals to the outputs.
#[derive(Clone, Copy, PartialEq)]
enum Finish {
    Tables,
    SecondPass,
    Direct,
}

thread_local! {
    static FORCED: Cell<Option<(Strategy, Finish)>> = const { Cell::new(None) };
    static WORK: Cell<Work> = Cell::default();
}

pub fn count(step: impl FnOnce(&mut Work)) {
    let mut work = WORK.get();
    step(&mut work);
    WORK.set(work);
}

pub fn work_in(task: impl FnOnce()) -> Work {
    WORK.take();
    task();
    WORK.take()
}

pub fn forced_strategy() -> Option<Strategy> {
    FORCED.get().map(|(strategy, _)| strategy)
}

pub fn forced_second_pass() -> Option<bool> {
    FORCED.get().map(|(_, finish)| finish == Finish::SecondPass)
}

pub fn forced_direct() -> Option<bool> {
    FORCED.get().map(|(_, finish)| finish == Finish::Direct)
}

pub fn on_every_strategy(mut test: impl FnMut()) {
    for forced in [
        (Strategy::Kept, Finish::Tables),
        (Strategy::Kept, Finish::Direct),
        (Strategy::Fresh, Finish::Tables),
        (Strategy::Fresh, Finish::SecondPass),
        (Strategy::Fresh, Finish::Direct),
    ] {
        FORCED.set(Some(forced));
        test();
    }
    FORCED.set(None);
}

pub fn on_every_kernel(mut test: impl FnMut()) {
    // The choice is the whole process's, so tests that make it take turns.
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    for kernel in Kernel::available() {
        kernel.select();
        assert_eq!(Kernel::current(), kernel);
        test();
    }
}
