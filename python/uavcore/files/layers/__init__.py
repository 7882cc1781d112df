"""Features on a map, from GeoJSON, geozone files, KML, GPX, shapefiles and GeoPackages."""

from uavcore.files.formats import DataFile
from uavcore.files.layers.features import Layer
from uavcore.files.layers.gpx import gpx_layer
from uavcore.files.layers.kml import KML_ROOTS, kml_layer, kmz_layer
from uavcore.files.xml_tree import xml_tree
from uavcore.model.errors import ScenarioError
from uavcore.model.sources import Source

FORMATS = ("xml", "kmz", "shapefile", "shapefiles", "geopackage")


def read_layer(file: DataFile, source: Source, things: str) -> Layer:
    """The features of a file in one of the `FORMATS`. `things` is devices, zones or buildings."""
    if file.format == "kmz":
        return kmz_layer(file.path, file.data)
    if file.format != "xml":
        from uavcore.files.layers.gis import gis_layer

        return gis_layer(file, source, things)
    root = xml_tree(str(file.path), file.text)
    if root.tag == "gpx":
        return gpx_layer(str(file.path), root)
    if root.tag in KML_ROOTS:
        return kml_layer(str(file.path), root)
    raise ScenarioError(f"{file.path} is XML, but not KML or GPX. Save the {things} as GeoJSON.")
