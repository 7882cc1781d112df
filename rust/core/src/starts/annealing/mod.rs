//! Who visits whom, and when.
//!
//! Newton's method cannot reorder a tour, and shifts its timing only slowly. So both are chosen
//! beforehand, by simulated annealing on a rough [`Model`].

mod model;
mod moves;
mod route;

pub use model::Model;

use super::random::Random;
use crate::control::Control;
use crate::geometry::Point;
use crate::settings::SETTINGS;
use model::Pace;
use moves::{Move, Proposer};
use route::{Route, Visit};

/// Each UAV's stops, in order.
pub type Routes = Vec<Vec<Point>>;

/// Rounds between looks at the clock, and changes of the temperature.
const BATCH: usize = 256;

/// One run of the search.
struct Chain<'a> {
    model: &'a Model<'a>,
    routes: Vec<Route>,
    loads: Vec<f64>,
    pace: Pace,
    /// The routes that a move would make, or has replaced, and their pace.
    spare: ([Route; 2], Pace),
}

impl Model<'_> {
    /// Better routes, and the slots that they take. Stops change their UAV only if they `may_move`.
    /// The search cools faster if it would otherwise outlast its share of a time limit.
    pub fn anneal(
        &self,
        routes: &Routes,
        may_move: bool,
        seed: u64,
        control: &Control,
    ) -> (f64, Routes) {
        let routes = self.numbered(routes);
        let (mut proposer, pace) = (Proposer::new(&routes, may_move), self.pace(&routes));
        let mut chain = Chain {
            model: self,
            loads: routes.iter().map(|route| route.load).collect(),
            spare: ([0, 1].map(Route::new), pace.clone()),
            routes,
            pace,
        };
        let (mut random, stops) = (Random::new(seed), self.mission.device_count() as f64);
        // Metropolis's rule, from a table.
        let allowances: [f64; BATCH] = std::array::from_fn(|_| -random.fraction().ln());
        let mut best = (
            chain.duration(),
            chain
                .routes
                .iter()
                .map(|route| route.stops.clone())
                .collect::<Vec<_>>(),
        );
        let (batches, per_stop) = (self.rounds().div_ceil(BATCH), best.0 / stops);
        let [hot, cold] = [0, 1].map(|end| self.temperature(end));
        let slack = SETTINGS.annealing.hoped_gain * per_stop;
        let (begun, deadline) = (control.used_share(), SETTINGS.annealing.time_share);
        for batch in 0..batches {
            let cooled = (batch as f64 / batches as f64)
                .max((control.used_share() - begun) / (deadline - begun).max(1e-9));
            if cooled >= 1.0 || control.should_halt() {
                break;
            }
            let temperature = per_stop * hot * (cold / hot).powf(cooled);
            let mut duration = chain.duration();
            for _ in 0..BATCH {
                let Some(proposed) = proposer.next(&chain.routes, &mut random) else {
                    continue;
                };
                if chain.try_move(
                    &proposed,
                    duration + temperature * allowances[random.below(BATCH)],
                    slack,
                ) {
                    duration = chain.duration();
                    proposed
                        .changes()
                        .iter()
                        .for_each(|change| proposer.locate(&chain.routes[change.uav]));
                }
            }
            if duration < best.0 * (1.0 - 1e-6) {
                best.0 = duration;
                (best.1.iter_mut().zip(&chain.routes))
                    .for_each(|(kept, route)| kept.clone_from(&route.stops));
            }
        }
        let places = |stops: &Vec<Visit>| stops.iter().map(|stop| stop.place).collect();
        (best.0, best.1.iter().map(places).collect())
    }

    fn rounds(&self) -> usize {
        let (stops, (per_pair, most)) = (
            self.mission.device_count(),
            SETTINGS.annealing.rounds[usize::from(!self.interferes)],
        );
        // A round's time goes with the pairs of UAVs.
        let crowd = if self.interferes {
            self.mission.uav_count().max(8)
        } else {
            8
        };
        stops * (per_pair * stops).min(most) * 64 / (crowd * crowd)
    }

    /// At one end of the search, as a share of what a stop takes.
    fn temperature(&self, end: usize) -> f64 {
        let [of_interference, of_legs] = SETTINGS.annealing.temperatures.map(|ends| ends[end]);
        of_legs * self.leg_share
            + if self.interferes {
                of_interference
            } else {
                1e-9
            }
    }
}

impl Chain<'_> {
    fn duration(&self) -> f64 {
        self.model.duration(&self.loads, &self.pace)
    }

    /// Makes a move if the routes then take at most `allowed`. The loads are known at once, and the
    /// interference is found only if a fall by `slack` for each few stops that move would do.
    fn try_move(&mut self, proposed: &Move, allowed: f64, slack: f64) -> bool {
        let (model, changes) = (self.model, proposed.changes());
        let mut found = [(0.0, [0.0; 4]); 2];
        for (change, found) in changes.iter().zip(&mut found) {
            *found = model.load_of(change, &self.routes);
            self.loads[change.uav] = found.0;
        }
        let slack = if model.interferes {
            slack * (proposed.moved as f64).sqrt()
        } else {
            0.0
        };
        if self.duration() <= allowed + slack {
            for ((change, spare), found) in changes.iter().zip(&mut self.spare.0).zip(found) {
                spare.assemble(change, &self.routes, found);
                if model.interferes {
                    spare.sample(model.moments);
                }
            }
            self.swap_in(proposed);
            if !model.interferes {
                return true;
            }
            model.update(&mut self.spare.1, &self.routes);
            if model.duration(&self.loads, &self.spare.1) <= allowed {
                std::mem::swap(&mut self.pace, &mut self.spare.1);
                return true;
            }
            self.swap_in(proposed);
        }
        for change in changes {
            self.loads[change.uav] = self.routes[change.uav].load;
        }
        false
    }

    fn swap_in(&mut self, proposed: &Move) {
        for (change, spare) in proposed.changes().iter().zip(&mut self.spare.0) {
            std::mem::swap(&mut self.routes[change.uav], spare);
        }
    }
}
