"""The look that all pictures share. Nothing here changes matplotlib's settings for good."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Bbox

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
SKY, AMBER, GREY = "#56B4E9", "#E69F00", "#808080"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, SKY, AMBER)
DASHES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")

COLUMN_IN, PAGE_IN = 3.5, 7.2  # The widths of a journal's column and of its page.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}  # For words that users chose.

_FONT_PT = 8
_SETTINGS: Any = {
    "font.size": _FONT_PT,
    "axes.labelsize": _FONT_PT,
    "axes.titlesize": _FONT_PT + 0.5,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.titlesize": _FONT_PT + 2,
    "legend.fontsize": _FONT_PT - 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
}


class _ShownOnce(Figure):
    """A notebook shows a cell's value, and then every figure that pyplot still holds."""

    def _repr_html_(self) -> Any:
        if self.canvas.manager is not None and "inline" in matplotlib.get_backend():
            from matplotlib import pyplot

            pyplot.close(self)
        return super()._repr_html_()


@contextmanager
def new_figure(width_in: float, height_in: float, *, showable: bool = False) -> Iterator[Figure]:
    """A figure to draw on inside the `with` block, in the shared look.

    Only a `showable` figure is known to pyplot, so that `pyplot.show` shows it.
    """
    options: dict[str, Any] = {"figsize": (width_in, height_in), "layout": "constrained"}
    # Made outside the settings' block, which would undo what a backend sets as it starts.
    figure = _pyplot_figure(options) if showable else Figure(**options)
    with matplotlib.rc_context(_SETTINGS):
        yield figure
    for ax in figure.axes:  # Ticks are made when they are drawn, under the settings of that time.
        ax.tick_params(labelsize=_FONT_PT - 0.5, width=0.6)
        ax.tick_params(which="major", length=2.5)
        for axis in (ax.xaxis, ax.yaxis):
            axis.get_offset_text().set_fontsize(_FONT_PT - 0.5)


def _pyplot_figure(options: dict[str, Any]) -> Figure:
    if threading.current_thread() is threading.main_thread():  # Windows open on no other.
        from matplotlib import pyplot

        try:
            return pyplot.figure(FigureClass=_ShownOnce, **options)
        except ImportError:  # The chosen backend is missing, or needs a display.
            pass
    return Figure(**options)


def ink() -> Any:
    """The colour of text: black, unless the user's style is dark."""
    return matplotlib.rcParams["text.color"]


def light_grid(ax: Axes) -> None:
    """Rules the axes faintly, behind the data."""
    ax.grid(color=GREY, alpha=0.2, linewidth=0.5)
    ax.set_axisbelow(True)


def legend_above(
    ax: Axes, entries: Sequence[tuple[Artist, str]], columns: int | None = None
) -> None:
    """A legend over the axes' top edge, where it hides no data. It reads row by row."""
    columns = columns or _columns_that_fit(ax, [label for _, label in entries])
    by_column = [entry for first in range(columns) for entry in entries[first::columns]]
    legend = ax.legend(
        [handle for handle, _ in by_column],
        [""] * len(by_column),  # Some versions drop a label that begins with an underscore.
        ncols=columns,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        frameon=False,
        borderaxespad=0.2,
        borderpad=0.1,
        columnspacing=1.2,
        handlelength=1.8,
        handletextpad=0.5,
    )
    for text, (_, label) in zip(legend.get_texts(), by_column, strict=True):
        text.set(text=label, **AS_TEXT)


def lift_title_over_legend(ax: Axes) -> None:
    """Makes any title, even a later one, stand above the legend.

    Matplotlib moves a title clear of inset axes but not of legends, so a blank inset follows it.
    """
    spacer = ax.inset_axes((0, 0, 1, 1), navigate=False, in_layout=False)
    spacer.set_axis_off()
    spacer.set_axes_locator(partial(_top_of_legend, ax))


def _top_of_legend(ax: Axes, spacer: Axes, renderer: RendererBase) -> Bbox:
    legend = ax.get_legend()
    box = legend.get_window_extent(renderer) if legend and legend.get_visible() else ax.bbox
    top = Bbox.from_extents(box.x0, box.y1 - 1, box.x0 + 1, box.y1)
    return top.transformed(ax.figure.transSubfigure.inverted())


def _columns_that_fit(ax: Axes, labels: list[str]) -> int:
    """For the fewest rows, by a rough measure of the labels."""
    size_pt = FontProperties(size=matplotlib.rcParams["legend.fontsize"]).get_size_in_points()
    width_em = 72 * ax.bbox.width / ax.figure.dpi / size_pt
    ems = [3.2 + 0.52 * len(label) for label in labels]
    for rows in range(1, len(labels)):
        columns = -(-len(labels) // rows)
        if sum(max(ems[first::columns]) for first in range(columns)) <= 1.08 * width_em:
            return columns
    return 1
