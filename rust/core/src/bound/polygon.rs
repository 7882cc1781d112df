//! Convex polygons whose sides face fixed directions. Each is kept as its support function: how far
//! it reaches in each direction. Adding a disc, and overlapping two, then go direction by direction.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use crate::geometry::{Point, Rect, Span};

/// A disc's polygon then overstates its radius by 0.12% at most.
pub const SIDES: usize = 64;
const QUARTER: usize = SIDES / 4;
/// Every cut is made this much wider, relative to the coordinates, so that rounding loses no point.
const ROUNDING: f64 = 1e-12;

static NORMALS: LazyLock<[Point; SIDES]> = LazyLock::new(|| {
    std::array::from_fn(|side| {
        let (y, x) = (TAU * (side % QUARTER) as f64 / SIDES as f64).sin_cos();
        (0..side / QUARTER).fold(Point::new(x, y), |normal, _| normal.perpendicular())
    })
});

/// The direction that a side faces. The first is that of x, and they go round anticlockwise.
pub fn normal(side: usize) -> Point {
    NORMALS[side % SIDES]
}

/// Every side touches it, though most may have no length.
#[derive(Clone, Debug)]
pub struct Polygon {
    supports: [f64; SIDES],
}

impl Polygon {
    /// Around a convex set, given how far that reaches in any direction.
    pub fn around(support: impl Fn(Point) -> f64) -> Self {
        Self {
            supports: NORMALS.map(support),
        }
    }

    /// With all that is within `margin` of it.
    pub fn widened(&self, margin: f64) -> Self {
        Self {
            supports: self.supports.map(|support| support + margin),
        }
    }

    /// The coordinates that it covers along a side's direction.
    pub fn span(&self, side: usize) -> Span {
        Span::new(
            -self.supports[(side + SIDES / 2) % SIDES],
            self.supports[side % SIDES],
        )
    }

    pub fn outline(&self) -> Rect {
        Rect {
            x: self.span(0),
            y: self.span(QUARTER),
        }
    }

    /// Whether it lies in `other`, or leaves it by no more than `slack`.
    pub fn is_within(&self, other: &Self, slack: f64) -> bool {
        (self.supports.iter().zip(&other.supports)).all(|(own, other)| *own <= other + slack)
    }

    /// The part that reaches no further than `limit` in a side's direction, if there is one.
    pub fn cut(&self, side: usize, limit: f64) -> Option<Self> {
        self.clipped([(side % SIDES, limit)])
    }

    /// The part that is in `other` too, if there is one.
    pub fn overlap(&self, other: &Self) -> Option<Self> {
        self.clipped(other.supports.into_iter().enumerate())
    }

    /// The part through which a way of at most `length` can lead from `from` to `to`.
    ///
    /// For any directions `u` and `w`, such a point `p` has `(u + w)·p ≤ from(u) + to(w) + length`.
    /// Two directions that lie equally far to either side of a third add up along it.
    pub fn between(&self, [from, to]: [&Self; 2], length: f64) -> Option<Self> {
        let twice = |polygon: &Self| [polygon.supports; 2];
        let (from, to) = (twice(from), twice(to));
        let mut limits = [f64::INFINITY; SIDES];
        for turn in (0..QUARTER).chain(SIDES + 1 - QUARTER..SIDES) {
            let scale = 0.5 / normal(turn).x;
            let sums = from.as_flattened()[turn..]
                .iter()
                .zip(&to.as_flattened()[SIDES - turn..]);
            for (limit, (from, to)) in limits.iter_mut().zip(sums) {
                let reach = scale * (from + to + length);
                *limit = if reach < *limit { reach } else { *limit };
            }
        }
        self.clipped(limits.into_iter().enumerate())
    }

    fn clipped(&self, limits: impl IntoIterator<Item = (usize, f64)>) -> Option<Self> {
        let normals = &*NORMALS;
        let size = (self.supports.iter()).fold(0.0, |size: f64, support| size.max(support.abs()));
        let slack = ROUNDING * size;
        let mut corners: Vec<Point> = (0..SIDES).map(|side| self.corner(side)).collect();
        corners.dedup_by(|a, b| (*a - *b).norm_squared() < 0.01 * slack * slack);
        let mut kept = Vec::with_capacity(2 * SIDES);
        for (side, limit) in limits {
            if limit >= self.supports[side] {
                continue;
            }
            let excess = |corner: Point| normals[side].dot(corner) - limit - slack;
            let mut before = *corners.last()?;
            for &corner in &corners {
                let (from, to) = (excess(before), excess(corner));
                if (from <= 0.0) != (to <= 0.0) {
                    kept.push(before.lerp(corner, from / (from - to)));
                }
                kept.extend((to <= 0.0).then_some(corner));
                before = corner;
            }
            std::mem::swap(&mut corners, &mut kept);
            kept.clear();
        }
        let mut supports = [f64::NEG_INFINITY; SIDES];
        for &corner in &corners {
            for (support, normal) in supports.iter_mut().zip(normals) {
                let reach = normal.dot(corner) + slack;
                *support = if reach > *support { reach } else { *support };
            }
        }
        (!corners.is_empty()).then_some(Self { supports })
    }

    /// Where a side ends, and the next one begins.
    fn corner(&self, side: usize) -> Point {
        let (own, next) = (normal(side), normal(side + 1));
        let (support, next_support) = (self.supports[side], self.supports[(side + 1) % SIDES]);
        own * support
            + own.perpendicular() * ((next_support - support * own.dot(next)) / own.cross(next))
    }

    /// The side that a point is furthest beyond, and how far. That is negative inside.
    fn excess(&self, point: Point) -> (usize, f64) {
        let mut worst = (0, f64::NEG_INFINITY);
        for (side, (normal, support)) in NORMALS.iter().zip(&self.supports).enumerate() {
            let excess = normal.dot(point) - support;
            if excess > worst.1 {
                worst = (side, excess);
            }
        }
        worst
    }

    /// Whether a point is inside, or beyond no side by more than `slack`.
    pub fn holds(&self, point: Point, slack: f64) -> bool {
        self.excess(point).1 <= slack
    }

    /// Its nearest point, which is on the side that `point` is furthest beyond.
    pub fn nearest(&self, point: Point) -> Point {
        let (side, excess) = self.excess(point);
        if excess <= 0.0 {
            return point;
        }
        let (normal, along) = (normal(side), normal(side).perpendicular());
        let [first, last] = [side + SIDES - 1, side].map(|end| along.dot(self.corner(end % SIDES)));
        normal * self.supports[side] + along * along.dot(point).max(first).min(last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bound::testing::Dice;
    use crate::geometry::nearest_fraction;

    fn around_points(points: &[Point]) -> Polygon {
        let reach = |direction: Point| points.iter().map(move |&point| direction.dot(point));
        Polygon::around(|direction| reach(direction).fold(f64::NEG_INFINITY, f64::max))
    }

    fn random(dice: &mut Dice) -> Polygon {
        let points: Vec<Point> = (0..1 + dice.index(4)).map(|_| dice.point(3.0)).collect();
        around_points(&points).widened([0.0, dice.between(0.0, 2.0)][dice.index(2)])
    }

    #[test]
    fn the_nearest_point_is_that_of_the_nearest_side() {
        let mut dice = Dice(1);
        for _ in 0..1000 {
            let Some(polygon) = random(&mut dice).overlap(&random(&mut dice)) else {
                continue;
            };
            let point = dice.point(6.0);
            let distance = |side: usize| {
                let [a, b] = [side, (side + 1) % SIDES].map(|end| polygon.corner(end) - point);
                a.lerp(b, nearest_fraction(a, b)).norm()
            };
            let least = (0..SIDES).map(distance).fold(f64::INFINITY, f64::min);
            let expected = if polygon.holds(point, 0.0) {
                0.0
            } else {
                least
            };
            assert!(((polygon.nearest(point) - point).norm() - expected).abs() < 1e-9);
        }
    }

    #[test]
    fn an_overlap_holds_just_the_points_of_both() {
        let (mut dice, mut inside) = (Dice(2), 0);
        for _ in 0..500 {
            let (a, b) = (random(&mut dice), random(&mut dice));
            let both = a.overlap(&b);
            for _ in 0..20 {
                let point = a.nearest(b.nearest(dice.point(4.0))) + dice.point(0.01);
                let is_in = both.as_ref().is_some_and(|both| both.holds(point, 0.0));
                assert_eq!(is_in, a.holds(point, 0.0) && b.holds(point, 0.0));
                inside += usize::from(is_in);
            }
        }
        assert!(inside > 1000);
    }

    #[test]
    fn the_ways_between_two_points_fill_an_ellipse() {
        let [from, to] = [-3.0, 3.0].map(|x| around_points(&[Point::new(x, 0.0)]));
        let Rect { x, y } = from
            .widened(20.0)
            .between([&from, &to], 10.0)
            .unwrap()
            .outline();
        assert!((5.0..5.02).contains(&x.high) && (4.0..4.02).contains(&y.high));
        assert!(from.widened(20.0).between([&from, &to], 5.9).is_none());
    }
}
