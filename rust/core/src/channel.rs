//! Line-of-sight gains, and the power that a device harvests through them.

use crate::geometry::Point;

/// The power gain between a UAV and a device: 1 when the UAV is overhead.
#[inline]
pub fn gain(uav: Point, device: Point) -> f64 {
    1.0 / (1.0 + (uav - device).norm_squared())
}

/// The gains of two UAVs and two devices, as `[device][uav]`.
pub fn pair_gains(uavs: [Point; 2], devices: [Point; 2]) -> [[f64; 2]; 2] {
    devices.map(|device| uavs.map(|uav| gain(uav, device)))
}

/// What a device harvests when the UAVs' phases are unrelated at it.
#[inline]
pub fn spilled_power(gains: &[f64]) -> f64 {
    gains.iter().sum()
}

/// What a device harvests when the UAVs' signals reach it in phase.
#[inline]
pub fn beamed_power(gains: &[f64]) -> f64 {
    gains.iter().map(|gain| gain.sqrt()).sum::<f64>().powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gain_follows_the_inverse_square_of_the_slant_range() {
        let device = Point::new(1.0, -1.0);
        assert_eq!(gain(device, device), 1.0);
        assert_eq!(gain(Point::new(3.0, 1.0), device), 1.0 / 9.0);
    }

    #[test]
    fn a_beam_multiplies_equal_gains_by_their_number() {
        assert_eq!(spilled_power(&[0.25; 3]), 0.75);
        assert_eq!(beamed_power(&[0.25; 3]), 2.25);
    }
}
