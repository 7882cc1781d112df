"""Shapes from the geofence of a QGroundControl plan, whose points have the latitude first."""

from typing import Any

import numpy as np

from uavcore.files.layers.features import members_of
from uavcore.files.shapes.features import Feature, ShapeFile
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.values import Floats, number


def read_geofence(file: ShapeFile, plan: dict[str, Any]) -> None:
    """Adds the fence's polygons and circles to the file. The plan's mission is not read."""
    source = f"{file.path}, geoFence"
    fence = {"polygons": [], "circles": [], **_table(source, plan.get("geoFence", {}))}
    if fence.get("version", 2) not in (1, 2):
        raise ScenarioError(
            f"{source}: version is {shown(fence['version'])}. Only versions 1 and 2 are known."
        )
    if fence.get("polygon"):  # Version 1 has one polygon, which keeps the vehicle in.
        feature = Feature("polygon", keeps_in=True)
        file.add_polygon(feature, [_points(source, members_of(source, fence, "polygon"))])
    for kind in ("polygon", "circle"):
        for count, entry in enumerate(members_of(source, fence, f"{kind}s"), 1):
            _add(file, kind, f"{kind} {count}", entry)
    if not file.shapes:
        raise ScenarioError(
            f"{file.path} has no geofence. Draw one under Fence in QGroundControl's Plan view."
        )


def _add(file: ShapeFile, kind: str, place: str, entry: Any) -> None:
    where = f"{file.path}, {place}"
    keeps_in = _table(where, entry).get("inclusion")
    if not isinstance(keeps_in, bool):
        raise ScenarioError(
            f"{where}: inclusion is {shown(keeps_in)}. Give true to keep in, or false to keep out."
        )
    feature = Feature(place, keeps_in=keeps_in)
    if kind == "polygon":
        file.add_polygon(feature, [_points(where, members_of(where, entry, "polygon"))])
    elif entry.get("homeCentered"):  # Its saved centre means nothing.
        file.leave_out(feature, "a circle round the vehicle's home, which has no fixed place")
    else:
        circle = _table(f"{where}: circle", entry.get("circle"))
        file.add_circle(feature, _points(where, [circle.get("center")]), circle.get("radius"))


def _table(where: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ScenarioError(f"{where} is {shown(value)}. Save the plan again in QGroundControl.")
    return value


def _points(where: str, points: list[Any]) -> Floats:
    for point in points:
        if not isinstance(point, list) or len(point) not in (2, 3):
            raise ScenarioError(f"{where}: a point is {shown(point)}. Give [latitude, longitude].")
    angles = [number(f"{where}: a coordinate", angle) for point in points for angle in point[:2]]
    return np.reshape(angles, (-1, 2))
