//! A mission as the solver sees it, whatever the axes and the order in which its devices were given.
//!
//! Near devices get near numbers, so a block of slots touches few chunks of the prices' Hessian.

use std::cmp::Ordering;

use super::Solution;
use super::frame::Frame;
use crate::geometry::Point;
use crate::mission::Mission;
use crate::physics::harvester::HarvesterModel;
use crate::simd::LANES;
use crate::starts;

pub struct Canonical {
    pub frame: Frame,
    /// The given index of each device. Empty for one or two, whose starts treat them alike.
    order: Vec<usize>,
}

impl Canonical {
    pub fn of(mission: &Mission) -> Self {
        if mission.device_count() <= 2 {
            return Self {
                frame: Frame::of(mission),
                order: Vec::new(),
            };
        }
        // Sorted first, so that even the frame's rounding errors are the same.
        let mut order: Vec<usize> = (0..mission.device_count()).collect();
        order.sort_by(|&a, &b| compare(mission, a, b));
        let frame = Frame::of(&mission.reordered(&order));
        let places: Vec<Point> = mission
            .devices
            .iter()
            .map(|&place| frame.enter(place))
            .collect();
        bisect(&mut order, &places);
        Self { frame, order }
    }

    /// With its devices in order, in its own axes.
    pub fn ordered(&self, mission: &Mission) -> Mission {
        match self.order.is_empty() {
            true => mission.clone(),
            false => mission.reordered(&self.order),
        }
    }

    pub fn enter(&self, mission: &Mission) -> Mission {
        let turned = mission.transformed(|point| self.frame.enter(point));
        if self.order.is_empty() {
            return turned;
        }
        let mut mission = turned.reordered(&self.order);
        mission.is_maze = starts::is_maze(&mission);
        mission
    }

    /// Gives a solution's devices their given numbers.
    pub fn renumber(&self, solution: &mut Solution) {
        if self.order.is_empty() {
            return;
        }
        let schedule = &mut solution.schedule;
        let targets = schedule
            .charges
            .iter_mut()
            .filter_map(|charge| charge.target.as_mut());
        for device in targets.chain(schedule.senders.iter_mut().map(|sender| &mut sender.device)) {
            *device = self.order[*device];
        }
        for (&device, rate) in self.order.iter().zip(solution.rates.clone()) {
            solution.rates[device] = rate;
        }
    }
}

/// By place, and at one place by what else may tell devices apart.
fn compare(mission: &Mission, a: usize, b: usize) -> Ordering {
    let place = |device: usize| [mission.devices[device].x, mission.devices[device].y];
    let traits = |device: usize| {
        let (hardware, demand) = (&mission.hardware[device], mission.demands[device]);
        let (gain, last) = (
            mission.gain(mission.devices[device], device),
            mission.place_at(device, mission.slots as f64),
        );
        let server = mission.served_by.as_ref().map_or(0, |uavs| uavs[device]);
        [
            server as f64,
            demand.weight,
            demand.delivered,
            gain,
            last.x,
            last.y,
            hardware.harvester.stored(gain),
            hardware.account.budget(0.0),
            hardware.account.capacity().unwrap_or(0.0),
            hardware.transmitter.max_power,
            hardware.transmitter.min_power,
            hardware.transmitter.circuit_power,
        ]
    };
    let by_place = place(a).partial_cmp(&place(b)).unwrap_or(Ordering::Equal);
    by_place.then_with(|| traits(a).partial_cmp(&traits(b)).unwrap_or(Ordering::Equal))
}

/// Sorts along the longer side, and so each half, down to single chunks.
fn bisect(order: &mut [usize], places: &[Point]) {
    // Askew, as devices often lie on a grid, where they would tie.
    let axes = [Point::new(1.0, 0.0123), Point::new(-0.0123, 1.001)];
    let [along, across] = axes.map(|axis| {
        let keys = order.iter().map(|&device| axis.dot(places[device]));
        keys.clone().fold(f64::MIN, f64::max) - keys.fold(f64::MAX, f64::min)
    });
    let axis = axes[usize::from(across > along)];
    order.sort_by(|&a, &b| axis.dot(places[a]).total_cmp(&axis.dot(places[b])));
    if order.len() > LANES {
        let (first, second) = order.split_at_mut((order.len() / 2).next_multiple_of(LANES));
        bisect(first, places);
        bisect(second, places);
    }
}
