"""What the paper says of its figures, on computed numbers. docs/paper.md lists the outcomes."""

import numpy as np
import pytest

import uavcore
from uavcore.paper import curves, tables
from uavcore.paper.tables import rows_with

SCHEMES = ("coordination", "comp")


def quiet(_):
    pass


def columns(table):
    return {key: np.array(tables.column(table, key)) for key in table[0]}


@pytest.fixture(scope="module", autouse=True)
def few_slots():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tables, "MOST_SLOTS", 60)
        yield


@pytest.fixture(scope="module")
def by_duration():
    return tables.against_duration(quiet, (2, 6, 10, 50))


@pytest.fixture(scope="module")
def by_distance():
    return tables.against_distance(quiet, (5, 10, 15, 50, 100))


def test_the_modes_cross_once_and_turns_level_off():
    found = columns(tables.long_mission_modes(quiet))
    together_wins = found["simultaneous"] > found["tdma"]
    assert np.array_equal(together_wins, found["distance_m"] >= 50)
    assert np.ptp(found["tdma"][found["distance_m"] >= 30]) < 0.02


@pytest.mark.parametrize("distance_m", [5, 15])
def test_the_hovering_positions(distance_m):
    table = rows_with(tables.hovering_positions(quiet), distance_m=distance_m)

    def x_m(mode, phase):
        return columns(rows_with(table, mode=mode, phase=phase))["x_m"]

    half_m = distance_m / 2
    for mode, phase in (("tdma", "charge"), ("comp", "uplink")):
        assert 0 < -x_m(mode, phase)[0] == pytest.approx(x_m(mode, phase)[1])
        assert x_m(mode, phase)[1] < half_m
    assert (np.abs(x_m("simultaneous", "uplink")) > half_m).all()
    np.testing.assert_allclose(x_m("comp", "beam at 1"), -x_m("comp", "beam at 2")[::-1])
    assert (np.abs(x_m("comp", "beam at 2") - half_m) < 1.5).all()
    assert (x_m("comp", "beam at 2").max() > half_m) == (distance_m == 15)  # Against Remark IV.1.
    # Against the paper's account, the better mode listens from right above the devices.
    assert uavcore.hover(uavcore.paper_scenario(distance_m)).mode == "tdma"
    np.testing.assert_allclose(x_m("tdma", "uplink"), [-half_m, half_m])


@pytest.mark.parametrize(("scheme", "objective"), [("coordination", "true"), ("comp", "surrogate")])
def test_convergence_is_monotone_and_quick(scheme, objective):
    found = columns(tables.convergence(quiet, scheme))
    gains = np.diff(found[objective])
    assert (gains >= 0).all()
    assert gains[-1] < 1e-3 < gains[0]
    assert len(gains) <= 10
    plan = uavcore.solve(uavcore.paper_scenario(15, 4), scheme, method="alternating")
    assert found["true"][-1] == pytest.approx(uavcore.verify(plan).throughput)
    assert found["true"][0] < found["true"][1]


def test_short_flights_are_alike_and_long_ones_reach_the_hovering_positions():
    table = rows_with(tables.paths(quiet), method="alternating")

    def x_m(scheme, duration_s, uav):
        return columns(rows_with(table, scheme=scheme, duration_s=duration_s, uav=uav))["x_m"]

    np.testing.assert_allclose(x_m("comp", 2, 1), x_m("coordination", 2, 1), atol=0.3)
    assert x_m("coordination", 2, 1).min() > -7 > x_m("coordination", 10, 1).min()
    for uav in (1, 2):  # Under CoMP, each visits both devices.
        assert x_m("comp", 10, uav).min() < -6 < 6 < x_m("comp", 10, uav).max()


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("method", ["alternating", "joint"])
def test_designs_beat_direct_flight_and_comp_beats_coordination(
    by_duration, by_distance, scheme, method
):
    found = columns(by_duration + by_distance[1:])
    assert (found[f"{scheme}_{method}"] > 1.04 * found[f"{scheme}_direct"]).all()
    assert (found[f"comp_{method}"] > 1.2 * found[f"coordination_{method}"]).all()


@pytest.mark.parametrize(
    ("curve", "limit"),
    [
        ("coordination_alternating", "coordination_long_mission"),
        ("coordination_joint", "coordination_long_mission"),
        ("comp_alternating_surrogate", "comp_long_mission_surrogate"),
    ],
)
def test_designs_approach_the_long_mission_value(by_duration, curve, limit):
    found = columns(by_duration)
    shortfall = 1 - found[curve] / found[limit]
    assert (np.diff(shortfall) < 0).all()
    assert 0 < shortfall[-1] < 0.015


@pytest.mark.parametrize("method", ["alternating", "joint"])
def test_coordination_falls_then_rises_and_the_gap_narrows(by_distance, method):
    found = columns(by_distance)
    coordination = found[f"coordination_{method}"]
    assert np.sign(np.diff(coordination)).tolist() == [-1, -1, -1, 1]
    widening = np.diff(found[f"comp_{method}"] - coordination)
    assert widening[0] > 0  # Against the paper, from 5 to 10 m.
    assert (widening[2:] < 0).all()


def test_the_true_comp_rate_of_the_paper_s_method_can_fall_with_more_time(by_duration):
    _, six_s, ten_s, _ = by_duration
    assert ten_s["comp_alternating"] < six_s["comp_alternating"]
    assert ten_s["comp_joint"] > six_s["comp_joint"]


def test_what_fails_under_comp_with_close_devices(by_distance):
    close, _, far = by_distance[:3]
    assert close["comp_alternating"] < close["comp_direct"] < close["comp_joint"]
    assert close["comp_joint"] > close["comp_long_mission"]
    assert close["comp_alternating_surrogate"] > close["comp_alternating"]
    assert far["comp_alternating_surrogate"] < far["comp_alternating"]
    assert far["comp_long_mission_surrogate"] < far["comp_alternating"]


def test_the_curves_drawn_are_the_columns(by_duration, by_distance):
    for table, draw in (
        (by_duration, curves.draw_against_duration),
        (by_distance, curves.draw_against_distance),
    ):
        figure = draw(table)
        for ax, scheme in zip(figure.axes, ("comp", "coordination"), strict=False):
            keys = [key for key in table[0] if key.startswith(scheme)]
            drawn = {tuple(line.get_ydata()): line.get_linestyle() == ":" for line in ax.lines}
            assert drawn == {tuple(tables.column(table, k)): "surrogate" in k for k in keys}
