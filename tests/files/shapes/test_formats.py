"""Zones and buildings from every map format, and geozones that hold only at some heights."""

import json
import pickle

import numpy as np
import pytest
import shapely

import device_files as files
import shape_files as shapes
from device_files import UTM
from shape_files import BARN, FIELD, YARD, box, scenario_with, written
from uavcore import ScenarioError, ScenarioWarning, load_scenario, sweep

pytestmark = pytest.mark.filterwarnings("error")


def in_grid(outline, *holes):
    outline, *holes = (files.projected(shapes.lat_lon(ring)) for ring in (outline, *holes))
    return shapely.Polygon(outline, holes)


LAYER = [in_grid(BARN, YARD)], {"name": ["barn"], "height": [3.5]}, UTM
IN_DEGREES = shapely.geometry.shape(shapes.polygon(BARN, YARD))
EXTRUDED = shapes.kml_polygon(BARN, YARD).replace(",12", ",3.5")
EXTRUDED = EXTRUDED.replace("<Polygon>", "<Polygon><altitudeMode>relativeToGround</altitudeMode>")
BARNS = {
    "shapefile": lambda: files.zipped_shapefile(barns=LAYER, sensors=files.points()),
    "geopackage": lambda: files.geopackage(sensors=files.points(), barns=LAYER),
    "wkt": lambda: f'WKT,name,height\n"{IN_DEGREES.wkt}",barn,3.5\n',
    "ewkt": lambda: f"name|height|geom\nbarn|3.5|SRID=32632;{LAYER[0][0].wkt}\n",
    "workbook": lambda: files.workbook(S=[("name", "height", "g"), ("barn", 3.5, IN_DEGREES.wkt)]),
    "kml": lambda: shapes.kml(shapes.placemark(EXTRUDED)),
    "kmz": lambda: shapes.kmz({"doc.kml": BARNS["kml"]()}),
}


@pytest.mark.parametrize("key", ["no_fly", "buildings"])
@pytest.mark.parametrize("kind", BARNS)
def test_a_barn_in_every_format(tmp_path, kind, key):
    (barn,) = getattr(scenario_with({key: written(tmp_path, BARNS[kind](), "a.dat")}).site, key)
    found = shapely.Polygon(barn.polygon, barn.holes)
    assert found.symmetric_difference(shapely.Polygon(BARN, [YARD])).area < 1e-3
    assert barn.name == "barn" and barn.get("height_m", 3.5) == 3.5


def test_each_key_takes_a_layer_and_a_crs_in_a_scenario_file(tmp_path):
    package = files.geopackage(barns=LAYER, field=([in_grid(FIELD)], {}, UTM))
    written(tmp_path, package, "site.gpkg")
    written(tmp_path, f'wkt\n"{in_grid(box(-30, 5, -20, 9)).wkt}"', "sheds.csv")
    with pytest.raises(ScenarioError, match="several layers.*'barns'.*'field'.*layer = "):
        scenario_with({"no_fly": tmp_path / "site.gpkg"})
    with pytest.raises(ScenarioError, match="not on the globe.*crs = "):
        scenario_with({"no_fly": tmp_path / "sheds.csv"})
    text = f"""
        devices = [[0, 0]]
        uavs = [{{ start = [0, 0] }}]
        duration_s = 5
        origin = {{ lat = 48.5, lon = 9.25 }}
        site.no_fly = [{{ path = "site.gpkg", layer = "barns" }}]
        site.area = {{ path = "site.gpkg", layer = "field" }}
        site.buildings = [{{ path = "sheds.csv", crs = "{UTM}", default_height_m = 2 }}]
    """
    site = load_scenario(written(tmp_path, text, "a.toml")).site
    areas_m2 = [
        shapely.Polygon(one.polygon).area for one in (*site.no_fly, site.area, *site.buildings)
    ]
    assert areas_m2 == pytest.approx([200, 9350, 40], abs=1e-3)


def test_masts_with_a_radius_beside_polygons_could_be_meant_too(tmp_path):
    masts = [shapely.Point(files.projected(shapes.lat_lon([(0, 20)]))[0])], {"radius": [4]}, UTM
    path = written(tmp_path, files.geopackage(barns=LAYER, masts=masts), "site.gpkg")
    with pytest.raises(ScenarioError, match="several layers"):
        scenario_with({"no_fly": path})
    (mast,) = scenario_with({"no_fly": {"path": path, "layer": "masts"}}).site.no_fly
    assert (*mast.centre, mast.radius_m) == pytest.approx((0, 20, 4), abs=1e-5)


# Name, lower limit, upper limit and unit. The last is a circle.
VOLUMES = [("low", 0, 30, "M"), ("high", 100, 400, "FT"), ("round", 20, 50, "M")]


def geozones(standard, reference="AGL"):
    zones = []
    for name, lower, upper, unit in VOLUMES:
        outline, centre = shapes.polygon(BARN), shapes.lon_lat((0, 30))
        if standard == "ED-318":
            layer = {"lower": lower, "upper": upper, "uom": unit.lower()}
            layer |= {"lowerReference": reference, "upperReference": reference}
            circle = shapes.point((0, 30), extent={"subType": "Circle", "radius": 8})
            geometry = (circle if name == "round" else outline) | {"layer": layer}
            zones.append(shapes.feature(geometry, name=[{"text": name, "lang": "en"}]))
        else:
            circle = {"type": "Circle", "center": centre, "radius": 8}
            volume = {"lowerLimit": lower, "upperLimit": upper, "uomDimensions": unit}
            volume |= {"lowerVerticalReference": reference, "upperVerticalReference": reference}
            volume["horizontalProjection"] = circle if name == "round" else outline
            zones.append({"identifier": "1", "name": name, "type": "COMMON", "geometry": [volume]})
    if standard == "ED-318":
        return shapes.geojson(*zones)
    return json.dumps(zones if standard == "list" else {"title": "Zones", standard: zones})


def names(scenario):
    return [zone.name for zone in scenario.site.no_fly]


@pytest.mark.parametrize("standard", ["ED-318", "features", "UASZoneList", "list"])
def test_geozones_count_only_where_they_cover_the_altitude(tmp_path, standard):
    path = written(tmp_path, geozones(standard))
    low = scenario_with({"no_fly": [path, {"centre": (-20, 0), "radius_m": 1, "name": "own"}]})
    path.unlink()
    assert names(low) == ["low", "own"]
    for altitude_m, expected in (
        (30, ["low", "round"]),
        (30.48, ["high", "round"]),
        (121.92, ["high"]),
        (122, []),
    ):
        assert names(low.replace(altitude_m=altitude_m)) == [*expected, "own"]
    above = pickle.loads(pickle.dumps(low.replace(altitude_m=122)))
    assert names(above.replace(site={"clearance_m": 1})) == ["high", "own"]
    assert names(above.replace(altitude_m=25)) == ["low", "round", "own"]
    assert above.replace(altitude_m=25).site.no_fly[1].radius_m == 8
    assert names(low.replace(altitude_m=25, site={"no_fly": []})) == []


def test_a_sweep_over_the_altitude_meets_the_zones_of_each(tmp_path):
    layer = {"lower": 20, "lowerReference": "AGL"}
    path = written(tmp_path, shapes.geojson(shapes.polygon(box(-2, -2, 2, 2)) | {"layer": layer}))
    rows = sweep(scenario_with({"no_fly": path}), {"altitude_m": [10, 25]}, progress=False)
    assert [np.isnan(row["throughput"]) for row in rows] == [False, True]


@pytest.mark.parametrize("standard", ["ED-318", "features"])
def test_geozones_above_the_sea_always_count(tmp_path, standard):
    with pytest.warns(ScenarioWarning, match="3 zones are not above the ground"):
        assert (
            len(names(scenario_with({"no_fly": written(tmp_path, geozones(standard, "AMSL"))})))
            == 3
        )


def test_geozones_in_doubt(tmp_path):
    text = geozones("features")
    with pytest.warns(ScenarioWarning, match="1 circle with heights in feet"):
        scenario_with({"no_fly": written(tmp_path, text.replace('"M"', '"FT"'))})
    for old, new, message in (
        ('"FT"', '"FL"', "in 'FL'"),
        (": 400", ": 50", "lower limit is above"),
    ):
        with pytest.raises(ScenarioError, match=f"zone 2 .high.: .*{message}"):
            scenario_with({"no_fly": written(tmp_path, text.replace(old, new))})
