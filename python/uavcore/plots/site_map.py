"""The map panel: the site, the devices and every flight, from above."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from uavcore.model.keys import flight_site, has_flight_keys
from uavcore.model.per_device import weights
from uavcore.model.plan import PlanData
from uavcore.model.site import has_shapes
from uavcore.model.values import Floats
from uavcore.plots import flight
from uavcore.plots.gain_choice import shaded_device
from uavcore.plots.labels import PointLabels, device_label
from uavcore.plots.style import COLOURS, GREY, ink, legend_above, light_grid

MOST_LABELS = 60
_MARGIN = 0.05  # Of the map's span, on every side.
_DWELL_REACH = 0.02  # Likewise.


def extent_m(plan: PlanData) -> Floats:
    """The map's lower left and upper right corners."""
    points = np.concatenate([plan.scenario.devices, plan.paths.reshape(-1, 2), *_walks_m(plan)])
    low, high = points.min(axis=0), points.max(axis=0)
    span_m = (high - low).max()
    margin_m = max(_MARGIN * span_m, (plan.scenario.altitude_m - span_m) / 2)
    corners = np.array([low - margin_m, high + margin_m])
    if has_shapes(plan.scenario.site):
        from uavcore.plots.zones import with_near_shapes

        return with_near_shapes(plan.scenario.site, corners)
    return corners


def _walks_m(plan: PlanData) -> list[Floats]:
    return [track.between(0, plan.scenario.duration_s) for track in plan.scenario.tracks]


def draw_map(ax: Axes, plan: PlanData, gain: int | str | None = None) -> None:
    """Draws the panel. `gain` is whose gain to shade, as `shaded_device` takes it."""
    scenario, corners = plan.scenario, extent_m(plan)
    span_m, count = float(np.ptp(corners, axis=0).max()), len(scenario.devices)
    width_pt = float(np.interp(count, [10, 300], [1.4, 0.8]))
    entries: list[tuple[Artist, str]] = []
    look: dict[str, Any]
    used, used_by_fleet = [""] * len(plan.paths), ""
    if has_flight_keys(scenario):
        from uavcore.plots.uav_limits import limits_used

        used, used_by_fleet = limits_used(plan)
    for m, path in enumerate(plan.paths):
        look = flight.uav_look(m) | {"linewidth": width_pt}
        line = flight.draw_flight(ax, path, scenario.devices, span_m, **look)
        entries.append((line, f"UAV {m}{used[m]}"))
    if len(entries) > len(COLOURS):  # The colours repeat, so a key to them would mislead.
        entries = [(Line2D([], [], color=GREY), f"{len(entries)} UAVs{used_by_fleet}")]

    size_pt = marker_pt(count)
    look, counts = {"color": ink(), "ms": size_pt, "zorder": 5}, weights(scenario) > 0
    entries.append((ax.plot(*scenario.devices[counts].T, "^", mew=0, **look)[0], "device"))
    if not counts.all():
        (hollow,) = ax.plot(*scenario.devices[~counts].T, "^", mew=0.6, mfc="none", **look)
        entries.append((hollow, "no demand"))
    if scenario.tracks:
        from uavcore.plots.walks import draw_walks

        entries += draw_walks(ax, plan, size_pt)
    entries += [*flight.end_entries(), *_draw_dwells(ax, plan, span_m)]
    entries += draw_ground(ax, plan, span_m, is_shaded=gain is not None)
    if count <= MOST_LABELS:
        label_devices(ax, plan, size_pt, range(count))

    ax.update_datalim(corners)
    ax.margins(0)
    if gain is None:
        ax.set_aspect("equal", adjustable="datalim")
    else:
        from uavcore.plots.gain import draw_gain

        draw_gain(ax, scenario, corners, shaded_device("gain", gain, scenario))
        ax.set(xlim=corners[:, 0], ylim=corners[:, 1])
        ax.set_aspect("equal", adjustable="box")  # The view must not outgrow the shading.
    set_map_axes(ax, plan, corners)
    legend_above(ax, entries)


def marker_pt(devices: int) -> float:
    """The size of a device's marker."""
    return float(np.interp(np.log10(devices), [0.6, 1.7, 2.7, 4], [6.5, 4.5, 2.6, 1]))


def draw_ground(
    ax: Axes, plan: PlanData, span_m: float, *, is_shaded: bool = False
) -> list[tuple[Artist, str]]:
    """Draws the buildings, the zones and the area, and returns the legend's entries for them."""
    scenario, entries = plan.scenario, []
    if scenario.site.buildings:
        from uavcore.plots.buildings import draw_buildings

        entries += draw_buildings(ax, scenario, is_shaded=is_shaded)
    if has_shapes(flight_site(scenario)):
        from uavcore.plots.zones import draw_site

        entries += draw_site(ax, scenario, span_m)
    return entries


def set_map_axes(ax: Axes, plan: PlanData, corners: Floats) -> None:
    """The ticks, the labels and the grid."""
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    ax.locator_params(nbins=4 if np.abs(corners).max() >= 1e5 else "auto")
    east, north = (", east", ", north") if plan.scenario.origin else ("", "")
    ax.set(xlabel=f"x{east} (m)", ylabel=f"y{north} (m)")
    light_grid(ax)


def _draw_dwells(ax: Axes, plan: PlanData, span_m: float) -> list[tuple[Artist, str]]:
    """Draws discs whose areas are the times spent, and returns the legend's entry for them."""
    stays = [flight.dwells(p, plan.scenario.slot_s, _DWELL_REACH * span_m) for p in plan.paths]
    seconds = np.concatenate(stays)[:, 2]
    if not seconds.size:
        return []
    largest_pt2 = float(np.interp(seconds.sum() / seconds.max(), [4, 40, 200], [420, 220, 70]))
    pt2_per_s = largest_pt2 / seconds.max()
    for m, (x, y, stay_s) in enumerate(stay.T for stay in stays):
        colour = flight.uav_look(m)["color"]
        ax.scatter(x, y, stay_s * pt2_per_s, color=colour, alpha=0.28, linewidths=0, zorder=2)
    key_s = float(f"{min(90 / pt2_per_s, seconds.max()):.1g}")
    size_pt = (key_s * pt2_per_s) ** 0.5
    key = Line2D([], [], marker="o", ms=size_pt, mew=0, color=GREY, alpha=0.45, ls="none")
    return [(key, f"dwells {key_s:g} s")]


def label_devices(ax: Axes, plan: PlanData, marker_pt: float, devices: Sequence[int]) -> None:
    """Names some of the devices, beside where they start."""
    scenario, count = plan.scenario, len(plan.scenario.devices)
    labels = [device_label(scenario, k, noun=count <= 4) for k in devices]
    samples = np.linspace(0, 1, 2000 // len(plan.paths))
    lines = [flight.points_along(p, samples * flight.distance_flown(p)[-1]) for p in plan.paths]
    for walk in _walks_m(plan):
        lines.append(flight.points_along(walk, samples[::20] * flight.distance_flown(walk)[-1]))
    size_pt = matplotlib.rcParams["font.size"] * (0.95 if count <= 15 else 0.72)
    gap_pt = marker_pt * (1.3 if count <= 4 else 0.75)
    ax.add_artist(
        PointLabels(scenario.devices[[*devices]], labels, np.concatenate(lines), size_pt, gap_pt)
    )
