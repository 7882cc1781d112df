//! The joint solver: paths, schedule and powers together, on the exact rates.
//!
//! Prices on each device's bits and energy let every slot choose alone ([`slots`], [`modes`]). One
//! Newton method finds the prices ([`market`]) and another the paths ([`newton`], [`climb`]).
//! Several [`starts`] compete ([`contest`]) through [`stages`] of finer grids and sharper choices.

mod climb;
mod contest;
mod dense;
mod first_prices;
mod frame;
mod market;
mod modes;
mod newton;
mod prices;
mod schedule;
mod slots;
mod stages;
mod starts;
mod stopgap;

pub use prices::Prices;
pub use schedule::{Charge, Schedule, Sender, Uplink};

use crate::control::Control;
use crate::flight::{self, Paths};
use crate::mission::{Mission, Receiver, Scheme};
use climb::Climb;
use first_prices::first_prices;
use frame::Frame;
use slots::Slots;

/// Below this rate, in nats, a device's throughput is linear in the SNR to within that share, and
/// its prices become too touchy to find.
const FAINTEST_RATE: f64 = 1e-3;

/// Told each iteration's throughput in nats, on the thread that called the solver.
pub type Report<'a> = &'a (dyn Fn(f64) + Sync);

/// A feasible plan.
#[derive(Clone, Debug)]
pub struct Solution {
    pub paths: Paths,
    pub schedule: Schedule,
    /// Each device's true throughput, in nats.
    pub rates: Vec<f64>,
    pub prices: Prices,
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

#[derive(Clone, Copy)]
struct Problem<'a> {
    mission: &'a Mission,
    scheme: Scheme,
    report: Report<'a>,
    control: &'a Control<'a>,
}

fn better(first: Option<Solution>, second: Option<Solution>) -> Option<Solution> {
    match (first, second) {
        (Some(first), Some(second)) if second.throughput() > first.throughput() => Some(second),
        (first, second) => first.or(second),
    }
}

impl Problem<'_> {
    /// MMSE decodes any plan at least as well as ZF, so under MMSE the ZF plan competes too.
    fn at_least_zf(&self, method: impl Fn(&Self) -> Option<Solution>) -> Option<Solution> {
        if self.scheme != Scheme::Comp(Receiver::Mmse) || self.mission.uav_count() < 2 {
            return method(self);
        }
        let scheme = Scheme::Comp(Receiver::Zf);
        let mut of_zf = method(&Self { scheme, ..*self })?;
        of_zf.rates = of_zf.schedule.rates(self.mission, self.scheme, &of_zf.paths);
        let of_mmse = (!self.control.should_halt()).then(|| method(self));
        better(of_mmse.flatten(), Some(of_zf))
    }

    fn search(&self, start: Option<&Paths>) -> Option<Solution> {
        let from_start = start.and_then(|paths| self.polish(paths));
        if from_start.is_some() && self.control.should_halt() {
            return from_start;
        }
        let stages = stages::for_search(self.mission);
        let coarsest = self.mission.with_slots(stages[0].slots);
        let mut starts = starts::all(&coarsest, self.scheme, self.control);
        starts.truncate(stages::Budget::of(self.mission).starts);
        let found = self.amplified(self.amplification(&starts), |problem| contest::run(problem, starts, &stages));
        // A tight pass may have no room on a coarse grid, or no room to spare on any.
        better(found.or_else(|| self.polish(&flight::direct(self.mission)?)), from_start)
    }

    fn on_fixed_paths(&self, paths: &Paths) -> Option<Solution> {
        self.amplified(self.amplification([paths]), |problem| {
            let efforts = stages::on_fixed_paths(problem.mission);
            let mut climb = Climb::new(problem.mission.clone(), self.scheme, paths.clone(), efforts[0]);
            efforts.into_iter().try_for_each(|effort| climb.run(effort, problem.report, self.control));
            problem.conclude(climb)
        })
    }

    /// The better of the given paths as they are, and what they climb to on the mission's grid.
    fn polish(&self, paths: &Paths) -> Option<Solution> {
        let paths = flight::repair(self.mission, paths.clone())?;
        let held = self.on_fixed_paths(&paths);
        if self.control.should_halt() {
            return held;
        }
        let stages = stages::for_polish(self.mission);
        let moved = self.amplified(self.amplification([&paths]), |problem| contest::run(problem, vec![paths], &stages));
        better(moved, held)
    }

    /// By how much the SNR must be raised for the weakest device to send at [`FAINTEST_RATE`], on
    /// the best of some paths.
    fn amplification<'a>(&self, choices: impl IntoIterator<Item = &'a Paths>) -> f64 {
        let mut highest: f64 = 0.0;
        for paths in choices {
            let slots = Slots::new(self.mission.with_slots(paths.slots()), self.scheme, paths);
            highest = highest.max(first_prices(&slots).lowest_rate());
            if highest >= tune("faint", FAINTEST_RATE) {
                return 1.0;
            }
        }
        (tune("faint", FAINTEST_RATE) / highest).powi(2)
    }

    /// Solves at a higher SNR, and evaluates the plan at the true one. Rates are concave, so no
    /// device loses more than that factor, and the weakest could not have done much better.
    fn amplified(&self, factor: f64, method: impl FnOnce(&Problem) -> Option<Solution>) -> Option<Solution> {
        if factor == 1.0 {
            return method(self);
        }
        let mut solution = method(&Problem {
            mission: &Mission { snr: self.mission.snr * factor, ..self.mission.clone() },
            report: &|throughput| (self.report)(throughput / factor),
            ..*self
        })?;
        solution.rates = solution.schedule.rates(self.mission, self.scheme, &solution.paths);
        solution.prices.scale_energy(1.0 / factor);
        Some(solution)
    }

    /// A feasible plan on the mission's grid, from a climb on any grid.
    fn conclude(&self, mut climb: Climb) -> Option<Solution> {
        let mission = self.mission;
        let (mut schedule, mut paths) = (climb.schedule(self.control), climb.paths);
        if paths.slots() != mission.slots {
            schedule = schedule.refined(paths.slots(), mission.slots);
            paths = flight::repair(mission, paths.resampled(mission.slots))?;
        }
        schedule.fit_to_energy(mission, &paths);
        Some(Solution {
            rates: schedule.rates(mission, self.scheme, &paths),
            paths,
            schedule,
            prices: climb.market.prices,
            converged: climb.has_converged,
        })
    }
}

// TUNING
static TUNED: std::sync::LazyLock<Vec<(String, f64)>> = std::sync::LazyLock::new(|| {
    std::env::var("TUNE").unwrap_or_default().split(',').filter_map(|kv| { let (k, v) = kv.split_once('=')?; Some((k.to_string(), v.parse().ok()?)) }).collect()
});
fn tune(name: &str, default: f64) -> f64 {
    TUNED.iter().find(|(k, _)| k == name).map_or(default, |kv| kv.1)
}
thread_local! { static COUNTS: std::cell::Cell<[usize; 6]> = const { std::cell::Cell::new([0; 6]) }; }
fn count(i: usize) { let mut c = COUNTS.get(); c[i] += 1; COUNTS.set(c); }
pub static WORK: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
fn work(n: usize) { WORK.fetch_add(n, std::sync::atomic::Ordering::Relaxed); }
fn counts() -> [usize; 6] { COUNTS.get() }
