import errno
import os
from pathlib import Path

import pytest

from made_plans import side_by_side
from uavcore import ScenarioError
from uavcore.model.errors import ScenarioWarning


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_files_of_a_larger_fleet_are_set_aside(tmp_path):
    side_by_side(3).export("qgc", tmp_path)
    (tmp_path / "uav2.plan.old").write_text("older")
    (tmp_path / "uav2-notes.plan").write_text("mine")
    before = contents(tmp_path)
    with pytest.warns(ScenarioWarning, match="uav2.plan to uav2.plan.old2"):
        side_by_side(2).export("qgc", tmp_path)
    before["uav2.plan.old2"] = before.pop("uav2.plan")
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("owner", "step", "failing_call"),
    [*((os, "fsync", n) for n in (1, 2)), *((Path, "replace", n) for n in range(1, 8))],
)
def test_a_failure_at_any_step_changes_nothing(owner, step, failing_call, tmp_path, monkeypatch):
    side_by_side(3, altitude_m=9).export("qgc", tmp_path)
    before, calls, real = contents(tmp_path), [], getattr(owner, step)

    def flaky(*arguments):
        calls.append(arguments)
        if len(calls) == failing_call:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(owner, step, flaky)
    with pytest.raises(OSError, match="No space"):
        side_by_side(2).export("qgc", tmp_path)
    assert contents(tmp_path) == before


def test_what_is_in_the_way_is_named_before_anything_is_written(tmp_path):
    (tmp_path / "schedule.csv").mkdir()
    with pytest.raises(ScenarioError, match="schedule.csv: it is a folder"):
        side_by_side().export("csv", tmp_path)
    assert os.listdir(tmp_path) == ["schedule.csv"]
    (tmp_path / "file").write_text("mine")
    with pytest.raises(ScenarioError, match="it is a file"):
        side_by_side().export("csv", tmp_path / "file")
    with pytest.raises(ScenarioError, match="Did you mean 'waypoints'"):
        side_by_side().export("waypoint", tmp_path)


@pytest.mark.skipif(os.name == "nt", reason="needs links and POSIX permissions")
def test_links_and_permissions_are_kept(tmp_path):
    (tmp_path / "kept.mat").touch(0o600)
    (tmp_path / "plan.mat").symlink_to("kept.mat")
    [path] = side_by_side().export("mat", tmp_path)
    assert path.is_symlink() and path.stat().st_mode & 0o777 == 0o600
    assert path.read_bytes().startswith(b"MATLAB")
    assert sorted(os.listdir(tmp_path)) == ["kept.mat", "plan.mat"]
