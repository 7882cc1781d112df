"""Tells a data file's format by its content, and names those that are not read."""

import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from uavcore.files.archive import member_names
from uavcore.files.paths import PathLike, as_path
from uavcore.files.text import read_bytes, text_of, unfenced
from uavcore.files.xml_tree import xml_text
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.limits import MAX_DATA_BYTES

_AS_CSV = "Save the table as CSV or .xlsx."
_WITH_GIS = "Open it in QGIS, and save the layer as GeoJSON or GeoPackage."
_UNPACK = "Unpack it, and give the file inside."
_PICTURE = "Mark the places in QGIS or Google Earth, and save them as GeoJSON or KML."
_AS_MAT = "Save it with save('-v7', ...)."


def _from_frame(how: str) -> str:
    return f"Load it with {how}, and give the data frame as devices, or save that as CSV."


# How a binary file starts, what it is, and the way out.
_BINARY = [
    (rb"\xd0\xcf\x11\xe0", "an old .xls workbook, or one with a password",
     "Save it as .xlsx without a password, or as CSV."),
    (rb"MATLAB 7\.3", "a MAT-file of version 7.3", _AS_MAT),
    (rb"Octave-1-", "in Octave's own binary format", _AS_MAT),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "an HDF5 or NetCDF file", _from_frame("h5py or xarray")),
    (rb"PAR1", "a Parquet file", _from_frame("pandas.read_parquet")),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", _from_frame("pandas.read_feather")),
    (rb"\x80[\x02-\x05]", "a Python pickle, which could run code",
     "If you trust it, load it yourself, and save the positions as CSV or .npy."),
    (rb"SQLite format 3", "an SQLite database, but no GeoPackage", "Export its table as CSV."),
    (rb"RD[XAB][23]\n|X\n\0\0\0", "an R data file", "Save it with write.csv."),
    (rb"\x1f\x8b", "a gzip archive, as R's data files also are", _UNPACK),
    (rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar",
     "a bzip2, xz, 7z, RAR, zstd or tar archive", _UNPACK),
    (rb"%PDF-", "a PDF", "Copy its table into a spreadsheet, and save that as CSV."),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II[*+]\0|MM\0[*+]", "a picture", _PICTURE),
    (rb"fgb\x03", "a FlatGeobuf file", _WITH_GIS),
    (rb".{0,8}OSMHeader", "an OpenStreetMap PBF file", _WITH_GIS),
    (rb"AC10\d\d\0", "an AutoCAD DWG drawing", _WITH_GIS),
    (rb"LASF", "a LAS point cloud", _WITH_GIS),
    (rb".{8}\.FIT", "a Garmin FIT file", "Convert it to GPX, for example with GPSBabel."),
]  # fmt: skip
# What an archive holds.
_ARCHIVED = [
    (r"xl/workbook\.bin", "a binary .xlsb workbook", _AS_CSV),
    (r"content\.xml", "an OpenDocument file, such as .ods", _AS_CSV),
    (r"(word|ppt)/.*", "a Word or PowerPoint document", "Copy its table, and save that as CSV."),
    (r"index/document\.iwa", "an Apple Numbers document", _AS_CSV),
    (r".*\.qgs", "a QGIS project", _WITH_GIS),
    (r".*\.gdbtable", "an Esri file geodatabase", _WITH_GIS),
    (r".*/data\.pkl", "a PyTorch pickle", "Save the positions as CSV or .npy."),
]
# What stands early in a text that could not be read.
_TEXTUAL = [
    (r"\Aversion https://git-lfs", "a Git LFS pointer, not the data", "Run git lfs pull."),
    (r"<OGRVRTDataSource", "a GDAL virtual source, whose files are not opened", _WITH_GIS),
    (r"\A\s*<(!doctype html|html|table)", "a web page",
     "Download the raw file, or copy the page's table and save it as CSV."),
    (r"<osm[\s>]", "OpenStreetMap XML", "Export it as GeoJSON, as overpass turbo and QGIS do."),
    (r'\A\s*{.*"elements"\s*:\s*\[\s*(]|{\s*"type")', "Overpass JSON", "Export it as GeoJSON."),
    (r"opengis\.net/gml", "GML", _WITH_GIS),
    (r"office:spreadsheet|opendocument", "an XML spreadsheet", _AS_CSV),
    (r"<TrainingCenterDatabase", "a Garmin TCX file", "Convert it to GPX."),
    (r"<svg[\s>]", "a picture", _PICTURE),
    (r'"type"\s*:\s*"Topology"', "TopoJSON", _WITH_GIS),
    (r'"esriGeometry', "Esri JSON", "Ask the server for f=geojson, or convert it in QGIS."),
    (r"\A\s*(0\nSECTION|999\n)", "a DXF drawing", _WITH_GIS),
    (r"\A(!table|version \d+\n+charset)", "a MapInfo file", _WITH_GIS),
    (r"\AQGC WPL", "a list of an autopilot's waypoints", "Export it as KML."),
    (r"(?m)^\$G[PNL](GGA|RMC|WPL),", "an NMEA log", "Convert it to GPX, as GPSBabel does."),
    (r"\A{\\rtf", "rich text", "Save it as plain text."),
    (r"\\begin{tabular", "a LaTeX table", _AS_CSV),
]  # fmt: skip
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_BY_SUFFIX = {
    **dict.fromkeys((".yaml", ".yml"), ("YAML", "Save it as JSON or CSV.")),
    **dict.fromkeys(_SHAPEFILE_PARTS, ("a part of a shapefile", "Give the .shp beside it.")),
}
_XML_START = re.compile(
    rb"[\xef\xbb\xbf\xfe\xff\s]*<([?!]|(\w+:)?(kml|gpx|document|folder|placemark)\b)", re.I
)
_JSON_START = re.compile(r"\s*(\x1e|{|\[\s*[\[{\]])")
_HEAD = 4096


class DataFile(NamedTuple):
    """A file's content.

    Attributes:
        format: "xlsx", "kmz", "shapefiles" (zipped), "shapefile", "geopackage", "npy", "npz",
            "mat", or, with a `text`, "xml", "json" or "text".
    """

    path: Path
    format: str
    data: bytes
    text: str = ""


@contextmanager
def opened(path: PathLike) -> Iterator[DataFile]:
    """The file. If it cannot be read, and is of a format that is known, the error names that."""
    file = as_path(path)
    data = read_bytes(file, MAX_DATA_BYTES)
    binary, text = _binary_format(file, data), ""
    try:
        if binary:
            yield DataFile(file, binary, data)
        elif _XML_START.match(data[:_HEAD].replace(b"\0", b"")):
            yield DataFile(file, "xml", data, text := xml_text(data, file))
        else:
            text = unfenced(text_of(data, file))
            is_json = _JSON_START.match(text) or file.suffix.lower() in (".json", ".geojson")
            yield DataFile(file, "json" if is_json and text.strip() else "text", data, text)
    except ScenarioError:
        for pattern, *named in _TEXTUAL:
            if re.search(pattern, text[:_HEAD], re.I | re.S) and "<kml" not in text[:_HEAD]:
                raise _not_read(file, *named) from None
        if not binary and not text and file.suffix.lower() == ".mat":
            raise _not_read(file, "no MAT-file of version 5 to 7", _AS_MAT) from None
        if not binary and file.suffix.lower() in _BY_SUFFIX:
            raise _not_read(file, *_BY_SUFFIX[file.suffix.lower()]) from None
        raise


def _binary_format(path: Path, data: bytes) -> str | None:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _archive_format(path, data)
    if data.startswith(b"\0\0\x27\x0a") and path.suffix.lower() != ".shx":
        return "shapefile"
    if data.startswith(b"SQLite format 3\0") and b"gpkg_contents" in data:
        return "geopackage"
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if data[124:128] in (b"\0\x01IM", b"\x01\0MI"):
        return "mat"
    for start, *named in _BINARY:
        # A table's first heading may begin as one of these does.
        if re.match(start, data, re.S) and (b"\0" in data or not data[:4].isalnum()):
            raise _not_read(path, *named)
    return None


def _archive_format(path: Path, data: bytes) -> str:
    try:
        names = member_names(path, data)
    except ScenarioError:
        if path.suffix.lower() == ".xlsx":
            return "xlsx"
        raise
    for pattern, *named in _ARCHIVED:
        if any(re.fullmatch(pattern, name, re.I) for name in names):
            raise _not_read(path, *named)
    suffixes = {posixpath.splitext(name)[1].lower() for name in names}
    if "[Content_Types].xml" in names or path.suffix.lower() == ".xlsx":
        return "xlsx"
    for suffix, format in (
        (".shp", "shapefiles"),
        (".kml", "kmz"),
        (".kmz", "kmz"),
        (".npy", "npz"),
    ):
        if suffix in suffixes:
            return format
    raise ScenarioError(
        f"{path} is an archive with no KML in it, and no shapefile: {shown(names)}. {_UNPACK}"
    )


def _not_read(path: Path, what: str, way_out: str) -> ScenarioError:
    return ScenarioError(f"{path} is {what}. That format is not read. {way_out}")
