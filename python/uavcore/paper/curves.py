"""The figures that show throughput against something: 2, 4, 5, 7 and 8."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from uavcore.paper.tables import Table, column
from uavcore.plots.style import (
    BLUE,
    COLUMN_IN,
    GREEN,
    GREY,
    VERMILION,
    legend_above,
    light_grid,
    new_figure,
)

SCHEME_NAMES = {"coordination": "coordination", "comp": "CoMP"}

_THROUGHPUT = "common throughput (bps/Hz)"
_DISTANCE = "distance between the devices, $D$ (m)"
_SURROGATE: dict[str, Any] = {"linestyle": ":", "markerfacecolor": "none", "mew": 0.8}
_PAPERS: dict[str, Any] = {"color": VERMILION, "marker": "s", "markersize": 4, "zorder": 3}
_LONG: dict[str, Any] = {"color": GREY, "linewidth": 1.1}
_JOINT: dict[str, Any] = {"color": BLUE, "marker": "o", "ms": 2.6, "lw": 1, "zorder": 4}
_CURVES: dict[str, tuple[str, dict[str, Any]]] = {
    "joint": ("joint solver", _JOINT),
    "alternating": ("paper's method", _PAPERS),
    "long_mission": ("long mission", _LONG | {"linestyle": "--"}),
    "direct": ("direct flight", {"color": GREEN, "marker": "^", "markersize": 3.5}),
    "alternating_surrogate": ("paper's method", _PAPERS | _SURROGATE),
    "long_mission_surrogate": ("long mission", _LONG | _SURROGATE),
}


def draw_modes(table: Table) -> Figure:
    """Figure 2."""
    distances, together, in_turns = (
        np.array(column(table, key)) for key in ("distance_m", "simultaneous", "tdma")
    )
    with new_figure(COLUMN_IN, 2.6) as figure:
        ax = figure.add_subplot(xlabel=_DISTANCE, ylabel=_THROUGHPUT)
        entries = [
            (ax.plot(distances, together, color=BLUE)[0], "mode 1: together"),
            (ax.plot(distances, in_turns, "--", color=VERMILION)[0], "mode 2: in turns"),
        ]
        for i in np.flatnonzero(np.diff(together > in_turns)):
            lead = (together - in_turns)[i : i + 2]
            at_m = distances[i] + np.diff(distances)[i] * lead[0] / (lead[0] - lead[1])
            crossing = at_m, np.interp(at_m, distances, in_turns)
            ax.plot(*crossing, "o", color=GREY)
            words = f"they cross at {at_m:.1f} m"
            ax.annotate(words, crossing, xytext=(2, -12), textcoords="offset points")
        ax.set(xlim=(0, distances[-1]), ylim=(0, None))
        light_grid(ax)
        legend_above(ax, entries, 2)
        figure.suptitle(r"Coordination, $T \to \infty$", size="medium")
    return figure


def draw_convergence(table: Table) -> Figure:
    """Figures 4 and 5."""
    iterations, is_comp = column(table, "iteration"), "surrogate" in table[0]
    with new_figure(COLUMN_IN, 2.6) as figure:
        ax = figure.add_subplot(xlabel="iteration of the paper's method", ylabel=_THROUGHPUT)
        (true,) = ax.plot(iterations, column(table, "true"), **_PAPERS)
        if is_comp:
            (surrogate,) = ax.plot(iterations, column(table, "surrogate"), **_PAPERS | _SURROGATE)
            legend_above(ax, [(true, "true rate"), (surrogate, "paper's surrogate (40)")], 2)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.ticklabel_format(axis="y", useOffset=False)
        light_grid(ax)
        scheme = "CoMP" if is_comp else "Coordination"
        figure.suptitle(f"{scheme}, $D$ = 15 m, $T$ = 4 s", size="medium")
    return figure


def draw_against_duration(table: Table) -> Figure:
    """Figure 7."""
    with new_figure(COLUMN_IN, 5) as figure:
        axes = figure.subplots(2, sharex=True)
        _draw_schemes(figure, table, "duration_s", f"$D$ = {table[0]['distance_m']:g} m")
        axes[-1].set(xlabel="mission duration, $T$ (s)", xscale="log")
        ticks = [1, 2, 5, 10, 20, 50, 100]
        axes[-1].set_xticks(ticks, map(str, ticks))
        axes[-1].xaxis.set_minor_locator(NullLocator())
    return figure


def draw_against_distance(table: Table) -> Figure:
    """Figure 8. Beside direct flight's fall the dip is slight, so it gets a panel of its own."""
    with new_figure(COLUMN_IN, 6.2) as figure:
        *_, enlarged = figure.subplots(3, sharex=True, height_ratios=[4, 3, 3])
        _draw_schemes(figure, table, "distance_m", f"$T$ = {table[0]['duration_s']:g} s")
        designs = column(table, "coordination_alternating") + column(table, "coordination_joint")
        enlarged.set(
            xlabel=_DISTANCE, xlim=(0, None), ylim=(min(designs) - 0.1, max(designs) + 0.1)
        )
        enlarged.set_title("coordination, enlarged")
    return figure


def _draw_schemes(figure: Figure, table: Table, across: str, setting: str) -> None:
    """Draws CoMP on the figure's first axes, and coordination on the others."""
    lines: dict[str, Artist] = {}
    for ax in figure.axes:
        scheme = "comp" if ax is figure.axes[0] else "coordination"
        for curve, (_, look) in _CURVES.items():
            if f"{scheme}_{curve}" in table[0]:
                values = column(table, f"{scheme}_{curve}")
                (lines[curve],) = ax.plot(column(table, across), values, **look)
        ax.set_title(f"{SCHEME_NAMES[scheme]}, {setting}")
        light_grid(ax)
    figure.supylabel(_THROUGHPUT, size="medium")
    _legend_by_kind(figure, lines)


def _legend_by_kind(figure: Figure, lines: dict[str, Artist]) -> None:
    """A headed column of true rates, and one of surrogates."""
    blank = Line2D([], [], linestyle="none")
    entries: list[tuple[Artist, str]] = []
    for heading, is_surrogate in (("true rate", False), ("paper's surrogate (40)", True)):
        kind = [curve for curve in lines if curve.endswith("surrogate") == is_surrogate]
        entries += [(blank, heading), *((lines[curve], _CURVES[curve][0]) for curve in kind)]
    entries += [(blank, "")] * 2
    handles, labels = zip(*entries, strict=True)
    legend = figure.legend(
        handles, labels, loc="outside upper right", ncols=2, columnspacing=1.5, labelspacing=0.3
    )
    for text in legend.get_texts()[:: len(entries) // 2]:
        text.set_fontweight("bold")
