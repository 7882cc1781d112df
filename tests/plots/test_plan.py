import io
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch

import uavcore
from uavcore.model.schedule import Schedule
from uavcore.plots.labels import PointLabels

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture(scope="module")
def plan():
    return uavcore.solve(uavcore.paper_scenario(15, 4), "comp")


def drawn(plan, panel):
    ax = Figure().add_subplot()
    assert plan.plot(panel, ax=ax) is ax.figure
    return ax


def labels_of(ax):
    (labels,) = (artist for artist in ax.artists if isinstance(artist, PointLabels))
    return [text for text in labels.texts if text.get_visible()]


@pytest.mark.parametrize(
    "size", [(1, 1, 1), (6, 2, 30, "comp"), (50, 3, 200), (500, 8, 2000)], ids=str
)
def test_any_size_gets_four_panels_and_no_legend_hides_anything(made_up_plan, size):
    figure = made_up_plan(*size).plot()
    figure.draw_without_rendering()
    assert [ax.get_label() for ax in figure.axes] == ["map", "schedule", "energy", "bits"]
    for ax in figure.axes:
        box = ax.get_legend().get_window_extent()
        assert not any(box.overlaps(other.bbox) for other in figure.axes)
        assert figure.bbox.contains(*box.max)
        assert ax.bbox.height > 0.7 * figure.dpi
    (east, north) = np.diff(figure.axes[0].transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert east == pytest.approx(north, rel=0.01)


def test_the_map_shows_the_paths_and_the_devices(plan):
    lines = [line.get_xydata() for line in drawn(plan, "map").lines]
    for points in (*plan.paths, plan.scenario.devices, *plan.paths[:, :1], *plan.paths[:, -1:]):
        assert any(np.array_equal(points, line) for line in lines)


def test_the_lanes_hold_the_schedule_s_seconds(plan):
    seconds = np.zeros(3)
    for patch in drawn(plan, "schedule").patches:
        if isinstance(patch, StepPatch):
            tips, edges, base = patch.get_data()
            seconds[int(np.ceil(np.max(base)))] += (base - tips) @ np.diff(edges) / 0.85
    expected = [sum(charge.seconds for charge in plan.charges)] + [
        sum(charge.seconds for charge in plan.charges if charge.target == k)
        + sum(uplink.seconds for uplink in plan.uplinks if k in uplink.devices)
        for k in range(2)
    ]
    np.testing.assert_allclose(seconds, expected)


def test_each_of_many_devices_has_strokes_just_where_it_sends(made_up_plan):
    plan = made_up_plan(30, 1, 20)
    (strokes,) = drawn(plan, "schedule").collections
    covered = {
        slot
        for (begin_s, _), (end_s, _) in strokes.get_segments()
        for slot in range(round(2 * begin_s), round(2 * end_s))
    }
    assert covered >= {uplink.slot for uplink in plan.uplinks if uplink.seconds > 0.01}
    lanes = {stroke[0, 1] for stroke in strokes.get_segments()}
    assert len(lanes) == len({uplink.devices for uplink in plan.uplinks})


def test_the_curves_are_in_the_units_of_their_axes(plan):
    report, energy, bits = uavcore.verify(plan), drawn(plan, "energy"), drawn(plan, "bits")
    assert energy.get_ylabel() == "stored energy (µJ)"
    assert bits.get_ylabel() == "data sent (bit/Hz)"
    for k in range(2):
        assert energy.lines[k].get_ydata().max() == pytest.approx(1e6 * report.battery_j[k])
        assert bits.lines[k].get_ydata()[-1] == pytest.approx(4 * report.device_throughput[k])


def test_the_title_gives_what_is_achieved_and_not_what_is_claimed(plan):
    assert f"{plan.throughput:.2f} bps/Hz" in replace(plan, throughput=99.0).plot().get_suptitle()


def test_a_plan_that_does_nothing_can_be_drawn(plan):
    idle = Schedule(*(column[:0] for column in vars(plan.schedule).values()))
    figure = replace(plan, schedule=idle).plot()
    figure.draw_without_rendering()
    assert "0.000 bps/Hz" in figure.get_suptitle()


def test_names_are_text(made_up_plan):
    names = [r"$\nosuch$", "_first", "a\nb\x00", "x" * 500, "\U00013000"]
    figure = made_up_plan(5, 2, 10, device_names=names).plot()
    figure.savefig(io.BytesIO(), format="svg")
    expected = [r"$\nosuch$", "_first", "a b", "xxxxxxxx…xxxxxxx", "device #4"]
    assert [text.get_text() for text in figure.axes[1].get_yticklabels()][1:] == expected
    assert {text.get_text() for text in figure.axes[2].get_legend().texts} == set(expected)
    assert labels_of(figure.axes[0])[0].get_text() == names[0]


def test_crowded_labels_never_overlap(made_up_plan):
    ax = drawn(made_up_plan(50, 3, 20, device_names=[f"probe {k}" for k in range(50)]), "map")
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in labels_of(ax)]
    assert len(boxes) >= 45
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_the_user_s_title_stands_clear_of_the_legend(plan):
    ax = Figure(layout="constrained").subfigures(1, 2)[1].add_subplot()
    figure = plan.plot("map", ax=ax)
    title = ax.set_title("mine")
    figure.draw_without_rendering()
    assert title.get_window_extent().y0 >= ax.get_legend().get_window_extent().y1
    assert title.get_window_extent().y1 <= figure.bbox.y1
    ax.get_legend().remove()
    figure.draw_without_rendering()
    assert title.get_window_extent().y0 < ax.bbox.y1 + 10


def test_settings_are_left_alone_and_pyplot_gets_only_new_figures(plan):
    pyplot.close(pyplot.figure())  # Starts the backend.
    before = dict(matplotlib.rcParams)
    drawn(plan, "map")
    assert not pyplot.get_fignums()
    assert plan.plot("bits") is pyplot.gcf()
    assert len(pyplot.get_fignums()) == 1
    assert dict(matplotlib.rcParams) == before


def test_another_thread_gets_a_figure_without_a_window(plan):
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(plan.plot, "bits").result().canvas.manager is None


def test_a_notebook_shows_a_cell_s_figure_once(plan, monkeypatch):
    figure = plan.plot("bits")
    figure._repr_html_()
    assert pyplot.get_fignums()
    monkeypatch.setattr(matplotlib, "get_backend", lambda: "inline")
    figure._repr_html_()  # A notebook calls it to show a value.
    assert not pyplot.get_fignums()


def test_a_backend_that_cannot_start_is_no_obstacle(tmp_path):
    code = (
        "import uavcore; uavcore.solve(uavcore.paper_scenario(15, 2)).plot('bits').savefig(r'{}')"
    ).format(tmp_path / "bits.png")
    environment = os.environ | {"MPLBACKEND": "module://no_such_backend"}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
    assert (tmp_path / "bits.png").read_bytes().startswith(b"\x89PNG")


def test_bad_arguments_are_explained(plan):
    with pytest.raises(uavcore.ScenarioError, match="Did you mean 'energy'"):
        plan.plot("enrgy")
    with pytest.raises(uavcore.ScenarioError, match="one matplotlib Axes"):
        plan.plot("map", ax=Figure().subplots(2))
    assert not pyplot.get_fignums()
