//! Tightens the bound by branching on the paths: `x ≤ c` or `x ≥ c`, or the same for y, for one UAV at one point.
//!
//! Prices alone let a UAV be at one device in one slot and at another in the next. But at any one
//! point of its path, it is either left or right of a line, and in the slots around that point it
//! cannot be far to the other side. So the plans fall into two classes, each with less reach and
//! with prices of its own. The class with the highest bound is split again and again.

use std::collections::BinaryHeap;

use super::BOUND;
use super::branch_and_bound::{Bounded, Termination};
use super::bundle::{Bundle, Subproblem};
use super::relaxation::{Relaxation, Window};
use crate::geometry::Span;
use crate::parallel;

/// A UAV's x or y at a point of its path.
#[derive(Clone, Copy)]
struct Branch {
    uav: usize,
    point: f64,
    is_x: bool,
    line: f64,
}

/// Lowers the bound of `free` towards `attained`, until they are within the tolerance of
/// each other or the work has reached `most_work`.
pub fn tighten(
    relaxation: &Relaxation,
    free: &Bundle,
    attained: f64,
    most_work: usize,
    until: Termination,
) -> f64 {
    let (slots, upper) = (relaxation.mission.slots, free.upper);
    let length = slots.div_ceil(BOUND.branching_windows);
    let window = |first: usize| relaxation.window(first, slots.min(first + length - 1));
    let (share, most) = BOUND.branching_tolerance;
    let within_gap = |upper: f64| {
        let tolerance = (share * (1.0 - attained / upper)).clamp(0.25 * until.tolerance, most);
        until.within(tolerance)
    };
    let windows = (1..=slots).step_by(length).map(window).collect();
    let mut all = free.with_windows(windows, within_gap(upper));
    all.round(within_gap(upper));
    let refine = |class, highest: f64| refined(relaxation, class, within_gap(highest.min(upper)));
    upper.min(lower_highest(all, attained, most_work, until, refine))
}

/// Replaces the classes with the highest bounds by what `refine` makes of them, given the highest of all,
/// and returns the highest that is left.
pub fn lower_highest<'a, P: Subproblem>(
    all: Bundle<'a, P>,
    attained: f64,
    most_work: usize,
    until: Termination,
    refine: impl Fn(Bundle<'a, P>, f64) -> Option<Vec<Bundle<'a, P>>> + Sync,
) -> f64 {
    let upper = all.upper;
    let mut classes = BinaryHeap::from([Bounded(upper, all)]);
    let mut settled = attained;
    // A pass over trivial classes may count no work, so the passes are bounded too.
    for _ in 0..most_work {
        let Some(&Bounded(highest, _)) = classes.peek() else {
            break;
        };
        let enough = settled.max(attained * (1.0 + until.tolerance));
        let used = until.work.spent() as f64 / most_work as f64;
        // Where flights are a small part of the mission, branching gains next to nothing.
        let futile = used > BOUND.branching_patience && highest >= upper;
        if highest <= enough || used >= 1.0 || futile || until.control.should_halt() {
            break;
        }
        let batch: Vec<_> = (0..BOUND.branching_batch)
            .map_while(|_| classes.pop())
            .collect();
        let refine = |Bounded(upper, class)| {
            let parts = (upper > enough).then(|| refine(class, highest));
            (upper, parts.flatten())
        };
        for (upper, parts) in parallel::map(batch, until.control, refine) {
            match parts {
                Some(parts) => classes.extend(parts.into_iter().map(|p| Bounded(p.upper, p))),
                None => settled = settled.max(upper),
            }
        }
    }
    classes.peek().map_or(settled, |open| settled.max(open.0))
}

/// The class at better prices, or else its halves. `None` if no branch would lower its bound.
fn refined<'a>(
    relaxation: &Relaxation,
    mut class: Bundle<'a>,
    until: Termination,
) -> Option<Vec<Bundle<'a>>> {
    if class.model_error > 2.0 * until.tolerance {
        class.round(until);
        return Some(vec![class]);
    }
    let branch = best_branch(relaxation, &class, until)?;
    let half = |left: bool| {
        let narrow = |window: &Window| {
            let reach = relaxation.reach(branch.uav, window.points, branch.point);
            let (before, side) = (
                &window.regions[branch.uav],
                if left {
                    Span::new(f64::NEG_INFINITY, branch.line + reach)
                } else {
                    Span::new(branch.line - reach, f64::INFINITY)
                },
            );
            let region = if branch.is_x {
                before.narrowed(side)
            } else {
                before.banded(side)
            }?;
            Some(
                ((region.strip, region.band) != (before.strip, before.band)).then(|| {
                    let mut window = window.clone();
                    window.regions[branch.uav] = region;
                    window
                }),
            )
        };
        let windows = class
            .subproblems
            .iter()
            .map(|pricing| narrow(&pricing.window));
        let mut half = class.narrowed(windows.collect::<Option<_>>()?, until);
        half.round(until);
        Some(half)
    };
    Some([true, false].into_iter().filter_map(half).collect())
}

/// The branch both of whose sides rule out most of the schedule that attains the bound.
fn best_branch(relaxation: &Relaxation, class: &Bundle, until: Termination) -> Option<Branch> {
    // For each UAV, by x and by y.
    let mut visits: [Vec<_>; 4] = Default::default();
    class.schedule(until, |window, column, weight| {
        let coordinates = column
            .places
            .map(|place| [place.map(|place| place.x), place.map(|place| place.y)]);
        for (visits, &x) in visits.iter_mut().zip(coordinates.as_flattened()) {
            visits.extend(
                x.filter(|_| weight > BOUND.negligible_visit)
                    .map(|x| (window.points, x, weight)),
            );
        }
    });
    let (mut best, mut most) = (None, 0.0);
    let stride = class.subproblems.len().div_ceil(BOUND.branching_points);
    for (index, visits) in visits.iter().enumerate() {
        let (uav, is_x) = (index / 2, index % 2 == 0);
        let xs = visits.iter().map(|&(_, x, _)| x);
        let (low, high) = (
            xs.clone().fold(f64::INFINITY, f64::min),
            xs.fold(f64::NEG_INFINITY, f64::max),
        );
        // Two devices lie along x.
        if !is_x && relaxation.mission.device_count() <= 2 {
            continue;
        }
        until
            .work
            .add(visits.len() * BOUND.branching_points * BOUND.branching_lines / 200);
        for pricing in class.subproblems.iter().skip(stride / 2).step_by(stride) {
            let point = pricing.window.points.middle().floor();
            let Some(region) = pricing.window.regions.get(uav) else {
                break;
            };
            let allowed = if is_x { region.strip } else { region.band };
            let (low, high) = (low.max(allowed.low), high.min(allowed.high));
            let reach = |&(points, ..): &(Span, f64, f64)| relaxation.reach(uav, points, point);
            let reaches: Vec<f64> = visits.iter().map(reach).collect();
            for line in 1..BOUND.branching_lines {
                let x = low + (high - low) * line as f64 / BOUND.branching_lines as f64;
                let mut lost = [0.0; 2];
                for (&(_, needed, weight), reach) in visits.iter().zip(&reaches) {
                    let short = ((needed - x).abs() - reach).max(0.0);
                    lost[usize::from(needed > x)] += weight * short / (3.0 + short);
                }
                if lost[0] * lost[1] > most {
                    (best, most) = (
                        Some(Branch {
                            uav,
                            point,
                            is_x,
                            line: x,
                        }),
                        lost[0] * lost[1],
                    );
                }
            }
        }
    }
    best
}
