import json
from pathlib import Path

import pytest

from made_plans import side_by_side
from uavcore.cli.main import main


@pytest.fixture(autouse=True)
def plan_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    side_by_side().save("plan.json")
    return tmp_path / "plan.json"


@pytest.mark.parametrize(
    ("to", "names"),
    [
        ("csv", ["paths.csv", "schedule.csv", "throughput.csv"]),
        ("mat", ["plan.mat"]),
        ("qgc", ["uav0.plan", "uav1.plan"]),
        ("waypoints", ["uav0.waypoints", "uav1.waypoints"]),
    ],
)
def test_lists_what_it_wrote(to, names, tmp_path, capsys):
    folder = tmp_path / "new" / "vol d'été"
    assert main(["export", "plan.json", "--to", to, "--out", str(folder)]) == 0
    assert capsys.readouterr().out.splitlines() == [str(folder / name) for name in names]
    assert sorted(path.name for path in folder.iterdir()) == names


@pytest.mark.parametrize("name", ["uav0.plan", "uav7.plan"])
def test_never_replaces_the_plan_itself(name, plan_file, capsys):
    moved = plan_file.rename(name)
    before = moved.read_bytes()
    assert main(["export", name, "--to", "qgc", "--out", "."]) == 2
    assert "would replace the plan" in capsys.readouterr().err
    assert moved.read_bytes() == before


def test_a_malformed_plan_is_refused(plan_file, tmp_path, capsys):
    document = json.loads(plan_file.read_text())
    document["uplinks"][0]["devices"] = [9]
    plan_file.write_text(json.dumps(document))
    assert main(["export", "plan.json", "--to", "csv", "--out", "out"]) == 2
    assert "plan.json" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_field_example_goes_from_table_to_flight_files(tmp_path, capsys):
    example = Path(__file__).parents[2] / "examples" / "field.toml"
    assert main(["solve", str(example), "--method", "hover-and-fly", "--out", "field.json"]) == 0
    assert main(["export", "field.json", "--to", "qgc", "--out", "flight"]) == 0
    assert "warning" not in capsys.readouterr().err
    for uav, lon in enumerate((-2.09012, -2.08988)):
        mission = json.loads((tmp_path / f"flight/uav{uav}.plan").read_text())["mission"]
        assert mission["plannedHomePosition"] == pytest.approx([39.05973, lon, 0], abs=1e-9)
        assert 10 < len(mission["items"]) < 100
