//! Which starts are worth climbing, for at most two devices.
//!
//! The best start climbs first. If it gains little, and no other start has better slots at its
//! prices, then only starts that are nearly as good can overtake it.

use super::Problem;
use super::ascent::Ascent;
use super::continuation::Stage;
use super::multistart::{Candidate, survivors};
use super::slots::Slots;
use crate::flight::{self, Paths};
use crate::mission::Scheme;
use crate::settings::SETTINGS;
use crate::{parallel, starts};

/// A start that may yet break a limit, since repairing it costs more than valuing it.
struct Unrepaired {
    start: usize,
    ascent: Box<Ascent>,
}

impl Unrepaired {
    /// Values the paths at another ascent's prices.
    fn new(problem: &Problem, (start, paths): (usize, Paths), guide: &Ascent) -> Self {
        let mut ascent = Box::new(guide.continued(guide.mission().clone(), paths));
        let dual = &mut ascent.dual;
        dual.slots.appraise(&dual.prices);
        if dual.slots.has_choice_of_groups() {
            let (prices, smoothing) = (&dual.prices, dual.smoothing);
            (dual.slots).generate_columns(&ascent.paths, prices, smoothing, problem.control);
        }
        Self { start, ascent }
    }

    /// Whether its throughput, at prices of its own, is above `least`.
    fn beats(&mut self, problem: &Problem, least: f64) -> bool {
        let ascent = &mut self.ascent;
        if ascent.dual.slots.ceiling(&ascent.dual.prices) <= least {
            return false;
        }
        if !ascent.has_prices {
            ascent.find_prices(problem.control);
        }
        ascent.has_prices && ascent.throughput > least
    }

    fn repaired(self, problem: &Problem) -> Option<Candidate> {
        let Self { start, mut ascent } = self;
        ascent.move_to(flight::interior(ascent.mission(), ascent.paths.clone())?);
        Some(Candidate::priced(problem, start, *ascent))
    }
}

/// Those of the starts that could win, after the first stage.
pub fn first_stage(problem: &Problem, starts: Vec<Paths>, stage: Stage) -> Vec<Option<Candidate>> {
    let (control, settings, count) = (problem.control, &SETTINGS.multistart, starts.len());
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
    let promise = (others.iter_mut())
        .map(|other| promise(&leader.ascent, &mut other.ascent.dual.slots))
        .fold(0.0, f64::max);
    let per_promise = match problem.scheme {
        Scheme::Coordination => settings.margin_per_promise.0,
        Scheme::Comp(_) => settings.margin_per_promise.1,
    };
    let margin = settings.margin + settings.margin_per_gain * gain + per_promise * promise;
    let least = leader.score() * (1.0 - margin);
    if margin > settings.reserve_margin {
        let reserves = (count..).zip(starts::reserves(leader.ascent.mission(), problem.scheme));
        others.extend(reserves.map(|start| Unrepaired::new(problem, start, &leader.ascent)));
    }
    others.retain_mut(|other| other.beats(problem, least));
    let repaired = |other: Unrepaired| other.repaired(problem).filter(|c| c.score() >= least);
    let rivals = survivors(
        others.into_iter().map(repaired).collect(),
        settings.most_rivals,
        1.0,
    );
    let rivals = (rivals.into_iter()).filter(|rival| !rival.ties_with(began_at));
    let mut candidates = parallel::map(rivals, control, |rival| rival.run(problem, stage, false));
    candidates.insert(0, Some(leader));
    candidates
}

/// A start made for this stage's own grid, if it is as good as what the coarse grids led to. They
/// hide the cost of flying between formations, and round the time spent in each.
pub fn latecomer(problem: &Problem, stage: Stage, leader: &Candidate) -> Option<Candidate> {
    /// Above the number of any other start.
    const NUMBER: usize = 100;
    let mission = problem.mission.with_slots(stage.slots);
    let least = leader.score() * (1.0 - SETTINGS.multistart.late_margin);
    let prices = leader.ascent.dual.prices.regridded(&mission);
    let appraised = starts::unhurried(&mission).into_iter().map(|paths| {
        let mut slots = Slots::new(mission.clone(), problem.scheme, &paths, stage.target.blur);
        slots.appraise(&prices);
        (slots.ceiling(&prices), paths)
    });
    let (highest, paths) = appraised.max_by(|a, b| a.0.total_cmp(&b.0))?;
    if highest < least {
        return None;
    }
    let paths = flight::interior(&mission, paths)?;
    let candidate = Candidate::priced(problem, NUMBER, leader.ascent.continued(mission, paths));
    (candidate.score() >= least).then_some(candidate)
}

/// The start with the highest throughput, and the others.
fn best_start(
    problem: &Problem,
    starts: Vec<Paths>,
    stage: Stage,
) -> Option<(Candidate, Vec<Unrepaired>)> {
    let mut starts = starts.into_iter().enumerate();
    let mut best =
        starts.find_map(|(start, paths)| Candidate::enter(problem, start, paths, stage))?;
    let mut others = Vec::new();
    for start in starts.take_while(|_| !problem.control.should_halt()) {
        let mut other = Unrepaired::new(problem, start, &best.ascent);
        let to_beat = best.score() * (1.0 + SETTINGS.multistart.same);
        if other.beats(problem, to_beat) {
            let Some(mut candidate) = other.repaired(problem) else {
                continue;
            };
            if candidate.score() > to_beat {
                std::mem::swap(&mut candidate, &mut best);
            }
            let Candidate { start, ascent, .. } = candidate;
            other = Unrepaired { start, ascent };
        }
        others.push(other);
    }
    Some((best, others))
}

/// What the leader would gain, as a share, if it could have each of these slots that beats its own.
fn promise(leader: &Ascent, slots: &mut Slots) -> f64 {
    slots.appraise(&leader.dual.prices);
    let own = leader.dual.slots.best_values();
    let excess = (slots.best_values().zip(own)).map(|(other, own)| (other - own).max(0.0));
    excess.sum::<f64>() / (leader.throughput * slots.mission.slots as f64)
}
