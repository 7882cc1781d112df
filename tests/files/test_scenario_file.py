import re
from pathlib import Path

import pytest

from plans import FIXTURES
from uavcore import InfeasibleError, Radio, ScenarioError, load_scenario, paper_scenario

CLEAN = "duration_s = 10\ndevices = [[0, 0], [9, 0]]\nuavs = [{ start = [0, 0] }]\n"


@pytest.mark.parametrize("name", ["scenario-v1.toml", "scenario-v1.json"])
def test_version_1_files_still_open(name):
    scenario = load_scenario(FIXTURES / name)
    assert scenario.devices.tolist() == [[-7.5, 0], [7.5, 1.25]]
    assert (scenario.uavs[0].start, scenario.uavs[0].end) == ((-2, -2), (-2, 2))
    assert scenario.uavs[1].end == pytest.approx((6.8678, 0), abs=1e-4)
    assert (scenario.duration_s, scenario.slots, scenario.served_by) == (2.5, 5, (0, 1))
    assert (scenario.altitude_m, scenario.max_speed_mps, scenario.min_separation_m) == (6, 4, 1.5)
    assert scenario.radio == Radio(37, -95, -31.5, 0.5)
    assert scenario.device_names == ("Fähre", "café 2")
    assert dict(scenario.origin) == {"lat": 52, "lon": 5}


def test_the_example_is_the_papers_scenario():
    assert load_scenario(Path(__file__).parents[2] / "examples" / "paper.toml") == paper_scenario()


@pytest.mark.filterwarnings("ignore:.*encoding was guessed")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_files_as_windows_saves_them(tmp_path, suffix, encoding):
    clean = FIXTURES / f"scenario-v1{suffix}"
    for name in (f"Mon scénario 1{suffix.upper()}", f"notepad{suffix}.txt"):
        (tmp_path / name).write_text(clean.read_text("utf-8"), encoding, newline="\r\n")
        assert load_scenario(str(tmp_path / name)) == load_scenario(clean)


@pytest.mark.parametrize("name", ["saved.toml", "saved.JSON"])
def test_saving_loses_nothing(tmp_path, name):
    awkward = ['a "b" \\ \n\t\x00\x7f # ' + "[" * 99, "温室 🌱 '''" + "." * 99]
    scenario = load_scenario(FIXTURES / "scenario-v1.toml").replace(
        devices=[(0.1 + 0.2, 1e-300), (1 / 3, 1e3)], device_names=awkward
    )
    scenario.save(tmp_path / name)
    assert load_scenario(tmp_path / name) == scenario
    paper_scenario().save(tmp_path / name)
    assert load_scenario(tmp_path / name).replace(duration_s=20).slots == 200


def test_a_table_is_found_beside_the_scenario(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "both.csv").write_text("id,x,y,lat,lon\nA,1,2,52,5\nB,3,4,52.0001,5\n")
    file = tmp_path / "field.toml"

    def load(devices):
        file.write_text(CLEAN.replace("[[0, 0], [9, 0]]", devices))
        return load_scenario(file)

    in_metres = load('{ path = "site/both.csv", coordinates = "xy" }')
    assert in_metres.devices.tolist() == [[1, 2], [3, 4]] and in_metres.device_names == ("A", "B")
    assert load('{ path = "site/both.csv", coordinates = "latlon" }').origin.lon == 5
    with pytest.raises(ScenarioError, match=r"both\.csv"):
        load('"site/both.csv"')
    with pytest.raises(ScenarioError, match="Did you mean 'coordinates'"):
        load('{ path = "site/both.csv", coords = "xy" }')


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("s.toml", "", "empty"),
        ("s.toml", "# nothing", "devices is missing"),
        (
            "s.toml",
            CLEAN + "altitude = 3",
            "'altitude' in the scenario. Did you mean 'altitude_m'?",
        ),
        ("s.toml", CLEAN + "noise_dbm = -90", "It belongs in radio"),
        ("s.toml", CLEAN + "self = 1", "Unknown key 'self'"),
        ("s.toml", CLEAN + "[radio]\nslots = 50", "move it above the line [radio]"),
        ("s.toml", CLEAN + "altitude_m = nan", "altitude_m is nan"),
        ("s.toml", CLEAN + "slots = 2026-01-01", "slots is datetime"),
        ("s.toml", CLEAN + "altitude_m = 5 m", "line 4"),
        ("s.toml", CLEAN + "slots = [1,\n2,\n", "line 5"),
        ("s.toml", CLEAN + "duration_s = 11\n", "given twice"),
        ("s.toml", CLEAN + "altitude_m = 5,5\n", "decimals with a point"),
        ("s.toml", CLEAN + "radio.noise_dbm = \u221290", "plain minus"),
        ("s.toml", "devices = \u201csensors.csv\u201d", "straight quotes"),
        ("s.toml", 'devices = "C:\\Users\\me\\sensors.csv"', "with / in place of \\"),
        ("s.toml", 'devices = "site\\table.csv"', "with / in place of \\"),
        ("s.toml", CLEAN + "slots = " + "9" * 5000, "thousands of digits"),
        ("s.toml", "devices = " + "[" * 100_000, "nested over 32"),
        ("s.toml", "a." * 100_000 + "a = 1", "nested over 32"),
        ("s.json", '{"a":' * 100_000, "nested over 32"),
        ("s.json", '{\n"duration_s": 10,\n}', "no comma may come before"),
        ("s.json", '{\n"duration_s": 10\n"slots": 3}', "line 3"),
        ("s.json", '{"slots": 1, "slots": 2}', "'slots' is given twice"),
        ("s.json", "[1, 2]", "Give a table"),
        ("s.json", '{"format": "uavcore-plan"}', "a plan, not a scenario"),
        ("s.csv", "x,y\n1,2\n", 'devices = "s.csv"'),
        ("s.toml", "#" * (8 * 2**20 + 1), "limit of 8 MB"),
    ],
    ids=lambda value: ascii(value[-24:]),
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, name, text, message):
    (tmp_path / name).write_text(text, "utf-8")
    with pytest.raises(ScenarioError, match=re.escape(message)) as error:
        load_scenario(tmp_path / name)
    assert str(error.value).startswith(str(tmp_path / name))


def test_an_impossible_mission_keeps_its_kind_of_error(tmp_path):
    (tmp_path / "s.toml").write_text(CLEAN.replace("0] }", "0], end = [100, 0] }"))
    with pytest.raises(InfeasibleError, match="at least 20"):
        load_scenario(tmp_path / "s.toml")
