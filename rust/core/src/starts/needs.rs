//! How long each device needs a UAV above it, relative to the others.

use crate::geometry::Point;
use crate::mission::{Mission, Scheme};
use crate::physics::harvester::HarvesterModel;

/// No device counts for more than this many times the mean, or less than its inverse. The estimate
/// leaves out all that a device gets from afar.
const WIDEST: f64 = 30.0;
/// A device that its neighbours charge must still be heard.
const NARROWEST_IN_FIELD: f64 = 0.2;

/// By place, in the order of the places' coordinates. Empty where all need the same.
pub struct Needs(Vec<((f64, f64), f64)>);

/// The nats per slot that a device keeps up under a UAV that stays for so many slots.
fn rate_overhead(mission: &Mission, device: usize, stay: f64) -> f64 {
    let (hardware, gain) = (
        &mission.hardware[device],
        mission.gain(mission.devices[device], device),
    );
    let (transmitter, harvest) = (hardware.transmitter, hardware.harvester.stored(gain));
    let capacity = hardware.account.capacity().unwrap_or(f64::INFINITY);
    let rate = |sending: f64| {
        let energy =
            ((1.0 - sending) * harvest + hardware.account.budget(0.0) / stay).min(capacity);
        let power = (energy / sending - transmitter.circuit_power)
            .max(transmitter.min_power)
            .min(transmitter.max_power);
        let afforded = energy / (power + transmitter.circuit_power);
        sending.min(afforded) * (mission.snr * gain * power).ln_1p()
    };
    let shares = [0.99, 0.95, 0.9, 0.8]
        .into_iter()
        .chain((1..30).map(|cuts| 0.6_f64.powi(cuts)));
    shares.map(rate).fold(1e-100, f64::max)
}

impl Needs {
    pub fn of(mission: &Mission) -> Self {
        if mission.is_ideal() {
            // A device indoors needs many times the stay, and a long tour is slow to retime.
            return match mission.is_very_large() && mission.has_buildings() {
                true => Self::in_field(mission, Scheme::Coordination),
                false => Self(Vec::new()),
            };
        }
        let (devices, slots) = (mission.device_count(), mission.slots as f64);
        let rates: Vec<f64> = (0..devices)
            .map(|device| rate_overhead(mission, device, slots / devices as f64))
            .collect();
        let demands = || mission.demands.iter().zip(&rates);
        // The nats per unit of weight at which the stays fill the mission.
        let level = (slots
            + demands()
                .map(|(demand, rate)| demand.delivered / rate)
                .sum::<f64>())
            / demands()
                .map(|(demand, rate)| demand.weight / rate)
                .sum::<f64>();
        let stays =
            demands().map(|(demand, rate)| (demand.weight * level - demand.delivered) / rate);
        Self::from_stays(mission, stays.map(|stay| stay * devices as f64 / slots))
    }

    /// Among many of the paper's devices, one with neighbours also harvests during their stays, and so
    /// sends faster.
    pub fn in_field(mission: &Mission, scheme: Scheme) -> Self {
        const ROUNDS: usize = 8;
        if !mission.is_ideal() {
            return Self::of(mission);
        }
        let (places, count) = (&mission.devices, mission.device_count() as f64);
        let spread = places.iter().map(|place| place.norm_squared()).sum::<f64>() / count;
        let others = if scheme == Scheme::Coordination {
            mission.uav_count() - 1
        } else {
            0
        };
        let (snr, heard) = (
            mission.snr / (1.0 + mission.snr.ln_1p()),
            others as f64 / (1.0 + spread),
        );
        let gains: Vec<f32> = (0..places.len())
            .flat_map(|device| {
                places
                    .iter()
                    .map(move |&place| mission.gain(place, device) as f32)
            })
            .collect();
        let mut stays = vec![1.0; places.len()];
        for _ in 0..ROUNDS {
            // Half a step towards equal bits, which keeps neighbours from swinging.
            let next = |(device, gains): (usize, &[f32])| {
                let harvest: f64 = gains
                    .iter()
                    .zip(&stays)
                    .map(|(&gain, stay)| f64::from(gain) * stay)
                    .sum();
                let noise = stays[device] / (snr * harvest * f64::from(gains[device]));
                (stays[device] / (1.0 / (noise + heard)).ln_1p().max(1e-100)).sqrt()
            };
            stays = gains
                .chunks_exact(places.len())
                .enumerate()
                .map(next)
                .collect();
            let mean = stays.iter().sum::<f64>() / count;
            stays
                .iter_mut()
                .for_each(|stay| *stay = (*stay / mean).max(NARROWEST_IN_FIELD));
        }
        Self::from_stays(mission, stays.into_iter())
    }

    fn from_stays(mission: &Mission, stays: impl Iterator<Item = f64>) -> Self {
        let relative = |stay: f64| stay.clamp(1.0 / WIDEST, WIDEST);
        let places = mission.devices.iter().map(|place| (place.x, place.y));
        let mut needs: Vec<_> = places.zip(stays.map(relative)).collect();
        needs.sort_by(|a, b| a.0.0.total_cmp(&b.0.0).then(a.0.1.total_cmp(&b.0.1)));
        for shared in needs.chunk_by_mut(|a, b| a.0 == b.0) {
            let mean = shared.iter().map(|need| need.1).sum::<f64>() / shared.len() as f64;
            shared.iter_mut().for_each(|need| need.1 = mean);
        }
        Self(needs)
    }

    /// That of the devices at a place.
    #[inline(always)]
    pub fn at(&self, place: Point) -> f64 {
        if self.0.is_empty() {
            return 1.0;
        }
        let index = self.0.partition_point(|need| need.0 < (place.x, place.y));
        self.0.get(index).map_or(1.0, |need| need.1)
    }
}
