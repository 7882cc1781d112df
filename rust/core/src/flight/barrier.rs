//! A primal-dual logarithmic barrier on the flight limits: `weight·Σ ln s`, over all their slacks.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::limits::{Duals, Fleet, Limit, Limits, Place, for_each_limit};
use super::paths::Paths;
use crate::linalg::banded::BandedSystem;
use crate::mission::Mission;
use crate::settings::SETTINGS;
use crate::simd::{LANES, Stored, accumulate, ln, load, splat};

pub struct Barrier {
    limits: Limits,
    fleet: Fleet,
    /// Slacks in each slot. A block holds them limit after limit.
    count: usize,
    slacks: Vec<Stored>,
    trial_slacks: Vec<Stored>,
    multipliers: Vec<Stored>,
    /// What is added to slacks that began broken, and the share of it left at the paths last tried.
    shifts: Vec<Stored>,
    trial_share: f64,
    /// The share of them that a whole step takes back.
    pub(super) pace: f64,
    trial_log_sum: f64,
    /// The sum of the slacks' logarithms at the accepted paths.
    pub log_sum: f64,
}

/// So many indices from `next` on, which moves past them.
#[inline(always)]
fn claim(next: &mut usize, count: usize) -> Range<usize> {
    *next += count;
    *next - count..*next
}

impl Barrier {
    /// `None` unless the paths lie strictly inside the limits.
    pub fn new(mission: &Mission, limits: Limits, paths: &Paths, weight: f64) -> Option<Self> {
        Self::empty(mission, limits, paths).centred(paths, weight)
    }

    /// The same with a shift on each slack below `least`, where its limit allows that.
    pub(super) fn shifted(
        mission: &Mission,
        limits: Limits,
        paths: &Paths,
        (weight, least): (f64, f64),
    ) -> Option<Self> {
        let mut barrier = Self::empty(mission, limits, paths);
        let (fleet, mut shifts, mut next) = (&barrier.fleet, barrier.slacks.clone(), 0);
        dispatch!(Level::new(), simd => for block in 0..paths.blocks() {
            for_each_limit!(barrier.limits, limit => {
                let own = &mut shifts[next..][..limit.slacks_per_slot(fleet)];
                next += own.len();
                if limit.is_smooth_outside() {
                    limit.slacks(simd, Place { fleet, paths, block }, own);
                    for slack in own.as_flattened_mut() {
                        *slack = if *slack < least { SETTINGS.repair.shifted_slack - 2.0 * *slack } else { 0.0 };
                    }
                }
            });
        });
        barrier.shifts = shifts;
        barrier.drop_shifts();
        barrier.centred(paths, weight)
    }

    /// Whether the paths still rest on any shift.
    pub(super) fn is_shifted(&self) -> bool {
        !self.shifts.is_empty()
    }

    /// Forgets the shifts once every slack has room without its own.
    fn drop_shifts(&mut self) {
        let mut pairs = self
            .shifts
            .as_flattened()
            .iter()
            .zip(self.slacks.as_flattened());
        if pairs.all(|(&shift, &slack)| shift <= 0.9 * slack) {
            self.shifts.clear();
        }
    }

    fn empty(mission: &Mission, limits: Limits, paths: &Paths) -> Self {
        let (fleet, mut count) = (Fleet::of(mission), 0);
        for_each_limit!(limits, limit => { count += limit.slacks_per_slot(&fleet) });
        let zeros = vec![[0.0; LANES]; paths.blocks() * count];
        Self {
            limits,
            fleet,
            count,
            slacks: zeros.clone(),
            trial_slacks: zeros.clone(),
            multipliers: zeros,
            shifts: Vec::new(),
            trial_share: 1.0,
            pace: 1.0,
            trial_log_sum: 0.0,
            log_sum: 0.0,
        }
    }

    fn centred(mut self, paths: &Paths, weight: f64) -> Option<Self> {
        self.log_sum = self.try_paths(paths)?;
        self.slacks.clone_from(&self.trial_slacks);
        let multipliers = self.multipliers.as_flattened_mut();
        for (multiplier, slack) in multipliers.iter_mut().zip(self.slacks.as_flattened()) {
            *multiplier = weight / slack;
        }
        Some(self)
    }

    /// Like [`Self::try_paths`], after the share `length` of a step that takes back shifts.
    pub(super) fn try_step(&mut self, paths: &Paths, length: f64) -> Option<f64> {
        self.trial_share = 1.0 - self.pace * length;
        self.try_paths(paths)
    }

    /// The sum of the slacks' logarithms at `paths`, unless a slack shrinks too far.
    pub fn try_paths(&mut self, paths: &Paths) -> Option<f64> {
        self.trial_log_sum = dispatch!(Level::new(), simd => self.measure(simd, paths))?;
        Some(self.trial_log_sum)
    }

    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, paths: &Paths) -> Option<f64> {
        let (fleet, mut log_sum) = (&self.fleet, splat(simd, 0.0));
        for block in 0..paths.blocks() {
            let (place, mut next) = (
                Place {
                    fleet,
                    paths,
                    block,
                },
                block * self.count,
            );
            for_each_limit!(self.limits, limit => {
                limit.slacks(simd, place, &mut self.trial_slacks[next..]);
                next += limit.slacks_per_slot(fleet);
            });
            for index in block * self.count..next {
                if let Some(shift) = self.shifts.get(index) {
                    accumulate(
                        &mut self.trial_slacks[index],
                        load(simd, shift) * self.trial_share,
                    );
                }
                let slack = load(simd, &self.trial_slacks[index]);
                let before = load(simd, &self.slacks[index]);
                if !(slack.simd_gt(before.mul_add(SETTINGS.barrier.slack_kept, 1e-90))).all_true() {
                    return None;
                }
            }
        }
        // Three slacks of at least 1e-90 can share one logarithm.
        for slacks in self.trial_slacks.chunks(3) {
            let mut product = splat(simd, 1.0);
            for slack in slacks {
                product *= load(simd, slack);
            }
            log_sum += ln(product);
        }
        Some(log_sum.reduce_sum())
    }

    /// Raises the multipliers of the slacks that `trial` would shrink too far, and adds what that does to
    /// the Hessian. The next step then gives way there alone, where a shorter one would lose everywhere.
    pub fn stiffen(&mut self, system: &mut BandedSystem, paths: &Paths, trial: &Paths) {
        let (fleet, mut rises) = (&self.fleet, vec![[0.0; LANES]; self.count]);
        dispatch!(Level::new(), simd => for block in 0..paths.blocks() {
            let (first_slack, mut next) = (block * self.count, 0);
            for_each_limit!(self.limits, limit => {
                let own = claim(&mut next, limit.slacks_per_slot(fleet));
                let (rises, mut any) = (&mut rises[own.clone()], false);
                let slacks = &self.slacks[first_slack..][own.clone()];
                limit.slacks(simd, Place { fleet, paths: trial, block }, rises);
                for ((rise, slack), multiplier) in rises.iter_mut().zip(slacks).zip(&mut self.multipliers[first_slack..][own]) {
                    let excess = (-load(simd, rise) / load(simd, slack) + SETTINGS.barrier.stiffened_below).max(0.0).min(1e3);
                    let added = load(simd, multiplier) * excess * (excess + 2.0);
                    added.store_array(rise);
                    accumulate(multiplier, added);
                    any |= excess.simd_gt(0.0).any_true();
                }
                if any {
                    let duals = Duals { slacks, multipliers: rises, shifts: &[], pace: 1.0, weight: 0.0 };
                    limit.add_derivatives(simd, Place { fleet, paths, block }, duals, system);
                }
            });
        });
    }

    /// Moves to the paths last tried, which lay `length` of the way along a Newton step.
    pub fn accept(&mut self, weight: f64, length: f64) {
        dispatch!(Level::new(), simd => for index in 0..self.slacks.len() {
            let before = load(simd, &self.slacks[index]);
            let after = load(simd, &self.trial_slacks[index]);
            let multiplier = &mut self.multipliers[index];
            let full_change = (after - before) * (1.0 / length);
            let newton = (-load(simd, multiplier)).mul_add(full_change, weight) / before;
            let central = splat(simd, weight) / after;
            newton.max(central * SETTINGS.barrier.least_multiplier).store_array(multiplier);
        });
        std::mem::swap(&mut self.slacks, &mut self.trial_slacks);
        self.log_sum = self.trial_log_sum;
        if self.is_shifted() {
            let share = self.trial_share;
            self.shifts
                .as_flattened_mut()
                .iter_mut()
                .for_each(|shift| *shift *= share);
            self.drop_shifts();
        }
    }

    /// The duals of the limit whose slacks begin at `next`, which moves on to the next limit's.
    #[inline(always)]
    fn duals(&self, limit: &impl Limit, next: &mut usize, weight: f64) -> Duals<'_> {
        let own = claim(next, limit.slacks_per_slot(&self.fleet));
        Duals {
            slacks: &self.slacks[own.clone()],
            pace: self.pace,
            shifts: self.shifts.get(own.clone()).unwrap_or_default(),
            multipliers: &self.multipliers[own],
            weight,
        }
    }

    /// Adds the barrier's gradient and a positive semidefinite stand-in for its negated Hessian.
    pub fn add_to(&self, system: &mut BandedSystem, paths: &Paths, weight: f64) {
        let (fleet, mut next) = (&self.fleet, 0);
        dispatch!(Level::new(), simd => for block in 0..paths.blocks() {
            for_each_limit!(self.limits, limit => {
                let duals = self.duals(limit, &mut next, weight);
                limit.add_derivatives(simd, Place { fleet, paths, block }, duals, system);
            });
        });
    }

    /// Writes the right-hand side of the second-order correction to a step along `direction`.
    pub fn correction(&self, paths: &Paths, direction: &[f64], side: &mut [f64]) {
        let (fleet, mut next) = (&self.fleet, 0);
        side.fill(0.0);
        for block in 0..paths.blocks() {
            for_each_limit!(self.limits, limit => {
                let duals = self.duals(limit, &mut next, 0.0);
                limit.add_correction(Place { fleet, paths, block }, duals, direction, side);
            });
        }
    }
}
