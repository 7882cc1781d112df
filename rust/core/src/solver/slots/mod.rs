//! Every slot's choice among its modes, at given paths and prices.
//!
//! A slot is worth `μ·logsumexp(values / μ)`, and shares its time by the softmax. `μ` is called the
//! smoothing. All figures are sums over the slots.

mod batteries;
mod block;
mod by_paths;
mod by_prices;
mod calibration;
mod ceilings;
mod columns;
mod coupling;
mod gains;
mod sensitivity;
mod stores;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

pub use block::{Block, Contender};
pub use coupling::Coupling;

use super::prices::Prices;
use crate::flight::Paths;
use crate::mission::{Mission, Scheme};
use crate::parallel;
use crate::physics::channel::{Blur, LinkTable};

use crate::schemes::{Assignment, Decoding, Group, LARGEST_GROUP};
use crate::settings::SETTINGS;
use crate::simd::{Stored, load, splat};

/// One device's sums.
#[derive(Clone, Copy, Default)]
pub struct Totals<T = f64> {
    pub bits: T,
    pub harvested: T,
    pub spent: T,
}

/// The memory for work on a run of blocks. Threads share out the stripes, whose number depends only on
/// the mission, so that sums do not depend on the threads.
#[derive(Clone, Default)]
struct Stripe {
    sums: Vec<Totals<Stored>>,
    value: f64,
    ceilings: ceilings::Ceilings,
    by_prices: by_prices::Scratch,
    columns: columns::Scratch,
}

#[derive(Clone)]
pub struct Slots {
    pub mission: Mission,
    pub scheme: Scheme,
    /// It takes effect with the next gains.
    pub blur: Blur,
    links: LinkTable,
    pub blocks: Vec<Block>,
    stripes: Vec<Stripe>,
    /// Blocks in each.
    stripe_length: usize,
    pub totals: Vec<Totals>,
    /// One for each epoch.
    pub flows: Vec<stores::Flow>,
    /// The slots' summed value.
    pub value: f64,
    pub can_harvest: bool,
    /// What the paths leave in each battery. Empty if there are none.
    pub spare_energies: Vec<f64>,
    /// In an array, the correction of the gains in a group of each size.
    size_corrections: [f64; LARGEST_GROUP + 1],
}

fn stripe_length(mission: &Mission, blocks: usize) -> usize {
    if !mission.has_many_devices() {
        return blocks;
    }
    // A pair of UAVs' part in the groups costs about as much as 150 devices.
    let uavs = mission.uav_count().min(mission.device_count());
    let work = blocks * (mission.device_count() + 75 * uavs * (uavs - 1));
    let (pair_work, most) = SETTINGS.sparsity.stripes;
    blocks.div_ceil((2 * (work / pair_work)).clamp(1, most))
}

impl Slots {
    /// Slots that hold no groups yet, unless only one could ever be generated.
    pub fn new(mission: Mission, scheme: Scheme, paths: &Paths, blur: Blur) -> Self {
        let (devices, blocks) = (mission.device_count(), paths.blocks());
        let stripe_length = stripe_length(&mission, blocks);
        let mut slots = Self {
            can_harvest: (mission.hardware.iter()).any(|hardware| !hardware.harvester.is_absent()),
            mission,
            scheme,
            blur,
            links: LinkTable::default(),
            blocks: Vec::new(),
            stripes: vec![Stripe::default(); blocks.div_ceil(stripe_length)],
            stripe_length,
            totals: vec![Totals::default(); devices],
            flows: Vec::new(),
            spare_energies: Vec::new(),
            value: 0.0,
            size_corrections: [1.0; LARGEST_GROUP + 1],
        };
        slots.blocks = (0..blocks).map(|index| Block::new(&slots, index)).collect();
        if slots.has_one_pair() {
            let mut pair = Group::default();
            pair.reset(
                &[0, 1].map(|uav| Assignment { uav, device: uav }),
                slots.decoding(),
            );
            slots
                .blocks
                .iter_mut()
                .for_each(|block| block.groups.push(pair.clone()));
        }
        slots.update_gains(paths);
        slots
    }

    /// Works on every stripe's blocks, which meanwhile are missing from the slots.
    #[inline(always)]
    fn each_stripe(&mut self, work: impl Fn(&Self, &mut Stripe, &mut [Block]) + Sync) {
        let mut blocks = std::mem::take(&mut self.blocks);
        let mut stripes = std::mem::take(&mut self.stripes);
        let runs = blocks.chunks_mut(self.stripe_length);
        parallel::each(stripes.iter_mut().zip(runs), |(stripe, blocks)| {
            work(self, stripe, blocks)
        });
        (self.blocks, self.stripes) = (blocks, stripes);
    }

    /// Whether a charge is aimed at a device.
    pub fn has_beams(&self) -> bool {
        self.scheme != Scheme::Coordination && self.mission.uav_count() > 1
    }

    pub fn decoding(&self) -> Decoding {
        Decoding::of(self.scheme, self.mission.uav_count())
    }

    fn has_one_pair(&self) -> bool {
        self.has_beams() && (self.mission.uav_count(), self.mission.device_count()) == (2, 2)
    }

    /// Takes up the channels of new paths.
    pub fn update_gains(&mut self, paths: &Paths) {
        let mission = &self.mission;
        if let Some(batteries) = mission.limits.batteries() {
            self.spare_energies = (0..mission.uav_count())
                .map(|uav| batteries.spare(paths, uav))
                .collect();
        }
        self.links.update(mission, paths, self.blur);
        self.each_stripe(|slots, _, blocks| {
            dispatch!(Level::new(), simd => for block in blocks {
                let links = slots.links.block(&slots.mission, paths, block.index);
                block.gains.update(simd, links);
                for group in &mut block.groups {
                    group.update_gains(simd, links);
                }
            });
        });
    }

    /// Makes the groups' counted rates true at their present powers.
    pub fn tighten(&mut self, prices: &Prices) {
        self.each_stripe(|_, _, blocks| {
            dispatch!(Level::new(), simd => for block in blocks {
                for group in &mut block.groups {
                    group.tighten(simd, prices);
                }
            });
        });
    }

    /// Makes charging worth up to `bonus` more at both ends of the mission, and less in between.
    pub fn tilt(&mut self, bonus: f64) {
        let count = self.mission.slots as f64;
        for (slot, tilt) in self
            .blocks
            .iter_mut()
            .flat_map(|block| &mut block.tilt)
            .enumerate()
        {
            *tilt = bonus * ((4.0 * (slot as f64 + 0.5) / count - 2.0).abs() - 1.0);
        }
    }

    /// Values every mode, and leaves the shares undefined.
    pub fn appraise(&mut self, prices: &Prices) {
        self.each_stripe(|slots, stripe, blocks| stripe.evaluate(slots, blocks, prices, None));
    }

    /// Each slot's best mode's value, at the prices last used.
    pub fn best_values(&self) -> impl Iterator<Item = f64> {
        self.blocks
            .iter()
            .flat_map(|block| block.best_value)
            .take(self.mission.slots)
    }

    /// By weak duality, no schedule on these paths has a higher throughput. `prices` are those last used.
    pub fn ceiling(&self, prices: &Prices) -> f64 {
        (self.best_values().sum::<f64>() + prices.endowment() + self.spare_worth(prices))
            / self.mission.slots as f64
    }

    /// Shares out every slot, and fills in the totals and the value.
    pub fn evaluate(&mut self, prices: &Prices, smoothing: f64) {
        self.each_stripe(|slots, stripe, blocks| {
            stripe.evaluate(slots, blocks, prices, Some(smoothing))
        });
        self.value = self.stripes.iter().map(|stripe| stripe.value).sum();
        dispatch!(Level::new(), simd => for (device, totals) in self.totals.iter_mut().enumerate() {
            let [mut bits, mut harvested, mut spent] = [splat(simd, 0.0); 3];
            for stripe in &self.stripes {
                let sums = &stripe.sums[device];
                bits += load(simd, &sums.bits);
                harvested += load(simd, &sums.harvested);
                spent += load(simd, &sums.spent);
            }
            *totals = Totals {
                bits: bits.reduce_sum(),
                harvested: harvested.reduce_sum(),
                spent: spent.reduce_sum(),
            };
        });
    }
}

impl Stripe {
    /// With no smoothing, it only values the modes.
    fn evaluate(
        &mut self,
        slots: &Slots,
        blocks: &mut [Block],
        prices: &Prices,
        smoothing: Option<f64>,
    ) {
        if slots.mission.has_many_devices() {
            self.ceilings.prepare(&slots.mission, prices);
        }
        self.sums.clear();
        self.sums.resize(prices.devices(), Totals::default());
        self.value = dispatch!(Level::new(), simd => {
            let mut value = splat(simd, 0.0);
            for block in blocks {
                block.value_modes(simd, (slots, &mut self.ceilings), prices, smoothing.unwrap_or(0.0));
                if let Some(smoothing) = smoothing {
                    let values = block.share_out(simd, slots, smoothing, &mut self.sums);
                    values.store_array(&mut block.value);
                    value += values;
                }
            }
            value.reduce_sum()
        });
    }
}
