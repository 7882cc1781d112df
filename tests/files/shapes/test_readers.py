import json
import math
import re
import warnings
import zipfile

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from shape_files import (
    BARN,
    FIELD,
    YARD,
    box,
    feature,
    geofence,
    geojson,
    kml,
    kml_polygon,
    kml_ring,
    kmz,
    lat_lon,
    lon_lat,
    placemark,
    point,
    polygon,
    scenario_with,
    written,
)
from uavcore import ScenarioError, ScenarioWarning
from uavcore.files.shapes import read_shapes
from uavcore.model.sources import Source

pytestmark = pytest.mark.filterwarnings("error::uavcore.ScenarioWarning", "error::RuntimeWarning")

SHED = box(-30, 10, -20, 20)
BARN_KML = kml(placemark(kml_polygon(BARN, YARD)))
BARN_RINGS = polygon(BARN, YARD)["coordinates"]
LINE = {"type": "LineString", "coordinates": lon_lat(BARN)}


def zones_in(folder, content):
    return scenario_with({"no_fly": [written(folder, content)]}).site.no_fly


def in_grid(code):
    to_grid = Transformer.from_crs(4326, code, always_xy=True).transform
    rings = [[to_grid(*position) for position in ring] for ring in BARN_RINGS]
    return {"type": "Polygon", "coordinates": rings}


def crs(name):
    return {"type": "name", "properties": {"name": name}}


BARNS = {
    "collection": geojson(polygon(BARN, YARD)),
    "feature": json.dumps(feature(polygon(BARN, YARD))),
    "geometry": json.dumps(polygon(BARN, YARD)),
    "open rings": geojson({"type": "Polygon", "coordinates": [r[:-1] for r in BARN_RINGS]}),
    "altitudes": geojson(
        {"type": "Polygon", "coordinates": [[[*xy, 400] for xy in ring] for ring in BARN_RINGS]}
    ),
    "multi": geojson({"type": "MultiPolygon", "coordinates": [BARN_RINGS]}),
    "UTM": geojson(in_grid(32632), crs=crs("urn:ogc:def:crs:EPSG::32632")),
    "crs in the geometry": geojson(in_grid(3857) | {"crs": crs("EPSG:3857")}),
    "UTF-16 JSON": geojson(polygon(BARN, YARD)).encode("utf-16"),
    "KML": BARN_KML,
    "old namespace": BARN_KML.replace("www.opengis.net/kml/2.2", "earth.google.com/kml/2.0"),
    "undeclared prefix": re.sub(r"<(/?)(?=\w)", r"<\1k:", BARN_KML),
    "spaces": "\n " + BARN_KML.replace(",", " , ").replace("12 ", "12\r\n\t"),
    "no altitude": BARN_KML.replace(",12", ""),
    "hidden": kml(
        f"<Folder><Folder><visibility>0</visibility>{placemark(kml_polygon(BARN, YARD))}"
        "</Folder></Folder>"
    ),
    "UTF-16 KML": BARN_KML.replace("UTF-8", "UTF-16").encode("utf-16"),
    "KMZ": kmz({"doc.kml": BARN_KML, "icon.png": "x", "__MACOSX/._doc.kml": "\0"}),
    "linked in KMZ": kmz(
        {
            "doc.kml": kml("<NetworkLink><Link><href>in/a.kml</href></Link></NetworkLink>"),
            "in/a.kml": BARN_KML,
        }
    ),
}


@pytest.mark.parametrize("form", BARNS)
def test_every_form_gives_the_same_polygon(tmp_path, form):
    (zone,) = zones_in(tmp_path, BARNS[form])
    np.testing.assert_allclose([zone.polygon, *zone.holes], [BARN, YARD], atol=1e-4)


@pytest.mark.parametrize(
    "content",
    [
        geojson(polygon(BARN), polygon(SHED)),
        geojson({"type": "GeometryCollection", "geometries": [polygon(BARN), polygon(SHED)]}),
        geojson(
            {
                "type": "MultiPolygon",
                "coordinates": [polygon(ring)["coordinates"] for ring in (BARN, SHED)],
            }
        ),
        kml(
            placemark(
                f"<MultiGeometry><MultiGeometry>{kml_polygon(BARN)}</MultiGeometry>"
                f"{kml_ring(SHED)}</MultiGeometry>"
            )
        ),
        geofence([(False, BARN), (False, SHED)]),
    ],
    ids=range(5),
)
def test_every_part_is_a_zone(tmp_path, content):
    zones = zones_in(tmp_path, content)
    np.testing.assert_allclose([zone.polygon for zone in zones], [BARN, SHED], atol=1e-4)


def test_one_inner_boundary_may_hold_several_rings(tmp_path):
    text = kml(placemark(kml_polygon(BARN, YARD, box(20, 8, 22, 10))))
    (zone,) = zones_in(tmp_path, text.replace("</innerBoundaryIs><innerBoundaryIs>", ""))
    assert shapely.Polygon(zone.polygon, zone.holes).area == pytest.approx(200 - 16 - 4)


@pytest.mark.parametrize(
    "content",
    [
        geojson(point((40, 30), extent={"subType": "Circle", "radius": 15.24})),
        geojson(feature(point((40, 30)), radius=15.24)),
        geojson(feature(point((40, 30)), **{"Radius (m)": "15.24"})),
        geojson(feature(point((40, 30)), radius="50 ft")),
        geojson(feature(point((40, 30)), radius=50, radius_units="feet")),
        geojson(feature(point((40, 30)), radiusInKm=0.01524)),
        geofence(circles=[(False, (40, 30), 15.24)]),
        kml(
            placemark(
                '<ExtendedData><Data name="radius"><value>15.24</value></Data></ExtendedData>'
                "<Point><coordinates>{},{}</coordinates></Point>".format(*lon_lat((40, 30)))
            )
        ),
    ],
    ids=range(8),
)
def test_circles(tmp_path, content):
    (zone,) = zones_in(tmp_path, content)
    assert (*zone.centre, zone.radius_m) == pytest.approx((40, 30, 15.24))


def test_names_and_properties_are_kept(tmp_path):
    features = [
        feature(polygon(BARN), id=7, NAME="The\nbarn", height="11.3"),
        feature(polygon(BARN), identifier="X1", name=[{"text": "Pré", "lang": "fr"}]),
        feature(polygon(BARN)) | {"id": 12},
        feature(polygon(BARN)),
    ]
    names = [zone.name for zone in zones_in(tmp_path, geojson(*features))]
    assert names == ["The barn", "Pré", "12", "zones.json, feature 4"]
    assert (
        read_shapes(Source(tmp_path / "zones.json")).shapes[0].feature.properties["height"]
        == "11.3"
    )

    data = '<ExtendedData><SchemaData><SimpleData name="h">9</SimpleData></SchemaData>'
    text = kml(placemark(f"{data}</ExtendedData>{kml_polygon(BARN)}", "Łąka"))
    path = written(tmp_path, text.replace("UTF-8", "ISO-8859-2").encode("iso-8859-2"))
    (shape,) = read_shapes(Source(path)).shapes
    assert (shape.feature.name, shape.feature.properties) == ("Łąka", {"h": "9"})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            geojson(polygon(BARN), feature(LINE, name="wire"), point((1, 1)), feature(None), LINE),
            r"left out 4 features .*feature 2 \(wire\) is a line; .*no radius; .*empty; and 1 more",
        ),
        (
            kml(
                placemark(kml_polygon(BARN)),
                placemark("<LineString/>", "wire"),
                "<NetworkLink><Link><href>more.kml</href></Link></NetworkLink><GroundOverlay/>",
            ),
            r"left out 3 .*\(wire\) is a line; link 1 is another file.*overlay 1 is a picture",
        ),
        (
            geofence([(False, BARN)], [(True, (0, 0), 99)]).replace(
                "true", 'true, "homeCentered": true'
            ),
            "circle 1 is a circle round the vehicle's home",
        ),
    ],
    ids=range(3),
)
def test_what_is_no_area_is_counted(tmp_path, content, words):
    with pytest.warns(ScenarioWarning, match=words):
        assert len(zones_in(tmp_path, content)) == 1


def test_the_first_version_of_a_geofence_keeps_in(tmp_path):
    fence = {"fileType": "Plan", "geoFence": {"version": 1, "polygon": lat_lon(FIELD)}}
    area = scenario_with({"area": written(tmp_path, json.dumps(fence))}).site.area
    np.testing.assert_allclose(area.polygon, FIELD, atol=1e-4)


def raw(ring):
    return geojson(feature({"type": "Polygon", "coordinates": [ring]}, name="pond"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("x,y\n1,2\n", "not a file of shapes"),
        ("// zones\n" + geojson(polygon(BARN)), "line 1, column 1.*Remove the comment"),
        ("<?xml version='1.0'?><map/>", "not KML"),
        (geojson(), "has no polygon or circle"),
        (geojson(LINE), "has no polygon or circle: feature 1 is a line"),
        (geofence(), "has no geofence"),
        (geofence([(True, FIELD)]), "only keep-in shapes. Give it as site.area"),
        (geofence([("false", BARN)]), "polygon 1: inclusion is 'false'"),
        (geofence([(False, BARN)]).replace('"version": 2', '"version": 3'), "version is 3"),
        (geojson({"type": "Polygon", "coordinates": lon_lat(BARN)}), "a list of such rings"),
        (geojson({"type": "Circle"}), "type is 'Circle'"),
        (geojson(polygon(BARN), crs=crs("local")), "crs 'local' is unknown"),
        (raw([[9, 48], [9.1, 48], [9, 48]]), r"feature 1 \(pond\) has a ring of 2 corners"),
        (raw([[9.25, 48.5], [9.25, 48.5001], [9.25, 48.5002]]), r"\(pond\) encloses no area"),
        (raw([[37, -122], [37.1, -122], [37, -122.1]]), "swapped.*longitude first"),
        (raw([[5e5, 5e6], [6e5, 5e6], [5e5, 6e6]]), "not on the globe. Give degrees"),
        (raw([[-180, -90], [180, -90], [180, 90], [-180, 90]]), "over 90 degrees across"),
        (geojson(feature(point((9, 9)), radius=-1)), "radius is -1"),
        (geojson(feature(point((9, 9)), radius="1,5")), "radius is '1,5'"),
        (geojson(feature(point((9, 9)), radius_m="5 km")), "radius is in 'm and km'"),
        (geojson(feature(point((9, 9)), radius=5, unit="px")), "radius is in 'px'"),
        (geojson(point((9, 9), extent={"subType": "Ellipse", "radius": 2})), "extent is"),
        (BARN_KML[:-30], "line 3, column .* is not valid XML"),
        (BARN_KML.replace("12 ", "12,"), r"\(barn\): a position is"),
        (BARN_KML.replace("inner", "outer"), "2 outlines"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "defines XML entities"),
        (kmz({"a.txt": "x"}), "no KML in it"),
        (kmz({"doc.kml": BARN_KML})[:-40], "cannot be unpacked"),
        (kmz({"doc.kml": BARN_KML, "more.kmz": "x"}), "'more.kmz' in a form that is not read"),
        (kmz({"doc.kml": BARN_KML}, zipfile.ZIP_BZIP2), "in a form that is not read"),
        (kmz({"a.kml": " " * 2**23, "b.kml": " " * (2**23 + 1)}), "unpacked, is over the limit"),
    ],
    ids=lambda value: "",
)
def test_refusals_name_the_key_the_file_and_the_cause(tmp_path, content, words):
    with pytest.raises(ScenarioError, match=rf"^site\.no_fly: .*zones\.json.*{words}"):
        zones_in(tmp_path, content)


@pytest.mark.parametrize(
    "name", ["pennovation.plan", "campus.kml", "ed318.json", "newyork.geojson"]
)
def test_real_files(shared, name):
    folder = shared / "data" / "formats"
    index = json.loads((folder / "index.json").read_text(encoding="utf-8"))
    (facts,) = (entry for entry in index if entry["file"] == name)
    with warnings.catch_warnings(action="ignore", category=ScenarioWarning):
        scenario = scenario_with({"no_fly": folder / name}, [(900, 900)], facts["centre"])
        zones = scenario.replace(altitude_m=50).site.no_fly  # where the geozones' layers meet
    areas_m2 = [
        shapely.Polygon(zone.polygon).area if hasattr(zone, "holes") else math.pi * zone.radius_m**2
        for zone in zones
    ]
    assert len(zones) == facts.get("shapes", facts["count"])
    assert sum(areas_m2) == pytest.approx(facts["area_m2"], rel=1e-4)
