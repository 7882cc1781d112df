//! Paths to begin from. They keep the speed limit and go round the zones, and most leave the rest to be repaired.

mod annealing;
mod detours;
mod field;
mod fleet;
mod flyable;
mod hover_and_fly;
mod meeting;
mod needs;
mod orbit;
mod pair;
mod random;
mod scattered;
mod short;
mod splits;
mod spots;
mod tour;

use crate::control::Control;
use crate::flight::route::towards_stops;
use crate::flight::{self, Paths};
use crate::geometry::Point;
use crate::mission::{Mission, Scheme};
use crate::parallel;
use crate::settings::SETTINGS;
use meeting::Itinerary;

pub use detours::is_maze;
pub use flyable::flyable;
pub use hover_and_fly::{hover_and_fly, hover_stops};
pub use pair::unhurried;

/// Up to `most` starts. The likeliest comes first.
pub fn all(mission: &Mission, scheme: Scheme, most: usize, control: &Control) -> Vec<Paths> {
    if !mission.can_move() {
        return vec![Paths::straight(mission)];
    }
    let itineraries = meeting::itineraries(mission, control);
    let frozen = itineraries.first().map(|best| best.frozen(mission));
    let resting = frozen.as_ref().unwrap_or(mission).at_spots();
    let follow = |itinerary: &Itinerary| {
        towards_stops(
            mission,
            &itinerary.stops(mission, SETTINGS.starts.most_follows),
        )
    };
    let mut starts: Vec<Paths> = itineraries.iter().map(follow).collect();
    let others = for_resting_devices(&resting, scheme, most, control);
    let first = starts.len().min(1);
    starts.splice(first..first, others);
    let mission = if frozen.is_some() { mission } else { &*resting };
    let needs_tour = is_field(mission) || mission.is_large();
    if !needs_tour {
        starts.extend(flight::shortest(mission));
    }
    if mission.device_count() > 2 {
        starts.dedup_by(|later, earlier| later.mean_distance(earlier) < 1e-9);
    }
    if !mission.limits.are_plain() {
        // A few more than are wanted, as some may not be flyable.
        starts.truncate(most.saturating_add(2));
        let repaired = parallel::map(starts, control, |paths| flyable(mission, paths));
        starts = repaired.into_iter().flatten().collect();
    }
    // A last resort, as it leaves most devices far away, and the prices for that are slow to find.
    if needs_tour && !starts.iter().any(|paths| mission.wakes_all(paths)) {
        starts.extend(flight::shortest(mission).and_then(|paths| flyable(mission, paths)));
    }
    if starts.iter().any(|paths| mission.wakes_all(paths)) {
        starts.retain(|paths| mission.wakes_all(paths));
    }
    starts.truncate(most);
    starts
}

fn for_resting_devices(
    mission: &Mission,
    scheme: Scheme,
    most: usize,
    control: &Control,
) -> Vec<Paths> {
    if is_field(mission) {
        return field::starts(mission, scheme, most, control);
    }
    let is_town = mission.is_large() && mission.has_buildings();
    let annealed = || {
        let count =
            SETTINGS.starts.annealed_among_buildings[usize::from(scheme != Scheme::Coordination)];
        let detours = usize::from(mission.limits.airspace().is_some());
        field::starts(mission, scheme, count + detours, control)
    };
    let is_lean = is_town && mission.is_very_large();
    if is_lean && scheme != Scheme::Coordination {
        return annealed();
    }
    let mut starts = if mission.uav_count() == 2 && mission.device_count() <= 2 {
        [pair::starts(mission, scheme), orbit::starts(mission)].concat()
    } else {
        fleet::starts(mission, scheme, control)
    };
    // Outside free space, the scattered starts see to that.
    if starts.len() < most && mission.device_count() > 2 && mission.channel.is_free_space() {
        starts.extend(short::starts(mission, scheme, most - starts.len(), control));
    }
    if mission.limits.airspace().is_some() {
        starts.extend(fleet::on_other_sides(mission, control));
    }
    if is_town && starts.len() < most {
        starts.extend(annealed());
    }
    if !mission.channel.is_free_space() && !is_lean && starts.len() < most {
        let (per_uav, most_devices) = SETTINGS.starts.scattered;
        let count = per_uav * mission.uav_count().min(2) * most_devices
            / mission.device_count().max(most_devices);
        starts.extend(scattered::starts(mission, scheme, count, control));
    }
    starts
}

/// Further starts, for when the first ones leave doubt.
pub fn reserves(mission: &Mission, scheme: Scheme) -> Vec<Paths> {
    if is_pair(mission) {
        let mut reserves = pair::reserves(&mission.at_spots(), scheme);
        if !mission.limits.are_plain() {
            reserves = reserves
                .into_iter()
                .filter_map(|paths| flyable(mission, paths))
                .collect();
        }
        reserves.retain(|paths| mission.wakes_all(paths));
        reserves
    } else {
        Vec::new()
    }
}

/// A start on the mission's own grid, where the coarse grids may miss it or it costs little.
pub fn finished(mission: &Mission, scheme: Scheme, control: &Control) -> Option<Paths> {
    let is_wanted = if is_pair(mission) {
        mission.limits.reach(1.0) >= SETTINGS.multistart.leap
    } else {
        mission.device_count() * mission.uav_count() * mission.slots
            <= SETTINGS.multistart.small_fleet
    };
    // Under an acceleration limit, the baseline stops and goes, which is far slower.
    (is_wanted && !mission.limits.has_inertia()).then(|| hover_and_fly(mission, scheme, control))?
}

/// Whether it has so many devices that the annealing of their tours decides nearly all. That knows no
/// detours, no tracks and no maps, nor the shadows in which a fleet hides from interference.
pub fn is_field(mission: &Mission) -> bool {
    let are_many = match mission.is_rugged() {
        true => mission.is_large(),
        false => mission.has_many_devices(),
    };
    let is_alone_among_buildings = mission.uav_count() == 1 && mission.has_buildings();
    are_many
        && !mission.is_maze
        && (mission.channel.falls_with_distance() || is_alone_among_buildings)
        && mission.tracks.is_none()
}

/// Whether it has the paper's two UAVs and two devices.
pub fn is_pair(mission: &Mission) -> bool {
    (mission.uav_count(), mission.device_count()) == (2, 2)
}

/// Roughly how long CoMP beams at a device for each slot in which that device sends.
fn beam_weight(mission: &Mission) -> f64 {
    0.7 / (2.0 * mission.snr).ln_1p().max(0.2)
}

/// Where each UAV holds in a close formation, from its centre. The UAVs keep the order in which
/// they set off, a little askew so that no symmetry holds them on a saddle.
fn formation(mission: &Mission) -> Vec<Point> {
    let uavs = mission.uav_count();
    let centre = Point::centroid(&mission.starts);
    let bearing = |uav: usize| {
        let offset = mission.starts[uav] - centre;
        offset.y.atan2(offset.x)
    };
    let mut order: Vec<usize> = (0..uavs).collect();
    order.sort_by(|&a, &b| bearing(a).total_cmp(&bearing(b)));
    let turn = std::f64::consts::TAU / uavs as f64;
    let radius = if uavs > 1 {
        (0.55 * mission.limits.spacing() + 0.01) / (turn / 2.0).sin()
    } else {
        0.0
    };
    let mut places = vec![Point::default(); uavs];
    for (place, &uav) in order.iter().enumerate() {
        let (sin, cos) = (bearing(order[0]) + 0.1 + turn * place as f64).sin_cos();
        places[uav] = Point::new(cos, sin) * radius;
    }
    places
}
