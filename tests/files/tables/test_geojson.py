import json
import re

import numpy as np
import pytest

from device_files import read_table
from uavcore import ScenarioError

pytestmark = pytest.mark.filterwarnings("error")

PLACES = [[-117.25, 46.5], [-117.26, 46.51, 780]]
LAT_LON = [[46.5, -117.25], [46.51, -117.26]]


@pytest.fixture
def read(tmp_path):
    def write_and_read(document, **options):
        path = tmp_path / "sensors.geojson"
        path.write_text(document if isinstance(document, str) else json.dumps(document))
        return read_table(path, **options)

    return write_and_read


def feature(coordinates, kind="Point", **members):
    return {"type": "Feature", "geometry": {"type": kind, "coordinates": coordinates}, **members}


def collection(*features, crs=None):
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return {"type": "FeatureCollection", "features": features, **named}


@pytest.mark.parametrize(
    ("document", "names"),
    [
        (collection(*map(feature, PLACES)), None),
        (collection(*map(feature, PLACES), crs="urn:ogc:def:crs:OGC:1.3:CRS84"), None),
        (collection(*map(feature, PLACES), crs="EPSG:4326"), None),
        (collection(feature(PLACES[0], id=7), feature(PLACES[1])), ("7", "feature 2")),
        (
            collection(
                feature(PLACES[0], id=0, properties={"Name": "A", "id": None}),
                feature([PLACES[1]], "MultiPoint", properties={"name": "no", "sensor_id": "B"}),
            ),
            ("A", "B"),
        ),
        (feature(PLACES, "MultiPoint", properties={"name": "row"}), ("row.1", "row.2")),
        ({"type": "MultiPoint", "coordinates": PLACES}, None),
        (
            {"type": "GeometryCollection", "geometries": [feature(p)["geometry"] for p in PLACES]},
            None,
        ),
    ],
)
def test_points(read, document, names):
    table = read(document)
    assert (table.positions.tolist(), table.geographic, table.names) == (LAT_LON, True, names)


def test_a_map_grid_is_converted(read):
    on_the_central_meridian = collection(feature([500_000, 0]), crs="urn:ogc:def:crs:EPSG::32611")
    np.testing.assert_allclose(read(on_the_central_meridian).positions, [[0, -117]], atol=1e-9)


def test_lengths_are_kept_on_request(read):
    table = read(collection(feature([3937, 0])), coordinates="xy")
    assert (table.positions.tolist(), table.geographic) == ([[3937, 0]], False)
    in_survey_feet = collection(feature([3937, 0]), crs="EPSG:2263")
    assert read(in_survey_feet, coordinates="xy").positions[0, 0] == pytest.approx(1200)
    with pytest.raises(ScenarioError, match="its crs is in degrees"):
        read(collection(feature([1, 2]), crs="EPSG:4326"), coordinates="xy")


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ('{"type":\n oops}', "line 2"),
        ("[" * 100_000, "nest"),
        ([1, 2], "is not GeoJSON"),
        (collection(), "has no devices"),
        ({"type": "FeatureCollection"}, "features is None"),
        (collection(feature([1, 2]), 5), "feature 2 is 5"),
        (collection(feature([1, 2]), feature([], "Circle")), "feature 2 is a 'Circle'"),
        (collection(feature([], "Polygon")), "no devices: feature 1 is a polygon"),
        (collection({"type": "Feature", "geometry": None}), "feature 1 has no point"),
        (collection(feature([], "MultiPoint")), "feature 1 has no point"),
        (collection(feature([1])), "feature 1: coordinates is [1]"),
        (collection(feature([1, "2"])), "feature 1, coordinate 2 is '2'"),
        (collection(feature([float("nan"), 2])), "feature 1, coordinate 1 is nan"),
        (collection(feature([46.5, -117.25])), "coordinate 2: -117.25 is not a latitude"),
        (collection(feature([1, 2]), crs="Mars"), "the crs 'Mars' is unknown"),
        (collection(feature([1, 2]), crs="EPSG:999999"), "EPSG:999999 is unknown"),
        (collection(feature([1e11, 2]), crs="EPSG:32611"), "do not lie in EPSG:32611"),
        (collection(feature([1, 2], crs={})), "feature 1 has a crs of its own"),
        (feature([[1, 2]] * 20_001, "MultiPoint"), "at most 20,000"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals_name_the_place(read, document, message):
    with pytest.raises(ScenarioError, match=r"sensors\.geojson.*" + re.escape(message)):
        read(document)
