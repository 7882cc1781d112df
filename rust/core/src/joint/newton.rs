//! Newton's step in the paths, with the prices' response.
//!
//! With `A` the banded stiffness, `C` the coupling, `P` the prices' Hessian, `g` the forces and `r`
//! the accounts' residual, the prices move by `δ = −(P + CᵀA⁻¹C)⁻¹(r + CᵀA⁻¹g)` and the paths by
//! `A⁻¹(g + Cδ)`. That climbs exactly when both inverses have equally many negative eigenvalues.

use super::dense::{Symmetric, dot};
use super::market::Market;
use super::slots::Coupling;
use super::tune;
use crate::control::Control;
use crate::flight::Paths;
use crate::flight::band::Band;
use crate::flight::barrier::Barrier;
use crate::mission::Mission;
use crate::simd::LANES;

/// The least shift of the diagonal, relative to the throughput.
const LEAST_SHIFT: f64 = 1e-9;
const MOST_SHIFTS: usize = 40;

pub struct Newton {
    band: Band,
    coupling: Coupling,
    /// `P + CᵀA⁻¹C`, above a last row for `CᵀA⁻¹g`.
    reduced: Symmetric,
    forces: Vec<f64>,
    pub of_paths: Vec<f64>,
    pub of_prices: Vec<f64>,
    /// What is added to the stiffness's diagonal, relative to the throughput.
    pub shift: f64,
}

impl Newton {
    pub fn new(mission: &Mission) -> Self {
        let (band, prices) = (Band::new(mission), 2 * mission.device_count());
        Self {
            coupling: Coupling::new(mission),
            reduced: Symmetric::zeros(prices + 1),
            forces: vec![0.0; band.unknowns()],
            of_paths: vec![0.0; band.unknowns()],
            of_prices: vec![0.0; prices],
            shift: tune("shift0", 0.25),
            band,
        }
    }

    /// Finds the step at a settled market, and returns the objective's slope along it.
    pub fn find(
        &mut self,
        market: &Market,
        paths: &Paths,
        (barrier, weight): (&Barrier, f64),
        control: &Control,
    ) -> Option<f64> {
        let (scale, size) = (market.throughput(), self.of_prices.len());
        let mut most_negative = (size - 1).min(tune("neg", 3.0) as usize);
        self.shift = self.shift.max(LEAST_SHIFT);
        loop {
            super::count(2); super::work(market.slots.blocks.len() * 220 + 30);
            self.band.clear();
            let (prices, band) = (&market.prices, &mut self.band);
            (market.slots).add_path_derivatives(paths, prices, market.softness, band, &mut self.coupling);
            band.weigh_shift(tune("even", 0.1) * scale);
            barrier.add_to(band, paths, weight);
            band.forces(&mut self.forces);
            let negative = self.factorise(most_negative)?;
            self.reduce(market, control);
            if control.should_halt() {
                return None;
            }
            if self.reduced.factorise(size, control) == Some(negative) {
                break;
            }
            if negative == 0 {
                return None;
            }
            self.shift *= tune("up", 4.0);
            if tune("retry", 0.0) == 0.0 {
                most_negative = 0;
            }
        }
        self.substitute(market);
        let slope = dot(&self.forces, &self.of_paths) + dot(&market.residual, &self.of_prices);
        Some(slope + market.decrement)
    }

    fn factorise(&mut self, most_negative: usize) -> Option<usize> {
        (0..MOST_SHIFTS).find_map(|_| {
            super::count(3); super::work(self.forces.len() * 3 / 2);
            let negative = self.band.factorise(self.shift, most_negative);
            if negative.is_none() {
                self.shift *= tune("up", 4.0);
            }
            negative
        })
    }

    /// Replaces the coupling by `|D|^(−½)·L⁻¹·[C g]`, and forms the reduced matrix from that.
    fn reduce(&mut self, market: &Market, control: &Control) {
        let Coupling { rows, chunks, .. } = &mut self.coupling;
        let (chunks, size) = (*chunks, self.of_prices.len());
        for (row, force) in rows.chunks_exact_mut(chunks).zip(&self.forces) {
            row[size / LANES][size % LANES] = *force;
        }
        self.band.forward_many(rows, chunks);
        self.reduced.clear();
        let scales = self.of_paths.iter_mut().zip(self.band.inverse_pivots());
        for (row, (scale, inverse)) in rows.chunks_exact_mut(chunks).zip(scales) {
            let root = inverse.abs().sqrt();
            row.as_flattened_mut().iter_mut().for_each(|value| *value *= root);
            *scale = root.copysign(inverse);
            if inverse < 0.0 {
                self.reduced.add_gram(-2.0, row, chunks, control);
            }
        }
        self.reduced.add_gram(1.0, rows, chunks, control);
        for row in 0..size {
            for column in 0..=row {
                self.reduced.add(row, column, market.hessian.get(row, column));
            }
        }
    }

    fn substitute(&mut self, market: &Market) {
        let size = self.of_prices.len();
        for (price, step) in self.of_prices.iter_mut().enumerate() {
            *step = -(market.residual[price] + self.reduced.get(size, price));
        }
        self.reduced.solve(&mut self.of_prices);
        let rows = self.coupling.rows.chunks_exact(self.coupling.chunks);
        for (step, row) in self.of_paths.iter_mut().zip(rows) {
            let row = row.as_flattened();
            *step *= row[size] + dot(row, &self.of_prices);
        }
        self.band.backward(&mut self.of_paths);
    }
}
