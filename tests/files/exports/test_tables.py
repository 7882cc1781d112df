import csv
import dataclasses
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat

import uavcore
from device_files import read_table
from made_plans import side_by_side
from uavcore.files.mat import variables
from uavcore.model.schedule import Schedule


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_csv_paths(tmp_path):
    plan = side_by_side()
    header, *rows = rows_of(plan.export("csv", tmp_path)[0])
    assert header == ["uav", "point", "time_s", "x_m", "y_m", "lat", "lon", "altitude_m"]
    values = np.array(rows, dtype=float)
    np.testing.assert_array_equal(values[:, 3:5], plan.paths.reshape(-1, 2))
    north_4_m = 46.78 + 4 / 111_166.6
    assert values[4] == pytest.approx([0, 4, 2, 0, 4, north_4_m, -117.08, 5], abs=1e-9)
    header, *_ = rows_of(side_by_side(origin=None).export("csv", tmp_path)[0])
    assert header == ["uav", "point", "time_s", "x_m", "y_m", "altitude_m"]


def test_csv_schedule(tmp_path):
    side_by_side(device_names=["A", "B"]).export("csv", tmp_path)
    assert (tmp_path / "schedule.csv").read_text().splitlines() == [
        "slot,start_s,seconds,action,record,device,name,uav,watts",
        "0,0.0,0.1,charge,1,,,,",
        "0,0.1,0.1,uplink,0,1,B,0,1e-06",
        "0,0.2,0.25,uplink,1,0,A,0,2e-06",
        "0,0.2,0.25,uplink,1,1,B,1,3e-06",
        "3,1.5,0.05,charge,0,,,,",
    ]
    side_by_side(scheme="comp").export("csv", tmp_path)
    assert (tmp_path / "schedule.csv").read_text().splitlines()[1:3] == [
        "0,0.0,0.1,charge,1,0,0,,",
        "0,0.1,0.1,uplink,0,1,1,,1e-06",
    ]


def test_csv_throughput_reads_back_as_a_device_table(tmp_path):
    plan = side_by_side(device_names=["Pré", 'a,"b"'])
    path = plan.export("csv", tmp_path)[2]
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    assert [float(row[-1]) for row in rows_of(path)[1:]] == plan.device_throughput.tolist()
    table = read_table(path, coordinates="xy")
    assert table.names == plan.scenario.device_names
    np.testing.assert_array_equal(table.positions, plan.scenario.devices)


@pytest.mark.parametrize(
    ("name", "written"),
    [
        *((name, f"'{name}") for name in ("=1+1", "+A1", "-2+3", "@SUM(1)", " =1", "\uff1d1")),
        ("\t=1", "'\t'=1"),
        ("a;=1+1", "a;'=1+1"),
        ("well-7 =x", "well-7 =x"),
    ],
)
def test_names_stay_text(name, written, tmp_path):
    _, schedule, throughput = side_by_side(device_names=["A", name]).export("csv", tmp_path)
    assert rows_of(schedule)[2][6] == rows_of(throughput)[2][1] == written


def test_mat_counts_from_one(tmp_path):
    plan = side_by_side(device_names=["Pré", "=1+1"])
    [path] = plan.export("mat", tmp_path)
    mat = loadmat(path, simplify_cells=True)
    np.testing.assert_array_equal(mat["paths"], plan.paths)
    assert mat["time_s"].tolist() == [0, 0.5, 1, 1.5, 2]
    assert mat["device_names"].tolist() == ["Pré", "=1+1"]
    assert (mat["throughput"], mat["radio"]["noise_dbm"]) == (plan.throughput, -100)
    assert mat["paths_lat_lon"][0, 0] == pytest.approx(mat["origin_lat_lon"], abs=1e-12)
    charges, uplinks = mat["charges"], mat["uplinks"]
    assert (charges["slot"].tolist(), charges["target"].tolist()) == ([4, 1], [0, 0])
    assert (charges["start_s"].tolist(), uplinks["start_s"].tolist()) == ([1.5, 0], [0.1, 0.2])
    assert uplinks["devices"].tolist() == [[2, 0], [1, 2]]
    assert uplinks["uavs"].tolist() == [[1, 0], [1, 2]]


def test_an_empty_schedule(tmp_path):
    plan = replace(side_by_side(), schedule=Schedule(*[[]] * 5, *np.zeros((3, 0, 1))))
    assert len(rows_of(plan.export("csv", tmp_path)[1])) == 1
    assert loadmat(plan.export("mat", tmp_path)[0])["uplinks"]["slot"].item().size == 0


def test_mat_has_names_in_units_of_one_size(tmp_path):
    # Octave reads as many units as the text has characters, so UTF-8 would be cut short.
    plan, names = uavcore.solve(uavcore.paper_scenario(duration_s=2)), ["Pré 東京", "a🛰"]
    named = dataclasses.replace(plan, scenario=plan.scenario.replace(device_names=names))
    [path] = named.export("mat", tmp_path)
    assert loadmat(path, simplify_cells=True)["device_names"].tolist() == names
    content = b"".join(one.inflated(2**20).data for one in variables(path.read_bytes()))
    assert names[0].encode("utf-16-le") in content and names[1].encode("utf-32-le") in content
