//! Sending together under interference coordination: each UAV decodes one sender, and hears the
//! others as noise.
//!
//! `ln(1 + SINR)` is counted as its tangent in `ln SINR` at an anchor. That never overstates it,
//! and makes the value concave in the log-powers and convex in the prices.

use fearless_simd::prelude::*;

use super::group::{
    Group, GroupSender, HELD, OperatingPoint, PathDerivatives, Square, cholesky, solve,
};
use crate::linalg::planar::{Matrix, Vector};
use crate::physics::channel::Links;
use crate::physics::transmitter::Transmitter;
use crate::simd::{Lanes, ln, ln_1p, load, splat};
use crate::solver::prices::Prices;

/// An anchor stays above this share of 1, or of the SNR that the sender would choose alone. From
/// lower down a sender would take many rounds to come back.
const ANCHOR_FLOOR: f64 = 0.25;
const LEAST_ANCHOR: f64 = 1e-4;
const MOST_STEPS: usize = 30;
/// Newton's last step on the log-powers, and in a rough group. The error that it leaves is about its square.
const LAST_STEP: [f64; 2] = [1e-3, 0.05];

#[inline(always)]
fn lone_snr<S: Simd>(simd: S, group: &Group, j: usize, prices: &Prices) -> Lanes<S> {
    let (snr, transmitter) = (group.snr(simd, j, j), &group.senders[j].transmitter);
    let free = snr
        .mul_sub(group.energy_price(simd, j, prices).level, 1.0)
        .max(LEAST_ANCHOR);
    free.max(snr * transmitter.min_power)
        .min(snr * transmitter.max_power)
}

#[inline(always)]
fn set_anchor<S: Simd>(sender: &mut GroupSender, sinr: Lanes<S>) {
    let slope = sinr / (sinr + 1.0);
    slope.store_array(&mut sender.slope);
    (ln_1p(sinr) - slope * ln(sinr)).store_array(&mut sender.offset);
}

#[inline(always)]
pub fn anchor_as_if_alone<S: Simd>(simd: S, group: &mut Group, prices: &Prices) {
    for j in 0..group.senders.len() {
        let snr = lone_snr(simd, group, j, prices);
        (snr / group.snr(simd, j, j)).store_array(&mut group.senders[j].power);
        set_anchor(&mut group.senders[j], snr);
    }
}

/// Moves each anchor to the sender's present SINR.
#[inline(always)]
pub fn anchor<S: Simd>(simd: S, group: &mut Group, prices: &Prices) {
    for j in 0..group.senders.len() {
        let floor = lone_snr(simd, group, j, prices).min(1.0) * ANCHOR_FLOOR;
        let sinr = received(simd, group, j, j) / disturbance(simd, group, j);
        set_anchor(&mut group.senders[j], sinr.max(floor));
    }
}

#[inline(always)]
fn received<S: Simd>(simd: S, group: &Group, sender: usize, at: usize) -> Lanes<S> {
    group.snr(simd, sender, at) * load(simd, &group.senders[sender].power)
}

/// Noise and interference at a sender's UAV.
#[inline(always)]
fn disturbance<S: Simd>(simd: S, group: &Group, at: usize) -> Lanes<S> {
    let mut total = splat(simd, 1.0);
    for sender in 0..group.senders.len() {
        if sender != at {
            total += received(simd, group, sender, at);
        }
    }
    total
}

/// The group's problem: maximise `Σ weight·ln SINR − cost·power`.
struct Problem<S: Simd, const CAP: usize> {
    size: usize,
    weight: [Lanes<S>; CAP],
    cost: [Lanes<S>; CAP],
    transmitters: [Transmitter; CAP],
    snr: Square<Lanes<S>, CAP>,
}

#[inline(always)]
pub fn operate<S: Simd, const CAP: usize>(
    simd: S,
    group: &Group,
    prices: &Prices,
) -> OperatingPoint<S, CAP> {
    let (size, zeros) = (group.size::<CAP>(), [splat(simd, 0.0); CAP]);
    let mut problem = Problem {
        size,
        weight: zeros,
        cost: zeros,
        transmitters: [Transmitter::default(); CAP],
        snr: [zeros; CAP],
    };
    let mut found = OperatingPoint {
        power: zeros,
        rate: zeros,
        rate_by_power: [zeros; CAP],
        root: [zeros; CAP],
    };
    for j in 0..size {
        let sender = &group.senders[j];
        problem.weight[j] = load(simd, &sender.slope) * prices.rate(sender.assignment.device);
        problem.cost[j] = group.energy_price(simd, j, prices).spending;
        problem.transmitters[j] = sender.transmitter;
        found.power[j] = sender.transmitter.clip(load(simd, &sender.power));
        for at in 0..size {
            problem.snr[j][at] = group.snr(simd, j, at);
        }
    }
    if CAP == 2 {
        found.power[0] = problem.pair_power(0, 1);
        found.power[1] = problem.pair_power(1, 0);
    }
    for _ in 0..MOST_STEPS {
        let mut step = problem.linearise(&mut found);
        if CAP == 2 {
            break;
        }
        solve(&found.root, size, &mut step);
        if problem.advance(&mut found.power, &step) < LAST_STEP[usize::from(group.is_rough)] {
            break;
        }
    }
    for j in 0..size {
        let sender = &group.senders[j];
        let sinr = problem.snr[j][j] * found.power[j] / problem.disturbance(&found.power, j);
        found.rate[j] = ln(sinr).mul_add(load(simd, &sender.slope), load(simd, &sender.offset));
    }
    found
}

impl<S: Simd, const CAP: usize> Problem<S, CAP> {
    #[inline(always)]
    fn disturbance(&self, power: &[Lanes<S>; CAP], at: usize) -> Lanes<S> {
        let mut total = splat(power[0].simd, 1.0);
        for sender in 0..self.size {
            if sender != at {
                total = self.snr[sender][at].mul_add(power[sender], total);
            }
        }
        total
    }

    /// In a pair the two powers separate, and each is the root of a quadratic.
    #[inline(always)]
    fn pair_power(&self, own: usize, other: usize) -> Lanes<S> {
        let (weight, leak) = (self.weight[own], self.snr[own][other]);
        let square = leak * self.cost[own];
        let linear = (self.weight[other] - weight).mul_add(leak, self.cost[own]);
        let sum = linear.abs() + linear.mul_add(linear, square * weight * 4.0).sqrt();
        let rising = linear.simd_gt(0.0);
        self.transmitters[own]
            .clip(rising.select(weight * 2.0, sum) / rising.select(sum, square * 2.0))
    }

    /// Fills in the derivatives at the present powers, and returns the value's gradient.
    #[inline(always)]
    fn linearise(&self, found: &mut OperatingPoint<S, CAP>) -> [Lanes<S>; CAP] {
        let (size, simd) = (self.size, found.power[0].simd);
        let mut gradient = self.weight;
        for j in 0..size {
            let cost = found.power[j] * self.cost[j];
            gradient[j] -= cost;
            found.root[j][..j].fill(splat(simd, 0.0));
            found.root[j][j] = cost;
        }
        for at in 0..size {
            let inverse = splat(simd, 1.0) / self.disturbance(&found.power, at);
            let mut fraction = found.power;
            for sender in 0..size {
                fraction[sender] *= self.snr[sender][at] * inverse;
            }
            fraction[at] = splat(simd, 0.0);
            for sender in 0..size {
                let harm = fraction[sender] * self.weight[at];
                found.rate_by_power[at][sender] = -harm;
                gradient[sender] -= harm;
                found.root[sender][sender] += harm;
                for other in 0..=sender {
                    found.root[sender][other] -= harm * fraction[other];
                }
            }
            found.rate_by_power[at][at] = self.weight[at];
        }
        for j in 0..size {
            let (power, transmitter) = (found.power[j], &self.transmitters[j]);
            let is_held = (power.simd_ge(transmitter.max_power) & gradient[j].simd_ge(0.0))
                | (power.simd_le(transmitter.min_power) & gradient[j].simd_le(0.0));
            found.root[j][j] = is_held.select(splat(simd, HELD), found.root[j][j]);
        }
        cholesky(&mut found.root, size, 1e-12);
        gradient
    }

    /// Takes a step of `ln(1 + |step|)` in each log-power, which needs no line search on sums of
    /// exponentials. Returns the largest entry of `step`.
    #[inline(always)]
    fn advance(&self, power: &mut [Lanes<S>; CAP], step: &[Lanes<S>; CAP]) -> f64 {
        let mut largest = splat(power[0].simd, 0.0);
        for j in 0..self.size {
            let factor = step[j].abs().min(1e3) + 1.0;
            let moved = step[j]
                .simd_gt(0.0)
                .select(power[j] * factor, power[j] / factor);
            power[j] = self.transmitters[j].clip(moved.min(self.weight[j] / self.cost[j]));
            largest = largest.max(step[j].abs());
        }
        largest.reduce_max()
    }
}

/// A UAV's position enters only the rate of the sender that it decodes.
#[inline(always)]
pub fn add_path_derivatives<S: Simd, const CAP: usize>(
    simd: S,
    group: &Group,
    links: Links,
    prices: &Prices,
    by_paths: &mut PathDerivatives<S, CAP>,
) {
    let size = group.size::<CAP>();
    for at in 0..size {
        let decoded = &group.senders[at];
        let weight = load(simd, &decoded.slope) * prices.rate(decoded.assignment.device);
        let inverse = splat(simd, 1.0) / disturbance(simd, group, at);
        let (mut slope, mut curvature) = (Vector::zero(simd), Matrix::zero(simd));
        let mut harm = [splat(simd, 0.0); CAP];
        for sender in 0..size {
            if sender != at {
                let link = group.link(simd, links, sender, at);
                let fraction = received(simd, group, sender, at) * inverse;
                harm[sender] = fraction * weight;
                slope = slope + link.slope * fraction;
                curvature = curvature + link.curvature(harm[sender]);
                by_paths.power[sender][at] = link.slope;
            }
        }
        for sender in 0..size {
            by_paths.power[sender][at] = (slope - by_paths.power[sender][at]) * harm[sender];
        }
        let own = group.link(simd, links, at, at);
        by_paths.rate[at][at] = (own.slope - slope) * weight;
        by_paths.curvature[at][at] =
            own.log_curvature(weight) - curvature + (slope * weight).outer(slope);
    }
}
