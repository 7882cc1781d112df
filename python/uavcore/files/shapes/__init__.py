"""Shapes on the ground as people save them: any map format, geozones, WKT and geofences."""

from uavcore.files import layers
from uavcore.files.formats import DataFile, opened
from uavcore.files.layers.features import Layer, refuse_a_part
from uavcore.files.layers.geojson import geojson_layer, is_geojson, parsed
from uavcore.files.layers.geozones import ed269_layer, ed269_zones
from uavcore.files.paths import as_path
from uavcore.files.shapes.features import ShapeFile
from uavcore.files.shapes.geofence import read_geofence
from uavcore.files.shapes.geometries import add_layer
from uavcore.files.tables.wkt import wkt_layer
from uavcore.model.errors import ScenarioError
from uavcore.model.sources import Source

__all__ = ["read_shapes"]

_WAY_OUT = (
    "Give GeoJSON, KML, KMZ, a shapefile, a GeoPackage, a table with a WKT column, ED-269 or "
    "ED-318 geozones, or a QGroundControl .plan."
)


def read_shapes(source: Source, file: ShapeFile | None = None) -> ShapeFile:
    """The polygons and circles of a file, in degrees. Its kind is told by its content.

    They are added to `file`, if that is given. Its owner then accounts for what was left out.

    Raises:
        ScenarioError: The file is broken. The message names the feature.
    """
    found = file or ShapeFile(as_path(source.path))
    with opened(source.path) as content:
        layer = _layer(content, source, found)
        if layer is None or layer.part is None:
            refuse_a_part(source)
        if layer is not None:
            add_layer(found, layer, source)
        if file is None:
            found.account_for_the_rest()
    return found


def _layer(content: DataFile, source: Source, file: ShapeFile) -> Layer | None:
    """None for a geofence, which is added at once."""
    name = str(content.path)
    if content.format in layers.FORMATS:
        return layers.read_layer(content, source, file.things)
    if content.format == "text" and not content.text.strip():
        raise ScenarioError(f"{name} is empty. {_WAY_OUT}")
    if content.format in ("text", "xlsx") and (layer := wkt_layer(content, source)):
        return layer
    document = parsed(name, content.text) if "{" in content.text else None
    if zones := ed269_zones(document):
        return ed269_layer(name, zones)
    keys = document if isinstance(document, dict) else {}
    if ("geoFence" in keys or keys.get("fileType") == "Plan") and file.things == "zones":
        read_geofence(file, keys)
        return None
    if "type" in keys or is_geojson(document):
        return geojson_layer(name, document, source.crs is not None)
    raise ScenarioError(f"{name} is not a file of shapes. {_WAY_OUT}")
