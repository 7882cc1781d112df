//! The order of work: from a coarse grid and soft choices to the real grid and sharp ones.

use super::climb::Effort;
use super::tune;
use crate::mission::Mission;
use crate::simd::LANES;

/// Softnesses for two devices. Any softer, and sharing each slot beats flying between formations,
/// so that all starts end alike.
const EXPLORING: f64 = 0.06;
const REFINING: f64 = 0.04;
const SHARPENING: [f64; 3] = [0.008, 0.0016, 0.0003];

/// The coarsest grid lets a UAV move this many altitudes in a slot, so that its timing can still
/// shift, but has between so many slots for each device that it visits.
const COARSEST_STEP: f64 = 2.0;
const SLOTS_PER_VISIT: (f64, f64) = (3.0, 24.0);
const FEWEST_SLOTS: usize = 24;
/// Once a slot's step is this short and there are this many slots, finer grids change little.
const SMOOTH: (f64, usize) = (0.1, 200);

#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub slots: usize,
    pub effort: Effort,
    /// How many starts go on after it, and how far they may trail the best, as a share.
    pub survivors: usize,
    pub lag: f64,
}

/// How much searching a mission's size affords.
pub struct Budget {
    pub starts: usize,
    /// After a first look, exploring, refining, each finer grid, and the first sharpening.
    survivors: [usize; 5],
    /// The share of the usual limits on steps.
    steps: f64,
}

impl Budget {
    pub fn of(mission: &Mission) -> Self {
        let devices = mission.device_count() as f64;
        let links = devices * (grids(mission)[0] * mission.uav_count()) as f64;
        let (starts, survivors, steps) = match links * (devices + 30.0) {
            ..5e4 => (usize::MAX, [tune("keep0", 8.0) as usize, tune("keep1", 6.0) as usize, tune("keep2", 4.0) as usize, tune("keep3", 2.0) as usize, 1], 1.0),
            ..2e7 => (usize::MAX, [4, 2, 2, 1, 1], 1.0),
            ..2e8 => (4, [2, 1, 1, 1, 1], 0.5),
            _ => (1, [1; 5], 0.25),
        };
        Self { starts, survivors, steps }
    }

    fn effort(&self, mission: &Mission, softness: f64, most_steps: usize) -> Effort {
        // With many devices, many modes are nearly as good as the best.
        let devices = mission.device_count() as f64;
        let crowd = (devices / 2.0).max(1.0).sqrt();
        Effort {
            softness: softness / crowd,
            fairness: softness * (0.015 * devices).min(0.5),
            tolerance: (tune("tol", 0.001) * softness).max(tune("tolmin", 1e-5) * crowd),
            most_steps: (most_steps as f64 * self.steps).ceil() as usize,
        }
    }
}

/// For paths that are given.
pub fn on_fixed_paths(mission: &Mission) -> Vec<Effort> {
    let budget = Budget::of(mission);
    let softnesses = [REFINING].into_iter().chain(SHARPENING);
    softnesses.map(|softness| budget.effort(mission, softness, 40)).collect()
}

fn is_smooth(mission: &Mission, slots: usize) -> bool {
    let reach = mission.step * mission.slots as f64;
    slots >= SMOOTH.1 && reach <= SMOOTH.0 * slots as f64
}

/// The grids to work on, coarsest first. The last is the mission's own.
fn grids(mission: &Mission) -> Vec<usize> {
    let visits = mission.device_count() as f64 / mission.uav_count() as f64;
    let wanted = mission.step * mission.slots as f64 / COARSEST_STEP;
    let coarsest = wanted.clamp(SLOTS_PER_VISIT.0 * visits, SLOTS_PER_VISIT.1 * visits);
    let mut slots = (coarsest as usize).max(tune("coarse", FEWEST_SLOTS as f64) as usize).next_multiple_of(LANES);
    let mut grids = Vec::new();
    while 3 * slots < 2 * mission.slots {
        grids.push(slots);
        slots *= if is_smooth(mission, slots) { 8 } else { tune("ratio", 3.0) as usize };
    }
    grids.push(mission.slots);
    grids
}

pub fn for_search(mission: &Mission) -> Vec<Stage> {
    let (grids, budget) = (grids(mission), Budget::of(mission));
    let stage = |slots, softness, most_steps, survivors, lag| Stage {
        slots,
        effort: budget.effort(mission, softness, most_steps),
        survivors,
        lag,
    };
    let [looked_at, explored, refined, regridded, sharpened] = budget.survivors;
    let mut stages = vec![
        stage(grids[0], tune("mu1", EXPLORING), tune("s0", 5.0) as usize, looked_at, tune("lag0", 0.25)),
        stage(grids[0], tune("mu1", EXPLORING), tune("s1", 20.0) as usize, explored, 0.05),
        stage(grids[0], tune("mu2", REFINING), 30, refined, 0.02),
    ];
    let smooth = grids.iter().position(|&slots| is_smooth(mission, slots));
    let (rough, fine) = grids.split_at(smooth.map_or(grids.len(), |index| index + 1));
    stages.extend(rough[1..].iter().map(|&slots| stage(slots, tune("mu2", REFINING), 30, regridded, 0.008)));
    let slots = rough[rough.len() - 1];
    stages.push(stage(slots, SHARPENING[0], 40, tune("keep4", sharpened as f64) as usize, 0.002));
    stages.push(stage(slots, SHARPENING[1], 40, 1, 0.0));
    stages.extend(fine.iter().map(|&slots| stage(slots, SHARPENING[1], 40, 1, 0.0)));
    stages.push(stage(mission.slots, SHARPENING[2], 60, 1, 0.0));
    stages
}

/// For paths that are already good.
pub fn for_polish(mission: &Mission) -> Vec<Stage> {
    let stage = |effort| Stage { slots: mission.slots, effort, survivors: 1, lag: 0.0 };
    on_fixed_paths(mission).into_iter().map(stage).collect()
}
