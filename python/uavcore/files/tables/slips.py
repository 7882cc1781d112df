"""Warnings of devices that were read as they are written, but probably not as they were meant."""

from collections.abc import Sequence

import numpy as np

from uavcore.model.errors import counted, shown, warn
from uavcore.model.geo import centre_of, to_metres
from uavcore.model.values import Floats

_STRAY_M = 50_000  # Further from the others than a UAV flies.
# The widest spread, how many spreads it is at least from (0, 0), and the decimals that it has.
_SIGNS_OF_DEGREES = [(0.5, 0, range(20)), (5, 2, range(2, 20)), (15, 0.5, range(4, 20))]
_SIGNS_OF_DEGREES += [(70, 1, range(4, 10))]


def look_like_degrees(xy: Floats) -> bool:
    """Whether lengths are more likely a longitude and a latitude, in either order.

    A site in metres is seldom so small, so far from its origin, or measured so finely.
    """
    smaller, larger = sorted(np.abs(xy).max(axis=0))
    spread = np.ptp(xy, axis=0).max()
    if smaller > 90 or not 1 < larger <= 180 or spread == 0:
        return False
    away = np.hypot(*np.clip(0, xy.min(axis=0), xy.max(axis=0)))
    digits = [len(f"{value:.12g}".partition(".")[2]) for value in xy[:200].flat]
    decimals = sorted(digits)[len(digits) // 2]
    return any(
        spread < widest and away >= least * spread and decimals in usual
        for widest, least, usual in _SIGNS_OF_DEGREES
    )


def warn_of_one_place(source: str, positions: Floats) -> None:
    """As when only a part of each coordinate has been read."""
    if len(positions) > 1 and not np.ptp(positions, axis=0).any():
        first, second = positions[0]
        warn(
            f"{source}: all {counted(len(positions), 'device')} are at one position, "
            f"({first:.10g}, {second:.10g}). Check that its columns hold the whole coordinates, "
            "with all their digits."
        )


def warn_of_strays(source: str, places: Sequence[str], lat_lon: Floats, advice: str = "") -> None:
    """A lost minus sign, or 0, 0 for a missing fix, puts one device far from the rest."""
    offsets_m = to_metres(centre_of(lat_lon), lat_lon)
    stray = int(np.argmax(np.hypot(*offsets_m.T)))
    distance_m = np.median(np.hypot(*(offsets_m - offsets_m[stray]).T))
    if distance_m > _STRAY_M:
        lat, lon = lat_lon[stray]
        warn(
            f"{source}, {places[stray]}: latitude {lat:.8g}, longitude {lon:.8g} is over "
            f"{_STRAY_M // 1000} km from the other devices. Check its signs and digits.{advice}"
        )


def warn_of_namesakes(source: str, places: Sequence[str], names: Sequence[str]) -> None:
    """Of the first name that is given twice."""
    first_at: dict[str, str] = {}
    for name, place in zip(names, places, strict=True):
        if first_at.setdefault(name, place) != place:
            warn(
                f"{source}, {place}: {shown(name)} is also the name in {first_at[name]}. "
                "Each counts as a device."
            )
            return
