"""The parts of a scenario: its UAVs, its radio and its place on Earth."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from uavcore.model.errors import ScenarioError, shown
from uavcore.model.limits import MAX_DECIBELS, MAX_UAVS
from uavcore.model.places import in_degrees, in_metres, lat_lon, place
from uavcore.model.values import Point, Record, items, number, table

Position = ArrayLike | Mapping[str, float]

_MIN_EFFICIENCY = 1e-12


@dataclass(frozen=True, init=False)
class Uav(Record):
    """Where a UAV starts and ends. With no `end` it returns to its start.

    A position is (x, y) in metres, or {"lat": ..., "lon": ...} for a scenario with an origin.
    A scenario's own `uavs` are always in metres.
    """

    start: Point
    end: Point

    def __init__(self, start: Position, end: Position | None = None) -> None:
        object.__setattr__(self, "start", place("start", start))
        object.__setattr__(self, "end", self.start if end is None else place("end", end))


@dataclass(frozen=True)
class Radio(Record):
    """The link budget. The defaults are the paper's.

    Attributes:
        uav_power_dbm: P, what each UAV radiates while it charges.
        noise_dbm: σ², the noise power at a UAV's receiver.
        reference_gain_db: β0, the channel's power gain at 1 m.
        harvest_efficiency: η, the share of the received power that a device stores.
    """

    uav_power_dbm: float = 40.0
    noise_dbm: float = -100.0
    reference_gain_db: float = -30.0
    harvest_efficiency: float = 0.6

    def __post_init__(self) -> None:
        for key, value in self.items():
            span = (_MIN_EFFICIENCY, 1.0) if "_db" not in key else (-MAX_DECIBELS, MAX_DECIBELS)
            object.__setattr__(self, key, number(f"radio.{key}", value, *span))

    @property
    def uav_power_w(self) -> float:
        """P in watts."""
        return math.pow(10, (self.uav_power_dbm - 30) / 10)

    @property
    def noise_w(self) -> float:
        """σ² in watts."""
        return math.pow(10, (self.noise_dbm - 30) / 10)

    @property
    def reference_gain(self) -> float:
        """β0 as a ratio."""
        return math.pow(10, self.reference_gain_db / 10)


@dataclass(frozen=True)
class Origin(Record):
    """The latitude and longitude, in degrees, of the point (0, 0)."""

    lat: float
    lon: float

    def __post_init__(self) -> None:
        vars(self).update(lat_lon("origin", self.lat, self.lon)._asdict())


PAPER_RADIO = Radio()


def as_radio(value: object, base: Radio = PAPER_RADIO) -> Radio:
    """A `Radio`, or a table of the keys that differ from `base`."""
    if isinstance(value, Radio):
        return value
    return Radio(**{**base, **table("radio", value, base)})


def as_origin(value: object) -> Origin | None:
    """An `Origin`, a table of lat and lon, or None."""
    if value is None or isinstance(value, Origin):
        return value
    keys: Any = table("origin", value, ("lat", "lon"))
    return Origin(keys.get("lat"), keys.get("lon"))


def as_uavs(value: object, origin: Point | None) -> tuple[Uav, ...]:
    """One or more UAVs in metres, each from a `Uav` or a table of start and end."""
    what = "a list of UAVs, each with a start and, if it differs, an end"
    members = items("uavs", value, what, MAX_UAVS)
    if not members:
        raise ScenarioError(f"uavs is empty. Give {what}.")
    uavs = [_as_uav(f"uavs[{m}]", member) for m, member in enumerate(members)]
    for m, uav in enumerate(uavs):
        if in_degrees((uav.start, uav.end)):
            uavs[m] = Uav(*in_metres(f"uavs[{m}]", (uav.start, uav.end), origin))
    return tuple(uavs)


def _as_uav(field: str, value: object) -> Uav:
    if isinstance(value, Uav):
        return value
    if not isinstance(value, Mapping):
        raise ScenarioError(
            f"{field} is {shown(value)}. Give {{ start = [x, y], end = [x, y] }} in a file, "
            "or uavcore.Uav(start, end) in Python."
        )
    keys: Any = table(field, value, ("start", "end"))
    try:
        return Uav(keys.get("start"), keys.get("end"))
    except ScenarioError as error:
        raise ScenarioError(f"{field}.{error}") from None
