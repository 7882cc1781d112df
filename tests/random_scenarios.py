"""Seeded random scenarios with two UAVs and two devices. Every one can be flown.

data/ipopt_best.json holds results for them: record it again after any change here.
"""

import cmath
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace

from uavcore import Radio, Scenario, Uav

_FEWEST_SLOTS, _MOST_SLOTS = 20, 60


class _Dice:
    """Draws from `random.random` alone, whose stream is the same in every Python version."""

    def __init__(self, seed: str) -> None:
        self._next = random.Random(seed).random

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self._next()

    def scale(self, low: float, high: float) -> float:
        return low * math.pow(high / low, self._next())

    def chance(self, probability: float) -> bool:
        return self._next() < probability

    def vector(self, shortest: float, longest: float) -> complex:
        return cmath.rect(self.between(shortest, longest), self.between(0, math.tau))

    def pair(self, centre: complex, closest: float, furthest: float) -> tuple[complex, complex]:
        half = self.vector(closest, furthest) / 2
        return centre - half, centre + half


@dataclass(frozen=True)
class _Layout:
    """Places as x + iy, in altitudes. The devices are on the x axis, at ∓distance/2."""

    distance: float
    starts: tuple[complex, complex]
    ends: tuple[complex, complex]
    separation: float = 0.2
    snr: float = 96_000.0  # S = ηPβ0²/(σ²H⁴)
    altitude_m: float = 5.0
    speed_mps: float = 5.0


def _general(dice: _Dice, distance: float | None = None) -> _Layout:
    distance = distance or (dice.scale(0.5, 8) if dice.chance(0.6) else dice.between(8, 24))
    starts = dice.pair(dice.vector(0, 0.5 + distance / 3), 0.4, 1 + distance)
    ends = dice.pair(dice.vector(0, 0.5 + distance / 3), 0.4, 1 + distance)
    return _Layout(
        distance,
        starts,
        ends if dice.chance(0.6) else starts,
        snr=dice.scale(1e3, 1e6),
        altitude_m=dice.between(4, 12),
        speed_mps=dice.between(3, 12),
    )


def _lopsided(dice: _Dice) -> _Layout:
    """Both UAVs are based at, or beyond, one of the devices."""
    distance = dice.scale(1.5, 18)
    base = -distance / 2 - dice.between(0, 2) + dice.vector(0, 1.5)
    starts = dice.pair(base, 0.4, 1.5)
    ends = dice.pair(base + dice.vector(0, 1), 0.4, 1.5)
    return _Layout(distance, starts, ends if dice.chance(0.5) else starts)


def _fly_past(dice: _Dice) -> _Layout:
    """Both UAVs come from afar and leave on the far side."""
    distance = dice.scale(1, 18)
    half_way = dice.vector(2 + distance / 3, 5 + distance / 2)
    abeam = dice.vector(0, 2)
    starts = dice.pair(abeam - half_way, 0.4, 1 + distance / 2)
    ends = dice.pair(abeam + half_way, 0.4, 1 + distance / 2)
    return _Layout(distance, starts, ends)


def _crossed(dice: _Dice) -> _Layout:
    """Each UAV starts on the side of the other's device, and ends on either."""
    distance = dice.scale(1, 18)
    out = dice.between(0.4, 0.5 + distance / 2)
    starts = (out + dice.vector(0, 0.25), -out + dice.vector(0, 0.25))
    return _Layout(distance, starts, starts if dice.chance(0.5) else (starts[1], starts[0]))


def _weak(dice: _Dice) -> _Layout:
    """The common throughput is under 1 bps/Hz."""
    return replace(_general(dice, dice.scale(0.5, 10)), snr=dice.scale(0.03, 1.2))


def _kilometre(dice: _Dice) -> _Layout:
    """The devices are 1 to 4 km apart."""
    altitude_m = dice.between(150, 300)
    return replace(
        _general(dice, dice.scale(1000, 4000) / altitude_m),
        snr=dice.scale(10, 1e4),
        altitude_m=altitude_m,
        speed_mps=dice.between(15, 30),
    )


def _separation(dice: _Dice) -> _Layout:
    """The UAVs must stay further apart than they would choose to."""
    distance = dice.scale(0.5, 6)
    separation = distance * dice.between(0.8, 1.6)
    starts = dice.pair(dice.vector(0, 1), 1.02 * separation, 1.6 * separation)
    ends = dice.pair(dice.vector(0, 1), 1.02 * separation, 1.6 * separation)
    return _Layout(distance, starts, ends if dice.chance(0.6) else starts, separation)


_LAYOUTS: dict[str, Callable[[_Dice], _Layout]] = {
    "general": _general,
    "lopsided": _lopsided,
    "fly-past": _fly_past,
    "crossed": _crossed,
    "weak": _weak,
    "kilometre": _kilometre,
    "separation": _separation,
}
FAMILIES = tuple(_LAYOUTS)


def random_scenario(family: str, seed: int) -> Scenario:
    """The scenario that a family and a seed stand for, turned and moved at random."""
    dice = _Dice(f"{family} {seed}")
    layout = _LAYOUTS[family](dice)
    least = max(_safe_route_length(layout), 1)
    ample = min(least + 4 * layout.distance + 10, _MOST_SLOTS - 1)
    reach = least * dice.between(1.05, 1.5) if dice.chance(0.25) else dice.between(least, ample)
    reach = max(min(reach, ample), 1.05 * least)
    slots = math.ceil(dice.between(max(reach + 0.5, _FEWEST_SLOTS - 1), _MOST_SLOTS))
    served_by = (0, 1) if dice.chance(0.75 if family == "crossed" else 0.5) else None
    turn, shift = dice.vector(1, 1), dice.vector(0, 10)

    def metres(place: complex) -> tuple[float, float]:
        place = (place * turn + shift) * layout.altitude_m
        return round(place.real, 3), round(place.imag, 3)

    return Scenario(
        devices=[metres(-layout.distance / 2), metres(layout.distance / 2)],
        uavs=map(Uav, map(metres, layout.starts), map(metres, layout.ends)),
        duration_s=round(reach * layout.altitude_m / layout.speed_mps, 3),
        altitude_m=round(layout.altitude_m, 3),
        max_speed_mps=round(layout.speed_mps, 3),
        min_separation_m=round(layout.separation * layout.altitude_m, 3),
        radio=_radio(layout),
        slots=slots,
        served_by=served_by,
    )


def _safe_route_length(layout: _Layout) -> float:
    """The longer flight when the pair's centre goes straight and the gap between them turns."""
    (a0, b0), (a1, b1) = layout.starts, layout.ends
    first_gap, growth = b0 - a0, cmath.log((b1 - a1) / (b0 - a0))
    shares = [n / 100 for n in range(101)]
    centres = [((a0 + b0) * (1 - share) + (a1 + b1) * share) / 2 for share in shares]
    halves = [first_gap * cmath.exp(growth * share) / 2 for share in shares]
    return sum(
        max(
            abs(centres[n + 1] - centres[n] + side * (halves[n + 1] - halves[n]))
            for side in (-1, 1)
        )
        for n in range(100)
    )


def _radio(layout: _Layout) -> Radio:
    """The paper's radio, with the noise that gives the layout its signal-to-noise ratio."""
    paper = Radio()
    signal_w = paper.harvest_efficiency * paper.uav_power_w * paper.reference_gain**2
    noise_w = signal_w / (layout.snr * layout.altitude_m**4)
    return Radio(noise_dbm=round(10 * math.log10(noise_w) + 30, 2))
