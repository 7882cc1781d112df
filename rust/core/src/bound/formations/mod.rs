//! Tightens the bound for two UAVs and two devices under CoMP, whose time goes to flights between formations.
//!
//! Along the devices' line the two UAVs' places are a cell of a grid, and a plan is a walk over it. At any
//! prices no plan is worth more than the best walk. But prices alone would blend walks that each stay at one
//! device. So the plans fall into classes, by how far the two UAVs together get to the left and to the right,
//! and a class's walks have to get as far.

mod cells;
mod walk;

use std::ops::RangeInclusive;

use super::BOUND;
use super::branch_and_bound::{Bounded, Termination};
use super::branching::{Budget, lower_highest};
use super::bundle::{Bundle, Subproblem};
use super::master::{Coefficients, ColumnPool, RestrictedMaster, Transmission};
use super::prices::Price;
use super::relaxation::Relaxation;
use crate::geometry::{Point, Span};
use cells::Cell;
use walk::Grid;

/// Cells by the index of the UAV on the left, and then of that on the right. The outer ones have no end.
struct Lattice<'a> {
    relaxation: &'a Relaxation,
    count: usize,
    cells: Vec<Cell>,
    /// A walk has a point for every `stride` slots, and moves by up to so many cells between two.
    stride: usize,
    moves: usize,
    /// Where the left UAV and the right one can be at the first point, and at the last.
    ends: [[RangeInclusive<usize>; 2]; 2],
}

impl<'a> Lattice<'a> {
    /// `None` if the grid would be too coarse to tell formations apart.
    fn new(relaxation: &'a Relaxation) -> Option<Self> {
        let (mission, (most_cells, most_points, most_moves)) = (&relaxation.mission, BOUND.lattice);
        let [a, b] = [0, 1].map(|k| mission.devices[k].x);
        let (step, extent) = (
            mission.limits.reach(1.0) * (1.0 + 1e-9),
            (b - a).abs() + 0.6,
        );
        let finest = extent / most_cells as f64;
        let stride = ((finest / step).ceil() as usize).max(mission.slots.div_ceil(most_points));
        let moves = ((step * stride as f64 / finest) as usize).clamp(1, most_moves);
        let width = step * stride as f64 / moves as f64;
        if !(width > 0.0 && width < extent / 8.0) || 4 * stride > mission.slots {
            return None;
        }
        let count = (extent / width).ceil() as usize;
        let origin = 0.5 * (a + b - count as f64 * width);
        let edge = |index: usize| match index {
            0 => f64::NEG_INFINITY,
            _ if index == count => f64::INFINITY,
            _ => origin + index as f64 * width,
        };
        let cell = |index: usize| match [index / count, index % count] {
            [left, right] if left > right => Cell::default(),
            both => Cell::new(
                relaxation,
                both.map(|index| Span::new(edge(index), edge(index + 1))),
            ),
        };
        let index = |x: f64| (((x - origin) / width) as usize).min(count - 1);
        let near = |places: &[Point], steps: usize| {
            let reach = step * steps as f64 + relaxation.endpoint_slack;
            [places[0].x.min(places[1].x), places[0].x.max(places[1].x)]
                .map(|x| index(x - reach)..=index(x + reach))
        };
        Some(Self {
            relaxation,
            count,
            cells: (0..count * count).map(cell).collect(),
            stride,
            moves,
            ends: [
                near(&mission.starts, stride),
                near(&mission.ends, 2 * stride - 2),
            ],
        })
    }
}

/// The plans in which the right UAV's least cell, and the left one's greatest, lie in two ranges.
#[derive(Clone)]
struct Class<'a> {
    lattice: &'a Lattice<'a>,
    extremes: [RangeInclusive<usize>; 2],
    /// Each column is a whole walk. Its "place" holds its two extremes.
    master: RestrictedMaster,
}

impl<'a> Class<'a> {
    fn new(
        lattice: &'a Lattice<'a>,
        extremes: [RangeInclusive<usize>; 2],
        known: &[super::master::Column],
    ) -> Self {
        let fits = |place: Point| {
            extremes[0].contains(&(place.x as usize)) && extremes[1].contains(&(place.y as usize))
        };
        let columns = known
            .iter()
            .filter(|column| column.places[0].is_some_and(fits));
        let master = RestrictedMaster {
            uplinks: ColumnPool::of(1, columns.cloned()),
            charges: ColumnPool::of(1, []),
            own_charges: Vec::new(),
            water_filling: Vec::new(),
        };
        Self {
            lattice,
            extremes,
            master,
        }
    }

    /// What a walk yields if each point is put to its best use at some prices.
    fn yields(&self, walk: &[[usize; 2]], prices: &[Price]) -> Coefficients {
        let mut sent = [0, 1].map(|device| Transmission {
            device,
            rate: 0.0,
            spent: 0.0,
        });
        for stay in walk.chunk_by(|a, b| a == b) {
            let cell = &self.lattice.cells[stay[0][0] * self.lattice.count + stay[0][1]];
            let share = stay.len() as f64 / walk.len() as f64;
            for (sent, amount) in sent
                .iter_mut()
                .zip(cell.best_use(self.lattice.relaxation, prices).1)
            {
                (sent.rate, sent.spent) = (
                    sent.rate + share * amount.rate,
                    sent.spent - share * amount.energy,
                );
            }
        }
        Coefficients::Uplink(sent.to_vec())
    }
}

impl Subproblem for Class<'_> {
    fn share(&self) -> f64 {
        1.0
    }

    fn master(&self) -> &RestrictedMaster {
        &self.master
    }

    /// The slots fall into `stride` walks, and a few that are left over and count as the best cell.
    fn solve(&mut self, prices: &[Price], until: Termination) -> f64 {
        let Lattice {
            relaxation,
            count,
            stride,
            moves,
            ..
        } = *self.lattice;
        let (slots, [least, greatest]) = (relaxation.mission.slots, &self.extremes);
        let (rows, columns) = (
            greatest.end() + 1 + 2 * moves,
            count - least.start() + 2 * moves,
        );
        let indices = |cell: usize| {
            let (left, right) = (
                (cell / columns).checked_sub(moves)?,
                (cell % columns).checked_sub(moves)? + least.start(),
            );
            (left <= right.min(*greatest.end()) && right < count).then_some([left, right])
        };
        let value = |cell: usize| {
            indices(cell).map(|[left, right]| {
                self.lattice.cells[left * count + right]
                    .best_use(relaxation, prices)
                    .0
            })
        };
        let values: Vec<Option<f64>> = (0..rows * columns).map(value).collect();
        let top = values
            .iter()
            .flatten()
            .fold(f64::MIN_POSITIVE, |top, &value| top.max(value));
        // With a stride, the slot at an extreme may be up to two points from a walk.
        let margin = if stride > 1 { 2 * moves } else { 0 };
        let kinds = |[left, right]: [usize; 2]| {
            u8::from(right <= least.end() + margin)
                | u8::from(left + margin >= *greatest.start()) << 1
        };
        let grid = Grid {
            columns,
            costs: values
                .iter()
                .map(|value| value.map_or(f32::INFINITY, |value| (1.0 - value / top) as f32))
                .collect(),
            kinds: (0..values.len())
                .map(|cell| indices(cell).map_or(0, kinds))
                .collect(),
            moves,
        };
        let is_at = |end: usize, cell: usize| {
            indices(cell).is_some_and(|both| {
                (0..2).all(|uav| self.lattice.ends[end][uav].contains(&both[uav]))
            })
        };
        until
            .work
            .add(values.len() * (slots / stride * (1 + moves) + 200) / 500);
        let Some((walk, cost)) = grid.cheapest_walk(
            slots / stride,
            [&|cell| is_at(0, cell), &|cell| is_at(1, cell)],
        ) else {
            return 0.0;
        };
        let walk: Vec<[usize; 2]> = walk.into_iter().filter_map(indices).collect();
        let reached = walk.iter().fold(
            [*least.end(), *greatest.start()],
            |[a, b], &[left, right]| [a.min(right), b.max(left)],
        );
        // Nearby prices show the master how the same walk would trade charging against sending.
        let column = |factors: [f64; 2]| {
            let nearby = [0, 1].map(|k| Price {
                energy: prices[k].energy * factors[k],
                ..prices[k]
            });
            self.yields(&walk, &nearby)
                .at(&[Point::new(reached[0] as f64, reached[1] as f64)])
        };
        let found = [
            [1.0, 1.0],
            [1.04, 0.97],
            [0.97, 1.04],
            [0.96, 0.96],
            [1.3, 0.8],
            [0.8, 1.3],
            [0.75, 0.75],
        ]
        .map(column);
        self.master
            .uplinks
            .add(found.to_vec(), BOUND.walk_columns, prices);
        top * (1.0 - cost * stride as f64 / slots as f64)
    }
}

/// Lowers the bound of `free` towards `attained`, where the mission is of this kind.
pub fn tighten(
    relaxation: &Relaxation,
    free: &Bundle,
    attained: f64,
    budget: Budget,
    until: Termination,
) -> Option<f64> {
    let mission = &relaxation.mission;
    let applies = relaxation.is_comp()
        && crate::starts::is_pair(mission)
        && mission.channel.is_free_space()
        && mission.tracks.is_none();
    let lattice = applies.then(|| Lattice::new(relaxation))??;
    let until = until.within(BOUND.walk_tolerance);
    let mut all = free.with_subproblems(vec![Class::new(
        &lattice,
        [(); 2].map(|()| 0..=lattice.count - 1),
        &[],
    )]);
    begin(&mut all, until)?;
    Some(lower_highest(
        bounded(all),
        attained,
        budget,
        until,
        |class, _| Some(refined(class, until)?.into_iter().map(bounded).collect()),
    ))
}

fn bounded<'a, 'b>(class: Bundle<'a, Class<'b>>) -> Bounded<Bundle<'a, Class<'b>>> {
    Bounded(class.upper, class)
}

/// Solves a new class at its parent's prices. `None` if it holds no walk.
fn begin(class: &mut Bundle<Class>, until: Termination) -> Option<()> {
    class.evaluate_centre(until);
    class.model_error = 1.0;
    class.subproblems[0]
        .master
        .uplinks
        .columns
        .first()
        .map(drop)
}

/// The class at better prices, or else its halves. `None` if it has none.
fn refined<'a, 'b>(
    mut class: Bundle<'a, Class<'b>>,
    until: Termination,
) -> Option<Vec<Bundle<'a, Class<'b>>>> {
    if class.model_error.max(class.decrease) > until.tolerance {
        class.round(until);
        return Some(vec![class]);
    }
    let Class {
        lattice,
        extremes,
        master,
    } = &class.subproblems[0];
    let wider = usize::from(extremes[1].clone().count() > extremes[0].clone().count());
    let (first, last) = extremes[wider].clone().into_inner();
    let half = |range: RangeInclusive<usize>| {
        let mut extremes = extremes.clone();
        extremes[wider] = range;
        let mut half =
            class.with_subproblems(vec![Class::new(lattice, extremes, &master.uplinks.columns)]);
        begin(&mut half, until).map(|()| half)
    };
    let middle = first.midpoint(last);
    (first < last).then(|| {
        [first..=middle, middle + 1..=last]
            .into_iter()
            .filter_map(half)
            .collect()
    })
}
