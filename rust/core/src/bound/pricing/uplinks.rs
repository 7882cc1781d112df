//! A slot's best uplink: maximise `Σₖ λₖ·rateₖ − νₖ·powerₖ`, by the relaxation that suits the fleet.

use super::{Pricing, gather};
use crate::bound::BOUND;
use crate::bound::branch_and_bound::{Maximum, Termination};
use crate::bound::groups::Groups;
use crate::bound::master::{Coefficients, Column, Transmission, sum_of_largest};
use crate::bound::multiuser::{Multiuser, User};
use crate::bound::pair::PlacedPair;
use crate::bound::powers::{Allocation, SenderPair};
use crate::bound::prices::Price;
use crate::bound::relaxation::Grouping;
use crate::mission::{Receiver, Scheme};
use crate::parallel;

impl Pricing<'_> {
    pub(super) fn best_uplink(&mut self, prices: &[Price], until: Termination) -> f64 {
        let alone: Vec<f64> = (self.lone_gains.iter().enumerate())
            .map(|(k, &gain)| self.relaxation.sender(k, prices).alone(gain))
            .collect();
        let (together, found) = gather(match self.relaxation.grouping {
            Grouping::Never => Vec::new(),
            Grouping::PlacedPairs => self.placed_pairs(prices, until),
            Grouping::IdealPairs => self.ideal_pairs(prices, &alone, until),
            Grouping::Multiuser => vec![self.multiuser(prices, until)],
            Grouping::Clusters => self.groups(prices, until),
            Grouping::TwoLinks => vec![Maximum::at_most(self.two_links(prices, &alone))],
            Grouping::Array => vec![Maximum::at_most(self.array(prices))],
        });
        self.master
            .uplinks
            .add(found, BOUND.uplink_columns * prices.len(), prices);
        alone.into_iter().fold(together, f64::max)
    }

    fn senders(&self, pair: [usize; 2], prices: &[Price]) -> SenderPair {
        SenderPair {
            scheme: self.relaxation.scheme,
            members: pair.map(|k| self.relaxation.sender(k, prices)),
            lone_gains: pair.map(|k| self.lone_gains[k]),
        }
    }

    fn placed_pairs(&self, prices: &[Price], until: Termination) -> Vec<Maximum<Column>> {
        let (mission, count) = (&self.relaxation.mission, prices.len());
        let allowed = |&[i, j]: &[usize; 2]| match self.relaxation.scheme {
            Scheme::Coordination => i != j && mission.may_decode(0, i) && mission.may_decode(1, j),
            Scheme::Comp(_) => i < j,
        };
        let pairs = (0..count).flat_map(|i| (0..count).map(move |j| [i, j]));
        let search = |pair: [usize; 2]| {
            let (senders, devices) = (
                self.senders(pair, prices),
                pair.map(|k| self.window.scene.devices[k]),
            );
            let found = PlacedPair::new(
                &self.window.scene.channel,
                senders,
                devices,
                &self.window.regions,
                mission.limits.spacing(),
            )
            .best(until.with_nodes(until.nodes / (count - 1)));
            found.map(|(allocation, places)| uplink(pair, &senders, allocation).at(&places))
        };
        pairs.filter(allowed).map(search).collect()
    }

    /// For each device, its best partner among the half that follow it, going round.
    fn ideal_pairs(
        &self,
        prices: &[Price],
        alone: &[f64],
        until: Termination,
    ) -> Vec<Maximum<Column>> {
        let (mission, count) = (&self.relaxation.mission, prices.len());
        until.work.add(count * count / 4);
        let best_alone = alone.iter().copied().fold(0.0, f64::max);
        parallel::map(0..count, until.control, |i| {
            if until.control.should_halt() {
                return Maximum::at_most(alone[i] + best_alone);
            }
            let (mut until, mut row) = (
                until.with_nodes(BOUND.small_search_nodes),
                Maximum::at_most(0.0),
            );
            let served_apart = |&j: &usize| mission.served_by.as_ref().is_none_or(|m| m[i] != m[j]);
            for j in (1..=count / 2)
                .map(|d| (i + d) % count)
                .filter(served_apart)
            {
                let devices = [i, j].map(|k| self.window.scene.devices[k]);
                let ratio = self
                    .window
                    .scene
                    .channel
                    .gain_ratio(self.relaxation.airspace, devices);
                let (a, b) = (self.own_gains[i], self.own_gains[j]);
                let gains = [[a, b / ratio], [a / ratio, b]];
                let senders = self.senders([i, j], prices);
                let found = senders.best_powers(gains, [alone[i], alone[j]], until);
                row.upper = row.upper.max(found.upper);
                if let Some((value, allocation)) = found.best {
                    (until.incumbent, row.best) = (
                        value,
                        Some((value, uplink([i, j], &senders, allocation).anywhere())),
                    );
                }
            }
            row
        })
    }

    fn multiuser(&self, prices: &[Price], until: Termination) -> Maximum<Column> {
        let user = |k: usize| User {
            sender: self.relaxation.sender(k, prices),
            gain: self.own_gains[k],
            cross_gain: self.own_gains[k] / self.window.scene.ratios[k],
        };
        let multiuser = Multiuser {
            users: (0..prices.len()).map(user).collect(),
            size: self.relaxation.group_size,
        };
        let [work, fewest, most] = BOUND.multiuser_nodes;
        let nodes = (work / prices.len()).clamp(fewest, most);
        multiuser
            .best(until.with_nodes(nodes))
            .map(|transmissions| Coefficients::Uplink(transmissions).anywhere())
    }

    /// Local searches give the columns. The bound is the lesser of two, if there are nodes for it.
    fn groups(&self, prices: &[Price], until: Termination) -> Vec<Maximum<Column>> {
        let Some(clusters) = &self.clusters else {
            unreachable!("a pricing problem has the clusters that its grouping needs");
        };
        let links =
            (0..prices.len()).map(|k| (self.relaxation.sender(k, prices), self.own_gains[k]));
        let groups = Groups::new(clusters, links.collect(), self.relaxation.group_size);
        let good = groups.good_ones(until);
        let best = good
            .iter()
            .fold(until.incumbent, |best, found| found.0.max(best));
        let mut upper = groups.bound(until.above(best));
        if until.nodes > 0 {
            upper = upper.min(self.multiuser(prices, until.above(best)).upper);
        }
        let column = |(value, sent)| Maximum {
            upper,
            best: Some((value, Coefficients::Uplink(sent).anywhere())),
        };
        good.into_iter()
            .map(column)
            .chain([Maximum::at_most(upper)])
            .collect()
    }

    /// By Jensen's inequality no sender does better than it would alone at its mean gain.
    fn array(&self, prices: &[Price]) -> f64 {
        let together = |(size, gains): (usize, &Vec<f64>)| {
            let values = gains
                .iter()
                .enumerate()
                .map(|(k, &gain)| self.relaxation.sender(k, prices).alone(gain));
            sum_of_largest(values.collect(), size)
        };
        (2..)
            .zip(&self.nulled_gains)
            .map(together)
            .fold(0.0, f64::max)
    }

    /// After zero forcing, a device's mean gain is at most that of its better UAV. MMSE multiplies
    /// that by at most `1 + 1/(1 + y)`, where `y` is the other's SNR; that is booked to the other.
    fn two_links(&self, prices: &[Price], alone: &[f64]) -> f64 {
        let dearest = prices.iter().map(|price| price.rate).fold(0.0, f64::max);
        let nulled = |(k, &gain): (usize, &f64)| {
            let sender = self.relaxation.sender(k, prices);
            if self.relaxation.scheme == Scheme::Comp(Receiver::Zf) {
                return sender.alone(gain);
            }
            let middling = (sender.best_power(gain) * gain).sqrt();
            let loud = sender.alone(gain) + dearest / (1.0 + middling);
            loud.max(sender.price.rate * middling.ln_1p() + dearest * std::f64::consts::LN_2)
        };
        let undisturbed = sum_of_largest(alone.to_vec(), 2);
        if !self.zero_forces {
            return undisturbed;
        }
        let nulled = self.own_gains.iter().enumerate().map(nulled);
        sum_of_largest(nulled.collect(), 2).min(undisturbed)
    }
}

fn uplink(
    pair: [usize; 2],
    senders: &SenderPair,
    Allocation { rates, powers }: Allocation,
) -> Coefficients {
    let sent = |k: usize| Transmission {
        device: pair[k],
        rate: rates[k],
        spent: senders.members[k].drawn(powers[k]),
    };
    Coefficients::Uplink(vec![sent(0), sent(1)])
}
