"""The public plan: its data, with the ways to load, save, draw and export it."""

import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING

from uavcore.files.paths import PathLike
from uavcore.model.plan import PlanData
from uavcore.scenario import Scenario, as_public

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from uavcore.plots.film import Film


@dataclass(frozen=True, eq=False, repr=False)
class Plan(PlanData):
    """Where the UAVs fly, and who charges or sends when. Immutable.

    Attributes:
        scenario: The mission that was planned.
        scheme: "coordination" or "comp".
        receiver: "zf" or "mmse". It matters only under CoMP.
        method: What made the plan.
        status: "converged", "no-progress", "iteration-limit", "time-limit" or "stopped". A plan
            from `solve` is feasible in every case.
        throughput: The smallest device throughput in bps/Hz, weighted by any demands. It is exact,
            or sampled under CoMP with more than two UAVs.
        device_throughput: (devices,) in bps/Hz.
        paths: (UAVs, slots + 1, 2) in metres. Slot i is evaluated at point i + 1.
        history: The method's own objective at each iteration.
        upper_bound: A throughput that no plan exceeds, if one was computed.
    """

    scenario: Scenario

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the plan as JSON, atomically: its attributes, with a `format` and a `version`."""
        from uavcore.files.plan_file import save_plan

        save_plan(self, path)

    def remaining(self, at_s: float) -> Scenario:
        """The rest of the mission, from the slot boundary nearest to `at_s`.

        It has the UAVs' positions, velocities and batteries, the stores, the bits delivered so far
        and the tracks, on a clock that starts again at 0. Correct it with `replace`, and replan
        with `solve(rest, start=plan)`.

        Raises:
            ScenarioError: `hardware.initial_energy_j` is unset, or no slot is left.
        """
        from uavcore.evaluate import remaining

        scenario = self.scenario
        remaining.require_stores(scenario, "remaining")
        slot = remaining.nearest_boundary(scenario, at_s)
        if slot == 0:
            return scenario
        whereabouts = remaining.shifted_whereabouts(scenario, slot)
        return remaining.rest_of(self._well_formed(), scenario, slot, **whereabouts)

    def plot(
        self, panel: str | None = None, *, ax: "Axes | None" = None, gain: int | str | None = None
    ) -> "Figure":
        """Draws the map, the schedule, and each device's energy and bits.

        With a `panel`, which is "map", "schedule", "energy" or "bits", it draws that one alone, on
        `ax` if given. `gain` shades the map by the channel's gain to a device: give its index or
        name, or "best" for the best at each place.
        """
        from uavcore.plots.plan import plot_plan

        return plot_plan(self._well_formed(), panel, ax=ax, gain=gain)

    def animate(self, path: str | os.PathLike[str] | None = None) -> "Path | Film":
        """Films the flight: the UAVs, their beams and uplinks, the stores, and the site.

        Args:
            path: A name that ends in .gif, or in .mp4, which needs the program ffmpeg.

        Returns:
            The path. With none, an object that plays as the value of a notebook's cell.
        """
        from uavcore.plots.film import animate

        return animate(self._well_formed(), path)

    def export(
        self, to: str, out: str | os.PathLike[str], *, start_utc: str | None = None
    ) -> list[Path]:
        """Writes files into the folder `out`, and lists them.

        `to` is "csv", "mat", "qgc", "waypoints", "trajectory", "skybrush" or "crazyswarm".
        With `start_utc`, such as "14:30:00", the UAVs of a "qgc" or "waypoints" export take off
        and wait until then. That needs ArduPilot.
        """
        from uavcore.files.exports import export_plan

        return export_plan(self._well_formed(), to, out, start_utc=start_utc)

    def _well_formed(self) -> PlanData:
        from uavcore.evaluate.well_formed import require_well_formed

        return require_well_formed(self)

    def _repr_html_(self) -> str:
        from uavcore.plots.summary import plan_html

        return plan_html(self)


def load_plan(path: PathLike) -> Plan:
    """Reads a plan, whichever program wrote it. Its claims are as written: `verify` checks them.

    Raises:
        ScenarioError: The file is not a plan, is damaged, or is of a newer version.
    """
    from uavcore.files.plan_file import read_plan

    plan = read_plan(path)
    values = {field.name: getattr(plan, field.name) for field in fields(plan)}
    values["scenario"] = as_public(plan.scenario)
    return Plan(**values)
