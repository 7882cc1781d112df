//! Chooses the branch both of whose sides cost most of the schedule that attains a class's bound.
//! Any choice leaves the bound true.

use super::{Branch, Class};
use crate::bound::BOUND;
use crate::bound::branch_and_bound::{Bounded, Termination};
use crate::bound::master::Coefficients;
use crate::bound::polygon::{SIDES, normal};
use crate::bound::relaxation::Relaxation;
use crate::geometry::{Point, Span};

/// A place at which that schedule needs a UAV.
struct Visit {
    points: Span,
    place: Point,
    /// From the device that it is there for.
    offset: Point,
    /// Its share of the schedule's worth.
    weight: f64,
}

impl Visit {
    /// The weight that it loses if the UAV has to move so far in a direction.
    #[inline]
    fn loss(&self, direction: Point, distance: f64) -> f64 {
        let growth = distance * (distance + 2.0 * direction.dot(self.offset).max(0.0));
        self.weight * growth / (growth + BOUND.halving_growth * (1.0 + self.offset.norm_squared()))
    }
}

pub fn best_branch(relaxation: &Relaxation, class: &Class, until: Termination) -> Option<Branch> {
    // Two devices lie along x.
    let axes = if relaxation.mission.device_count() <= 2 {
        1
    } else {
        BOUND.branching_axes
    };
    let mut best = Bounded(0.0, None);
    for (uav, (corridor, visits)) in class.corridors.iter().zip(visits(class, until)).enumerate() {
        let gates = corridor.gates().iter().enumerate();
        let stride = gates.len().div_ceil(BOUND.branching_gates);
        let trials = axes * BOUND.branching_gates * BOUND.branching_lines;
        until.work.add(visits.len() * trials / 200);
        for (index, gate) in gates.skip(stride / 2).step_by(stride) {
            let reach = |visit: &Visit| relaxation.reach(uav, visit.points, gate.point);
            let reaches: Vec<f64> = visits.iter().map(reach).collect();
            for side in (0..SIDES / 2).step_by(SIDES / 2 / axes) {
                let Bounded(score, line) =
                    best_line(&visits, &reaches, normal(side), gate.polygon.span(side));
                if score > best.0 {
                    best = Bounded(
                        score,
                        Some(Branch {
                            uav,
                            gate: index,
                            side,
                            line,
                        }),
                    );
                }
            }
        }
    }
    best.1
}

/// Those of each UAV.
fn visits(class: &Class, until: Termination) -> [Vec<Visit>; 2] {
    let mut visits: [Vec<Visit>; 2] = Default::default();
    class.bundle.schedule(until, |window, column, weight| {
        let devices = match &column.coefficients {
            Coefficients::WaterFilling(link) => &window.scene.devices[link.device..=link.device],
            _ => &window.scene.devices,
        };
        let visit = |place: Point| {
            let offsets = devices.iter().map(|device| place - device.place);
            let offset = offsets.min_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()))?;
            (weight > BOUND.negligible_visit).then_some(Visit {
                points: window.points,
                place,
                offset,
                weight,
            })
        };
        for (visits, place) in visits.iter_mut().zip(column.places) {
            visits.extend(place.and_then(visit));
        }
    });
    visits
}

/// The coordinate along `axis`, within `allowed`, at which the product of both sides' losses is greatest.
/// Each visit may be as far beyond the line as its reach.
fn best_line(visits: &[Visit], reaches: &[f64], axis: Point, allowed: Span) -> Bounded<f64> {
    let needed = visits.iter().map(|visit| axis.dot(visit.place));
    let low = needed.clone().fold(f64::INFINITY, f64::min);
    let high = needed.clone().fold(f64::NEG_INFINITY, f64::max);
    let Some(range) = allowed.overlap(Span::new(low, high)) else {
        return Bounded(0.0, 0.0);
    };
    let trial = |index: usize| {
        let line = range.low + range.width() * index as f64 / BOUND.branching_lines as f64;
        let mut lost = [0.0; 2];
        for ((visit, needed), reach) in visits.iter().zip(needed.clone()).zip(reaches) {
            let (short, is_beyond) = ((needed - line).abs() - reach, needed > line);
            if short > 0.0 {
                lost[usize::from(is_beyond)] +=
                    visit.loss(if is_beyond { -axis } else { axis }, short);
            }
        }
        Bounded(lost[0] * lost[1], line)
    };
    (1..BOUND.branching_lines)
        .map(trial)
        .fold(Bounded(0.0, 0.0), Ord::max)
}
