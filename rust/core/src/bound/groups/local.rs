//! Good groups, by local search. They guide the prices, and prove nothing.

use super::{Groups, LARGEST};
use crate::bound::branch_and_bound::Termination;
use crate::bound::master::Transmission;

const SWEEPS: usize = 2;
const POWER_STEPS: usize = 10;

#[derive(Clone)]
struct Group {
    members: Vec<usize>,
    powers: [f64; LARGEST],
    disturbances: [f64; LARGEST],
    /// The slopes of the priced rates in the logarithms of the SINRs.
    weights: [f64; LARGEST],
    value: f64,
}

impl Groups<'_> {
    /// For each device and each size, a group that it is in, and its value.
    pub fn good_ones(&self, until: Termination) -> Vec<(f64, Vec<Transmission>)> {
        let (devices, mut found) = (self.links.len(), Vec::new());
        for seed in (0..devices).take_while(|_| !until.control.should_halt()) {
            let mut members = vec![seed];
            while members.len() < self.size {
                let heard = |device: usize| {
                    members
                        .iter()
                        .map(|&other| self.clusters.leak(device, other))
                        .sum::<f64>()
                };
                let others = (0..devices).filter(|device| !members.contains(device));
                members.extend(others.min_by(|&a, &b| heard(a).total_cmp(&heard(b))));
                let group = self.improved(self.powered(members.clone()));
                until.work.add(members.len() * (2 + devices / 25));
                found.push((group.value, self.transmissions(&group)));
            }
        }
        found
    }

    fn transmissions(&self, group: &Group) -> Vec<Transmission> {
        let sent = |(k, &device): (usize, &usize)| Transmission {
            device,
            rate: (group.powers[k] / group.disturbances[k]).ln_1p(),
            spent: self.links[device].0.drawn(group.powers[k]),
        };
        group.members.iter().enumerate().map(sent).collect()
    }

    /// At powers that are near a local optimum.
    fn powered(&self, members: Vec<usize>) -> Group {
        let (mut powers, mut weights) = ([0.0; LARGEST], [0.0; LARGEST]);
        for (power, &device) in powers.iter_mut().zip(&members) {
            *power = self.terms[device]
                .powers
                .nearest(0.2 * self.terms[device].powers.high);
        }
        for _ in 0..POWER_STEPS {
            let disturbances = self.disturbances(&members, &powers);
            for (k, &device) in members.iter().enumerate() {
                weights[k] =
                    self.terms[device].rate_price * powers[k] / (powers[k] + disturbances[k]);
            }
            let tolls = self.tolls(&members, &weights, &disturbances);
            for (k, &device) in members.iter().enumerate() {
                let terms = &self.terms[device];
                powers[k] = terms
                    .powers
                    .nearest(terms.rate_price / (terms.energy_price + tolls[k]) - disturbances[k]);
            }
        }
        let disturbances = self.disturbances(&members, &powers);
        let worth = |(k, &device): (usize, &usize)| {
            self.links[device]
                .0
                .worth((powers[k] / disturbances[k]).ln_1p(), powers[k])
        };
        Group {
            value: members.iter().enumerate().map(worth).sum(),
            members,
            powers,
            disturbances,
            weights,
        }
    }

    /// Each member but the first gives way to whoever promises most against the others, if that gains.
    fn improved(&self, mut group: Group) -> Group {
        for seat in (0..SWEEPS)
            .flat_map(|_| 1..group.members.len())
            .collect::<Vec<_>>()
        {
            let promise = |device: usize| {
                let terms = &self.terms[device];
                let (mut disturbance, mut cost) = (terms.noise, terms.energy_price);
                for (k, &other) in group.members.iter().enumerate().filter(|&(k, _)| k != seat) {
                    let leak = self.clusters.leak(device, other);
                    disturbance += leak * group.powers[k];
                    cost += leak * group.weights[k] / group.disturbances[k];
                }
                let power = terms.powers.nearest(terms.rate_price / cost - disturbance);
                (
                    terms.rate_price * (power / disturbance).ln_1p()
                        - cost * power
                        - terms.circuit_cost,
                    device,
                )
            };
            let others = (0..self.links.len()).filter(|device| !group.members.contains(device));
            if let Some((_, device)) = others.map(promise).max_by(|a, b| a.0.total_cmp(&b.0)) {
                let mut members = group.members.clone();
                members[seat] = device;
                let other = self.powered(members);
                if other.value > group.value {
                    group = other;
                }
            }
        }
        group
    }
}
