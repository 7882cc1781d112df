//! The best powers of two senders: maximise `Σₖ λₖ·rateₖ − νₖ·powerₖ`, when each gain is only
//! known to lie in a range.

use super::branch_and_bound::{Bounded, Maximum, Termination, maximise};
use super::prices::Price;
use super::sender::Sender;
use crate::geometry::Span;
use crate::mission::{Receiver, Scheme};
use crate::physics::rates::{ergodic_pair, sinr_pair};

/// `[device][uav]`. Under coordination, UAV `k` decodes device `k`.
pub type Gains = [[Span; 2]; 2];

/// Rates and powers whose worth no true choice exceeds.
#[derive(Clone, Copy)]
pub struct Allocation {
    pub rates: [f64; 2],
    pub powers: [f64; 2],
}

/// Two devices that send together. Neither is silent, so both pay for their circuits.
///
/// Their value is not concave in the powers, so a search also branches on one *level* per device:
/// its SINR under coordination, and its power under MMSE. Zero forcing needs none.
#[derive(Clone, Copy)]
pub struct SenderPair {
    pub scheme: Scheme,
    pub members: [Sender; 2],
    /// The best gain that each has when it sends alone.
    pub lone_gains: [f64; 2],
}

impl SenderPair {
    pub fn alone(&self) -> [f64; 2] {
        [0, 1].map(|k| self.members[k].alone(self.lone_gains[k]))
    }

    /// A value, and the levels outside which the pair is worth no more than that.
    pub fn levels(&self, alone: [f64; 2], until: Termination) -> (f64, Option<[Span; 2]>) {
        let cut = until.incumbent.max(alone[0]).max(alone[1]) * (1.0 + 0.25 * until.tolerance);
        if alone[0] + alone[1] <= cut {
            return (alone[0] + alone[1], None);
        }
        let levels = [0, 1].map(|k| {
            let (sender, gain) = (self.members[k], self.lone_gains[k]);
            let (least, most) = (sender.powers().low, sender.best_power(gain));
            let needed = cut - alone[1 - k] - sender.worth(0.0, least);
            let least_sinr = (needed / sender.price.rate).exp_m1();
            match self.scheme {
                Scheme::Coordination => Span::new(least_sinr, most * gain),
                Scheme::Comp(_) => Span::new((least_sinr / gain).max(least), most),
            }
        });
        (cut, Some(levels))
    }

    pub fn allocation(&self, gains: &Gains, levels: [Span; 2]) -> Allocation {
        let [(rate0, power0), (rate1, power1)] = match self.scheme {
            Scheme::Coordination => return self.interfering(gains, levels),
            Scheme::Comp(receiver) => {
                [0, 1].map(|k| self.decoded_jointly(k, gains, levels, receiver))
            }
        };
        Allocation {
            rates: [rate0, rate1],
            powers: [power0, power1],
        }
    }

    pub fn worth(&self, allocation: &Allocation) -> f64 {
        let of = |k: usize| self.members[k].worth(allocation.rates[k], allocation.powers[k]);
        of(0) + of(1)
    }

    /// What the allocation's powers truly achieve at these gains.
    pub fn achieved(
        &self,
        gains: [[f64; 2]; 2],
        Allocation { powers, .. }: Allocation,
    ) -> Allocation {
        let snr = [0, 1].map(|k| gains[k].map(|gain| gain * powers[k]));
        let rates = match self.scheme {
            Scheme::Coordination => sinr_pair(snr),
            Scheme::Comp(receiver) => ergodic_pair(snr, receiver),
        };
        Allocation { rates, powers }
    }

    /// The device whose level does most to lift an allocation above what it achieves.
    pub fn loosest_level(&self, allocation: &Allocation, achieved: &Allocation) -> usize {
        let excess =
            |k: usize| self.members[k].price.rate * (allocation.rates[k] - achieved.rates[k]);
        let worst = usize::from(excess(1) > excess(0));
        match self.scheme {
            Scheme::Coordination => worst,
            Scheme::Comp(_) => 1 - worst,
        }
    }

    /// The best powers at known gains.
    pub fn best_powers(
        &self,
        gains: [[f64; 2]; 2],
        alone: [f64; 2],
        until: Termination,
    ) -> Maximum<Allocation> {
        let (cut, Some(levels)) = self.levels(alone, until) else {
            return Maximum::at_most(alone[0] + alone[1]);
        };
        let spans = gains.map(|row| row.map(Span::at));
        let bounded = |levels| {
            let allocation = self.allocation(&spans, levels);
            let upper = self.worth(&allocation).min(alone[0] + alone[1]);
            Bounded(upper, (levels, allocation))
        };
        let found = maximise(bounded(levels), until, |(mut levels, allocation), _| {
            let achieved = self.achieved(gains, allocation);
            let k = self.loosest_level(&allocation, &achieved);
            let halves = levels[k].log_halves().map(|half| {
                levels[k] = half;
                Some(bounded(levels))
            });
            (Some((self.worth(&achieved), achieved)), halves)
        });
        let upper = found.upper.max(cut);
        Maximum { upper, ..found }
    }

    /// `ln(1 + s)` is convex in `ln s`, so over a level it lies under its secant. With secants for
    /// rates, the value splits into one concave function of each log-power.
    fn interfering(&self, gains: &Gains, levels: [Span; 2]) -> Allocation {
        let slopes = levels.map(|level| {
            let width = level.width().max(1e-12 * level.low);
            (width / (1.0 + level.low)).ln_1p() / (width / level.low).ln_1p()
        });
        let weights = [0, 1].map(|k| self.members[k].price.rate * slopes[k]);
        let powers = [0, 1].map(|k| {
            let (cost, cross_gain) = (self.members[k].price.energy, gains[k][1 - k].low);
            let linear = cost + (weights[1 - k] - weights[k]) * cross_gain;
            let root = (linear * linear + 4.0 * cost * cross_gain * weights[k]).sqrt();
            self.members[k].powers().nearest(if linear > 0.0 {
                2.0 * weights[k] / (linear + root)
            } else {
                (root - linear) / (2.0 * cost * cross_gain)
            })
        });
        let rates = [0, 1].map(|k| {
            let sinr = powers[k] * gains[k][k].high / (1.0 + powers[1 - k] * gains[1 - k][k].low);
            levels[k].low.ln_1p() + slopes[k] * (sinr / levels[k].low).ln()
        });
        Allocation { rates, powers }
    }

    /// A device's rate is the mean of `ln(1 + x·(steady + |√a + √b·exp(iθ)|²))`. That grows with
    /// `steady`, `a` and `b`, falls with the other's power, and is concave in its own, `x`.
    fn decoded_jointly(
        &self,
        k: usize,
        gains: &Gains,
        levels: [Span; 2],
        receiver: Receiver,
    ) -> (f64, f64) {
        let (own, other, price) = (gains[k], gains[1 - k], self.members[k].price);
        let (unheard, allowed) = match receiver {
            Receiver::Zf => (0.0, Span::new(self.members[k].powers().low, levels[k].high)),
            Receiver::Mmse => {
                let heard = levels[1 - k].low * (other[0].low + other[1].low);
                (1.0 / (1.0 + heard), levels[k])
            }
        };
        let steady = unheard * (own[0].high + own[1].high);
        let [a, b] = [0, 1].map(|uav| {
            let elsewhere = other[1 - uav].high;
            (1.0 - unheard) * own[uav].high * (elsewhere / (elsewhere + other[uav].low))
        });
        best_joint_power(price, allowed, steady, [a, b])
    }
}

/// A rate and a power among those `allowed` whose worth none exceeds, where the rate is as above.
pub fn best_joint_power(price: Price, allowed: Span, steady: f64, [a, b]: [f64; 2]) -> (f64, f64) {
    let mean = steady + a + b;
    let square = steady * (steady + 2.0 * (a + b)) + (a - b) * (a - b);
    let (level, mut power) = (price.rate / price.energy, allowed.high);
    // The rate's slope is 1 / (x + lag), and lag grows at most half as fast as x.
    let lag_at = |power: f64| {
        let growth = 2.0 * mean + power * square;
        (1.0 + (1.0 + power * growth).sqrt()) / growth
    };
    let mut lag = lag_at(power);
    for _ in 1..20 {
        let next = allowed.nearest(level - lag);
        if (next - power).abs() <= 1e-5 * allowed.high {
            break;
        }
        (power, lag) = (next, lag_at(next));
    }
    let rate = (0.5 * power * (mean + 1.0 / lag)).ln_1p();
    // The tangent here covers whatever the iteration has left.
    let surplus = 1.0 / (power + lag) - 1.0 / level;
    let edge = if surplus > 0.0 {
        allowed.high
    } else {
        allowed.low
    };
    (rate + surplus * (edge - power), power)
}
