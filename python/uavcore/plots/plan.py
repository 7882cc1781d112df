"""A plan as one figure of four panels, or any of them alone."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from uavcore.evaluate.sampling import stated_within_noise
from uavcore.evaluate.throughput import common_throughput
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.plan import PlanData
from uavcore.model.values import choice
from uavcore.plots.curves import draw_bits, draw_energy
from uavcore.plots.gain_choice import shaded_device
from uavcore.plots.labels import drawable
from uavcore.plots.schedule import draw_schedule
from uavcore.plots.site_map import draw_map, extent_m
from uavcore.plots.style import AS_TEXT, PAGE_IN, lift_title_over_legend, new_figure
from uavcore.plots.timeline import Sendings, sendings_of
from uavcore.plots.words import one_line, scheme_name

_OVER_TIME = {"schedule": draw_schedule, "energy": draw_energy, "bits": draw_bits}
PANELS = ("map", *_OVER_TIME)
_WIDE_SITE = 1.5  # A map this much wider than tall goes above the other panels, not beside them.


def plot_plan(
    plan: PlanData,
    panel: str | None = None,
    *,
    ax: Axes | None = None,
    gain: int | str | None = None,
) -> Figure:
    """Draws a well-formed plan: all of `PANELS`, or one of them, on `ax` if that is given."""
    if ax is not None and not isinstance(ax, Axes):
        raise ScenarioError(f"ax is {shown(ax)}. Give one matplotlib Axes.")
    is_whole = panel is None and ax is None
    panel = "map" if panel is None else choice("panel", panel, PANELS)
    if gain is not None:
        shaded_device("gain", gain, plan.scenario)
        if panel != "map":
            raise ScenarioError(f'gain shades the map, and panel is "{panel}". Leave one out.')
    radio_map = plan.scenario.site.radio_map
    if radio_map is not None and (gain is not None or panel != "map"):
        radio_map.require()
    if is_whole:
        return _paths_alone(plan) if radio_map and radio_map.missing else _overview(plan, gain)
    if ax is None:
        with new_figure(5.5, 4.5 if panel == "map" else 3, showable=True) as figure:
            return plot_plan(plan, panel, ax=figure.add_subplot(), gain=gain)
    if panel == "map":
        draw_map(ax, plan, gain)
    else:
        _OVER_TIME[panel](ax, plan, sendings_of(plan))
        _set_time_axis(ax, plan)
    lift_title_over_legend(ax)
    return ax.figure.figure  # The axes may belong to a subfigure.


def _paths_alone(plan: PlanData) -> Figure:
    """The other panels and the title need the gains."""
    with new_figure(5.5, 4.8, showable=True) as figure:
        draw_map(figure.add_subplot(), plan)
        figure.suptitle("The paths alone, as the plan's radio map is missing")
    return figure


def _overview(plan: PlanData, gain: int | str | None) -> Figure:
    width_m, height_m = np.ptp(extent_m(plan), axis=0)
    schedule_in = float(np.interp(len(plan.scenario.devices), [2, 12], [1.1, 1.7]))
    heights_in = [schedule_in, 1.0, 1.0]
    mosaic: Any
    if width_m >= _WIDE_SITE * height_m:
        heights_in.insert(0, float(np.clip(6.4 * height_m / width_m, 1.5, 3.8)))
        size_in, mosaic, widths = (PAGE_IN, sum(heights_in) + 2), [[p] for p in PANELS], [1.0]
    else:
        map_in = float(np.clip(5 * width_m / height_m, 4, 5.6))
        size_in, widths = (map_in + 5.3, 5.4), [map_in, 4]
        mosaic = [["map", panel] for panel in _OVER_TIME]

    sendings = sendings_of(plan)
    with new_figure(*size_in, showable=True) as figure:
        axes = figure.subplot_mosaic(mosaic, height_ratios=heights_in, width_ratios=widths)
        draw_map(axes["map"], plan, gain)
        draw_schedule(axes["schedule"], plan, sendings)
        draw_energy(axes["energy"], plan, sendings)
        draw_bits(axes["bits"], plan, sendings, names=False)
        for above in (axes["schedule"], axes["energy"]):
            above.sharex(axes["bits"])
            above.tick_params(labelbottom=False)
        _set_time_axis(axes["bits"], plan)
        figure.align_ylabels([axes["energy"], axes["bits"]])
        figure.suptitle(title_of(plan, sendings), **AS_TEXT)
    return figure


def _set_time_axis(ax: Axes, plan: PlanData) -> None:
    ax.set(xlim=(0, plan.scenario.duration_s), xlabel="time (s)")


def title_of(plan: PlanData, sendings: Sendings) -> str:
    """It gives what the schedule achieves, whatever a plan from elsewhere may claim."""
    scenario, method = plan.scenario, one_line(plan.method, 20)
    bits = np.bincount(sendings.device, sendings.bits, len(scenario.devices))
    throughput = common_throughput(scenario, stated_within_noise(plan, bits / scenario.duration_s))
    made_by = f", {method} method" if method and drawable(method) else ""
    return f"Common throughput {throughput:#.4g} bps/Hz ({scheme_name(plan)}{made_by})"
