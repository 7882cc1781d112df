//! What zones mean for tours: a better order and split, and the other sides that legs could take.

use std::collections::HashMap;

use crate::control::Control;
use crate::flight::Airspace;
use crate::flight::route::{Stop, within_reach};
use crate::geometry::{Point, length_of};
use crate::mission::Mission;
use crate::settings::SETTINGS;

/// Two places' numbers.
type Leg = (usize, usize);

/// The lengths of the routes between a mission's places, each found when it is first needed.
pub struct Detours<'a> {
    mission: &'a Mission,
    airspace: &'a Airspace,
    /// As near each device as any UAV gets, and then the starts and the ends.
    places: Vec<Point>,
    known: HashMap<Leg, f64>,
}

/// Whether the ways round the zones are much longer than straight ones, on a sample of devices that are
/// far apart in their order. It is not looked into where devices are few.
pub fn is_maze(mission: &Mission) -> bool {
    let (devices, (samples, longest)) = (&mission.devices, SETTINGS.lean.maze);
    let Some(airspace) = (mission.limits.airspace()).filter(|_| mission.is_large()) else {
        return false;
    };
    let (firsts, seconds) = devices.split_at(devices.len() / 2);
    let (mut straight, mut flown) = (0.0, 0.0);
    for (&from, &to) in firsts
        .iter()
        .zip(seconds)
        .step_by(firsts.len().div_ceil(samples))
    {
        if airspace.allows(from) && airspace.allows(to) {
            let Some(way) = airspace.easy_route(from, to) else {
                return true;
            };
            (straight, flown) = (straight + (to - from).norm(), flown + length_of(&way));
        }
    }
    flown >= longest * straight
}

impl<'a> Detours<'a> {
    pub fn new(mission: &'a Mission) -> Option<Self> {
        let airspace = mission.limits.airspace()?;
        // UAVs that can reach each other can reach the same places.
        let mut homes: Vec<Point> = Vec::new();
        for &start in &mission.starts {
            if homes
                .iter()
                .all(|&home| within_reach(mission, home, start) != start)
            {
                homes.push(start);
            }
        }
        let nearest = |&device: &Point| {
            let gap = |place: &Point| (*place - device).norm_squared();
            let places = homes
                .iter()
                .map(|&home| within_reach(mission, home, device));
            places
                .min_by(|a, b| gap(a).total_cmp(&gap(b)))
                .unwrap_or(device)
        };
        let ends = mission.starts.iter().chain(&mission.ends).copied();
        let places = mission.devices.iter().map(nearest).chain(ends).collect();
        Some(Self {
            mission,
            airspace,
            places,
            known: HashMap::new(),
        })
    }

    fn straight(&self, (a, b): Leg) -> f64 {
        (self.places[a] - self.places[b]).norm()
    }

    /// A leg that cannot be flown counts as far longer than the mission.
    fn flown(&mut self, (a, b): Leg) -> f64 {
        let route = || self.airspace.easy_route(self.places[a], self.places[b]);
        let length = || route().map_or(1e3 * self.mission.range(), |route| length_of(&route));
        *self
            .known
            .entry((a.min(b), a.max(b)))
            .or_insert_with(length)
    }

    fn total(&mut self, legs: &[Leg]) -> f64 {
        legs.iter().map(|&leg| self.flown(leg)).sum()
    }

    fn length(&mut self, tour: &[usize]) -> f64 {
        tour.windows(2)
            .map(|leg| self.flown((leg[0], leg[1])))
            .sum()
    }

    /// Whether some legs add up to less than a length. Most do not even as the crow flies.
    fn are_within(&mut self, legs: &[Leg], length: f64) -> bool {
        let mut left =
            length * (1.0 - 1e-7) - legs.iter().map(|&leg| self.straight(leg)).sum::<f64>();
        legs.iter().all(|&leg| {
            left > 0.0 && {
                left -= self.flown(leg) - self.straight(leg);
                left > 0.0
            }
        })
    }

    fn pays(&mut self, old: &[Leg], new: &[Leg]) -> bool {
        let length = self.total(old);
        self.are_within(new, length)
    }

    /// Improves the first UAVs' tours of the devices on the true lengths, and returns their sum.
    /// With the `dwell` at each, as a length, it also evens out the tours' loads.
    pub fn improve(
        &mut self,
        routes: &mut [Vec<Point>],
        dwell: Option<&dyn Fn(Point) -> f64>,
        control: &Control,
    ) -> f64 {
        let (devices, uavs) = (&self.mission.devices, self.mission.uav_count());
        let tour = |(uav, stops): (usize, &Vec<Point>)| {
            let stops = stops
                .iter()
                .filter_map(|stop| devices.iter().position(|device| device == stop));
            [devices.len() + uav]
                .into_iter()
                .chain(stops)
                .chain([devices.len() + uavs + uav])
                .collect()
        };
        let mut tours: Vec<Vec<usize>> = routes.iter().enumerate().map(tour).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) && !control.should_halt() {
            for giver in 0..tours.len() {
                changed |= self.shorten(&mut tours[giver]);
                for taker in 0..tours.len() {
                    if let (Some(dwell), Ok(pair)) = (dwell, tours.get_disjoint_mut([giver, taker]))
                    {
                        changed |= self.hand_over(pair, &|stop| dwell(devices[stop]));
                    }
                }
            }
        }
        for (route, tour) in routes.iter_mut().zip(&tours) {
            *route = tour[1..tour.len() - 1]
                .iter()
                .map(|&stop| devices[stop])
                .collect();
        }
        tours.iter().map(|tour| self.length(tour)).sum()
    }

    /// One pass of 2-opt and of single moves.
    fn shorten(&mut self, tour: &mut [usize]) -> bool {
        let mut changed = false;
        for first in 1..tour.len() - 1 {
            for last in first + 1..tour.len() - 1 {
                let [a, b, after_b, before_c, c, d] =
                    [first - 1, first, first + 1, last - 1, last, last + 1]
                        .map(|index| tour[index]);
                let run = &mut tour[first..=last];
                if self.pays(&[(a, b), (c, d)], &[(a, c), (b, d)]) {
                    run.reverse();
                } else if self.pays(
                    &[(a, b), (b, after_b), (c, d)],
                    &[(a, after_b), (c, b), (b, d)],
                ) {
                    run.rotate_left(1);
                } else if self.pays(
                    &[(a, b), (before_c, c), (c, d)],
                    &[(a, c), (c, b), (before_c, d)],
                ) {
                    run.rotate_right(1);
                } else {
                    continue;
                }
                changed = true;
            }
        }
        changed
    }

    /// Moves the first stop that lowers the sum of two tours' squared loads.
    fn hand_over(
        &mut self,
        [giver, taker]: [&mut Vec<usize>; 2],
        dwell: &dyn Fn(usize) -> f64,
    ) -> bool {
        let [giving, taking] = [&giver, &taker].map(|tour| {
            self.length(tour)
                + tour[1..tour.len() - 1]
                    .iter()
                    .map(|&stop| dwell(stop))
                    .sum::<f64>()
        });
        for index in 1..giver.len() - 1 {
            let [before, stop, after] = [index - 1, index, index + 1].map(|index| giver[index]);
            let left = giving - dwell(stop) - self.total(&[(before, stop), (stop, after)])
                + self.flown((before, after));
            let allowed = (giving * giving - left * left + taking * taking).sqrt() * (1.0 - 1e-7)
                - taking
                - dwell(stop);
            for place in 1..taker.len() {
                let (from, to) = (taker[place - 1], taker[place]);
                let length = allowed + self.flown((from, to));
                if self.are_within(&[(from, stop), (stop, to)], length) {
                    taker.insert(place, giver.remove(index));
                    return true;
                }
            }
        }
        false
    }
}

/// The same stops, with one leg of one UAV led round another side. The shortest detours come first.
pub fn other_sides(mission: &Mission, routes: &[Vec<Stop>]) -> Vec<Vec<Vec<Stop>>> {
    let Some(airspace) = mission.limits.airspace() else {
        return Vec::new();
    };
    let mut found = Vec::new();
    for (uav, stops) in routes.iter().enumerate() {
        let mut from = mission.starts[uav];
        for (leg, to) in stops
            .iter()
            .map(|stop| stop.place)
            .chain([mission.ends[uav]])
            .enumerate()
        {
            let route = airspace.route_towards(from, to);
            from = route[route.len() - 1];
            if let Some(other) = (route.len() > 2)
                .then(|| airspace.other_route(&route))
                .flatten()
            {
                let added = length_of(&other) - length_of(&route);
                found.push((
                    added,
                    uav,
                    leg,
                    airspace.with_longer_legs(other, f64::INFINITY),
                ));
            }
        }
    }
    found.retain(|detour| detour.0 < 0.5 * mission.range());
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let led = |(_, uav, leg, route): (f64, usize, usize, Vec<Point>)| {
        let mut routes = routes.to_vec();
        let passes = route[1..route.len() - 1]
            .iter()
            .map(|&place| Stop { place, dwell: 0.0 });
        routes[uav].splice(leg..leg, passes);
        routes
    };
    found
        .into_iter()
        .take(SETTINGS.zones.other_sides)
        .map(led)
        .collect()
}
