//! Who charges or sends when, and what that truly delivers.

use std::ops::Range;

use super::slots::Slots;
use crate::control::Control;
use crate::flight::Paths;
use crate::geometry::Point;
use crate::mission::{Mission, Receiver, Scheme};
use crate::physics::rates::{PLAN_SEED, Sampling, Uplinks, ergodic_pair, sinr_rate};
use crate::schemes::{Assignment, Decoding};
use crate::settings::SETTINGS;
use crate::simd::{LANES, Stored};

/// Shares and energies stay this far inside their limits, for rounding on the way to SI units.
pub(super) const INSIDE: f64 = 1.0 - 1e-12;

#[derive(Clone, Debug, PartialEq)]
pub struct Charge {
    pub slot: usize,
    pub share: f64,
    pub target: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Uplink {
    pub slot: usize,
    pub share: f64,
    /// Its places in [`Schedule::senders`].
    pub senders: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sender {
    pub device: usize,
    /// The UAV that decodes it under coordination.
    pub uav: usize,
    pub power: f64,
}

/// Charges and uplinks, each in the order of their slots.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schedule {
    pub charges: Vec<Charge>,
    pub uplinks: Vec<Uplink>,
    pub senders: Vec<Sender>,
}

impl Schedule {
    /// The shares last evaluated, with the time of negligible ones given to the others.
    pub(super) fn from_slots(slots: &Slots) -> Self {
        let (count, devices) = (slots.mission.slots, slots.mission.device_count());
        let counted = slots.totals.iter().zip(&*slots.mission.demands);
        let least_bits = counted.fold(f64::INFINITY, |least, (totals, demand)| {
            least.min(totals.bits + demand.delivered)
        });
        let charging: f64 = slots
            .blocks
            .iter()
            .flat_map(|block| block.charge_share)
            .sum();
        let per_slot = SETTINGS.finish.negligible / count as f64;
        let least = (
            least_bits.max(0.0) * per_slot,
            charging * per_slot / devices as f64,
        );
        let mut schedule = Self::default();
        for slot in 0..count {
            let (charges, uplinks) = (schedule.charges.len(), schedule.uplinks.len());
            schedule.add_slot(slots, slot, least);
            let (charges, uplinks) = (
                &mut schedule.charges[charges..],
                &mut schedule.uplinks[uplinks..],
            );
            let used = charges
                .iter()
                .map(|c| c.share)
                .chain(uplinks.iter().map(|u| u.share));
            // More would upset the balance of the devices that happen to be left.
            let scale = (INSIDE / used.sum::<f64>()).min(1.0 + 100.0 * SETTINGS.finish.negligible);
            charges.iter_mut().for_each(|charge| charge.share *= scale);
            uplinks.iter_mut().for_each(|uplink| uplink.share *= scale);
        }
        schedule
    }

    fn add_slot(&mut self, slots: &Slots, slot: usize, (least_bits, least_charge): (f64, f64)) {
        let (block, lane) = (&slots.blocks[slot / LANES], slot % LANES);
        let (gains, is_positive) = (&block.gains, |harvest: &Stored| harvest[lane] > 0.0);
        let is_harvested = gains
            .harvests()
            .iter()
            .chain(gains.beams())
            .any(is_positive);

        let mut charge = |share: f64, target| {
            if share > least_charge && is_harvested {
                self.charges.push(Charge {
                    slot,
                    share,
                    target,
                });
            }
        };
        if slots.has_beams() {
            (block.contenders.iter()).for_each(|c| charge(c.beam_share[lane], Some(c.device)));
        } else {
            charge(block.charge_share[lane], None);
        }
        for contender in
            (block.contenders.iter()).filter(|c| c.share[lane] * c.rate[lane] > least_bits)
        {
            let (device, power) = (contender.device, contender.power[lane]);
            let uav = gains.server(device)[lane] as usize;
            self.add_uplink(slot, contender.share[lane], [Sender { device, uav, power }]);
        }

        for group in &block.groups {
            let share = group.share[lane];
            let heard = group
                .senders
                .iter()
                .filter(|s| share * s.rate[lane] > least_bits);
            let senders = heard.map(|sender| {
                let (Assignment { device, uav }, power) = (sender.assignment, sender.power[lane]);
                Sender { device, uav, power }
            });
            self.add_uplink(slot, share, senders);
        }
    }

    pub(super) fn add_uplink(
        &mut self,
        slot: usize,
        share: f64,
        senders: impl IntoIterator<Item = Sender>,
    ) {
        let first = self.senders.len();
        self.senders.extend(senders);
        let senders = first..self.senders.len();
        if !senders.is_empty() {
            self.uplinks.push(Uplink {
                slot,
                share,
                senders,
            });
        }
    }

    /// The same use of time on a finer grid, each slot copying the one that holds its middle.
    pub(super) fn refined(&self, coarse: usize, fine: usize) -> Self {
        let mut refined = Self::default();
        let edge = |slot: usize| (2 * slot * fine + coarse - 1) / (2 * coarse);
        for charges in self.charges.chunk_by(|a, b| a.slot == b.slot) {
            for slot in edge(charges[0].slot)..edge(charges[0].slot + 1) {
                refined
                    .charges
                    .extend(charges.iter().map(|&Charge { share, target, .. }| Charge {
                        slot,
                        share,
                        target,
                    }));
            }
        }
        for uplinks in self.uplinks.chunk_by(|a, b| a.slot == b.slot) {
            for slot in edge(uplinks[0].slot)..edge(uplinks[0].slot + 1) {
                for uplink in uplinks {
                    let senders = self.senders[uplink.senders.clone()].iter().copied();
                    refined.add_uplink(slot, uplink.share, senders);
                }
            }
        }
        refined
    }

    /// Sends the same energy in a share `factor` of the time, and perhaps charges in the time so freed.
    pub(super) fn compress_uplinks(&mut self, factor: f64, charges: bool) {
        let mut charging = Vec::new();
        for uplinks in self.uplinks.chunk_by_mut(|a, b| a.slot == b.slot) {
            let slot = uplinks[0].slot;
            let freed = (1.0 - factor) * uplinks.iter().map(|uplink| uplink.share).sum::<f64>();
            uplinks.iter_mut().for_each(|uplink| uplink.share *= factor);
            let first = self.charges.partition_point(|charge| charge.slot < slot);
            let own = self.charges[first..]
                .iter_mut()
                .take_while(|charge| charge.slot == slot);
            match own.max_by(|a, b| a.share.total_cmp(&b.share)) {
                Some(longest) => longest.share += freed,
                None if !charges => {}
                None => charging.push(Charge {
                    slot,
                    share: freed,
                    target: None,
                }),
            }
        }
        self.charges.append(&mut charging);
        self.charges.sort_by_key(|charge| charge.slot);
        self.senders
            .iter_mut()
            .for_each(|sender| sender.power /= factor);
    }

    /// Removes the senders that have no power, and the uplinks that have no time.
    pub(super) fn drop_silent(&mut self) {
        let is_heard = |sender: &Sender| sender.power > 0.0;
        if self.uplinks.iter().all(|uplink| uplink.share > 0.0) && self.senders.iter().all(is_heard)
        {
            return;
        }
        let (uplinks, senders) = (
            std::mem::take(&mut self.uplinks),
            std::mem::take(&mut self.senders),
        );
        for uplink in uplinks.into_iter().filter(|uplink| uplink.share > 0.0) {
            let heard = senders[uplink.senders].iter().copied().filter(is_heard);
            self.add_uplink(uplink.slot, uplink.share, heard);
        }
    }

    /// Each device's throughput in nats under an array. No halt cuts it short, as every plan needs it.
    fn sampled_rates(&self, mission: &Mission, receiver: Receiver, paths: &Paths) -> Vec<f64> {
        let mut uplinks = Uplinks::new(mission.uav_count());
        for uplink in &self.uplinks {
            uplinks.add_uplink(uplink.share);
            for sender in &self.senders[uplink.senders.clone()] {
                let gain = |uav| {
                    mission.gain_at(
                        paths.get(uav, uplink.slot + 1),
                        sender.device,
                        uplink.slot + 1,
                    )
                };
                uplinks.add_sender(
                    sender.device,
                    (0..mission.uav_count()).map(|uav| mission.snr * sender.power * gain(uav)),
                );
            }
        }
        let sampled = uplinks.sample(
            Sampling::of_plans(receiver, PLAN_SEED),
            &Control::unlimited(),
        );
        let mut rates = vec![0.0; mission.device_count()];
        let sendings = self.uplinks.iter().flat_map(|uplink| {
            uplink
                .senders
                .clone()
                .map(|sender| (uplink.share, self.senders[sender].device))
        });
        for ((share, device), rate) in sendings.zip(sampled) {
            rates[device] += rate.mean * share / mission.slots as f64;
        }
        rates
    }

    /// Each device's throughput in nats, by the true rates.
    pub(super) fn rates(&self, mission: &Mission, scheme: Scheme, paths: &Paths) -> Vec<f64> {
        if let Decoding::Array(receiver, _) = Decoding::of(scheme, mission.uav_count()) {
            return self.sampled_rates(mission, receiver, paths);
        }
        let mut rates = vec![0.0; mission.device_count()];
        for uplink in &self.uplinks {
            let senders = &self.senders[uplink.senders.clone()];
            let position = |uav| paths.get(uav, uplink.slot + 1);
            let snr = |sender: &Sender, uav: Point| {
                mission.snr * sender.power * mission.gain_at(uav, sender.device, uplink.slot + 1)
            };
            let mut credit = |sender: &Sender, rate: f64| {
                rates[sender.device] += rate * uplink.share / mission.slots as f64;
            };
            match (scheme, senders) {
                (Scheme::Coordination, _) => {
                    for sender in senders {
                        let uav = position(sender.uav);
                        let others = senders.iter().filter(|other| other.device != sender.device);
                        let interference = others.map(|other| snr(other, uav)).sum();
                        credit(sender, sinr_rate(snr(sender, uav), interference));
                    }
                }
                (Scheme::Comp(receiver), [first, second]) => {
                    let devices = [first, second]
                        .map(|sender| mission.device_at(sender.device, uplink.slot + 1));
                    let gains = mission
                        .channel
                        .pair_gains([position(0), position(1)], devices);
                    let snr = [0, 1].map(|j| gains[j].map(|g| g * mission.snr * senders[j].power));
                    let [of_first, of_second] = ergodic_pair(snr, receiver);
                    credit(first, of_first);
                    credit(second, of_second);
                }
                (Scheme::Comp(_), _) => {
                    let uavs = (0..mission.uav_count()).map(position);
                    credit(
                        &senders[0],
                        uavs.map(|uav| snr(&senders[0], uav)).sum::<f64>().ln_1p(),
                    );
                }
            }
        }
        rates
    }
}
