//! Adding products of rectangular matrices.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::Symmetric;
use crate::simd::{LANES, Stored, load, splat};

impl Symmetric {
    /// Adds the lower triangle of `factor·A·Bᵀ`. Each has eight columns, and lists in their order the rows
    /// that may not be zero.
    pub fn add_products<'a>(
        &mut self,
        factor: f64,
        a: impl Iterator<Item = (usize, &'a Stored)>,
        b: impl Iterator<Item = (usize, &'a Stored)>,
    ) {
        self.vectors
            .resize(self.size.div_ceil(LANES), [[0.0; LANES]; LANES]);
        self.factors.clear();
        self.used.clear();
        dispatch!(Level::new(), simd => {
            for (row, terms) in a {
                let terms = load(simd, terms);
                if !terms.simd_eq(0.0).all_true() {
                    self.factors.push((row, (terms * factor).to_array()));
                }
            }
            let reach = self.factors.last().map_or(0, |last| last.0 + 1);
            for (column, terms) in b.take_while(|&(column, _)| column < reach) {
                if load(simd, terms).simd_eq(0.0).all_true() {
                    continue;
                }
                let vectors = &mut self.vectors[column / LANES];
                if self.used.last() != Some(&(column / LANES)) {
                    self.used.push(column / LANES);
                    *vectors = [[0.0; LANES]; LANES];
                }
                for (vector, term) in vectors.iter_mut().zip(terms) {
                    vector[column % LANES] = *term;
                }
            }
            self.update_used(simd);
        });
    }

    /// Adds `Yᵀ·diag(weights)·Y`, where each row of `Y` takes so many chunks.
    pub fn add_gram(&mut self, (rows, chunks): (&[Stored], usize), weights: &[f64]) {
        match self.size {
            ..=5 => self.add_small_gram::<5>((rows, chunks), weights),
            6..=LANES => self.add_small_gram::<LANES>((rows, chunks), weights),
            _ => self.add_gram_by_updates((rows, chunks), weights),
        }
    }

    fn add_small_gram<const CAP: usize>(
        &mut self,
        (rows, chunks): (&[Stored], usize),
        weights: &[f64],
    ) {
        let sums = dispatch!(Level::new(), simd => {
            let mut sums = [splat(simd, 0.0); CAP];
            for (values, weight) in rows.chunks_exact(chunks).zip(weights) {
                let weighted = load(simd, &values[0]) * *weight;
                for row in 0..CAP {
                    sums[row] = weighted.mul_add(values[0][row], sums[row]);
                }
            }
            sums.map(|sum| sum.to_array())
        });
        for row in 0..self.size {
            (0..=row).for_each(|column| self.add(row, column, sums[row][column]));
        }
    }

    fn add_gram_by_updates(&mut self, (rows, chunks): (&[Stored], usize), weights: &[f64]) {
        let used = self.size.div_ceil(LANES);
        self.vectors.resize(used, [[0.0; LANES]; LANES]);
        dispatch!(Level::new(), simd => for (rows, weights) in rows.chunks(LANES * chunks).zip(weights.chunks(LANES)) {
            self.factors.clear();
            self.factors.extend((0..self.size).map(|row| (row, [0.0; LANES])));
            for (term, (row, weight)) in rows.chunks_exact(chunks).zip(weights).enumerate() {
                for (vectors, values) in self.vectors.iter_mut().zip(row) {
                    vectors[term] = *values;
                }
                for (factors, value) in self.factors.iter_mut().zip(row.as_flattened()) {
                    factors.1[term] = value * weight;
                }
            }
            self.update(simd, 0..used);
        });
    }
}
