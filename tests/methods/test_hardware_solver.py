"""The solver on real hardware, against a generic convex solver and against closed forms."""

import dataclasses
import math

import cvxpy as cp
import numpy as np
import pytest

from random_hardware import FAMILIES, random_mission
from sites import random_field
from uavcore import Scenario, Uav, replay, solve, verify

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

schemes = pytest.mark.parametrize("scheme", ["coordination", "comp"])
RECTIFIER = {"input_dbm": [-14, -11, -7, 0, 10], "efficiency": [0, 0.2, 0.5, 0.6, 0.45]}
CLIFF = {"input_dbm": [-9, -3, 5], "efficiency": [0.4, 0.6, 0.3]}


def watts(dbm):
    return 1e-3 * 10 ** (dbm / 10)


def stored_w(harvester, received_w):
    if harvester in ("linear", "none"):
        return received_w * (0.6 if harvester == "linear" else 0)
    inputs, efficiency = harvester["input_dbm"], harvester["efficiency"]
    dbm = np.minimum(10 * np.log10(received_w / 1e-3), inputs[-1])
    return watts(dbm) * np.interp(dbm, inputs, efficiency, left=0)


def best_on_paths(plan, hardware):
    """With one UAV, the best schedule is a convex problem in the shares and the energies."""
    scenario, unit_w = plan.scenario, 1e-4
    offsets = plan.paths[0, 1:, None] - scenario.devices
    gains = 1e-3 / (scenario.altitude_m**2 + (offsets**2).sum(axis=2))
    snr = gains * unit_w / watts(scenario.radio.noise_dbm)
    harvests = stored_w(hardware.get("harvester", "linear"), 10 * gains) / unit_w
    shares, sent, levels = (cp.Variable(gains.shape, nonneg=True) for _ in range(3))
    charging = cp.Variable((scenario.slots, 1), nonneg=True)
    spent = sent + shares * hardware.get("circuit_power_w", 0) / unit_w
    unit_j = unit_w * scenario.slot_s
    initial = np.full((1, gains.shape[1]), hardware["initial_energy_j"] / unit_j)
    limits = [
        charging + cp.sum(shares, axis=1, keepdims=True) <= 1,
        levels + spent <= cp.vstack([initial, levels[:-1]]) + cp.multiply(harvests, charging),
    ]
    if "capacity_j" in hardware:
        limits.append(levels + spent <= hardware["capacity_j"] / unit_j)
    if "max_power_dbm" in hardware:
        limits.append(sent <= shares * watts(hardware["max_power_dbm"]) / unit_w)
    if "min_power_dbm" in hardware:
        limits.append(sent >= shares * watts(hardware["min_power_dbm"]) / unit_w)
    nats = cp.multiply(np.log(snr), shares) - cp.rel_entr(shares, shares / snr + sent)
    demands = np.array(scenario.demand_bits)
    counted = cp.sum(nats, axis=0) / (scenario.slots * math.log(2) * demands / demands.mean())
    return cp.Problem(cp.Maximize(cp.min(counted)), limits).solve(cp.CLARABEL)


@pytest.mark.parametrize("method", ["hover-and-fly", "joint"])
@pytest.mark.parametrize(
    "hardware",
    [
        {},
        {"capacity_j": 3e-5},
        {"initial_energy_j": 2e-5, "capacity_j": 1e-4, "circuit_power_w": 5e-5},
        {"min_power_dbm": -8, "max_power_dbm": -8},
        {"harvester": RECTIFIER, "capacity_j": 2e-4, "max_power_dbm": -12},
        {"harvester": CLIFF, "min_power_dbm": -10},
        {"harvester": "none", "initial_energy_j": 1e-5, "circuit_power_w": 2e-6},
    ],
    ids=lambda hardware: "-".join(key[:4] for key in hardware) or "empty",
)
def test_the_schedule_is_the_best_on_its_paths(hardware, method):
    hardware = {"initial_energy_j": 0} | hardware
    scenario = Scenario(
        devices=[(-9, 4), (2, 13), (11, -1)],
        uavs=[Uav((0, -3))],
        duration_s=16,
        slots=37,
        radio={"noise_dbm": -70},
        demand_bits=[2e6, 5e6, 3e6],
        hardware=hardware,
    )
    plan = solve(scenario, method=method)
    assert verify(plan).ok
    assert 0.999 < plan.throughput / best_on_paths(plan, hardware) < 1 + 1e-5


def test_the_paths_answer_to_the_hardware():
    ideal = Scenario([(-16, 4), (3, 21), (18, -2)], [Uav((0, 0))], 15, slots=45)
    real = ideal.replace(hardware={"harvester": RECTIFIER, "initial_energy_j": 0})
    hardware = {"harvester": RECTIFIER, "initial_energy_j": 0}
    demands = {"demand_bits": [1, 1, 1]}
    ideal_plan = solve(ideal.replace(**demands))
    # With ideal devices a tour is as good either way round.
    ways = (dataclasses.replace(ideal_plan, paths=ideal_plan.paths[:, ::way]) for way in (1, -1))
    worse, better = sorted(best_on_paths(plan, hardware) for plan in ways)
    assert solve(real).throughput > max(1.02 * worse, 1.005 * better)
    assert worse > replay(solve(ideal), real).throughput


@pytest.mark.parametrize("share_of_time", [1e-1, 1e-3, 1e-6])
def test_a_small_battery_at_a_fixed_power_is_spent_overhead(share_of_time):
    power_w, circuit_w, duration_s = 1e-3, 5e-4, 60
    scenario = Scenario(
        devices=[(20, 5), (-10, 25)],
        uavs=[Uav((0, 0))],
        duration_s=duration_s,
        hardware={
            "harvester": "none",
            "initial_energy_j": share_of_time * duration_s * (power_w + circuit_w),
            "min_power_dbm": 0,
            "max_power_dbm": 0,
            "circuit_power_w": circuit_w,
        },
    )
    plan = solve(scenario)
    assert plan.status == "converged" and verify(plan).ok
    overhead = math.log2(1 + power_w * 1e-3 / 5**2 / watts(-100))
    assert plan.throughput == pytest.approx(share_of_time * overhead, rel=2e-3)


def test_a_device_with_little_to_send_is_still_woken():
    scenario = Scenario(
        devices=[(-22, 0), (24, 3)],
        uavs=[Uav((0, 0))],
        duration_s=17,  # too short to pass over both
        demand_bits=[1e7, 1e4],
        hardware={"harvester": CLIFF, "initial_energy_j": 0},
    )
    plan = solve(scenario)
    assert verify(plan).ok
    assert plan.throughput > 1


@pytest.mark.parametrize("hardware", [{"min_power_dbm": -14}, {"max_power_dbm": -22}])
def test_groups_of_three_send_at_their_limits(hardware):
    field = random_field(9, 3, 60, seed=1, altitude_m=5)
    plan = solve(field.replace(hardware=hardware | {"initial_energy_j": 0, "capacity_j": 2e-4}))
    assert verify(plan).ok
    schedule = plan.schedule
    in_threes = schedule.uplink_watts[(schedule.uplink_devices >= 0).sum(axis=1) == 3]
    assert np.isclose(in_threes, watts(*hardware.values()), rtol=1e-6, atol=0).any()


@schemes
@pytest.mark.parametrize("family", FAMILIES)
def test_a_stop_at_any_time_gives_a_feasible_plan(family, scheme):
    scenario = random_mission(family, 11)
    plans = [solve(scenario, scheme, time_limit_s=0)]
    for last in (1, 4):
        plans.append(solve(scenario, scheme, callback=lambda step, n=last: step.iteration == n))
    for plan in plans:
        assert verify(plan).ok


@pytest.mark.parametrize("family", FAMILIES)
def test_mmse_is_never_below_zero_forcing(family):
    scenario = random_mission(family, 11)
    plan = solve(scenario, "comp", receiver="mmse")
    assert verify(plan).ok
    assert plan.throughput >= solve(scenario, "comp").throughput * (1 - 1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_more_freedom_never_costs_much(family):
    scenario = random_mission(family, 10)
    best = solve(scenario).throughput
    assert best >= solve(scenario, method="hover-and-fly").throughput * (1 - 1e-9)
    assert best >= solve(scenario, method="direct").throughput * (1 - 1e-3)
