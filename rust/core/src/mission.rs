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

    /// Whether coordination lets a UAV decode a device.
    #[inline(always)]
    pub fn may_decode(&self, uav: usize, device: usize) -> bool {
        self.served_by
            .as_ref()
            .is_none_or(|uavs| uavs[device] == uav)
    }

    /// The same mission, cut into another number of slots.
    pub fn with_slots(&self, slots: usize) -> Self {
        Self {
            slots,
            step: self.step * (self.slots as f64 / slots as f64),
            ..self.clone()
        }
    }

    /// Where a UAV is at a point of its straight flight at constant speed.
    pub fn straight_position(&self, uav: usize, point: usize) -> Point {
        self.starts[uav].lerp(self.ends[uav], point as f64 / self.slots as f64)
    }

    pub fn straight_step(&self, uav: usize) -> f64 {
        (self.ends[uav] - self.starts[uav]).norm() / self.slots as f64
    }

    /// Whether a UAV has no time, or no speed, to leave its straight line.
    pub fn is_pinned(&self, uav: usize) -> bool {
        let spare = self.step - self.straight_step(uav);
        self.slots == 1 || spare <= 1e-7 * self.step || spare * (self.slots as f64) <= 1e-12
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
