//! Making a schedule keep the batteries, and every device's energy and power limits on the true harvests.

use super::schedule::{INSIDE, Schedule};
use crate::flight::Paths;
use crate::mission::Mission;
use crate::physics::channel::{beamed_power, spilled_power};
use crate::physics::energy::{EnergyAccount, shortages};
use crate::physics::harvester::HarvesterModel;
use crate::physics::transmitter::Transmitter;

/// Rounds of spreading each shortage over the sending that led to it. What is left is cut where it falls.
const SPREADINGS: usize = 3;

/// One device's turns to send, in their order, as places among the uplinks and among the senders.
struct Turns<'a> {
    schedule: &'a mut Schedule,
    places: &'a [(usize, usize)],
    transmitter: Transmitter,
}

impl Schedule {
    /// Each device's harvest: in each slot if there are stores, and otherwise in all.
    fn harvests(&self, mission: &Mission, paths: &Paths) -> Vec<Vec<f64>> {
        let stride = usize::from(mission.has_stores());
        let mut harvests = vec![vec![0.0; (stride * mission.slots).max(1)]; mission.device_count()];
        let mut gains = vec![0.0; mission.uav_count()];
        for charges in self.charges.chunk_by(|a, b| a.slot == b.slot) {
            let (slot, charging) = (
                charges[0].slot,
                charges.iter().map(|c| c.share).sum::<f64>(),
            );
            for (device, harvests) in harvests.iter_mut().enumerate() {
                for (uav, gain) in gains.iter_mut().enumerate() {
                    *gain = mission.gain_at(paths.get(uav, slot + 1), device, slot + 1);
                }
                let harvester = &mission.hardware[device].harvester;
                let spilled = harvester.stored(spilled_power(&gains));
                let mut harvest = charging * spilled;
                for charge in charges.iter().filter(|c| c.target == Some(device)) {
                    harvest += charge.share * (harvester.stored(beamed_power(&gains)) - spilled);
                }
                harvests[stride * slot] += INSIDE * harvest;
            }
        }
        harvests
    }

    /// Shortens all charges alike, if they would drain a battery.
    fn fit_to_batteries(&mut self, mission: &Mission, paths: &Paths) {
        if let Some(batteries) = mission.limits.batteries() {
            let asked =
                batteries.radiated * self.charges.iter().map(|charge| charge.share).sum::<f64>();
            // Given paths may overdraw a battery by as much as verification forgives.
            let spare = batteries.least_spare(paths).max(0.0);
            let factor = (INSIDE * spare / asked).min(1.0);
            self.charges
                .iter_mut()
                .for_each(|charge| charge.share *= factor);
        }
    }

    /// Lowers powers, and shortens uplinks where that is not enough, until every device can pay.
    /// Energy that is left over raises a device's powers, unless that could disturb another device
    /// or empty a store too soon. Powers that are `guessed` are raised in any case.
    pub(super) fn fit_to_energy(&mut self, mission: &Mission, paths: &Paths, guessed: bool) {
        self.fit_to_batteries(mission, paths);
        let mut places = vec![Vec::new(); mission.device_count()];
        for (index, uplink) in self.uplinks.iter().enumerate() {
            for sender in uplink.senders.clone() {
                places[self.senders[sender].device].push((index, sender));
            }
        }
        let harvests = self.harvests(mission, paths);
        for ((hardware, places), harvests) in mission.hardware.iter().zip(&places).zip(&harvests) {
            let is_alone = places
                .iter()
                .all(|place| self.uplinks[place.0].senders.len() == 1);
            let may_rise = guessed || (is_alone && hardware.account == EnergyAccount::Neutral);
            let (schedule, transmitter) = (&mut *self, hardware.transmitter);
            let mut turns = Turns {
                schedule,
                places,
                transmitter,
            };
            turns.fit_budget(hardware.account.budget(harvests.iter().sum()), may_rise);
            if let EnergyAccount::Store { initial, capacity } = hardware.account {
                turns.fit_store((INSIDE * initial, INSIDE * capacity), harvests);
            }
        }
        self.drop_silent();
    }
}

impl Turns<'_> {
    fn slot(&self, turn: usize) -> usize {
        self.schedule.uplinks[self.places[turn].0].slot
    }

    fn spending(&self, turns: std::ops::Range<usize>) -> f64 {
        let spent = |&(uplink, sender): &(usize, usize)| {
            let draw = self.schedule.senders[sender].power + self.transmitter.circuit_power;
            self.schedule.uplinks[uplink].share * draw
        };
        self.places[turns].iter().map(spent).sum()
    }

    /// The first turn from a slot on.
    fn first_from(&self, slot: usize) -> usize {
        (self.places).partition_point(|place| self.schedule.uplinks[place.0].slot < slot)
    }

    /// Multiplies the energy of some turns by `factor`, or by as much as the power limit lets it rise.
    fn scale(&mut self, turns: std::ops::Range<usize>, factor: f64) {
        let Transmitter {
            min_power,
            max_power,
            circuit_power,
        } = self.transmitter;
        for &(uplink, sender) in &self.places[turns] {
            let power = &mut self.schedule.senders[sender].power;
            let draw = (*power + circuit_power) * factor;
            // Far below the circuit's power, a shorter turn loses less than a weaker one.
            let least = min_power.max(power.min(0.2 * circuit_power));
            *power = (draw - circuit_power).max(least).min(max_power);
            if *power + circuit_power > draw * (1.0 + 1e-14) {
                self.schedule.uplinks[uplink].share *= draw / (*power + circuit_power);
            }
        }
    }

    fn fit_budget(&mut self, budget: f64, may_rise: bool) {
        let all = 0..self.places.len();
        let factor = INSIDE * budget / self.spending(all.clone());
        // Even a factor of 1 brings the powers within their limits.
        self.scale(
            all,
            if may_rise && factor.is_finite() {
                factor
            } else {
                factor.min(1.0)
            },
        );
    }

    fn fit_store(&mut self, store: (f64, f64), harvests: &[f64]) {
        let (mut spent, mut found) = (vec![0.0; harvests.len()], Vec::new());
        for _ in 0..SPREADINGS {
            spent.fill(0.0);
            for turn in 0..self.places.len() {
                spent[self.slot(turn)] += self.spending(turn..turn + 1);
            }
            let flows = (0..spent.len()).map(|slot| (slot, harvests[slot], spent[slot]));
            shortages(store, flows, &mut found);
            for shortage in &found {
                let turns = self.first_from(shortage.overflow.unwrap_or(0))
                    ..self.first_from(shortage.slot + 1);
                self.scale(
                    turns.clone(),
                    (1.0 - shortage.missing / self.spending(turns)).max(0.0),
                );
            }
        }
        let ((mut level, capacity), mut first) = (store, 0);
        for (slot, harvest) in harvests.iter().enumerate() {
            let count = (first..self.places.len())
                .take_while(|&turn| self.slot(turn) == slot)
                .count();
            let (turns, available) = (first..first + count, (level + harvest).min(capacity));
            let asked = self.spending(turns.clone());
            if asked > available {
                self.scale(turns, INSIDE * available / asked);
            }
            (level, first) = ((available - asked).max(0.0), first + count);
        }
    }
}
