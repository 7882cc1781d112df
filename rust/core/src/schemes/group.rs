//! Devices that send together through one block of slots.
//!
//! Powers are eliminated from all derivatives. With `y` the log-powers, `L` the value at fixed
//! powers and `−L_yy = R·Rᵀ`, the best value has the Hessian `L_θθ + UᵀU`, where `U = R⁻¹·L_yθ`.

use fearless_simd::prelude::*;

use super::array::{self, Array};
use super::{Decoding, comp, coordination};
use crate::linalg::planar::{Matrix, Vector};
use crate::mission::Receiver;
use crate::physics::channel::{Link, Links};
use crate::physics::transmitter::Transmitter;
use crate::simd::{LANES, Lanes, Stored, load, splat};
use crate::solver::prices::{EnergyPrice, Prices};

pub const LARGEST_GROUP: usize = 16;
/// The curvature given to a power on its limit, which then answers no small change.
pub(super) const HELD: f64 = 1e40;

/// A device, and the UAV that decodes it. Under CoMP all decode, and it is the one that counts most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Assignment {
    pub uav: usize,
    pub device: usize,
}

#[derive(Clone, Default)]
pub struct GroupSender {
    pub assignment: Assignment,
    pub transmitter: Transmitter,
    pub power: Stored,
    pub rate: Stored,
    /// What its energy costs, the circuit's included.
    pub(super) paid: Stored,
    /// Under coordination the rate is counted as `slope·ln(SINR) + offset`.
    pub(super) slope: Stored,
    pub(super) offset: Stored,
}

#[derive(Clone, Default)]
pub struct Group {
    pub decoding: Decoding,
    pub senders: Vec<GroupSender>,
    pub block: usize,
    pub value: Stored,
    pub share: Stored,
    /// How far it trailed the best mode in the last round of column generation, where 1 is too far.
    pub lag: f64,
    /// Whether its share was large enough to count in the last derivatives.
    pub counts: bool,
    /// Whether it was so small that second derivatives left out its own curvature.
    pub is_minor: bool,
    /// Whether its powers need only be near their best, since each evaluation brings them nearer.
    pub(super) is_rough: bool,
    /// Whether the tables still hold `L_yθ` in place of `U`, which few evaluations need.
    lacks_responses: bool,
    /// A row per sender: its SNR per unit power at each sender's UAV, then its rows of `R` (with
    /// the diagonal inverted) and of `U` for the senders' rate prices and their energy prices.
    tables: Vec<Stored>,
    /// An array has this instead, since its powers do not interact.
    pub array: Array,
}

pub(super) type Square<T, const CAP: usize> = [[T; CAP]; CAP];

/// A group at its best powers.
pub(super) struct OperatingPoint<S: Simd, const CAP: usize> {
    pub power: [Lanes<S>; CAP],
    pub rate: [Lanes<S>; CAP],
    /// `[j][l]`: sender `j`'s priced rate by sender `l`'s log-power.
    pub rate_by_power: Square<Lanes<S>, CAP>,
    /// `R`, with its diagonal inverted.
    pub root: Square<Lanes<S>, CAP>,
}

/// A group's derivatives by the positions of its senders' UAVs.
pub struct PathDerivatives<S: Simd, const CAP: usize> {
    /// `[j][u]`: sender `j`'s priced rate, at fixed powers.
    pub rate: Square<Vector<S>, CAP>,
    /// `[j][u]`: the value's mixed derivative with sender `j`'s log-power; once eliminated, `U`.
    pub power: Square<Vector<S>, CAP>,
    /// `[u][v]` for `v ≤ u`: the value's Hessian.
    pub curvature: Square<Matrix<S>, CAP>,
}

impl<S: Simd, const CAP: usize> PathDerivatives<S, CAP> {
    #[inline(always)]
    pub(super) fn zero(simd: S) -> Self {
        Self {
            rate: [[Vector::zero(simd); CAP]; CAP],
            power: [[Vector::zero(simd); CAP]; CAP],
            curvature: [[Matrix::zero(simd); CAP]; CAP],
        }
    }
}

/// Replaces a lower triangle by its Cholesky factor, with the diagonal inverted. A pivot is kept
/// above `least` of its diagonal entry.
#[inline(always)]
pub(super) fn cholesky<S: Simd, const CAP: usize>(
    matrix: &mut Square<Lanes<S>, CAP>,
    size: usize,
    least: f64,
) {
    for row in 0..size {
        for column in 0..=row {
            let mut entry = matrix[row][column];
            for inner in 0..column {
                entry -= matrix[row][inner] * matrix[column][inner];
            }
            matrix[row][column] = if column < row {
                entry * matrix[column][column]
            } else {
                let pivot = entry.max(matrix[row][row].abs().mul_add(least, 1e-200));
                splat(entry.simd, 1.0) / pivot.sqrt()
            };
        }
    }
}

/// Replaces `values` by `R⁻¹` times them.
#[inline(always)]
pub(super) fn forward<S: Simd, const CAP: usize>(
    root: &Square<Lanes<S>, CAP>,
    size: usize,
    values: &mut [Lanes<S>; CAP],
) {
    for row in 0..size {
        for column in 0..row {
            values[row] -= root[row][column] * values[column];
        }
        values[row] *= root[row][row];
    }
}

/// Replaces `values` by `(R·Rᵀ)⁻¹` times them.
#[inline(always)]
pub(super) fn solve<S: Simd, const CAP: usize>(
    root: &Square<Lanes<S>, CAP>,
    size: usize,
    values: &mut [Lanes<S>; CAP],
) {
    forward(root, size, values);
    for row in (0..size).rev() {
        for later in row + 1..size {
            values[row] -= root[later][row] * values[later];
        }
        values[row] *= root[row][row];
    }
}

impl Group {
    /// Starts afresh with other assignments, in the same memory.
    pub fn reset(&mut self, assignments: &[Assignment], decoding: Decoding) {
        self.decoding = decoding;
        self.senders.clear();
        self.senders
            .extend(assignments.iter().map(|&assignment| GroupSender {
                assignment,
                ..GroupSender::default()
            }));
        (self.share, self.lacks_responses) = ([0.0; LANES], false);
        match decoding {
            Decoding::Array(_, uavs) => array::reset(self, uavs),
            _ => self
                .tables
                .resize(4 * assignments.len().pow(2), [0.0; LANES]),
        }
    }

    pub fn assignments(&self) -> impl Iterator<Item = Assignment> + Clone {
        self.senders.iter().map(|sender| sender.assignment)
    }

    /// The size, as a constant where the capacity allows only one.
    #[inline(always)]
    pub fn size<const CAP: usize>(&self) -> usize {
        self.senders.len().clamp(2, CAP)
    }

    #[inline(always)]
    pub(super) fn snr<S: Simd>(&self, simd: S, sender: usize, at: usize) -> Lanes<S> {
        load(simd, &self.tables[4 * self.senders.len() * sender + at])
    }

    #[inline(always)]
    pub(super) fn energy_price<S: Simd>(
        &self,
        simd: S,
        sender: usize,
        prices: &Prices,
    ) -> EnergyPrice<S> {
        prices.energy(simd, self.block, self.senders[sender].assignment.device)
    }

    /// The value's slope in one of the group's prices, numbered as for [`Self::response`].
    #[inline(always)]
    pub fn price_slope<S: Simd>(&self, simd: S, price: usize, prices: &Prices) -> Lanes<S> {
        match self.senders.get(price) {
            Some(sender) => load(simd, &sender.rate) * prices.rate(sender.assignment.device),
            None => -load(simd, &self.senders[price - self.senders.len()].paid),
        }
    }

    /// An entry of `U`. Prices are numbered by sender: all rate prices, then all energy prices.
    #[inline(always)]
    pub fn response<S: Simd>(&self, simd: S, row: usize, price: usize) -> Lanes<S> {
        let size = self.senders.len();
        load(simd, &self.tables[size * (4 * row + 2) + price])
    }

    #[inline(always)]
    pub(super) fn link<S: Simd>(&self, simd: S, links: Links, sender: usize, at: usize) -> Link<S> {
        links.get(
            simd,
            self.senders[at].assignment.uav,
            self.senders[sender].assignment.device,
        )
    }

    /// Under coordination, the noise and the interference at any UAV.
    #[inline(always)]
    pub fn disturbance_at<S: Simd>(&self, simd: S, links: Links, uav: usize) -> Lanes<S> {
        let mut total = splat(simd, 0.0);
        for sender in self
            .senders
            .iter()
            .filter(|sender| sender.assignment.uav != uav)
        {
            let gain = links.get(simd, uav, sender.assignment.device).gain;
            total = gain.mul_add(load(simd, &sender.power), total);
        }
        total.mul_add(links.mission.snr, 1.0)
    }

    /// Takes up the channels of new paths.
    #[inline(always)]
    pub fn update_gains<S: Simd>(&mut self, simd: S, links: Links) {
        let size = self.senders.len();
        (self.block, self.is_rough) = (links.block, links.mission.has_many_devices());
        for sender in &mut self.senders {
            sender.transmitter = links.mission.hardware[sender.assignment.device].transmitter;
        }
        if self.decoding.is_array() {
            return array::update_gains(simd, self, links);
        }
        for sender in 0..size {
            for at in 0..size {
                let snr = self.link(simd, links, sender, at).gain * links.mission.snr;
                snr.store_array(&mut self.tables[4 * size * sender + at]);
            }
        }
    }

    /// Finds the powers, rates and value of a group that has none yet.
    #[inline(always)]
    pub fn start<S: Simd>(&mut self, simd: S, prices: &Prices) {
        match self.decoding {
            Decoding::Separate => {
                coordination::anchor_as_if_alone(simd, self, prices);
                self.respond(simd, prices);
            }
            Decoding::Array(Receiver::Mmse, _) => array::guess_powers(simd, self, prices),
            _ => {}
        }
        self.tighten(simd, prices);
        self.respond(simd, prices);
    }

    /// Makes the counted rates true at the present powers, where they have an anchor.
    #[inline(always)]
    pub fn tighten<S: Simd>(&mut self, simd: S, prices: &Prices) {
        match self.decoding {
            Decoding::Separate => coordination::anchor(simd, self, prices),
            Decoding::Array(Receiver::Mmse, _) => array::anchor(simd, self),
            _ => {}
        }
    }

    /// Finds the best powers at these prices, with their rates and value.
    #[inline(never)]
    pub fn respond<S: Simd>(&mut self, simd: S, prices: &Prices) {
        use coordination::operate;
        match (self.decoding, self.senders.len()) {
            (Decoding::Array(..), _) => simd.vectorize(
                #[inline(always)]
                || array::respond(simd, self, prices),
            ),
            (Decoding::Pair(receiver), _) => simd.vectorize(
                #[inline(always)]
                || self.record(&comp::operate(simd, self, receiver, prices), prices),
            ),
            (_, 2) => simd.vectorize(
                #[inline(always)]
                || self.record(&operate::<S, 2>(simd, self, prices), prices),
            ),
            (_, ..=4) => simd.vectorize(
                #[inline(always)]
                || self.record(&operate::<S, 4>(simd, self, prices), prices),
            ),
            (_, ..=8) => simd.vectorize(
                #[inline(always)]
                || self.record(&operate::<S, 8>(simd, self, prices), prices),
            ),
            _ => simd.vectorize(
                #[inline(always)]
                || self.record(&operate::<S, LARGEST_GROUP>(simd, self, prices), prices),
            ),
        }
    }

    #[inline(always)]
    fn record<S: Simd, const CAP: usize>(
        &mut self,
        found: &OperatingPoint<S, CAP>,
        prices: &Prices,
    ) {
        let (size, zero) = (self.size::<CAP>(), splat(found.rate[0].simd, 0.0));
        let mut value = zero;
        for j in 0..size {
            let price = self.energy_price(zero.simd, j, prices).spending;
            let sender = &mut self.senders[j];
            found.power[j].store_array(&mut sender.power);
            found.rate[j].store_array(&mut sender.rate);
            let cost = found.power[j] * price;
            let paid = price.mul_add(sender.transmitter.circuit_power, cost);
            paid.store_array(&mut sender.paid);
            value += found.rate[j].mul_sub(prices.rate(sender.assignment.device), paid);
            let (mut by_rate_price, mut by_energy_price) = (found.rate_by_power[j], [zero; CAP]);
            by_energy_price[j] = -cost;
            if CAP == 2 {
                forward(&found.root, size, &mut by_rate_price);
                forward(&found.root, size, &mut by_energy_price);
            }
            for row in 0..size {
                let tables = &mut self.tables[4 * size * row..][..4 * size];
                found.root[row][j].store_array(&mut tables[size + j]);
                by_rate_price[row].store_array(&mut tables[2 * size + j]);
                by_energy_price[row].store_array(&mut tables[3 * size + j]);
            }
        }
        value.store_array(&mut self.value);
        self.lacks_responses = CAP > 2;
    }

    /// Readies [`Self::response`], after [`Self::respond`].
    #[inline(always)]
    pub fn find_responses<S: Simd>(&mut self, simd: S) {
        let size = self.senders.len();
        for row in 0..if std::mem::take(&mut self.lacks_responses) {
            size
        } else {
            0
        } {
            let (earlier, own) = self.tables.split_at_mut(4 * size * row);
            let (root, responses) = own[size..4 * size].split_at_mut(size);
            for (price, response) in responses.iter_mut().enumerate() {
                let mut entry = load(simd, response);
                for (factor, known) in root.iter().zip(earlier.chunks_exact(4 * size)) {
                    entry -= load(simd, factor) * load(simd, &known[2 * size + price]);
                }
                (entry * load(simd, &root[row])).store_array(response);
            }
        }
    }

    /// The derivatives by position at the powers last found, with the powers eliminated. Not for an array.
    #[inline(always)]
    pub fn path_derivatives<S: Simd, const CAP: usize>(
        &self,
        simd: S,
        links: Links,
        prices: &Prices,
    ) -> PathDerivatives<S, CAP> {
        let mut by_paths = PathDerivatives::zero(simd);
        match self.decoding {
            Decoding::Pair(receiver) if CAP == 2 => {
                comp::add_path_derivatives(simd, self, receiver, links, prices, &mut by_paths);
            }
            _ => coordination::add_path_derivatives(simd, self, links, prices, &mut by_paths),
        }
        let size = self.size::<CAP>();
        for row in 0..if self.is_minor { 0 } else { size } {
            let root = &self.tables[size * (4 * row + 1)..][..size];
            for uav in 0..size {
                let mut entry = by_paths.power[row][uav];
                for column in 0..row {
                    entry = entry - by_paths.power[column][uav] * load(simd, &root[column]);
                }
                by_paths.power[row][uav] = entry * load(simd, &root[row]);
                for other in 0..=uav {
                    by_paths.curvature[uav][other] = by_paths.curvature[uav][other]
                        + by_paths.power[row][uav].outer(by_paths.power[row][other]);
                }
            }
        }
        by_paths
    }
}
