"""Starting, stopping, and solvers that fail."""

import itertools
import os
import signal
import sys
import threading

import cvxpy as cp
import numpy as np
import osqp
import pytest

from uavcore import paper_scenario, solve, verify
from uavcore.methods.alternating import convex, loop
from uavcore.methods.solve import checked_request, run_method

schemes = pytest.mark.parametrize("scheme", ["coordination", "comp"])
SCENARIO = paper_scenario(15, 2, 10)


def solved(scheme="comp", keep_on_interrupt=False, **options):
    arguments = SCENARIO, scheme, "alternating", "zf"
    plan = run_method(checked_request(*arguments, keep_on_interrupt=keep_on_interrupt, **options))
    assert verify(plan).ok
    assert np.all(np.diff(plan.history) >= 0)
    return plan


def after_each_solve(monkeypatch, action):
    """Calls `action(problem, settings)` whenever CVXPY has solved a problem."""
    original = cp.Problem.solve

    def solve_and_act(problem, **settings):
        original(problem, **settings)
        action(problem, settings)

    monkeypatch.setattr(cp.Problem, "solve", solve_and_act)


def test_osqp_takes_the_time_step_and_clarabel_the_others(monkeypatch):
    used = []
    after_each_solve(monkeypatch, lambda problem, _: used.append(problem.solver_stats.solver_name))
    solved(callback=lambda _: True)
    assert used == [cp.OSQP, cp.CLARABEL, cp.CLARABEL]


def test_the_callback_sees_the_history_and_can_stop_it():
    seen = []
    plan = solved(callback=lambda progress: seen.append(progress) or len(seen) == 2)
    assert plan.status == "stopped"
    assert [(p.iteration, p.objective) for p in seen] == list(enumerate(plan.history))[1:]


def test_the_iteration_limit_is_reported(monkeypatch):
    monkeypatch.setattr(loop, "MAX_ITERATIONS", 1)
    assert solved().status == "iteration-limit"


@schemes
def test_no_time_gives_the_start(scheme):
    plan = solved(scheme, time_limit_s=0)
    assert (plan.status, len(plan.history)) == ("time-limit", 1)
    assert plan.throughput > 5


def test_the_time_limit_reaches_into_a_solver(monkeypatch):
    for key, value in {"eps_abs": 1e-300, "eps_rel": 0, "max_iter": 2**31 - 1}.items():
        monkeypatch.setitem(convex.LINEAR[0], key, value)
    assert solved(time_limit_s=0.2).status == "time-limit"


def test_given_paths_are_repaired_and_used():
    start = [[(-2, -2), (-90, 0), (-2, 2)], [(2, -2), (90, 0), (2, 2)]]
    paths = solved(start=start, time_limit_s=0).paths
    assert paths[0, 5, 0] < -5 and paths[1, 5, 0] > 5


@schemes
def test_the_plan_is_no_worse_than_the_plan_it_starts_from(scheme):
    start = solved(scheme)
    again = solved(scheme, start=start, time_limit_s=0)
    assert (again.throughput, again.status) == (start.throughput, "time-limit")
    if scheme == "coordination":
        assert again.history[-1] == again.throughput


def crash(problem):
    raise cp.SolverError


def answer_with(value):
    def spoil(problem):
        for variable in problem.variables():
            variable.save_value(None if value is None else np.full(variable.shape, value))

    return spoil


@schemes
@pytest.mark.parametrize(
    "fault",
    [crash, answer_with(None), answer_with(np.nan), answer_with(-1e9)],
    ids=["error", "no answer", "nan", "nonsense"],
)
def test_failing_solvers_leave_the_best_plan_so_far(monkeypatch, scheme, fault):
    expected, seen = solved(scheme, callback=lambda _: True), []
    after_each_solve(monkeypatch, lambda problem, _: seen and fault(problem))
    with pytest.warns(RuntimeWarning, match="solver failed on the path step"):
        plan = solved(scheme, callback=seen.append)
    assert plan.status == "stopped"
    assert plan.history[-1] == pytest.approx(expected.history[-1], rel=1e-3)


def test_one_failure_is_made_good_by_another_attempt(monkeypatch):
    expected, calls = solved(), itertools.count()
    after_each_solve(monkeypatch, lambda problem, _: next(calls) in (0, 3) and crash(problem))
    plan = solved()
    assert plan.status == "converged"
    assert plan.history[-1] == pytest.approx(expected.history[-1], rel=1e-3)


def test_an_interrupt_is_raised_unless_the_plan_is_to_be_kept(monkeypatch):
    def interrupt(_, settings):
        if settings["solver"] == cp.CLARABEL:
            raise KeyboardInterrupt

    after_each_solve(monkeypatch, interrupt)
    with pytest.raises(KeyboardInterrupt):
        solve(SCENARIO, "comp", method="alternating")
    plan = solved(keep_on_interrupt=True)
    assert plan.status == "stopped"
    assert plan.history[1] > plan.history[0]  # The time step had been made.


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_is_not_lost_inside_osqp(monkeypatch):
    for key, value in {"eps_abs": 1e-300, "eps_rel": 0, "max_iter": 2**31 - 1}.items():
        monkeypatch.setitem(convex.LINEAR[0], key, value)
    original = osqp.OSQP.solve

    def solve_until_ctrl_c(*arguments, **options):
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
        return original(*arguments, **options)

    monkeypatch.setattr(osqp.OSQP, "solve", solve_until_ctrl_c)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solved(time_limit_s=10)
    finally:
        signal.signal(signal.SIGINT, handler)
