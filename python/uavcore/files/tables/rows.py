"""Picks the rows that are devices, and makes sure that no other row could have been one."""

from collections.abc import Sequence

from uavcore.files.tables.headings import UNITS, kinds_named, words_of
from uavcore.files.tables.layout import Layout
from uavcore.files.tables.numerals import looks_numeric
from uavcore.files.tables.sheet import Cell, Row, Sheet
from uavcore.model.errors import ScenarioError, shown, warn

_SUFFIXES = {"n", "s", "e", "w", *UNITS}
_TOTALS = {"total", "totals", "grand total", "sum", "summe", "average", "avg", "mean", "median"}


def device_rows(sheet: Sheet, layout: Layout, header: Row | None) -> list[Row]:
    """The rows to read: no titles, comments or repeats of the header."""
    body = []
    for row in sheet.rows:
        if row.number >= layout.start:
            if not (header and list(row.cells) == list(header.cells)):
                body.append(row)
        elif not row.comment and len(row.cells) == layout.width and layout.has_position(row):
            raise sheet.error(
                row,
                "this looks like a device, but it is above the header. "
                "Move it below, or start it with # if it is not one.",
            )
    rows = _without_comments(sheet, layout, body)
    if not rows:
        raise ScenarioError(f"{sheet.source} has no devices. Give a row for each.")
    for row in rows:
        if not any(map(looks_numeric, row.cells)) and kinds_named(row.cells):
            raise sheet.error(row, "a second header, unlike the first. Keep one table in a file.")
    if len(rows) > 1 and any(map(_is_total, (rows[-1].cell(0), rows[-1].cell(layout.names or 0)))):
        raise sheet.error(rows[-1], "this sums up the others and is no device. Remove it.")
    _check_widths(sheet, layout, rows)
    return rows


def _is_total(cell: Cell) -> bool:
    return " ".join(words_of(cell)) in _TOTALS


def _without_comments(sheet: Sheet, layout: Layout, body: list[Row]) -> list[Row]:
    """A row such as "#7,10,20" may be device #7, or device 7 left out."""
    plain = [row for row in body if not row.comment]
    doubtful = [
        row
        for row in body
        if row.comment and str(row.cells[0])[1:2].isalnum() and layout.has_position(row)
    ]
    if not plain:
        return doubtful
    if doubtful:
        others = f", like {len(doubtful) - 1} more" if len(doubtful) > 1 else ""
        warn(
            f"{sheet.source}, row {doubtful[0].number}: {shown(doubtful[0].cells[0])} starts a "
            f"comment, so this row is left out{others}. If it is a device, rename it; "
            "if not, put a space after the mark."
        )
    return plain


def _check_widths(sheet: Sheet, layout: Layout, rows: Sequence[Row]) -> None:
    """A cell too many or too few shifts the others, unless all that follows is a free note."""
    if sheet.delimiter is None:
        return
    end = max(column.last for column in layout.columns) + 1
    ragged = [row for row in rows if end <= len(row.cells) != layout.width]
    if not ragged or not any(_may_be_shifted(row, end) for row in rows):
        return
    lengths = {len(row.cells) for row in rows}
    for row in ragged:
        count = f"{len(row.cells)} cells where {layout.width} are expected"
        if len(row.cells) > layout.width:
            if any(row.cells[layout.width :]) or (len(lengths) > 1 and _may_be_shifted(row, end)):
                raise sheet.error(row, f"{count}. {_way_out(sheet.delimiter)}")
        elif sheet.delimiter == " ":
            raise sheet.error(row, f"{count}. Fill in every column, or separate them with commas.")
    if short := [row for row in ragged if len(row.cells) < layout.width]:
        warn(
            f"{sheet.source}, row {short[0].number}: {len(short[0].cells)} cells where "
            f"{layout.width} are expected. In such rows the last ones are taken to be missing."
        )


def _may_be_shifted(row: Row, column: int) -> bool:
    """Whether a cell could be the end of the coordinate before it."""
    cell = row.cell(column)
    return looks_numeric(cell) or " ".join(words_of(cell)) in _SUFFIXES


def _way_out(delimiter: str) -> str:
    if delimiter == ",":
        return "Put quotes round a cell with a comma in it, or write decimals with a point."
    name = "a space" if delimiter == " " else shown(delimiter)
    return f"Give every column a heading, and put quotes round a cell with {name} in it."
