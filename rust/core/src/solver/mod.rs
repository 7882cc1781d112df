//! The joint solver: paths, schedule and powers together, on the exact rates.
//!
//! It finds `max over paths q of min over prices (λ, ν) of L(q, λ, ν)`, where `L` sums over the slots
//! the smoothed best of `λ·bits + ν·(harvest − spending)`. `docs/joint.md` derives that, and says
//! which file has which part.

mod ascent;
mod canonical;
mod continuation;
mod diagnostics;
mod dual;
mod fitting;
mod frame;
mod initial_prices;
mod jumps;
mod multistart;
mod newton;
pub(crate) mod prices;
mod problem;
mod round_robin;
mod schedule;
mod screen;
mod slots;
#[cfg(test)]
mod tests;

pub use crate::schemes::LARGEST_ARRAY;
pub use diagnostics::{Observer, Status};
pub use schedule::{Charge, Schedule, Sender, Uplink};

use crate::control::Control;
use crate::flight::Paths;
use crate::geometry::Point;
use crate::mission::{Mission, Scheme};
use crate::starts;
use canonical::Canonical;
use problem::{Problem, better};

/// A feasible plan.
#[derive(Clone, Debug)]
pub struct Solution {
    pub paths: Paths,
    pub schedule: Schedule,
    /// The nats that each device truly sends, per slot.
    pub rates: Vec<f64>,
    /// What they come to, weighted by the demands.
    throughput: f64,
    pub status: Status,
}

impl Solution {
    pub fn throughput(&self) -> f64 {
        self.throughput
    }

    /// Rates a schedule that keeps the energy limits.
    fn new(problem: &Problem, paths: Paths, schedule: Schedule, status: Status) -> Self {
        let rates = schedule.rates(problem.mission, problem.scheme, &paths);
        Self {
            throughput: problem.mission.throughput(&rates),
            paths,
            schedule,
            rates,
            status,
        }
    }
}

/// Paths to begin from, on the mission's grid.
#[derive(Clone, Copy)]
pub struct Start<'a> {
    pub paths: &'a Paths,
    /// If they are the rest of a plan in flight: the throughput above which a quick climb from them
    /// needs no further search.
    pub enough: Option<f64>,
}

/// The best plan found from the solver's own starts and from `start`, unless no paths are found
/// that keep the limits. CoMP takes at most [`LARGEST_ARRAY`] UAVs.
pub fn solve(
    mission: &Mission,
    scheme: Scheme,
    start: Option<Start>,
    observer: Observer,
    control: &Control,
) -> Option<Solution> {
    let canonical = Canonical::of(mission);
    let frame = &canonical.frame;
    let problem = Problem {
        mission: &canonical.enter(mission),
        scheme,
        observer,
        control,
    };
    let given = start.map(|start| start.paths.map(|point| frame.enter(point)));
    let enough = start.and_then(|start| start.enough);
    let warm = given
        .as_ref()
        .filter(|_| enough.is_some())
        .and_then(|paths| problem.at_least_zf(|problem| problem.replan(paths)));
    let mut solution = match warm {
        Some(warm) if Some(warm.throughput) > enough || control.should_halt() => warm,
        _ => {
            let given = given.or_else(|| problem.paths_for_free_space());
            let finished = starts::finished(problem.mission, scheme, control);
            better(
                warm,
                problem.at_least_zf(|problem| problem.search(given.as_ref(), finished.as_ref())),
            )?
        }
    };
    solution.paths = solution.paths.map(|point| frame.leave(point));
    canonical.renumber(&mut solution);
    Some(solution)
}

/// The best schedule on paths that can be flown.
pub fn schedule(
    mission: &Mission,
    scheme: Scheme,
    paths: &Paths,
    observer: Observer,
    control: &Control,
) -> Option<Solution> {
    let canonical = Canonical::of(mission);
    let problem = Problem {
        mission: &canonical.ordered(mission),
        scheme,
        observer,
        control,
    };
    let mut solution = problem.at_least_zf(|problem| problem.on_fixed_paths(paths))?;
    canonical.renumber(&mut solution);
    Some(solution)
}

/// Each UAV's places in the hover-and-fly baseline, with their weights in the time not spent in flight.
pub fn hover_stops(mission: &Mission, scheme: Scheme, control: &Control) -> Vec<Vec<(Point, f64)>> {
    let canonical = Canonical::of(mission);
    let (frame, mission) = (&canonical.frame, canonical.enter(mission));
    let stops = starts::hover_stops(&mission, scheme, control).into_iter();
    stops
        .map(|stops| {
            stops
                .iter()
                .map(|stop| (frame.leave(stop.place), stop.dwell))
                .collect()
        })
        .collect()
}

/// The paths of the hover-and-fly baseline, the same as those that compete in [`solve`].
pub fn hover_and_fly(mission: &Mission, scheme: Scheme, control: &Control) -> Option<Paths> {
    let canonical = Canonical::of(mission);
    let (frame, mission) = (&canonical.frame, canonical.enter(mission));
    let paths = starts::hover_and_fly(&mission, scheme, control)?;
    Some(paths.map(|point| frame.leave(point)))
}
