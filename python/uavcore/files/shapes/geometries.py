"""Shapes from a layer's geometries, with the circles and the heights of geozones."""

from typing import Any

import numpy as np

from uavcore.files.crs import Crs
from uavcore.files.layers.features import Layer, Unread, members_of, pair_of
from uavcore.files.layers.geojson import member_crs
from uavcore.files.layers.geozones import heights_of
from uavcore.files.shapes.features import Feature, ShapeFile
from uavcore.model.errors import ScenarioError, shown, warn
from uavcore.model.sources import Source
from uavcore.model.values import Floats


def add_layer(file: ShapeFile, layer: Layer, source: Source) -> None:
    """Adds every feature that the file takes."""
    crs = layer.crs_with(source)
    for feature, geometry in file.features_of(layer):
        _add_geometry(file, feature, geometry, crs or Crs(layer.source))
    if crs is None and layer.lacks_crs:
        warn(layer.doubt_of_degrees())


def _add_geometry(file: ShapeFile, feature: Feature, geometry: Any, crs: Crs) -> None:
    where = file.where(feature)
    if geometry is None or isinstance(geometry, Unread):
        return file.leave_out(feature, geometry.what if geometry else "empty")
    if not isinstance(geometry, dict):
        raise ScenarioError(f"{where}: geometry is {shown(geometry)}. Give a GeoJSON geometry.")
    kind, crs = geometry.get("type"), member_crs(where, geometry.get("crs")) or crs
    if geometry.get("layer") is not None:
        feature = feature._replace(heights=heights_of(where, geometry["layer"]))
    if kind in ("LineString", "MultiLineString"):
        return file.leave_out(feature, "a line")
    if kind not in ("Polygon", "MultiPolygon", "Point", "MultiPoint", "GeometryCollection"):
        raise ScenarioError(
            f"{where}: type is {shown(kind)}. Give a Polygon, a MultiPolygon, or a Point with a "
            "radius."
        )
    is_collection = kind == "GeometryCollection"
    members = members_of(where, geometry, "geometries" if is_collection else "coordinates")
    if not members:
        return file.leave_out(feature, "empty")
    for part in [members] if kind in ("Polygon", "Point") else members:
        if is_collection:
            _add_geometry(file, feature, part, crs)
        elif kind.endswith("Point"):
            _add_point(file, feature, _in_degrees(where, [part], crs), geometry.get("extent"))
        elif isinstance(part, list) and part:
            file.add_polygon(feature, [_in_degrees(where, ring, crs) for ring in part])
        else:
            raise ScenarioError(f"{where}: a polygon is {shown(part)}. Give a list of rings.")


def _add_point(file: ShapeFile, feature: Feature, centre: Floats, extent: Any) -> None:
    if extent is None:
        file.add_point(feature, centre)
    elif isinstance(extent, dict) and extent.get("subType", "Circle") == "Circle":
        file.add_circle(feature, centre, extent.get("radius"))
    else:
        raise ScenarioError(
            f"{file.where(feature)}: extent is {shown(extent)}. "
            'Give { "subType": "Circle", "radius": ... } in metres.'
        )


def _in_degrees(where: str, ring: Any, crs: Crs) -> Floats:
    if not isinstance(ring, list) or not ring or not isinstance(ring[0], list):
        raise ScenarioError(
            f"{where}: a ring is {shown(ring)}. Give a list of [longitude, latitude]. "
            "A Polygon's coordinates are a list of such rings."
        )
    return crs.to_wgs84(np.array([pair_of(where, position) for position in ring]), where)
