//! The restricted master: the most that a slot is worth if it may only take known columns.
//!
//! A column is one use of a slot, a charge or an uplink. Columns guide the prices, and prove nothing.

use super::prices::Price;
use crate::geometry::Point;
use crate::physics::transmitter::Transmitter;

/// Shares below `exp(-NEGLIGIBLE)` count as zero.
const NEGLIGIBLE: f64 = 25.0;

#[derive(Clone, Copy)]
pub struct Transmission {
    pub device: usize,
    pub rate: f64,
    /// The circuit's power included.
    pub spent: f64,
}

#[derive(Clone)]
pub enum Coefficients {
    /// What each device harvests.
    Charge(Vec<f64>),
    Uplink(Vec<Transmission>),
    /// What a beam adds to its target's harvest.
    Beam(usize, f64),
    /// One sender, at whatever power suits the prices.
    WaterFilling(Link),
}

/// The other senders reach its UAV with `interference` times its own power.
#[derive(Clone, Copy)]
pub struct Link {
    pub device: usize,
    pub gain: f64,
    pub interference: f64,
    pub transmitter: Transmitter,
}

#[derive(Clone)]
pub struct Column {
    pub coefficients: Coefficients,
    /// Where it needs the first two UAVs, if it does.
    pub places: [Option<Point>; 2],
}

impl Link {
    fn water_fill(&self, prices: &[Price]) -> Transmission {
        let (gain, interference, price) = (self.gain, self.interference, prices[self.device]);
        let excess = (price.rate * gain / price.energy - 1.0).max(0.0);
        let linear = gain + 2.0 * interference;
        let root = (linear * linear + 4.0 * interference * (gain + interference) * excess).sqrt();
        let power = (2.0 * excess / (linear + root))
            .max(self.transmitter.min_power)
            .min(self.transmitter.max_power);
        Transmission {
            device: self.device,
            rate: (power * gain / (1.0 + power * interference)).ln_1p(),
            spent: power + self.transmitter.circuit_power,
        }
    }
}

impl Coefficients {
    pub fn anywhere(self) -> Column {
        Column {
            coefficients: self,
            places: [None; 2],
        }
    }

    pub fn at(self, places: &[Point]) -> Column {
        let places = [0, 1].map(|uav| places.get(uav).copied());
        Column {
            coefficients: self,
            places,
        }
    }

    pub fn value(&self, prices: &[Price]) -> f64 {
        let worth = |sent: &Transmission| prices[sent.device].worth(sent.rate, sent.spent);
        match *self {
            Self::Charge(ref harvests) => priced(harvests, prices),
            Self::Beam(device, harvest) => harvest * prices[device].energy,
            Self::Uplink(ref transmissions) => transmissions.iter().map(worth).sum(),
            Self::WaterFilling(ref link) => worth(&link.water_fill(prices)),
        }
    }

    /// The same, before the senders pay for their energy.
    pub fn gross_value(&self, prices: &[Price]) -> f64 {
        let worth = |sent: &Transmission| prices[sent.device].rate * sent.rate;
        match self {
            Self::Uplink(transmissions) => transmissions.iter().map(worth).sum(),
            Self::WaterFilling(link) => worth(&link.water_fill(prices)),
            Self::Charge(_) | Self::Beam(..) => self.value(prices),
        }
    }

    pub fn add_slopes(&self, prices: &[Price], share: f64, slopes: &mut [Price]) {
        let mut add = |sent: &Transmission| {
            slopes[sent.device].rate += share * sent.rate;
            slopes[sent.device].energy -= share * sent.spent;
        };
        match *self {
            Self::Beam(device, harvest) => slopes[device].energy += share * harvest,
            Self::Uplink(ref transmissions) => transmissions.iter().for_each(add),
            Self::WaterFilling(ref link) => add(&link.water_fill(prices)),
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
fn smoothed_sum(values: &mut [f64], count: usize, smoothing: f64) -> f64 {
    if count >= values.len() {
        let sum = values.iter().sum();
        values.fill(1.0);
        return sum;
    }
    let decay = |x: f64| if x < NEGLIGIBLE { (-x).exp() } else { 0.0 };
    if count == 1 {
        let top = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        (values.iter_mut()).for_each(|value| *value = decay((top - *value) / smoothing));
        let total: f64 = values.iter().sum();
        values.iter_mut().for_each(|value| *value /= total);
        return top + smoothing * total.ln();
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
        let shares = values.iter().map(|v| share((v - threshold) / smoothing));
        let (sum, slope) = shares.fold((0.0, 0.0), |(a, b), s| (a + s, b + s * (1.0 - s)));
        let error = (sum / count as f64).ln();
        if error.abs() < 1e-7 {
            break;
        }
        threshold += smoothing * (error * sum / slope).clamp(-3.0, 3.0);
    }
    let mut sum = count as f64 * threshold;
    for value in values {
        let excess = (*value - threshold) / smoothing;
        sum += smoothing * (excess.max(0.0) + decay(excess.abs()).ln_1p());
        *value = share(excess);
    }
    sum
}

/// Columns of which the best `count` take place at once.
#[derive(Clone)]
pub struct ColumnPool {
    pub count: usize,
    pub columns: Vec<Column>,
}

impl ColumnPool {
    pub fn of(count: usize, columns: impl IntoIterator<Item = Column>) -> Self {
        let columns = columns.into_iter().collect();
        Self { count, columns }
    }

    pub fn value(&self, prices: &[Price]) -> f64 {
        let values = self
            .columns
            .iter()
            .map(|column| column.coefficients.value(prices));
        match self.count {
            1 => values.reduce(f64::max).unwrap_or(0.0),
            count => sum_of_largest(values.collect(), count),
        }
    }

    /// Makes room for new columns by forgetting those that are worth least.
    pub fn add(&mut self, new: Vec<Column>, room: usize, prices: &[Price]) {
        self.columns.extend(new);
        if self.columns.len() > room {
            let valued = self
                .columns
                .drain(..)
                .map(|u| (u.coefficients.value(prices), u));
            let mut valued: Vec<_> = valued.collect();
            valued.sort_by(|a, b| b.0.total_cmp(&a.0));
            (self.columns).extend(valued.into_iter().take(room).map(|(_, column)| column));
        }
    }
}

/// A slot takes the best of: a charge, the sum of the UAVs' own charges, an uplink, or a
/// number of water-filling senders.
#[derive(Clone)]
pub struct RestrictedMaster {
    pub charges: ColumnPool,
    pub own_charges: Vec<ColumnPool>,
    pub uplinks: ColumnPool,
    pub water_filling: Vec<ColumnPool>,
}

impl RestrictedMaster {
    fn options(&self) -> impl Iterator<Item = &[ColumnPool]> {
        let alone = [&self.charges, &self.uplinks]
            .into_iter()
            .chain(&self.water_filling);
        (alone.map(std::slice::from_ref)).chain([self.own_charges.as_slice()])
    }

    pub fn value(&self, prices: &[Price]) -> f64 {
        let sum = |option: &[ColumnPool]| option.iter().map(|pool| pool.value(prices)).sum();
        self.options().map(sum).fold(0.0, f64::max)
    }

    /// About how many multiplications one evaluation takes.
    pub fn work(&self) -> usize {
        let columns = self.options().flatten().flat_map(|pool| &pool.columns);
        columns
            .map(|column| match &column.coefficients {
                Coefficients::Charge(harvests) => 20 + harvests.len(),
                Coefficients::Beam(..) | Coefficients::Uplink(_) => 20,
                Coefficients::WaterFilling(_) => 100,
            })
            .sum()
    }

    /// A smooth [`Self::value`]. Tells `taken` which columns share the slot, and by how much.
    pub fn smoothed_value(
        &self,
        prices: &[Price],
        smoothing: f64,
        mut taken: impl FnMut(&Column, f64),
    ) -> f64 {
        let (mut shares, mut options) = (Vec::with_capacity(64), Vec::with_capacity(8));
        for option in self.options() {
            let mut sum = 0.0;
            for pool in option {
                let first = shares.len();
                shares.extend(
                    pool.columns
                        .iter()
                        .map(|column| column.coefficients.value(prices)),
                );
                sum += smoothed_sum(&mut shares[first..], pool.count, smoothing);
            }
            options.push(sum);
        }
        let value = smoothed_sum(&mut options, 1, smoothing);
        let mut shares = shares.into_iter();
        for (option, chosen) in self.options().zip(options) {
            for (column, share) in option.iter().flat_map(|c| &c.columns).zip(&mut shares) {
                if chosen * share > 0.0 {
                    taken(column, chosen * share);
                }
            }
        }
        value
    }
}
