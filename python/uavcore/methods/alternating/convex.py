"""What the three steps share: calling a solver, and judging its answer.

Each step states its programme afresh, from numbers. CVXPY parameters would save that time, but
their memory grows with the square of the slots.
"""

import math
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from uavcore.methods.alternating.iterate import Iterate
from uavcore.model.values import Floats

Settings = dict[str, Any]

_OSQP: Settings = {
    "solver": cp.OSQP,
    "eps_abs": 1e-6,
    "eps_rel": 1e-6,
    "max_iter": 2000,
    "polishing": False,
}
_CLARABEL: Settings = {
    "solver": cp.CLARABEL,
    "tol_gap_abs": 1e-6,
    "tol_gap_rel": 1e-6,
    "tol_feas": 1e-7,
    "accept_unknown": True,
}
_SHORT_STEPS = _CLARABEL | {"max_step_fraction": 0.8, "min_switch_step_length": 1e-3}

# Each later attempt is made only if the one before it failed.
LINEAR = (_OSQP, _CLARABEL)
CONIC = (_CLARABEL, _SHORT_STEPS, _SHORT_STEPS | {"equilibrate_enable": False})

_LARGEST_LOSS = 1e-4  # An exact answer loses nothing, so one that loses more than this is wrong.

# Warning filters, and the signal handler that OSQP swaps in, belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


def _renew_lock() -> None:
    """A forked child has only the forking thread, so a lock held by another would never open."""
    global _ONE_AT_A_TIME
    _ONE_AT_A_TIME = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


class StepFailed(Exception):
    """No solver gave a usable answer."""


def improved(
    now: Iterate,
    problem: cp.Problem,
    variable: cp.Variable,
    iterate_at: Callable[[Floats], Iterate | None],
    attempts: tuple[Settings, ...],
    deadline: float,
) -> Iterate:
    """The iterate at the problem's solution, repaired and valued exactly; `now` if that is better.

    `deadline` is a reading of `time.monotonic`.
    """
    for settings in attempts:
        if time.monotonic() >= deadline:
            return now
        solution = _solution(problem, variable, settings, deadline)
        if solution is None or (found := iterate_at(solution)) is None:
            continue
        found = found.within_energy()
        if found.objective >= now.objective * (1 - _LARGEST_LOSS):
            return found if found.objective >= now.objective else now
    raise StepFailed


def _solution(
    problem: cp.Problem, variable: cp.Variable, settings: Settings, deadline: float
) -> Floats | None:
    # A problem holds on to its solver, whose memory must go before the next attempt.
    problem = cp.Problem(problem.objective, problem.constraints)
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        if deadline < math.inf:
            settings = settings | {"time_limit": max(deadline - time.monotonic(), 1e-3)}
        try:
            problem.solve(**settings)
        except (cp.SolverError, ValueError, ArithmeticError):
            if settings["solver"] == cp.OSQP and _swallowed_interrupt(problem):
                signal.raise_signal(signal.SIGINT)
            return None
    value = variable.value
    return np.asarray(value) if value is not None and np.isfinite(value).all() else None


def _swallowed_interrupt(problem: cp.Problem) -> bool:
    """OSQP catches Ctrl-C itself, and CVXPY reports that as it does any other failure."""
    run = getattr(problem, "_solver_cache", {}).get(cp.OSQP)
    return run is not None and run[-1].info.status == "interrupted"
