//! The uses of a slot that are known so far. They guide the prices, and prove nothing.

use super::prices::Price;
use crate::geometry::Point;

/// Shares below `exp(-NEGLIGIBLE)` count as zero.
const NEGLIGIBLE: f64 = 25.0;

#[derive(Clone, Copy)]
pub struct Send {
    pub device: usize,
    pub rate: f64,
    pub power: f64,
}

#[derive(Clone)]
pub enum Effect {
    /// What each device harvests.
    Charge(Vec<f64>),
    Uplink(Vec<Send>),
    /// One sender, at whatever power suits the prices. It meets `echo` times that as interference.
    Link {
        device: usize,
        gain: f64,
        echo: f64,
    },
}

#[derive(Clone)]
pub struct Use {
    pub effect: Effect,
    /// The x at which it needs the first two UAVs, where it does.
    pub needs: [Option<f64>; 2],
}

fn best_send(device: usize, gain: f64, echo: f64, price: Price) -> Send {
    let excess = (price.rate * gain / price.energy - 1.0).max(0.0);
    let linear = gain + 2.0 * echo;
    let root = (linear * linear + 4.0 * echo * (gain + echo) * excess).sqrt();
    let power = 2.0 * excess / (linear + root);
    let rate = (power * gain / (1.0 + power * echo)).ln_1p();
    Send {
        device,
        rate,
        power,
    }
}

impl Effect {
    pub fn anywhere(self) -> Use {
        Use {
            effect: self,
            needs: [None; 2],
        }
    }

    pub fn at(self, places: &[Point]) -> Use {
        let needs = [0, 1].map(|uav| places.get(uav).map(|place| place.x));
        Use {
            effect: self,
            needs,
        }
    }

    pub fn value(&self, prices: &[Price]) -> f64 {
        let worth = |send: &Send| prices[send.device].worth(send.rate, send.power);
        match *self {
            Self::Charge(ref harvests) => priced(harvests, prices),
            Self::Uplink(ref sends) => sends.iter().map(worth).sum(),
            Self::Link { device, gain, echo } => {
                worth(&best_send(device, gain, echo, prices[device]))
            }
        }
    }

    pub fn add_slopes(&self, prices: &[Price], share: f64, slopes: &mut [Price]) {
        let mut add = |send: &Send| {
            slopes[send.device].rate += share * send.rate;
            slopes[send.device].energy -= share * send.power;
        };
        match *self {
            Self::Uplink(ref sends) => sends.iter().for_each(add),
            Self::Link { device, gain, echo } => {
                add(&best_send(device, gain, echo, prices[device]));
            }
            Self::Charge(ref harvests) => {
                for (slope, harvest) in slopes.iter_mut().zip(harvests) {
                    slope.energy += share * harvest;
                }
            }
        }
    }
}

/// Four running sums, since one would make each addition wait for the last.
fn priced(harvests: &[f64], prices: &[Price]) -> f64 {
    let ((blocks, tail), (block_prices, tail_prices)) =
        (harvests.as_chunks::<4>(), prices.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (block, prices) in blocks.iter().zip(block_prices) {
        for i in 0..4 {
            sums[i] += block[i] * prices[i].energy;
        }
    }
    let tail = tail.iter().zip(tail_prices).map(|(h, p)| h * p.energy);
    tail.chain(sums).sum()
}

pub fn sum_of_largest(mut values: Vec<f64>, count: usize) -> f64 {
    if count < values.len() {
        values.select_nth_unstable_by(count, |a, b| b.total_cmp(a));
    }
    values.iter().take(count).sum()
}

/// A smooth [`sum_of_largest`]. It replaces each value with the sum's slope in it.
fn soften(values: &mut [f64], count: usize, softness: f64) -> f64 {
    if count >= values.len() {
        let sum = values.iter().sum();
        values.fill(1.0);
        return sum;
    }
    let decay = |x: f64| if x < NEGLIGIBLE { (-x).exp() } else { 0.0 };
    if count == 1 {
        let top = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        (values.iter_mut()).for_each(|value| *value = decay((top - *value) / softness));
        let total: f64 = values.iter().sum();
        values.iter_mut().for_each(|value| *value /= total);
        return top + softness * total.ln();
    }
    // The sum is the least, over a threshold, of count·threshold + Σ max(value − threshold, 0).
    let mut sorted = values.to_vec();
    let (above, &mut next, _) = sorted.select_nth_unstable_by(count, |a, b| b.total_cmp(a));
    let mut threshold = 0.5 * (next + above.iter().copied().fold(f64::INFINITY, f64::min));
    let share = |excess: f64| {
        let small = decay(excess.abs());
        (if excess > 0.0 { 1.0 } else { small }) / (1.0 + small)
    };
    for _ in 0..30 {
        let shares = values.iter().map(|v| share((v - threshold) / softness));
        let (sum, slope) = shares.fold((0.0, 0.0), |(a, b), s| (a + s, b + s * (1.0 - s)));
        let error = (sum / count as f64).ln();
        if error.abs() < 1e-7 {
            break;
        }
        threshold += softness * (error * sum / slope).clamp(-3.0, 3.0);
    }
    let mut sum = count as f64 * threshold;
    for value in values {
        let excess = (*value - threshold) / softness;
        sum += softness * (excess.max(0.0) + decay(excess.abs()).ln_1p());
        *value = share(excess);
    }
    sum
}

/// Uses of which the best `count` take place at once.
#[derive(Clone)]
pub struct Choice {
    pub count: usize,
    pub uses: Vec<Use>,
}

impl Choice {
    pub fn of(count: usize, uses: impl IntoIterator<Item = Use>) -> Self {
        let uses = uses.into_iter().collect();
        Self { count, uses }
    }

    pub fn value(&self, prices: &[Price]) -> f64 {
        let values = self.uses.iter().map(|known| known.effect.value(prices));
        sum_of_largest(values.collect(), self.count)
    }

    /// Makes room for new uses by forgetting those that are worth least.
    pub fn add(&mut self, new: Vec<Use>, room: usize, prices: &[Price]) {
        self.uses.extend(new);
        if self.uses.len() > room {
            let valued = self.uses.drain(..).map(|u| (u.effect.value(prices), u));
            let mut valued: Vec<_> = valued.collect();
            valued.sort_by(|a, b| b.0.total_cmp(&a.0));
            (self.uses).extend(valued.into_iter().take(room).map(|(_, known)| known));
        }
    }
}

/// A slot takes the best of: a charge, the sum of the UAVs' own charges, an uplink, or a team.
#[derive(Clone)]
pub struct Menu {
    pub charges: Choice,
    pub own_charges: Vec<Choice>,
    pub uplinks: Choice,
    pub teams: Vec<Choice>,
}

impl Menu {
    fn options(&self) -> impl Iterator<Item = &[Choice]> {
        let alone = [&self.charges, &self.uplinks]
            .into_iter()
            .chain(&self.teams);
        (alone.map(std::slice::from_ref)).chain([self.own_charges.as_slice()])
    }

    pub fn value(&self, prices: &[Price]) -> f64 {
        let sum = |option: &[Choice]| option.iter().map(|choice| choice.value(prices)).sum();
        self.options().map(sum).fold(0.0, f64::max)
    }

    /// About how many multiplications one evaluation takes.
    pub fn work(&self) -> usize {
        let uses = self.options().flatten().flat_map(|choice| &choice.uses);
        uses.map(|known| match &known.effect {
            Effect::Charge(harvests) => 20 + harvests.len(),
            Effect::Uplink(_) => 20,
            Effect::Link { .. } => 100,
        })
        .sum()
    }

    /// A smooth [`Self::value`]. Tells `taken` which uses share the slot, and by how much.
    pub fn soft_value(
        &self,
        prices: &[Price],
        softness: f64,
        mut taken: impl FnMut(&Use, f64),
    ) -> f64 {
        let (mut shares, mut options) = (Vec::with_capacity(64), Vec::with_capacity(8));
        for option in self.options() {
            let mut sum = 0.0;
            for choice in option {
                let first = shares.len();
                shares.extend(choice.uses.iter().map(|known| known.effect.value(prices)));
                sum += soften(&mut shares[first..], choice.count, softness);
            }
            options.push(sum);
        }
        let value = soften(&mut options, 1, softness);
        let mut shares = shares.into_iter();
        for (option, chosen) in self.options().zip(options) {
            for (known, share) in option.iter().flat_map(|c| &c.uses).zip(&mut shares) {
                if chosen * share > 0.0 {
                    taken(known, chosen * share);
                }
            }
        }
        value
    }
}
