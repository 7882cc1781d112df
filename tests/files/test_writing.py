import errno
import os

import pytest

from plans import FIXTURES
from uavcore import ScenarioError, load_plan, sweep
from uavcore.files.writing import check_writable, write_atomically

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and file modes")


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch, failure):
    def fail(descriptor):
        raise failure

    path = tmp_path / "plan.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)) as error:
        write_atomically(path, b"new")
    assert getattr(error.value, "filename", str(path)) == str(path)
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["plan.json"]


def test_checking_changes_nothing(tmp_path):
    (tmp_path / "old").write_text("old")
    check_writable(tmp_path / "old")
    check_writable(tmp_path / "new")
    assert os.listdir(tmp_path) == ["old"] and (tmp_path / "old").read_text() == "old"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        (".", "it is a folder"),
        ("new/", "it is a folder"),
        ("absent/plan.json", "does not exist"),
        ("x" * 5000, "Cannot write"),
    ],
    ids=["folder", "slash", "no folder", "long"],
)
def test_an_unwritable_name_is_explained(tmp_path, name, message):
    with pytest.raises(ScenarioError, match=message):
        check_writable(f"{tmp_path}/{name}")


def test_a_read_only_file_is_not_replaced(tmp_path, monkeypatch):
    (tmp_path / "kept").write_text("old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # Root may write to anything.
    with pytest.raises(ScenarioError, match="read-only"):
        write_atomically(tmp_path / "kept", b"new")


@posix_only
def test_links_and_permissions_are_kept(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    write_atomically(link, b"new")
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o600


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(pipe, b"plan")
        assert reader.read() == b"plan" and pipe.is_fifo()


@pytest.mark.parametrize("name", ["sensors.XLSX", "picture.png", "uav0.plan", "script.py"])
def test_a_file_of_another_kind_is_never_saved_over(tmp_path, name):
    plan, path = load_plan(FIXTURES / "plan-v1-comp.json"), tmp_path / name
    path.write_text("mine")
    for save in (plan.save, plan.scenario.save, lambda out: sweep(plan.scenario, out=out)):
        with pytest.raises(ScenarioError, match="End its name in"):
            save(path)
    assert path.read_text() == "mine"
