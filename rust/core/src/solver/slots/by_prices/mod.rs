//! The slots' Hessian in the prices.
//!
//! Per slot it is the modes' mean Hessian, plus the covariance of their gradients over `μ`. A
//! mode's gradient is a sparse part `s`, plus the harvests `h` if it is a charge. With `T` the
//! charging share, the covariance is `E[s·sᵀ] − s̄·s̄ᵀ + h·wᵀ + w·hᵀ`, where
//! `w = Cov(charging, s) + T(1 − T)·h/2`. Each block finds its [`Slopes`], and their products are added here.

mod groups;
mod slopes;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

pub use slopes::{Positions, Scratch, Slopes};

use super::{Block, Slots};
use crate::control::Control;
use crate::linalg::dense::Symmetric;
use crate::linalg::frontal::Frontal;
use crate::settings::SETTINGS;
use crate::simd::{LANES, Stored, accumulate, load};
use crate::solver::prices::{Prices, Window};

/// Up to so many prices, products are summed lane by lane over a whole window.
const SMALL: usize = 2 * LANES;

impl Slots {
    /// Writes the Hessian at the prices last evaluated, a front for each window.
    pub fn price_hessian(
        &mut self,
        prices: &Prices,
        smoothing: f64,
        hessian: &mut Frontal,
        control: &Control,
    ) {
        let negligible = match self.mission.has_many_devices() {
            true => {
                SETTINGS.sparsity.negligible
                    * (smoothing * self.mission.slots as f64 / self.value.abs()).min(0.1)
            }
            false => 1e-12,
        };
        self.each_stripe(|slots, stripe, blocks| {
            (stripe.by_prices).find_slopes(slots, blocks, prices, (smoothing, negligible))
        });
        let windows = &prices.epochs.windows;
        hessian.resize(windows.len());
        for (window, front) in windows.iter().zip(&mut hessian.fronts) {
            front.reset(window.prices.iter().copied(), window.closing, 0);
            let (blocks, matrix) = (&self.blocks[window.blocks.clone()], &mut front.matrix);
            for &(row, column, term) in blocks.iter().flat_map(|block| &block.slopes.entries) {
                matrix.add(row as usize, column as usize, term);
            }
            if self.stripes[0].by_prices.tally.is_kept {
                (self.stripes.iter()).for_each(|stripe| stripe.by_prices.tally.add_to(matrix));
            } else if window.prices.len() <= SMALL {
                let sums = &mut self.stripes[0].by_prices.products;
                add_small_products(matrix, (blocks, window), 1.0 / smoothing, sums);
            } else {
                add_near_products(matrix, blocks, 1.0 / smoothing, control);
                add_far_products(matrix, (blocks, window), 1.0 / smoothing, control);
            }
        }
    }
}

fn add_small_products(
    matrix: &mut Symmetric,
    (blocks, window): (&[Block], &Window),
    factor: f64,
    sums: &mut Vec<Stored>,
) {
    let size = window.prices.len();
    sums.clear();
    sums.resize(size * size, [0.0; LANES]);
    dispatch!(Level::new(), simd => {
        for block in blocks {
            let rows = &block.slopes.rows;
            for (index, slope) in rows.iter().enumerate() {
                let sums = &mut sums[slope.row * size..][..size];
                for other in &rows[..=index] {
                    accumulate(&mut sums[other.row], slope.product(simd, other));
                }
            }
        }
        for row in 0..size {
            for (entry, sum) in matrix.row_mut(row).iter_mut().zip(&sums[row * size..]) {
                *entry += factor * load(simd, sum).reduce_sum();
            }
        }
    });
}

fn add_near_products(matrix: &mut Symmetric, blocks: &[Block], factor: f64, control: &Control) {
    for block in blocks {
        if block.index % 16 == 15 && control.should_halt() {
            return;
        }
        let rows = block.slopes.rows.iter();
        let means = rows.clone().map(|slope| (slope.row, &slope.mean));
        matrix.add_products(-factor, means.clone(), means);
        if block.slopes.charges {
            let mixed = rows.clone().map(|slope| (slope.row, &slope.mixed));
            let harvests = rows.map(|slope| (slope.row, &slope.harvest));
            matrix.add_products(factor, mixed.clone(), harvests.clone());
            matrix.add_products(factor, harvests, mixed);
        }
    }
}

/// A block's far harvests are `f·σ`, a vector times a factor for each slot. They add `f·uᵀ + u·fᵀ`, so
/// eight blocks cost what one would with a vector for each slot.
fn add_far_products(
    matrix: &mut Symmetric,
    (blocks, window): (&[Block], &Window),
    factor: f64,
    control: &Control,
) {
    let blocks: Vec<&Block> = (blocks.iter())
        .filter(|block| !block.slopes.far.is_empty())
        .collect();
    for batch in blocks.chunks(LANES).take_while(|_| !control.should_halt()) {
        let mut far = vec![[0.0; LANES]; window.epochs];
        let mut partner = vec![[0.0; LANES]; window.prices.len()];
        dispatch!(Level::new(), simd => for (lane, block) in batch.iter().enumerate() {
            let (slopes, charging) = (&block.slopes, load(simd, &block.charge_share));
            let (scale, half_variance) = (load(simd, &slopes.far_scale), charging * (-charging + 1.0) * 0.5);
            let own = (scale * scale * half_variance).reduce_sum();
            for ((far, partner), &harvest) in far.iter_mut().zip(&mut partner).zip(&slopes.far) {
                (far[lane], partner[lane]) = (harvest, own * harvest);
            }
            for slope in &slopes.rows {
                let with_charging = half_variance.mul_add(load(simd, &slope.harvest), load(simd, &slope.mixed));
                partner[slope.row][lane] += (with_charging * scale).reduce_sum();
            }
        });
        let (far, partner) = (far.iter().enumerate(), partner.iter().enumerate());
        matrix.add_products(factor, partner.clone(), far.clone());
        matrix.add_products(factor, far, partner);
    }
}
