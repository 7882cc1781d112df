"""Files say version 2 only if they use its keys, and those of version 2 keep opening."""

import json
import shutil
import tomllib

import numpy as np
import pytest

from plans import FIXTURES
from uavcore import Hardware, load_plan, load_scenario, paper_scenario, solve, sweep, verify
from uavcore.files.template import scenario_template

PAPER = paper_scenario(duration_s=1)
AT_DEFAULTS = {"hardware": Hardware(), "delivered_bits": 0, "radio": {"bandwidth_hz": 1e6}}


def test_a_version_2_plan_opens_verifies_and_is_saved_as_it_was(tmp_path):
    plan = load_plan(FIXTURES / "plan-v2.json")
    assert plan.scenario == load_scenario(FIXTURES / "scenario-v2.toml")
    report = verify(plan)
    assert report.ok and report.throughput == pytest.approx(plan.throughput)
    plan.save(tmp_path / "plan.json")
    assert (tmp_path / "plan.json").read_text() == (FIXTURES / "plan-v2.json").read_text()


def test_a_version_2_sweep_is_recognised_in_full(tmp_path):
    out = shutil.copy(FIXTURES / "sweep-v2.csv", tmp_path)
    vary = {"hardware.capacity_j": [1e-5, 5e-5], "demand_bits": [1e6]}
    rows = sweep(FIXTURES / "scenario-v2.toml", vary, out=out, progress=False)
    assert [row["status"] for row in rows] == ["invalid", "converged"]
    assert (tmp_path / "sweep-v2.csv").read_text() == (FIXTURES / "sweep-v2.csv").read_text()


@pytest.mark.parametrize(
    ("changes", "version"),
    [
        (AT_DEFAULTS, 1),
        ({"radio": {"bandwidth_hz": 2e6}}, 2),
        ({"hardware": {"initial_energy_j": 0}}, 2),
        ({"demand_bits": 1}, 2),
    ],
)
def test_the_version_follows_the_keys(tmp_path, changes, version):
    scenario = PAPER.replace(**changes)
    solve(scenario).save(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_bytes())["version"] == version
    old, new = (sweep(one, progress=False)[0]["id"] for one in (PAPER, scenario))
    assert new.startswith(f"sweep{version}-") and (new == old) == (version == 1)


def test_a_sweep_varies_keys_that_the_base_leaves_unset_and_resumes(tmp_path):
    vary = {"hardware.initial_energy_j": [0], "hardware.capacity_j": [1e-7]}
    [first] = sweep(PAPER, vary, out=tmp_path / "rows.csv", progress=False)
    vary["hardware.capacity_j"].append(1e-3)
    rows = sweep(PAPER, vary, out=tmp_path / "rows.csv", progress=False)
    assert rows[0] == first and first["id"].startswith("sweep2-")
    assert 0 < first["throughput"] < rows[1]["throughput"]
    assert rows.plot().axes[0].get_xlabel() == "Capacity (J)"


def test_a_sweeps_ids_follow_the_curve_and_not_its_file(tmp_path):
    def id_with(name, best):
        (tmp_path / name).write_text(f"input_dbm,efficiency\n-20,0.1\n0,{best}\n")
        scenario = PAPER.replace(hardware={"harvester": tmp_path / name})
        return sweep(scenario, progress=False)[0]["id"]

    assert id_with("a.csv", 0.5) == id_with("b.csv", 0.5) != id_with("a.csv", 0.6)


def test_the_template_sets_only_keys_of_version_1_and_takes_a_hardware_table(tmp_path):
    text = scenario_template()
    assert "# hardware.harvester" in text and "bandwidth_hz" not in tomllib.loads(text)["radio"]
    (tmp_path / "mine.toml").write_text(text + "[hardware]\ninitial_energy_j = 0\n", "utf-8")
    assert load_scenario(tmp_path / "mine.toml").hardware == Hardware(initial_energy_j=0)


def test_a_plan_with_flight_keys_opens_verifies_and_is_saved_as_it_was(tmp_path):
    plan = load_plan(FIXTURES / "plan-v2-flight.json")
    assert plan.scenario == load_scenario(FIXTURES / "scenario-v2-flight.toml")
    assert verify(plan).ok
    plan.save(tmp_path / "plan.json")
    assert (tmp_path / "plan.json").read_text() == (FIXTURES / "plan-v2-flight.json").read_text()


def test_a_sweep_with_flight_keys_is_recognised_in_full(tmp_path):
    stored = FIXTURES / "sweep-v2-flight.csv"
    vary = {"site.clearance_m": [0.5, 3], "max_acceleration_mps2": [2.5]}
    out = shutil.copy(stored, tmp_path)
    rows = sweep(FIXTURES / "scenario-v2-flight.toml", vary, out=out, progress=False)
    assert [row["status"] for row in rows] == ["converged", "infeasible"]
    assert (tmp_path / stored.name).read_text() == stored.read_text()


def test_a_sweeps_ids_follow_velocities_and_shapes_but_not_their_names():
    def id_with(velocity=(0, 0), **zone):
        uavs = [PAPER.uavs[0], {**PAPER.uavs[1], "velocity": velocity}]
        scenario = PAPER.replace(uavs=uavs, site={"no_fly": [zone] * bool(zone)})
        return sweep(scenario, methods="direct", progress=False)[0]["id"]

    disc = {"centre": (0, 9), "radius_m": 1}
    ids = [id_with(), id_with((1, 0)), id_with(**disc), id_with(**disc | {"radius_m": 2})]
    assert [one[:6] for one in ids] == ["sweep1", *["sweep2"] * 3] and len(set(ids)) == 4
    assert id_with(**disc, name="mast") == ids[2]


@pytest.mark.parametrize(
    ("key", "bad", "good"),
    [("max_acceleration_mps2", 0.01, 3), ("battery_wh", 0.01, 1), ("clearance_m", 9, 1)],
)
def test_a_sweep_mends_a_file_that_cannot_be_flown(tmp_path, key, bad, good):
    name = {"battery_wh": "airframe.", "clearance_m": "site."}.get(key, "") + key
    keys = {"max_acceleration_mps2": 2, "airframe.battery_wh": [2], "site.clearance_m": 2}

    def rows_with(value):
        lines = [f"{one} = {other}" for one, other in (keys | {name: value}).items()]
        lines += ["site.no_fly = [{ centre = [0, 9], radius_m = 1 }]", "devices = [[0, 0]]"]
        lines += ["duration_s = 4", "uavs = [{ start = [0, 0], end = [3, 0] }]"]
        (tmp_path / "s.toml").write_text("\n".join(lines))
        rows = sweep(tmp_path / "s.toml", {name: [bad, good]}, methods="direct", progress=False)
        return [(row["id"], row["status"]) for row in rows]

    mended = rows_with(bad)
    assert mended == rows_with(good)
    assert [status for _, status in mended] == ["infeasible", "converged"]


def test_a_scenario_that_says_how_to_read_its_files_opens():
    scenario = load_scenario(FIXTURES / "scenario-v2-sources.toml")
    assert scenario.device_names == ("gate", "well") and scenario.device_heights_m == (0.5, 1.5)
    [barn] = scenario.site.no_fly
    # On its central meridian, UTM shrinks lengths by 0.9996.
    grid_m = np.vstack([scenario.devices, barn["polygon"]]) * 0.9996
    assert np.allclose(grid_m, [(0, 0), (20, 10), (10, 20), (20, 20), (20, 30)], atol=1e-3)
