//! The step from the Schur complement on the prices: `δ = −(P + CᵀA⁻¹C)⁻¹(r + CᵀA⁻¹g)`. It climbs
//! exactly when both inverses have equally many negative eigenvalues.
//!
//! `A⁻¹` would tie every epoch to every other. So the last point or two of each window, its *separator*,
//! leaves `A` and joins the prices, and the Schur complement is a chain of fronts.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::{MOST_SHIFTS, Newton};
use crate::control::Control;
use crate::linalg::dense::dot;
use crate::linalg::frontal::Frontal;
use crate::settings::SETTINGS;
use crate::simd::{LANES, Stored, load, splat};
use crate::solver::dual::Dual;
use crate::solver::prices::Window;

#[derive(Default)]
pub struct Schur {
    /// `C`: a row per coordinate of an inner point, with a column per price of its window. Columns are
    /// left for the separators before and after those, and for `g`.
    rows: Vec<Stored>,
    chunks: usize,
    /// `P + CᵀA⁻¹C`. Each front has a last row for its part of `CᵀA⁻¹g`.
    reduced: Frontal,
    gathered: Vec<f64>,
}

impl Schur {
    pub fn has_separators(&self) -> bool {
        self.reduced.fronts.len() > 1
    }
}

/// As many of a window's last points as each point has neighbours.
fn separator(window: &Window, neighbours: usize) -> Range<usize> {
    window.blocks.end * LANES - neighbours..window.blocks.end * LANES
}

impl Newton {
    /// Returns the slope along the step.
    pub(super) fn solve_directly(&mut self, dual: &Dual, control: &Control) -> Option<f64> {
        let (prices, settings) = (&dual.prices, &SETTINGS.ascent);
        let (_, inner_windows) = prices.epochs.windows.split_last()?;
        let separated = inner_windows.len() * self.separator_width();
        // Each further epoch's response can right one more direction.
        let further = prices.epochs.all.len() - prices.devices();
        let mut most_negative = (2 * prices.devices() - 1).min(settings.most_negative) + further;
        for _ in 0..MOST_SHIFTS {
            // The whole band shows at little cost what shift is needed.
            self.system.hold([].into_iter());
            let mut negative = self.factorise(most_negative)?;
            let is_definite = negative == 0;
            if separated > 0 {
                let neighbours = self.system.neighbours();
                (self.system).hold(
                    inner_windows
                        .iter()
                        .flat_map(|window| separator(window, neighbours)),
                );
                negative = self.system.factorise(self.shift, usize::MAX)? + separated;
            }
            self.reduce(dual);
            if control.should_halt() {
                return None;
            }
            if self.schur.reduced.factorise(control) == Some(negative) {
                return Some(self.substitute(dual)).filter(|slope| slope.is_finite());
            }
            // With A definite the fault lies in the prices' Hessian, and no shift helps.
            if is_definite {
                break;
            }
            self.shift *= settings.shift_factor;
            if further == 0 {
                most_negative = 0;
            } else {
                self.patience = SETTINGS.stores.shift_patience;
            }
        }
        None
    }

    /// The unknowns in a separator.
    fn separator_width(&self) -> usize {
        self.system.width() * self.system.neighbours()
    }

    /// The unknowns of a window's points.
    fn unknowns(&self, window: &Window) -> Range<usize> {
        let per_block = LANES * self.system.width();
        window.blocks.start * per_block..self.system.unknowns().min(window.blocks.end * per_block)
    }

    /// Forms the fronts, and leaves the coupling's rows and a factor for each whose product is
    /// `D⁻¹·L⁻¹·[C g]`.
    fn reduce(&mut self, dual: &Dual) {
        let (windows, separator) = (&dual.prices.epochs.windows, self.separator_width());
        let prices = windows
            .iter()
            .fold(0, |most, window| window.prices.len().max(most));
        let chunks = (prices + (windows.len() - 1).min(2) * separator + 1).div_ceil(LANES);
        self.schur.chunks = chunks;
        self.schur.rows.clear();
        self.schur
            .rows
            .resize(self.system.unknowns() * chunks, [0.0; LANES]);
        self.schur.reduced.resize(windows.len());
        for (index, window) in windows.iter().enumerate() {
            let first = self.unknowns(window).start * chunks;
            let (rows, left) = (&mut self.schur.rows[first..], index.min(1) * separator);
            self.coupling
                .write_rows((&dual.slots, window), (rows, chunks), left);
            self.begin_front(dual, index);
        }
        self.system.forward_many(&mut self.schur.rows, chunks);
        self.system.inverse_pivots(&mut self.of_paths);
        for (index, window) in windows.iter().enumerate() {
            let unknowns = self.unknowns(window);
            let rows = &self.schur.rows[unknowns.start * chunks..unknowns.end * chunks];
            let matrix = &mut self.schur.reduced.fronts[index].matrix;
            matrix.add_gram((rows, chunks), &self.of_paths[unknowns]);
        }
    }

    /// Writes a window's part of `P`, and its separators' terms. Its variables are the separator
    /// before it, its prices, and its own separator.
    fn begin_front(&mut self, dual: &Dual, index: usize) {
        let (windows, width) = (&dual.prices.epochs.windows, self.separator_width());
        let (window, unknowns) = (&windows[index], self.unknowns(&windows[index]));
        let own = dual.prices.values().len() + index * width;
        let before = if index > 0 { own - width..own } else { 0..0 };
        let after = own..own + if index + 1 < windows.len() { width } else { 0 };
        let (left, right) = (before.len(), before.len() + window.prices.len());
        let (front, size) = (&mut self.schur.reduced.fronts[index], right + after.len());
        let variables = before.chain(window.prices.iter().copied()).chain(after);
        front.reset(variables, left + window.closing, 1);
        front
            .matrix
            .add_block(left, &dual.hessian.fronts[index].matrix);

        let length = self.schur.chunks * LANES;
        let rows = self.schur.rows.as_flattened_mut();
        for unknown in unknowns.clone() {
            rows[unknown * length + size] = self.gradient[unknown];
        }
        let (system, shift) = (&self.system, self.shift);
        for row in unknowns.clone().take(left) {
            for column in 0..left {
                rows[row * length + column] =
                    -system.entry(row, unknowns.start - left + column, shift);
            }
        }
        for row in 0..size - right {
            let first = unknowns.end - width;
            let coupled = &mut rows[(first + row) * length..][..length];
            for column in left..right {
                front.matrix.add(right + row, column, coupled[column]);
            }
            front.matrix.add(size, right + row, coupled[size]);
            coupled.fill(0.0);
            for column in 0..width {
                if column <= row {
                    let entry = system.entry(first + row, first + column, shift);
                    front.matrix.add(right + row, right + column, -entry);
                }
                let earlier = first - width + column;
                rows[earlier * length + right + row] = -system.entry(first + row, earlier, shift);
            }
        }
    }

    /// Solves the factorised system, and returns the slope along the step.
    fn substitute(&mut self, dual: &Dual) -> f64 {
        let (windows, width) = (&dual.prices.epochs.windows, self.separator_width());
        let (prices, chunks) = (dual.residual.len(), self.schur.chunks);
        self.of_prices.clear();
        self.of_prices
            .extend(dual.residual.iter().map(|residual| -residual));
        self.of_prices
            .resize(prices + (windows.len() - 1) * width, 0.0);
        for front in &self.schur.reduced.fronts {
            for (column, &variable) in front.variables.iter().enumerate() {
                self.of_prices[variable] -= front.matrix.get(front.variables.len(), column);
            }
        }
        self.schur.reduced.solve(&mut self.of_prices);
        for (window, front) in windows.iter().zip(&self.schur.reduced.fronts) {
            self.schur.gathered.clear();
            self.schur
                .gathered
                .extend(front.variables.iter().map(|&i| self.of_prices[i]));
            self.schur.gathered.push(1.0);
            self.schur
                .gathered
                .resize(self.schur.gathered.len().next_multiple_of(LANES), 0.0);
            let (unknowns, factors) = (self.unknowns(window), self.schur.gathered.as_chunks().0);
            let rows = self.schur.rows[unknowns.start * chunks..].chunks_exact(chunks);
            dispatch!(Level::new(), simd => for (step, row) in self.of_paths[unknowns].iter_mut().zip(rows) {
                let mut sum = splat(simd, 0.0);
                for (entries, factors) in row.iter().zip(factors) {
                    sum = load(simd, entries).mul_add(load(simd, factors), sum);
                }
                *step *= sum.reduce_sum();
            });
        }
        self.system.backward(&mut self.of_paths);
        for (window, step) in windows
            .iter()
            .zip(self.of_prices[prices..].chunks_exact(width))
        {
            let end = self.unknowns(window).end;
            self.of_paths[end - width..end].copy_from_slice(step);
        }
        dot(&self.gradient, &self.of_paths) + dot(&dual.residual, &self.of_prices) + dual.decrement
    }
}
