//! Starts climb side by side, stage after stage, and those that fall behind drop out.

use super::climb::Climb;
use super::stages::{Budget, Stage};
use super::{Problem, Solution, screen};
use crate::flight::{self, Paths};
use crate::mission::Scheme;
use crate::parallel;

/// Climbs whose throughputs differ by less than this share are taken for the same, or mirror images.
pub const SAME: f64 = 1e-4;

pub struct Runner {
    pub climb: Climb,
    /// Where it stood on the grid before, until it has settled on this one.
    earlier: Option<Climb>,
}

/// The best that any of the starts climbs to. `None` if none can be flown.
pub fn run(problem: &Problem, starts: Vec<Paths>, stages: &[Stage]) -> Option<Solution> {
    let (first, control) = (stages[0], problem.control);
    let entered = if Budget::of(problem.mission).screens {
        screen::first_stage(problem, starts, first)
    } else {
        parallel::map(starts.into_iter().enumerate(), control, |(index, start)| {
            if index > 0 && control.should_halt() {
                return None;
            }
            let runner = Runner::enter(problem, start, first)?;
            if index == 0 && runner.climb.has_settled {
                (problem.report)(runner.score());
            }
            runner.run(problem, first, index == 0)
        })
    };
    let mut runners = survivors(entered, first.survivors, first.lag);
    for &stage in &stages[1..] {
        if control.should_halt() {
            break;
        }
        if stage.admits_latecomer && problem.scheme != Scheme::Coordination {
            let late = screen::latecomer(problem, stage, runners.first()?);
            runners.extend(late);
        }
        if stage.only_ranks && runners.len() == 1 {
            continue;
        }
        let ranked = runners.into_iter().enumerate();
        let advanced = parallel::map(ranked, control, |(rank, runner)| {
            runner.run(problem, stage, rank == 0)
        });
        runners = survivors(advanced, stage.survivors, stage.lag);
    }
    let Runner { climb, earlier } = runners.into_iter().next()?;
    problem.conclude(earlier.unwrap_or(climb))
}

impl Runner {
    /// Finds the prices on a start, unless it cannot be flown.
    pub fn enter(problem: &Problem, start: Paths, stage: Stage) -> Option<Self> {
        let mission = problem.mission.with_slots(stage.slots);
        let paths = flight::interior(&mission, start)?;
        let climb = Climb::new(mission, problem.scheme, paths, stage.effort);
        Some(Self::settled(climb, problem))
    }

    pub fn settled(mut climb: Climb, problem: &Problem) -> Self {
        climb.offer(problem.control);
        Self {
            climb,
            earlier: None,
        }
    }

    /// Only the leader reports, so that the history does not depend on the threads.
    pub fn run(mut self, problem: &Problem, stage: Stage, leads: bool) -> Option<Self> {
        if problem.control.should_halt() {
            return Some(self);
        }
        if stage.slots != self.climb.mission().slots {
            let mission = problem.mission.with_slots(stage.slots);
            let paths = flight::interior(&mission, self.climb.paths.resampled(stage.slots))?;
            self.climb.hold();
            let finer = self.climb.continued(mission, paths);
            self.earlier = Some(std::mem::replace(&mut self.climb, finer));
        }
        self.climb.release();
        let report = if leads { problem.report } else { &|_| () };
        self.climb.run(stage.effort, report, problem.control);
        if self.climb.has_settled {
            self.earlier = None;
        }
        Some(self)
    }

    /// A guessed throughput ranks last.
    pub fn score(&self) -> f64 {
        let is_known = self.climb.has_settled || self.earlier.is_some();
        if is_known {
            self.climb.throughput.max(0.0)
        } else {
            0.0
        }
    }

    pub fn ties_with(&self, score: f64) -> bool {
        (self.score() - score).abs() <= SAME * score
    }
}

/// The best few that differ, and trail the first by no more than the share `lag`.
pub fn survivors(runners: Vec<Option<Runner>>, most: usize, lag: f64) -> Vec<Runner> {
    let mut runners: Vec<Runner> = runners.into_iter().flatten().collect();
    runners.sort_by(|a, b| b.score().total_cmp(&a.score()));
    runners.dedup_by(|worse, better| worse.ties_with(better.score()));
    let least = runners.first().map_or(0.0, Runner::score) * (1.0 - lag);
    let close = runners.partition_point(|runner| runner.score() >= least);
    runners.truncate(close.min(most).max(1));
    runners
}
