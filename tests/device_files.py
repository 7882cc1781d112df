"""Files of devices for tests: four places, written in every format."""

import io
import json
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pyproj
import shapely
from scipy.io import savemat

import shape_files as shapes
from uavcore.files import tables
from uavcore.model.devices import table_source

NAMES = ("A", "Pré", "C", "D")
XY = np.array([[4.0, 72.2], [16.6, 62.6], [14.0, 62.2], [86.3, 88.6]])
LAT_LON = np.array(
    [[48.271134, 11.661865], [48.270861, 11.660065], [48.270188, 11.662624], [48.270696, 11.662562]]
)
UTM = "EPSG:32632"


def read_table(path, headings=(), **keys):
    return tables.read_table(table_source({"path": path, **keys}), tables.Wanted(headings))


def projected(lat_lon, crs=UTM):
    transformer = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    return np.column_stack(transformer.transform(*np.fliplr(lat_lon).T))


def lines(header, pattern, values, names=NAMES):
    """A text with a line for each place, in which {0} is its name."""
    rows = (
        pattern.format(name, *row)
        for name, row in zip(names, np.array(values).tolist(), strict=False)
    )
    return "\n".join([header, *rows]) + "\n"


def kml(*others):
    marks = lines("", "<Placemark><name>{0}</name><Point><coordinates>{2},{1},0", LAT_LON)
    marks = marks.strip().replace(",0\n", ",0</coordinates></Point></Placemark>")
    return shapes.kml(f"<Folder>{marks}</coordinates></Point></Placemark></Folder>", *others)


def gpx(*others):
    start = '<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">'
    pattern = '<wpt lat="{1}" lon="{2}"><ele>480</ele><name>{0}</name></wpt>'
    return lines(start, pattern, LAT_LON) + "".join(others) + "</gpx>"


def records(**others):
    return [
        {"name": name, "lat": lat, "lng": lon, **others}
        for name, (lat, lon) in zip(NAMES, LAT_LON.tolist(), strict=True)
    ]


def tsplib(kind="EUC_2D", values=XY):
    header = f"NAME : four\nDIMENSION: 4\nEDGE_WEIGHT_TYPE : {kind}\nNODE_COORD_SECTION"
    return lines(header, " {0} {1} {2}", values, "1234") + "EOF\n"


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def mat(compress=True, **variables):
    savemat(stream := io.BytesIO(), variables, do_compression=compress)
    return stream.getvalue()


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def members(archive):
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        return {name: opened.read(name) for name in opened.namelist()}


def points(crs=UTM):
    """A layer, as `gis_files` takes it."""
    return shapely.points(projected(LAT_LON, crs)), {"name": NAMES}, crs


def gis_files(suffix, **layers):
    """The files that GDAL writes for layers of (geometries, columns, crs), by their names."""
    from pyogrio.raw import write

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for name, (geometries, columns, crs) in layers.items():
            path = Path(folder, f"{name if suffix == '.shp' else 'site'}{suffix}")
            values = [
                np.array(one, object if isinstance(one[0], str) else None)
                for one in columns.values()
            ]
            kind = geometries[0].geom_type + " Z" * geometries[0].has_z
            wkb = shapely.to_wkb(geometries, flavor="iso")
            write(path, wkb, values, [*columns], layer=name, geometry_type=kind, crs=crs)
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}


def geopackage(**layers):
    return gis_files(".gpkg", **layers)["site.gpkg"]


def zipped_shapefile(**layers):
    return shapes.kmz(
        {f"survey/{name}": data for name, data in gis_files(".shp", **layers).items()}
    )


def as_json(value):
    return json.dumps(value, ensure_ascii=False)
