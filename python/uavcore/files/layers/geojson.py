"""GeoJSON (RFC 7946, and the older `crs` member that GIS programs write)."""

import re
from typing import Any

from uavcore.files.crs import Crs, named_crs
from uavcore.files.documents import about, parse_json
from uavcore.files.layers.features import Entry, Layer, members_of
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.limits import refuse_over

_MAX_VALUES = 2_000_000
_TYPES = re.compile("Feature(Collection)?|GeometryCollection|(Multi)?(Point|LineString|Polygon)")
_NEXT_RECORD = re.compile(r"}[ \t]*+\n\s*+\x1e?{")  # never within one JSON value


def parsed(source: str, text: str) -> Any:
    """The value of a JSON text, whose values are counted before they are built.

    One with an object on each line gives a list.
    """
    refuse_over(f"{source}, values", text.count(",") + text.count("["), _MAX_VALUES)
    lines = (
        [line.strip(" \t\x1e") for line in text.split("\n")] if _NEXT_RECORD.search(text) else []
    )
    if lines and all(line[0] + line[-1] == "{}" for line in lines if line):
        text = "[" + "\n".join(line and f"{line}," for line in lines).rstrip(",\n") + "]"
    with about(source):
        return parse_json(text)


def is_geojson(document: Any) -> bool:
    """Whether it is a GeoJSON object, or a list of features."""
    if isinstance(document, list):
        return any(isinstance(one, dict) and one.get("type") == "Feature" for one in document)
    return isinstance(document, dict) and bool(_TYPES.fullmatch(str(document.get("type"))))


def geojson_layer(source: str, document: Any, crs_is_given: bool = False) -> Layer:
    """Its features. A `crs` member that is unknown is no fault if the user gives one."""
    if isinstance(document, list):
        document = {"type": "FeatureCollection", "features": document}
    is_collection = document["type"] == "FeatureCollection"
    features = members_of(source, document, "features") if is_collection else [document]
    entries = []
    for count, feature in enumerate(features, 1):
        place = f"feature {count}"
        if not isinstance(feature, dict):
            raise ScenarioError(f"{source}, {place} is {shown(feature)}. Give a GeoJSON Feature.")
        geometry = feature.get("geometry") if feature.get("type") == "Feature" else feature
        if feature is not document and feature.get("crs") not in (None, document.get("crs")):
            raise ScenarioError(f"{source}, {place} has a crs of its own. Give one for the file.")
        if isinstance(geometry, dict) and geometry.get("crs") == document.get("crs"):
            geometry = geometry | {"crs": None}
        properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
        entries.append(Entry(place, geometry, properties, id=feature.get("id")))
    try:
        return Layer(source, entries, member_crs(source, document.get("crs")))
    except ScenarioError:
        if not crs_is_given:
            raise
        return Layer(source, entries)


def member_crs(source: str, crs: Any) -> Crs | None:
    """The system that a `crs` member names, or None without one."""
    if crs is None:
        return None
    properties = crs.get("properties") if isinstance(crs, dict) else None
    name = properties.get("name") if isinstance(properties, dict) else None
    return named_crs(source, name or crs)
