//! New groups that differ by one sender from those that lead in some slot.

use fearless_simd::prelude::*;

use super::{Column, PROPOSED, Search, best_of};
use crate::schemes::{Assignment, Decoding, LARGEST_GROUP, Lone};

use crate::simd::{LANES, Lanes, load, splat};
use crate::solver::prices::EnergyPrice;

impl<S: Simd> Search<'_, S> {
    /// Values the neighbours of the block's leading modes, until no new leader turns up.
    #[inline(always)]
    pub(super) fn try_neighbours(&mut self) {
        let (mission, decoding) = (&self.slots.mission, self.slots.decoding());
        // Large groups are dear to value, and have many neighbours.
        let is_choosy =
            decoding == Decoding::Separate && mission.uav_count() > 2 && mission.has_many_devices();
        self.propose();
        self.scratch.parents.clear();
        if !is_choosy || self.block.groups.is_empty() {
            self.list_lone_leaders();
        }
        if is_choosy && self.block.groups.is_empty() {
            self.try_favourites();
        }
        let mut searched = 0;
        for _ in 0..mission.uav_count().min(LARGEST_GROUP) {
            let leaders = self.list_group_leaders();
            for parent in searched..self.scratch.parents.len() {
                let (parent, scratch) = (self.scratch.parents[parent], &mut *self.scratch);
                scratch.changes.clear();
                let is_parent = |&group: &usize| {
                    self.block.groups[group]
                        .assignments()
                        .eq(parent.assignments().iter().copied())
                };
                if !is_choosy {
                    scratch
                        .changes
                        .extend(scratch.proposed.iter().map(|&change| (0.0, change)));
                } else if let Some(group) = leaders.iter().flatten().copied().find(is_parent) {
                    self.list_promising(group, leaders.map(|leader| leader == Some(group)));
                } else {
                    self.list_partners(&parent);
                }
                for index in 0..self.scratch.changes.len() {
                    let change = self.scratch.changes[index].1;
                    let joins = !parent.assignments().contains(&change);
                    self.try_group(parent.changed(change, joins, decoding).assignments());
                }
            }
            searched = self.scratch.parents.len();
        }
    }

    /// Lists, for each UAV, the devices that it would best serve alone in some slot.
    #[inline(always)]
    fn propose(&mut self) {
        let (simd, mission) = (self.simd, &self.slots.mission);
        let ceilings = match mission.has_many_devices() {
            true => self.ceilings.find(simd, self.block, self.prices).to_vec(),
            false => Vec::new(),
        };
        self.scratch.proposed.clear();
        self.scratch.favourites.clear();
        for uav in 0..mission.uav_count() {
            let mut best_few = [(splat(simd, f64::NEG_INFINITY), splat(simd, -1.0)); PROPOSED];
            let mut to_beat = f64::NEG_INFINITY;
            for device in 0..mission.device_count() {
                if ceilings
                    .get(device)
                    .is_some_and(|&ceiling| ceiling < to_beat)
                    || !(self.slots.has_beams() || mission.may_decode(uav, device))
                {
                    continue;
                }
                let gain = self.links.get(simd, uav, device).gain;
                let mut entry = (self.lone_value(device, gain), splat(simd, device as f64));
                for held in &mut best_few {
                    let wins = entry.0.simd_gt(held.0);
                    let loser = (wins.select(held.0, entry.0), wins.select(held.1, entry.1));
                    *held = (wins.select(entry.0, held.0), wins.select(entry.1, held.1));
                    entry = loser;
                }
                to_beat = best_few[PROPOSED - 1].0.reduce_min();
            }
            let (first, proposed) = (self.scratch.proposed.len(), &mut self.scratch.proposed);
            let mut favourites = [[[0.0; LANES]; 2]; PROPOSED];
            for (favourite, (values, devices)) in favourites.iter_mut().zip(best_few) {
                *favourite = [values.to_array(), devices.to_array()];
                for device in favourite[1].into_iter().filter(|&device| device >= 0.0) {
                    let assignment = Assignment {
                        uav,
                        device: device as usize,
                    };
                    if !proposed[first..].contains(&assignment) {
                        proposed.push(assignment);
                    }
                }
            }
            self.scratch.favourites.push(favourites);
        }
    }

    /// The device that a UAV would best serve alone in a slot.
    fn favourite(&self, uav: usize, lane: usize) -> Option<Assignment> {
        let device = self.scratch.favourites[uav][0][1][lane];
        (device >= 0.0).then_some(Assignment {
            uav,
            device: device as usize,
        })
    }

    fn list_lone_leaders(&mut self) {
        for lane in 0..LANES {
            let favourites = &self.scratch.favourites;
            let uav = best_of(favourites.len(), |uav| favourites[uav][0][0][lane]);
            let column = Column::of(uav.and_then(|uav| self.favourite(uav, lane)).into_iter());
            if !self.scratch.parents.contains(&column) {
                self.scratch.parents.push(column);
            }
        }
    }

    /// Each slot's group of every UAV's favourite.
    fn try_favourites(&mut self) {
        for lane in 0..LANES {
            let favourites =
                (0..self.slots.mission.uav_count()).filter_map(|uav| self.favourite(uav, lane));
            let join = |column: Column, new| column.changed(new, true, Decoding::Separate);
            self.try_group(favourites.fold(Column::default(), join).assignments());
        }
    }

    /// Makes each slot's best group a parent, and returns their places.
    fn list_group_leaders(&mut self) -> [Option<usize>; LANES] {
        let (groups, parents) = (&self.block.groups, &mut self.scratch.parents);
        std::array::from_fn(|lane| {
            let best = best_of(groups.len(), |index| groups[index].value[lane])?;
            let is_best = |parent: &Column| {
                groups[best]
                    .assignments()
                    .eq(parent.assignments().iter().copied())
            };
            if !parents.iter().any(is_best) {
                parents.push(Column::of(groups[best].assignments()));
            }
            Some(best)
        })
    }

    /// For a lone sender, the favourite in mid-block of the UAV that hears it least.
    fn list_partners(&mut self, parent: &Column) {
        let [lone] = parent.assignments() else {
            return;
        };
        let heard = |uav: usize| self.links.get(self.simd, uav, lone.device).gain[LANES / 2];
        let furthest = best_of(self.slots.mission.uav_count(), |uav| -heard(uav));
        let partner = furthest.and_then(|uav| self.favourite(uav, LANES / 2));
        self.scratch
            .changes
            .extend(partner.map(|partner| (0.0, partner)));
    }

    /// The few changes to a group that promise most in the slots that it `leads`. The other senders keep
    /// their powers, and charge for interference at its present price.
    #[inline(always)]
    fn list_promising(&mut self, group: usize, leads: [bool; LANES]) {
        let (simd, mission, prices) = (self.simd, &self.slots.mission, self.prices);
        let (group, zero) = (&self.block.groups[group], splat(simd, 0.0));
        let elsewhere = load(
            simd,
            &leads.map(|leads| if leads { 0.0 } else { f64::NEG_INFINITY }),
        );
        // What a unit more of received power at each sender's UAV costs.
        let mut tolls = [zero; LARGEST_GROUP];
        for (toll, sender) in tolls.iter_mut().zip(&group.senders) {
            let Assignment { uav, device } = sender.assignment;
            let disturbance = group.disturbance_at(simd, self.links, uav);
            let signal =
                self.links.get(simd, uav, device).gain * load(simd, &sender.power) * mission.snr;
            *toll = signal * (prices.rate(device) * mission.snr)
                / (disturbance * (disturbance + signal));
        }
        let within = self.within(load(simd, &group.value));
        let mut weakest = (f64::NEG_INFINITY, None);
        for own in self.scratch.proposed.chunk_by(|a, b| a.uav == b.uav) {
            let uav = own[0].uav;
            let present = group.assignments().find(|present| present.uav == uav);
            let disturbance = group.disturbance_at(simd, self.links, uav) * (1.0 / mission.snr);
            let mut before = zero;
            for candidate in present
                .iter()
                .chain(own.iter().filter(|&&other| Some(other) != present))
            {
                let device = candidate.device;
                let mut spending = prices.energy(simd, self.block.index, device).spending;
                for (toll, sender) in tolls.iter().zip(&group.senders) {
                    if sender.assignment.uav != uav {
                        spending = toll.mul_add(
                            self.links.get(simd, sender.assignment.uav, device).gain,
                            spending,
                        );
                    }
                }
                let level = splat(simd, prices.rate(device)) / spending;
                let noise = disturbance / self.links.get(simd, uav, device).gain;
                let mut transmitter = mission.hardware[device].transmitter;
                let circuit = prices.energy(simd, self.block.index, device).spending
                    * std::mem::take(&mut transmitter.circuit_power);
                let price = EnergyPrice {
                    harvest: zero,
                    spending,
                    level,
                };
                let worth: Lanes<S> =
                    Lone::new(noise, &transmitter, prices.rate(device), price).value - circuit;
                if Some(*candidate) == present {
                    before = worth;
                    let saved = (elsewhere - worth).reduce_max();
                    if saved > weakest.0 {
                        weakest = (saved, present);
                    }
                    continue;
                }
                // A newcomer that would stay silent is ranked by how nearly it would not.
                let shortfall = (level / noise - 1.0).min(0.0) * 0.5;
                let gain = ((worth - before) / within + shortfall + elsewhere).reduce_max();
                if gain > -1.0 {
                    self.scratch.changes.push((gain, *candidate));
                }
            }
        }
        let (changes, slots_led) = (
            &mut self.scratch.changes,
            leads.iter().filter(|&&leads| leads).count(),
        );
        changes.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        changes.truncate(slots_led + 1);
        changes.extend(weakest.1.map(|leaver| (0.0, leaver)));
    }
}
