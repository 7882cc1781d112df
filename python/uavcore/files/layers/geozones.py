"""Europe's zones for UAVs: ED-269, and the vertical limits that ED-318 shares with it."""

import math
from typing import Any, NamedTuple

from uavcore.files.crs import Crs
from uavcore.files.layers.features import Entry, Layer, members_of
from uavcore.model.errors import ScenarioError, counted, shown, warn
from uavcore.model.values import number

_METRES_IN = {"m": 1.0, "ft": 0.3048}
_ABOVE_GROUND = ("AGL", "SFC", "GND")
_LAYER_KEYS = {
    "lower": "lowerLimit",
    "upper": "upperLimit",
    "lowerReference": "lowerVerticalReference",
    "upperReference": "upperVerticalReference",
    "uom": "uomDimensions",
}


class Heights(NamedTuple):
    """Above the ground. A limit that is stated above the sea counts as none, and is in doubt."""

    floor_m: float = -math.inf
    ceiling_m: float = math.inf
    in_doubt: bool = False


def heights_of(where: str, layer: Any) -> Heights:
    """From an ED-318 `layer`."""
    if not isinstance(layer, dict):
        raise ScenarioError(f"{where}: layer is {shown(layer)}. Give its lower, upper and uom.")
    unit = layer.get("uom") or "m"
    if str(unit).lower() not in _METRES_IN:
        raise ScenarioError(f"{where}: its heights are in {shown(unit)}. Give them in m or ft.")
    limits_m, in_doubt = [], False
    for key, unlimited_m in (("lower", -math.inf), ("upper", math.inf)):
        limit_m = unlimited_m
        if layer.get(key) is not None:
            stated = number(f"{where}: the {key} limit", layer[key])
            if str(layer.get(f"{key}Reference")).upper() in _ABOVE_GROUND:
                limit_m = stated * _METRES_IN[str(unit).lower()]
            else:
                in_doubt |= key == "upper" or stated > 0
        limits_m.append(limit_m)
    floor_m, ceiling_m = limits_m
    if floor_m > ceiling_m:
        raise ScenarioError(f"{where}: its lower limit is above its upper one. Swap them.")
    return Heights(floor_m, ceiling_m, in_doubt)


def ed269_zones(document: Any) -> list[Any] | None:
    """The zones, if it is such a file: a list of them, bare or under a key, or one alone."""
    holders = [[document], *document.values()] if isinstance(document, dict) else [document]
    lists = (holder for holder in holders if isinstance(holder, list))
    return next((zones for zones in lists if any(map(_is_zone, zones))), None)


def _is_zone(zone: Any) -> bool:
    volumes = zone.get("geometry") if isinstance(zone, dict) else None
    volumes = volumes if isinstance(volumes, list) else [volumes]
    return any(isinstance(one, dict) and "horizontalProjection" in one for one in volumes)


def ed269_layer(source: str, zones: list[Any]) -> Layer:
    """Each zone as ED-318 would have it."""
    entries, circles_in_feet = [], 0
    for count, zone in enumerate(zones, 1):
        where = f"{source}, zone {count}"
        if not _is_zone(zone):
            raise ScenarioError(f"{where} has no horizontalProjection. Give it one, or remove it.")
        is_single = isinstance(zone["geometry"], dict)
        volumes = [zone["geometry"]] if is_single else members_of(where, zone, "geometry")
        parts = [_geometry(where, volume) for volume in volumes]
        circles = (part for part in parts if "extent" in part)
        circles_in_feet += sum(str(part["layer"]["uom"]).lower() == "ft" for part in circles)
        geometry = {"type": "GeometryCollection", "geometries": parts}
        entries.append(Entry(f"zone {count}", geometry, zone))
    if circles_in_feet:
        warn(
            f"{source} has {counted(circles_in_feet, 'circle')} with heights in feet. Publishers "
            "differ on whether the radius is then in feet too. It is taken as metres, the larger."
        )
    return Layer(source, entries, Crs(source))


def _geometry(where: str, volume: Any) -> dict[str, Any]:
    outline = volume.get("horizontalProjection") if isinstance(volume, dict) else None
    if not isinstance(outline, dict):
        raise ScenarioError(
            f"{where}: horizontalProjection is {shown(outline)}. Give a Polygon or a Circle."
        )
    if outline.get("type") == "Circle":
        extent = {"radius": outline.get("radius")}
        outline = {"type": "Point", "coordinates": outline.get("center"), "extent": extent}
    return outline | {"layer": {key: volume.get(own) for key, own in _LAYER_KEYS.items()}}
