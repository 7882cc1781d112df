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
        if self.used_share() >= 1.0 {
            self.timed_out.store(true, Ordering::Relaxed);
        }
        self.halt().is_some()
    }

    pub fn time_limit(&self) -> Option<Duration> {
        self.time_limit
    }

    /// The share of the time limit that has passed, or 0 if there is none.
    pub fn used_share(&self) -> f64 {
        let share = |limit: Duration| match limit.is_zero() {
            true => 1.0,
            false => self.started.elapsed().as_secs_f64() / limit.as_secs_f64(),
        };
        self.time_limit.map_or(0.0, share)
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
