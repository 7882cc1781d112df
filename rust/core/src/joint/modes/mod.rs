//! The ways to use a slot, and what each is worth at given prices.
//!
//! Charges and lone senders have closed forms. A [`Group`] of senders finds its own best powers, by
//! the rules of its scheme: see [`coordination`] and [`comp`].

mod comp;
mod coordination;
mod group;

use fearless_simd::prelude::*;

pub use group::{Group, LARGEST_GROUP, Member, Motion};

use crate::geometry::Point;
use crate::planar::{Matrix, Vector};
use crate::simd::{Lanes, ln_1p, splat};

/// The channel between one UAV and one device.
#[derive(Clone, Copy)]
pub struct Link<S: Simd> {
    pub gain: Lanes<S>,
    /// The gradient of the gain's logarithm in the UAV's position.
    pub slope: Vector<S>,
}

impl<S: Simd> Link<S> {
    #[inline(always)]
    pub fn new(uav: Vector<S>, device: Point) -> Self {
        let simd = uav.x.simd;
        let offset = uav - Vector::splat(simd, device);
        let gain = splat(simd, 1.0) / (offset.norm_squared() + 1.0);
        Self {
            gain,
            slope: offset * (gain * -2.0),
        }
    }

    /// `weight` times the Hessian of the gain's logarithm.
    #[inline(always)]
    pub fn log_curvature(self, weight: Lanes<S>) -> Matrix<S> {
        (self.slope * weight)
            .outer(self.slope)
            .plus_diagonal(self.gain * weight * -2.0)
    }

    /// `weight` times the Hessian of the gain, over the gain.
    #[inline(always)]
    pub fn curvature(self, weight: Lanes<S>) -> Matrix<S> {
        (self.slope * (weight + weight))
            .outer(self.slope)
            .plus_diagonal(self.gain * weight * -2.0)
    }
}

/// A device that sends alone, at the power that pays best.
pub struct Lone<S: Simd> {
    pub power: Lanes<S>,
    pub rate: Lanes<S>,
    pub value: Lanes<S>,
}

impl<S: Simd> Lone<S> {
    /// `noise` is the power at which the device's SNR is 1.
    #[inline(always)]
    pub fn new(noise: Lanes<S>, rate_price: f64, energy_price: f64) -> Self {
        let power = (-noise + rate_price / energy_price).max(0.0);
        let rate = ln_1p(power / noise);
        Self {
            power,
            rate,
            value: rate.mul_sub(rate_price, power * energy_price),
        }
    }
}
