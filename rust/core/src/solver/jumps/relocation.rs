//! One UAV's best path anywhere on the site, for the schedule that it has.
//!
//! A slot's value is expanded in the gains: its rates in `ln G`, and its harvests in `ln G` or `√G`.
//! In `G` itself, all charging would go to the one device whose energy is dearest.

use fearless_simd::{Level, dispatch};

use super::lattice::Lattice;
use crate::flight::Paths;
use crate::geometry::{Point, Rect};
use crate::linalg::planar::StoredVector;
use crate::physics::channel::Blur;
use crate::settings::SETTINGS;
use crate::simd::LANES;
use crate::solver::ascent::Ascent;

pub struct Relocation {
    lattice: Lattice,
    /// `ln G` and `√G`, for each device and cell.
    tables: [Vec<f32>; 2],
}

impl Relocation {
    /// `None` if the tables would be too large, as they are where devices move.
    pub fn new(ascent: &Ascent) -> Option<Self> {
        let (mission, paths, settings) = (ascent.mission(), &ascent.paths, &SETTINGS.jumps);
        if mission.tracks.is_some() {
            return None;
        }
        let flown = (0..paths.uav_count())
            .flat_map(|uav| (0..=paths.slots()).map(move |point| paths.get(uav, point)));
        let site = Rect::around(flown.chain(mission.devices.iter().copied()));
        let margin =
            Point::new(1.0, 1.0) * (1.0 + settings.margin * site.size().x.max(site.size().y));
        let rect = Rect::around(
            [-1.0, 1.0].map(|side| site.centre() + (site.size() * 0.5 + margin) * side),
        );
        let (devices, limits) = (mission.device_count(), &mission.limits);
        let few = if mission.channel.falls_with_distance() {
            devices.min(SETTINGS.sparsity.few_devices)
        } else {
            devices
        };
        let cells = (settings.cells_per_device * few
            + settings.cells_per_further_device * (devices - few))
            .clamp(settings.cells.0, settings.cells.1);
        let lattice = Lattice::new(rect, cells, limits.reach(1.0), limits.airspace())?;
        if lattice.cells() * (devices + paths.slots()) > settings.most_entries {
            return None;
        }
        let places =
            |block: usize| StoredVector::from_fn(|lane| lattice.place(block * LANES + lane));
        let places: Vec<StoredVector> = (0..lattice.cells().div_ceil(LANES)).map(places).collect();
        let mut logs = Vec::with_capacity(devices * lattice.cells());
        for device in 0..devices {
            let blocks = places.iter().map(|places| {
                mission
                    .channel
                    .log_gains(places, mission.device(device), Blur::Medium)
            });
            logs.extend(
                blocks
                    .flat_map(|block| block.value)
                    .take(lattice.cells())
                    .map(|log| log as f32),
            );
        }
        let roots = logs.iter().map(|log| (0.5 * log).exp()).collect();
        Some(Self {
            lattice,
            tables: [logs, roots],
        })
    }

    /// `table` is that in which the harvests are expanded. `None` if the path would stay much as it is.
    pub fn propose(&self, ascent: &Ascent, uav: usize, table: usize) -> Option<Paths> {
        let (mission, paths, lattice) = (ascent.mission(), &ascent.paths, &self.lattice);
        let [start, end] = [&mission.starts, &mission.ends]
            .map(|places| lattice.nearest(places[uav], mission.limits.airspace()));
        let (slopes, devices) = (
            ascent
                .dual
                .slots
                .log_gain_slopes(paths, &ascent.dual.prices, uav),
            mission.device_count(),
        );
        let add_rewards = |slot: usize, values: &mut [f32]| {
            dispatch!(Level::new(), _simd => for (device, &[by_rate, by_harvest]) in slopes[slot * devices..][..devices].iter().enumerate() {
                let weights = match table {
                    0 => [by_rate + by_harvest, 0.0],
                    _ => [by_rate, 2.0 * by_harvest / mission.gain(paths.get(uav, slot + 1), device).sqrt()],
                };
                for (weight, table) in weights.into_iter().zip(&self.tables) {
                    let weight = (weight / ascent.throughput) as f32;
                    if weight > SETTINGS.jumps.least_weight {
                        let terms = &table[device * values.len()..][..values.len()];
                        values.iter_mut().zip(terms).for_each(|(value, term)| *value += weight * term);
                    }
                }
            });
        };
        let walk = lattice.best_walk([start?, end?], paths.slots(), add_rewards)?;
        let (mut moved, mut furthest) = (paths.clone(), 0.0_f64);
        for point in 1..paths.slots() {
            moved.set(uav, point, lattice.place(walk[point]));
            furthest = furthest.max((moved.get(uav, point) - paths.get(uav, point)).norm());
        }
        (furthest > SETTINGS.jumps.least_move * lattice.spacing && !mission.is_pinned(uav))
            .then_some(moved)
    }
}
