//! Where a UAV can be in a slot: within reach of both its start and its end, in a strip of x and
//! a band of y, and on allowed ground.

use std::sync::Arc;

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
/// narrowed further to a strip of x, to a band of y, and by obstacles.
#[derive(Clone, Debug)]
pub struct Region {
    discs: [Disc; 2],
    /// Where the circles cross. Without them, the first disc stands for the overlap.
    corners: Option<[Point; 2]>,
    pub strip: Span,
    pub band: Span,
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
        let discs = [small, large];
        let strip = Span::new(f64::NEG_INFINITY, f64::INFINITY);
        let mut region = Self {
            discs,
            corners,
            strip,
            band: strip,
            obstacles: None,
        };
        Rect {
            x: region.strip,
            y: region.band,
        } = region.whole_outline();
        region
    }

    /// The part that is in `drift` and off `ground`.
    pub fn obstructed(self, drift: Option<Disc>, ground: Option<Arc<ForbiddenGround>>) -> Self {
        let any = drift.is_some() || ground.is_some();
        let obstacles = any.then(|| Arc::new(Obstacles { drift, ground }));
        Self { obstacles, ..self }
    }

    /// The part whose x is in `strip`, if there is one.
    pub fn narrowed(&self, strip: Span) -> Option<Self> {
        let strip = self.strip.overlap(strip)?;
        Some(Self {
            strip,
            ..self.clone()
        })
    }

    /// The part whose y is in `band`, unless there is clearly none.
    pub fn banded(&self, band: Span) -> Option<Self> {
        let region = Self {
            band: self.band.overlap(band)?,
            ..self.clone()
        };
        region
            .trim(Rect {
                x: region.strip,
                y: region.band,
            })
            .map(|_| region)
    }

    pub fn holds(&self, point: Point) -> bool {
        self.strip.holds(point.x)
            && self.band.holds(point.y)
            && self.discs.iter().all(|disc| disc.holds(point))
            && self.exit(point).is_none()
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
            None => self.nearest_in_box(point),
            Some(_) => self.nearest_among_obstacles(point),
        }
    }

    #[cold]
    #[inline(never)]
    fn nearest_among_obstacles(&self, point: Point) -> Point {
        let nearest = self.nearest_in_box(point);
        match self.exit(point) {
            Some(exit) if exit.depth > (nearest - point).norm() => {
                // Rounding must not carry it too far from a distant point.
                point + exit.direction * (exit.depth * (1.0 - 1e-12))
            }
            _ => nearest,
        }
    }

    /// If the nearest place of a convex set breaks one more limit, the nearest that keeps it is on its edge.
    #[inline(always)]
    fn nearest_in_box(&self, point: Point) -> Point {
        let nearest = self.nearest_in_strip(point);
        if self.band.holds(nearest.y) {
            return nearest;
        }
        let y = self.band.nearest(nearest.y);
        let chords = self.discs.map(|disc| {
            let half = disc.half_chord(y - disc.centre.y).unwrap_or(0.0);
            Span::new(disc.centre.x - half, disc.centre.x + half)
        });
        Point::new(
            self.strip
                .nearest(chords[0].nearest(chords[1].nearest(point.x))),
            y,
        )
    }

    #[inline(always)]
    fn nearest_in_strip(&self, point: Point) -> Point {
        let nearest = self.nearest_in_discs(point);
        if self.strip.holds(nearest.x) {
            return nearest;
        }
        let x = self.strip.nearest(nearest.x);
        let chords = self.discs.map(|disc| {
            let half = disc.half_chord(x - disc.centre.x).unwrap_or(0.0);
            Span::new(disc.centre.y - half, disc.centre.y + half)
        });
        Point::new(x, chords[0].nearest(chords[1].nearest(point.y)))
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
        (self.nearest_in_box(point) - point).norm_squared()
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
        let rect = Rect {
            x: self.strip,
            y: self.band,
        };
        self.trim(rect).unwrap_or(rect)
    }

    fn whole_outline(&self) -> Rect {
        let extremes = |disc: Disc| {
            [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)]
                .map(|(x, y)| disc.centre + Point::new(x, y) * disc.radius)
        };
        let [small, large] = self.discs;
        let Some(corners) = self.corners else {
            return Rect::around(extremes(small));
        };
        let of_small = extremes(small).into_iter().filter(|&p| large.holds(p));
        let of_large = extremes(large).into_iter().filter(|&p| small.holds(p));
        Rect::around(of_small.chain(of_large).chain(corners))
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
