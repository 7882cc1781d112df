//! The batteries' part. To the prices, a battery is like a store from which every charge takes
//! energy, and whose income is what the paths leave it.

use super::{Coupling, Slots};
use crate::flight::Paths;
use crate::linalg::banded::BandedSystem;
use crate::simd::LANES;
use crate::solver::prices::Prices;

impl Slots {
    /// What a slot of charging takes from each battery.
    #[inline(always)]
    pub fn radiated(&self) -> f64 {
        let batteries = self.mission.limits.batteries().filter(|_| self.can_harvest);
        batteries.map_or(0.0, |batteries| batteries.radiated)
    }

    /// What the paths leave in the batteries is worth this.
    pub fn spare_worth(&self, prices: &Prices) -> f64 {
        (self.spare_energies.iter().zip(prices.of_batteries()))
            .map(|(spare, price)| spare * price)
            .sum()
    }

    /// What is left in each battery at the end, at the shares last evaluated.
    pub fn unused_energies(&self) -> impl Iterator<Item = f64> {
        let charging: f64 = match self.spare_energies.is_empty() {
            true => 0.0,
            false => self
                .blocks
                .iter()
                .flat_map(|block| block.charge_share)
                .sum(),
        };
        (self.spare_energies.iter()).map(move |spare| spare - self.radiated() * charging)
    }

    /// Adds the derivatives of [`Self::spare_worth`].
    pub(super) fn add_propulsion(
        &self,
        paths: &Paths,
        prices: &Prices,
        system: &mut BandedSystem,
        coupling: &mut Coupling,
    ) {
        let Some(batteries) = self.mission.limits.batteries() else {
            return;
        };
        let uavs = self.mission.uav_count();
        for (uav, &price) in prices.of_batteries().iter().enumerate() {
            batteries.add_derivatives((paths, uav), price, system, |point, gradient| {
                let (block, lane) = ((point - 1) / LANES, (point - 1) % LANES);
                let row = prices.epochs.window_of(block).epochs + uav;
                let at = (self.blocks[block].slopes.rows).partition_point(|slope| slope.row < row);
                coupling.blocks[block].near[at * uavs + uav].add_in_lane(lane, gradient);
            });
        }
    }
}
