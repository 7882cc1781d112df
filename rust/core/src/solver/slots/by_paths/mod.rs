//! The slots' derivatives in the paths: the gradient, the Hessian, and the coupling to the prices.

mod array;
mod charges;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::by_prices::Positions;
use super::coupling::{BlockCoupling, Coupling};
use super::{Block, Contender, Slots};
use crate::flight::Paths;
use crate::linalg::banded::{BandedSystem, End, Part, Terms};
use crate::linalg::planar::{Matrix, StoredVector, Vector};
use crate::mission::Mission;
use crate::parallel;
use crate::physics::channel::{Link, Links};
use crate::schemes::{GainDerivatives, Group, LARGEST_GROUP, PathDerivatives};
use crate::simd::{LANES, Lanes, Stored, load, splat};
use crate::solver::prices::{EnergyPrice, Piece, Prices, Window};

/// One block's running sums over its modes, with an entry per UAV.
pub struct Sums {
    /// The gradient of the mode in hand, and that of a charge with no beam.
    mode: Vec<StoredVector>,
    charge: Vec<StoredVector>,
    /// Gradients weighted by their shares: of all modes, and of the charges alone.
    mean: Vec<StoredVector>,
    charges_mean: Vec<StoredVector>,
    /// Per device, what a unit more of received power is worth.
    marginal: Vec<Stored>,
    /// The roots of the gains to a beam's target.
    amplitudes: Vec<Stored>,
    positions: Positions,
    gains: GainDerivatives,
}

impl Sums {
    pub fn new(mission: &Mission) -> Self {
        let zeros = || vec![StoredVector::default(); mission.uav_count()];
        Self {
            mode: zeros(),
            charge: zeros(),
            mean: zeros(),
            charges_mean: zeros(),
            marginal: vec![[0.0; LANES]; mission.device_count()],
            amplitudes: vec![[0.0; LANES]; mission.uav_count()],
            positions: Positions::default(),
            gains: GainDerivatives::default(),
        }
    }
}

/// The work on one block.
struct Assembly<'a, S: Simd> {
    simd: S,
    block: &'a Block,
    links: Links<'a>,
    prices: &'a Prices,
    window: &'a Window,
    /// Whether each device has one epoch, whose row is then the device's number.
    is_flat: bool,
    inverse_smoothing: f64,
    terms: Terms<'a>,
    coupling: &'a mut BlockCoupling,
    sums: &'a mut Sums,
}

impl Slots {
    /// Adds the derivatives at the prices whose Hessian was last found.
    pub fn add_path_derivatives(
        &self,
        paths: &Paths,
        prices: &Prices,
        smoothing: f64,
        system: &mut BandedSystem,
        coupling: &mut Coupling,
    ) {
        let (mission, length) = (&self.mission, self.stripe_length);
        coupling
            .blocks
            .resize_with(self.blocks.len(), BlockCoupling::default);
        (coupling.sums).resize_with(self.stripes.len(), || Sums::new(mission));
        let outputs = system.runs(length).zip(coupling.blocks.chunks_mut(length));
        let stripes = self
            .blocks
            .chunks(length)
            .zip(outputs)
            .zip(&mut coupling.sums);
        parallel::each(stripes, |((blocks, (terms, couplings)), sums)| {
            dispatch!(Level::new(), simd => for ((block, terms), coupling) in blocks.iter().zip(terms).zip(couplings) {
                let mut assembly = Assembly {
                    simd,
                    block,
                    links: self.links.block(mission, paths, block.index),
                    prices,
                    window: prices.epochs.window_of(block.index),
                    is_flat: prices.epochs.is_flat(),
                    inverse_smoothing: 1.0 / smoothing,
                    terms,
                    coupling,
                    sums,
                };
                // A constant count unrolls the loops of the commonest case.
                match mission.uav_count() {
                    2 => assembly.add_devices(2, self.has_beams()),
                    uavs => assembly.add_devices(uavs, self.has_beams()),
                }
                for group in block.groups.iter().filter(|group| group.counts) {
                    assembly.add_any_group(group);
                }
                match mission.uav_count() {
                    2 => assembly.finish(2),
                    uavs => assembly.finish(uavs),
                }
            });
        });
        self.add_propulsion(paths, prices, system, coupling);
    }
}

impl<S: Simd> Assembly<'_, S> {
    #[inline(always)]
    fn link(&self, uav: usize, device: usize) -> Link<S> {
        self.links.get(self.simd, uav, device)
    }

    /// Adds to the value's Hessian, which the system holds negated.
    #[inline(always)]
    fn add_curvature(&mut self, uavs: (usize, usize), term: Matrix<S>) {
        let negated = Matrix::zero(self.simd) - term;
        self.terms.add_hessian(Part::HeadHead, uavs, negated);
    }

    #[inline(always)]
    fn add_by_price(&mut self, row: usize, uav: usize, term: Vector<S>) {
        let at = self.sums.positions.of(row) * self.sums.mode.len() + uav;
        self.coupling.near[at].add(term);
    }

    /// Shares a term out among a device's epochs, by the slots that `lanes` gives to each.
    #[inline(always)]
    fn add_by_energy_price(
        &mut self,
        (device, lanes): (usize, impl Fn(Piece) -> &'static Stored),
        uav: usize,
        term: Vector<S>,
    ) {
        if self.is_flat {
            return self.add_by_price(device, uav, term);
        }
        match self.prices.epochs.pieces(self.links.block, device) {
            [only] => self.add_by_price(only.row as usize, uav, term),
            pieces => {
                for &piece in pieces {
                    self.add_by_price(
                        piece.row as usize,
                        uav,
                        term * load(self.simd, lanes(piece)),
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn energy_price(&self, device: usize) -> EnergyPrice<S> {
        self.prices.energy(self.simd, self.links.block, device)
    }

    /// Adds `weight·g·gᵀ` to the Hessian, for the `g` in hand.
    #[inline(always)]
    fn add_square(&mut self, uavs: usize, weight: Lanes<S>) {
        for uav in 0..uavs {
            let gradient = self.sums.mode[uav].get(self.simd) * weight;
            for other in 0..=uav {
                let term = gradient.outer(self.sums.mode[other].get(self.simd));
                self.add_curvature((uav, other), term);
            }
        }
    }

    /// Adds `mean·g` to the mean gradient and `square·g·gᵀ` to the Hessian, for the `g` in hand.
    #[inline(always)]
    fn add_mode(&mut self, uavs: usize, mean: Lanes<S>, square: Lanes<S>) {
        for uav in 0..uavs {
            self.sums.mean[uav].add(self.sums.mode[uav].get(self.simd) * mean);
        }
        self.add_square(uavs, square);
    }

    #[inline(always)]
    fn add_devices(&mut self, uavs: usize, has_beams: bool) {
        let (simd, block, zero) = (self.simd, self.block, StoredVector::default());
        self.sums.mean.fill(zero);
        self.sums.positions.set(self.window, &block.slopes);
        self.coupling.reset(&block.slopes, uavs);
        if block.slopes.charges {
            let charging = load(simd, &block.charge_share);
            self.add_harvests(uavs, charging);
            if has_beams {
                let mut unaimed = charging;
                for contender in block.contenders.iter().filter(|c| c.is_beamed) {
                    self.add_beam(uavs, contender);
                    unaimed -= load(simd, &contender.beam_share);
                }
                self.add_spill(uavs, unaimed);
            } else {
                self.add_spill(uavs, charging);
            }
        }
        self.sums.charges_mean.copy_from_slice(&self.sums.mean);
        for contender in block.contenders.iter().filter(|c| c.sends) {
            self.add_lone(uavs, contender, has_beams);
        }
    }

    /// Charges with no beam, or one that adds next to nothing.
    #[inline(always)]
    fn add_spill(&mut self, uavs: usize, share: Lanes<S>) {
        self.sums.mode.copy_from_slice(&self.sums.charge);
        self.add_mode(uavs, share, share * self.inverse_smoothing);
    }

    /// The mode in hand is the gradient of the logarithm of the sender's SNR.
    #[inline(always)]
    fn add_lone(&mut self, uavs: usize, contender: &Contender, joint: bool) {
        let (device, gains) = (contender.device, &self.block.gains);
        let (simd, zero) = (self.simd, splat(self.simd, 0.0));
        let rate_price = self.prices.rate(device);
        let transmitter = &self.links.mission.hardware[device].transmitter;
        let (share, power) = (load(simd, &contender.share), load(simd, &contender.power));
        let paid = (power + transmitter.circuit_power) * self.energy_price(device).spending;
        let earned = load(simd, &contender.rate) * rate_price;
        // The value's first and second derivatives in the log-SNR.
        let fraction = power / (power + load(simd, gains.noise(device)));
        let (first, is_free) = (fraction * rate_price, transmitter.is_free(power));
        let response = is_free.select(-first + rate_price, zero);
        let (second, sharp) = (
            (first + response) * (-fraction + 1.0),
            first * self.inverse_smoothing,
        );
        let by_rate_price = share * earned.mul_add(sharp, first + response);
        let by_energy_price = -share * paid.mul_add(sharp, response);
        for uav in 0..uavs {
            let link = self.link(uav, device);
            let part = if joint {
                link.gain * load(simd, gains.noise(device)) * self.links.mission.snr
            } else {
                let decodes = load(simd, gains.server(device)).simd_eq(uav as f64);
                decodes.select(zero + 1.0, zero)
            };
            let slope = link.slope * part;
            self.sums.mode[uav].set(slope);
            self.add_curvature((uav, uav), link.curvature(part * share * first));
            self.add_by_price(self.window.first_rate + device, uav, slope * by_rate_price);
            self.add_by_energy_price((device, Piece::spends), uav, slope * by_energy_price);
        }
        self.add_mode(
            uavs,
            share * first,
            share * first.mul_add(sharp, second - first),
        );
    }

    #[inline(never)]
    fn add_any_group(&mut self, group: &Group) {
        match group.senders.len() {
            _ if group.decoding.is_array() => self.simd.vectorize(
                #[inline(always)]
                || self.add_array(group),
            ),
            2 => self.simd.vectorize(
                #[inline(always)]
                || self.add_group::<2>(group),
            ),
            ..=4 => self.simd.vectorize(
                #[inline(always)]
                || self.add_group::<4>(group),
            ),
            5..=8 => self.simd.vectorize(
                #[inline(always)]
                || self.add_group::<8>(group),
            ),
            _ => self.simd.vectorize(
                #[inline(always)]
                || self.add_group::<LARGEST_GROUP>(group),
            ),
        }
    }

    #[inline(always)]
    fn add_group<const CAP: usize>(&mut self, group: &Group) {
        let (simd, size) = (self.simd, group.size::<CAP>());
        let by_paths: PathDerivatives<S, CAP> =
            group.path_derivatives(simd, self.links, self.prices);
        let share = load(simd, &group.share);
        let mut gradient = [Vector::zero(simd); CAP];
        for at in 0..size {
            let uav = group.senders[at].assignment.uav;
            for sender in 0..size {
                gradient[at] = gradient[at] + by_paths.rate[sender][at];
            }
            self.sums.mean[uav].add(gradient[at] * share);
            let sharp = gradient[at] * splat(simd, self.inverse_smoothing);
            for other in 0..=at {
                let term = by_paths.curvature[at][other] + sharp.outer(gradient[other]);
                self.add_curvature((uav, group.senders[other].assignment.uav), term * share);
            }
            for price in 0..2 * size {
                let mut term = sharp * group.price_slope(simd, price, self.prices);
                if price < size {
                    term = term + by_paths.rate[price][at];
                }
                for power in 0..if group.is_minor { 0 } else { size } {
                    term = term + by_paths.power[power][at] * group.response(simd, power, price);
                }
                if price < size {
                    let row = self.window.first_rate + group.senders[price].assignment.device;
                    self.add_by_price(row, uav, term * share);
                } else {
                    let device = group.senders[price - size].assignment.device;
                    self.add_by_energy_price((device, Piece::spends), uav, term * share);
                }
            }
        }
    }

    /// Takes the products of the means off the covariances.
    #[inline(always)]
    fn finish(&mut self, uavs: usize) {
        let (simd, slopes) = (self.simd, &self.block.slopes);
        let inverse_smoothing = splat(simd, self.inverse_smoothing);
        let charging = load(simd, &self.block.charge_share);
        let far_scale = load(simd, &slopes.far_scale);
        let far_sum: f64 = slopes.far.iter().sum();
        for uav in 0..uavs {
            let mean = self.sums.mean[uav].get(simd);
            self.terms.add_gradient(End::Head, uav, mean);
            let sharp = mean * inverse_smoothing;
            for other in 0..=uav {
                let term = sharp.outer(self.sums.mean[other].get(simd));
                self.terms.add_hessian(Part::HeadHead, (uav, other), term);
            }
            let with_harvest =
                self.sums.charges_mean[uav].get(simd) * inverse_smoothing - sharp * charging;
            for (slope, entries) in slopes
                .rows
                .iter()
                .zip(self.coupling.near.chunks_exact_mut(uavs))
            {
                entries[uav].add(
                    with_harvest * load(simd, &slope.harvest) - sharp * load(simd, &slope.mean),
                );
            }
            if let Some(far) = self.coupling.far.get_mut(uav) {
                far.set(far.get(simd) * splat(simd, 1.0 / far_sum) + with_harvest * far_scale);
            }
        }
    }
}
