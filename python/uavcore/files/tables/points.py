"""The devices of a layer: its points."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uavcore.files.crs import Crs
from uavcore.files.layers.features import Entry, Layer, Unread, listed, members_of, pair_of
from uavcore.files.tables.headings import name_column
from uavcore.files.tables.positions import out_of_range
from uavcore.files.tables.sheet import MAX_COLUMNS, Cell, as_text, cell_of
from uavcore.files.tables.table import (
    SKIP_HINT,
    DeviceTable,
    Listing,
    Wanted,
    label,
    no_devices_error,
    unplaced_error,
)
from uavcore.model.errors import ScenarioError, counted, shown, warn
from uavcore.model.limits import MAX_DEVICES, refuse_over
from uavcore.model.sources import Source
from uavcore.model.values import Floats

_OTHERS = {"LineString": "a line", "Polygon": "a polygon"}
_IF_LENGTHS = ' For metres, set coordinates = "xy", or for a map grid its crs, beside the path.'


@dataclass
class _Points:
    """What a layer's entries give, and what they do not."""

    places: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    pairs: list[tuple[float, float]] = field(default_factory=list)
    properties: list[dict[str, Any]] = field(default_factory=list)
    heights: list[Any] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    unplaced: list[str] = field(default_factory=list)

    def add(self, source: str, entry: Entry) -> None:
        name = _name(entry)
        parts = list(_parts(f"{source}, {entry.place}", entry.geometry))
        others = dict.fromkeys(part.what for part in parts if isinstance(part, Unread))
        positions = [part for part in parts if not isinstance(part, Unread)]
        verb = "also has" if positions else "is"
        self.left_out += [f"{label(entry.place, name)} {verb} {what}" for what in others]
        if not parts:
            self.unplaced.append(label(entry.place, name))
        refuse_over(f"{source}, devices", len(self.pairs) + len(positions), MAX_DEVICES)
        properties = dict(list(entry.properties.items())[:MAX_COLUMNS])
        for count, position in enumerate(positions, 1):
            is_alone = len(positions) == 1
            self.places.append(entry.place if is_alone else f"{entry.place}, point {count}")
            self.names.append(name if is_alone else name and f"{name}.{count}")
            self.pairs.append(pair_of(f"{source}, {self.places[-1]}", position))
            self.properties.append(properties)
            self.heights += position[2:3]


def layer_devices(layer: Layer, source: Source, wanted: Wanted) -> DeviceTable:
    """Every point. With `coordinates` "xy" they are kept as lengths."""
    points = _Points()
    for entry in layer.entries:
        points.add(layer.source, entry)
    _account_for_the_rest(layer.source, points, source.skip_unplaced)
    keys = list(dict.fromkeys(key for own in points.properties for key in own))[:MAX_COLUMNS]

    has_z = len(points.heights) == len(points.pairs) and "z" not in map(str.lower, keys)

    def cells(at: int) -> list[Cell]:
        values = [own.get(keys[at]) for own in points.properties] if keys[at:] else points.heights
        return [*map(cell_of, values)]

    listing = Listing(layer.source, points.places, points.names, keys + ["z"] * has_z, cells)
    xy, crs = np.array(points.pairs), layer.crs_with(source)
    if source.coordinates == "xy" and source.crs is None:
        if crs and crs.is_geographic:
            raise ScenarioError(
                f'{layer.source}: coordinates is "xy", but its crs is in degrees. '
                "Leave coordinates out."
            )
        return listing.table(xy * (crs.metres_per_unit if crs else 1.0), False, wanted)
    advice = "" if crs else _IF_LENGTHS
    lat_lon = _in_degrees(listing, xy, crs or Crs(layer.source), advice)
    if crs is None and layer.lacks_crs and source.coordinates is None:
        warn(layer.doubt_of_degrees())
    return listing.table(lat_lon, True, wanted, advice)


def _in_degrees(listing: Listing, xy: Floats, crs: Crs, advice: str) -> Floats:
    lat_lon = crs.to_wgs84(xy)
    if fault := out_of_range(lat_lon):
        device, axis, problem = fault
        raise ScenarioError(
            f"{listing.source}, {listing.places[device]}, coordinate {2 - axis}: "
            f"{xy[device, 1 - axis]:.10g} {problem} A geometry has the longitude first.{advice}"
        )
    return lat_lon


def _account_for_the_rest(source: str, points: _Points, skips_unplaced: bool) -> None:
    if len(points.unplaced) > 1 and not skips_unplaced:
        raise unplaced_error(source, points.unplaced)
    if points.unplaced and not skips_unplaced:
        raise ScenarioError(
            f"{source}, {points.unplaced[0]} has no point. Give it one, or remove it. {SKIP_HINT}"
        )
    rest = listed(points.left_out)
    if not points.pairs and rest:
        raise ScenarioError(f"{source} has no devices: {rest}. Give a point for each.")
    if not points.pairs:
        raise no_devices_error(source, "point")
    if rest:
        warn(
            f"{source}: left out {counted(len(points.left_out), 'feature')}: {rest}. "
            "Only points are devices."
        )


def _parts(where: str, geometry: Any) -> Iterator[Any]:
    """Each point's position, and an `Unread` for anything else."""
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if isinstance(geometry, Unread):
        yield geometry
    elif kind and geometry.get("crs") is not None:
        raise ScenarioError(f"{where} has a crs of its own. Give one for the file.")
    elif kind == "Point":
        yield from [geometry.get("coordinates")] * (geometry.get("coordinates") != [])
    elif kind == "MultiPoint":
        yield from members_of(where, geometry, "coordinates")
    elif kind == "GeometryCollection":
        for part in members_of(where, geometry, "geometries"):
            yield from _parts(where, part)
    elif str(kind).removeprefix("Multi") in _OTHERS:
        yield Unread(_OTHERS[str(kind).removeprefix("Multi")])
    elif kind:
        raise ScenarioError(f"{where} is a {shown(kind)}. Keep only the devices, as points.")


def _name(entry: Entry) -> str:
    """A property such as id or name, or else the feature's own id, which is often a row count."""
    if entry.title:
        return " ".join(entry.title.split())
    pairs = list(entry.properties.items())[:MAX_COLUMNS]
    usable = [
        (key, as_text(value).strip())
        for key, value in (*pairs, ("feature id", entry.id))
        if isinstance(value, str | int | float) and value != ""
    ]
    column = name_column([key for key, _ in usable])
    return "" if column is None else usable[column][1].encode(errors="replace").decode()
