//! Axes that turn and mirror with a mission, so that its plan does too. A channel that is tied to
//! the ground keeps its own.

use crate::geometry::Point;
use crate::mission::Mission;

/// A point fixes an axis if it reaches this share of the furthest one's distance. No tidy layout
/// sits on such a threshold, where rounding would decide.
const PROMINENT: f64 = 0.4321;

pub struct Frame {
    x: Point,
    y: Point,
}

impl Frame {
    pub fn of(mission: &Mission) -> Self {
        if !mission.channel.falls_with_distance() {
            return Self {
                x: Point::new(1.0, 0.0),
                y: Point::new(0.0, 1.0),
            };
        }
        let points = [&mission.devices, &mission.starts, &mission.ends]
            .into_iter()
            .flatten();
        let prominent = |distance: &dyn Fn(Point) -> f64| {
            let furthest = points.clone().map(|&p| distance(p)).fold(0.0, f64::max);
            points
                .clone()
                .copied()
                .find(|&p| distance(p) > PROMINENT * furthest + 1e-9)
        };
        let leaning = |power: i32| (mission.device_count() > 2).then(|| leaning(mission, power));
        let clear = |(sum, scale): (Point, f64)| (sum.norm() > 1e-6 * scale).then_some(sum);
        let x = leaning(1)
            .and_then(clear)
            .or_else(|| prominent(&Point::norm));
        let x = x.and_then(Point::direction).unwrap_or(Point::new(1.0, 0.0));
        let across =
            leaning(2).and_then(|(sum, scale)| clear((x.perpendicular() * x.cross(sum), scale)));
        let side = across
            .or_else(|| prominent(&|p| x.cross(p).abs()))
            .map_or(1.0, |p| x.cross(p).signum());
        Self {
            x,
            y: x.perpendicular() * side,
        }
    }

    pub fn enter(&self, point: Point) -> Point {
        Point::new(self.x.dot(point), self.y.dot(point))
    }

    pub fn leave(&self, point: Point) -> Point {
        self.x * point.x + self.y * point.y
    }
}

/// A sum of all the places, weighted by a power of their distance, and the sum of its terms' lengths. The
/// devices count alike, so their order does not matter, and each start and end counts differently.
fn leaning(mission: &Mission, power: i32) -> (Point, f64) {
    let ends = mission.starts.iter().chain(&mission.ends).zip(2..);
    let weighted = (mission.devices.iter().map(|&place| (place, 1.0)))
        .chain(ends.map(|(&place, rank)| (place, f64::from(rank).sqrt().powi(power))));
    let terms = weighted.map(|(place, weight)| place * (weight * place.norm().powi(power)));
    terms.fold((Point::default(), 0.0), |(sum, scale), term| {
        (sum + term, scale + term.norm())
    })
}
