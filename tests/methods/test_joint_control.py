"""Starts, time limits, callbacks, Ctrl-C and threads."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from random_scenarios import FAMILIES, random_scenario
from sites import random_field
from uavcore import paper_scenario, solve, verify
from uavcore.methods.solve import checked_request, run_method

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

schemes = pytest.mark.parametrize("scheme", ["coordination", "comp"])
scenarios = pytest.mark.parametrize(
    "scenario", [paper_scenario(15, 10), random_field(12, 2, 120)], ids=["pair", "field"]
)


@schemes
@pytest.mark.parametrize("family", FAMILIES)
def test_a_start_is_never_made_worse(family, scheme):
    scenario = random_scenario(family, 1002)
    best = solve(scenario, scheme)
    for limit in (None, 0):
        again = solve(scenario, scheme, start=best, time_limit_s=limit)
        assert verify(again).ok
        assert again.throughput >= best.throughput * (1 - 1e-12)
    assert solve(scenario, scheme, start=best.paths).throughput >= best.throughput * (1 - 1e-4)


@schemes
def test_a_start_that_cannot_be_flown_does_no_harm(scheme):
    scenario = paper_scenario(15, 4)
    for paths in (np.zeros((2, 5, 2)), np.random.default_rng(0).normal(0, 300, (2, 41, 2))):
        plan = solve(scenario, scheme, start=paths)
        assert verify(plan).ok
        assert plan.throughput >= solve(scenario, scheme).throughput


@schemes
@scenarios
@pytest.mark.parametrize("method", ["joint", "hover-and-fly", "direct"])
def test_no_time_at_all_still_gives_a_useful_plan(scenario, scheme, method):
    plan = solve(scenario, scheme, method=method, time_limit_s=0)
    assert plan.status == "time-limit"
    assert verify(plan).ok
    assert plan.throughput > 0.1 * solve(scenario, scheme, method=method).throughput


@schemes
@scenarios
def test_a_callback_sees_every_iteration_on_the_calling_thread(scenario, scheme):
    seen = []
    plan = solve(scenario, scheme, callback=lambda step: seen.append((step, threading.get_ident())))
    assert plan.status == "converged"
    assert [step.iteration for step, _ in seen] == list(range(1, len(plan.history)))
    assert [step.objective for step, _ in seen] == list(plan.history[:-1])
    assert {thread for _, thread in seen} == {threading.get_ident()}
    assert plan.history[-1] == plan.throughput == solve(scenario, scheme).throughput


@schemes
@scenarios
def test_a_stop_at_any_iteration_gives_a_good_plan(scenario, scheme):
    whole = solve(scenario, scheme)
    for last in range(1, len(whole.history), 1 + len(whole.history) // 8):
        plan = solve(scenario, scheme, callback=lambda step, last=last: step.iteration == last)
        assert plan.status == "stopped"
        assert verify(plan).ok
        assert plan.throughput > 0.6 * whole.throughput


def test_what_a_callback_raises_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        solve(paper_scenario(15, 4), callback=lambda step: 1 / 0)


def test_ctrl_c_interrupts_the_solver_between_iterations():
    seen = []
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    scenario = random_field(300, 4, 1500)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        solve(scenario, callback=seen.append)
    assert len(seen) < 5


def test_ctrl_c_before_the_first_iteration_still_keeps_a_good_plan(monkeypatch):
    def press_at_the_first_line(line):
        if not lines:
            lines.append(line)
            signal.raise_signal(signal.SIGINT)

    scenario, lines = random_field(40, 3, 300), []
    request = checked_request(scenario, "coordination", "joint", "zf", keep_on_interrupt=True)
    with monkeypatch.context() as patched:
        patched.setattr("uavcore.methods.joint.debug_log", lambda: press_at_the_first_line)
        plan = run_method(request)
    assert lines[0].startswith("stage")
    assert plan.status == "stopped"
    assert verify(plan).ok
    assert plan.throughput > 0.9 * solve(scenario, method="hover-and-fly").throughput


def test_threads_solve_side_by_side():
    scenario, meeting = paper_scenario(15, 10), threading.Barrier(2, timeout=30)

    def wait_for_the_other(step):
        if step.iteration == 1:
            meeting.wait()

    with ThreadPoolExecutor(2) as pool:
        plans = [pool.submit(solve, scenario, callback=wait_for_the_other) for _ in range(2)]
    for plan in plans:
        assert np.array_equal(plan.result().paths, solve(scenario).paths)
