import re
import warnings

import numpy as np
import pytest

from uavcore import InfeasibleError, Scenario, ScenarioWarning, Uav, paper_scenario

FARM = [(46.7787, -117.0866), (46.7790, -117.0850)]


def figure_after(words, error):
    return float(re.search(f"{words} ([0-9.e+-]*[0-9])", str(error.value))[1])


@pytest.mark.parametrize("seed", range(10))
def test_a_mission_that_is_too_short_is_told_figures_that_work(seed):
    rng = np.random.default_rng(seed)
    scale = 10 ** rng.uniform(-2, 4)
    keys = {
        "devices": [(0, 0)],
        "uavs": [Uav((0, 0), rng.uniform(10, 20, 2) * scale)],
        "altitude_m": scale,
        "max_speed_mps": scale,
        "duration_s": rng.uniform(1, 9),
    }
    with pytest.raises(InfeasibleError) as error:
        Scenario(**keys)
    for key in ("duration_s", "max_speed_mps"):
        enough = figure_after(f"{key} to at least", error)
        Scenario(**keys | {key: enough})
        with pytest.raises(InfeasibleError):
            Scenario(**keys | {key: enough * 0.998})


def test_the_bare_minimum_is_enough():
    assert paper_scenario(duration_s=0.8).duration_s == 0.8
    with pytest.raises(InfeasibleError, match=r"duration_s to at least 0\.8,"):
        paper_scenario(duration_s=0.79)


def test_a_uav_that_cannot_move_must_not_need_to():
    assert Scenario([(0, 0)], [Uav((1, 1))], 5, max_speed_mps=0).slots == 20
    with pytest.raises(InfeasibleError, match="max_speed_mps is 0"):
        paper_scenario().replace(max_speed_mps=0)


@pytest.mark.parametrize("key", ["start", "end"])
def test_uavs_that_are_too_close_are_told_a_separation_that_works(key):
    third = Uav(**{"start": (9, 9), "end": (9, 9), key: (0.3, 0.4567)})
    keys = {"devices": [(0, 0)], "uavs": [Uav((0, 0)), Uav((5, 0)), third], "duration_s": 10}
    with pytest.raises(InfeasibleError, match=rf"uavs\[0\] and uavs\[2\] {key} 0.546") as error:
        Scenario(**keys)
    assert Scenario(**keys, min_separation_m=figure_after("at most", error)).min_separation_m > 0.54


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"radio": {"noise_dbm": 100}}, "Did you mean -100?"),
        ({"radio": {"reference_gain_db": 30}}, "Did you mean -30?"),
        ({"radio": {"noise_dbm": 1e-13}}, "looks like watts. Did you mean -100?"),
        ({"radio": {"reference_gain_db": 0.001}}, "looks like a ratio. Did you mean -30?"),
        ({"radio": {"uav_power_dbm": 100}}, "Is the figure in dBm?"),
        ({"slots": 5}, "Set slots to at least 10."),
        ({"devices": FARM}, "devices look like latitudes and longitudes"),
        ({"devices": [place[::-1] for place in FARM]}, "devices look like latitudes"),
        (
            {"origin": {"lat": 46.78, "lon": -117.08}, "uavs": [Uav((0, 0)), Uav(FARM[0])]},
            "uavs[1].start looks like a latitude and longitude",
        ),
        ({"devices": [(493_000, 5_180_000), (493_020, 5_180_000)]}, "the same coordinates?"),
    ],
    ids=str,
)
def test_a_likely_slip_warns_once_at_the_users_line(changes, message):
    with pytest.warns(ScenarioWarning, match=re.escape(message)) as caught:
        paper_scenario().replace(**changes)
    assert [warning.filename for warning in caught] == [__file__]


def test_degrees_are_suspected_when_they_make_the_starts_too_close():
    with pytest.raises(InfeasibleError, match="look like latitudes"):
        Scenario(FARM, [Uav(place) for place in FARM], 10)


@pytest.mark.parametrize(
    "changes",
    [
        {"slots": 10},
        {"devices": [(40, 40), (40, 40)]},
        {"devices": [(0, 0), (1e6, 0)]},
        {"radio": {"noise_dbm": -60}, "min_separation_m": 0},
        {"altitude_m": 100, "max_speed_mps": 50, "devices": [(-900, 0), (900, 0)]},
    ],
    ids=str,
)
def test_unusual_but_sensible_missions_do_not_warn(changes):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        paper_scenario().replace(**changes)
    assert caught == []
