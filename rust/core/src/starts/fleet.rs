//! Starts for any fleet: the UAVs split the devices and tour their shares, or tour them together.

use super::annealing::{Model, Routes};
use super::detours::{Detours, other_sides};
use super::meeting::itineraries;
use super::needs::Needs;
use super::splits::{directions, other_splits, splits};
use super::spots::Spots;
use super::tour::Tour;
use super::{beam_weight, formation};
use crate::control::Control;
use crate::flight::Paths;
use crate::flight::route::{Stop, towards_formations, towards_stops};
use crate::geometry::Point;
use crate::mission::{Mission, Scheme};
use crate::parallel;
use crate::settings::SETTINGS;

/// The shortest split.
pub fn plain_routes(mission: &Mission, control: &Control) -> Routes {
    splits(
        mission,
        mission.served_by.as_deref(),
        &Needs::of(mission),
        control,
    )
    .swap_remove(0)
}

/// Each UAV's stops in that, or where it best meets devices that move.
pub fn plain_stops(mission: &Mission, control: &Control) -> Vec<Vec<Stop>> {
    match itineraries(mission, control).first() {
        Some(itinerary) => itinerary.stops(mission, 1),
        None => with_helpers(
            mission,
            &timed(&plain_routes(mission, control), &Needs::of(mission)),
        ),
    }
}

/// CoMP decodes every device with all the UAVs.
pub fn fixed_servers(mission: &Mission, scheme: Scheme) -> Option<&[usize]> {
    (mission.served_by.as_deref()).filter(|_| scheme == Scheme::Coordination)
}

pub fn on_other_sides(mission: &Mission, control: &Control) -> Vec<Paths> {
    let others = other_sides(mission, &plain_stops(mission, control));
    others
        .iter()
        .map(|stops| towards_stops(mission, stops))
        .collect()
}

pub fn starts(mission: &Mission, scheme: Scheme, control: &Control) -> Vec<Paths> {
    let served_by = fixed_servers(mission, scheme);
    let (mut starts, needs) = (Vec::new(), Needs::of(mission));
    let (mut others, spots) = (Vec::new(), Spots::new(mission));
    if mission.uav_count() > 1 {
        let mut splits = splits(mission, served_by, &needs, control);
        splits.truncate(SETTINGS.starts.most_splits);
        let is_small = mission.device_count() <= SETTINGS.multistart.other_tours.0;
        if is_small && served_by.is_none() && !mission.limits.are_plain() {
            others = other_splits(mission, &splits, control);
        }
        let choices: Vec<Routes> = splits
            .iter()
            .flat_map(|routes| directions(mission, routes))
            .collect();
        let model = Model::new(mission, scheme, &needs, &choices[0], 0);
        let gains = model.gains_from_sending_together(&choices[0]);
        if gains {
            let mut annealed = parallel::map(choices.iter().zip(1..), control, |(routes, seed)| {
                model.anneal(routes, served_by.is_none(), seed, control)
            });
            annealed.sort_by(|a, b| a.0.total_cmp(&b.0));
            let best = annealed.iter().take(SETTINGS.starts.annealed);
            starts.extend(best.map(|(_, routes)| fly(mission, &spots, model.timed(routes))));
            if !is_small
                && mission.is_the_papers()
                && mission.uav_count() >= SETTINGS.starts.crowded
            {
                // The model's faults decide more than chance does, so other views add most.
                let views = 1..SETTINGS.annealing.views.len();
                starts.extend(parallel::map(views, control, |view| {
                    let routes = &choices[view % choices.len()];
                    let model = Model::new(mission, scheme, &needs, routes, view);
                    let (_, routes) =
                        model.anneal(routes, served_by.is_none(), view as u64, control);
                    fly(mission, &spots, model.timed(&routes))
                }));
            }
        }
        let plain = choices.iter().take(if gains { 1 } else { usize::MAX });
        starts.extend(plain.map(|routes| fly(mission, &spots, timed(routes, &needs))));
    }
    // Under coordination, UAVs that keep together waste each other once there is much to visit.
    let is_wasteful =
        scheme == Scheme::Coordination && mission.device_count() > 6 * mission.uav_count();
    if !starts.is_empty() && (is_wasteful || control.should_halt()) {
        return starts;
    }
    let (start, end) = (
        Point::centroid(&mission.starts),
        Point::centroid(&mission.ends),
    );
    let tour = Tour::through(start, &mission.devices, end, control);
    let mut stops = tour.stops().to_vec();
    if let Some(mut detours) = Detours::new(mission) {
        detours.improve(std::slice::from_mut(&mut stops), None, control);
    }

    for _ in 0..2 {
        starts.push(convoy(mission, &stops, &needs, &spots));
        if scheme != Scheme::Coordination && mission.uav_count() == 2 {
            starts.push(leapfrog(mission, &stops, &needs));
        }
        stops.reverse();
    }
    for routes in others {
        let stops = with_helpers(mission, &timed(&routes, &needs));
        starts.push(towards_stops(mission, &stops));
        starts.extend(
            other_sides(mission, &stops)
                .iter()
                .take(1)
                .map(|stops| towards_stops(mission, stops)),
        );
    }
    let (most_devices, count) = SETTINGS.multistart.other_tours;
    if !mission.is_the_papers()
        && mission.uav_count() == 1
        && mission.device_count() <= most_devices
    {
        let others = tour.reversals(|from, to| wasted_length(mission, from, to));
        starts.extend(
            others
                .iter()
                .take(count)
                .map(|stops| convoy(mission, stops, &needs, &spots)),
        );
    }
    starts
}

/// A leg's length, less what its nearness to any device makes up for.
fn wasted_length(mission: &Mission, from: Point, to: Point) -> f64 {
    const SAMPLES: usize = 6;
    let lost = |sample: usize| {
        let place = from.lerp(to, (sample as f64 + 0.5) / SAMPLES as f64);
        let share =
            |device| mission.gain(place, device) / mission.gain(mission.devices[device], device);
        1.0 - (0..mission.device_count()).map(share).fold(0.0, f64::max)
    };
    (to - from).norm() * (0..SAMPLES).map(lost).sum::<f64>() / SAMPLES as f64
}

pub fn timed(routes: &Routes, needs: &Needs) -> Vec<Vec<Stop>> {
    let stop = |&place: &Point| Stop {
        place,
        dwell: needs.at(place),
    };
    routes
        .iter()
        .map(|route| route.iter().map(stop).collect())
        .collect()
}

pub fn fly(mission: &Mission, spots: &Spots, mut routes: Vec<Vec<Stop>>) -> Paths {
    for (uav, stops) in routes.iter_mut().enumerate() {
        spots.improve(uav, stops, SETTINGS.starts.spot_flying_share);
    }
    towards_stops(mission, &with_helpers(mission, &routes))
}

/// A UAV with no stops of its own helps another to charge.
pub fn with_helpers(mission: &Mission, routes: &[Vec<Stop>]) -> Vec<Vec<Stop>> {
    let close = formation(mission);
    let busy: Vec<_> = routes.iter().filter(|stops| !stops.is_empty()).collect();
    let mut helped = busy.iter().cycle();
    let stops = routes
        .iter()
        .zip(close)
        .map(|(own, offset)| match helped.next() {
            Some(other) if own.is_empty() => other
                .iter()
                .map(|&Stop { place, dwell }| Stop {
                    place: place + offset * 2.0,
                    dwell,
                })
                .collect(),
            _ => own.clone(),
        });
    stops.collect()
}

pub fn convoy(mission: &Mission, places: &[Point], needs: &Needs, spots: &Spots) -> Paths {
    let (close, mut stops) = (
        formation(mission),
        timed(&vec![places.to_vec()], needs).remove(0),
    );
    spots.improve(0, &mut stops, SETTINGS.starts.spot_flying_share);
    let around = |stop: &Stop| close.iter().map(|&offset| stop.place + offset).collect();
    towards_formations(
        mission,
        &stops.iter().map(around).collect::<Vec<_>>(),
        &stops.iter().map(|stop| stop.dwell).collect::<Vec<_>>(),
    )
}

/// Two UAVs beam at each device together, and one then goes ahead so that two devices can send.
fn leapfrog(mission: &Mission, stops: &[Point], needs: &Needs) -> Paths {
    let close = formation(mission);
    let (mut formations, mut weights) = (Vec::new(), Vec::new());
    for (index, &stop) in stops.iter().enumerate() {
        formations.push(vec![stop + close[0], stop + close[1]]);
        weights.push(beam_weight(mission) * needs.at(stop));
        if let Some(&next) = stops.get(index + 1) {
            weights.push(0.5 * (needs.at(stop) + needs.at(next)));
            let first_leads = (next - stop).dot(close[0]) > 0.0;
            formations.push(if first_leads {
                vec![next, stop]
            } else {
                vec![stop, next]
            });
        }
    }
    towards_formations(mission, &formations, &weights)
}
