"""The one way in to every method: checks the arguments, then hands over."""

import math
from collections.abc import Callable
from functools import cache
from importlib import import_module

from numpy.typing import ArrayLike

from uavcore.methods.outcome import Callback, Request
from uavcore.methods.start import with_start
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.plan import RECEIVERS, SCHEMES
from uavcore.model.scenario import require_scenario
from uavcore.model.units import natural
from uavcore.model.values import choice, real
from uavcore.plan import Plan
from uavcore.scenario import Scenario

# A method is imported when first used, because CVXPY takes a second to load.
_SOLVERS = {
    "joint": ("uavcore.methods.joint", "solve_joint"),
    "alternating": ("uavcore.methods.alternating", "solve_alternating"),
    "online": ("uavcore.methods.online", "solve_online"),
    "hover-and-fly": ("uavcore.methods.joint", "solve_hover_and_fly"),
    "direct": ("uavcore.methods.joint", "solve_direct"),
    "fixed": ("uavcore.methods.fixed", "solve_fixed"),
}
_imported = cache(import_module)
METHODS = tuple(name for name in _SOLVERS if name != "fixed")  # those that need no start
_FIXED_PATHS = ("hover-and-fly", "direct")


def solve(
    scenario: Scenario,
    scheme: str = "coordination",
    *,
    method: str = "joint",
    receiver: str = "zf",
    start: Plan | ArrayLike | None = None,
    time_limit_s: float | None = None,
    callback: Callback | None = None,
) -> Plan:
    """Plans the paths and the schedule that maximise the smallest (weighted) device throughput.

    Args:
        scenario: The mission.
        scheme: "coordination" (each UAV decodes alone) or "comp" (they beam and decode together).
        method: "joint", "alternating" (the paper's), "online", which knows only where moving
            devices have been, the baselines "hover-and-fly" and "direct", which fix the paths and
            optimise the schedule, or "fixed", which does so on exactly the paths of `start`.
        receiver: Under CoMP, "zf" (zero forcing) or "mmse".
        start: A plan, or paths (UAVs, points, 2) in metres, to begin from. Paths with another
            number of slots are resampled, except by "fixed". For a scenario from `plan.remaining`,
            that plan's tail is the start, and the solve is quick.
        time_limit_s: After this long, the best plan so far is returned.
        callback: Gets each iteration's `iteration`, `objective` and `elapsed_s` in one object,
            and stops the solve by returning True.

    Returns:
        A feasible plan, whatever its status.

    Raises:
        ScenarioError: An argument is wrong, or the method does not take this fleet.
        InfeasibleError: The UAVs cannot be kept apart, a device cannot be woken, or fixed paths
            break a limit.
    """
    return run_method(
        checked_request(scenario, scheme, method, receiver, start, time_limit_s, callback)
    )


def checked_request(
    scenario: Scenario,
    scheme: str,
    method: str,
    receiver: str,
    start: Plan | ArrayLike | None = None,
    time_limit_s: float | None = None,
    callback: Callback | None = None,
    *,
    keep_on_interrupt: bool = False,
) -> Request:
    """The arguments of `solve`, checked and in natural units."""
    mission = natural(require_scenario(scenario))
    scheme, method = choice("scheme", scheme, SCHEMES), choice("method", method, _SOLVERS)
    receiver = choice("receiver", receiver, RECEIVERS)
    if callback is not None and not callable(callback):
        raise ScenarioError(f"callback is {shown(callback)}. Give a function of one argument.")
    if start is not None and method in _FIXED_PATHS:
        raise ScenarioError(
            f"start is given, but the method {method!r} has paths of its own. "
            "Leave start out, or use the method 'joint' or 'fixed'."
        )
    request = Request(
        scenario,
        mission,
        scheme,
        receiver,
        method,
        time_limit_s=checked_time_limit(time_limit_s),
        callback=callback,
        keep_on_interrupt=keep_on_interrupt,
    )
    return with_start(request, start)


def run_method(request: Request) -> Plan:
    """Runs the method that the request names."""
    module, name = _SOLVERS[request.method]
    solver: Callable[[Request], Plan] = getattr(_imported(module), name)
    return solver(request)


def checked_time_limit(time_limit_s: object) -> float | None:
    """Seconds, zero or more, or None for no limit."""
    seconds = math.inf if time_limit_s is None else real("time_limit_s", time_limit_s)
    if not seconds >= 0:
        raise ScenarioError(f"time_limit_s is {seconds:g}. Give zero or more seconds.")
    return seconds if seconds < 1e9 else None  # Thirty years; clocks overflow not far above.
