//! Which starts are worth climbing.
//!
//! The best start climbs first. If it gains little, and no other start has better slots at its
//! prices, then only starts that are nearly as good can overtake it.

use super::climb::Climb;
use super::contest::{Runner, SAME, survivors};
use super::market::Market;
use super::slots::Slots;
use super::stages::Stage;
use super::{Problem, starts};
use crate::flight::{self, Paths};
use crate::mission::Scheme;
use crate::parallel;

/// A rival may begin this far behind the leader's result, as a share of it, and further by this
/// multiple of what the leader gained.
const REACH: f64 = 0.012;
const REACH_PER_GAIN: f64 = 4.0;
/// With more reach than this, further starts are called up.
const DOUBT: f64 = 0.015;
/// How far a start made for a fine grid may trail the leader, as a share.
const LATE_REACH: f64 = 0.004;
const MOST_RIVALS: usize = 11;

/// And further by this multiple of what better slots promise. Under CoMP they promise much that no
/// flight can collect, as beams and pairs want formations far apart.
fn reach_per_promise(scheme: Scheme) -> f64 {
    if scheme == Scheme::Coordination {
        3.0
    } else {
        0.12
    }
}

/// A start that may yet break the separation, since mending that costs more than valuing it.
struct Candidate(Climb);

/// No schedule on the slots' paths has a higher throughput.
fn ceiling(slots: &Slots) -> f64 {
    slots.best_values().sum::<f64>() / slots.mission.slots as f64
}

impl Candidate {
    /// Values the paths at another climb's prices.
    fn new(problem: &Problem, paths: Paths, guide: &Climb) -> Self {
        let mut climb = guide.continued(guide.mission().clone(), paths);
        let Market {
            slots,
            prices,
            softness,
            ..
        } = &mut climb.market;
        slots.appraise(prices);
        if slots.has_choice_of_groups() {
            slots.offer_groups(&climb.paths, prices, *softness, problem.control);
        }
        Self(climb)
    }

    /// Whether its throughput, at prices of its own, is above `least`.
    fn beats(&mut self, problem: &Problem, least: f64) -> bool {
        let Self(climb) = self;
        if ceiling(&climb.market.slots) <= least {
            return false;
        }
        if !climb.has_settled {
            climb.find_prices(problem.control);
        }
        climb.has_settled && climb.throughput > least
    }

    fn mended(self, problem: &Problem) -> Option<Runner> {
        let Self(mut climb) = self;
        climb.move_to(flight::interior(climb.mission(), climb.paths.clone())?);
        Some(Runner::settled(climb, problem))
    }
}

/// Those of the starts that could win, after the first stage.
pub fn first_stage(problem: &Problem, starts: Vec<Paths>, stage: Stage) -> Vec<Option<Runner>> {
    let control = problem.control;
    let Some((leader, mut others)) = best_start(problem, starts, stage) else {
        return Vec::new();
    };
    let began_at = leader.score();
    let Some(leader) = leader.run(problem, stage, true) else {
        return Vec::new();
    };
    if control.should_halt() {
        return vec![Some(leader)];
    }
    let gain = (1.0 - began_at / leader.score()).max(0.0);
    let promise = others
        .iter_mut()
        .map(|other| promise(&leader.climb, &mut other.0.market.slots));
    let promise = promise.fold(0.0, f64::max);
    let reach = REACH + REACH_PER_GAIN * gain + reach_per_promise(problem.scheme) * promise;
    let least = leader.score() * (1.0 - reach);
    if reach > DOUBT {
        let reserves = starts::reserves(leader.climb.mission(), problem.scheme).into_iter();
        others.extend(reserves.map(|paths| Candidate::new(problem, paths, &leader.climb)));
    }
    others.retain_mut(|other| other.beats(problem, least));
    let mended = |other: Candidate| other.mended(problem).filter(|rival| rival.score() >= least);
    let rivals = survivors(others.into_iter().map(mended).collect(), MOST_RIVALS, 1.0);
    let rivals = rivals
        .into_iter()
        .filter(|rival| !rival.ties_with(began_at));
    let mut runners = parallel::map(rivals, control, |rival| rival.run(problem, stage, false));
    runners.insert(0, Some(leader));
    runners
}

/// A start made for this stage's own grid, if it is as good as what the coarse grids led to. They
/// hide the cost of flying between formations, and round the time spent in each.
pub fn latecomer(problem: &Problem, stage: Stage, leader: &Runner) -> Option<Runner> {
    let (mission, market) = (
        problem.mission.with_slots(stage.slots),
        &leader.climb.market,
    );
    let least = leader.score() * (1.0 - LATE_REACH);
    let appraised = starts::unhurried(&mission).into_iter().map(|paths| {
        let mut slots = Slots::new(mission.clone(), problem.scheme, &paths);
        slots.appraise(&market.prices);
        (ceiling(&slots), paths)
    });
    let (highest, paths) = appraised.max_by(|a, b| a.0.total_cmp(&b.0))?;
    if highest < least {
        return None;
    }
    let paths = flight::interior(&mission, paths)?;
    let runner = Runner::settled(leader.climb.continued(mission, paths), problem);
    (runner.score() >= least).then_some(runner)
}

/// The start with the highest throughput, and the others.
fn best_start(
    problem: &Problem,
    starts: Vec<Paths>,
    stage: Stage,
) -> Option<(Runner, Vec<Candidate>)> {
    let mut starts = starts.into_iter();
    let mut best = starts.find_map(|paths| Runner::enter(problem, paths, stage))?;
    let mut others = Vec::new();
    for paths in starts.take_while(|_| !problem.control.should_halt()) {
        let mut other = Candidate::new(problem, paths, &best.climb);
        let to_beat = best.score() * (1.0 + SAME);
        if other.beats(problem, to_beat) {
            let Some(mut runner) = other.mended(problem) else {
                continue;
            };
            if runner.score() > to_beat {
                std::mem::swap(&mut runner, &mut best);
            }
            other = Candidate(runner.climb);
        }
        others.push(other);
    }
    Some((best, others))
}

/// What the leader would gain, as a share, if it could have each of these slots that beats its own.
fn promise(leader: &Climb, slots: &mut Slots) -> f64 {
    slots.appraise(&leader.market.prices);
    let own = leader.market.slots.best_values();
    let excess = slots
        .best_values()
        .zip(own)
        .map(|(other, own)| (other - own).max(0.0));
    excess.sum::<f64>() / (leader.throughput * slots.mission.slots as f64)
}
