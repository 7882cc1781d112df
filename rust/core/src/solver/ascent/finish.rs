//! From the last prices to a schedule.

use super::Ascent;
use crate::control::Control;
use crate::physics::channel::Blur;
use crate::physics::harvester::Corners;
use crate::schemes::Decoding;
use crate::settings::SETTINGS;
use crate::solver::dual::Tolerance;
use crate::solver::round_robin::round_robin;
use crate::solver::{Schedule, Status};

impl Ascent {
    /// Where the paths climbed on ramps or blurred gains, the schedule for the true ones. `None` also
    /// if there are no prices for those, as when a device is never woken.
    fn schedule_on_true_physics(&mut self, control: &Control) -> Option<Schedule> {
        if !self.has_prices || !self.differs_from(Corners::Exact, Blur::None) {
            return None;
        }
        let (optimal, blur) = (self.optimal.clone(), self.dual.slots.blur);
        self.smooth(
            if self.mission().has_cliffs() {
                Corners::Exact
            } else {
                self.corners
            },
            Blur::None,
        );
        if self.minimise(Tolerance::Tight, control).is_some() && !self.dual.has_failed() {
            return Some(Schedule::from_slots(&self.dual.slots));
        }
        self.smooth(self.corners, blur);
        (self.dual.prices, self.dual.smoothing) = optimal.clone();
        self.optimal = optimal;
        None
    }

    /// The ascent's last use, as it leaves an array's gains corrected for these paths alone.
    pub fn schedule(&mut self, control: &Control) -> Schedule {
        let estimated = self.schedule_on_counted_rates(control);
        self.schedule_on_sampled_rates(control).unwrap_or(estimated)
    }

    /// Corrects an array's gains for the present paths, at the start of a stage.
    pub fn calibrate(&mut self, control: &Control) -> Option<()> {
        if let Decoding::Array(receiver, _) = self.dual.slots.decoding()
            && self.has_prices
        {
            self.dual.slots.calibrate_sizes(receiver, control)?;
            self.dual.slots.update_gains(&self.paths);
            self.columns_age = usize::MAX;
            self.minimise(Tolerance::Loose, control)?;
        }
        Some(())
    }

    /// `None` unless an array's groups send, and prices are found for their sampled rates.
    fn schedule_on_sampled_rates(&mut self, control: &Control) -> Option<Schedule> {
        let Decoding::Array(receiver, _) = self.dual.slots.decoding() else {
            return None;
        };
        if !self.has_prices || !self.dual.slots.has_groups() || control.should_halt() {
            return None;
        }
        let (smoothing, [smoothest, sharper @ ..]) =
            (self.dual.smoothing, SETTINGS.calibration.smoothings);
        self.dual.slots.calibrate_groups(receiver, control)?;
        self.dual.slots.update_gains(&self.paths);
        self.dual.smoothing = smoothest * smoothing;
        self.minimise(Tolerance::Loose, control)?;
        for factor in sharper {
            self.dual.set_smoothing(factor * smoothing);
            self.minimise(Tolerance::Loose, control)?;
        }
        self.dual.slots.calibrate_devices(receiver, control)?;
        self.dual.slots.update_gains(&self.paths);
        self.minimise(Tolerance::Tight, control)?;
        (!self.dual.has_failed()).then(|| Schedule::from_slots(&self.dual.slots))
    }

    /// The schedule at tight prices, or after a halt that at the last loose ones.
    fn schedule_on_counted_rates(&mut self, control: &Control) -> Schedule {
        if let Some(schedule) = self.schedule_on_true_physics(control) {
            return schedule;
        }
        if control.should_halt() || self.minimise(Tolerance::Tight, control).is_none() {
            self.status = Status::NoProgress;
            if !self.has_prices {
                return round_robin(&self.dual.slots, &self.paths);
            }
            if let Some(schedule) = self.fallback.take() {
                return schedule;
            }
            self.dual.prices.copy_from(&self.optimal.0);
            self.dual.smoothing = self.optimal.1;
            self.dual.evaluate();
        } else if self.dual.has_failed() {
            self.status = Status::NoProgress;
        }
        Schedule::from_slots(&self.dual.slots)
    }
}
