"""The native solver, and the baselines that take their schedules from it."""

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from uavcore import _core
from uavcore.evaluate.sampling import stated_within_noise
from uavcore.evaluate.throughput import common_throughput
from uavcore.methods.flyable import baseline_paths, direct_paths, hover_and_fly_paths
from uavcore.methods.log import debug_log
from uavcore.methods.outcome import Progress, Request, make_plan
from uavcore.methods.unflyable import why_unflyable
from uavcore.model.errors import ScenarioError
from uavcore.model.limits import MAX_COMP_UAVS, MAX_UAVS, refuse_too_large_to_solve
from uavcore.model.schedule import NOBODY, Schedule
from uavcore.model.values import Floats
from uavcore.plan import Plan
from uavcore.scenario import Scenario

_ENOUGH_OF_PROMISE = 0.85  # A change that costs more may call for other paths altogether.
_BRIEF_UPLINKS = 0.25  # of the mission
_MOST_RIVAL_LINK_SLOTS = 100_000  # Among more devices the baselines are dear, and far behind.


def solve_joint(request: Request) -> Plan:
    """Optimises the paths, the schedule and the powers together."""
    refuse_unsolvable(request.scenario, request.scheme)
    if request.tail is not None:
        plan = best_effort(request)
        if plan.throughput == 0:  # A device that has had its turn may well sleep from now on.
            refuse_any_sleepers(request)
        return plan
    began = time.perf_counter()
    plan = solve_from(request, request.start_paths, fixed=False)
    if _may_trail_a_baseline(request, plan):
        plan = _at_least_the_baselines(request, plan, began)
    return at_least_the_start(request, plan)


def _may_trail_a_baseline(request: Request, plan: Plan) -> bool:
    """Slow, plain paths can be the best where energy limits more than time does, or gains jump."""
    scenario, mission = request.scenario, request.mission
    if mission.hardware is None and mission.flight is None and mission.channel is None:
        return False
    size = len(mission.devices) * len(mission.starts) * mission.slots
    if size > _MOST_RIVAL_LINK_SLOTS or plan.status in ("stopped", "time-limit"):
        return False
    site, harvesters = scenario.site, scenario.hardware.harvester
    if scenario.max_acceleration_mps2 and (site.buildings or site.radio_map is not None):
        return True
    on_battery = "none" in (harvesters if isinstance(harvesters, tuple) else (harvesters,))
    return on_battery or plan.schedule.uplink_seconds.sum() < _BRIEF_UPLINKS * scenario.duration_s


def _at_least_the_baselines(request: Request, plan: Plan, began: float) -> Plan:
    """The best of the plan, the baselines, and a quick climb from one that is better."""

    def quietly() -> Request:
        limit_s = request.time_limit_s
        left_s = limit_s and max(limit_s - (time.perf_counter() - began), 0.0)
        return replace(request, time_limit_s=left_s, callback=None, keep_on_interrupt=False)

    best, status = plan, plan.status
    try:
        for paths in baseline_paths(quietly()):
            if quietly().time_limit_s == 0:
                break
            rival = _native_plan(quietly(), paths, fixed=True)
            if rival and rival.throughput > best.throughput:
                best = rival
                climbed = _native_plan(quietly(), paths, fixed=False, enough=0.0)
                best = climbed if climbed and climbed.throughput > best.throughput else best
    except KeyboardInterrupt:
        if not request.keep_on_interrupt:
            raise
        status = "stopped"
    history = plan.history if best is plan else (*plan.history, best.throughput)
    return replace(best, status=status, history=history)


def at_least_the_start(request: Request, plan: Plan) -> Plan:
    """The plan, or the start if that is a better one for the same problem."""
    if (start := request.start_plan) is not None:
        paths = request.mission.from_metres(start.paths)
        kept = make_plan(request, paths, start.schedule, plan.status, ())
        # Sampled afresh, the start itself could come out below what it states.
        stated = stated_within_noise(start, kept.device_throughput)
        kept = make_plan(request, paths, start.schedule, plan.status, (), stated)
        if kept.throughput > plan.throughput:
            return replace(kept, history=(*plan.history, kept.throughput))
    return plan


def best_effort(request: Request, *, quickly: bool = True) -> Plan:
    """The better of the solver's plan and any tail, even if some device cannot be woken.

    With `quickly`, a tail that fits the scenario is the only start, unless it ends far below its
    promise.
    """
    from uavcore.methods.tail import flyable_tail

    tail = request.tail
    enough = None
    if quickly and tail is not None and tail.schedule is not None:
        enough = _ENOUGH_OF_PROMISE * tail.promised
    plan = _native_plan(request, request.start_paths, fixed=False, enough=enough)
    kept = tail and flyable_tail(request, tail, plan.throughput if plan else -1)
    if kept and plan:
        return replace(kept, status=plan.status, history=(*plan.history, kept.throughput))
    # The solver needs room within the limits, and a tail may have none.
    if best := kept or plan:
        return best
    raise why_unflyable(request.scenario)


def solve_direct(request: Request) -> Plan:
    """The best schedule for straight flight."""
    refuse_unsolvable(request.scenario, request.scheme)
    return solve_from(request, direct_paths(request), fixed=True)


def solve_hover_and_fly(request: Request) -> Plan:
    """The best schedule for the paper's hover-and-fly paths, or for tours of any other fleet."""
    refuse_unsolvable(request.scenario, request.scheme)
    return solve_from(request, hover_and_fly_paths(request), fixed=True)


def refuse_unsolvable(scenario: Scenario, scheme: str) -> None:
    """Raises for a fleet that the native solver does not take."""
    if scheme == "comp" and len(scenario.uavs) > MAX_COMP_UAVS:
        raise ScenarioError(
            f"uavs: {len(scenario.uavs)} is over the solver's limit for CoMP. Use at most "
            f"{MAX_COMP_UAVS}, or the scheme 'coordination', which takes {MAX_UAVS}."
        )
    refuse_too_large_to_solve(len(scenario.devices), len(scenario.uavs), scenario.slots)


def refuse_any_sleepers(request: Request) -> None:
    """Raises for a device that can never get any energy."""
    if request.mission.hardware is not None:
        from uavcore.methods.waking import refuse_sleepers

        refuse_sleepers(request.scenario, request.scheme)


def solve_from(request: Request, paths: Floats | None, *, fixed: bool) -> Plan:
    """The native solver's plan from some paths, or on them if they are `fixed`."""
    refuse_any_sleepers(request)
    if (plan := _native_plan(request, paths, fixed=fixed)) is None:
        raise why_unflyable(request.scenario)
    return plan


def _native_plan(
    request: Request, paths: Floats | None, *, fixed: bool, enough: float | None = None
) -> Plan | None:
    """None if no paths keep the limits."""
    mission = request.mission
    found = _core.solve_joint(
        mission,
        request.scheme,
        request.receiver,
        paths,
        fixed,
        request.time_limit_s,
        _reporter(request),
        debug_log(),
        enough=enough,
    )
    if found is None:
        return None
    raised = found.raised
    if raised is not None and not (
        request.keep_on_interrupt and isinstance(raised, KeyboardInterrupt)
    ):
        raise raised
    charge_slot, charge_share, target, slot, share, devices, powers, uavs = found.columns
    throughputs = np.array(found.throughputs)
    if (kept := mission.kept) is not None:
        target, devices = (np.where(k == NOBODY, NOBODY, kept[k]) for k in (target, devices))
        throughputs = np.zeros(len(request.scenario.devices))
        throughputs[kept] = found.throughputs
    schedule = Schedule(
        charge_slot=charge_slot,
        charge_seconds=charge_share * mission.slot_s,
        charge_target=target,
        uplink_slot=slot,
        uplink_seconds=share * mission.slot_s,
        uplink_devices=devices,
        uplink_watts=powers * mission.power_w,
        uplink_uavs=uavs,
    )
    history = (*found.history, common_throughput(request.scenario, throughputs))
    return make_plan(request, found.paths, schedule, found.status, history, throughputs)


def _reporter(request: Request) -> Callable[[float], object] | None:
    callback = request.callback
    if callback is None:
        return None
    iterations, started = count(1), time.perf_counter()
    return lambda objective: callback(
        Progress(next(iterations), objective, time.perf_counter() - started)
    )
