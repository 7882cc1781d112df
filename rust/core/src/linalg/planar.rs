//! Vectors and 2×2 matrices in the plane, for eight slots at a time.

use std::ops::{Add, Mul, Sub};

use fearless_simd::prelude::*;

use crate::geometry::Point;
use crate::simd::{Lanes, Stored, accumulate, load, splat};

#[derive(Clone, Copy)]
pub struct Vector<S: Simd> {
    pub x: Lanes<S>,
    pub y: Lanes<S>,
}

/// `rows[0]` belongs to x and `rows[1]` to y.
#[derive(Clone, Copy)]
pub struct Matrix<S: Simd> {
    pub rows: [Vector<S>; 2],
}

/// The form in which a [`Vector`] is stored.
#[derive(Clone, Copy, Debug, Default)]
pub struct StoredVector([Stored; 2]);

impl StoredVector {
    pub fn from_fn(point: impl Fn(usize) -> Point) -> Self {
        Self([
            std::array::from_fn(|lane| point(lane).x),
            std::array::from_fn(|lane| point(lane).y),
        ])
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Point {
        Point::new(self.0[0][lane], self.0[1][lane])
    }

    #[inline(always)]
    pub fn add_in_lane(&mut self, lane: usize, term: Point) {
        self.0[0][lane] += term.x;
        self.0[1][lane] += term.y;
    }

    #[inline(always)]
    pub fn get<S: Simd>(&self, simd: S) -> Vector<S> {
        Vector {
            x: load(simd, &self.0[0]),
            y: load(simd, &self.0[1]),
        }
    }

    #[inline(always)]
    pub fn set<S: Simd>(&mut self, vector: Vector<S>) {
        self.0 = [vector.x.to_array(), vector.y.to_array()];
    }

    #[inline(always)]
    pub fn add<S: Simd>(&mut self, vector: Vector<S>) {
        accumulate(&mut self.0[0], vector.x);
        accumulate(&mut self.0[1], vector.y);
    }
}

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub fn splat(simd: S, point: Point) -> Self {
        Self {
            x: splat(simd, point.x),
            y: splat(simd, point.y),
        }
    }

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self::splat(simd, Point::default())
    }

    #[inline(always)]
    pub fn norm_squared(self) -> Lanes<S> {
        self.x.mul_add(self.x, self.y * self.y)
    }

    #[inline(always)]
    pub fn outer(self, other: Self) -> Matrix<S> {
        Matrix {
            rows: [other * self.x, other * self.y],
        }
    }
}

impl<S: Simd> Matrix<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self {
            rows: [Vector::zero(simd); 2],
        }
    }

    #[inline(always)]
    pub fn plus_diagonal(mut self, value: Lanes<S>) -> Self {
        self.rows[0].x += value;
        self.rows[1].y += value;
        self
    }
}

macro_rules! entrywise {
    ($operator:ident, $method:ident) => {
        impl<S: Simd> $operator for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self {
                    x: self.x.$method(other.x),
                    y: self.y.$method(other.y),
                }
            }
        }

        impl<S: Simd> $operator for Matrix<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ([a, b], [c, d]) = (self.rows, other.rows);
                Self {
                    rows: [a.$method(c), b.$method(d)],
                }
            }
        }
    };
}

entrywise!(Add, add);
entrywise!(Sub, sub);

impl<S: Simd> Mul<Lanes<S>> for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Lanes<S>) -> Self {
        Self {
            x: self.x * factor,
            y: self.y * factor,
        }
    }
}

impl<S: Simd> Mul<Lanes<S>> for Matrix<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Lanes<S>) -> Self {
        Self {
            rows: [self.rows[0] * factor, self.rows[1] * factor],
        }
    }
}
