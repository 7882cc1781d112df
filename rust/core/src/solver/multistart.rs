//! Starts climb side by side, stage after stage, and those that fall behind drop out.

use super::ascent::Ascent;
use super::continuation::{Budget, Stage};
use super::diagnostics::Iteration;
use super::jumps::Jumps;
use super::{Problem, Solution, jumps, screen};
use crate::control::Control;
use crate::flight::{self, Paths};
use crate::mission::{Mission, Scheme};
use crate::parallel;
use crate::settings::SETTINGS;

pub struct Candidate {
    /// Which start it came from, for the log.
    pub start: usize,
    /// Boxed, as candidates are sorted and passed on often.
    pub ascent: Box<Ascent>,
    /// Where it stood on the grid before, until it has prices on this one.
    earlier: Option<Box<Ascent>>,
}

/// The best that any of the starts climbs to. `None` if none can be flown.
pub fn run(problem: &Problem, starts: Vec<Paths>, stages: &[Stage]) -> Option<Solution> {
    let (first, control) = (stages[0], problem.control);
    log_stage(problem, first, starts.len());
    let entered = if Budget::of(problem.mission).screens {
        screen::first_stage(problem, starts, first)
    } else {
        first_stage(problem, starts, first)
    };
    let mut candidates = survivors(entered, first.survivors, first.lag);
    let mut retimes = true;
    for &stage in &stages[1..] {
        if control.should_halt() {
            break;
        }
        if stage.admits_latecomer && problem.scheme != Scheme::Coordination {
            let late = screen::latecomer(problem, stage, candidates.first()?);
            candidates.extend(late);
        }
        if stage.only_ranks && candidates.len() == 1 {
            continue;
        }
        log_stage(problem, stage, candidates.len());
        let ranked = candidates.into_iter().enumerate();
        let advanced = parallel::map(ranked, control, |(rank, candidate)| {
            candidate.run(problem, stage, rank == 0)
        });
        candidates = survivors(advanced, stage.survivors, stage.lag);
        if stage.jumps != Jumps::default() && retimes {
            let leader = &mut candidates.first_mut()?.ascent;
            let gain = jumps::improve(problem, leader, stage.jumps, stage.target);
            retimes = !problem.mission.is_very_large() || gain >= SETTINGS.jumps.lasting_gain;
            let jumped = candidates.into_iter().map(Some).collect();
            candidates = survivors(jumped, stage.survivors, stage.lag);
        }
    }
    let winner = candidates.into_iter().next()?;
    let ascent = *winner.earlier.unwrap_or(winner.ascent);
    problem.conclude(on_own_grid(problem, &ascent).unwrap_or(ascent))
}

/// A field's prices on the mission's grid, if a halt has left it on another and they are quick to find.
fn on_own_grid(problem: &Problem, ascent: &Ascent) -> Option<Ascent> {
    let mission = problem.mission;
    let links = mission.device_count() * mission.uav_count() * mission.slots;
    let is_quick = step_cost(mission) * links as f64 <= SETTINGS.multistart.uninterrupted_links;
    let is_coarse = ascent.mission().slots < mission.slots;
    if !(is_coarse && is_quick && ascent.has_prices && mission.has_many_devices()) {
        return None;
    }
    let mut finer = ascent.continued(mission.clone(), flight::regridded(mission, &ascent.paths)?);
    finer.generate_columns(&Control::unlimited())?;
    (!finer.is_unbalanced).then_some(finer)
}

/// Larger groups of senders, and stores, make each unit of work dearer.
fn step_cost(mission: &Mission) -> f64 {
    let pairs = (mission.uav_count() as f64 / 2.0).max(1.0);
    pairs * pairs * if mission.has_stores() { 4.0 } else { 1.0 }
}

pub fn log_stage(problem: &Problem, stage: Stage, starts: usize) {
    problem.observer.log(format_args!(
        "stage: {} slots, smoothing {:.1e}, starts {starts}",
        stage.slots, stage.target.smoothing
    ));
}

/// A few steps from every start.
fn first_stage(problem: &Problem, starts: Vec<Paths>, stage: Stage) -> Vec<Option<Candidate>> {
    let work = step_cost(problem.mission) * Budget::of(problem.mission).work;
    let is_quick = work <= SETTINGS.multistart.uninterrupted_work;
    let numbered = starts.into_iter().enumerate();
    parallel::map(numbered, problem.control, |(start, paths)| {
        let unlimited = Control::unlimited();
        let mut problem = *problem;
        if start == 0 && is_quick {
            problem.control = &unlimited;
        } else if start > 0 && problem.control.should_halt() {
            return None;
        }
        let candidate = Candidate::enter(&problem, start, paths, stage)?;
        if start == 0 && candidate.ascent.has_prices {
            (problem.observer.report)(candidate.score());
        }
        candidate.run(&problem, stage, start == 0)
    })
}

impl Candidate {
    /// Finds the prices on a start, unless it cannot be flown.
    pub fn enter(problem: &Problem, start: usize, paths: Paths, stage: Stage) -> Option<Self> {
        let mission = problem.mission.with_slots(stage.slots);
        let paths = flight::interior(&mission, paths)?;
        let ascent = Ascent::new(mission, problem.scheme, paths, stage.target);
        Some(Self::priced(problem, start, ascent))
    }

    pub fn priced(problem: &Problem, start: usize, mut ascent: Ascent) -> Self {
        ascent.generate_columns(problem.control);
        let throughput = ascent.throughput / std::f64::consts::LN_2;
        (problem.observer).log(format_args!(
            "start {start}: begins at {throughput:.6e} bps/Hz"
        ));
        Self {
            start,
            ascent: Box::new(ascent),
            earlier: None,
        }
    }

    /// Only the leader reports, so that the history does not depend on the threads.
    pub fn run(mut self, problem: &Problem, stage: Stage, leads: bool) -> Option<Self> {
        if problem.control.should_halt() {
            return Some(self);
        }
        if stage.calibrates() {
            self.ascent.calibrate(problem.control);
        }
        if stage.slots != self.ascent.mission().slots {
            let mission = problem.mission.with_slots(stage.slots);
            let paths = flight::regridded(&mission, &self.ascent.paths)?;
            self.ascent.hold();
            let finer = self.ascent.continued(mission, paths);
            self.earlier = Some(std::mem::replace(&mut self.ascent, Box::new(finer)));
        }
        self.ascent.release();
        let (observer, start) = (problem.observer, self.start);
        let observe = |iteration: Iteration| {
            observer.log(format_args!("start {start}: {iteration}"));
            if leads {
                (observer.report)(iteration.throughput);
            }
        };
        self.ascent.run(stage.target, &observe, problem.control);
        observer.log(format_args!("start {start}: {:?}", self.ascent.status));
        if self.ascent.has_prices {
            self.earlier = None;
        }
        Some(self)
    }

    /// A guessed throughput ranks last, and one from unbalanced prices just before it.
    pub fn score(&self) -> f64 {
        if self.ascent.has_prices || self.earlier.is_some() {
            self.ascent.throughput.max(0.0) * if self.ascent.is_unbalanced { 1e-3 } else { 1.0 }
        } else {
            0.0
        }
    }

    /// Whether it does much the same as a better one.
    fn follows(&self, better: &Self) -> bool {
        let (share, distance) = SETTINGS.multistart.same_paths;
        self.score() >= better.score() * (1.0 - share)
            && self.ascent.paths.mean_distance(&better.ascent.paths) <= distance
    }

    pub fn ties_with(&self, score: f64) -> bool {
        (self.score() - score).abs() <= SETTINGS.multistart.same * score
    }
}

/// The best few that differ, and trail the first by no more than the share `lag`.
pub fn survivors(candidates: Vec<Option<Candidate>>, most: usize, lag: f64) -> Vec<Candidate> {
    let mut candidates: Vec<Candidate> = candidates.into_iter().flatten().collect();
    candidates.sort_by(|a, b| b.score().total_cmp(&a.score()));
    candidates.dedup_by(|worse, better| worse.ties_with(better.score()));
    if candidates
        .first()
        .is_some_and(|first| !first.ascent.mission().is_the_papers())
    {
        for index in (1..candidates.len()).rev() {
            if candidates[..index]
                .iter()
                .any(|better| candidates[index].follows(better))
            {
                candidates.remove(index);
            }
        }
    }
    let least = candidates.first().map_or(0.0, Candidate::score) * (1.0 - lag);
    let close = candidates.partition_point(|candidate| candidate.score() >= least);
    candidates.truncate(close.min(most).max(1));
    candidates
}
