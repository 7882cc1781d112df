//! New groups for an array, whose best groups are large and have too many neighbours to value.
//!
//! A rough score for each assignment picks a few changes for each UAV. Those that gain are then made
//! one on top of the other, since changes far apart hardly affect each other. So a slot values a
//! number of groups that is linear in the UAVs.

use std::collections::HashMap;

use fearless_simd::prelude::*;

use super::{Column, PROPOSED, Search, best_of, fingerprint, lag};
use crate::schemes::Assignment;
use crate::simd::{LANES, Stored, load, splat};

/// A UAV and the device that it is to take, if any.
type Change = (usize, Option<usize>);

impl Column {
    fn device_of(&self, uav: usize) -> Option<usize> {
        self.assignments()
            .iter()
            .find(|m| m.uav == uav)
            .map(|m| m.device)
    }

    fn uav_of(&self, device: usize) -> Option<usize> {
        self.assignments()
            .iter()
            .find(|m| m.device == device)
            .map(|m| m.uav)
    }

    /// A device that is taken from another UAV trades places with this one's.
    fn with(&self, (uav, device): Change) -> Self {
        let traded = device
            .and_then(|device| self.uav_of(device))
            .zip(self.device_of(uav));
        let kept = self
            .assignments()
            .iter()
            .copied()
            .filter(|m| m.uav != uav && Some(m.device) != device);
        let new = device
            .map(|device| (uav, device))
            .into_iter()
            .chain(traded.filter(|trade| trade.0 != uav));
        let mut column = Self::of(kept.chain(new.map(|(uav, device)| Assignment { uav, device })));
        column.assignments[..column.size].sort_unstable();
        column
    }
}

struct ArraySearch<'a, 'b, S: Simd> {
    search: &'a mut Search<'b, S>,
    /// The devices that score best on some UAV in some slot.
    shortlist: Vec<usize>,
    /// A row of devices for each UAV.
    scores: Vec<Stored>,
    /// By fingerprint, also of the groups that were not kept.
    values: HashMap<u64, Stored>,
}

impl<S: Simd> Search<'_, S> {
    #[inline(always)]
    pub(super) fn improve_array(&mut self) {
        let (lanes, groups) = (
            self.block.length(self.slots.mission.slots),
            self.block.groups.iter(),
        );
        let scores = self.scores();
        let mut search = ArraySearch {
            shortlist: self.shortlist(&scores),
            scores,
            values: groups
                .map(|group| (fingerprint(group.assignments()), group.value))
                .collect(),
            search: self,
        };
        (0..lanes).for_each(|lane| search.improve(lane));
    }

    /// What each device is worth on each UAV. Its gain counts for less where other UAVs hear it well,
    /// as it then takes from their senders.
    #[inline(always)]
    fn scores(&self) -> Vec<Stored> {
        let (simd, mission, prices) = (self.simd, &self.slots.mission, self.prices);
        let (uavs, devices) = (mission.uav_count(), mission.device_count());
        let mut scores = vec![[0.0; LANES]; uavs * devices];
        for device in 0..devices {
            let inverse_total = load(simd, self.block.gains.noise(device)) * mission.snr;
            for uav in 0..uavs {
                let gain = self.links.get(simd, uav, device).gain;
                let counted = gain * gain * inverse_total;
                // Where none would send, the one that comes nearest to it scores best.
                let level =
                    prices.energy(simd, self.block.index, device).level * counted * mission.snr;
                (level.min(1.0))
                    .mul_add(1e-6 * prices.rate(device), self.lone_value(device, counted))
                    .store_array(&mut scores[uav * devices + device]);
            }
        }
        scores
    }

    #[inline(always)]
    fn shortlist(&self, scores: &[Stored]) -> Vec<usize> {
        let (simd, devices) = (self.simd, self.prices.devices());
        let mut is_listed = vec![devices <= 4 * self.slots.mission.uav_count(); devices];
        for scores in scores.chunks_exact(devices) {
            let mut best_few = [splat(simd, f64::NEG_INFINITY); 2 * PROPOSED];
            for score in scores {
                let mut score = load(simd, score);
                for held in &mut best_few {
                    (*held, score) = (held.max(score), held.min(score));
                }
            }
            for (is_listed, score) in is_listed.iter_mut().zip(scores) {
                *is_listed |= load(simd, score)
                    .simd_ge(best_few[2 * PROPOSED - 1])
                    .any_true();
            }
        }
        (0..devices).filter(|&device| is_listed[device]).collect()
    }
}

impl<S: Simd> ArraySearch<'_, '_, S> {
    fn score(&self, uav: usize, device: Option<usize>, lane: usize) -> f64 {
        device.map_or(0.0, |device| {
            self.scores[uav * self.search.prices.devices() + device][lane]
        })
    }

    /// One sweep from a slot's best group, or from a fresh matching if that is better.
    fn improve(&mut self, lane: usize) {
        let matching = self.greedy_matching(lane);
        let mut best = (matching, self.value(&matching, lane));
        for group in &self.search.block.groups {
            if group.value[lane] > best.1 {
                best = (Column::of(group.assignments()), group.value[lane]);
            }
        }
        let (parent, before) = best;
        let changes = self.changes(&parent, lane).into_iter();
        let mut valued: Vec<_> = changes
            .map(|change| (self.value(&parent.with(change), lane), change))
            .collect();
        valued.retain(|&(value, _)| value > before);
        valued.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, change) in valued {
            let child = best.0.with(change);
            let value = self.value(&child, lane);
            if value > best.1 {
                best = (child, value);
            }
        }
    }

    /// The assignment with the best score, then the best of what is left, and so on.
    fn greedy_matching(&self, lane: usize) -> Column {
        let mut left = self.shortlist.clone();
        let favourite = |uav: usize, left: &[usize]| {
            best_of(left.len(), |at| self.score(uav, Some(left[at]), lane)).map(|at| left[at])
        };
        let mut free: Vec<Change> = (0..self.search.slots.mission.uav_count())
            .map(|uav| (uav, favourite(uav, &left)))
            .collect();
        let mut column = Column::default();
        while let Some(best) = best_of(free.len(), |at| self.score(free[at].0, free[at].1, lane))
            && let (uav, Some(device)) = free.swap_remove(best)
        {
            column.assignments[column.size] = Assignment { uav, device };
            column.size += 1;
            left.retain(|&other| other != device);
            for (uav, wanted) in free.iter_mut().filter(|change| change.1 == Some(device)) {
                *wanted = favourite(*uav, &left);
            }
        }
        column.assignments[..column.size].sort_unstable();
        column
    }

    /// For each UAV: nobody, the best few devices that do not send, and the best trade that scores.
    fn changes(&self, parent: &Column, lane: usize) -> Vec<Change> {
        let mut silent: Vec<usize> = (self.shortlist.iter().copied())
            .filter(|&device| parent.uav_of(device).is_none())
            .collect();
        let (mut changes, few) = (Vec::new(), silent.len().min(PROPOSED));
        for uav in 0..self.search.slots.mission.uav_count() {
            let (own, score) = (parent.device_of(uav), |uav, device| {
                self.score(uav, device, lane)
            });
            changes.extend(own.map(|_| (uav, None)));
            for rank in 0..few {
                let best = best_of(silent.len() - rank, |at| {
                    score(uav, Some(silent[rank + at]))
                });
                silent.swap(rank, rank + best.unwrap_or(0));
                changes.push((uav, Some(silent[rank])));
            }
            let gain = |at: usize| {
                let other = parent.assignments[at];
                let device = Some(other.device);
                score(uav, device) + score(other.uav, own)
                    - score(uav, own)
                    - score(other.uav, device)
            };
            let trade = best_of(parent.size, gain)
                .filter(|&at| parent.assignments[at].uav != uav && gain(at) > 0.0);
            changes.extend(trade.map(|at| (uav, Some(parent.assignments[at].device))));
        }
        changes
    }

    /// A group's value in a slot. The block keeps it if it comes near the best mode of any.
    fn value(&mut self, column: &Column, lane: usize) -> f64 {
        if column.size < 2 {
            return f64::NEG_INFINITY;
        }
        let (simd, mark) = (
            self.search.simd,
            fingerprint(column.assignments().iter().copied()),
        );
        if let Some(value) = self.values.get(&mark) {
            return value[lane];
        }
        let group = self.search.valued_group(column.assignments());
        let (value, search) = (group.value, &mut *self.search);
        self.values.insert(mark, value);
        let is_near = simd.vectorize(
            #[inline(always)]
            || {
                let best = load(simd, &search.block.best_value).max(load(simd, &value));
                best.store_array(&mut search.block.best_value);
                lag(best, search.within(best), &value) < 1.0
            },
        );
        if is_near || search.block.groups.is_empty() {
            search.block.groups.push(group);
        } else {
            search.scratch.spare.push(group);
        }
        value[lane]
    }
}
