"""Redraws the pictures in this folder: python docs/images/redraw.py [FOLDER]

FOLDER, if given, holds the output of `uavcore reproduce`, which is then not run again.
"""

import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import uavcore
from uavcore.cli.main import main
from uavcore.plots import style
from uavcore.plots.saving import save_figure

HERE = Path(__file__).resolve().parent
EXAMPLES = HERE.parents[1] / "examples"
GARDEN = uavcore.Scenario(
    devices=[(-14, 8), (-9, 24), (4, 28), (15, 19), (12, 5)],
    uavs=[uavcore.Uav(start=(-2, 0)), uavcore.Uav(start=(2, 0))],
    duration_s=30,
)
PLANS = {
    "field.png": (uavcore.load_scenario(EXAMPLES / "field.toml"), "coordination", None),
    "town.png": (uavcore.load_scenario(EXAMPLES / "town.toml"), "coordination", "best"),
    "pasture.png": (uavcore.load_scenario(EXAMPLES / "pasture.toml"), "coordination", None),
}
ORCHARD = GARDEN.replace(
    devices=[
        *GARDEN.devices.tolist(),
        *[(-20, -6), (-6, -18), (8, -22), (21, -9), (-24, 17), (26, 10), (0, 12)],
    ],
    slots=60,
)


def fleet_sizes() -> Figure:
    """The throughput of the field in plans.md with 1 to 8 UAVs, under both schemes."""
    sizes = range(1, 9)
    fleets = [ORCHARD.replace(uavs=[uavcore.Uav((2 * m, 0)) for m in range(n)]) for n in sizes]
    lines = ("comp", "CoMP with ZF", style.VERMILION), ("coordination", "Coordination", style.BLUE)
    with style.new_figure(4.6, 3.0) as figure:
        ax = figure.subplots()
        for (scheme, label, colour), marker in zip(lines, style.MARKERS, strict=False):
            throughputs = [uavcore.solve(fleet, scheme).throughput for fleet in fleets]
            ax.plot(sizes, throughputs, color=colour, marker=marker, label=label)
        ax.set(xlabel="UAVs", ylabel="Common throughput (bps/Hz)", xticks=sizes, ylim=(0, None))
        ax.set_title(f"{len(ORCHARD.devices)} devices, {ORCHARD.duration_s:g} s")
        style.light_grid(ax)
        ax.legend()
    return figure


def keep_small(picture: Path) -> None:
    """Copies a picture here with a palette, which takes a third of the bytes."""
    with Image.open(picture) as image:
        small = image.convert("RGB").quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(HERE / picture.name, optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if len(sys.argv) == 1 and main(["reproduce", "--out", scratch]):
            sys.exit(1)
        for figure in Path(sys.argv[-1] if len(sys.argv) > 1 else scratch).glob("fig?.png"):
            keep_small(figure)
        for name, (scenario, scheme, gain) in PLANS.items():
            save_figure(uavcore.solve(scenario, scheme).plot(gain=gain), Path(scratch, name))
            keep_small(Path(scratch, name))
        uavcore.solve(uavcore.load_scenario(EXAMPLES / "farm.toml")).animate(HERE / "farm.gif")
        save_figure(fleet_sizes(), Path(scratch, "fleets.png"))
        keep_small(Path(scratch, "fleets.png"))
