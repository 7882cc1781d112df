//! One set of paths on its way up, on one grid of slots.

use super::first_prices::first_prices;
use super::market::{Balance, Market};
use super::newton::Newton;
use super::prices::Prices;
use super::schedule::Schedule;
use super::slots::Slots;
use super::stopgap::stopgap;
use crate::control::Control;
use crate::flight::Paths;
use crate::flight::barrier::Barrier;
use crate::mission::{Mission, Scheme};

/// The weight of the barrier on speed and separation, in softnesses.
const BARRIER_WEIGHT: f64 = 0.04;
/// A step is cut by this factor until it stays inside the limits and gains this share of what its
/// slope promises. Cuts for too little gain are refusals, and cost a settling each.
const BACKTRACK: f64 = 0.6;
const SUFFICIENT_GAIN: f64 = 0.01;
/// A step that promises fewer softnesses per slot than this is not worth trying.
const NEGLIGIBLE_GAIN: f64 = 3e-4;
const MOST_CUTS: usize = 50;
const MOST_REFUSALS: usize = 5;
const MOST_FAILURES: usize = 2;
const STEPS_PER_OFFER: usize = 4;
/// Offers are repeated at once while they add this share to the throughput.
const WORTH_REOFFERING: f64 = 0.003;
const MOST_OFFERS: usize = 6;

/// What one stretch of the climb aims for.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// The market's softness and its barrier's weight, both relative to the throughput.
    pub softness: f64,
    pub fairness: f64,
    /// Whether to begin with a step off any saddle.
    pub tilts: bool,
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
    /// The market has failed when any sharper than this.
    least_softness: f64,
    /// Failed settlings and steps in this stretch of the climb.
    failures: usize,
    /// Steps since groups were last offered.
    offers_age: usize,
    pub has_settled: bool,
    pub has_converged: bool,
}

impl Climb {
    /// Holds the paths still until [`Self::release`].
    pub fn new(mission: Mission, scheme: Scheme, paths: Paths, effort: Effort) -> Self {
        let slots = Slots::new(mission, scheme, &paths);
        let first = first_prices(&slots);
        // The guess is of one sender at a time, and a crowd's prices are found sooner where it is soft.
        let mission = &slots.mission;
        let ease = if mission.device_count() > 2 {
            2.0 * mission.uav_count() as f64
        } else {
            1.0
        };
        let market = Market::new(
            slots,
            first.prices,
            ease * effort.softness * first.throughput,
            effort.fairness / effort.softness,
        );
        Self::with_market(paths, market, first.throughput)
    }

    /// Carries the prices over to other paths, on any grid.
    pub fn continued(&self, mission: Mission, paths: Paths) -> Self {
        let mut slots = Slots::new(mission, self.market.slots.scheme, &paths);
        if slots.mission.device_count() > 2 {
            slots.inherit_groups(&self.market.slots, &paths, &self.settled.0);
        }
        let market = Market::new(
            slots,
            self.settled.0.clone(),
            self.settled.1,
            self.market.fairness,
        );
        Self::with_market(paths, market, self.throughput)
    }

    fn with_market(paths: Paths, market: Market, throughput: f64) -> Self {
        Self {
            paths,
            mover: None,
            settled: (market.prices.clone(), market.softness),
            market,
            throughput,
            least_softness: 0.0,
            failures: 0,
            offers_age: usize::MAX,
            has_settled: false,
            has_converged: false,
        }
    }

    pub fn mission(&self) -> &Mission {
        &self.market.slots.mission
    }

    fn barrier_weight(&self) -> f64 {
        BARRIER_WEIGHT * self.market.softness
    }

    /// Lets the paths move, if they lie strictly inside the limits.
    pub fn release(&mut self) {
        let mission = self.mission();
        if self.mover.is_none() && (0..mission.uav_count()).any(|uav| !mission.is_pinned(uav)) {
            let barrier = Barrier::new(mission, &self.paths, self.barrier_weight());
            self.mover = barrier.map(|barrier| Mover {
                barrier,
                newton: Newton::new(mission),
                trial: self.paths.clone(),
            });
        }
    }

    /// Takes up other paths on the same grid, and keeps the prices as a guess.
    pub fn move_to(&mut self, paths: Paths) {
        self.market.slots.listen(&paths);
        (self.paths, self.mover, self.has_settled) = (paths, None, false);
    }

    /// Settles the market on the groups that it has.
    pub fn find_prices(&mut self, control: &Control) -> Option<()> {
        self.settle(Balance::Loose, control)
    }

    /// Frees the memory that only moving needs.
    pub fn hold(&mut self) {
        self.mover = None;
    }

    /// Climbs until the effort is spent, reporting each step's throughput. `None` on a halt.
    pub fn run(&mut self, effort: Effort, report: &dyn Fn(f64), control: &Control) -> Option<()> {
        (self.has_converged, self.failures) = (false, 0);
        let fairness = effort.fairness / effort.softness;
        let is_fairer = fairness < 0.75 * self.market.fairness;
        for step in 0..effort.most_steps {
            let softness = (effort.softness * self.throughput).max(self.least_softness);
            let drift = softness / self.market.softness;
            if self.has_settled && !(0.75..1.33).contains(&drift) {
                self.market.soften(softness);
                self.settle(Balance::Loose, control)?;
                self.offers_age = usize::MAX;
            }
            if step == 0 && is_fairer {
                self.market.fairness = fairness;
                self.settle(Balance::Loose, control)?;
            }
            let mut gain = if self.offers_age >= STEPS_PER_OFFER {
                self.offer(control)?
            } else {
                self.renew_groups(false, control)?
            };
            self.offers_age += 1;
            if step == 0 && effort.tilts && self.mover.is_some() {
                self.tilted_step(control)?;
            }
            gain += self.step(control)?;
            report(self.throughput);
            let is_last = gain < effort.tolerance * self.throughput && (step > 0 || drift < 1.33);
            if is_last || self.failures > MOST_FAILURES {
                self.has_converged = is_last;
                break;
            }
        }
        Some(())
    }

    /// Offers groups until they add little, settles the market, and returns the last gain.
    pub fn offer(&mut self, control: &Control) -> Option<f64> {
        self.offers_age = 0;
        let mut gain = self.renew_groups(true, control)?;
        // Prices that lack good groups would send the paths astray.
        for _ in 0..MOST_OFFERS {
            if self.mission().device_count() <= 2 || gain < WORTH_REOFFERING * self.throughput {
                break;
            }
            gain = self.renew_groups(true, control)?;
        }
        Some(gain)
    }

    fn settle(&mut self, balance: Balance, control: &Control) -> Option<()> {
        self.market.settle(balance, f64::NEG_INFINITY, control)?;
        if self.market.has_failed() {
            self.failures += 1;
            let wanted = self.market.softness;
            self.market.recover(control)?;
            if self.market.softness > wanted {
                self.least_softness = self.market.softness;
            }
            self.market.settle(balance, f64::NEG_INFINITY, control)?;
        }
        self.note_settled();
        Some(())
    }

    fn note_settled(&mut self) {
        self.settled.0.copy_from(&self.market.prices);
        self.settled.1 = self.market.softness;
        // Far from a balance the estimate can be anything, and the softness follows it.
        self.throughput = self.market.throughput().max(0.1 * self.throughput);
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
        let Market {
            slots,
            prices,
            softness,
            ..
        } = &mut self.market;
        if offering {
            slots.offer_groups(&self.paths, prices, *softness, control);
        }
        slots.tighten(prices);
        if self.has_settled && !tightening && !slots.has_groups() {
            return Some(0.0);
        }
        let was_settled = self.has_settled;
        self.settle(Balance::Loose, control)?;
        let gain = (self.market.least_value() - before) / self.mission().slots as f64;
        Some(if was_settled {
            gain.max(0.0)
        } else {
            f64::INFINITY
        })
    }

    /// Slots that are all alike sit on a saddle if some had better charge and others send. Newton's
    /// method would stay there.
    fn tilted_step(&mut self, control: &Control) -> Option<()> {
        self.market.slots.tilt(self.market.softness);
        let stepped = self
            .settle(Balance::Loose, control)
            .and_then(|()| self.step(control));
        self.market.slots.tilt(0.0);
        stepped?;
        self.settle(Balance::Loose, control)
    }

    /// Takes one Newton step in the paths, and returns what it promised per slot.
    fn step(&mut self, control: &Control) -> Option<f64> {
        let (weight, slots) = (self.barrier_weight(), self.mission().slots as f64);
        let (Some(mover), market) = (&mut self.mover, &mut self.market) else {
            return Some(0.0);
        };
        let Mover {
            barrier,
            newton,
            trial,
        } = mover;
        let Some(slope) = newton.find(market, &self.paths, (barrier, weight), control) else {
            return control.halt().is_none().then_some(0.0);
        };
        let promised = slope / (2.0 * slots);
        if promised < NEGLIGIBLE_GAIN * market.softness {
            return Some(promised);
        }
        let before = market.least_value() + weight * barrier.log_sum;
        let (mut length, mut refusals) = (1.0, 0);
        for _ in 0..MOST_CUTS {
            if let Some(log_sum) = newton.try_step((&self.paths, trial), barrier, length) {
                let floor = before + SUFFICIENT_GAIN * length * slope - weight * log_sum;
                market.slots.listen(trial);
                market
                    .prices
                    .set_moved(&self.settled.0, &newton.of_prices, length);
                if market.settle(Balance::Loose, floor, control).is_some()
                    && market.least_value() >= floor
                    && !market.has_failed()
                {
                    barrier.accept(weight, length);
                    std::mem::swap(&mut self.paths, trial);
                    newton.adapt(Some((length, refusals)));
                    self.note_settled();
                    return Some(promised);
                }
                refusals += 1;
                length *= BACKTRACK;
                if refusals > MOST_REFUSALS || control.halt().is_some() {
                    break;
                }
            }
            length *= BACKTRACK;
        }
        newton.adapt(None);
        self.failures += 1;
        market.slots.listen(&self.paths);
        market.prices.copy_from(&self.settled.0);
        // The value to beat may have been overstated.
        self.settle(Balance::Tight, control)?;
        Some(promised)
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
