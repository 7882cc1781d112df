"""The picture of a sweep."""

import math
from itertools import product

import pytest

from uavcore import ScenarioError
from uavcore.plots.saving import save_figure
from uavcore.plots.sweep import plot_sweep


@pytest.fixture
def draw(tmp_path):
    def draw(throughputs=None, **columns):
        columns = {"scenario": "a", "scheme": ["comp"], "method": ["joint"]} | columns
        rows = [dict(zip(columns, cells, strict=True)) for cells in product(*columns.values())]
        for row, throughput in zip(rows, throughputs or range(len(rows)), strict=True):
            row.update(throughput=throughput, receiver="zf")
        figure = plot_sweep(rows)
        save_figure(figure, tmp_path / "sweep.svg")
        return figure

    return draw


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_line_is_the_mean_and_the_band_one_standard_deviation(draw):
    [ax] = draw([5, 1, 7, 2, 9, 3], scenario="abc", duration_s=[8, 4]).axes
    assert ax.lines[0].get_xydata().tolist() == [[4, 2], [8, 7]]
    corners = {tuple(corner) for corner in ax.collections[0].get_paths()[0].vertices}
    assert corners == {(4, 1), (4, 3), (8, 5), (8, 9)}
    assert ax.get_xlabel() == "Mission duration (s)"


def test_rows_with_no_plan_are_marked_and_never_count_as_zero(draw):
    nan = math.nan
    figure = draw([nan, nan, 4, nan, 3, 6], scenario="ab", duration_s=[1, 2, 3])
    mean, hollow, crosses = figure.axes[0].lines
    assert mean.get_ydata().tolist() == pytest.approx([nan, 3, 5], nan_ok=True)
    assert (list(hollow.get_xdata()), list(crosses.get_xdata())) == ([2], [1])
    assert figure.axes[0].get_xlim()[0] < 1 and "No plan" in legend(figure)


def test_a_sweep_with_no_plan_at_all_is_drawn(draw):
    assert legend(draw([math.nan] * 2, slots=[1, 2])) == ["No plan"]


def test_a_second_key_makes_lines_or_else_panels(draw):
    keys = {"duration_s": [1, 2], "altitude_m": [5, 10]}
    assert legend(draw(**keys)) == ["Altitude 5 m", "Altitude 10 m"]
    figure = draw(scheme=["coordination", "comp"], **keys)
    assert [ax.get_title("left") for ax in figure.axes] == ["Altitude 5 m", "Altitude 10 m"]
    assert legend(figure) == ["Coordination", "CoMP"]


def test_what_is_left_out_is_said(draw):
    assert "12 of 40 lines shown" in draw(slots=[1, 2], altitude_m=range(40)).get_suptitle()


def test_with_nothing_varied_the_scenarios_go_along_the_axis_or_are_pooled(draw):
    [ax] = draw(scenario=["$x^$", "b"]).axes
    assert [label.get_text() for label in ax.get_xticklabels()] == ["$x^$", "b"]
    assert draw(scenario=["5", "20"]).axes[0].lines[0].get_xdata().tolist() == [5, 20]
    assert draw(scenario=list(map(str, range(101)))).axes[0].lines[0].get_ydata().tolist() == [50]


def test_no_rows():
    with pytest.raises(ScenarioError, match="no rows"):
        plot_sweep([])
