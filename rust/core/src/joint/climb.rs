//! One set of paths on its way up, on one grid of slots.

use super::first_prices::first_prices;
use super::market::{Balance, Market};
use super::newton::Newton;
use super::prices::Prices;
use super::schedule::Schedule;
use super::slots::Slots;
use super::stopgap::stopgap;
use super::tune;
use crate::control::Control;
use crate::flight::Paths;
use crate::flight::barrier::Barrier;
use crate::mission::{Mission, Scheme};

const BACKTRACK: f64 = 0.6;
const MOST_OFFERS: usize = 6;
const MOST_CUTS: i32 = 50;

/// What one stretch of the climb aims for.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The market's softness and its barrier's weight, both relative to the throughput.
    pub softness: f64,
    pub fairness: f64,
    /// A step that promises less than this share of the throughput is the last.
    pub tolerance: f64,
    pub most_steps: usize,
}

/// What moving paths need.
struct Mover {
    barrier: Barrier,
    newton: Newton,
    trial: Paths,
}

pub struct Climb {
    pub paths: Paths,
    pub market: Market,
    mover: Option<Mover>,
    /// The prices and the softness at which the market last settled on these paths.
    settled: (Prices, f64),
    /// The throughput there, or a guess until it has settled.
    pub throughput: f64,
    pub has_settled: bool,
    pub has_converged: bool,
}

impl Climb {
    /// Holds the paths still until [`Self::release`].
    pub fn new(mission: Mission, scheme: Scheme, paths: Paths, effort: Effort) -> Self {
        let slots = Slots::new(mission, scheme, &paths);
        let first = first_prices(&slots);
        let touchiness = first.rates.iter().map(|rate| (tune("touch", 1.0) / rate - 1.0).max(0.0)).collect();
        let market = Market::new(slots, first.prices, effort.softness * first.throughput, effort.fairness / effort.softness, touchiness);
        Self::with_market(paths, market, first.throughput)
    }

    /// Carries the prices over to other paths, on any grid.
    pub fn continued(&self, mission: Mission, paths: Paths) -> Self {
        let slots = Slots::new(mission, self.market.slots.scheme, &paths);
        let market = Market::new(slots, self.settled.0.clone(), self.settled.1, self.market.fairness, self.market.touchiness.clone());
        Self::with_market(paths, market, self.throughput)
    }

    fn with_market(paths: Paths, market: Market, throughput: f64) -> Self {
        Self {
            paths,
            mover: None,
            settled: (market.prices.clone(), market.softness),
            market,
            throughput,
            has_settled: false,
            has_converged: false,
        }
    }

    pub fn mission(&self) -> &Mission {
        &self.market.slots.mission
    }

    fn barrier_weight(&self) -> f64 {
        tune("weight", 0.04) * self.market.softness
    }

    /// Lets the paths move, if they lie strictly inside the limits.
    pub fn release(&mut self) {
        let mission = self.mission();
        if (0..mission.uav_count()).any(|uav| !mission.is_pinned(uav)) {
            let barrier = Barrier::new(mission, &self.paths, self.barrier_weight());
            self.mover = barrier.map(|barrier| Mover {
                barrier,
                newton: Newton::new(mission),
                trial: self.paths.clone(),
            });
        }
    }

    /// Frees the memory that only moving needs.
    pub fn hold(&mut self) {
        self.mover = None;
    }

    /// Climbs until the effort is spent, reporting each step's throughput. `None` on a halt.
    pub fn run(&mut self, effort: Effort, report: &dyn Fn(f64), control: &Control) -> Option<()> {
        let mut offers_age = usize::MAX;
        self.has_converged = false;
        for step in 0..effort.most_steps {
            let softness = effort.softness * self.throughput;
            let drift = softness / self.market.softness;
            if self.has_settled && !(0.75..1.33).contains(&drift) {
                self.market.soften(softness);
                self.settle(Balance::Loose, control)?;
            }
            let offering = offers_age >= tune("age", 4.0) as usize;
            offers_age = if offering { 1 } else { offers_age + 1 };
            let mut gain = self.renew_groups(offering, control)?;
            // Prices that lack good groups would send the paths astray.
            for _ in 0..MOST_OFFERS {
                if !offering || self.mission().device_count() <= 2 || gain < tune("reoffer", 0.003) * self.throughput {
                    break;
                }
                gain = self.renew_groups(true, control)?;
            }
            gain += self.step(control)?;
            report(self.throughput);
            if tune("trace", 0.0) > 1.0 {
                eprintln!("    step {step} R {:.6} gain {gain:.2e} shift {:.1e} counts {:?}", self.throughput / 2f64.ln(), self.mover.as_ref().map_or(0.0, |m| m.newton.shift), super::counts());
            }
            let is_last = gain < effort.tolerance * self.throughput && (step > 0 || drift < 1.33);
            if is_last {
                self.has_converged = true;
                break;
            }
        }
        Some(())
    }

    fn settle(&mut self, balance: Balance, control: &Control) -> Option<()> {
        self.market.settle(balance, f64::NEG_INFINITY, control)?;
        self.note_settled();
        Some(())
    }

    fn note_settled(&mut self) {
        self.settled.0.copy_from(&self.market.prices);
        self.settled.1 = self.market.softness;
        self.throughput = self.market.throughput();
        self.has_settled = true;
    }

    /// Brings the groups up to date, settles the market, and returns the gain per slot.
    fn renew_groups(&mut self, offering: bool, control: &Control) -> Option<f64> {
        let Market { slots, .. } = &self.market;
        let offering = offering && slots.has_choice_of_groups();
        let tightening = slots.scheme == Scheme::Coordination && slots.has_groups();
        if self.has_settled && !offering && !tightening {
            return Some(0.0);
        }
        let before = self.market.least_value();
        if offering && !self.has_settled {
            self.market.evaluate();
        }
        let Market { slots, prices, softness, .. } = &mut self.market;
        if offering {
            super::count(4); super::work(slots.blocks.len() * 150);
            slots.offer_groups(&self.paths, prices, *softness, control);
        }
        slots.tighten(prices);
        if tune("trace", 0.0) > 2.0 { eprintln!("   renew {offering}"); }
        if self.has_settled && !tightening && !slots.has_groups() {
            return Some(0.0);
        }
        let was_settled = self.has_settled;
        self.settle(Balance::Loose, control)?;
        let gain = (self.market.least_value() - before) / self.mission().slots as f64;
        Some(if was_settled { gain.max(0.0) } else { f64::INFINITY })
    }

    /// Takes one Newton step in the paths, and returns what it promised per slot.
    fn step(&mut self, control: &Control) -> Option<f64> {
        let (weight, slots) = (self.barrier_weight(), self.mission().slots as f64);
        let (Some(mover), market) = (&mut self.mover, &mut self.market) else {
            return Some(0.0);
        };
        let Mover { barrier, newton, trial } = mover;
        let Some(slope) = newton.find(market, &self.paths, (barrier, weight), control) else {
            return control.halt().is_none().then_some(0.0);
        };
        let before = market.least_value() + weight * barrier.log_sum;
        let (mut length, mut refusals) = (1.0, 0);
        for _ in 0..MOST_CUTS {
            trial.set_moved(&self.paths, &newton.of_paths, length);
            if let Some(log_sum) = barrier.try_paths(trial) {
                super::count(5);
                let floor = before + tune("armijo", 0.01) * length * slope - weight * log_sum;
                market.slots.listen(trial);
                market.prices.set_moved(&self.settled.0, &newton.of_prices, length);
                if market.settle(Balance::Loose, floor, control).is_some()
                    && market.least_value() >= floor
                {
                    barrier.accept(weight, length);
                    std::mem::swap(&mut self.paths, trial);
                    newton.shift *= if refusals > 0 { tune("refused", 2.0) } else if length < tune("short", 0.3) { tune("cut", 1.0) } else { tune("down", 0.25) };
                    newton.shift = newton.shift.max(tune("least", 0.0));
                    if tune("trace", 0.0) > 1.0 { eprint!("    len {length:.3} ref {refusals}"); }
                    self.note_settled();
                    return Some(slope / (2.0 * slots));
                }
                refusals += 1;
                length *= tune("back", 0.6);
                if refusals > 5 || control.halt().is_some() {
                    break;
                }
            }
            length *= BACKTRACK;
        }
        newton.shift *= 100.0;
        market.slots.listen(&self.paths);
        market.prices.copy_from(&self.settled.0);
        self.settle(Balance::Loose, control)?;
        Some(slope / (2.0 * slots))
    }

    /// The schedule of a tight balance, or after a halt that of the last loose one.
    pub fn schedule(&mut self, control: &Control) -> Schedule {
        if control.should_halt() || self.settle(Balance::Tight, control).is_none() {
            if !self.has_settled {
                return stopgap(&self.market.slots);
            }
            self.market.prices.copy_from(&self.settled.0);
            self.market.softness = self.settled.1;
            self.market.evaluate();
        }
        Schedule::from_slots(&self.market.slots)
    }
}
