"""Buildings as users give them: a footprint and a height, or a file of those."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from uavcore.model.declaration import key
from uavcore.model.errors import shown
from uavcore.model.limits import MAX_BUILDINGS, MIN_MAGNITUDE
from uavcore.model.places import LatLon, in_metres
from uavcore.model.readers import Reader, between, is_list
from uavcore.model.shapes import Holes, Name, Outline, SparseTable, with_few_corners
from uavcore.model.sources import Source, read_source
from uavcore.model.values import Point, items, number

_BUILDING = "{ polygon = [[x, y], ...], height_m = ... }, or the path of a file of buildings"


@dataclass(frozen=True, repr=False)
class Building(SparseTable):
    """An upright prism with a flat roof. Its rings are not closed, and run either way round."""

    polygon: Outline = key("The corners of its footprint, in order.", unit="m")
    holes: Holes = key("Its courtyards.", default=(), unit="m")
    height_m: Annotated[float, between(MIN_MAGNITUDE)] = key("The height of its roof.", unit="m")
    name: Name = key("What messages call it.", unset="its index")


_read_table = Reader(Building, _BUILDING)


def read_building(field: str, value: Any) -> Any:
    """A `Building`, or the `Source` of some."""
    if isinstance(value, Source):
        return value
    if not names_a_building_file(value):
        return _read_table(field, value)
    source = read_source(field, value, ("default_height_m", "layer"), _BUILDING)
    if not isinstance(value, Mapping) or (default_m := value.get("default_height_m")) is None:
        return source
    checked_m = number(f"{field}.default_height_m", default_m, MIN_MAGNITUDE)
    return replace(source, default_height_m=checked_m)


def names_a_building_file(value: object) -> bool:
    """Whether it is a path, or a table that should have one."""
    if isinstance(value, Mapping):
        return "polygon" not in value and bool({"path", "file", "default_height_m"} & set(value))
    return isinstance(value, os.PathLike | str)


def read_buildings(field: str, value: Any) -> tuple[Any, ...]:
    """A list of buildings and files. One alone counts as a list of one."""
    if value is None:
        return ()
    if isinstance(value, Mapping) or not is_list(value):
        return (read_building(field, value),)
    members = items(field, value, f"a list, each {_BUILDING}", MAX_BUILDINGS)
    buildings = (
        member if type(member) is Building else read_building(f"{field}[{i}]", member)
        for i, member in enumerate(members)
    )
    return with_few_corners(field, buildings)


def building_label(buildings: Sequence[Building], index: int) -> str:
    """What messages call a building, as in "site.buildings[2] ('barn')"."""
    name = buildings[index].name
    return f"site.buildings[{index}]" + (f" ({shown(name)})" if name else "")


def buildings_in_metres(buildings: Sequence[Building], origin: Point | None) -> list[Building]:
    """The buildings with no latitudes and longitudes left. `origin` is a (lat, lon)."""
    placed = list(buildings)
    rings = {i: (building.polygon, *building.holes) for i, building in enumerate(placed)}
    rings = {i: own for i, own in rings.items() if any(LatLon in map(type, r) for r in own)}
    if not rings:
        return placed
    points = [point for own in rings.values() for ring in own for point in ring]
    metres = iter(in_metres(building_label(placed, min(rings)), points, origin).tolist())
    for i, own in rings.items():
        outline, *holes = (tuple(next(metres) for _ in ring) for ring in own)
        placed[i] = replace(placed[i], polygon=outline, holes=tuple(holes))
    return placed
