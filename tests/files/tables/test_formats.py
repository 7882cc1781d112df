"""Devices from every format, and the formats that are only named."""

import gzip
import json
import pickle
import sqlite3
import struct
import sys
import warnings
import zipfile
import zlib

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import device_files as files
import shape_files as shapes
from device_files import LAT_LON, NAMES, UTM, XY, as_json, lines, read_table
from uavcore import Scenario, ScenarioError, ScenarioWarning, load_scenario

pytestmark = pytest.mark.filterwarnings("error")
FRAME = pd.DataFrame(files.records())
LINE = shapely.linestrings([[[0, 0], [1, 1]]]), {}, UTM


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="sensors.dat", **keys):
        return read_table(shapes.written(tmp_path, content, name), **keys)

    return write_and_read


def strict(book):
    parts = files.members(book)
    for usual, own in (
        (b"schemas.openxmlformats.org/spreadsheetml/2006/", b"purl.oclc.org/ooxml/spreadsheetml/"),
        (
            b"schemas.openxmlformats.org/officeDocument/2006/r",
            b"purl.oclc.org/ooxml/officeDocument/r",
        ),
        (b"<workbook ", b'<workbook conformance="strict" '),
    ):
        assert any(usual in part for part in parts.values())
        parts = {name: part.replace(usual, own) for name, part in parts.items()}
    return shapes.kmz(parts)


IN_DEGREES = {
    "kml": files.kml,
    "kml in UTF-16": lambda: files.kml().replace("UTF-8", "UTF-16").encode("utf-16"),
    "kmz": lambda: shapes.kmz({"files/a.png": "x", "doc.kml": files.kml()}),
    "gpx": files.gpx,
    "zipped shapefile": lambda: files.zipped_shapefile(sensors=files.points()),
    "in feet": lambda: files.zipped_shapefile(
        a=files.points("+proj=utm +zone=32 +units=us-ft +datum=WGS84")
    ),
    "geopackage": lambda: files.geopackage(roads=LINE, sensors=files.points()),
    "wkt": lambda: lines("WKT,name", '"POINT ({2} {1})",{0}', LAT_LON),
    "wkt, unquoted": lambda: lines("Survey\nname;geom", "{0};point({2} {1})", LAT_LON),
    "wkt, with no header": lambda: lines("", "{0}\tMULTIPOINT (({2} {1}))", LAT_LON),
    "ewkt": lambda: lines("id,g", "{0},SRID=32632;POINT({1} {2})", files.projected(LAT_LON)),
    "wkt beside x and y": lambda: lines("id,x,y,geometry", "{0},{2},{1},POINT ({2} {1})", LAT_LON),
    "wkt in a workbook": lambda: files.workbook(
        S=[("id", "wkt"), *((r["name"], f"POINT ({r['lng']} {r['lat']})") for r in files.records())]
    ),
    "strict workbook": lambda: strict(files.workbook(S=[[*FRAME], *FRAME.values.tolist()])),
    "records": lambda: as_json(files.records(type="soil", tags=[1, 2, 3, 4])),
    "records under a key": lambda: as_json(
        {"type": "x", "data": {"all": files.records()}, "n": [1]}
    ),
    "records, fenced": lambda: f"Here they are:\n```json\n{as_json(files.records())}\n```\nDone.",
    "nested records": lambda: as_json([{"id": r.pop("name"), "gps": r} for r in files.records()]),
    "records by name": lambda: as_json({r.pop("name"): r for r in files.records()}),
    "latlng": lambda: as_json(
        [{"id": r["name"], "latLng": [r["lat"], r["lng"]]} for r in files.records()]
    ),
    "json lines": lambda: FRAME.to_json(orient="records", lines=True),
    **{
        f"pandas {way}": lambda way=way: FRAME.to_json(orient=way)
        for way in ("columns", "split", "index", "table")
    },
    "columns": lambda: as_json(FRAME.to_dict("list")),
    "features": lambda: as_json(
        [
            shapes.feature({"type": "Point", "coordinates": [r["lng"], r["lat"]]}, id=r["name"])
            for r in files.records()
        ]
    ),
    "structured array": lambda: files.npy(
        np.rec.fromarrays([np.array(NAMES), *LAT_LON.T], names="id,lat,lon")
    ),
}
IN_METRES = {
    "tsplib": files.tsplib,
    "cvrp": lambda: files.tsplib().replace("EOF", "DEMAND_SECTION\n1 0\n2 5\nDEPOT_SECTION\n1\n-1"),
    "npy": lambda: files.npy(XY),
    "npy, 2 x N": lambda: files.npy(np.asfortranarray(XY.T, ">f8")),
    "npy with ids": lambda: files.npy(np.c_[1:5, XY]),
    "npy on the ground": lambda: files.npy(np.c_[XY, np.zeros(4)]),
    "npz": lambda: shapes.kmz({"w.npy": files.npy(XY), "gains.npy": files.npy(np.eye(4))}),
    "mat": lambda: files.mat(w=XY, T=10, note="a", options={"V": 5}),
    "mat, 2 x N": lambda: files.mat(False, positions=XY.T),
    "mat of vectors": lambda: files.mat(x=XY[:, 0], y=XY[:, 1], H=10),
    "mat for each slot": lambda: files.mat(w=np.repeat(XY.T[:, None], 9, axis=1)),
    "octave's text": lambda: lines(
        "# name: w\n# type: matrix\n# rows: 4\n# columns: 2", " {1} {2}", XY
    ),
    "pairs": lambda: as_json(XY.tolist()),
    "pairs by name": lambda: as_json(dict(zip(NAMES, XY.tolist(), strict=True))),
    "fenced": lambda: f"Table 1:\n\n``` csv\n{lines('id,x,y', '{0},{1},{2}', XY)}```\nThat is all.",
    "fenced and bare": lambda: f"```{lines('', '{1} {2}', XY)}```",
    "beside wkt": lambda: lines("x,y,geometry", "{1},{2},POINT ({1} {2})", XY),
}


@pytest.mark.parametrize("kind", IN_DEGREES)
def test_formats_in_degrees(read, kind):
    table = read(IN_DEGREES[kind]())
    assert table.geographic and table.names == NAMES
    assert table.positions == pytest.approx(LAT_LON, abs=1e-9)


@pytest.mark.parametrize("kind", IN_METRES)
def test_formats_in_metres(read, kind):
    table = read(IN_METRES[kind]())
    assert not table.geographic and table.positions.tolist() == XY.tolist()


def test_tsplib_has_degrees_and_minutes(read):
    table = read(
        files.tsplib("GEO", [[48.30, -11.45], [48.33, -11.45], [48.3, -11.48], [48.27, -11.42]])
    )
    assert table.geographic and table.positions[:2].ravel() == pytest.approx(
        [48.5, -11.75, 48.55, -11.75]
    )


def test_a_loose_shapefile_takes_its_parts_from_beside_it(tmp_path):
    for name, data in files.gis_files(".shp", a=files.points()).items():
        (tmp_path / f"my site!{name[1:].upper()}").write_bytes(data)
    path = tmp_path / "my site!.SHP"
    path.with_suffix(".CPG").unlink()
    for given in (path, path.with_suffix(".DBF"), path.with_suffix(".SHX")):
        if given == path:
            assert read_table(path).positions == pytest.approx(LAT_LON, abs=1e-9)
            assert read_table(path).names == NAMES
        else:
            with pytest.raises(ScenarioError, match="a part of a shapefile.*Give the .shp"):
                read_table(given)
    with pytest.raises(ScenarioError, match="is in .*UTM.zone.32N.* but crs is EPSG:32611"):
        read_table(path, crs="EPSG:32611")
    path.with_suffix(".PRJ").unlink()
    with pytest.raises(ScenarioError, match="not a latitude.*its crs"):
        read_table(path)
    assert read_table(path, crs=UTM).positions == pytest.approx(LAT_LON, abs=1e-9)
    assert read_table(path, coordinates="xy").positions == pytest.approx(files.projected(LAT_LON))
    path.with_suffix(".SHX").unlink()
    with pytest.raises(ScenarioError, match="lacks the index"):
        read_table(path)


def test_a_shapefile_with_no_crs_is_taken_for_degrees_with_a_warning(read):
    layer = shapely.points(np.fliplr(LAT_LON)), {}, None
    with pytest.warns(ScenarioWarning, match="states no crs"):
        assert read(files.zipped_shapefile(a=layer)).positions.tolist() == LAT_LON.tolist()


SEVERAL = {
    "geopackage": (
        lambda: files.geopackage(old=files.points(), new=files.points("EPSG:4326")),
        "layer",
    ),
    "shapefiles": (lambda: files.zipped_shapefile(old=files.points(), new=files.points()), "layer"),
    "mat": (lambda: files.mat(old=[[1.0, 2.0]], new=XY), "variable"),
    "json": (lambda: as_json({"old": [[1, 2]], "new": files.records()}), "variable"),
    "workbook": (lambda: files.workbook(old=[(1, 2)], new=XY.tolist()), "sheet"),
}


@pytest.mark.parametrize("kind", SEVERAL)
def test_several_parts_are_listed_and_one_can_be_chosen(read, kind):
    content, key = SEVERAL[kind][0](), SEVERAL[kind][1]
    with pytest.raises(ScenarioError, match=f"(?=.*'old')(?=.*'new').*{key} = ") as caught:
        read(content)
    assert "sensors.dat" in str(caught.value)
    assert len(read(content, **{key: "new"}).positions) == 4
    with pytest.raises(ScenarioError, match=f"no {key} 'other'. It has .*'new'"):
        read(content, **{key: "other"})


@pytest.mark.parametrize("kind", ["kml", "wkt", "records", "features"])
def test_a_part_of_a_file_that_has_none_is_refused(read, kind):
    with pytest.raises(ScenarioError, match="no layers, variables or sheets"):
        read(IN_DEGREES[kind](), layer="a")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            lambda: files.kml(shapes.placemark(shapes.kml_polygon(shapes.BARN))),
            "'barn'. is a polygon",
        ),
        (
            lambda: files.kml("<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>"),
            "not opened",
        ),
        (lambda: files.gpx("<trk><name>walk</name></trk>"), "'walk'. is a line"),
        (lambda: IN_DEGREES["wkt"]() + '"LINESTRING (1 2, 3 4)",road', "'road'. is a line"),
    ],
)
def test_what_is_no_point_is_left_out_with_a_warning(read, tmp_path, content, message):
    (tmp_path / "other.kml").write_text(files.kml(), encoding="utf-8")
    with pytest.warns(ScenarioWarning, match=f"left out 1 feature: .*{message}"):
        assert read(content()).positions.tolist() == LAT_LON.tolist()


class Trap:
    def __reduce__(self):
        return pytest.fail, ("It was unpickled.",)


def mat_with(old, new):
    clean = files.mat(False, w=XY)
    assert clean.count(old) == 1
    return clean.replace(old, new)


def inflating_mat():
    packed = zlib.compress(struct.pack("<II", 14, 2**27) + bytes(2**27), 1)
    return files.mat()[:128] + struct.pack("<II", 15, len(packed)) + packed


def shapefile_with(suffix, change):
    parts = files.gis_files(".shp", a=files.points())
    return shapes.kmz(parts | {f"a{suffix}": change(parts[f"a{suffix}"])})


def geopackage_with(*statements):
    database = sqlite3.connect(":memory:")
    database.deserialize(files.geopackage(a=files.points()))
    database.executescript(";".join(statements))
    return database.serialize()


ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i AS fid FROM n"
GRID_FILE = b',EXTENSION["PROJ4_GRIDS","grid.gsb"]]'
REFUSED = {
    "an .xls workbook": (b"\xd0\xcf\x11\xe0\xa1\xb1\0", "old .xls.*Save it as .xlsx"),
    "ods": (shapes.kmz({"mimetype": "a", "content.xml": "<a/>"}), "OpenDocument.*CSV"),
    "docx": (shapes.kmz({"[Content_Types].xml": "", "word/document.xml": ""}), "Word"),
    "parquet": (b"PAR1\x15\0", "Parquet.*read_parquet"),
    "mat 7.3": (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM", "version 7.3.*-v7"),
    "pickle": (pickle.dumps(Trap()), "pickle"),
    "gzip": (gzip.compress(b"x,y\n1,2"), "gzip.*Unpack"),
    "zipped table": (shapes.kmz({"a.csv": "x,y\n1,2"}), "a.csv.*Unpack"),
    "web page": ("<!DOCTYPE html>\n<html><p>1, 2<br></html>", "web page"),
    "gml": ('<?xml version="1.0"?><a xmlns:gml="http://www.opengis.net/gml"/>', "GML.*QGIS"),
    "vrt": ("<OGRVRTDataSource><SrcDataSource>a.csv</SrcDataSource></OGRVRTDataSource>", "virtual"),
    "topojson": ('{"type": "Topology", "objects": {}}', "TopoJSON"),
    "esri": (
        '{"spatialReference": {"wkid": 3857}, "features": [{"geometry": {"x": 1, "y": 2}}]}',
        "Esri JSON",
    ),
    "dxf": ("  0\nSECTION\n  2\nENTITIES\n", "DXF"),
    "lfs": ("version https://git-lfs.github.com/spec/v1\noid sha256:1a\nsize 12\n", "git lfs pull"),
    "geofence": (shapes.geofence([(True, shapes.FIELD)]), "zones, not devices"),
    "octave": ("# name: a\n# type: matrix\n1 2\n# name: b\n# type: matrix\n3 4\n", "Octave.*-v7"),
    "other records": ('[{"a": 1, "b": 2}]', "keys are .'a', 'b'."),
    "explicit": ("EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_SECTION\n0 1\n1 0", "no positions"),
    "short tsplib": (files.tsplib().replace(": 4", ": 5"), "4 nodes.*cut short"),
    "objects": (lambda: files.npy(np.array([[Trap(), 1]])), "pickled objects"),
    "a wide array": (lambda: files.npy(np.eye(4)), "no positions: it holds 4 x 4"),
    "a square array": (lambda: files.npy(np.eye(3)), "axes in doubt"),
    "a complex array": (lambda: files.mat(h=XY * 1j), "'h' .4 x 2 not real"),
    "paths": (lambda: files.mat(q=np.arange(40.0).reshape(2, 4, 5)), "varies along every axis"),
    "a start beside a struct": (lambda: files.mat(q0=[[1, 2]], p={"w": XY}), "several variables"),
    "a false size": (
        lambda: files.npy(XY).replace(b"(4, 2), }" + b" " * 9, b"(4000000000, 2), }"),
        "damaged",
    ),
    "a false type": (
        lambda: mat_with(struct.pack("<II", 9, 64), struct.pack("<II", 99, 64)),
        "damaged",
    ),
    "an inflating mat": (inflating_mat, "unpacked, is over the limit"),
    "an inflating zip": (lambda: shapefile_with(".dbf", lambda _: bytes(2**24)), "over the limit"),
    "a nested zip": (lambda: shapes.kmz({"a.shp": "", "b.zip": ""}), "form that is not read"),
    "bzip2": (lambda: shapes.kmz({"a.shp": ""}, zipfile.ZIP_BZIP2), "form that is not read"),
    "short attributes": (lambda: shapefile_with(".dbf", lambda data: data[:-90]), "damaged"),
    "short shapes": (lambda: shapefile_with(".shp", lambda data: data[:-9]), "damaged"),
    "a grid file": (
        lambda: shapefile_with(".prj", lambda data: data[:-1] + GRID_FILE),
        "not opened",
    ),
    "a view": (lambda: geopackage_with("DROP TABLE a", f"CREATE VIEW a AS {ENDLESS}"), "not run"),
    "entities": ('<!DOCTYPE gpx [<!ENTITY e SYSTEM "a.csv">]><gpx>&e;</gpx>', "XML entities"),
    "deep wkt": (
        "g\nPOINT (1 2)\n" + "GEOMETRYCOLLECTION(" * 4000 + "POINT(1 2)" + ")" * 4000,
        "well-known",
    ),
    "a broken first row": ("g,id\nsee map,A\nPOINT (3 4),B", "row 2: 'see map' is not well-known"),
    "the same with no header": ("PIONT (1 2)\nPOINT (3 4)", "row 1: .* is not well-known"),
    "a failed formula": ("lat,m,s,lon,m,s\n48,1,#N/A,9,1,2", "row 2.*is not an angle"),
    "lost seconds": ("lat,min,sec,lon,min\n48,1,2,9,1", "only one of .* has seconds"),
    "two geometries": ("a,b\nPOINT (1 2),POINT (3 4)", "both hold geometries"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_refusals_name_the_format_or_the_cause(read, kind):
    content, message = REFUSED[kind]
    with pytest.raises(ScenarioError, match=f"sensors.dat.*{message}"):
        read(content() if callable(content) else content)


@pytest.mark.parametrize("heading", ["PAR1", "LASF", "AC1015", "[id]", "<id>"])
def test_a_table_may_begin_as_another_format_does(read, heading):
    assert read(f"{heading},x,y\nA,1,2\n").positions.tolist() == [[1, 2]]


def test_only_the_gis_formats_need_the_extra(read, monkeypatch):
    package = files.geopackage(a=files.points())
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(ScenarioError, match=r"GeoPackage, which needs the extra uavcore\[gis\]"):
        read(package)
    assert all(read(IN_DEGREES[kind]()).names == NAMES for kind in ("kmz", "gpx", "wkt"))


def test_a_crs_never_starts_a_download(read, monkeypatch):
    # Only the switch is watched, so nothing could reach the network even if this failed.
    switched = []
    monkeypatch.setattr(pyproj.network, "is_network_enabled", lambda: True)
    monkeypatch.setattr(pyproj.network, "set_network_enabled", switched.append)
    read(lines("x,y", "{1},{2}", files.projected(LAT_LON)), crs=UTM)
    assert switched == [False, True]


def test_a_scenario_file_has_the_keys_and_the_columns_of_any_format(tmp_path):
    geometries, columns, crs = files.points()
    layer = geometries, columns | {"bits": [1e6, 2e6, 3e6, 4e6]}, crs
    shapes.written(tmp_path, files.geopackage(old=files.points(), new=layer), "site.gpkg")
    text = 'duration_s = 9\nuavs = [{ start = [0, 0] }]\ndemand_bits = { column = "bits" }\n'
    path = shapes.written(
        tmp_path, text + 'devices = { path = "site.gpkg", layer = "new" }', "a.toml"
    )
    scenario = load_scenario(path)
    assert (scenario.device_names, scenario.demand_bits) == (NAMES, (1e6, 2e6, 3e6, 4e6))
    with pytest.raises(ScenarioError, match='not a scenario.*devices = "site.gpkg"'):
        load_scenario(tmp_path / "site.gpkg")


def distances_m(path, **keys):
    with warnings.catch_warnings(action="ignore", category=ScenarioWarning):
        devices = Scenario({"path": path, **keys}, [{"start": (0, 0)}], 10).devices
    return devices, np.hypot(*(devices[1:] - devices[0]).T)


def test_real_files(shared):
    folder = shared / "data" / "formats"
    listed = json.loads((folder / "index.json").read_bytes())
    for facts in (entry for entry in listed if entry["holds"] == "points"):
        keys = {"variable": facts["ambiguous"][0]} if "ambiguous" in facts else {}
        if keys:
            with pytest.raises(ScenarioError, match=keys["variable"]):
                read_table(folder / facts["file"])
        devices, found_m = distances_m(folder / facts["file"], **keys)
        assert len(devices) == facts["count"], facts["file"]
        assert found_m[:2] == pytest.approx(facts["first_distances_m"], rel=1e-4), facts["file"]


def test_known_faults(shared):
    for name, facts in json.loads((shared / "faults" / "index.json").read_bytes()).items():
        if "distances_m" in facts:
            found_m = distances_m(shared / "faults" / name)[1]
            assert found_m == pytest.approx(facts["distances_m"], abs=0.05), name
