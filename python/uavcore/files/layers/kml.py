"""KML, and KMZ, its zipped form. No link is followed and no entity expanded."""

import posixpath
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from uavcore.files.archive import unpacked
from uavcore.files.crs import Crs
from uavcore.files.layers.features import Entry, Layer, Unread, plain_name
from uavcore.files.xml_tree import xml_text, xml_tree
from uavcore.model.errors import ScenarioError, shown

KML_ROOTS = ("kml", "document", "folder", "placemark")

_DECIMAL = r"[+-]?(?:\d{1,20}(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,2})?"
_POSITION = re.compile(f"({_DECIMAL}),({_DECIMAL})(?:,(?:({_DECIMAL})|[^,]*))?", re.ASCII)
_GEOMETRIES = ("polygon", "linearring", "point", "linestring", "track", "model")
_ALTITUDES = {"relativetoground": "height", "absolute": "elevation"}  # Others lie on the ground.


def kmz_layer(path: Path, data: bytes) -> Layer:
    """The placemarks of every KML document in the archive."""
    documents, entries = unpacked(path, data, (".kml",)), list[Entry]()
    inside = {posixpath.basename(name) for name in documents}
    for name, document in documents.items():
        part = f"{plain_name(name)}, " * (len(documents) > 1)
        root = xml_tree(f"{path}, {part}".removesuffix(", "), xml_text(document, path))
        if root.tag not in KML_ROOTS:
            raise ScenarioError(f"{path}: {shown(name)} is XML, but not KML. Save it again.")
        entries += _entries(str(path), root, part, inside)
    return Layer(str(path), entries, Crs(str(path)))


def kml_layer(source: str, root: Element) -> Layer:
    """Every placemark, in whatever folder, hidden or not."""
    return Layer(source, list(_entries(source, root, "", ())), Crs(source))


def _entries(source: str, root: Element, part: str, inside: Collection[str]) -> Iterator[Entry]:
    """`part` names a document of an archive, and `inside` has the names of them all."""
    for count, placemark in enumerate(root.iter("placemark"), 1):
        if placemark.find(".//placemark") is not None:
            raise ScenarioError(f"{source}: {part}placemark {count} holds another. Part them.")
        yield _placemark(source, f"{part}placemark {count}", placemark)
    for count, link in enumerate(root.iter("networklink"), 1):
        target = link.findtext(".//href", "").strip()
        if ":" in target or posixpath.basename(target) not in inside:
            unread = Unread("another file, which is not opened")
            yield Entry(f"{part}link {count}", unread, title=_title(link))
    for count, overlay in enumerate(root.iter("groundoverlay"), 1):
        yield Entry(f"{part}overlay {count}", Unread("a picture"), title=_title(overlay))


def _title(element: Element) -> str:
    return element.findtext("name", "").strip()


def _placemark(source: str, place: str, placemark: Element) -> Entry:
    pairs = [(data, data.findtext("value")) for data in placemark.iter("data")]
    pairs += [(data, data.text) for data in placemark.iter("simpledata")]
    properties: dict[str, Any] = {
        data.get("name", ""): (text or "").strip() for data, text in pairs
    }
    title = _title(placemark)
    where = f"{source}, {place}" + (f" ({plain_name(title)})" if title else "")
    geometries, tops_m = [], dict[str, float]()
    for element in _geometries(placemark):
        geometry, top_m = _geometry(where, element)
        geometries.append(geometry)
        key = _ALTITUDES.get(element.findtext("altitudemode", "").strip().lower())
        if key and top_m is not None:
            tops_m[key] = max(top_m, tops_m.get(key, top_m))
    stated = " ".join(properties).lower()
    properties |= {key: top_m for key, top_m in tops_m.items() if key not in stated}
    whole = {"type": "GeometryCollection", "geometries": geometries} if geometries else None
    return Entry(place, whole or Unread("empty"), properties, title, placemark.get("id"))


def _geometries(placemark: Element) -> Iterator[Element]:
    """In the file's order, through any depth of MultiGeometry."""
    waiting = [placemark]
    while waiting:
        element = waiting.pop()
        if element.tag in _GEOMETRIES:
            yield element
        else:
            waiting += reversed(element)


def _geometry(where: str, element: Element) -> tuple[Any, float | None]:
    """With its greatest altitude."""
    if element.tag == "point":
        points, top_m = _positions(where, element.findtext("coordinates"))
        return {"type": "MultiPoint", "coordinates": points}, top_m
    if element.tag not in ("polygon", "linearring"):
        return Unread("a 3-D model" if element.tag == "model" else "a line"), None
    holes = element.findall("innerboundaryis//coordinates")
    outlines = list(dict.fromkeys(element.iter("coordinates")).keys() - holes)
    if len(outlines) != 1:
        raise ScenarioError(f"{where} has a polygon of {len(outlines)} outlines. Give it one.")
    rings = [_positions(where, ring.text) for ring in outlines + holes]
    return {"type": "Polygon", "coordinates": [points for points, _ in rings]}, rings[0][1]


def _positions(where: str, text: str | None) -> tuple[list[list[float]], float | None]:
    """Google Earth allows spaces beside the commas too."""
    words = ",".join(part.strip() for part in (text or "").split(",")).split()
    points, altitudes_m = [], []
    for word in words or [""]:
        if not (position := _POSITION.fullmatch(word)):
            raise ScenarioError(
                f"{where}: a position is {shown(word)}. Give longitude,latitude or "
                "longitude,latitude,altitude, with a space before the next."
            )
        points.append([float(position[1]), float(position[2])])
        altitudes_m += [float(position[3])] if position[3] else []
    return points, max(altitudes_m, default=None)
