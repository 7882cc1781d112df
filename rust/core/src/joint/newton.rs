//! Newton's step in the paths, with the prices' response.
//!
//! With `A` the banded stiffness, `C` the coupling, `P` the prices' Hessian, `g` the forces and `r`
//! the accounts' residual, the prices move by `δ = −(P + CᵀA⁻¹C)⁻¹(r + CᵀA⁻¹g)` and the paths by
//! `A⁻¹(g + Cδ)`. That climbs exactly when both inverses have equally many negative eigenvalues.

use super::dense::{Symmetric, dot};
use super::market::Market;
use super::slots::Coupling;
use crate::control::Control;
use crate::flight::Paths;
use crate::flight::band::Band;
use crate::flight::barrier::Barrier;
use crate::mission::Mission;
use crate::simd::LANES;

/// A shift of 1 adds to each point's diagonal what would make its slot's terms semidefinite, and
/// this share of the throughput.
const EVEN_SHIFT: f64 = 0.1;
const FIRST_SHIFT: f64 = 0.25;
const LEAST_SHIFT: f64 = 1e-9;
const SHIFT_FACTOR: f64 = 4.0;
/// How many directions of the wrong curvature are left for the prices' response to right.
const MOST_NEGATIVE: usize = 3;
const MOST_SHIFTS: usize = 40;

pub struct Newton {
    band: Band,
    coupling: Coupling,
    /// `P + CᵀA⁻¹C`, above a last row for `CᵀA⁻¹g`.
    reduced: Symmetric,
    forces: Vec<f64>,
    pub of_paths: Vec<f64>,
    /// How the step must bend, per squared length, to follow the speed limit's curve.
    bend: Vec<f64>,
    has_bend: bool,
    pub of_prices: Vec<f64>,
    shift: f64,
}

impl Newton {
    pub fn new(mission: &Mission) -> Self {
        let (band, prices) = (Band::new(mission), 2 * mission.device_count());
        Self {
            coupling: Coupling::new(mission),
            reduced: Symmetric::zeros(prices + 1),
            forces: vec![0.0; band.unknowns()],
            of_paths: vec![0.0; band.unknowns()],
            bend: vec![0.0; band.unknowns()],
            has_bend: false,
            of_prices: vec![0.0; prices],
            shift: FIRST_SHIFT,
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
        let mut most_negative = (size - 1).min(MOST_NEGATIVE);
        self.shift = self.shift.max(LEAST_SHIFT);
        loop {
            self.band.clear();
            let (prices, band) = (&market.prices, &mut self.band);
            (market.slots).add_path_derivatives(
                paths,
                prices,
                market.softness,
                band,
                &mut self.coupling,
            );
            band.weigh_shift(EVEN_SHIFT * scale);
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
            self.shift *= SHIFT_FACTOR;
            most_negative = 0;
        }
        self.substitute(market);
        self.has_bend = false;
        let slope = dot(&self.forces, &self.of_paths) + dot(&market.residual, &self.of_prices);
        Some(slope + market.decrement)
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
            if !std::mem::replace(&mut self.has_bend, true) {
                barrier.turning_forces(paths, &self.of_paths, &mut self.bend);
                self.band.solve(&mut self.bend);
            }
            trial.shift(&self.bend, length * length);
            barrier.try_paths(trial)
        })
    }

    /// Learns from the length at which the last step was taken, and how often it was refused first.
    pub fn adapt(&mut self, taken: Option<(f64, usize)>) {
        self.shift = match taken {
            None => (100.0 * self.shift).min(1e3),
            Some((_, 1..)) => 2.0 * self.shift,
            Some((..0.3, _)) => self.shift,
            Some(_) => self.shift / SHIFT_FACTOR,
        };
    }

    fn factorise(&mut self, most_negative: usize) -> Option<usize> {
        (0..MOST_SHIFTS).find_map(|_| {
            let negative = self.band.factorise(self.shift, most_negative);
            if negative.is_none() {
                self.shift *= SHIFT_FACTOR;
            }
            negative
        })
    }

    /// Forms the reduced matrix, and leaves the coupling's rows and a factor for each whose product
    /// is `D⁻¹·L⁻¹·[C g]`.
    fn reduce(&mut self, market: &Market, control: &Control) {
        let Coupling { rows, chunks, .. } = &mut self.coupling;
        let (chunks, size) = (*chunks, self.of_prices.len());
        for (row, force) in rows.chunks_exact_mut(chunks).zip(&self.forces) {
            row[size / LANES][size % LANES] = *force;
        }
        self.band.forward_many(rows, chunks);
        self.reduced.clear();
        self.band.inverse_pivots(&mut self.of_paths);
        self.reduced.add_gram(rows, &mut self.of_paths, control);
        for row in 0..size {
            for column in 0..=row {
                self.reduced
                    .add(row, column, market.hessian.get(row, column));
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
