//! Partial `L·D·Lᵀ` factorisation without pivoting, and its triangular solves.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::{LARGE, Symmetric, dot};
use crate::control::Control;
use crate::parallel;
use crate::simd::{LANES, accumulate, load, splat};

/// Panels whose updates are made together.
pub(super) const DEPTH: usize = 6;
/// Rows that those update at once: as many as the registers hold.
const ROWS: usize = 6;

impl Symmetric {
    /// Factorises the first `count` of the leading `order` rows as `L·D·Lᵀ` in place, and counts the
    /// negative pivots. The other rows become the Schur complement.
    pub fn eliminate(&mut self, count: usize, order: usize, control: &Control) -> Option<usize> {
        if order <= LANES {
            return self.eliminate_small(count, order);
        }
        let mut negative = 0;
        self.vectors
            .resize(order.div_ceil(LANES), [[0.0; LANES]; LANES]);
        let (chunks, mut chunk) = (order.div_ceil(LANES), 0);
        while chunk * LANES < count {
            if order >= LARGE && control.should_halt() {
                return None;
            }
            // Whole panels update the rest together, which then passes through the cache once.
            let is_deep = (chunk + DEPTH) * LANES <= count && chunks >= chunk + 3 * DEPTH;
            let (end, reach) = if is_deep {
                (chunk + DEPTH, chunk + DEPTH)
            } else {
                (chunk + 1, chunks)
            };
            self.deferred
                .resize(chunks - reach, [[[0.0; LANES]; LANES]; DEPTH]);
            for (depth, panel) in (chunk..end).enumerate() {
                let pivots = LANES.min(count - panel * LANES);
                negative += dispatch!(Level::new(), simd => self.eliminate_panel(simd, panel..reach, pivots, order))?;
                for (deferred, vectors) in self.deferred.iter_mut().zip(&self.vectors[reach..]) {
                    deferred[depth] = *vectors;
                }
            }
            if is_deep {
                self.update_deferred(chunk, order);
            }
            chunk = end;
        }

        Some(negative)
    }

    fn eliminate_small(&mut self, count: usize, order: usize) -> Option<usize> {
        let (mut negative, mut column) = (0, [0.0; LANES]);
        for pivot in 0..count {
            let diagonal =
                Some(self.values[pivot * self.chunks][pivot]).filter(|d| d.is_normal())?;
            negative += usize::from(diagonal < 0.0);
            for row in pivot + 1..order {
                let values = &mut self.values[row * self.chunks];
                column[row] = values[pivot];
                values[pivot] /= diagonal;
                for later in pivot + 1..=row {
                    values[later] -= values[pivot] * column[later];
                }
            }
        }
        Some(negative)
    }

    /// Eliminates the first pivots of a chunk of columns, which it works on transposed.
    #[inline(always)]
    fn eliminate_panel<S: Simd>(
        &mut self,
        simd: S,
        Range {
            start: chunk,
            end: reach,
        }: Range<usize>,
        pivots: usize,
        order: usize,
    ) -> Option<usize> {
        let (first, width) = (chunk * LANES, LANES.min(order - chunk * LANES));
        if let Some(last) = self.vectors.last_mut() {
            *last = [[0.0; LANES]; LANES];
        }
        for row in first..order {
            let values = self.values[row * self.chunks + chunk];
            for (vector, value) in self.vectors[row / LANES].iter_mut().zip(values) {
                vector[row % LANES] = value;
            }
        }
        let (mut negative, mut inverses, mut kept) = (0, [0.0; LANES], [1.0; LANES]);
        for pivot in 0..pivots {
            let top = self.vectors[chunk][pivot];
            if !top[pivot].is_normal() {
                return None;
            }
            negative += usize::from(top[pivot] < 0.0);
            (inverses[pivot], kept[pivot]) = (1.0 / top[pivot], 0.0);
            for vectors in &mut self.vectors[chunk..] {
                let scaled = load(simd, &vectors[pivot]) * -inverses[pivot];
                for later in pivot + 1..width {
                    scaled
                        .mul_add(top[later], load(simd, &vectors[later]))
                        .store_array(&mut vectors[later]);
                }
            }
        }
        let (inverses, kept) = (load(simd, &inverses), load(simd, &kept));
        self.factors.clear();
        for row in first..order {
            let mut values = [0.0; LANES];
            for (value, vector) in values.iter_mut().zip(&self.vectors[row / LANES]) {
                *value = vector[row % LANES];
            }
            let stored = &mut self.values[row * self.chunks + chunk];
            (load(simd, &values) * (inverses + kept)).store_array(stored);
            if row < first + LANES {
                stored[row - first] = values[row - first];
                stored[row - first + 1..].fill(0.0);
            } else {
                self.factors
                    .push((row, (-load(simd, &values) * inverses).to_array()));
            }
        }
        self.update(simd, chunk + 1..reach);
        Some(negative)
    }

    /// Updates the rows and columns after the panels that begin at a chunk.
    fn update_deferred(&mut self, panel: usize, order: usize) {
        let (stride, first, deferred) = (self.chunks, panel + DEPTH, &self.deferred);
        let piece = if order - first * LANES < LARGE {
            order
        } else {
            8 * ROWS
        };
        let rows = &mut self.values[first * LANES * stride..order * stride];
        parallel::each(
            rows.chunks_mut(piece * stride).enumerate().rev(),
            |(index, rows)| {
                dispatch!(Level::new(), simd => for (tile, rows) in rows.chunks_mut(ROWS * stride).enumerate() {
                    let (count, mut factors) = (rows.len() / stride, [[[0.0; LANES]; DEPTH]; ROWS]);
                    for (factors, row) in factors.iter_mut().zip(rows.chunks_exact(stride)) {
                        factors.copy_from_slice(&row[panel..first]);
                    }
                    let reach = (index * piece + tile * ROWS + count).div_ceil(LANES);
                    for (chunk, vectors) in (first..).zip(&deferred[..reach]) {
                        let mut sums = [splat(simd, 0.0); ROWS];
                        for (term, vector) in vectors.as_flattened().iter().enumerate() {
                            let vector = load(simd, vector);
                            for (sum, factors) in sums.iter_mut().zip(&factors) {
                                *sum = vector.mul_add(factors.as_flattened()[term], *sum);
                            }
                        }
                        for (row, sum) in sums.into_iter().enumerate() {
                            if row < count {
                                accumulate(&mut rows[row * stride + chunk], -sum);
                            }
                        }
                    }
                });
            },
        );
    }

    /// Replaces `values` by `L⁻¹` times them, after `count` rows were eliminated.
    pub fn forward(&self, count: usize, values: &mut [f64]) {
        dispatch!(Level::new(), simd => for index in 1..values.len() {
            let (whole, rest) = self.row(index)[..index.min(count)].as_chunks::<LANES>();
            let mut sum = splat(simd, 0.0);
            for (factors, known) in whole.iter().zip(values.as_chunks().0) {
                sum = load(simd, factors).mul_add(load(simd, known), sum);
            }
            values[index] -= sum.reduce_sum() + dot(rest, &values[whole.len() * LANES..]);
        });
    }

    /// Solves for the first `count` of `values`, given the others.
    pub fn backward(&self, count: usize, values: &mut [f64]) {
        for (index, value) in values[..count].iter_mut().enumerate() {
            *value /= self.get(index, index);
        }
        dispatch!(Level::new(), _simd => for index in (1..values.len()).rev() {
            let (known, factors) = (values[index], &self.row(index)[..index.min(count)]);
            (values.iter_mut().zip(factors)).for_each(|(value, factor)| *value -= factor * known);
        });
    }
}
