//! A mission in natural units.
//!
//! Lengths are in altitudes, so that a gain is `G = 1 / (1 + d²)`. Time is in slots, device powers
//! are in `ηPβ₀/H²`, and rates are in nats. A device sending at power `p` has the SNR `snr·p·G`.

use crate::geometry::Point;

#[derive(Clone, Debug)]
pub struct Mission {
    pub devices: Vec<Point>,
    pub starts: Vec<Point>,
    pub ends: Vec<Point>,
    pub slots: usize,
    /// The furthest that a UAV flies in one slot.
    pub step: f64,
    pub separation: f64,
    /// `ηPβ₀² / (σ²H⁴)`.
    pub snr: f64,
    /// Under coordination, the UAV that must decode each device.
    pub served_by: Option<Vec<usize>>,
}

impl Mission {
    pub fn uav_count(&self) -> usize {
        self.starts.len()
    }

    pub fn device_count(&self) -> usize {
        self.devices.len()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Receiver {
    Zf,
    Mmse,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    Coordination,
    Comp(Receiver),
}
