//! Paths to begin from. They keep the speed limit, and leave the separation to be repaired.

mod fleet;
mod orbit;
mod pair;
mod timetable;
mod tour;

use crate::control::Control;
use crate::flight::Paths;
use crate::geometry::Point;
use crate::mission::{Mission, Scheme};

pub use fleet::plain_tours;
pub use pair::unhurried;

/// The likeliest start comes first.
pub fn all(mission: &Mission, scheme: Scheme, control: &Control) -> Vec<Paths> {
    let mut starts = if mission.uav_count() == 2 && mission.device_count() <= 2 {
        [pair::starts(mission, scheme), orbit::starts(mission)].concat()
    } else {
        fleet::starts(mission, scheme, control)
    };
    starts.push(Paths::straight(mission));
    starts
}

/// Further starts, for when the first ones leave doubt.
pub fn reserves(mission: &Mission, scheme: Scheme) -> Vec<Paths> {
    match (mission.uav_count(), mission.device_count()) {
        (2, 2) => pair::reserves(mission, scheme),
        _ => Vec::new(),
    }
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
        (0.55 * mission.separation + 0.01) / (turn / 2.0).sin()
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
