//! Hover-and-fly: paths that stop at given places, and fly between them as fast as allowed.

use super::paths::Paths;
use super::repair::repair;
use crate::geometry::{Point, length_of, nearest_fraction};
use crate::mission::Mission;
use crate::settings::SETTINGS;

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

/// The shares of its spare speed and of its spare time that a UAV may use for flying.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    pub cruise: f64,
    pub flying: f64,
}

impl Pace {
    pub const HURRIED: Self = Self {
        cruise: SETTINGS.starts.hurried_pace.0,
        flying: SETTINGS.starts.hurried_pace.1,
    };

    pub fn usual(mission: &Mission) -> Self {
        match mission.channel.is_free_space() {
            true => Self {
                cruise: SETTINGS.starts.cruise,
                flying: SETTINGS.starts.flying_share,
            },
            false => Self::HURRIED,
        }
    }
}

/// One UAV's start, stops and end, and where there are zones each leg's way round them.
struct Course {
    places: Vec<Point>,
    ways: Vec<Vec<Point>>,
}

impl Course {
    /// Stops that it cannot reach move to the nearest places that it can.
    fn new(mission: &Mission, mut places: Vec<Point>) -> Self {
        let mut ways = Vec::new();
        if let Some(airspace) = mission.limits.airspace() {
            for stop in 1..places.len() {
                let way = airspace.route_towards(places[stop - 1], places[stop]);
                if stop + 1 < places.len() {
                    places[stop] = way[way.len() - 1];
                }
                ways.push(airspace.with_longer_legs(way, mission.limits.reach(1.0)));
            }
        }
        Self { places, ways }
    }

    /// With each run of stops between two corners smoothed. The ways keep their corners.
    fn pulled(&self, tension: f64) -> Self {
        let (mut places, mut ways, mut first) = (self.places.clone(), self.ways.clone(), 1);
        for (leg, way) in self.ways.iter().enumerate().skip(1) {
            if way.len() > 2 || leg + 1 == self.ways.len() {
                let before = &self.ways[first - 1];
                let run = [
                    &before[before.len() - 2..][..1],
                    &self.places[first..=leg],
                    &way[1..2],
                ]
                .concat();
                let mut smoothed = run.clone();
                smooth(&run, tension, &mut vec![0.0; run.len()], &mut smoothed);
                places[first..=leg].copy_from_slice(&smoothed[1..run.len() - 1]);
                first = leg + 1;
            }
        }
        for (way, ends) in ways.iter_mut().zip(places.windows(2)) {
            let last = way.len() - 1;
            (way[0], way[last]) = (ends[0], ends[1]);
        }
        Self { places, ways }
    }

    fn way(&self, leg: usize) -> &[Point] {
        self.ways
            .get(leg)
            .map_or(&self.places[leg..leg + 2], Vec::as_slice)
    }
}

/// A course, and the moment in slots at which the UAV sets off on each leg.
struct Flight {
    course: Course,
    departures: Vec<f64>,
    step: f64,
}

/// Flyable paths on which the UAVs hold each formation together, sharing the time not spent in
/// flight by `dwell_weights`. `None` if time is too short, or the UAVs cannot be kept apart.
pub(crate) fn fly_through(
    mission: &Mission,
    formations: &[Vec<Point>],
    dwell_weights: &[f64],
) -> Option<Paths> {
    let courses = courses(mission, formation_routes(mission, formations));
    if flown_legs(&courses).sum::<f64>() >= mission.range() {
        return None;
    }
    let flights = in_step(
        courses,
        dwell_weights,
        mission.limits.reach(1.0),
        mission.slots,
    );
    repair(mission, sample(mission, &flights))
}

/// The distance flown by whichever UAV has furthest to go on each leg.
pub(crate) fn route_length(mission: &Mission, formations: &[Vec<Point>]) -> f64 {
    flown_legs(&courses(mission, formation_routes(mission, formations))).sum()
}

/// The nearest place to `to` that a UAV can reach from another.
pub(crate) fn within_reach(mission: &Mission, from: Point, to: Point) -> Point {
    let way = mission
        .limits
        .airspace()
        .map(|airspace| airspace.route_towards(from, to));
    way.and_then(|mut way| way.pop()).unwrap_or(to)
}

/// Like [`fly_through`], but cuts corners when time is short, and ignores the separation.
pub(crate) fn towards_formations(
    mission: &Mission,
    formations: &[Vec<Point>],
    dwell_weights: &[f64],
) -> Paths {
    let routes = formation_routes(mission, formations);
    sample(
        mission,
        &fitted(mission, routes, dwell_weights, Pace::usual(mission)),
    )
}

/// Each UAV visits its own stops at its own pace, cutting corners when time is short.
pub(crate) fn towards_stops(mission: &Mission, stops: &[Vec<Stop>]) -> Paths {
    towards_stops_at(mission, stops, Pace::usual(mission))
}

pub(crate) fn towards_stops_at(mission: &Mission, stops: &[Vec<Stop>], pace: Pace) -> Paths {
    let flight = |(uav, stops): (usize, &Vec<Stop>)| {
        let route = route(mission, uav, stops.iter().map(|stop| stop.place));
        let dwell_weights: Vec<f64> = stops.iter().map(|stop| stop.dwell).collect();
        fitted(mission, vec![route], &dwell_weights, pace)
    };
    sample(
        mission,
        &stops
            .iter()
            .enumerate()
            .flat_map(flight)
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

fn courses(mission: &Mission, routes: Vec<Vec<Point>>) -> Vec<Course> {
    routes
        .into_iter()
        .map(|places| Course::new(mission, places))
        .collect()
}

/// The length of each leg for the UAV that has furthest to go on it.
fn flown_legs(courses: &[Course]) -> impl Iterator<Item = f64> {
    (0..courses[0].places.len() - 1).map(|leg| {
        courses
            .iter()
            .map(|course| length_of(course.way(leg)))
            .fold(0.0, f64::max)
    })
}

/// The same as the crow flies.
fn legs(routes: &[Vec<Point>]) -> impl Iterator<Item = f64> {
    (1..routes[0].len()).map(|stop| {
        let lengths = routes.iter().map(|r| (r[stop] - r[stop - 1]).norm());
        lengths.fold(0.0, f64::max)
    })
}

/// Flights on routes smoothed until they fit the mission.
fn fitted(
    mission: &Mission,
    routes: Vec<Vec<Point>>,
    dwell_weights: &[f64],
    Pace { cruise, flying }: Pace,
) -> Vec<Flight> {
    let slots = mission.slots as f64;
    let straight = (routes.iter())
        .map(|route| (route[route.len() - 1] - route[0]).norm())
        .fold(0.0, f64::max);

    let reach = straight + cruise * (mission.range() - straight).max(0.0);

    let budget = straight + flying * (reach - straight);
    let (courses, least_reach) = if mission.limits.airspace().is_some() {
        let courses = tightened(mission, courses(mission, routes), budget);
        let length = flown_legs(&courses).sum();
        (courses, length)
    } else {
        let (shortened, is_leashed) = shortened(mission, &routes, budget);
        let halfway = 0.5 * (legs(&shortened).sum::<f64>() + mission.range());
        (
            courses(mission, shortened),
            if is_leashed { halfway } else { 0.0 },
        )
    };
    in_step(
        courses,
        dwell_weights,
        reach.max(least_reach) / slots,
        mission.slots,
    )
}

/// Courses pulled towards the corners that they go round, until they are within a length or taut.
fn tightened(mission: &Mission, mut courses: Vec<Course>, budget: f64) -> Vec<Course> {
    let length = |courses: &[Course]| flown_legs(courses).sum::<f64>();
    for _ in 0..SETTINGS.zones.most_shortenings {
        if length(&courses) <= budget {
            break;
        }
        let pulled = |tension: f64| -> Vec<Course> {
            courses
                .iter()
                .map(|course| course.pulled(tension))
                .collect()
        };
        let least = TENSIONS.partition_point(|&tension| length(&pulled(tension)) > budget);
        let moved = pulled(TENSIONS[least.min(TENSIONS.len() - 1)]).into_iter();
        // Some corners are now out of the way, and others in it.
        let before = length(&courses);
        courses = moved
            .map(|course| Course::new(mission, course.places))
            .collect();
        if length(&courses) > 0.99 * before {
            break;
        }
    }
    courses
}

/// Routes of at most a length, unless they had to be leashed, and whether they were.
fn shortened(mission: &Mission, routes: &[Vec<Point>], budget: f64) -> (Vec<Vec<Point>>, bool) {
    let mut shortened = routes.to_vec();
    if legs(routes).sum::<f64>() <= budget {
        return (shortened, false);
    }
    let mut carried = vec![0.0; routes[0].len()];
    let mut pull = |tension: f64| {
        for (short, route) in shortened.iter_mut().zip(routes) {
            smooth(route, tension, &mut carried, short);
        }
        legs(&shortened).sum::<f64>()
    };
    let least = TENSIONS.partition_point(|&tension| pull(tension) > budget);
    pull(TENSIONS[least.min(TENSIONS.len() - 1)]);
    leashed(mission, (routes, &shortened), budget)
        .map_or((shortened, false), |leashed| (leashed, true))
}

/// Where the shortened routes stray too far from a stop to wake its device, others that do not, if
/// those fit the mission. They are as near the budget for their length as they can be.
fn leashed(
    mission: &Mission,
    (routes, shortened): (&[Vec<Point>], &[Vec<Point>]),
    budget: f64,
) -> Option<Vec<Vec<Point>>> {
    const SWEEPS: usize = 30;
    let radius = mission.waking_radius();
    let mut moves = routes.iter().flatten().zip(shortened.iter().flatten());
    moves.find(|&(&stop, &moved)| (moved - stop).norm() > radius)?;
    let mut taut = routes.to_vec();
    for (taut, route) in taut.iter_mut().zip(routes) {
        for stop in (0..SWEEPS).flat_map(|_| 1..route.len() - 1) {
            let [from, to] = [taut[stop - 1], taut[stop + 1]].map(|place| place - route[stop]);
            let nearest = from.lerp(to, nearest_fraction(from, to));
            taut[stop] = route[stop] + nearest * (radius / nearest.norm()).min(1.0);
        }
    }
    let [whole, least] = [routes, &taut].map(|routes| legs(routes).sum::<f64>());
    let kept = ((budget - least) / (whole - least)).max(0.0);
    for (place, &stop) in taut.iter_mut().flatten().zip(routes.iter().flatten()) {
        *place = place.lerp(stop, kept);
    }
    (least < mission.range()).then_some(taut)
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

/// Flights on which all the routes' UAVs leave each stop together.
fn in_step(courses: Vec<Course>, weights: &[f64], step: f64, slots: usize) -> Vec<Flight> {
    let step = step.max(f64::MIN_POSITIVE);
    let leg_times: Vec<f64> = flown_legs(&courses).map(|length| length / step).collect();
    let idle = (slots as f64 - leg_times.iter().sum::<f64>()).max(0.0);
    let total_weight = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let mut departures = vec![0.0];
    for (stop, (leg_time, weight)) in leg_times.iter().zip(weights).enumerate() {
        departures.push(departures[stop] + leg_time + idle * (weight / total_weight));
    }
    let flight = |course: Course| {
        let mut departures = departures.clone();
        // Nothing is gained by reaching the end early.
        if !weights.is_empty() {
            departures[weights.len()] = slots as f64 - length_of(course.way(weights.len())) / step;
        }
        Flight {
            course,
            departures,
            step,
        }
    };
    courses.into_iter().map(flight).collect()
}

fn sample(mission: &Mission, flights: &[Flight]) -> Paths {
    Paths::from_fn(mission.uav_count(), mission.slots, |uav, point| {
        let Flight {
            course,
            departures,
            step,
        } = &flights[uav];
        if point == 0 || point == mission.slots {
            return course.places[point.min(1) * (course.places.len() - 1)];
        }
        let leg = departures[1..].partition_point(|&moment| moment <= point as f64);
        let (mut flown, way) = ((point as f64 - departures[leg]) * step, course.way(leg));
        for piece in way.windows(2) {
            let length = (piece[1] - piece[0]).norm();
            if flown < length {
                return piece[0].lerp(piece[1], flown / length);
            }
            flown -= length;
        }
        way[way.len() - 1]
    })
}
