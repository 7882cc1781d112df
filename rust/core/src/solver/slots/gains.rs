//! What the paths offer each device in one block of slots.

use fearless_simd::prelude::*;

use crate::physics::channel::Links;
use crate::physics::harvester::HarvesterModel;
use crate::simd::{LANES, Stored, splat};

/// Each quantity has a row of its own, since most passes over all the devices read only one.
#[derive(Clone, Default)]
pub struct Gains {
    devices: usize,
    rows: Vec<Stored>,
}

impl Gains {
    pub fn new(devices: usize, has_beams: bool) -> Self {
        let length = (3 + usize::from(has_beams)) * devices + devices.div_ceil(LANES);
        Self {
            devices,
            rows: vec![[0.0; LANES]; length],
        }
    }

    /// What each device harvests from any charge.
    #[inline(always)]
    pub fn harvests(&self) -> &[Stored] {
        &self.rows[..self.devices]
    }

    /// The power at which a device that sends alone has an SNR of 1.
    #[inline(always)]
    pub fn noise(&self, device: usize) -> &Stored {
        &self.rows[self.devices + device]
    }

    /// The UAV that then decodes it, or hears it best.
    #[inline(always)]
    pub fn server(&self, device: usize) -> &Stored {
        &self.rows[2 * self.devices + device]
    }

    /// Each device's least noise in the block, eight devices at a time.
    #[inline(always)]
    pub fn least_noises(&self) -> &[Stored] {
        &self.rows[3 * self.devices..][..self.devices.div_ceil(LANES)]
    }

    /// What a beam on each device adds to its harvest. Empty if there are no beams.
    #[inline(always)]
    pub fn beams(&self) -> &[Stored] {
        &self.rows[3 * self.devices + self.devices.div_ceil(LANES)..]
    }

    #[inline(always)]
    pub fn beam(&self, device: usize) -> &Stored {
        self.beams().get(device).unwrap_or(&[0.0; LANES])
    }

    /// Where there are beams the UAVs receive jointly too, and their gains add. Otherwise the best UAV
    /// that may decode does.
    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, links: Links) {
        let (mission, zero, devices) = (links.mission, splat(simd, 0.0), self.devices);
        let (harvests, rest) = self.rows.split_at_mut(devices);
        let (noises, rest) = rest.split_at_mut(devices);
        let (servers, rest) = rest.split_at_mut(devices);
        let (least_noises, beams) = rest.split_at_mut(devices.div_ceil(LANES));
        let joint = !beams.is_empty();
        let is_pair = joint && mission.uav_count() == 2;
        for device in 0..devices {
            let [mut sum, mut best, mut server, mut amplitude, mut crossed] = [zero; 5];
            let mut product = zero + 4.0;
            for uav in 0..mission.uav_count() {
                let gain = links.get(simd, uav, device).gain;
                sum += gain;
                if is_pair {
                    product *= gain;
                    continue;
                }
                if joint {
                    let root = gain.sqrt();
                    crossed = amplitude.mul_add(root + root, crossed);
                    amplitude += root;
                }
                if joint || mission.may_decode(uav, device) {
                    server = gain.simd_gt(best).select(splat(simd, uav as f64), server);
                    best = best.max(gain);
                }
            }
            let harvester = &mission.hardware[device].harvester;
            let harvest = harvester.response(sum).stored;
            harvest.store_array(&mut harvests[device]);
            server.store_array(&mut servers[device]);
            if joint {
                // A pair's beam takes one root less.
                let crossed = if is_pair { product.sqrt() } else { crossed };
                let beamed = harvester.response(sum + crossed).stored;
                (beamed - harvest).store_array(&mut beams[device]);
                best = sum;
            }
            let noise = splat(simd, 1.0 / mission.snr) / best;
            noise.store_array(&mut noises[device]);
            if mission.has_many_devices() {
                least_noises.as_flattened_mut()[device] = noise.reduce_min();
            }
        }
    }
}
