"""The joint solver on two UAVs and two devices: how good its plans are, and that they hold."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from random_scenarios import FAMILIES, random_scenario
from uavcore import Radio, Uav, paper_scenario, solve, verify

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

IPOPT = json.loads((Path(__file__).parents[1] / "data" / "ipopt_best.json").read_text())["results"]
LINKS = [("coordination", "zf"), ("comp", "zf"), ("comp", "mmse")]
# UAVCORE_SEEDS=72 makes it 504 scenarios.
SEEDS = range(1000, 1000 + int(os.environ.get("UAVCORE_SEEDS", "6")))
PAPER = paper_scenario(15, 10)
NOISY = {"noise_dbm": -60}
# Changes to the paper's scenario, with any UAV decoding any device.
DEGENERATE = {
    "one slot": {"slots": 1},
    "two slots": {"slots": 2},
    "devices on one spot": {"devices": [(1, 1), (1, 1)]},
    "no separation": {"min_separation_m": 0},
    "no speed": {"max_speed_mps": 0, "uavs": [Uav((-2, 0)), Uav((2, 0))]},
    "no time to spare": {"duration_s": 0.8},
    "head on": {"uavs": [Uav((-5, 0), (5, 0)), Uav((5, 0), (-5, 0))]},
    "a day long": {"duration_s": 1e5, "slots": 300},
    "leaps": {"duration_s": 200, "slots": 20, "radio": NOISY},
    "long and noisy": {"duration_s": 50, "slots": 300, "radio": NOISY},
    "long and wide": {"duration_s": 200, "slots": 300, "devices": [(-15, 0), (15, 0)]},
    "both devices far": {"devices": [(1e4, 5), (1e4, 0)]},
    **{f"a device at {x:g} m": {"devices": [(0, 0), (x, 0)]} for x in (1e3, 1e4, 1e6)},
    **{f"noise {n} dBm": {"radio": {"noise_dbm": n}} for n in (-200, -30, -10, 100)},
}

schemes = pytest.mark.parametrize("scheme", ["coordination", "comp"])
families = pytest.mark.parametrize("family", FAMILIES)


def checked(scenario, scheme="coordination", **options):
    """The throughput of a plan, once `verify` has found it feasible and its claim true."""
    plan = solve(scenario, scheme, **options)
    report = verify(plan)
    assert report.ok, report.violations
    assert plan.throughput == pytest.approx(report.throughput, rel=1e-8, abs=0)
    assert plan.throughput > 0
    return plan.throughput


def assert_beats_the_baselines(scenario):
    found = {}
    for scheme, receiver in LINKS:
        found[scheme, receiver] = joint = checked(scenario, scheme, receiver=receiver)
        for method in ("hover-and-fly", "direct"):
            baseline = checked(scenario, scheme, receiver=receiver, method=method)
            assert joint >= 0.999 * baseline, (scheme, receiver, method)
    assert found["comp", "mmse"] >= found["comp", "zf"] * (1 - 1e-12)


@schemes
def test_the_best_known_values_are_reached(reference, scheme):
    for case in reference["finite_mission"]:
        scenario = paper_scenario(case["distance_m"], case["duration_s"], case["slots"])
        assert checked(scenario, scheme) >= 0.998 * case["best_known"][scheme], case["name"]


@families
def test_the_best_of_ipopt_is_reached(family):
    results = [result for result in IPOPT if result["family"] == family]
    assert results
    for result in results:
        scenario = random_scenario(family, result["seed"])
        found = checked(scenario, result["scheme"], receiver=result["receiver"])
        assert found >= 0.998 * result["throughput"], result


@families
@pytest.mark.parametrize("seed", SEEDS)
def test_random_missions_verify_and_beat_the_baselines(family, seed):
    assert_beats_the_baselines(random_scenario(family, seed))


@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_missions_verify_and_beat_the_baselines(name):
    assert_beats_the_baselines(PAPER.replace(served_by=None, **DEGENERATE[name]))


@schemes
@pytest.mark.parametrize("family", ["general", "lopsided", "weak"])
def test_the_alternating_method_is_beaten(family, scheme):
    scenario = random_scenario(family, 1000)
    assert checked(scenario, scheme) >= 0.999 * checked(scenario, scheme, method="alternating")


def test_uavs_that_must_keep_far_apart_circle_each_other_the_better_way_round():
    # The best of IPOPT's starts. The other way round gives 1.1% less.
    assert checked(random_scenario("separation", 502)) >= 0.998 * 6.30119


def test_paths_that_are_flown_at_full_speed_throughout_still_change_shape():
    # The best of IPOPT's starts. Steps that do not bend with the speed limit stall 2% below it.
    assert checked(random_scenario("weak", 603)) >= 0.998 * 0.0506221


def test_a_faint_signal_gives_the_throughput_of_its_limit():
    """As the SNR vanishes, sending takes no time and every joule harvested becomes bits."""
    scenario = PAPER.replace(devices=[(0, 0)], uavs=[Uav((0, 0))], served_by=None)
    for noise_dbm in (10, 60):
        radio = Radio(noise_dbm=noise_dbm)
        gain = radio.reference_gain / scenario.altitude_m**2
        snr = radio.harvest_efficiency * radio.uav_power_w * gain**2 / radio.noise_w
        found = checked(scenario.replace(radio=radio))
        assert 0.997 < found * math.log(2) / snr < 1


@families
@schemes
def test_moving_turning_and_mirroring_change_little(family, scheme):
    scenario = random_scenario(family, 1001)
    cos, sin = math.cos(1.234), math.sin(1.234)
    expected = checked(scenario, scheme)
    for matrix in ([[1, 0], [0, 1]], [[cos, -sin], [sin, cos]], [[cos, sin], [sin, -cos]]):

        def moved(places, matrix=matrix):
            return np.array(places) @ np.array(matrix).T + (3e4, -700)

        uavs = [Uav(*moved([uav.start, uav.end])) for uav in scenario.uavs]
        other = scenario.replace(devices=moved(scenario.devices), uavs=uavs)
        assert checked(other, scheme) == pytest.approx(expected, rel=0.002)


FINGERPRINTS = """
import hashlib, sys, uavcore
from random_scenarios import FAMILIES, random_scenario
from sites import random_field
for scenario in [*(random_scenario(family, 3) for family in FAMILIES), random_field(9, 2, 80)]:
    for scheme in ("coordination", "comp"):
        plan = uavcore.solve(scenario, scheme)
        parts = plan.paths.tobytes(), plan.charges, plan.uplinks, plan.history
        print(hashlib.sha256(repr([parts[0], *map(list, parts[1:])]).encode()).hexdigest())
assert not {"cvxpy", "matplotlib"} & set(sys.modules)
"""


def test_any_number_of_threads_gives_the_same_plan_and_loads_nothing_heavy():
    def fingerprints(threads):
        environment = os.environ | {"RAYON_NUM_THREADS": str(threads)}
        command, tests = [sys.executable, "-c", FINGERPRINTS], Path(__file__).parents[1]
        return subprocess.check_output(command, env=environment, cwd=tests, text=True).split()

    alone = fingerprints(1)
    assert len(set(alone)) == 16
    assert fingerprints(5) == alone
