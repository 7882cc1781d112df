//! The best uplink of any number of senders under coordination, when it matters which ones they are.
//!
//! A UAV hears another sender at least `leak` times as well as its own, wherever it is. So a sender's SINR
//! is at most `p / (noise + Σ leak·p')`. [`local`] finds good groups, and [`search`] proves that none is
//! much better.

mod local;
mod search;

use std::ops::Range;

use super::scene::Scene;
use super::sender::Sender;
use crate::geometry::{Rect, Span};

/// The most senders that a search takes.
pub const LARGEST: usize = 6;

/// Some devices that lie together.
struct Cluster {
    /// Their places in [`Clusters::order`].
    ranks: Range<usize>,
    halves: Option<[usize; 2]>,
}

/// A tree of clusters. The first are the devices themselves, and the last holds them all.
pub struct Clusters {
    all: Vec<Cluster>,
    order: Vec<usize>,
    /// For each two clusters, the least leak between different devices of theirs.
    leaks: Vec<f64>,
}

impl Clusters {
    pub fn new(scene: &Scene, airspace: Rect) -> Self {
        let devices = scene.devices.len();
        let single = |_| Cluster {
            ranks: 0..0,
            halves: None,
        };
        let mut clusters = Self {
            all: (0..devices).map(single).collect(),
            order: (0..devices).collect(),
            leaks: Vec::new(),
        };
        clusters.halve(scene, 0..devices);
        let count = clusters.all.len();
        clusters.leaks = vec![f64::INFINITY; count * count];
        for a in 0..count {
            for b in 0..=a {
                let leak = match (clusters.all[a].halves, clusters.all[b].halves) {
                    (_, Some([first, second])) => {
                        clusters.leak(a, first).min(clusters.leak(a, second))
                    }
                    (Some([first, second]), _) => {
                        clusters.leak(first, b).min(clusters.leak(second, b))
                    }
                    _ if a == b => f64::INFINITY,
                    _ => {
                        1.0 / scene
                            .channel
                            .gain_ratio(airspace, [a, b].map(|k| scene.devices[k]))
                    }
                };
                (clusters.leaks[a * count + b], clusters.leaks[b * count + a]) = (leak, leak);
            }
        }
        clusters
    }

    /// Makes the cluster of some ranks, cut across its longer side, and returns its index.
    fn halve(&mut self, scene: &Scene, ranks: Range<usize>) -> usize {
        if ranks.len() == 1 {
            let device = self.order[ranks.start];
            self.all[device].ranks = ranks;
            return device;
        }
        let (place, members) = (
            |device: usize| scene.devices[device].place,
            &mut self.order[ranks.clone()],
        );
        let size = Rect::around(members.iter().map(|&device| place(device))).size();
        let key = |device: usize| {
            if size.x >= size.y {
                place(device).x
            } else {
                place(device).y
            }
        };
        members.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
        let middle = ranks.start + ranks.len() / 2;
        let halves =
            Some([ranks.start..middle, middle..ranks.end].map(|half| self.halve(scene, half)));
        self.all.push(Cluster { ranks, halves });
        self.all.len() - 1
    }

    #[inline(always)]
    fn leak(&self, a: usize, b: usize) -> f64 {
        self.leaks[a * self.all.len() + b]
    }
}

/// A device at some prices, or the best of each of these in a cluster.
#[derive(Clone, Copy)]
struct Terms {
    rate_price: f64,
    energy_price: f64,
    circuit_cost: f64,
    noise: f64,
    /// Those that are allowed and can pay.
    powers: Span,
}

pub struct Groups<'a> {
    clusters: &'a Clusters,
    /// Each device, and its best gain.
    links: Vec<(Sender, f64)>,
    terms: Vec<Terms>,
    /// The most that send together.
    size: usize,
}

impl<'a> Groups<'a> {
    pub fn new(clusters: &'a Clusters, links: Vec<(Sender, f64)>, size: usize) -> Self {
        let of_device = |&(sender, gain): &(Sender, f64)| Terms {
            rate_price: sender.price.rate,
            energy_price: sender.price.energy,
            circuit_cost: -sender.worth(0.0, 0.0),
            noise: 1.0 / gain,
            powers: Span::new(sender.powers().low, sender.best_power(gain)),
        };
        let mut terms: Vec<Terms> = links.iter().map(of_device).collect();
        for halves in clusters.all.iter().filter_map(|cluster| cluster.halves) {
            let [a, b] = halves.map(|half| terms[half]);
            terms.push(Terms {
                rate_price: a.rate_price.max(b.rate_price),
                energy_price: a.energy_price.min(b.energy_price),
                circuit_cost: a.circuit_cost.min(b.circuit_cost),
                noise: a.noise.min(b.noise),
                powers: Span::new(
                    a.powers.low.min(b.powers.low),
                    a.powers.high.max(b.powers.high),
                ),
            });
        }
        Self {
            clusters,
            links,
            terms,
            size,
        }
    }

    /// The noise and the interference that each of some clusters meets.
    #[inline(always)]
    fn disturbances(&self, members: &[usize], powers: &[f64; LARGEST]) -> [f64; LARGEST] {
        let mut sums = [0.0; LARGEST];
        for (k, &own) in members.iter().enumerate() {
            sums[k] = self.terms[own].noise;
            for (j, &other) in members[..k].iter().enumerate() {
                let leak = self.clusters.leak(own, other);
                sums[k] += leak * powers[j];
                sums[j] += leak * powers[k];
            }
        }
        sums
    }

    /// What a unit of each one's power costs the others, if they value the logarithms of their SINRs so.
    #[inline(always)]
    fn tolls(
        &self,
        members: &[usize],
        weights: &[f64; LARGEST],
        disturbances: &[f64; LARGEST],
    ) -> [f64; LARGEST] {
        let (mut sums, mut slopes) = ([0.0; LARGEST], [0.0; LARGEST]);
        for (k, &own) in members.iter().enumerate() {
            slopes[k] = weights[k] / disturbances[k];
            for (j, &other) in members[..k].iter().enumerate() {
                let leak = self.clusters.leak(own, other);
                sums[k] += leak * slopes[j];
                sums[j] += leak * slopes[k];
            }
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bound::branch_and_bound::{Termination, WorkCounter};
    use crate::bound::prices::Price;
    use crate::bound::testing::Dice;
    use crate::control::Control;
    use crate::flight::Limits;
    use crate::geometry::Point;
    use crate::mission::Mission;
    use crate::physics::transmitter::Transmitter;

    #[test]
    fn no_group_at_any_places_and_powers_exceeds_the_bound_and_some_come_near() {
        let (mut dice, control, work) = (Dice(7), Control::unlimited(), WorkCounter::default());
        for case in 0..40 {
            let (count, size, spread) = (3 + dice.index(6), 3 + case % 2, dice.scale(1.0, 30.0));
            let devices = (0..count).map(|_| dice.point(spread)).collect();
            let ends = [(); 2].map(|()| vec![Point::default()]);
            let mission = Mission::ideal(devices, ends, 1, Limits::new(1.0, 0.0), 1.0);
            let airspace = Rect::around([-99.0, 99.0].map(|x| Point::new(x, x)));
            let clusters = Clusters::new(&Scene::new(&mission, (1, 1), airspace), airspace);
            let level = dice.scale(2.0, 1e5);
            let link = |_| {
                let price = Price {
                    rate: dice.between(0.7, 1.3),
                    energy: dice.scale(0.5, 2.0) / level,
                };
                let transmitter = if case % 3 == 0 {
                    dice.transmitter(0.3 * level)
                } else {
                    Transmitter::default()
                };
                (Sender { price, transmitter }, 1.0)
            };
            let groups = Groups::new(&clusters, (0..count).map(link).collect(), size.min(count));
            let until = Termination {
                incumbent: 0.0,
                tolerance: 0.005,
                nodes: 30_000,
                control: &control,
                work: &work,
            };
            let alone = groups
                .links
                .iter()
                .fold(0.0, |best, (sender, gain)| sender.alone(*gain).max(best));
            let best = groups
                .good_ones(until)
                .iter()
                .fold(alone, |best, found| found.0.max(best));
            let uppers =
                [0, 50, until.nodes].map(|nodes| groups.bound(until.above(best).with_nodes(nodes)));
            assert!(
                uppers.iter().all(|&upper| best <= upper * (1.0 + 1e-12)),
                "{case}"
            );
            assert!(
                uppers[2] <= 1.05 * best + 1e-9,
                "{case}: {uppers:?} against {best}"
            );
            for _ in 0..3000 {
                let mut waiting: Vec<usize> = (0..count).collect();
                let sender = |_| {
                    let device = waiting.swap_remove(dice.index(waiting.len()));
                    let power = groups.links[device]
                        .0
                        .powers()
                        .nearest(level * dice.scale(1e-3, 2.0));
                    (device, power, mission.devices[device] + dice.point(0.3))
                };
                let senders: Vec<_> = (0..2 + case % (groups.size - 1)).map(sender).collect();
                let worth = |&(device, power, uav): &(usize, f64, Point)| {
                    let others = senders.iter().filter(|other| other.0 != device);
                    let heard: f64 = others
                        .map(|other| other.1 * mission.gain(uav, other.0))
                        .sum();
                    groups.links[device].0.worth(
                        (power * mission.gain(uav, device) / (1.0 + heard)).ln_1p(),
                        power,
                    )
                };
                assert!(
                    senders.iter().map(worth).sum::<f64>() <= uppers[2] * (1.0 + 1e-12),
                    "{case}"
                );
            }
        }
    }
}
