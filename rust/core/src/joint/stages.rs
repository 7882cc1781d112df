//! The order of work: from a coarse grid and soft choices to the real grid and sharp ones.

use super::climb::Effort;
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
const SMOOTH: (f64, usize) = (0.5, 72);
/// From this many slots on, a grid ranks the starts well enough to keep only the best.
const RIVALRY_SLOTS: usize = 150;

#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub slots: usize,
    pub effort: Effort,
    /// How many starts go on after it, and how far they may trail the best, as a share.
    pub survivors: usize,
    pub lag: f64,
    /// Whether a start made for long missions may join here.
    pub admits_latecomer: bool,
    /// Whether a start with no rival left can do without it.
    pub only_ranks: bool,
}

/// How much searching a mission's size affords.
pub struct Budget {
    pub starts: usize,
    /// Whether starts are screened, in place of a first look at each.
    pub screens: bool,
    /// After a first look, exploring, refining, and each finer grid.
    survivors: [usize; 4],
    /// The share of the usual limits on steps.
    steps: f64,
    /// Sharper choices than this gain too little for what their prices take to find.
    least_softness: f64,
    devices: f64,
}

impl Budget {
    pub fn of(mission: &Mission) -> Self {
        let devices = mission.device_count() as f64;
        let links = devices * (grids(mission)[0] * mission.uav_count()) as f64;
        let (starts, survivors, steps, least_softness) = match links * (devices + 30.0) {
            ..5e4 => (usize::MAX, [8, 6, 4, 2], 1.0, 0.0),
            ..2e7 => (usize::MAX, [4, 2, 2, 1], 1.0, 0.0001),
            ..2e8 => (3, [2, 1, 1, 1], 0.5, 0.002),
            _ => (1, [1; 4], 0.125, 0.004),
        };
        Self {
            starts,
            screens: mission.device_count() <= 2,
            survivors,
            steps,
            least_softness,
            devices,
        }
    }

    fn effort(&self, softness: f64, most_steps: usize) -> Effort {
        // With many devices, many modes are nearly as good as the best.
        let crowd = (self.devices / 2.0).max(1.0).sqrt();
        let is_floored = softness <= SHARPENING[0] && softness / crowd < self.least_softness;
        let most_steps = if is_floored { 8 } else { most_steps };
        let is_rough = self.screens && softness >= REFINING;
        Effort {
            softness: (softness / crowd).max(self.least_softness),
            fairness: (softness * (0.015 * self.devices).min(0.5)).max(self.least_softness / 4.0),
            tilts: self.screens && softness == SHARPENING[0],
            tolerance: (if is_rough { 0.003 } else { 0.001 } * softness).max(1e-5 * crowd),
            most_steps: (most_steps as f64 * self.steps).ceil() as usize,
        }
    }

    fn stage(
        &self,
        slots: usize,
        (softness, most_steps): (f64, usize),
        (survivors, lag): (usize, f64),
    ) -> Stage {
        Stage {
            slots,
            effort: self.effort(softness, most_steps),
            survivors,
            lag,
            admits_latecomer: false,
            only_ranks: false,
        }
    }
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
    let mut slots = (coarsest as usize)
        .max(FEWEST_SLOTS)
        .next_multiple_of(LANES);
    let mut grids = Vec::new();
    while 3 * slots < 2 * mission.slots {
        grids.push(slots);
        slots *= if is_smooth(mission, slots) { 8 } else { 3 };
    }
    grids.push(mission.slots);
    grids
}

const ALONE: (usize, f64) = (1, 0.0);

pub fn for_search(mission: &Mission) -> Vec<Stage> {
    let (grids, budget) = (grids(mission), Budget::of(mission));
    let [looked_at, explored, refined, regridded] = budget.survivors;
    let mut stages = Vec::new();
    if budget.screens {
        stages.push(budget.stage(grids[0], (EXPLORING, 60), (explored, 0.03)));
    } else {
        stages.push(budget.stage(grids[0], (EXPLORING, 5), (looked_at, 0.25)));
        stages.push(budget.stage(grids[0], (EXPLORING, 20), (explored, 0.05)));
    }
    let smooth = grids.iter().position(|&slots| is_smooth(mission, slots));
    let (rough, fine) = grids.split_at(smooth.map_or(grids.len(), |index| index + 1));
    let (slots, is_long) = (
        rough[rough.len() - 1],
        mission.with_slots(grids[0]).step > 1.0,
    );
    let is_pair = (mission.uav_count(), mission.device_count()) == (2, 2);
    for &grid in rough {
        let cut = if grid == grids[0] {
            (refined, if budget.screens { 0.012 } else { 0.02 })
        } else {
            (if grid < RIVALRY_SLOTS { regridded } else { 1 }, 0.008)
        };
        stages.push(Stage {
            admits_latecomer: is_pair && is_long && grid == slots,
            only_ranks: budget.screens && (grid == grids[0] || grid == slots),
            ..budget.stage(grid, (REFINING, 30), cut)
        });
    }
    stages.push(budget.stage(slots, (SHARPENING[0], 40), ALONE));
    stages.extend(
        [slots]
            .iter()
            .chain(fine)
            .map(|&grid| budget.stage(grid, (SHARPENING[1], 40), ALONE)),
    );
    stages.push(budget.stage(mission.slots, (SHARPENING[2], 60), ALONE));
    without_repeats(stages)
}

/// For paths that are given, or already good.
pub fn for_polish(mission: &Mission) -> Vec<Stage> {
    let budget = Budget::of(mission);
    let softnesses = [REFINING].into_iter().chain(SHARPENING);
    without_repeats(
        softnesses
            .map(|softness| budget.stage(mission.slots, (softness, 40), ALONE))
            .collect(),
    )
}

fn without_repeats(mut stages: Vec<Stage>) -> Vec<Stage> {
    let aim = |stage: &Stage| (stage.slots, stage.effort.fairness);
    stages.dedup_by(|later, earlier| aim(later) == aim(earlier) && earlier.survivors == 1);
    stages
}
