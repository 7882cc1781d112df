"""The coordinates in a sheet's rows, in metres or in degrees."""

import math
from collections.abc import Sequence

import numpy as np

from uavcore.files.tables.headings import DEGREES_PER, METRES_PER, UNITS, words_of
from uavcore.files.tables.layout import Column, Layout
from uavcore.files.tables.numerals import (
    Notation,
    NumeralError,
    notation_of,
    parse_angle,
    parse_length,
)
from uavcore.files.tables.sheet import UNCALCULATED, Cell, Row, Sheet, as_text
from uavcore.model.errors import ScenarioError, shown, warn
from uavcore.model.limits import MAX_MAGNITUDE
from uavcore.model.values import Floats

_HEMISPHERES = {"lat": ("N", "S"), "lon": ("E", "W")}


def check_units(sheet: Sheet, header: Row, layout: Layout) -> None:
    """Raises or warns if the header leaves the unit in doubt."""
    first, second = layout.columns
    usual = "deg" if layout.geographic else "m"
    for one, other in ((first, second), (second, first)):
        if one.heading.unit is None and other.heading.unit not in (None, usual):
            raise sheet.error(header, f"{other} has a unit and {one} has none. Give both a unit.")
    if first.heading.unit or second.heading.unit:
        return
    titles = (cell for row in sheet.rows[:10] if row.number < header.number for cell in row.cells)
    units = (word for cell in titles for word in words_of(cell) if UNITS.get(word) in METRES_PER)
    doubts = [first.heading.unknown, second.heading.unknown]
    doubts += [] if layout.geographic else [word for word in units if UNITS[word] != "m"]
    if any(doubts):
        warn(
            f"{sheet.source}, row {header.number}: {first} and {second} are read in "
            f"{'degrees' if layout.geographic else 'metres'}, in spite of "
            f"{shown(next(filter(None, doubts)))}. To be sure, put the unit in their headings."
        )


def read_positions(
    sheet: Sheet, layout: Layout, rows: Sequence[Row], unit_m: float = 1.0
) -> Floats:
    """(rows, 2). Lengths come in the unit `unit_m`, which is also that of those that state none."""
    cells = [[column.cell(row) for column in layout.columns] for row in rows]
    notation = Notation(None)
    if layout.geographic:
        cells = _with_hemispheres(layout, rows, cells)
    else:
        notation = notation_of((cell for pair in cells for cell in pair), sheet.delimiter)

    def error(device: int, axis: int, problem: str) -> ScenarioError:
        where = f"{sheet.source}, row {rows[device].number}, {layout.columns[axis]}"
        if cells[device][axis] == "":
            return ScenarioError(f"{where} is empty. Fill it in, or remove the row.")
        if cells[device][axis] == UNCALCULATED:
            return ScenarioError(
                f"{where} is a formula with no saved value. Open and save it in a spreadsheet."
            )
        return ScenarioError(f"{where}: {shown(as_text(cells[device][axis]))} {problem}")

    positions = np.empty((len(rows), 2))
    for device, pair in enumerate(cells):
        for axis, (cell, column) in enumerate(zip(pair, layout.columns, strict=True)):
            try:
                positions[device, axis] = _coordinate(cell, column, notation, unit_m)
            except NumeralError as problem:
                raise error(device, axis, str(problem)) from None
    if layout.geographic and (fault := out_of_range(positions)):
        raise error(*fault)
    return positions


def out_of_range(lat_lon: Floats) -> tuple[int, int, str] | None:
    """The device, the axis and the problem of the first angle that is not on the globe.

    Longitudes counted on past 180 are accepted where the whole site is, and are wrapped in place.
    """
    lon = lat_lon[:, 1]
    if lon.min() > 179 and lon.max() <= 360:
        lon[lon > 180] -= 360
    for device, axis in np.argwhere(np.abs(lat_lon) > (90, 180)).tolist():
        if axis == 1:
            return device, axis, "is not a longitude. Give degrees from -180 to 180."
        swapped = " Are latitude and longitude swapped?" * int(abs(lat_lon[device, 0]) <= 180)
        return device, axis, f"is not a latitude. Give degrees from -90 to 90.{swapped}"
    return None


def _with_hemispheres(
    layout: Layout, rows: Sequence[Row], cells: list[list[Cell]]
) -> list[list[Cell]]:
    """GPS loggers put N or S, and E or W, in a column of their own after each angle."""
    if any(column.parts.hemisphere is not None for column in layout.columns):
        return cells
    letters = [[str(row.cell(column.last + 1)) for column in layout.columns] for row in rows]
    if not any(lat.upper() in ("N", "S") and lon.upper() in ("E", "W") for lat, lon in letters):
        return cells
    return [
        [cell if cell == "" else f"{cell} {letter}" for cell, letter in zip(*row, strict=True)]
        for row in zip(cells, letters, strict=True)
    ]


def _coordinate(cell: Cell, column: Column, notation: Notation, unit_m: float) -> float:
    heading = column.heading
    if heading.axis in _HEMISPHERES:
        value, hemisphere = parse_angle(cell)
        if hemisphere and hemisphere not in _HEMISPHERES[heading.axis]:
            raise NumeralError("belongs to the other axis. Are latitude and longitude swapped?")
        value *= DEGREES_PER[heading.unit or "deg"]
    else:
        hemisphere = ""
        value, unit = parse_length(cell, notation)
        if unit and heading.unit not in (None, unit):
            raise NumeralError(f"is not in {heading.unit}, as its heading says. Use one unit.")
        scale = METRES_PER.get(unit or heading.unit or "", unit_m) / unit_m
        # In a grid of US survey feet, "ft" means those. The other foot would be metres off.
        value *= 1.0 if math.isclose(scale, 1, rel_tol=1e-5) else scale
    if not math.isfinite(value) or abs(value) > MAX_MAGNITUDE:
        raise NumeralError(f"is out of range. Give a number within ±{MAX_MAGNITUDE:g}.")
    if heading.reversed and not hemisphere:
        if value < 0:
            raise NumeralError("is negative under a heading that says south or west. Keep one.")
        return -value
    return value
