//! Starts climb side by side, stage after stage, and those that fall behind drop out.

use super::climb::Climb;
use super::stages::Stage;
use super::{Problem, Solution, tune};
use crate::flight::{self, Paths};
use crate::parallel;

/// Climbs whose throughputs differ by less than this share are taken for the same, or mirror images.
const SAME: f64 = 3e-5;

struct Runner {
    climb: Climb,
    /// Where it stood on the grid before, until it has settled on this one.
    earlier: Option<Climb>,
    origin: usize,
}

/// The best that any of the starts climbs to. `None` if none can be flown.
pub fn run(problem: &Problem, starts: Vec<Paths>, stages: &[Stage]) -> Option<Solution> {
    let (first, control) = (stages[0], problem.control);
    let entered = parallel::map(starts.into_iter().enumerate(), control, |(origin, start)| {
        if origin > 0 && control.should_halt() {
            return None;
        }
        let mission = problem.mission.with_slots(first.slots);
        let paths = flight::interior(&mission, start)?;
        let mut climb = Climb::new(mission, problem.scheme, paths, first.effort);
        climb.release();
        Runner { climb, earlier: None, origin }.run(problem, first, origin == 0)
    });
    let mut runners = survivors(entered, first);
    for &stage in &stages[1..] {
        if control.should_halt() {
            break;
        }
        let ranked = runners.into_iter().enumerate();
        let advanced = parallel::map(ranked, control, |(rank, runner)| runner.run(problem, stage, rank == 0));
        runners = survivors(advanced, stage);
    }
    let Runner { climb, earlier, .. } = runners.into_iter().next()?;
    problem.conclude(earlier.unwrap_or(climb))
}

impl Runner {
    /// Only the leader reports, so that the history does not depend on the threads.
    fn run(mut self, problem: &Problem, stage: Stage, leads: bool) -> Option<Self> {
        if problem.control.should_halt() {
            return Some(self);
        }
        let started = (std::time::Instant::now(), super::counts());
        if stage.slots != self.climb.mission().slots {
            let mission = problem.mission.with_slots(stage.slots);
            let paths = flight::interior(&mission, self.climb.paths.resampled(stage.slots))?;
            self.climb.hold();
            let mut finer = self.climb.continued(mission, paths);
            finer.release();
            self.earlier = Some(std::mem::replace(&mut self.climb, finer));
        }
        let report = if leads { problem.report } else { &|_| () };
        self.climb.run(stage.effort, report, problem.control);
        if self.climb.has_settled {
            self.earlier = None;
        }
        if tune("trace", 0.0) > 0.0 {
            let now = super::counts();
            eprintln!("N {} mu {:.4} start {} R {:.5} conv {} us {} ev/he/der/fac/off/try {:?}", stage.slots, stage.effort.softness, self.origin, self.climb.throughput / 2f64.ln(), self.climb.has_converged, started.0.elapsed().as_micros(), (0..6).map(|i| now[i] - started.1[i]).collect::<Vec<_>>());
        }
        Some(self)
    }

    /// A guessed throughput ranks last.
    fn score(&self) -> f64 {
        let is_known = self.climb.has_settled || self.earlier.is_some();
        if is_known { self.climb.throughput.max(0.0) } else { 0.0 }
    }
}

fn survivors(runners: Vec<Option<Runner>>, stage: Stage) -> Vec<Runner> {
    let mut runners: Vec<Runner> = runners.into_iter().flatten().collect();
    runners.sort_by(|a, b| b.score().total_cmp(&a.score()));
    runners.dedup_by(|worse, better| worse.score() >= better.score() * (1.0 - SAME * tune("same", 1.0)));
    let least = runners.first().map_or(0.0, Runner::score) * (1.0 - stage.lag);
    let close = runners.partition_point(|runner| runner.score() >= least);
    runners.truncate(close.min(stage.survivors).max(1));
    runners
}
