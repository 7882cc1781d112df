//! Dense symmetric matrices with a row per price. Only their lower triangles are read.
//!
//! Most of the work is updates of low rank, in which many rows take no part, so one small kernel
//! does them.

mod elimination;
mod products;

use std::ops::Range;

use fearless_simd::prelude::*;

use crate::simd::{LANES, Stored, load, splat};

/// Work on so many rows is long enough to interrupt.
const LARGE: usize = 256;
/// Rows that the kernel updates at once: as many as the registers hold.
const TILE: usize = 4;
#[derive(Clone, Default)]
pub struct Symmetric {
    size: usize,
    /// Each row is padded to so many chunks.
    chunks: usize,
    values: Vec<Stored>,
    /// An update of rank eight: the rows in it with their factors, and by chunk the eight vectors.
    factors: Vec<(usize, Stored)>,
    vectors: Vec<[Stored; LANES]>,
    /// The chunks in which they are not all zero.
    used: Vec<usize>,
    /// In a large factorisation, the vectors of several updates, by chunk.
    deferred: Vec<[[Stored; LANES]; elimination::DEPTH]>,
}

/// Over the length of the shorter one.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Four running sums, since one would make each addition wait for the last.
    let length = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    a_rest
        .iter()
        .zip(b_rest)
        .map(|(a, b)| a * b)
        .chain(sums)
        .sum()
}

/// `values += factor·terms`.
pub fn add_scaled(values: &mut [f64], factor: f64, terms: &[f64]) {
    (values.iter_mut().zip(terms)).for_each(|(value, term)| *value += factor * term);
}

impl Symmetric {
    /// Becomes zero, in any size.
    pub fn reset(&mut self, size: usize) {
        // In a large matrix an odd number keeps a column from crowding one cache set.
        (self.size, self.chunks) = (size, size.div_ceil(LANES) | usize::from(size > 100));
        self.values.clear();
        self.values.resize(size * self.chunks, [0.0; LANES]);
    }

    pub fn copy_from(&mut self, other: &Self) {
        (self.size, self.chunks) = (other.size, other.chunks);
        self.values.clone_from(&other.values);
    }

    /// A row, up to the diagonal.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.chunks..].as_flattened()[..=row]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.chunks..].as_flattened_mut()[..=row]
    }

    #[inline(always)]
    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.row(row.max(column))[row.min(column)]
    }

    #[inline(always)]
    pub fn add(&mut self, row: usize, column: usize, term: f64) {
        self.row_mut(row.max(column))[row.min(column)] += term;
    }

    /// Adds terms to a row, in the given columns.
    pub fn scatter(&mut self, row: usize, columns: &[usize], terms: &[f64]) {
        let (values, stride) = (self.values.as_flattened_mut(), self.chunks * LANES);
        for (&column, term) in columns.iter().zip(terms) {
            values[(row * stride + column).max(column * stride + row)] += term;
        }
    }

    /// Adds a smaller matrix on the diagonal, from the row `first` on.
    pub fn add_block(&mut self, first: usize, block: &Self) {
        for row in 0..block.size {
            let own = self.row_mut(first + row)[first..].iter_mut();
            own.zip(block.row(row))
                .for_each(|(value, term)| *value += term);
        }
    }

    /// Adds the update in hand to some chunks of its rows. What lands above the diagonal is unused.
    #[inline(always)]
    fn update<S: Simd>(&mut self, simd: S, chunks: Range<usize>) {
        let mut count = 0;
        for index in 0..self.factors.len() {
            self.factors[count] = self.factors[index];
            count += usize::from(!load(simd, &self.factors[index].1).simd_eq(0.0).all_true());
        }
        self.factors.truncate(count);
        self.used.clear();
        for chunk in chunks {
            let mut sizes = splat(simd, 0.0);
            for vector in &self.vectors[chunk] {
                sizes += load(simd, vector).abs();
            }
            if !sizes.simd_eq(0.0).all_true() {
                self.used.push(chunk);
            }
        }
        self.update_used(simd);
    }

    /// The same, once the rows and the chunks that take part are listed.
    #[inline(always)]
    fn update_used<S: Simd>(&mut self, simd: S) {
        let (Some(&(last, _)), count) = (self.factors.last(), self.factors.len()) else {
            return;
        };
        // The padding comes first in its tile, so that the true row is the one stored last.
        let whole = count / TILE * TILE;
        self.factors
            .resize(count.next_multiple_of(TILE), (last, [0.0; LANES]));
        self.factors[whole..].rotate_left(count - whole);
        for tile in self.factors.as_chunks::<TILE>().0 {
            for &chunk in &self.used {
                if chunk * LANES > tile[TILE - 1].0 {
                    break;
                }
                let mut sums = [splat(simd, 0.0); TILE];
                for (sum, (row, _)) in sums.iter_mut().zip(tile) {
                    *sum = load(simd, &self.values[row * self.chunks + chunk]);
                }
                for (term, vector) in self.vectors[chunk].iter().enumerate() {
                    let vector = load(simd, vector);
                    for (sum, (_, factors)) in sums.iter_mut().zip(tile) {
                        *sum = vector.mul_add(factors[term], *sum);
                    }
                }
                for (sum, (row, _)) in sums.iter().zip(tile) {
                    sum.store_array(&mut self.values[row * self.chunks + chunk]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::Control;
    use crate::linalg::testing::{assert_close, scatter};

    #[test]
    fn the_dense_solve_leaves_no_residual() {
        let control = Control::unlimited();
        for size in [4_usize, 7, 30, 150, 270] {
            let (count, chunks) = (3 * size, size.div_ceil(LANES));
            let values = scatter(count * chunks * LANES, 6.0);
            let weights: Vec<f64> = (0..count)
                .map(|row| {
                    if row == 2 {
                        -900.0
                    } else {
                        1.0 + row as f64 / 99.0
                    }
                })
                .collect();
            let rows = values
                .chunks_exact(values.len() / count)
                .zip(weights.clone());
            let entry = |a: usize, b: usize| {
                rows.clone()
                    .map(|(row, w)| w * row[a] * row[b])
                    .sum::<f64>()
            };
            let mut matrix = Symmetric::default();
            matrix.reset(size);
            matrix.add_gram((values.as_chunks().0, chunks), &weights);
            assert_eq!(matrix.eliminate(size, size, &control), Some(1));
            let wanted = scatter(size, 7.0);
            let mut solved = wanted.clone();
            matrix.forward(size, &mut solved);
            matrix.backward(size, &mut solved);
            let product = (0..size).map(|a| (0..size).map(|b| entry(a, b) * solved[b]).sum());
            assert_close(&product.collect::<Vec<_>>(), &wanted, 1e-8, "residual");
        }
    }
}
