//! The most that each device could be worth alone in a block, found for eight devices at a time.

use fearless_simd::prelude::*;

use super::Block;
use crate::mission::Mission;
use crate::simd::{LANES, Stored, ln, load};
use crate::solver::prices::Prices;

#[derive(Clone, Default)]
struct EightDevices {
    rate_price: Stored,
    energy_price: Stored,
    max_power: Stored,
    circuit_power: Stored,
}

#[derive(Clone, Default)]
pub struct Ceilings {
    devices: Vec<EightDevices>,
    values: Vec<Stored>,
}

impl Ceilings {
    /// Takes up new prices.
    pub fn prepare(&mut self, mission: &Mission, prices: &Prices) {
        let count = mission.device_count().div_ceil(LANES);
        self.devices.resize(count, EightDevices::default());
        self.values.resize(count, [0.0; LANES]);
        for (device, hardware) in mission.hardware.iter().enumerate() {
            let (eight, lane) = (&mut self.devices[device / LANES], device % LANES);
            eight.rate_price[lane] = prices.rate(device);
            eight.energy_price[lane] = prices.least_energy(0, device);
            eight.max_power[lane] = hardware.transmitter.max_power;
            eight.circuit_power[lane] = hardware.transmitter.circuit_power;
        }
    }

    /// For each device, its value at its best gain and its cheapest energy in the block.
    #[inline(always)]
    pub fn find<S: Simd>(&mut self, simd: S, block: &Block, prices: &Prices) -> &[f64] {
        if !prices.epochs.is_flat() {
            for device in 0..prices.devices() {
                self.devices[device / LANES].energy_price[device % LANES] =
                    prices.least_energy(block.index, device);
            }
        }
        let noises = block.gains.least_noises();
        for ((value, eight), noise) in self.values.iter_mut().zip(&self.devices).zip(noises) {
            let (rate_price, energy_price, noise) = (
                load(simd, &eight.rate_price),
                load(simd, &eight.energy_price),
                load(simd, noise),
            );
            let power = (rate_price / energy_price - noise)
                .max(0.0)
                .min(load(simd, &eight.max_power));
            let cost = (power + load(simd, &eight.circuit_power)) * energy_price;
            (ln(power / noise + 1.0).mul_sub(rate_price, cost)).store_array(value);
        }
        &self.values.as_flattened()[..prices.devices()]
    }
}
