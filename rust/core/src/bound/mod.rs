//! A common throughput that no plan can exceed, by Lagrangian duality. `docs/bound.md` has the proof.
//!
//! With prices `λₖ ≥ 0` on the rates, `Σλₖ·weightₖ = 1`, and `νₖ > 0` on the energies, no plan
//! exceeds
//!
//! ```text
//! g(λ, ν) = Σₖ [λₖ·deliveredₖ + νₖ·reserveₖ]
//!         + mean over the slots of max Σₖ [λₖ·rateₖ + νₖ·(harvestₖ − powerₖ)],
//! ```
//!
//! the maximum being over a slot's uses and the UAVs' places. `pricing` bounds that maximum from
//! above, `bundle` minimises `g`, and `branching` and `formations` add what the speed limit implies
//! between slots.

mod branch_and_bound;
mod branching;
mod bundle;
mod charge;
#[cfg(test)]
mod flight_tests;
mod formations;
mod groups;
mod harvest;
mod lbfgs;
mod master;
mod multiuser;
mod pair;
mod polygon;
mod powers;
mod prices;
mod pricing;
mod reach;
mod region;
mod relaxation;
mod scene;
mod sender;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;

use crate::control::Control;
use crate::mission::{Mission, Scheme};
use crate::settings::{BoundSettings, SETTINGS};
use crate::solver;
use branch_and_bound::{Termination, WorkCounter};
use branching::Budget;
use bundle::Bundle;
use relaxation::{Grouping, Relaxation};

/// Covers rounding, and the millionth by which a verified plan may overrun its time and energy.
const MARGIN: f64 = 1e-5;
const BOUND: &BoundSettings = &SETTINGS.bound;

/// In nats per slot. A halt only makes it larger.
///
/// `offset` is how far the mission lies from the origin of the coordinates in which plans are
/// verified, since their rounding grows with it.
pub fn upper_bound(mission: &Mission, scheme: Scheme, offset: f64, control: &Control) -> f64 {
    let relaxation = Relaxation::new(mission, scheme, offset);
    if relaxation.ceiling == 0.0 {
        return 0.0;
    }
    let (uavs, devices) = (mission.uav_count(), mission.device_count());
    let (finest, coarsest) = BOUND.tolerances;
    let until = Termination {
        incumbent: 0.0,
        tolerance: (BOUND.tolerance_per_device * devices as f64).clamp(finest, coarsest)
            * if relaxation.is_comp() { 2.0 } else { 1.0 },
        nodes: BOUND.search_nodes,
        control,
        work: &WorkCounter::default(),
    };
    control.should_halt();
    let mut bundle = Bundle::new(&relaxation, until);
    let is_small = match uavs {
        1 => devices <= BOUND.toured_devices,
        2 => devices <= BOUND.few_devices,
        _ => false,
    };
    // A plan shows how much there is to gain. The bound's truth does not rest on it.
    let attained = (is_small && !control.should_halt())
        .then(|| mission.with_slots(mission.slots.min(BOUND.plan_slots)))
        .and_then(|coarse| solver::solve(&coarse, scheme, None, solver::Observer::SILENT, control))
        .map(|plan| plan.throughput());
    minimise_dual(&mut bundle, attained, until);
    let seconds = control
        .time_limit()
        .map_or(0.0, |limit| limit.as_secs_f64());
    let effort = (seconds / BOUND.effort.0).clamp(1.0, BOUND.effort.1);
    let afforded = |work: usize| (effort * work as f64) as usize;
    let budget = |work: usize| Budget {
        usual: afforded(work),
        most: ((effort * BOUND.most_extension).min(BOUND.effort.1) * work as f64) as usize,
    };
    let (mut upper, close) = (bundle.upper, until.within(BOUND.close_gap));
    let attained_below = |upper: f64, gap: f64| {
        attained.filter(|attained| upper > attained * (1.0 + gap) && !control.should_halt())
    };
    // It gains most, if the mission is of its kind and flights take a while.
    if let Some(attained) = attained_below(upper, BOUND.walk_gap) {
        let until = Termination {
            work: &WorkCounter::default(),
            ..close
        };
        upper = formations::tighten(
            &relaxation,
            &bundle,
            attained,
            budget(BOUND.walk_work),
            until,
        )
        .unwrap_or(upper);
    }
    if let Some(attained) = attained_below(upper, BOUND.close_gap) {
        let until = close.with_nodes(BOUND.search_nodes / 5);
        upper = upper.min(branching::tighten(
            &relaxation,
            &bundle,
            attained,
            budget(BOUND.branching_work),
            until,
        ));
    }
    let has_clusters = relaxation.grouping == Grouping::Multiuser
        && relaxation.group_size <= groups::LARGEST
        && devices <= BOUND.clustered_devices;
    if has_clusters && !control.should_halt() {
        let relaxation = Relaxation::new(mission, scheme, offset).with_grouping(Grouping::Clusters);
        upper = upper.min(by_clusters(
            &relaxation,
            afforded(BOUND.cluster_nodes),
            until,
        ));
    }
    upper.min(relaxation.ceiling) * (1.0 + MARGIN)
}

/// Local searches alone lead the prices, and one long search proves the bound at the best of them.
fn by_clusters(relaxation: &Relaxation, nodes: usize, until: Termination) -> f64 {
    let until = Termination {
        work: &WorkCounter::default(),
        ..until.with_nodes(0)
    };
    let mut bundle = Bundle::new(relaxation, until);
    minimise_dual(&mut bundle, None, until);
    bundle.evaluate_centre(until.with_nodes(nodes).within(BOUND.cluster_tolerance));
    bundle.upper
}

/// Lowers the bound in which each slot may put the UAVs anywhere within their reach.
fn minimise_dual(bundle: &mut Bundle, attained: Option<f64>, mut until: Termination) {
    let (finest, (share, most)) = (until.tolerance, BOUND.pricing_tolerance);
    let mut tolerance = BOUND.rough_tolerance;
    for round in 1..=BOUND.most_rounds {
        if until.control.should_halt() {
            break;
        }
        bundle.round(until.within(tolerance));
        // Accuracy far beyond the gap would be wasted.
        let gap = attained.map_or(0.0, |attained| 1.0 - attained / bundle.upper);
        until.tolerance = (share * gap).clamp(finest, most.max(finest));
        let rounds_used = round as f64 / BOUND.most_rounds as f64;
        let used = rounds_used.max(until.work.spent() as f64 / BOUND.pricing_work as f64);
        if used >= 1.0 || (tolerance <= until.tolerance && bundle.has_settled(tolerance)) {
            break;
        }
        let in_time =
            until.tolerance * (BOUND.rough_tolerance / until.tolerance).powf(1.0 - 1.5 * used);
        let needed = 0.25 * bundle.decrease.max(bundle.model_error);
        tolerance = tolerance.min(needed).min(in_time).max(until.tolerance);
    }
}
