//! A mission under one scheme, and the ways from it to a feasible plan.

use super::climb::Climb;
use super::first_prices::first_prices;
use super::slots::Slots;
use super::{Report, Solution, contest, stages, starts};
use crate::control::Control;
use crate::flight::{self, Paths};
use crate::mission::{Mission, Receiver, Scheme};

/// Below this rate, in nats, a device's prices become too touchy to find.
const FAINTEST_RATE: f64 = 0.02;

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub mission: &'a Mission,
    pub scheme: Scheme,
    pub report: Report<'a>,
    pub control: &'a Control<'a>,
}

fn better(first: Option<Solution>, second: Option<Solution>) -> Option<Solution> {
    match (first, second) {
        (Some(first), Some(second)) if second.throughput() > first.throughput() => Some(second),
        (first, second) => first.or(second),
    }
}

impl Problem<'_> {
    /// MMSE decodes any plan at least as well as ZF, so under MMSE the ZF plan competes too.
    pub fn at_least_zf(&self, method: impl Fn(&Self) -> Option<Solution>) -> Option<Solution> {
        if self.scheme != Scheme::Comp(Receiver::Mmse) || self.mission.uav_count() < 2 {
            return method(self);
        }
        let scheme = Scheme::Comp(Receiver::Zf);
        let mut of_zf = method(&Self { scheme, ..*self })?;
        of_zf.rates = of_zf
            .schedule
            .rates(self.mission, self.scheme, &of_zf.paths);
        let of_mmse = (!self.control.should_halt()).then(|| method(self));
        better(of_mmse.flatten(), Some(of_zf))
    }

    pub fn search(&self, start: Option<&Paths>) -> Option<Solution> {
        let from_start = start.and_then(|paths| self.polish(paths));
        if from_start.is_some() && self.control.should_halt() {
            return from_start;
        }
        let stages = stages::for_search(self.mission);
        let coarsest = self.mission.with_slots(stages[0].slots);
        let mut starts = starts::all(&coarsest, self.scheme, self.control);
        starts.truncate(stages::Budget::of(self.mission).starts);
        let found = self.amplified(self.amplification(&starts), |problem| {
            contest::run(problem, starts, &stages)
        });
        // A tight pass may have no room on a coarse grid, or no room to spare on any.
        better(
            found.or_else(|| self.polish(&flight::direct(self.mission)?)),
            from_start,
        )
    }

    pub fn on_fixed_paths(&self, paths: &Paths) -> Option<Solution> {
        self.amplified(self.amplification([paths]), |problem| {
            let stages = stages::for_polish(problem.mission);
            let mut climb = Climb::new(
                problem.mission.clone(),
                self.scheme,
                paths.clone(),
                stages[0].effort,
            );
            stages
                .iter()
                .try_for_each(|stage| climb.run(stage.effort, problem.report, self.control));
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
        let moved = self.amplified(self.amplification([&paths]), |problem| {
            contest::run(problem, vec![paths], &stages)
        });
        better(moved, held)
    }

    /// By how much the SNR must be raised for the weakest device to send at [`FAINTEST_RATE`], on
    /// the best of some paths.
    fn amplification<'a>(&self, choices: impl IntoIterator<Item = &'a Paths>) -> f64 {
        let mut highest: f64 = 0.0;
        for paths in choices {
            let slots = Slots::new(self.mission.with_slots(paths.slots()), self.scheme, paths);
            highest = highest.max(first_prices(&slots).lowest_rate);
            if highest >= FAINTEST_RATE {
                return 1.0;
            }
        }
        (FAINTEST_RATE / highest).powi(2)
    }

    /// Solves at a higher SNR, and carries the plan over to the true one. In faint signals the best
    /// time to spend on sending goes with the root of the SNR, and little else changes.
    fn amplified(
        &self,
        factor: f64,
        method: impl FnOnce(&Problem) -> Option<Solution>,
    ) -> Option<Solution> {
        if factor == 1.0 {
            return method(self);
        }
        let mut solution = method(&Problem {
            mission: &Mission {
                snr: self.mission.snr * factor,
                ..self.mission.clone()
            },
            report: &|throughput| (self.report)(throughput / factor),
            ..*self
        })?;
        solution.schedule.compress_uplinks(factor.sqrt().recip());
        solution
            .schedule
            .fit_to_energy(self.mission, &solution.paths);
        solution.rates = solution
            .schedule
            .rates(self.mission, self.scheme, &solution.paths);
        Some(solution)
    }

    /// A feasible plan on the mission's grid, from a climb on any grid.
    pub fn conclude(&self, mut climb: Climb) -> Option<Solution> {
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
            converged: climb.has_converged,
        })
    }
}
