//! Turning any paths into nearby ones that keep the speed and separation limits.

use super::band::Band;
use super::barrier::Barrier;
use super::paths::{Paths, pairs};
use crate::geometry::{Point, nearest_fraction};
use crate::mission::Mission;

/// The share of the spare speed, and of the separation, that a start for the barrier leaves free.
const START_ROOM: f64 = 0.005;
const LEAST_ROOM: f64 = 1e-8;
const WIDEST_MARGIN: f64 = 0.1;
const MOST_STEPS: usize = 300;
/// How firmly points are held where they are, relative to the springs that part the UAVs.
const INERTIA: f64 = 1e-3;
/// Detours are found on at most this many slots, where they take few steps.
const DETOUR_SLOTS: usize = 200;

/// `paths` if they can be flown, else flyable paths close to them if any are found.
pub fn repair(mission: &Mission, paths: Paths) -> Option<Paths> {
    if paths.is_flyable(mission) {
        return Some(paths);
    }
    bring_inside(mission, paths, LEAST_ROOM)
}

/// Paths near `paths` that lie strictly inside the limits.
pub(crate) fn interior(mission: &Mission, paths: Paths) -> Option<Paths> {
    bring_inside(mission, paths, START_ROOM)
}

/// Straight flight at constant speed, with a detour wherever two UAVs would come too close.
pub fn direct(mission: &Mission) -> Option<Paths> {
    let straight = Paths::straight(mission);
    if straight.is_flyable(mission) {
        return Some(straight);
    }
    let from_coarse = || {
        let coarse = direct(&mission.with_slots(DETOUR_SLOTS))?;
        repair(mission, coarse.resampled(mission.slots))
    };
    if mission.slots > 4 * DETOUR_SLOTS {
        return from_coarse();
    }
    // Pushing apart can jam where three UAVs meet, or on the wrong side of a tight pass.
    [0.0, 1.0, -1.0]
        .into_iter()
        .find_map(|side| interior(mission, bowed(mission, side * mission.separation)))
}

/// Straight flight, with each UAV swerving to its left by up to `swerve`.
fn bowed(mission: &Mission, swerve: f64) -> Paths {
    Paths::from_fn(mission.uav_count(), mission.slots, |uav, point| {
        let heading = (mission.ends[uav] - mission.starts[uav]).direction();
        let flown = point as f64 / mission.slots as f64;
        let left = heading.unwrap_or_default().perpendicular();
        mission.straight_position(uav, point) + left * (4.0 * flown * (1.0 - flown) * swerve)
    })
}

fn bring_inside(mission: &Mission, mut paths: Paths, room: f64) -> Option<Paths> {
    for uav in 0..mission.uav_count() {
        slow_down(mission, &mut paths, uav, room);
    }
    if is_inside(mission, &paths) {
        return Some(paths);
    }
    part(mission, paths, room)
}

fn is_inside(mission: &Mission, paths: &Paths) -> bool {
    Barrier::new(mission, paths, 0.0).is_some() && paths.is_flyable(mission)
}

/// Blends a UAV's path with its straight line, if it is at or over the speed limit.
fn slow_down(mission: &Mission, paths: &mut Paths, uav: usize, room: f64) {
    let straight = mission.straight_step(uav);
    let (spare, used) = (mission.step - straight, paths.longest_step(uav) - straight);
    let kept = if mission.is_pinned(uav) {
        0.0
    } else if used > spare * (1.0 - 1e-3 * room) {
        spare * (1.0 - room) / used
    } else {
        return;
    };
    for point in 1..mission.slots {
        let line = mission.straight_position(uav, point);
        paths.set(uav, point, line.lerp(paths.get(uav, point), kept));
    }
}

/// Pushes UAVs apart with springs, while a barrier holds the speed limit.
fn part(mission: &Mission, mut paths: Paths, room: f64) -> Option<Paths> {
    let intrusion = (mission.separation - paths.closest_approach()).max(0.0);
    let mut margin =
        (intrusion + room * mission.separation).min(WIDEST_MARGIN * mission.separation);
    let speed_only = Mission {
        separation: 0.0,
        ..mission.clone()
    };
    let weight_at = |margin: f64| 0.02 * margin * margin.min(mission.step);
    let mut barrier = Barrier::new(&speed_only, &paths, weight_at(margin))?;
    let mut band = Band::new(mission);
    let (mut direction, mut trial) = (vec![0.0; band.unknowns()], paths.clone());
    let mut least_strain = f64::INFINITY;
    for _ in 0..MOST_STEPS {
        let weight = weight_at(margin);
        band.clear();
        barrier.add_to(&mut band, &paths, weight);
        let strain = add_springs(&mut band, &paths, mission.separation + margin);
        band.forces(&mut direction);
        band.factorise(INERTIA, 0)?;
        band.solve(&mut direction);
        let length = (0..60).map(|cuts| 0.6_f64.powi(cuts)).find(|&length| {
            trial.set_moved(&paths, &direction, length);
            barrier.try_paths(&trial).is_some()
        })?;
        barrier.accept(weight, length);
        std::mem::swap(&mut paths, &mut trial);
        if is_inside(mission, &paths) {
            return Some(paths);
        }
        // Where there is no room for the margin, ask for less.
        if strain > 0.98 * least_strain {
            margin *= 0.8;
        }
        if margin < 0.01 * LEAST_ROOM * mission.separation {
            break;
        }
        least_strain = least_strain.min(strain);
    }
    None
}

/// For each segment that comes within `distance`, pushes both its ends beyond one half-plane.
/// Returns the sum of the squared shortfalls.
fn add_springs(band: &mut Band, paths: &Paths, distance: f64) -> f64 {
    let mut strain = 0.0;
    for pair in pairs(paths.uav_count()) {
        let mut normal = Point::new(1.0, 0.0);
        for slot in 0..paths.slots() {
            let [from, to] = paths.offsets(pair, slot);
            let nearest = from.lerp(to, nearest_fraction(from, to));
            let sideways = || (to - from).perpendicular().direction();
            normal = nearest.direction().or_else(sideways).unwrap_or(normal);
            for (point, offset) in [(slot, from), (slot + 1, to)] {
                let shortfall = distance - normal.dot(offset);
                if shortfall > 0.0 && point > 0 && point < paths.slots() {
                    band.add_spring(point - 1, pair, normal, shortfall);
                    strain += shortfall * shortfall;
                }
            }
        }
    }
    strain
}
