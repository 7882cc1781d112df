"""The devices as users give them: positions and names, or a table that has them."""

import numbers
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from uavcore.model.errors import ScenarioError, shown
from uavcore.model.limits import MAX_DEVICES
from uavcore.model.places import places
from uavcore.model.sources import PART_KEYS, Source, read_source
from uavcore.model.values import Point


class Devices(NamedTuple):
    """All that a scenario takes from its `devices`."""

    positions: list[Point]
    names: tuple[str, ...] | None
    columns: Mapping[str, list[float]]  # those that its keys name, by heading


def positions_or_table(field: str, value: Any) -> Any:
    """A list of checked positions. A file or a data frame is left for later."""
    if names_a_file(value):
        return table_source(value)
    return value if hasattr(value, "columns") else places(field, value, MAX_DEVICES)


def names_a_file(devices: object) -> bool:
    """Whether `devices` is a path, or a table that should have one."""
    return isinstance(devices, str | os.PathLike | Mapping | Source)


def table_source(devices: object) -> Source:
    """`devices` that name a file."""
    wanted = 'a list of positions, a table\'s path, or { path = "sensors.csv", coordinates = "xy" }'
    if isinstance(devices, Mapping) and "path" not in devices:
        raise ScenarioError(f"devices is {shown(devices)}. Give {wanted}.")
    return read_source("devices", devices, ("coordinates", "skip_unplaced", *PART_KEYS), wanted)


def device_name(field: str, value: object) -> str:
    """Text, or a whole number as text."""
    if isinstance(value, str | numbers.Integral) and not isinstance(value, bool):
        try:
            return str(value).encode().decode()  # Half a surrogate pair cannot be saved.
        except ValueError:
            pass
    raise ScenarioError(f"{field} is {shown(value)}. Give text or a whole number.")
