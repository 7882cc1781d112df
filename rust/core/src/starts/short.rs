//! Starts for a mission that is too short to fly over every device.
//!
//! Its paths only lean towards the devices, so the shortest tours through them may well have the wrong
//! order. Many others are drawn and cut to fit, and the most promising that differ are kept.

use super::fleet::fixed_servers;
use super::formation;
use super::random::Random;
use super::tour::Tour;
use crate::control::Control;
use crate::flight::Paths;
use crate::flight::route::{Pace, Stop, towards_stops_at};
use crate::geometry::{Point, length_of, nearest_fraction};
use crate::mission::{Mission, Scheme};
use crate::parallel;
use crate::settings::SETTINGS;

/// Each UAV's devices, in order.
type Orders = Vec<Vec<usize>>;

struct Candidate {
    orders: Orders,
    /// The sets of devices that share a UAV, as bits.
    split: Vec<u64>,
    paths: Paths,
    time: f64,
}

/// Up to `most`, the likeliest first. None if there is time for every device.
pub fn starts(mission: &Mission, scheme: Scheme, most: usize, control: &Control) -> Vec<Paths> {
    if mission.has_many_devices() || !is_short(mission) {
        return Vec::new();
    }
    let found = parallel::map(
        [Pace::usual(mission), Pace::HURRIED].into_iter().zip(0..),
        control,
        |(pace, seed)| search(mission, scheme, (pace, Random::new(seed)), control),
    );
    let mut found: Vec<Candidate> = found.into_iter().flatten().collect();
    found.sort_by(|a, b| a.time.total_cmp(&b.time));
    varied(mission, &found)
        .into_iter()
        .take(most)
        .map(|candidate| candidate.paths.clone())
        .collect()
}

/// Draws tours, and then changes the best of them a little. The quickest come first.
fn search(
    mission: &Mission,
    scheme: Scheme,
    (pace, mut random): (Pace, Random),
    control: &Control,
) -> Vec<Candidate> {
    let ((draws, changes), devices, uavs) = (
        SETTINGS.short.draws,
        mission.device_count(),
        mission.uav_count(),
    );
    let changes = if uavs > 1 && fixed_servers(mission, scheme).is_none() {
        changes * uavs.min(4)
    } else {
        0
    };
    let (mut found, mut parents): (Vec<Candidate>, Vec<Orders>) = (Vec::new(), Vec::new());
    for round in (0..(draws + changes) * devices).take_while(|_| !control.should_halt()) {
        if round >= draws * devices && round % devices == 0 {
            parents = varied(mission, &found)
                .iter()
                .map(|candidate| candidate.orders.clone())
                .collect();
        }
        let orders = match parents.is_empty() {
            true => draw(mission, scheme, &mut random, control),
            false => changed(
                mission,
                parents[random.below(parents.len())].clone(),
                &mut random,
            ),
        };
        if found.iter().all(|other| other.orders != orders) {
            let new = Candidate::new(mission, orders, pace);
            found.insert(found.partition_point(|other| other.time <= new.time), new);
        }
    }
    found
}

/// The first few that differ from those before.
fn varied<'a>(mission: &Mission, ranked: &'a [Candidate]) -> Vec<&'a Candidate> {
    let (settings, mut kept) = (&SETTINGS.short, Vec::<&Candidate>::new());
    for candidate in ranked {
        if kept.len() == settings.kept * mission.uav_count().min(2) {
            break;
        }
        let alike = kept
            .iter()
            .filter(|other| other.split == candidate.split)
            .count();
        if (alike < settings.alike || mission.uav_count() == 1 || mission.served_by.is_some())
            && kept
                .iter()
                .all(|other| other.paths.mean_distance(&candidate.paths) > settings.apart)
        {
            kept.push(candidate);
        }
    }
    kept
}

impl Candidate {
    fn new(mission: &Mission, orders: Orders, pace: Pace) -> Self {
        let route = |(uav, offset): (usize, Point)| {
            let stop = |&device: &usize| Stop {
                place: mission.devices[device] + offset,
                dwell: 1.0,
            };
            let mut stops: Vec<Stop> = orders[uav].iter().map(stop).collect();
            fit(mission, uav, &mut stops, pace);
            stops
        };
        let paths = towards_stops_at(
            mission,
            &formation(mission)
                .into_iter()
                .enumerate()
                .map(route)
                .collect::<Vec<_>>(),
            pace,
        );
        let mut split: Vec<u64> = orders
            .iter()
            .map(|order| order.iter().fold(0, |bits, device| bits | 1 << device))
            .collect();
        split.sort_unstable();
        Self {
            time: sending_time(mission, &paths),
            orders,
            split,
            paths,
        }
    }
}

fn is_short(mission: &Mission) -> bool {
    let mut tours = empty_tours(mission);
    for &place in &mission.devices {
        let uav = cheapest(&tours, place, |_| true);
        tours[uav].insert(place);
    }
    tours.iter().map(Tour::length).sum::<f64>()
        > SETTINGS.short.from_share * mission.range() * mission.uav_count() as f64
}

fn empty_tours(mission: &Mission) -> Vec<Tour> {
    (mission.starts.iter().zip(&mission.ends))
        .map(|(&start, &end)| Tour::in_order(start, [], end))
        .collect()
}

/// The tour whose squared length a stop adds least to, among those that are allowed.
fn cheapest(tours: &[Tour], place: Point, allows: impl Fn(usize) -> bool) -> usize {
    let cost = |uav: usize| {
        let added = tours[uav].cheapest_place(place).1;
        (added * (2.0 * tours[uav].length() + added) + 1e-6) * (1.0 + 1e-9 * uav as f64)
    };
    let costs = (0..tours.len())
        .filter(|&uav| allows(uav))
        .map(|uav| (cost(uav), uav));
    costs
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0, |least| least.1)
}

/// The devices move some way towards the nearest straight flight, and at random. Then they join the tours in
/// a random order, and some join two.
fn draw(mission: &Mission, scheme: Scheme, random: &mut Random, control: &Control) -> Orders {
    let (count, uavs) = (mission.device_count(), mission.uav_count());
    let spread = (mission
        .devices
        .iter()
        .map(|place| place.norm_squared())
        .sum::<f64>()
        / count as f64)
        .sqrt();
    let (shrink, jitter) = (0.7 * random.fraction(), spread * random.fraction() + 1e-6);
    // Beams want the UAVs together.
    let sharing = random.fraction().powi(2)
        * if scheme == Scheme::Coordination {
            0.5
        } else {
            1.5
        };
    let displaced = |&place: &Point| {
        let nearest = (mission.starts.iter().zip(&mission.ends))
            .map(|(&start, &end)| start.lerp(end, nearest_fraction(start - place, end - place)));
        let home = nearest.min_by(|a, b| {
            (*a - place)
                .norm_squared()
                .total_cmp(&(*b - place).norm_squared())
        });
        place.lerp(home.unwrap_or(place), shrink)
            + Point::new(random.fraction() - 0.5, random.fraction() - 0.5) * jitter
    };
    let places: Vec<Point> = mission.devices.iter().map(displaced).collect();
    let (mut tours, mut waiting) = (empty_tours(mission), (0..count).collect::<Vec<_>>());
    while !waiting.is_empty() {
        let device = waiting.swap_remove(random.below(waiting.len()));
        let own = cheapest(&tours, places[device], |uav| {
            scheme != Scheme::Coordination || mission.may_decode(uav, device)
        });
        tours[own].insert(places[device]);
        if uavs > 1 && random.fraction() < sharing {
            let helper = cheapest(&tours, places[device], |uav| uav != own);
            tours[helper].insert(places[device]);
        }
    }
    let order = |(uav, tour): (usize, &mut Tour)| {
        if random.fraction() < 0.3 {
            tour.shorten(control);
        }
        let device = |stop: &Point| places.iter().position(|place| place == stop);
        let mut order: Vec<usize> = tour.stops().iter().filter_map(device).collect();
        // The way round a loop decides which UAVs meet.
        let is_loop = (mission.ends[uav] - mission.starts[uav]).norm() < 0.3 * mission.range();
        if uavs > 1 && is_loop && random.fraction() < 0.5 {
            order.reverse();
        }
        order
    };
    tours.iter_mut().enumerate().map(order).collect()
}

/// Two UAVs trade the ends of their routes, or a device or one in return, or one visits a device too.
fn changed(mission: &Mission, mut orders: Orders, random: &mut Random) -> Orders {
    let giver = random.below(orders.len());
    let taker = (giver + 1 + random.below(orders.len() - 1)) % orders.len();
    let [at, other] = [giver, taker].map(|uav| random.below(orders[uav].len()));
    let kind = random.below(8);
    if kind == 0 {
        let (given, taken) = (orders[giver].split_off(at), orders[taker].split_off(other));
        orders[giver].extend(taken);
        orders[taker].extend(given);
    } else if let Some(&device) = orders[giver].get(at) {
        if kind > 1 {
            orders[giver].remove(at);
        }
        let returned = (kind > 4 && !orders[taker].is_empty()).then(|| orders[taker].remove(other));
        for (uav, device) in [(taker, device)]
            .into_iter()
            .chain(returned.map(|device| (giver, device)))
        {
            if !orders[uav].contains(&device) {
                let stops = orders[uav].iter().map(|&device| mission.devices[device]);
                let tour = Tour::in_order(mission.starts[uav], stops, mission.ends[uav]);
                orders[uav].insert(tour.cheapest_place(mission.devices[device]).0 - 1, device);
            }
        }
    }
    orders
}

/// Moves stops that are out of range to where they serve their devices soonest, and stays longer where they
/// are further. Each round of reweighted least squares takes the sending times and the legs' lengths as
/// quadratic, and adjusts the price of length.
pub fn fit(mission: &Mission, uav: usize, stops: &mut [Stop], pace: Pace) {
    const ROUNDS: usize = 16;
    let (start, end) = (mission.starts[uav], mission.ends[uav]);
    let wanted: Vec<Point> = [start]
        .into_iter()
        .chain(stops.iter().map(|stop| stop.place))
        .chain([end])
        .collect();
    let straight = (end - start).norm();
    let spare = pace.cruise * pace.flying * (mission.range() - straight).max(1e-9);
    // A harvester that has to be woken keeps its stop on a leash instead.
    if length_of(&wanted) - straight <= spare
        || (0..mission.device_count()).any(|device| mission.vital_threshold(device).is_some())
    {
        return;
    }
    let time_and_pull = |offset: Point| {
        // Both what a device harvests and how well it is heard fall with the distance, the first less so.
        let square = 1.0 + offset.norm_squared();
        let snr = (mission.snr * square.powf(-1.7)).max(1e-100);
        let time = 1.0 / snr.ln_1p();
        (time, time * time * snr / ((1.0 + snr) * square))
    };
    let (mut places, last) = (wanted.clone(), wanted.len() - 1);
    let mut price = time_and_pull(Point::new(2.0, 0.0)).1;
    let (mut pulls, mut carried, mut stiffness) =
        (vec![price; last], vec![0.0; last], vec![0.0; last]);
    for round in 0..ROUNDS {
        price *= ((length_of(&places) - straight) / spare).clamp(0.4, 2.5);
        for (stiffness, leg) in stiffness.iter_mut().zip(places.windows(2)) {
            *stiffness = price / ((leg[1] - leg[0]).norm() + 0.3);
        }
        for stop in 1..last {
            let inverse = 1.0
                / (pulls[stop] + stiffness[stop - 1] * (1.0 - carried[stop - 1]) + stiffness[stop]);
            carried[stop] = stiffness[stop] * inverse;
            places[stop] =
                (wanted[stop] * pulls[stop] + places[stop - 1] * stiffness[stop - 1]) * inverse;
        }
        for stop in (1..last).rev() {
            let next = places[stop + 1];
            places[stop] += next * carried[stop];
            if round % 3 == 2 {
                pulls[stop] = time_and_pull(places[stop] - wanted[stop]).1;
            }
        }
    }
    for (stop, &place) in stops.iter_mut().zip(&places[1..]) {
        *stop = Stop {
            place,
            dwell: time_and_pull(place - stop.place).0,
        };
    }
}

/// Roughly how long the devices take to send a nat each, in turns and at their best gains.
fn sending_time(mission: &Mission, paths: &Paths) -> f64 {
    let points =
        (0..mission.uav_count()).flat_map(|uav| (1..=mission.slots).map(move |point| (uav, point)));
    let places: Vec<Point> = points.map(|(uav, point)| paths.get(uav, point)).collect();
    let time = |device: usize| {
        let gains = places.iter().map(|&place| mission.gain(place, device));
        let (sum, best) = gains.fold((0.0, 0.0), |(sum, best), gain| {
            (sum + gain, if gain > best { gain } else { best })
        });
        let power = 0.5 * sum * mission.device_count() as f64 / mission.slots as f64;
        mission.demands[device].weight / (mission.snr * power * best).ln_1p().max(1e-100)
    };
    (0..mission.device_count()).map(time).sum()
}
