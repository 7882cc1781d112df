//! Hover-and-fly: paths that stop at given places, and fly between them as fast as allowed.

use super::paths::Paths;
use super::repair::repair;
use crate::geometry::Point;
use crate::mission::Mission;

/// A start for the solver flies at this share of its spare speed, to stay inside the limit.
const CRUISE: f64 = 0.95;
/// A shortened route spends at most this share of its spare time in flight.
const FLYING_SHARE: f64 = 0.85;
/// How hard a route may be pulled towards its straight line: from 0.01 to 10¹².
const TENSIONS: [f64; 63] = {
    let (mut tensions, mut index) = ([0.01; 63], 1);
    while index < tensions.len() {
        let last = tensions[index - 1];
        tensions[index] = last * if last < 10.0 { 1.3 } else { 2.0 };
        index += 1;
    }
    tensions
};

/// A place to hover at, and its weight in sharing out the time not spent in flight.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    pub place: Point,
    pub dwell: f64,
}

/// One UAV's start, stops and end, and the moment in slots at which it sets off on each leg.
struct Timetable {
    places: Vec<Point>,
    departures: Vec<f64>,
    step: f64,
}

/// Flyable paths on which the UAVs hold each formation together, sharing the time not spent in
/// flight by `dwell_weights`. `None` if time is too short, or the UAVs cannot be kept apart.
pub fn fly_through(
    mission: &Mission,
    formations: &[Vec<Point>],
    dwell_weights: &[f64],
) -> Option<Paths> {
    let routes = formation_routes(mission, formations);
    if legs(&routes).sum::<f64>() >= mission.step * mission.slots as f64 {
        return None;
    }
    let timetables = in_step(routes, dwell_weights, mission.step, mission.slots);
    repair(mission, sample(mission, &timetables))
}

/// Like [`fly_through`], but cuts corners when time is short, and ignores the separation.
pub(crate) fn towards_formations(
    mission: &Mission,
    formations: &[Vec<Point>],
    dwell_weights: &[f64],
) -> Paths {
    let routes = formation_routes(mission, formations);
    sample(mission, &fitted(mission, routes, dwell_weights))
}

/// Each UAV visits its own stops at its own pace, cutting corners when time is short.
pub(crate) fn towards_stops(mission: &Mission, stops: &[Vec<Stop>]) -> Paths {
    let timetable = |(uav, stops): (usize, &Vec<Stop>)| {
        let route = route(mission, uav, stops.iter().map(|stop| stop.place));
        let dwell_weights: Vec<f64> = stops.iter().map(|stop| stop.dwell).collect();
        fitted(mission, vec![route], &dwell_weights)
    };
    sample(
        mission,
        &stops
            .iter()
            .enumerate()
            .flat_map(timetable)
            .collect::<Vec<_>>(),
    )
}

fn route(mission: &Mission, uav: usize, stops: impl Iterator<Item = Point>) -> Vec<Point> {
    let (start, end) = (mission.starts[uav], mission.ends[uav]);
    [start].into_iter().chain(stops).chain([end]).collect()
}

fn formation_routes(mission: &Mission, formations: &[Vec<Point>]) -> Vec<Vec<Point>> {
    (0..mission.uav_count())
        .map(|uav| route(mission, uav, formations.iter().map(|places| places[uav])))
        .collect()
}

/// The length of each leg for the UAV that has furthest to go on it.
fn legs(routes: &[Vec<Point>]) -> impl Iterator<Item = f64> {
    (1..routes[0].len()).map(|stop| {
        let lengths = routes.iter().map(|r| (r[stop] - r[stop - 1]).norm());
        lengths.fold(0.0, f64::max)
    })
}

/// Timetables on routes smoothed until they fit the mission.
fn fitted(mission: &Mission, routes: Vec<Vec<Point>>, dwell_weights: &[f64]) -> Vec<Timetable> {
    let slots = mission.slots as f64;
    let straight = (routes.iter())
        .map(|route| (route[route.len() - 1] - route[0]).norm())
        .fold(0.0, f64::max);
    let reach = straight + CRUISE * (mission.step * slots - straight).max(0.0);
    let budget = straight + FLYING_SHARE * (reach - straight);
    let mut shortened = routes.clone();
    if legs(&routes).sum::<f64>() > budget {
        let mut carried = vec![0.0; routes[0].len()];
        let mut pull = |tension: f64| {
            for (short, route) in shortened.iter_mut().zip(&routes) {
                smooth(route, tension, &mut carried, short);
            }
            legs(&shortened).sum::<f64>()
        };
        let least = TENSIONS.partition_point(|&tension| pull(tension) > budget);
        pull(TENSIONS[least.min(TENSIONS.len() - 1)]);
    }
    in_step(shortened, dwell_weights, reach / slots, mission.slots)
}

/// Minimises `Σ|smoothed − route|² + tension·Σ|leg|²` with both ends held: a tridiagonal solve.
fn smooth(route: &[Point], tension: f64, carried: &mut [f64], smoothed: &mut [Point]) {
    let last = route.len() - 1;
    for stop in 1..last {
        let inverse = 1.0 / (1.0 + tension * (2.0 - carried[stop - 1]));
        carried[stop] = tension * inverse;
        smoothed[stop] = (route[stop] + smoothed[stop - 1] * tension) * inverse;
    }
    for stop in (1..last).rev() {
        let next = smoothed[stop + 1];
        smoothed[stop] += next * carried[stop];
    }
}

/// Timetables on which all the routes' UAVs leave each stop together.
fn in_step(routes: Vec<Vec<Point>>, weights: &[f64], step: f64, slots: usize) -> Vec<Timetable> {
    let step = step.max(f64::MIN_POSITIVE);
    let flights: Vec<f64> = legs(&routes).map(|length| length / step).collect();
    let idle = (slots as f64 - flights.iter().sum::<f64>()).max(0.0);
    let total_weight = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let mut departures = vec![0.0];
    for (stop, (flight, weight)) in flights.iter().zip(weights).enumerate() {
        departures.push(departures[stop] + flight + idle * (weight / total_weight));
    }
    let timetable = |places: Vec<Point>| {
        let mut departures = departures.clone();
        // Nothing is gained by reaching the end early.
        if let [.., _, stop, end] = places[..] {
            departures[weights.len()] = slots as f64 - (end - stop).norm() / step;
        }
        Timetable {
            places,
            departures,
            step,
        }
    };
    routes.into_iter().map(timetable).collect()
}

fn sample(mission: &Mission, timetables: &[Timetable]) -> Paths {
    Paths::from_fn(mission.uav_count(), mission.slots, |uav, point| {
        let Timetable {
            places,
            departures,
            step,
        } = &timetables[uav];
        if point == 0 || point == mission.slots {
            return places[point.min(1) * (places.len() - 1)];
        }
        let leg = departures[1..].partition_point(|&moment| moment <= point as f64);
        let (from, to) = (places[leg], places[leg + 1]);
        let flown = (point as f64 - departures[leg]) * step;
        from.lerp(to, (flown / (to - from).norm()).min(1.0))
    })
}
