//! Prices to begin from, out of a simpler mission: every slot charges alike, and the devices take
//! turns, each on the best channel that the paths ever give it. The paper's devices have a closed form.

mod searched;

use super::prices::Prices;
use super::slots::Slots;
use crate::mission::{Demand, Mission};
use crate::physics::harvester::HarvesterModel;
use crate::physics::transmitter::Transmitter;

/// The simpler mission's optimum.
pub struct Guess {
    /// Each device's rate price and energy price, in any common scale.
    prices: Vec<(f64, f64)>,
    /// In nats.
    pub throughput: f64,
    /// The least rate, in nats, of a device that is free to choose its power.
    pub lowest_rate: f64,
    /// The share of the time in which devices send.
    pub duty: f64,
    /// Whether any time goes to charging.
    pub charges: bool,
}

impl Guess {
    pub fn of(slots: &Slots) -> Self {
        Self::on_channels(&slots.mission, channels(slots))
    }

    /// The same, were the paths to pass within every harvester's reach now and then.
    pub fn once_awake(slots: &Slots) -> Self {
        let (mission, mut channels) = (&slots.mission, channels(slots));
        for (device, (_, harvest)) in channels.iter_mut().enumerate() {
            let harvester = &mission.hardware[device].harvester;
            if !harvester.is_linear() {
                let overhead = mission.gain(mission.devices[device], device);
                *harvest = harvest.max(harvester.most_stored(overhead) / mission.slots as f64);
            }
        }
        Self::on_channels(mission, channels)
    }

    fn on_channels(mission: &Mission, channels: Vec<(f64, f64)>) -> Self {
        let is_plain = |(device, &(_, harvest)): (usize, &(f64, f64))| {
            let hardware = &mission.hardware[device];
            harvest > 0.0
                && hardware.account.budget(0.0) == 0.0
                && hardware.transmitter == Transmitter::default()
                && mission.demands[device] == Demand::default()
        };
        if channels.iter().enumerate().all(is_plain) {
            closed_form(channels)
        } else {
            searched::guess(mission, &channels)
        }
    }

    pub fn prices(&self, mission: &Mission) -> Prices {
        let prices = self.prices.iter();
        Prices::new(
            mission,
            prices.clone().map(|pair| pair.0),
            prices.map(|pair| pair.1),
        )
    }
}

/// `ln((eᵘ − 1) / u)`: what a nat costs at the rate `u`, over what it costs at a vanishing rate.
fn log_cost(rate: f64) -> f64 {
    if rate < 1e-5 {
        rate / 2.0
    } else {
        rate + (-(-rate).exp_m1() / rate).ln()
    }
}

/// The inverse of [`log_cost`], by Newton's method from above.
fn rate_at(cost: f64) -> f64 {
    (0..3).fold(2.0 * cost, |rate, _| {
        let slope = if rate < 1e-5 {
            0.5
        } else {
            -1.0 / (-rate).exp_m1() - 1.0 / rate
        };
        rate - (log_cost(rate) - cost) / slope
    })
}

/// What a slot of sending at a rate is worth, over the rate price: `u − 1 + e⁻ᵘ`.
fn surplus(rate: f64) -> f64 {
    if rate < 1e-5 {
        rate * rate / 2.0
    } else {
        rate + (-rate).exp_m1()
    }
}

/// Each device's least noise, and its mean harvest.
fn channels(slots: &Slots) -> Vec<(f64, f64)> {
    let (devices, count) = (slots.mission.device_count(), slots.mission.slots);
    let mut found = vec![(f64::INFINITY, 0.0); devices];
    for block in &slots.blocks {
        let (gains, lanes) = (&block.gains, ..block.length(count));
        for (device, (noise, harvest)) in found.iter_mut().enumerate() {
            *noise = gains.noise(device)[lanes]
                .iter()
                .fold(
                    *noise,
                    |least, &noise| if noise < least { noise } else { least },
                );
            *harvest += gains.harvests()[device][lanes].iter().sum::<f64>()
                + 0.5 * gains.beam(device)[lanes].iter().sum::<f64>();
        }
    }

    found
        .iter_mut()
        .for_each(|channel| channel.1 /= count as f64);
    found
}

fn closed_form(mut channels: Vec<(f64, f64)>) -> Guess {
    for (noise, harvest) in &mut channels {
        *harvest = (*harvest / *noise).ln();
    }
    let weakest = channels
        .iter()
        .fold(f64::INFINITY, |least, c| least.min(c.1));
    let rates = |lowest: f64| {
        let cost = log_cost(lowest) - weakest;
        channels
            .iter()
            .map(move |channel| rate_at(cost + channel.1).max(lowest))
    };
    // At the optimum a slot of charging is worth as much as a slot of sending.
    let (mut low, mut high) = (-120.0_f64, 6.0);
    for _ in 0..13 {
        let middle = (low + high) / 2.0;
        let worth = |(rate, channel): (f64, &(f64, f64))| (channel.1 - rate).exp() / surplus(rate);
        if rates(middle.exp()).zip(&channels).map(worth).sum::<f64>() > 1.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    let lowest_rate = high.exp();
    let rates: Vec<f64> = rates(lowest_rate).collect();
    let charging = (log_cost(lowest_rate) - weakest).exp();
    let sending: f64 = rates.iter().map(|rate| 1.0 / rate).sum();
    let prices = |(&rate, channel): (&f64, &(f64, f64))| {
        (
            1.0 / surplus(rate),
            (-rate).exp() / (channel.0 * surplus(rate)),
        )
    };
    Guess {
        prices: rates.iter().zip(&channels).map(prices).collect(),
        duty: sending / (charging + sending),
        charges: true,
        throughput: 1.0 / (charging + sending),
        lowest_rate,
    }
}
