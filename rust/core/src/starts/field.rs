//! Starts for a field of many devices. Climbing is dear there, so a few good ones have to do.

use super::annealing::{Model, Routes};
use super::fleet::{convoy, fixed_servers, fly, timed, with_helpers};
use super::needs::Needs;
use super::short::fit;
use super::splits::{directions, rough_split, splits};
use super::spots::Spots;
use super::tour::Tour;
use crate::control::Control;
use crate::flight::Paths;
use crate::flight::route::{Pace, towards_stops_at};
use crate::geometry::{Point, length_of};
use crate::mission::{Mission, Scheme};
use crate::parallel;
use crate::settings::SETTINGS;

/// Up to `most`, the likeliest first, and under CoMP perhaps convoys too.
pub fn starts(mission: &Mission, scheme: Scheme, most: usize, control: &Control) -> Vec<Paths> {
    let (needs, spots) = (Needs::in_field(mission, scheme), Spots::new(mission));
    let (served_by, uavs) = (fixed_servers(mission, scheme), mission.uav_count());
    let has_zones = mission.limits.airspace().is_some();
    let drafts: Vec<Routes> = match served_by.is_some() || has_zones {
        true => splits(mission, served_by, &needs, control),
        false => parallel::map(
            [false, true].into_iter().take(uavs),
            control,
            |has_strips| rough_split(mission, has_strips, control),
        ),
    };
    let drafts: Vec<Routes> = drafts
        .iter()
        .map(|routes| directions(mission, routes).swap_remove(0))
        .collect();
    let is_short = drafts
        .iter()
        .all(|routes| flying_share(mission, routes) > SETTINGS.short.from_share);
    let most = most - usize::from(has_zones);
    // With one start there are still two chains, and the model picks between them.
    let is_varied = most > 1 && (uavs > 1 || is_short);
    let chains = if is_varied {
        most.min(SETTINGS.annealing.views.len())
    } else {
        2
    };
    let mut annealed = parallel::map(0..chains, control, |chain| {
        let model = Model::new(
            mission,
            scheme,
            &needs,
            &drafts[0],
            if is_varied { chain } else { 0 },
        );
        let draft = &drafts[(chain + chain / 2) % drafts.len()];
        let (duration, routes) =
            model.anneal(draft, served_by.is_none(), chain as u64 + 1, control);
        (duration, model.timed(&routes))
    });
    if !is_varied {
        annealed.sort_by(|a, b| a.0.total_cmp(&b.0));
        annealed.truncate(1);
    }
    let flown = |(rank, (_, mut routes)): (usize, (f64, Vec<Vec<_>>))| {
        let pace = if is_short && rank % 2 == 0 {
            Pace::HURRIED
        } else {
            Pace::usual(mission)
        };
        for (uav, stops) in routes.iter_mut().enumerate() {
            spots.improve(uav, stops, SETTINGS.starts.spot_flying_share);
            fit(mission, uav, stops, pace);
        }
        towards_stops_at(mission, &with_helpers(mission, &routes), pace)
    };
    let mut starts: Vec<Paths> = annealed.into_iter().enumerate().map(flown).collect();
    if has_zones {
        starts.insert(1, fly(mission, &spots, timed(&drafts[0], &needs)));
    }
    // Where energy is scarce, beams pay for keeping together.
    let is_scarce =
        mission.snr < SETTINGS.starts.convoy_snr || !mission.is_ideal() || mission.has_buildings();
    if scheme != Scheme::Coordination && uavs > 1 && is_scarce {
        let [start, end] = [&mission.starts, &mission.ends].map(|places| Point::centroid(places));
        let tour = Tour::through(start, &mission.devices, end, control);
        starts.insert(
            starts.len().saturating_sub(1).max(1),
            convoy(mission, tour.stops(), &needs, &spots),
        );
        if mission.has_buildings() {
            let back: Vec<Point> = tour.stops().iter().rev().copied().collect();
            starts.push(convoy(mission, &back, &needs, &spots));
        }
    }
    starts
}

/// Of all the UAVs' range.
fn flying_share(mission: &Mission, routes: &Routes) -> f64 {
    let length = |(uav, stops): (usize, &Vec<Point>)| {
        length_of(&[&[mission.starts[uav]], &stops[..], &[mission.ends[uav]]].concat())
    };
    routes.iter().enumerate().map(length).sum::<f64>() / (mission.range() * routes.len() as f64)
}
