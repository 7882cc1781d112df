"""What a sweep takes and what it returns."""

import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from sweep_support import InlineExecutor, read_rows
from uavcore import ScenarioError, ScenarioWarning, load_plan, paper_scenario, solve, sweep, verify

PAPER = paper_scenario(duration_s=2)


def column(rows, name):
    return [row[name] for row in rows]


def test_each_row_is_the_solve_that_it_names():
    scenarios = {"near": paper_scenario(5), "far": paper_scenario(20)}
    vary = {"duration_s": [2, 3], "radio.noise_dbm": [-100, -80]}
    rows = sweep(scenarios, vary, schemes=["coordination", "comp"], methods=["joint", "direct"])
    assert len(rows) == len(set(column(rows, "id"))) == 32
    assert column(rows, "scenario") == ["near"] * 16 + ["far"] * 16
    for row in rows:
        scenario = scenarios[row["scenario"]].replace(
            duration_s=row["duration_s"], radio={"noise_dbm": row["radio.noise_dbm"]}
        )
        plan = solve(scenario, row["scheme"], method=row["method"])
        assert (row["throughput"], row["status"]) == (plan.throughput, plan.status)
        assert row["seconds"] > 0


def test_the_file_and_the_result_make_the_same_frame(tmp_path):
    out = tmp_path / "r é.csv"
    rows = sweep({'a, "b"\né': PAPER}, {"duration_s": [0.1, 2.5]}, schemes="comp", out=out)
    ours, stored = pd.DataFrame(rows), pd.read_csv(out)
    pd.testing.assert_frame_equal(ours, stored.fillna({"reason": ""}))
    assert list(stored.scenario) == ['a, "b"\\né'] * 2
    assert float(read_rows(out)[1]["throughput"]) == rows[1]["throughput"]
    assert [file.name for file in tmp_path.iterdir()] == [out.name]
    assert pickle.loads(pickle.dumps(rows))[1] == rows[1]


@pytest.mark.parametrize(
    ("given", "names"),
    [
        (PAPER, ["0"]),
        ([PAPER, PAPER], ["0", "1"]),
        ((paper_scenario(d, 2) for d in (5, 10, 15)), ["0", "1", "2"]),
        ({5: paper_scenario(5), "x": PAPER}, ["5", "x"]),
    ],
)
def test_scenarios_in_any_form(given, names):
    rows = sweep(given)
    assert column(rows, "scenario") == names
    assert len(set(column(rows, "id"))) == len(names)


def test_files_of_one_name_are_told_apart_and_a_repeated_file_counts_once(tmp_path):
    files = [tmp_path / name for name in ("a/f.toml", "b/f.toml", "b/f.json", "g.toml")]
    for distance_m, file in enumerate(files):
        file.parent.mkdir(exist_ok=True)
        paper_scenario(distance_m + 5, 2).save(file)
    rows = sweep([*files, str(files[0])])
    assert column(rows, "scenario") == ["a/f.toml", "b/f.toml", "b/f.json", "g"]
    assert rows[3]["throughput"] == sweep(str(files[3]))[0]["throughput"]


def test_a_file_that_cannot_be_flown_gets_rows_and_a_value_may_mend_it(tmp_path):
    file = tmp_path / "short.toml"
    PAPER.save(file)
    file.write_text(file.read_text().replace("duration_s = 2.0", "duration_s = 0.1"))
    assert column(sweep([file, PAPER]), "status") == ["infeasible", "converged"]
    assert sweep(file, {"duration_s": 2})[0]["throughput"] == solve(PAPER).throughput


@pytest.mark.parametrize(
    "values",
    [[20, 30, 20.0], range(20, 31, 10), np.array([20, 30], "f4"), {30, 20}, iter([20, 30])],
)
def test_values_in_any_form_without_repeats(values):
    rows = sweep(PAPER, {"slots": values}, schemes=["comp", "comp"])
    assert [repr(row["slots"]) for row in rows] == ["20", "30"]
    assert rows[1]["throughput"] == solve(PAPER.replace(slots=30), "comp").throughput


def test_values_apply_together():
    [row] = sweep(PAPER, {"duration_s": 0.5, "max_speed_mps": 10})
    assert row["throughput"] == solve(PAPER.replace(duration_s=0.5, max_speed_mps=10)).throughput


def test_a_bad_point_is_a_row_with_its_reason():
    rows = sweep(PAPER, {"duration_s": [-1, 0.1, 2], "slots": [20, 20.5]})
    statuses = ["invalid", "invalid", "infeasible", "invalid", "converged", "invalid"]
    assert column(rows, "status") == statuses
    assert "at least 0.8" in rows[2]["reason"] and math.isnan(rows[2]["throughput"])
    assert "whole number" in rows[5]["reason"] and rows[4]["reason"] == ""


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"vary": {"duration": [1]}}, "Did you mean 'duration_s'"),
        ({"vary": {"noise_dbm": [1]}}, "Did you mean 'radio.noise_dbm'"),
        ({"vary": {"devices": [1]}}, "one scenario for each"),
        ({"vary": {"slots": []}}, "is empty"),
        ({"vary": {"slots": "20"}}, "a list of numbers"),
        ({"vary": {"slots": [True]}}, "Give a number"),
        ({"vary": {"duration_s": [math.nan]}}, "finite"),
        ({"vary": {"slots": range(10**12)}}, "over the limit"),
        ({"vary": {"slots": range(10**4), "duration_s": range(10**4)}}, "over the limit"),
        ({"vary": [1, 2]}, "Give a dict"),
        ({"schemes": "CoMP"}, "Did you mean 'comp'"),
        ({"methods": []}, "is empty"),
        ({"receiver": "ml"}, "Unknown receiver"),
        ({"time_limit_s": -1}, "zero or more"),
        ({"plans": True}, "Give a folder"),
        ({"executor": 4}, "ProcessPoolExecutor"),
        ({"scenarios": []}, "is empty"),
        ({"scenarios": 3}, "Give a uavcore.Scenario"),
        ({"scenarios": [PAPER, None]}, r"scenarios\[1\] is None"),
        ({"scenarios": [PAPER, "absent.toml"]}, "does not exist"),
        ({"scenarios": {1: PAPER, "1": PAPER}}, "Two scenarios are named '1'"),
        ({"out": "absent/r.csv"}, "does not exist"),
        ({"out": "r.xlsx"}, "End its name in .csv"),
    ],
)
def test_bad_input_is_refused_before_any_work(arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    executor = InlineExecutor()
    with pytest.raises(ScenarioError, match=words):
        sweep(**{"scenarios": PAPER, "out": "r.csv", "executor": executor} | arguments)
    assert not executor.points and not list(tmp_path.iterdir())


def test_a_likely_slip_is_warned_of_but_not_at_every_point():
    with warnings.catch_warnings(record=True, action="always") as caught:
        sweep([PAPER] * 5, {"radio.noise_dbm": [-100, 90, 100]}, methods="direct")
    assert [warning.category for warning in caught] == [ScenarioWarning]
    assert "+100" in str(caught[0].message) and caught[0].filename == __file__


def test_plans_are_kept_and_a_missing_one_is_made_again(tmp_path):
    options = {"out": tmp_path / "r.csv", "plans": tmp_path / "plans", "receiver": "mmse"}
    rows = sweep(PAPER, {"duration_s": [0.1, 2, 3]}, schemes="comp", **options)
    files = [tmp_path / "plans" / f"{row['id']}.json" for row in rows[1:]]
    assert set(files) == set((tmp_path / "plans").iterdir())
    files[0].unlink()
    executor = InlineExecutor()
    sweep(PAPER, {"duration_s": [0.1, 2, 3]}, schemes="comp", executor=executor, **options)
    assert len(executor.points) == 1 and len(read_rows(options["out"])) == 3
    for row, file in zip(rows[1:], files, strict=True):
        plan = load_plan(file)
        assert (plan.receiver, plan.scenario.duration_s) == ("mmse", row["duration_s"])
        assert verify(plan).throughput == pytest.approx(row["throughput"], rel=1e-9)
