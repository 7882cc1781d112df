"""The best schedule on given paths."""

import numpy as np
import pytest

from uavcore import InfeasibleError, Scenario, ScenarioError, Uav, solve, sweep, verify

STILL = Scenario([(3, 4)], [Uav((0, 0)), Uav((0, 2))], 10, slots=20, origin={"lat": 1, "lon": 2})
PATHS = np.repeat([[[0.0, 0.0]], [[0.0, 2.0]]], 21, axis=1)


def test_a_hovering_uav_gets_the_known_optimum():
    # With a share s for charging, the rate is (1 - s)·log2(1 + snr·s/(1 - s)).
    gain, shares = 1e-3 / (25 + 25), np.linspace(1e-4, 0.5, 50_000)
    rates = (1 - shares) * np.log2(1 + 0.6 * 10 * gain**2 / 1e-13 * shares / (1 - shares))
    plan = solve(STILL.replace(uavs=STILL.uavs[:1]), method="fixed", start=PATHS[:1].tolist())
    assert plan.throughput == pytest.approx(rates.max(), rel=1e-4)


@pytest.mark.parametrize("scheme", ["coordination", "comp"])
def test_the_paths_stay_to_the_last_digit(scheme):
    scenario = STILL.replace(
        devices=[(3.1, 4), (-7, 0.3), (5, -6)], hardware={"initial_energy_j": 0}
    )
    direct, joint = (solve(scenario, scheme, method=method) for method in ("direct", "joint"))
    for given in (direct, joint):
        paths = given.paths + 1e-9
        plan = solve(scenario, scheme, method="fixed", start=paths)
        assert plan.method == "fixed" and verify(plan).ok
        assert np.array_equal(plan.paths, paths) and paths.flags.writeable
        assert plan.throughput == pytest.approx(given.throughput, rel=1e-3)
        assert solve(scenario, scheme, method="fixed", start=given).throughput >= given.throughput


@pytest.mark.parametrize(
    ("point", "place", "keys", "limit"),
    [
        (0, (0.1, 0), {}, "endpoint"),
        (5, (2.6, 0), {}, "speed: UAV 0, slot 4"),
        (5, (0, 1.5), {}, "separation"),
        (5, (1, 0), {"max_acceleration_mps2": 2}, "acceleration"),
        (5, (-2, 0), {"site": {"no_fly": {"centre": (-2, 0), "radius_m": 1}}}, "no_fly"),
        (5, (0, 0), {"airframe": {"battery_wh": 0.45}}, "battery"),
    ],
)
def test_a_broken_limit_is_named(point, place, keys, limit):
    paths = PATHS.copy()
    paths[0, point] = place
    with pytest.raises(InfeasibleError, match=f"break a limit.* {limit}"):
        solve(STILL.replace(**keys), method="fixed", start=paths)


@pytest.mark.parametrize("spare", [-5e-7, 0, 1e-9, 1e-3])
def test_paths_that_just_empty_the_battery_get_a_feasible_plan(spare):
    scenario = STILL.replace(airframe={"battery_wh": (79.86 + 88.63) * 10 / 3600 * (1 + spare)})
    assert verify(solve(scenario, method="fixed", start=PATHS)).ok


def test_a_device_that_the_paths_do_not_wake_gets_nothing():
    curve = {"input_dbm": [-3, 0], "efficiency": [0, 0.5]}
    plan = solve(STILL.replace(hardware={"harvester": curve}), method="fixed", start=PATHS)
    assert plan.throughput == 0 and verify(plan).ok


def test_paths_are_needed_and_never_resampled():
    with pytest.raises(ScenarioError, match=r"needs paths.*\(2, 21, 2\)"):
        solve(STILL, method="fixed")
    with pytest.raises(ScenarioError, match=r"11 points.*replace\(slots=10\)"):
        solve(STILL, method="fixed", start=PATHS[:, ::2])
    with pytest.raises(ScenarioError, match="method"):
        sweep(STILL, methods="fixed")
