//! Newton's step in the paths, with the prices' response.
//!
//! With `A` the banded negated Hessian, `C` the coupling, `P` the prices' Hessian, `g` the gradient
//! and `r` the dual's residual, the paths' step `Δ` and the prices' step `δ` solve `A·Δ = g + C·δ` and
//! `P·δ = −r − CᵀΔ`. With few devices [`schur`] eliminates `Δ`, and with many [`conjugate`] eliminates `δ`.

mod conjugate;
mod schur;

use super::dual::Dual;
use super::slots::Coupling;
use crate::control::Control;
use crate::flight::Paths;
use crate::flight::barrier::Barrier;
use crate::linalg::banded::BandedSystem;
use crate::mission::Mission;
use crate::settings::SETTINGS;

/// The regularisation stays above this, so that growing it has an effect.
const LEAST_SHIFT: f64 = 1e-9;
/// Bounds the search for a regularisation, which is by then far beyond any curvature.
const MOST_SHIFTS: usize = 40;

pub struct Newton {
    system: BandedSystem,
    coupling: Coupling,
    schur: schur::Schur,
    gradient: Vec<f64>,
    pub of_paths: Vec<f64>,
    /// The second-order correction, per squared length, that follows the limits' curves.
    correction: Vec<f64>,
    has_correction: bool,
    /// The prices' step, and after it any separators'.
    pub of_prices: Vec<f64>,
    pub shift: f64,
    /// Steps for which it will not shrink.
    patience: usize,
}

impl Newton {
    pub fn new(mission: &Mission) -> Self {
        let system = BandedSystem::new(mission);
        Self {
            coupling: Coupling::default(),
            schur: schur::Schur::default(),
            gradient: vec![0.0; system.unknowns()],
            of_paths: vec![0.0; system.unknowns()],
            correction: vec![0.0; system.unknowns()],
            has_correction: false,
            of_prices: Vec::new(),
            shift: SETTINGS.ascent.first_shift,
            patience: 0,
            system,
        }
    }

    /// Finds the step at the dual's minimum, and returns the objective's slope along it. `trial` is scratch.
    pub fn find(
        &mut self,
        dual: &mut Dual,
        (paths, trial): (&Paths, &mut Paths),
        (barrier, weight): (&mut Barrier, f64),
        control: &Control,
    ) -> Option<f64> {
        let (system, coupling) = (&mut self.system, &mut self.coupling);
        system.clear();
        (dual.slots).add_path_derivatives(paths, &dual.prices, dual.smoothing, system, coupling);
        let is_sparse = dual.slots.mission.has_many_devices();
        let even_shift = if is_sparse {
            SETTINGS.sparsity.even_shift
        } else {
            SETTINGS.ascent.even_shift
        };
        system.weigh_shift(even_shift * dual.throughput());
        barrier.add_to(system, paths, weight);
        system.gradient(&mut self.gradient);
        self.shift = self.shift.max(LEAST_SHIFT);
        self.has_correction = false;
        if !is_sparse {
            return self.solve_directly(dual, control);
        }
        // On long paths some limit always cuts a step short, unless it gives way there.
        let mut slope = self.solve_iteratively(dual, control)?;
        for _ in 0..SETTINGS.sparsity.stiffenings {
            if self.try_step((paths, trial), barrier, 1.0).is_some() {
                break;
            }
            barrier.stiffen(&mut self.system, paths, trial);
            (slope, self.has_correction) = (self.solve_iteratively(dual, control)?, false);
        }
        Some(slope)
    }

    /// Moves `trial` from `paths` along the step, and returns the barrier's sum there unless that
    /// is outside the limits. A UAV at full speed can only turn on a curve: straight steps would
    /// press it ever harder against the limit, and shrink to a crawl.
    pub fn try_step(
        &mut self,
        (paths, trial): (&Paths, &mut Paths),
        barrier: &mut Barrier,
        length: f64,
    ) -> Option<f64> {
        trial.set_moved(paths, &self.of_paths, length);
        barrier.try_paths(trial).or_else(|| {
            if !std::mem::replace(&mut self.has_correction, true) {
                self.correction.fill(0.0);
                if self.schur.has_separators() {
                    self.system.hold([].into_iter());
                    self.system.factorise(self.shift, usize::MAX)?;
                }
                barrier.correction(paths, &self.of_paths, &mut self.correction);
                self.system.solve(&mut self.correction);
            }
            trial.shift(&self.correction, length * length);
            barrier.try_paths(trial)
        })
    }

    /// Learns from the length at which the last step was taken, and how often it was refused first.
    pub fn adapt(&mut self, taken: Option<(f64, usize)>) {
        self.shift = match taken {
            None => (100.0 * self.shift).min(1e3),
            Some((_, 1..)) => 2.0 * self.shift,
            Some((..0.3, _)) => self.shift,
            Some(_) if self.patience > 0 => self.shift,
            Some(_) => self.shift / SETTINGS.ascent.shift_factor,
        };
        self.patience = self.patience.saturating_sub(1);
    }

    fn factorise(&mut self, most_negative: usize) -> Option<usize> {
        (0..MOST_SHIFTS).find_map(|_| {
            let negative = self.system.factorise(self.shift, most_negative);
            if negative.is_none() {
                self.shift *= SETTINGS.ascent.shift_factor;
            }
            negative
        })
    }
}
