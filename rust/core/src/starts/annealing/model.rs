//! Roughly how long routes take.
//!
//! A route's *load* is the nats that its devices must send, and those that its legs lose. The UAVs work
//! through their loads in step, since power control trades one's rate against another's almost for free.
//! So the time is the whole load times the *slowness*: the mean over some moments of one over the summed
//! rates, with each UAV above its device and the others' devices interfering.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8, i32x8};

use super::Routes;
use super::route::{CHUNK, MOST_MOMENTS, Route, Visit};
use crate::flight::route::Stop;
use crate::geometry::Point;
use crate::mission::{Mission, Scheme};
use crate::physics::channel::{Channel, ChannelModel, Device, FreeSpace};
use crate::settings::SETTINGS;
use crate::starts::needs::Needs;

/// The pieces of the table of what legs lose.
const LEG_PIECES: usize = 256;

pub struct Model<'a> {
    pub(super) mission: &'a Mission,
    needs: &'a Needs,
    /// Whether the UAVs' places matter to each other.
    pub(super) interferes: bool,
    pub(super) moments: usize,
    /// A device's SNR at the UAV above it, and its rate with no interference.
    snr: f64,
    lone_rate: f64,
    /// Far away, a gain over that from overhead is `2ᵃ·(1 + d²)ᵇ`. `None` is free space.
    decay: Option<[f32; 2]>,
    /// What a mean device must send, over the share of the time in which devices send.
    nats: f64,
    /// What legs lose, at lengths that are so many to an altitude.
    legs: Vec<f64>,
    leg_density: f64,
    /// The legs' share of the load, on the first routes.
    pub(super) leg_share: f64,
    balance: f64,
}

/// How fast the UAVs receive.
#[derive(Clone)]
pub struct Pace {
    /// In slots for each nat.
    slowness: f64,
    /// The summed rate, over each UAV's.
    inverse_shares: Vec<f64>,
    /// What the slowness goes with, at each moment.
    moments: [[f32; CHUNK]; MOST_MOMENTS / CHUNK],
}

/// What a mean device harvests while a UAV visits them all, over what it does in its own visit.
fn spill(mission: &Mission) -> f64 {
    const SAMPLES: usize = 32;
    let sampled = mission
        .devices
        .iter()
        .step_by(mission.device_count().div_ceil(SAMPLES));
    let harvest = |&place: &Point| {
        mission
            .devices
            .iter()
            .map(|&other| overheard(mission, (other - place).norm()))
            .sum::<f64>()
    };
    (sampled
        .clone()
        .map(|place| harvest(place).ln())
        .sum::<f64>()
        / sampled.count() as f64)
        .exp()
}

/// A typical device's gain at a distance, over that from overhead. The stops do not say which device it
/// is, so shadows and maps count as free space.
fn overheard(mission: &Mission, distance: f64) -> f64 {
    let (device, away) = (
        Device {
            place: Point::default(),
            index: mission.device(0).index,
        },
        Point::new(distance, 0.0),
    );
    match &mission.channel {
        Channel::Model(model) if model.falls_with_distance() => {
            (model.gain(away, device) / model.gain(device.place, device)).max(1e-30)
        }
        _ => FreeSpace.gain(away, device),
    }
}

/// To 0.001, and exact at powers of two.
#[inline(always)]
fn rough_log2<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    let bits: i32x8<S> = x.bitcast();
    let exponent: f32x8<S> = ((bits >> 23) - 127).to_float();
    let rest = ((bits & 0x7F_FFFF) | 0x3F80_0000).bitcast::<f32x8<S>>() - 1.0;
    rest.mul_add(0.1564, -0.5773)
        .mul_add(rest, 1.4209)
        .mul_add(rest, exponent)
}

/// To 0.3%.
#[inline(always)]
fn rough_exp2<S: Simd>(x: f32x8<S>) -> f32x8<S> {
    let x = x.max(-100.0);
    let whole = x.floor();
    let (rest, power) = (x - whole, (whole.to_int::<i32x8<S>>() + 127) << 23);
    rest.mul_add(0.34, 0.66).mul_add(rest, 1.0) * power.bitcast::<f32x8<S>>()
}

impl<'a> Model<'a> {
    /// Scaled so that `routes` take about the mission's time. Each `view` weighs what is uncertain differently.
    pub fn new(
        mission: &'a Mission,
        scheme: Scheme,
        needs: &'a Needs,
        routes: &Routes,
        view: usize,
    ) -> Self {
        let (views, (per_stop, fewest)) = (&SETTINGS.annealing.views, SETTINGS.annealing.moments);
        let [balance, leg_loss, turn_power] = views[view % views.len()];
        // Below that, rates go with the SNR, and only their ratios matter.
        let charged = mission.snr * spill(mission) / 2.0;
        let snr = (charged / charged.ln_1p().max(1.0)).clamp(0.1, 1e12);
        let places = || {
            mission
                .devices
                .iter()
                .chain(&mission.starts)
                .chain(&mission.ends)
        };
        let radius = places().map(|place| place.norm()).fold(1e-3, f64::max);
        let (stops, busy) = (
            mission.device_count(),
            routes.iter().filter(|stops| !stops.is_empty()).count(),
        );
        let decay = (!mission.channel.is_free_space()).then(|| {
            let [near, far] = [0.3, 1.2]
                .map(|share| share * radius.max(1.0))
                .map(|d| [d.mul_add(d, 1.0).log2(), overheard(mission, d).log2()]);
            let slope = (far[1] - near[1]) / (far[0] - near[0]);
            [(near[1] - slope * near[0]) as f32, slope as f32]
        });
        let mut model = Self {
            mission,
            needs,
            interferes: scheme == Scheme::Coordination && busy > 1,
            moments: (per_stop * stops / busy)
                .next_multiple_of(CHUNK)
                .clamp(fewest, MOST_MOMENTS),
            snr,
            lone_rate: (snr * (mission.uav_count() as f64).powf(turn_power)).ln_1p(),
            decay,
            nats: 1.0,
            legs: vec![0.0; LEG_PIECES + 1],
            leg_density: LEG_PIECES as f64 / (2.001 * radius),
            leg_share: 0.0,
            balance,
        };

        let (need, rate) = (
            model.need(routes),
            1.0 / model.pace(&model.numbered(routes)).slowness,
        );
        let most = mission.slots as f64 * rate / need;
        model.nats = most;
        for _ in 0..2 {
            model.tabulate_legs(rate / busy as f64, leg_loss);
            let load: f64 = model.numbered(routes).iter().map(|route| route.load).sum();
            let lost = (load / need - model.nats).max(0.0);
            model.nats = (most - lost).max(0.3 * most);
            model.leg_share = lost / (lost + model.nats);
        }
        model
    }

    /// A leg still serves the devices at its ends, at a lower gain. But it can do no more than that.
    fn tabulate_legs(&mut self, rate: f64, loss: f64) {
        for (piece, lost) in self.legs.iter_mut().enumerate() {
            let length = piece as f64 / self.leg_density;
            let slots = self.mission.limits.travel_time(length).min(1e9);
            let fall = (self.snr * overheard(self.mission, length / 4.0)).ln_1p();
            *lost = (slots * (loss * (self.snr.ln_1p() - fall)).min(rate))
                .max(slots * rate - self.nats);
        }
    }

    #[inline(always)]
    pub(super) fn lost_nats(&self, from: Point, to: Point) -> f64 {
        let place = (to - from).norm() * self.leg_density;
        let piece = (place as u32).min(LEG_PIECES as u32 - 1);
        let known = &self.legs[piece as usize..][..2];
        known[0] + (known[1] - known[0]) * (place - f64::from(piece))
    }

    fn need(&self, routes: &Routes) -> f64 {
        routes
            .iter()
            .flatten()
            .map(|&place| self.needs.at(place))
            .sum()
    }

    pub(super) fn numbered(&self, routes: &Routes) -> Vec<Route> {
        let mut numbers = 0..;
        let route = |(uav, places): (usize, &Vec<Point>)| {
            let (mut route, mut from) = (Route::new(uav), self.mission.starts[uav]);
            for (&place, number) in places.iter().zip(&mut numbers) {
                let arrival = route.load + self.lost_nats(from, place);
                (route.load, from) = (arrival + self.nats * self.needs.at(place), place);
                route.stops.push(Visit {
                    number,
                    place,
                    arrival,
                    departure: route.load,
                });
            }
            route.load += self.lost_nats(from, self.mission.ends[uav]);
            route.sample(self.moments);
            route
        };
        routes.iter().enumerate().map(route).collect()
    }

    /// The slots that the loads take. They take longer as they differ from what suits each UAV's rate.
    #[inline(always)]
    pub(super) fn duration(&self, loads: &[f64], pace: &Pace) -> f64 {
        let terms = loads.iter().zip(&pace.inverse_shares);
        let (sum, squares) = terms.fold((0.0, 0.0), |(sum, squares), (load, inverse)| {
            (sum + load, squares + load * load * inverse)
        });
        (sum + self.balance * (squares / sum - sum)) * pace.slowness
    }

    pub(super) fn pace(&self, routes: &[Route]) -> Pace {
        let mut pace = Pace {
            slowness: 1.0 / (self.lone_rate * routes.len() as f64),
            inverse_shares: vec![routes.len() as f64; routes.len()],
            moments: [[1.0; CHUNK]; MOST_MOMENTS / CHUNK],
        };
        self.update(&mut pace, routes);
        pace
    }

    pub(super) fn update(&self, pace: &mut Pace, routes: &[Route]) {
        match routes.len() {
            _ if !self.interferes => {}
            2 => self.update_up_to::<2>(pace, &routes[..2]),
            ..=8 => self.update_up_to::<8>(pace, routes),
            _ => self.update_up_to::<64>(pace, routes),
        }
    }

    #[inline(always)]
    fn update_up_to<const CAP: usize>(&self, pace: &mut Pace, routes: &[Route]) {
        const LN_2: f32 = std::f32::consts::LN_2;
        let (mut busy, mut count) = ([&routes[0]; CAP], 0);
        for route in routes
            .iter()
            .filter(|route| !route.stops.is_empty())
            .take(CAP)
        {
            busy[count] = route;
            count += 1;
        }
        // Those that would drown each other take turns.
        let (noise, in_turns) = (
            1.0 / self.snr as f32,
            self.lone_rate as f32 / (LN_2 * count as f32),
        );
        dispatch!(Level::new(), simd => {
            let (count, one) = (count.clamp(2, CAP), f32x8::simd_from(simd, 1.0));
            let (mut sum, mut shares, mut heard) = (one * 0.0, [one * 0.0; CAP], [one; CAP]);
            for chunk in 0..(self.moments / CHUNK).min(MOST_MOMENTS / CHUNK) {
                for uav in 0..count {
                    let (x, y) = busy[uav].places(simd, chunk);
                    let mut own = one * noise;
                    for other in 0..uav {
                        let (other_x, other_y) = busy[other].places(simd, chunk);
                        let (dx, dy) = (x - other_x, y - other_y);
                        let square = dx.mul_add(dx, dy.mul_add(dy, one));
                        let gain = match self.decay {
                            None => one / square,
                            Some([offset, slope]) => rough_exp2(rough_log2(square).mul_add(slope, offset).min(0.0)),
                        };
                        own += gain;
                        heard[other] += gain;
                    }
                    heard[uav] = own;
                }
                let mut bits = one * 0.0;
                for rate in &mut heard[..count] {
                    *rate = rough_log2(one / *rate + 1.0).max(in_turns);
                    bits += *rate;
                }
                let slowness = one / bits;
                for (share, rate) in shares.iter_mut().zip(&heard[..count]) {
                    *share = rate.mul_add(slowness, *share);
                }
                slowness.store_array(&mut pace.moments[chunk]);
                sum += slowness;
            }
            pace.slowness = f64::from(sum.reduce_sum() / (LN_2 * self.moments as f32));
            for (route, share) in busy[..count].iter().zip(&shares) {
                pace.inverse_shares[route.uav] = f64::from(self.moments as f32 / share.reduce_sum());
            }
        });
    }

    /// Whether the routes end clearly sooner than if the devices took turns.
    pub fn gains_from_sending_together(&self, routes: &Routes) -> bool {
        let (in_turns, routes) = (
            self.nats * self.need(routes) / self.lone_rate,
            self.numbered(routes),
        );
        let load: f64 = routes.iter().map(|route| route.load).sum();

        self.interferes && load * self.pace(&routes).slowness < 0.9 * in_turns
    }

    /// The routes, with how long to hover at each stop.
    pub fn timed(&self, routes: &Routes) -> Vec<Vec<Stop>> {
        let (mission, routes) = (self.mission, self.numbered(routes));
        let mut elapsed = vec![0.0];
        for &slowness in &self.pace(&routes).moments.as_flattened()[..self.moments] {
            elapsed.push(elapsed[elapsed.len() - 1] + f64::from(slowness));
        }
        let last = elapsed.len() - 1;
        let slots_at = |share: f64| {
            let moment = ((share * last as f64) as usize).min(last - 1);
            let within =
                (elapsed[moment + 1] - elapsed[moment]) * (share * last as f64 - moment as f64);
            mission.slots as f64 * (elapsed[moment] + within) / elapsed[last]
        };
        let timed = |route: &Route| {
            let (mut place, mut began) = (mission.starts[route.uav], 0.0);
            let stop = |(index, stop): (usize, &Visit)| {
                let next = route.stops.get(index + 1);
                let flight = |other: Point| mission.limits.travel_time((other - stop.place).norm());
                let arriving = flight(place) * if index == 0 { 1.0 } else { 0.5 };
                let (load, leaving) = match next {
                    Some(next) => (
                        0.5 * (stop.departure + next.arrival),
                        0.5 * flight(next.place),
                    ),
                    None => (route.load, flight(mission.ends[route.uav])),
                };
                let ended = slots_at(load / route.load);
                let stay = ended - began;
                (place, began) = (stop.place, ended);
                Stop {
                    place,
                    dwell: (stay - arriving - leaving).max(0.1 * stay),
                }
            };
            route.stops.iter().enumerate().map(stop).collect()
        };
        routes.iter().map(timed).collect()
    }
}
