//! Tightens the bound by branching on the paths: `u·q ≤ c` or `u·q ≥ c`, for one UAV at one point.
//!
//! Prices alone let a UAV be at one device in one slot and at another in the next. But at any one
//! point of its path, it is either left or right of a line, and in the slots around that point it
//! cannot be far to the other side. So the plans fall into two classes, each with less reach and
//! with prices of its own. The class with the highest bound is split again and again.

mod choice;
mod corridor;

use std::collections::BinaryHeap;

use super::BOUND;
use super::branch_and_bound::{Bounded, Termination};
use super::bundle::Bundle;
use super::polygon::SIDES;
use super::relaxation::{Relaxation, Window};
use crate::parallel;
use corridor::Corridor;

/// The plans in which each UAV keeps to a corridor.
struct Class<'a> {
    bundle: Bundle<'a>,
    corridors: Vec<Corridor>,
}

/// A line through a gate of a UAV's corridor.
#[derive(Clone, Copy)]
struct Branch {
    uav: usize,
    gate: usize,
    /// The direction that it faces, as that of a polygon's side.
    side: usize,
    line: f64,
}

/// The work that a search gets. It is doubled, up to `most`, for as long as the bound falls fast.
#[derive(Clone, Copy)]
pub struct Budget {
    pub usual: usize,
    pub most: usize,
}

/// Lowers the bound of `free` towards `attained`, until they are within the tolerance of
/// each other or the budget is spent.
pub fn tighten(
    relaxation: &Relaxation,
    free: &Bundle,
    attained: f64,
    budget: Budget,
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
    let windows: Vec<Window> = (1..=slots).step_by(length).map(window).collect();
    let corridor = |uav: usize| Corridor::new(relaxation, uav, &windows);
    let corridors = (0..relaxation.mission.uav_count()).map(corridor).collect();
    let mut bundle = free.with_windows(windows, within_gap(upper));
    bundle.round(within_gap(upper));
    let all = Class { bundle, corridors }.bounded();
    let refine = |class, highest: f64| refined(relaxation, class, within_gap(highest.min(upper)));
    upper.min(lower_highest(all, attained, budget, until, refine))
}

/// Replaces the classes with the highest bounds by what `refine` makes of them, given the highest of all,
/// and returns the highest that is left.
pub fn lower_highest<C: Send>(
    all: Bounded<C>,
    attained: f64,
    budget: Budget,
    until: Termination,
    refine: impl Fn(C, f64) -> Option<Vec<Bounded<C>>> + Sync,
) -> f64 {
    let upper = all.0;
    let mut classes = BinaryHeap::from([all]);
    let (mut settled, mut review, mut reviewed) = (attained, budget.usual / 2, upper);
    // A pass over trivial classes may count no work, so the passes are bounded too.
    for _ in 0..budget.most {
        let Some(&Bounded(highest, _)) = classes.peek() else {
            break;
        };
        let (enough, spent) = (
            settled.max(attained * (1.0 + until.tolerance)),
            until.work.spent(),
        );
        if spent >= review {
            let is_slow = highest > reviewed * (1.0 - BOUND.worthwhile_fall);
            if spent >= budget.most || (spent >= budget.usual && is_slow) {
                break;
            }
            (review, reviewed) = (budget.most.min(2 * review), highest);
        }
        // Where flights are a small part of the mission, branching gains next to nothing.
        let futile =
            spent as f64 > BOUND.branching_patience * budget.usual as f64 && highest >= upper;
        if highest <= enough || futile || until.control.should_halt() {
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
                Some(parts) => classes.extend(parts),
                None => settled = settled.max(upper),
            }
        }
    }
    classes.peek().map_or(settled, |open| settled.max(open.0))
}

impl Class<'_> {
    fn bounded(self) -> Bounded<Self> {
        Bounded(self.bundle.upper, self)
    }

    /// Those of its plans that stay behind the line, if there are any.
    fn behind(&self, relaxation: &Relaxation, branch: Branch, until: Termination) -> Option<Self> {
        let before = &self.corridors[branch.uav];
        let corridor = before.cut(relaxation, branch.gate, branch.side, branch.line)?;
        let narrow = |window: &Window| match corridor.agrees(before, window) {
            true => Some(None),
            false => corridor.narrow(relaxation, window).map(Some),
        };
        let windows = self
            .bundle
            .subproblems
            .iter()
            .map(|pricing| narrow(&pricing.window));
        let mut bundle = self.bundle.narrowed(windows.collect::<Option<_>>()?, until);
        bundle.round(until);
        let mut corridors = self.corridors.clone();
        corridors[branch.uav] = corridor;
        Some(Self { bundle, corridors })
    }
}

/// The class at better prices, or else its halves. `None` if no branch would lower its bound.
fn refined<'a>(
    relaxation: &Relaxation,
    mut class: Class<'a>,
    until: Termination,
) -> Option<Vec<Bounded<Class<'a>>>> {
    if class.bundle.model_error > 2.0 * until.tolerance {
        class.bundle.round(until);
        return Some(vec![class.bounded()]);
    }
    let branch = choice::best_branch(relaxation, &class, until)?;
    let opposite = Branch {
        side: branch.side + SIDES / 2,
        line: -branch.line,
        ..branch
    };
    let half = |branch: Branch| class.behind(relaxation, branch, until).map(Class::bounded);
    Some([branch, opposite].into_iter().filter_map(half).collect())
}
