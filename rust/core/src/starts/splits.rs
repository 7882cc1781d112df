//! Ways to share the devices among the UAVs, each with a short tour.

use std::f64::consts::TAU;

use super::annealing::Routes;
use super::detours::Detours;
use super::needs::Needs;
use super::tour::{Tour, even_out};
use crate::control::Control;
use crate::geometry::Point;
use crate::mission::Mission;
use crate::settings::SETTINGS;

const SECTORS: usize = 6;
const STRIPS: usize = 4;

/// Short tours through the shares of one of the [`order`]s.
fn tours(mission: &Mission, index: usize, control: &Control) -> Vec<Tour> {
    let (order, uavs) = (order(mission, index), mission.uav_count());
    let edge = |share: usize| share * order.len() / uavs;
    let shares = (0..uavs)
        .map(|share| &order[edge(share)..edge(share + 1)])
        .collect();
    let tour = |(uav, stops)| Tour::through(mission.starts[uav], stops, mission.ends[uav], control);
    assign(mission, shares)
        .into_iter()
        .enumerate()
        .map(tour)
        .collect()
}

/// Sectors or strips of equally many devices, as a draft for annealing.
pub fn rough_split(mission: &Mission, has_strips: bool, control: &Control) -> Routes {
    let tours = tours(mission, if has_strips { SECTORS } else { 0 }, control);
    tours.iter().map(|tour| tour.stops().to_vec()).collect()
}

/// Different ways to split the devices, the one with the least flying first.
pub fn splits(
    mission: &Mission,
    served_by: Option<&[usize]>,
    needs: &Needs,

    control: &Control,
) -> Vec<Routes> {
    let uavs = mission.uav_count();
    let tour = |uav: usize, stops: &[Point]| {
        Tour::through(mission.starts[uav], stops, mission.ends[uav], control)
    };
    let routes =
        |tours: &[Tour]| -> Routes { tours.iter().map(|tour| tour.stops().to_vec()).collect() };
    let mut detours = Detours::new(mission);
    if let Some(served_by) = served_by {
        let share = |uav| {
            let own = mission
                .devices
                .iter()
                .zip(served_by)
                .filter(|(_, server)| **server == uav);
            tour(uav, &own.map(|(&device, _)| device).collect::<Vec<_>>())
        };
        let mut routes = routes(&(0..uavs).map(share).collect::<Vec<_>>());
        if let Some(detours) = &mut detours {
            detours.improve(&mut routes, None, control);
        }
        return vec![routes];
    }
    let mut found: Vec<(f64, Routes)> = Vec::new();
    for index in 0..SECTORS + STRIPS {
        let mut tours = tours(mission, index, control);
        let flying = |tours: &[Tour]| tours.iter().map(Tour::length).sum::<f64>();
        let reach = mission.range() * uavs as f64;
        let dwell =
            (reach - flying(&tours)).max(0.5 * flying(&tours)) / mission.device_count() as f64;
        even_out(&mut tours, |place| dwell * needs.at(place), control);
        let (mut length, mut routes) = (flying(&tours), routes(&tours));
        if let Some(detours) = &mut detours {
            length = detours.improve(&mut routes, Some(&|place| dwell * needs.at(place)), control);
        }
        if found
            .iter()
            .all(|other| (other.0 - length).abs() > 1e-6 * length)
        {
            found.push((length, routes));
        }
        if uavs == 1 || control.should_halt() {
            break;
        }
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.into_iter().map(|(_, routes)| routes).collect()
}

/// The best split with one device handed to another UAV, or two UAVs' shares swapped. Those with the
/// least flying come first.
pub fn other_splits(mission: &Mission, known: &[Routes], control: &Control) -> Vec<Routes> {
    let (best, mut changed, mut detours) = (&known[0], Vec::new(), Detours::new(mission));
    for (giver, taker) in
        (0..best.len()).flat_map(|giver| (0..best.len()).map(move |taker| (giver, taker)))
    {
        for stop in (0..best[giver].len()).filter(|_| giver != taker) {
            let mut routes = best.clone();
            let device = routes[giver].remove(stop);
            routes[taker].push(device);
            changed.push(routes);
        }
        if giver < taker {
            let mut routes = best.clone();
            routes.swap(giver, taker);
            changed.push(routes);
        }
    }
    let shorten = |mut routes: Routes| {
        let mut length = 0.0;
        for (uav, stops) in routes.iter_mut().enumerate() {
            let tour = Tour::through(mission.starts[uav], stops, mission.ends[uav], control);
            (length, *stops) = (length + tour.length(), tour.stops().to_vec());
        }
        (
            detours.as_mut().map_or(length, |detours| {
                detours.improve(&mut routes, None, control)
            }),
            routes,
        )
    };
    let mut found: Vec<(f64, Routes)> = changed.into_iter().map(shorten).collect();
    found.retain(|(_, routes)| !known.contains(routes));
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found
        .into_iter()
        .take(SETTINGS.starts.other_splits)
        .map(|(_, routes)| routes)
        .collect()
}

/// An order of the devices which, cut into equal runs, gives sectors or strips.
fn order(mission: &Mission, index: usize) -> Vec<Point> {
    let turn = match index.checked_sub(SECTORS) {
        None => index as f64 / (SECTORS * mission.uav_count()) as f64,
        Some(strip) => strip as f64 / (2 * STRIPS) as f64,
    };
    // Askew, as devices often lie on a grid, where they would tie.
    let (sin, cos) = (TAU * turn + 0.0123).sin_cos();
    let axis = Point::new(cos, sin);
    let key = |&p: &Point| {
        if index < SECTORS {
            axis.cross(p).atan2(axis.dot(p))
        } else {
            axis.dot(p)
        }
    };
    let mut keyed: Vec<_> = mission.devices.iter().map(|p| (key(p), *p)).collect();
    keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
    keyed.into_iter().map(|(_, device)| device).collect()
}

/// Swaps shares between UAVs while that brings them nearer to their starts and ends.
fn assign<'a>(mission: &Mission, mut shares: Vec<&'a [Point]>) -> Vec<&'a [Point]> {
    let cost = |uav: usize, share: &[Point]| {
        let squares = |&p: &Point| {
            (p - mission.starts[uav]).norm_squared() + (p - mission.ends[uav]).norm_squared()
        };
        share.iter().map(squares).sum::<f64>() / share.len().max(1) as f64
    };
    for _ in 0..shares.len().min(8) {
        for a in 0..shares.len() {
            for b in 0..a {
                let swapped = cost(a, shares[b]) + cost(b, shares[a]);
                if swapped < (cost(a, shares[a]) + cost(b, shares[b])) * (1.0 - 1e-9) {
                    shares.swap(a, b);
                }
            }
        }
    }
    shares
}

/// The two choices of the routes' directions that keep the UAVs furthest apart, as they then
/// disturb each other least.
pub fn directions(mission: &Mission, routes: &Routes) -> Vec<Routes> {
    const MOMENTS: usize = 32;
    let nearness = |routes: &Routes| {
        let at =
            |stops: &Vec<Point>, moment: usize| stops.get(moment * stops.len() / MOMENTS).copied();
        let mut total = 0.0;
        for moment in 0..MOMENTS {
            let places: Vec<Point> = routes
                .iter()
                .filter_map(|stops| at(stops, moment))
                .collect();
            for (index, &a) in places.iter().enumerate() {
                total -= places[..index]
                    .iter()
                    .map(|&b| (a - b).norm_squared().ln_1p())
                    .sum::<f64>();
            }
        }
        total
    };
    let can_turn = |uav: usize| {
        let (start, end, stops) = (mission.starts[uav], mission.ends[uav], &routes[uav]);
        let [first, .., last] = stops[..] else {
            return false;
        };
        let added = (last - start).norm() + (first - end).norm()
            - (first - start).norm()
            - (last - end).norm();
        added < 0.05 * mission.range()
    };
    let turnable: Vec<usize> = (0..routes.len())
        .filter(|&uav| can_turn(uav))
        .take(6)
        .collect();
    let mut choices: Vec<(f64, Routes)> = (0..1_usize << turnable.len())
        .map(|turned| {
            let mut routes = routes.clone();
            for (_, &uav) in turnable
                .iter()
                .enumerate()
                .filter(|(bit, _)| turned >> bit & 1 == 1)
            {
                routes[uav].reverse();
            }
            (nearness(&routes), routes)
        })
        .collect();
    choices.sort_by(|a, b| a.0.total_cmp(&b.0));
    choices
        .into_iter()
        .take(2)
        .map(|(_, routes)| routes)
        .collect()
}
