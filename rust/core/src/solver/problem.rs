//! A mission under one scheme, and the ways from it to a feasible plan.

use super::ascent::Ascent;
use super::continuation::Stage;
use super::diagnostics::Iteration;
use super::initial_prices::Guess;
use super::slots::Slots;
use super::{Observer, Solution, continuation, multistart};
use crate::control::Control;
use crate::flight::{self, Paths};
use crate::mission::{Hardware, Mission, Receiver, Scheme};
use crate::physics::channel::{Blur, Channel};
use crate::schemes::Decoding;
use crate::settings::SETTINGS;
use crate::starts;

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub mission: &'a Mission,
    pub scheme: Scheme,
    pub observer: Observer<'a>,
    pub control: &'a Control<'a>,
}

/// How a mission with faint or brief uplinks is scaled to one whose prices can be found.
#[derive(Clone, Copy)]
struct Amplification {
    snr: f64,
    /// The true time spent sending, over that in the scaled mission. Powers go with its inverse.
    sending: f64,
}

pub fn better(first: Option<Solution>, second: Option<Solution>) -> Option<Solution> {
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
        let of_zf = method(&Self { scheme, ..*self })?;
        let floors = of_zf.rates;
        let mut of_zf = Solution::new(self, of_zf.paths, of_zf.schedule, of_zf.status);
        // Sampled rates could say otherwise by chance.
        (of_zf.rates.iter_mut().zip(floors)).for_each(|(rate, floor)| *rate = rate.max(floor));
        of_zf.throughput = self.mission.throughput(&of_zf.rates);
        let of_mmse = (!self.control.should_halt()).then(|| method(self));
        better(of_mmse.flatten(), Some(of_zf))
    }

    /// The best from the solver's own starts, and from a `given` and a `finished` one on the
    /// mission's grid.
    pub fn search(&self, given: Option<&Paths>, finished: Option<&Paths>) -> Option<Solution> {
        // With real hardware, flight, sampled rates or more devices, a start on the full grid is dear, so it waits to
        // see what it has to beat.
        let is_sampled = Decoding::of(self.scheme, self.mission.uav_count()).is_array();
        let (early, late) =
            if is_sampled || !self.mission.is_the_papers() || self.mission.device_count() > 2 {
                (None, finished)
            } else {
                (finished, None)
            };
        let from_start = given
            .into_iter()
            .chain(early)
            .map(|paths| self.polish(paths))
            .fold(None, better);
        if from_start.is_some() && self.control.should_halt() {
            return from_start;
        }
        let mut stages = continuation::for_search(self.mission, 0);
        let mut found = self.multistart(&stages);
        // Long slots may leave no way round the zones, or no time to brake.
        while found.is_none()
            && stages[0].slots < self.mission.slots
            && !self.mission.limits.are_plain()
        {
            stages = continuation::for_search(self.mission, stages[0].slots);
            found = self.multistart(&stages);
        }
        // A tight pass may have no room on a coarse grid, or no room to spare on any.
        let best = better(
            found.or_else(|| self.polish(&flight::direct(self.mission)?)),
            from_start,
        );
        let to_beat = best.as_ref().map_or(0.0, Solution::throughput);
        let Some(late) =
            late.filter(|paths| !self.control.should_halt() && self.may_beat(paths, to_beat))
        else {
            return best;
        };
        let held = self.on_fixed_paths(late);
        let is_close = |held: &Solution| {
            held.throughput() >= to_beat * (1.0 - SETTINGS.stores.finished_margin)
        };
        let moved = held
            .as_ref()
            .is_some_and(is_close)
            .then(|| self.climb(late.clone()));
        better(best, better(moved.flatten(), held))
    }

    /// What the rest of an earlier plan's paths climb to, unless they cannot be flown, or leave a
    /// device asleep.
    pub fn replan(&self, paths: &Paths) -> Option<Solution> {
        let stages = continuation::for_replan(self.mission);
        let coarse = self.mission.with_slots(stages[0].slots);
        let chased = flight::chase(self.mission, paths.clone());
        let paths = starts::flyable(&coarse, chased.regridded(&coarse))
            .filter(|paths| coarse.wakes_all(paths))?;
        let amplification = self.amplification([&paths]);
        self.amplified(amplification, |problem| {
            multistart::run(problem, vec![paths], &stages)
        })
    }

    /// A jump seldom survives the loitering that a battery asks for. So there, the plan for free space
    /// is one more start: it often leads to a better optimum than the others.
    pub fn paths_for_free_space(&self) -> Option<Paths> {
        if self.mission.channel.is_free_space() || self.mission.limits.batteries().is_none() {
            return None;
        }
        let mission = &Mission {
            channel: Channel::default(),
            ..self.mission.clone()
        };
        Some(super::solve(mission, self.scheme, None, Observer::SILENT, self.control)?.paths)
    }

    fn multistart(&self, stages: &[Stage]) -> Option<Solution> {
        let coarsest = self.mission.with_slots(stages[0].slots);
        let most = continuation::Budget::of(self.mission).starts;
        let starts = starts::all(&coarsest, self.scheme, most, self.control);
        let amplification = self.amplification(&starts);
        let mut found = self.amplified(amplification, |problem| {
            multistart::run(problem, starts, stages)
        });
        if let (Some(solution), Some(used), false) =
            (&found, amplification, self.mission.is_ideal())
        {
            // Paths that have gained much need less of it, and too much bends the plan.
            let needed = self
                .amplification([&solution.paths])
                .map_or(1.0, |needed| needed.snr);
            if needed < 0.5 * used.snr && !self.control.should_halt() {
                let again = self.climb(solution.paths.clone());
                found = better(found, again);
            }
        }
        found
    }

    /// False if rough prices on some paths prove that no schedule on them does.
    fn may_beat(&self, paths: &Paths, throughput: f64) -> bool {
        if self.amplification([paths]).is_some() {
            return true;
        }
        let target = continuation::for_fixed_paths(self.mission)[0].target;
        let mut ascent = Ascent::new(self.mission.clone(), self.scheme, paths.clone(), target);
        ascent.generate_columns(self.control);
        !ascent.has_prices || ascent.dual.slots.ceiling(&ascent.dual.prices) > throughput
    }

    pub fn on_fixed_paths(&self, paths: &Paths) -> Option<Solution> {
        self.amplified(self.amplification([paths]), |problem| {
            let stages = continuation::for_fixed_paths(problem.mission);
            let mut ascent = Ascent::new(
                problem.mission.clone(),
                self.scheme,
                paths.clone(),
                stages[0].target,
            );
            let observe = |iteration: Iteration| {
                (problem.observer).log(format_args!("fixed paths: {iteration}"));
                (problem.observer.report)(iteration.throughput);
            };
            stages.iter().try_for_each(|&stage| {
                multistart::log_stage(problem, stage, 1);
                if stage.calibrates() {
                    ascent.calibrate(self.control)?;
                }
                ascent.run(stage.target, &observe, self.control)
            });
            problem.conclude(ascent)
        })
    }

    /// The better of the given paths as they are, and what they climb to on the mission's grid.
    fn polish(&self, paths: &Paths) -> Option<Solution> {
        let paths = flight::repair(self.mission, paths.clone())?;
        let held = self.on_fixed_paths(&paths);
        if self.control.should_halt() {
            return held;
        }
        better(self.climb(paths), held)
    }

    fn climb(&self, paths: Paths) -> Option<Solution> {
        let stages = continuation::for_polish(self.mission);
        self.amplified(self.amplification([&paths]), |problem| {
            multistart::run(problem, vec![paths], &stages)
        })
    }

    /// The least that makes the devices send fast enough and long enough, on the best of some paths.
    fn amplification<'a>(
        &self,
        choices: impl IntoIterator<Item = &'a Paths>,
    ) -> Option<Amplification> {
        let (settings, mut least) = (&SETTINGS.continuation, None::<Amplification>);
        for paths in choices {
            let slots = Slots::new(
                self.mission.with_slots(paths.slots()),
                self.scheme,
                paths,
                Blur::None,
            );
            let guess = Guess::once_awake(&slots);
            let faintest = if guess.charges {
                settings.faintest_rate
            } else {
                settings.faintest_battery_rate
            };
            let rate = (faintest / guess.lowest_rate).max(1.0);
            // The paper's devices send for a time that goes with their rate, once that is faint.
            let sending = match self.mission.is_ideal() {
                true => 1.0 / rate,
                false => (guess.duty / settings.least_duty).min(1.0),
            };
            let snr = rate / sending;
            if snr == 1.0 {
                return None;
            } else if snr < least.map_or(f64::INFINITY, |least| least.snr) {
                least = Some(Amplification { snr, sending });
            }
        }
        least
    }

    /// Solves at a higher SNR, and carries the plan over to the true one.
    fn amplified(
        &self,
        amplification: Option<Amplification>,
        method: impl FnOnce(&Problem) -> Option<Solution>,
    ) -> Option<Solution> {
        let Some(Amplification { snr, sending }) = amplification else {
            return method(self);
        };
        (self.observer).log(format_args!("the SNR is scaled by {snr:.3e}"));
        let scaled = |hardware: &Hardware| Hardware {
            transmitter: hardware.transmitter.scaled(sending),
            ..hardware.clone()
        };
        let mut mission = self.mission.clone();
        mission.snr *= snr;
        mission.hardware = mission.hardware.iter().map(scaled).collect();
        mission.scale_delivered(snr);
        let mut solution = method(&Problem {
            mission: &mission,
            observer: Observer {
                report: &|throughput| (self.observer.report)(throughput / snr),
                ..self.observer
            },
            ..*self
        })?;
        if sending < 1.0 {
            let charges = !solution.schedule.charges.is_empty();
            solution.schedule.compress_uplinks(sending, charges);
        }
        (solution.schedule).fit_to_energy(self.mission, &solution.paths, false);
        Some(Solution::new(
            self,
            solution.paths,
            solution.schedule,
            solution.status,
        ))
    }

    /// A feasible plan on the mission's grid, from an ascent on any grid.
    pub fn conclude(&self, mut ascent: Ascent) -> Option<Solution> {
        let mission = self.mission;
        let (mut schedule, mut paths) = (ascent.schedule(self.control), ascent.paths);
        if paths.slots() != mission.slots {
            schedule = schedule.refined(paths.slots(), mission.slots);
            paths = flight::repair(mission, paths.regridded(mission))?;
        }
        schedule.fit_to_energy(mission, &paths, false);
        Some(Solution::new(self, paths, schedule, ascent.status))
    }
}
