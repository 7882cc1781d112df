//! The relaxed mission, which allows every plan that the true one does.
//!
//! Of the flight limits it keeps the UAVs' reach, their spacing and the ground that is forbidden. A
//! device may spend all its harvest and its initial energy at any time.

use std::sync::Arc;

use super::BOUND;
use super::harvest::Curve;
use super::prices::Price;
use super::reach::Reach;
use super::region::{Disc, Region};
use super::scene::Scene;
use super::sender::Sender;
use crate::flight::ForbiddenGround;
use crate::geometry::{Point, Rect, Span, furthest_from};
use crate::mission::{Hardware, Mission, Scheme};
use crate::physics::channel::{beamed_power, spilled_power};
use crate::physics::harvester::HarvesterModel;
use crate::physics::transmitter::Transmitter;

/// Twice what verification lets a plan pass a limit by.
const SLACK: f64 = 2e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charging {
    /// Both UAVs' places at once, apart, and under CoMP for each target.
    Together,
    /// Each UAV alone, credited with its own part of the harvest. What a beam adds is bounded apart.
    Separately,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    /// No two devices can send together.
    Never,
    /// Each pair, over both UAVs' places.
    PlacedPairs,
    /// Each pair, with the best gains and the least interference that it could have.
    IdealPairs,
    /// Any number under coordination: see [`super::multiuser`].
    Multiuser,
    /// The same, with the least interference that each pair could have: see [`super::groups`].
    Clusters,
    /// Under CoMP, the best two links, as if neither cost the other anything.
    TwoLinks,
    /// Under CoMP with more UAVs, the best links, each with the UAVs that nulling the others can leave it.
    Array,
}

pub struct Relaxation {
    /// With its limits eased to what verification accepts, and if possible turned so that the
    /// devices spread along x.
    pub mission: Mission,
    /// How far a path may start or end from its place.
    pub endpoint_slack: f64,
    /// Each UAV's, if there is an acceleration limit.
    reaches: Vec<Reach>,
    /// The slots that this limit may add to a flight: those of turning round at full speed.
    delay: f64,
    ground: Option<Arc<ForbiddenGround>>,
    pub scheme: Scheme,
    pub charging: Charging,
    pub grouping: Grouping,
    /// The most devices that send together.
    pub group_size: usize,
    /// A rectangle that no UAV can leave.
    pub airspace: Rect,
    /// For each device, its harvester's curve if that is no straight line.
    pub curves: Vec<Option<Curve>>,
    /// In the unit of [`super::prices`], and eased to what verification accepts.
    pub transmitters: Vec<Transmitter>,
    /// The nats that each device has delivered and the energy that it begins with, for each slot.
    pub reserves: Vec<Price>,
    /// The throughput that the devices which can never have any energy are left with.
    pub ceiling: f64,
    /// Through the whole mission.
    scene: Arc<Scene>,
}

/// Slots, and where each UAV can be in any of them.
#[derive(Clone)]
pub struct Window {
    /// The first and the last point of the paths.
    pub points: Span,
    /// Of all the slots.
    pub share: f64,
    pub regions: Vec<Region>,
    pub scene: Arc<Scene>,
}

impl Relaxation {
    pub fn new(mission: &Mission, scheme: Scheme, offset: f64) -> Self {
        let (uavs, devices) = (mission.uav_count(), mission.device_count());
        // One UAV has nobody to beam or to decode with.
        let comp = scheme != Scheme::Coordination && uavs > 1;
        let rounding = rounding(mission, offset);
        let mut mission = turned(mission);
        let eased = mission.limits.eased(SLACK, rounding);
        let limits = std::mem::replace(&mut mission.limits, eased);
        if scheme != Scheme::Coordination {
            mission.served_by = None;
        }
        let decoders = (0..uavs).filter(|&m| (0..devices).any(|k| mission.may_decode(m, k)));
        let group_size = decoders.count().min(devices);
        let most_together = if comp {
            BOUND.many_devices
        } else {
            BOUND.few_devices
        };

        let endpoint_slack = SLACK + rounding;
        let step = mission.limits.reach(1.0);
        let change = limits.most_change() * (1.0 + SLACK) + 2.0 * rounding;
        let reach = |uav: usize| {
            let start = Disc {
                centre: mission.starts[uav],
                radius: endpoint_slack,
            };
            Reach::new(
                start,
                limits.first_velocity(uav),
                step,
                change,
                mission.slots,
            )
        };
        let radius = mission.limits.reach(mission.slots as f64) + endpoint_slack;
        let corner = Point::new(radius, radius);
        let airspace = Rect::around(
            mission
                .starts
                .iter()
                .flat_map(|&start| [start - corner, start + corner]),
        );
        let scene = Arc::new(Scene::new(&mission, (1, mission.slots), airspace));
        let (mut curves, mut reserves, mut ceiling) = (Vec::new(), Vec::new(), f64::INFINITY);
        for (k, hardware) in mission.hardware.iter().enumerate() {
            let best = scene.channel.gain_range(airspace, scene.devices[k]).high;
            let combined = if comp { beamed_power } else { spilled_power };
            let most = combined(&vec![best * (1.0 + SLACK); uavs]);
            curves.push(Curve::of(&hardware.harvester, uavs, most));
            // No account gives back more of a harvest than went in: `budget(h) ≤ budget(0) + h`.
            let reserve = Price {
                rate: mission.demands[k].delivered / mission.slots as f64,
                energy: mission.snr * hardware.account.budget(0.0) / mission.slots as f64,
            };
            if reserve.energy == 0.0 && hardware.harvester.most_stored(most) == 0.0 {
                ceiling = ceiling.min(reserve.rate / mission.demands[k].weight);
            }
            reserves.push(reserve);
        }
        let transmitter = |hardware: &Hardware| {
            let mut eased = hardware.transmitter.scaled(mission.snr);
            eased.min_power *= 1.0 - SLACK;
            eased.max_power *= 1.0 + SLACK;
            eased
        };
        Self {
            scheme: if comp { scheme } else { Scheme::Coordination },
            charging: if uavs == 2 && devices <= most_together {
                Charging::Together
            } else {
                Charging::Separately
            },
            grouping: match group_size {
                1 => Grouping::Never,
                _ if uavs == 2 && devices <= BOUND.few_devices => Grouping::PlacedPairs,
                _ if comp && uavs == 2 => Grouping::TwoLinks,
                _ if comp => Grouping::Array,
                2 if devices <= BOUND.many_devices => Grouping::IdealPairs,
                _ => Grouping::Multiuser,
            },
            group_size,
            airspace,
            curves,
            transmitters: mission.hardware.iter().map(transmitter).collect(),
            reserves,
            ceiling,
            scene,
            endpoint_slack,
            reaches: (0..uavs)
                .filter(|_| limits.has_inertia())
                .map(reach)
                .collect(),
            delay: 2.0 * step / change,
            ground: (limits.airspace())
                .map(|zones| Arc::new(ForbiddenGround::new(zones, SLACK, rounding))),
            mission,
        }
    }

    pub fn with_grouping(self, grouping: Grouping) -> Self {
        Self { grouping, ..self }
    }

    pub fn is_comp(&self) -> bool {
        self.scheme != Scheme::Coordination
    }

    pub fn is_curved(&self) -> bool {
        self.curves.iter().any(Option::is_some)
    }

    pub fn sender(&self, device: usize, prices: &[Price]) -> Sender {
        Sender {
            price: prices[device],
            transmitter: self.transmitters[device],
        }
    }

    /// The furthest that a UAV can be, at any of `points` of its path, from where it is at `point`.
    #[inline]
    pub fn reach(&self, uav: usize, points: Span, point: f64) -> f64 {
        match self.reaches.get(uav) {
            Some(reach) => reach.furthest(points, point),
            None => self.mission.limits.reach(points.furthest(point)),
        }
    }

    /// Where a UAV can be at the points from `first` to `last`.
    pub fn region(&self, uav: usize, first: usize, last: usize) -> Region {
        let (mission, points) = (&self.mission, Span::new(first as f64, last as f64));
        let disc = |centre: Point, point: usize| Disc {
            centre,
            radius: self.reach(uav, points, point as f64) + self.endpoint_slack,
        };
        let drift = (self.reaches.get(uav)).and_then(|reach| reach.drift(first, last));
        Region::new(
            disc(mission.starts[uav], 0),
            disc(mission.ends[uav], mission.slots),
        )
        .obstructed(drift, self.ground.clone())
    }

    /// The slots that end at those points.
    pub fn window(&self, first: usize, last: usize) -> Window {
        let mission = &self.mission;
        Window {
            points: Span::new(first as f64, last as f64),
            share: (last + 1 - first) as f64 / mission.slots as f64,
            regions: (0..mission.uav_count())
                .map(|uav| self.region(uav, first, last))
                .collect(),
            scene: match mission.tracks {
                Some(_) => Arc::new(Scene::new(mission, (first, last), self.airspace)),
                None => self.scene.clone(),
            },
        }
    }

    /// All the slots. Those in which every UAV can be anywhere useful are one window, if the devices rest.
    pub fn windows(&self) -> Vec<Window> {
        let mission = &self.mission;
        let (slots, uavs, devices) = (mission.slots, mission.uav_count(), mission.device_count());
        let most = match self.grouping {
            Grouping::PlacedPairs => BOUND.window_work / (devices * devices),
            _ => BOUND.window_work / (devices * uavs),
        };
        let steps_to_cover = |places: &[Point]| {
            let furthest = (places.iter())
                .flat_map(|&place| mission.devices.iter().map(move |&w| (w - place).norm()))
                .fold(0.0, f64::max);
            let steps = mission
                .limits
                .travel_time(furthest + 0.5 + mission.limits.spacing());
            ((steps + self.delay).ceil() as usize).min(slots)
        };
        let (most, free) = match mission.tracks {
            Some(_) => (most * BOUND.moving_windows, 0..0),
            None => (
                most,
                steps_to_cover(&mission.starts).max(1)..slots - steps_to_cover(&mission.ends),
            ),
        };
        let length = (slots - free.len()).div_ceil(most.max(1)).max(1);
        let (mut windows, mut first) = (Vec::new(), 1);
        while first <= slots {
            let mut last = (first + length - 1).min(slots);
            if most <= 1 {
                last = slots;
            } else if free.contains(&last) {
                last = free.end;
            }
            windows.push(self.window(first, last));
            first = last + 1;
        }
        windows
    }
}

/// Twice what verification forgives in any distance as an error of rounding.
fn rounding(mission: &Mission, offset: f64) -> f64 {
    let places = [&mission.devices, &mission.starts, &mission.ends];
    let lengths = places.into_iter().flatten().map(|place| place.norm());
    16.0 * f64::EPSILON * (offset + lengths.fold(0.0, f64::max)) + 2e-12
}

fn turned(mission: &Mission) -> Mission {
    let one_end = furthest_from(mission.devices[0], &mission.devices);
    let axis = (one_end - furthest_from(one_end, &mission.devices)).direction();
    // Any other channel may be tied to the ground, and would not turn with the devices.
    let axis = axis.filter(|_| mission.channel.falls_with_distance());
    let axis = axis.unwrap_or(Point::new(1.0, 0.0));
    mission.transformed(|point| Point::new(axis.dot(point), axis.cross(point)))
}
