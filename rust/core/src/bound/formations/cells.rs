//! The most that a slot is worth while each of two UAVs is in a range of x, at any y.
//!
//! Both devices lie on one line along x, in free space. So each gain is `1 / (α + y²)`.

use crate::bound::charge::received;
use crate::bound::powers::best_joint_power;
use crate::bound::prices::Price;
use crate::bound::relaxation::Relaxation;
use crate::geometry::Span;
use crate::mission::{Receiver, Scheme};
use crate::physics::harvester::HarvesterModel;

/// Under MMSE, the shares of its greatest useful power that part a sender's levels.
const LEVELS: [f64; 4] = [0.0, 0.005, 0.15, 1.0];

/// A worth, and each device's rate and net energy that make it up.
pub type Use = (f64, [Price; 2]);

/// Each device's bounds.
#[derive(Clone, Copy, Default)]
pub struct Cell {
    /// Under a beam on either device.
    harvests: [[f64; 2]; 2],
    lone_gains: [f64; 2],
    /// What zero forcing leaves of its gain to each UAV.
    nulled: [[f64; 2]; 2],
    /// Its gain over the other's.
    ratios: [f64; 2],
}

/// The most of `g / (1 + h / heard)` at any y, where `g = 1 / (own + y²)` and `h = 1 / (other + y²)`.
fn nulled(own: f64, other: f64, heard: f64) -> f64 {
    if other.is_infinite() {
        return 1.0 / own;
    }
    let square = (((own - other).max(0.0) / heard).sqrt() - other).max(0.0);
    1.0 / ((own + square) * (1.0 + 1.0 / (heard * (other + square))))
}

impl Cell {
    pub fn new(relaxation: &Relaxation, ranges: [Span; 2]) -> Self {
        let mission = &relaxation.mission;
        let losses = [0, 1].map(|k| {
            let x = mission.devices[k].x;
            ranges.map(|range| {
                Span::new(
                    1.0 + range.distance(x).powi(2),
                    1.0 + range.furthest(x).powi(2),
                )
            })
        });
        let gains = losses.map(|losses| losses.map(|loss| 1.0 / loss.low));
        let harvest = |k: usize, target: usize| {
            mission.snr
                * mission.hardware[k]
                    .harvester
                    .most_stored(received(gains[k], k == target))
        };
        let widest = mission
            .channel
            .gain_ratio(relaxation.airspace, [0, 1].map(|k| mission.device(k)));
        let ratio = |k: usize, uav: usize| {
            (losses[1 - k][uav].high / losses[k][uav].low).clamp(1.0, widest)
        };
        Self {
            harvests: [0, 1].map(|target| [0, 1].map(|k| harvest(k, target))),
            lone_gains: gains.map(|[a, b]| a + b),
            nulled: [0, 1].map(|k| {
                [0, 1].map(|uav| {
                    nulled(
                        losses[k][uav].low,
                        losses[1 - k][uav].high,
                        gains[1 - k][1 - uav],
                    )
                })
            }),
            ratios: [0, 1].map(|k| ratio(k, 0).max(ratio(k, 1))),
        }
    }

    pub fn best_use(&self, relaxation: &Relaxation, prices: &[Price]) -> Use {
        let mut best = (0.0, [Price::default(); 2]);
        let mut offer = |amounts: [Price; 2]| {
            let worth = crate::bound::prices::dot(prices, &amounts);
            if worth > best.0 {
                best = (worth, amounts);
            }
        };
        for harvests in self.harvests {
            offer(harvests.map(|energy| Price { rate: 0.0, energy }));
        }
        let senders = [0, 1].map(|k| relaxation.sender(k, prices));
        let sent = |k: usize, (rate, power): (f64, f64)| Price {
            rate,
            energy: -senders[k].drawn(power),
        };
        let most = [0, 1].map(|k| senders[k].best_power(self.lone_gains[k]));
        let undisturbed = |k: usize, power: f64| ((power * self.lone_gains[k]).ln_1p(), power);
        offer([sent(0, undisturbed(0, most[0])), Price::default()]);
        offer([Price::default(), sent(1, undisturbed(1, most[1]))]);
        let useful = [0, 1].map(|k| Span::new(senders[k].powers().low, most[k]));
        if relaxation.scheme == Scheme::Comp(Receiver::Zf) {
            offer([0, 1].map(|k| {
                sent(
                    k,
                    best_joint_power(prices[k], useful[k], 0.0, self.nulled[k]),
                )
            }));
            return best;
        }
        // MMSE keeps a part of the whole gain too, which shrinks as the other sender gets louder.
        let levels = |k: usize| {
            LEVELS.windows(2).filter_map(move |shares| {
                useful[k].overlap(Span::new(shares[0] * most[k], shares[1] * most[k]))
            })
        };
        for levels in levels(0).flat_map(|first| levels(1).map(move |second| [first, second])) {
            offer([0, 1].map(|k| {
                let steady = (self.ratios[k] / levels[1 - k].low).min(self.lone_gains[k]);
                let jointly = best_joint_power(prices[k], levels[k], steady, self.nulled[k]);
                let apart = undisturbed(k, levels[k].high);
                let worth = |(rate, power): (f64, f64)| prices[k].worth(rate, power);
                sent(
                    k,
                    if worth(jointly) < worth(apart) {
                        jointly
                    } else {
                        apart
                    },
                )
            }));
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bound::testing::Dice;
    use crate::flight::Limits;
    use crate::geometry::Point;
    use crate::mission::Mission;
    use crate::physics::rates::ergodic_pair;
    use std::sync::Arc;

    #[test]
    fn no_use_of_a_slot_at_any_places_in_a_cell_exceeds_it() {
        let mut dice = Dice(11);
        for case in 0..400 {
            let (half, receiver) = (
                dice.scale(0.1, 6.0),
                [Receiver::Zf, Receiver::Mmse][case % 2],
            );
            let devices = vec![Point::new(-half, 0.0), Point::new(half, 0.0)];
            let ends = [(); 2].map(|()| vec![Point::default(); 2]);
            let mut mission = Mission::ideal(
                devices,
                ends,
                10,
                Limits::new(9.0, 0.0),
                dice.scale(1.0, 1e5),
            );
            if case % 3 == 0 {
                for hardware in Arc::make_mut(&mut mission.hardware) {
                    (hardware.harvester, hardware.transmitter) =
                        (dice.curve(), dice.transmitter(0.3));
                }
            }
            let relaxation = Relaxation::new(&mission, Scheme::Comp(receiver), 0.0);
            let mission = &relaxation.mission;
            let prices = [(); 2].map(|()| Price {
                rate: dice.between(0.2, 0.8),
                energy: dice.scale(0.1, 3.0) / mission.snr,
            });
            let ranges = [(); 2].map(|()| {
                let low = dice.between(-1.3, 1.3) * half;
                Span::new(low, low + dice.scale(1e-3, 1.0))
            });
            let upper = Cell::new(&relaxation, ranges)
                .best_use(&relaxation, &prices)
                .0
                * (1.0 + 1e-9);
            for _ in 0..200 {
                let places = ranges.map(|range| {
                    Point::new(
                        range.nearest(dice.between(range.low - 0.1, range.high + 0.1)),
                        dice.scale(1e-3, 10.0),
                    )
                });
                let gains = [0, 1].map(|k| places.map(|place| mission.gain(place, k)));
                let (senders, target) =
                    ([0, 1].map(|k| relaxation.sender(k, &prices)), dice.index(3));
                let charge = |k: usize| {
                    prices[k].energy
                        * mission.snr
                        * mission.hardware[k]
                            .harvester
                            .stored(received(gains[k], k == target))
                };
                assert!(charge(0) + charge(1) <= upper, "{case}");
                let powers = senders.map(|sender| {
                    sender.powers().nearest(
                        sender.price.rate / sender.price.energy * dice.scale(1e-3, 9.0).min(1.0),
                    )
                });
                let rates = ergodic_pair(
                    [0, 1].map(|k| gains[k].map(|gain| gain * powers[k])),
                    receiver,
                );
                assert!(
                    senders[0].worth(rates[0], powers[0]) + senders[1].worth(rates[1], powers[1])
                        <= upper,
                    "{case}"
                );
            }
        }
    }
}
