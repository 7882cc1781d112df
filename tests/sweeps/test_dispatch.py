"""Batches, and workers that are lost."""

import os
import sys
from concurrent.futures import BrokenExecutor

import numpy as np
import pytest

from sweep_support import InlineExecutor, figures, read_rows
from uavcore import ScenarioError, _core, paper_scenario, solve, sweep
from uavcore.plots import progress
from uavcore.sweeps import local, work

PAPER = paper_scenario(duration_s=2)
VARY = {"altitude_m": np.linspace(5, 10, 40)}


def run(executor, **options):
    return sweep(PAPER, VARY, methods="direct", executor=executor, **options)


@pytest.fixture
def still_clock(monkeypatch):
    """Solves take no time, so that batches do not depend on the machine."""
    clock = type("Clock", (), {"monotonic": lambda: 0.0, "perf_counter": lambda: 0.0})
    monkeypatch.setattr(work, "time", clock)
    return clock


def test_quick_solves_travel_in_batches(still_clock):
    executor = InlineExecutor()
    run(executor)
    assert len(executor.points) == 40 and executor.batches <= 4


def test_a_batch_that_overruns_hands_the_rest_back(still_clock):
    expected = run(InlineExecutor())
    still_clock.monotonic = iter(range(10**6)).__next__
    executor = InlineExecutor()
    assert figures(run(executor)) == figures(expected)
    assert len(executor.points) == executor.batches == 40


def test_a_point_that_always_loses_its_worker_fails_alone_and_not_for_good(tmp_path, still_clock):
    out = tmp_path / "r.csv"
    deadly = InlineExecutor(lambda points: any(p.place == 7 for p in points) and OSError("gone"))
    rows = run(deadly, out=out)
    assert [i for i, row in enumerate(rows) if row["status"] != "converged"] == [7]
    assert (rows[7]["status"], rows[7]["reason"]) == ("failed", "Its worker was lost: gone")
    healthy = InlineExecutor()
    run(healthy, out=out)
    assert [point.place for point in healthy.points] == [7]
    assert sorted(figures(read_rows(out))) == sorted(figures(run(None)))


@pytest.mark.parametrize(
    ("error", "reason"), [(MemoryError(), "Out of memory."), (KeyError("k"), "KeyError: 'k'")]
)
def test_an_unexpected_error_is_a_row_that_is_tried_again(error, reason, tmp_path, monkeypatch):
    def failing(scenario, *arguments, **options):
        if scenario.altitude_m == 5:
            raise error
        return solve(scenario, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(work, "solve", failing)
        rows = run(InlineExecutor(), out=tmp_path / "r.csv")
    assert [row["reason"] for row in rows] == [reason] + [""] * 39
    run(None, out=tmp_path / "r.csv")
    assert [row["status"] for row in read_rows(tmp_path / "r.csv")] == ["converged"] * 40


def test_a_broken_executor_stops_the_sweep_and_the_rows_so_far_are_saved(tmp_path):
    executor = InlineExecutor(lambda points: points[0].place > 1 and BrokenExecutor())
    with pytest.raises(BrokenExecutor):
        run(executor, out=tmp_path / "r.csv")
    assert [row["status"] for row in read_rows(tmp_path / "r.csv")] == ["converged"] * 2


def test_a_worker_of_another_release_is_refused():
    class Older(InlineExecutor):
        def submit(self, function, /, release, *rest):
            with pytest.raises(ImportError) as caught:
                function("0.0.1", *rest)
            return InlineExecutor(lambda _: caught.value).submit(function, release, *rest)

    with pytest.raises(ScenarioError, match="not 0.0.1. Install uavcore"):
        run(Older())


def test_each_solve_has_one_thread_and_the_callers_limit_returns(monkeypatch):
    limits, plan = [], solve(PAPER)
    monkeypatch.setattr(
        work, "solve", lambda *_, **__: limits.append(_core.limit_threads(1)) or plan
    )
    before = _core.limit_threads(7)
    run(InlineExecutor())
    assert _core.limit_threads(before) == 7 and set(limits) == {1}


def test_the_cores_can_be_capped(monkeypatch):
    monkeypatch.setenv("RAYON_NUM_THREADS", "1")
    assert local.usable_cores() == 1
    monkeypatch.setenv("RAYON_NUM_THREADS", "0")
    assert 1 <= local.usable_cores() <= os.cpu_count()


def test_progress_shows_the_time_left_from_this_runs_pace(monkeypatch, capsys):
    clock = type("Clock", (), {"monotonic": iter([0.0, 1.0, 60.0]).__next__})
    monkeypatch.setattr(progress, "time", clock)
    line = progress.Progress(1000, 2000, visible=True)
    line.advance(40)
    line.advance(60)
    assert capsys.readouterr() == ("", "1,100 of 2,000 solves (55%), 09:00 left\n")


def test_a_terminal_gets_a_bar_that_fits_and_leaves_no_trace(monkeypatch, capsys):
    clock = type("Clock", (), {"monotonic": iter([0.0, 1.0, 2.0]).__next__})
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "50")
    line = progress.Progress(0, 10, visible=True)
    line.advance(0)
    line.advance(5)
    line.close()
    _, waiting, half, blank, rest = capsys.readouterr().err.split("\r")
    assert waiting.endswith("| 0 of 10 solves (0%)")
    assert half.startswith("|##########          | 5 of 10 solves")
    assert blank.isspace() and len(half) < len(blank) < 50 and not rest
