//! Column generation: which groups of senders each block of slots chooses among.
//!
//! There are too many to try them all. Groups in use stay, and the best modes of a block's slots
//! suggest new ones: a sender is added, swapped or dropped, drawing on the devices near each UAV.

mod array;
mod neighbours;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::ceilings::Ceilings;
use super::{Block, Slots};
use crate::control::Control;
use crate::flight::Paths;
use crate::physics::channel::Links;
use crate::schemes::{Assignment, Decoding, Group, LARGEST_GROUP, Lone};
use crate::settings::SETTINGS;
use crate::simd::{LANES, Lanes, Stored, load, splat};
use crate::solver::prices::Prices;

/// How many of the devices that suit a UAV best each slot proposes.
const PROPOSED: usize = 2;

/// Assignments in the order of their UAVs.
#[derive(Clone, Copy, Default, PartialEq)]
struct Column {
    size: usize,
    assignments: [Assignment; LARGEST_GROUP],
}

impl Column {
    fn of(assignments: impl Iterator<Item = Assignment>) -> Self {
        let mut column = Self::default();
        for (place, assignment) in column.assignments.iter_mut().zip(assignments) {
            *place = assignment;
            column.size += 1;
        }
        column
    }

    fn assignments(&self) -> &[Assignment] {
        &self.assignments[..self.size]
    }

    /// Without whoever has `new`'s UAV or device, and with `new` if it `joins`.
    fn changed(&self, new: Assignment, joins: bool, decoding: Decoding) -> Self {
        let others =
            (self.assignments().iter()).filter(|m| m.uav != new.uav && m.device != new.device);
        let mut column = Self::of(joins.then_some(new).into_iter().chain(others.copied()));
        let assignments = &mut column.assignments[..column.size];
        if let Decoding::Pair(_) = decoding {
            // Both UAVs decode both devices, so one order stands for either.
            assignments.sort_unstable_by_key(|assignment| assignment.device);
            (0..assignments.len()).for_each(|uav| assignments[uav].uav = uav);
        }
        assignments.sort_unstable();
        column
    }
}

#[derive(Clone, Default)]
pub struct Scratch {
    proposed: Vec<Assignment>,
    /// For each UAV, the worth and the number of the devices that it would best serve alone, the best first.
    favourites: Vec<[[Stored; 2]; PROPOSED]>,
    parents: Vec<Column>,
    /// Changes to a parent, with what they may gain.
    changes: Vec<(f64, Assignment)>,
    /// Fingerprints of the columns that a block has valued.
    tried: Vec<u64>,
    /// Groups that were turned down, kept for their memory.
    spare: Vec<Group>,
}

fn fingerprint(assignments: impl Iterator<Item = Assignment>) -> u64 {
    assignments.fold(0, |hash: u64, Assignment { uav, device }| {
        (hash.rotate_left(29) ^ ((device << 8 | uav) as u64 + 1))
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
    })
}

/// The search in one block.
struct Search<'a, S: Simd> {
    simd: S,
    slots: &'a Slots,
    block: &'a mut Block,
    links: Links<'a>,
    prices: &'a Prices,
    smoothing: f64,
    scratch: &'a mut Scratch,
    ceilings: &'a mut Ceilings,
}

impl Slots {
    /// Whether [`Self::generate_columns`] can find anything.
    pub fn has_choice_of_groups(&self) -> bool {
        self.mission.uav_count() > 1 && self.mission.device_count() > 1 && !self.has_one_pair()
    }

    pub fn has_groups(&self) -> bool {
        self.blocks.iter().any(|block| !block.groups.is_empty())
    }

    /// Takes over the groups that other slots, on any grid, use at the same moments.
    pub fn inherit_groups(&mut self, from: &Self, paths: &Paths, prices: &Prices) {
        self.size_corrections = from.size_corrections;
        let (count, from_count) = (self.mission.slots, from.mission.slots);
        dispatch!(Level::new(), simd => for (index, block) in self.blocks.iter_mut().enumerate() {
            let first = index * LANES * from_count / count;
            let last = ((index + 1) * LANES * from_count / count).min(from_count - 1);
            for slot in first..=last {
                for used in &from.blocks[slot / LANES].groups {
                    let is_new = |groups: &[Group]| !groups.iter().any(|g| g.assignments().eq(used.assignments()));
                    if used.share[slot % LANES] > SETTINGS.columns.in_use && is_new(&block.groups) {
                        let mut group = used.clone();
                        group.update_gains(simd, self.links.block(&self.mission, paths, index));
                        group.start(simd, prices);
                        block.groups.push(group);
                    }
                }
            }
        });
    }

    /// Renews the groups, at the prices last evaluated.
    pub fn generate_columns(
        &mut self,
        paths: &Paths,
        prices: &Prices,
        smoothing: f64,
        control: &Control,
    ) {
        let (uavs, is_fleet) = (self.mission.uav_count(), self.mission.device_count() > 2);
        self.each_stripe(|slots, stripe, blocks| {
            if slots.mission.has_many_devices() {
                stripe.ceilings.prepare(&slots.mission, prices);
            }
            dispatch!(Level::new(), simd => for block in blocks {
                if is_fleet && control.should_halt() {
                    break;
                }
                let (scratch, ceilings) = (&mut stripe.columns, &mut stripe.ceilings);
                scratch.tried.clear();
                (scratch.tried).extend(block.groups.iter().map(|group| fingerprint(group.assignments())));
                let links = slots.links.block(&slots.mission, paths, block.index);
                let mut search = Search { simd, slots, block, links, prices, smoothing, scratch, ceilings };
                if slots.decoding().is_array() {
                    search.improve_array();
                } else if is_fleet || uavs > 2 {
                    search.try_neighbours();
                } else {
                    // Two by two there are only two groups.
                    for first in 0..2 {
                        let pair = [0, 1].map(|uav| Assignment { uav, device: first ^ uav });
                        if pair.iter().all(|m| slots.mission.may_decode(m.uav, m.device)) {
                            search.try_group(&pair);
                        }
                    }
                }
                search.prune();
            });
        });
    }
}

impl<S: Simd> Search<'_, S> {
    /// What a device would be worth if it sent alone, at a gain.
    #[inline(always)]
    fn lone_value(&self, device: usize, gain: Lanes<S>) -> Lanes<S> {
        let (simd, mission) = (self.simd, &self.slots.mission);
        Lone::new(
            splat(simd, 1.0 / mission.snr) / gain,
            &mission.hardware[device].transmitter,
            self.prices.rate(device),
            self.prices.energy(simd, self.block.index, device),
        )
        .value
    }

    /// Values a group and adds it to the block, unless the block has tried it.
    #[inline(always)]
    fn try_group(&mut self, assignments: &[Assignment]) {
        let mark = fingerprint(assignments.iter().copied());
        if assignments.len() >= 2 && !self.scratch.tried.contains(&mark) {
            self.scratch.tried.push(mark);
            let group = self.valued_group(assignments);
            self.block.groups.push(group);
        }
    }

    #[inline(never)]
    fn valued_group(&mut self, assignments: &[Assignment]) -> Group {
        let mut group = self.scratch.spare.pop().unwrap_or_default();
        group.reset(assignments, self.slots.decoding());
        (group.array).correct(self.slots.size_corrections[assignments.len()]);
        self.simd.vectorize(
            #[inline(always)]
            || {
                group.update_gains(self.simd, self.links);
                group.start(self.simd, self.prices);
            },
        );
        group
    }

    /// How far a group may trail a slot's best mode.
    #[inline(always)]
    fn within(&self, best: Lanes<S>) -> Lanes<S> {
        let (smoothings, share) = SETTINGS.columns.within;
        if !self.slots.mission.has_many_devices() {
            return best.mul_add(share, smoothings * self.smoothing);
        }
        let pairs = (self.slots.mission.uav_count() as f64 / 2.0).max(1.0);
        let (smoothings, share) = SETTINGS.sparsity.within;
        best.mul_add(share / pairs, smoothings * self.smoothing)
    }

    /// Keeps the groups that come closest to some slot's best mode.
    #[inline(always)]
    fn prune(&mut self) {
        // Under CoMP a pair nearly always pays, so the best one stays however far behind.
        let (simd, least) = (self.simd, usize::from(self.slots.has_beams()));
        let mut best = load(simd, &self.block.best_value);
        for group in &self.block.groups {
            best = best.max(load(simd, &group.value));
        }
        best.store_array(&mut self.block.best_value);
        let (within, groups) = (self.within(best), &mut self.block.groups);

        for group in groups.iter_mut() {
            let share = load(simd, &group.share).reduce_max();
            group.lag = if share > SETTINGS.columns.in_use {
                -share
            } else {
                lag(best, within, &group.value)
            };
        }
        groups.sort_unstable_by(|a, b| a.lag.total_cmp(&b.lag));
        let close = groups.partition_point(|group| group.lag < 1.0);
        let most = match self.slots.mission.has_many_devices() {
            true => SETTINGS.sparsity.most_groups,
            false => SETTINGS.columns.most_groups,
        };
        let kept = close.clamp(least, most).min(groups.len());
        self.scratch.spare.extend(groups.drain(kept..));
    }
}

#[inline(always)]
fn lag<S: Simd>(best: Lanes<S>, within: Lanes<S>, value: &Stored) -> f64 {
    ((best - load(best.simd, value)) / within)
        .reduce_min()
        .abs()
}

fn best_of(count: usize, value: impl Fn(usize) -> f64) -> Option<usize> {
    let values = (0..count).map(|index| (index, value(index)));
    Some(values.max_by(|a, b| a.1.total_cmp(&b.1))?.0)
}
