//! The cheapest walk over a grid that passes a cell of each of two kinds, by dynamic programming.

use fearless_simd::{Level, dispatch};

/// For each set of the kinds that have been passed, as bits.
type Costs = [f32; 4];

/// Cells in rows. Those on the rim must cost ∞, and nothing moves further than the rim is wide.
pub struct Grid {
    pub columns: usize,
    pub costs: Vec<f32>,
    /// For each cell, its kinds as bits.
    pub kinds: Vec<u8>,
    /// A step may change the row and the column by so much.
    pub moves: usize,
}

impl Grid {
    /// The cells of a walk of so many points, and a sum that no such walk's costs are below.
    /// `None` if there is none.
    pub fn cheapest_walk(
        &self,
        points: usize,
        [begins, ends]: [&dyn Fn(usize) -> bool; 2],
    ) -> Option<(Vec<usize>, f64)> {
        let cells = self.costs.len();
        let costs: Vec<Costs> = self.costs.iter().map(|&cost| [cost; 4]).collect();
        let marked: Vec<usize> = (0..cells)
            .filter(|&cell| self.kinds[cell] != 0 && self.costs[cell].is_finite())
            .collect();
        let mut layers: Vec<Costs> = Vec::with_capacity(points * cells);
        let first = |cell: usize| {
            [
                if begins(cell) { 0.0 } else { f32::INFINITY },
                f32::INFINITY,
                f32::INFINITY,
                f32::INFINITY,
            ]
        };
        let (mut now, mut spare): (Vec<Costs>, _) = (
            (0..cells).map(first).collect(),
            vec![[f32::INFINITY; 4]; cells],
        );
        dispatch!(Level::new(), _simd => for point in 0..points {
            for _ in 0..if point == 0 { 0 } else { self.moves } {
                spread(now.as_flattened(), spare.as_flattened_mut(), 4);
                spread(spare.as_flattened(), now.as_flattened_mut(), 4 * self.columns);
            }
            (now.as_flattened_mut().iter_mut().zip(costs.as_flattened())).for_each(|(sum, cost)| *sum += cost);
            for &cell in &marked {
                let (before, kinds) = (now[cell], usize::from(self.kinds[cell]));
                now[cell] = std::array::from_fn(|passed| least(before[passed], before[passed & !kinds]));
            }
            layers.extend_from_slice(&now);
        });
        let last = (0..cells)
            .filter(|&cell| ends(cell))
            .min_by(|&a, &b| now[a][3].total_cmp(&now[b][3]))?;
        if !now[last][3].is_finite() {
            return None;
        }
        let (mut walk, mut passed) = (vec![last], 3);
        for layer in layers.chunks_exact(cells).rev().skip(1) {
            let (cell, side) = (walk[walk.len() - 1], 2 * self.moves + 1);
            let corner = cell - self.moves * (self.columns + 1);
            let near =
                (0..side * side).map(|index| corner + index / side * self.columns + index % side);
            let sets = [passed, passed & !usize::from(self.kinds[cell])];
            let earlier = near.flat_map(|cell| sets.map(|set| (cell, set)));
            let (cell, set) = earlier.min_by(|a, b| layer[a.0][a.1].total_cmp(&layer[b.0][b.1]))?;
            walk.push(cell);
            passed = set;
        }
        // Each cost and each sum may have been rounded up.
        Some((
            walk,
            f64::from(now[last][3]) * (1.0 - 2.0 * points as f64 * f64::from(f32::EPSILON)),
        ))
    }
}

#[inline(always)]
fn least(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// Writes the least of each entry and of those so far before and after it.
#[inline(always)]
fn spread(from: &[f32], to: &mut [f32], stride: usize) {
    let triples = from.iter().zip(&from[stride..]).zip(&from[2 * stride..]);
    (to[stride..].iter_mut().zip(triples))
        .for_each(|(entry, ((&a, &b), &c))| *entry = least(least(a, b), c));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bound::testing::Dice;

    /// By trying every walk.
    fn cheapest(grid: &Grid, cell: usize, left: usize, passed: u8, end: usize) -> f64 {
        let (cost, passed) = (f64::from(grid.costs[cell]), passed | grid.kinds[cell]);
        if left == 1 || cost.is_infinite() {
            return if cell == end && passed == 3 {
                cost
            } else {
                f64::INFINITY
            };
        }
        let near =
            (0..9).map(|index| cell + index / 3 * grid.columns + index % 3 - grid.columns - 1);
        cost + near
            .map(|next| cheapest(grid, next, left - 1, passed, end))
            .fold(f64::INFINITY, f64::min)
    }

    #[test]
    fn it_is_the_cheapest_of_all_walks() {
        let (mut dice, mut found) = (Dice(3), 0);
        for _ in 0..60 {
            let is_inner =
                |cell: usize| (1..5).contains(&(cell / 6)) && (1..5).contains(&(cell % 6));
            let grid = Grid {
                columns: 6,
                costs: (0..36)
                    .map(|cell| {
                        if is_inner(cell) {
                            dice.between(0.0, 1.0) as f32
                        } else {
                            f32::INFINITY
                        }
                    })
                    .collect(),
                kinds: (0..36)
                    .map(|_| [1, 2, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0][dice.index(16)])
                    .collect(),
                moves: 1,
            };
            let expected = cheapest(&grid, 7, 6, 0, 21);
            let walk = grid.cheapest_walk(6, [&|cell| cell == 7, &|cell| cell == 21]);
            assert_eq!(walk.is_some(), expected.is_finite());
            if let Some((walk, cost)) = walk {
                let sum: f64 = walk.iter().map(|&cell| f64::from(grid.costs[cell])).sum();
                assert!(
                    cost <= expected && expected - cost < 1e-4 && (sum - expected).abs() < 1e-5
                );
                found += 1;
            }
        }
        assert!((10..60).contains(&found));
    }
}
