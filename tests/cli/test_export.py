import json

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
