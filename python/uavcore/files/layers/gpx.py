"""The waypoints of GPX 1.0 and 1.1."""

from xml.etree.ElementTree import Element

from uavcore.files.crs import Crs
from uavcore.files.layers.features import Entry, Layer, Unread
from uavcore.model.errors import ScenarioError, shown


def gpx_layer(source: str, root: Element) -> Layer:
    """Each waypoint, with its elements and extensions as properties. The rest are lines."""
    entries = []
    for count, point in enumerate(root.iterfind("wpt"), 1):
        place = f"waypoint {count}"
        lat, lon = degrees_of(f"{source}, {place}", point)
        leaves = (leaf for leaf in point.iter() if leaf is not point and not len(leaf))
        properties = {leaf.tag: (leaf.text or "").strip() for leaf in leaves}
        title = point.findtext("name", "").strip()
        entries.append(
            Entry(place, {"type": "Point", "coordinates": [lon, lat]}, properties, title)
        )
    for tag, word in (("rte", "route"), ("trk", "track")):
        for count, line in enumerate(root.iterfind(tag), 1):
            title = line.findtext("name", "").strip()
            entries.append(Entry(f"{word} {count}", Unread("a line"), title=title))
    return Layer(source, entries, Crs(source))


def degrees_of(where: str, point: Element) -> tuple[float, float]:
    """A point's latitude and longitude."""
    lat, lon = point.get("lat", ""), point.get("lon", "")
    try:
        return float(lat), float(lon)
    except ValueError:
        raise ScenarioError(
            f"{where} has lat={shown(lat)} and lon={shown(lon)}. Give decimal degrees."
        ) from None
