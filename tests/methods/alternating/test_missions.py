"""What the method reaches, on the reference missions and on awkward ones."""

import numpy as np
import pytest

from uavcore import Scenario, ScenarioError, Uav, hover, paper_scenario, solve, verify
from uavcore.methods.alternating import loop

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
schemes = pytest.mark.parametrize("scheme", ["coordination", "comp"])
SHORT = paper_scenario(15, 4, 12)


def solved(scenario, scheme, **options):
    plan = solve(scenario, scheme, method="alternating", **options)
    report = verify(plan)
    assert report.ok, report.violations
    assert plan.status == "converged"
    assert np.all(np.diff(plan.history) >= 0)
    if scheme == "coordination":
        assert plan.history[-1] == pytest.approx(report.throughput, rel=1e-9, abs=0)
    return plan


@pytest.mark.parametrize("name", ["D15-T2", "D15-T4", "D15-T10", "D5-T10", "D30-T20", "D15-T50"])
def test_reaches_the_reference_values(reference, name):
    (case,) = (case for case in reference["finite_mission"] if case["name"] == name)
    scenario = paper_scenario(case["distance_m"], case["duration_s"], case["slots"])
    expected = case["alternating"]
    assert solved(scenario, "coordination").throughput >= 0.995 * expected["coordination"]
    assert solved(scenario, "comp").history[-1] >= 0.99 * expected["comp_objective"]


@pytest.mark.parametrize(
    ("scheme", "distance_m", "senders"),
    [("coordination", 15, 1), ("coordination", 80, 2), ("comp", 15, 2)],
)
def test_a_long_mission_comes_close_to_the_hover_design(scheme, distance_m, senders):
    scenario = paper_scenario(distance_m, 5000, 60)
    plan = solved(scenario, scheme)
    assert plan.history[-1] == pytest.approx(hover(scenario, scheme).objective, rel=0.02)
    assert max(len(uplink.devices) for uplink in plan.uplinks) == senders


@schemes
def test_kilometres_give_the_same_plan_as_metres(scheme):
    """Twenty times the lengths cost 160,000 times the SNR, which the noise gives back."""
    scaled = Scenario(
        20 * SHORT.devices + (5e5, 4e6),
        [Uav(*(20 * np.array([uav.start, uav.end]) + (5e5, 4e6))) for uav in SHORT.uavs],
        duration_s=8,
        altitude_m=100,
        max_speed_mps=50,
        min_separation_m=20,
        radio={"noise_dbm": -100 - 40 * np.log10(20)},
        slots=SHORT.slots,
    )
    expected = solved(SHORT, scheme).history[-1]
    assert solved(scaled, scheme).history[-1] == pytest.approx(expected, rel=1e-3)


AWKWARD = {
    "kilometres": {
        "devices": [(-1000, 0), (1000, 0)],
        "uavs": [Uav((-40, -40), (-40, 40)), Uav((40, -40), (40, 40))],
        "duration_s": 200,
        "altitude_m": 100,
        "max_speed_mps": 50,
        "min_separation_m": 20,
        "slots": 16,
    },
    "quiet": {"radio": {"noise_dbm": -130}},
    "noisy": {"radio": {"noise_dbm": -60}},
    "crossing": {"uavs": [Uav((-2, -2), (2, 2)), Uav((2, -2), (-2, 2))]},
    "head-on": {"uavs": [Uav((-2, 0), (2, 0)), Uav((2, 0), (-2, 0))], "served_by": None},
    "a hair over the minimum": {"duration_s": 0.801},
    "two slots": {"slots": 2},
    "devices on one spot": {"devices": [(1, 1), (1, 1)]},
    "no separation": {"min_separation_m": 0, "uavs": [Uav((0, 3)), Uav((0, 3))]},
    "starts on the separation": {"min_separation_m": 4},
    "one UAV has no time to spare": {"uavs": [Uav((-10, 3), (10, 3)), Uav((2, 0))]},
    "a device far away": {"devices": [(0, 0), (2000, 0)]},
}
RIGID = {
    "bare minimum": {"duration_s": 0.8},
    "one slot": {"slots": 1},
    "no speed": {"max_speed_mps": 0, "uavs": [Uav((-2, 0)), Uav((5, 1))]},
}


@schemes
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_missions_improve_on_their_start(name, scheme, monkeypatch):
    if name not in ("kilometres", "quiet", "noisy", "crossing"):
        monkeypatch.setattr(loop, "_TOLERANCE", 1e-2)  # What is hard in these comes at the start.
    history = solved(SHORT.replace(**AWKWARD[name]), scheme).history
    assert history[-1] > history[0] > 0


@schemes
@pytest.mark.parametrize("name", RIGID)
def test_uavs_with_no_freedom_fly_straight(name, scheme):
    scenario = SHORT.replace(**RIGID[name])
    plan = solved(scenario, scheme)
    starts, ends = ([uav[key] for uav in scenario.uavs] for key in ("start", "end"))
    assert plan.paths == pytest.approx(np.linspace(starts, ends, scenario.slots + 1, axis=1))
    assert plan.throughput > 5


@schemes
@pytest.mark.filterwarnings("ignore:The solver failed")
def test_a_device_beyond_any_real_range_still_gets_a_true_plan(scheme):
    plan = solve(SHORT.replace(devices=[(0, 0), (1e8, 0)]), scheme, method="alternating")
    assert verify(plan).ok
    assert 0 < plan.throughput < 1e-20


@pytest.mark.parametrize("served_by", [(0, 1), (1, 0), (1, 1), None])
def test_served_by_is_honoured_or_chosen(served_by):
    scenario = SHORT.replace(devices=SHORT.devices[::-1], served_by=served_by)
    uplinks = solved(scenario, "coordination").uplinks
    links = {link for uplink in uplinks for link in zip(uplink.devices, uplink.uavs, strict=True)}
    assert links == set(enumerate(served_by or (1, 0)))


def test_the_receiver_changes_the_throughput_but_not_the_surrogate():
    noisy = SHORT.replace(radio={"noise_dbm": -60})
    zf, mmse = (solved(noisy, "comp", receiver=receiver) for receiver in ("zf", "mmse"))
    assert zf.history == mmse.history
    assert zf.throughput < mmse.throughput


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"devices": [(0, 0), (5, 0), (9, 9)], "served_by": None}, "has 3 and 2"),
        ({"uavs": [Uav((0, 0))], "served_by": None}, "has 2 and 1"),
        ({"slots": 10**6}, "at most 50,000"),
    ],
)
def test_other_sizes_are_sent_to_the_joint_method(changes, message):
    with pytest.raises(ScenarioError, match=f"{message}.*method 'joint'"):
        solve(SHORT.replace(**changes), method="alternating")
