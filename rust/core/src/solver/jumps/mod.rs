//! Moves that no small step makes. Newton's method cannot take a path to the other side of a zone or
//! out of a shadow, and a sharp corner holds the point that rests on it, and with it the timing.
//!
//! Relocations and retimings are the best of their kind at the present prices, by dynamic
//! programming. A move is kept only if it climbs above the paths that it came from.

mod exchange;
mod lattice;
mod relocation;
mod retiming;

use super::Problem;
use super::ascent::{Ascent, Target};
use super::continuation::Budget;
use crate::flight::Paths;
use crate::mission::Mission;
use crate::settings::SETTINGS;
use crate::starts;
use relocation::Relocation;

/// How many moves of each kind a start may try at the end of a stage.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Jumps {
    pub relocations: usize,
    pub exchanges: usize,
    pub retimings: usize,
}

/// Returns the share that the retimings gained.
pub fn improve(problem: &Problem, ascent: &mut Ascent, jumps: Jumps, target: Target) -> f64 {
    let uavs = problem.mission.uav_count();
    if jumps.relocations > 0
        && let Some(relocation) = Relocation::new(ascent)
    {
        let propose = |ascent: &Ascent, choice: usize| {
            relocation.propose(ascent, choice % uavs, choice / uavs)
        };
        try_in_turn(
            problem,
            ascent,
            (jumps.relocations, 2 * uavs),
            target,
            propose,
        );
    }
    try_in_turn(
        problem,
        ascent,
        (jumps.exchanges, jumps.exchanges),
        target,
        exchange::propose,
    );
    // Each UAV by itself, and then all together.
    let (choices, before) = (uavs + usize::from(uavs > 1), ascent.throughput);
    try_in_turn(
        problem,
        ascent,
        (jumps.retimings, choices),
        target,
        retiming::propose,
    );
    ascent.throughput / before - 1.0
}

/// Goes round the choices until none of them gains, or the tries are used up.
fn try_in_turn(
    problem: &Problem,
    ascent: &mut Ascent,
    (tries, choices): (usize, usize),
    target: Target,
    propose: impl Fn(&Ascent, usize) -> Option<Paths>,
) {
    let (mut fruitless, hopeless) = (0, hopeless_loss(problem.mission));
    for choice in (0..choices).cycle().take(tries) {
        if fruitless == choices || !ascent.has_prices || problem.control.should_halt() {
            break;
        }
        fruitless += 1;
        let Some(other) =
            propose(ascent, choice).and_then(|paths| climb(problem, ascent, paths, target))
        else {
            continue;
        };
        let gain = other.throughput / ascent.throughput - 1.0;
        (problem.observer).log(format_args!("jump {choice} of {choices}: gains {gain:.1e}"));
        if gain > SETTINGS.jumps.least_gain {
            (*ascent, fruitless) = (other, 0);
        } else if gain < -hopeless {
            break;
        }
    }
}

/// The share that a move must lose for the other tries of its kind to be given up.
fn hopeless_loss(mission: &Mission) -> f64 {
    let (loss, dear_work) = SETTINGS.jumps.hopeless;
    if Budget::of(mission).work >= dear_work {
        loss
    } else if mission.is_very_large() {
        SETTINGS.jumps.ruinous
    } else {
        f64::INFINITY
    }
}

fn climb(problem: &Problem, from: &Ascent, paths: Paths, target: Target) -> Option<Ascent> {
    let mission = problem.mission.with_slots(paths.slots());
    let paths = starts::flyable(&mission, paths)?;
    let mut ascent = from.continued(mission, paths);
    ascent.generate_columns(problem.control)?;
    ascent.release();
    for (steps, lag) in SETTINGS.jumps.looks {
        if ascent.throughput < from.throughput * (1.0 - lag) {
            break;
        }
        let target = Target {
            most_steps: steps,
            most_gainful_steps: steps,
            tilts: false,
            ..target
        };
        ascent.run(target, &|_| (), problem.control)?;
        if ascent.status != super::Status::IterationLimit {
            break;
        }
    }
    (ascent.has_prices && !ascent.is_unbalanced).then_some(ascent)
}
