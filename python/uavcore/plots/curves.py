"""The energy and bits panels: a curve over time for each device."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from uavcore.model.per_device import for_each_device, weights
from uavcore.model.plan import PlanData
from uavcore.model.values import Floats, Indices
from uavcore.plots.labels import device_label
from uavcore.plots.schedule import main_uavs, uplink_colour
from uavcore.plots.style import AMBER, GREEN, GREY, PURPLE, SKY, ink, legend_above, light_grid
from uavcore.plots.timeline import Sendings, bit_curves, energy_curves
from uavcore.plots.words import bit_unit, energy_unit, thousands

_MOST_NAMED = 6
_HIGHEST_LEVEL = 4  # times the highest curve. A higher one would flatten the curves.

_Entries = list[tuple[Artist, str]]


def draw_energy(ax: Axes, plan: PlanData, sendings: Sendings) -> None:
    """Draws what each device has stored, and the capacity of its store."""
    scenario, devices = plan.scenario, _with_a_demand(plan)
    curves = energy_curves(plan)[devices]
    unit_j, unit = energy_unit(curves[:, :, 1].max())
    curves[:, :, 1] /= unit_j
    entries = _draw_curves(ax, plan, sendings, curves)
    if scenario.hardware.capacity_j is not None:
        capacities = for_each_device(scenario, scenario.hardware.capacity_j)[devices] / unit_j
        entries.append(_draw_levels(ax, capacities, curves, "capacity", unit))
    elif len(curves) > _MOST_NAMED:
        fullest = int(curves[:, :, 1].max(axis=1).argmax())
        (line,) = ax.plot(*curves[fullest].T, color=ink(), linewidth=1)
        name = device_label(scenario, devices.item(fullest), noun=True)
        entries.append((line, f"largest battery: {name}"))
    _finish(ax, f"stored energy ({unit})", entries)


def draw_bits(ax: Axes, plan: PlanData, sendings: Sendings, *, names: bool = True) -> None:
    """Draws what each device has delivered, and its demand or else the least that any ends with.

    Without `names`, the legend leaves the devices to the energy panel's.
    """
    scenario, devices = plan.scenario, _with_a_demand(plan)
    curves, bandwidth_hz = bit_curves(plan, sendings)[devices], scenario.radio.bandwidth_hz
    amounts = curves[:, :, 1]
    amounts += for_each_device(scenario, scenario.delivered_bits)[devices, None] / bandwidth_hz
    if scenario.demand_bits is None:
        least, power = amounts[:, -1].min(), thousands(amounts.max())
        scale, unit = (1, "bit/Hz") if abs(power) <= 1 else (1000.0**power, f"1e{3 * power} bit/Hz")
        amounts /= scale
        entries = _draw_curves(ax, plan, sendings, curves)
        line = ax.axhline(least / scale, color=ink(), linewidth=0.7, linestyle=":")
        goal: tuple[Artist, str] = (line, f"every device reaches {least:.4g} bit/Hz")
    else:
        scale, unit = bit_unit(amounts.max() * bandwidth_hz)
        amounts *= bandwidth_hz / scale
        entries = _draw_curves(ax, plan, sendings, curves)
        demands = for_each_device(scenario, scenario.demand_bits)[devices] / scale
        goal = _draw_levels(ax, demands, curves, "demand", unit)
    _finish(ax, f"data sent ({unit})", [*entries, goal] if names else [goal])


def _with_a_demand(plan: PlanData) -> Indices:
    return np.flatnonzero(weights(plan.scenario))


def _looks(count: int) -> list[tuple[Any, float]]:
    """Colours and widths. Each is thinner than the last, so that lines which coincide all show."""
    colours = (SKY, ink(), PURPLE, AMBER, GREEN, GREY)
    return list(zip(colours, np.linspace(2, 0.8, count).tolist(), strict=False))


def _draw_levels(
    ax: Axes, levels: Floats, curves: Floats, noun: str, unit: str
) -> tuple[Artist, str]:
    """Rules a dashed line at each device's level, and returns the legend's entry for them."""
    distinct = np.unique(levels)
    highest = _HIGHEST_LEVEL * curves[:, :, 1].max() or np.inf
    lines = [(level, GREY, 0.8 if len(distinct) <= _MOST_NAMED else 0.3) for level in distinct]
    if len(distinct) > 1 and len(levels) <= _MOST_NAMED:
        looks = zip(levels, _looks(len(levels)), strict=True)
        lines = [(level, colour, 0.7 * width) for level, (colour, width) in looks]
    if drawn := [line for line in lines if line[0] <= highest]:
        heights, colours, widths = zip(*drawn, strict=True)
        ax.hlines(heights, 0, curves[0, -1, 0], colours, "--", linewidths=widths, zorder=1.9)
    label = f"{noun} {distinct[0]:.4g} {unit}" if len(distinct) == 1 else f"each one's {noun}"
    if len(drawn) < len(lines):
        label += f" ({'some ' * bool(drawn)}off the scale)"
    return Line2D([], [], color=GREY, linewidth=0.8, linestyle="--"), label


def _draw_curves(ax: Axes, plan: PlanData, sendings: Sendings, curves: Floats) -> _Entries:
    """A few devices get a look each. Many are drawn thin, in the colour of their UAV."""
    count, devices = len(curves), _with_a_demand(plan)
    if count <= _MOST_NAMED:
        looks = zip(curves, _looks(count), strict=True)
        lines = [ax.plot(*xy.T, color=colour, linewidth=width)[0] for xy, (colour, width) in looks]
        labels = (device_label(plan.scenario, k, noun=True) for k in devices.tolist())
        return list(zip(lines, labels, strict=True))
    ax.add_collection(
        LineCollection(
            list(curves),
            colors=[uplink_colour(plan, m) for m in main_uavs(plan, sendings)[devices].tolist()],
            linewidths=float(np.interp(count, [10, 50, 500], [0.9, 0.6, 0.35])),
            alpha=float(np.interp(count, [10, 50, 500], [0.8, 0.55, 0.3])),
            rasterized=count > 100,
        )
    )
    ax.autoscale_view()
    return [(Line2D([], [], color=GREY, linewidth=0.7), f"each of {count:,} devices")]


def _finish(ax: Axes, quantity: str, entries: _Entries) -> None:
    ax.set_ylabel(quantity)
    ax.set_ylim(0, 1.06 * ax.dataLim.y1 if ax.dataLim.y1 > 0 else 1)
    ax.ticklabel_format(axis="y", style="plain")  # The legend stands where a multiplier would.
    light_grid(ax)
    legend_above(ax, entries)
