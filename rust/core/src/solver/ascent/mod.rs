//! One set of paths on its way up, on one grid of slots.
//!
//! It maximises `φ(q) + β·Σ ln s(q)`, where `φ` is the minimum that [`Dual`] finds and `s` are the
//! flight limits' slacks: Newton's method with a backtracking line search.

mod finish;

use super::diagnostics::{Iteration, Status};
use super::dual::{Dual, Tolerance};
use super::initial_prices::Guess;
use super::newton::Newton;
use super::prices::Prices;
use super::schedule::Schedule;
use super::slots::Slots;
use crate::control::Control;
use crate::flight::Paths;
use crate::flight::barrier::Barrier;
use crate::mission::{Mission, Scheme};
use crate::physics::channel::Blur;
use crate::physics::harvester::Corners;
use crate::settings::SETTINGS;

/// What one stage of the ascent aims for.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// The smoothing and the weight of the barrier on the prices, both over the throughput.
    pub smoothing: f64,
    pub price_barrier: f64,
    pub blur: Blur,
    /// Whether to begin with a step off any saddle.
    pub tilts: bool,
    /// A step that promises less than this share of the throughput is the last.
    pub tolerance: f64,
    pub most_steps: usize,
    /// The limit on steps while each still gains much.
    pub most_gainful_steps: usize,
    /// It takes no step but the first once this share of a time limit has passed.
    pub time_share: f64,
}

impl Target {
    fn corners(self) -> Corners {
        if self.smoothing < SETTINGS.harvester.sharp_below {
            Corners::Sharp
        } else {
            Corners::Rough
        }
    }
}

/// What moving paths need.
struct Mover {
    barrier: Barrier,
    newton: Newton,
    trial: Paths,
}

/// How a Newton step in the paths went.
enum Step {
    /// What it promised per slot, and the share of it that was taken.
    Found { promised: f64, length: f64 },
    /// No regularisation gave the system the right inertia.
    Singular,
}

pub struct Ascent {
    pub paths: Paths,
    pub dual: Dual,
    mover: Option<Mover>,
    /// The prices that last minimised the dual on these paths, and the smoothing then.
    optimal: (Prices, f64),
    /// The schedule at those prices, where new groups would upset it by much. It serves after a halt.
    fallback: Option<Schedule>,
    /// Whether there have been any. Until then the throughput is a guess.
    pub has_prices: bool,
    pub throughput: f64,
    /// Whether the prices were so far out that it may be much too high.
    pub is_unbalanced: bool,
    /// How far the harvesters' corners are rounded.
    corners: Corners,
    /// With less smoothing than this, the dual could not be minimised.
    least_smoothing: f64,
    /// Failed steps and minimisations in this stage.
    failures: usize,
    /// Steps since the last round of column generation.
    columns_age: usize,
    pub status: Status,
}

impl Ascent {
    /// Holds the paths still until [`Self::release`].
    pub fn new(mut mission: Mission, scheme: Scheme, paths: Paths, target: Target) -> Self {
        mission.smooth_harvesters(target.corners());
        let slots = Slots::new(mission, scheme, &paths, target.blur);
        let first = Guess::of(&slots);
        let prices = first.prices(&slots.mission);
        // The guess is of one sender at a time, and a fleet's prices are found sooner when smooth.
        let mission = &slots.mission;
        let ease = match mission.device_count() {
            ..=2 => 1.0,
            // More would blur the first schedule, which a short time limit returns.
            _ if mission.has_many_devices() => (2.0 * mission.uav_count() as f64)
                .min(SETTINGS.lean.first_smoothing / target.smoothing)
                .max(1.0),
            _ => 2.0 * mission.uav_count() as f64,
        };
        let mut dual = Dual::new(
            slots,
            prices,
            ease * target.smoothing * first.throughput,
            target.price_barrier / target.smoothing,
        );
        dual.guess_battery_prices();
        Self::with_dual(paths, dual, (first.throughput, target.corners()))
    }

    /// Carries the prices over to other paths, on any grid.
    pub fn continued(&self, mut mission: Mission, paths: Paths) -> Self {
        mission.smooth_harvesters(self.corners);
        let (prices, smoothing) = (self.optimal.0.regridded(&mission), self.optimal.1);
        let mut slots = Slots::new(
            mission,
            self.dual.slots.scheme,
            &paths,
            self.dual.slots.blur,
        );
        if slots.mission.device_count() > 2 {
            slots.inherit_groups(&self.dual.slots, &paths, &prices);
        }
        let dual = Dual::new(slots, prices, smoothing, self.dual.price_barrier);
        Self::with_dual(paths, dual, (self.throughput, self.corners))
    }

    fn with_dual(paths: Paths, dual: Dual, (throughput, corners): (f64, Corners)) -> Self {
        Self {
            paths,
            mover: None,
            optimal: (dual.prices.clone(), dual.smoothing),
            fallback: None,
            has_prices: false,
            dual,
            throughput,
            is_unbalanced: false,
            corners,
            least_smoothing: 0.0,
            failures: 0,
            columns_age: usize::MAX,
            status: Status::NoProgress,
        }
    }

    pub fn mission(&self) -> &Mission {
        &self.dual.slots.mission
    }

    fn barrier_weight(&self) -> f64 {
        SETTINGS.ascent.barrier_weights[usize::from(self.mission().limits.has_inertia())]
            * self.dual.smoothing
    }

    /// Lets the paths move, if they lie strictly inside the limits.
    pub fn release(&mut self) {
        let mission = self.mission();
        if self.mover.is_none() && mission.can_move() {
            let limits = mission.limits.clone();
            let barrier = Barrier::new(mission, limits, &self.paths, self.barrier_weight());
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

    /// Takes up other paths on the same grid, and keeps the prices as a guess.
    pub fn move_to(&mut self, paths: Paths) {
        self.dual.slots.update_gains(&paths);
        (self.paths, self.mover, self.has_prices) = (paths, None, false);
    }

    /// Minimises the dual on the groups that it has.
    pub fn find_prices(&mut self, control: &Control) -> Option<()> {
        self.minimise(Tolerance::Loose, control)
    }

    /// Climbs to the target, and sets the status. `None` on a halt, or if no prices are found.
    pub fn run(
        &mut self,
        target: Target,
        observe: &dyn Fn(Iteration),
        control: &Control,
    ) -> Option<()> {
        (self.status, self.failures) = (Status::NoProgress, 0);
        if self.differs_from(target.corners(), target.blur) {
            self.corners = target.corners();
            self.smooth(self.corners, target.blur);
            self.minimise(Tolerance::Loose, control)?;
        }
        let (stretch, gain) = SETTINGS.ascent.gainful;
        let mut earlier = 0.0;
        for index in 0..target.most_gainful_steps {
            if index > 0 && control.used_share() > target.time_share {
                break;
            }
            if index % stretch == 0 {
                if index >= target.most_steps && self.throughput < earlier * (1.0 + gain) {
                    break;
                }
                earlier = self.throughput;
            }
            let drift = self.follow(target, index == 0, control)?;
            let mut gain = if self.columns_age >= SETTINGS.columns.steps_per_round {
                self.generate_columns(control)?
            } else {
                self.renew_groups(false, control)?
            };
            self.columns_age += 1;
            if index == 0 && target.tilts && self.mover.is_some() {
                self.tilted_step(control)?;
            }
            let Step::Found { promised, length } = self.step(control)? else {
                return Some(());
            };
            gain += promised;
            observe(Iteration {
                throughput: self.throughput,
                promised: promised / self.throughput,
                length,
                shift: self.mover.as_ref().map_or(0.0, |mover| mover.newton.shift),
                residual: self.dual.relative_residual(),
                epochs: self.dual.prices.epochs.all.len(),
                price_steps: std::mem::take(&mut self.dual.steps_taken),
            });
            if gain < self.tolerance(target) * self.throughput && (index > 0 || drift < 1.33) {
                self.status = Status::Converged;
                return Some(());
            }
            if self.failures > SETTINGS.ascent.most_failures {
                return Some(());
            }
        }
        self.status = Status::IterationLimit;
        Some(())
    }

    fn tolerance(&self, target: Target) -> f64 {
        let (fewest_slots, least) = SETTINGS.ascent.long_array_tolerance;
        if !self.dual.slots.decoding().is_array() {
            return target.tolerance;
        }
        let mission = self.mission();
        let share = if mission.has_many_devices() {
            SETTINGS.lean.array_tolerance
        } else {
            1.0
        };
        (share * target.tolerance).max(if mission.slots >= fewest_slots {
            least
        } else {
            0.0
        })
    }

    /// Keeps the smoothing and the prices' barrier near the target's, which follow the throughput.
    /// Returns the target's smoothing over what it was.
    fn follow(&mut self, target: Target, is_new: bool, control: &Control) -> Option<f64> {
        let smoothing = (target.smoothing * self.throughput).max(self.least_smoothing);
        let drift = smoothing / self.dual.smoothing;
        let price_barrier = target.price_barrier / target.smoothing;
        if self.has_prices && !(0.75..1.33).contains(&drift) {
            self.dual.set_smoothing(smoothing);
            // Both changes then share one minimisation.
            if self.mission().has_many_devices() && !self.mission().has_stores() {
                self.dual.price_barrier = self.dual.price_barrier.min(price_barrier);
            }
            self.minimise(Tolerance::Loose, control)?;
            self.columns_age = usize::MAX;
        }
        if is_new && price_barrier < 0.75 * self.dual.price_barrier {
            self.dual.price_barrier = price_barrier;
            self.minimise(Tolerance::Loose, control)?;
        }
        Some(drift)
    }

    /// Adds groups until they gain little, minimises the dual, and returns the last gain.
    pub fn generate_columns(&mut self, control: &Control) -> Option<f64> {
        self.columns_age = 0;
        let mut gain = self.renew_groups(true, control)?;
        let least_gain = match self.mission().has_many_devices() {
            true => SETTINGS.sparsity.repeat_gain,
            false => SETTINGS.columns.repeat_gain,
        };
        for _ in 0..SETTINGS.columns.most_repeats {
            let is_small = gain < least_gain * self.throughput;
            if self.mission().device_count() <= 2 || is_small {
                break;
            }
            gain = self.renew_groups(true, control)?;
        }
        Some(gain)
    }

    fn minimise(&mut self, tolerance: Tolerance, control: &Control) -> Option<()> {
        self.dual.minimise(tolerance, f64::NEG_INFINITY, control)?;
        if self.dual.has_failed() {
            self.failures += 1;
            let wanted = self.dual.smoothing;
            self.dual.recover(control)?;
            if self.dual.smoothing > wanted {
                self.least_smoothing = self.dual.smoothing;
            }
            self.dual.minimise(tolerance, f64::NEG_INFINITY, control)?;
        }
        self.note_optimal();
        Some(())
    }

    fn note_optimal(&mut self) {
        self.optimal.0.copy_from(&self.dual.prices);
        self.optimal.1 = self.dual.smoothing;
        // Far from the minimum the estimate can be anything, and the smoothing follows it.
        self.throughput = self.dual.throughput().max(0.1 * self.throughput);
        self.is_unbalanced = self.dual.has_failed();
        self.has_prices = true;
        let slots = &self.dual.slots;
        let is_fragile = slots.mission.has_many_devices() && slots.has_choice_of_groups();
        self.fallback = is_fragile.then(|| Schedule::from_slots(slots));
    }

    /// Brings the groups up to date, minimises the dual, and returns the gain per slot.
    fn renew_groups(&mut self, generating: bool, control: &Control) -> Option<f64> {
        let slots = &self.dual.slots;
        let generating = generating && slots.has_choice_of_groups();
        let tightening = slots.decoding().is_anchored() && slots.has_groups();
        if self.has_prices && !generating && !tightening {
            return Some(0.0);
        }
        let before = self.dual.least_value();
        if generating && !self.has_prices {
            self.dual.evaluate();
        }
        let dual = &mut self.dual;
        if generating {
            (dual.slots).generate_columns(&self.paths, &dual.prices, dual.smoothing, control);
        }
        dual.slots.tighten(&dual.prices);
        if self.has_prices && !tightening && !dual.slots.has_groups() {
            return Some(0.0);
        }
        let had_prices = self.has_prices;
        self.minimise(Tolerance::Loose, control)?;
        let gain = (self.dual.least_value() - before) / self.mission().slots as f64;
        Some(if had_prices {
            gain.max(0.0)
        } else {
            f64::INFINITY
        })
    }

    /// Slots that are all alike sit on a saddle if some had better charge and others send. Newton's
    /// method would stay there.
    fn tilted_step(&mut self, control: &Control) -> Option<()> {
        self.dual.slots.tilt(self.dual.smoothing);
        let stepped = self
            .minimise(Tolerance::Loose, control)
            .and_then(|()| self.step(control));
        self.dual.slots.tilt(0.0);
        stepped?;
        self.minimise(Tolerance::Loose, control)
    }

    /// Takes one Newton step in the paths.
    fn step(&mut self, control: &Control) -> Option<Step> {
        let (weight, slots) = (self.barrier_weight(), self.mission().slots as f64);
        let Some(mover) = &mut self.mover else {
            let (promised, length) = (0.0, 0.0);
            return Some(Step::Found { promised, length });
        };
        let (barrier, paths) = (
            (&mut mover.barrier, weight),
            (&self.paths, &mut mover.trial),
        );
        let Some(slope) = mover.newton.find(&mut self.dual, paths, barrier, control) else {
            return control.halt().is_none().then_some(Step::Singular);
        };
        let promised = slope / (2.0 * slots);
        let length = if promised < SETTINGS.ascent.negligible_gain * self.dual.smoothing {
            0.0
        } else if let Some(length) = self.search_line(slope, control) {
            self.note_optimal();
            length
        } else {
            self.failures += 1;
            self.dual.slots.update_gains(&self.paths);
            self.dual.prices.copy_from(&self.optimal.0);
            // The value to beat may have been overstated.
            self.minimise(Tolerance::Tight, control)?;
            0.0
        };
        Some(Step::Found { promised, length })
    }

    /// Backtracks until the paths keep the limits and pass Armijo's test, and moves there.
    fn search_line(&mut self, slope: f64, control: &Control) -> Option<f64> {
        let (weight, settings) = (self.barrier_weight(), &SETTINGS.ascent);
        let (mover, dual) = (self.mover.as_mut()?, &mut self.dual);
        let Mover {
            barrier,
            newton,
            trial,
        } = mover;
        let before = dual.least_value() + weight * barrier.log_sum;
        let spares = dual.slots.spare_energies.clone();
        let (mut lengths, mut refusals) = (SETTINGS.step_lengths(), 0);
        while let Some(length) = lengths.next() {
            let Some(log_sum) = newton.try_step((&self.paths, trial), barrier, length) else {
                continue;
            };
            if let Some(batteries) = dual.slots.mission.limits.batteries()
                && (spares.iter().enumerate()).any(|(uav, spare)| {
                    batteries.spare(trial, uav) <= SETTINGS.barrier.slack_kept * spare
                })
            {
                continue;
            }
            let floor = before + settings.sufficient_gain * length * slope - weight * log_sum;
            dual.slots.update_gains(trial);
            (dual.prices).set_moved(&self.optimal.0, &newton.of_prices, length);
            if dual.minimise(Tolerance::Loose, floor, control).is_some()
                && dual.least_value() >= floor
                && !dual.has_failed()
            {
                barrier.accept(weight, length);
                std::mem::swap(&mut self.paths, trial);
                newton.adapt(Some((length, refusals)));
                return Some(length);
            }
            refusals += 1;
            if refusals > settings.most_refusals || control.halt().is_some() {
                break;
            }
            // A refusal is dear, so it counts as two cuts.
            lengths.next();
        }
        newton.adapt(None);
        None
    }

    /// Whether the physics would change with such rounding.
    fn differs_from(&self, corners: Corners, blur: Blur) -> bool {
        (corners != self.corners && self.mission().has_cliffs())
            || (blur != self.dual.slots.blur && !self.mission().channel.is_free_space())
    }

    fn smooth(&mut self, corners: Corners, blur: Blur) {
        self.dual.slots.blur = blur;
        self.dual.slots.mission.smooth_harvesters(corners);
        self.dual.slots.update_gains(&self.paths);
    }
}
