//! Where one UAV can be along its path, in a class of plans.
//!
//! There is a polygon for the first and the last point of each window, and each is within reach of
//! the next. So a cut is passed along both ways, and cuts at several points together rule out the
//! paths that would be too long.

use std::sync::Arc;

use crate::bound::polygon::Polygon;
use crate::bound::relaxation::{Relaxation, Window};
use crate::geometry::Span;

/// A polygon that would shrink by less than this is left as it is.
const NEGLIGIBLE: f64 = 1e-4;

#[derive(Clone)]
pub struct Corridor {
    uav: usize,
    /// In their order along the path. A window of one slot has one.
    gates: Vec<Gate>,
}

#[derive(Clone)]
pub struct Gate {
    pub point: f64,
    pub polygon: Arc<Polygon>,
}

impl Corridor {
    /// For all plans.
    pub fn new(relaxation: &Relaxation, uav: usize, windows: &[Window]) -> Self {
        let mut points: Vec<f64> = (windows.iter())
            .flat_map(|window| [window.points.low, window.points.high])
            .collect();
        points.dedup();
        let gate = |point: f64| Gate {
            point,
            polygon: Arc::new(
                relaxation
                    .region(uav, point as usize, point as usize)
                    .hull(),
            ),
        };
        Self {
            uav,
            gates: points.into_iter().map(gate).collect(),
        }
    }

    pub fn gates(&self) -> &[Gate] {
        &self.gates
    }

    /// For the plans that pass a gate no further than `limit` in a side's direction, if there are any.
    pub fn cut(
        &self,
        relaxation: &Relaxation,
        gate: usize,
        side: usize,
        limit: f64,
    ) -> Option<Self> {
        let mut gates = self.gates.clone();
        gates[gate].polygon = Arc::new(gates[gate].polygon.cut(side, limit)?);
        for way in [-1, 1] {
            let mut own = gate;
            while let Some(next) = own
                .checked_add_signed(way)
                .filter(|&next| next < gates.len())
            {
                let step =
                    relaxation.reach(self.uav, Span::at(gates[own].point), gates[next].point);
                let reached = gates[own].polygon.widened(step);
                if gates[next].polygon.is_within(&reached, NEGLIGIBLE) {
                    break;
                }
                gates[next].polygon = Arc::new(gates[next].polygon.overlap(&reached)?);
                own = next;
            }
        }
        Some(Self {
            uav: self.uav,
            gates,
        })
    }

    /// Whether a window has the same gates here as in `other`.
    pub fn agrees(&self, other: &Self, window: &Window) -> bool {
        let same = |gate: usize| Arc::ptr_eq(&self.gates[gate].polygon, &other.gates[gate].polygon);
        self.ends(window).into_iter().all(same)
    }

    /// The window, with the UAV on its way from the one gate to the other, if it can be.
    pub fn narrow(&self, relaxation: &Relaxation, window: &Window) -> Option<Window> {
        let (region, [first, last]) = (&window.regions[self.uav], self.ends(window));
        let ends = [first, last].map(|gate| &*self.gates[gate].polygon);
        let polygon = if first == last {
            ends[0].clone()
        } else {
            let length = relaxation.reach(self.uav, window.points, window.points.low);
            region.hull().between(ends, length)?
        };
        let mut window = window.clone();
        window.regions[self.uav] = region.narrowed(polygon);
        Some(window)
    }

    fn ends(&self, window: &Window) -> [usize; 2] {
        [window.points.low, window.points.high]
            .map(|point| self.gates.partition_point(|gate| gate.point < point))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bound::polygon::{SIDES, normal};
    use crate::bound::testing::Dice;
    use crate::flight::Limits;
    use crate::geometry::Point;
    use crate::mission::{Mission, Scheme};

    const SLOTS: usize = 24;

    /// With steps of at most 1.
    fn relaxed(start: Point, end: Point) -> Relaxation {
        let (devices, ends) = (vec![Point::default()], [vec![start], vec![end]]);
        let mission = Mission::ideal(devices, ends, SLOTS, Limits::new(1.0, 0.0), 100.0);
        Relaxation::new(&mission, Scheme::Coordination, 0.0)
    }

    fn windows(relaxation: &Relaxation, length: usize) -> Vec<Window> {
        let window = |first: usize| relaxation.window(first, SLOTS.min(first + length - 1));
        (1..=SLOTS).step_by(length).map(window).collect()
    }

    #[test]
    fn no_cut_that_a_path_keeps_loses_any_of_its_points() {
        let mut dice = Dice(1);
        for _ in 0..200 {
            let (mut path, mut step) = (vec![dice.point(5.0)], dice.point(1.0));
            let turn = dice.scale(1e-3, 1.0);
            for slot in 0..SLOTS {
                step = (step + dice.point(turn)).direction().unwrap();
                path.push(path[slot] + step);
            }
            let relaxation = relaxed(path[0], path[SLOTS]);
            let mut windows = windows(&relaxation, 1 + dice.index(5));
            let mut corridor = Corridor::new(&relaxation, 0, &windows);
            for _ in 0..8 {
                let (gate, side) = (dice.index(corridor.gates.len()), dice.index(SIDES));
                let limit = normal(side).dot(path[corridor.gates[gate].point as usize]);
                corridor = corridor.cut(&relaxation, gate, side, limit).unwrap();
                for window in &mut windows {
                    *window = corridor.narrow(&relaxation, window).unwrap();
                    let passed = &path[window.points.low as usize..=window.points.high as usize];
                    assert!(passed.iter().all(|&place| window.regions[0].holds(place)));
                }
            }
        }
    }

    #[test]
    fn cuts_together_rule_out_a_zigzag_that_is_too_long() {
        // The shortest way across 16 that rises to y = h and falls to −h is √(16² + (4h)²) long.
        let relaxation = relaxed(Point::new(-8.0, 0.0), Point::new(8.0, 0.0));
        let corridor = Corridor::new(&relaxation, 0, &windows(&relaxation, 1));
        let zigzag = |height: f64| {
            let risen = corridor
                .cut(&relaxation, 5, 3 * SIDES / 4, -height)
                .unwrap();
            risen.cut(&relaxation, 17, SIDES / 4, -height)
        };
        let highest = (24.0_f64 * 24.0 - 16.0 * 16.0).sqrt() / 4.0;
        assert!(zigzag(highest).is_some() && zigzag(1.01 * highest).is_none());
    }
}
