"""The bound is never below a plan that `verify` accepts, and is near the best one."""

import _thread
import json
import math
import re
import signal
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fields import field as irregular_field
from fields import random_paths, short_mission
from random_scenarios import FAMILIES, random_scenario
from uavcore import (
    Radio,
    Scenario,
    ScenarioError,
    Uav,
    _core,
    load_plan,
    paper_scenario,
    solve,
    upper_bound,
    verify,
)
from uavcore.cli.main import main
from uavcore.methods.solve import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::uavcore.ScenarioWarning")

SCHEMES = [("coordination", "zf"), ("comp", "zf"), ("comp", "mmse")]
NATIVE = [method for method in METHODS if method not in ("alternating", "online")]
IPOPT_BEST = json.loads((Path(__file__).parents[1] / "data/ipopt_best.json").read_bytes())
# Keeps the tests quick. The bound must hold wherever it stops.
BRIEFLY_S = 0.1

# Just above the gaps in docs/bound.md.
WIDEST_COMP_GAP = {
    "D5-T10": 0.005,
    "D15-T2": 0.002,
    "D15-T4": 0.002,
    "D15-T10": 0.008,
    "D15-T50": 0.008,
    "D30-T20": 0.008,
    "D80-T100": 0.008,
}

each_scheme = pytest.mark.parametrize(("scheme", "receiver"), SCHEMES)


def best_throughput(scenario, scheme="coordination", receiver="zf", time_limit_s=None):
    options = {"receiver": receiver, "time_limit_s": time_limit_s}
    reports = [verify(solve(scenario, scheme, method=method, **options)) for method in NATIVE]
    assert all(report.ok for report in reports)
    return max(report.throughput for report in reports)


def field(devices, uavs, slots=16, **changes):
    random = np.random.default_rng([devices, uavs])
    side_m = 12 * math.sqrt(devices)
    places = random.uniform(-side_m / 2, side_m / 2, (devices, 2))
    fleet = [Uav((4 * uav, 0)) for uav in range(uavs)]
    return Scenario(places, fleet, side_m / 2, slots=slots, **changes)


@each_scheme
@pytest.mark.parametrize("family", FAMILIES)
def test_no_plan_for_a_random_scenario_exceeds_it(family, scheme, receiver):
    problem = {"family": family, "scheme": scheme, "receiver": receiver}
    recorded = [row for row in IPOPT_BEST["results"] if problem.items() <= row.items()]
    assert recorded
    for row in recorded[:2]:
        scenario = random_scenario(family, row["seed"])
        bound = upper_bound(scenario, scheme, receiver=receiver, time_limit_s=BRIEFLY_S)
        assert bound >= row["throughput"]
        assert bound >= best_throughput(scenario, scheme, receiver, BRIEFLY_S)


@pytest.mark.parametrize(
    ("family", "scheme"), [("weak", "coordination"), ("separation", "comp")], ids=str
)
def test_nor_does_the_papers_method(family, scheme):
    scenario = random_scenario(family, 3).replace(slots=12)
    report = verify(solve(scenario, scheme, method="alternating"))
    assert report.ok and upper_bound(scenario, scheme, time_limit_s=BRIEFLY_S) >= report.throughput


def test_coupling_the_slots_closes_the_gap_of_a_short_flight():
    # Slots that each choose their own formation would leave 4%.
    scenario = paper_scenario(15, 4)
    best = best_throughput(scenario, "comp")
    assert best <= upper_bound(scenario, "comp") <= 1.005 * best


# Each size takes another relaxation of the charges or of the groups.
@pytest.mark.parametrize(
    ("devices", "uavs", "scheme", "receiver"),
    [(*size, *scheme) for size in [(3, 1), (1, 2), (4, 2), (8, 2)] for scheme in SCHEMES]
    + [(*size, *SCHEMES[0]) for size in [(2, 3), (7, 3), (12, 5)]],
)
@pytest.mark.parametrize("noise_dbm", [-100, -55])
def test_no_plan_for_a_fleet_exceeds_it(devices, uavs, scheme, receiver, noise_dbm):
    scenario = field(devices, uavs, radio=Radio(noise_dbm=noise_dbm))
    bound = upper_bound(scenario, scheme, receiver=receiver, time_limit_s=BRIEFLY_S)
    assert bound >= best_throughput(scenario, scheme, receiver, BRIEFLY_S)


@pytest.mark.parametrize(("devices", "uavs"), [(2, 2), (8, 2), (7, 3)])
def test_served_by_lowers_it_and_it_still_holds(devices, uavs):
    # The devices are far enough apart to send together, which one decoder rules out.
    places = [(400 * device, 0) for device in range(devices)]
    free = Scenario(places, [Uav(place) for place in places[:uavs]], 8000, slots=16)
    tied = free.replace(served_by=[0] * devices)
    bound = upper_bound(tied, time_limit_s=5 * BRIEFLY_S)
    assert best_throughput(tied) <= bound < upper_bound(free, time_limit_s=BRIEFLY_S)


PAIR = paper_scenario(15, 2, 10)
PARKED = [Uav((-2, 0)), Uav((2, 0))]
DEGENERATE = {
    "one slot": {"slots": 1},
    "no speed": {"uavs": PARKED, "max_speed_mps": 0},
    "no time to spare": {"duration_s": 0.8},
    "just apart": {"min_separation_m": 4, "duration_s": 0.8},
    "no separation": {"uavs": [Uav((0, 0))] * 2, "min_separation_m": 0, "slots": 2},
    "devices in one place": {"devices": [(3, 3)] * 2, "slots": 2},
    "loudest": {"radio": {"noise_dbm": -290}, "slots": 2},
}


@each_scheme
@pytest.mark.parametrize("changes", DEGENERATE.values(), ids=DEGENERATE)
def test_it_is_tight_on_degenerate_missions(changes, scheme, receiver):
    scenario = PAIR.replace(**changes)
    best = best_throughput(scenario, scheme, receiver)
    assert best <= upper_bound(scenario, scheme, receiver=receiver) <= 1.02 * best


@pytest.mark.parametrize(("distance_m", "noise_dbm"), [(0, 100), (0, 240), (1e5, -100)])
def test_the_faintest_link_meets_its_closed_form(distance_m, noise_dbm):
    # Nearly all the time goes to charging, and the rate is linear in the energy.
    radio = Radio(noise_dbm=noise_dbm)
    scenario = Scenario([(distance_m, 0)], [Uav((0, 0))], 1, max_speed_mps=0, radio=radio)
    gain = radio.reference_gain / (distance_m**2 + scenario.altitude_m**2)
    snr = radio.harvest_efficiency * radio.uav_power_w * gain**2 / radio.noise_w
    assert 1 <= upper_bound(scenario) / (snr / math.log(2)) <= 1.001


def test_it_covers_the_drift_that_verify_forgives_as_rounding():
    parked = Scenario([(1e11, 5)], [Uav((1e11, 0))], 100, max_speed_mps=0, slots=1000)
    creeping = replace(solve(parked.replace(max_speed_mps=1e-3)), scenario=parked)
    assert verify(creeping).ok and creeping.throughput > 1.001 * solve(parked).throughput
    assert upper_bound(parked) >= creeping.throughput


@pytest.mark.parametrize(
    "scenario", [paper_scenario(15, 2), field(12, 2, slots=30)], ids=["pair", "field"]
)
def test_a_time_limit_only_loosens_it(scenario):
    full = upper_bound(scenario, "comp")
    at_once, *cut = (upper_bound(scenario, "comp", time_limit_s=s) for s in (0, 0.003, 0.03))
    assert full < at_once < math.inf and full <= min(cut)


def test_it_sees_that_a_tour_is_too_long_for_the_mission():
    # Any one device could be visited, and slots that each choose their own place would leave 80%.
    scenario = Scenario(
        devices=[(-50, 60), (-20, -55), (25, 65), (55, -50)],
        uavs=[Uav((-80, 0), (80, 0))],
        duration_s=46,
        slots=40,
        altitude_m=10,
        radio=Radio(noise_dbm=-50),
        hardware={"harvester": "none", "initial_energy_j": 4e-2}
        | dict.fromkeys(("min_power_dbm", "max_power_dbm"), 10),
    )
    others = (solve(scenario, start=random_paths(scenario, seed)) for seed in range(8))
    best = max(best_throughput(scenario), *(verify(plan).throughput for plan in others))
    assert best <= upper_bound(scenario) <= 1.1 * best


def test_a_long_time_limit_buys_a_tighter_one():
    scenario = short_mission(4)
    longer = upper_bound(scenario, time_limit_s=18)
    assert best_throughput(scenario) < longer < upper_bound(scenario)


def test_it_knows_which_of_many_devices_can_send_together():
    scenario = irregular_field("dense", 24, 4, 100, duration_s=200)
    assert 0.9 < best_throughput(scenario) / upper_bound(scenario) <= 1


@pytest.mark.parametrize("receiver", ["zf", "mmse"])
@pytest.mark.parametrize(("distance_m", "slots"), [(10, 6), (20, 25), (12, 900)])
def test_walks_hold_on_short_slots_and_long_ones(distance_m, slots, receiver):
    scenario = paper_scenario(distance_m, 9, slots).replace(max_speed_mps=7)
    bound = upper_bound(scenario, "comp", receiver=receiver, time_limit_s=10 * BRIEFLY_S)
    assert best_throughput(scenario, "comp", receiver) <= bound


def test_threads_do_not_change_it():
    scenario = paper_scenario(15, 2)
    in_parallel, limit = upper_bound(scenario, "comp"), _core.limit_threads(1)
    try:
        assert upper_bound(scenario, "comp") == in_parallel
    finally:
        _core.limit_threads(limit)


def test_the_gaps_on_the_reference_cases(reference):
    for case in reference["finite_mission"]:
        scenario = paper_scenario(case["distance_m"], case["duration_s"], case["slots"])
        widest = {"coordination": 0.002, "comp": WIDEST_COMP_GAP[case["name"]]}
        for scheme, gap in widest.items():
            bound, plan = upper_bound(scenario, scheme), solve(scenario, scheme)
            assert bound >= max(plan.throughput, case["best_known"][scheme]), case
            assert plan.throughput >= (1 - gap) * bound, case


def test_ctrl_c_is_heard_while_it_works():
    # Python hears one signal on return in any case. The second is sent once the first is heard.
    scenario = field(1000, 2, slots=200)
    first, second = (threading.Timer(0.05, _thread.interrupt_main) for _ in range(2))

    def press_again(number, frame):
        signal.signal(signal.SIGINT, signal.default_int_handler)
        second.start()

    handler = signal.signal(signal.SIGINT, press_again)
    try:
        first.start()
        with pytest.raises(KeyboardInterrupt):
            upper_bound(scenario, "comp")
    finally:
        first.cancel()
        second.cancel()
        signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": "field.toml"}, "load_scenario"),
        ({"scheme": "CoMP"}, "Did you mean 'comp'?"),
        ({"receiver": "ml"}, "Use one of: zf, mmse"),
        ({"time_limit_s": -1}, "time_limit_s is -1"),
        (
            {
                "scenario": PAIR.replace(uavs=[Uav((6 * m, 0)) for m in range(17)], served_by=None),
                "scheme": "comp",
            },
            "uavs: 17 is over the solver's limit for CoMP",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ScenarioError, match=re.escape(message)):
        upper_bound(**{"scenario": PAIR} | arguments)


def test_the_command_prints_and_saves_the_bound_of_its_scheme(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scenario = PAIR.replace(slots=2, radio=Radio(noise_dbm=-60))
    scenario.save("s.toml")
    command = "solve s.toml --scheme comp --receiver mmse --bound --out p.json"
    assert main(command.split()) == 0
    bound = upper_bound(scenario, "comp", receiver="mmse")
    printed = re.search(r"no plan exceeds ([\d.]+) \(gap .+%\)", capsys.readouterr().out)
    assert load_plan("p.json").upper_bound == bound != upper_bound(scenario, "comp")
    assert bound <= float(printed[1]) <= 1.001 * bound
