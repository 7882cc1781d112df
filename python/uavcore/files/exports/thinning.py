"""Thins paths to the waypoints, speeds and holds that keep a UAV where its plan has it.

The error is measured at equal times, so that a mission keeps the plan's timing as well as its
track. Places are complex numbers, x + iy, in metres.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from math import isclose
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uavcore.model.plan import Plan
from uavcore.model.values import Floats

_TOLERANCE_ALTITUDES = 0.05  # No link's power gain then changes by more than 0.22 dB.
_SEPARATION_LOSS = 0.01  # of min_separation_m, at most
_SLOWEST_MPS = 0.2  # ArduPilot flies no slower, so a crawl becomes a hold and a short leg.
_SAME_PLACE_M = 1e-4
_SPEED_ROUNDING = 1e-5  # A plan at full speed may be over it by this share; a mission may not.

_Places = NDArray[np.complex128]


class Stop(NamedTuple):
    """A waypoint: fly to `place` at `speed_mps`, then hold. The first has no speed."""

    place: complex
    speed_mps: float
    hold_s: float


def thinned_routes(plan: Plan) -> list[list[Stop]]:
    """Each UAV's stops, from its start to its end."""
    scenario = plan.scenario
    paths: _Places = plan.paths[..., 0] + 1j * plan.paths[..., 1]
    tolerances_m = _tolerances_m(paths, scenario.altitude_m, scenario.min_separation_m)
    return [
        _Track(path, tolerance_m, scenario.slot_s, scenario.max_speed_mps).stops()
        for path, tolerance_m in zip(paths, tolerances_m, strict=True)
    ]


def _tolerances_m(paths: _Places, altitude_m: float, separation_m: float) -> Floats:
    """(UAV, point): how far each may be from its plan. It is less where another UAV is near."""
    in_slot_m = np.full((len(paths), paths.shape[1] - 1), _TOLERANCE_ALTITUDES * altitude_m)
    for one, other in combinations(range(len(paths)) if separation_m > 0 else (), 2):
        offsets = paths[one] - paths[other]
        steps = np.diff(offsets)
        along = -(offsets[:-1] * steps.conj()).real / np.maximum(abs(steps) ** 2, 1e-30)
        gaps_m = abs(offsets[:-1] + np.clip(along, 0, 1) * steps)
        spare_m = np.maximum(gaps_m - separation_m, 0) + _SEPARATION_LOSS * separation_m
        in_slot_m[[one, other]] = np.minimum(in_slot_m[[one, other]], spare_m / 2)
    padded_m = np.pad(in_slot_m, ((0, 0), (1, 1)), mode="edge")
    return np.asarray(np.minimum(padded_m[:, :-1], padded_m[:, 1:]))


class _Leg(NamedTuple):
    """From one path point to a later one: hold, then fly straight. Speed 0 is a hold alone."""

    hold_s: float
    speed_mps: float


@dataclass(frozen=True)
class _Track:
    """One UAV's path, and how closely to follow it at each point."""

    places: _Places
    tolerance_m: Floats
    slot_s: float
    max_speed_mps: float

    def stops(self) -> list[Stop]:
        stops, point = [Stop(complex(self.places[0]), 0.0, 0.0)], 0
        while point < len(self.places) - 1:
            here = stops[-1]
            point, leg = self._longest_leg(here.place, point)
            stops[-1] = here._replace(hold_s=here.hold_s + leg.hold_s)
            if leg.speed_mps:
                at_limit = isclose(leg.speed_mps, self.max_speed_mps, rel_tol=_SPEED_ROUNDING)
                speed_mps = min(leg.speed_mps, self.max_speed_mps) if at_limit else leg.speed_mps
                stops.append(Stop(complex(self.places[point]), speed_mps, 0.0))
        return stops

    def _longest_leg(self, here: complex, first: int) -> tuple[int, _Leg]:
        """Doubles the leg until it strays, then bisects."""
        reached, beyond = first + 1, len(self.places)
        # One slot can always be flown exactly as planned, if slowly.
        best = self._leg(here, first, reached) or _Leg(
            0.0, float(abs(self.places[reached] - here)) / self.slot_s
        )
        while beyond - reached > 1:
            last = min(2 * reached - first, (reached + beyond) // 2)
            if leg := self._leg(here, first, last):
                reached, best = last, leg
            else:
                beyond = last
        return reached, best

    def _leg(self, here: complex, first: int, last: int) -> _Leg | None:
        """The plainest leg that arrives on time and stays within the tolerance, if there is one."""
        offsets = self.places[first : last + 1] - here
        tolerance_m = self.tolerance_m[first : last + 1]
        times_s = np.arange(len(offsets)) * self.slot_s
        hold = [_Leg(float(times_s[-1]), 0.0)] if self._may_wait(here, last) else []
        for leg in (*hold, *self._moves(offsets, tolerance_m)):
            # Both move in straight lines, so the error peaks where one of them turns.
            at_s = np.append(times_s, leg.hold_s)
            flown = np.interp(at_s, [leg.hold_s, times_s[-1]], [0, 1]) if leg.speed_mps else 0
            errors_m = abs(flown * offsets[-1] - np.interp(at_s, times_s, offsets))
            if np.all(errors_m <= np.interp(at_s, times_s, tolerance_m)):
                return leg
        return None

    def _may_wait(self, here: complex, until: int) -> bool:
        """Whether a UAV that is still here at a point can catch up in the next slot."""
        if until + 1 == len(self.places):
            return bool(abs(self.places[until] - here) <= _SAME_PLACE_M)
        reach_m = self.max_speed_mps * self.slot_s * (1 + _SPEED_ROUNDING / 2)
        return bool(abs(self.places[until + 1] - here) <= reach_m)

    def _moves(self, offsets: _Places, tolerance_m: Floats) -> Iterator[_Leg]:
        slots, length_m = len(offsets) - 1, float(abs(offsets[-1]))
        duration_s = slots * self.slot_s
        slowest_mps = min(_SLOWEST_MPS, self.max_speed_mps)
        if length_m >= slowest_mps * duration_s:
            yield _Leg(0.0, length_m / duration_s)
        # The speed at which the plan flies once it has left, after a hold here.
        left = min(max(int(np.argmax(abs(offsets) > tolerance_m)), 1), slots - 1)
        onward_mps = float(abs(offsets[-1] - offsets[left])) / ((slots - left) * self.slot_s)
        for speed_mps in (max(onward_mps, slowest_mps), slowest_mps):
            if speed_mps * duration_s > length_m:
                yield _Leg(duration_s - length_m / speed_mps, speed_mps)
