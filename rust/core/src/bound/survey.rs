//! The most that a slot of one band can be worth at given prices: the best of all its modes.

use super::charge::{Field, Radiators, Sink};
use super::crowd::{Crowd, Member};
use super::menu::{Choice, Menu, Send, Use, sum_of_largest};
use super::pair::{Pair, largest_gain_ratio};
use super::powers::{Claim, Senders};
use super::prices::Price;
use super::problem::{Band, Charging, Grouping, Problem};
use super::region::{Lens, Rect};
use super::search::{Goal, Maximum};
use crate::channel::{beamed_power, gain};
use crate::control::Control;
use crate::geometry::Point;
use crate::mission::{Receiver, Scheme};
use crate::parallel;

/// Devices whose searches run as one piece of work.
const BATCH: usize = 64;

/// UAVs that are equally free to choose where they charge.
struct Chargers {
    lens: Lens,
    outline: Rect,
    /// Their number, or twice that for a beam.
    strength: f64,
}

pub struct Survey<'a> {
    problem: &'a Problem,
    pub band: Band,
    /// The best gain that each device has to one UAV that may decode it.
    own_gains: Vec<f64>,
    /// The best that it has when it sends alone: under CoMP, to both UAVs together.
    pub lone_gains: Vec<f64>,
    chargers: Vec<Chargers>,
    /// Under CoMP with many devices, whether a pair is bounded by `own_gains`.
    nulls: bool,
    pub menu: Menu,
}

impl<'a> Survey<'a> {
    pub fn new(problem: &'a Problem, band: Band, control: &Control) -> Self {
        let mission = &problem.mission;
        let own_gain = |(k, &device): (usize, &Point)| {
            let decoders =
                (band.lenses.iter().enumerate()).filter(|(m, _)| mission.may_decode(*m, k));
            (decoders.map(|(_, lens)| gain(lens.nearest(device), device))).fold(0.0, f64::max)
        };
        let own_gains: Vec<f64> = mission.devices.iter().enumerate().map(own_gain).collect();
        let lone_gains = if problem.is_comp() {
            let combined = |&device| combined_gain(problem, &band, device, control);
            parallel::map(&mission.devices, control, combined)
        } else {
            own_gains.clone()
        };
        let weakest = own_gains.iter().copied().fold(1.0, f64::min);
        let nulls =
            problem.scheme == Scheme::Comp(Receiver::Zf) || mission.snr * weakest * weakest > 100.0;
        let mut teams = vec![links(1, &lone_gains, |_| 0.0)];
        match problem.grouping {
            Grouping::TwoLinks => {
                teams.push(links(
                    2,
                    if nulls { &own_gains } else { &lone_gains },
                    |_| 0.0,
                ));
            }
            // Senders of equal power: a guess that saves finding each such group by search.
            Grouping::Crowd => teams
                .extend(team_sizes(problem.group_size).map(|size| {
                    links(size, &own_gains, |k| (size - 1) as f64 / problem.ratios[k])
                })),
            _ => {}
        }
        let chargers = chargers(problem, &band);
        let menu = Menu {
            charges: Choice::of(1, []),
            own_charges: vec![Choice::of(1, []); chargers.len()],
            uplinks: Choice::of(1, []),
            teams,
        };
        Self {
            problem,
            band,
            own_gains,
            lone_gains,
            chargers,
            nulls,
            menu,
        }
    }

    /// The bound. Whatever is found to beat the menu goes onto it.
    pub fn run(&mut self, prices: &[Price], tolerance: f64, control: &Control) -> f64 {
        let (devices, mission) = (prices.len(), &self.problem.mission);
        let goal = Goal {
            floor: self.menu.value(prices),
            tolerance,
            nodes: (2e3 + 2e5 * self.band.share) as usize,
            control,
        };
        let sink = |(&place, price): (&Point, &Price)| Sink {
            place,
            weight: price.energy * mission.snr,
        };
        let sinks: Vec<Sink> = mission.devices.iter().zip(prices).map(sink).collect();
        let room = (24 + 2 * devices).min(2_000_000 / devices);
        let charge = match self.problem.charging {
            Charging::Together => {
                let goal = goal.above(self.menu.charges.value(prices));
                let (upper, found) = gather(self.charge_together(&sinks, goal));
                self.menu.charges.add(found, room, prices);
                upper
            }
            Charging::Separately => self.charge_separately(&sinks, prices, room, goal),
        };
        let alone: Vec<f64> = (prices.iter().zip(&self.lone_gains))
            .map(|(price, &gain)| price.alone(gain))
            .collect();
        let goal = goal.above(self.menu.value(prices));
        let (group, found) = gather(match self.problem.grouping {
            Grouping::Never => Vec::new(),
            Grouping::PlacedPairs => self.placed_pairs(prices, goal),
            Grouping::IdealPairs => self.ideal_pairs(prices, &alone, goal),
            Grouping::Crowd => vec![self.crowd(prices, goal)],
            Grouping::TwoLinks => vec![Maximum::at_most(self.two_links(prices, &alone))],
        });
        self.menu.uplinks.add(found, 24 + 8 * devices, prices);
        alone.into_iter().fold(charge.max(group), f64::max)
    }

    fn charge(&self, places: &[Point], target: Option<usize>, strength: f64) -> Use {
        let mission = &self.problem.mission;
        let harvest = |(k, &device): (usize, &Point)| {
            let received = match places {
                &[a, b] if target == Some(k) => beamed_power(&[gain(a, device), gain(b, device)]),
                _ => places.iter().map(|&place| gain(place, device)).sum(),
            };
            strength * mission.snr * received
        };
        Use::Charge(mission.devices.iter().enumerate().map(harvest).collect())
    }

    /// Under CoMP a charge with no target is worth less than with any.
    fn charge_together(&self, sinks: &[Sink], goal: Goal) -> Vec<Maximum<Use>> {
        let targets: Vec<_> = if self.problem.is_comp() {
            (0..sinks.len()).map(Some).collect()
        } else {
            vec![None]
        };
        let goal = goal.with_nodes(goal.nodes.min(2_000_000 / sinks.len()));
        let batches = parallel::map(targets.chunks(BATCH), goal.control, |batch| {
            let mut fields = fields(sinks, &self.band);
            let search = |&target: &Option<usize>| {
                let radiators = Radiators {
                    fields: &mut fields,
                    separation: self.problem.mission.separation,
                    target: target.map(|k| sinks[k]),
                };
                (radiators.best_places(goal)).map(|places| self.charge(&places, target, 1.0))
            };
            batch.iter().map(search).collect::<Vec<_>>()
        });
        batches.into_iter().flatten().collect()
    }

    fn charge_separately(
        &mut self,
        sinks: &[Sink],
        prices: &[Price],
        room: usize,
        goal: Goal,
    ) -> f64 {
        let (tiles, room) = (
            room / 2,
            room.min(4_000_000 / (sinks.len() * self.chargers.len())),
        );
        let classes = self.chargers.iter().zip(&self.menu.own_charges);
        let found = parallel::map(classes, goal.control, |(chargers, known)| {
            let goal = goal.above(known.value(prices) / chargers.strength);
            let mut field = Field::new(sinks, &chargers.lens, chargers.outline);
            let (upper, mut places) = field.best_places(tiles, goal.with_nodes(200));
            places.sort_by(|a, b| b.0.total_cmp(&a.0));
            let charge =
                |&(_, place): &(f64, Point)| self.charge(&[place], None, chargers.strength);
            let uses: Vec<Use> = places.iter().take(room).map(charge).collect();
            (chargers.strength * upper, uses)
        });
        let mut sum = 0.0;
        for (known, (upper, uses)) in self.menu.own_charges.iter_mut().zip(found) {
            known.add(uses, room, prices);
            sum += upper;
        }
        sum
    }

    fn senders(&self, pair: [usize; 2], prices: &[Price]) -> Senders {
        Senders {
            scheme: self.problem.scheme,
            prices: pair.map(|k| prices[k]),
            lone_gains: pair.map(|k| self.lone_gains[k]),
        }
    }

    fn placed_pairs(&self, prices: &[Price], goal: Goal) -> Vec<Maximum<Use>> {
        let (mission, count) = (&self.problem.mission, prices.len());
        let allowed = |&[i, j]: &[usize; 2]| match self.problem.scheme {
            Scheme::Coordination => i != j && mission.may_decode(0, i) && mission.may_decode(1, j),
            Scheme::Comp(_) => i < j,
        };
        let pairs = (0..count).flat_map(|i| (0..count).map(move |j| [i, j]));
        let search = |pair: [usize; 2]| {
            let (senders, devices) = (self.senders(pair, prices), pair.map(|k| mission.devices[k]));
            let found = Pair::new(senders, devices, &self.band.lenses, mission.separation)
                .best(goal.with_nodes(goal.nodes / (count - 1)));
            found.map(|claim| uplink(pair, claim))
        };
        pairs.filter(allowed).map(search).collect()
    }

    /// For each device, its best partner among the half that follow it, going round.
    fn ideal_pairs(&self, prices: &[Price], alone: &[f64], goal: Goal) -> Vec<Maximum<Use>> {
        let (mission, count) = (&self.problem.mission, prices.len());
        let best_alone = alone.iter().copied().fold(0.0, f64::max);
        parallel::map(0..count, goal.control, |i| {
            if goal.control.should_halt() {
                return Maximum::at_most(alone[i] + best_alone);
            }
            let (mut goal, mut row) = (goal.with_nodes(200), Maximum::at_most(0.0));
            let served_apart = |&j: &usize| mission.served_by.as_ref().is_none_or(|m| m[i] != m[j]);
            for j in (1..=count / 2)
                .map(|d| (i + d) % count)
                .filter(served_apart)
            {
                let ratio = largest_gain_ratio(mission.devices[i], mission.devices[j]);
                let (a, b) = (self.own_gains[i], self.own_gains[j]);
                let gains = [[a, b / ratio], [a / ratio, b]];
                let senders = self.senders([i, j], prices);
                let found = senders.best_powers(gains, [alone[i], alone[j]], goal);
                row.upper = row.upper.max(found.upper);
                if let Some((value, claim)) = found.best {
                    (goal.floor, row.best) = (value, Some((value, uplink([i, j], claim))));
                }
            }
            row
        })
    }

    fn crowd(&self, prices: &[Price], goal: Goal) -> Maximum<Use> {
        let member = |k: usize| Member {
            price: prices[k],
            gain: self.own_gains[k],
            leak: self.own_gains[k] / self.problem.ratios[k],
        };
        let crowd = Crowd {
            members: (0..prices.len()).map(member).collect(),
            size: self.problem.group_size,
        };
        let nodes = (100_000 / prices.len()).clamp(30, 300);
        crowd.best(goal.with_nodes(nodes)).map(Use::Uplink)
    }

    /// After zero forcing, a device's mean gain is at most that of its better UAV. MMSE multiplies
    /// that by at most `1 + 1/(1 + y)`, where `y` is the other's SNR; that is booked to the other.
    fn two_links(&self, prices: &[Price], alone: &[f64]) -> f64 {
        let dearest = prices.iter().map(|price| price.rate).fold(0.0, f64::max);
        let nulled = |(price, &gain): (&Price, &f64)| {
            if self.problem.scheme == Scheme::Comp(Receiver::Zf) {
                return price.alone(gain);
            }
            let middling = (price.best_power(gain) * gain).sqrt();
            let loud = price.alone(gain) + dearest / (1.0 + middling);
            loud.max(price.rate * middling.ln_1p() + dearest * std::f64::consts::LN_2)
        };
        let undisturbed = sum_of_largest(alone.to_vec(), 2);
        if !self.nulls {
            return undisturbed;
        }
        let nulled = prices.iter().zip(&self.own_gains).map(nulled);
        sum_of_largest(nulled.collect(), 2).min(undisturbed)
    }
}

fn gather(searches: Vec<Maximum<Use>>) -> (f64, Vec<Use>) {
    let upper = searches.iter().map(|found| found.upper).fold(0.0, f64::max);
    let found = searches.into_iter().filter_map(|found| found.best);
    (upper, found.map(|(_, best)| best).collect())
}

fn uplink(pair: [usize; 2], Claim { rates, powers }: Claim) -> Use {
    let send = |k: usize| Send {
        device: pair[k],
        rate: rates[k],
        power: powers[k],
    };
    Use::Uplink(vec![send(0), send(1)])
}

fn links(count: usize, gains: &[f64], echo_per_gain: impl Fn(usize) -> f64) -> Choice {
    let link = |(device, &gain): (usize, &f64)| Use::Link {
        device,
        gain,
        echo: gain * echo_per_gain(device),
    };
    Choice::of(count, gains.iter().enumerate().map(link))
}

fn team_sizes(largest: usize) -> impl Iterator<Item = usize> {
    (2..=largest).filter(move |&size| size <= 4 || size.is_power_of_two() || size == largest)
}

fn fields<'a>(sinks: &'a [Sink], band: &'a Band) -> [Field<'a>; 2] {
    [0, 1].map(|uav| Field::new(sinks, &band.lenses[uav], band.lenses[uav].outline()))
}

/// A bound on the sum of two UAVs' gains to a device.
fn combined_gain(problem: &Problem, band: &Band, place: Point, control: &Control) -> f64 {
    let sinks = [Sink { place, weight: 1.0 }];
    let radiators = Radiators {
        fields: &mut fields(&sinks, band),
        separation: problem.mission.separation,
        target: None,
    };
    let goal = Goal {
        floor: 0.0,
        tolerance: 1e-4,
        nodes: (500_000 / problem.mission.device_count()).min(2000),
        control,
    };
    let nearest = band
        .lenses
        .iter()
        .map(|lens| gain(lens.nearest(place), place));
    radiators.best_places(goal).upper.min(nearest.sum())
}

/// A lone UAV's best place is among the devices, so those that reach the whole field are alike.
fn chargers(problem: &Problem, band: &Band) -> Vec<Chargers> {
    if problem.charging == Charging::Together {
        return Vec::new();
    }
    let strength = if problem.is_comp() { 2.0 } else { 1.0 };
    let (free, confined): (Vec<Lens>, Vec<Lens>) = (band.lenses.iter()).partition(|lens| {
        problem
            .mission
            .devices
            .iter()
            .all(|&device| lens.holds(device))
    });
    let alike = free.first().map(|&lens| Chargers {
        lens,
        outline: problem.field,
        strength: strength * free.len() as f64,
    });
    let each = confined.into_iter().map(|lens| Chargers {
        lens,
        outline: lens.outline(),
        strength,
    });
    alike.into_iter().chain(each).collect()
}
