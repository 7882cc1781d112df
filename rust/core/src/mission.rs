//! A mission in natural units.
//!
//! Lengths are in altitudes, and a gain `G` is about 1 straight above a device. Time is in
//! slots, device powers are in `ηPβ₀/H²`, and rates are in nats. A device sending at power `p` has
//! the SNR `snr·p·G`.

use std::borrow::Cow;
use std::sync::Arc;

use crate::flight::Limits;
use crate::geometry::Point;
use crate::physics::channel::{Channel, Device};
use crate::physics::energy::EnergyAccount;
use crate::physics::harvester::{Harvester, HarvesterModel};
use crate::physics::transmitter::Transmitter;
use crate::settings::SETTINGS;
use crate::tracks::Tracks;

#[derive(Clone, Debug)]
pub struct Mission {
    /// Under a radio map, where each one's gain is highest. For one that moves, a place on its track.
    pub devices: Vec<Point>,
    /// The channel's index of each. Empty if they are in its order.
    pub channel_indices: Vec<usize>,
    /// `None` if all devices rest.
    pub tracks: Option<Arc<Tracks>>,
    /// One for each device.
    pub hardware: Arc<[Hardware]>,
    pub demands: Arc<[Demand]>,
    pub starts: Vec<Point>,
    pub ends: Vec<Point>,
    pub slots: usize,
    pub limits: Limits,
    pub channel: Channel,
    /// `ηPβ₀² / (σ²H⁴)`.
    pub snr: f64,
    /// Under coordination, the UAV that must decode each device.
    pub served_by: Option<Vec<usize>>,
    /// Whether zones make tours much longer. It only steers the search, and the solver finds it out.
    pub is_maze: bool,
}

/// The default is the paper's device.
#[derive(Clone, Debug, Default)]
pub struct Hardware {
    pub harvester: Harvester,
    pub account: EnergyAccount,
    pub transmitter: Transmitter,
}

/// A device that sends `b` nats in `N` slots counts as a throughput of `(b + delivered) / (weight·N)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Demand {
    pub weight: f64,
    pub delivered: f64,
}

impl Default for Demand {
    fn default() -> Self {
        Self {
            weight: 1.0,
            delivered: 0.0,
        }
    }
}

impl Hardware {
    /// On slots that are `factor` times as long, under UAVs from which it receives at most `received`.
    fn stretched(&self, factor: f64, received: f64) -> Self {
        let EnergyAccount::Store { initial, capacity } = self.account else {
            return self.clone();
        };
        // A long slot stands for several, between which the store could refill.
        let draw = self.transmitter.max_power + self.transmitter.circuit_power;
        let refill = capacity.min(draw).min(self.harvester.most_stored(received));
        Self {
            account: EnergyAccount::Store {
                initial: initial / factor,
                capacity: (capacity + (factor - 1.0).max(0.0) * refill) / factor,
            },
            ..self.clone()
        }
    }
}

impl Mission {
    /// The paper's model, with any UAV free to decode any device.
    pub fn ideal(
        devices: Vec<Point>,
        [starts, ends]: [Vec<Point>; 2],
        slots: usize,
        limits: Limits,
        snr: f64,
    ) -> Self {
        Self {
            hardware: vec![Hardware::default(); devices.len()].into(),
            demands: vec![Demand::default(); devices.len()].into(),
            devices,
            channel_indices: Vec::new(),
            tracks: None,
            starts,
            ends,
            slots,
            limits,
            channel: Channel::default(),
            snr,
            served_by: None,
            is_maze: false,
        }
    }

    pub fn uav_count(&self) -> usize {
        self.starts.len()
    }

    pub fn device_count(&self) -> usize {
        self.devices.len()
    }

    /// Whether a UAV is far from most of them at any time, so that it pays to treat those roughly.
    #[inline(always)]
    pub fn has_many_devices(&self) -> bool {
        self.devices.len() > SETTINGS.sparsity.few_devices
    }

    #[inline(always)]
    pub fn device(&self, index: usize) -> Device {
        Device {
            place: self.devices[index],
            index: self.channel_indices.get(index).copied().unwrap_or(index),
        }
    }

    /// To the device's entry in `devices`. See also [`Self::gain_at`].
    #[inline(always)]
    pub fn gain(&self, uav: Point, device: usize) -> f64 {
        self.channel.gain(uav, self.device(device))
    }

    /// With each device where a start should hover for it. A channel that puts those places
    /// elsewhere knows where the devices truly are. One that moves rests where it is halfway.
    pub(crate) fn at_spots(&self) -> Cow<'_, Self> {
        if self.tracks.is_some() {
            return Cow::Owned(
                self.frozen(|_| 0.5 * self.slots as f64)
                    .at_spots()
                    .into_owned(),
            );
        }
        if self.channel.falls_with_distance() {
            return Cow::Borrowed(self);
        }
        let devices = (0..self.device_count()).map(|device| self.channel.spot(self.device(device)));
        Cow::Owned(Self {
            devices: devices.collect(),
            ..self.clone()
        })
    }

    /// Whether coordination lets a UAV decode a device.
    #[inline(always)]
    pub fn may_decode(&self, uav: usize, device: usize) -> bool {
        self.served_by
            .as_ref()
            .is_none_or(|uavs| uavs[device] == uav)
    }

    /// The same mission, cut into another number of slots.
    pub fn with_slots(&self, slots: usize) -> Self {
        let factor = self.slots as f64 / slots as f64;
        let mut mission = self.clone();
        (mission.slots, mission.limits) = (slots, self.limits.stretched(factor));
        if self.has_stores() {
            let stretched = |(device, hardware): (usize, &Hardware)| {
                let overhead = self.gain(self.devices[device], device);
                hardware.stretched(factor, overhead * self.uav_count() as f64)
            };
            mission.hardware = self.hardware.iter().enumerate().map(stretched).collect();
        }
        if let Some(tracks) = self.tracks.as_ref().filter(|_| slots != self.slots) {
            mission.tracks = Some(tracks.with_slots(slots));
        }
        mission.scale_delivered(1.0 / factor);
        mission
    }

    pub(crate) fn scale_delivered(&mut self, factor: f64) {
        if self.demands.iter().any(|demand| demand.delivered > 0.0) {
            for demand in Arc::make_mut(&mut self.demands) {
                demand.delivered *= factor;
            }
        }
    }

    /// Whether every device is the paper's, and all have the same demand.
    pub fn is_ideal(&self) -> bool {
        let is_ideal = |hardware: &Hardware| {
            hardware.harvester.is_linear()
                && hardware.account == EnergyAccount::Neutral
                && hardware.transmitter == Transmitter::default()
        };
        self.hardware.iter().all(is_ideal)
            && self
                .demands
                .iter()
                .all(|demand| *demand == Demand::default())
    }

    /// Whether the flight limits and the channel are the paper's too, and the devices rest.
    pub fn is_the_papers(&self) -> bool {
        self.limits.are_plain()
            && self.channel.is_free_space()
            && self.tracks.is_none()
            && self.is_ideal()
    }

    /// Whether there are local optima that the starts may not tell apart.
    pub fn is_rugged(&self) -> bool {
        self.limits.airspace().is_some() || !self.channel.falls_with_distance()
    }

    /// Whether it has so many devices that, if it is rugged, few starts and jumps can be afforded.
    pub fn is_large(&self) -> bool {
        self.device_count() >= SETTINGS.lean.large_devices
    }

    /// Whether it has so many that luck among shadows averages out.
    pub fn is_very_large(&self) -> bool {
        self.device_count() >= SETTINGS.lean.very_large_devices
    }

    pub fn has_buildings(&self) -> bool {
        self.channel.unobstructed().is_some()
    }

    pub fn has_stores(&self) -> bool {
        (self.hardware.iter()).any(|hardware| hardware.account != EnergyAccount::Neutral)
    }

    /// The common throughput of devices that send so many nats in each slot.
    pub fn throughput(&self, rates: &[f64]) -> f64 {
        let counted = |(rate, demand): (&f64, &Demand)| {
            (rate + demand.delivered / self.slots as f64) / demand.weight
        };
        (rates.iter().zip(&*self.demands).map(counted)).fold(f64::INFINITY, f64::min)
    }

    /// The same mission in other axes. `transform` must keep distances, and change nothing under a
    /// channel that is tied to the ground.
    pub fn transformed(&self, transform: impl Fn(Point) -> Point) -> Self {
        let moved = |points: &[Point]| points.iter().map(|&point| transform(point)).collect();
        Self {
            devices: moved(&self.devices),
            tracks: self
                .tracks
                .as_ref()
                .map(|tracks| tracks.transformed(self.slots, &transform)),
            starts: moved(&self.starts),
            ends: moved(&self.ends),
            limits: self.limits.transformed(&transform),
            ..self.clone()
        }
    }

    /// The same mission with its devices listed in an order.
    pub(crate) fn reordered(&self, order: &[usize]) -> Self {
        fn pick<T: Clone, C: FromIterator<T>>(items: &[T], order: &[usize]) -> C {
            order.iter().map(|&index| items[index].clone()).collect()
        }
        Self {
            devices: pick(&self.devices, order),
            channel_indices: order
                .iter()
                .map(|&index| self.device(index).index)
                .collect(),
            tracks: self.tracks.as_ref().map(|tracks| tracks.reordered(order)),
            hardware: pick(&self.hardware, order),
            demands: pick(&self.demands, order),
            served_by: self.served_by.as_ref().map(|uavs| pick(uavs, order)),
            ..self.clone()
        }
    }

    /// The longest path that a UAV can fly in the whole mission, from rest to rest.
    pub fn range(&self) -> f64 {
        self.limits.range(self.slots)
    }

    /// Where a UAV is at a point of its straight flight at constant speed.
    pub fn straight_position(&self, uav: usize, point: usize) -> Point {
        self.starts[uav].lerp(self.ends[uav], point as f64 / self.slots as f64)
    }

    pub fn straight_step(&self, uav: usize) -> f64 {
        (self.ends[uav] - self.starts[uav]).norm() / self.slots as f64
    }

    /// How much further than its straight flight a UAV could go in each slot.
    pub fn spare_step(&self, uav: usize) -> f64 {
        self.limits.reach(1.0) - self.straight_step(uav)
    }

    /// Whether a UAV has no time, or no speed, to leave its straight line.
    pub fn is_pinned(&self, uav: usize) -> bool {
        let spare = self.spare_step(uav);
        self.slots == 1
            || spare <= 1e-7 * self.limits.reach(1.0)
            || spare * (self.slots as f64) <= 1e-12
    }

    /// Whether there are any paths to choose.
    pub fn can_move(&self) -> bool {
        (0..self.uav_count()).any(|uav| !self.is_pinned(uav))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Receiver {
    Zf,
    Mmse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Coordination,
    Comp(Receiver),
}
