"""A solved mission."""

import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from uavcore.model.scenario import Scenario
from uavcore.model.schedule import Charge, Schedule, Uplink
from uavcore.model.values import Floats, cached, read_only

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SCHEMES = ("coordination", "comp")
RECEIVERS = ("zf", "mmse")


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Where the UAVs fly, and who charges or sends when. Immutable.

    Attributes:
        scenario: The mission that was planned.
        scheme: "coordination" or "comp".
        receiver: "zf" or "mmse". It matters only under CoMP.
        method: What made the plan.
        status: "converged", "iteration-limit", "time-limit" or "stopped". A plan from `solve`
            is feasible in every case.
        throughput: The smallest device throughput in bps/Hz, under the exact rates.
        device_throughput: (devices,) in bps/Hz.
        paths: (UAVs, slots + 1, 2) in metres. Slot i is evaluated at point i + 1.
        history: The method's own objective at each iteration.
        upper_bound: A throughput that no plan exceeds, if one was computed.
    """

    scenario: Scenario
    scheme: str
    receiver: str
    method: str
    status: str
    throughput: float
    device_throughput: Floats
    paths: Floats
    schedule: Schedule
    history: tuple[float, ...] = ()
    upper_bound: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(
            device_throughput=read_only(self.device_throughput, np.float64),
            paths=read_only(self.paths, np.float64),
        )

    @cached
    def charges(self) -> tuple[Charge, ...]:
        """The charges, each with `slot`, `seconds` and `target`."""
        return tuple(Charge(**keys) for keys in self.schedule.charge_tables())

    @cached
    def uplinks(self) -> tuple[Uplink, ...]:
        """The uplinks, each with `slot`, `seconds`, `devices`, `watts` and `uavs`."""
        return tuple(Uplink(**keys) for keys in self.schedule.uplink_tables())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the plan as JSON, atomically."""
        from uavcore.files.plan_file import save_plan

        save_plan(self, path)

    def plot(self, panel: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draws the map, the schedule, and each device's energy and bits.

        With `panel`, it draws that one alone, on `ax` if given.
        """
        from uavcore.model.soundness import require_sound
        from uavcore.plots.plan import plot_plan

        return plot_plan(require_sound(self), panel, ax=ax)

    def export(self, to: str, out: str | os.PathLike[str]) -> list[Path]:
        """Writes "csv", "mat", "qgc" or "waypoints" files into the folder `out`, and lists them."""
        from uavcore.files.exports import export_plan
        from uavcore.model.soundness import require_sound

        return export_plan(require_sound(self), to, out)

    def _repr_html_(self) -> str:
        from uavcore.plots.summary import plan_html

        return plan_html(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        scenario = self.scenario
        receiver = f", receiver={self.receiver!r}" if self.scheme == "comp" else ""
        return (
            f"Plan(throughput={self.throughput:.5g} bps/Hz, scheme={self.scheme!r}{receiver}, "
            f"method={self.method!r}, status={self.status!r}, uavs={len(scenario.uavs)}, "
            f"devices={len(scenario.devices)}, slots={scenario.slots})"
        )
