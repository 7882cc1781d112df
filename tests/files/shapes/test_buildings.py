import json
from pathlib import Path

import pytest
import shapely

import shape_files as shapes
from shape_files import BARN, YARD, box, feature, polygon
from uavcore import Scenario, ScenarioError, ScenarioWarning, load_scenario
from uavcore.cli.main import main

pytestmark = pytest.mark.filterwarnings("error::uavcore.ScenarioWarning")

FORMATS = Path(__file__).parents[4] / "shared/data/formats"
SHED = polygon(box(40, 20, 44, 25))
TOWN = """duration_s = 10
devices = [[-5, 0]]
uavs = [{ start = [0, 0] }]
origin = { lat = 48.5, lon = 9.25 }
site.buildings = %s
"""


def house(geometry=SHED, **tags):
    return feature(geometry, **{"building": "yes", "height": "3"} | tags)


def read(folder, *features, **keys):
    path = shapes.written(folder, shapes.geojson(*features), "town.geojson")
    return shapes.scenario_with({"buildings": [{"path": path, **keys}]}).site.buildings


def areas(buildings):
    return [round(shapely.Polygon(one.polygon, one.holes).area, 2) for one in buildings]


def test_a_multipolygon_keeps_its_courtyard_and_gives_each_part_its_height(tmp_path):
    rings = [polygon(BARN, YARD)["coordinates"], SHED["coordinates"]]
    tags = {"building": "barn", "building:levels": "2", "name": "Pré"}
    found = read(tmp_path, feature({"type": "MultiPolygon", "coordinates": rings}, id=7, tags=tags))
    assert areas(found) == [184, 20]
    assert {(one.height_m, one.name) for one in found} == {(6, "Pré")}


def test_a_missing_height_is_an_error_whose_advice_works(tmp_path):
    features = house(), house(polygon(BARN), height=None, **{"@id": "way/8"})
    with pytest.raises(ScenarioError, match=r"1 of 2 buildings: feature 2 \(way/8\)") as error:
        read(tmp_path, *features)
    advice = str(error.value).partition("buildings = ")[2].removesuffix(".")
    scenario = load_scenario(shapes.written(tmp_path, TOWN % advice, "town.toml"))
    assert [one.height_m for one in scenario.site.buildings] == [3, 10]


def test_the_default_does_not_hide_a_height_that_cannot_be_read(tmp_path):
    with pytest.raises(ScenarioError, match="feature 2 has building:levels = '9;12'"):
        read(tmp_path, house(), house(height="", **{"building:levels": "9;12"}), default_height_m=3)
    unknown = feature(SHED, HEIGHTROOF=120, maxheight=3)
    with pytest.raises(ScenarioError, match="'heightroof' is not read"):
        read(tmp_path, unknown)
    with pytest.warns(ScenarioWarning, match="'heightroof' is not read"):
        read(tmp_path, unknown, default_height_m=3)


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (feature(polygon(BARN), leisure="park", height=2), "leisure=park"),
        (feature(polygon(BARN), name="plot"), "not tagged as a building"),
        (house(polygon(BARN), building="no"), "building=no"),
        (house(polygon(BARN), location="underground"), "location=underground"),
        (house(shapes.point((9, 9)), radius=4), "a point"),
        (house({"type": "LineString", "coordinates": shapes.lon_lat(BARN)}), "a line"),
        (house(None), "empty"),
        (house(polygon(BARN[:2]), height=None), "an outline with no area"),
        (house(polygon([(9, 9), (10, 10), (11, 11)]), height=None), "an outline with no area"),
    ],
)
def test_what_is_no_building_is_counted(tmp_path, other, reason):
    with pytest.warns(ScenarioWarning, match=f"left out 1 feature: feature 2.* is {reason}"):
        assert areas(read(tmp_path, house(), other)) == [20]


def test_which_polygons_are_buildings(tmp_path):
    school, part = house(amenity="school"), feature(SHED, **{"building:part": "yes"})
    assert len(read(tmp_path, school, part, feature(SHED, height=2), default_height_m=3)) == 3
    assert len(read(tmp_path, feature(SHED), default_height_m=3)) == 1
    with pytest.raises(ScenarioError, match="has no building: feature 1 is landuse=farmland"):
        read(tmp_path, feature(SHED, landuse="farmland"), default_height_m=3)


def test_an_outline_that_crosses_itself_is_mended(tmp_path):
    with pytest.warns(ScenarioWarning, match="mended 1 polygon.*built on"):
        found = read(tmp_path, house(polygon([(10, 10), (20, 20), (20, 10), (10, 20)])))
    assert areas(found) == [25, 25]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ('{"elements": []}', "is Overpass JSON"),
        ('<osm><tag v="{"/></osm>', "is OpenStreetMap XML"),
        (shapes.kmz({"doc.kml": shapes.kml()}), "has no building"),
        (shapes.geojson(), "has no building"),
    ],
    ids=["empty", "overpass", "xml", "kmz", "bare"],
)
def test_other_files_are_refused(tmp_path, content, message):
    with pytest.raises(ScenarioError, match=f"site.buildings: .*zones.json {message}"):
        shapes.scenario_with({"buildings": shapes.written(tmp_path, content)})


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"file": "a.geojson"}, "Unknown key 'file'.*path"),
        ({"path": "a.geojson", "height_m": 3}, "default_height_m"),
        ({"path": "a.geojson", "default_height_m": 0}, "default_height_m is 0"),
        ({"default_height_m": 3}, "the path of a file"),
    ],
)
def test_a_wrong_entry_is_explained(entry, message):
    with pytest.raises(ScenarioError, match=message):
        shapes.scenario_with({"buildings": [entry]})


def test_the_file_is_found_beside_the_scenario_and_never_overwritten(tmp_path, capsys):
    town = shapes.written(tmp_path, shapes.geojson(house()), "town.json")
    path = shapes.written(tmp_path, TOWN % '"town.json"', "town.toml")
    assert main(["solve", str(path), "--out", str(town)]) != 0
    assert "would overwrite" in capsys.readouterr().err
    scenario = load_scenario(path)
    scenario.save(path)
    town.unlink()
    assert load_scenario(path) == scenario and areas(scenario.site.buildings) == [20]


@pytest.mark.skipif(not FORMATS.exists(), reason="it needs the shared folder")
def test_an_export_of_new_york():
    index = json.loads((FORMATS / "index.json").read_text(encoding="utf-8"))
    (facts,) = (entry for entry in index if entry["file"] == "newyork.geojson")
    site = {"buildings": FORMATS / facts["file"]}
    with pytest.warns(ScenarioWarning, match="Device 0 is inside .*way/247502015"):
        scenario = Scenario([facts["centre"]], [{"start": (0, 0)}], 10, altitude_m=30, site=site)
    found = scenario.site.buildings
    assert len(found) == facts["count"]
    assert sum(areas(found)) == pytest.approx(facts["area_m2"], abs=0.1)
    assert max(one.height_m for one in found) == facts["max_height_m"]
