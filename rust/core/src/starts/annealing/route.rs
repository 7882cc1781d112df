//! A UAV's stops, with the sums that value a change to them at once.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::model::Model;
use super::moves::Change;
use crate::geometry::Point;

/// Moments are written and read so many at a time.
pub const CHUNK: usize = 8;
pub const MOST_MOMENTS: usize = 128;

#[derive(Clone, Copy)]
pub struct Visit {
    /// Among all the routes' stops.
    pub number: usize,
    pub place: Point,
    /// The route's load up to then.
    pub arrival: f64,
    pub departure: f64,
}

#[derive(Clone)]
pub struct Route {
    pub uav: usize,
    pub stops: Vec<Visit>,
    /// The nats to send, and those that the legs lose.
    pub load: f64,
    /// The UAV's x and y at evenly spaced shares of its load, with room to write beyond.
    places: Box<[[f32; MOST_MOMENTS + 2 * CHUNK]; 2]>,
}

impl Route {
    pub fn new(uav: usize) -> Self {
        Self {
            uav,
            stops: Vec::new(),
            load: 0.0,
            places: Box::new([[0.0; MOST_MOMENTS + 2 * CHUNK]; 2]),
        }
    }

    #[inline(always)]
    pub fn places<S: Simd>(&self, simd: S, chunk: usize) -> (f32x8<S>, f32x8<S>) {
        let [x, y] = &*self.places;
        (
            f32x8::load_array_ref(simd, &x.as_chunks().0[chunk]),
            f32x8::load_array_ref(simd, &y.as_chunks().0[chunk]),
        )
    }

    /// A moment in which the UAV changes stops lies between them, so that a small shift has a small effect.
    pub fn sample(&mut self, moments: usize) {
        let (scale, [xs, ys], mut from) = (0.5 * moments as f64 / self.load, &mut *self.places, 0);
        let mut fill = |from: usize, until: usize, [x, y]: [f32; 2]| {
            let mut from = from.min(MOST_MOMENTS);
            loop {
                xs[from..from + CHUNK].fill(x);
                ys[from..from + CHUNK].fill(y);
                from += CHUNK;
                if from >= until.min(MOST_MOMENTS) {
                    break;
                }
            }
        };
        let single = |place: Point| [place.x as f32, place.y as f32];
        for pair in self.stops.windows(2) {
            let change = (pair[0].departure + pair[1].arrival) * scale;
            let until = change as i32;
            fill(from, until as usize, single(pair[0].place));
            fill(
                until as usize,
                0,
                single(pair[1].place.lerp(pair[0].place, change - f64::from(until))),
            );
            from = until as usize + 1;
        }
        if let Some(last) = self.stops.last() {
            fill(from, moments, single(last.place));
        }
    }
}

impl Model<'_> {
    /// The load of the route that a change would make, and that on arrival at each of its runs.
    #[inline(always)]
    pub(super) fn load_of(&self, change: &Change, routes: &[Route]) -> (f64, [f64; 4]) {
        let (mut load, mut place, mut arrivals) = (0.0, self.mission.starts[change.uav], [0.0; 4]);
        for (run, arrival) in change.runs().zip(&mut arrivals) {
            let stops = &routes[run.uav].stops;
            let (first, last) = (&stops[run.from], &stops[run.to - 1]);
            let (entry, exit) = if run.is_reversed {
                (last, first)
            } else {
                (first, last)
            };
            *arrival = load + self.lost_nats(place, entry.place);
            (load, place) = (*arrival + last.departure - first.arrival, exit.place);
        }
        (
            load + self.lost_nats(place, self.mission.ends[change.uav]),
            arrivals,
        )
    }
}

impl Route {
    /// Becomes the route that a change strings together, given what [`Model::load_of`] found.
    pub fn assemble(
        &mut self,
        change: &Change,
        routes: &[Route],
        (load, arrivals): (f64, [f64; 4]),
    ) {
        (self.uav, self.load) = (change.uav, load);
        self.stops.clear();
        for (run, arrival) in change.runs().zip(arrivals) {
            let stops = &routes[run.uav].stops[run.from..run.to];
            if run.is_reversed {
                let mirror = arrival + stops[stops.len() - 1].departure;
                let turned = |stop: &Visit| Visit {
                    arrival: mirror - stop.departure,
                    departure: mirror - stop.arrival,
                    ..*stop
                };
                self.stops.extend(stops.iter().rev().map(turned));
            } else {
                let shift = arrival - stops[0].arrival;
                let moved = |stop: &Visit| Visit {
                    arrival: stop.arrival + shift,
                    departure: stop.departure + shift,
                    ..*stop
                };
                self.stops.extend(stops.iter().map(moved));
            }
        }
    }
}
