//! The step by conjugate gradients on `(A + C·P⁻¹·Cᵀ)·Δ = g − C·P⁻¹·r`, with `A` as the preconditioner.
//!
//! The dual has factorised `P` already, `C` is sparse, and every iterate climbs. So a few iterations
//! replace a product whose cost grows with the square of the devices.

use super::Newton;
use crate::control::Control;
use crate::linalg::dense::{add_scaled, dot};
use crate::settings::SETTINGS;
use crate::solver::dual::Dual;

impl Newton {
    /// Returns the slope along the step.
    pub(super) fn solve_iteratively(&mut self, dual: &mut Dual, control: &Control) -> Option<f64> {
        let (most_iterations, tolerance) = SETTINGS.sparsity.conjugate_gradients;
        self.factorise(0)?;
        self.of_prices.clear();
        self.of_prices.extend_from_slice(dual.step());
        self.of_paths.fill(0.0);
        let mut residual = self.gradient.clone();
        (self.coupling).add_product((&dual.slots, &dual.prices), &self.of_prices, &mut residual);
        // The direction, `A` times it, and the whole matrix times it.
        let [mut direction, mut banded, mut product, mut solved] =
            [(); 4].map(|()| vec![0.0; residual.len()]);
        let mut response = vec![0.0; self.of_prices.len()];
        let (mut slope, mut last) = (0.0, f64::INFINITY);
        for _ in 0..most_iterations {
            solved.copy_from_slice(&residual);
            self.system.solve(&mut solved);
            // It bounds what the slope has yet to gain, as the matrix is no less than `A`.
            let remaining = dot(&solved, &residual);
            if remaining <= tolerance * slope {
                break;
            }
            for (values, terms) in [(&mut direction, &solved), (&mut banded, &residual)] {
                let kept = remaining / last;
                (values.iter_mut().zip(terms))
                    .for_each(|(value, term)| *value = *value * kept + term);
            }
            (self.coupling).transposed_product(
                (&dual.slots, &dual.prices),
                &direction,
                &mut response,
            );
            dual.solve(&mut response);
            product.copy_from_slice(&banded);
            (self.coupling).add_product((&dual.slots, &dual.prices), &response, &mut product);
            let length = remaining / dot(&direction, &product);
            if control.should_halt() || !(length > 0.0 && length.is_finite()) {
                return None;
            }
            add_scaled(&mut self.of_paths, length, &direction);
            add_scaled(&mut self.of_prices, -length, &response);
            add_scaled(&mut residual, -length, &product);
            (slope, last) = (slope + length * remaining, remaining);
        }
        Some(slope)
    }
}
