//! Eight slots: their modes' values, and the softmax that shares out their time.

use fearless_simd::prelude::*;

use super::by_prices::Slopes;
use super::ceilings::Ceilings;
use super::gains::Gains;
use super::{Slots, Totals};
use crate::schemes::{Group, Lone};
use crate::settings::SETTINGS;
use crate::simd::{LANES, Lanes, Stored, accumulate, exp, first_lanes, ln, load, splat};
use crate::solver::prices::Prices;

/// Shares stay above `e` to this power, as products of smaller ones turn subnormal and slow.
const LEAST_EXPONENT: f64 = -80.0;

/// A device that may get time to send alone, or a beam.
#[derive(Clone, Default)]
pub struct Contender {
    pub device: usize,
    pub power: Stored,
    pub rate: Stored,
    pub share: Stored,
    pub beam_share: Stored,
    /// Whether each share was large enough to count in the last derivatives.
    pub sends: bool,
    pub is_beamed: bool,
}

#[derive(Clone, Default)]
pub struct Block {
    pub index: usize,
    pub gains: Gains,
    /// The value of a charge with no beam, and of the best mode.
    pub(super) charge_value: Stored,
    pub(super) best_value: Stored,
    /// The smoothed best.
    pub(super) value: Stored,
    /// A bonus on charging: see [`Slots::tilt`].
    pub(super) tilt: Stored,
    pub charge_share: Stored,
    /// In the order of their devices.
    pub contenders: Vec<Contender>,
    pub groups: Vec<Group>,
    /// Where there are stores, each device's sums in these slots.
    pub(super) sums: Vec<Totals<Stored>>,
    pub slopes: Slopes,
}

#[inline(always)]
fn weight<S: Simd>(gap: Lanes<S>, inverse_smoothing: f64) -> Lanes<S> {
    exp((gap * inverse_smoothing).max(LEAST_EXPONENT))
}

#[inline(always)]
fn scaled<S: Simd>(stored: &mut Stored, scale: Lanes<S>) -> Lanes<S> {
    let product = load(scale.simd, stored) * scale;
    product.store_array(stored);
    product
}

impl Block {
    pub(super) fn new(slots: &Slots, index: usize) -> Self {
        let (mission, devices) = (&slots.mission, slots.mission.device_count());
        let contender = |device| Contender {
            device,
            ..Contender::default()
        };
        let always_contending = if mission.has_many_devices() {
            0
        } else {
            devices
        };
        Self {
            index,
            gains: Gains::new(devices, slots.has_beams()),
            contenders: (0..always_contending).map(contender).collect(),
            sums: vec![Totals::default(); if mission.has_stores() { devices } else { 0 }],
            ..Self::default()
        }
    }

    /// Finds each mode's powers and value. For now, a contender's shares hold its lone value and what
    /// its beam adds.
    #[inline(always)]
    pub(super) fn value_modes<S: Simd>(
        &mut self,
        simd: S,
        (slots, ceilings): (&Slots, &mut Ceilings),
        prices: &Prices,
        smoothing: f64,
    ) {
        let (mut charge, mut best) = (load(simd, &self.tilt), splat(simd, f64::NEG_INFINITY));
        // Where charging drains the batteries, doing nothing is a mode too.
        if slots.radiated() > 0.0 {
            charge -= slots.radiated() * prices.of_batteries().iter().sum::<f64>();
            best = splat(simd, 0.0);
        }
        // Two sums take turns, so that neither waits for the last addition.
        let mut other = splat(simd, 0.0);
        for (device, harvest) in self.gains.harvests().iter().enumerate() {
            let price = prices.energy(simd, self.index, device).harvest;
            (charge, other) = (other, load(simd, harvest).mul_add(price, charge));
        }
        charge += other;
        charge.store_array(&mut self.charge_value);
        // Past a harvester's peak, a beam stores less than the spill would.
        if !slots.has_beams() {
            best = best.max(charge);
        }
        for (device, beam) in self.gains.beams().iter().enumerate() {
            let price = prices.energy(simd, self.index, device).harvest;
            best = best.max(load(simd, beam).mul_add(price, charge));
        }
        for group in &mut self.groups {
            group.respond(simd, prices);
            best = best.max(load(simd, &group.value));
        }
        if slots.mission.has_many_devices() {
            let least = best - SETTINGS.sparsity.contention * smoothing;
            self.list_contenders(least, ceilings, prices);
        }
        for contender in &mut self.contenders {
            let device = contender.device;
            let energy_price = prices.energy(simd, self.index, device);
            (load(simd, self.gains.beam(device)) * energy_price.harvest)
                .store_array(&mut contender.beam_share);
            let lone = Lone::new(
                load(simd, self.gains.noise(device)),
                &slots.mission.hardware[device].transmitter,
                prices.rate(device),
                energy_price,
            );
            lone.power.store_array(&mut contender.power);
            lone.rate.store_array(&mut contender.rate);
            lone.value.store_array(&mut contender.share);
            best = best.max(lone.value);
        }
        best.store_array(&mut self.best_value);
    }

    /// Lists the devices that could be worth `least` in some slot.
    #[inline(always)]
    fn list_contenders<S: Simd>(
        &mut self,
        least: Lanes<S>,
        ceilings: &mut Ceilings,
        prices: &Prices,
    ) {
        let (simd, lowest) = (least.simd, least.reduce_min());
        let least_beam = least - load(simd, &self.charge_value);
        let (ceilings, beams) = (ceilings.find(simd, self, prices), self.gains.beams());
        let mut count = 0;
        for (device, &ceiling) in ceilings.iter().enumerate() {
            let mut contends = ceiling > lowest;
            if let Some(beam) = beams.get(device) {
                let price = prices.energy(simd, self.index, device).harvest;
                contends |= (load(simd, beam) * price).simd_gt(least_beam).any_true();
            }
            if contends {
                if count == self.contenders.len() {
                    self.contenders.push(Contender::default());
                }
                self.contenders[count].device = device;
                count += 1;
            }
        }
        self.contenders.truncate(count);
    }

    /// Turns the values into shares, adds to the sums, and returns the slots' values.
    #[inline(always)]
    pub(super) fn share_out<S: Simd>(
        &mut self,
        simd: S,
        slots: &Slots,
        smoothing: f64,
        sums: &mut [Totals<Stored>],
    ) -> Lanes<S> {
        let (beams, zero, inverse_smoothing) =
            (slots.has_beams(), splat(simd, 0.0), 1.0 / smoothing);
        let best = load(simd, &self.best_value);
        let charge_gap = load(simd, &self.charge_value) - best;
        let mut charging = if beams {
            zero
        } else {
            weight(charge_gap, inverse_smoothing)
        };
        let mut sending = if slots.radiated() > 0.0 {
            weight(-best, inverse_smoothing)
        } else {
            zero
        };
        for contender in &mut self.contenders {
            let lone = weight(load(simd, &contender.share) - best, inverse_smoothing);
            lone.store_array(&mut contender.share);
            sending += lone;
            if beams {
                let gap = load(simd, &contender.beam_share) + charge_gap;
                let beam = weight(gap, inverse_smoothing);
                beam.store_array(&mut contender.beam_share);
                charging += beam;
            }
        }
        for group in &mut self.groups {
            let together = weight(load(simd, &group.value) - best, inverse_smoothing);
            together.store_array(&mut group.share);
            sending += together;
        }
        let (total, flown) = (
            charging + sending,
            first_lanes(simd, self.index, slots.mission.slots),
        );
        let scale = flown.select(splat(simd, 1.0) / total, zero);
        (charging * scale).store_array(&mut self.charge_share);
        if self.sums.is_empty() {
            self.add_yields(slots, scale, sums);
        } else {
            let mut own = std::mem::take(&mut self.sums);
            own.fill(Totals::default());
            self.add_yields(slots, scale, &mut own);
            for (sums, own) in sums.iter_mut().zip(&own) {
                accumulate(&mut sums.bits, load(simd, &own.bits));
                accumulate(&mut sums.harvested, load(simd, &own.harvested));
                accumulate(&mut sums.spent, load(simd, &own.spent));
            }
            self.sums = own;
        }
        flown.select(ln(total).mul_add(smoothing, best), zero)
    }

    /// Scales the modes' weights to shares, and adds what they yield to each device's sums.
    #[inline(always)]
    fn add_yields<S: Simd>(&mut self, slots: &Slots, scale: Lanes<S>, sums: &mut [Totals<Stored>]) {
        let (simd, charging) = (scale.simd, load(scale.simd, &self.charge_share));
        for (sums, harvest) in sums.iter_mut().zip(self.gains.harvests()) {
            accumulate(&mut sums.harvested, charging * load(simd, harvest));
        }
        for contender in &mut self.contenders {
            let (device, share) = (contender.device, scaled(&mut contender.share, scale));
            let (sums, transmitter) = (
                &mut sums[device],
                &slots.mission.hardware[device].transmitter,
            );
            accumulate(&mut sums.bits, share * load(simd, &contender.rate));
            let draw = load(simd, &contender.power) + transmitter.circuit_power;
            accumulate(&mut sums.spent, share * draw);
            let beaming = scaled(&mut contender.beam_share, scale);
            accumulate(
                &mut sums.harvested,
                beaming * load(simd, self.gains.beam(device)),
            );
        }
        for group in &mut self.groups {
            let share = scaled(&mut group.share, scale);
            for sender in &group.senders {
                let sums = &mut sums[sender.assignment.device];
                accumulate(&mut sums.bits, share * load(simd, &sender.rate));
                let draw = load(simd, &sender.power) + sender.transmitter.circuit_power;
                accumulate(&mut sums.spent, share * draw);
            }
        }
    }

    /// How many of its lanes are slots of the mission.
    pub fn length(&self, slots: usize) -> usize {
        LANES.min(slots - self.index * LANES)
    }
}
