//! Minimises the dual function `g(λ, ν)` by a proximal bundle method.
//!
//! Each round moves the prices to where the restricted masters' value is least, but not far from
//! the best prices yet. It then solves the pricing problems there, which proves a bound and finds
//! more columns.

use super::BOUND;
use super::branch_and_bound::Termination;
use super::lbfgs;
use super::master::{Column, RestrictedMaster};
use super::prices::{BestLink, Coordinates, Price, dot};
use super::pricing::Pricing;
use super::relaxation::{Relaxation, Window};
use crate::parallel;
use crate::physics::harvester::HarvesterModel;

/// A part of the dual function.
pub trait Subproblem: Send + Sync {
    /// Of all the slots.
    fn share(&self) -> f64;

    fn master(&self) -> &RestrictedMaster;

    /// A value that its mean slot does not exceed. Whatever is found to beat the master joins its columns.
    fn solve(&mut self, prices: &[Price], until: Termination) -> f64;
}

#[derive(Clone)]
pub struct Bundle<'a, P = Pricing<'a>> {
    relaxation: &'a Relaxation,
    pub subproblems: Vec<P>,
    coordinates: Coordinates,
    /// The best prices so far.
    pub centre: Vec<f64>,
    proximal_weight: f64,
    /// The least bound so far.
    pub upper: f64,
    /// The relative decrease that the masters predicted for the last round.
    pub decrease: f64,
    /// By what fraction they had then underestimated the dual function.
    pub model_error: f64,
}

impl<'a> Bundle<'a> {
    pub fn new(relaxation: &'a Relaxation, until: Termination) -> Self {
        let subproblems = subproblems(relaxation, relaxation.windows(), until);
        let gains: Vec<f64> = (0..relaxation.mission.device_count())
            .map(|k| best_gain(&subproblems, k))
            .collect();
        let link = |(k, &gain): (usize, &f64)| BestLink {
            gain,
            transmitter: relaxation.transmitters[k],
            weight: relaxation.mission.demands[k].weight,
        };
        let links = gains.iter().enumerate().map(link).collect();
        let mut bundle = Self {
            relaxation,
            centre: first_guess(relaxation, &gains),
            coordinates: Coordinates { links },
            subproblems,
            proximal_weight: BOUND.proximal_weights.0,
            upper: f64::INFINITY,
            decrease: 1.0,
            model_error: 1.0,
        };
        let rough = until.within(BOUND.rough_tolerance);
        bundle.evaluate_centre(rough);
        bundle.balance(rough);
        bundle
    }

    /// The same, with the slots cut into other windows.
    pub fn with_windows(&self, windows: Vec<Window>, until: Termination) -> Self {
        let mut bundle = self.with_subproblems(subproblems(self.relaxation, windows, until));
        bundle.evaluate_centre(until);
        bundle
    }

    /// The same, for windows within the present ones. `None` stands for a window that stays as it is.
    pub fn narrowed(&self, windows: Vec<Option<Window>>, until: Termination) -> Self {
        let prices = self.coordinates.prices(&self.centre);
        let pricing = |(pricing, window): (&Pricing<'a>, Option<Window>)| {
            window.map_or_else(
                || pricing.clone(),
                |window| {
                    let mut pricing = pricing.narrowed(window, until);
                    pricing.solve(&prices, until);
                    pricing
                },
            )
        };
        let mut bundle =
            self.with_subproblems(self.subproblems.iter().zip(windows).map(pricing).collect());
        // A device that is now further off keeps its link's value, so its rate gets dearer.
        for (k, link) in bundle.coordinates.links.iter_mut().enumerate() {
            link.gain = best_gain(&bundle.subproblems, k);
        }
        bundle.coordinates.revive(&mut bundle.centre);
        bundle
    }

    /// The columns that the masters take at the best prices: their window, and their gross value as
    /// a share of the mission's value.
    pub fn schedule(&self, until: Termination, mut taken: impl FnMut(&Window, &Column, f64)) {
        let (prices, value) = (
            self.coordinates.prices(&self.centre),
            self.model_value(&self.centre),
        );
        for Pricing { window, master, .. } in &self.subproblems {
            master.smoothed_value(&prices, self.smoothing(until), |column, share| {
                let worth = column.coefficients.gross_value(&prices);
                taken(window, column, window.share * share * worth / value);
            });
        }
    }
}

impl<'a, P: Subproblem> Bundle<'a, P> {
    /// For plans that are all among these, so that the bound so far still holds.
    pub fn with_subproblems<Q>(&self, subproblems: Vec<Q>) -> Bundle<'a, Q> {
        Bundle {
            relaxation: self.relaxation,
            subproblems,
            coordinates: self.coordinates.clone(),
            centre: self.centre.clone(),
            proximal_weight: BOUND.proximal_weights.1,
            upper: self.upper,
            decrease: self.decrease,
            model_error: self.model_error,
        }
    }

    /// Solves the pricing problems at the best prices so far.
    pub fn evaluate_centre(&mut self, until: Termination) {
        self.evaluate(&self.centre.clone(), until);
    }

    pub fn has_settled(&self, tolerance: f64) -> bool {
        self.decrease.max(self.model_error) < tolerance
    }

    pub fn round(&mut self, until: Termination) {
        let at = self.step(until);
        let (before, expected) = (self.model_value(&self.centre), self.model_value(&at));
        self.evaluate(&at, until);
        let found = self.model_value(&at);
        (self.decrease, self.model_error) = (1.0 - expected / before, 1.0 - expected / found);
        let foreseen = self.model_error <= until.tolerance.max(0.5 * self.decrease);
        if found <= self.model_value(&self.centre) * (1.0 + 0.25 * until.tolerance) {
            self.centre = at;
            self.proximal_weight *= if foreseen { 0.3 } else { 1.0 };
        } else {
            self.proximal_weight *= if foreseen { 0.5 } else { 2.0 };
        }
    }

    fn evaluate(&mut self, at: &[f64], until: Termination) {
        let mut prices = self.coordinates.prices(at);
        for price in &mut prices {
            price.energy *= 1.0 + BOUND.energy_surcharge * until.tolerance;
            // A maximum would drop a NaN, and leave a bound that is false.
            assert!(
                price.rate.is_finite() && price.energy.is_normal(),
                "{price:?}"
            );
        }
        let solve = |pricing: &mut P| pricing.share() * pricing.solve(&prices, until);
        let bounds = parallel::map(&mut self.subproblems, until.control, solve);
        self.upper = self
            .upper
            .min(bounds.iter().sum::<f64>() + dot(&prices, &self.relaxation.reserves));
    }

    fn model_value(&self, at: &[f64]) -> f64 {
        let prices = self.coordinates.prices(at);
        let value = |pricing: &P| pricing.share() * pricing.master().value(&prices);
        self.subproblems.iter().map(value).sum::<f64>() + dot(&prices, &self.relaxation.reserves)
    }

    fn smoothing(&self, until: Termination) -> f64 {
        0.5 * until.tolerance * self.model_value(&self.centre)
    }

    /// The logarithm of a smooth [`Self::model_value`], and its gradient.
    fn smoothed_value(&self, at: &[f64], smoothing: f64) -> (f64, Vec<f64>) {
        let (prices, parts) = self.coordinates.prices_and_parts(at);
        let mut value = dot(&prices, &self.relaxation.reserves);
        let mut slopes = self.relaxation.reserves.clone();
        for pricing in &self.subproblems {
            let add = |column: &Column, share: f64| {
                (column.coefficients).add_slopes(&prices, pricing.share() * share, &mut slopes);
            };
            value += pricing.share() * pricing.master().smoothed_value(&prices, smoothing, add);
        }
        let mut gradient = self.coordinates.pull_back(&prices, &parts, &slopes);
        gradient.iter_mut().for_each(|slope| *slope /= value);
        (value.ln(), gradient)
    }

    /// Scales all the energy prices by the one best factor, and evaluates there.
    fn balance(&mut self, until: Termination) {
        let smoothing = 0.2 * self.smoothing(until);
        let shifted = |shift: f64| -> Vec<f64> {
            let pairs = self.centre.chunks_exact(2);
            pairs.flat_map(|pair| [pair[0], pair[1] + shift]).collect()
        };
        let shift = lbfgs::minimise(vec![0.0], 1e-4, 30, until.control, |shift| {
            let (value, gradient) = self.smoothed_value(&shifted(shift[0]), smoothing);
            (value, vec![gradient.iter().skip(1).step_by(2).sum()])
        });
        self.centre = shifted(shift[0]);
        if !until.control.should_halt() {
            self.evaluate_centre(until);
        }
    }

    fn step(&self, until: Termination) -> Vec<f64> {
        let (smoothing, proximal_weight) = (
            self.smoothing(until),
            self.proximal_weight / self.centre.len() as f64,
        );
        let cost: usize = self
            .subproblems
            .iter()
            .map(|pricing| pricing.master().work())
            .sum();
        let objective = |at: &[f64]| {
            until.work.add(cost / 500);
            let (mut value, mut gradient) = self.smoothed_value(at, smoothing);
            for (i, slope) in gradient.iter_mut().enumerate() {
                let offset = at[i] - self.centre[i];
                value += 0.5 * proximal_weight * offset * offset;
                *slope += proximal_weight * offset;
            }
            (value, gradient)
        };
        let (accuracy, evaluations) = (
            BOUND.master_accuracy * until.tolerance,
            (BOUND.master_work / cost)
                .clamp(BOUND.master_evaluations.0, BOUND.master_evaluations.1),
        );
        lbfgs::minimise(
            self.centre.clone(),
            accuracy,
            evaluations,
            until.control,
            objective,
        )
    }
}

fn subproblems<'a>(
    relaxation: &'a Relaxation,
    windows: Vec<Window>,
    until: Termination,
) -> Vec<Pricing<'a>> {
    parallel::map(windows, until.control, |window| {
        Pricing::new(relaxation, window, until)
    })
}

fn best_gain(subproblems: &[Pricing], device: usize) -> f64 {
    let gains = subproblems.iter().map(|pricing| pricing.lone_gains[device]);
    gains.fold(0.0, f64::max)
}

/// Links of equal value, and energy that is dear where little of it arrives.
fn first_guess(relaxation: &Relaxation, best_gains: &[f64]) -> Vec<f64> {
    let mission = &relaxation.mission;
    let (uavs, stride) = (mission.uav_count(), mission.device_count().div_ceil(500));
    let guess = |(k, best_gain): (usize, &f64)| {
        let sample = mission.devices.iter().step_by(stride);
        let density = stride as f64 * sample.map(|&other| mission.gain(other, k)).sum::<f64>();
        let harvester = &mission.hardware[k].harvester;
        let stored = harvester.most_stored(uavs as f64 * density.max(1.0));
        let energy = mission.snr * stored + relaxation.reserves[k].energy;
        // With no energy at all, any price will do.
        let snr = if energy > 0.0 {
            best_gain * energy
        } else {
            1.0
        };
        [0.0, -snr.max(f64::MIN_POSITIVE).ln()]
    };
    best_gains.iter().enumerate().flat_map(guess).collect()
}
