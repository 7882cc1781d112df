//! Every bound is at least the exact value at random points of what it covers.

use super::branch_and_bound::{Bounded, Termination, WorkCounter, maximise};
use super::bundle::{Bundle, Subproblem};
use super::charge::{BoxTree, JointCharge, WeightedDevice};
use super::harvest::Curve;
use super::pair::{Node, PlacedPair};
use super::polygon::SIDES;
use super::powers::SenderPair;
use super::prices::{BestLink, Coordinates, Price};
use super::pricing::Pricing;
use super::region::{Disc, Region};
use super::relaxation::Relaxation;
use super::sender::Sender;
use super::testing::Dice;
use crate::control::Control;
use crate::flight::Limits;
use crate::geometry::{Point, Rect, Span};
use crate::mission::{Demand, Hardware, Mission, Receiver, Scheme};
use crate::physics::channel::{Channel, ChannelModel, Device, FreeSpace, beamed_power};
use crate::physics::energy::EnergyAccount;
use crate::physics::harvester::{Absent, Harvester, HarvesterModel};
use crate::physics::rates::{Experiment, ergodic_pair, sinr_pair, sinr_rate};
use crate::physics::transmitter::Transmitter;

const CHANNEL: Channel = Channel::FreeSpace;

fn at(place: Point) -> Device {
    Device { place, index: 0 }
}
const ROUNDING: f64 = 1e-9;
const SCHEMES: [Scheme; 3] = [
    Scheme::Coordination,
    Scheme::Comp(Receiver::Zf),
    Scheme::Comp(Receiver::Mmse),
];

impl Dice {
    fn price(&mut self, snr: f64) -> Price {
        let rate = self.between(0.2, 1.0);
        let energy = rate / (snr * self.scale(0.3, 3.0));
        Price { rate, energy }
    }

    fn region(&mut self) -> Region {
        let (a, b) = (self.point(3.0), self.point(3.0));
        let length = (a - b).norm() * (1.0 + self.scale(1e-4, 3.0));
        let share = self.between(0.0, 1.0);
        let disc = |centre, radius| Disc { centre, radius };
        let region = Region::new(disc(a, share * length), disc(b, (1.0 - share) * length));
        let mut polygon = region.hull();
        for _ in 0..self.index(4) {
            let side = self.index(SIDES);
            let Span { low, high } = polygon.span(side);
            polygon = polygon
                .cut(side, self.between(low, high))
                .expect("the line meets it");
        }
        region.narrowed(polygon)
    }
}

fn everywhere() -> Region {
    let (centre, radius) = (Point::default(), 1e3);
    Region::new(Disc { centre, radius }, Disc { centre, radius })
}

fn with_goal(tolerance: f64, nodes: usize, check: impl FnOnce(Termination)) {
    check(Termination {
        incumbent: 0.0,
        tolerance,
        nodes,
        control: &Control::unlimited(),
        work: &WorkCounter::default(),
    });
}

fn assert_covers(upper: f64, value: f64) {
    assert!(
        value <= upper + ROUNDING * upper.abs(),
        "{value} is above {upper}"
    );
}

#[test]
fn a_region_knows_its_nearest_point_and_its_outline() {
    let mut dice = Dice(1);
    for _ in 0..2000 {
        let (region, from) = (dice.region(), dice.point(6.0));
        let (outline, nearest) = (region.outline(), region.nearest(from));
        assert!(region.squared_distance(nearest) < 1e-12);
        let around = Rect::around([dice.point(0.5), dice.point(0.5)].map(|p| p + nearest));
        for rect in [
            outline,
            around,
            Rect::around([dice.point(9.0), dice.point(9.0)]),
        ] {
            let samples = (0..30).map(|_| dice.inside(rect));
            for point in samples.filter(|&point| region.holds(point)) {
                assert_covers((point - from).norm() + 1e-9, (nearest - from).norm());
                for kept in [outline, region.trim(rect).expect("it holds a point")] {
                    assert!(kept.squared_distances(point).low < 1e-18);
                }
            }
        }
    }
}

#[test]
fn discs_that_differ_only_by_rounding_are_one_disc() {
    let mut dice = Dice(6);
    let disc = |x| Disc {
        centre: Point::new(x, 0.0),
        radius: 1.0,
    };
    let region = Region::new(disc(0.3), disc(0.1 + 0.2));
    for _ in 0..2000 {
        let from = dice.point(6.0);
        let distance = ((from - Point::new(0.3, 0.0)).norm() - 1.0).max(0.0);
        assert!(
            (region.squared_distance(from).sqrt() - distance).abs() < 1e-9,
            "{from:?}"
        );
    }
}

fn charge_value(weighted: &[WeightedDevice], places: &[Point], target: Option<usize>) -> f64 {
    let worth = |(k, entry): (usize, &WeightedDevice)| {
        let gains: Vec<f64> = places
            .iter()
            .map(|&place| FreeSpace.gain(place, entry.at))
            .collect();
        let beamed = target == Some(k);
        let received = if beamed {
            beamed_power(&gains)
        } else {
            gains.iter().sum()
        };
        entry.weight * (entry.curve).map_or(received, |curve| curve.harvester.stored(received))
    };
    weighted.iter().enumerate().map(worth).sum()
}

#[test]
fn a_charge_is_bounded_in_every_pair_of_rectangles() {
    let (mut dice, region) = (Dice(2), everywhere());
    for case in 0..12_000 {
        let curves = [(); 3].map(|()| {
            (case >= 4000)
                .then(|| Curve::of(&dice.harvester(), 2, 4.0))
                .flatten()
        });
        let weighted = curves.each_ref().map(|curve| WeightedDevice {
            curve: curve.as_ref(),
            at: at(dice.point(2.0)),
            weight: dice.scale(0.1, 1.0),
        });
        let centres = [(); 2].map(|()| weighted[0].at.place + dice.point(1.0));
        let rects = centres.map(|centre| dice.rect_near(centre));
        let (separation, target) = (dice.between(0.0, 1.5), (case % 2 == 0).then_some(0));
        // With no nodes, the bound is that of the rectangles themselves.
        with_goal(1e-4, [0, 5, 500][case % 3], |until| {
            let charge = JointCharge {
                trees: &mut rects
                    .map(|rect| BoxTree::new(&CHANNEL, &weighted, &region, rect, f64::INFINITY)),
                separation,
                target,
                combines: case >= 7000,
            };
            let upper = charge.best_places(until).upper;
            for _ in 0..40 {
                let places = rects.map(|rect| dice.inside(rect));
                if (places[0] - places[1]).norm() >= separation {
                    assert_covers(upper, charge_value(&weighted, &places, target));
                }
            }
        });
    }
}

#[test]
fn a_lone_uavs_charge_is_bounded_in_every_rectangle_and_the_bound_is_met() {
    let (mut dice, region) = (Dice(7), everywhere());
    for case in 0..3000 {
        let curves = [(); 3].map(|()| Curve::of(&dice.curve(), 1, 1.0));
        let weighted = curves.each_ref().map(|curve| WeightedDevice {
            curve: curve.as_ref(),
            at: at(dice.point(2.0)),
            weight: dice.scale(0.1, 1.0),
        });
        let (rect, nodes) = (
            dice.rect_near(weighted[0].at.place),
            [0, 5, 20_000][case % 3],
        );
        with_goal(1e-2, nodes, |until| {
            let mut tree = BoxTree::new(&CHANNEL, &weighted, &region, rect, f64::INFINITY);
            let (upper, found) = tree.best_places(1, until);
            for _ in 0..40 {
                assert_covers(upper, charge_value(&weighted, &[dice.inside(rect)], None));
            }
            if nodes > 5 && upper > 0.0 {
                assert_covers(1.01 * charge_value(&weighted, &[found[0].1], None), upper);
            }
        });
    }
}

#[test]
fn two_senders_are_bounded_in_every_box_of_places_and_levels() {
    let (mut dice, regions, mut checked) = (Dice(3), [everywhere(), everywhere()], 0);
    for case in 0..18_000 {
        let (scheme, snr, spread) = (
            SCHEMES[case % 3],
            dice.scale(2.0, 1e6),
            dice.scale(0.3, 20.0),
        );
        let devices = [(); 2].map(|()| dice.point(spread));
        let members = [(); 2].map(|()| Sender {
            price: dice.price(snr),
            transmitter: if case < 9000 {
                Transmitter::default()
            } else {
                dice.transmitter(snr)
            },
        });
        let lone_gains = [if scheme == Scheme::Coordination {
            1.0
        } else {
            2.0
        }; 2];
        let centres = devices.map(|device| device + dice.point(1.0));
        let rects = centres.map(|centre| dice.rect_near(centre));
        let senders = SenderPair {
            scheme,
            members,
            lone_gains,
        };
        let pair = PlacedPair::new(&CHANNEL, senders, devices.map(at), &regions, 0.0);
        for _ in 0..10 {
            let gains = CHANNEL.pair_gains(rects.map(|rect| dice.inside(rect)), devices.map(at));
            let powers = members.map(|sender| {
                let level = sender.price.rate / sender.price.energy;
                sender.powers().nearest(level * dice.scale(0.02, 1.0))
            });
            let snrs = [0, 1].map(|k| gains[k].map(|gain| gain * powers[k]));
            let (rates, levels) = match scheme {
                Scheme::Coordination => (sinr_pair(snrs), sinr_pair(snrs).map(f64::exp_m1)),
                Scheme::Comp(receiver) => (ergodic_pair(snrs, receiver), powers),
            };
            let width = dice.scale(1e-3, 5.0);
            let mut widen = || dice.between(0.0, width).exp();
            let levels = levels.map(|level| Span::new(level / widen(), level * widen()));
            let value: f64 = (0..2).map(|k| members[k].worth(rates[k], powers[k])).sum();
            let upper = pair
                .bounded(Node { rects, levels })
                .expect("any places will do")
                .0;
            assert_covers(upper, value);
            checked += usize::from(value > 0.99 * upper);
        }
    }
    assert!(
        checked > 100,
        "only {checked} samples came near their bound"
    );
}

/// The value of a random use of a slot, by the exact physics.
fn random_use(
    dice: &mut Dice,
    relaxation: &Relaxation,
    regions: &[Region],
    prices: &[Price],
) -> f64 {
    let Mission {
        devices,
        hardware,
        limits,
        snr,
        ..
    } = &relaxation.mission;
    let separation = limits.spacing();
    let senders: Vec<usize> = regions.iter().map(|_| dice.index(devices.len())).collect();
    let stray = dice.scale(0.01, 2.0) + 0.5 * separation * dice.index(2) as f64;
    let near = |(region, &k): (&Region, &usize)| region.nearest(devices[k] + dice.point(stray));
    let places: Vec<Point> = regions.iter().zip(&senders).map(near).collect();
    if (0..places.len()).any(|a| (0..a).any(|b| (places[a] - places[b]).norm() < separation)) {
        return 0.0;
    }
    let entry = |k: usize| WeightedDevice {
        at: at(devices[k]),
        weight: snr * prices[k].energy * f64::from(!hardware[k].harvester.is_absent()),
        curve: relaxation.curves[k].as_ref(),
    };
    let weighted: Vec<WeightedDevice> = (0..devices.len()).map(entry).collect();
    let is_beamed = relaxation.is_comp() && dice.index(4) > 0;
    let charge = charge_value(&weighted, &places, is_beamed.then_some(senders[0]));
    let loudness = dice.scale(0.05, 1.0);
    let power = |(uav, &k): (usize, &usize)| {
        let silent = senders[..uav].contains(&k)
            || !relaxation.mission.may_decode(uav, k)
            || dice.index(4) == 0;
        let sender = relaxation.sender(k, prices);
        let full = sender.best_power(FreeSpace.gain(places[uav], at(devices[k])));
        if silent {
            0.0
        } else {
            sender
                .powers()
                .nearest(full * loudness.powf(dice.between(0.7, 1.3)))
        }
    };
    let powers: Vec<f64> = senders.iter().enumerate().map(power).collect();
    let heard =
        |j: usize, uav: usize| powers[j] * FreeSpace.gain(places[uav], at(devices[senders[j]]));
    let sampled = |receiver| {
        let uavs = places.len();
        let experiment = Experiment {
            devices: uavs,
            uavs,
            receiver,
            samples: 256,
            seed: 0,
        };
        let snr: Vec<f64> = (0..uavs * uavs)
            .map(|link| heard(link / uavs, link % uavs))
            .collect();
        experiment.run(&snr, &Control::unlimited())
    };
    let sampled = match relaxation.scheme {
        Scheme::Comp(receiver) if places.len() > 2 => sampled(receiver),
        _ => Vec::new(),
    };
    let rate = |j: usize| match relaxation.scheme {
        _ if !sampled.is_empty() => sampled[j].mean - 5.0 * sampled[j].standard_error,
        Scheme::Comp(receiver) => {
            ergodic_pair([0, 1].map(|i| [heard(i, 0), heard(i, 1)]), receiver)[j]
        }
        Scheme::Coordination => {
            let others = (0..senders.len()).filter(|&i| i != j);
            sinr_rate(heard(j, j), others.map(|i| heard(i, j)).sum())
        }
    };
    let worth = |j: usize| {
        relaxation
            .sender(senders[j], prices)
            .worth(rate(j), powers[j])
    };
    charge.max(
        (0..senders.len())
            .filter(|&j| powers[j] > 0.0)
            .map(worth)
            .sum(),
    )
}

#[test]
fn pricing_covers_every_use_of_a_slot_for_every_kind_of_fleet() {
    let mut dice = Dice(4);
    let fleets = [
        (1, 3),
        (2, 1),
        (2, 2),
        (2, 4),
        (2, 8),
        (3, 2),
        (3, 6),
        (4, 7),
    ];
    for (uavs, devices, scheme) in fleets
        .into_iter()
        .flat_map(|(m, k)| SCHEMES.map(|s| (m, k, s)))
    {
        // An array's bound gives each sender the UAVs overhead at once, which no use attains.
        let is_array = uavs > 2 && scheme != Scheme::Coordination;
        let (samples, least) = if is_array {
            (100, [0.9, 0.85])
        } else {
            (1000, [0.99, 0.95])
        };
        // With the paper's devices, and with others, whose best use a sample hits less often.
        let mut nearest_misses = [0.0_f64; 2];
        for case in 0..100 {
            let (size, strength) = (dice.scale(0.5, 100.0), dice.scale(2.0, 1e6));
            let starts: Vec<Point> = (0..uavs).map(|_| dice.point(size)).collect();
            let mut mission = Mission::ideal(
                (0..devices).map(|_| dice.point(size)).collect(),
                [starts.clone(), starts],
                10,
                Limits::new(size * dice.scale(0.05, 1.0), dice.between(0.0, 1.0)),
                // Half of the time a charge is worthless, so that it cannot hide the uplinks.
                strength * [1e-9, 10.0][case % 2],
            );
            mission.served_by =
                (case % 3 == 0).then(|| (0..devices).map(|_| dice.index(uavs)).collect());
            if case >= 40 {
                let hardware = |_| Hardware {
                    harvester: dice.harvester(),
                    transmitter: dice.transmitter(strength / mission.snr),
                    ..Hardware::default()
                };
                mission.hardware = (0..devices).map(hardware).collect();
            }
            let relaxation = Relaxation::new(&mission, scheme, 0.0);
            let prices: Vec<Price> = (0..devices).map(|_| dice.price(strength)).collect();
            with_goal(1e-3, if case % 5 == 0 { 30 } else { 20_000 }, |until| {
                let mut pricing = Pricing::new(&relaxation, relaxation.window(4, 5), until);
                let upper = pricing
                    .solve(&prices, until)
                    .min(pricing.solve(&prices, until));
                for _ in 0..samples {
                    let value =
                        random_use(&mut dice, &relaxation, &pricing.window.regions, &prices);
                    assert_covers(upper, value);
                    let nearest = &mut nearest_misses[usize::from(case >= 40)];
                    *nearest = nearest.max(value / upper);
                }
            });
        }
        assert!(
            nearest_misses[0] > least[0] && nearest_misses[1] > least[1],
            "{uavs} {devices} {scheme:?}: {nearest_misses:?}"
        );
    }
}

#[test]
fn the_gradient_in_the_coordinates_matches_differences() {
    let mut dice = Dice(5);
    for case in 0..600 {
        let link = |gain| BestLink {
            gain,
            transmitter: if case < 200 {
                Transmitter::default()
            } else {
                dice.transmitter(3.0)
            },
            weight: dice.scale(0.5, 2.0),
        };
        let coordinates = Coordinates {
            links: [0.3, 1.7].map(link).into(),
        };
        let at: Vec<f64> = (0..4).map(|_| dice.between(-6.0, 6.0)).collect();
        let slopes = [(); 2].map(|()| dice.price(1.0));
        let value = |at: &[f64]| -> f64 {
            let pairs = coordinates.prices(at).into_iter().zip(slopes);
            pairs
                .map(|(p, s)| p.rate * s.rate + p.energy * s.energy)
                .sum()
        };
        let (prices, parts) = coordinates.prices_and_parts(&at);
        let gradient = coordinates.pull_back(&prices, &parts, &slopes);
        for i in 0..4 {
            let [above, below] = [1e-5, -1e-5].map(|step| {
                let mut moved = at.clone();
                moved[i] += step;
                value(&moved)
            });
            assert!(
                ((above - below) / 2e-5 - gradient[i]).abs() < 1e-5,
                "{at:?}"
            );
        }
    }
}

/// The bound for UAVs parked above one device, at an SNR of 100 for a unit of power.
fn parked_bound(uavs: usize, hardware: Hardware, demand: Demand) -> f64 {
    let spots = vec![Point::default(); uavs];
    let mission = Mission {
        hardware: [hardware].into(),
        demands: [demand].into(),
        ..Mission::ideal(
            vec![Point::default()],
            [spots.clone(), spots],
            4,
            Limits::new(0.0, 0.0),
            100.0,
        )
    };
    let relaxation = Relaxation::new(&mission, Scheme::Coordination, 0.0);
    let mut upper = f64::NAN;
    with_goal(1e-4, 1000, |until| {
        let mut bundle = Bundle::new(&relaxation, until);
        super::minimise_dual(&mut bundle, None, until);
        upper = bundle.upper;
    });
    upper
}

#[test]
fn the_bound_over_one_device_meets_a_scan_of_its_power() {
    let mut dice = Dice(8);
    for case in 0..150 {
        // Three UAVs charge separately, which is exact only without a curve.
        let uavs = 1 + case % 3;
        let harvester = match uavs {
            3 => [Harvester::default(), Harvester::Absent(Absent)][case % 2].clone(),
            _ => dice.harvester(),
        };
        let (harvest, reserve) = (harvester.stored(uavs as f64), dice.scale(1e-3, 1.0));
        let transmitter = dice.transmitter(0.3);
        let rate = |power: f64| {
            let sending = (reserve + harvest) / (power + transmitter.circuit_power + harvest);
            sending.min(1.0) * (100.0 * power).ln_1p()
        };
        let best = (-100_000..30_000)
            .map(|step| (1e-4 * f64::from(step)).exp())
            .map(|power| rate(power.clamp(transmitter.min_power, transmitter.max_power)))
            .fold(0.0, f64::max);
        let hardware = Hardware {
            harvester,
            account: EnergyAccount::Store {
                initial: 4.0 * reserve,
                capacity: f64::INFINITY,
            },
            transmitter,
        };
        let demand = Demand {
            weight: dice.scale(0.5, 2.0),
            delivered: dice.between(-4.0, 4.0).max(0.0),
        };
        let best = (best + demand.delivered / 4.0) / demand.weight;
        let upper = parked_bound(uavs, hardware.clone(), demand);
        assert!(
            (1.0..1.001).contains(&(upper / best)),
            "{uavs} {hardware:?}: {upper} {best}"
        );
    }
}

#[test]
fn a_search_ends_when_every_bound_is_nan() {
    with_goal(1e-4, 100, |until| {
        let parts = |(), _| {
            (
                None::<(f64, ())>,
                [(); 2].map(|()| Some(Bounded(f64::NAN, ()))),
            )
        };
        assert_eq!(maximise(Bounded(3.0, ()), until, parts).upper, 3.0);
    });
}

#[test]
fn a_descent_ends_on_a_nan_and_on_an_endless_slope() {
    let descend = |function: fn(&[f64]) -> (f64, Vec<f64>)| {
        super::lbfgs::minimise(vec![1.0], 1e-6, 50, &Control::unlimited(), function)[0]
    };
    assert_eq!(descend(|_| (f64::NAN, vec![1.0])), 1.0);
    assert_eq!(descend(|_| (0.0, vec![f64::NAN])), 1.0);
    assert!(descend(|at| (at[0], vec![1.0])) < 0.0);
}
