"""A file's shapes in a scenario's metres: valid, and with a warning if they are not at its site."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from uavcore.files.layers.features import listed
from uavcore.files.shapes.features import Feature, FileShape, ShapeFile
from uavcore.model import geo
from uavcore.model.errors import ScenarioError, counted, warn
from uavcore.model.limits import MAX_CORNERS
from uavcore.model.scenario import ScenarioData
from uavcore.model.values import Floats, Point

_DECIMALS = 6  # Of a metre, so that files stay short.
_BEND_M = 0.1  # How far a chord may stray from its edge,
_BEND_PER_M = 1e-4  # and more for each metre that the edge is from the origin.
_LEAST_AREA_M2 = 1e-6
_NEAR_M, _FAR_M = 10e3, 50e3


class Placed(NamedTuple):
    """A valid shapely polygon, or a point with a radius."""

    feature: Feature
    geometry: Any
    radius_m: float = 0.0


def placed(
    file: ShapeFile, shapes: list[FileShape], scenario: ScenarioData, *, keeps_in: bool
) -> list[Placed]:
    """Some of the file's shapes. One that has to be mended may become several."""
    if scenario.origin is None:
        raise ScenarioError(
            f"{file.path} is in degrees, but there is no origin. Add origin = "
            "{ lat = ..., lon = ... } for the point (0, 0), or give every device that way."
        )
    origin = scenario.origin.lat, scenario.origin.lon
    _refuse_too_many(file, len(shapes), file.most_shapes, "shapes")
    results, mended, corners = [], [], 0
    for feature, rings, radius_m in shapes:
        if radius_m is not None:
            centre = geo.to_metres(origin, rings[0][0]).round(_DECIMALS)
            results.append(Placed(feature, shapely.Point(centre), radius_m))
            continue
        rings_m = []
        for ring in rings:
            rings_m.append(_ring_m(file, origin, ring))
            corners += len(rings_m[-1]) - 1
            _refuse_too_many(file, corners, MAX_CORNERS, "corners")
        polygon = shapely.Polygon(rings_m[0], rings_m[1:])
        if is_broken := not polygon.is_valid:
            polygon = _mended(rings_m, keeps_in)
        if polygon.area < _LEAST_AREA_M2:
            file.found_flat(feature)
        elif is_broken:
            mended.append(str(feature))
        results += [Placed(feature, part) for part in polygons_of(polygon)]
    if mended:
        warn(
            f"{file.path}: mended {counted(len(mended), 'polygon')} whose edges cross, or whose "
            f"holes do not fit: {listed(mended)}. {file.doubt} Check the map."
        )
    if results:
        _warn_if_elsewhere(file, results, origin, scenario.devices)
    return results


def polygons_of(geometry: Any) -> list[Any]:
    """Its polygons, without any points and lines."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.area > 0]


def _refuse_too_many(file: ShapeFile, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise ScenarioError(
            f"{file.path} is over the limit of {limit:,} {things}. "
            f"Keep only the {file.things} near the site, or simplify them."
        )


def _ring_m(file: ShapeFile, origin: Point, ring: Floats) -> Floats:
    """Closed. An edge is straight in degrees, so one of kilometres is a curve, and gets corners."""
    ring = np.vstack([ring, ring[:1]]) if (ring[0] != ring[-1]).any() else ring
    corners_m, steps = geo.to_metres(origin, ring), np.diff(ring, axis=0)
    lengths_m = np.hypot(*np.diff(corners_m, axis=0).T)
    if lengths_m.max() > 100:
        middles_m = geo.to_metres(origin, ring[:-1] + steps / 2)
        bends_m = np.hypot(*(middles_m - (corners_m[:-1] + corners_m[1:]) / 2).T)
        allowed_m = _BEND_M + _BEND_PER_M * np.maximum(np.hypot(*middles_m.T) - lengths_m, 0)
        pieces = np.sqrt(bends_m / allowed_m).astype(np.int64) + 1
        _refuse_too_many(file, pieces.sum(), MAX_CORNERS, "corners")
        along = np.append(0, np.repeat(1 / pieces, pieces).cumsum())[:-1]
        finer = [np.interp(along, np.arange(len(ring)), axis) for axis in ring.T]
        corners_m = np.vstack([geo.to_metres(origin, np.column_stack(finer)), corners_m[:1]])
    return corners_m.round(_DECIMALS)


def _mended(rings_m: list[Floats], keeps_in: bool) -> Any:
    """Ground that is in doubt, as what an outline circles twice, is closed to the UAVs."""
    lines = (shapely.node(shapely.LineString(ring)) for ring in rings_m)
    outline, *holes = (shapely.union_all(shapely.polygonize([line]).geoms) for line in lines)
    if keeps_in:
        surely_inside = polygons_of(shapely.make_valid(shapely.Polygon(rings_m[0])))
        return shapely.MultiPolygon(surely_inside).difference(shapely.union_all(holes))
    inner = [hole for hole in holes if outline.covers(hole)]
    strays = [hole for hole in holes if not outline.covers(hole)]
    return shapely.union_all([outline.difference(shapely.union_all(inner)), *strays])


def _warn_if_elsewhere(
    file: ShapeFile, shapes: list[Placed], origin: Point, devices: Floats
) -> None:
    site = shapely.multipoints(devices).envelope
    geometries = np.array([shape.geometry for shape in shapes])
    radii_m = np.array([shape.radius_m for shape in shapes])
    distances_m = shapely.distance(site, geometries) - radii_m
    if distances_m.max() <= _NEAR_M:
        return
    # Swapping the site's latitude and longitude is the same as swapping every shape's.
    lat, lon = geo.to_degrees(origin, devices.mean(axis=0))
    is_swapped = np.zeros(len(shapes), bool)
    if abs(lon) <= 90:
        mirrored = shapely.Point(geo.to_metres(origin, (lon, lat)))
        is_swapped = shapely.distance(mirrored, geometries) - radii_m < _NEAR_M
    is_swapped &= distances_m > _NEAR_M
    for chosen, advice in (
        (is_swapped, "Latitude and longitude look swapped, in the file or in the scenario."),
        (~is_swapped & (distances_m > _FAR_M), "Check the file, and the scenario's origin."),
    ):
        far_m = {str(shapes[i].feature): distances_m[i] for i in np.flatnonzero(chosen)}
        if far := [f"{name} is {away_m / 1000:,.0f} km away" for name, away_m in far_m.items()]:
            warn(
                f"{file.path} has {counted(len(far), 'feature')} far from the devices: "
                f"{listed(far)}. {advice}"
            )
