"""What the three steps share: calling a solver, and a logarithm that it can handle at any SNR.

Each step states its programme afresh, from numbers. CVXPY parameters would save that time, but
their memory grows with the square of the slots.
"""

import math
import signal
import threading
import time
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from uavcore.model.values import Floats

_SETTINGS: dict[str, dict[str, Any]] = {
    cp.OSQP: {"eps_abs": 1e-6, "eps_rel": 1e-6, "max_iter": 4000, "polishing": False},
    cp.CLARABEL: {"tol_gap_abs": 1e-7, "tol_gap_rel": 1e-7, "accept_unknown": True},
}
_WEAK = 1e-2

# Warning filters, and the signal handler that OSQP swaps in, belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


class StepFailed(Exception):
    """A solver gave no usable answer."""


def solve_for(
    variable: cp.Variable, problem: cp.Problem, solver: str, deadline: float = math.inf
) -> Floats:
    """The variable at the problem's solution, which may be inexact: the caller must check it.

    `deadline` is a reading of `time.monotonic`.
    """
    settings = dict(_SETTINGS[solver])
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        if deadline < math.inf:
            settings["time_limit"] = max(deadline - time.monotonic(), 1e-3)
        try:
            problem.solve(solver=solver, **settings)
        except (cp.SolverError, ValueError, ArithmeticError) as error:
            if _swallowed_interrupt(problem):
                signal.raise_signal(signal.SIGINT)
            raise StepFailed from error
    if variable.value is None or not np.isfinite(variable.value).all():
        raise StepFailed
    return np.asarray(variable.value)


def _swallowed_interrupt(problem: cp.Problem) -> bool:
    """OSQP catches Ctrl-C itself, and CVXPY reports that as it does any other failure."""
    run = getattr(problem, "_solver_cache", {}).get(cp.OSQP)
    return run is not None and run[-1].info.status == "interrupted"


def log1p_sum(weights: Floats, scales: Floats, change: cp.Expression) -> cp.Expression:
    """Σ weights · ln(1 + scales · change), for changes of order one.

    Where the scale is tiny, a solver would lose the term beside the 1. There ln(1 + y) gives way
    to y - y², which touches it at 0 and lies below it for y ≥ -1/2.
    """
    total = cp.Constant(0)
    weak, strong = np.flatnonzero(scales < _WEAK), np.flatnonzero(scales >= _WEAK)
    if strong.size:
        total += weights[strong] @ cp.log1p(cp.multiply(scales[strong], change[strong]))
    if weak.size:
        total += (weights * scales)[weak] @ change[weak]
        total -= cp.sum_squares(cp.multiply((np.sqrt(weights) * scales)[weak], change[weak]))
    return total
