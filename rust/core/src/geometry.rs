//! Points in the plane.

use std::ops::{Add, AddAssign, Mul, Neg, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    pub fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    pub fn cross(self, other: Self) -> f64 {
        self.x * other.y - self.y * other.x
    }

    pub fn norm_squared(self) -> f64 {
        self.dot(self)
    }

    pub fn norm(self) -> f64 {
        self.norm_squared().sqrt()
    }

    /// Turned a quarter to the left.
    pub fn perpendicular(self) -> Self {
        Self::new(-self.y, self.x)
    }

    /// The unit vector in this direction, unless it is too short to have one.
    pub fn direction(self) -> Option<Self> {
        let length = self.norm();
        (length > 1e-12).then(|| self * (1.0 / length))
    }

    pub fn lerp(self, other: Self, fraction: f64) -> Self {
        self + (other - self) * fraction
    }

    pub fn centroid(points: &[Self]) -> Self {
        points.iter().fold(Self::default(), |sum, &p| sum + p) * (1.0 / points.len() as f64)
    }
}

/// How far along the segment `from`–`to` its point nearest the origin lies, from 0 to 1.
pub fn nearest_fraction(from: Point, to: Point) -> f64 {
    let along = to - from;
    let length_squared = along.norm_squared();
    if length_squared > 0.0 {
        (-from.dot(along) / length_squared).clamp(0.0, 1.0)
    } else {
        0.0
    }
}

impl Add for Point {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl AddAssign for Point {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Point {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

impl Neg for Point {
    type Output = Self;
    fn neg(self) -> Self {
        self * -1.0
    }
}
