//! The mixed derivatives `C` by paths and prices, block by block.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};

use super::Slots;
use super::by_paths::Sums;
use super::by_prices::Slopes;
use crate::geometry::Point;
use crate::linalg::dense::dot;
use crate::linalg::planar::{StoredVector, Vector};
use crate::simd::{LANES, Stored, splat};
use crate::solver::prices::{Prices, Window};

#[derive(Default)]
pub struct Coupling {
    pub(super) blocks: Vec<BlockCoupling>,
    /// One for each stripe.
    pub(super) sums: Vec<Sums>,
}

#[derive(Default)]
pub struct BlockCoupling {
    /// A row of UAVs for each of the block's [`Slopes::rows`].
    pub near: Vec<StoredVector>,
    /// For each UAV, what multiplies [`Slopes::far`].
    pub far: Vec<StoredVector>,
}

impl BlockCoupling {
    #[inline(always)]
    pub fn reset(&mut self, slopes: &Slopes, uavs: usize) {
        let far = if slopes.far.is_empty() { 0 } else { uavs };
        for (entries, count) in [
            (&mut self.near, slopes.rows.len() * uavs),
            (&mut self.far, far),
        ] {
            entries.clear();
            entries.resize(count, StoredVector::default());
        }
    }
}

impl Coupling {
    /// Adds `C·change` to `sides`, which has the coordinates of each inner point.
    pub fn add_product(
        &self,
        (slots, prices): (&Slots, &Prices),
        change: &[f64],
        sides: &mut [f64],
    ) {
        let (uavs, mut local) = (slots.mission.uav_count(), Vec::new());
        for window in &prices.epochs.windows {
            local.clear();
            local.extend(window.prices.iter().map(|&price| change[price]));
            let sides = sides.chunks_mut(2 * uavs * LANES).skip(window.blocks.start);
            dispatch!(Level::new(), simd => for (index, sides) in window.blocks.clone().zip(sides) {
                let (slopes, coupling) = (&slots.blocks[index].slopes, &self.blocks[index]);
                let far_change = splat(simd, dot(&slopes.far, &local));
                for uav in 0..uavs {
                    let mut sum = coupling.far.get(uav).map_or(Vector::zero(simd), |far| far.get(simd) * far_change);
                    for (slope, entries) in slopes.rows.iter().zip(coupling.near.chunks_exact(uavs)) {
                        sum = sum + entries[uav].get(simd) * splat(simd, local[slope.row]);
                    }
                    let lanes = sum.x.to_array().into_iter().zip(sum.y.to_array());
                    for (point, (x, y)) in sides.chunks_exact_mut(2 * uavs).zip(lanes) {
                        point[2 * uav] += x;
                        point[2 * uav + 1] += y;
                    }
                }
            });
        }
    }

    /// Writes `Cᵀ·moves`, an entry for each price.
    pub fn transposed_product(
        &self,
        (slots, prices): (&Slots, &Prices),
        moves: &[f64],
        product: &mut [f64],
    ) {
        let (uavs, mut local) = (slots.mission.uav_count(), Vec::new());
        let mut lanes = vec![StoredVector::default(); uavs];
        product.fill(0.0);
        for window in &prices.epochs.windows {
            local.clear();
            local.resize(window.prices.len(), 0.0);
            let moves = moves.chunks(2 * uavs * LANES).skip(window.blocks.start);
            dispatch!(Level::new(), simd => for (index, moves) in window.blocks.clone().zip(moves) {
                let (slopes, coupling) = (&slots.blocks[index].slopes, &self.blocks[index]);
                lanes.fill(StoredVector::default());
                for (lane, point) in moves.chunks_exact(2 * uavs).enumerate() {
                    for (lanes, &[x, y]) in lanes.iter_mut().zip(point.as_chunks().0) {
                        lanes.add_in_lane(lane, Point::new(x, y));
                    }
                }
                for (slope, entries) in slopes.rows.iter().zip(coupling.near.chunks_exact(uavs)) {
                    local[slope.row] += inner_product(simd, entries, &lanes);
                }
                let far = inner_product(simd, &coupling.far, &lanes);
                (local.iter_mut().zip(&slopes.far)).for_each(|(sum, harvest)| *sum += far * harvest);
            });
            (window.prices.iter().zip(&local)).for_each(|(&price, sum)| product[price] += sum);
        }
    }

    /// Writes a window's part as a row of `chunks` for each coordinate of its inner points, from the
    /// column `left` on. The rows begin with the window's, and must be zero.
    pub fn write_rows(
        &self,
        (slots, window): (&Slots, &Window),
        (rows, chunks): (&mut [Stored], usize),
        left: usize,
    ) {
        let (uavs, width) = (slots.mission.uav_count(), chunks * LANES);
        let blocks = rows.as_flattened_mut().chunks_mut(2 * uavs * LANES * width);
        for (index, rows) in window.blocks.clone().zip(blocks) {
            let (slopes, coupling) = (&slots.blocks[index].slopes, &self.blocks[index]);
            for (uav, far) in coupling.far.iter().enumerate() {
                for (lane, rows) in (0..LANES).zip(rows.chunks_exact_mut(2 * uavs * width)) {
                    let (of_x, of_y) = rows[2 * uav * width + left..].split_at_mut(width);
                    let far = far.lane(lane);
                    for ((x, y), harvest) in of_x.iter_mut().zip(of_y).zip(&slopes.far) {
                        (*x, *y) = (far.x * harvest, far.y * harvest);
                    }
                }
            }
            let stride = 2 * uavs * width;
            let lanes = LANES.min(rows.len() / stride);
            for (slope, entries) in slopes.rows.iter().zip(coupling.near.chunks_exact(uavs)) {
                for (uav, entry) in entries.iter().enumerate() {
                    let first = 2 * uav * width + left + slope.row;
                    for lane in 0..lanes {
                        let (entry, at) = (entry.lane(lane), first + lane * stride);
                        (rows[at], rows[at + width]) = (entry.x, entry.y);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn inner_product<S: Simd>(simd: S, first: &[StoredVector], second: &[StoredVector]) -> f64 {
    let mut sums = Vector::zero(simd);
    for (a, b) in first.iter().zip(second) {
        let (a, b) = (a.get(simd), b.get(simd));
        (sums.x, sums.y) = (a.x.mul_add(b.x, sums.x), a.y.mul_add(b.y, sums.y));
    }
    (sums.x + sums.y).reduce_sum()
}
