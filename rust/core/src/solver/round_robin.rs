//! A fair schedule made in one pass, for a halt that comes before any prices have been found.

use super::schedule::{Charge, INSIDE, Schedule, Sender};
use super::slots::Slots;
use crate::flight::Paths;
use crate::simd::LANES;

/// Every slot charges alike, and each device in turn takes its share of the time from its best slots.
/// Its powers are fitted to the energy.
pub fn round_robin(slots: &Slots, paths: &Paths) -> Schedule {
    let (count, devices) = (slots.mission.slots, slots.mission.device_count());
    let charging = f64::from(slots.can_harvest) / (2.0 + slots.mission.snr.ln_1p() / 3.0);
    let gains = |slot: usize| &slots.blocks[slot / LANES].gains;
    let mut free: Vec<(usize, f64)> = (0..count).map(|slot| (slot, INSIDE - charging)).collect();
    // The devices under the other UAVs want the same slots.
    let uavs = slots.mission.uav_count().min(devices);
    let longest_turn = (1.0 - charging) / uavs as f64;
    let weight = |device: usize| slots.mission.demands[device].weight;
    let total_weight: f64 = (0..devices).map(weight).sum();
    let mut turns = Vec::new();
    for device in 0..devices {
        let noise = |&(slot, _): &(usize, f64)| gains(slot).noise(device)[slot % LANES];
        let best = (uavs * count / devices + 3).min(free.len());
        if best < free.len() {
            free.select_nth_unstable_by(best, |a, b| noise(a).total_cmp(&noise(b)));
        }
        free[..best].sort_unstable_by(|a, b| noise(a).total_cmp(&noise(b)));
        let mut wanted = (1.0 - charging) * count as f64 * weight(device) / total_weight;
        for (slot, left) in &mut free {
            let share = wanted.min(*left).min(longest_turn);
            if share <= 0.0 {
                break;
            }
            turns.push((*slot, device, share));
            (wanted, *left) = (wanted - share, *left - share);
        }
        free.retain(|&(_, left)| left > 0.0);
    }
    turns.sort_unstable_by_key(|&(slot, device, _)| (slot, device));
    let mut schedule = Schedule::default();
    let share = charging * (1.0 - 1e-9);
    schedule
        .charges
        .extend((0..count).filter(|_| slots.can_harvest).map(|slot| Charge {
            slot,
            share,
            target: None,
        }));
    for (slot, device, share) in turns {
        let uav = gains(slot).server(device)[slot % LANES] as usize;
        schedule.add_uplink(
            slot,
            share,
            [Sender {
                device,
                uav,
                power: 1.0,
            }],
        );
    }
    schedule.fit_to_energy(&slots.mission, paths, true);
    schedule
}
