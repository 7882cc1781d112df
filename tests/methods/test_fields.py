"""Fields of many devices, short missions, and the order in which devices are listed."""

import json
import re

import numpy as np
import pytest

from fields import LAYOUTS, field, random_paths, short_mission
from uavcore import Hardware, Scenario, Site, _core, solve, upper_bound, verify

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def checked(scenario, scheme="coordination", **options):
    plan = solve(scenario, scheme, **options)
    report = verify(plan)
    assert report.ok, report.violations
    noise = 8 * report.standard_error
    assert plan.throughput == pytest.approx(report.throughput, rel=1e-8, abs=noise)
    return plan


@pytest.mark.parametrize("scheme", ["coordination", "comp"])
@pytest.mark.parametrize(("layout", "uavs"), list(zip(LAYOUTS, [1, 2, 3, 5], strict=True)))
def test_a_field_converges_above_its_baseline(layout, uavs, scheme):
    scenario = field(layout, 40, uavs, 160)
    plan = checked(scenario, scheme)
    assert plan.status == "converged"
    assert plan.throughput > solve(scenario, scheme, method="hover-and-fly").throughput


@pytest.mark.parametrize("scheme", ["coordination", "comp"])
@pytest.mark.parametrize("has_wall", [False, True])
def test_a_field_among_zones_beats_its_baseline(has_wall, scheme):
    # The wall makes a maze, which gets other starts.
    scenario = field("uniform", 30, 2, 160)
    x, (_, low), (_, high) = scenario.uavs[0].start[0] - 8, *np.sort(scenario.devices, 0)[[0, -1]]
    wall = {"polygon": [(x, low), (x + 2, low), (x + 2, high + 50), (x, high + 50)]}
    discs = [{"centre": place + 9, "radius_m": 6} for place in scenario.devices[:4]]
    scenario = scenario.replace(site={"no_fly": discs + [wall] * has_wall})
    plan = checked(scenario, scheme)
    assert plan.status == "converged"
    assert plan.throughput > solve(scenario, scheme, method="hover-and-fly").throughput


def with_sheds(scenario):
    """Every seventh device is indoors, and the others have a shed beside them."""
    square = np.array([(-3, -3), (3, -3), (3, 3), (-3, 3)])
    places = [place + 7 * (k % 7 > 0) for k, place in enumerate(scenario.devices)]
    sheds = [{"polygon": place + square, "height_m": 5} for place in places]
    return scenario.replace(site={"buildings": sheds})


def beginnings(caplog):
    return [float(one) for one in re.findall(r"begins at (\S+)", caplog.text)]


@pytest.mark.parametrize("scheme", ["coordination", "comp"])
@pytest.mark.parametrize(("devices", "uavs"), [(26, 1), (26, 2), (42, 2)])
def test_a_start_gives_devices_indoors_their_time(devices, uavs, scheme, caplog):
    scenario = with_sheds(field("uniform", devices, uavs, 5 * devices))
    with caplog.at_level("DEBUG", "uavcore"):
        plan = checked(scenario, scheme)
    assert max(beginnings(caplog)) > 0.6 * plan.throughput
    assert plan.throughput > solve(scenario, scheme, method="hover-and-fly").throughput


def test_no_climb_is_wasted_on_flying_straight_past_a_field(caplog):
    with caplog.at_level("DEBUG", "uavcore"):
        plan = checked(field("uniform", 30, 1, 200, max_acceleration_mps2=3))
    assert min(beginnings(caplog)) > 0.6 * plan.throughput


def test_a_lone_uav_over_a_field_comes_near_the_bound():
    scenario = field("uniform", 60, 1, 600)
    assert checked(scenario).throughput > 0.96 * upper_bound(scenario)


def test_the_schedule_for_many_devices_is_nearly_the_best():
    # Six devices at each place share what one would get, so the dense solver knows the answer.
    few = field("uniform", 4, 1, 40, hardware=Hardware(harvester="none", initial_energy_j=6e-4))
    many = few.replace(
        devices=np.repeat(few.devices, 6, axis=0),
        hardware=Hardware(harvester="none", initial_energy_j=1e-4),
    )
    throughputs = [checked(each, method="direct").throughput for each in (few, many)]
    assert 6 * throughputs[1] == pytest.approx(throughputs[0], rel=1e-3)


@pytest.mark.parametrize("scheme", ["coordination", "comp"])
def test_threads_do_not_change_the_plan_for_a_field(scheme):
    scenario = field("clusters", 70, 4, 400)
    in_parallel, limit = solve(scenario, scheme), _core.limit_threads(1)
    try:
        assert np.array_equal(solve(scenario, scheme).paths, in_parallel.paths)
    finally:
        _core.limit_threads(limit)


def with_own_keys(scenario, order):
    """The devices in an order, each with its own height, demand and store. One of them walks."""
    order = np.asarray(order)
    walker = int(np.flatnonzero(order == 2)[0])
    return scenario.replace(
        devices=scenario.devices[order],
        device_heights_m=(0.2 * order).tolist(),
        demand_bits=(1e3 + 37.1 * order).tolist(),
        hardware=Hardware(initial_energy_j=(1e-6 * order).tolist()),
        site=Site(environment="suburban"),
        tracks=[{"device": walker, "times_s": [0, 60], "positions": [scenario.devices[2], (0, 0)]}],
    )


@pytest.mark.parametrize("method", ["joint", "hover-and-fly"])
@pytest.mark.parametrize("scheme", ["coordination", "comp"])
@pytest.mark.parametrize(
    ("devices", "uavs", "is_real"), [(7, 2, False), (30, 3, False), (6, 2, True)]
)
def test_the_order_of_the_devices_does_not_move_the_plan(devices, uavs, is_real, scheme, method):
    scenario = field("uniform", devices, uavs, 60)
    order = np.random.default_rng(devices).permutation(devices)
    listed, shuffled = (
        checked(
            with_own_keys(scenario, each)
            if is_real
            else scenario.replace(devices=scenario.devices[each]),
            scheme,
            method=method,
        )
        for each in (np.arange(devices), order)
    )
    assert np.array_equal(shuffled.paths, listed.paths)
    assert shuffled.device_throughput == pytest.approx(listed.device_throughput[order], rel=1e-12)


def test_the_order_of_a_grid_of_devices_does_not_move_the_plan():
    grid = np.array([(30.0 * x, 30.0 * y) for x in range(-2, 3) for y in range(-2, 3)])
    scenario = field("uniform", 25, 2, 100).replace(devices=grid)
    assert solve(scenario.replace(devices=grid[::-1])).throughput == solve(scenario).throughput


def test_the_known_short_missions_reach_their_best(shared):
    for case in json.loads((shared / "real-cases.json").read_bytes())["short_missions"]:
        assert checked(Scenario(**case["scenario"])).throughput > 0.999 * case["best_known"]


@pytest.mark.parametrize(("uavs", "seed"), [(1, seed) for seed in range(12)] + [(2, 0), (2, 1)])
def test_no_other_start_does_much_better_in_a_short_mission(uavs, seed):
    scenario = short_mission(seed, uavs)
    others = (solve(scenario, start=random_paths(scenario, start)) for start in range(5))
    assert checked(scenario).throughput > 0.99 * max(plan.throughput for plan in others)


def test_a_field_that_is_stopped_at_any_step_keeps_what_it_had():
    scenario, seen = field("uniform", 60, 4, 300), []
    final = solve(scenario, callback=lambda progress: seen.append(progress.iteration)).throughput
    for last in seen[::4]:
        plan = checked(scenario, callback=lambda progress, last=last: progress.iteration >= last)
        assert plan.throughput > 0.9 * final
