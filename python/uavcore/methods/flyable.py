"""The baselines' paths, in natural units: they keep every limit, or an error says which not."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from uavcore import _core
from uavcore.evaluate.throughput import common_throughput
from uavcore.methods.outcome import Request
from uavcore.methods.unflyable import why_unflyable
from uavcore.model.errors import InfeasibleError, rounded_up
from uavcore.model.rotor import JOULES_PER_WH, batteries_j, propulsion_w
from uavcore.model.units import NaturalMission, natural
from uavcore.model.values import Floats
from uavcore.scenario import Scenario

# A baseline offers paths for a mission that has no batteries. Most offer one set, or none.
_Baseline = Callable[[Scenario, NaturalMission], Iterable[Floats]]

_PATIENCE = 2  # offers in a row that are no better, before the rest are passed over
_TRIAL_LINK_SLOTS = 1_500_000  # devices x UAVs x slots, of all offers that are solved for
_TRIAL_TIME_SHARE = 0.05  # of a time limit, for each offer
_ROUNDING = 1e-9


def direct_paths(request: Request) -> Floats:
    """Straight flight, with a detour round zones and wherever two UAVs would come too close."""
    return _chosen(request, _direct)


def hover_and_fly_paths(request: Request) -> Floats:
    """Through the paper's long-mission places two by two, and on tours in any other fleet.

    With an acceleration limit it is stop-and-go.
    """
    return _chosen(request, partial(_hover_and_fly, scheme=request.scheme))


def baseline_paths(request: Request) -> Iterator[Floats]:
    """Those of each baseline that has any."""
    for baseline in (partial(_hover_and_fly, scheme=request.scheme), _direct):
        offers = _offers(baseline, request.scenario, request.mission)
        covered = (paths for paths, need_j in offers if _covers(request.scenario, need_j))
        if (paths := _best(request, covered)) is not None:
            yield paths


def repaired(mission: NaturalMission, paths: ArrayLike) -> Floats | None:
    """The paths if they can be flown, else flyable ones close to them, if any are found."""
    return _core.repaired_paths(mission, np.asarray(paths, dtype=np.float64))


def _direct(scenario: Scenario, mission: NaturalMission) -> Iterable[Floats]:
    if (paths := _core.direct_paths(mission)) is not None:
        return (paths,)
    if scenario.max_acceleration_mps2 is None:
        return ()
    # The core's smooth paths leave room, which a UAV that must brake at its limit does not have.
    from uavcore.methods.stop_and_go import braked_paths

    return braked_paths(scenario, mission)


def _hover_and_fly(scenario: Scenario, mission: NaturalMission, scheme: str) -> Iterable[Floats]:
    if scenario.max_acceleration_mps2 is not None:
        from uavcore.methods.stop_and_go import stop_and_go_paths

        return stop_and_go_paths(scenario, mission, scheme)
    paths = _core.hover_and_fly_paths(mission, scheme)
    return _direct(scenario, mission) if paths is None else (paths,)


def _chosen(request: Request, baseline: _Baseline) -> Floats:
    """The best of a baseline's offers that the batteries cover."""
    scenario, needs_j = request.scenario, []

    def covered() -> Iterator[Floats]:
        for paths, need_j in _offers(baseline, scenario, request.mission):
            needs_j.append(need_j)
            if _covers(scenario, need_j):
                yield paths

    def flies(changed: Scenario) -> bool:
        offers = _offers(baseline, changed, natural(changed))
        return any(_covers(changed, need_j) for _, need_j in offers)

    if (paths := _best(request, covered())) is not None:
        return paths
    if needs_j:
        raise _outrun(request, min(needs_j, key=np.max))
    raise why_unflyable(scenario, (request.method, flies))


def _offers(
    baseline: _Baseline, scenario: Scenario, mission: NaturalMission
) -> Iterator[tuple[Floats, Floats]]:
    """Paths, with each UAV's energy for flying them if it has a battery."""
    if mission.flight is None or scenario.airframe.battery_wh is None:
        yield from ((paths, np.zeros(len(paths))) for paths in baseline(scenario, mission))
        return
    # Given the batteries, the core would weave to save energy, and the paths be no baseline.
    unlimited = replace(mission.flight, batteries=np.full(len(mission.starts), math.inf))
    for paths in baseline(scenario, replace(mission, flight=unlimited)):
        steps_m = np.linalg.norm(np.diff(mission.to_metres(paths), axis=1), axis=2)
        powers_w = propulsion_w(scenario.airframe, steps_m / scenario.slot_s)
        yield paths, powers_w.sum(axis=1) * scenario.slot_s * (1 + _ROUNDING)


def _covers(scenario: Scenario, need_j: Floats) -> bool:
    return bool((need_j <= batteries_j(scenario.airframe, len(need_j))).all())


def _best(request: Request, offers: Iterator[Floats]) -> Floats | None:
    """Offers get better and then worse. One alone is not solved for, nor a large mission."""
    mission = request.mission
    trials = _TRIAL_LINK_SLOTS // (len(mission.devices) * len(mission.starts) * mission.slots)
    best, most, misses = next(offers, None), None, 0
    for paths in islice(offers, max(trials - 1, 0)):
        if most is None:
            most = _throughput(request, best)
        if (throughput := _throughput(request, paths)) > most:
            best, most, misses = paths, throughput, 0
        elif most > 0 and (misses := misses + 1) == _PATIENCE:
            break
    return best


def _throughput(request: Request, paths: Floats | None) -> float:
    mission, limit_s = request.mission, request.time_limit_s
    limit_s = limit_s and limit_s * _TRIAL_TIME_SHARE
    found = _core.solve_joint(
        mission, request.scheme, request.receiver, paths, True, limit_s, None, None
    )
    if found is None:
        return 0.0
    if found.raised is not None:
        raise found.raised
    throughputs = np.zeros(len(request.scenario.devices))
    throughputs[slice(None) if mission.kept is None else mission.kept] = found.throughputs
    return common_throughput(request.scenario, throughputs)


def _outrun(request: Request, need_j: Floats) -> InfeasibleError:
    scenario = request.scenario
    have_j = batteries_j(scenario.airframe, len(need_j))
    uav = int(np.argmax(need_j / have_j))
    figures = [rounded_up(j / JOULES_PER_WH) for j in np.maximum(need_j, have_j).tolist()]
    is_list = isinstance(scenario.airframe.battery_wh, tuple)
    enough = f"[{', '.join(figures)}]" if is_list else max(figures, key=float)
    return InfeasibleError(
        f"The paths of the method {request.method!r} outrun the battery of uavs[{uav}] in flight "
        f"alone. Use airframe.battery_wh = {enough}, and more to leave energy for charging. "
        "Or try the method 'joint', which saves energy."
    )
