//! Where a UAV can be in a slot: within reach of both its start and its end, in a polygon that
//! branching leaves it, and on allowed ground.

use std::sync::Arc;

use super::polygon::Polygon;
use crate::flight::{Exit, ForbiddenGround};
use crate::geometry::{Point, Rect, Span};
use crate::physics::channel::{Channel, Device};

/// How far outside a region a place still counts as found in it. No bound rests on this.
const NEARLY: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub struct Disc {
    pub centre: Point,
    pub radius: f64,
}

impl Disc {
    fn holds(self, point: Point) -> bool {
        (point - self.centre).norm_squared() <= self.radius * self.radius
    }

    fn nearest(self, point: Point) -> Point {
        if self.holds(point) {
            return point;
        }
        let offset = point - self.centre;
        self.centre + offset * (self.radius / offset.norm())
    }

    /// The way in, from outside.
    fn entry(self, point: Point) -> Option<Exit> {
        let between = self.centre - point;
        let (depth, direction) = (between.norm() - self.radius, between.direction()?);
        (depth > 0.0).then_some(Exit { depth, direction })
    }

    fn half_chord(self, offset: f64) -> Option<f64> {
        let squared = (self.radius - offset) * (self.radius + offset);
        (squared >= 0.0).then(|| squared.sqrt())
    }

    fn trim(self, rect: Rect) -> Option<Rect> {
        let Point { x, y } = self.centre;
        Some(Rect {
            x: rect.x.within(x, self.half_chord(rect.y.distance(y))?)?,
            y: rect.y.within(y, self.half_chord(rect.x.distance(x))?)?,
        })
    }
}

/// The overlap of two discs: the places within reach of both a UAV's start and its end. It may be
/// narrowed further to a polygon, and by obstacles.
#[derive(Clone, Debug)]
pub struct Region {
    discs: [Disc; 2],
    /// Where the circles cross. Without them, the first disc stands for the overlap.
    corners: Option<[Point; 2]>,
    polygon: Option<Arc<Polygon>>,
    obstacles: Option<Arc<Obstacles>>,
}

/// What else keeps a UAV from a place.
#[derive(Debug)]
struct Obstacles {
    /// Its first velocity keeps it in this.
    drift: Option<Disc>,
    ground: Option<Arc<ForbiddenGround>>,
}

impl Obstacles {
    #[cold]
    #[inline(never)]
    fn exit(&self, point: Point) -> Option<Exit> {
        let of_drift = self.drift.and_then(|disc| disc.entry(point));
        let of_ground = self.ground.as_ref().and_then(|ground| ground.exit(point));
        (of_drift.into_iter().chain(of_ground)).max_by(|a, b| a.depth.total_cmp(&b.depth))
    }
}

impl Region {
    /// The discs must overlap.
    pub fn new(a: Disc, b: Disc) -> Self {
        let (small, large) = if a.radius <= b.radius { (a, b) } else { (b, a) };
        let between = large.centre - small.centre;
        let (gap, excess) = (between.norm(), large.radius - small.radius);
        // Where the circles nearly coincide, rounding would decide which of them holds a point.
        let corners = (gap > excess + 1e-9 * small.radius).then(|| {
            let along = 0.5 * (gap - excess / gap * (large.radius + small.radius));
            let across = ((small.radius - along) * (small.radius + along)).max(0.0);
            let axis = between * (1.0 / gap);
            let side = axis.perpendicular() * across.sqrt();
            [side, -side].map(|side| small.centre + axis * along + side)
        });
        Self {
            discs: [small, large],
            corners,
            polygon: None,
            obstacles: None,
        }
    }

    /// The part that is in `drift` and off `ground`.
    pub fn obstructed(self, drift: Option<Disc>, ground: Option<Arc<ForbiddenGround>>) -> Self {
        let any = drift.is_some() || ground.is_some();
        let obstacles = any.then(|| Arc::new(Obstacles { drift, ground }));
        Self { obstacles, ..self }
    }

    /// The part that is in `polygon`, which takes the place of any before it.
    pub fn narrowed(&self, polygon: Polygon) -> Self {
        Self {
            polygon: Some(Arc::new(polygon)),
            ..self.clone()
        }
    }

    fn polygon(&self) -> Option<&Polygon> {
        self.polygon.as_deref()
    }

    /// A polygon around it.
    pub fn hull(&self) -> Polygon {
        if let Some(polygon) = self.polygon() {
            return polygon.clone();
        }
        let hull = Polygon::around(|direction| self.support(direction));
        let drift = self
            .obstacles
            .as_ref()
            .and_then(|obstacles| obstacles.drift);
        let around =
            |disc: Disc| Polygon::around(|direction| direction.dot(disc.centre) + disc.radius);
        drift
            .and_then(|disc| hull.overlap(&around(disc)))
            .unwrap_or(hull)
    }

    /// How far the overlap of the discs reaches in a direction.
    fn support(&self, direction: Point) -> f64 {
        let [small, large] = self.discs;
        let [of_small, of_large] = self.discs.map(|disc| disc.centre + direction * disc.radius);
        match self.corners {
            Some([a, b]) if !large.holds(of_small) && !small.holds(of_large) => {
                direction.dot(a).max(direction.dot(b))
            }
            Some(_) => direction.dot(of_small).min(direction.dot(of_large)),
            None => direction.dot(of_small),
        }
    }

    pub fn holds(&self, point: Point) -> bool {
        self.discs.iter().all(|disc| disc.holds(point))
            && self
                .polygon()
                .is_none_or(|polygon| polygon.holds(point, 0.0))
            && self.exit(point).is_none()
    }

    /// Whether a place, which was in the region before that was narrowed, still is.
    pub fn keeps(&self, place: Point) -> bool {
        self.polygon()
            .is_none_or(|polygon| polygon.holds(place, NEARLY))
    }

    pub fn is_convex(&self) -> bool {
        (self.obstacles.as_ref()).is_none_or(|obstacles| obstacles.ground.is_none())
    }

    #[inline]
    fn exit(&self, point: Point) -> Option<Exit> {
        self.obstacles.as_ref()?.exit(point)
    }

    /// Whether a place, which without obstacles would be in the region, is in it.
    #[inline]
    pub fn admits(&self, place: Point) -> bool {
        self.obstacles.is_none() || (self.nearest_among_obstacles(place) - place).norm() <= NEARLY
    }

    /// No place of the region is nearer to `point` than this one. Among obstacles, the region may
    /// not admit it.
    #[inline(never)]
    pub fn nearest(&self, point: Point) -> Point {
        match self.obstacles {
            None => self.nearest_unobstructed(point),
            Some(_) => self.nearest_among_obstacles(point),
        }
    }

    #[cold]
    #[inline(never)]
    fn nearest_among_obstacles(&self, point: Point) -> Point {
        let nearest = self.nearest_unobstructed(point);
        match self.exit(point) {
            Some(exit) if exit.depth > (nearest - point).norm() => {
                // Rounding must not carry it too far from a distant point.
                point + exit.direction * (exit.depth * (1.0 - 1e-12))
            }
            _ => nearest,
        }
    }

    /// A polygon stands for the discs too, as only its corners jut out of them.
    #[inline(always)]
    fn nearest_unobstructed(&self, point: Point) -> Point {
        match self.polygon() {
            Some(polygon) => polygon.nearest(point),
            None => self.nearest_in_discs(point),
        }
    }

    #[inline(always)]
    fn nearest_in_discs(&self, point: Point) -> Point {
        let [small, large] = self.discs;
        let in_small = small.nearest(point);
        let Some([a, b]) = self.corners.filter(|_| !large.holds(in_small)) else {
            return in_small;
        };
        let in_large = large.nearest(point);
        if small.holds(in_large) {
            in_large
        } else if (point - a.lerp(b, 0.5)).dot(a - b) >= 0.0 {
            a
        } else {
            b
        }
    }

    /// Regardless of obstacles.
    pub fn squared_distance(&self, point: Point) -> f64 {
        (self.nearest_unobstructed(point) - point).norm_squared()
    }

    /// A gain that no place in the region exceeds.
    pub fn best_gain(&self, channel: &Channel, device: Device) -> f64 {
        if channel.falls_with_distance() {
            channel.gain(self.nearest(device.place), device)
        } else {
            channel.gain_range(self.outline(), device).high
        }
    }

    /// A rectangle around the region.
    pub fn outline(&self) -> Rect {
        let span = |axis: Point| Span::new(-self.support(-axis), self.support(axis));
        let of_discs = || Rect {
            x: span(Point::new(1.0, 0.0)),
            y: span(Point::new(0.0, 1.0)),
        };
        let rect = self.polygon().map_or_else(of_discs, Polygon::outline);
        self.trim(rect).unwrap_or(rect)
    }

    /// A rectangle that holds all of `rect`, a part of the outline, that is in the region.
    pub fn trim(&self, rect: Rect) -> Option<Rect> {
        let rect = self.discs[1].trim(self.discs[0].trim(rect)?)?;
        if (self.exit(rect.centre())).is_some_and(|exit| exit.depth > 0.5 * rect.size().norm()) {
            return None;
        }
        // Around a thin region, a rectangle can meet both discs and miss their overlap.
        (self.squared_distance(rect.centre()) <= rect.size().norm_squared()).then_some(rect)
    }
}

/// Two places near `wanted`, each in its region, if it is easy to make them `separation` apart.
pub fn kept_apart(
    regions: [&Region; 2],
    wanted: [Point; 2],
    separation: f64,
) -> Option<[Point; 2]> {
    let mut places = [0, 1].map(|uav| regions[uav].nearest(wanted[uav]));
    for push in [0.5, 1.0, 2.0, 0.0] {
        let between = places[1] - places[0];
        let missing = separation - between.norm();
        if missing <= 1e-9 * separation {
            return (regions[0].admits(places[0]) && regions[1].admits(places[1]))
                .then_some(places);
        }
        let shift = between.direction().unwrap_or(Point::new(0.0, 1.0)) * (push * missing);
        places = [
            regions[0].nearest(places[0] - shift),
            regions[1].nearest(places[1] + shift),
        ];
    }
    None
}
