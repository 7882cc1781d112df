"""A film's picture. What stands still is drawn once, and each frame adds what moves."""

from typing import Any, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from PIL import Image

from uavcore.model.per_device import for_each_device
from uavcore.model.plan import PlanData
from uavcore.model.values import Floats
from uavcore.plots.film.moments import FRAMES, Links, Moments
from uavcore.plots.labels import device_label
from uavcore.plots.plan import title_of
from uavcore.plots.site_map import (
    MOST_LABELS,
    draw_ground,
    extent_m,
    label_devices,
    marker_pt,
    set_map_axes,
)
from uavcore.plots.style import AMBER, AS_TEXT, COLOURS, GREEN, GREY, ink, legend_above, new_figure
from uavcore.plots.words import bit_unit, energy_unit

_SIZE_IN, _DPI = (8.0, 4.5), 112  # 896 x 504, as video needs even sides
_MOST_NAMED = 24
_MOST_TRAIL_POINTS = 2000
_QUADROTOR = MarkerStyle("X")
# Green is for uplinks and amber for beams, which a trail must not be taken for.
_UAV_COLOURS = [colour for colour in COLOURS if colour not in (GREEN, AMBER)]


class Scene:
    """The map, and beside it a bar for each device's store and one for its data."""

    frames = FRAMES

    def __init__(self, plan: PlanData, moments: Moments) -> None:
        self.title = title_of(plan, moments.sendings)
        with new_figure(*_SIZE_IN) as figure:
            figure.set_dpi(_DPI)
            on_map, of_stores, of_data = figure.subplots(1, 3, width_ratios=[4.4, 1, 1])
            figure.suptitle(self.title, **AS_TEXT)
            self._map = _Map(on_map, plan, moments)
            self._bars = _bars(of_stores, of_data, plan, moments)
        self._canvas = cast(Any, FigureCanvasAgg(figure))
        self._moving = [*self._map.moving, *(bars.lines for bars in self._bars)]
        for artist in self._moving:
            artist.set(animated=True, in_layout=False)
        self._canvas.draw()
        self._still = self._canvas.copy_from_bbox(figure.bbox)
        for bars in self._bars:
            bars.fit()

    def picture(self, frame: int) -> Image.Image:
        """One frame, in RGB."""
        self._map.show(frame)
        for bars in self._bars:
            bars.show(frame)
        self._canvas.restore_region(self._still)
        for artist in self._moving:
            self._canvas.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")


class _Map:
    def __init__(self, ax: Axes, plan: PlanData, moments: Moments) -> None:
        scenario, corners, self._moments = plan.scenario, extent_m(plan), moments
        self._stride = -(-scenario.slots // _MOST_TRAIL_POINTS)
        self._paths = plan.paths[:, :: self._stride]
        colours = [_UAV_COLOURS[m % len(_UAV_COLOURS)] for m in range(len(plan.paths))]
        ax.add_collection(
            LineCollection([*self._paths], colors=colours, linewidths=0.7, alpha=0.25)
        )
        walks = [track.between(0, scenario.duration_s) for track in scenario.tracks]
        ax.add_collection(LineCollection(walks, colors=GREY, linewidths=0.6, linestyles=":"))
        ground = draw_ground(ax, plan, float(np.ptp(corners, axis=0).max()))

        count = len(scenario.devices)
        size_pt, walkers = marker_pt(count), {track.device for track in scenario.tracks}
        self._halos = ax.scatter([], [], color=AMBER, alpha=0.35, linewidths=0)
        self._trails: Any = ax.add_collection(LineCollection([], colors=colours, linewidths=1.3))
        self._beams = ax.add_collection(LineCollection([], colors=AMBER, capstyle="round"))
        self._uplinks = ax.add_collection(LineCollection([], colors=GREEN, capstyle="round"))
        self._rings: Any = ax.scatter(
            [], [], (3 * size_pt) ** 2, facecolors="none", edgecolors=GREEN
        )
        (self._devices,) = ax.plot([], [], "^", color=ink(), ms=size_pt, mew=0)
        self._uavs = ax.scatter([], [], 75, marker=_QUADROTOR, edgecolors="white", linewidths=0.6)
        self._uavs.set_facecolor(colours)
        self._clock = ax.text(
            0.99, 0.01, "", transform=ax.transAxes, ha="right", va="bottom", size=10
        )
        self._clock.set_bbox({"facecolor": ax.get_facecolor(), "edgecolor": "none", "pad": 1.5})
        self._names = {}
        if count <= MOST_LABELS:
            resting = [k for k in range(count) if k not in walkers]
            label_devices(ax, plan, 2 * size_pt, resting)  # clear of the rings
            beside: dict[str, Any] = {"textcoords": "offset points", "size": 7, **AS_TEXT}
            self._names = {
                k: ax.annotate(device_label(scenario, k), (0, 0), (9, 7), **beside) for k in walkers
            }
        self.moving: list[Artist] = [self._halos, self._trails, self._beams, self._uplinks]
        self.moving += [self._rings, self._devices, self._uavs, *self._names.values(), self._clock]

        ax.ignore_existing_data_limits = True
        ax.update_datalim(corners)
        ax.margins(0)
        ax.autoscale_view()
        ax.set_aspect("equal", adjustable="datalim")
        set_map_axes(ax, plan, corners)
        legend_above(ax, [*_keys(plan, colours[0] if len(colours) == 1 else GREY), *ground])

    def show(self, frame: int) -> None:
        moments = self._moments
        uavs_m, devices_m = moments.uavs_m[:, frame], moments.devices_m[:, frame]

        def join(lines: Any, links: Links) -> None:
            lines.set_segments(np.stack([devices_m[links.device], uavs_m[links.uav]], axis=1))
            lines.set_linewidth(0.6 + 2.6 * np.sqrt(links.share))

        passed = int(moments.points[frame]) // self._stride + 1
        self._trails.set_segments(
            np.concatenate([self._paths[:, :passed], uavs_m[:, None]], axis=1)
        )
        join(self._beams, moments.beams(frame))
        join(self._uplinks, uplinks := moments.uplinks(frame))
        self._rings.set_offsets(devices_m[uplinks.device])
        self._rings.set_linewidth(0.5 + 1.5 * np.sqrt(uplinks.share))
        self._halos.set_sizes([1600 * moments.charging(frame)])
        self._halos.set_offsets(uavs_m)
        self._uavs.set_offsets(uavs_m)
        self._devices.set_data(*devices_m.T)
        for k, name in self._names.items():
            name.xy = tuple(devices_m[k])
        decimals = max(2 - int(np.floor(np.log10(moments.times_s[-1]))), 0)
        self._clock.set_text(f"{moments.times_s[frame]:.{decimals}f} s")


def _keys(plan: PlanData, uav_colour: str) -> list[tuple[Artist, str]]:
    def dot(marker: Any, colour: Any, size_pt: float, **look: Any) -> Line2D:
        return Line2D([], [], marker=marker, color=colour, ms=size_pt, ls="none", mew=0, **look)

    keys: list[tuple[Artist, str]] = [(dot(_QUADROTOR, uav_colour, 7), "UAV")]
    keys.append((dot("^", ink(), 6), "device"))
    if plan.schedule.charge_seconds.any():
        keys.append((dot("o", AMBER, 10, alpha=0.35), "charging"))
    if (plan.schedule.charge_target >= 0).any():
        keys.append((Line2D([], [], color=AMBER, linewidth=2), "beam"))
    return [*keys, (Line2D([], [], color=GREEN, linewidth=2), "uplink")]


class _Bars:
    """A bar for each device, and a stroke at its limit or its goal."""

    def __init__(
        self, ax: Axes, amounts: Floats, goals: Floats | None, colour: str, label: str
    ) -> None:
        self._ax, self._amounts, most = ax, amounts, amounts.max()
        if goals is not None:
            most = max(most, min(goals.max(), 4 * most))  # A far goal would flatten the bars.
            ax.vlines(
                goals, np.arange(len(goals)) - 0.42, np.arange(len(goals)) + 0.42, ink(), lw=0.9
            )
        self.lines: Any = ax.add_collection(LineCollection([], colors=colour))
        ax.set(xlim=(0, 1.05 * most or 1), ylim=(len(amounts) - 0.4, -0.6), xlabel=label)
        ax.locator_params(axis="x", nbins=3)

    def fit(self) -> None:
        """Sets the bars' thickness, once the layout is known."""
        pitch_pt = 72 * self._ax.bbox.height / _DPI / len(self._amounts)
        self.lines.set_linewidth(min(max(0.6 * pitch_pt, 0.5), 14))

    def show(self, frame: int) -> None:
        ends = np.column_stack([self._amounts[:, frame], np.arange(len(self._amounts))])
        self.lines.set_segments(np.stack([ends * (0, 1), ends], axis=1))


def _bars(of_stores: Axes, of_data: Axes, plan: PlanData, moments: Moments) -> list[_Bars]:
    scenario, count = plan.scenario, len(plan.scenario.devices)
    bars, capacity_j = [], scenario.hardware.capacity_j
    for ax, amounts, goals, colour, quantity, goal, unit_of in (
        (of_stores, moments.stored_j, capacity_j, AMBER, "stored", "capacity", energy_unit),
        (of_data, moments.bits, scenario.demand_bits, GREEN, "sent", "demand", bit_unit),
    ):
        size, unit = unit_of(amounts.max())
        marks = None if goals is None else for_each_device(scenario, goals) / size
        bars.append(_Bars(ax, amounts / size, marks, colour, f"{quantity} ({unit})"))
        if marks is not None:
            legend_above(ax, [(Line2D([], [], marker="|", ms=9, color=ink(), ls="none"), goal)])
    of_data.set_yticks([])
    if count <= _MOST_NAMED:
        of_stores.set_yticks(
            range(count), [device_label(scenario, k) for k in range(count)], **AS_TEXT
        )
    else:
        of_stores.set_ylabel("device")
    return bars
