//! Ending a long computation early.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    TimeLimit,
    Stopped,
}

/// A deadline and a stop switch, shared by all the threads of one computation.
pub struct Control<'a> {
    started: Instant,
    time_limit: Option<Duration>,
    stopped: AtomicBool,
    timed_out: AtomicBool,
    owner: ThreadId,
    interrupted: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Control<'a> {
    /// `interrupted` is asked often, and only on the thread that calls this.
    pub fn new(time_limit: Option<Duration>, interrupted: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self {
            started: Instant::now(),
            time_limit,
            stopped: AtomicBool::new(false),
            timed_out: AtomicBool::new(false),
            owner: thread::current().id(),
            interrupted,
        }
    }

    pub fn unlimited() -> Self {
        Self::new(None, &|| false)
    }

    pub fn stop(&self) {
        self.stopped.store(true, Ordering::Relaxed);
    }

    /// Whether to end now. Long loops ask at least every few tens of milliseconds.
    pub fn should_halt(&self) -> bool {
        if thread::current().id() == self.owner && (self.interrupted)() {
            self.stop();
        }
        if self.has_used(1.0) {
            self.timed_out.store(true, Ordering::Relaxed);
        }
        self.halt().is_some()
    }

    /// Whether there is a time limit, and this share of it has passed.
    pub fn has_used(&self, share: f64) -> bool {
        let is_past =
            |limit: Duration| self.started.elapsed().as_secs_f64() >= share * limit.as_secs_f64();
        self.time_limit.is_some_and(is_past)
    }

    /// Why [`Self::should_halt`] has answered yes, if it has.
    pub fn halt(&self) -> Option<Halt> {
        if self.stopped.load(Ordering::Relaxed) {
            Some(Halt::Stopped)
        } else {
            self.timed_out
                .load(Ordering::Relaxed)
                .then_some(Halt::TimeLimit)
        }
    }
}
