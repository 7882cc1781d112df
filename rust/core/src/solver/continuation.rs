//! Continuation: from a coarse grid and much smoothing to the real grid and little.

use super::ascent::Target;
use super::jumps::Jumps;
use crate::mission::Mission;
use crate::physics::channel::Blur;
use crate::settings::SETTINGS;
use crate::simd::LANES;
use crate::starts::{is_field, is_pair};

#[derive(Clone, Copy, Debug)]
pub struct Stage {
    pub slots: usize,
    pub target: Target,
    /// How many starts go on after it, and how far they may trail the best, as a share.
    pub survivors: usize,
    pub lag: f64,
    /// Whether a start made for long missions may join here.
    pub admits_latecomer: bool,
    /// Whether a start with no rival left can do without it.
    pub only_ranks: bool,
    /// What the best start tries at its end.
    pub jumps: Jumps,
}

impl Stage {
    /// Whether the prices are still smooth enough to follow a correction of the gains cheaply.
    pub fn calibrates(&self) -> bool {
        self.target.smoothing > SETTINGS.calibration.least_smoothing
    }
}

/// How much searching a mission's size affords.
pub struct Budget {
    /// Roughly the operations in a Newton step on the coarsest grid.
    pub work: f64,
    pub starts: usize,
    /// Whether starts are screened, in place of a first look at each.
    pub screens: bool,
    /// After a first look, exploring, refining, and each finer grid.
    survivors: [usize; 4],
    /// The share of the usual limits on steps.
    steps: f64,
    /// Sharper choices than this gain too little for what their prices take to find.
    least_smoothing: f64,
    /// Whether stores make each change of the smoothing cost many steps.
    is_dear: bool,
    /// Whether there are so many devices that the start decides nearly all, and few stages will do.
    is_lean: bool,
    /// The factor on their tolerances.
    haste: f64,
    has_stores: bool,
    is_the_papers: bool,
    devices: f64,
    slots: usize,
}

impl Budget {
    pub fn of(mission: &Mission) -> Self {
        let devices = mission.device_count() as f64;
        let links = devices * (grids(mission)[0] * mission.uav_count()) as f64;
        let work = links * (devices + 30.0);
        let (mut starts, mut survivors, mut steps, mut least_smoothing) = match work {
            ..5e4 => (usize::MAX, [8, 6, 4, 2], 1.0, 0.0),
            ..2e7 => (usize::MAX, [4, 2, 2, 1], 1.0, 0.0001),
            ..2e8 => (3, [2, 1, 1, 1], 0.5, 0.002),
            _ => (1, [1; 4], 0.125, 0.004),
        };
        let is_lean = mission.has_many_devices();
        let (lean, uavs) = (&SETTINGS.lean, mission.uav_count() as f64);
        if is_lean {
            (steps, least_smoothing) = (1.0, lean.least_smoothing[usize::from(work >= 2e8)]);
        }
        if is_field(mission) {
            let effort = links / devices.sqrt() * uavs;
            let annealed = 1 << lean.efforts.iter().filter(|&&most| effort < most).count();
            // The annealing knows no zones, so tours that go round them compete.
            let detours = usize::from(mission.limits.airspace().is_some());
            (starts, survivors) = (annealed + detours, [1; 4]);
        } else if mission.is_the_papers() && devices > 2.0 {
            // Their starts are many, and rank late.
            survivors = [8, 6, 4, 2];
        } else if mission.has_buildings() && mission.is_large() && !mission.is_very_large() {
            // The annealed starts begin well ahead, and must not crowd out the others.
            survivors[0] *= 2;
        }
        let (is_large, is_long) = (
            work >= 5e4,
            mission.slots >= SETTINGS.stores.long_tolerance.0,
        );
        let is_dear = (is_large || is_long) && mission.has_stores();
        if is_dear && is_large {
            survivors[2..].fill(1);
        }
        if is_dear {
            least_smoothing = SETTINGS.stores.least_smoothing.max(least_smoothing);
        }
        Self {
            work,
            is_lean,
            haste: (devices * uavs / lean.tolerance_growth.1)
                .max(1.0)
                .powf(lean.tolerance_growth.0)
                * (uavs / lean.large_fleet.0)
                    .max(1.0)
                    .powf(lean.large_fleet.1)
                * (mission.slots as f64 / lean.cheap_slots).min(1.0).powi(2),
            is_dear,
            is_the_papers: mission.is_the_papers(),
            has_stores: mission.has_stores(),
            starts,
            screens: mission.device_count() <= 2,
            survivors,
            steps,
            least_smoothing,
            devices,
            slots: mission.slots,
        }
    }

    fn target(&self, slots: usize, smoothing: f64, most_steps: usize) -> Target {
        // With many devices, many modes are nearly as good as the best.
        let many = (self.devices / 2.0).max(1.0).sqrt();
        let is_floored = smoothing <= SETTINGS.continuation.sharpening[0]
            && (smoothing / many < self.least_smoothing || self.is_lean);
        let most_steps = match most_steps {
            11.. if self.is_lean => SETTINGS.lean.most_steps,
            _ if is_floored && !self.is_lean => 8,
            _ => most_steps,
        };
        let per_smoothing = (0.015 * self.devices).min(0.5);
        let price_barrier = if is_floored && self.is_dear {
            // It then reaches its floor with the smoothing, which saves a stage.
            self.least_smoothing * per_smoothing.min(0.25)
        } else if is_floored && self.is_lean {
            self.least_smoothing * SETTINGS.lean.price_barrier
        } else {
            (smoothing
                * per_smoothing
                * if self.is_lean {
                    SETTINGS.lean.price_barrier
                } else {
                    1.0
                })
            .max(self.least_smoothing / 4.0)
        };
        let is_rough = self.screens && smoothing > SETTINGS.continuation.sharpening[0];
        let least_tolerance = match SETTINGS.stores.long_tolerance {
            (fewest_slots, tolerance) if self.has_stores && slots >= fewest_slots => tolerance,
            _ => SETTINGS.continuation.least_tolerance,
        };
        let lean_tolerance = if self.is_lean {
            self.haste * SETTINGS.lean.tolerances[usize::from(slots == self.slots)]
        } else {
            0.0
        };
        // Short stages are only a look, or a last touch.
        let has_overtime = !self.is_the_papers && self.steps == 1.0 && most_steps > 10;
        let most_steps = (most_steps as f64 * self.steps).ceil() as usize;
        Target {
            smoothing: if is_floored {
                self.least_smoothing
            } else {
                (smoothing / many).max(if self.is_lean && slots < self.slots {
                    SETTINGS.lean.coarse_smoothing
                } else {
                    self.least_smoothing
                })
            },
            price_barrier,
            blur: match SETTINGS.continuation.sharpening[0] {
                medium if smoothing > medium => Blur::Wide,
                medium if smoothing == medium => Blur::Medium,
                _ => Blur::Narrow,
            },
            tilts: self.screens && smoothing == SETTINGS.continuation.sharpening[0],
            tolerance: (if is_rough { 0.003 } else { 0.001 } * smoothing)
                .max(least_tolerance * many)
                .max(lean_tolerance),
            time_share: match self.is_lean && slots < self.slots {
                true => SETTINGS.lean.coarse_time_share,
                false => f64::INFINITY,
            },
            most_steps,
            most_gainful_steps: most_steps
                * if has_overtime {
                    SETTINGS.ascent.most_overtime
                } else {
                    1
                },
        }
    }

    /// Where many devices are nearly alike, even the last smoothing costs some ten-thousandths.
    fn last_touch(&self) -> Option<Stage> {
        let ((factor, most_work), sharpest) = (
            SETTINGS.lean.last_touch,
            SETTINGS.continuation.sharpening[2],
        );
        let mut stage = self.stage(self.slots, (sharpest, 60), ALONE);
        stage.target.smoothing *= factor;
        stage.target.price_barrier *= factor;
        stage.target.tolerance *= factor;
        (self.is_lean && !self.is_dear && self.work < most_work).then_some(stage)
    }

    fn stage(
        &self,
        slots: usize,
        (smoothing, most_steps): (f64, usize),
        (survivors, lag): (usize, f64),
    ) -> Stage {
        Stage {
            slots,
            target: self.target(slots, smoothing, most_steps),
            survivors,
            lag,
            admits_latecomer: false,
            only_ranks: false,

            jumps: Jumps::default(),
        }
    }
}

fn is_fine_enough(mission: &Mission, slots: usize) -> bool {
    let (step, fewest) = SETTINGS.continuation.fine_enough;
    slots >= fewest && mission.range() <= step * slots as f64
}

/// The grids to work on, coarsest first. The last is the mission's own.
fn grids(mission: &Mission) -> Vec<usize> {
    let visits = mission.device_count() as f64 / mission.uav_count() as f64;
    let wanted = mission.range() / SETTINGS.continuation.coarsest_step;
    let (least, most) = SETTINGS.continuation.slots_per_visit;
    let coarsest = wanted.clamp(least * visits, most * visits);
    let mut slots = (coarsest as usize)
        .max(if mission.is_rugged() || !mission.channel.is_free_space() {
            SETTINGS.jumps.fewest_slots
        } else {
            SETTINGS.continuation.fewest_slots
        })
        .next_multiple_of(LANES);
    let mut grids = Vec::new();
    let is_short = mission.limits.batteries().is_some()
        && !mission.limits.has_inertia()
        && mission.slots <= SETTINGS.batteries.own_grid;
    while 3 * slots < 2 * mission.slots
        && !is_short
        && (grids.is_empty() || !mission.has_many_devices() || 2 * slots < mission.slots)
    {
        grids.push(slots);
        slots *= if is_fine_enough(mission, slots) { 8 } else { 3 };
    }
    grids.push(mission.slots);
    grids
}

const ALONE: (usize, f64) = (1, 0.0);

/// From the coarsest grid that has more than `too_few` slots, of which the mission's own must be one.
pub fn for_search(mission: &Mission, too_few: usize) -> Vec<Stage> {
    let (mut grids, budget) = (grids(mission), Budget::of(mission));
    grids.retain(|&slots| slots > too_few);
    let [looked_at, explored, refined, regridded] = budget.survivors;
    let settings = &SETTINGS.continuation;
    let scale = if budget.screens && !mission.is_ideal() {
        settings.real_pair_scale
    } else {
        1.0
    };
    let exploring = scale * settings.exploring;
    let refining = if budget.is_lean {
        exploring
    } else {
        scale * settings.refining
    };
    let (look, lags) = settings.cuts[usize::from(!mission.channel.is_free_space())];
    let mut stages = Vec::new();
    if budget.screens {
        stages.push(budget.stage(grids[0], (exploring, 60), (explored, 0.03)));
    } else {
        let look = if is_field(mission) {
            SETTINGS.lean.look
        } else {
            look
        };
        if budget.starts > 1 {
            stages.push(budget.stage(grids[0], (exploring, look), (looked_at, 0.25)));
        }
        stages.push(budget.stage(grids[0], (exploring, 20), (explored, lags[0])));
    }
    let smooth = grids
        .iter()
        .position(|&slots| is_fine_enough(mission, slots));
    let (rough, fine) = grids.split_at(smooth.map_or(grids.len(), |index| index + 1));
    let (slots, is_long) = (
        rough[rough.len() - 1],
        mission.with_slots(grids[0]).limits.reach(1.0) > 1.0,
    );
    // With no groups to settle, or where stages are dear, the mission's grid and the last smoothing come at once.
    let is_direct = is_field(mission)
        && mission.is_the_papers()
        && (mission.uav_count() == 1 || budget.work >= 2e8);
    for &grid in rough
        .iter()
        .filter(|&&grid| !is_direct || grid < mission.slots)
    {
        let cut = if grid == grids[0] {
            (refined, if budget.screens { 0.012 } else { lags[1] })
        } else {
            (
                if grid < SETTINGS.continuation.ranking_slots {
                    regridded
                } else {
                    1
                },
                0.008,
            )
        };
        stages.push(Stage {
            admits_latecomer: is_pair(mission) && is_long && grid == slots,
            only_ranks: budget.screens && (grid == grids[0] || grid == slots),
            ..budget.stage(grid, (refining, 30), cut)
        });
    }
    // Weaving begins only on the mission's own grid, and needs room to settle.
    let (slots, fine) = if mission.limits.batteries().is_some() && !fine.is_empty() {
        stages.push(budget.stage(mission.slots, (refining, 30), ALONE));
        (mission.slots, &[][..])
    } else {
        (slots, fine)
    };
    stages.push(budget.stage(slots, (SETTINGS.continuation.sharpening[0], 40), ALONE));
    stages.extend(
        [slots]
            .iter()
            .chain(fine)
            .map(|&grid| budget.stage(grid, (SETTINGS.continuation.sharpening[1], 40), ALONE)),
    );
    stages.push(budget.stage(
        mission.slots,
        (SETTINGS.continuation.sharpening[2], 60),
        ALONE,
    ));
    let mut stages = without_repeats(mission, stages);
    if mission.is_rugged() {
        add_jumps(mission, &budget, &mut stages);
    }
    if (mission.slots as f64) < SETTINGS.lean.cheap_slots {
        stages.extend(budget.last_touch());
    }
    stages
}

/// The best start may jump anywhere on the coarsest grid, and is retimed on each that is not large.
fn add_jumps(mission: &Mission, budget: &Budget, stages: &mut [Stage]) {
    let (settings, uavs) = (&SETTINGS.jumps, mission.uav_count());
    let tries = uavs
        * if budget.steps < 1.0
            || (budget.is_lean && (mission.channel.falls_with_distance() || budget.work >= 2e7))
        {
            1
        } else {
            settings.rounds
        };
    let exchanges = match uavs <= settings.most_exchanging {
        true => uavs * (uavs - 1) / 2,
        false => 0,
    };
    if is_field(mission) && mission.limits.airspace().is_none() {
        return;
    }
    if mission.is_large() && (mission.channel.falls_with_distance() || is_field(mission)) {
        // Where no shadows are, a second round seldom gains. Annealed tours are already timed and shared out.
        let coarse = stages.partition_point(|stage| stage.slots == stages[0].slots);
        let stage = &mut stages[coarse.min(3) - 1];
        if stage.slots <= settings.most_slots {
            stage.jumps.relocations = tries;
            if !is_field(mission) {
                (stage.jumps.exchanges, stage.jumps.retimings) = (exchanges, tries);
            }
        }
        return;
    }
    let sharpest = budget
        .target(mission.slots, SETTINGS.continuation.sharpening[0], 0)
        .smoothing;
    let (first, mut grid) = (if budget.screens { 1 } else { 2 }, 0);
    for stage in stages
        .iter_mut()
        .skip(first)
        .take_while(|stage| stage.slots <= settings.most_slots)
    {
        if grid == 0 {
            (stage.jumps.relocations, stage.jumps.exchanges) = (tries, exchanges);
        }
        if stage.slots != grid || stage.target.smoothing >= sharpest {
            stage.jumps.retimings = tries;
        }
        (stage.only_ranks, grid) = (false, stage.slots);
    }
}

/// For paths that are given, or already good.
pub fn for_polish(mission: &Mission) -> Vec<Stage> {
    let budget = Budget::of(mission);
    let smoothings = [SETTINGS.continuation.refining]
        .into_iter()
        .chain(SETTINGS.continuation.sharpening);
    let stages = smoothings.map(|smoothing| budget.stage(mission.slots, (smoothing, 40), ALONE));
    without_repeats(mission, stages.chain(budget.last_touch()).collect())
}

/// For the rest of a plan in flight: a quick climb on the coarsest grid, and a few steps on the mission's.
pub fn for_replan(mission: &Mission) -> Vec<Stage> {
    let (budget, settings) = (Budget::of(mission), &SETTINGS.continuation);
    let [coarse, fine, last] = settings.replanning_steps;
    let stages = vec![
        budget.stage(grids(mission)[0], (settings.refining, coarse), ALONE),
        budget.stage(mission.slots, (settings.sharpening[0], fine), ALONE),
        budget.stage(mission.slots, (settings.sharpening[1], last), ALONE),
    ];

    without_repeats(mission, stages)
}

/// [`for_polish`] on the true gains.
pub fn for_fixed_paths(mission: &Mission) -> Vec<Stage> {
    let mut stages = for_polish(mission);
    stages
        .iter_mut()
        .for_each(|stage| stage.target.blur = Blur::None);
    without_repeats(mission, stages)
}

fn without_repeats(mission: &Mission, mut stages: Vec<Stage>) -> Vec<Stage> {
    let aim = |stage: &Stage| {
        (
            stage.slots,
            stage.target.price_barrier,
            (!mission.channel.is_free_space()).then_some(stage.target.blur),
        )
    };
    stages.dedup_by(|later, earlier| {
        let is_repeat = aim(later) == aim(earlier) && earlier.survivors == 1;
        is_repeat && !(is_field(mission) && earlier.target.most_steps == SETTINGS.lean.look)
    });
    stages
}
