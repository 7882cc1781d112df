//! More steps from one Hessian, where that costs several evaluations: L-BFGS, with it as the first guess.

use std::sync::Arc;

use super::{Descent, Dual, Tolerance};
use crate::control::Control;
use crate::linalg::dense::{add_scaled, dot};
use crate::settings::SETTINGS;

impl Dual {
    /// Goes on from a step that fell.
    pub(super) fn descend_further(&mut self, tolerance: Tolerance, control: &Control) {
        let (radius, mut pairs) = (self.radius, Vec::new());
        for _ in 0..self.most_further_steps() {
            // The Hessian is of other epochs once some have been joined.
            if !Arc::ptr_eq(&self.prices.epochs, &self.base.epochs) {
                break;
            }
            // In changes relative to the prices before.
            let ratios = (self.prices.values().iter().zip(self.base.values()))
                .map(|(now, before)| now / before);
            let moved: Vec<f64> = ratios.clone().map(|ratio| ratio - 1.0).collect();
            let residuals = self.residual.iter().zip(&self.base_residual).zip(ratios);
            let changed: Vec<f64> = residuals
                .map(|((now, before), ratio)| now / ratio - before)
                .collect();
            if dot(&moved, &changed) > 0.0 {
                pairs.push([moved, changed]);
            }
            self.find_corrected_step(&pairs);
            let goes_on =
                self.decrement > 0.0 && !self.is_balanced(tolerance) && !control.should_halt();
            if !(goes_on && matches!(self.descend(control), Descent::Fell)) {
                break;
            }
        }
        self.radius = radius;
    }

    fn most_further_steps(&self) -> usize {
        let (mission, settings) = (&self.slots.mission, &SETTINGS.sparsity);
        let (most, devices_per_pair) = settings.quasi_newton;
        if !mission.has_many_devices() {
            0
        } else if !self.prices.epochs.is_flat() {
            settings.quasi_newton_with_stores
        } else if mission.device_count() >= devices_per_pair * mission.uav_count().pow(2) {
            most
        } else {
            0
        }
    }

    /// Newton's step, corrected for how each earlier move changed the gradient.
    fn find_corrected_step(&mut self, pairs: &[[Vec<f64>; 2]]) {
        let (step, mut weights) = (&mut self.step, Vec::new());
        (step.iter_mut().zip(&self.residual)).for_each(|(step, residual)| *step = -residual);
        for [moved, changed] in pairs.iter().rev() {
            weights.push(dot(moved, step) / dot(moved, changed));
            add_scaled(step, -weights[weights.len() - 1], changed);
        }
        self.factors.solve(step);
        for ([moved, changed], weight) in pairs.iter().zip(weights.into_iter().rev()) {
            let weight = weight - dot(changed, step) / dot(moved, changed);
            add_scaled(step, weight, moved);
        }
        self.decrement = -dot(step, &self.residual);
    }
}
