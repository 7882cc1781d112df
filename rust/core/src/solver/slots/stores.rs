//! The stores under the slots' shares: each epoch's energy, and the limits that it breaks within.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::Slots;
use crate::physics::energy::shortages;
use crate::simd::{LANES, load};
use crate::solver::prices::Prices;

/// What a device harvests and spends in one epoch.
#[derive(Clone, Copy, Default)]
pub struct Flow {
    pub harvested: f64,
    pub spent: f64,
}

impl Slots {
    /// Sums each epoch's flow, at the shares last evaluated.
    pub fn sum_flows(&mut self, prices: &Prices) {
        let (epochs, devices) = (&prices.epochs, prices.devices());
        self.flows.clear();
        self.flows.resize(epochs.all.len(), Flow::default());
        for (device, totals) in self.totals.iter().enumerate() {
            if epochs.of(device).len() == 1 {
                let (harvested, spent) = (totals.harvested, totals.spent);
                self.flows[epochs.of(device).start] = Flow { harvested, spent };
                continue;
            }
            dispatch!(Level::new(), simd => for block in 0..self.blocks.len() {
                let sums = &self.blocks[block].sums[device];
                for piece in epochs.pieces(block, device) {
                    let flow = &mut self.flows[piece.price as usize - devices];
                    let harvested = load(simd, &sums.harvested) * load(simd, piece.harvests());
                    flow.harvested += harvested.reduce_sum();
                    flow.spent += (load(simd, &sums.spent) * load(simd, piece.spends())).reduce_sum();
                }
            });
        }
    }

    /// The devices and times at which new epochs should begin, for each device whose store lacks
    /// more than the share `tolerance` of what it spends.
    pub fn broken_limits(&self, prices: &Prices, tolerance: f64) -> Vec<(usize, usize)> {
        let (mut beginnings, mut found, mut lacks) = (Vec::new(), Vec::new(), Vec::new());
        for (device, hardware) in self.mission.hardware.iter().enumerate() {
            let Some(capacity) = hardware.account.capacity() else {
                continue;
            };
            lacks.clear();
            for index in prices.epochs.of(device) {
                let (epoch, flow) = (&prices.epochs.all[index], self.flows[index]);
                let (time, last) = (&epoch.time, (epoch.time.end - 1) / 2);
                // What the whole epoch lacks is for its price to mend, and no new limit.
                let affordable = ((flow.harvested + epoch.income) / flow.spent).clamp(0.0, 1.0);
                let in_slot = |slot: usize| {
                    let sums = &self.blocks[slot / LANES].sums[device];
                    let harvested = if 2 * slot < time.start {
                        0.0
                    } else {
                        sums.harvested[slot % LANES]
                    };
                    // An epoch that ends full has to hand on the whole capacity.
                    let spent = if 2 * slot + 1 == time.end {
                        capacity
                    } else {
                        sums.spent[slot % LANES] * affordable
                    };
                    (slot, harvested, spent)
                };
                shortages(
                    (epoch.level, capacity),
                    (time.start / 2..=last).map(in_slot),
                    &mut found,
                );
                for shortage in &found {
                    let times = [
                        shortage.overflow.map(|slot| 2 * slot + 1),
                        Some(2 * shortage.slot + 2),
                    ];
                    let times = times.map(|at| at.filter(|at| time.start < *at && *at < time.end));
                    if times != [None; 2] {
                        lacks.push((shortage.missing, times));
                    }
                }
            }
            let allowed = tolerance * self.totals[device].spent;
            if lacks.iter().map(|lack| lack.0).sum::<f64>() > allowed {
                let least = 0.5 * allowed / lacks.len() as f64;
                let times = lacks
                    .iter()
                    .filter(|lack| lack.0 > least)
                    .flat_map(|lack| lack.1);
                beginnings.extend(times.flatten().map(|time| (device, time)));
            }
        }
        beginnings
    }
}
