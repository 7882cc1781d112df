"""Damaged files of every kind end in a result or a `ScenarioError`, and in nothing else.

For a longer search, set UAVCORE_FUZZ_ROUNDS.
"""

import io
import json
import math
import os
import random
import re
import shutil
import zipfile

import numpy as np
import openpyxl
import pytest
import shapely

import device_files as devices
import shape_files as shapes
from device_files import read_table
from plans import FIXTURES
from uavcore import ScenarioError, Site, load_plan, load_scenario, verify
from uavcore.files.radio_map import load_radio_map
from uavcore.files.shapes.buildings import read_buildings
from uavcore.files.shapes.site import read_area, read_no_fly
from uavcore.model.sources import Source

ROUNDS = int(os.environ.get("UAVCORE_FUZZ_ROUNDS", 150))
VALUES = [
    *(None, True, "", "x", "\ud800", "\0", "comp", "coordination"),
    *(0, 1, 2, -1, -2, 0.5, 90, 180, -300, 300, 10**6, 2**53, 2**63, 10**400),
    *(1e-320, 1e-12, 1e-9, 1e12, 1e24, 1e80, 1e308, -1e308, math.nan, math.inf),
    *([], {}, [0], [[]], [0, 1], [1, 1], [[0, 0]], [None, None], {"lat": -90, "lon": 180}),
    *({"path": 1}, {"path": "."}, {"x": 1, "y": []}, {"start": [0, 0]}, {"lat": 1, "LAT": 2}),
]
TOKENS = [
    *(bytes([byte]) for byte in b"[]{}\"'\\#=,.:\n\r\0\xff\x81-e9"),
    *(b'"""', b"nan", b"inf", b"NaN", b"1e999", b"0x", b"1979-05-27", b"\\ud800", b"\xff\xfe"),
    *(
        word.encode()
        for word in (";", "\t", "°", "−", "km", "lat", "x", "sep=", "W", "²", "٣", " ")
    ),
]
XML_VALUES = [
    "",
    "0",
    "-1",
    "1e999",
    "NaN",
    "x",
    "A0",
    "ZZZZ1",
    "A9999999",
    "d",
    "e",
    "b",
    "s",
    "1",
]
POINTS = {
    "type": "FeatureCollection",
    "crs": {"type": "name", "properties": {"name": "EPSG:4326"}},
    "features": [
        {"type": "Feature", "id": 1, "properties": {"name": "Pré"}, "geometry": geometry}
        for geometry in (
            {"type": "Point", "coordinates": [9.25, 48.5, 3]},
            {"type": "MultiPoint", "coordinates": [[9.2501, 48.5], [9.25, 48.5001]]},
        )
    ],
}
pytestmark = pytest.mark.filterwarnings("ignore::uavcore.ScenarioWarning", "error::RuntimeWarning")


def with_damaged_bytes(rng, data):
    for _ in range(rng.randint(1, 3)):
        at, source = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        new = rng.choice([b"", rng.choice(TOKENS), rng.randbytes(2), data[source : source + 30]])
        data = data[:at] + new + data[at + rng.choice([0, 0, 1, 1, 8]) :]
    return data


def cells(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from cells(value[key])


def with_damaged_values(rng, data):
    document = json.loads(data)
    for _ in range(rng.randint(1, 3)):
        holder, key = rng.choice(list(cells(document)))
        if rng.random() < 0.15:
            del holder[key]
        else:
            holder[key] = json.loads(json.dumps(rng.choice(VALUES)))
    return json.dumps(document).encode()


def with_damaged_xml(rng, data):
    """A workbook with one attribute or text replaced, as damaged bytes only break its archive."""
    archive, damaged = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}
    name = rng.choice([*parts, *["xl/worksheets/sheet1.xml"] * 10])
    value = rng.choice(list(re.finditer(rb'(?<==")[^"]*|(?<=>)[^<]+', parts[name])))
    new = rng.choice(XML_VALUES).encode()
    parts[name] = parts[name][: value.start()] + new + parts[name][value.end() :]
    with zipfile.ZipFile(damaged, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return damaged.getvalue()


def with_damaged_array(rng, data):
    """An .npz with a sound archive, in which an array's header or values are overwritten."""
    archive, damaged = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    parts = {name: bytearray(archive.read(name)) for name in archive.namelist()}
    part, new = rng.choice(list(parts.values())), rng.choice([*TOKENS, rng.randbytes(8)])
    at = rng.randrange(rng.choice([80, len(part)]))
    part[at : at + len(new)] = new
    with zipfile.ZipFile(damaged, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, bytes(part))
    return damaged.getvalue()


def with_overwritten_bytes(rng, data):
    """Of the same length, which gets further into a binary format."""
    data = bytearray(data)
    busy = np.flatnonzero(np.frombuffer(data, np.uint8))
    for _ in range(rng.randint(1, 3)):
        at = min(rng.choice(busy) + rng.choice([0, 0, 1, 3]), len(data) - 1)
        data[at] = rng.choice([0, 1, 14, 127, 255, rng.randrange(256)])
    return bytes(data)


def with_damaged_member(rng, data):
    parts = devices.members(data)
    name = rng.choice([*parts])
    return shapes.kmz(parts | {name: with_overwritten_bytes(rng, parts[name])})


def with_damaged_text(rng, data):
    """XML with one text replaced, as most damaged bytes only break its syntax."""
    value = rng.choice(list(re.finditer(rb"(?<=>)[^<]+|-?[\d.]{4,}", data)))
    return data[: value.start()] + rng.choice(XML_VALUES).encode() + data[value.end() :]


def shape_file(name):
    barn, centre = (shapes.BARN, shapes.YARD), (40, 30)
    if name == "fence.plan":
        polygons = [(True, shapes.FIELD), (False, shapes.BARN)]
        return shapes.geofence(polygons, [(True, (0, 0), 55), (False, centre, 4)]).encode()
    if name == "zones.geojson":
        parts = [shapes.polygon(*barn), shapes.point(centre, extent={"radius": 4})]
        return shapes.geojson(
            shapes.feature({"type": "GeometryCollection", "geometries": parts}, name="Pré"),
            shapes.feature(shapes.point(centre), radius="5 m"),
            crs=POINTS["crs"],
        ).encode()
    if name == "town.geojson":
        tags = {"building": "yes", "building:levels": "2,5", "roof:height": "6'6\""}
        return shapes.geojson(
            shapes.feature(shapes.polygon(*barn), id=7, tags=tags),
            shapes.feature(shapes.polygon(shapes.YARD), height="12.5 m", height_unit="m"),
            shapes.feature(shapes.polygon(shapes.FIELD), other_tags='"landuse"=>"grass"'),
        ).encode()
    text = shapes.kml(shapes.placemark(shapes.kml_polygon(*barn), "Pré"))
    return shapes.kmz({"doc.kml": text}) if name == "zones.kmz" else text.encode()


BARN = shapely.geometry.shape(shapes.polygon(shapes.BARN, shapes.YARD))
BARNS = [BARN], {"name": ["Pré"], "height": [3.5]}, "EPSG:4326"
VOLUME = {"lowerLimit": 0, "upperLimit": 30, "uomDimensions": "M", "upperVerticalReference": "AGL"}
OUTLINES = shapes.polygon(shapes.BARN), {"type": "Circle", "center": [9.251, 48.5], "radius": 5}
OTHER_FORMATS = {
    "points.kml": devices.kml,
    "points.gpx": devices.gpx,
    "points.zip": lambda: devices.zipped_shapefile(a=devices.points()),
    "points.gpkg": lambda: devices.geopackage(a=devices.points()),
    "points.tsp": devices.tsplib,
    "points.npy": lambda: devices.npy(devices.XY),
    "points.mat": lambda: devices.mat(False, w=devices.XY, note="a", options={"V": 5}),
    "packed.mat": lambda: devices.mat(x=devices.XY[:, 0], y=devices.XY[:, 1]),
    "records.json": lambda: json.dumps({"a": 1, "b": 2, "all": devices.records(gps={"z": 2})[:2]}),
    "wkt.csv": lambda: devices.lines(
        "id,g", '{0},"SRID=4326;POINT Z ({2} {1} 2)"', devices.LAT_LON
    ),
    "parts.csv": lambda: "lat,min,sec,ns,lon,min,sec,ew,lat\n48,30,1.5,N,9,15,0,W,48.50042\n",
    "barns.zip": lambda: devices.zipped_shapefile(a=BARNS),
    "barns.gpkg": lambda: devices.geopackage(a=BARNS),
    "barns.csv": lambda: f'name;height;wkt\nPré;3.5;"{BARN.wkt}"\n',
    "ed269.json": lambda: json.dumps(
        {
            "title": "a",
            "b": 2,
            "features": [
                {"geometry": [VOLUME | {"horizontalProjection": one} for one in OUTLINES]}
            ],
        }
    ),
}


def clean_file(name):
    if name in OTHER_FORMATS:
        content = OTHER_FORMATS[name]()
        return content.encode() if isinstance(content, str) else content
    if name.startswith(("zones.", "fence.", "town.")):
        return shape_file(name)
    if name == "degrees.csv":
        return "Site 7\nName;Lat (°);Lon\nPré;48,5;9°15'00\"E\nb;N 48° 30.1';9,2501\n".encode()
    if name == "metres.csv":
        return b'# id,x (km),y (m)\n"a, b",0.5,"1,234.5 m"\n7,0.25,-4e1\n'
    if name == "walks.csv":
        rows = (f"{k},2025-06-01T08:30:0{k + n}Z,48.5,9.2500{n}" for n in (0, 4) for k in (0, 1))
        return "\n".join(["animal,timestamp,lat,lon", *rows]).encode()
    if name == "walks.gpx":
        point = '<trkpt lat="48.5" lon="9.2500{0}"><time>2025-06-01T08:30:0{0}Z</time></trkpt>'
        points = point.format(0) + point.format(4)
        return f"<gpx><trk><name>0</name><trkseg>{points}</trkseg></trk></gpx>".encode()
    if name == "points.geojson":
        return json.dumps(POINTS).encode()
    if name == "book.xlsx":
        book, stream = openpyxl.Workbook(), io.BytesIO()
        for row in (["id", "x", "y"], ["a", 1.5, 2], [7, "3,5", -4]):
            book.active.append(row)
        book.save(stream)
        return stream.getvalue()
    return (FIXTURES / name).read_bytes()


def check_map(path):
    found = load_radio_map(path)
    return lambda: (
        found.gain_db.shape[1:] == (len(found.y_m), len(found.x_m))
        and np.isfinite(found.gain_db).all()
        and (found.gain_db < 0).all()
        and all((np.diff(axis) > 0).all() for axis in (found.x_m, found.y_m))
    )


def check_mapped_plan(path):
    shutil.copy(FIXTURES / "map-v2.npz", path.parent)
    return check_plan(path)


def check_table(path):
    table = read_table(path)
    return lambda: np.isfinite(table.positions).all() and "".join(table.names or "x").encode()


def check_scenario(path):
    scenario = load_scenario(path)
    return lambda: scenario.save(path) or load_scenario(path) == scenario


def check_zones(path, key="no_fly"):
    """What is read may cover the start, which is no fault of the reader's."""
    site = shapes.scenario_with({})
    found = read_no_fly(Source(path), site) if key == "no_fly" else [read_area(Source(path), site)]
    return lambda: (
        found
        and all(
            shapely.Polygon(shape.polygon, shape.holes).is_valid
            if hasattr(shape, "polygon")
            else shape.name.encode()
            for shape in Site(no_fly=[getattr(one, "shape", one) for one in found]).no_fly
        )
    )


def check_area(path):
    return check_zones(path, "area")


def check_buildings(path):
    found = Site(
        buildings=read_buildings(Source(path, default_height_m=4), shapes.scenario_with({}))
    ).buildings
    return lambda: (
        found
        and all(
            shapely.Polygon(one.polygon, one.holes).is_valid and 0 < one.height_m < 3000
            for one in found
        )
    )


def check_tracks(path):
    resting = load_scenario(FIXTURES / "scenario-v2-tracks.toml")
    tracks = resting.replace(tracks=path, altitude_m=100).tracks
    return lambda: (
        tracks
        and all(
            np.isfinite(one.positions).all() and (np.diff(one.times_s) > 0).all() for one in tracks
        )
    )


def check_plan(path):
    plan = load_plan(path)

    def holds():
        report = verify(plan)
        plan.save(path)
        sound = all(record.seconds >= 0 for record in plan.charges + plan.uplinks)
        sound &= bool(np.isfinite([*plan.paths.flat, report.throughput, *report.battery_j]).all())
        return (sound or not report.ok) and verify(load_plan(path)).ok == report.ok

    return holds


@pytest.mark.parametrize(
    ("name", "damage", "check"),
    [
        ("scenario-v1.toml", with_damaged_bytes, check_scenario),
        ("scenario-v1.json", with_damaged_bytes, check_scenario),
        ("scenario-v1.json", with_damaged_values, check_scenario),
        ("plan-v1-comp.json", with_damaged_bytes, check_plan),
        ("plan-v1-comp.json", with_damaged_values, check_plan),
        ("plan-v1-coordination.json", with_damaged_values, check_plan),
        ("plan-v2-map.json", with_damaged_values, check_mapped_plan),
        ("plan-v2-tracks.json", with_damaged_values, check_plan),
        ("scenario-v2-tracks.toml", with_damaged_bytes, check_scenario),
        ("walks.csv", with_damaged_bytes, check_tracks),
        ("walks.gpx", with_damaged_bytes, check_tracks),
        ("map-v2.npz", with_damaged_bytes, check_map),
        ("map-v2.npz", with_damaged_array, check_map),
        ("degrees.csv", with_damaged_bytes, check_table),
        ("metres.csv", with_damaged_bytes, check_table),
        ("points.geojson", with_damaged_values, check_table),
        ("book.xlsx", with_damaged_bytes, check_table),
        ("book.xlsx", with_damaged_xml, check_table),
        ("zones.geojson", with_damaged_bytes, check_zones),
        ("zones.geojson", with_damaged_values, check_zones),
        ("zones.geojson", with_damaged_values, check_area),
        ("town.geojson", with_damaged_bytes, check_buildings),
        ("town.geojson", with_damaged_values, check_buildings),
        ("zones.kml", with_damaged_bytes, check_zones),
        ("zones.kml", with_damaged_text, check_zones),
        ("zones.kml", with_damaged_text, check_area),
        ("zones.kmz", with_damaged_bytes, check_zones),
        ("fence.plan", with_damaged_values, check_zones),
        ("fence.plan", with_damaged_values, check_area),
        ("points.kml", with_damaged_text, check_table),
        ("points.gpx", with_damaged_bytes, check_table),
        ("points.gpx", with_damaged_text, check_table),
        ("points.zip", with_damaged_member, check_table),
        ("points.gpkg", with_overwritten_bytes, check_table),
        ("points.tsp", with_damaged_bytes, check_table),
        ("points.npy", with_overwritten_bytes, check_table),
        ("points.mat", with_overwritten_bytes, check_table),
        ("packed.mat", with_damaged_bytes, check_table),
        ("records.json", with_damaged_values, check_table),
        ("wkt.csv", with_damaged_bytes, check_table),
        ("parts.csv", with_damaged_bytes, check_table),
        ("barns.zip", with_damaged_member, check_zones),
        ("barns.zip", with_damaged_member, check_buildings),
        ("barns.gpkg", with_overwritten_bytes, check_zones),
        ("barns.csv", with_damaged_bytes, check_zones),
        ("barns.csv", with_damaged_bytes, check_buildings),
        ("ed269.json", with_damaged_values, check_zones),
        ("ed269.json", with_damaged_values, check_area),
    ],
)
def test_a_damaged_file_is_refused_or_fully_usable(tmp_path, monkeypatch, name, damage, check):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    clean, path, refused = clean_file(name), tmp_path / name, 0
    for seed in range(ROUNDS):
        path.write_bytes(damage(random.Random(seed), clean))
        try:
            holds = check(path)
        except ScenarioError as error:
            assert name in str(error) and len(str(error)) < 1000, seed
            refused += 1
        else:
            assert holds(), seed
    assert 0 < refused < ROUNDS
