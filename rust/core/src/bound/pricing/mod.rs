//! The pricing problem: maximise `Σₖ λₖ·rateₖ + νₖ·(harvestₖ − powerₖ)` over the uses of one
//! window's slot. It gives an upper bound, and new columns for the restricted master.

mod charges;
mod uplinks;

use std::sync::Arc;

use super::branch_and_bound::{Maximum, Termination};
use super::bundle::Subproblem;
use super::groups::Clusters;
use super::master::{Coefficients, Column, ColumnPool, Link, RestrictedMaster};
use super::prices::Price;
use super::relaxation::{Charging, Grouping, Relaxation, Window};
use crate::bound::BOUND;
use crate::mission::{Receiver, Scheme};
use crate::parallel;
use charges::UavClass;

#[derive(Clone)]
pub struct Pricing<'a> {
    relaxation: &'a Relaxation,
    pub window: Window,
    /// The best gain that each device has to one UAV that may decode it.
    own_gains: Vec<f64>,
    /// The best that it has when it sends alone: under CoMP, to all UAVs together.
    pub lone_gains: Vec<f64>,
    classes: Vec<UavClass>,
    /// Where UAVs charge separately under CoMP, the most that a beam adds to each device's harvest.
    beams: Vec<f64>,
    /// In an array, each device's best mean gain among two senders, three, and so on.
    nulled_gains: Vec<Vec<f64>>,
    /// Under CoMP with many devices, whether a pair is bounded by `own_gains`.
    zero_forces: bool,
    /// Where groups are searched by clusters, how their senders disturb each other.
    clusters: Option<Arc<Clusters>>,
    pub master: RestrictedMaster,
}

impl<'a> Pricing<'a> {
    pub fn new(relaxation: &'a Relaxation, window: Window, until: Termination) -> Self {
        let (mission, scene) = (&relaxation.mission, &*window.scene);
        let (mut own_gains, mut places) = (Vec::new(), Vec::new());
        for k in 0..mission.device_count() {
            let place = |uav: usize| window.regions[uav].nearest(scene.devices[k].place);
            let (own_gain, decoder) = (0..mission.uav_count())
                .filter(|&uav| mission.may_decode(uav, k))
                .map(|uav| {
                    (
                        window.regions[uav].best_gain(&scene.channel, scene.devices[k]),
                        uav,
                    )
                })
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .expect("some UAV may decode each device");
            own_gains.push(own_gain);
            let listens = |uav: usize| uav == decoder || relaxation.is_comp();
            places.push([0, 1].map(|uav| listens(uav).then(|| place(uav))));
        }
        let best_gains = best_gains(relaxation, &window);
        let best_of = |uavs: usize| {
            best_gains
                .iter()
                .map(|gains| gains[..uavs].iter().sum())
                .collect::<Vec<f64>>()
        };
        // Zero forcing takes as many UAVs from a sender as there are others. MMSE may take none.
        let nulled_gains: Vec<_> = (2..=relaxation.group_size)
            .filter(|_| relaxation.grouping == Grouping::Array)
            .map(|size| match relaxation.scheme {
                Scheme::Comp(Receiver::Zf) => best_of(mission.uav_count() + 1 - size),
                _ => best_of(mission.uav_count()),
            })
            .collect();
        let lone_gains = if relaxation.is_comp() && mission.uav_count() > 2 {
            best_of(mission.uav_count())
        } else if relaxation.is_comp() {
            let combined = |k| charges::combined_gain(relaxation, &window, scene.devices[k], until);
            parallel::map(0..mission.device_count(), until.control, combined)
        } else {
            own_gains.clone()
        };
        // `size` senders at once, each hearing `others` times its own power from afar.
        let links = |size: usize, gains: &[f64], others: usize| {
            let link = |(device, &gain): (usize, &f64)| Column {
                coefficients: Coefficients::WaterFilling(Link {
                    device,
                    gain,
                    interference: gain * others as f64 / scene.ratios[device],
                    transmitter: relaxation.transmitters[device],
                }),
                places: places[device],
            };
            ColumnPool::of(size, gains.iter().enumerate().map(link))
        };
        let weakest = own_gains.iter().copied().fold(1.0, f64::min);
        let zero_forces = relaxation.scheme == Scheme::Comp(Receiver::Zf)
            || mission.snr * weakest * weakest > BOUND.nulling_snr;
        let mut water_filling = vec![links(1, &lone_gains, 0)];
        match relaxation.grouping {
            Grouping::TwoLinks if zero_forces => water_filling.push(links(2, &own_gains, 0)),
            Grouping::TwoLinks => water_filling.push(links(2, &lone_gains, 0)),
            Grouping::Array => water_filling.extend(
                (2..)
                    .zip(&nulled_gains)
                    .map(|(size, gains)| links(size, gains, 0)),
            ),
            // Senders of equal power: a guess that saves finding each such group by search.
            Grouping::Multiuser => {
                let largest = relaxation.group_size;
                let sizes =
                    (2..=largest).filter(|&n| n == 3 || n.is_power_of_two() || n == largest);
                water_filling.extend(sizes.map(|size| links(size, &own_gains, size - 1)));
            }
            _ => {}
        }
        let classes = charges::classes(relaxation, &window);
        let (beams, mut own_charges) = (
            charges::beams(relaxation, &best_gains),
            vec![ColumnPool::of(1, []); classes.len()],
        );
        if !beams.is_empty() {
            let beam =
                |(device, &harvest): (usize, &f64)| Coefficients::Beam(device, harvest).anywhere();
            own_charges.push(ColumnPool::of(1, beams.iter().enumerate().map(beam)));
        }
        let master = RestrictedMaster {
            charges: ColumnPool::of(1, []),
            own_charges,
            uplinks: ColumnPool::of(1, []),
            water_filling,
        };
        let clusters = (relaxation.grouping == Grouping::Clusters)
            .then(|| Arc::new(Clusters::new(scene, relaxation.airspace)));
        Self {
            relaxation,
            clusters,
            window,
            own_gains,
            lone_gains,
            classes,
            beams,
            nulled_gains,
            zero_forces,
            master,
        }
    }

    /// The pricing problem of a window within this one. It keeps the columns still possible.
    pub fn narrowed(&self, window: Window, until: Termination) -> Self {
        let mut pricing = Self::new(self.relaxation, window, until);
        let possible = |column: &&Column| {
            let mut places = column.places.iter().zip(&pricing.window.regions);
            places.all(|(place, region)| place.is_none_or(|place| region.keeps(place)))
        };
        let kept =
            |pool: &ColumnPool| ColumnPool::of(1, pool.columns.iter().filter(possible).cloned());
        (pricing.master.charges, pricing.master.uplinks) =
            (kept(&self.master.charges), kept(&self.master.uplinks));
        if self.window.regions.len() == 1 {
            pricing.master.own_charges = self.master.own_charges.iter().map(kept).collect();
        }
        pricing
    }
}

impl Subproblem for Pricing<'_> {
    fn share(&self) -> f64 {
        self.window.share
    }

    fn master(&self) -> &RestrictedMaster {
        &self.master
    }

    fn solve(&mut self, prices: &[Price], until: Termination) -> f64 {
        let until = until.with_nodes((until.nodes as f64 * (0.02 + self.window.share)) as usize);
        let charge = self.best_charge(prices, until);
        charge.max(self.best_uplink(prices, until.above(self.master.value(prices))))
    }
}

/// Where UAVs charge separately under CoMP, each device's best gain to each of them, the highest first.
fn best_gains(relaxation: &Relaxation, window: &Window) -> Vec<Vec<f64>> {
    let mission = &relaxation.mission;
    let of_device = |k: usize| {
        let mut gains: Vec<f64> = window
            .regions
            .iter()
            .map(|region| region.best_gain(&window.scene.channel, window.scene.devices[k]))
            .collect();
        gains.sort_by(|a, b| b.total_cmp(a));
        gains
    };
    let is_needed = relaxation.is_comp() && relaxation.charging == Charging::Separately;
    (0..mission.device_count())
        .filter(|_| is_needed)
        .map(of_device)
        .collect()
}

fn gather(searches: impl IntoIterator<Item = Maximum<Column>>) -> (f64, Vec<Column>) {
    let (mut upper, mut columns) = (0.0_f64, Vec::new());
    for found in searches {
        upper = upper.max(found.upper);
        columns.extend(found.best.map(|(_, best)| best));
    }
    (upper, columns)
}
