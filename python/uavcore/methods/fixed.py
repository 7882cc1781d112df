"""The best schedule on paths that the user gives, such as another algorithm's."""

from dataclasses import replace

import numpy as np

from uavcore.evaluate.findings import Findings
from uavcore.evaluate.flight import FLIGHT_LIMITS
from uavcore.evaluate.flight.battery import check_battery
from uavcore.methods.joint import at_least_the_start, refuse_unsolvable, solve_from
from uavcore.methods.outcome import Request, plan_in_metres
from uavcore.model.errors import InfeasibleError, ScenarioError, counted
from uavcore.model.schedule import Schedule
from uavcore.model.values import Floats, read_only
from uavcore.plan import Plan


def solve_fixed(request: Request) -> Plan:
    """The plan has the start's paths to the last digit."""
    refuse_unsolvable(request.scenario, request.scheme)
    paths_m = _given_paths(request)
    _refuse_broken_limits(request, paths_m)
    paths = np.ascontiguousarray(request.mission.from_metres(paths_m))
    return replace(
        at_least_the_start(request, solve_from(request, paths, fixed=True)), paths=paths_m
    )


def _given_paths(request: Request) -> Floats:
    start, slots = request.start, request.scenario.slots
    if start is None:
        raise ScenarioError(
            "The method 'fixed' needs paths. Give start: a plan, or positions in metres of the "
            f"shape ({len(request.scenario.uavs)}, {slots + 1}, 2)."
        )
    paths_m = read_only(np.array(start.paths if isinstance(start, Plan) else start), np.float64)
    if (points := paths_m.shape[1]) != slots + 1:
        raise ScenarioError(
            f"start has {points} points for each UAV, and {slots} slots need {slots + 1}, the "
            f"first at time 0. Give so many, or solve scenario.replace(slots={points - 1})."
        )
    return paths_m


def _refuse_broken_limits(request: Request, paths_m: Floats) -> None:
    """By `verify`'s own checks, on a plan in which nothing is charged or sent."""
    nothing, no_slots, no_rows = (
        np.zeros(len(request.scenario.devices)),
        np.zeros(0, int),
        np.zeros((0, 1), int),
    )
    schedule = Schedule(
        no_slots, nothing[:0], no_slots, no_slots, nothing[:0], no_rows, no_rows * 0.0, no_rows
    )
    idle, findings = plan_in_metres(request, paths_m, schedule, "", (), nothing), Findings()
    for check in (*FLIGHT_LIMITS, check_battery):
        check(idle, findings)
    if findings.count:
        worst = {one.limit: one for one in reversed(findings.listed)}
        faults = " ".join(f"{one}." for one in reversed(worst.values()))
        raise InfeasibleError(
            f"The paths of start break a limit in {counted(findings.count, 'place')}. {faults} "
            "Correct them, or let the method 'joint' begin from them."
        )
