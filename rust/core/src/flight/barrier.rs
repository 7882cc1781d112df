//! A primal-dual logarithmic barrier on speed and separation.
//!
//! With `d₀` and `d₁` the offsets between two UAVs at a slot's ends, and `t = √(|d|² − ρ²)` the
//! length of a tangent to the forbidden disc, the whole segment clears the disc exactly when
//! `t₀ + t₁ ≥ |d₁ − d₀|`. That is smooth, and gives nothing away however long the slot.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::band::{Band, End, Part, Terms};
use super::paths::{Paths, pairs};
use crate::geometry::Point;
use crate::mission::Mission;
use crate::planar::{Matrix, Vector};
use crate::simd::{LANES, Lanes, Stored, first_lanes, ln, load, splat};

/// A step must leave each slack this much of its value.
const SLACK_KEPT: f64 = 0.05;
/// How far a multiplier may lie below and above `weight / slack`.
const MULTIPLIER_RANGE: (f64, f64) = (0.5, 1e3);

pub struct Barrier {
    slots: usize,
    step_squared: f64,
    separation_squared: f64,
    movers: Vec<usize>,
    pairs: Vec<(usize, usize)>,
    /// Per block: each mover's speed, then each pair's head point and segment.
    slacks: Vec<Stored>,
    trial_slacks: Vec<Stored>,
    multipliers: Vec<Stored>,
    trial_log_sum: f64,
    /// The sum of the slacks' logarithms at the accepted paths.
    pub log_sum: f64,
}

/// A pair's offsets at a slot's ends, and the tangents' squared lengths.
struct Passage<S: Simd> {
    tail: Vector<S>,
    head: Vector<S>,
    tail_room: Lanes<S>,
    head_room: Lanes<S>,
}

impl Barrier {
    /// `None` unless the paths lie strictly inside the limits.
    pub fn new(mission: &Mission, paths: &Paths, weight: f64) -> Option<Self> {
        let uavs = mission.uav_count();
        let movers: Vec<_> = (0..uavs).filter(|&uav| !mission.is_pinned(uav)).collect();
        let can_meet = |&(first, second): &(usize, usize)| {
            mission.separation > 0.0 && !(mission.is_pinned(first) && mission.is_pinned(second))
        };
        let pairs: Vec<_> = pairs(uavs).filter(can_meet).collect();
        let zeros = vec![[0.0; LANES]; paths.blocks() * (movers.len() + 2 * pairs.len())];
        let mut barrier = Self {
            slots: mission.slots,
            step_squared: mission.step * mission.step,
            separation_squared: mission.separation * mission.separation,
            movers,
            pairs,
            slacks: zeros.clone(),
            trial_slacks: zeros.clone(),
            multipliers: zeros,
            trial_log_sum: 0.0,
            log_sum: 0.0,
        };
        barrier.log_sum = barrier.try_paths(paths)?;
        barrier.slacks.clone_from(&barrier.trial_slacks);
        barrier.centre_multipliers(weight);
        Some(barrier)
    }

    pub fn centre_multipliers(&mut self, weight: f64) {
        let multipliers = self.multipliers.as_flattened_mut();
        for (multiplier, slack) in multipliers.iter_mut().zip(self.slacks.as_flattened()) {
            *multiplier = weight / slack;
        }
    }

    fn per_block(&self) -> usize {
        self.movers.len() + 2 * self.pairs.len()
    }

    #[inline(always)]
    fn passage<S: Simd>(
        &self,
        simd: S,
        paths: &Paths,
        (first, second): (usize, usize),
        block: usize,
    ) -> Passage<S> {
        let tail = paths.tails(simd, first, block) - paths.tails(simd, second, block);
        let head = paths.heads(simd, first, block) - paths.heads(simd, second, block);
        // A start or an end may lie on the disc itself.
        Passage {
            tail,
            head,
            tail_room: (tail.norm_squared() - self.separation_squared).max(1e-100),
            head_room: (head.norm_squared() - self.separation_squared).max(1e-100),
        }
    }

    /// The sum of the slacks' logarithms at `paths`, unless a slack shrinks too far.
    pub fn try_paths(&mut self, paths: &Paths) -> Option<f64> {
        self.trial_log_sum = dispatch!(Level::new(), simd => self.measure(simd, paths))?;
        Some(self.trial_log_sum)
    }

    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, paths: &Paths) -> Option<f64> {
        let (one, count) = (splat(simd, 1.0), self.per_block());
        let mut log_sum = splat(simd, 0.0);
        for block in 0..paths.blocks() {
            let flown = first_lanes(simd, block, self.slots);
            let inner = first_lanes(simd, block, self.slots - 1);
            let mut index = block * count;
            for &uav in &self.movers {
                let step = paths.heads(simd, uav, block) - paths.tails(simd, uav, block);
                let slack = step.norm_squared().mul_add(-1.0 / self.step_squared, 1.0);
                slack.store_array(&mut self.trial_slacks[index]);
                index += 1;
            }
            for &pair in &self.pairs {
                let passage = self.passage(simd, paths, pair, block);
                let tangents = passage.tail_room.sqrt() + passage.head_room.sqrt();
                let segment = tangents * tangents - (passage.head - passage.tail).norm_squared();
                let point = inner.select(passage.head_room, one);
                point.store_array(&mut self.trial_slacks[index]);
                (flown.select(segment * 0.5, one)).store_array(&mut self.trial_slacks[index + 1]);
                index += 2;
            }
            for index in block * count..index {
                let slack = load(simd, &self.trial_slacks[index]);
                let least = load(simd, &self.slacks[index]).mul_add(SLACK_KEPT, 1e-90);
                if !slack.simd_gt(least).all_true() {
                    return None;
                }
                log_sum += ln(slack);
            }
        }
        Some(log_sum.reduce_sum())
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
            let (low, high) = MULTIPLIER_RANGE;
            newton.max(central * low).min(central * high).store_array(multiplier);
        });
        std::mem::swap(&mut self.slacks, &mut self.trial_slacks);
        self.log_sum = self.trial_log_sum;
    }

    /// Adds the barrier's gradient and a positive semidefinite stand-in for its negated Hessian.
    pub fn add_to(&self, band: &mut Band, paths: &Paths, weight: f64) {
        dispatch!(Level::new(), simd => for block in 0..paths.blocks() {
            let mut terms = band.terms(block);
            let mut index = block * self.per_block();
            for &uav in &self.movers {
                let step = paths.heads(simd, uav, block) - paths.tails(simd, uav, block);
                let limit = self.limit(simd, index, weight);
                add_speed(&mut terms, uav, step, -2.0 / self.step_squared, limit);
                index += 1;
            }
            for &pair in &self.pairs {
                let passage = self.passage(simd, paths, pair, block);
                let point = self.limit(simd, index, weight);
                let segment = self.limit(simd, index + 1, weight);
                add_separation(&mut terms, pair, passage, point, segment);
                index += 2;
            }
        });
    }

    /// Writes the forces that would take back the speed that `direction` adds by turning, which is
    /// of second order and which Newton's step does not see.
    pub fn turning_forces(&self, paths: &Paths, direction: &[f64], forces: &mut [f64]) {
        let (width, inverse) = (2 * paths.uav_count(), 1.0 / self.step_squared);
        forces.fill(0.0);
        for (mover, &uav) in self.movers.iter().enumerate() {
            let (mut tail_moves, mut tail) = (Point::default(), paths.get(uav, 0));
            for slot in 0..self.slots {
                let (at, head) = (slot * width + 2 * uav, paths.get(uav, slot + 1));
                let head_moves = match direction.get(at..at + 2) {
                    Some(&[x, y]) => Point::new(x, y),
                    _ => Point::default(),
                };
                let (index, lane) = (slot / LANES * self.per_block() + mover, slot % LANES);
                let stiffness = self.multipliers[index][lane] / self.slacks[index][lane];
                let loss = (head_moves - tail_moves).norm_squared() * inverse;
                let pull = (head - tail) * (2.0 * inverse * stiffness * loss);
                if slot > 0 {
                    forces[at - width] += pull.x;
                    forces[at - width + 1] += pull.y;
                }
                if slot + 1 < self.slots {
                    forces[at] -= pull.x;
                    forces[at + 1] -= pull.y;
                }
                (tail_moves, tail) = (head_moves, head);
            }
        }
    }

    #[inline(always)]
    fn limit<S: Simd>(&self, simd: S, index: usize, weight: f64) -> Limit<S> {
        let inverse = splat(simd, 1.0) / load(simd, &self.slacks[index]);
        let multiplier = load(simd, &self.multipliers[index]);
        Limit {
            force: inverse * weight,
            stiffness: inverse * multiplier,
            multiplier,
        }
    }
}

/// What multiplies a slack's gradient, that gradient's square, and the slack's Hessian.
struct Limit<S: Simd> {
    force: Lanes<S>,
    stiffness: Lanes<S>,
    multiplier: Lanes<S>,
}

#[inline(always)]
fn add_speed<S: Simd>(terms: &mut Terms, uav: usize, step: Vector<S>, bend: f64, limit: Limit<S>) {
    let simd = step.x.simd;
    let slope = step * splat(simd, bend);
    terms.add_force(End::Head, uav, slope * limit.force);
    terms.add_force(End::Tail, uav, slope * -limit.force);
    let stiffness = (slope * limit.stiffness)
        .outer(slope)
        .plus_diagonal(limit.multiplier * -bend);
    terms.add_stiffness(Part::HeadHead, (uav, uav), stiffness);
    terms.add_stiffness(Part::TailTail, (uav, uav), stiffness);
    terms.add_stiffness(Part::HeadTail, (uav, uav), Matrix::zero(simd) - stiffness);
}

#[inline(always)]
fn add_separation<S: Simd>(
    terms: &mut Terms,
    (first, second): (usize, usize),
    passage: Passage<S>,
    point: Limit<S>,
    segment: Limit<S>,
) {
    let Passage { tail, head, .. } = passage;
    let simd = head.x.simd;
    let ratio = (passage.tail_room / passage.head_room).sqrt();
    let by_head = head * ratio + tail;
    let by_tail = tail * (splat(simd, 1.0) / ratio) + head;
    let outward = head + head;
    for (end, force) in [
        (End::Head, by_head * segment.force + outward * point.force),
        (End::Tail, by_tail * segment.force),
    ] {
        terms.add_force(end, first, force);
        terms.add_force(end, second, Vector::zero(simd) - force);
    }
    // Of the slacks' own curvature only the concave part, −|d₁ − d₀|²/2, is kept.
    let (stiff_head, bend) = (by_head * segment.stiffness, segment.multiplier);
    let head_head = stiff_head.outer(by_head) + (outward * point.stiffness).outer(outward);
    let tail_tail = (by_tail * segment.stiffness).outer(by_tail);
    let head_tail = stiff_head.outer(by_tail).plus_diagonal(-bend);
    for (part, stiffness) in [
        (Part::HeadHead, head_head.plus_diagonal(bend)),
        (Part::TailTail, tail_tail.plus_diagonal(bend)),
        (Part::HeadTail, head_tail),
    ] {
        terms.add_stiffness(part, (first, first), stiffness);
        terms.add_stiffness(part, (second, second), stiffness);
        terms.add_stiffness(part, (first, second), Matrix::zero(simd) - stiffness);
    }
    terms.add_stiffness(
        Part::HeadTail,
        (second, first),
        Matrix::zero(simd) - head_tail,
    );
}
