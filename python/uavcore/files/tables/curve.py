"""A rectifier's measured curve, from a table of input_dbm and efficiency."""

import re
from collections.abc import Sequence
from pathlib import Path

from uavcore.files.documents import about
from uavcore.files.tables.columns import column_numbers
from uavcore.files.tables.delimited import text_sheet
from uavcore.files.tables.header import is_data
from uavcore.files.tables.sheet import (
    HEADER_ROWS,
    Row,
    Sheet,
    as_text,
    uncommented,
)
from uavcore.files.tables.workbook import is_workbook, workbook_sheet
from uavcore.files.text import read_text
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.harvesters import MeasuredCurve
from uavcore.model.limits import MAX_DATA_BYTES

# What a heading must hold, whatever its case. A power that does not say dBm may be in watts.
_SIGNS = {
    "input_dbm": re.compile(r"^(?!.*out).*dbm", re.I),
    "efficiency": re.compile("(?<!co)eff(?!ec)", re.I),
}
_SHARES = "Give shares from 0 to 1, such as 0.55 for 55%."


def read_curve(path: Path) -> MeasuredCurve:
    """The curve in delimited text or an xlsx workbook. Other columns are ignored."""
    if is_workbook(path):
        sheet = workbook_sheet(path, _find_header)
    else:
        sheet = text_sheet(str(path), read_text(path, MAX_DATA_BYTES), _find_header)
    header = _find_header(sheet.rows)
    if header is None:
        raise ScenarioError(
            f"{sheet.source} is not a harvester's curve. Head its columns input_dbm and efficiency."
        )
    rows = _point_rows(sheet, header)
    columns = {name: _numbers(sheet, header, rows, name) for name in _SIGNS}
    with about(sheet.source):
        return MeasuredCurve(**columns)


def _places(header: Row, name: str) -> list[int]:
    return [at for at, cell in enumerate(header.cells) if _SIGNS[name].search(as_text(cell))]


def _find_header(rows: Sequence[Row]) -> Row | None:
    """The last row before the data that names both columns; failing that, a comment that does."""
    header = commented = None
    for row in rows[:HEADER_ROWS]:
        if is_data(row) and not row.comment:
            if header or commented:
                break
            continue
        cells = uncommented(row) if row.comment else row
        inputs, efficiencies = (_places(cells, name) for name in _SIGNS)
        if inputs and efficiencies and inputs != efficiencies:
            header, commented = (header, cells) if row.comment else (row, commented)
    return header or commented


def _point_rows(sheet: Sheet, header: Row) -> list[Row]:
    below = (row for row in sheet.rows if row.number > header.number and not row.comment)
    rows = [row for row in below if list(row.cells) != list(header.cells)]
    if len(rows) < 2:
        raise ScenarioError(f"{sheet.source} has too few points. Give a row for each of 2 or more.")
    width = max(at for at, cell in enumerate(header.cells) if cell != "") + 1
    for row in rows:
        if sheet.delimiter and any(row.cells[width:]):  # As -10,0,35 would be read as -10 and 0.
            raise sheet.error(
                row,
                f"{len(row.cells)} cells where {width} are expected. "
                "Give every column a heading, and write decimals with a point.",
            )
    return rows


def _numbers(sheet: Sheet, header: Row, rows: Sequence[Row], name: str) -> tuple[float, ...]:
    at, *others = _places(header, name)
    heading, cells = as_text(header.cells[at]), [row.cell(at) for row in rows]
    if others:
        other = as_text(header.cells[others[0]])
        raise sheet.error(
            header, f"{shown(heading)} and {shown(other)} could both be {name}. Keep one."
        )
    for row in (header, *rows):
        if re.search("%|percent", text := as_text(row.cell(at)), re.I):
            raise sheet.error(row, f"{shown(text)} is in percent. {_SHARES}")
    places = [f"row {row.number}" for row in rows]
    return tuple(column_numbers(sheet.source, heading, places, cells, sheet.delimiter))
