//! What a device's bits and energy are worth.
//!
//! Derivatives with respect to prices are always taken per relative change, so that they have the
//! unit of a slot's value however small a price is.

mod epochs;
mod splitting;

use std::sync::Arc;

use fearless_simd::prelude::*;

pub use epochs::{Epoch, Epochs, Piece, Window};

use crate::mission::Mission;
use crate::simd::{Lanes, load, splat};

/// Each device's rate price `λ`, whose weighted sum is 1, then each epoch's energy price `ν`, and
/// then each battery's price `π`.
#[derive(Clone, Debug)]
pub struct Prices {
    pub epochs: Arc<Epochs>,
    values: Vec<f64>,
    /// How firmly each epoch's price holds when it is pooled with a neighbour's. Empty means alike.
    pub(super) curvatures: Vec<f64>,
}

/// One device's energy prices through one block of slots.
#[derive(Clone, Copy)]
pub struct EnergyPrice<S: Simd> {
    pub harvest: Lanes<S>,
    pub spending: Lanes<S>,
    /// The water level `λ / ν` of its power.
    pub level: Lanes<S>,
}

impl Prices {
    /// With one energy price for each device. The batteries' prices are yet to be set.
    pub fn new(
        mission: &Mission,
        rate: impl Iterator<Item = f64>,
        energy: impl Iterator<Item = f64>,
    ) -> Self {
        let beginnings: Vec<_> = (0..mission.device_count())
            .map(|device| (device, 0))
            .collect();
        let mut prices = Self {
            epochs: Arc::new(Epochs::new(mission, &beginnings)),
            values: rate.chain(energy).collect(),
            curvatures: Vec::new(),
        };
        (prices.values).extend(std::iter::repeat_n(1.0, prices.epochs.batteries));
        prices.normalise();
        prices
    }

    #[inline(always)]
    pub fn devices(&self) -> usize {
        self.epochs.devices()
    }

    #[inline(always)]
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline(always)]
    pub fn rate(&self, device: usize) -> f64 {
        self.values[device]
    }

    #[inline(always)]
    pub fn of_batteries(&self) -> &[f64] {
        &self.values[self.values.len() - self.epochs.batteries..]
    }

    pub(super) fn set_battery(&mut self, uav: usize, price: f64) {
        let first = self.values.len() - self.epochs.batteries;
        self.values[first + uav] = price;
    }

    /// Each epoch, with its price.
    pub fn of_epochs(&self) -> impl Iterator<Item = (&Epoch, f64)> + Clone {
        (self.epochs.all.iter()).zip(self.values[self.devices()..].iter().copied())
    }

    #[inline(always)]
    pub fn energy<S: Simd>(&self, simd: S, block: usize, device: usize) -> EnergyPrice<S> {
        if let Some(price) = self.epochs.only_price(block, device) {
            let price = self.values[price];
            return EnergyPrice {
                harvest: splat(simd, price),
                spending: splat(simd, price),
                level: splat(simd, self.rate(device) / price),
            };
        }
        let (mut harvest, mut spending) = (splat(simd, 0.0), splat(simd, 0.0));
        for piece in self.epochs.pieces(block, device) {
            let price = self.values[piece.price as usize];
            harvest = load(simd, piece.harvests()).mul_add(price, harvest);
            spending = load(simd, piece.spends()).mul_add(price, spending);
        }
        EnergyPrice {
            harvest,
            spending,
            level: splat(simd, self.rate(device)) / spending,
        }
    }

    /// The lowest of a device's energy prices in a block.
    #[inline(always)]
    pub fn least_energy(&self, block: usize, device: usize) -> f64 {
        let pieces = self.epochs.pieces(block, device).iter();
        pieces.fold(f64::INFINITY, |least, piece| {
            least.min(self.values[piece.price as usize])
        })
    }

    /// What the bits already delivered, and the energy that epochs begin with, are worth.
    pub fn endowment(&self) -> f64 {
        let demands = self.epochs.demands.iter().zip(&self.values);
        demands
            .map(|(demand, price)| demand.delivered * price)
            .sum::<f64>()
            + self
                .of_epochs()
                .map(|(epoch, price)| epoch.income * price)
                .sum::<f64>()
    }

    /// Becomes `base`, with each price changed by `length` times its entry of `relative`.
    pub(super) fn set_moved(&mut self, base: &Self, relative: &[f64], length: f64) {
        self.copy_from(base);
        for (price, change) in self.values.iter_mut().zip(relative) {
            *price *= (1.0 + length * change).clamp(0.25, 4.0);
        }
        if !self.epochs.is_flat() {
            self.pool();
        }
        self.normalise();
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        if !Arc::ptr_eq(&self.epochs, &other.epochs) {
            self.epochs = other.epochs.clone();
        }
        self.values.clone_from(&other.values);
        self.curvatures.clone_from(&other.curvatures);
    }

    fn normalise(&mut self) {
        let weighted = self.epochs.demands.iter().zip(&self.values);
        let total: f64 = weighted.map(|(demand, price)| demand.weight * price).sum();
        self.values.iter_mut().for_each(|price| *price /= total);
    }
}
