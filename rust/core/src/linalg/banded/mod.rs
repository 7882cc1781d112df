//! The Newton system of the paths: banded, with one block per inner point. Its matrix is the
//! negated Hessian of what is maximised. A point is tied to the next, and under an acceleration
//! limit to the one after.
//!
//! Most terms are added eight slots at a time. The factorisation `L·D·Lᵀ` then runs along the flight.

mod factorisation;
mod scalar_terms;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use crate::linalg::planar::{Matrix, Vector};
use crate::mission::Mission;
use crate::simd::{LANES, Stored, accumulate, load, splat};
pub use scalar_terms::{Block, outer};

/// A diagonal entry that holds a UAV with no time to spare on its straight line.
const RIGID: f64 = 1e100;

/// Which of a slot's two points a term belongs to.
#[derive(Clone, Copy)]
pub enum End {
    Tail,
    Head,
}

/// Which of a slot's points a term's rows and columns belong to.
#[derive(Clone, Copy)]
pub enum Part {
    TailTail,
    HeadHead,
    HeadTail,
}

/// The terms of eight slots. Of the symmetric parts only the lower triangle is read.
pub struct Terms<'a> {
    width: usize,
    values: &'a mut [Stored],
}

const fn gradient_index(width: usize, end: End, row: usize) -> usize {
    end as usize * width + row
}

const fn hessian_index(width: usize, part: Part, row: usize, column: usize) -> usize {
    (2 + part as usize * width + row) * width + column
}

const fn block_length(width: usize) -> usize {
    (2 + 3 * width) * width
}

impl Terms<'_> {
    /// Adds to the gradient of what is maximised.
    #[inline(always)]
    pub fn add_gradient<S: Simd>(&mut self, end: End, uav: usize, gradient: Vector<S>) {
        let entries = &mut self.values[gradient_index(self.width, end, 2 * uav)..][..2];
        accumulate(&mut entries[0], gradient.x);
        accumulate(&mut entries[1], gradient.y);
    }

    /// Adds to the negated Hessian, in the rows of one UAV and the columns of another.
    #[inline(always)]
    pub fn add_hessian<S: Simd>(&mut self, part: Part, uavs: (usize, usize), term: Matrix<S>) {
        for axis in 0..2 {
            let first = hessian_index(self.width, part, 2 * uavs.0 + axis, 2 * uavs.1);
            let entries = &mut self.values[first..][..2];
            accumulate(&mut entries[0], term.rows[axis].x);
            accumulate(&mut entries[1], term.rows[axis].y);
        }
    }
}

pub struct BandedSystem {
    /// Coordinates per point.
    width: usize,
    /// Inner points. Inner point `n` is the head of slot `n` and the tail of slot `n + 1`.
    points: usize,
    pinned: Vec<bool>,
    /// Points that the factorisation holds still.
    held: Vec<bool>,
    terms: Vec<Stored>,
    /// Per point and UAV, the tie to the point after the next. Empty if there are none.
    skips: Vec<Block>,
    /// Per unknown, its column of `L` over this point and its neighbours, with `D⁻¹` on the diagonal.
    columns: Vec<f64>,
    scratch: Vec<f64>,
    /// Per block and UAV, how much of the shift each slot's head gets.
    shift_weights: Vec<Stored>,
}

impl BandedSystem {
    pub fn new(mission: &Mission) -> Self {
        let (width, points) = (2 * mission.uav_count(), mission.slots - 1);
        let blocks = mission.slots.div_ceil(LANES);
        let skips = usize::from(mission.limits.has_inertia());
        let height = (2 + skips) * width;
        Self {
            width,
            points,
            pinned: (0..width).map(|c| mission.is_pinned(c / 2)).collect(),
            held: vec![false; points],
            terms: vec![[0.0; LANES]; blocks * block_length(width)],
            skips: vec![Block::default(); skips * points * mission.uav_count()],
            columns: vec![0.0; points * width * height],
            shift_weights: vec![[1.0; LANES]; blocks * mission.uav_count()],
            scratch: vec![0.0; height * height.next_multiple_of(LANES)],
        }
    }

    pub fn unknowns(&self) -> usize {
        self.points * self.width
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// Takes these points out of later factorisations, which cuts the band there.
    pub fn hold(&mut self, points: impl Iterator<Item = usize>) {
        self.held.fill(false);
        points.for_each(|point| self.held[point] = true);
    }

    /// How many later points each point is tied to.
    pub fn neighbours(&self) -> usize {
        1 + usize::from(!self.skips.is_empty())
    }

    /// The shifted matrix's entry between two unknowns, the later one first.
    pub fn entry(&self, row: usize, column: usize, shift: f64) -> f64 {
        let width = self.width;
        let (point, gap) = (column / width, row / width - column / width);
        let (row, column) = (row % width, column % width);
        let term = |slot: usize, part: Part| {
            let (terms, lane) = self.slot_terms(width, slot);
            terms[hessian_index(width, part, row, column)][lane]
        };
        match gap {
            0 => {
                let weights = &self.shift_weights[point / LANES * (width / 2) + row / 2];
                term(point, Part::HeadHead)
                    + term(point + 1, Part::TailTail)
                    + match row == column {
                        true if self.pinned[row] => RIGID,
                        true => shift * weights[point % LANES],
                        false => 0.0,
                    }
            }
            1 => term(point + 1, Part::HeadTail),
            2 if self.neighbours() == 2 && row / 2 == column / 2 => {
                self.skips[point * (width / 2) + row / 2][row % 2][column % 2]
            }
            _ => 0.0,
        }
    }

    pub fn clear(&mut self) {
        self.terms.fill([0.0; LANES]);
        self.skips.fill(Block::default());
    }

    #[inline(always)]
    pub fn terms(&mut self, block: usize) -> Terms<'_> {
        let length = block_length(self.width);
        Terms {
            width: self.width,
            values: &mut self.terms[block * length..][..length],
        }
    }

    /// The terms of every block, in runs of so many blocks.
    pub fn runs(
        &mut self,
        blocks: usize,
    ) -> impl ExactSizeIterator<Item = impl Iterator<Item = Terms<'_>> + Send> {
        let (width, length) = (self.width, block_length(self.width));
        (self.terms.chunks_mut(blocks * length)).map(move |run| {
            (run.chunks_exact_mut(length)).map(move |values| Terms { width, values })
        })
    }

    #[inline(always)]
    fn slot_terms(&self, width: usize, slot: usize) -> (&[Stored], usize) {
        let length = block_length(width);
        (&self.terms[slot / LANES * length..][..length], slot % LANES)
    }

    /// Weights the shift at each point by `least`, plus enough to make the present terms of its
    /// slot semidefinite (by Gershgorin's theorem on 2×2 blocks). A few points are often far from
    /// definite, and an even shift would stall all the others.
    pub fn weigh_shift(&mut self, least: f64) {
        let (width, uavs) = (self.width, self.width / 2);
        let blocks = self.terms.chunks_exact(block_length(width));
        dispatch!(Level::new(), simd => for (terms, weights) in blocks.zip(self.shift_weights.chunks_exact_mut(uavs)) {
            let index = |row, column| hessian_index(width, Part::HeadHead, row, column);
            for (uav, weight) in weights.iter_mut().enumerate() {
                let xx = load(simd, &terms[index(2 * uav, 2 * uav)]);
                let yx = load(simd, &terms[index(2 * uav + 1, 2 * uav)]);
                let yy = load(simd, &terms[index(2 * uav + 1, 2 * uav + 1)]);
                let spread = (xx - yy) * 0.5;
                let mut lack = spread.mul_add(spread, yx * yx).sqrt() - (xx + yy) * 0.5;
                for other in (0..uavs).filter(|&other| other != uav) {
                    let (row, column) = (2 * uav.max(other), 2 * uav.min(other));
                    let mut squares = splat(simd, 0.0);
                    for entry in 0..4 {
                        let entry = load(simd, &terms[index(row + entry / 2, column + entry % 2)]);
                        squares = entry.mul_add(entry, squares);
                    }
                    lack += squares.sqrt();
                }
                (lack.max(0.0) + least).store_array(weight);
            }
        });
    }

    /// Writes the gradient, one entry per unknown.
    pub fn gradient(&self, gradient: &mut [f64]) {
        match self.width {
            2 => self.gradient_in(2, gradient),
            4 => self.gradient_in(4, gradient),
            width => self.gradient_in(width, gradient),
        }
    }

    #[inline(always)]
    fn gradient_in(&self, width: usize, gradient: &mut [f64]) {
        for (point, gradient) in gradient.chunks_exact_mut(width).enumerate() {
            let (head, head_lane) = self.slot_terms(width, point);
            let (tail, tail_lane) = self.slot_terms(width, point + 1);
            for row in 0..width {
                gradient[row] = head[gradient_index(width, End::Head, row)][head_lane]
                    + tail[gradient_index(width, End::Tail, row)][tail_lane];
            }
        }
    }

    /// The shifted matrix times `values`, straight from the terms.
    #[cfg(test)]
    pub fn multiply(&self, values: &[f64], shift: f64) -> Vec<f64> {
        let times_values = |row: usize| {
            let term = |(column, value): (usize, &f64)| {
                self.entry(row.max(column), row.min(column), shift) * value
            };
            values.iter().enumerate().map(term).sum()
        };
        (0..values.len()).map(times_values).collect()
    }
}
