import math

import numpy as np
import pytest

import uavcore
from uavcore import Scenario, ScenarioError, Uav, hover, paper_scenario

# distance, epsilon, simultaneous, TDMA, CoMP surrogate, true CoMP
REFERENCE = [
    (2, 0.5, 1.307146, 6.891837, 13.352772, 12.54819),
    (5, 0.5, 1.841782, 6.776055, 12.951611, 12.250433),
    (15, 7.345623, 3.528308, 6.533833, 12.22153, 12.865315),
    (30, 14.978039, 5.178243, 6.488725, 12.085465, 12.909937),
    (45, 22.493305, 6.219781, 6.479272, 12.057125, 12.918964),
    (50, 24.995097, 6.491355, 6.477798, 12.052715, 12.920372),
    (60, 29.997146, 6.95865, 6.475864, 12.046928, 12.92222),
    (100, 49.999378, 8.226225, 6.47302, 12.038424, 12.924942),
]
MODES = [("coordination", "tdma"), ("coordination", "simultaneous"), ("comp", "comp")]


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"D{row[0]}")
def test_matches_the_reference_values(row):
    distance, epsilon, simultaneous, tdma, surrogate, comp = row
    scenario = paper_scenario(distance)
    designs = [hover(scenario, scheme, mode=mode) for scheme, mode in MODES]
    assert [d.throughput for d in designs] == pytest.approx([tdma, simultaneous, comp], abs=1e-5)
    assert designs[2].objective == pytest.approx(surrogate, abs=1e-5)
    expected = np.array([[-epsilon, 0], [epsilon, 0]])
    assert designs[0].charge_positions == pytest.approx(expected, abs=1e-5)
    assert designs[2].uplink_positions == pytest.approx(expected, abs=1e-5)


def test_the_better_mode_wins():
    assert hover(paper_scenario(49.73)).mode == "tdma"
    assert hover(paper_scenario(49.75)).mode == "simultaneous"


def replayed(scenario, design):
    """Each device's throughput, worked out in SI from the design's positions and fraction alone."""
    radio, fraction = scenario.radio, design.charge_fraction

    def gains(positions):  # (formation, device, UAV)
        offsets = np.broadcast_to(positions, (2, 2, 2))[:, None] - scenario.devices[:, None]
        return radio.reference_gain / (np.square(offsets).sum(axis=3) + scenario.altitude_m**2)

    charge, uplink = gains(design.charge_positions), gains(design.uplink_positions)
    received = charge.sum(axis=2)
    if design.mode == "comp":
        received[[0, 1], [0, 1]] = np.sqrt(charge[[0, 1], [0, 1]]).sum(axis=1) ** 2
    energy = fraction * radio.harvest_efficiency * radio.uav_power_w * received.mean(axis=0)
    snr = uplink * (energy / (1 - fraction) / radio.noise_w)[:, None]
    if design.mode == "comp":
        return (1 - fraction) * uavcore.ergodic_rate(snr[0])
    own = snr[[0, 1], [0, 1]]
    decoders = list(scenario.served_by or own.argmax(axis=1))
    signal = own[[0, 1], decoders]
    if design.mode == "tdma":
        return (1 - fraction) / 2 * np.log2(1 + 2 * signal)
    return (1 - fraction) * np.log2(1 + signal / (1 + snr[0, [1, 0], decoders]))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(40))
def test_any_layout_achieves_what_is_reported(seed):
    rng = np.random.default_rng(seed)
    altitude = rng.choice([5.0, 100.0])
    devices = rng.uniform(-1e3, 1e3, 2) + rng.normal(size=(2, 2)) * rng.choice([0, 1, 30, 3000])
    separation = altitude * rng.choice([0, 0.2, 4])
    scenario = Scenario(
        devices,
        [Uav((0, 0)), Uav((300, -400))],
        10,
        altitude_m=altitude,
        min_separation_m=separation,
        radio={"noise_dbm": rng.uniform(-130, -60)},
        served_by=[None, (0, 1), (1, 0), (0, 0), (1, 1)][seed % 5],
    )
    for scheme, mode in MODES:
        if mode == "simultaneous" and seed % 5 > 2:
            continue
        design = hover(scenario, scheme, mode=mode)
        assert replayed(scenario, design) == pytest.approx([design.throughput] * 2, rel=1e-7)
        for positions in (design.charge_positions, design.uplink_positions):
            assert all(math.dist(*p) >= separation - 1e-8 for p in positions.reshape(-1, 2, 2))


def test_each_uav_takes_the_nearer_side_unless_told_otherwise():
    scenario = Scenario([(0, 20), (0, -20)], [Uav((1, -5)), Uav((1, 5))], 10)
    assert hover(scenario).uplink_positions == pytest.approx(scenario.devices[::-1])
    told = scenario.replace(served_by=[0, 1])
    assert hover(told).uplink_positions == pytest.approx(scenario.devices)


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {"scheme": "cmop"}, "scheme 'cmop'"),
        ({}, {"mode": "comp"}, "coordination mode 'comp'"),
        ({}, {"scheme": "comp", "mode": "tdma"}, "comp mode 'tdma'"),
        ({"served_by": [1, 1]}, {"mode": "simultaneous"}, r"served_by is \[1, 1\]"),
        ({"devices": [(0, 0)], "served_by": None}, {}, "exactly 2 devices"),
    ],
)
def test_bad_input_is_named(changes, arguments, message):
    with pytest.raises(ScenarioError, match=message):
        hover(paper_scenario().replace(**changes), **arguments)
