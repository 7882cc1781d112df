"""Films: what their frames show, and their files."""

import base64
import dataclasses
import io
import shutil
import sys
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest
from PIL import Image

import uavcore
from mixed_missions import mixed_mission
from uavcore import ScenarioError
from uavcore.cli.main import main
from uavcore.plots import progress
from uavcore.plots.film.moments import Moments
from uavcore.plots.film.scene import Scene

WALK = {"device": 1, "times_s": [0, 12], "positions": [(8, 0), (8, 12)]}
SCENARIO = uavcore.Scenario(
    [(-8, 0), (8, 0)],
    [{"start": (-1, 0)}, {"start": (1, 0)}],
    12,
    slots=30,
    device_names=["$x^$", "<b>"],
    tracks=[WALK],
    hardware={"initial_energy_j": 0, "capacity_j": 1e-4},
    site={"no_fly": {"centre": (0, 6), "radius_m": 2}},
)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def plan():
    return uavcore.solve(SCENARIO, "comp")


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(Scene, "frames", 4)


@pytest.mark.parametrize("scheme", ["coordination", "comp"])
@pytest.mark.parametrize("slots", [30, 333])
def test_the_frames_add_up_to_the_plan(scheme, slots):
    plan = uavcore.solve(SCENARIO.replace(slots=slots), scheme)
    moments, frame_s = Moments(plan), 12 / 100
    assert moments.uavs_m[:, [0, -1]] == pytest.approx(plan.paths[:, [0, -1]])
    assert moments.devices_m[1, 50].tolist() == [8, 6]
    assert moments.bits[:, -1] == pytest.approx(plan.delivered)
    assert 0.5e-4 < moments.stored_j.max() <= 1.000001e-4 and not moments.stored_j[:, 0].any()
    charging_s = frame_s * sum(map(moments.charging, range(101)))
    assert charging_s == pytest.approx(sum(charge.seconds for charge in plan.charges))
    beams_s, sent_s = (
        frame_s * sum(links(frame).share.sum() for frame in range(101))
        for links in (moments.beams, moments.uplinks)
    )
    assert beams_s == pytest.approx(2 * charging_s if scheme == "comp" else 0, rel=0.02)
    senders_s = sum(uplink.seconds * np.count_nonzero(uplink.watts) for uplink in plan.uplinks)
    assert sent_s == pytest.approx(senders_s * (2 if scheme == "comp" else 1), rel=0.02)


def centre_of(picture, colour):
    rows, columns = np.nonzero((np.abs(np.asarray(picture, int) - colour) < 12).all(axis=2))
    return columns.mean(), rows.mean()


def test_a_gif_shows_the_uavs_on_their_way(plan, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert plan.animate(tmp_path / "a.GIF") == tmp_path / "a.GIF"
    with Image.open(tmp_path / "a.GIF") as film:
        assert film.n_frames == 101
        first = film.convert("RGB")
        film.seek(40)
        later = film.convert("RGB")
    assert first.getpixel((0, 0)) == later.getpixel((0, 0)) == (255, 255, 255)
    for uav, colour in enumerate([(0x00, 0x72, 0xB2), (0xD5, 0x5E, 0x00)]):
        east = centre_of(later, colour)[0] - centre_of(first, colour)[0]
        assert east * (plan.paths[uav, 12, 0] - plan.paths[uav, 0, 0]) > 20


def test_in_a_notebook_names_stay_text(plan, brief):
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(dataclasses.replace(plan, method='"><script>a').animate()._repr_html_())
    ((tag, attributes),) = tags
    assert tag == "img" and '"><script>a' in attributes["alt"]
    assert (
        Image.open(io.BytesIO(base64.b64decode(attributes["src"].partition(",")[2]))).n_frames == 4
    )


@pytest.mark.parametrize("seed", range(8))
def test_any_mission_can_be_filmed(seed):
    scenario, scheme, receiver, witness = mixed_mission(seed)
    plan = uavcore.solve(scenario, scheme, method="fixed", receiver=receiver, start=witness)
    scene = Scene(plan, Moments(plan))
    assert scene.picture(0) != scene.picture(100)


def test_a_long_render_shows_its_progress(plan, brief, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LOG_S", 0)
    plan.animate()
    assert "1 of 4 frames" in capsys.readouterr().err


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_an_mp4(plan, brief, tmp_path):
    assert plan.animate(tmp_path / "a.mp4").read_bytes()[4:8] == b"ftyp"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script")
def test_an_ffmpeg_that_fails_leaves_the_old_film(plan, brief, tmp_path):
    (program := tmp_path / "ffmpeg").write_text("#!/bin/sh\necho no encoder >&2\nexit 1\n")
    program.chmod(0o755)
    (film := tmp_path / "a.mp4").write_text("old")
    with matplotlib.rc_context({"animation.ffmpeg_path": str(program)}):
        with pytest.raises(ScenarioError, match="no film: no encoder"):
            plan.animate(film)
        assert film.read_text() == "old"


def test_the_command_checks_the_name_before_it_solves(tmp_path, monkeypatch, capsys, brief):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")
    assert main(["init", "--field"]) == 0
    for name, cause in (("a.mp4", "ffmpeg"), ("a.png", ".gif or .mp4"), ("b/a.gif", "not exist")):
        assert main(["solve", "scenario.toml", "--out", "plan.json", "--animate", name]) == 2
        assert cause in capsys.readouterr().err and not (tmp_path / "plan.json").exists()
    assert main(["solve", "scenario.toml", "--animate", "a.gif"]) == 0
    with Image.open("a.gif") as film:
        assert film.n_frames == 4
