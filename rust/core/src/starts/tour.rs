//! Short routes through devices, by local search.

use crate::control::Control;
use crate::geometry::Point;

/// A change must save this much, so that rounding errors neither decide nor cycle.
const SAVING: f64 = 1e-7;

/// A start, the places to visit in their order, and an end.
#[derive(Clone)]
pub struct Tour(Vec<Point>);

fn distance(a: Point, b: Point) -> f64 {
    (a - b).norm()
}

impl Tour {
    pub fn in_order(start: Point, stops: impl IntoIterator<Item = Point>, end: Point) -> Self {
        Self([start].into_iter().chain(stops).chain([end]).collect())
    }

    /// Adds a stop where it costs least.
    pub fn insert(&mut self, stop: Point) {
        self.0.insert(self.cheapest_place(stop).0, stop);
    }

    /// Inserts the furthest stop first, each where it costs least, and then shortens the result.
    pub fn through(start: Point, stops: &[Point], end: Point, control: &Control) -> Self {
        let mut tour = Self::in_order(start, [], end);
        let gap = |&stop: &Point| (stop, distance(stop, start).min(distance(stop, end)));
        let mut waiting: Vec<(Point, f64)> = stops.iter().map(gap).collect();
        while !waiting.is_empty() {
            let further = |best: usize, i: usize| {
                if waiting[i].1 > waiting[best].1 + SAVING {
                    i
                } else {
                    best
                }
            };
            let (stop, _) = waiting.swap_remove((0..waiting.len()).fold(0, further));
            tour.insert(stop);
            for (other, gap) in &mut waiting {
                *gap = gap.min(distance(*other, stop));
            }
        }
        tour.shorten(control);
        tour
    }

    pub fn stops(&self) -> &[Point] {
        &self.0[1..self.0.len() - 1]
    }

    pub fn length(&self) -> f64 {
        self.0.windows(2).map(|leg| distance(leg[0], leg[1])).sum()
    }

    /// The index at which a stop is best inserted, and the length that it adds.
    pub fn cheapest_place(&self, stop: Point) -> (usize, f64) {
        let mut best = (1, f64::INFINITY);
        for (index, leg) in self.0.windows(2).enumerate() {
            let added = distance(leg[0], stop) + distance(stop, leg[1]) - distance(leg[0], leg[1]);
            if added < best.1 - SAVING {
                best = (index + 1, added);
            }
        }
        best
    }

    /// The length that leaving out the place at `index` saves.
    fn detour(&self, index: usize) -> f64 {
        let [before, stop, after] = [index - 1, index, index + 1].map(|i| self.0[i]);
        distance(before, stop) + distance(stop, after) - distance(before, after)
    }

    pub fn shorten(&mut self, control: &Control) {
        while !control.should_halt() && (self.uncross() | self.move_runs()) {}
    }

    /// The orders of the stops that reverse one run of them, the cheapest first. Runs whose ends are
    /// within an altitude of each other change too little, and are left out.
    pub fn reversals(&self, leg_cost: impl Fn(Point, Point) -> f64) -> Vec<Vec<Point>> {
        let (places, mut found) = (&self.0, Vec::new());
        for first in 1..places.len() - 1 {
            for last in first + 1..places.len() - 1 {
                let [a, b, c, d] = [first - 1, first, last, last + 1].map(|i| places[i]);
                if distance(b, c) > 1.0 && last - first + 1 < self.stops().len() {
                    let added = leg_cost(a, c) + leg_cost(b, d) - leg_cost(a, b) - leg_cost(c, d);
                    let mut stops = self.stops().to_vec();
                    stops[first - 1..last].reverse();
                    found.push((added, stops));
                }
            }
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        found.into_iter().map(|(_, stops)| stops).collect()
    }

    /// One pass of 2-opt.
    fn uncross(&mut self) -> bool {
        let (places, mut changed) = (&mut self.0, false);
        for first in 1..places.len() - 1 {
            for last in first + 1..places.len() - 1 {
                let [a, b, c, d] = [first - 1, first, last, last + 1].map(|i| places[i]);
                if distance(a, c) + distance(b, d) < distance(a, b) + distance(c, d) - SAVING {
                    places[first..=last].reverse();
                    changed = true;
                }
            }
        }
        changed
    }

    /// One pass of Or-opt: moves runs of up to three stops elsewhere, either way round.
    fn move_runs(&mut self) -> bool {
        let (places, mut changed) = (&mut self.0, false);
        for size in 1..=3 {
            for first in 1..places.len().saturating_sub(size) {
                let after = first + size;
                let [a, head, tail, b] = [first - 1, first, after - 1, after].map(|i| places[i]);
                let saved = distance(a, head) + distance(tail, b) - distance(a, b) - SAVING;
                let better = (1..first).chain(after + 1..places.len()).find_map(|place| {
                    let (from, to) = (places[place - 1], places[place]);
                    let forwards = distance(from, head) + distance(tail, to);
                    let backwards = distance(from, tail) + distance(head, to);
                    let pays = forwards.min(backwards) - distance(from, to) < saved;
                    pays.then_some((place, backwards < forwards - SAVING))
                });
                let Some((place, reversed)) = better else {
                    continue;
                };
                if reversed {
                    places[first..after].reverse();
                }
                if place < first {
                    places[place..after].rotate_right(size);
                } else {
                    places[first..place].rotate_left(size);
                }
                changed = true;
            }
        }
        changed
    }
}

/// Hands stops from tour to tour until the loads are even. A tour's load is its length, plus
/// the `dwell` of each stop.
pub fn even_out(tours: &mut [Tour], dwell: impl Fn(Point) -> f64, control: &Control) {
    let load =
        |tour: &Tour| tour.length() + tour.stops().iter().map(|&stop| dwell(stop)).sum::<f64>();
    let count = tours.len();
    while !control.should_halt() {
        let mut changed = false;
        for (giver, taker) in (0..count * count).map(|i| (i / count, i % count)) {
            let Ok([giver, taker]) = tours.get_disjoint_mut([giver, taker]) else {
                continue;
            };
            let (giving, taking) = (load(giver), load(taker));
            let mut best = (None, -SAVING * (giving + taking));
            for index in 1..giver.0.len() - 1 {
                let (place, added) = taker.cheapest_place(giver.0[index]);
                let dwell = dwell(giver.0[index]);
                let change = (giving - giver.detour(index) - dwell).hypot(taking + added + dwell)
                    - giving.hypot(taking);
                if change < best.1 - SAVING {
                    best = (Some((index, place)), change);
                }
            }
            if let (Some((index, place)), _) = best {
                taker.0.insert(place, giver.0.remove(index));
                changed = true;
            }
        }
        if !changed {
            break;
        }
    }
    tours.iter_mut().for_each(|tour| tour.shorten(control));
}
