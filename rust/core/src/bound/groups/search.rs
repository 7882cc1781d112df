//! Branch and bound over who sends, by clusters, and over each sender's *level*: a range of its SINR.
//!
//! `ln(1 + s)` is convex in `ln s`, so over a level it lies under its secant. With secants for rates the
//! value is concave in the log-powers, and lies under the tangent of its interference at any powers. A
//! sender below the lowest level is credited with that rate for nothing.

use super::{Groups, LARGEST};
use crate::bound::branch_and_bound::{Bounded, Termination, maximise};
use crate::geometry::Span;

/// The logarithm of the ratio between the SINRs at which levels may end.
const RUNG: f64 = 0.125;
const POWER_STEPS: usize = 4;

#[derive(Clone, Copy, Default)]
struct Seat {
    cluster: u16,
    /// Rungs of the ladder.
    level: [u16; 2],
    /// Over the most that can pay. Only a guess rests on it.
    power: f32,
}

/// The seats hold different devices, in the order of their ranks.
#[derive(Clone, Copy)]
struct Node {
    seats: [Seat; LARGEST],
    /// The seat whose secant is furthest above its rate, and by how much, in nats.
    loosest: (u8, f32),
}

struct Search<'a> {
    groups: &'a Groups<'a>,
    /// The SINR and the rate on each rung.
    ladder: Vec<(f64, f64)>,
    /// For each cluster, the first rung that it cannot pass.
    tops: Vec<u16>,
    size: usize,
    /// What the senders below the lowest level may add.
    faint: f64,
}

impl Groups<'_> {
    /// A value that no uplink exceeds.
    pub fn bound(&self, until: Termination) -> f64 {
        let alone = || self.links.iter().map(|(sender, gain)| sender.alone(*gain));
        let undisturbed = crate::bound::master::sum_of_largest(alone().collect(), self.size);
        let (lone, all) = (
            alone().fold(0.0, f64::max),
            &self.terms[self.terms.len() - 1],
        );
        let faint = 0.25 * until.tolerance * until.incumbent.max(lone) / self.size as f64;
        let lowest = faint / all.rate_price;
        let rung_above = |sinr: f64| ((sinr / lowest).ln() / RUNG).max(0.0).floor() + 1.0;
        let top = rung_above(all.powers.high / all.noise);
        if until.nodes == 0 || !lowest.is_normal() || top >= f64::from(u16::MAX) {
            return undisturbed;
        }
        let sinrs = (0..=top as usize).map(|rung| lowest * (RUNG * rung as f64).exp());
        let mut search = Search {
            groups: self,
            ladder: sinrs.map(|sinr| (sinr, sinr.ln_1p())).collect(),
            tops: (self.terms.iter())
                .map(|terms| rung_above(terms.powers.high / terms.noise) as u16)
                .collect(),
            size: 0,
            faint: 0.0,
        };
        let mut upper = (lone + (self.size - 1) as f64 * faint).max(self.size as f64 * faint);
        for size in (2..=self.size).rev() {
            (search.size, search.faint) = (size, (self.size - size) as f64 * faint);
            let seat = Seat {
                cluster: (self.terms.len() - 1) as u16,
                level: [0, top as u16],
                power: 0.2,
            };
            let Some(root) = search.bounded([seat; LARGEST]) else {
                continue;
            };
            let until = until.above(until.incumbent.max(upper / (1.0 + until.tolerance)));
            let found = maximise(root, until, |node, _| {
                (None::<(f64, ())>, search.halves(node))
            });
            upper = upper.max(found.upper);
        }
        upper.min(undisturbed)
    }
}

impl Search<'_> {
    fn slope(&self, [low, high]: [u16; 2]) -> f64 {
        (self.ladder[usize::from(high)].1 - self.ladder[usize::from(low)].1)
            / (RUNG * f64::from(high - low))
    }

    /// Cuts the largest cluster, or the loosest level if that explains more of the bound.
    fn halves(&self, Node { seats, loosest }: Node) -> [Option<Bounded<Node>>; 2] {
        let cluster = |seat: usize| &self.groups.clusters.all[usize::from(seats[seat].cluster)];
        let largest = (0..self.size)
            .max_by_key(|&seat| cluster(seat).ranks.len())
            .unwrap_or(0);
        let with = |seat: usize, changed: Seat| {
            let mut seats = seats;
            seats[seat] = changed;
            self.bounded(seats)
        };
        let spread = (cluster(largest).ranks.len() as f32 / self.groups.links.len() as f32).sqrt();
        let (seat, [low, high]) = (usize::from(loosest.0), seats[usize::from(loosest.0)].level);
        match cluster(largest).halves {
            Some(halves)
                if loosest.1 < crate::bound::BOUND.cluster_looseness * spread
                    || high == low + 1 =>
            {
                halves.map(|half| {
                    with(
                        largest,
                        Seat {
                            cluster: half as u16,
                            ..seats[largest]
                        },
                    )
                })
            }
            _ if high == low + 1 => [self.bounded(seats), None],
            _ => {
                // The secant is furthest off where the rate has its slope.
                let slope = self.slope([low, high]);
                let rung = ((slope / (1.0 - slope) / self.ladder[0].0).ln() / RUNG) as u16;
                let rung = rung.clamp(low + 1, high - 1);
                [[low, rung], [rung, high]].map(|level| {
                    with(
                        seat,
                        Seat {
                            level,
                            ..seats[seat]
                        },
                    )
                })
            }
        }
    }

    /// `None` if no devices fit the seats.
    fn bounded(&self, mut seats: [Seat; LARGEST]) -> Option<Bounded<Node>> {
        let (groups, size, mut rank) = (self.groups, self.size, 0);
        let (mut members, mut allowed) = ([0; LARGEST], [Span::at(0.0); LARGEST]);
        let [mut slopes, mut weights, mut powers] = [[0.0; LARGEST]; 3];
        for (k, seat) in seats[..size].iter_mut().enumerate() {
            members[k] = usize::from(seat.cluster);
            let (ranks, terms) = (
                &groups.clusters.all[members[k]].ranks,
                &groups.terms[members[k]],
            );
            rank = rank.max(ranks.start) + 1;
            seat.level[1] = seat.level[1].min(self.tops[members[k]]);
            if rank > ranks.end || seat.level[0] >= seat.level[1] {
                return None;
            }
            let least = self.ladder[usize::from(seat.level[0])].0 * terms.noise;
            allowed[k] = terms.powers.overlap(Span::new(least, f64::INFINITY))?;
            slopes[k] = self.slope(seat.level);
            weights[k] = terms.rate_price * slopes[k];
            powers[k] = allowed[k].nearest(f64::from(seat.power) * terms.powers.high);
        }
        let members = &members[..size];
        let mut disturbances = groups.disturbances(members, &powers);
        let mut tolls = groups.tolls(members, &weights, &disturbances);
        for _ in 0..POWER_STEPS {
            for k in 0..size {
                powers[k] = allowed[k]
                    .nearest(weights[k] / (groups.terms[members[k]].energy_price + tolls[k]));
            }
            disturbances = groups.disturbances(members, &powers);
            tolls = groups.tolls(members, &weights, &disturbances);
        }
        let (mut upper, mut loosest) = (self.faint, (0, f32::NEG_INFINITY));
        for (k, seat) in seats[..size].iter_mut().enumerate() {
            let (terms, sinr) = (&groups.terms[members[k]], powers[k] / disturbances[k]);
            let (lowest, least_rate) = self.ladder[usize::from(seat.level[0])];
            let secant = least_rate + slopes[k] * (sinr / lowest).ln();
            // On the tangents, each power has a best value of its own.
            let weight = weights[k] - tolls[k] * powers[k];
            let best = allowed[k].nearest(weight / terms.energy_price);
            upper += terms.rate_price * secant + weight * (best / powers[k]).ln()
                - terms.energy_price * best
                - terms.circuit_cost;
            let excess = (secant - sinr.ln_1p()) as f32;
            if excess > loosest.1 {
                loosest = (k as u8, excess);
            }
            seat.power = (powers[k] / terms.powers.high) as f32;
        }
        Some(Bounded(upper, Node { seats, loosest }))
    }
}
