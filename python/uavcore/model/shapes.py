"""The shapes of zones and areas as users give them: a polygon, a circle, or a file of those."""

import numbers
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple, TypeAlias

from uavcore.model.declaration import Table, key, keys_of
from uavcore.model.devices import device_name
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.limits import MAX_CORNERS, MAX_ZONES, MIN_MAGNITUDE
from uavcore.model.parts import Position
from uavcore.model.places import in_degrees, in_metres, place
from uavcore.model.readers import Form, Reader, between, is_list
from uavcore.model.sources import Source, read_path, read_source
from uavcore.model.values import Point, items

Ring: TypeAlias = tuple[Point, ...]

Name = Annotated[str | None, Form(read=device_name)]

_RING = "three or more corners, such as [[0, 0], [10, 0], [0, 10]]"
_SHAPE = (
    "{ polygon = [[x, y], ...] }, { centre = [x, y], radius_m = ... }, or the path of a file of "
    "shapes"
)


def _read_ring(field: str, value: Any) -> Ring:
    """Its corners, without a last one that closes it or any that repeats its neighbour."""
    rows = items(field, value, _RING, MAX_CORNERS)
    if rows and isinstance(rows[0], numbers.Real):
        raise ScenarioError(f"{field} is {shown(value)}. Give {_RING}.")
    given = [place(f"{field}[{i}]", row) for i, row in enumerate(rows)]
    corners = [point for i, point in enumerate(given) if i == 0 or point != given[i - 1]]
    if len(corners) > 1 and corners[-1] == corners[0]:
        corners.pop()
    if len(corners) < 3:
        raise ScenarioError(f"{field} is {shown(value)}. Give {_RING}.")
    return tuple(corners)


def with_few_corners(field: str, parts: Iterable[Any]) -> tuple[Any, ...]:
    """Rings, shapes or buildings, whose reading ends once their corners are past the limit."""
    kept, count = [], 0
    for part in parts:
        rings = (part.polygon, *part.holes) if hasattr(part, "polygon") else ()
        count += len(part) if type(part) is tuple else sum(map(len, rings))
        if count > MAX_CORNERS:
            raise ScenarioError(
                f"{field} has {count:,} corners or more, over the limit of {MAX_CORNERS:,}. "
                "Simplify the outlines, or leave out those that are far from the mission."
            )
        kept.append(part)
    return tuple(kept)


def _read_holes(field: str, value: Any) -> tuple[Ring, ...]:
    wanted = "a list of polygons, each a list of corners"
    rings = [] if value is None else items(field, value, wanted, MAX_ZONES)
    holes = (_read_ring(f"{field}[{i}]", ring) for i, ring in enumerate(rings))
    return with_few_corners(field, holes)


Outline = Annotated[Ring, Form(read=_read_ring)]
Holes = Annotated[tuple[Ring, ...], Form(read=_read_holes)]


class SparseTable(Table):
    """As a table, and so in a file, it has only the keys that are set."""

    def __iter__(self) -> Iterator[str]:
        keys = keys_of(type(self))
        return (name for name in keys if getattr(self, name) != keys[name].default)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return repr(dict(self))


@dataclass(frozen=True, repr=False)
class PolygonZone(SparseTable):
    """A simple polygon, convex or not. Its rings are not closed, and run either way round."""

    polygon: Outline = key("Its corners, in order.", unit="m")
    holes: Holes = key("Polygons within it that are no part of it.", default=(), unit="m")
    name: Name = key("What messages call it.", unset="its index")


@dataclass(frozen=True, repr=False)
class CircleZone(SparseTable):
    """A disc."""

    centre: Position = key("Its centre.", unit="m")
    radius_m: Annotated[float, between(MIN_MAGNITUDE)] = key("Its radius.", unit="m")
    name: Name = key("What messages call it.", unset="its index")


class DerivedZone(PolygonZone):
    """A polygon that limits the flight on behalf of another key: a building, or a map's extent."""

    label: str  # what messages call it
    over_m: float | None  # above this altitude it is no limit


def derived_zone(
    label: str, polygon: Ring, holes: tuple[Ring, ...] = (), over_m: float | None = None
) -> DerivedZone:
    """From rings that are checked already."""
    zone = object.__new__(DerivedZone)
    vars(zone).update(polygon=polygon, holes=holes, name=None, label=label, over_m=over_m)
    return zone


Shape: TypeAlias = PolygonZone | CircleZone

_read_table = Reader(PolygonZone | CircleZone, _SHAPE)


class LayeredZone(NamedTuple):
    """A geozone, which holds only between two heights above the ground."""

    shape: Any
    floor_m: float
    ceiling_m: float

    def holds(self, altitude_m: float, clearance_m: float) -> bool:
        """Whether it comes within the clearance of an altitude, or only rounding keeps it off."""
        slack_m = clearance_m + 1e-12 * altitude_m
        return self.floor_m - slack_m <= altitude_m <= self.ceiling_m + slack_m


def read_shape(field: str, value: Any) -> Any:
    """A shape, or a `Path` or a `Source`, which stand for shapes until a scenario reads them."""
    if isinstance(value, os.PathLike | str) and os.fsdecode(value):
        return read_path(field, value)
    if isinstance(value, Source | LayeredZone):
        return value
    if isinstance(value, Mapping) and "path" in value and not {"polygon", "centre"} & set(value):
        return read_source(field, value, ("layer",), _SHAPE)
    return _read_table(field, value)


def read_zones(field: str, value: Any) -> tuple[Any, ...]:
    """A list of shapes and paths. One alone counts as a list of one."""
    if value is None:
        return ()
    if isinstance(value, Mapping) or not is_list(value):
        return (read_shape(field, value),)
    members = items(field, value, f"a list, each {_SHAPE}", MAX_ZONES)
    shapes = (read_shape(f"{field}[{i}]", member) for i, member in enumerate(members))
    return with_few_corners(field, shapes)


def points_of(shape: Shape) -> Ring:
    """Every position that is written in it."""
    if isinstance(shape, CircleZone):
        return (shape.centre,)
    return tuple(point for ring in (shape.polygon, *shape.holes) for point in ring)


def shape_in_metres(field: str, shape: Shape, origin: Point | None) -> Shape:
    """The shape with no latitudes and longitudes left. `origin` is a (lat, lon)."""
    if not in_degrees(points_of(shape)):
        return shape
    if isinstance(shape, CircleZone):
        return replace(shape, centre=in_metres(field, [shape.centre], origin)[0])
    rings = [in_metres(field, ring, origin).tolist() for ring in (shape.polygon, *shape.holes)]
    return replace(shape, polygon=rings[0], holes=tuple(rings[1:]))
