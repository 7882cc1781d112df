"""Devices as people save them: tables, arrays, maps and data frames."""

from typing import Any

from uavcore.files import layers
from uavcore.files.formats import DataFile, opened
from uavcore.files.layers.features import Layer, refuse_a_part
from uavcore.files.layers.geojson import geojson_layer, is_geojson, parsed
from uavcore.files.layers.geozones import ed269_zones
from uavcore.files.tables import arrays
from uavcore.files.tables.delimited import text_sheet
from uavcore.files.tables.devices import read_devices
from uavcore.files.tables.frame import frame_sheet
from uavcore.files.tables.header import find_header
from uavcore.files.tables.points import layer_devices
from uavcore.files.tables.records import records_sheet
from uavcore.files.tables.sheet import Sheet
from uavcore.files.tables.table import DeviceTable, Wanted
from uavcore.files.tables.tsplib import is_tsplib, tsplib_sheet
from uavcore.files.tables.wkt import find_wkt_header, sheet_layer, wkt_layer
from uavcore.files.tables.workbook import chosen_sheet
from uavcore.model.errors import ScenarioError
from uavcore.model.sources import Source

__all__ = ["DeviceTable", "Wanted", "read_table", "table_from_frame"]

_ONLY_POSITIONS = Wanted()


def read_table(source: Source, wanted: Wanted = _ONLY_POSITIONS) -> DeviceTable:
    """The devices in a file, whose kind is told by its content.

    Raises:
        ScenarioError: The file is broken or ambiguous. The message gives the row and column.
    """
    with opened(source.path) as file:
        content = _content(file, source)
        if isinstance(content, Sheet) and not find_header(content.rows):
            content = sheet_layer(content) or content
        if isinstance(content, Layer):
            return layer_devices(content, source, wanted)
        return read_devices(content, source, wanted)


def table_from_frame(frame: Any, wanted: Wanted = _ONLY_POSITIONS) -> DeviceTable:
    """The devices in a data frame, whose columns are found as a file's are."""
    return read_devices(frame_sheet(frame, wanted.headings), None, wanted)


def _content(file: DataFile, source: Source) -> Sheet | Layer:
    if file.format == "xlsx":
        return chosen_sheet(
            source, file.data, lambda rows: find_header(rows) or find_wkt_header(rows)
        )
    if file.format in arrays.FORMATS:
        return arrays.array_sheet(file, source)
    if file.format == "json":
        return _json_content(file, source)
    if file.format in layers.FORMATS:
        layer = layers.read_layer(file, source, "devices")
        if layer.part is None:
            refuse_a_part(source)
        return layer
    refuse_a_part(source)
    arrays.refuse_octave_text(file)
    if is_tsplib(file.text):
        return tsplib_sheet(str(file.path), file.text)
    sheet = text_sheet(str(file.path), file.text)
    return (not find_header(sheet.rows) and wkt_layer(file, source)) or sheet


def _json_content(file: DataFile, source: Source) -> Sheet | Layer:
    document = parsed(str(file.path), file.text)
    if is_geojson(document):
        refuse_a_part(source)
        return geojson_layer(str(file.path), document, source.crs is not None)
    if ed269_zones(document) or (isinstance(document, dict) and "geoFence" in document):
        raise ScenarioError(f"{file.path} has zones, not devices. Give it in site.no_fly.")
    if isinstance(document, dict) and "spatialReference" in document:
        raise ScenarioError(f"{file.path} is Esri JSON, which is not read. Convert it to GeoJSON.")
    return records_sheet(source, document)
