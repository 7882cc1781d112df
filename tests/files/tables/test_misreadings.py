"""Tables that could be read wrongly without a word: angles, heights, degrees, grids and gaps."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import shapely

import device_files as files
import shape_files as shapes
from device_files import LAT_LON, NAMES, UTM, XY, as_json, lines, read_table
from uavcore import Scenario, ScenarioError, ScenarioWarning

pytestmark = pytest.mark.filterwarnings("error")
# Degrees, minutes and seconds of latitude, and then of longitude.
PARTS = [[48, 16, 16.08, 11, 39, 42.7], [48, 16, 15, 11, 39, 36.25], [48, 15, 59.5, 11, 40, 0]]
PARTS = np.array(PARTS, dtype=object)
ANGLES = (PARTS.reshape(-1, 2, 3) @ [1, 1 / 60, 1 / 3600]).astype(float)
SIX = "{0},{1},{2},{3},{4},{5},{6}"


@pytest.fixture
def read(tmp_path):
    return lambda content, **keys: read_table(shapes.written(tmp_path, content, "a.dat"), **keys)


@pytest.fixture
def scenario(tmp_path):
    def made(content, **keys):
        return Scenario(shapes.written(tmp_path, content, "a.dat"), [{"start": (0, 0)}], 20, **keys)

    return made


@pytest.mark.parametrize(
    ("header", "pattern", "signs"),
    [
        ("id,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec", SIX, 1),
        ("id,LatD,LatM,LatS,LonD,LonM,LonS", SIX, 1),
        ("id,latd,latm,lats,longd,longm,longs", SIX, 1),
        (
            "id,Lat Degrees,Lat Minutes,Lat Seconds,Long Degrees,Long Minutes,Long Seconds",
            SIX,
            1,
        ),
        ("id,Lat (°),Lat ('),Lat (″),Lon (°),Lon ('),Lon (″)", SIX, 1),
        ("id,Latitude,min,sec,Longitude,min,sec", SIX, 1),
        ("id,Latitude,,,Longitude,,\n,deg,min,sec,deg,min,sec", SIX, 1),
        ("id,deg_lat,deg_lon,min_lat,min_lon,sec_lat,sec_lon", "{0},{1},{4},{2},{5},{3},{6}", 1),
        ("id,lat_d,lat_m,lat_s,lon_d,lon_m,lon_s", "{0},-{1},{2},{3},{4}.0,{5}.0,{6}", (-1, 1)),
        ("id,lat,min,sec,N/S,lon,min,sec,E/W", "{0},{1},{2},{3},N,{4},{5},{6},W", (1, -1)),
        ("id,lat,min,sec,,lon,min,sec,", "{0},{1},{2},{3},S,{4},{5},{6},W", -1),
        (
            "id,lat_dir,lat_deg,lat_min,lat_sec,lon_dir,lon_deg,lon_min,lon_sec",
            "{0},South,{1},{2},{3},East,{4},{5},{6}",
            (-1, 1),
        ),
        ("id,lat,min,sec,lon,min,sec", "{0},S{1}°,{2}',{3},{4}W,{5},{6}", -1),
        ("id,lat,lon,ns,ew", "{0},{1} {2} {3},{4} {5} {6},S,E", (-1, 1)),
    ],
)
def test_angles_in_several_columns(read, header, pattern, signs):
    table = read(lines(header, pattern, PARTS))
    assert table.names == NAMES[:3]
    assert table.positions == pytest.approx(ANGLES * signs, abs=1e-12)


def test_degrees_with_decimal_minutes_keep_the_sign_of_zero(read):
    table = read("lat deg;lat min;lon deg;lon min\n51;28,5;-0;1,2\n51;28,6;0;0,6\n")
    assert table.positions.ravel() == pytest.approx([51.475, -0.02, 51 + 28.6 / 60, 0.01])


def test_angles_in_several_columns_of_a_frame_and_of_a_track(tmp_path):
    text = lines("id,lat,min,sec,lon,min,sec", SIX, PARTS)
    origin = dict(zip(("lat", "lon"), ANGLES[0], strict=True))
    made = Scenario(pd.read_csv(io.StringIO(text)), [{"start": (0, 0)}], 20, origin=origin)
    assert np.hypot(*made.devices.T) == pytest.approx([0, 137.1, 624.2], abs=0.1)
    walk = lines("device,time_s,lat,min,sec,lon,min,sec", "A," + SIX, PARTS[:2], ["0", "100"])
    (track,) = made.replace(tracks=shapes.written(tmp_path, walk, "walk.csv")).tracks
    assert track.positions == pytest.approx(made.devices[:2], abs=1e-6)


def test_what_only_looks_like_a_part_of_an_angle_is_left_alone(read):
    for text in (
        "lat,lon,min\n48,11,7",
        "lat,lon,direction\n48,11,W",
        "lat,lat_min,lat_max,lon\n48,47,49,11",
        "lat lon\n~~~~~~~\n48 11\n~~~~~~~",
    ):
        table = read(text)
        assert table.geographic and table.positions.tolist() == [[48, 11]]
    with pytest.raises(ScenarioError, match="row 2.*minutes and seconds to 60"):
        read("lat,lat_min,lon,lon_min\n48,75,11,3")


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        (
            "id\tLat (DMS)\tLon (DMS)\tLat\tLon",
            "{0}\t{1}°{2}'{3:.0f}\"N\t{4}°{5}'{6:.0f}\"E\t{7}\t{8}",
        ),
        ("id,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec,lat,lon", SIX + ",{7:.4f},{8:.4f}"),
    ],
)
def test_angles_that_are_written_twice_must_agree(read, header, pattern):
    table = read(lines(header, pattern, np.c_[PARTS, ANGLES]))
    assert table.names == NAMES[:3] and table.positions == pytest.approx(ANGLES, abs=1e-12)
    with pytest.raises(ScenarioError, match="could both be lon"):
        read(lines(header, pattern, np.c_[PARTS, ANGLES + [[0, 0], [0, 0.001], [0, 0]]]))


@pytest.mark.parametrize("gap", ["", "n/a", "#N/A", "-"])
@pytest.mark.parametrize("has_decimals", [False, True])
def test_angles_in_several_columns_may_lack_a_row(read, gap, has_decimals):
    header, pattern = "id,lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec", SIX
    if has_decimals:
        header, pattern = header + ",lat,lon", pattern + ",{7:.4f},{8:.4f}"
    text = lines(header, pattern, np.c_[PARTS, ANGLES])
    text += "".join(name + f",{gap}" * header.count(",") + "\n" for name in ("barn", "well"))
    with pytest.raises(ScenarioError, match="2 devices have no position.*barn.*well"):
        read(text)
    assert read(text, skip_unplaced=True).positions == pytest.approx(ANGLES, abs=1e-12)


def test_devices_that_collapse_to_one_place(read):
    with pytest.warns(ScenarioWarning, match="all 3 devices are at one position"):
        read(lines("id,lat,a,b,lon,c,d", SIX, PARTS))


HEIGHTS = np.c_[XY, [0.5, 3.2, 1.8, 4]]


@pytest.mark.parametrize(
    ("heading", "content"),
    [
        *(
            (one, lines(f"id,x,y,{one}", "{0},{1},{2},{3}", HEIGHTS))
            for one in ("z", "Z (m)", "posZ", "Height", "mast_height_m", "alt_agl", "Höhe", "h")
        ),
        ("z", files.npy(HEIGHTS)),
        (
            "z",
            lines(
                "g",
                "POINT Z (11.{2:.0f} 48.{1:.0f}e0 {3})".replace("48.", "48.00").replace(
                    "11.", "11.00"
                ),
                HEIGHTS,
            ),
        ),
        (
            "height",
            as_json(
                [dict(zip(("x", "y", "height"), row, strict=True)) for row in HEIGHTS.tolist()]
            ),
        ),
    ],
)
def test_heights_that_are_not_read_get_a_warning_whose_advice_works(scenario, heading, content):
    with pytest.warns(ScenarioWarning, match="device_heights_m = ") as caught:
        assert scenario(content).device_heights_m == 0
    assert f'{{ column = "{heading}" }}' in str(caught[0].message)
    assert scenario(content, device_heights_m={"column": heading}).device_heights_m == (
        0.5,
        3.2,
        1.8,
        4,
    )
    assert scenario(content, device_heights_m=1).device_heights_m == 1


@pytest.mark.parametrize("heading", ["elevation", "Altitude (m)", "ele", "height_asl", "Z_MSL"])
def test_heights_above_the_sea_are_not_offered_as_they_are(scenario, heading):
    with pytest.warns(ScenarioWarning, match="looks like heights above sea level.*subtract"):
        scenario(lines(f"x,y,{heading}", "{1},{2},{3}", HEIGHTS + [0, 0, 480]))
    assert scenario(lines(f"x,y,{heading}", "{1},{2},480", XY)).device_heights_m == 0


@pytest.mark.parametrize("heading", ["zone", "accel_z", "battery_life_h", "capacity (W h)", "size"])
def test_other_columns_are_no_heights(scenario, heading):
    assert scenario(lines(f"x,y,{heading}", "{1},{2},{3}", HEIGHTS)).device_heights_m == 0


def test_heights_are_in_the_unit_of_their_heading(scenario):
    made = scenario("x,y,height (ft)\n1,2,10", device_heights_m={"column": "height (ft)"})
    assert made.device_heights_m == pytest.approx((3.048,))


def test_kml_has_heights_only_where_it_says_so(scenario):
    text = files.kml().replace(",0<", ",2.5<")
    assert scenario(text).device_heights_m == 0
    raised = text.replace("<Point>", "<Point><altitudeMode>relativeToGround</altitudeMode>")
    assert scenario(raised, device_heights_m={"column": "height"}).device_heights_m == (2.5,) * 4


@pytest.mark.parametrize(
    "lon_lat",
    [
        np.fliplr(LAT_LON),
        [[11.661865, 48.271134], [12.060065, 48.370861], [12.862562, 49.170696]],
        [[11.58, 48.14], [11.08, 49.45], [13.43, 48.57]],
        [[-0.187, 5.6037], [-1.6244, 6.6885], [-0.8393, 9.4008]],
        [[-122.4194, 37.7749], [-74.006, 40.7128], [-80.1918, 25.7617]],
    ],
)
def test_degrees_under_x_and_y(scenario, read, lon_lat):
    text = lines("id,x,y", "{0},{1},{2}", lon_lat)
    with pytest.warns(ScenarioWarning, match='coordinates = "latlon"') as caught:
        assert scenario(text).devices.tolist() == np.array(lon_lat).tolist()
    assert len(caught) == 1
    assert not read(text, coordinates="xy").geographic


def test_fields_in_metres_are_not_taken_for_degrees(read):
    draw = np.random.default_rng(0)
    for side_m in (10, 30, 50, 90, 200):
        for pattern in ("{1:.0f},{2:.0f}", "{1:.2f},{2:.2f}", "{1:f},{2:f}", "{1},{2}"):
            for centre in (0, side_m / 2):
                xy = centre + side_m * draw.uniform(-0.5, 0.5, (12, 2))
                assert not read(lines("x,y", pattern, xy, range(12))).geographic


@pytest.mark.parametrize(
    ("header", "crs", "scale"),
    [
        ("id,Easting,Northing", UTM, 1),
        ("id,x (km),y (km)", 32632, 1e-3),
        ("id,x,y", "epsg:4326", None),
        ("id,x,y", "urn:ogc:def:crs:EPSG::25832", 1),
    ],
)
def test_a_table_in_a_map_grid(read, header, crs, scale):
    values = files.projected(LAT_LON) * scale if scale else np.fliplr(LAT_LON)
    table = read(lines(header, "{0},{1},{2}", values), crs=crs)
    assert table.geographic and table.positions == pytest.approx(LAT_LON, abs=1e-8)


@pytest.mark.parametrize("header", ["x,y", "x (ft),y (ft)"])
def test_a_grid_in_survey_feet(read, header):
    lat_lon = np.array([[34.05, -118.25], [34.051, -118.252]])
    table = read(lines(header, "{1},{2}", files.projected(lat_lon, 2229)), crs="EPSG:2229")
    assert table.positions == pytest.approx(lat_lon, abs=1e-8)


def test_a_crs_that_does_not_fit(read):
    grid = files.projected(LAT_LON)
    with pytest.warns(ScenarioWarning, match="beyond the area.*x is the easting"):
        read(lines("x,y", "{2},{1}", grid), crs=UTM)
    for text, keys, message in (
        (lines("lat,lon", "{1},{2}", LAT_LON), {"crs": UTM}, "the table is in degrees"),
        ("x,y\n1,2", {"crs": UTM, "coordinates": "latlon"}, "Leave coordinates out"),
        ("x,y\n1,2", {"crs": "+proj=utm +nadgrids=a.gsb"}, "unknown"),
        ("x,y\n1,2", {"crs": "EPSG:99999"}, "unknown"),
        (files.kml(), {"crs": UTM}, "is in EPSG:4326, but crs is"),
    ):
        with pytest.raises(ScenarioError, match=message):
            read(text, **keys)


@pytest.mark.parametrize(
    ("code", "lat_lon", "message"),
    [
        (2435, (30.5, 114.3), "ballpark.*accuracy.*50 m"),
        (26711, (34.0, -117.0), r"accuracy of only \d+ m"),
    ],
)
def test_a_rough_transformation_is_told_once(read, tmp_path, code, lat_lon, message):
    x, y = files.projected([lat_lon], code)[0]
    crs = {"type": "name", "properties": {"name": f"EPSG:{code}"}}
    point = {"type": "Point", "coordinates": [x, y]}
    zone = json.loads(shapely.to_geojson(shapely.box(x + 50, y, x + 60, y + 9)))
    with pytest.warns(ScenarioWarning, match=message):
        read(shapes.geojson(point, crs=crs))
    site = {"no_fly": shapes.written(tmp_path, shapes.geojson(zone, zone, crs=crs))}
    with pytest.warns(ScenarioWarning, match=message) as caught:
        shapes.scenario_with(site, origin=dict(zip(("lat", "lon"), lat_lon, strict=True)))
    assert len(caught) == 1


UNPLACED = [
    {"name": "gate"},
    {"name": "barn", "lat": 48.27},
    {"name": "well", "lat": "n/a", "lng": "-"},
]


@pytest.mark.parametrize(
    "content",
    [
        pd.DataFrame(UNPLACED[:1] + files.records() + UNPLACED[1:]).to_csv(index=False),
        as_json(files.records() + UNPLACED),
        lines("name,wkt\ngate,\nbarn,POINT EMPTY", "{0},POINT ({2} {1})", LAT_LON) + "well,NULL",
        shapes.geojson(
            *(shapes.feature(None, **one) for one in UNPLACED),
            *(
                shapes.feature({"type": "Point", "coordinates": [r["lng"], r["lat"]]}, **r)
                for r in files.records()
            ),
        ),
    ],
    ids=["csv", "records", "wkt", "geojson"],
)
def test_devices_with_no_position_are_named_at_once_and_can_be_skipped(read, content):
    with pytest.raises(
        ScenarioError, match="3 devices have no position.*gate.*barn.*well.*skip_unplaced = true"
    ):
        read(content)
    table = read(content, skip_unplaced=True)
    assert table.names == NAMES and table.positions.tolist() == LAT_LON.tolist()


def test_skipping_keeps_columns_in_step_and_spares_no_other_fault(read):
    assert read("x,y,k\n1,2,5\n,,6\n3,4,7", headings=["k"], skip_unplaced=True).columns == {
        "k": [5, 7]
    }
    with pytest.raises(ScenarioError, match="'3o' is not a number"):
        read("x,y\n1,2\n3o,4", skip_unplaced=True)
    with pytest.raises(ScenarioError, match="row 3.*is empty.*'well'.*skip_unplaced"):
        read("id,x,y\na,1,2\nwell,,")
