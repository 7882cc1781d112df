"""A file of places as users name it: its path, and how to read it."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uavcore.model.errors import ScenarioError, shown
from uavcore.model.values import choice, table

PART_KEYS = ("layer", "variable", "sheet")  # one thing, by each format's own word


@dataclass(frozen=True)
class Source:
    """It stands for a file's devices or shapes until a scenario reads it.

    Attributes:
        part: The layer, variable or sheet to read.
        crs: The system of the file's positions, as a code or as WKT.
        coordinates: "xy" or "latlon", for devices whose file has both or does not say.
        skip_unplaced: Whether devices with no position are left out.
        default_height_m: Of the buildings that state none.
    """

    path: Path
    part: str | None = None
    crs: str | None = None
    coordinates: str | None = None
    skip_unplaced: bool = False
    default_height_m: float | None = None


def read_path(field: str, value: str | os.PathLike[str]) -> Path:
    """A path that is not empty."""
    text = os.fsdecode(value)
    if min(text) < " ":  # "site\table.kml" holds a tab.
        raise ScenarioError(f"{field} is {shown(value)}. Write a path with / in place of \\.")
    return Path(text)


def read_source(field: str, value: Any, keys: Collection[str], wanted: str) -> Source:
    """A path, or a table of a path, a crs and the further `keys`. `wanted` is for the refusal."""
    if isinstance(value, Source):
        return value
    given = value if isinstance(value, Mapping) else {"path": value}
    table(field, given, ("path", "crs", *keys))
    if not isinstance(path := given.get("path"), str | os.PathLike) or path == "":
        raise ScenarioError(f"{field} is {shown(value)}. Give {wanted}.")
    parts = {key: given[key] for key in PART_KEYS if given.get(key) is not None}
    for key, name in parts.items():
        if not isinstance(name, str) or len(parts) > 1:
            raise ScenarioError(f"{field}.{key} is {shown(name)}. Give one name, as text.")
    crs, coordinates = given.get("crs"), given.get("coordinates")
    if coordinates is not None:
        choice("coordinates", coordinates, ("xy", "latlon"))
    if not isinstance(skips := given.get("skip_unplaced", False), bool):
        raise ScenarioError(f"{field}.skip_unplaced is {shown(skips)}. Give true or false.")
    part = next(iter(parts.values()), None)
    return Source(
        read_path(field, path), part, None if crs is None else str(crs), coordinates, skips
    )
