"""The devices that any format is read into, and what a scenario asks of them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uavcore.files.layers.features import listed
from uavcore.files.tables.columns import column_numbers, find_column
from uavcore.files.tables.heights import height_kind, metres_per_unit, warn_of_heights
from uavcore.files.tables.sheet import Cell
from uavcore.files.tables.slips import warn_of_namesakes, warn_of_one_place, warn_of_strays
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.values import Floats, read_only

SKIP_HINT = 'To leave out whatever has no position, write { path = "...", skip_unplaced = true }.'
_MOST_UNPLACED = 50


class Wanted(NamedTuple):
    """What a scenario's keys ask of its table.

    Attributes:
        headings: Further columns to read, as numbers.
        of_heights: Which of them is a length, whose heading may state its unit.
        seeks_heights: Whether a column of heights that goes unread deserves a warning.
    """

    headings: Collection[str] = ()
    of_heights: str | None = None
    seeks_heights: bool = True


@dataclass(frozen=True, eq=False)
class DeviceTable:
    """The devices of a table, in its order.

    Attributes:
        positions: (devices, 2), as (x, y) in metres or as (lat, lon) in degrees.
        geographic: Whether they are in degrees.
        names: One for each device, or None.
        columns: The numbers under each heading that was asked for.
    """

    positions: Floats
    geographic: bool
    names: tuple[str, ...] | None
    columns: Mapping[str, list[float]]


@dataclass(frozen=True)
class Listing:
    """All but the positions of a file's devices.

    Attributes:
        places: What messages call each, such as "row 7".
        names: One for each, which may be empty, or none at all.
        cells: The column under one of the `headings`, by its index.
    """

    source: str
    places: Sequence[str]
    names: Sequence[str]
    headings: Sequence[Cell]
    cells: Callable[[int], Sequence[Cell]]
    delimiter: str | None = None

    def table(
        self, positions: Floats, geographic: bool, wanted: Wanted, advice: str = ""
    ) -> DeviceTable:
        """After warnings of likely slips. `advice` is for degrees that lie far apart."""
        columns = {heading: self._numbers(heading, wanted) for heading in wanted.headings}
        warn_of_one_place(self.source, positions)
        if geographic:
            warn_of_strays(self.source, self.places, positions, advice)
        if wanted.seeks_heights:
            read = {find_column(self.source, one, self.headings) for one in wanted.headings}
            unread = ((at, one) for at, one in enumerate(self.headings) if at not in read)
            heights = ((one, self.cells(at)) for at, one in unread if height_kind(one))
            warn_of_heights(self.source, heights)
        filled = None
        if any(self.names):
            filled = tuple(name or at for name, at in zip(self.names, self.places, strict=True))
            warn_of_namesakes(self.source, self.places, filled)
        return DeviceTable(read_only(positions, np.float64), geographic, filled, columns)

    def _numbers(self, heading: str, wanted: Wanted) -> list[float]:
        cells = self.cells(find_column(self.source, heading, self.headings))
        numbers = column_numbers(self.source, heading, self.places, cells, self.delimiter)
        scale = metres_per_unit(heading) if heading == wanted.of_heights else 1.0
        return [number * scale for number in numbers]


def label(place: str, name: str) -> str:
    """As in "row 7 ('barn')"."""
    return f"{place} ({shown(name)})" if name else place


def unplaced_error(source: str, labels: Sequence[str]) -> ScenarioError:
    """For several devices that have no position."""
    return ScenarioError(
        f"{source}: {len(labels):,} devices have no position: {listed(labels, _MOST_UNPLACED)}. "
        f"Fill those in, or remove them. {SKIP_HINT}"
    )


def no_devices_error(source: str, each: str) -> ScenarioError:
    """For a file whose devices all lack a position, or that has none."""
    return ScenarioError(f"{source} has no devices. Give a {each} for each.")
