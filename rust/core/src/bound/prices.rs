//! The dual variables, or prices: `λ` on a device's rate and `ν` on its energy.
//!
//! Here a power is the SNR that it gives at a gain of 1: `snr` times the mission's.

use super::BOUND;
use crate::physics::transmitter::Transmitter;

#[derive(Clone, Copy, Debug, Default)]
pub struct Price {
    pub rate: f64,
    pub energy: f64,
}

impl Price {
    pub fn worth(self, rate: f64, spent: f64) -> f64 {
        self.rate * rate - self.energy * spent
    }
}

/// Prices as the minimiser moves them: per device, the logarithms of its best link's value and of
/// its energy price. Uplinks depend mainly on the one and charges on the other, at any SNR.
#[derive(Clone)]
pub struct Coordinates {
    pub links: Vec<BestLink>,
}

/// A device, at its best gain in the whole mission.
#[derive(Clone, Copy)]
pub struct BestLink {
    pub gain: f64,
    pub transmitter: Transmitter,
    /// Of its demand.
    pub weight: f64,
}

impl BestLink {
    /// The price at which it is worth `value`, with a part of its least draw refunded, and the part
    /// of `λ` that answers to `ν`.
    fn price(&self, value: f64, energy: f64) -> (Price, f64) {
        let heard = self.transmitter.scaled(self.gain);
        let least_draw = heard.min_power + heard.circuit_power;
        let fixed = heard.circuit_power - BOUND.refunded_draw * least_draw;
        let gross = value * self.gain / energy + fixed;
        let free = snr_worth(gross.max(0.0));
        let snr = free.max(heard.min_power).min(heard.max_power);
        let nats = snr.ln_1p();
        let level = if snr == free {
            1.0 + snr
        } else {
            (gross + snr) / nats
        };
        let rate = energy * level / self.gain;
        let part = (snr + fixed) / (level * nats);
        (Price { rate, energy }, part)
    }
}

impl Coordinates {
    /// The prices, scaled so that those of the rates, times the weights, add to 1.
    pub fn prices(&self, at: &[f64]) -> Vec<Price> {
        self.prices_and_parts(at).0
    }

    /// With them, the part of each rate's price that answers to the energy's.
    pub fn prices_and_parts(&self, at: &[f64]) -> (Vec<Price>, Vec<f64>) {
        let limited = |logarithm: f64| logarithm.clamp(-250.0, 250.0).exp();
        let (mut prices, parts): (Vec<Price>, _) = (at.chunks_exact(2).zip(&self.links))
            .map(|(pair, link)| link.price(limited(pair[0]), limited(pair[1])))
            .unzip();
        let total: f64 = (prices.iter().zip(&self.links))
            .map(|(price, link)| price.rate * link.weight)
            .sum();
        for price in &mut prices {
            (price.rate, price.energy) = (price.rate / total, price.energy / total);
        }
        (prices, parts)
    }

    /// Raises the prices of each device that hardly counts. Their logarithms have no slope there, so
    /// they could not rise when the device comes to matter.
    pub fn revive(&self, at: &mut [f64]) {
        let (prices, least) = (
            self.prices(at),
            BOUND.revived_price / self.links.len() as f64,
        );
        for ((pair, price), link) in at.chunks_exact_mut(2).zip(prices).zip(&self.links) {
            let lift = (least / (price.rate * link.weight)).ln().max(0.0);
            pair.iter_mut().for_each(|logarithm| *logarithm += lift);
        }
    }

    /// Turns a gradient in the scaled prices into one in the coordinates.
    pub fn pull_back(&self, prices: &[Price], parts: &[f64], slopes: &[Price]) -> Vec<f64> {
        let along = dot(prices, slopes);
        let mut gradient = Vec::with_capacity(2 * parts.len());
        for (k, part) in parts.iter().enumerate() {
            let (price, slope) = (prices[k], slopes[k]);
            let by_rate = price.rate * (slope.rate - along * self.links[k].weight);
            gradient.push(by_rate * (1.0 - part));
            gradient.push(by_rate * part + price.energy * slope.energy);
        }
        gradient
    }
}

/// What so much rate and energy for each device is worth.
pub fn dot(prices: &[Price], amounts: &[Price]) -> f64 {
    (prices.iter().zip(amounts))
        .map(|(price, amount)| price.rate * amount.rate + price.energy * amount.energy)
        .sum()
}

/// Solves `(1 + z)·ln(1 + z) − z = value` for `z`.
fn snr_worth(value: f64) -> f64 {
    let mut snr = (2.0 * value).sqrt() + value / (3.0 + value.ln_1p());
    if value > 1e-9 {
        for _ in 0..3 {
            snr = (value + snr) / snr.ln_1p() - 1.0;
        }
    }
    snr
}
