//! The order of work: from a coarse grid and soft choices to the real grid and sharp ones.

use super::climb::Effort;
use super::tune;
use crate::mission::Mission;
use crate::simd::LANES;

#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub slots: usize,
    pub effort: Effort,
    /// How many starts go on after it, and how far they may trail the best, as a share.
    pub survivors: usize,
    pub lag: f64,
}

fn effort(mission: &Mission, softness: f64, most_steps: usize) -> Effort {
    let crowd = (mission.device_count() as f64 / 2.0).max(1.0).powf(tune("crowd", 0.5));
    Effort {
        softness: softness / crowd,
        tolerance: (tune("tol", 0.001) * softness).max(tune("tolmin", 1e-5)),
        most_steps: (most_steps as f64 * tune("steps", 1.0)) as usize,
    }
}

const SOFT: [f64; 3] = [0.4, 0.12, 0.04];
const SHARP: [f64; 3] = [0.008, 0.0016, 0.0003];

/// For paths that are given.
pub fn on_fixed_paths(mission: &Mission) -> impl Iterator<Item = Effort> {
    SOFT.into_iter().chain(SHARP).map(|softness| effort(mission, softness, 30))
}

/// The grids to work on, coarsest first. The last is the mission's own.
fn grids(mission: &Mission) -> Vec<usize> {
    let visits = mission.device_count() as f64 / mission.uav_count() as f64;
    let smooth = mission.step * mission.slots as f64 / tune("cstep", 2.0);
    let per_device = smooth.clamp(tune("perdev", 3.0) * visits, tune("perdevmax", 24.0) * visits) as usize;
    let coarsest = per_device.max(tune("coarse", 24.0) as usize).next_multiple_of(LANES);
    let mut grids = vec![];
    let mut slots = coarsest;
    while 3 * slots < 2 * mission.slots {
        grids.push(slots);
        slots *= tune("ratio", 3.0) as usize;
    }
    grids.push(mission.slots);
    grids
}

pub fn for_search(mission: &Mission) -> Vec<Stage> {
    let grids = grids(mission);
    let stage = |slots, softness, most_steps, (survivors, lag): (f64, f64)| Stage {
        slots,
        effort: effort(mission, softness, most_steps),
        survivors: survivors as usize,
        lag: lag * tune("lag", 1.0),
    };
    let mut stages = vec![];
    if tune("s0", 5.0) > 0.0 { stages.push(stage(grids[0], tune("mu1", 0.06), tune("s0", 5.0) as usize, (tune("keep0", 8.0), tune("lag0", 0.25)))); }
    stages.push(stage(grids[0], tune("mu1", 0.06), tune("s1", 20.0) as usize, (tune("keep1", 6.0), 0.05)));
    stages.push(stage(grids[0], tune("mu2", 0.04), 30, (tune("keep2", 4.0), 0.02)));
    for &slots in &grids[1..] {
        stages.push(stage(slots, tune("mu2", 0.04), 30, (tune("keep3", 2.0), 0.008)));
    }
    stages.push(stage(mission.slots, SHARP[0], 40, (tune("keep4", 1.0), 0.002)));
    stages.push(stage(mission.slots, SHARP[1], 40, (1.0, 0.0)));
    stages.push(stage(mission.slots, SHARP[2], 40, (1.0, 0.0)));
    stages
}
