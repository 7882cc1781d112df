"""Tracks as users give them: devices by name, places in degrees, timestamps, and files."""

import numbers
import os
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from uavcore.model.errors import ScenarioError, counted, shown
from uavcore.model.limits import MAX_DEVICES, MAX_MAGNITUDE, MAX_TRACK_POINTS, refuse_over
from uavcore.model.places import place
from uavcore.model.readers import is_list
from uavcore.model.sources import read_path
from uavcore.model.timestamps import Timestamp, as_timestamp
from uavcore.model.values import Point, items, number, table, whole

_KEYS = ("device", "times_s", "positions")
_ONE = "{ device = ..., times_s = [...], positions = [...] }, or the path of a table or a GPX file"
_POSITIONS = "a list with a position for each time, such as [[0, 0], [10, 0]]"
TIME_FORMS = "Give seconds, or a timestamp such as 2025-06-01T08:30:00Z."

Time = float | Timestamp


@dataclass(frozen=True, eq=False)
class GivenTrack:
    """A track whose values are each valid, until a scenario puts them in its own terms."""

    source: str  # what messages call it
    device: int | str | None  # None, if its file does not say
    times: Sequence[Time]
    positions: Sequence[Point]  # `LatLon` where they are in degrees
    rows: Sequence[str] = ()  # what messages call each point, if it is in a file

    def point(self, n: int) -> str:
        """What messages call a point."""
        return self.rows[n] if self.rows else f"{self.source}.times_s[{n}]"


def given_tracks(field: str, value: Any) -> tuple[GivenTrack | Path, ...]:
    """The key's entries. One track or one path stands for a list of it."""
    if isinstance(value, str | os.PathLike | Mapping):
        return (_entry(field, value),)
    if value is None:
        return ()
    if hasattr(value, "columns"):  # Its members would be its rows.
        raise ScenarioError(f"{field} is a data frame. Save it as a table, and give the path.")
    entries, points = [], 0
    for i, given in enumerate(items(field, value, f"a list of {_ONE}", MAX_DEVICES)):
        entries.append(entry := _entry(f"{field}[{i}]", given))
        points += len(entry.times) if isinstance(entry, GivenTrack) else 0
        refuse_too_many_points(field, points)
    return tuple(entries)


def refuse_too_many_points(source: str, count: int) -> None:
    """Raises if tracks, as far as they have been read, are past their limit."""
    if count > MAX_TRACK_POINTS:
        raise ScenarioError(
            f"{source}: the tracks have over {MAX_TRACK_POINTS:,} points in all, which is the "
            "limit. Keep only those around the mission's time, or fewer of them."
        )


def composed(name: str) -> str:
    """A name as it is compared: macOS and some programs write ë as e and an accent."""
    return unicodedata.normalize("NFC", name)


def track_path(field: str, value: str | os.PathLike[str]) -> Path:
    """The path of a file of tracks."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(text, str) or not text:
        raise ScenarioError(f"{field} is {shown(value)}. Give {_ONE}.")
    return read_path(field, text)


def _entry(field: str, value: Any) -> GivenTrack | Path:
    if isinstance(value, str | os.PathLike):
        return track_path(field, value)
    if not isinstance(value, Mapping):
        raise ScenarioError(f"{field} is {shown(value)}. Give {_ONE}.")
    keys = table(field, value, _KEYS)
    device = _device(f"{field}.device", keys.get("device"))
    times = _times(f"{field}.times_s", keys.get("times_s"))
    positions = _positions(f"{field}.positions", keys.get("positions"))
    if len(times) != len(positions) or not times:
        raise ScenarioError(
            f"{field} has {counted(len(times), 'time')} and {counted(len(positions), 'position')}. "
            "Give one or more times, and a position for each."
        )
    return GivenTrack(field, device, times, positions)


def _device(field: str, value: object) -> int | str:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return whole(field, value, 0, MAX_DEVICES - 1)
    found = "missing" if value is None else shown(value)
    raise ScenarioError(f"{field} is {found}. Give a device's index, from 0, or its name.")


def _times(field: str, value: Any) -> list[Time]:
    if _is_plain_array(field, value, ()):
        return list(value.tolist())
    given = items(field, value, "a list of seconds or of timestamps", MAX_TRACK_POINTS)
    return [_time(f"{field}[{n}]", one) for n, one in enumerate(given)]


def _time(field: str, value: object) -> Time:
    if isinstance(value, numbers.Number):
        return number(field, value)
    if (timestamp := as_timestamp(value)) is None:
        raise ScenarioError(f"{field} is {shown(value)}. {TIME_FORMS}")
    return timestamp


def _positions(field: str, value: Any) -> list[Point]:
    if _is_plain_array(field, value, (2,)):
        return list(map(tuple, value.tolist()))
    if hasattr(value, "columns") and hasattr(value, "to_records"):  # Its labels say which is which.
        value = value.to_records(index=False)
    given = items(field, value, _POSITIONS, MAX_TRACK_POINTS)
    if given and not (is_list(given[0]) or isinstance(given[0], Mapping | np.void)):
        raise ScenarioError(f"{field} is {shown(value)}. Give {_POSITIONS}.")
    return [place(f"{field}[{n}]", one) for n, one in enumerate(given)]


def _is_plain_array(field: str, value: Any, each: tuple[int, ...]) -> bool:
    """Whether it needs no look at each member, as a scenario's own tracks do not."""
    if type(value) is not np.ndarray or value.dtype != np.float64 or not value.ndim:
        return False
    refuse_over(field, len(value), MAX_TRACK_POINTS)
    return value.shape[1:] == each and bool((np.abs(value) <= MAX_MAGNITUDE).all())
