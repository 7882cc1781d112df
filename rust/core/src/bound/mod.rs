//! A common throughput that no plan can exceed. `docs/bound.md` has the proof.
//!
//! At any prices on the devices' rates and energies, no plan beats the mean over the slots of the
//! most that a slot can be worth. Each round bounds that from above ([`survey`]), and then moves
//! the prices to where the best uses found so far ([`menu`]) are worth least.

mod charge;
mod crowd;
mod descent;
mod menu;
mod pair;
mod powers;
mod prices;
mod problem;
mod region;
mod search;
mod survey;

use crate::channel::gain;
use crate::control::Control;
use crate::mission::{Mission, Scheme};
use crate::parallel;
use prices::{Coordinates, Price};
use problem::{Grouping, Problem};
use survey::Survey;

/// Covers rounding, and the millionth by which a verified plan may overrun its time and energy.
const MARGIN: f64 = 1e-5;
const FIRST_TOLERANCE: f64 = 0.02;

/// In nats per slot. A halt only makes it larger. CoMP takes at most two UAVs.
pub fn upper_bound(mission: &Mission, scheme: Scheme, control: &Control) -> f64 {
    assert!(scheme == Scheme::Coordination || mission.uav_count() <= 2);
    let problem = Problem::new(mission, scheme);
    control.should_halt();
    Dual::new(&problem, control).minimise() * (1.0 + MARGIN)
}

struct Dual<'a> {
    problem: &'a Problem,
    surveys: Vec<Survey<'a>>,
    coordinates: Coordinates,
    control: &'a Control<'a>,
}

impl<'a> Dual<'a> {
    fn new(problem: &'a Problem, control: &'a Control<'a>) -> Self {
        let survey = |band| Survey::new(problem, band, control);
        let surveys = parallel::map(problem.bands(), control, survey);
        let best_gain = |k: usize| surveys.iter().map(|s| s.lone_gains[k]).fold(0.0, f64::max);
        let gains = (0..problem.mission.device_count()).map(best_gain).collect();
        Self {
            problem,
            surveys,
            coordinates: Coordinates { gains },
            control,
        }
    }

    /// A proximal bundle method: each step stays near the best prices so far, the `centre`.
    fn minimise(&mut self) -> f64 {
        let devices = self.problem.mission.device_count();
        let finest = match (self.problem.grouping, self.problem.is_comp()) {
            (Grouping::PlacedPairs, true) => 5e-4,
            (Grouping::PlacedPairs, false) => 1e-4,
            _ => (2e-5 * devices as f64).clamp(2e-4, 2e-3),
        };
        let rounds = (10_000 / devices).clamp(4, 40);
        let (mut tolerance, mut stiffness) = (FIRST_TOLERANCE, 0.05);
        let mut centre = self.first_guess();
        let mut best = self.certify(&centre, tolerance);
        centre = self.balanced(centre);
        let mut at = centre.clone();
        for round in 1..=rounds {
            if self.control.should_halt() {
                break;
            }
            let (before, expected) = (self.known_value(&centre), self.known_value(&at));
            let upper = self.certify(&at, tolerance);
            best = best.min(upper);
            let found = self.known_value(&at);
            let (hoped, surprise) = (1.0 - expected / before, 1.0 - expected / found);
            let doubt = hoped.max(surprise);
            if round == rounds || (tolerance <= finest && doubt < finest && stiffness < 0.02) {
                break;
            }
            if found <= self.known_value(&centre) * (1.0 + 0.25 * tolerance) {
                centre = at;
                stiffness *= if surprise <= tolerance.max(0.5 * hoped) {
                    0.3
                } else {
                    1.0
                };
            } else if surprise > tolerance {
                stiffness *= 2.0;
            } else {
                stiffness *= 0.5;
            }
            let in_time = finest * 2.0_f64.powi((rounds - round) as i32 - 1);
            tolerance = tolerance.min(0.25 * doubt).min(in_time).max(finest);
            at = self.step(&centre, stiffness, tolerance);
        }
        best
    }

    /// Links of equal value, and energy that is dear where little of it arrives.
    fn first_guess(&self) -> Vec<f64> {
        let mission = &self.problem.mission;
        let (uavs, stride) = (mission.uav_count(), mission.device_count().div_ceil(500));
        let guess = |(&device, best_gain)| {
            let sample = mission.devices.iter().step_by(stride);
            let density = stride as f64 * sample.map(|&other| gain(other, device)).sum::<f64>();
            let harvest: f64 = mission.snr * uavs as f64 * best_gain * density.max(1.0);
            [0.0, -harvest.ln()]
        };
        let devices = mission.devices.iter().zip(&self.coordinates.gains);
        devices.flat_map(guess).collect()
    }

    /// The bound at these prices.
    fn certify(&mut self, at: &[f64], tolerance: f64) -> f64 {
        let mut prices = self.coordinates.prices(at);
        // A weak uplink's value is very sensitive to its gain. Slightly dearer energy drops it
        // below a charge's, which spares the search that accuracy.
        for price in &mut prices {
            price.energy *= 1.0 + 0.25 * tolerance;
        }
        let control = self.control;
        let run = |survey: &mut Survey| survey.band.share * survey.run(&prices, tolerance, control);
        parallel::map(&mut self.surveys, control, run).iter().sum()
    }

    fn known_value(&self, at: &[f64]) -> f64 {
        let prices = self.coordinates.prices(at);
        let value = |survey: &Survey| survey.band.share * survey.menu.value(&prices);
        self.surveys.iter().map(value).sum()
    }

    /// The logarithm of a smooth [`Self::known_value`], and its gradient.
    fn soft_value(&self, at: &[f64], softness: f64) -> (f64, Vec<f64>) {
        let prices = self.coordinates.prices(at);
        let (mut value, mut slopes) = (0.0, vec![Price::default(); prices.len()]);
        for Survey { band, menu, .. } in &self.surveys {
            value += band.share * menu.soft_value(&prices, softness, band.share, &mut slopes);
        }
        let mut gradient = self.coordinates.pull_back(at, &prices, &slopes);
        gradient.iter_mut().for_each(|slope| *slope /= value);
        (value.ln(), gradient)
    }

    /// With all the energy prices scaled by the one best factor.
    fn balanced(&self, at: Vec<f64>) -> Vec<f64> {
        let softness = 0.1 * FIRST_TOLERANCE * self.known_value(&at);
        let shifted = |shift: f64| -> Vec<f64> {
            let pairs = at.chunks_exact(2);
            pairs.flat_map(|pair| [pair[0], pair[1] + shift]).collect()
        };
        let shift = descent::minimise(vec![0.0], 1e-4, 30, self.control, |shift| {
            let (value, gradient) = self.soft_value(&shifted(shift[0]), softness);
            (value, vec![gradient.iter().skip(1).step_by(2).sum()])
        });
        shifted(shift[0])
    }

    fn step(&self, centre: &[f64], stiffness: f64, tolerance: f64) -> Vec<f64> {
        let softness = 0.5 * tolerance * self.known_value(centre);
        let stiffness = stiffness / centre.len() as f64;
        let work: usize = self.surveys.iter().map(|survey| survey.menu.work()).sum();
        let evaluations = (100_000_000 / work).clamp(40, 400);
        let objective = |at: &[f64]| {
            let (mut value, mut gradient) = self.soft_value(at, softness);
            for (slope, offset) in
                (gradient.iter_mut()).zip(at.iter().zip(centre).map(|(a, c)| a - c))
            {
                value += 0.5 * stiffness * offset * offset;
                *slope += stiffness * offset;
            }
            (value, gradient)
        };
        descent::minimise(
            centre.to_vec(),
            1e-3 * tolerance,
            evaluations,
            self.control,
            objective,
        )
    }
}
