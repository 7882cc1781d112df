//! What each slot is worth, and how that follows the gains. The jumps choose their moves by these.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::{Contender, Slots};
use crate::flight::Paths;
use crate::simd::LANES;
use crate::solver::prices::Prices;

impl Slots {
    /// Each slot's smoothed value.
    pub fn slot_values(&mut self, prices: &Prices, smoothing: f64) -> Vec<f64> {
        self.evaluate(prices, smoothing);
        self.blocks.iter().flat_map(|block| block.value).collect()
    }

    /// For each slot and device, roughly the value's slope in the logarithm of one UAV's gain: by way
    /// of the rates, and of the harvests. Interference is left out.
    pub fn log_gain_slopes(&self, paths: &Paths, prices: &Prices, uav: usize) -> Vec<[f64; 2]> {
        let (mission, devices) = (&self.mission, prices.devices());
        let mut slopes = vec![[0.0; 2]; self.blocks.len() * LANES * devices];
        for (index, block) in self.blocks.iter().enumerate() {
            let slopes = &mut slopes[index * LANES * devices..];
            let (gains, absent) = (&block.gains, Contender::default());
            for device in 0..devices {
                let listed = block.contenders.binary_search_by_key(&device, |c| c.device);
                let state = listed.map_or(&absent, |at| &block.contenders[at]);
                let price = dispatch!(Level::new(), simd => prices.energy(simd, index, device).harvest.to_array());
                for lane in 0..LANES {
                    let point = index * LANES + lane + 1;
                    let gain = |uav| mission.gain_at(paths.get(uav, point), device, point);
                    let part = gain(uav) / (0..mission.uav_count()).map(gain).sum::<f64>();
                    let heard = if self.has_beams() {
                        part
                    } else {
                        f64::from(gains.server(device)[lane] == uav as f64)
                    };
                    let harvest = block.charge_share[lane] * gains.harvests()[device][lane] * part
                        + 0.5 * state.beam_share[lane] * gains.beam(device)[lane];
                    let sent = heard * state.share[lane] * -(-state.rate[lane]).exp_m1();
                    slopes[lane * devices + device] =
                        [prices.rate(device) * sent, price[lane] * harvest];
                }
            }
            for group in &block.groups {
                for sender in group
                    .senders
                    .iter()
                    .filter(|sender| sender.assignment.uav == uav)
                {
                    let device = sender.assignment.device;
                    for lane in 0..LANES {
                        let sent = group.share[lane] * -(-sender.rate[lane]).exp_m1();
                        slopes[lane * devices + device][0] += prices.rate(device) * sent;
                    }
                }
            }
        }
        slopes
    }
}
