import csv
import re
import warnings

import numpy as np
import pytest

from device_files import read_table
from uavcore import ScenarioError
from uavcore.model.errors import ScenarioWarning

pytestmark = pytest.mark.filterwarnings("error")

XY = [[1.5, -2], [30, 4.25]]
LAT_LON = [[46.5, -117.25], [46.51, -117.26]]
AB = ("A", "B")


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, encoding="utf-8", **options):
        path = tmp_path / "sensors.csv"
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return read_table(path, **options)

    return write_and_read


def test_real_tables_load_as_they_are(shared):
    lab = read_table(shared / "data/intel-lab-motes.txt")
    expected = np.loadtxt(shared / "data/intel-lab-motes.txt", skiprows=1)
    assert not lab.geographic and lab.names == tuple(f"{n:g}" for n in expected[:, 0])
    np.testing.assert_array_equal(lab.positions, expected[:, 1:])

    farm = read_table(shared / "data/cook-farm-loggers.csv")
    _, *rows = csv.reader((shared / "data/cook-farm-loggers.csv").read_text().splitlines())
    assert farm.geographic and farm.names == tuple(row[0] for row in rows)
    assert farm.positions.tolist() == [[float(row[1]), float(row[2])] for row in rows]


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\nA,1.5,-2\nB,30,4.25",
        "id\tx\ty\r\nA\t1.5\t-2\r\nB\t30\t4.25\r\n\x1a",
        "id x y\nA 1.5 -2 # by the gate\n  B   30 4.25\n",
        "id X (m) Y (m)\nA 1.5 -2\nB 30 4.25\n",
        "id, x, y\nA, 1.5, -2\nB, 30, 4.25\n",
        "id;x;y\nA;1,5;-2\nB;30;4,25\n",
        "id x y\nA 1,5 -2\nB 30 4,25\n",
        "sep=;\nid;x;y\nA;1,5;-2\nB;30;4,25\n",
        "sep=~\nid~x~y\nA~1.5~-2\nB~30~4.25\n",
        '"id","x","y"\n"A","1,5","-2"\n"B","30","4,25"\n',
        "| id | x | y |\n|---|---|---|\n| A | 1.5 | -2 |\n| B | 30 | 4.25 |\n",
        "Northing,Battery,Sensor ID,EASTING\n-2,80,A,1.5\n4.25,,B,30\n",
        "name,posX,posY\nA,1.5,-2\nB,30,4.25\n",
        "moteid,xcoord,ycoord\nA,1.5,-2\nB,30,4.25\n",
        "plot,UTM_E,UTM_N\nA,1.5,-2\nB,30,4.25\n",
        "id,x (north),y (east)\nA,-2,1.5\nB,4.25,30\n",
        "id,tree_x,tree_y\nA,1.5,-2\nB,30,4.25\n",
        "id,accel_x,accel_y,x,y\nA,0,0,1.5,-2\nB,0,0,30,4.25\n",
        ",OBJECTID,id,x,y\n0,7,A,1.5,-2\n1,8,B,30,4.25\n",
        "Field 7, surveyed 2024, 12 May\n\nid,x,y\n\nA,1.5,-2\n,,\n# moved\nB,30,4.25\n\n",
        "Positions x and y of 2 sensors\nid x y\nA 1.5 -2\nB 30 4.25\n",
        "Positions x and y of 2 sensors\nid;x;y\nA;1,5;-2\nB;30;4,25\n",
        '# a 5" mast, x, y\n// note\n% note\nid,x,y\nA,1.5,-2\n# C,7,8\nB,30,4.25\n',
        'id,x,y\nA,1.5,-2\n"# moved, twice",,\nB,30,4.25\n',
        "# id y x\nA -2 1.5\nB 4.25 30\n",
        "#id,y,x\nA,-2,1.5\nB,4.25,30\n",
        "#,y,x\nA,-2,1.5\nB,4.25,30\n",
        "#,id,y,x\n1,A,-2,1.5\n2,B,4.25,30\n",
        "id,x,y\nA,1.5,-2\n\ufeffid,x,y\nB,30,4.25\n",
        "id,x,y\nA,1.5,-2,\nB,30,4.25,,\n",
        "id,x,y,note\nA,1.5,-2\nB,30,4.25,by the gate, north side\n",
        'id,x,y,note\nA,1.5,-2,"two\nlines"\nB,30,4.25,5" mast\n',
        "id x y note\nA 1.5 -2\nB 30 4.25 by the gate\n",
        "id,x,y\nA,+1.50 m,\u22122\nB,3E+01,'4.25\n",
        "id,x,y\nA,\uff11\uff0e\uff15,-2\nB,30,4.25\n",
        "id,x (cm),y (cm)\nA,150,-200\nB,3000,425\n",
        "id,x,y\n,km,km\nA,.0015,-0.002\nB,0.030,0.00425\n",
        "A,1.5,-2\nB,30,4.25\n",
        "1.5 -2 A\n30 4.25 B\n",
    ],
)
def test_named_metres(read, text):
    table = read(text)
    assert (table.geographic, table.names) == (False, AB)
    np.testing.assert_allclose(table.positions, XY, rtol=1e-15)


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2\n30,4.25",
        "1.5, -2\n30, 4.25",
        "1,5;-2\n30;4,25",
        "1,5 -2\n30 4,25",
        "1.5\t-2\n30\t4.25",
        "North field\n1.5,-2\n30,4.25",
        "The north field\n1.5 -2\n30 4.25",
        "# positions\n1.5,-2,\n# 7,8\n30,4.25,\n",
        "# y x\n-2.0e+00 1.5e+00\n4.25e+00 3.0e+01\n",
        "# y (m) x (m)\n-2,1.5\n4.25,30\n",
        "# y, x\n-2 1.5\n4.25 30\n",
        ",x,y\n0,1.5,-2\n# moved\n1,30,4.25\n",
        "x,y,z\n1.5,-2,0\n30,4.25,0",
    ],
)
def test_unnamed_metres(read, text):
    table = read(text)
    assert (table.positions.tolist(), table.geographic, table.names) == (XY, False, None)


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon\n46.5,-117.25\n46.51,-117.26",
        "LNG;Latitude\n-117,25;46,5\n-117,260;46,510",
        "Breitengrad;Längengrad\n46,5;-117,25\n46,51;-117,26",
        "X (longitude),Y (latitude)\n-117.25,46.5\n-117.26,46.51",
        "x (°),y (°)\n-117.25,46.5\n-117.26,46.51",
        "decimalLatitude,decimalLongitude\n46.5,-117.25\n46.51,-117.26",
        "Lat (WGS84),Long (WGS84),lat_error\n46.5,-117.25,3\n46.51,-117.26,3",
        "Latitude (°N),Longitude (°W)\n46.5,117.25\n46.51,117.26",
        "Latitude (N/S),Longitude (E/W)\n46.5°N,117.25° W\nN 46.51,W117.26",
        "lat,lon\n46°30'N,117°15'00\"W\n46° 30′ 36″ N,-117 15 36",
        "lat,lon\n\"46°30'00\"\"N\",W 117° 15.0'\n46:30:36,117º15'36''W",
        "lat,ns,lon,ew\n46.5,N,117.25,W\n46.51,N,117.26,W",
        "lat_e7,lon_e7\n465000000,-1172500000\n465100000,-1172600000",
        "lat,lon\n46.5,242.75\n46.51,242.74",
        "gyro_x,gyro_y,lat,lon\n1,2,46.5,-117.25\n3,4,46.51,-117.26",
        "# lon, lat\n-117.25,46.5\n-117.26,46.51",
    ],
)
def test_degrees(read, text):
    table = read(text)
    assert table.geographic
    np.testing.assert_allclose(table.positions, LAT_LON, rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("easting,northing\n493383.1,5180586.25", [493383.1, 5180586.25]),
        ('x,y\n"493,383","5,180,586"', [493383, 5180586]),
        ("x;y\n493.383;5.180.586,25", [493383, 5180586.25]),
        ("x;y\n493 383,1;5\u00a0180\u00a0586", [493383.1, 5180586]),
        ("x;y\n493'383.1;5'180'586", [493383.1, 5180586]),
        ("x;y\n1,234;5", [1.234, 5]),
        ("x;y\n1.234;5.678", [1.234, 5.678]),
        ("x,y\n1.234,5", [1.234, 5]),
        ("x\ty\n1,234\t0,500", [1.234, 0.5]),
        ("x [ft],y [ft]\n100,10", [30.48, 3.048]),
        ("x (US survey feet),y (US ft)\n3937,0", [1200, 0]),
        ("x_km,y_m\n1.5,20", [1500, 20]),
        ("x,y\n1.5 km,20ft", [1500, 6.096]),
    ],
)
def test_separators_and_units(read, text, expected):
    assert read(text).positions.tolist() == [pytest.approx(expected, rel=1e-15)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    warnings.filterwarnings("ignore", ".*encoding was guessed")
    table = read("Name;Lat (°);Lon (°)\r\nPré;46,5;-117,25\r\nMühle;46,51;-117,26\r\n", encoding)
    assert (table.positions.tolist(), table.names) == (LAT_LON, ("Pré", "Mühle"))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("1 5 6\n2 7 8\n3 9 1", ("1", "2", "3")),
        ("id,x,y\n007,5,6\n1e3,7,8\nNA,9,1", ("007", "1e3", "NA")),
        ("id,x,y\nA,5,6\n,7,8\nC,9,1", ("A", "row 3", "C")),
        ("id,x,y\n#1,5,6\n#2,7,8\n#3,9,1", ("#1", "#2", "#3")),
        ('id,x,y\nA,5,6\n"#2",7,8\n"C, west",9,1', ("A", "#2", "C, west")),
        ('id x y\n"Well 1" 5 6\nB 7 8\nC 9 1', ("Well 1", "B", "C")),
        ("Sensor name  x  y\nWell 1       5  6\nB  7  8\nC  9  1", ("Well 1", "B", "C")),
        ("id,x,y\nx,5,6\ny,7,8\nlat,9,1", ("x", "y", "lat")),
        ("S1,5,6\nS2,7,8\nE3,9,1", ("S1", "S2", "E3")),
    ],
)
def test_names(read, text, names):
    table = read(text)
    assert (table.positions.tolist(), table.names) == ([[5, 6], [7, 8], [9, 1]], names)


def test_site_across_the_180th_meridian(read):
    for east in ("-179.999", "180.001"):
        table = read(f"lat,lon\n-16.8,179.999\n-16.8,{east}")
        assert table.positions[:, 1] == pytest.approx([179.999, -179.999], abs=1e-12)


def test_coordinates_settles_what_the_table_does_not(read):
    both = "x,y,lat,lon\n1.5,-2,46.5,-117.25\n30,4.25,46.51,-117.26"
    assert read(both, coordinates="xy").positions.tolist() == XY
    for text in (both, "46.5 -117.25\n46.51 -117.26", "X,Y\n-117.25,46.5\n-117.26,46.51"):
        table = read(text, coordinates="latlon")
        assert table.geographic and table.positions.tolist() == LAT_LON
    with pytest.raises(ScenarioError, match='coordinates is "xy", but'):
        read("lat,lon\n1,2", coordinates="xy")
    with pytest.raises(ScenarioError, match="Did you mean 'latlon'"):
        read(both, coordinates="latlong")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no devices"),
        ("# nothing\n", "has no devices"),
        ("id,x,y\n", "has no devices"),
        ("id,x,y\nA,1,2\n\nB,,4", "row 4, column 2 ('x') is empty"),
        ("id,x,y\nA,,", "row 2, column 2 ('x') is empty"),
        ("id,x,y\nA,1\nB,3,4", "row 2, column 3 ('y') is empty"),
        ("id,x,y\nA,1,2\nTotal: 1", "row 3, column 2 ('x') is empty"),
        ("x,y\n1,2\n#N/A,#N/A", "row 3, column 1 ('x'): '#N/A' is not a number"),
        ("id,x,y\nA,1,2\nB,3,4\nTotal:,4,6", "row 4: this sums up the others"),
        ("x,y\n1,nan", "row 2, column 2 ('y'): 'nan' is not a number"),
        ("x,y\n1,1_0", "'1_0' is not a number"),
        ("x,y\n1,1e999", "'1e999' is out of range"),
        ("x;y\n1;12.03.2024", "is not a number"),
        ("x\ty\n1,234\t5", "row 2, column 1 ('x'): '1,234' could be 1.234 or 1234"),
        ("x;y\n1.200;950", "could be 1.2 or 1200"),
        ("x;y\n1.200;9,5", "could be 1.2 or 1200"),
        ("x,y\n46.5°N,117°W", "is an angle"),
        ("lat,lon\n46,10\n117,46", "row 3, column 1 ('lat'): '117' is not a latitude"),
        ("lat,lon\n46,10\n46,190", "row 3, column 2 ('lon'): '190' is not a longitude"),
        ("lat;lon\n46.778.791;1", "is not an angle"),
        ("lat,lon\n117W,46N", "belongs to the other axis"),
        ("lat,lon\n-46S,10", "both a minus sign and S"),
        ("lat,lon\n46°75',10", "minutes and seconds to 60"),
        ("lat,lon (W)\n46,-117", "is negative under a heading"),
        ("x,y,lat,lon\n1,2,3,4", "row 1: there are both x/y, in column 1 ('x')"),
        ("x,y,X\n1,2,3", "column 1 ('x') and column 3 ('X') could both be x"),
        ("x (km),y\n1,2", "has a unit and column 2 ('y') has none"),
        ("x (km),y (km)\n1,2 m", "is not in km"),
        ("x,y\n1,5,2,5", "row 2: 4 cells where 2 are expected"),
        ("id,x,y,note\nA,1,2,\nB,1,5,2,", "row 3: 5 cells where 4"),
        ("id x y\nWell 1 5 6\nB 7 8", "row 2: 4 cells where 3"),
        ("id x y z\nA 1 2 3\nB 2 3", "row 3: 3 cells where 4"),
        ("lat lon\n46.5 117 W", "row 2: 3 cells where 2"),
        ('id,x,y,note\nA,1,2,"open\nB,3,4,ok', 'row 2: a quote (") is not closed'),
        ('id,x,y,note\nA,1,2,"open\nB,3,4,shut"\nC,5,6,', 'row 2: a quote (") is not closed'),
        ("A,1,2\nid,x,y\nB,3,4", "row 1: this looks like a device"),
        ("id,x,y\nA,1,2\nid,y,x\nB,3,4", "row 3: a second header"),
        ("x (km),\n1,2", "row 1: the columns are ['x (km)']"),
        ("x,y\nde (°N),lon (°W)\n1,2", "row 2"),
        ("a,b\n1,2", "row 1: the columns are ['a', 'b']"),
        ("id,lat\n1,2", "row 1: the columns are ['id', 'lat']"),
        ("lat lon\n46.5,-117.25", "row 1"),
        ("1,\n3,4\n5,6", "row 1, column 2 is empty"),
        ("A,1\nB,3,4\nC,5,6", "row 1, column 3 is empty"),
        ("oops,2\n3,4\n5,6", "row 1, column 1: 'oops' is not a number"),
        ("1,2\n3,4\n5,6,7", "row 3: 3 cells where 2"),
        ("# x and y\n5 6 7\n8 9 1", "3 columns and no header"),
        ("1,2,3\n4,5,6\n7,8,9", "3 columns and no header"),
        ("0,0,5\n1,0,5\n2,0,5", "3 columns and no header"),
        ("just words\n", "row 1: no positions"),
        ('sep="\nx"y', "a quote cannot be the delimiter"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is a picture"),
        (b"\x07\x01\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_refusals_name_the_place(read, text, message):
    with pytest.raises(ScenarioError, match=r"sensors\.csv.*" + re.escape(message)):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y\nA,1,2\n#7,5,6\nB,3,4", "row 3: '#7' starts a comment"),
        ("id,x,y\nA,1,2\nA,3,4", "row 3: 'A' is also the name in row 2"),
        ("id,x,y,rssi\nA,1,2,3\nB,3,4", "row 3: 3 cells where 4"),
        ("A1.5-2\n3 4\n5 6", "row 1: ['A1.5-2'] is taken for a title"),
        ("x (px),y (px)\n1,2\n3,4", "read in metres, in spite of 'px'"),
        ("All lengths in feet\nx,y\n1,2\n3,4", "read in metres, in spite of 'feet'"),
        ("lat,lon\n46,-117\n46,117\n46,-117", "row 3: latitude 46, longitude 117 is over 50 km"),
    ],
)
def test_doubts_are_voiced(read, text, message):
    with pytest.warns(ScenarioWarning, match=re.escape(message)):
        read(text)


@pytest.mark.parametrize(
    ("start", "repeated", "times", "limit"),
    [
        ("x,y\n", "1,2\n", 20_001, "20,000"),
        ("x,y\n", "# c\n", 60_001, "60,000 rows"),
        ("x,y\n", "\n", 2**20, "1,048,576 lines"),
        ("x,y\n1,2", ",3", 1000, "1,000 columns"),
        ("x,y\n", "1", 100_001, "100,000 characters"),
        ("x,y\n", " ", 2**24, "16 MB"),
    ],
)
def test_limits(read, start, repeated, times, limit):
    with pytest.raises(ScenarioError, match=limit):
        read(start + repeated * times)
