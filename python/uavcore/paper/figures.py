"""Each figure's recipe, and its two files."""

import csv
import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from uavcore.files.writing import write_atomically
from uavcore.paper import curves, maps, tables
from uavcore.paper.tables import Announce, Table
from uavcore.plots.saving import save_figure


class Recipe(NamedTuple):
    """What a figure shows, how its numbers are found, and how they are drawn."""

    subject: str
    compute: Callable[[Announce], Table]
    draw: Callable[[Table], Figure]


RECIPES = {
    2: Recipe("the two coordination modes", tables.long_mission_modes, curves.draw_modes),
    3: Recipe("hovering positions", tables.hovering_positions, maps.draw_positions),
    4: Recipe(
        "convergence under coordination",
        partial(tables.convergence, scheme="coordination"),
        curves.draw_convergence,
    ),
    5: Recipe(
        "convergence under CoMP",
        partial(tables.convergence, scheme="comp"),
        curves.draw_convergence,
    ),
    6: Recipe("paths", tables.paths, maps.draw_paths),
    7: Recipe("throughput against duration", tables.against_duration, curves.draw_against_duration),
    8: Recipe("throughput against distance", tables.against_distance, curves.draw_against_distance),
}


def files_of(number: int, folder: Path) -> tuple[Path, Path]:
    """Where the figure's picture and its numbers go."""
    return folder / f"fig{number}.png", folder / f"fig{number}.csv"


def reproduce(number: int, folder: Path, announce: Announce) -> None:
    """Computes one figure, and writes both of its files."""
    recipe, (picture, numbers) = RECIPES[number], files_of(number, folder)
    table = recipe.compute(announce)
    write_atomically(numbers, _as_csv(table))
    save_figure(recipe.draw(table), picture)


def _as_csv(table: Table) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(table[0])
    for row in table:  # Adding zero turns -0 into 0.
        writer.writerow(f"{v + 0:.9g}" if isinstance(v, float) else v for v in row.values())
    return text.getvalue().encode()
