//! The charges' part, by the chain rule through each device's harvester.

use fearless_simd::prelude::*;

use super::Assembly;
use crate::linalg::planar::{Matrix, Vector};
use crate::physics::harvester::{HarvesterModel, Response};
use crate::simd::{Lanes, load, splat};
use crate::solver::prices::Piece;
use crate::solver::slots::Contender;

impl<S: Simd> Assembly<'_, S> {
    /// The power that a device receives from a charge with no beam, and its harvester's response.
    #[inline(always)]
    fn received(&self, uavs: usize, device: usize) -> (Lanes<S>, Response<S>) {
        let mut received = splat(self.simd, 0.0);
        for uav in 0..uavs {
            received += self.link(uav, device).gain;
        }
        let harvester = &self.links.mission.hardware[device].harvester;
        (received, harvester.response(received))
    }

    #[inline(always)]
    fn is_lumped(&self, device: usize) -> bool {
        let row = match self.is_flat {
            true => device,
            false => self.prices.epochs.pieces(self.links.block, device)[0].row as usize,
        };
        self.sums.positions.of(row) >= self.block.slopes.rows.len()
    }

    /// What all charges have in common.
    #[inline(always)]
    pub(super) fn add_harvests(&mut self, uavs: usize, charging: Lanes<S>) {
        let (simd, devices) = (self.simd, self.prices.devices());
        for device in 0..devices {
            let mut marginal = self.energy_price(device).harvest;
            if !self.links.mission.hardware[device].harvester.is_linear() {
                let (_, response) = self.received(uavs, device);
                for uav in 0..uavs {
                    let link = self.link(uav, device);
                    self.sums.mode[uav].set(link.slope * link.gain);
                }
                self.add_square(uavs, response.curvature * marginal * charging);
                marginal *= response.slope;
            }
            marginal.store_array(&mut self.sums.marginal[device]);
        }
        for uav in 0..uavs {
            let (mut gradient, mut curvature) = (Vector::zero(simd), Matrix::zero(simd));
            let mut far = Vector::zero(simd);
            for device in 0..devices {
                let link = self.link(uav, device);
                let value = link.gain * load(simd, &self.sums.marginal[device]);
                gradient = gradient + link.slope * value;
                curvature = curvature + link.curvature(value);
                if self.is_lumped(device) {
                    far = far + link.slope * value;
                } else {
                    self.add_by_energy_price(
                        (device, Piece::harvests),
                        uav,
                        link.slope * (value * charging),
                    );
                }
            }
            if let Some(lumped) = self.coupling.far.get_mut(uav) {
                lumped.set(far * charging);
            }
            self.sums.charge[uav].set(gradient);
            self.add_curvature((uav, uav), curvature * charging);
        }
    }

    /// A beam's target receives `(Σ√G)²`, in place of `ΣG`.
    #[inline(always)]
    pub(super) fn add_beam(&mut self, uavs: usize, contender: &Contender) {
        let (simd, zero, device) = (self.simd, splat(self.simd, 0.0), contender.device);
        let (share, energy_price) = (
            load(simd, &contender.beam_share),
            self.energy_price(device).harvest,
        );
        let value = load(simd, self.block.gains.beam(device)) * energy_price;
        let mut amplitude = zero;
        for uav in 0..uavs {
            let root = self.link(uav, device).gain.sqrt();
            root.store_array(&mut self.sums.amplitudes[uav]);
            amplitude += root;
        }
        // What a unit more of received power is worth with the beam, and how much less without.
        let (mut marginal, mut rest) = (energy_price, zero);
        let harvester = &self.links.mission.hardware[device].harvester;
        if !harvester.is_linear() {
            let ((_, spilled), beamed) = (
                self.received(uavs, device),
                harvester.response(amplitude * amplitude),
            );
            marginal = beamed.slope * energy_price;
            rest = (beamed.slope - spilled.slope) * energy_price;
            for uav in 0..uavs {
                let link = self.link(uav, device);
                self.sums.mode[uav].set(link.slope * link.gain);
                self.add_curvature((uav, uav), link.curvature(share * rest * link.gain));
            }
            self.add_square(uavs, -share * spilled.curvature * energy_price);
            for uav in 0..uavs {
                let slope = self.link(uav, device).slope;
                self.sums.mode[uav]
                    .set(slope * (amplitude * load(simd, &self.sums.amplitudes[uav])));
            }
            self.add_square(uavs, share * beamed.curvature * energy_price);
        }
        for uav in 0..uavs {
            let (link, root) = (
                self.link(uav, device),
                load(simd, &self.sums.amplitudes[uav]),
            );
            // The value's slope in this log-gain through the cross terms.
            let crossed = root * (amplitude - root) * marginal;
            let own = link.slope * rest.mul_add(link.gain, crossed);
            let gradient = self.sums.charge[uav].get(simd) + own;
            self.sums.mode[uav].set(gradient);
            let mixed = (own + gradient * (value * self.inverse_smoothing)) * share;
            self.add_by_energy_price((device, Piece::harvests), uav, mixed);
            let bent = (link.slope * (share * crossed * 0.5)).outer(link.slope);
            self.add_curvature((uav, uav), link.log_curvature(share * crossed) + bent);
            let slope = link.slope * (share * marginal * root * 0.5);
            for other in 0..uav {
                let theirs =
                    self.link(other, device).slope * load(simd, &self.sums.amplitudes[other]);
                self.add_curvature((uav, other), slope.outer(theirs));
            }
        }
        self.add_mode(uavs, share, share * self.inverse_smoothing);
    }
}
