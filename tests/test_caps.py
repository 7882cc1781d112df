"""Every list, file and map that is past its limit is refused, with little memory and time."""

import re
import subprocess
import sys

import pytest

# The cap on processor time ends a reader that would run on. It measures nothing.
CAPPED = """
import itertools, resource, zipfile
import numpy as np, shapely, uavcore
from pathlib import Path

KEYS = dict(devices=[(0, 0)], uavs=[{"start": (0, 0)}], duration_s=9, origin={"lat": 0, "lon": 0})
BOX, endless = [(50, 50), (60, 50), (60, 60)], itertools.repeat


def file(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def sparse(name):
    with open(name, "wb") as opened:
        opened.truncate(2**32)
    return name


def inflating(name, member):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(member, "w") as stream:
            stream.write(bytes(2**27))
    return name


def false_map():
    with zipfile.ZipFile("map.npz", "w") as archive:
        for name, shape in (("x_m", (10**5,)), ("y_m", (10**5,)), ("gain_db", (1, 10**5, 10**5))):
            with archive.open(f"{name}.npy", "w") as stream:
                header = {"descr": "<f8", "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(stream, header)
    return "map.npz"


def huge(*shape):
    return np.broadcast_to(1.0, shape)


RING = np.linspace(0, 6.28, 60_000)[:, None]
ROUND = np.hstack([np.cos(RING), np.sin(RING)]) * 40 + 100
TRACK = {"device": 0, "times_s": np.arange(10**6), "positions": huge(10**6, 2)}
MAP = {"x_m": huge(10**5), "y_m": huge(10**5), "gain_db": huge(1, 10**5, 10**5)}
WAYPOINT = '<wpt lat="1" lon="1"/>'
CASES = {
    "devices": lambda: {"devices": huge(10**10, 2)},
    "demands": lambda: {"demand_bits": huge(10**10)},
    "heights": lambda: {"device_heights_m": huge(10**10)},
    "stores": lambda: {"hardware": {"initial_energy_j": huge(10**10)}},
    "harvesters": lambda: {"hardware": {"harvester": ["linear"] * 10**6}},
    "curve": lambda: {"hardware": {"harvester": {"input_dbm": huge(10**10), "efficiency": [1]}}},
    "batteries": lambda: {"airframe": {"battery_wh": huge(10**10)}},
    "zones": lambda: {"site": {"no_fly": [{"polygon": BOX}] * 10**6}},
    "corners": lambda: {"site": {"area": {"polygon": endless((1, 1))}}},
    "corners in all": lambda: {"site": {"no_fly": [{"polygon": ROUND}] * 10_000}},
    "holes": lambda: {"site": {"area": {"polygon": BOX, "holes": endless(BOX)}}},
    "corners of holes": lambda: {"site": {"area": {"polygon": BOX, "holes": [ROUND] * 10_000}}},
    "buildings": lambda: {"site": {"buildings": [{"polygon": BOX, "height_m": 1}] * 10**6}},
    "their corners": lambda: {"site": {"buildings": [{"polygon": ROUND, "height_m": 1}] * 10_000}},
    "a track": lambda: {"tracks": [TRACK]},
    "tracks": lambda: {"tracks": endless({"device": 0, "times_s": [0], "positions": [(0, 0)]})},
    "a map": lambda: {"site": {"radio_map": MAP}},
    "a map's file": lambda: {"site": {"radio_map": false_map()}},
    "a large map": lambda: {"site": {"radio_map": sparse("a.npz")}},
    "a large table": lambda: {"devices": sparse("a.csv")},
    "a large curve": lambda: {"hardware": {"harvester": sparse("a.csv")}},
    "large zones": lambda: {"site": {"no_fly": sparse("a.kml")}},
    "a large town": lambda: {"site": {"buildings": sparse("a.gpkg")}},
    "large tracks": lambda: {"tracks": sparse("a.gpx")},
    "a kmz": lambda: {"site": {"area": inflating("b.kmz", "doc.kml")}},
    "a zipped shapefile": lambda: {"devices": inflating("b.zip", "a.shp")},
    "an npz": lambda: {"devices": inflating("b.npz", "a.npy")},
    "tags": lambda: {"devices": file("c.kml", "<kml>" + "<a>" * 5_000_000)},
    "waypoints": lambda: {"devices": file("c.gpx", "<gpx>" + WAYPOINT * 200_000 + "</gpx>")},
    "values": lambda: {"devices": file("c.json", "[" + "[1,2]," * 2_500_000 + "[]]")},
    "records": lambda: {"devices": file("c.json", "[" + '{"x":1,"y":2},' * 900_000 + "{}]")},
    "nesting": lambda: {"site": {"no_fly": file("c.json", '{"a":' * 10**6)}},
    "nodes": lambda: {"devices": file("c.tsp", "NODE_COORD_SECTION\\n" + "1 2 3\\n" * 2_000_000)},
    "geometries": lambda: {"devices": file("c.csv", "g\\n" + "POINT (1 2)\\n" * 10**6)},
    "an array": lambda: np.save("c.npy", np.ones((8 * 10**6, 2), "u1")) or {"devices": "c.npy"},
}

resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
for name, keys in CASES.items():
    print(name, end=": ", flush=True)
    try:
        uavcore.Scenario(**KEYS | keys())
    except uavcore.ScenarioError as error:
        print(error)
    else:
        print("It was accepted.")
print("solved:", uavcore.solve(uavcore.paper_scenario(), "comp").status, "within the limit")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's caps")
def test_what_is_past_a_limit_is_refused_under_a_cap(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", CAPPED], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-300:] + done.stderr[-1500:]
    lines = done.stdout.splitlines()
    assert len(lines) > 30
    assert not [line for line in lines if not re.search("limit|at most|more than|over 32", line)]
