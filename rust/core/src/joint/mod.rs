//! The joint solver: paths, schedule and powers together, on the exact rates.
//!
//! Prices on each device's bits and energy let every slot choose alone ([`slots`], [`modes`]). One
//! Newton method finds the prices ([`market`]) and another the paths ([`newton`], [`climb`]).
//! Several [`starts`] compete ([`screen`], [`contest`]) through [`stages`] of finer grids and sharper choices.

mod climb;
mod contest;
mod dense;
mod first_prices;
mod frame;
mod market;
mod modes;
mod newton;
mod prices;
mod problem;
mod schedule;
mod screen;
mod slots;
mod stages;
mod starts;
mod stopgap;
#[cfg(test)]
mod tests;

pub use schedule::{Charge, Schedule, Sender, Uplink};

use crate::control::Control;
use crate::flight::{self, Paths};
use crate::mission::{Mission, Scheme};
use frame::Frame;
use problem::Problem;

/// Told each iteration's throughput in nats, on the thread that called the solver.
pub type Report<'a> = &'a (dyn Fn(f64) + Sync);

/// A feasible plan.
#[derive(Clone, Debug)]
pub struct Solution {
    pub paths: Paths,
    pub schedule: Schedule,
    /// Each device's true throughput, in nats.
    pub rates: Vec<f64>,
    /// Whether the last stage ended before its limit on steps.
    pub converged: bool,
}

impl Solution {
    pub fn throughput(&self) -> f64 {
        self.rates.iter().copied().fold(f64::INFINITY, f64::min)
    }
}

/// The best plan found from the solver's own starts and from `start`, unless no paths are found
/// that keep the UAVs apart. CoMP takes at most two UAVs.
pub fn solve(
    mission: &Mission,
    scheme: Scheme,
    start: Option<&Paths>,
    report: Report,
    control: &Control,
) -> Option<Solution> {
    let frame = Frame::of(mission);
    let start = start.map(|paths| paths.map(|point| frame.enter(point)));
    let problem = Problem {
        mission: &frame.mission(mission),
        scheme,
        report,
        control,
    };
    let mut solution = problem.at_least_zf(|problem| problem.search(start.as_ref()))?;
    solution.paths = solution.paths.map(|point| frame.leave(point));
    Some(solution)
}

/// The best schedule on paths that can be flown.
pub fn schedule(
    mission: &Mission,
    scheme: Scheme,
    paths: &Paths,
    report: Report,
    control: &Control,
) -> Option<Solution> {
    let problem = Problem {
        mission,
        scheme,
        report,
        control,
    };
    problem.at_least_zf(|problem| problem.on_fixed_paths(paths))
}

/// Hover-and-fly for any fleet: the devices are split among the UAVs, and each tours its share.
pub fn tours(mission: &Mission, control: &Control) -> Option<Paths> {
    let frame = Frame::of(mission);
    let mission = frame.mission(mission);
    let paths = flight::repair(&mission, starts::plain_tours(&mission, control))?;
    Some(paths.map(|point| frame.leave(point)))
}
