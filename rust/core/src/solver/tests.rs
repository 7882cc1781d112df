//! The derivatives against finite differences, and the Newton system by its residual.

use super::Status;
use super::ascent::{Ascent, Target};
use super::dual::{Dual, Tolerance};
use super::initial_prices::Guess;
use super::newton::Newton;
use super::prices::Prices;
use super::slots::{Coupling, Slots};
use crate::control::Control;
use crate::flight::Paths;
use crate::flight::barrier::Barrier;
use crate::flight::tests::{constrain, dot, mission, moved};
use crate::geometry::Point;
use crate::linalg::banded::BandedSystem;
use crate::linalg::frontal::Frontal;
use crate::linalg::testing::{assert_close, central, scatter};
use crate::mission::{Demand, Hardware, Mission, Receiver, Scheme};
use crate::physics::channel::tests::urban;
use crate::physics::channel::{Blur, Channel};
use crate::physics::energy::EnergyAccount;
use crate::physics::harvester::{Corners, Harvester, Logistic, Measured};
use crate::physics::transmitter::Transmitter;
use crate::settings::SETTINGS;

use crate::tracks::Track;

const SCHEMES: [Scheme; 3] = [
    Scheme::Coordination,
    Scheme::Comp(Receiver::Zf),
    Scheme::Comp(Receiver::Mmse),
];

/// Gives the devices stores, different harvesters and demands, and power limits that often bind.
fn equip(mission: &mut Mission) {
    let hardware = |device: usize| Hardware {
        harvester: match device % 3 {
            0 => Harvester::Logistic(Logistic::new(1.5, 2.5, 0.6)),
            1 => Harvester::Measured(Measured::new(&[0.1, 0.3, 0.9, 2.0], &[0.0, 0.7, 1.0, 0.8])),
            _ => Harvester::default(),
        },
        account: EnergyAccount::Store {
            initial: 0.1,
            capacity: 0.6,
        },
        transmitter: Transmitter {
            min_power: 0.15,
            max_power: 0.45,
            circuit_power: 0.03,
        },
    };
    let demand = |device: usize| Demand {
        weight: 0.8 + 0.1 * device as f64,
        delivered: 0.2,
    };
    mission.hardware = (0..mission.device_count()).map(hardware).collect();
    mission.smooth_harvesters(Corners::Rough);
    mission.demands = (0..mission.device_count()).map(demand).collect();
}

/// Prices that rise within some slots and fall between others, in several windows.
fn uneven(mission: &Mission, mut prices: Prices) -> Prices {
    let times = |device: usize| {
        (3 + device % 4..2 * mission.slots)
            .step_by(5)
            .map(move |time| (device, time))
    };
    prices.split(
        mission,
        &(0..mission.device_count())
            .flat_map(times)
            .collect::<Vec<_>>(),
    );
    assert!(prices.epochs.windows.len() > 1 || mission.device_count() == 1);
    let jumps = prices.of_epochs().map(|(epoch, _)| match epoch.time.start {
        0 => 0.0,
        _ if epoch.begins_full() => 0.3,
        _ => -0.2,
    });
    let change: Vec<f64> = std::iter::repeat_n(0.0, mission.device_count())
        .chain(jumps)
        .chain(std::iter::repeat_n(-0.6, prices.epochs.batteries))
        .collect();
    let base = prices.clone();
    prices.set_moved(&base, &change, 1.0);
    prices
}

/// The slots' value and its derivatives at some paths and prices.
struct Expansion {
    value: f64,
    gradient: Vec<f64>,
    /// By each price, not by its relative change.
    totals: Vec<f64>,
    system: BandedSystem,
    /// A row per unknown, and a column per price.
    coupling: Vec<Vec<f64>>,
    by_prices: Frontal,
}

impl Expansion {
    fn new(slots: &Slots, paths: &Paths, prices: &Prices, smoothing: f64) -> Self {
        let (mut slots, mut by_prices) = (slots.clone(), Frontal::default());
        let (mut system, mut coupling) = (BandedSystem::new(&slots.mission), Coupling::default());
        let mut gradient = vec![0.0; system.unknowns()];
        slots.update_gains(paths);
        // Each pass carries the groups' own Newton steps further.
        (0..3).for_each(|_| slots.evaluate(prices, smoothing));
        slots.sum_flows(prices);
        slots.price_hessian(prices, smoothing, &mut by_prices, &Control::unlimited());
        slots.add_path_derivatives(paths, prices, smoothing, &mut system, &mut coupling);
        system.gradient(&mut gradient);
        let row = |unknown: usize| {
            let (mut unit, mut row) = (vec![0.0; gradient.len()], vec![0.0; prices.values().len()]);
            unit[unknown] = 1.0;
            coupling.transposed_product((&slots, prices), &unit, &mut row);
            row
        };
        let rows: Vec<Vec<f64>> = (0..gradient.len()).map(row).collect();
        let (change, mut sides) = (
            scatter(prices.values().len(), 5.0),
            vec![0.0; gradient.len()],
        );
        coupling.add_product((&slots, prices), &change, &mut sides);
        let expected: Vec<f64> = rows.iter().map(|row| dot(row, &change)[0]).collect();
        assert_close(&sides, &expected, 1e-9, "the coupling's two products");
        let bits = slots.totals.iter().map(|totals| totals.bits);
        Self {
            value: slots.value + slots.spare_worth(prices),
            gradient,
            totals: bits
                .chain(slots.flows.iter().map(|f| f.harvested - f.spent))
                .chain(slots.unused_energies())
                .collect(),
            coupling: rows,
            system,
            by_prices,
        }
    }

    /// `Cᵀ` times a step in the paths.
    fn coupled(&self, direction: &[f64]) -> Vec<f64> {
        let entry = |price: usize| {
            self.coupling
                .iter()
                .zip(direction)
                .map(|(row, d)| row[price] * d)
                .sum()
        };
        (0..self.totals.len()).map(entry).collect()
    }
}

fn check_derivatives(scheme: Scheme, uavs: usize, devices: usize, is_real: bool) {
    let (mut mission, paths) = mission(uavs, devices, if is_real { 19 } else { 11 });
    if is_real {
        equip(&mut mission);
        constrain(&mut mission);
        mission.channel = Channel::Model(std::sync::Arc::new(urban(devices)));
        let walk = |(device, &place): (usize, &Point)| {
            let places = vec![place, place + Point::new(0.7, -0.4)];
            (device % 2 == 1).then(|| Track {
                times: vec![0.1, 0.8],
                places,
            })
        };
        mission.set_tracks(mission.devices.iter().enumerate().map(walk).collect());
    }
    let mut slots = Slots::new(mission.clone(), scheme, &paths, Blur::Wide);
    let guess = Guess::of(&slots);
    let (mut prices, smoothing) = (guess.prices(&mission), 0.3 * guess.throughput);
    if is_real {
        prices = uneven(&mission, prices);
    }
    slots.evaluate(&prices, smoothing);
    if slots.has_choice_of_groups() {
        slots.generate_columns(&paths, &prices, smoothing, &Control::unlimited());
        let groups = slots.blocks.iter().flat_map(|block| &block.groups);
        assert_eq!(
            groups.map(|group| group.senders.len()).max(),
            Some(uavs.min(devices))
        );
    }
    let check = |found: &[f64], expected: &[f64], tolerance: f64, name: &str| {
        let what = format!("{name} of {scheme:?}, {uavs} UAVs, {devices} devices, real: {is_real}");
        assert_close(found, expected, tolerance, &what);
    };
    let here = Expansion::new(&slots, &paths, &prices, smoothing);
    let relative = |slopes: Vec<f64>| -> Vec<f64> {
        slopes
            .iter()
            .zip(prices.values())
            .map(|(s, p)| s * p)
            .collect()
    };

    let direction = scatter(here.gradient.len(), 2.0);
    let along = |t| Expansion::new(&slots, &moved(&paths, &direction, t), &prices, smoothing);
    check(
        &dot(&here.gradient, &direction),
        &central(|t| vec![along(t).value]),
        1e-6,
        "gradient",
    );
    // The propulsion's Hessian is only a stand-in, so its part is taken off both sides.
    let propulsion = |t: f64| {
        let (paths, mut system) = (moved(&paths, &direction, t), BandedSystem::new(&mission));
        for (uav, &price) in prices.of_batteries().iter().enumerate() {
            let batteries = mission.limits.batteries().expect("they have prices");
            batteries.add_derivatives((&paths, uav), price, &mut system, |_, _| ());
        }
        let mut gradient = direction.clone();
        system.gradient(&mut gradient);
        (gradient, system.multiply(&direction, 0.0))
    };
    let less =
        |a: Vec<f64>, b: Vec<f64>| -> Vec<f64> { a.iter().zip(b).map(|(a, b)| a - b).collect() };
    // So is that of an array's gains after nulling.
    let is_exact = !slots.decoding().is_array() || !slots.has_groups();
    check(
        &less(here.system.multiply(&direction, 0.0), propulsion(0.0).1),
        &central(|t| less(along(-t).gradient, propulsion(-t).0)),
        if is_exact { 1e-5 } else { 0.3 },
        "Hessian",
    );
    check(
        &here.coupled(&direction),
        &relative(central(|t| along(t).totals)),
        1e-5,
        "coupling",
    );

    // A change that keeps the weighted sum of the rate prices.
    let mut change = scatter(prices.values().len(), 3.0);
    let drift: f64 = (0..devices)
        .map(|k| change[k] * prices.rate(k) * mission.demands[k].weight)
        .sum();
    change.iter_mut().for_each(|change| *change -= drift);
    let along = |length| {
        let mut moved = prices.clone();
        moved.set_moved(&prices, &change, length);
        Expansion::new(&slots, &paths, &moved, smoothing)
    };
    check(
        &dot(&relative(here.totals.clone()), &change),
        &central(|t| vec![along(t).value]),
        1e-6,
        "totals",
    );
    check(
        &here.by_prices.multiply(&change),
        &relative(central(|t| along(t).totals)),
        1e-5,
        "prices' Hessian",
    );
}

#[test]
fn coordination_has_the_derivatives_of_its_value() {
    for (uavs, devices) in [(1, 3), (2, 2), (3, 7), (5, 5)] {
        for is_real in [false, true] {
            check_derivatives(Scheme::Coordination, uavs, devices, is_real);
        }
    }
}

#[test]
fn comp_has_the_derivatives_of_its_value() {
    for receiver in [Receiver::Zf, Receiver::Mmse] {
        for devices in [1, 2, 7] {
            for is_real in [false, true] {
                check_derivatives(Scheme::Comp(receiver), 2, devices, is_real);
            }
        }
    }
}

#[test]
fn an_array_has_the_derivatives_of_its_value() {
    for receiver in [Receiver::Zf, Receiver::Mmse] {
        for (uavs, devices) in [(3, 1), (5, 1), (3, 2), (3, 7), (5, 3), (5, 9)] {
            for is_real in [false, true] {
                check_derivatives(Scheme::Comp(receiver), uavs, devices, is_real);
            }
        }
    }
}

#[test]
fn the_step_solves_the_newton_system_across_windows() {
    let (control, mut most_windows) = (Control::unlimited(), 0);
    let cases = SCHEMES.into_iter().zip([41, 48, 70]);
    for ((scheme, slots), is_constrained) in cases.flat_map(|case| [(case, false), (case, true)]) {
        let (mut mission, mut paths) = mission(2, 2, slots);
        if is_constrained {
            constrain(&mut mission);
            paths = crate::flight::interior(&mission, paths).expect("they can be flown");
        }
        equip(&mut mission);
        for hardware in std::sync::Arc::make_mut(&mut mission.hardware) {
            hardware.account = EnergyAccount::Store {
                initial: 0.0,
                capacity: 0.1,
            };
        }
        let slots = Slots::new(mission.clone(), scheme, &paths, Blur::Wide);
        let guess = Guess::of(&slots);
        let mut dual = Dual::new(slots, guess.prices(&mission), 0.05 * guess.throughput, 0.03);
        dual.minimise(Tolerance::Loose, f64::NEG_INFINITY, &control)
            .expect("there are prices");
        most_windows = most_windows.max(dual.prices.epochs.windows.len());

        let mut barrier =
            Barrier::new(&mission, mission.limits.clone(), &paths, 0.01).expect("inside");
        let mut newton = Newton::new(&mission);
        newton
            .find(
                &mut dual,
                (&paths, &mut paths.clone()),
                (&mut barrier, 0.01),
                &control,
            )
            .expect("there is a step");
        let mut here = Expansion::new(&dual.slots, &paths, &dual.prices, dual.smoothing);
        here.system
            .weigh_shift(SETTINGS.ascent.even_shift * dual.throughput());
        barrier.add_to(&mut here.system, &paths, 0.01);
        here.system.gradient(&mut here.gradient);
        let of_prices = &newton.of_prices[..dual.residual.len()];
        let sides = here.coupling.iter().zip(&here.gradient);
        let sides: Vec<f64> = sides
            .map(|(row, gradient)| gradient + dot(row, of_prices)[0])
            .collect();
        assert_close(
            &here.system.multiply(&newton.of_paths, newton.shift),
            &sides,
            1e-6,
            "paths",
        );
        let sides = here
            .coupled(&newton.of_paths)
            .into_iter()
            .zip(&dual.residual);
        let sides: Vec<f64> = sides
            .map(|(coupled, residual)| -coupled - residual)
            .collect();
        assert_close(&dual.hessian.multiply(of_prices), &sides, 1e-6, "prices");
    }
    assert!(most_windows > 2);
}

#[test]
fn a_failed_factorisation_is_not_convergence() {
    let (control, (mission, paths)) = (Control::unlimited(), mission(1, 3, 11));
    let target = Target {
        time_share: f64::INFINITY,
        smoothing: 0.02,
        price_barrier: 0.001,
        blur: Blur::Wide,
        tilts: false,
        tolerance: 1e-4,
        most_steps: 60,
        most_gainful_steps: 60,
    };
    let mut ascent = Ascent::new(mission, Scheme::Coordination, paths, target);
    ascent.release();
    ascent.run(target, &|_| (), &control);
    assert_eq!(ascent.status, Status::Converged);
    ascent.dual.hessian.fronts[0].matrix.add(0, 0, f64::NAN);
    ascent.run(target, &|_| (), &control);
    assert_eq!(ascent.status, Status::NoProgress);
    assert!(!ascent.schedule(&control).uplinks.is_empty());
}

/// So many devices that far harvests are lumped, and minor modes left out.
fn field(uavs: usize) -> (Mission, Paths) {
    let (few, paths) = mission(uavs, 3, 37);
    let places = scatter(80, 4.0);
    let devices = places
        .as_chunks()
        .0
        .iter()
        .map(|&[x, y]| Point::new(x, y) * 9.0)
        .collect();
    (
        Mission::ideal(
            devices,
            [few.starts, few.ends],
            few.slots,
            few.limits,
            few.snr,
        ),
        paths,
    )
}

fn priced(mission: &Mission, scheme: Scheme, paths: &Paths) -> Ascent {
    let target = super::continuation::for_polish(mission)[0].target;
    let mut ascent = Ascent::new(mission.clone(), scheme, paths.clone(), target);
    ascent
        .generate_columns(&Control::unlimited())
        .expect("there are prices");
    ascent
}

#[test]
fn sparse_derivatives_are_near_the_true_ones() {
    for (scheme, uavs) in [(SCHEMES[0], 1), (SCHEMES[0], 3), (SCHEMES[1], 2)] {
        let (mission, paths) = field(uavs);
        let Dual {
            slots,
            prices,
            smoothing,
            ..
        } = &priced(&mission, scheme, &paths).dual;
        assert!(
            slots
                .blocks
                .iter()
                .any(|block| !block.slopes.far.is_empty())
        );
        let here = Expansion::new(slots, &paths, prices, *smoothing);
        let direction = scatter(here.gradient.len(), 2.0);
        let along = |t| {
            vec![Expansion::new(slots, &moved(&paths, &direction, t), prices, *smoothing).value]
        };
        assert_close(
            &dot(&here.gradient, &direction),
            &central(along),
            1e-3,
            "gradient",
        );

        let mut change = scatter(prices.values().len(), 3.0);
        let drift: f64 = (0..mission.device_count())
            .map(|k| change[k] * prices.rate(k))
            .sum();
        change.iter_mut().for_each(|change| *change -= drift);
        let slopes = central(|length| {
            let mut moved = prices.clone();
            moved.set_moved(prices, &change, length);
            Expansion::new(slots, &paths, &moved, *smoothing).totals
        });
        let expected: Vec<f64> = slopes
            .iter()
            .zip(prices.values())
            .map(|(s, p)| s * p)
            .collect();
        assert_close(
            &here.by_prices.multiply(&change),
            &expected,
            0.02,
            "prices' Hessian",
        );
    }
}

#[test]
fn conjugate_gradients_give_the_prices_response_and_the_slope() {
    let (control, (mission, paths)) = (Control::unlimited(), field(2));
    let mut dual = priced(&mission, Scheme::Coordination, &paths).dual;
    let weight = 0.04 * dual.smoothing;
    let mut barrier =
        Barrier::new(&mission, mission.limits.clone(), &paths, weight).expect("inside");
    let mut here = Expansion::new(&dual.slots, &paths, &dual.prices, dual.smoothing);
    barrier.add_to(&mut here.system, &paths, weight);
    here.system.gradient(&mut here.gradient);
    let mut newton = Newton::new(&mission);
    let slope = newton.find(
        &mut dual,
        (&paths, &mut paths.clone()),
        (&mut barrier, weight),
        &control,
    );
    let coupled = here.coupled(&newton.of_paths);
    let sides: Vec<f64> = coupled
        .iter()
        .zip(&dual.residual)
        .map(|(a, b)| -a - b)
        .collect();
    assert_close(
        &dual.hessian.multiply(&newton.of_prices),
        &sides,
        1e-3,
        "prices",
    );
    let expected = dot(&here.gradient, &newton.of_paths)[0] + dot(&coupled, dual.step())[0];
    assert!(expected > 0.0);
    assert_close(
        &[slope.expect("there is a step")],
        &[expected],
        1e-3,
        "slope",
    );
}
