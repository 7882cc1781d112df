//! The prices at which every device gets the same bits and spends what it harvests.
//!
//! They minimise the slots' value, which is convex in them: a damped Newton method.

use super::dense::Symmetric;
use super::prices::Prices;
use super::slots::Slots;
use crate::control::Control;

/// The barrier on the energy prices, relative to that on the rate prices.
const ENERGY_BARRIER: f64 = 0.2;
/// A loose balance has this summed residual, relative to the slots' value, and a decrement of this
/// many softnesses per slot.
const LOOSE: f64 = 0.03;
const LOOSE_DECREMENT: f64 = 0.003;
/// How firmly a step keeps the sum of the rate prices, relative to the slots' value.
const SUM_STIFFNESS: f64 = 1e4;
const FIRST_RADIUS: f64 = 0.5;
const NARROWEST_RADIUS: f64 = 1e-6;
const MOST_STALLS: usize = 12;
const WIDEST_RADIUS: f64 = 2.0;
const MOST_STEPS: usize = 200;
const MOST_CUTS: usize = 25;

/// How closely the accounts must balance.
#[derive(Clone, Copy)]
pub enum Balance {
    /// Enough to steer the paths: on average over the devices.
    Loose,
    /// Enough for a schedule: for every device.
    Tight,
}

pub struct Market {
    pub slots: Slots,
    pub prices: Prices,
    pub softness: f64,
    /// The weight of a logarithmic barrier on the prices, in softnesses. It gives a device with a
    /// surplus some worth, which rounds off the corners of the smallest throughput.
    pub fairness: f64,
    /// The slots' value with the barrier, and its gradient along the prices' simplex.
    value: f64,
    pub residual: Vec<f64>,
    /// The damped Hessian, its factors, Newton's step, and twice what that would gain.
    pub hessian: Symmetric,
    factors: Symmetric,
    step: Vec<f64>,
    pub decrement: f64,
    /// The relative change of a price to which damping holds a step where nothing else does.
    radius: f64,
    base: Prices,
}

impl Market {
    pub fn new(slots: Slots, prices: Prices, softness: f64, fairness: f64) -> Self {
        let size = 2 * prices.devices();
        Self {
            slots,
            base: prices.clone(),
            prices,
            softness,
            fairness,
            value: 0.0,
            residual: vec![0.0; size],
            hessian: Symmetric::zeros(size),
            factors: Symmetric::zeros(size),
            step: vec![0.0; size],
            decrement: 0.0,
            radius: FIRST_RADIUS,
        }
    }

    fn slot_count(&self) -> f64 {
        self.slots.mission.slots as f64
    }

    fn barrier_weight(&self) -> f64 {
        self.fairness * self.softness * self.slot_count() / self.prices.devices() as f64
    }

    /// The value at the prices that balance exactly, to second order.
    pub fn least_value(&self) -> f64 {
        self.value - self.decrement / 2.0
    }

    /// The common throughput that the present shares would give once balanced, to first order.
    pub fn throughput(&self) -> f64 {
        let worth = self
            .slots
            .accounts
            .iter()
            .enumerate()
            .map(|(device, account)| {
                self.prices.rate(device) * account.bits
                    + self.prices.energy(device) * (account.harvested - account.spent)
            });
        worth.sum::<f64>() / self.slot_count()
    }

    /// Shares out the slots at the present prices.
    pub fn evaluate(&mut self) {
        let (prices, weight) = (&self.prices, self.barrier_weight());
        self.value =
            self.slots.evaluate(prices, self.softness) - weight * prices.log_sum(ENERGY_BARRIER);
        let accounts = self.slots.accounts.iter().enumerate();
        let earned = accounts
            .clone()
            .map(|(k, account)| prices.rate(k) * account.bits - weight);
        let common: f64 = earned.sum();
        for (device, account) in accounts {
            self.residual[device] = prices.rate(device) * (account.bits - common) - weight;
            self.residual[prices.devices() + device] = prices.energy(device)
                * (account.harvested - account.spent)
                - weight * ENERGY_BARRIER;
        }
    }

    /// Each price's residual, as a share of what its device earns or harvests.
    fn surpluses(&self) -> impl Iterator<Item = f64> {
        let accounts = self.slots.accounts.iter().enumerate();
        let earned = accounts
            .clone()
            .map(|(k, account)| self.prices.rate(k) * account.bits.abs());
        let harvested = accounts.map(|(k, account)| self.prices.energy(k) * account.harvested);
        (earned.chain(harvested).zip(&self.residual)).map(|(total, residual)| residual / total)
    }

    fn is_balanced(&self, balance: Balance) -> bool {
        match balance {
            Balance::Loose => {
                // A starved device with a low price hardly shows in that sum.
                let deficit = self.tolerated_deficit();
                self.decrement <= LOOSE_DECREMENT * self.softness * self.slot_count()
                    && self.imbalance() <= LOOSE
                    && self.surpluses().all(|surplus| surplus > -deficit)
            }
            Balance::Tight => self.surpluses().all(|surplus| surplus.abs() <= 1e-6),
        }
    }

    /// Whether settling has left the accounts so far out that the shares are of no use.
    pub fn has_failed(&self) -> bool {
        let deficit = (3.0 * self.tolerated_deficit()).max(0.01);
        !(self.imbalance() <= 2.0 * LOOSE && self.surpluses().all(|surplus| surplus > -deficit))
    }

    fn imbalance(&self) -> f64 {
        let residual: f64 = self.residual.iter().map(|r| r.abs()).sum();
        residual / (self.throughput() * self.slot_count()).max(f64::MIN_POSITIVE)
    }

    fn tolerated_deficit(&self) -> f64 {
        (self.softness * (3.0 * self.fairness).max(1.0) / self.throughput()).max(1e-3)
    }

    /// Evaluates, and moves the prices until the accounts balance as well as they can be made to.
    /// `None` on a halt, or as soon as the value proves to lie below `floor`.
    pub fn settle(&mut self, balance: Balance, floor: f64, control: &Control) -> Option<()> {
        self.evaluate();
        let mut stalls = 0;
        for step in 0.. {
            if self.value < floor || control.should_halt() {
                return None;
            }
            self.linearise(control)?;
            // A mode whose best powers jump puts a corner in the value, and no step crosses it.
            stalls +=
                usize::from(self.radius <= NARROWEST_RADIUS && self.decrement > 1e-12 * self.value);
            if step == MOST_STEPS
                || stalls > MOST_STALLS
                || self.is_balanced(balance)
                || !self.descend(control)
            {
                break;
            }
        }
        Some(())
    }

    /// Finds Newton's step at the prices last evaluated.
    fn linearise(&mut self, control: &Control) -> Option<()> {
        let (devices, weight) = (self.prices.devices(), self.barrier_weight());
        (self.slots).price_hessian(&self.prices, self.softness, &mut self.hessian, control);
        let stiffness = SUM_STIFFNESS * self.value.abs();
        for row in 0..devices {
            for column in 0..=row {
                let term = stiffness * self.prices.rate(row) * self.prices.rate(column);
                self.hessian.add(row, column, term);
            }
        }
        for (price, residual) in self.residual.iter().enumerate() {
            self.hessian.add(
                price,
                price,
                weight * if price < devices { 1.0 } else { ENERGY_BARRIER }
                    + residual.abs() / self.radius,
            );
        }
        self.factors.copy_from(&self.hessian);
        self.factors.factorise(2 * devices, control)?;
        self.find_step();
        control.halt().is_none().then_some(())
    }

    fn find_step(&mut self) {
        for (step, residual) in self.step.iter_mut().zip(&self.residual) {
            *step = -residual;
        }
        self.factors.solve(&mut self.step);
        self.decrement = -super::dense::dot(&self.step, &self.residual);
    }

    /// Backtracks along Newton's step, and says whether the value fell.
    fn descend(&mut self, control: &Control) -> bool {
        let before = self.value;
        let largest = self
            .step
            .iter()
            .fold(0.0, |most: f64, step| most.max(step.abs()));
        self.base.copy_from(&self.prices);
        let mut length = 1.0;
        for cuts in 0..MOST_CUTS {
            self.prices.set_moved(&self.base, &self.step, length);
            self.evaluate();
            let (promised, gained) = (length * self.decrement, before - self.value);
            if gained >= 0.05 * promised - 1e-13 * before.abs() {
                if cuts > 0 {
                    self.radius = (length * largest).clamp(NARROWEST_RADIUS, self.radius);
                } else if gained > 0.4 * promised {
                    self.radius = (self.radius * 3.0).min(WIDEST_RADIUS);
                }
                return true;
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
        false
    }

    /// Settles a failed market where it is softer, and sharpens it again, gently, as far as it goes.
    pub fn recover(&mut self, control: &Control) -> Option<()> {
        let wanted = self.softness;
        while self.has_failed() && self.softness < 0.1 * self.value / self.slot_count() {
            (self.softness, self.radius) = (4.0 * self.softness, FIRST_RADIUS);
            self.settle(Balance::Loose, f64::NEG_INFINITY, control)?;
        }
        while !self.has_failed() && self.softness > wanted {
            let (prices, softness) = (self.prices.clone(), self.softness);
            self.settle(Balance::Tight, f64::NEG_INFINITY, control)?;
            self.soften((softness / 2.0).max(wanted));
            self.settle(Balance::Loose, f64::NEG_INFINITY, control)?;
            if self.has_failed() {
                (self.prices, self.softness, self.radius) = (prices, softness, FIRST_RADIUS);
                return self.settle(Balance::Loose, f64::NEG_INFINITY, control);
            }
        }
        Some(())
    }

    /// Changes the softness of a settled market, and moves the prices to where they should go.
    pub fn soften(&mut self, softness: f64) {
        const PROBE: f64 = 0.01;
        let (before, value_before) = (self.softness, self.value);
        self.step.copy_from_slice(&self.residual);
        self.softness = before * (1.0 - PROBE);
        self.evaluate();
        let reach = (1.0 - softness / before) / PROBE;
        for (residual, unprobed) in self.residual.iter_mut().zip(&self.step) {
            *residual = unprobed + (*residual - unprobed) * reach;
        }
        self.find_step();
        self.base.copy_from(&self.prices);
        self.softness = softness;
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
