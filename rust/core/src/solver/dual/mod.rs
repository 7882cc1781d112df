//! The prices at which every device gets the same throughput and keeps its energy limits.
//!
//! They minimise the Lagrangian, which is convex in them: a damped Newton method, with an active set
//! for the stores' limits.

mod quasi_newton;

use super::prices::{Epoch, Prices};
use super::slots::Slots;
use crate::control::Control;
use crate::linalg::dense::dot;
use crate::linalg::frontal::Frontal;
use crate::settings::SETTINGS;

/// Bounds a line search, which by then has cut the step below rounding.
const MOST_CUTS: usize = 25;
/// Bounds each half of a recovery, which doubles the smoothing or halves it at the least.
const MOST_RESCALINGS: usize = 64;

/// How closely the bits and the energies must balance.
#[derive(Clone, Copy, PartialEq)]
pub enum Tolerance {
    /// Enough to steer the paths: on average over the devices.
    Loose,
    /// Enough for a schedule: for every device.
    Tight,
}

/// How a line search on the prices ended.
enum Descent {
    Fell,
    /// Limits that blocked the step have left the active set, and it must be found again.
    Merged,
    Stuck,
}

pub struct Dual {
    pub slots: Slots,
    pub prices: Prices,
    pub smoothing: f64,
    /// The weight of a logarithmic barrier on the prices, over the smoothing. It gives a device with
    /// a surplus some worth, which rounds off the corners of the smallest throughput.
    pub price_barrier: f64,
    /// The Lagrangian, and its gradient along the prices' simplex.
    value: f64,
    pub residual: Vec<f64>,
    /// The common throughput that the present shares would give once balanced, to first order.
    throughput: f64,
    /// The damped Hessian, its factors, Newton's step, and twice what that would gain.
    pub hessian: Frontal,
    factors: Frontal,
    step: Vec<f64>,
    pub decrement: f64,
    /// The relative change of a price to which damping holds a step where nothing else does.
    radius: f64,
    base: Prices,
    /// The gradient at those prices.
    base_residual: Vec<f64>,
    /// Newton steps since this was last reset, for the log.
    pub steps_taken: usize,
}

/// The barrier on an epoch's price: its value, its slope and its curvature.
fn energy_barrier(epoch: &Epoch, price: f64, weight: f64) -> [f64; 3] {
    let weight = weight * SETTINGS.dual.energy_barrier;
    let (own, forgiven) = (
        weight * epoch.barrier_share,
        price * epoch.free_leak / weight,
    );
    match forgiven {
        _ if own == 0.0 => [0.0; 3],
        0.0 => [-own * price.ln(), -own, own],
        ..1.0 => [
            own * (forgiven - 1.0 - forgiven.ln()),
            own * (forgiven - 1.0),
            own,
        ],
        _ => [0.0; 3],
    }
}

impl Dual {
    pub fn new(slots: Slots, prices: Prices, smoothing: f64, price_barrier: f64) -> Self {
        Self {
            slots,
            base: prices.clone(),
            prices,
            smoothing,
            price_barrier,
            value: 0.0,
            residual: Vec::new(),
            base_residual: Vec::new(),
            throughput: 0.0,
            hessian: Frontal::default(),
            factors: Frontal::default(),
            step: Vec::new(),
            decrement: 0.0,
            steps_taken: 0,
            radius: SETTINGS.dual.radius[0],
        }
    }

    /// Gives each battery the price at which the barrier leaves what the paths do, less some charging.
    pub fn guess_battery_prices(&mut self) {
        let charging = SETTINGS.batteries.reserves[1] * self.slot_count() * self.slots.radiated();
        for uav in 0..self.slots.spare_energies.len() {
            let spare = self.slots.spare_energies[uav];
            let unused = (spare - charging).max(0.1 * spare);
            self.prices.set_battery(uav, self.battery_weight() / unused);
        }
    }

    fn battery_weight(&self) -> f64 {
        SETTINGS.batteries.barrier * self.smoothing * self.slot_count()
            / self.slots.mission.uav_count() as f64
    }

    fn slot_count(&self) -> f64 {
        self.slots.mission.slots as f64
    }

    fn barrier_weight(&self) -> f64 {
        self.price_barrier * self.smoothing * self.slot_count() / self.prices.devices() as f64
    }

    /// The value at the prices that balance exactly, to second order.
    pub fn least_value(&self) -> f64 {
        self.value - self.decrement / 2.0
    }

    pub fn throughput(&self) -> f64 {
        self.throughput
    }

    /// What a device's bits are worth, those delivered before included.
    fn earned(&self, device: usize) -> f64 {
        let delivered = self.slots.mission.demands[device].delivered;
        self.prices.rate(device) * (self.slots.totals[device].bits + delivered)
    }

    /// Shares out the slots at the present prices.
    pub fn evaluate(&mut self) {
        self.slots.evaluate(&self.prices, self.smoothing);
        self.sum_up();
    }

    /// The Lagrangian and its gradient, from the slots' present shares.
    fn sum_up(&mut self) {
        let (weight, devices) = (self.barrier_weight(), self.prices.devices());
        self.slots.sum_flows(&self.prices);
        self.value =
            self.slots.value + self.prices.endowment() + self.slots.spare_worth(&self.prices);
        let mut worth: f64 = (0..devices).map(|device| self.earned(device)).sum();
        let common = worth - weight * devices as f64;
        self.residual.clear();
        for device in 0..devices {
            let price = self.prices.rate(device);
            let due = price * self.slots.mission.demands[device].weight * common;
            self.residual.push(self.earned(device) - due - weight);
            self.value -= weight * price.ln();
        }
        for ((epoch, price), flow) in self.prices.of_epochs().zip(&self.slots.flows) {
            let [barrier, slope, _] = energy_barrier(epoch, price, weight);
            let unspent = price * (epoch.income + flow.harvested - flow.spent);
            self.residual.push(unspent + slope);
            self.value += barrier;
            worth += unspent;
        }
        for (unused, price) in self.slots.unused_energies().zip(self.prices.of_batteries()) {
            let weight = self.battery_weight();
            self.residual.push(price * unused - weight);
            self.value -= weight * price.ln();
            worth += price * unused - weight;
        }
        self.throughput = worth / self.slot_count();
    }

    /// Each price's residual, as a share of what its device earns or has to spend.
    fn surpluses(&self) -> impl Iterator<Item = f64> {
        let (devices, slots) = (self.prices.devices(), &self.slots);
        let of_rates = (0..devices).map(|device| self.residual[device] / self.earned(device).abs());
        let epochs = self
            .prices
            .of_epochs()
            .zip(&slots.flows)
            .zip(&self.residual[devices..]);
        let residuals = &self.residual[self.residual.len() - slots.spare_energies.len()..];
        let batteries = residuals
            .iter()
            .zip(self.prices.of_batteries())
            .zip(&slots.spare_energies);
        let of_batteries = batteries.map(|((residual, price), spare)| {
            // However cheap its energy, a battery must not run out: the charges would have to pay.
            match residual + 0.5 * self.battery_weight() {
                lack if lack < 0.0 => lack / (price * spare),
                _ => residual / (self.throughput * self.slot_count()).abs(),
            }
        });
        of_rates
            .chain(of_batteries)
            .chain(epochs.map(|(((epoch, price), flow), &residual)| {
                let supply = flow.harvested + epoch.income.max(0.0);
                residual
                    / match epoch.time.len() == 2 * slots.mission.slots {
                        true => price * supply,
                        // A short epoch matters only as far as it does to its device.
                        false if residual > 0.0 => self.earned(epoch.device).abs(),
                        false => price * supply.max(slots.totals[epoch.device].spent),
                    }
            }))
    }

    fn is_balanced(&self, tolerance: Tolerance) -> bool {
        let settings = &SETTINGS.dual;
        match tolerance {
            Tolerance::Loose => {
                // A starved device with a low price hardly shows in that sum.
                let deficit = self.tolerated_deficit();
                self.decrement <= settings.loose_decrement * self.smoothing * self.slot_count()
                    && self.relative_residual() <= settings.loose_residual
                    && self.surpluses().all(|surplus| surplus > -deficit)
            }
            Tolerance::Tight => {
                let allowed = match self.slots.mission.has_many_devices() {
                    true => {
                        self.allowance() * SETTINGS.sparsity.tight_residual * self.smoothing
                            / self.throughput
                    }
                    false => settings.tight_residual,
                };
                (self.surpluses()).all(|surplus| surplus.abs() <= allowed)
            }
        }
    }

    /// Whether minimising has left the balance so far out that the shares are of no use.
    pub fn has_failed(&self) -> bool {
        let deficit = (3.0 * self.tolerated_deficit()).max(0.01);
        !(self.relative_residual() <= 2.0 * SETTINGS.dual.loose_residual
            && self.surpluses().all(|surplus| surplus > -deficit))
    }

    pub fn relative_residual(&self) -> f64 {
        let residual: f64 = self.residual.iter().map(|r| r.abs()).sum();
        residual / (self.throughput * self.slot_count()).max(f64::MIN_POSITIVE)
    }

    fn tolerated_deficit(&self) -> f64 {
        let deficit = self.smoothing * (3.0 * self.price_barrier).max(1.0) / self.throughput;
        deficit.max(if self.slots.mission.has_many_devices() {
            SETTINGS.sparsity.deficit
        } else {
            1e-3
        })
    }

    /// Evaluates, and moves the prices until they balance as well as they can be made to.
    /// `None` on a halt or a failed factorisation, or as soon as the value proves to lie below `floor`.
    pub fn minimise(&mut self, tolerance: Tolerance, floor: f64, control: &Control) -> Option<()> {
        let settings = &SETTINGS.dual;
        self.evaluate();
        let (mut stalls, mut splits, mut may_split) = (0, 0, true);
        for step in 0..=settings.most_steps {
            if self.value < floor || control.should_halt() {
                return None;
            }
            self.linearise(control)?;
            let is_stalled =
                self.radius <= settings.radius[1] && self.decrement > 1e-12 * self.value;
            stalls += usize::from(is_stalled);
            if step == settings.most_steps || stalls > settings.most_stalls {
                break;
            }
            let is_balanced = self.is_balanced(tolerance);
            let is_near = self.decrement
                <= SETTINGS.stores.split_decrement * self.smoothing * self.slot_count();
            if (is_balanced || (is_near && may_split)) && splits < SETTINGS.stores.most_rounds {
                let broken = self.broken_limits(tolerance);
                if broken.is_empty() && is_balanced {
                    break;
                } else if !broken.is_empty() && may_split {
                    self.prices.split(&self.slots.mission, &broken);
                    self.sum_up();
                    (splits, may_split) = (splits + 1, is_balanced);
                    continue;
                }
            } else if is_balanced {
                break;
            }
            match self.descend(control) {
                Descent::Fell => {
                    may_split = true;
                    self.descend_further(tolerance, control);
                }
                Descent::Merged => may_split = false,
                Descent::Stuck => break,
            }
        }
        Some(())
    }

    fn broken_limits(&self, tolerance: Tolerance) -> Vec<(usize, usize)> {
        let settings = &SETTINGS.stores;
        let allowed = match tolerance {
            Tolerance::Tight => settings.tight_shortage * self.smoothing / self.throughput,
            Tolerance::Loose => settings.loose_shortage * self.tolerated_deficit(),
        };
        self.slots
            .broken_limits(&self.prices, self.allowance() * allowed)
    }

    /// The factor on the tolerances that stores make dear.
    fn allowance(&self) -> f64 {
        match self.slots.mission.has_many_devices() && !self.prices.epochs.is_flat() {
            true => SETTINGS.stores.field_allowance,
            false => 1.0,
        }
    }

    /// Finds Newton's step at the prices last evaluated.
    fn linearise(&mut self, control: &Control) -> Option<()> {
        let (devices, weight) = (self.prices.devices(), self.barrier_weight());
        let battery_weight = self.battery_weight();
        (self.slots).price_hessian(&self.prices, self.smoothing, &mut self.hessian, control);
        let (prices, last) = (&self.prices, self.hessian.fronts.last_mut()?);
        let (penalty, first) = (
            SETTINGS.dual.simplex_penalty * self.value.abs(),
            last.variables.len() - devices,
        );
        let on_simplex = |device: usize| prices.rate(device) * prices.epochs.demands[device].weight;
        for row in 0..devices {
            let scaled = penalty * on_simplex(row);
            for column in 0..=row {
                (last.matrix).add(first + row, first + column, scaled * on_simplex(column));
            }
        }
        for front in &mut self.hessian.fronts {
            for (row, &price) in front.variables[..front.eliminated].iter().enumerate() {
                let barrier = price.checked_sub(devices).map_or(weight, |epoch| {
                    // An epoch in which nothing happens would have no curvature at all.
                    prices
                        .epochs
                        .all
                        .get(epoch)
                        .map_or(battery_weight, |epoch| {
                            energy_barrier(epoch, prices.values()[price], weight)[2]
                                .max(1e-9 * weight)
                        })
                });
                (front.matrix).add(row, row, barrier + self.residual[price].abs() / self.radius);
            }
        }
        if !prices.epochs.is_flat() {
            self.note_curvatures();
        }
        self.factors.copy_from(&self.hessian);
        self.factors.factorise(control)?;
        self.find_step();
        control.halt().is_none().then_some(())
    }

    fn note_curvatures(&mut self) {
        let (devices, curvatures) = (self.prices.devices(), &mut self.prices.curvatures);
        curvatures.clear();
        curvatures.resize(self.residual.len() - devices, f64::MIN_POSITIVE);
        for front in &self.hessian.fronts {
            for (row, price) in front.variables.iter().enumerate() {
                if let Some(epoch) = price.checked_sub(devices) {
                    curvatures[epoch] += front.matrix.get(row, row).abs();
                }
            }
        }
    }

    /// Newton's step in the prices, from where they were last linearised.
    pub fn step(&self) -> &[f64] {
        &self.step
    }

    /// Replaces `values` by the inverse of that Hessian times them.
    pub fn solve(&mut self, values: &mut [f64]) {
        self.factors.solve(values);
    }

    fn find_step(&mut self) {
        self.step.clear();
        self.step
            .extend(self.residual.iter().map(|residual| -residual));
        self.factors.solve(&mut self.step);
        self.decrement = -dot(&self.step, &self.residual);
    }

    /// Backtracks along Newton's step, projected on prices that jump the right way.
    fn descend(&mut self, control: &Control) -> Descent {
        let (before, [_, narrowest, widest]) = (self.value, SETTINGS.dual.radius);
        let largest = (self.step.iter()).fold(0.0, |most: f64, step| most.max(step.abs()));
        self.steps_taken += 1;
        self.base_residual.clone_from(&self.residual);
        self.base.copy_from(&self.prices);
        let mut length = 1.0;
        for cuts in 0..MOST_CUTS {
            self.prices.set_moved(&self.base, &self.step, length);
            self.evaluate();
            let (promised, gained) = (length * self.decrement, before - self.value);
            if gained >= 0.05 * promised - 1e-13 * before.abs() {
                if cuts > 0 {
                    self.radius = (length * largest).clamp(narrowest, self.radius);
                } else if gained > 0.4 * promised {
                    self.radius = (self.radius * 3.0).min(widest);
                }
                // Epochs that the step has pooled are one from now on.
                if self.prices.merge(&self.slots.mission, &self.step, 0.0) {
                    self.sum_up();
                }
                return Descent::Fell;
            }
            // The projection may have spoilt a step that turns a new limit's multiplier negative.
            if cuts == 0 && self.base.merge(&self.slots.mission, &self.step, 1e-9) {
                self.prices.copy_from(&self.base);
                self.evaluate();
                return Descent::Merged;
            }
            if control.should_halt() || length * largest < 1e-10 {
                break;
            }
            let parabola = 0.5 * promised / (promised - gained);
            length *= if parabola > 0.1 {
                parabola.min(0.5)
            } else {
                0.1
            };
        }
        self.prices.copy_from(&self.base);
        self.evaluate();
        Descent::Stuck
    }

    /// Minimises with more smoothing after a failure, and takes that back, gently, as far as it goes.
    pub fn recover(&mut self, control: &Control) -> Option<()> {
        let wanted = self.smoothing;
        for _ in 0..MOST_RESCALINGS {
            if !self.has_failed() || self.smoothing >= 0.1 * self.value / self.slot_count() {
                break;
            }
            (self.smoothing, self.radius) = (4.0 * self.smoothing, SETTINGS.dual.radius[0]);
            self.minimise(Tolerance::Loose, f64::NEG_INFINITY, control)?;
        }
        for _ in 0..MOST_RESCALINGS {
            if self.has_failed() || self.smoothing <= wanted {
                break;
            }
            let (prices, smoothing) = (self.prices.clone(), self.smoothing);
            self.minimise(Tolerance::Tight, f64::NEG_INFINITY, control)?;
            self.set_smoothing((smoothing / 2.0).max(wanted));
            self.minimise(Tolerance::Loose, f64::NEG_INFINITY, control)?;
            if self.has_failed() {
                (self.prices, self.smoothing, self.radius) =
                    (prices, smoothing, SETTINGS.dual.radius[0]);
                return self.minimise(Tolerance::Loose, f64::NEG_INFINITY, control);
            }
        }
        Some(())
    }

    /// Changes the smoothing at a minimum, and moves the prices to where they should go.
    pub fn set_smoothing(&mut self, smoothing: f64) {
        const PROBE: f64 = 0.01;
        let (before, value_before) = (self.smoothing, self.value);
        self.step.clone_from(&self.residual);
        self.smoothing = before * (1.0 - PROBE);
        self.evaluate();
        let reach = (1.0 - smoothing / before) / PROBE;
        for (residual, unprobed) in self.residual.iter_mut().zip(&self.step) {
            *residual = unprobed + (*residual - unprobed) * reach;
        }
        self.find_step();
        self.base.copy_from(&self.prices);
        self.smoothing = smoothing;
        // Sharper slots are worth less at any prices, so a rise shows that the forecast failed.
        for length in [1.0, 0.3, 0.0] {
            self.prices.set_moved(&self.base, &self.step, length);
            self.evaluate();
            if self.value <= value_before {
                break;
            }
        }
    }
}
